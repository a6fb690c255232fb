"""The instants of proof tests and replacements, at which a component's state jumps."""

from collections.abc import Iterable, Iterator

from bayrel._dynamics.solving import count_until
from bayrel._values.values import Schedule, Values

_JUST_BEFORE = 1 - 1e-9  # well clear of the rounding within which two times are one instant


def schedules_of(values: Values, names: Iterable[str]) -> Iterator[tuple[str, Schedule]]:
    """The tests and replacements that these nodes rest on, each with its component."""
    for name, maintenance in values.system.maintenance(names).items():
        yield from ((name, each) for each in values.schedules(name, maintenance) if each)


def is_due(schedule: Schedule, time: float | None) -> bool:
    return bool(time and count_until(schedule, time) > count_until(schedule, time * _JUST_BEFORE))


def as_found(schedules: Iterable[tuple[str, Schedule]], time: float | None) -> float | None:
    """The time that a row of data speaks of: it shows what a test found, and not what the test left."""
    return time * _JUST_BEFORE if time and any(is_due(each, time) for _, each in schedules) else time
