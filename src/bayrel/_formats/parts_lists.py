"""A parts list: a table with a row for each part or assembly, read as nodes with copies and templates."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayrel._budget import ticking
from bayrel._data.sheet import Row, Sheet, Table, heading_key, is_missing, looks_numeric, tables_with_data
from bayrel._errors import InputError, Place, suggest
from bayrel._formats.parts_columns import LAWS, PartsColumns, is_header
from bayrel._formats.tables import read_table
from bayrel._model.document import Fields, Text, text_at
from bayrel._model.ordering import dependencies_first
from bayrel._model.time_units import hours_in


@dataclass(eq=False)
class _Item:
    name: Text
    parent: str
    quantity: int
    needs: int
    life: Text | None
    label: str
    children: list["_Item"] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(f'"{self.name}" {cause}', self.name.place)


def is_parts_list(sheets: Sequence[Sheet]) -> bool:
    return any(is_header(row.cells) for sheet in sheets for row in sheet.rows[:30])


def read_parts(path: Path, time_unit: object, warnings: list[str]) -> dict[str, Any]:
    """The sections `nodes` and `templates`."""
    sheets = read_table(path, warnings)
    tables = [Table.find(sheet, is_header, warnings) for sheet in sheets]
    if not any(tables):
        cause = 'no header of a parts list was found: it needs the column "name", and "rate", "fit" or "mtbf"'
        raise InputError(cause, Place(str(path), sheets[0].rows[0].line if sheets and sheets[0].rows else None))
    items = [
        item for table in tables_with_data(sheets, tables, warnings) for item in _items(table, time_unit, warnings)
    ]
    if not items:
        raise InputError("the parts list has no rows", Place(str(path)))
    return _Writer(items, path.name).sections(_roots(items))


def _items(table: Table, time_unit: object, warnings: list[str]) -> list[_Item]:
    columns, items = PartsColumns(table, warnings), []
    for role in LAWS if time_unit and hours_in(str(time_unit)) not in (None, 1) else ():  # catalogues are in hours
        if not columns.units[role] and any(looks_numeric(columns.cell(row, role)) for row in table.rows):
            heading = "rate (1/h)" if role == "rate" else "mtbf (h)"
            cause = f'"{role}" was taken in the model\'s unit, {time_unit}. Give it a unit, as in "{heading}"'
            warnings.append(f"{table.place(table.header)}: {cause}")
    for row in ticking(table.rows, "reading the parts list"):
        place, name = table.place(row), columns.cell(row, "name")
        if not name:
            raise table.missing(row, columns.roles["name"], "a name")
        if re.fullmatch(r"(grand |sub-?)?totals?:?|sum:?", heading_key(name)):
            raise InputError("this row looks like a total, not a part; delete it, or rename the part", place)
        if row.copies > 1:
            raise InputError(f'the row of "{name}" stands {row.copies} times; give it once, with a quantity', place)
        quantity = columns.count(row, "quantity", 1)
        needs = columns.count(row, "needs", quantity)
        if not 1 <= needs <= quantity and (needs or quantity):
            raise InputError(f'"{name}" needs {needs} of {quantity}, but must need from 1 to its quantity', place)
        life = _life(columns, row, table)
        parent = columns.cell(row, "parent")
        items.append(_Item(text_at(name, place), parent, quantity, needs, life, columns.cell(row, "label")))
    return items


def _life(columns: PartsColumns, row: Row, table: Table) -> Text | None:
    given = [role for role in LAWS if not is_missing(columns.cell(row, role))]
    if given[1:]:
        raise InputError(f'the row has both "{given[0]}" and "{given[1]}"; give one of them', table.place(row))
    if not given:
        return None
    role = given[0]
    cell, unit = columns.cell(row, role), columns.units[role]
    numeral = re.match(r"[-+0-9.,'\s]*(?:[eE][-+]?[0-9]+)?", cell)
    start, rest = (numeral[0].strip(), cell[numeral.end() :].strip()) if numeral else ("", cell)
    if looks_numeric(cell) or looks_numeric(start):
        whole = looks_numeric(cell)
        number = table.number(row, columns.roles[role]) if whole else table.number_in(row, columns.roles[role], start)
        if not number and role == "mtbf":
            raise table.error(row, columns.roles[role], "is no mean time; a part that never fails has the rate 0")
        if not whole and not re.fullmatch(r"/?\s*(per )?[^\W\d]+", rest):
            raise table.error(row, columns.roles[role], "is not a number, or a number with a unit")
        rest = rest.replace("/", "per ")  # after a slash, a parameter of the model would win
        value = f"{number!r} {unit if whole else rest}".strip()
    elif re.fullmatch(r"[^\W\d]\w*", cell):  # a parameter of the model, which has its own unit
        if unit:
            raise table.error(
                row, columns.roles[role], 'is not a number. A parameter belongs under a plain "rate" or "mtbf"'
            )
        value = cell
    else:
        raise table.error(row, columns.roles[role], "is not a number")
    return text_at(f"exponential({'mean' if role == 'mtbf' else 'rate'}={value})", table.place(row))


def _roots(items: Sequence[_Item]) -> list[_Item]:
    """Give each assembly its children. One that stands under several parents has the same children in each."""
    assemblies: dict[str, list[_Item]] = {}
    for item in items:
        if not item.life:
            assemblies.setdefault(item.name, []).append(item)
    loose = Counter(map(heading_key, assemblies))
    spellings = {heading_key(name): name for name in assemblies if loose[heading_key(name)] == 1}
    siblings: dict[str, dict[str, _Item]] = {}
    for item in items:
        parent = item.parent if item.parent in assemblies else spellings.get(heading_key(item.parent), "")
        if not parent and not is_missing(item.parent):
            if any(heading_key(each.name) == heading_key(item.parent) for each in items):
                raise item.error(f'has the parent "{item.parent}", which has a rate of its own. An assembly takes none')
            raise item.error(f'has the parent "{item.parent}", which has no row.{suggest(item.parent, assemblies)}')
        if (first := siblings.setdefault(parent, {}).setdefault(item.name, item)) is not item:
            where = f' under "{parent}"' if parent else ""
            raise item.error(f"is listed twice{where} (first on line {first.name.place.line})")
    uses = {name: [each.name for each in siblings.get(name, {}).values() if not each.life] for name in assemblies}
    dependencies_first(uses, "assemblies", lambda name: assemblies[name][0].name.place)
    for name, rows in assemblies.items():
        children = [each for each in siblings.get(name, {}).values() if each.quantity]
        for row in (row for row in rows if row.quantity):
            if not children:
                raise row.error('has no "rate", "fit" or "mtbf", and no part has it as its parent')
            row.children = children
    return [item for item in siblings.get("", {}).values() if item.quantity]


class _Writer:
    """A row's node has its name. One that other rows have too is told apart by its parent's, as in `Supply.Fan`."""

    def __init__(self, items: Sequence[_Item], file: str) -> None:
        self._file, self._rows = file, Counter(item.name for item in items)
        self._templates: dict[str, Any] = {}
        self._pending: list[tuple[_Item, str, dict[str, Any]]] = []

    def sections(self, roots: Sequence[_Item]) -> dict[str, Any]:
        nodes: dict[str, Any] = {}
        for root in roots:
            self._add(root, root.name, nodes)
        for item, name, holder in self._pending:  # grows; a list may be too deep for recursion
            is_template = holder is not nodes and name == item.name and self._is_template(item)
            plain = (is_template or self._rows[each.name] == 1 for each in item.children)
            names = [
                each.name if is_plain else f"{name}.{each.name}"
                for each, is_plain in zip(item.children, plain, strict=True)
            ]
            holder[name]["series"] = [
                self._add(each, own, holder) for each, own in zip(item.children, names, strict=True)
            ]
        return {"nodes": nodes, "templates": self._templates}

    def _is_template(self, item: _Item) -> bool:
        return not item.life and (item.quantity > 1 or self._rows[item.name] > 1)

    def _add(self, item: _Item, name: str, nodes: dict[str, Any]) -> Text:
        place = item.name.place
        key, label = text_at(name, place), {"label": item.label} if item.label else {}
        if name in nodes and item.life and name == item.name:  # a part that is called as its assembly
            key = text_at(f"{name}.{name}", place)
        if key in nodes:
            raise item.error(f'would be the second node called "{key}"; rename it')
        fields: dict[str, Any] = {"life": item.life}
        if self._is_template(item):
            fields = {"use": self._template(item)}
        elif not item.life:
            fields = {}
            self._pending.append((item, key, nodes))
        if item.quantity > 1:
            copies = text_at(f"{key}[*]", place)
            nodes[copies] = Fields({**fields, "copies": item.quantity})
            forms: dict[int, dict[str, Any]] = {1: {"parallel": [copies]}, item.quantity: {"series": [copies]}}
            fields = forms.get(item.needs, {"k_of_n": item.needs, "of": [copies]})
        nodes[key] = Fields(fields | label)
        return key

    def _template(self, item: _Item) -> str:
        name = text_at(f"{item.name} of {self._file}", item.name.place)
        if name not in self._templates:
            self._templates[name] = {"top": item.name, "nodes": {item.name: Fields()}}
            self._pending.append((item, item.name, self._templates[name]["nodes"]))
        return name
