"""Load a model in any format."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayrel._errors import InputError, Place
from bayrel._formats.packed import inner_suffix
from bayrel._formats.recognition import Format, format_of
from bayrel._formats.text import decoded, read_bytes
from bayrel._model.document import is_list
from bayrel._model.forms import FILE_KEYS
from bayrel._model.specification import Written
from bayrel._semantics.build import build
from bayrel._semantics.system import System


def read_document(paths: Sequence[Path], warnings: list[str]) -> Any:
    """With all that it includes. The paths of its data are relative to the first file."""
    return _joined(read_alone(paths, warnings), Place(str(paths[0])), warnings).joined


def _joined(document: Any, place: Place | None, warnings: list[str]) -> Written:
    if not isinstance(document, Mapping) or document.keys().isdisjoint(FILE_KEYS):
        return Written(document, None, 0)
    from bayrel._formats.including import join_files

    return join_files(document, place, read_alone, warnings)


def read_alone(paths: Sequence[Path], warnings: list[str]) -> Any:
    for each in paths:
        if inner_suffix(each) in (".csv", ".tsv", ".xlsx"):
            raise InputError("this is a data table; name the model first, and the table after --data", Place(str(each)))
        if inner_suffix(each) == ".posterior":
            raise InputError('this is a saved posterior, which "bayrel show" opens', Place(str(each)))
    for path in paths:
        # The Open-PSA reader opens its own files, and a pipe can be read only once.
        if inner_suffix(path) in (".xml", ".opsa") and not path.is_file():
            continue
        content = read_bytes(path)
        if (kind := format_of(path, content)) is not Format.OPEN_PSA:
            if paths[1:]:
                raise InputError("only an Open-PSA model can be split over several files", Place(str(path)))
            return _read_one(kind, path, content, warnings)
    from bayrel._formats.openpsa.reading import read_openpsa

    return read_openpsa(paths, warnings)


def _read_one(kind: Format, path: Path, content: bytes, warnings: list[str]) -> Any:
    match kind:
        case Format.XDSL:
            from bayrel._formats.networks.xdsl import read_xdsl

            return read_xdsl(path, content, warnings)
        case Format.XMLBIF:
            from bayrel._formats.networks.xmlbif import read_xmlbif

            return read_xmlbif(path, content, warnings)
        case Format.GALILEO:
            from bayrel._formats.galileo.reading import read_galileo as read
        case Format.BIF:
            from bayrel._formats.networks.bif import read_bif as read
        case Format.NET:
            from bayrel._formats.networks.net import read_net as read
        case Format.DNE:
            from bayrel._formats.networks.dne import read_dne as read
        case _:
            from bayrel._formats.yaml_file import read_yaml

            return read_yaml(decoded(content, path, warnings), str(path), inner_suffix(path) == ".json")
    return read(decoded(content, path, warnings), str(path), warnings)


def with_data_located(document: Any, folder: Path) -> Any:
    """For a document that will be built away from its file."""
    if isinstance(document, dict) and (data := document.get("data")):
        document["data"] = [_located(entry, folder) for entry in (data if is_list(data) else [data])]
    return document


def _located(entry: Any, folder: Path) -> Any:
    if not isinstance(entry, dict):
        return str(folder / str(entry))
    return {key: _located(value, folder) if key == "file" else value for key, value in entry.items()}


def read_model(paths: Sequence[Path]) -> System:
    warnings: list[str] = []
    return system_of(read_alone(paths, warnings), Place(str(paths[0])), warnings)


def system_of(document: Any, place: Place | None, warnings: list[str]) -> System:
    """The files that it names are found from that of `place`."""
    written = _joined(document, place, warnings)
    system = build(written.joined, place)
    data = tuple(
        table._replace(file=str(Path(place.file).parent / table.file)) if place else table for table in system.data
    )
    return replace(system, data=data, warnings=(*warnings, *system.warnings), written=written)
