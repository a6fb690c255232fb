"""The histories of repaired units, whose rows may stand in any order and in several tables."""

from typing import NamedTuple

from bayrel._data.observations import Context, History, Lifetime, Observations, Spell
from bayrel._errors import InputError, Place, listed
from bayrel._model.expressions import Name, Number
from bayrel._model.nodes import Maintenance
from bayrel._semantics.system import System

_MOST_AT_ONCE = 10_000


class _Entry(NamedTuple):
    row: Lifetime
    copies: int
    place: Place
    column: str  # of its time
    last_seen: float  # where a row of dates tells it beside a failure


def has_histories(system: System, name: str) -> bool:
    plan = system.components[name].maintenance if name in system.components else None
    return bool(plan and (plan.repair or plan.is_minimal))


class Histories:
    """After a perfect repair a new part starts at age 0. After a minimal one the old part goes on."""

    def __init__(self, system: System, into: Observations) -> None:
        self._system, self._into = system, into
        self._units: dict[tuple[str, str], list[_Entry]] = {}
        self._entered_late: dict[str, None] = {}

    def add(self, unit: str, row: Lifetime, count: int, place: Place, column: str, last_seen: float) -> None:
        if count:
            self._units.setdefault((row.node, unit), []).append(_Entry(row, count, place, column, last_seen))

    def finish(self) -> None:
        for (name, unit), entries in self._units.items():
            plan = self._system.components[name].maintenance
            assert plan
            entries.sort(key=lambda each: (each.row.time, not each.row.failed))
            first = entries[0]
            if len(entries) == 1 and first.row.after is not None:  # its first failure, found at an inspection
                context = first.row.context._replace(unit="")
                self._into.add(first.row._replace(context=context), first.copies, first.place)
            else:
                last, end = entries[-1], max(each.last_seen for each in entries)
                if last.row.failed and end > last.row.time:
                    entries.append(last._replace(row=last.row._replace(time=end, failed=False, entry=None), copies=1))
                _check(unit, entries)
                self._add_unit(unit, entries, plan)
        if self._entered_late:
            self._into.warnings.append(
                f'units of {listed(self._entered_late)} with an "entry" were taken to have had no repair before it'
            )
        for name in dict.fromkeys(each.node for each in self._into.histories):
            self._warn_of_replacements(name)

    def _add_unit(self, unit: str, entries: list[_Entry], plan: Maintenance) -> None:
        name, context = entries[0].row.node, entries[0].row.context
        entry = start = min((each.row.entry or 0.0 for each in entries if _is_entry(each.row, entries)), default=0.0)
        renewed, failures = 0.0, []
        if entry > entries[0].row.time:
            cause = f'column "{entries[0].column}": {entries[0].row.time:g} is before the "entry" of unit "{unit}"'
            raise InputError(cause, entries[0].place)
        is_steady = self._system.has_constant_rates(name)
        if entry and not (plan.is_minimal or is_steady):
            self._entered_late[name] = None
        for row, count, place, column, _ in entries:
            if row.failed and not is_steady and (row.time == renewed or (count > 1 and not plan.is_minimal)):
                why = "at the very age of its last repair, which made it new" if row.time else "at age 0"
                remedy = 'Give the ages more digits, or write "repair_to: old"' if row.time else "Give a later age"
                cause = f'column "{column}": unit "{unit}" fails {why}, where its life has no density. {remedy}'
                raise InputError(cause, place)
            if row.failed or row.time > start:
                self._into.add(Spell(name, start - renewed, row.time - renewed, row.failed, context), 1, place)
            if row.failed:
                again = row.time - renewed
                self._into.add(Spell(name, again, again, True, context), count - 1, place)
                failures += [row.time] * count
                renewed = renewed if plan.is_minimal else row.time
            start = row.time
        self._into.histories.append(History(name, entry, tuple(failures), start, context))

    def _warn_of_replacements(self, name: str) -> None:
        plan = self._system.components[name].maintenance
        oldest = max(each.end for each in self._into.histories if each.node == name)
        for key in ("replace_every", "replace_at_age"):
            value = getattr(plan, key)
            while isinstance(value, Name) and value.name in self._system.parameters:
                value = self._system.parameters[value.name].definition
            if isinstance(value, Number) and value.value < oldest and not self._system.has_constant_rates(name):
                self._into.warnings.append(
                    f'the histories of "{name}" run past its "{key}", and were read as of units never replaced. '
                    "If they were, give each new unit a label of its own, and its ages from 0"
                )


def _check(unit: str, entries: list[_Entry]) -> None:
    first, ended = entries[0], None
    entered = {each.row.entry for each in entries if _is_entry(each.row, entries)}
    for each in entries:
        row, start = each.row, f'column "{each.column}": unit "{unit}"'
        if ended and row.failed:
            cause = f"{start} fails at {row.time:g}, after its suspension at {ended.row.time:g} ({ended.place})"
            raise InputError(f"{cause}. Watching ends at a suspension", each.place)
        if ended or (each.copies > 1 and not row.failed):
            cause = f"{start} is suspended twice" + (f" (first in {ended.place})" if ended else "")
            raise InputError(f"{cause}. Keep its last row, or give each unit a label of its own", each.place)
        if row.after is not None:
            cause = f'column "after": unit "{unit}" has a history of repairs, which needs the age of each failure'
            raise InputError(cause, each.place)
        if each.copies > _MOST_AT_ONCE:
            raise InputError(f"{start} has more than {_MOST_AT_ONCE:,} failures at one age", each.place)
        if len(entered) > 1 and row.entry in entered:
            raise InputError(
                f'column "entry": unit "{unit}" has several. Give the age at which watching began', each.place
            )
        if other := _difference(row.context, first.row.context):
            cause = f'column "{other}": unit "{unit}" has another value in {first.place}'
            raise InputError(f"{cause}. A history has one; if these are two units, give each its own label", each.place)
        ended = None if row.failed else each


def _is_entry(row: Lifetime, entries: list[_Entry]) -> bool:
    """Whether it says when watching began. In a table of starts and stops, most start where another row ends."""
    return bool(row.entry) and all(each.row is row or each.row.time != row.entry for each in entries)


def _difference(one: Context, other: Context) -> str | None:
    pairs = zip((*one.covariates, *one.groups), (*other.covariates, *other.groups), strict=True)
    return next((mine[0] for mine, theirs in pairs if mine != theirs), None)
