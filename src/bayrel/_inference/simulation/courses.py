"""Follow simulated units through time: to a first failure, through their repairs, or from reading to reading."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.rates import constant_rate, cumulative_hazard
from bayrel._compiler.transcript import written_on
from bayrel._errors import LimitError
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._table_files import Cell
from bayrel._values.draws import Evaluator, PriorSampler
from bayrel._values.program import Program

_HALVINGS, _MOST_REDRAWS, _MOST_FAILURES = 44, 100, 100_000
DOING = "drawing the table"

Rows = Iterator[tuple[int, list[Cell]]]  # a unit's position, and the cells of one of its rows


class Course:
    """Of one node. Its `slots` are all that its rows need, and `rows` draws them for columns of a unit's parameters."""

    headings: tuple[str, ...]
    slots: list[int]

    def __init__(self, study: Study, name: str) -> None:
        self._study, self.name, self._random = study, name, study.run.random(f"table of {name}")
        self.nodes = study.system.ancestry([name])

    def prepare(self) -> None:
        values = self._study.values
        self._program, self._sampler = Program.of(values.tape, self.slots), PriorSampler(values)
        self._study.run.refuse_simulated(self._program.is_random, "drawing such a table")
        self._checks = Evaluator(values, [], self.nodes)

    def units(self, count: int, inputs: Floats, times: Sequence[float], random: np.random.Generator) -> Floats:
        """One whose own parameters leave their range is drawn again."""
        known = np.repeat(inputs, count, axis=1)
        if not len(known):
            return known
        draws = self._sampler.draw(count, random, known)
        for _ in range(_MOST_REDRAWS):
            invalid = ~self._checks.at(times, draws)[1].reshape(len(times), -1).all(axis=0)
            if not invalid.any():
                return draws
            draws[:, invalid] = self._sampler.draw(count, random, known)[:, invalid]
        raise self._checks.complaint

    def rows(self, units: Floats, times: Sequence[float]) -> Rows:
        raise NotImplementedError

    def _at(self, times: Floats | float, units: Floats) -> Floats:
        self._study.run.budget.tick(DOING)
        return self._program.run(np.vstack([np.broadcast_to(times, units.shape[1]), units]))

    def _inverse(self, goals: Floats, ends: Floats, units: Floats) -> Floats:
        """When its rising slot reaches each goal, by bisection; infinity, if that is after the end."""
        found, is_reached = np.full(len(goals), np.inf), self._at(ends, units)[0] >= goals
        if is_reached.any():
            low, width, units = np.zeros(is_reached.sum()), ends[is_reached], units[:, is_reached]
            at_once = self._at(0.0, units)[0] >= goals[is_reached]
            for _ in range(_HALVINGS):
                width = width / 2
                low += width * (self._at(low + width, units)[0] < goals[is_reached])
            found[is_reached] = np.where(at_once, 0.0, low + width)
        return found


def _digits(value: float) -> float:
    return float(f"{value:.10g}")


class Lifetimes(Course):
    headings = ("time", "status")

    def __init__(self, study: Study, name: str, first_failure: Event) -> None:
        super().__init__(study, name)
        values, budget = study.values, study.run.budget
        compiled = study.compiler.marginal([first_failure.node], budget)
        outputs = written_on(values.tape, compiled.circuit, compiled.slots(values), budget, DOING)
        self.slots = [values.tape.total(outputs[state] for state in first_failure.states)]

    def rows(self, units: Floats, times: Sequence[float]) -> Rows:
        ends = np.resize(times, units.shape[1])
        lives = self._inverse(1 - self._random.random(len(ends)), ends, units)
        for unit, (life, end) in enumerate(zip(lives.tolist(), ends.tolist(), strict=True)):
            yield unit, [_digits(life), "failed"] if life <= end else [end, "suspended"]


class Exposures(Course):
    headings = ("failures", "exposure")

    def __init__(self, study: Study, name: str) -> None:
        super().__init__(study, name)
        self.slots = [constant_rate(study.values, study.system.nodes[name].failure, study.system.nodes[name].place)]

    def rows(self, units: Floats, times: Sequence[float]) -> Rows:
        ends = np.resize(times, units.shape[1])
        failures = self._random.poisson(np.minimum(self._at(0.0, units)[0] * ends, 1e14))
        return enumerate(map(list, zip(failures.tolist(), ends.tolist(), strict=True)))


class Histories(Course):
    headings = ("unit", "time", "status")

    def __init__(self, study: Study, name: str) -> None:
        super().__init__(study, name)
        plan = study.system.components[name].maintenance
        self.slots, self.nodes = [cumulative_hazard(study.values, name)], [name]
        self._is_minimal = bool(plan and plan.is_minimal)

    def rows(self, units: Floats, times: Sequence[float]) -> Rows:
        ends, running = np.resize(times, units.shape[1]), np.arange(units.shape[1])
        failures: list[list[float]] = [[] for _ in ends]
        renewed, goals = np.zeros(len(ends)), np.zeros(len(ends))
        while len(running):
            if len(failures[running[0]]) > _MOST_FAILURES:
                raise LimitError(
                    f'a unit of "{self.name}" fails more than {_MOST_FAILURES:,} times; give a shorter --time'
                )
            goals[running] = goals[running] * self._is_minimal + self._random.standard_exponential(len(running))
            ages = self._inverse(goals[running], (ends - renewed)[running], units[:, running]) + renewed[running]
            running, ages = running[np.isfinite(ages)], ages[np.isfinite(ages)]
            renewed[running] = 0.0 if self._is_minimal else ages
            for unit, age in zip(running.tolist(), ages.tolist(), strict=True):
                failures[unit].append(age)
        for unit, (own, end) in enumerate(zip(failures, ends.tolist(), strict=True)):
            for age in own:
                yield unit, [age, "failed"]
            yield unit, [end, "suspended"]


class Measurements(Course):
    headings = ("unit", "time", "level")

    def __init__(self, study: Study, name: str) -> None:
        super().__init__(study, name)
        self.slots, self.nodes = list(study.values.measured(name)), [name]

    def rows(self, units: Floats, times: Sequence[float]) -> Rows:
        seen = np.array([self._random.normal(*self._at(time, units)) for time in times]).T.tolist()
        for unit, own in enumerate(seen):
            for time, level in zip(times, own, strict=True):
                yield unit, [time, _digits(level)]
