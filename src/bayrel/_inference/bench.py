"""Data on one component of a module that can only be simulated are read as the component's own."""

from collections.abc import Callable
from dataclasses import replace

from bayrel._data.observations import Lifetime, Observation, Observations, Seen
from bayrel._errors import listed
from bayrel._semantics.alone import is_tied, with_lone_copies
from bayrel._semantics.system import System


def _subject(row: Observation) -> tuple[str, bool] | None:
    """The one node that a row is about, and whether it is a lifetime."""
    if isinstance(row, Lifetime):
        return row.node, True
    return (row.states[0].node, False) if isinstance(row, Seen) and len(row.states + row.given) == 1 else None


def on_the_bench(
    system: System, observations: Observations, is_simulated: Callable[[str], bool]
) -> tuple[System, Observations, dict[str, str]]:
    """With the component that each new node stands for."""
    subjects = dict.fromkeys(filter(None, map(_subject, observations.counts))) if system.solved else {}
    moved = [each for each in subjects if is_tied(system, each[0]) and is_simulated(each[0])]
    if not moved:
        return system, observations, {}
    system, copies = with_lone_copies(system, moved)
    warning = (
        f"the data on {listed(dict.fromkeys(name for name, _ in moved))} were read as from each running alone, at its "
        "usual load and with no wait, trigger or queue for repair, since its group can only be simulated"
    )
    found = replace(observations, counts={}, places={}, warnings=[*observations.warnings, warning])
    for row, count in observations.counts.items():
        place, copy = observations.places[row], copies.get(_subject(row) or ("", False))
        if copy and isinstance(row, Lifetime):
            row = row._replace(node=copy)
        elif copy and isinstance(row, Seen):
            row = row._replace(states=(row.states[0]._replace(node=copy),))
        found.add(row, count, place)
    return system, found, {copy: name for (name, _), copy in copies.items()}
