"""The entries of `data:`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayrel._model.document import Subject, place_of
from bayrel._model.forms import DATA_KEYS


class DataFile(NamedTuple):
    file: str
    time: float | None  # of the rows that give none

    def entry(self, mission_time: float | None) -> str | dict[str, Any]:
        """As a model with this mission time writes it."""
        return self.file if self.time == mission_time else {"file": self.file, "time": self.time}


def read_data_file(written: Any, model: Subject, mission_time: float | None) -> DataFile:
    if not isinstance(written, Mapping):
        return DataFile(model.name(written, "a data file"), mission_time)
    subject = Subject('an entry of "data"', place_of(written, model))
    subject.allow(written, DATA_KEYS)
    file = subject.name(subject.need(written, "file"), '"file"')
    return DataFile(file, read_time(written, subject) if "time" in written else mission_time)


def read_time(fields: Mapping[str, Any], subject: Subject) -> float | None:
    time = None if fields.get("time") is None else subject.number(fields["time"], '"time"')
    if time is not None and time < 0:
        raise subject.error(': "time" cannot be negative', fields["time"])
    return time
