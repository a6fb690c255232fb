"""Posteriors, bounds and test plans, against quadrature over the parameters."""

import itertools
import math

import numpy as np

import bayrel
from agreement.checks.probabilities import every_state
from agreement.observations import Fixed, fleets, unit_mean
from agreement.reference.values import UnspecifiedError
from agreement.ties import DATA_KINDS
from agreement.trial import SAMPLING, Number, number

_TESTS = 8


def fit(trial):
    """A model without data is given an uncertain parameter and some."""
    repairs = [str(written.get("repair", "exponential")) for written in trial.document["nodes"].values()]
    if trial.histories < 1000 and not all(text.startswith("exponential") for text in repairs):
        raise UnspecifiedError("a fit that solves renewal equations for each draw, in the quick slice")
    if not trial.tables:
        trial = trial.with_features(f"data:{trial.rng.choice(DATA_KINDS)}")
    with trial.cell("fit"):
        posterior = trial.ask("fit")
        groups = fleets(trial.points)
        weights = np.array([sum(point.weight for point in fleet) for fleet in groups])
        weights /= weights.sum()
        summary, values = posterior.parameters["u"], np.array([fleet[0].scope["u"] for fleet in groups])
        trial.equal("the parameter", "mean of u", number(summary.mean, summary.error), Number(weights @ values), 1e-4)
        for event in every_state(trial):
            summary = posterior.summary(event.node, str(*event.states))
            trial.has_chance("the nodes", number(summary.mean, summary.error), [trial.seen(event)])
        posterior.save(trial.folder / "posterior.npz")
        shown = bayrel.load_posterior(trial.folder / "posterior.npz")
        trial.holds("show", shown.to_dict() == posterior.to_dict(), "a saved posterior opens as another")
        _compare_plan(trial, groups, weights)


def _compare_plan(trial, groups, weights):
    if trial.has_prior_in_place:
        raise UnspecifiedError("the variance that a prior adds which is written in place")
    units = [[Fixed(trial.document, point.scope) for point in fleet] for fleet in groups]

    def by_fleet(chance):
        return np.array([unit_mean(fleet, map(chance, own)) for fleet, own in zip(groups, units, strict=True)])

    names = [name for name in trial.design.named if trial.design.nodes[name].has_bare_name]
    plan = trial.ask("plan", _TESTS, nodes=names)
    top = by_fleet(lambda fixed: fixed.chance(trial.failure, trial.time))
    variance = weights @ (top - weights @ top) ** 2
    scale = 1 / max(variance, 1e-6)  # so that tolerances are relative
    found = Number(scale * plan.variance, scale * plan.variance_error)
    trial.equal("plan", "the variance now, scaled", found, Number(scale * variance), 1e-3)
    for name, option in plan.options.items():
        events = list(every_state(trial, [name]))
        chances = np.array([by_fleet(lambda fixed, event=event: fixed.found(event, trial.time)) for event in events])
        draws = itertools.combinations_with_replacement(range(len(events)), _TESTS)
        counts = [np.bincount(states, minlength=len(events)) for states in draws]
        ways = [math.factorial(_TESTS) / math.prod(map(math.factorial, own)) for own in counts]
        joint = [weights * n * (chances ** own[:, None]).prod(axis=0) for n, own in zip(ways, counts, strict=True)]
        left = sum(row @ (top - row @ top / row.sum()) ** 2 for row in joint if row.sum())
        found = Number(scale * option.expected_variance, scale * option.error)
        trial.equal("plan", f"the variance after tests of {name}, scaled", found, Number(scale * left), 1e-3)


def bounds(trial):
    """A part with an imprecise prior stands beside the top: 3 failures in 10 put its mean between 3/12 and 5/12."""
    inputs = [f"{trial.top}={state}" for state in trial.failure.states]
    more = {"Vague": {"failure": "imprecise(strength=2)"}, "Either": {"or": [*inputs, "Vague"]}}
    model = bayrel.Model(**trial.document | {"nodes": trial.document["nodes"] | more, "top": "Either"})
    result = model.bounds({"node": ["Vague"], "tested": [10], "failed": [3]}, **SAMPLING).range("Either", "failed")
    top = trial.failure_chance()
    for mean, error, vague in zip(result.mean, result.error, (3 / 12, 5 / 12), strict=True):
        expected = Number(1 - (1 - vague) * (1 - top.value), top.error)
        trial.equal("bounds", "an end of the mean", number(mean, 0 if math.isnan(error) else error), expected, 1e-4)
