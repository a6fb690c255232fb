"""The result of `diagram`: a model's structure as plain data, for those who draw it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._errors import listed
from bayrel._results.base import Result, optional
from bayrel._views.text import Section, Table


@dataclass(frozen=True)
class DiagramInput:
    """What a gate reads.

    Attributes:
        node: The node's name.
        states: Those that count as a failed input, where they are not plainly the node's failure.
    """

    node: str
    states: tuple[str, ...] | None = optional()


@dataclass(frozen=True, kw_only=True)
class DiagramNode:
    """One node. What does not apply to it is None.

    Attributes:
        states: Their names.
        failed: The states that are its failure; none if that is not known.
        symbol: `event` or `house` for a component. Otherwise `and`, `or`, `vote`, `not`, `xor`, `pand`, `por`,
            `spare`, `load`, `phases`, `paths`, `table`, `noisy`, or the form that combines levels or states.
        style: How it is usually drawn as a top: `tree`, `blocks` or `network`.
        inputs: What it reads.
        fails_at: How many failed inputs fail it, if it counts them. A house event that is true has 0.
        edges: Of a block diagram or a network. Vertex 0 is the source and 1 the sink. In a block diagram input i is
            vertex i + 2; in a network it is edge i.
        places: The names of a network's vertices.
        label: As in the model.
        remarks: What else bears on it, in words.
        causes: The nodes that also fail this component: common-cause events and triggers.
        values: The names of the values that its own rule rests on.
        nested: True if bayrel made up its name.
        independent: True for a component that rests on nothing, and has no memory that matters.
        levels: True if its states are performance levels.
        place: The file and the line that define it.
    """

    states: tuple[str, ...]
    failed: tuple[str, ...]
    symbol: str
    style: str
    inputs: tuple[DiagramInput, ...]
    fails_at: int | None = optional()
    edges: tuple[tuple[int, int], ...] | None = optional()
    places: tuple[str, ...] | None = optional()
    label: str | None = optional()
    remarks: tuple[str, ...] | None = optional()
    causes: tuple[str, ...] | None = optional()
    values: tuple[str, ...] | None = optional()
    nested: bool | None = optional()
    independent: bool | None = optional()
    levels: bool | None = optional()
    place: str | None = optional()


@dataclass(frozen=True)
class DiagramValue:
    """A value that `values=` can change.

    Attributes:
        value: None where it is no fixed number.
        law: The family of its prior, if it has one.
        is_probability: Whether it must lie between 0 and 1.
    """

    value: float | None
    law: str | None
    is_probability: bool


@dataclass(frozen=True)
class DiagramHeading:
    """A column of an event tree: its `title`, and the `node` that it asks about, if it is one."""

    title: str
    node: str | None


@dataclass(frozen=True)
class DiagramBranch:
    """A line of an event tree, from a fork to the next or to a sequence.

    Attributes:
        parent: The index of the branch at whose end it starts; None for the first.
        way: The outcome that it stands for there.
        column: The index of the heading at which it forks, if it does.
        sequence: The sequence in which it ends, if it does.
        end: That sequence's end state.
    """

    parent: int | None
    way: str
    column: int | None
    sequence: str | None
    end: str | None


@dataclass(frozen=True)
class DiagramTree:
    """An event tree. The first of its `headings` is the initiator, and its `branches` run from top to bottom.
    `force` has the states that hold in this tree alone."""

    headings: tuple[DiagramHeading, ...]
    branches: tuple[DiagramBranch, ...]
    force: Mapping[str, str]
    has_frequency: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Diagram(Result):
    """A model's structure, without any analysis.

    Attributes:
        tops: As `Model.tops`.
        time: The mission time.
        year: A year in the model's unit of time, if that is known.
        ages: Whether anything depends on time.
        nodes: By name, each after those that it reads.
        event_trees: By name.
        values: By the names that `values=` takes.
        files: All that the model was read from, and its tables of data.
    """

    tops: tuple[str, ...]
    time: float | None
    year: float | None
    ages: bool
    nodes: Mapping[str, DiagramNode]
    event_trees: Mapping[str, DiagramTree]
    values: Mapping[str, DiagramValue]
    files: tuple[str, ...]

    def _sections(self) -> Iterator[Section]:
        yield f"{self.name or 'Model'}: {len(self.nodes):,} nodes, {len(self.values):,} values"
        rows = [
            [name, it.symbol, listed(each.node for each in it.inputs)] for name, it in reversed([*self.nodes.items()])
        ]
        yield Table("", ["node", "symbol", "inputs"], rows, labels=3, long=True)
