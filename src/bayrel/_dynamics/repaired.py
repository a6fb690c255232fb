"""One unit that is repaired whenever it fails, and perhaps replaced at an age: an alternating renewal process.

The units that start at known times are integrated directly. For the others, each law is spread over a lattice so that
its mean is kept, and the renewal equation is then a division of power series. Its error falls with the step's square,
so where the curves are smooth, Richardson's extrapolation from two lattices spares the finest ones.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics import laws
from bayrel._dynamics.durations import Duration
from bayrel._values.formulas import SAME_INSTANT

_FIRST_POINTS, _MOST_EXTRAPOLATED, _CYCLES = 2**9, 2**15, 30
_STENCIL, _SPARE = 6, 24  # points: of an interpolation, and beyond the end
_LAGRANGE = np.linalg.inv(np.vander(np.arange(_STENCIL, dtype=float), increasing=True))


class Repaired:
    """Its rows are the chance that it is down, and its failure frequency."""

    def __init__(self, life: Duration, repair: Duration, limit: float) -> None:
        self._life, self._repair, self._limit = life, repair, limit
        self._lasting = float(life.lasts(limit)) if limit < math.inf else 0.0
        failing = float(life.between(np.zeros(1), np.array([min(limit, 1e300)]))[0])
        down = failing * float(repair.limited_mean(math.inf))
        self._cycle = cycle = max(float(life.limited_mean(limit)) + down, 1e-300)
        self.long_run, self.replacements = np.array([down, failing]) / cycle, self._lasting / cycle
        self.gap = 0.0
        self._rest: Callable[[Floats], Floats] = lambda ages: np.zeros((2, len(ages)))  # the rows of the later units
        self._end = 0.0

    def solve(self, end: float, wanted: float, most: int, tick: Callable[[], None]) -> None:
        """For all times up to `end`. The lattice stops where the curves have settled."""
        self._end = min(end, _CYCLES * self._cycle)
        while self._end > 0:
            self._refine(wanted, most, tick)
            late = self._end * np.linspace(0.8, 1, 16)
            unsettled = laws.relative_gaps(self.at(late, 3), self.long_run[:, None]).max() if self._end < end else 0.0
            if unsettled <= max(wanted, 3 * self.gap):
                self.gap = max(self.gap, float(unsettled))
                return
            self._end = min(end, 8 * self._end)

    def at(self, ages: Floats, level: int) -> Floats:
        end = max(self._end, laws.ONSET)
        within = np.minimum(ages, end)
        rows = self._first_units(within, level) + self._rest(within)
        return np.where(ages > end * (1 + 1e-9), self.long_run[:, None], rows)

    def _first_units(self, ages: Floats, level: int) -> Floats:
        """The first unit, and those that follow it while none has failed."""
        life, repair, limit = self._life, self._repair, min(self._limit, 1e300)
        counts, rows = np.floor(ages * (1 + SAME_INSTANT) / limit), np.zeros((2, len(ages)))
        rows[1] = self._lasting**counts * life.density(np.maximum(ages - counts * limit, 0.0))
        for back in range(int(min(counts.max(), 1 + repair.longest / limit)) + 1):
            own = np.flatnonzero(counts >= back)
            since = np.maximum(ages[own] - (counts[own] - back) * limit, 0.0)
            reach = np.minimum(since, limit)
            left, weights = repair.ends(since, level, since - reach)
            down = repair.lasts(since) * life.between(0 * reach, reach) + (
                weights * life.between(left, reach[:, None])
            ).sum(axis=1)
            rows[0, own] += self._lasting ** (counts[own] - back) * down
        return rows

    def _refine(self, wanted: float, most: int, tick: Callable[[], None]) -> None:
        step = self._end / _FIRST_POINTS
        if self._limit < self._end:
            step = max(self._limit / max(4, math.ceil(self._limit / step)), 2 * self._end / most)
        probes = self._end * (np.arange(1, 65) - 0.5 / math.e) / 64
        first, fine = self._first_units(probes, 3), self._lattice(step)
        smooth = None
        while True:
            tick()
            step, coarse, rougher = step / 2, fine, smooth
            fine = self._lattice(step)
            self._rest = partial(_linear, *fine)
            new, old = (first + _linear(*each, probes) for each in (fine, coarse))
            scale = np.maximum(new.max(axis=1, keepdims=True), 1e-300)
            self.gap = float((np.abs(new - old) / scale).max())
            smooth = self._extrapolated(2 * step, coarse[1], fine[1])
            if smooth and rougher:  # judged at every point, since one kink would spoil it
                ages = coarse[0][coarse[0] <= self._end]
                if (gap := float((np.abs(smooth(ages) - rougher(ages)) / scale).max())) < wanted:
                    self._rest, self.gap = smooth, gap
            # Only the extrapolation is right at a kink, so it gets its turn.
            is_waiting = smooth and not rougher and self._limit <= self._end
            if (self.gap < wanted and not is_waiting) or 2 * self._end / step > most:
                return

    def _extrapolated(self, step: float, coarse: Floats, fine: Floats) -> Callable[[Floats], Floats] | None:
        """The curves have kinks at multiples of the age limit, so no polynomial passes those or the points beside."""
        count = min(coarse.shape[1], (fine.shape[1] + 1) // 2)
        period = min(self._limit / step, 2.0 * count)
        if count > _MOST_EXTRAPOLATED or period < 2 * _STENCIL:
            return None
        rows, offsets = (4 * fine[:, : 2 * count : 2] - coarse[:, :count]) / 3, np.arange(_STENCIL)

        def at(ages: Floats) -> Floats:
            places = ages / step
            piece = np.floor(places / period)
            low, high = np.round(piece * period) + 2 * (piece > 0), np.round((piece + 1) * period) - 2
            start = np.clip(np.floor(places) - 2, low, np.minimum(high + 1, count) - _STENCIL).astype(int)
            weights = np.vander(places - start, _STENCIL, True) @ _LAGRANGE
            return np.maximum((rows[:, start[:, None] + offsets] * weights).sum(axis=2), 0.0) * (ages > 0)

        return at

    def _lattice(self, step: float) -> tuple[Floats, Floats]:
        """The later units' rows at each point."""
        times = step * np.arange(math.ceil(self._end / step) + _SPARE)
        replaced = np.zeros(len(times) - 1)
        if self._limit < times[-1]:
            replaced = self._lasting * np.maximum(0.0, 1 - np.abs(times[:-1] - self._limit) / step)
        failing = (
            -np.diff(np.diff(self._life.limited_mean(np.minimum(times, self._limit))) / step, prepend=1.0) - replaced
        )
        lasting = np.diff(self._repair.limited_mean(times)) / step
        points, _, weights, _ = laws.tanh_sinh(3)
        down = (lasting + np.append(0.0, lasting[:-1])) / 2  # the chance of being under repair, about each point
        first = weights @ self._repair.limited_mean(step * points) / step
        down[:2] = first, lasting[0] - first + lasting[1] / 2
        cycle = _product(failing, -np.diff(lasting, prepend=1.0)) + replaced
        starts = _renewals(cycle) - _chained(replaced)
        frequency = _product(starts, failing) / step
        rows = np.maximum([_product(frequency, down) * step, frequency], 0.0)
        rows[:, 0] = 0.0
        return times[:-1], rows


def _linear(times: Floats, rows: Floats, ages: Floats) -> Floats:
    return np.array([np.interp(ages, times, row) for row in rows])


def _product(a: Floats, b: Floats) -> Floats:
    """Of two power series, to as many terms as the first has."""
    unit = 1 << max(0, (len(a) + len(b)).bit_length() - 4)
    size = unit * next(each for each in (8, 9, 10, 12, 16) if each * unit >= len(a) + len(b) - 1)  # quick to transform
    return np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b, size), size)[: len(a)]


def _chained(replaced: Floats) -> Floats:
    """The renewals by age alone. With the limit on the lattice, they are a geometric series."""
    found, at = np.zeros(len(replaced)), int(replaced.argmax())
    if replaced.sum() > replaced[at] * (1 + 1e-9) or (replaced.any() and not at):
        return _renewals(replaced)
    steps = found[:: at or len(found)]
    steps[:] = replaced[at] ** np.arange(len(steps))
    return found


def _renewals(cycle: Floats) -> Floats:
    """1 / (1 - cycle), by Newton's iteration."""
    series = np.append(1 - cycle[0], -cycle[1:])
    found = np.array([1 / max(series[0], 1e-300)])
    while len(found) < len(series):
        excess = _product(series[: 2 * len(found)], found)[len(found) :]
        found = np.append(found, -_product(excess, found))
    return found
