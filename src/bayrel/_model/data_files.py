"""The entries of `data:`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayrel._model.document import Subject, is_list, place_of
from bayrel._model.forms import DATA_KEYS
from bayrel._model.units import Units, read_quantity


class ColumnMap(NamedTuple):
    """What the user says of a table that is not under our headings."""

    node: str | None = None  # of every row
    columns: tuple[tuple[str, str], ...] = ()  # our heading with the table's, which is "" if it has no such column
    failed: tuple[str, ...] = ()  # what the status column says for a failure

    def entry(self) -> dict[str, Any]:
        failed = self.failed[0] if len(self.failed) == 1 else list(self.failed)
        keys = {"node": self.node, "columns": dict(self.columns), "failed": failed}
        return {key: value for key, value in keys.items() if value}


class DataFile(NamedTuple):
    file: str
    time: float | None  # of the rows that give none
    mapping: ColumnMap = ColumnMap()

    def entry(self, mission_time: float | None) -> str | dict[str, Any]:
        """As a model with this mission time writes it."""
        keys = ({} if self.time == mission_time else {"time": self.time}) | self.mapping.entry()
        return {"file": self.file, **keys} if keys else self.file


def read_data_file(written: Any, model: Subject, mission_time: float | None, units: Units) -> DataFile:
    if not isinstance(written, Mapping):
        return DataFile(model.name(written, "a data file"), mission_time)
    subject = Subject('an entry of "data"', place_of(written, model))
    subject.allow(written, DATA_KEYS)
    file = subject.name(subject.need(written, "file"), '"file"')
    time = read_time(written, subject, units) if "time" in written else mission_time
    return DataFile(file, time, read_column_map(written, subject))


def read_column_map(fields: Mapping[str, Any], subject: Subject) -> ColumnMap:
    node, columns, failed = (fields.get(key) for key in ("node", "columns", "failed"))
    pairs = (
        (
            subject.name(ours, "a heading").strip(),
            "" if own in (None, "") else subject.name(own, f'the column "{ours}"'),
        )
        for ours, own in ({} if columns is None else subject.mapping(columns, '"columns"')).items()
    )
    codes = [] if failed is None else subject.items(failed, '"failed"') if is_list(failed) else [failed]
    return ColumnMap(
        None if node is None else subject.name(node, '"node"'),
        tuple(pairs),
        tuple(subject.name(str(code) if isinstance(code, bool) else code, '"failed"') for code in codes),
    )


def read_time(fields: Mapping[str, Any], subject: Subject, units: Units) -> float | None:
    time = None if fields.get("time") is None else read_quantity(fields["time"], 1, units, subject, '"time"')
    if time is not None and time < 0:
        raise subject.error(': "time" cannot be negative', fields["time"])
    return time
