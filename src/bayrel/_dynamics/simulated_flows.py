"""The flows of any machine, by simulation.

Each history's time in each outcome, and each of its moves, is scored against the powers of its position on a panel.
That gives the polynomial nearest to the true curve, whose integral against any other smooth curve is right.
"""

import itertools
import math
from functools import partial

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._dynamics import horizons
from bayrel._dynamics.histories import LONGEST, Histories, Scores, Stop, causes_of
from bayrel._dynamics.machine import Machine
from bayrel._dynamics.processes import Course, Move, NoLongRunError, Process, Regime
from bayrel._dynamics.simulation import approach, settled_window
from bayrel._dynamics.solving import Setting, instants_between
from bayrel._errors import LimitError, Place

_POWERS, _EVEN_PANELS, _MOST_PANELS = 3, 16, 200_000
_MOMENT = 1e-7  # relative: the window after an instant in which its flows are measured
_FROM_MOMENTS = np.linalg.inv([[(1 - (i + j) % 2) / (i + j + 1) for j in range(_POWERS)] for i in range(_POWERS)])


class SimulatedFlows(Process):
    is_random = True

    def __init__(
        self, machine: Machine, name: str, place: Place | None, setting: Setting, longest: float = LONGEST
    ) -> None:
        self._longest = longest
        self._machine, self._name, self._place, self._setting = machine, name, place, setting
        self.outcomes, self.schedules = list(itertools.product(*map(range, machine.sizes))), machine.schedules
        pairs = list(itertools.permutations(range(len(self.outcomes)), 2))
        self.moves = [Move(*pair, cause) for pair in pairs for cause in causes_of(machine)]
        self.leaps, self.work = pairs if machine.appointments else [], 20 * (len(self.outcomes) + len(self.moves))
        self._is_move = ~np.eye(len(self.outcomes), dtype=bool)
        self._histories: dict[tuple[str, float], Histories] = {}
        self._edges: dict[bool, Floats] = {}  # of the latest panels: from time 0, and in one period of the long run
        self._window = 0.0, 0.0
        setting.simulated[name] = place

    def point(self, parameters: Floats, times: Floats, effort: float) -> Course:
        parts = []
        for time in times.tolist():
            width = _MOMENT * time or 1e-30
            stops = approach(self._machine, parameters, time)
            stops.append(Stop(time + width, time, width, 0, stops[-1].bucket + 1, keeps_appointments=False))
            scores = self._scores(("point", time), stops, parameters, effort / len(times))
            flows = scores.moves[:, 0, ..., 0][:, self._is_move].reshape(len(parameters), -1) / width
            parts.append((scores.recorded, flows, scores.counts / width))
        return Course(*(np.stack(each, axis=1) for each in zip(*parts, strict=True)))

    def until(self, parameters: Floats, end: float, effort: float) -> Regime:
        if ("until", end) not in self._histories:
            self._edges[False] = np.append(self._panels(parameters, 0.0, end), end * (1 + _MOMENT))
        edges = self._edges[False]
        stops = [Stop(high, low, high - low, i) for i, (low, high) in enumerate(itertools.pairwise(edges.tolist()))]
        stops[-2:] = stops[-2]._replace(is_recorded=True), stops[-1]._replace(keeps_appointments=False)
        stops.insert(
            0, Stop(1e-12 * edges[1], keeps_appointments=False)
        )  # what is dead from the start has not failed since
        return self._regime(self._scores(("until", end), stops, parameters, effort), edges, 1, 0.0)

    def long_run(self, parameters: Floats, effort: float) -> Regime:
        if self._machine.ages_for_ever:
            from bayrel._dynamics.minimal import wears_for_ever

            raise wears_for_ever(self._name)
        if True not in self._edges:
            start, period = self._window = settled_window(self._machine, parameters)
            if not period and any(each.interval < math.inf for each in self.schedules):
                raise NoLongRunError(f'the schedules of "{self._name}" take too long to repeat together; round them')
            self._edges[True] = self._panels(parameters, start, start + period) if period else np.array([1, 3]) * start
        (start, period), edges = self._window, self._edges[True]
        repeats = max(1, round(2 * start / period)) if period else 1
        repeats = max(1, min(repeats, _MOST_PANELS // len(edges)))
        stops = [Stop(start)]
        for shift in (period * np.arange(repeats)).tolist():
            stops += [
                Stop(shift + high, shift + low, high - low, i)
                for i, (low, high) in enumerate(itertools.pairwise(edges.tolist()))
            ]
        stops[-1] = stops[-1]._replace(is_recorded=True)
        try:
            scores = self._scores(("long run", 0.0), stops, parameters, effort)
        except LimitError as limit:
            raise NoLongRunError(f'"{self._name}" settles too slowly to be simulated ({limit})') from None
        return self._regime(scores, edges, repeats, period or math.inf)

    def breaks(self, start: float, end: float, in_long_run: bool) -> Floats:
        edges, period = self._edges[in_long_run], self._window[1]
        if in_long_run and not period:
            return np.empty(0)
        if in_long_run:
            counts = np.arange(math.floor((start - edges[-1]) / period), math.ceil((end - edges[0]) / period) + 1)
            edges = np.add.outer(period * counts, edges).ravel()
        return edges[(edges > start) & (edges < end)]

    def _panels(self, parameters: Floats, start: float, end: float) -> Floats:
        """They are short after an appointment, while its repairs go on."""
        instants = np.append(start, instants_between(self.schedules, start, end))
        if len(instants) > _MOST_PANELS / 3:
            raise LimitError(f'"{self._name}" has too many tests and replacements to simulate its flows', self._place)
        quickest = horizons.quickest(self._machine, np.median(parameters, axis=0))
        graded = instants[:, None] + quickest * np.array([1.0, 6.0])
        graded = graded[graded < (instants + np.diff(instants, append=end) / 2)[:, None]]
        even = np.linspace(start, end, _EVEN_PANELS + 1)[1:-1] if len(instants) < _EVEN_PANELS / 2 else np.empty(0)
        even = even[
            np.abs(even[:, None] - np.append(instants, graded)).min(axis=1, initial=math.inf) > 1e-3 * (end - start)
        ]
        return np.unique(np.concatenate([instants[instants < end * (1 - 1e-11)], graded, even, [end]]))

    def _scores(self, key: tuple[str, float], stops: list[Stop], parameters: Floats, effort: float) -> Scores:
        setting, machine = self._setting, self._machine
        doing = f'simulating "{self._name}"'
        panels = max(each.panel for each in stops) + 1
        setting.budget.reserve(
            24 * len(parameters) * panels * _POWERS * (len(self.moves) + len(self.outcomes) ** 2), doing
        )
        if key not in self._histories:
            tick = partial(setting.budget.tick, doing)
            self._histories[key] = Histories(
                machine, len(machine.watched), stops, setting.random, tick, _POWERS, self._longest
            )
        scores, count = self._histories[key].scores(parameters, effort)
        setting.note_histories(self._name, count * len(parameters), self._histories[key].is_forced)
        return scores

    def _regime(self, scores: Scores, edges: Floats, repeats: int, period: float) -> Regime:
        """With an infinite `period` it is steady; with none, it runs from time 0."""
        sets, widths = len(scores.times), np.diff(edges)
        moves = scores.moves[:, :, self._is_move].reshape(sets, len(widths), -1, _POWERS)
        curves = [each / (repeats * widths)[:, None, None] for each in (scores.times, moves)]
        commonest = scores.times[..., 0].sum(axis=0).argmax(axis=1)
        curves = [each[..., :1] if period == math.inf else each @ _FROM_MOMENTS for each in curves]
        curves[0][:, np.arange(len(widths)), commonest] += (np.arange(curves[0].shape[-1]) == 0) - curves[0].sum(axis=2)
        counts = scores.counts[:, None] / (repeats * widths.sum())

        def placed(times: Floats) -> tuple[Ints, Floats]:
            if period:
                times = (
                    edges[0] + (times * (1 + 1e-12) - edges[0]) % period if period < math.inf else edges[:1] + 0 * times
                )
            panels = np.clip(np.searchsorted(edges, times * (1 + 1e-12), "right") - 1, 0, len(widths) - 1)
            return panels, 2 * (times - edges[panels]) / widths[panels] - 1

        def at(times: Floats) -> Course:
            panels, positions = placed(times)
            powers = positions[:, None, None] ** np.arange(curves[0].shape[-1])
            chances, flows = ((each[:, panels] * powers).sum(axis=-1) for each in curves)
            return Course(chances, flows, np.repeat(counts, len(times), axis=1))

        def leaps(instants: Floats) -> Floats:
            panels, positions = placed(instants)
            found = scores.jumps[:, panels] * self._is_move * (positions < -1 + 1e-4)[:, None, None] / repeats
            diagonal = np.arange(len(self.outcomes))
            found[:, :, diagonal, diagonal] = at(instants).chances - found.sum(axis=2)
            return found

        return Regime(at, leaps)
