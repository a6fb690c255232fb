"""One row of lifetimes, and a sample of them as arrays."""

from typing import NamedTuple

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._data.columns import Columns
from bayrel._data.sheet import Row, Table, is_missing


def watched(table: Table, columns: Columns, row: Row, failed: bool) -> tuple[float, float | None, float | None]:
    """A row's `time`, `after` and `entry`."""
    roles, time = columns.roles, columns.time(row, "time")
    after, entry = (
        columns.time(row, role) if role in roles and not is_missing(row.cells[roles[role]]) else None
        for role in ("after", "entry")
    )
    if after is not None and not failed and after not in (0, time):
        raise table.error(row, roles["after"], "goes only with a failure")
    if after is not None and after > time:
        raise table.error(row, roles["after"], f"must be less than the time, {time:g}, or equal to it")
    if entry is not None and entry > time:
        raise table.error(row, roles["entry"], "is later than the row's time")
    if after is not None and entry is not None:
        after = max(after, entry)  # it was working when watching began
    # An entry at age zero says nothing: the unit may have been dead on arrival.
    return time, None if after == time or not failed else after, entry or None


class Sample(NamedTuple):
    """`after` is nan but for a failure in an interval. `mode` numbers a failure's among the `modes`."""

    time: Floats
    failed: Flags
    after: Floats
    entry: Floats
    count: Floats  # type: ignore[assignment]
    mode: Ints
    modes: tuple[str, ...] = ()

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def suspensions(self) -> int:
        return int(self.count[~self.failed].sum())

    @property
    def exposure(self) -> float:
        return float(np.sum(self.count * (self.time - self.entry)))

    @property
    def shows_spread(self) -> bool:
        """Whether some unit is known to have outlived another. If not, all lives could be equal."""
        worked = np.where(np.isnan(self.after), self.time, self.after)
        return bool(self.failed.any() and worked.max() > self.time[self.failed].min())

    def where(self, kept: Flags) -> "Sample":
        time, after, entry, count = (each[kept] for each in (self.time, self.after, self.entry, self.count))
        return Sample(time, self.failed[kept], after, entry, count, self.mode[kept], self.modes)

    def of_mode(self, mode: int) -> "Sample":
        """Another mode's failure is a suspension. If it lies in an interval, it is taken at the middle."""
        own = self.failed & (self.mode == mode)
        time = np.where(own | np.isnan(self.after), self.time, (self.after + self.time) / 2)
        return self._replace(time=time, failed=own, after=np.where(own, self.after, np.nan), modes=())
