"""Load a model by its file's extension."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayrel._errors import InputError, Place
from bayrel._formats.text import read_bytes, read_text
from bayrel._model.build import build
from bayrel._model.system import System

_UNSUPPORTED = {".bif": "BIF", ".xdsl": "XDSL", ".net": "NET"}


def read_document(path: Path, warnings: list[str]) -> Any:
    suffix, file = path.suffix.lower(), str(path)
    if suffix in _UNSUPPORTED:
        raise InputError(f"this version of bayrel does not read {_UNSUPPORTED[suffix]} files", Place(file))
    if suffix in (".csv", ".tsv", ".xlsx"):
        raise InputError("this is a data table; name the model first, and the table after --data", Place(file))
    if suffix in (".xml", ".opsa"):
        from bayrel._formats.openpsa import read_openpsa

        document = read_openpsa(read_bytes(path), file)
    elif suffix == ".dft":
        from bayrel._formats.galileo import read_galileo

        document = read_galileo(read_text(path, warnings), file, warnings)
    else:
        from bayrel._formats.yaml_file import read_yaml

        document = read_yaml(read_text(path, warnings), file, suffix == ".json")
    return document


def read_model(path: Path) -> System:
    warnings: list[str] = []
    system = build(read_document(path, warnings), Place(str(path)))
    return replace(
        system, data=tuple(str(path.parent / name) for name in system.data), warnings=(*warnings, *system.warnings)
    )
