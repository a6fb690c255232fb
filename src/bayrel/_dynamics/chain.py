"""Solve a machine whose rates are constant as a Markov chain, with jumps at its appointments."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._dynamics.solving import FOREVER, ModuleSolver, Setting, common_period, counts_until
from bayrel._dynamics.states import CHANCE, EVENT, SOURCE, SPEED, TARGET, StateSpace
from bayrel._errors import Place
from bayrel._native import chain as kernels
from bayrel._values.formulas import SAME_INSTANT

_SMALL, _MOST_DENSE = 24, 1500  # states
_SLICE, _MOST_WORK = 2e8, 3e9  # operations between looks at the budget, and before a stiff solver takes over
_CHUNK, _RUN = 2**22, 2**15  # numbers, and appointments, held at once
_ONE_CALL = 1e5  # operations that take as long as a call from Python
_ROUNDING = 1e-15  # of a time, relative
_STOP = np.dtype([("span", float), ("appointment", np.int32), ("way", np.int32)])  # as in _native/chain.pxd
_BY_SERIES, _BY_SQUARING, _BY_LADDER = -1, -2, -3
_RUNGS_BELOW_ONE = 6  # as in _native/chain.py


class Chain(ModuleSolver):
    method = "Markov chain"

    def __init__(self, space: StateSpace, name: str, place: Place | None, setting: Setting) -> None:
        super().__init__(space.outcomes, name, place, setting)
        machine, self._space = space.machine, space
        self._edges = space.timed[space.timed[:, SOURCE] != space.timed[:, TARGET]]
        # Many clocks lead to the same state, such as that of failure, so their edges are joined.
        pairs = self._edges[:, SOURCE].astype(np.int64) * len(space) + self._edges[:, TARGET]
        pairs, self._joined = np.unique(pairs, return_inverse=True)
        self._sources, self._targets = int32(pairs // len(space)), int32(pairs % len(space))
        self._laws = np.array([(clock.law.a, clock.law.share) for clock in machine.clocks], int).reshape(-1, 2)
        jumps = [(each.schedule, space.appointed(number)) for number, each in enumerate(machine.appointments)]
        jumps = [(schedule, edges) for schedule, edges in jumps if (edges[:, SOURCE] != edges[:, TARGET]).any()]
        self._schedules = [schedule for schedule, _ in jumps]
        jumping = np.concatenate([space.edges[:0], *(edges for _, edges in jumps)])
        self._jumps, self._jump_chances = int32(jumping[:, [SOURCE, TARGET]]), jumping[:, CHANCE]
        self._first_jumps = int32(np.cumsum([0, *(len(edges) for _, edges in jumps)]))
        self._period = common_period(self._schedules) if len(space) <= _MOST_DENSE else None
        self._one_jump = len(pairs) + 3 * len(space)  # operations
        self._parameters: Floats = np.empty(0)
        self.cost = 15 * (len(self._edges) + len(space)) * (1 + 20 * len(self._schedules))

    def solve(self, parameters: Floats, times: Floats, start: Floats | None = None) -> Floats:
        """`start` has other chances for the states at time 0."""
        found, times = np.zeros((len(parameters), len(times), self.size)), np.ascontiguousarray(times, float)
        size = len(self._space)
        step = max(1, _CHUNK // (len(self._edges) + size * (size if self._period else 1)))
        for low in range(0, len(parameters), step):
            self._prepare(np.maximum(parameters[low : low + step], 0.0))
            self._solve(times, found[low : low + step], None if start is None else start[low : low + step])
        return found

    def carried(self, parameters: Floats, vectors: Floats, end: float) -> Floats:
        """From time 0, in place. There may be several vectors for each set of parameters."""
        self._prepare(np.maximum(parameters, 0.0))
        return self._stepped(vectors, -1.0, end)

    def fastest(self, parameters: Floats) -> float:
        """The highest rate at which any state is left."""
        self._prepare(np.maximum(parameters, 0.0))
        return self._fastest

    def _prepare(self, parameters: Floats) -> None:
        """What is found for these parameters is kept, since an integral over time asks again and again."""
        if np.array_equal(parameters, self._parameters):
            return
        space, edges, products = self._space, self._edges, self._space.products(parameters)
        self._clock_rates = rates = parameters[:, self._laws].prod(axis=2)
        flows = rates[:, edges[:, EVENT]] * products[:, edges[:, SPEED]] * products[:, edges[:, CHANCE]]
        self._rates = summed(flows[:, None], self._joined, len(self._sources))[:, 0]
        self._chances = np.ascontiguousarray(products[:, self._jump_chances])
        self._fastest = float(np.bincount(self._sources, self._rates.max(axis=0), 1).max())
        self._start = summed(products[:, None, space.starts[:, CHANCE]], space.starts[:, TARGET], len(space))
        self._powers: list[Floats] = []
        self._kept, self._kept_spans = np.empty((0, len(parameters), len(space), len(space))), np.empty(0)
        self._trail, self._known, self._trail_end = np.empty((0, self.size)), 0, self._start[0, 0].copy()
        self._parameters = parameters

    def _solve(self, times: Floats, found: Floats, start: Floats | None) -> None:
        parameters, finite = self._parameters, int(np.searchsorted(times, FOREVER))
        vectors, now = (self._start if start is None else start).copy(), -1.0
        if finite and not (start is None and self._mixed(times[:finite], found[0, :finite])):
            for first, stop in pairwise(self._runs(times[:finite])):
                if self._period:
                    vectors, now = self._carried(vectors, now, float(times[first])), float(times[first])
                self._follow(vectors, now, times[first:stop], found, first)
                now = float(times[stop - 1])
        if finite < len(times):
            last = max((each.first for each in self._schedules if each.interval == math.inf), default=now)
            if last > now:
                vectors = self._carried(vectors, now, last)
            for case, own in enumerate(parameters):
                found[case, finite:] = self._space.limit(own, self._clock_rates[case], vectors[case, 0])

    def _mixed(self, times: Floats, found: Floats) -> bool:
        """Without appointments, one pass serves for all times, now and later. Returns whether that paid."""
        jumps = self._fastest * float(times[-1])
        if self._schedules or len(self._rates) > 1 or len(self._space) <= _SMALL or not 0 < jumps < math.inf:
            return False
        length = math.ceil(jumps + 38 * math.sqrt(jumps) + 500)  # the Poisson tail beyond is below 1e-300
        work = (jumps - self._known) * self._one_jump + len(times) * self.size * 20 * math.sqrt(jumps)
        if work > min(_SLICE / 4, len(times) * float(self._costs(jumps, 1)[1])) or length * self.size > _CHUNK / 8:
            return False
        self._tick()
        if length > len(self._trail):
            self._trail = np.concatenate([self._trail, np.empty((length - len(self._trail), self.size))])
        chain = self._sources, self._targets, self._rates[0], self._space.outcome_of
        self._known = kernels.mix(*chain, self._trail_end, self._trail, self._known, times, found)
        return True

    def _runs(self, times: Floats) -> list[int]:
        """Where each run of times begins, and the end. A run skips no periods, and holds few enough appointments."""
        if not self._schedules or len(times) == 1:
            return [0, len(times)]
        counts = sum(counts_until(schedule, times) for schedule in self._schedules)
        begins = (np.diff(counts // _RUN) > 0) | (np.diff(times) > 2 * (self._period or math.inf))
        return [0, *(1 + np.flatnonzero(begins)).tolist(), len(times)]

    def _carried(self, vectors: Floats, now: float, end: float) -> Floats:
        """Whole periods of the schedule are passed by powers of one matrix."""
        period, size = self._period, len(self._space)
        if period:
            anchor = max(schedule.first for schedule in self._schedules)
            first, last = max(0, math.ceil((now - anchor) / period)), math.floor((end - anchor) / period)
            if last - first > (2 if self._powers else 2 + size):
                vectors = self._stepped(vectors, now, anchor + first * period)
                if not self._powers:
                    self._powers.append(
                        self._stepped(np.tile(np.eye(size), (len(vectors), 1, 1)), anchor, anchor + period)
                    )
                for bit in range((last - first).bit_length()):
                    if bit == len(self._powers):
                        self._tick()
                        self._powers.append(self._powers[-1].copy())
                        kernels.square(self._powers[-1])
                    vectors = vectors @ self._powers[bit] if (last - first) >> bit & 1 else vectors
                return self._stepped(vectors, anchor, max(anchor, end - last * period), SAME_INSTANT * end)
        return self._stepped(vectors, now, end)

    def _stepped(self, vectors: Floats, now: float, end: float, slack: float = 0.0) -> Floats:
        """In place. Appointments up to `slack` after the end count too."""
        self._follow(vectors, now, np.array([end]), np.zeros((len(vectors), 1, self.size)), 0, slack)
        return vectors

    def _follow(self, vectors: Floats, now: float, ends: Floats, found: Floats, first: int, slack: float = 0.0) -> None:
        """Carry the vectors to each of the `ends`, and add the outcomes then to `found`, from its time `first` on."""
        times, numbers = ends, np.full(len(ends), -1)
        if self._schedules:
            times, numbers = self._stops(self._schedules, now, ends + slack)
            times[numbers < 0] = ends
            # An end within rounding of the appointment before it is that instant.
            appointed = np.maximum.accumulate(np.where(numbers < 0, max(now, 0.0), times))
            is_then = (numbers < 0) & (times - appointed <= np.maximum(slack, SAME_INSTANT * times))
            times = np.maximum.accumulate(np.where(is_then, appointed, times))
        stops = np.empty(len(times), _STOP)
        stops["appointment"], spans = numbers, stops["span"]
        spans[0], spans[1:] = max(0.0, times[0] - max(now, 0.0)), times[1:] - times[:-1]
        by_series, by_squaring = self._costs(self._fastest * spans, vectors.shape[1])
        stops["way"] = np.where(by_squaring < by_series, _BY_SQUARING, _BY_SERIES)
        costs = np.fmax(np.minimum(by_series, by_squaring), 0.0)
        if len(vectors) > 1 and len(stops) > 2 and self._climbed(vectors, stops, costs, found, first):
            return
        if self._schedules and len(self._space) <= _MOST_DENSE:
            by_matrix = vectors.shape[1] * len(self._space) ** 2 / 6
            kept = self._kept_for(spans, _ROUNDING * times, np.where(spans > 0, costs - by_matrix, 0.0))
            stops["way"][kept >= 0], costs[kept >= 0] = kept[kept >= 0], by_matrix
        is_long = (costs > _SLICE / max(4, len(vectors))) & (stops["way"] < 0)
        begins = is_long[1:] | (np.diff(np.cumsum(np.where(is_long, 0.0, costs)) * len(vectors) // _SLICE) > 0)
        chain, jumps = (self._sources, self._targets, self._rates), (self._jumps, self._first_jumps, self._chances)
        for low, high in pairwise([0, *(1 + np.flatnonzero(begins)).tolist(), len(stops)]):
            self._tick()
            if is_long[low]:
                self._advance(vectors, float(spans[low]))
                spans[low] = 0.0
            kernels.follow(*chain, stops[low:high], self._kept, *jumps, self._space.outcome_of, vectors, found, first)
            first += int(np.count_nonzero(numbers[low:high] < 0))

    def _climbed(self, vectors: Floats, stops: Any, costs: Floats, found: Floats, first: int) -> bool:
        """Many unlike spans share a ladder of matrices for doubling times. Returns whether that paid."""
        size, longest = len(self._space), self._fastest * float(stops["span"].max())
        if not 1 < longest < 1e15 or size > _MOST_DENSE / 5:
            return False
        rungs = math.ceil(math.log2(longest)) + _RUNGS_BELOW_ONE + 1
        each = vectors.shape[1] * (10 * self._one_jump + rungs * size**2 / 12)
        work = 10 * self._one_jump * size + rungs * size**3 / 6 + len(stops) * each
        unlike = np.unique(stops["span"].astype(np.float32), return_index=True)[1]
        if not work < min(_SLICE, costs[unlike].sum()):
            return False
        stops["way"], step = _BY_LADDER, int(_SLICE / work)
        for cases in (slice(low, low + step) for low in range(0, len(vectors), step)):
            self._tick()
            chain = self._sources, self._targets, self._rates[cases]
            jumps = self._jumps, self._first_jumps, self._chances[cases]
            own = vectors[cases], found[cases]
            kernels.follow(*chain, stops, self._kept, *jumps, self._space.outcome_of, *own, first, rungs)
        return True

    def _kept_for(self, spans: Floats, tolerances: Floats, savings: Floats) -> Ints:
        """The number of a matrix for each span, or -1. Schedules bring the same few spans again and again."""
        size, cases = len(self._space), len(self._rates)
        numbers, left = np.full(len(spans), -1), np.flatnonzero(savings > 0)
        if len(self._kept_spans):
            order = np.argsort(self._kept_spans)
            ranks = np.searchsorted(self._kept_spans[order], spans[left] - tolerances[left])
            nearest = order[np.minimum(ranks, len(order) - 1)]
            is_kept = np.abs(self._kept_spans[nearest] - spans[left]) <= tolerances[left]
            numbers[left[is_kept]], left = nearest[is_kept], left[~is_kept]
        room = _CHUNK // (cases * size**2) - len(self._kept)
        if len(left) < 2 or not room:
            return numbers
        left = left[np.argsort(spans[left])]
        firsts = np.flatnonzero(np.diff(spans[left], prepend=-math.inf) > tolerances[left])
        earliest = np.minimum.reduceat(left, firsts)  # its span is the least rounded
        gains = np.add.reduceat(savings[left], firsts) - np.minimum(*self._costs(self._fastest * spans[earliest], size))
        matrices: list[tuple[float, Floats]] = []
        for group in np.argsort(-gains)[: min(room, np.count_nonzero(gains > _ONE_CALL))]:
            span = float(spans[earliest[group]])
            numbers[left[np.abs(spans[left] - span) <= tolerances[left]]] = len(self._kept) + len(matrices)
            matrices.append((span, np.tile(np.eye(size), (cases, 1, 1))))
            self._advance(matrices[-1][1], span)
        if matrices:
            self._kept = np.concatenate([self._kept, [matrix for _, matrix in matrices]])
            self._kept_spans = np.append(self._kept_spans, [span for span, _ in matrices])
        return numbers

    def _costs(self, jumps: Floats | float, count: int) -> tuple[Floats, Floats]:
        """In operations, of carrying `count` vectors through so many jumps: by series, and by squaring."""
        size = len(self._space)
        cube = size**3 / 6 if size <= _MOST_DENSE else math.inf
        with np.errstate(over="ignore"):
            by_series = (1.6 * np.asarray(jumps) + 30) * (self._one_jump * count)
        return by_series, 30 * self._one_jump * size + np.log2(2 + jumps) * cube

    def _advance(self, vectors: Floats, span: float) -> None:
        """A long step, in slices."""
        jumps = self._fastest * span
        if not jumps > 0:
            return
        by_series, by_squaring = self._costs(jumps, vectors.shape[1])
        if by_squaring < by_series:
            kernels.advance(self._sources, self._targets, self._rates, span, True, vectors)
        elif by_series > _SLICE / 4 and jumps > 1000 and vectors.shape[1] == 1:
            for case in range(len(vectors)):
                self._settling(self._rates[case : case + 1], vectors[case : case + 1], span)
        else:
            slices = math.ceil(min(float(by_series) * len(vectors) / _SLICE, jumps / 100))
            for _ in range(slices):
                self._tick()
                kernels.advance(self._sources, self._targets, self._rates, span / slices, False, vectors)

    def _settling(self, rates: Floats, vectors: Floats, span: float) -> None:
        """With repairs, the states that can be left soon keep their proportions, and just leak into the others."""
        vector, live = vectors[0, 0], np.bincount(self._sources, rates[0], vectors.shape[2]) > 0
        jumps, work, one_jump = 30.0, 0.0, self._one_jump
        while span > 0 and (before := vector[live]).any():
            self._tick()
            if work > _MOST_WORK:
                return self._stiff(rates[0], vector, span)
            step = min(span, jumps / self._fastest)
            kernels.advance(self._sources, self._targets, rates, step, False, vectors)
            span, work, jumps = span - step, work + 2 * jumps * one_jump, min(2 * jumps, max(30.0, _SLICE / one_jump))
            mass = vector[live].sum()
            if mass and np.allclose(vector[live] / mass, before / before.sum(), 1e-11, 1e-200):
                inflows = np.bincount(self._targets, rates[0] * vector[self._sources], len(vector)) * ~live
                leak = inflows.sum() / mass
                vector[live] *= math.exp(-leak * span)
                vector += inflows * (-math.expm1(-leak * span) / leak if leak else 0.0)
                return

    def _stiff(self, rates: Floats, vector: Floats, span: float) -> None:
        """Too many states to square, and too many jumps to follow: an implicit method."""
        from scipy.integrate import BDF
        from scipy.sparse import coo_array, diags_array

        size = len(vector)
        flows = coo_array((rates, (self._targets, self._sources)), (size, size))
        flows = (flows - diags_array(np.bincount(self._sources, rates, size))).tocsc()
        solver = BDF(lambda _, now: flows @ now, 0.0, vector, span, jac=flows, rtol=1e-10, atol=1e-24)
        while solver.status == "running":
            self._tick()
            solver.step()
        vector[:] = np.maximum(solver.y, 0.0) if solver.status == "finished" else np.nan
        self._note_error(abs(vector.sum() - 1) if solver.status == "finished" else math.inf)


def summed(values: Floats, targets: Ints, size: int) -> Floats:
    """Add up along the last axis, by target."""
    count = values.shape[0] * values.shape[1]
    places = (size * np.arange(count)[:, None] + targets).ravel()
    return np.bincount(places, values.ravel(), count * size).astype(float, copy=False).reshape(*values.shape[:2], size)
