"""The columns of a parts list, under the headings that people give them."""

import re
from collections.abc import Sequence

from bayrel._data.headings import time_unit
from bayrel._data.sheet import Row, Table, heading_key, is_dash, is_missing, looks_numeric
from bayrel._errors import InputError, listed, suggest
from bayrel._model.time_units import hours_in

LAWS = ("rate", "fit", "mtbf")
# Where a table has several headings for a role, its own wins, and for a name the earliest of these.
_HEADINGS = {
    "name": ("name", "part name", "item name", "component", "part", "item"),
    "parent": ("parent", "parent name", "parent assembly", "next higher assembly", "part of", "assembly"),
    "quantity": ("quantity", "qty", "count", "quantity per assembly", "qty per assembly"),
    "needs": ("needs", "needed", "required"),
    "rate": ("rate", "failure rate", "lambda", "λ"),
    "fit": ("fit", "fits", "fit rate"),
    "mtbf": ("mtbf", "mttf"),
    "label": ("label", "description"),
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words}
_NOTED = re.compile(r"(.+?) ?(?:[(\[](.*)[)\]]|,(.+)|((?:/|(?<= )per ).+)|(?<= )in (.+))")
_MILLION = r"(?:million|1e\+?0?6|10\^?6|10⁶) ?"


def _parsed(cell: str) -> tuple[str | None, str, str]:
    """A heading's role, its word, and the note after it."""
    text = heading_key(cell[:200].replace("_", " ")).strip(".:*# ")
    if text in _ROLES:
        return _ROLES[text], text, ""
    if (noted := _NOTED.fullmatch(text)) and (word := noted[1].strip(". ")) in _ROLES:
        return _ROLES[word], word, next(filter(None, noted.groups()[1:]), "").strip()
    word, _, note = text.rpartition(" ")
    if _ROLES.get(word) in LAWS and (note in ("fit", "fpmh") or time_unit(note)):
        return _ROLES[word], word, note
    return None, text, ""


def is_header(cells: Sequence[str]) -> bool:
    roles = {_parsed(cell)[0] for cell in cells}
    return "name" in roles and not roles.isdisjoint(LAWS)


def _unit(role: str, note: str) -> str | None:
    """What follows a bare number of the column, as a value of a model has it; None if the note is not understood."""
    if note in ("", "each", "per part", "per unit"):
        return "FIT" if role == "fit" else ""
    if role == "mtbf":
        return unit if (unit := time_unit(note)) and hours_in(unit) else None
    note = re.sub(r"^(failures?|f|1)? ?(/|per) ?", "/", note)
    if note in ("fit", "fits") or re.fullmatch(r"/(1e\+?0?9|10\^?9|10⁹|billion) ?(h|hrs?|hours)", note):
        return "FIT"
    if role == "rate" and (note == "fpmh" or re.fullmatch(rf"/{_MILLION}(h|hrs?|hours)", note)):
        return "/ 1e6 h"
    unit = time_unit(note[1:]) if role == "rate" and note[0] == "/" else None
    return f"per {unit}" if unit and hours_in(unit) else None


class PartsColumns:
    def __init__(self, table: Table, warnings: list[str]) -> None:
        self._table, place, written = table, table.place(table.header), table.header.cells
        self.roles: dict[str, int] = {}
        self.units: dict[str, str] = {}
        parsed = [*map(_parsed, written)]
        for role, words in _HEADINGS.items():
            found = sorted((words.index(word), i) for i, (own, word, _) in enumerate(parsed) if own == role)
            if found[1:] and (
                role in LAWS or found[0][0] == found[1][0] or (found[0][0] and role not in ("name", "label"))
            ):
                first, second = (written[i] for _, i in found[:2])
                raise InputError(f'"{first}" and "{second}" both mean "{role}"; rename one', place)
            self.roles.update((role, i) for _, i in found[:1])
        notes = {role: parsed[column][2] for role, column in self.roles.items()}
        for row in table.rows[:1]:
            if is_missing(self.cell(row, "name").strip("()[]")) and not any(map(looks_numeric, row.cells)):  # of units
                below = {role: heading_key(self.cell(row, role).strip("()[]")) for role in LAWS}
                notes |= {role: note for role, note in below.items() if not is_missing(note)}
                table.rows = table.rows[1:]
        for role in LAWS:
            unit = _unit(role, notes.get(role, ""))
            if unit is None:
                examples = '"rate (1/h)", "rate (per year)", "rate (FIT)", "rate (FPMH)" or "mtbf (years)"'
                raise InputError(f'the unit of "{written[self.roles[role]]}" is not known; write {examples}', place)
            self.units[role] = unit
        self._check_unused(warnings)

    def _check_unused(self, warnings: list[str]) -> None:
        """A lost quantity, or parent, would give a wrong number in silence."""
        table, place = self._table, self._table.place(self._table.header)
        absent = [role for role in _HEADINGS if role not in self.roles and role != "label"]
        unused = {cell: i for i, cell in enumerate(table.header.cells) if cell and i not in self.roles.values()}
        for heading in unused:
            if hint := suggest(heading.partition(" (")[0], absent, 0.8):
                raise InputError(f'the column "{heading}" is not known.{hint} If not, rename it', place)
        if unused:
            cause = f"these columns were not used: {listed(unused)}"
            if "quantity" in absent and any(looks_numeric(row.cells[i]) for i in unused.values() for row in table.rows):
                cause += '. With no column "quantity", each row was taken as ONE part'
            warnings.append(f"{place}: {cause}")

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.roles[role]] if role in self.roles else ""

    def count(self, row: Row, role: str, default: int) -> int:
        cell = self.cell(row, role)
        is_all = role == "needs" and (cell.casefold() in ("all", "na", "n/a") or is_dash(cell))
        if not cell or is_all or (is_missing(cell) and is_missing(self.cell(row, "parent")) and self._is_assembly(row)):
            return default
        return int(self._table.number(row, self.roles[role], whole=True))

    def _is_assembly(self, row: Row) -> bool:
        return all(is_missing(self.cell(row, role)) for role in LAWS)
