"""Draw a machine's histories. Where what is watched is rare, a pilot run learns how hard to force each failure."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Flags, Floats, Ints, int32
from bayrel._dynamics import laws
from bayrel._dynamics.machine import LEAF, Machine
from bayrel._errors import LimitError
from bayrel._native import histories as kernels

# As in _native/histories.pxd.
_FAMILIES = ("exponential", "weibull", "normal", "lognormal", "gamma", "uniform", "fixed")
_STRATA, _LEVELS = 4, 16 * 3
_STOP = np.dtype(
    [
        *((name, float) for name in ("time", "panel_start", "panel_width")),
        *((name, np.int32) for name in ("panel", "bucket", "is_recorded", "keeps_appointments")),
    ]
)
_SLICE, LONGEST = 3e7, 2e9  # cells evaluated between looks at the budget, and in one history
_PILOT, _PILOT_WORK, _MOST_ROUNDS = 256, 5e6, 16
_COMMON = 0.03  # a chance that plain simulation finds well enough


class Stop(NamedTuple):
    """The end of a stretch of time. Failures are forced alike in all stretches of one `bucket`."""

    time: float
    panel_start: float = 0.0
    panel_width: float = 1.0
    panel: int = -1
    bucket: int = 0
    is_recorded: bool = False
    keeps_appointments: bool = True


class Scores(NamedTuple):
    """Means over each set's histories. On a panel, `times` and `moves` are weighted by each power of the position."""

    recorded: Floats  # by set, and by joint outcome alone or with a state of another watched cell
    times: Floats  # by set, panel, outcome and power
    moves: Floats  # by set, panel, the outcomes before and after, cause and power
    jumps: Floats  # by set, the panel that starts at the appointment, and the outcomes before and after
    counts: Floats  # by set, and for each counted leaf its failures and its replacements


class Histories:
    """The first `joint` watched cells are told together. No history may be more work than `longest`."""

    def __init__(
        self,
        machine: Machine,
        joint: int,
        stops: Sequence[Stop],
        random: np.random.Generator,
        tick: Callable[[], None],
        powers: int = 1,
        longest: float = LONGEST,
    ) -> None:
        self._machine, self._joint, self._random, self._tick, self._powers = machine, joint, random, tick, powers
        self._longest = longest
        self._stops = np.array([tuple(each) for each in stops], _STOP)
        self.causes, self._outcomes = causes_of(machine), math.prod(machine.sizes[:joint])
        self._leaves = int32([cell for cell in self.causes if machine.cells[cell].kind == LEAF])
        self._targets = np.zeros((self._stops["bucket"].max() + 1, _LEVELS, _STRATA + 2))
        self._strata = [0 if clock.is_failure else -1 for clock in machine.clocks]
        self._width = len(machine.cells) + 3 * len(machine.clocks) + 30  # the work of one step
        self.work = self._spent = 0.0  # of one history, once a pilot has run; and of the latest run
        self.is_forced, self._commonest = False, np.empty(0, int)

    def last_states(self, parameters: Floats, owners: Ints) -> Ints:
        """The watched cells when they are recorded, in one plain history for each of the `owners`, which are rows."""
        last = np.zeros((len(owners), len(self._machine.watched)), np.int32)
        self._play(parameters, owners, last)
        return last

    def scores(self, parameters: Floats, effort: float, most: int = 10**9) -> tuple[Scores, int]:
        """With the number of histories for each set, which is what the `effort` pays for."""
        if not self.work:
            self._pilot(parameters)
        count = int(np.clip(effort / self.work, 1, most))
        sums, _ = self._play(parameters, np.repeat(np.arange(len(parameters)), count))
        scores = Scores(*(each / count for each in sums))
        if self.is_forced:  # the weights sum to one only on average, and the commonest outcome can bear the gap
            gap = 1 - scores.recorded[:, : self._outcomes].sum(axis=1, keepdims=True)
            scores.recorded[:, self._commonest] = np.maximum(scores.recorded[:, self._commonest] + gap, 0.0)
        return scores, count

    def _pilot(self, parameters: Floats) -> None:
        """Each round sees one failure deeper than the last."""
        self._strata = _strata(self._machine, np.median(parameters, axis=0))
        count, seen = 4, np.zeros(self._targets.shape, bool)
        for round_ in range(-1, _MOST_ROUNDS):
            sums, flows = self._play(parameters, self._random.integers(len(parameters), size=count))
            self.work, recorded = self._spent / count, sums.recorded.sum(axis=0) / count
            if round_ >= 0:
                rarest = self._rarest(recorded)
                if not self.is_forced and (rarest * count > max(5, _COMMON * count) or self._stops["time"][-1] > 1e299):
                    return
                self.is_forced, self._targets = True, _targets(flows / count, rarest, self._targets)
                if (
                    round_ > 1
                    and (rarest or not ((flows > 0) & ~seen).any())
                    and self._is_deep(flows / count, rarest, seen)
                ):
                    break
                seen |= flows > 0
            count = int(np.clip(_PILOT_WORK / self.work, 8, _PILOT))
        tables = np.split(recorded.reshape(-1, self._outcomes), np.cumsum([1, *self._machine.sizes[self._joint :]]))[
            :-1
        ]
        outcome, offsets = int(tables[0].argmax()), np.cumsum([0, *map(len, tables)])
        states = [offset + int(table[:, outcome].argmax()) for offset, table in zip(offsets, tables, strict=False)]
        self._commonest = np.array(states) * self._outcomes + outcome
        self._play(parameters, self._random.integers(len(parameters), size=count))
        self.work = self._spent / count

    @staticmethod
    def _is_deep(flows: Floats, rarest: float, seen: Flags) -> bool:
        """Whether all that is new is too rare to matter."""
        return bool(flows[..., :_STRATA][~seen[..., :_STRATA]].sum() <= 1e-3 * rarest)

    def _rarest(self, recorded: Floats) -> float:
        """Of all watched cells, the least chance of not being in its commonest state."""
        sizes, table = self._machine.sizes, recorded.reshape(-1, self._outcomes)
        joint = table[0].reshape(sizes[: self._joint])
        chances = [np.moveaxis(joint, i, 0).reshape(sizes[i], -1).sum(axis=1) for i in range(self._joint)]
        chances += np.split(table[1:].sum(axis=1), np.cumsum(sizes[self._joint :], dtype=int))[:-1]
        return min(float(np.sort(each)[:-1].sum()) for each in chances)

    def _play(self, parameters: Floats, owners: Ints, last: Ints | None = None) -> tuple[Scores, Floats]:
        machine, size, panels = self._machine, self._outcomes, self._stops["panel"].max() + 1
        shapes = [
            (size * (1 + sum(machine.sizes[self._joint :])),),
            (panels, size, self._powers),
            (panels, size, size, len(self.causes), self._powers),
            (panels, size, size),
            (2 * len(machine.counted),),
        ]
        sets = len(parameters) if last is None else 1
        rows = tuple(np.zeros((sets, max(1, math.prod(shape)))) for shape in shapes)
        cause = {cell: i for i, cell in enumerate(self.causes)}
        clocks = [
            (
                _FAMILIES.index(law.family),
                law.a,
                law.b,
                law.share,
                stratum,
                cause[op[0]],
                op[0] in machine.minimal and op[1] <= 0,
            )
            for (op, law, _, _), stratum in zip(machine.clocks, self._strata, strict=True)
        ]
        fixed = (machine.arrays, int32(clocks).reshape(-1, 7), self._leaves, int32(machine.sizes), self._joint)
        times = self._stops.view(float).reshape(len(self._stops), -1), np.array([*machine.schedules, (0.0, 0.0)])
        limits = (self.work or math.inf) / self._width + 100, _SLICE / self._width, self._longest / self._width
        cases, flows = (np.ascontiguousarray(parameters, float), int32(owners)), np.zeros(self._targets.shape)
        shape = size, len(self.causes), self._powers
        lasts = np.empty((0, 1), np.int32) if last is None else last
        start, self._spent = 0, 0.0
        while start < len(owners):
            self._tick()
            seed = int(self._random.integers(2**62))
            start, steps = kernels.play_out(
                *fixed, *times, self._targets.ravel(), *cases, start, seed, limits, rows, shape, lasts, flows.ravel()
            )
            if start < 0:
                raise LimitError(f"one simulated history has more than {limits[2]:.0e} events")
            self._spent += steps * self._width
        return Scores(
            *(each[:, : math.prod(shape)].reshape(sets, *shape) for each, shape in zip(rows, shapes, strict=True))
        ), flows


def causes_of(machine: Machine) -> list[int]:
    """The cells that have clocks."""
    return sorted({clock.op[0] for clock in machine.clocks})


def _strata(machine: Machine, typical: Floats) -> list[int]:
    """Failure clocks of like rates are forced together, the rarest first, so that none hides behind a commoner one."""
    with np.errstate(all="ignore"):
        medians = [
            laws.age_at(family, typical[a], typical[b], np.array([0.7 / typical[share]]))[0]
            for _, (family, a, b, share), _, _ in machine.clocks
        ]
        logs = -np.log(np.clip(np.nan_to_num(medians, nan=np.inf), 1e-100, 1e100))
    is_failure = np.array([clock.is_failure for clock in machine.clocks], bool)
    known = np.unique(logs[is_failure & (logs > -200)])
    gaps = np.diff(known)
    widest = np.argsort(-gaps)[: min(_STRATA - 1, np.count_nonzero(gaps > math.log(2)))]
    return np.where(is_failure, np.searchsorted(np.sort(known[widest]), logs), -1).tolist()


def _targets(flows: Floats, rarest: float, old: Floats) -> Floats:
    """The weights at which each kind of branch is taken about as often as the busiest. What is common stays plain.

    A branch that goes on keeps the usual weight of its level, so one that comes back from deeper is seldom followed.
    """
    failing, (weights, squares) = flows[..., :_STRATA], np.moveaxis(flows[..., _STRATA:], -1, 0)
    busiest = np.maximum(1.0, failing.max(axis=(1, 2), keepdims=True))
    found = np.zeros(flows.shape)
    found[..., :_STRATA] = np.where(failing >= 1, 1.0, np.maximum(failing, 1e-2 * rarest * (failing > 0)) / busiest)
    found[..., _STRATA] = np.minimum(1.0, squares / np.maximum(weights, 1e-300))
    return np.where(found > 0, found, old)
