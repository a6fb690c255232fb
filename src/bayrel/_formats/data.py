"""Load all the data of an analysis."""

from collections.abc import Sequence
from typing import Any

from bayrel._data.observations import Observations
from bayrel._data.reading import read_sheets
from bayrel._files import PathLike
from bayrel._formats.tables import read_each
from bayrel._semantics.system import System


def read_data(system: System, sources: Sequence[Any]) -> Observations:
    """The model's own tables, and these."""
    observations = Observations()
    tables = [*((table.file, table.time) for table in system.data), *((source, system.time) for source in sources)]
    files: list[PathLike] = []
    for source, time in tables:
        for sheets in read_each([source], observations.warnings, files):
            read_sheets(sheets, system, observations, time)
    return observations
