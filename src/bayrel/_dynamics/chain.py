"""Solve a machine whose rates are constant as a Markov chain, with jumps at its appointments."""

import math

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._dynamics.solving import FOREVER, ModuleSolver, Setting, common_period
from bayrel._dynamics.states import CHANCE, EVENT, SOURCE, SPEED, TARGET, StateSpace
from bayrel._errors import Place
from bayrel._native import chain as kernels
from bayrel._values.formulas import SAME_INSTANT

_SMALL, _MOST_DENSE = 24, 1500  # states
_SLICE, _MOST_WORK = 2e8, 3e9  # operations between looks at the budget, and before a stiff solver takes over
_CHUNK = 2**22


class Chain(ModuleSolver):
    method = "Markov chain"

    def __init__(self, space: StateSpace, name: str, place: Place | None, setting: Setting) -> None:
        super().__init__(space.outcomes, name, place, setting)
        machine, self._space = space.machine, space
        self._edges = space.timed[space.timed[:, SOURCE] != space.timed[:, TARGET]]
        self._sources, self._targets = int32(self._edges[:, SOURCE]), int32(self._edges[:, TARGET])
        self._laws = np.array([(clock.law.a, clock.law.share) for clock in machine.clocks], int).reshape(-1, 2)
        jumps = [(each.schedule, space.appointed(number)) for number, each in enumerate(machine.appointments)]
        jumps = [(schedule, edges) for schedule, edges in jumps if (edges[:, SOURCE] != edges[:, TARGET]).any()]
        self._schedules, self._jumps = [schedule for schedule, _ in jumps], [edges for _, edges in jumps]
        self._period = common_period(self._schedules, 5000) if len(space) <= _MOST_DENSE else None
        self.cost = 15 * (len(self._edges) + len(space)) * (1 + 20 * len(self._schedules))

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        found = np.empty((len(parameters), len(times), self.size))
        size = len(self._space)
        step = max(1, _CHUNK // (len(self._edges) + size * (size if self._period else 1)))
        for start in range(0, len(parameters), step):
            self._solve(np.maximum(parameters[start : start + step], 0.0), times, found[start : start + step])
        return found

    def _solve(self, parameters: Floats, times: Floats, found: Floats) -> None:
        space, edges = self._space, self._edges
        self._products = products = space.products(parameters)
        rates = parameters[:, self._laws].prod(axis=2)
        self._rates = np.ascontiguousarray(
            rates[:, edges[:, EVENT]] * products[:, edges[:, SPEED]] * products[:, edges[:, CHANCE]]
        )
        self._fastest = float(np.bincount(self._sources, self._rates.max(axis=0), 1).max())
        self._powers: list[Floats] = []
        vectors = _summed(products[:, None, space.starts[:, CHANCE]], space.starts[:, TARGET], len(space))
        now = -1.0
        if not self._schedules and len(space) <= _SMALL and times[-1] < FOREVER and len(times) * len(rates) < 1e6:
            times = np.ascontiguousarray(times, float)
            kernels.follow(self._sources, self._targets, self._rates, times, space.outcome_of, vectors, found)
            return
        for i, time in enumerate(times.tolist()):
            if time >= FOREVER:
                last = max((each.first for each in self._schedules if each.interval == math.inf), default=now)
                if last > now:
                    vectors, now = self._carried(vectors, now, last), last
                found[:, i] = [space.limit(*each) for each in zip(parameters, rates, vectors[:, 0], strict=True)]
            else:
                vectors, now = self._carried(vectors, now, time), time
                found[:, i] = _summed(vectors, space.outcome_of, self.size)[:, 0]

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
        for time, number in self._appointments(self._schedules, now, end + slack):
            self._advance(vectors, time - max(now, 0.0))
            edges, now = self._jumps[number], time
            moved = vectors[:, :, edges[:, SOURCE]] * self._products[:, None, edges[:, CHANCE]]
            vectors = _summed(moved, edges[:, TARGET], len(self._space))
        if end - max(now, 0.0) > max(slack, SAME_INSTANT * end):
            self._advance(vectors, end - max(now, 0.0))
        return vectors

    def _advance(self, vectors: Floats, span: float) -> None:
        self._tick()
        size, jumps = len(self._space), self._fastest * span
        if not jumps > 0:
            return
        one_jump = len(self._edges) + 3 * size
        by_series = (1.6 * jumps + 30) * one_jump * vectors.shape[1]
        by_squaring = 30 * one_jump * size + math.log2(2 + jumps) * size**3 / 6 if size <= _MOST_DENSE else math.inf
        if by_squaring < by_series:
            kernels.advance(self._sources, self._targets, self._rates, span, True, vectors)
        elif by_series > _SLICE / 4 and jumps > 1000 and vectors.shape[1] == 1:
            for case in range(len(vectors)):
                self._settling(self._rates[case : case + 1], vectors[case : case + 1], span, one_jump)
        else:
            slices = math.ceil(min(by_series * len(vectors) / _SLICE, jumps / 100))
            for _ in range(slices):
                self._tick()
                kernels.advance(self._sources, self._targets, self._rates, span / slices, False, vectors)

    def _settling(self, rates: Floats, vectors: Floats, span: float, one_jump: int) -> None:
        """With repairs, the states that can be left soon keep their proportions, and just leak into the others."""
        vector, live = vectors[0, 0], np.bincount(self._sources, rates[0], vectors.shape[2]) > 0
        jumps, work = 30.0, 0.0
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


def _summed(values: Floats, targets: Ints, size: int) -> Floats:
    """Add up along the last axis, by target."""
    count = values.shape[0] * values.shape[1]
    places = (size * np.arange(count)[:, None] + targets).ravel()
    return np.bincount(places, values.ravel(), count * size).astype(float, copy=False).reshape(*values.shape[:2], size)
