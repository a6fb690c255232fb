"""The pictures of risk as plain data. `risk_figures.py` draws them."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bayrel._model.event_trees import EventTree
from bayrel._model.nodes import Node
from bayrel._records import record
from bayrel._semantics.forks import Branch, Shape

# The usual thresholds of risk significance (NUMARC 93-01, NEI 00-04).
FUSSELL_VESELY_LINE, RAW_LINE = 0.005, 2.0


class Point(NamedTuple):
    label: str
    share: float  # Fussell-Vesely
    raw: float


@record
class Significance:
    """Fussell-Vesely against RAW."""

    title: str
    points: Sequence[Point]


class Limb(NamedTuple):
    """It leaves a fork at the left edge of the column `start` and in the row `from_row`, drops to its own `row`, and
    runs to the left edge of the column `stop`. `chance` is that of taking it at the fork, where that is known."""

    start: int
    stop: int
    from_row: int
    row: int
    way: str
    chance: float | None
    is_marked: bool  # it leads to an end state that was asked about


class Tip(NamedTuple):
    """A sequence with several paths has its frequency at the first."""

    sequence: str
    end: str
    frequency: float | None
    is_marked: bool


@record
class TreeDiagram:
    """On a grid: a column for each heading, of which the first is the initiator, and a row for each tip.

    The first way out of a fork goes straight on, and the others step down.
    """

    title: str
    headings: Sequence[str]
    limbs: Sequence[Limb]
    tips: Sequence[Tip]
    unit: str
    frequency: float | None  # of the initiator


def tree_diagram(
    tree: EventTree,
    shape: Shape,
    nodes: Mapping[str, Node],
    frequency: float | None,
    frequencies: Mapping[str, float],
    unit: str,
    marked: Collection[str],
    is_whole: bool,
) -> TreeDiagram:
    """`frequency` is the initiator's. If the tree `is_whole`, its sequences take each outcome once."""
    tips: list[Tip] = []
    rows: dict[Branch, int] = {}
    unshown = dict(frequencies)
    for branch in shape.branches:
        rows[branch] = len(tips)
        if not branch.children:
            name = tree.routes[branch.routes[0]].sequence
            tips.append(Tip(name, tree.ends[name], unshown.pop(name, None), tree.ends[name] in marked))

    def total(branch: Branch) -> float:
        return sum(frequencies[tree.routes[i].sequence] for i in branch.routes)

    limbs, has_chances = [], is_whole and len(tips) == len(frequencies)
    for branch in shape.branches:
        parent, last = branch.parent, 1 + len(shape.columns)
        chance = total(branch) / total(parent) if parent and has_chances and branch.way.name and total(parent) else None
        start, stop = 1 + parent.column if parent else 0, 1 + branch.column if branch.children else last
        is_marked = all(tree.ends[tree.routes[i].sequence] in marked for i in branch.routes)
        limbs.append(Limb(start, stop, rows[parent or branch], rows[branch], branch.way.name, chance, is_marked))

    def title(heading: str) -> str:
        own = tree.headings.get(heading, heading)
        return (nodes[heading].label or own) if own == heading and heading in nodes else own

    forced = [f"{name} forced" for name in tree.force]
    remark = f" ({', '.join(forced)})" if 0 < len(forced) <= 3 else ""
    headings = [tree.initiator or tree.name, *map(title, shape.columns)]
    return TreeDiagram(f"Event tree: {tree.label or tree.name}{remark}", headings, limbs, tips, unit, frequency)
