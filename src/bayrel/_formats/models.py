"""Load a model by its file's extension."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayrel._errors import InputError, Place
from bayrel._formats.text import read_text
from bayrel._model.document import is_list
from bayrel._semantics.build import build
from bayrel._semantics.system import System

_OPEN_PSA = (".xml", ".opsa")


def read_document(paths: Sequence[Path], warnings: list[str]) -> Any:
    path = paths[0]
    suffix, file = path.suffix.lower(), str(path)
    for each in paths:
        if each.suffix.lower() in (".csv", ".tsv", ".xlsx"):
            raise InputError("this is a data table; name the model first, and the table after --data", Place(str(each)))
        if each.suffix.lower() == ".posterior":
            raise InputError('this is a saved posterior, which "bayrel show" opens', Place(str(each)))
    for each in paths:
        if paths[1:] and each.suffix.lower() not in _OPEN_PSA:
            raise InputError("only an Open-PSA model can be split over several files", Place(str(each)))
    if suffix in _OPEN_PSA:
        from bayrel._formats.openpsa.reading import read_openpsa

        return read_openpsa(paths, warnings)
    if suffix == ".xdsl":
        from bayrel._formats.networks.xdsl import read_xdsl

        return read_xdsl(path, warnings)
    if suffix == ".dft":
        from bayrel._formats.galileo.reading import read_galileo as read
    elif suffix == ".bif":
        from bayrel._formats.networks.bif import read_bif as read
    elif suffix == ".net":
        from bayrel._formats.networks.net import read_net as read
    else:
        from bayrel._formats.yaml_file import read_yaml

        return read_yaml(read_text(path, warnings), file, suffix == ".json")
    return read(read_text(path, warnings), file, warnings)


def with_data_located(document: Any, folder: Path) -> Any:
    """For a document that will be built away from its file."""
    if isinstance(document, dict) and (data := document.get("data")):
        document["data"] = [str(folder / str(name)) for name in (data if is_list(data) else [data])]
    return document


def read_model(paths: Sequence[Path]) -> System:
    warnings: list[str] = []
    system = build(read_document(paths, warnings), Place(str(paths[0])))
    data = tuple(str(paths[0].parent / name) for name in system.data)
    return replace(system, data=data, warnings=(*warnings, *system.warnings))
