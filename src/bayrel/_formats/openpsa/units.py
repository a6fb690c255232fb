"""Units. A value keeps its own until it meets a law, a time or a value in another unit, and is converted there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bayrel._errors import listed
from bayrel._formats.openpsa.operations import TIME, Dimension, Value, constant, folded
from bayrel._formats.openpsa.scopes import Definition, Scope
from bayrel._formats.xml_file import Element
from bayrel._model.document import Text, text_at


class _Unit(NamedTuple):
    hours: float
    power: int  # 1 for a time, -1 for a rate


_UNITS = {
    "hours": _Unit(1, 1),
    "hours-1": _Unit(1, -1),
    "years": _Unit(8760, 1),
    "years-1": _Unit(8760, -1),
    "fit": _Unit(1e9, -1),
}
_TIMELESS = ("bool", "int", "float", "demands")
_COMPARISONS = ("leq", "geq", "gt", "lt", "eq", "df")
_SUMS = ("neg", "abs", "add", "sub", "min", "max", "mean", "mod", "ite", "uniform-deviate", "normal-deviate")
_SCALED = {("lognormal-deviate", 3): 0, ("gamma-deviate", 2): 1}  # the argument whose unit a draw has
_IN_YEARS = "(t / 8760)"
_CONVERTED = "converted to {base}, in which numbers with no unit are taken to be. SCRAM converts no unit"
_LEFT = (
    "taken as written where no time or rate with a unit cancels its own, as in a probability. If a number beside it "
    "is in {base}, give that number a unit too"
)


class Units:
    def __init__(self, definitions: Sequence[Definition]) -> None:
        stated: dict[str, Text] = {}
        for _, _, element, scope in definitions:
            for time in scope.file.within(element, "system-mission-time"):
                if time.get("unit") is not None:
                    if (unit := scope.file.attribute(time, "unit")) not in ("hours", "years"):
                        raise scope.file.error(f"the mission time must be in hours or years, not in {unit}", time)
                    stated.setdefault(unit, unit)
        laws = (law for each in definitions for law in each.scope.file.within(each.element, "GLM", "periodic-test"))
        # PFH needs the unit, and the standard's rates are hourly. The frequencies of event trees need not be.
        if not stated and all(each.kind != "event tree" for each in definitions) and next(laws, None) is not None:
            stated["hours"] = text_at("hours", definitions[0].name.place)
        self.time_unit = stated.get("hours") or stated.get("years")  # if the model states one
        self._notes: dict[str, dict[Text, None]] = {}

    def warnings(self) -> list[str]:
        base, found = self.time_unit or "hours", []
        if self.time_unit == "years":
            found.append(
                f"{self.time_unit.place}: the mission time is in years, so every time that is asked for is too"
            )
        for note, names in self._notes.items():
            found.append(f"{next(iter(names)).place}: {listed(names, 5)}: {note.replace('{base}', base)}")
        return found

    def _dimension(self, unit: str, name: Text) -> Dimension:
        factor = (_UNITS[unit].hours / _UNITS[self.time_unit or "hours"].hours) ** _UNITS[unit].power
        return Dimension(_UNITS[unit].power, ((factor, text_at(f"{name} (in {unit})", name.place)),) * (factor != 1))

    def mission_time(self, element: Element, scope: Scope) -> Value:
        if element.get("unit") in (None, self.time_unit):
            return TIME._replace(dimension=Dimension(1))
        title = text_at("the mission time", scope.file.place(element))
        return TIME._replace(text=_IN_YEARS, dimension=self._dimension("years", title))

    def declared(self, value: Value, unit: str | None, name: Text) -> Value:
        """The value of a parameter that is said to be in this unit."""
        if unit not in _UNITS:
            if unit and unit not in _TIMELESS:
                self._note(f"{unit} is no unit of the standard. Numbers are taken as written", [name])
            return value
        own, wanted = value.dimension, self._dimension(unit, name)
        if own.power == wanted.power:
            back = [(1 / factor, title) for factor, title in wanted.pending]
            value = value._replace(dimension=_cancelled(own._replace(pending=(*own.pending, *back))))
        return (self.in_base(value) if own.power in (0, wanted.power) else value)._replace(dimension=wanted)

    def in_base(self, value: Value) -> Value:
        """In the unit of the mission time."""
        power, pending, _ = value.dimension
        if pending:
            self._note(_CONVERTED, [title for _, title in pending])
            factor = math.prod(factor for factor, _ in pending)
            tag, number = ("mul", factor) if factor > 1 else ("div", 1 / factor)
            value = TIME if value.text == _IN_YEARS else folded(tag, [value, constant(float(f"{number:.15g}"))])
        return value._replace(dimension=Dimension(power))

    def as_written(self, value: Value) -> Value:
        self._note(_LEFT, [title for _, title in value.dimension.pending])
        return value._replace(dimension=Dimension())

    def operands(self, tag: str, values: Sequence[Value]) -> tuple[list[Value], Dimension]:
        """As the operation must take them, with the dimension of its result."""
        if tag in ("mul", "div"):
            return list(values), _product(values, tag == "div")
        if (scaled := _SCALED.get((tag, len(values)))) is not None:
            return list(values), values[scaled].dimension._replace(numbers=())
        if tag not in (*_SUMS, *_COMPARISONS):
            return [*map(self.as_written, values)], Dimension()
        own = [each.dimension._replace(numbers=()) for each in values if each.dimension.power]
        if len({math.prod(factor for factor, _ in each.pending) for each in own}) > 1:
            values, own = [*map(self.in_base, values)], [Dimension(own[0].power)]
        return list(values), own[0] if own and tag in _SUMS else Dimension()

    def _note(self, note: str, titles: Sequence[Text]) -> None:
        if titles:
            self._notes.setdefault(note, {}).update(dict.fromkeys(titles))


def _product(values: Sequence[Value], is_quotient: bool) -> Dimension:
    power, pending, numbers = 0, list[tuple[float, Text]](), list[float]()
    for index, value in enumerate(values):
        sign, own = -1 if index and is_quotient else 1, value.dimension
        power += sign * own.power
        pending += ((factor**sign, title) for factor, title in own.pending)
        plain = [value.known] if value.known and not own.power and not own.pending else own.numbers
        numbers += (each**sign for each in plain if 1e-300 < abs(each) < 1e300)
    return _cancelled(Dimension(power, tuple(pending), tuple(numbers)))


def _cancelled(dimension: Dimension) -> Dimension:
    """Without the factors that undo each other, and those that the model applies itself."""
    pending, numbers = list[tuple[float, Text]](), list(dimension.numbers)
    for factor, title in dimension.pending:
        if undone := [each for each in pending if math.isclose(each[0] * factor, 1)]:
            pending.remove(undone[0])
        else:
            pending.append((factor, title))
    for each in list(pending):
        # A year has from 365 to 365.25 days, and may be written as days times hours.
        if same := [number for number in numbers if math.isclose(number, each[0], rel_tol=1e-3)]:
            pending.remove(each)
            numbers.remove(same[0])
        elif math.isclose(math.prod(numbers), each[0], rel_tol=1e-3):
            pending.remove(each)
            numbers.clear()
    return Dimension(dimension.power, tuple(pending), tuple(numbers[:20]))
