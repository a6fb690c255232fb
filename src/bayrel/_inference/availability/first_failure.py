"""The hazard of the top's first failure, and the times by which shares of all units have had one."""

import math
from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._inference.availability.flows import Flows
from bayrel._inference.availability.integrals import Timeline
from bayrel._inference.availability.measures import AFTER_EVIDENCE, Instants, instants
from bayrel._inference.availability.population import Figure, Population, Sample
from bayrel._inference.availability.sources import Aims
from bayrel._inference.earlier import dated, warn_of_missing_histories, with_evidence_on_nodes
from bayrel._inference.question import Question
from bayrel._inference.study import Study
from bayrel._semantics.history import with_first_failures
from bayrel._semantics.refusals import Refusal

_SHORTEST, _LONGEST = 1e-30, 1e30
_JUMP = 695  # in the log of the cumulative hazard, from no unit failed to all: that may be anywhere in its step
_GRID, _SIMULATED_GRID, _ZOOM, _SEARCH_DRAWS = 150, 7, 33, 40


class FirstFailure:
    def __init__(self, study: Study, question: Question, level: float) -> None:
        warn_of_missing_histories(study, [question.top])
        system, firsts = with_first_failures(study.system, [question.failure])
        given = dated(system, question)
        self._study, self._evidence, _ = with_evidence_on_nodes(study.about(system), given)
        self._event, self._level = firsts[question.failure], level
        self._start = max((time for event, time in given.earlier if event.node in system.ageing), default=0.0)
        self.population, self._scale = Population(self._study), question.time or system.time or 1.0

    def _flows(self, has_flows: bool) -> Flows:
        return Flows(self._study, self.population.values, self._event, self._evidence, Aims(True, False, has_flows))

    def hazards(self, times: Sequence[float]) -> list[Figure]:
        if min(times) < self._start:
            raise Refusal.LATER_EVIDENCE.error(f"the evidence from time {self._start:g} is later than {min(times):g}")
        times = [max(time, self._start * AFTER_EVIDENCE) for time in times]
        flows = self._flows(True)
        if why := flows.why_no_rate():
            raise Refusal.NO_HAZARD.error(f"the top has no hazard: {why}", self._study.system.place)
        found = instants(Timeline(self._study, self.population, flows, True), times)
        figures = [found.rate(time, lambda lasting, rate: rate / lasting, self._level) for time in times]
        if any(each.mean < -1e-12 / self._scale for each in figures):
            raise Refusal.NO_MEAN_LIFE.error(
                "the top's chance of failure falls, so it has no hazard", self._study.system.place
            )
        return [each._replace(mean=abs(each.mean)) for each in figures]

    def lives(self, shares: Sequence[float]) -> dict[float, Figure]:
        flows = self._flows(False)
        self._is_stepped = bool(flows.why_no_rate())  # a draw then fails at one instant, which the grid must hold
        self._chances = self._search = Timeline(self._study, self.population, flows, False)
        if any(feed.simulated or feed.evaluator.is_random for feed in flows.feeds):
            self._search = Timeline(self._study, self.population.with_draws(_SEARCH_DRAWS), flows, False)
        return {share: self._life(share) for share in shares}

    def _at(self, times: Floats) -> tuple[Instants, Floats]:
        """With the share that has failed, by time and draw. A simulation is only rough here."""
        found = Instants(self._search.at(times), times.tolist())
        rows = found.sample.rows if found.sample.is_uncertain else found.sample.rows.mean(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):
            return found, rows[len(times) : 2 * len(times)] / (rows[: len(times)] + rows[len(times) : 2 * len(times)])

    def _life(self, share: float) -> Figure:
        first, failed = self._at(np.array([self._start]))
        is_open = failed[0] < share
        if not is_open.any():
            if self._start:
                self._study.run.warn(
                    f"{share:g} of the units had failed by the time of the evidence, so that life is left out"
                )
            return Figure(math.nan if self._start else 0.0)
        low = high = self._scale
        while low > _SHORTEST and np.mean((self._at(np.array([self._start + low]))[1][0] >= share) & is_open) > 1e-4:
            low /= 8
        left = 0.0 if self._is_stepped else 1e-4
        while high < _LONGEST and np.mean(self._at(np.array([self._start + high]))[1][0] < share) > left:
            low, high = (
                high if low == high and not first.sample.is_uncertain else low,
                high * (4 if high < 1e9 * self._scale else 1e3),
            )
            low = max(low, high / 1e3) if not first.sample.is_uncertain else low
        sample = first.sample
        if sample.rows.shape[1] == 1:
            return Figure(self._root(share, low, high))
        if not sample.is_uncertain:
            waits = np.geomspace(low, high, _SIMULATED_GRID)
            reached = int(np.append(self._at(self._start + waits)[1][:, 0] >= share, True).argmax())
            low, high = waits[max(0, reached - 1)] / 1.3, waits[min(reached, len(waits) - 1)] * 1.3
        for _ in range(2 if sample.is_uncertain and self._is_stepped else 0):
            waits = np.geomspace(low, high, _GRID)
            passed = np.mean(self._at(self._start + waits)[1] >= share, axis=1)
            high = waits[max(1, np.sum(passed < passed[-1]))]
            low = min(waits[np.sum(passed <= passed[0]) - 1], high / 1.001)
        waits = np.geomspace(low, high, _GRID if sample.is_uncertain else _SIMULATED_GRID)
        return self._crossing(self._chances.at(self._start + waits), waits, share, is_open)

    def _root(self, share: float, low: float, high: float) -> float:
        if self._at(np.array([self._start + high]))[1][0, 0] < share:
            return math.inf
        while high > low * (1 + 1e-11):
            waits = np.geomspace(low, high, _ZOOM)
            reached = max(1, int(np.append(self._at(self._start + waits[:-1])[1][:, 0] >= share, True).argmax()))
            low, high = waits[reached - 1 : reached + 1].tolist()
        return float(f"{self._start + high:.10g}")

    def _crossing(self, sample: Sample, waits: Floats, share: float, is_open: Flags) -> Figure:
        """Between two times, the logs of the wait and of the cumulative hazard are taken to lie on a line."""
        goal, logs, count = math.log(-math.log1p(-share)), np.log(waits), len(waits)

        def life(rows: Floats) -> Floats:
            hazards = np.log1p(np.maximum(rows[count : 2 * count], 1e-300) / np.maximum(rows[:count], 1e-300))
            hazards = np.maximum.accumulate(np.log(hazards), axis=0)
            after, columns = np.clip((hazards < goal).sum(axis=0), 1, count - 1), np.arange(rows.shape[1])
            low, high = hazards[after - 1, columns], hazards[after, columns]
            part = np.where(high - low > _JUMP, 0.5, (goal - low) / (high - low))
            found = self._start + np.exp(logs[after - 1] + (logs[1] - logs[0]) * part)
            found = np.where(high > low, found, np.where(low < goal, np.inf, self._start))
            return np.where(is_open, found, self._start) if len(is_open) == len(found) else found

        return sample.figure(life, self._level)
