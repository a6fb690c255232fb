"""Units. As in SCRAM, no number is converted, so say where that gives a wrong one."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayrel._errors import listed
from bayrel._formats.openpsa.scopes import Definition, Names
from bayrel._formats.xml_file import Element
from bayrel._model.document import Text
from bayrel._model.expressions import NUMERAL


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
_FREQUENCIES = ("collect-expression", "define-initiating-event")  # these never meet the mission time


def check_units(definitions: Sequence[Definition], parameters: Names, warnings: list[str]) -> Text | None:
    """Returns the mission time's unit, if the model states one."""
    time_unit = _mission_time_unit(definitions)
    base = time_unit or "hours"
    if time_unit and base != "hours":
        warnings.append(f"{time_unit.place}: the mission time is in {base}, so every time that is asked for is too")
    unconverted: dict[str, dict[Text, None]] = {}
    for parameter, unit, reference in _uses(definitions, parameters):
        if unit not in _TIMELESS and (unit not in _UNITS or not _is_converted(reference, _factor(unit, base))):
            unconverted.setdefault(unit, {})[parameter.name] = None
    for unit, names in unconverted.items():
        subject = f"{next(iter(names)).place}: {listed(names, 5)} {'are' if len(names) > 1 else 'is'} in {unit}"
        if unit not in _UNITS:
            warnings.append(f"{subject}, which is no unit of the standard. Numbers are taken as written")
            continue
        wanted = base if _UNITS[unit].power > 0 else f"{base}-1"
        warnings.append(
            f"{subject}, but the mission time is {'in' if time_unit else 'by default in'} {base}. No unit is "
            f"converted, so results are wrong if it meets a time or a rate in {base}: "
            f"multiply by {_factor(unit, base):.6g} to get {wanted}"
        )
    return time_unit


def _mission_time_unit(definitions: Sequence[Definition]) -> Text | None:
    first: Text | None = None
    for _, _, element, scope in definitions:
        for time in scope.file.within(element, "system-mission-time"):
            if time.get("unit") is None:
                continue
            unit = scope.file.attribute(time, "unit")
            if unit not in ("hours", "years"):
                raise scope.file.error(f"the mission time must be in hours or years, not in {unit}", time)
            first = first or unit
            if unit != first:
                raise scope.file.error(
                    f"the mission time is in {unit} here, but in {first} at {first.place}. No unit is converted", time
                )
    return first


def _uses(definitions: Sequence[Definition], parameters: Names) -> Iterator[tuple[Definition, str, Element]]:
    """Each use of a parameter that has a unit."""
    for _, _, element, scope in definitions:
        for reference in scope.file.within(element, "parameter"):
            if reference.getparent().tag == "define-initiating-event":
                continue
            parameter = parameters.find(scope.file.attribute(reference, "name"), scope)
            defined, named = parameter.element.get("unit"), reference.get("unit")
            if defined and named and defined != named:
                raise scope.file.error(f'"{parameter.name}" is in {defined}, not in {named}', reference)
            if (defined or named) and reference.getparent().tag not in _FREQUENCIES:
                yield parameter, defined or named, reference


def _factor(unit: str, base: str) -> float:
    return (_UNITS[unit].hours / _UNITS[base].hours) ** _UNITS[unit].power


def _is_converted(reference: Element, factor: float) -> bool:
    """Whether it needs no factor, or the model itself multiplies or divides by the right one."""
    operation = reference.getparent()
    if factor == 1 or operation.tag not in ("mul", "div"):
        return factor == 1
    if operation.tag == "div":
        factor = 1 / factor
    numbers = [float(each.get("value")) for each in operation[1:] if NUMERAL.fullmatch(each.get("value", ""))]
    if operation.tag == "mul" and NUMERAL.fullmatch(operation[0].get("value", "")):
        numbers.append(float(operation[0].get("value")))
    # A year has from 365 to 365.25 days.
    return any(math.isclose(number, factor, rel_tol=1e-3) for number in numbers)
