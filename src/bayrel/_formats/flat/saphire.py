"""SAPHIRE's flat files (MAR-D): logic (.FTL), basic events (.BEI), descriptions, and the list of them (.MARD)."""

import csv
import math
import os
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path, PureWindowsPath

from bayrel._data.sheet import heading_key
from bayrel._errors import InputError, Place, listed
from bayrel._formats.flat.logic import INITIATOR, Gate, Kind, Logic, kind_of, unknown_kind
from bayrel._formats.packed import inner_suffix
from bayrel._formats.text import read_text
from bayrel._model.document import Fields, Text, text_at
from bayrel._model.expressions import NUMERAL

DESCRIPTIONS = (".bed", ".gtd", ".ftd")
_READ = (".ftl", ".bei", *DESCRIPTIONS)
_UNREAD = {".fty": "rules for cut sets", ".sqy": "rules for cut sets", ".etl": "event trees", ".csi": "change sets"}
_COLUMNS = ("name", "fdt", "udc", "udt", "udvalue", "prob", "lambda", "tau", "mission", "init")
_TREE = re.compile(r"[^,=]+,\s*([^\s,=]+)[^=]*=")
_DIGITS = 2e-3  # relative, of numbers that are written with four
_CALCULATED = 'taken at its "Calc. Prob", since its calculation type is not read, or gives another value'
_UNCERTAIN = "its uncertainty distribution is not read, so results are point values"


def files_with(path: Path, warnings: list[str]) -> list[Path]:
    """Those that a list names; or a file of logic with the others of its name."""
    if inner_suffix(path) == ".ftl":
        beside = (path.with_suffix(each) for suffix in _READ[1:] for each in (suffix.upper(), suffix))
        return [path, *filter(os.path.isfile, beside)]
    if inner_suffix(path) != ".mard":
        return [path]
    found, unread = [], dict[str, None]()
    for line in _lines(read_text(path, warnings), str(path)):
        named = PureWindowsPath(line.strip())
        own = path.parent.joinpath(*named.parts)
        if named.suffix.lower() in _READ:
            if named.anchor or not os.path.isfile(own):
                raise InputError(f'"{line.strip()}" must be a file, named by its path from this one', line.place)
            found.append(own)
        elif named.suffix.lower() in _UNREAD and os.path.isfile(own) and own.stat().st_size:
            unread[_UNREAD[named.suffix.lower()]] = None
    if unread:
        warnings.append(f"{path}: only fault trees and basic events are read, and no {listed(unread)}")
    return found


def _lines(text: str, file: str) -> Iterator[Text]:
    return (text_at(line, Place(file, i)) for i, line in enumerate(text.split("\n"), 1) if line.strip())


def read_saphire(text: str, path: Path, logic: Logic) -> None:
    lines, suffix = list(_lines(text, str(path))), inner_suffix(path)
    if suffix in DESCRIPTIONS:
        for name, description, *_ in (cells for _, cells in _records(lines) if len(cells) > 1 and cells[1]):
            logic.labels.setdefault(name, description)
    elif suffix == ".bei" or (suffix != ".ftl" and re.search(r"(?i),\s*FdT\s*,", text)):
        headers = (
            [heading_key(each.replace("*", "")) for each in line.split(",")]
            for line in lines
            if line.lstrip()[0] == "*"
        )
        columns = next((each for each in headers if "fdt" in each), _COLUMNS)
        for line, cells in _records(lines):
            row, name = dict(zip(columns, cells, strict=False)), text_at(cells[0], line.place)
            # An event may have further rows, for fire or earthquake.
            if name not in logic.events or row.get("analysis type", "RANDOM").upper() == "RANDOM":
                logic.events.pop(name, None)
                logic.add_event(name, partial(_event, name, row, logic))
    else:
        _read_trees(lines, logic)


def _records(lines: list[Text]) -> Iterator[tuple[Text, list[str]]]:
    for line in lines:
        if line.lstrip()[0] not in "*^" and not line.rstrip().endswith("=") and "," in line:
            yield line, [each.strip() for each in next(csv.reader([line[:100_000]], skipinitialspace=True))]


def _read_trees(lines: list[Text], logic: Logic) -> None:
    trees: dict[Text, list[Gate]] = {}
    gates, transfers, loose = list[Gate](), list[Text](), list[Gate]()
    for line in lines:
        name, *words = (text_at(word, line.place) for word in line.split())
        if name[0] in "*^":
            continue
        if title := _TREE.fullmatch(line.strip()):
            gates = trees.setdefault(text_at(title[1], line.place), [])
        elif (words[:1] and words[0].upper() == "CONT") or name.upper() == "CONT":
            if not gates:
                raise InputError("this line goes on with no gate", line.place)
            gates[-1].inputs.extend(words[name.upper() != "CONT" :])
        elif words and words[0].upper() == "TRAN":
            transfers.append(name)
        elif words and (kind := kind_of(words[0])):
            gates = gates if trees else loose
            gates.append(Gate(name, kind, words[1:]))
        else:
            raise unknown_kind(name, words[0] if words else "")
    for gate in (*loose, *(gate for own in trees.values() for gate in own)):
        logic.add_gate(gate)
    for tree, own in trees.items():
        used = {each.lstrip("/") for gate in own for each in gate.inputs}
        tops = [gate.name for gate in own if gate.name not in used]
        if tree not in logic.gates and tree in transfers and len(tops) == 1:
            logic.add_gate(Gate(tree, Kind("same"), tops))
    logic.transfers += transfers


def _event(name: Text, row: Mapping[str, str], logic: Logic) -> Fields:
    def number(column: str) -> float:
        written = row.get(column, "")
        if not NUMERAL.fullmatch(written) and written.strip("-E+ "):
            raise InputError(f'"{name}": its {column} is "{written}", which is not a number', name.place)
        return float(written) if NUMERAL.fullmatch(written) else math.nan

    kind = row.get("fdt", "").upper()
    if kind in ("T", "F"):
        return Fields(house=kind == "T")
    if kind == "I":
        raise InputError(f'"{name}" has the type I, which leaves it out of the logic. Remove it there', name.place)
    chance, calculated = _chance(kind, *map(number, ("prob", "lambda", "tau", "mission"))), number("calc. prob")
    if calculated >= 0 and not math.isclose(chance, calculated, rel_tol=_DIGITS):
        chance = calculated
        logic.notes.add(_CALCULATED, name)
    if not 0 <= chance <= 1:
        cause = (
            f"is {chance:g}, and so no probability"
            if chance == chance
            else f'of type "{kind}" has no value that is read'
        )
        raise InputError(f'the event "{name}" {cause}', name.place)
    if row.get("udt", "") not in ("", "0"):
        logic.notes.add(_UNCERTAIN, name)
    if (kind == "N" or row.get("init", "").upper() == "I") and name[0] != "<":
        logic.notes.add(INITIATOR, name)
    return Fields(failure=chance)


def _chance(kind: str, probability: float, rate: float, tau: float, mission: float) -> float:
    """Not a number where the type or a value is not known."""
    if kind in ("1", "N"):
        return probability
    if kind == "3" and mission > 0 and rate >= 0:
        return -math.expm1(-rate * mission)
    if kind == "5" and mission > 0 and tau > 0 and rate >= 0:  # repaired in a mean time tau
        return -rate * tau / (1 + rate * tau) * math.expm1(-(rate + 1 / tau) * mission)
    if kind == "7" and tau > 0 and (span := rate * tau) >= 0:  # its mean, if it is tested every tau
        return 1 + math.expm1(-span) / span if span > 1e-5 else span / 2 * (1 - span / 3)
    return math.nan
