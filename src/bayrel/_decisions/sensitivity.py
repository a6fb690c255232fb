"""Which parameters move the top's chance of failure, which carry its variance, and sweeps of one at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from bayrel._arrays import Floats
from bayrel._decisions.response import Response
from bayrel._errors import InputError, Note, listed
from bayrel._inference.averaging import GROUPS, standard_error
from bayrel._inference.changes import in_units, warn_of_rescaling, with_values
from bayrel._inference.prepare import Needs, is_uncertain, prepare
from bayrel._inference.probability import state_averages
from bayrel._inference.question import Query, Question
from bayrel._inference.study import Study
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Name, names_in
from bayrel._results.sensitivity import Effect, Point, Sensitivity
from bayrel._semantics.changes import feeding, feeding_priors, value_names
from bayrel._semantics.system import System
from bayrel._values.draws import Evaluator, PriorSampler
from bayrel._values.values import Values

_STEP, _PIECES = 1e-4, 20


def sensitivity(study: Study, query: Query, asked: Mapping[str, Sequence[float | str]]) -> Sensitivity:
    study, question = prepare(study, query, Needs(failure=True, one_time=True, no_noise=True))
    system = study.belief.all_named
    titles = {name: name if "[*]" in name else value_names(system, name)[0] for name in asked}
    sweeps = {titles[name]: in_units(study, name, values) for name, values in asked.items()}
    for name in (name for name, values in sweeps.items() if not values):
        raise InputError(f'the sweep of "{name}" has no values')
    means, is_near_one = _typical(study, system)
    scales = {name: 1 - mean if is_near_one[name] else abs(mean) for name, mean in means.items()}
    names = [name for name in _movable(study, system) if scales[name]]
    response = Response(study, replace(system, nudged=frozenset(names)), names, question, "derivatives", 10)
    warn_of_rescaling(study, response.values)
    found = response.at(np.zeros(len(names)), _STEP * np.array([scales[name] for name in names]), scaled=True)
    if response.evaluator.calls_solvers:
        study.run.warn(Note("derivatives through dynamic modules are central differences, good to about four digits"))
    # A chance of success near one has no room to rise by a share of itself, so its complement is taken.
    slopes = dict(zip(names, found.means[1:].tolist(), strict=False))
    flipped = np.array([is_near_one[name] and slopes[name] < 0 for name in names], bool)
    scaled = 1 + len(names) * (1 + flipped) + np.arange(len(names))

    def elasticities(rows: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return (rows[scaled].T * (1 - 2 * flipped)).T / rows[0]

    errors = found.errors(elasticities)
    spreads = [None] * len(names) if errors is None else errors.tolist()
    effects = {
        name: Effect(means[name], slopes[name], elasticity, is_flipped, error)
        for name, elasticity, is_flipped, error, responds in zip(
            names, elasticities(found.means).tolist(), flipped.tolist(), spreads, response.responds, strict=True
        )
        if responds
    }
    variance = _with_shares(study, question, effects) if found.draws else None
    top_error = found.errors(lambda rows: rows[0])
    return Sensitivity(
        top=question.top,
        demand=question.demand,
        _state=question.top_state,
        time=question.time,
        probability=float(found.means[0]),
        probability_error=None if top_error is None else float(top_error),
        variance=variance,
        parameters=dict(sorted(effects.items(), key=lambda each: -_strength(each[1]))),
        sweeps={
            name: tuple(_point(study, question, name, value) for value in values) for name, values in sweeps.items()
        },
        draws=found.draws,
        _present={name: means[name] for name in sweeps if name in means},
        **study.common(bool(found.draws)),
    )


def _strength(effect: Effect) -> float:
    return 0.0 if effect.elasticity is None or math.isnan(effect.elasticity) else abs(effect.elasticity)


def _movable(study: Study, system: System) -> list[str]:
    """Each number and prior once, under its own name. Priors' arguments and schedules have no derivative here."""
    plans = system.maintenance(system.nodes).values()
    schedules = (
        (it.test_interval, it.first_test, it.replace_every, it.replace_at_age, it.test_duration) for it in plans
    )
    times = [*filter(None, chain(*schedules)), *system.phase_ends]
    still = feeding_priors(system) | feeding(system, times)
    own = [
        (name, isinstance(each.definition, Distribution))
        for each in system.parameters.values()
        if not each.timed
        and (
            not each.inline or isinstance(each.definition, Distribution) or still.issuperset(names_in(each.definition))
        )
        for name in each.entries
    ]
    if left := [name for name, is_prior in own if name in still and not is_prior]:
        study.run.warn(
            Note(f"{listed(left)} set a prior or a schedule, so the ranking leaves them out; use --sweep on them")
        )
    trees = system.event_trees.values()
    weights = [each for tree in trees for each in (tree.frequency, *(route.factor for route in tree.routes)) if each]
    if costs := feeding(system, [*system.costs, *weights]):  # they bear on no probability
        costs -= feeding(system, map(Name, system.parameters_of_rules))
    return [name for name, _ in own if name not in still and name not in costs]


def _typical(study: Study, system: System) -> tuple[dict[str, float], dict[str, bool]]:
    """Each parameter's mean, and whether it is a probability above a half."""
    values = Values(system)
    owners = {name: each for each in system.parameters.values() if not each.timed for name in each.entries}
    evaluator, draws = Evaluator(values, [values.parameters[name] for name in owners], ()), None
    if evaluator.uncertain:
        fleet = study.fleet()
        fleet = None if fleet is None else fleet[:, :: max(1, fleet.shape[1] // 4000)]
        draws = PriorSampler(values).draw(4000 if fleet is None else fleet.shape[1], study.run.random("means"), fleet)
    found, valid = evaluator.at([None], draws)
    found = found[:, valid]
    means = dict(zip(owners, np.where(np.ptp(found, axis=1), found.mean(axis=1), found[:, 0]).tolist(), strict=True))
    return means, {
        name: 0.5 < means[name] <= 1 and (each.limits == (0, 1) or bool(each.size)) for name, each in owners.items()
    }


def _with_shares(study: Study, question: Question, effects: dict[str, Effect]) -> float | None:
    """Add to the effects the share of the variance that knowing each parameter would remove."""
    from bayrel._inference.fleet import NodeDraws, fleet_parameters, thinned

    if not is_uncertain(study):
        return None
    nodes = NodeDraws(study, [question.top])
    draws = thinned(nodes.affordable(), min(4e7 / len(study.values.latents), 2e9 / nodes.size))
    found, valid = nodes.at(question.time, draws)
    chance, hyper = nodes.chance(question.failure, found)[valid], feeding_priors(study.system)
    for name, values in zip(*fleet_parameters(study, draws[:, valid]), strict=True):
        study.run.budget.tick("sharing out the variance")
        if np.ptp(values) and np.ptp(chance) and (name in effects or name in hyper):
            share, error = _explained(values, chance)
            own = effects.get(name, Effect(0.0, None, None, False))
            effects[name] = replace(own, value=float(values.mean()), variance_share=share, variance_share_error=error)
    return float(chance.var(ddof=1))


def _explained(values: Floats, chance: Floats) -> tuple[float, float]:
    """By a straight line within each twentieth of the values. Its fit to noise is allowed for."""
    chance = (chance - chance.mean()) / chance.std()
    missed = np.empty(len(chance))
    for piece in np.array_split(np.argsort(values), min(_PIECES, math.ceil(len(values) / 200))):
        x, y = values[piece] - values[piece].mean(), chance[piece] - chance[piece].mean()
        x = x / (np.abs(x).max() or 1.0)
        x = x / (np.linalg.norm(x) or 1.0)
        missed[piece] = (y - x * (x @ y)) ** 2 * len(piece) / (len(piece) - 2)
    groups = np.arange(len(chance)) * GROUPS // len(chance)
    left, whole = np.bincount(groups, missed), np.bincount(groups, chance**2)
    error = standard_error((left.sum() - left) / (whole.sum() - whole))
    return max(0.0, 1 - float(left.sum() / whole.sum())), max(float(error), 1 / len(chance))


def _point(study: Study, question: Question, name: str, value: float) -> Point:
    top, failure = question.failure
    for note in study.belief.notes_on({name: value}) if name in study.system.covariates else ():
        study.run.warn(note)
    (found,) = state_averages(with_values(study, {name: value}), [top], {}, [question.time])
    error = found.errors(lambda means: means[list(failure)].sum(axis=0))
    return Point(value, float(found.means[list(failure)].sum()), None if error is None else float(error))
