"""Read flat files, of any mix of kinds, as one model document."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path

from bayrel._errors import InputError, Place
from bayrel._formats.flat.ftap import read_ftap
from bayrel._formats.flat.gate_tables import read_gate_tables
from bayrel._formats.flat.logic import Logic
from bayrel._formats.flat.saphire import files_with, read_saphire
from bayrel._formats.packed import inner_suffix
from bayrel._formats.recognition import Format, format_of
from bayrel._formats.text import decoded, read_bytes
from bayrel._model.document import Fields

_AS_DATA = "this is a data table; name the model first, and the table after --data"
_AS_MODEL = (
    'A gate table needs the columns "name", "type" and "inputs", and its events "name" and "probability" or "rate". '
    'A parts list needs the columns "name", and "rate", "fit" or "mtbf"'
)


def read_flat(paths: Sequence[Path], warnings: list[str], outside: Collection[str] = ()) -> Fields:
    logic, first = Logic(outside), Place(str(paths[0]))
    files = {os.path.realpath(each): each for path in paths for each in files_with(path, warnings)}
    for path in files.values():
        content = b"" if inner_suffix(path) in Format.TABLES.value else read_bytes(path)
        is_saphire = inner_suffix(path) in Format.SAPHIRE.value  # which may be empty
        kind = Format.SAPHIRE if is_saphire else format_of(path, content) if content else Format.TABLES
        if kind is Format.SAPHIRE:
            read_saphire(decoded(content, path, warnings), path, logic)
        elif kind is Format.FTAP:
            read_ftap(decoded(content, path, warnings), str(path), logic)
        elif not read_gate_tables(path, logic, warnings):
            raise InputError(f"{_AS_DATA}. {_AS_MODEL}", Place(str(path)))
    if not logic.gates:
        raise InputError(f"no gates are defined. A table of data goes after --data. {_AS_MODEL}", first)
    document = logic.document(first, "Name the file of events too, right after this one.")
    warnings += logic.notes.warnings()
    return document
