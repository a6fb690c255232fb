"""The instants of proof tests and replacements, at which a component's state jumps."""

from collections.abc import Collection, Iterable, Iterator

from bayrel._dynamics.solving import count_until
from bayrel._model.nodes import Maintenance
from bayrel._values.formulas import JUST_BEFORE
from bayrel._values.values import Schedule, Values


def schedules_of(values: Values, names: Iterable[str]) -> Iterator[tuple[str, Schedule]]:
    """The tests and replacements that these nodes rest on, each with its component."""
    system, names = values.system, list(names)
    for name in system.ancestry(names) if system.built_ins else ():
        yield from ((name, each) for each in (values.built_in_schedules(name) if name in system.built_ins else ()))
    for name, maintenance in system.maintenance(names).items():
        yield from ((name, each) for each in values.schedules(name, maintenance) if each)
        yield from ((name, ends) for ends in (values.outages(name, maintenance) or ())[1:])


def is_due(schedule: Schedule, time: float | None) -> bool:
    return bool(time and count_until(schedule, time) > count_until(schedule, time * JUST_BEFORE))


def misses_failures(values: Values, name: str, plan: Maintenance) -> bool:
    """Whether it has failures that neither its diagnostics nor its tests find."""
    if not plan.test_coverage:
        return False
    coverages = {"test_coverage": plan.test_coverage, "diagnostic_coverage": plan.diagnostic_coverage}
    return all(values.tape.known[values.amount(name, each, key, 1.0)] != 1 for key, each in coverages.items() if each)


def imperfect_tests(values: Values, names: Iterable[str], time: float) -> Iterator[str]:
    """The components under these nodes that are tested at that time, and may stay failed unseen."""
    for name, plan in values.system.maintenance(names).items():
        if misses_failures(values, name, plan):
            tests, replacements = values.schedules(name, plan)
            if tests and is_due(tests, time) and not (replacements and is_due(replacements, time)):
                yield name


class Findings:
    """A row of data on some nodes shows what a test found, and not what the test left."""

    def __init__(self, values: Values, names: Collection[str]) -> None:
        self._schedules = [each for _, each in schedules_of(values, names)]
        self._has_steps = not values.system.with_steps.isdisjoint(values.system.ancestry(names))
        # A replacement by age is on no schedule, yet the first unit's comes at a round time.
        self._has_steps |= any(plan.replace_at_age for plan in values.system.maintenance(names).values())

    def time(self, written: float | None) -> float | None:
        """The time that the row speaks of."""
        if written and (self._has_steps or any(is_due(each, written) for each in self._schedules)):
            return written * JUST_BEFORE
        return written
