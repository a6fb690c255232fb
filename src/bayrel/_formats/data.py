"""Load all the data of an analysis."""

import os
from collections.abc import Sequence
from typing import Any

from bayrel._data.histories import Histories
from bayrel._data.observations import Observations
from bayrel._data.reading import read_sheets
from bayrel._files import PathLike
from bayrel._formats.tables import read_each
from bayrel._model.data_files import ColumnMap
from bayrel._semantics.system import System


def read_data(system: System, sources: Sequence[Any], mapping: ColumnMap) -> Observations:
    """The model's own tables, and these, which the `mapping` is for."""
    observations = Observations()
    histories = Histories(system, observations)
    # One file may hold several nodes' data, each entry mapping its own columns.
    files: dict[str, list[PathLike]] = {}
    every: list[PathLike] = []
    for source, time, own in [*system.data, *((source, system.time, mapping) for source in sources)]:
        is_file = isinstance(source, str | os.PathLike)
        read = files.setdefault(own.node, []) if own.node else every
        for sheets in read_each([source], observations.warnings, read):
            read_sheets(sheets, system, observations, time, own, histories)
        if is_file and own.node:
            every.append(source)
    histories.finish()
    return observations
