"""Load a model in any format."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayrel._errors import InputError, Place, listed
from bayrel._formats.packed import inner_suffix
from bayrel._formats.recognition import FLAT, Format, format_of
from bayrel._formats.text import decoded, read_bytes
from bayrel._model.document import Subject, is_list
from bayrel._model.forms import FILE_KEYS, SHORT_KEYS
from bayrel._model.specification import Written
from bayrel._semantics.build import build
from bayrel._semantics.system import System


def read_document(paths: Sequence[Path], warnings: list[str]) -> Any:
    """With all that it includes, and of plain nodes. The paths of its data are relative to the first file."""
    return plain_document(read_alone(paths, warnings), Place(str(paths[0])), warnings)


def plain_document(document: Any, place: Place | None, warnings: list[str]) -> Any:
    joined = _joined(document, place, warnings).joined
    if not _has_short_forms(joined):
        return joined
    from bayrel._model.short_forms.expansion import Expansion
    from bayrel._model.short_forms.outline import Outline

    return Expansion(Outline(joined, Subject("the model", place))).document


def _has_short_forms(document: Any) -> bool:
    if not isinstance(document, Mapping) or not isinstance(nodes := document.get("nodes"), Mapping):
        return False
    entries = (each for each in nodes.values() if isinstance(each, dict))
    return "templates" in document or any(not each.keys().isdisjoint(SHORT_KEYS) for each in entries)


def _joined(document: Any, place: Place | None, warnings: list[str]) -> Written:
    if not isinstance(document, Mapping) or document.keys().isdisjoint(FILE_KEYS):
        return Written(document, None, 0)
    from bayrel._formats.including import join_files

    return join_files(document, place, read_alone, warnings)


def read_alone(paths: Sequence[Path], warnings: list[str], outside: Collection[str] = ()) -> Any:
    """The gates of flat files may name the nodes `outside`, of the model that includes them."""
    if all(inner_suffix(each) in Format.TABLES.value for each in paths) and _are_parts_lists(paths):
        return {"parts": [os.path.relpath(each, paths[0].parent) for each in paths]}
    if inner_suffix(paths[0]) in (*Format.TABLES.value, *Format.SAPHIRE.value):
        return _read_flat(paths, warnings, outside)
    for each in paths:
        if inner_suffix(each) == ".posterior":
            raise InputError('this is a saved posterior, which "bayrel show" opens', Place(str(each)))
    for path in paths:
        # The Open-PSA reader opens its own files, and a pipe can be read only once.
        if inner_suffix(path) in (".xml", ".opsa") and not path.is_file():
            continue
        content = read_bytes(path)
        if (kind := format_of(path, content)) in FLAT and path == paths[0]:
            return _read_flat(paths, warnings, outside)
        if table := next((each for each in paths if inner_suffix(each) in Format.TABLES.value), None):
            raise InputError(
                "this is a data table; name the model first, and the table after --data", Place(str(table))
            )
        if kind is not Format.OPEN_PSA:
            if paths[1:]:
                raise InputError(
                    "only Open-PSA, gate tables, SAPHIRE and FTAP can be split over several files", Place(str(path))
                )
            return _read_one(kind, path, content, warnings)
    from bayrel._formats.openpsa.reading import read_openpsa

    return read_openpsa(paths, warnings)


def _are_parts_lists(paths: Sequence[Path]) -> bool:
    """An event table looks like one too, until there are gates."""
    from bayrel._formats.flat.gate_tables import has_gates
    from bayrel._formats.parts_lists import is_parts_list
    from bayrel._formats.tables import read_table

    return all(not has_gates(each) and is_parts_list(read_table(each, [])) for each in paths)


def _read_flat(paths: Sequence[Path], warnings: list[str], outside: Collection[str]) -> Any:
    from bayrel._formats.flat.reading import read_flat

    return read_flat(paths, warnings, outside)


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


def systems_of(document: Any, place: Place | None, warnings: list[str]) -> tuple[Callable[[], System], System | None]:
    """What builds the whole model, and any pooled form of it. The files that it names are found from `place`."""
    written = _joined(document, place, warnings)

    def located(system: System) -> System:
        folder = Path(place.file).parent if place else None
        data = tuple(table._replace(file=str(folder / table.file)) if folder else table for table in system.data)
        notes = [*warnings, *system.warnings]
        if (
            written.own
            and not (document.get("nodes") or document.get("top") or document.get("include"))
            and system.tops[1:]
        ):
            notes.append(
                f"{listed(system.tops)} have no parent, so each is a system. For a series, give them one parent"
            )
        return replace(system, data=data, warnings=tuple(notes), written=written)

    if not _has_short_forms(written.joined):
        return lambda: located(build(written.joined, place)), None
    from bayrel._model.short_forms.expansion import Expansion
    from bayrel._model.short_forms.outline import Outline
    from bayrel._semantics.pooling import pooled_system

    outline = Outline(written.joined, Subject("the model", place))
    pooled = pooled_system(outline, place)
    return lambda: located(build(Expansion(outline).document, place)), pooled and located(pooled)
