"""The figures that `availability`, `sil` and `optimize` share: since time 0, and in the long run."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics.processes import NoLongRunError
from bayrel._errors import InputError, LimitError, listed
from bayrel._inference.availability.arrivals import with_arrivals_followed
from bayrel._inference.availability.flows import Flows, NoFrequencyError
from bayrel._inference.availability.integrals import Course, Timeline
from bayrel._inference.availability.population import Figure, Function, Population, Sample
from bayrel._inference.availability.sources import Aims, price
from bayrel._inference.earlier import warn_of_missing_histories, with_evidence_on_nodes
from bayrel._inference.instants import misses_failures
from bayrel._inference.question import Given
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._results.availability import Downtime, LongRun, Share
from bayrel._semantics.history import with_first_failures
from bayrel._semantics.recovery import degrading, is_absorbing, without_history
from bayrel._semantics.refusals import Refusal, RefusedError
from bayrel._values.codes import ZERO
from bayrel._values.draws import Evaluator
from bayrel._values.values import Values

Figures = dict[str, Figure]
_LONGEST_FIRST_FAILURE = 3e6  # the work of one history, beyond which too few could be drawn
_TRIAL, _WANTED = 0.02, 4e-3  # a share of the usual effort; the relative error of a simulated unreliability
AFTER_EVIDENCE = 1 + 1e-7  # at its very time a derivative could be taken on either side
_NEAR_ZERO = np.array([1e-280, 1e-140])


def fields_of(figures: Mapping[str, Figure]) -> dict[str, Any]:
    """As a result holds them: each mean, with the errors and the intervals beside."""
    errors = {key: each.error for key, each in figures.items() if each.error is not None}
    intervals = {key: each.interval for key, each in figures.items() if each.interval}
    return {
        **{key: each.mean for key, each in figures.items()},
        "errors": errors or None,
        "intervals": intervals or None,
    }


def is_sampled(*figures: Mapping[str, Figure]) -> bool:
    return any(each.error is not None for own in figures for each in own.values())


def lost_for_good(values: Values, top: str) -> Iterator[str]:
    """Warnings of the components that end up failed, which makes the long run unlike any mission."""
    system = values.system
    under = (name for name in system.ancestry([top]) if name in system.components and system.is_timed(name))
    if lost := [name for name in under if name in degrading(system) and not system.nodes[name].nested]:
        yield (
            f"{listed(lost, 4)} are never restored, so in the long run they have failed for good"
            if len(lost) > 1
            else f"{lost[0]} is never restored, so in the long run it has failed for good"
        )
    if unfound := [
        name
        for name, plan in system.maintenance([top]).items()
        if misses_failures(values, name, plan)
        and not (plan.replace_every or plan.replace_at_age or system.nodes[name].forced)
    ]:
        yield (
            f"what the tests of {listed(unfound, 4)} miss is never mended, so the long run has that failed for good. "
            'Give the time to an overhaul, or the mission time, as "replace_every"'
        )


def _row(index: int, scale: float = 1.0) -> Function:
    return lambda rows: rows[index] * scale


def _gain(before: int, after: int, rows: Floats) -> Floats:
    return rows[after] - rows[before]


class Instants(NamedTuple):
    """Rows for each time: the chances that the event does not hold and that it does, and its frequency."""

    sample: Sample
    times: list[float]

    def rows(self, time: float) -> tuple[int, int, int]:
        index, count = self.times.index(time), len(self.times)
        return index, count + index, 2 * count + index

    def rate(self, time: float, function: Callable[[Floats, Floats], Floats], level: float) -> Figure:
        """Of the chance of lasting and the frequency. At time 0 it is the limit, which may be zero or infinite."""

        def at(moment: float) -> Figure:
            lasting, _, frequency = self.rows(moment)
            return self.sample.figure(lambda rows: function(rows[lasting], rows[frequency]), level)

        if time:
            return at(time)
        nearer, near = map(at, _NEAR_ZERO.tolist())
        if abs(near.mean - nearer.mean) <= 1e-6 * near.mean + 6 * (near.error or 0.0):
            return near
        return Figure(0.0 if nearer.mean < near.mean else math.inf)


def instants(timeline: Timeline, times: Sequence[float]) -> Instants:
    asked = sorted({*times, *(_NEAR_ZERO.tolist() if 0 in times else ())})
    return Instants(timeline.at(np.array(asked)), asked)


class Measures:
    """Of one event. With no `has_frequency`, only its chances are wanted.

    Evidence on what ages bears only on the times from the latest of it on, so then there are no figures since time 0.
    """

    def __init__(
        self,
        study: Study,
        event: Event,
        given: Given,
        level: float,
        has_frequency: bool = True,
        from_start: bool = True,
    ) -> None:
        self._plain, self._given = study, given
        study = with_arrivals_followed(study, event.node, has_frequency and from_start)
        system, self.follows_arrivals = study.system, study is not self._plain
        self._is_net = is_absorbing(system, event) and not without_history(system, [event.node])
        self._study, self._evidence, _ = with_evidence_on_nodes(study, given, followed=not self._is_net)
        self._event, self._level, self.population = event, level, Population(self._study)
        self.start = max((time for seen, time in given.earlier if seen.node in system.ageing), default=None)
        self.has_frequency = has_frequency
        self._timeline: Timeline | None = None
        if has_frequency:
            warn_of_missing_histories(study, [event.node])

    def _timeline_for(self, aims: Aims) -> Timeline:
        flows = self.flows = Flows(self._study, self.population.values, self._event, self._evidence, aims)
        if self.has_frequency:
            try:
                flows.require_frequency(True)
            except NoFrequencyError as why:
                self.has_frequency = False
                self._study.run.warn(f"the failure frequency is not known, nor what follows from it: {why}")
        return Timeline(self._study, self.population, flows, self.has_frequency)

    @property
    def timeline(self) -> Timeline:
        self._timeline = self._timeline or self._timeline_for(Aims(self._is_net, False))
        return self._timeline

    def since_start(self, times: Sequence[float]) -> tuple[list[Figures], Course | None]:
        """For each time. Besides the figures of `availability`, there are `highest` and `hazard`, its integral."""
        ends, level = sorted(set(times) - {0.0}), self._level
        if self.start is not None:
            return self._after_evidence(times, self.start), None
        now = (
            instants(self.timeline, [*times, 0.0])
            if 0 in times
            else Instants(self.timeline.at(np.array([0.0, *ends])), [0.0, *ends])
        )
        course = self.timeline.since_start(np.array(ends)) if ends else None
        start, found = now.rows(0.0)[1], []
        for time in times:
            failed = now.rows(time)[1]
            figures = {
                "unavailability": now.sample.figure(_row(failed), level),
                "start": now.sample.figure(_row(start), level),
            }
            figures["frequency"] = now.rate(time, lambda _, frequency: frequency, level)
            figures |= dict.fromkeys(("mean_unavailability", "highest"), figures["unavailability"])
            figures |= dict.fromkeys(("expected_failures", "hazard"), Figure(0.0))
            if time and course:
                spent, onsets, hazard, highest = (ends.index(time) + row * len(ends) for row in range(4))
                rows = {
                    "mean_unavailability": _row(spent, 1 / time),
                    "expected_failures": _row(onsets),
                    "hazard": _row(hazard),
                    "highest": _row(highest),
                }
                figures |= {key: course.sample.figure(function, level) for key, function in rows.items()}
            if self._is_net:
                figures["expected_failures"] = now.sample.figure(partial(_gain, start, failed), level)
            found.append(self._known(figures))
        return found, course

    def over_mission(self, time: float) -> tuple[Figures, Course]:
        """The integrals alone, which saves a pass over the draws."""
        if self._is_net and self.has_frequency:
            (figures,), course = self.since_start([time])
            assert course
            return figures, course
        course = self.timeline.since_start(np.array([time]))
        rows = {"mean_unavailability": _row(0, 1 / time), "expected_failures": _row(1), "highest": _row(3)}
        figures = {key: course.sample.figure(function, self._level) for key, function in rows.items()}
        return figures if self.has_frequency else figures | {"expected_failures": Figure(math.nan)}, course

    def _after_evidence(self, times: Sequence[float], start: float) -> list[Figures]:
        if min(times) < start:
            raise Refusal.LATER_EVIDENCE.error(f"the evidence from time {start:g} is later than {min(times):g}")
        self._study.run.warn(
            "under evidence on what ages, the figures since time 0 are left out; --force holds a state for all time"
        )
        onward = [max(time, start * AFTER_EVIDENCE) for time in times]
        now, found = instants(self.timeline, [*times, *onward]), []
        for time, later in zip(times, onward, strict=True):
            figures = dict.fromkeys(
                ("start", "mean_unavailability", "highest", "expected_failures", "hazard"), Figure(math.nan)
            )
            figures["unavailability"] = now.sample.figure(_row(now.rows(time)[1]), self._level)
            found.append(
                self._known(figures | {"frequency": now.rate(later, lambda _, frequency: frequency, self._level)})
            )
        return found

    def _known(self, figures: Figures) -> Figures:
        if not self.has_frequency:
            return figures | dict.fromkeys(("frequency", "expected_failures", "hazard"), Figure(math.nan))
        if self.flows.paired and any(feed.simulated for feed in self.flows.feeds):
            self._study.run.warn(
                "a repair can fail the top, and a simulation gives the frequency of that only over a span of time"
            )
            return figures | {"frequency": Figure(math.nan)}
        return figures

    def unreliability(self, times: Sequence[float]) -> list[Figure] | None:
        """None where it is out of reach."""
        study = self._plain
        try:
            extended, firsts = with_first_failures(study.system, [self._event])
            study, evidence, _ = with_evidence_on_nodes(study.about(extended), self._given)
            study = study.within(study.run.budget.share(0.5))
            population, aims = Population(study), Aims(True, False, longest=_LONGEST_FIRST_FAILURE)
            flows, asked = Flows(study, population.values, firsts[self._event], evidence, aims), sorted(set(times))
            timeline = Timeline(study, population, flows, False)

            def with_effort(share: float) -> list[Figure]:
                population.effort = share
                found = Instants(timeline.at(np.array(asked)), asked)
                return [found.sample.figure(_row(found.rows(time)[1]), self._level) for time in times]

            if study.run.draws or study.values.latents or not any(feed.simulated for feed in flows.feeds):
                return with_effort(1.0)
            # A short run tells how long the one that counts must be.
            trial = (each for each, time in zip(with_effort(_TRIAL), times, strict=True) if time)
            error = max((each.error / each.mean if each.error and each.mean else 1.0 for each in trial), default=0.0)
            return with_effort(float(np.clip(_TRIAL * (error / _WANTED) ** 2, _TRIAL, 1.0)))
        except (LimitError, RefusedError):
            return None

    def long_run(self) -> tuple[Figures, Figures, Figures]:
        """With each component's share of the failures, and each part's of the downtime. Raises NoLongRunError."""
        system, values = self._study.system, self.population.values
        under, aims = system.ancestry([self._event.node]), Aims(self._is_net, True)
        if stepped := [name for name in under if name in system.with_steps and name not in system.built_ins]:
            raise NoLongRunError(f"the chances of {listed(stepped)} are formulas that jump with time")
        planned = ZERO
        for name, plan in system.maintenance(under).items():
            for key, schedule in zip(("test", "replacement"), values.schedules(name, plan), strict=True):
                planned = values.tape.add(
                    planned, values.tape.scale(1 / schedule.interval, price(values, name, key)) if schedule else ZERO
                )
        downtime = (
            values.amount(self._event.node, system.downtime_cost, "downtime_cost") if system.downtime_cost else ZERO
        )
        also = Evaluator(
            values,
            [planned, downtime],
            [name for name in under if system.nodes[name].costs] + [self._event.node] * bool(downtime),
        )
        while True:
            try:
                # Without costs, the circuit and the modules of the figures since time 0 serve again.
                is_same = not system.costs and not aims.without_renewal
                sample = (self.timeline if is_same else self._timeline_for(aims)).long_run(also)
                break
            except NoLongRunError as why:
                if why.component is None or why.component in aims.without_renewal:
                    raise
                aims = aims._replace(without_renewal={*aims.without_renewal, why.component})
            except InputError as error:
                if not without_history(system, under):
                    raise
                raise NoLongRunError(f"a formula has no limit as time goes on ({error})") from None
        return self._long_run_figures(sample)

    def _long_run_figures(self, sample: Sample) -> tuple[Figures, Figures, Figures]:
        states, failed = self._study.system.nodes[self._event.node].states, list(self._event.states)
        size, working, causes = len(states), list(states.others(failed)), self.flows.causes

        after = size + 2 + len(causes) * self.has_frequency  # the last of the onsets

        def down(rows: Floats) -> Floats:
            return rows[failed].sum(axis=0)

        def frequency(rows: Floats) -> Floats:
            return rows[size + 1 : after].sum(axis=0) * (1.0 if self.has_frequency else math.nan)

        functions: dict[str, Function] = {
            "unavailability": down,
            "frequency": frequency,
            "mean_up_time": lambda rows: rows[working].sum(axis=0) / frequency(rows),
            "mean_down_time": lambda rows: down(rows) / frequency(rows),
            "mtbf": lambda rows: 1 / frequency(rows),
            "cost_rate": lambda rows: rows[size] + rows[-2] + rows[-1] * down(rows),
        }
        if states.levels:
            functions["mean_performance"] = lambda rows: np.array(states.levels, float) @ rows[:size]
        figures = {key: sample.figure(function, self._level) for key, function in functions.items()}
        system = self._study.system
        if system.costs and not system.dynamic.isdisjoint(system.ancestry(self._evidence)):
            figures["cost_rate"] = Figure(math.nan)
            self._study.run.warn("the cost is left out, since the evidence bears on a dynamic module; use --force")
        fails = figures["frequency"].mean > 0
        if not fails and (self._event.node in system.ageing or not self.has_frequency):
            return figures, {}, {}
        by_cause: dict[str, list[int]] = {}
        for row, cause in enumerate(causes, size + 2):
            by_cause.setdefault(cause, []).append(row)
        by_part = {" + ".join(names): [row] for row, names in enumerate(self.flows.parts, after)}
        downtime = self._shares(sample, by_part, down) if figures["unavailability"].mean > 0 else {}
        return figures, self._shares(sample, by_cause, frequency) if fails else {}, downtime

    def _shares(self, sample: Sample, rows_of: Mapping[str, list[int]], whole: Function) -> Figures:
        """The greatest first."""
        totals = sample.mapped(
            lambda rows: np.array([whole(rows), *(rows[own].sum(axis=0) for own in rows_of.values())])
        )
        pairs = (totals.mapped(lambda rows, row=row: rows[[row, 0]]) for row in range(1, len(rows_of) + 1))  # type: ignore[misc]
        shares = (each.figure(lambda rows: rows[0] / rows[1], self._level) for each in pairs)
        return dict(sorted(zip(rows_of, shares, strict=True), key=lambda each: -each[1].mean))

    def long_run_record(self) -> LongRun | None:
        try:
            figures, shares, downtime = self.long_run()
        except (NoLongRunError, LimitError) as why:
            self._study.run.warn(f"the long run is left out: {why}")
            return None
        for caution in lost_for_good(self._study.values, self._event.node):
            self._study.run.warn(caution)
        return LongRun(
            components={name: Share(**fields_of({"failure_share": each})) for name, each in shares.items()},
            downtime={name: Downtime(**fields_of({"share": each})) for name, each in downtime.items()},
            **fields_of(figures),
        )
