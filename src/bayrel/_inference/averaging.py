"""Average what a circuit gives over the uncertain parameters, weighted by the evidence."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._data.observations import Seen
from bayrel._errors import BayrelError, InputError, LimitError, Place, listed
from bayrel._inference.question import Evidence
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._values.draws import Evaluator, PriorSampler

# From the evaluator's rows: each column's log probability of the evidence, and the quantities (rows).
Measure = Callable[[Floats], tuple[Floats, Floats]]

GROUPS = 40  # errors come from the spread between groups of draws, which also allows for a chain's memory
_FEWEST_DRAWS, _FIRST_DRAWS, _MOST_DRAWS = 400, 4000, 512_000
_FEWEST_EFFECTIVE = 1000
_WANTED_ERROR = 1e-3  # relative
_EFFORT = 1.5e9  # operations, beyond which no more draws are added unasked
_CHUNK = 2**21  # numbers held at once
_AMPLE_WIDTH = 2048  # draws, beside which the cost of a call is small


class ImpossibleError(InputError):
    """The evidence has probability zero."""


class UnseenError(LimitError):
    """No simulated history showed the evidence."""


@dataclass
class Integrand:
    evaluator: Evaluator
    size: int  # the operations for one draw
    rows: int  # the numbers held for one draw


@dataclass(frozen=True, eq=False)
class Average:
    """Without uncertainty there is one group, and no error."""

    log_scale: float
    weights: Floats  # by group
    sums: Floats  # by quantity and group
    draws: int | None = None
    evidence_error: float | None = None
    is_skewed: bool = False

    @property
    def means(self) -> Floats:
        return self.sums.sum(axis=1) / self.weights.sum()

    @property
    def log_evidence(self) -> float:
        return self.log_scale + math.log(self.weights.sum())

    @property
    def replicates(self) -> Floats:
        """The means again (rows), each time without one group."""
        with np.errstate(all="ignore"):
            return (self.sums.sum(axis=1, keepdims=True) - self.sums) / (self.weights.sum() - self.weights)

    def errors(self, function: Callable[[Floats], Floats] = lambda means: means) -> Floats | None:
        """The jackknife's standard errors for a function of the means, which must broadcast over a last axis."""
        if not self.draws:
            return None
        with np.errstate(all="ignore"):
            return standard_error(function(self.replicates), self.is_skewed)


def standard_error(replicates: Floats, is_skewed: bool = False) -> Floats:
    """A run that meets few of the largest weights shows too small a spread. So where they are skewed, the error allows
    for one more group like the most influential."""
    error = np.std(replicates, axis=-1) * math.sqrt(GROUPS - 1)
    if not is_skewed:
        return error
    return np.hypot(error, np.abs(replicates - replicates.mean(axis=-1, keepdims=True)).max(axis=-1))


def first_draws(size: int) -> int:
    """Fewer where each is dear."""
    return GROUPS * int(np.clip(4 * _EFFORT / size, _FEWEST_DRAWS, _FIRST_DRAWS) / GROUPS)


def average(
    study: Study, integrand: Integrand, times: Sequence[float | None], measure: Measure, evidence: Evidence
) -> list[Average]:
    """One average for each time."""
    if integrand.evaluator.uncertain:
        width = _width(study, integrand)
        cached = max(_AMPLE_WIDTH, width // 4)  # such chunks stay in the cache, and reuse each other's pages
        return _sampled(study, integrand, times, measure, evidence, max(16, min(width, cached)))
    return [
        Average(log_chance, np.ones(1), quantities[:, i : i + 1])
        for log_chances, quantities in measured(study, integrand, times, measure, evidence)
        for i, log_chance in enumerate(log_chances)
    ]


def _width(study: Study, integrand: Integrand) -> int:
    return max(1, _CHUNK // (integrand.rows + study.values.tape.input_count))


def measured(
    study: Study, integrand: Integrand, times: Sequence[float | None], measure: Measure, evidence: Evidence
) -> Iterator[tuple[Floats, Floats]]:
    """Where nothing is uncertain: the measure of each chunk of the times."""
    evaluator, width = integrand.evaluator, _width(study, integrand)
    for start in range(0, len(times), width):
        log_chances, quantities = measure(evaluator.at(times[start : start + width])[0])
        if (is_impossible := log_chances == -math.inf).any():
            raise impossible(study, evidence, times[start + int(is_impossible.argmax())] if evaluator.timed else None)
        yield log_chances, quantities


class _Sums:
    def __init__(self) -> None:
        self.log_scale, self.squares, self.draws, self.valid = -math.inf, 0.0, 0, 0
        self.weights, self.sums = np.zeros(GROUPS), np.zeros((1, GROUPS))

    def add(self, log_weights: Floats, quantities: Floats, groups: Ints) -> None:
        possible = log_weights > -math.inf
        if not possible.any():
            return
        log_scale = max(self.log_scale, log_weights[possible].max())
        shrink, self.log_scale = math.exp(self.log_scale - log_scale), log_scale
        weights = np.exp(log_weights[possible] - log_scale)
        present, starts = np.unique(groups[possible], return_index=True)  # each group's draws are together
        weighted = (quantities if possible.all() else quantities[:, possible]) * weights
        self.weights = shrink * self.weights
        self.weights[present] += np.add.reduceat(weights, starts)
        self.sums = shrink * np.broadcast_to(self.sums, (len(quantities), GROUPS))
        self.sums[:, present] += np.add.reduceat(weighted, starts, axis=1)
        self.squares = shrink**2 * self.squares + float(np.square(weights).sum())

    @property
    def effective(self) -> float:
        return self.weights.sum() ** 2 / self.squares if self.squares else 0.0

    def average(self) -> Average:
        log_scale = self.log_scale - math.log(self.valid)
        error = float(np.std(self.weights, ddof=1)) * math.sqrt(GROUPS) * math.exp(log_scale)
        return Average(log_scale, self.weights, self.sums, self.draws, error)

    def worst_error(self) -> float:
        if self.effective < 100:
            return math.inf
        average = self.average()
        means, errors = np.abs(average.means), average.errors()
        assert errors is not None
        return float(np.max(errors[means > 0] / means[means > 0], initial=0.0))


def _sampled(
    study: Study,
    integrand: Integrand,
    times: Sequence[float | None],
    measure: Measure,
    evidence: Evidence,
    width: int,
) -> list[Average]:
    integrand.evaluator.require(times)
    sums = [_Sums() for _ in times]

    def enough(count: int) -> bool:
        spent = count * len(times) * integrand.size
        return 2 * spent > _EFFORT or count >= _MOST_DRAWS or all(s.worst_error() < _WANTED_ERROR for s in sums)

    fleet, far = study.fleet(), None
    if study.system.has_levels and integrand.evaluator.reads.intersection(study.values.unit_inputs):
        from bayrel._inference.far_units import FarUnits

        far = FarUnits(study.system, study.run.random("far units"))
    for drawn, groups in _draws(study, fleet, width, enough, first_draws(integrand.size * len(times))):
        draws, log_weights = far.redrawn(drawn) if far else (drawn, 0.0)
        for time, each in zip(times, sums, strict=True):
            study.run.budget.tick(f"averaging over the parameters ({each.draws:,} draws)")
            found, valid = integrand.evaluator.at([time], draws)
            log_chances, quantities = measure(found)
            each.add(np.where(valid, log_chances + log_weights, -math.inf), quantities, groups)
            each.draws, each.valid = each.draws + len(valid), each.valid + int(valid.sum())
    averages = []
    for time, each in zip(times, sums, strict=True):
        if not each.squares:
            raise impossible(study, evidence, time)
        if each.valid < 0.999 * each.draws:
            study.run.warn(integrand.evaluator.dropped_warning(1 - each.valid / each.draws, time))
        averages.append(replace(each.average(), is_skewed=bool(study.run.setting.forced)))
        if each.effective < min(_FEWEST_EFFECTIVE, each.draws / 20):
            averages[-1] = _moved_by_evidence(study, integrand, time, measure, evidence, width, averages[-1])
    return averages


def _moved_by_evidence(
    study: Study,
    integrand: Integrand,
    time: float | None,
    measure: Measure,
    evidence: Evidence,
    width: int,
    weighted: Average,
) -> Average:
    """Where few draws make the evidence at all likely, fit the parameters to it as one more record."""
    shown = listed(study.system.text(Event(*each)) for each in evidence.items())
    start = f"{shown or 'the evidence'} is very unlikely under most parameter values"
    if (study.is_changed and study.belief.learns) or study.values.unit_inputs or study.system.own:
        study.run.warn(f"{start}, so few draws count and the errors may be understated. Raise --draws")
        return weighted
    study.run.warn(f"{start}. They were fitted to it, so what follows from it holds; its own probability is rough")
    sums = _Sums()
    for draws, groups in _draws(study, _fitted_to(study, evidence, time), width, bool, 0):
        found, valid = integrand.evaluator.at([time], draws)
        sums.add(np.where(valid, 0.0, -math.inf), measure(found)[1], groups)
        sums.draws += len(valid)
    log_scale = weighted.log_evidence - math.log(sums.weights.sum())
    return Average(log_scale, sums.weights, sums.sums, sums.draws, weighted.evidence_error)


def _fitted_to(study: Study, evidence: Evidence, time: float | None) -> Floats:
    """The draws of a fit with the evidence as one more record."""
    system, belief = study.system, study.belief
    is_present = any(name in system.ageing and not system.nodes[name].hidden for name in evidence)
    key = (*evidence.items(), time if is_present else None, *system.pinned.items(), *system.forced.items())
    if key not in belief.refits:
        seen = Seen(tuple(sorted(Event(*each) for each in evidence.items())), (), time)
        belief.refits[key] = study.with_data(belief.observations.plus({seen: 1}, Place("the evidence"))).fitted
    return belief.in_service(belief.refits[key].draws)


def impossible(study: Study, evidence: Evidence, time: float | None) -> BayrelError:
    system = study.system
    shown = listed((system.text(Event(*each)) for each in evidence.items()), 20)
    when = "" if time is None else f" at time {time:g}"
    if study.run.has_simulated:
        cause = f"no simulated history showed {shown}{when}: it is impossible, or too rare. Raise --draws"
        return UnseenError(cause, system.place)
    return ImpossibleError(f"the evidence is impossible{when}: the model gives {shown} probability 0", system.place)


def _draws(
    study: Study, fleet: Floats | None, width: int, enough: Callable[[int], bool], first: int
) -> Iterator[tuple[Floats, Ints]]:
    """Chunks of draws, each with its group. Prior draws are doubled until they are enough."""
    sampler, random = PriorSampler(study.values), study.run.random("average")
    if fleet is not None:
        per_unit = any(latent.parameter.per_unit for latent in study.values.latents)
        fleet = (
            fleet[:, :: fleet.shape[1] // first]
            if 0 < first < _FIRST_DRAWS and not study.run.draws and fleet.shape[1] > first
            else fleet
        )
        count = fleet.shape[1]
        groups = np.arange(count) * GROUPS // count
        for start in range(0, count, width):
            chunk = fleet[:, start : start + width]
            yield (sampler.draw(chunk.shape[1], random, chunk) if per_unit else chunk, groups[start : start + width])
        return
    done, goal = 0, study.run.draws or first
    while done < goal:
        count = min(width, goal - done)
        yield sampler.draw(count, random), np.sort(np.arange(done, done + count) % GROUPS)
        done += count
        if done == goal and not study.run.draws and not enough(done):
            goal *= 2
