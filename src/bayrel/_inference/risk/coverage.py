"""Whether a tree's sequences exclude each other, and leave no outcome out."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from bayrel._budget import Budget
from bayrel._errors import LimitError, listed
from bayrel._inference.analysis import analyzed
from bayrel._inference.question import Given
from bayrel._inference.risk.trees import Sums, TreeStudy
from bayrel._inference.run import Run
from bayrel._model.nodes import Event, Path
from bayrel._semantics.event_trees import Gates, by_sequence
from bayrel._semantics.forks import gaps_of, is_exclusive, shape_of

_MOST_GAPS, _MOST_SEQUENCES, _DRAWS, _ROUNDING = 4, 40, 200, 1e-6


class Coverage(NamedTuple):
    """Two complaints, or nothing. The forks alone settle most trees; the others are asked of the circuit."""

    overlap: str = ""
    gap: str = ""
    is_exclusive: bool = False  # by the forks alone, and so whatever is forced


def coverage_of(own: TreeStudy, budget: Budget) -> Coverage:
    tree, nodes, gates = own.tree, own.system.nodes, own.gates()
    sequences = by_sequence(tree.routes)
    if any(route.factor for route in tree.routes):
        return _by_total(own, gates, budget)
    shape = shape_of(tree, nodes, by_events=True)
    gaps = list(itertools.islice(gaps_of(shape, nodes), _MOST_GAPS))
    is_bypassed = any(not each.way.name for each in shape.branches[1:])
    events: dict[str, Event] = {f"gap {i}": gates.all_of(each) for i, each in enumerate(gaps)}
    if gaps or is_bypassed:
        events["none"] = gates.all_of([gates.any_of(tree.routes)._replace(states=(0,))])
    if not (is_apart := is_exclusive(shape, tree)):
        ends = {name: gates.any_of(routes) for name, routes in sequences.items()}
        events["several"] = several = gates.vote(2, ends.values())
        for name, end in itertools.islice(ends.items(), _MOST_SEQUENCES):
            events[f"with {name}"] = gates.all_of([end, several])
    if not events:
        return Coverage(is_exclusive=True)
    found = _chances(own, gates, {name: [Path(event, None)] for name, event in events.items()}, budget)
    if found is None:
        return Coverage(
            "may hold together, which the budget was too small to settle" * ("several" in events),
            "may leave an outcome out, which the budget was too small to settle" * ("none" in events),
            is_apart,
        )
    overlap = gap = ""
    if found.get("several"):
        names = listed((name for name in sequences if found.get(f"with {name}")), 6)
        overlap = (
            f"can hold together{f' ({names})' if names else ''}, with probability {found['several']:.3g}, which "
            'is then counted more than once. Say in each what "works" too'
        )
    if found.get("none"):
        shown = (_in_words(own, each) for i, each in enumerate(gaps) if found[f"gap {i}"])
        example = next((f" One is: {each}" for each in shown), "")
        gap = f"leave outcomes out, with probability {found['none']:.3g}, which no end state counts.{example}"
    return Coverage(overlap, gap.removesuffix("."), is_apart)


def _by_total(own: TreeStudy, gates: Gates, budget: Budget) -> Coverage:
    """Factors stand for chances that the model does not name, so only the sum can tell."""
    if own.tree.frequency is None:  # it may be among the factors
        return Coverage()
    paths = [path for routes in by_sequence(own.tree.routes).values() for path in gates.terms(routes)]
    found = _chances(own, gates, {"all": paths}, budget)
    if found is None or abs(found["all"] - 1) <= _ROUNDING + 4 * found["error"]:
        return Coverage()
    total = f"their probabilities, with their factors, add up to {found['all']:.6g}"
    return Coverage(f"can hold together: {total}") if found["all"] > 1 else Coverage("", f"leave outcomes out: {total}")


def _chances(own: TreeStudy, gates: Gates, sums: Sums, budget: Budget) -> Mapping[str, float] | None:
    """Without evidence, and in a run of its own, which leaves no mark on the result's method."""
    run = own.plant.run
    apart = own.plant.under(Run.of(budget, run.seed, _DRAWS, bool(own.plant.values.latents)))
    study, question = replace(own, plant=apart).asking(gates, sums, budget)
    try:
        (found,) = analyzed(study, replace(question, given=Given({})), True).results
    except LimitError:
        return None
    return {**(found.sequences or {}), "error": max((found.sequence_errors or {"": 0.0}).values())}


def _in_words(own: TreeStudy, events: tuple[Event, ...]) -> str:
    return ", ".join(["..."] * (len(events) > 5) + [own.system.text(each) for each in events[-5:]])


def warnings_of(found: Mapping[TreeStudy, Coverage]) -> Iterator[str]:
    """A plant whose trees list only the ways to damage gets one warning for them all."""
    gaps = [own.tree.name for own, each in found.items() if each.gap]
    for own, (overlap, gap, _) in found.items():
        start = f"{own.tree.place}: " if own.tree.place else ""
        for complaint in filter(None, (overlap, gap * (len(gaps) <= 3))):
            yield f'{start}the sequences of the event tree "{own.tree.name}" {complaint}'
    if len(gaps) > 3:
        yield f"the sequences of {listed(gaps)} leave outcomes out, which no end state counts. --tree says more of one"
