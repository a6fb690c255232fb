"""Load all the data of an analysis."""

from collections.abc import Sequence
from typing import Any

from bayrel._data.observations import Observations
from bayrel._data.reading import read_sheets
from bayrel._formats.tables import read_each
from bayrel._semantics.system import System


def read_data(system: System, sources: Sequence[Any]) -> Observations:
    """The model's own tables, and these."""
    observations = Observations()
    for sheets in read_each((*system.data, *sources), observations.warnings):
        read_sheets(sheets, system, observations)
    return observations
