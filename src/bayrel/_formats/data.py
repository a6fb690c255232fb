"""Load all the data of an analysis."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayrel._data.observations import Observations
from bayrel._data.reading import read_sheets
from bayrel._formats.tables import read_table
from bayrel._model.system import System


def read_data(system: System, sources: Sequence[Any]) -> Observations:
    """The model's own tables, and these."""
    observations = Observations()
    files = set()
    for source in (*system.data, *sources):
        if isinstance(source, str | os.PathLike):
            source = Path(source)
            if (file := os.path.realpath(source)) in files:
                observations.warnings.append(f"{source} is named twice; its rows count once")
                continue
            files.add(file)
        read_sheets(read_table(source, observations.warnings), system, observations)
    return observations
