"""The instants of proof tests and replacements, at which a component's state jumps."""

from collections.abc import Collection, Iterable, Iterator

from bayrel._dynamics.solving import count_until
from bayrel._values.values import Schedule, Values

_JUST_BEFORE = 1 - 1e-9  # well clear of the rounding within which two times are one instant


def schedules_of(values: Values, names: Iterable[str]) -> Iterator[tuple[str, Schedule]]:
    """The tests and replacements that these nodes rest on, each with its component."""
    for name, maintenance in values.system.maintenance(names).items():
        yield from ((name, each) for each in values.schedules(name, maintenance) if each)


def is_due(schedule: Schedule, time: float | None) -> bool:
    return bool(time and count_until(schedule, time) > count_until(schedule, time * _JUST_BEFORE))


class Findings:
    """A row of data on some nodes shows what a test found, and not what the test left."""

    def __init__(self, values: Values, names: Collection[str]) -> None:
        self._schedules = [each for _, each in schedules_of(values, names)]
        self._has_steps = not values.system.with_steps.isdisjoint(values.system.ancestry(names))

    def time(self, written: float | None) -> float | None:
        """The time that the row speaks of."""
        if written and (self._has_steps or any(is_due(each, written) for each in self._schedules)):
            return written * _JUST_BEFORE
        return written
