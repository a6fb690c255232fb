"""Save a model in the format that a file's extension names, and warn of what differs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayrel._data.observations import Seen
from bayrel._errors import InputError, Place
from bayrel._files import PathLike, check_writable, replacing
from bayrel._formats.losses import Losses, Writer
from bayrel._formats.model_text import as_json, as_yaml
from bayrel._inference.study import Study
from bayrel._model.data_files import ColumnMap, DataFile
from bayrel._model.forms import FILE_KEYS


def write_model(study: Study, path: Path, time: float | None, more_data: Sequence[Any], mapping: ColumnMap) -> None:
    suffix = path.suffix.lower()
    check_writable(path)
    content: str | bytes
    if suffix in (".yaml", ".yml", ".json"):  # the document itself, which holds every feature
        content = (as_json if suffix == ".json" else as_yaml)(_document(study, path.parent, time, more_data, mapping))
    elif writer := writers().get(suffix):
        losses = Losses(study, time, writer.held)
        content = writer.write(study, time, losses)
        for warning in losses.warnings():
            study.run.warn(warning)
    else:
        raise InputError("name the file .yaml, .json, .xml, .dft, .bif, .xdsl, .net or .xmlbif", Place(str(path)))
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def writers() -> dict[str, Writer]:
    """By extension. They are imported late, since a model file needs none of them."""
    from bayrel._formats.galileo.writing import GALILEO
    from bayrel._formats.networks.writing import BIF, NET, XDSL, XMLBIF
    from bayrel._formats.openpsa.writing import OPEN_PSA

    networks = {".xdsl": XDSL, ".bif": BIF, ".net": NET, ".xmlbif": XMLBIF, ".bifxml": XMLBIF}
    return {".xml": OPEN_PSA, ".opsa": OPEN_PSA, ".dft": GALILEO, **networks}


def _document(
    study: Study, folder: Path, time: float | None, more_data: Sequence[Any], mapping: ColumnMap
) -> dict[str, Any]:
    system = study.system
    more = [
        DataFile(os.fspath(each), system.time, mapping) for each in more_data if isinstance(each, str | os.PathLike)
    ]
    if len(more) < len(more_data):
        study.run.warn("a model file names only tables that are files, so the data frame was left out")
    # Under a new mission time, rows that give no time keep the one that they had.
    can_be_undated = system.ageing and any(isinstance(row, Seen) for row in study.belief.observations.counts)
    entries: dict[tuple[str, str | None], Any] = {}
    document, tables = system.document, system.data
    if written := system.written:
        document = written.joined
        # Included tables could not be given their old time, so then all is written as one file.
        if written.own and not (can_be_undated and time != system.time and tables[written.own_tables :]):
            files = {
                key: [_relative(each, folder) for each in written.own[key]] for key in FILE_KEYS if key in written.own
            }
            document, tables = {**written.own, **files}, tables[: written.own_tables]
            named = {(os.path.realpath(each.file), each.mapping.node) for each in system.data}
            more = [each for each in more if (os.path.realpath(each.file), each.mapping.node) not in named]
    for table in (*tables, *more):
        moved = table._replace(file=_relative(table.file, folder))
        entries.setdefault(
            (os.path.realpath(table.file), table.mapping.node), moved.entry(time if can_be_undated else system.time)
        )
    document = {**document, "data": list(entries.values())}
    if system.time_unit and not document.get("time_unit"):  # it may have come from a time that is now written bare
        document = {"time_unit": None, **document} | {"time_unit": system.time_unit}
    return document if time == system.time else document | {"time": time}


def _relative(file: PathLike, folder: Path) -> str:
    try:
        return Path(os.path.relpath(Path(file).parent.resolve() / Path(file).name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return os.path.abspath(file)
