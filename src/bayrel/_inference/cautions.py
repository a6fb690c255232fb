"""Warnings about a question that is answered rightly, but is easily misread."""

from collections.abc import Sequence

from bayrel._dynamics.solving import count_until
from bayrel._errors import listed
from bayrel._inference.request import Request


def warn_of_modes(request: Request, top: str) -> None:
    states = request.system.nodes[top].states
    if states.competing and len(states) > 2:
        request.warn(
            f'only the last mode of "{top}", {states.names[-1]}, was taken as its failure. '
            "For another, or for any, make the top an or-gate of those modes"
        )


def warn_of_instants(request: Request, names: Sequence[str], times: Sequence[float | None]) -> None:
    """A mission time of a year and monthly tests would otherwise flatter a system in silence."""
    if not any(times) or not request.system.is_maintained(names):
        return
    due = [
        name
        for name, each in request.schedules(names)
        for time in times
        if time and count_until(each, time) > count_until(each, time * (1 - 1e-9))
    ]
    if due:
        request.warn(
            f"a test or a replacement of {listed(dict.fromkeys(due), 4)} falls on a time asked for. The "
            "value is the one just after, which is the best"
        )
