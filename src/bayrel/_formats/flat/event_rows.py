"""A row of an event table, as a component."""

import re
from collections.abc import Mapping

from bayrel._data.sheet import Row, Table, heading_key, is_missing, looks_numeric
from bayrel._errors import InputError, listed
from bayrel._formats.flat.columns import LAWS, RATES, TIMES, Column, scale_of
from bayrel._model.distributions import FAMILIES
from bayrel._model.document import Fields, Text, text_at

_WITH_UNIT = re.compile(r"([-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?) ?([^0-9.,].*)")
_HOUSES = {"true": True, "t": True, "on": True, "false": False, "f": False, "off": False}
_KEYS = {"test interval": "test_interval", "first test": "first_test"}


class EventRows:
    def __init__(self, table: Table, columns: Mapping[str, tuple[int, Column]], settings: Fields) -> None:
        self._table, self._columns, self._settings = table, columns, settings
        for role, (index, (_, unit)) in columns.items():
            if unit and role in (*LAWS, *RATES, *TIMES) and scale_of(role, unit) is None:
                cause = f'column "{table.labels[index]}": "{unit}" is no known unit for a {role}'
                raise InputError(cause, table.place(table.header))

    def _cell(self, row: Row, role: str) -> str:
        cell = row.cells[self._columns[role][0]] if role in self._columns else ""
        return "" if is_missing(cell) else cell

    def has_value(self, row: Row) -> bool:
        return any(self._cell(row, role) for role in LAWS)

    def _value(self, row: Row, role: str) -> str:
        """Empty if there is none. A distribution stands as it is written."""
        if not (cell := self._cell(row, role)):
            return ""
        table, (index, (_, unit)) = self._table, self._columns[role]
        unit, numeral = unit or "fit" * (role == "fit"), cell
        if not looks_numeric(cell) and (parts := _WITH_UNIT.fullmatch(cell)):
            numeral, unit = parts[1], parts[2]
        if (scale := scale_of(role, unit) if unit else 1.0) is None:
            raise table.error(row, index, f"is no {role} in a known unit")
        if unit and role in (*RATES, *TIMES):
            self._settings["time_unit"] = "h"
        if cell.partition("(")[0].strip() in FAMILIES:
            return cell if scale == 1 else f"{scale!r} * {cell}"
        value = scale * (table.number(row, index) if numeral is cell else table.number_in(row, index, numeral))
        if role == "probability" and value > 1:
            raise table.error(row, index, "is above 1, and so no probability")
        return f"{value:.15g}"

    def component(self, row: Row, name: Text) -> Fields:
        kind, place = heading_key(self._cell(row, "type")), name.place
        if (house := _HOUSES.get(heading_key(self._cell(row, "probability")) or kind)) is not None:
            return Fields(house=house)
        laws = {role: value for role in LAWS if (value := self._value(row, role))}
        if not laws:
            raise InputError(f'the event "{name}" has no probability and no failure rate', place)
        # Exports fill the columns that do not apply with 0.
        laws = {role: value for role, value in laws.items() if value != "0"} or {"probability": "0"}
        if len(laws) > 1 and re.search(r"fixed|prob|demand|rate", kind):
            laws = {role: value for role, value in laws.items() if (role == "probability") != ("rate" in kind)}
        if len(laws) != 1:
            cause = f'the event "{name}" has a {listed(laws or LAWS, 4)}'
            raise InputError(f'{cause}. Keep one, or say in a column "type" whether it is "fixed" or a "rate"', place)
        ((role, value),) = laws.items()
        if "house" in kind and role == "probability" and value in ("0", "1"):
            return Fields(house=value == "1")
        value = f"1 / {value}" if role == "mtbf" else value
        if (factor := self._value(row, "error factor")) not in ("", "0", "1") and value != "0":
            value = f"lognormal(mean={value}, error_factor={factor})"
        return Fields(failure=text_at(value, place)) if role == "probability" else self._life(row, name, value)

    def _life(self, row: Row, name: Text, rate: str) -> Fields:
        given = {role: self._value(row, role) for role in (*TIMES[1:], "repair rate")}
        given = {role: value for role, value in given.items() if value not in ("", "0")}
        if "repair time" in given and "repair rate" in given:
            raise InputError(f'the event "{name}" has a repair time and a repair rate; keep one', name.place)
        repair = f"1 / {given['repair time']}" if "repair time" in given else given.get("repair rate")
        if mission := given.get("mission time"):
            if "test interval" in given:
                raise InputError(f'the event "{name}" has a test interval and a mission time; keep one', name.place)
            chance = f"glm(0, {rate}, {repair}, {mission})" if repair else f"-expm1(-{rate} * {mission})"
            return Fields(failure=text_at(chance, name.place))
        keys = {"life": f"exponential(rate={rate})", "repair": repair and f"exponential(rate={repair})"}
        keys |= {key: given.get(role) for role, key in _KEYS.items()}
        return Fields({key: text_at(value, name.place) for key, value in keys.items() if value})
