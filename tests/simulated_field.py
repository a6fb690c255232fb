"""Tiny studies with covariates, groups, histories and measurements. Their truth is drawn from their priors, and their
data are simulated without bayrel. Each gives a model's keys, its tables, the true parameters and the top's failure."""

import numpy as np
from scipy.special import ndtr
from simulated_fleets import TIME, table

import bayrel


def covariates(random):
    a, b, shape = random.normal(0.5, 0.5), random.normal(-0.7, 0.3), random.lognormal(0.5, 0.3)
    priors = {"a": "normal(0.5, 0.5)", "b": "normal(-0.7, 0.3)", "shape": "lognormal(mu=0.5, sigma=0.3)"}
    nodes = {"A": {"life": "weibull(shape=shape, scale=exp(a + b * heat))"}, "B": {"failure": 0.1}}
    nodes["Top"] = {"or": ["A", "B"]}

    def failure(heat):
        return 1 - 0.9 * np.exp(-((TIME / np.exp(a + b * heat)) ** shape))

    heats = np.repeat([1, 2], 4)
    lives = np.exp(a + b * heats) * random.weibull(shape, 8)
    rows = [("A", min(life, 1), int(life < 1), heat) for life, heat in zip(lives, heats, strict=True)]
    tables = [
        table("node time status heat", rows),
        table("node tested failed heat", [("Top", 8, random.binomial(8, failure(0.5)), 0.5)]),
    ]
    keys = {"nodes": nodes, "parameters": priors, "covariates": {"heat": 0}}
    return keys, tables, {"a": a, "b": b, "shape": shape}, failure(0), None


def groups(random):
    """Half of the studies ask about a site in the data, and half about a new one."""
    typical, spread = random.normal(-0.5, 0.5), random.uniform(0.1, 1)
    rates, is_known = random.lognormal(typical, spread, 5), random.random() < 0.5
    priors = {"typical": "normal(-0.5, 0.5)", "spread": "uniform(0.1, 1)"}
    priors["rate"] = {"distribution": "lognormal(mu=typical, sigma=spread)", "per": "site"}
    rows = [(site, random.poisson(rate * 2**site), 2**site) for site, rate in enumerate(rates[:4])]
    keys = {"nodes": {"Top": {"life": "exponential(rate=rate)"}}, "parameters": priors}
    truth, failure = (
        {"typical": typical, "spread": spread, "rate[2]": rates[2]},
        -np.expm1(-rates[1 if is_known else 4]),
    )
    return keys, [table("site failures exposure", rows)], truth, failure, {"site": 1} if is_known else None


def histories(random, is_minimal):
    shape, scale = random.lognormal(0.4, 0.25), random.lognormal(0, 0.3)
    priors = {"shape": "lognormal(mu=0.4, sigma=0.25)", "scale": "lognormal(mu=0, sigma=0.3)"}
    life = "weibull(shape=shape, scale=scale)"
    nodes = {"A": {"life": life, "repair": 0, "repair_to": "old" if is_minimal else "new"}, "Top": {"life": life}}
    rows = []
    for unit, end in enumerate((1, 2, 2.5)):
        hazards = random.standard_exponential(400)
        ages = scale * (hazards.cumsum() ** (1 / shape) if is_minimal else (hazards ** (1 / shape)).cumsum())
        rows += [*(("A", unit, age, "failed") for age in ages[ages < end]), ("A", unit, end, "suspended")]
    keys, failure = {"nodes": nodes, "parameters": priors, "top": "Top"}, -np.expm1(-((TIME / scale) ** shape))
    return keys, [table("node unit time status", rows)], {"shape": shape, "scale": scale}, failure, None


def minimal_repair(random):
    return histories(random, True)


def perfect_repair(random):
    return histories(random, False)


def measurements(random):
    mean, spread, noise = random.normal(1, 0.3), random.uniform(0.1, 0.5), random.uniform(0.05, 0.3)
    priors = {"mean": "normal(1, 0.3)", "spread": "uniform(0.1, 0.5)", "noise": "uniform(0.05, 0.3)"}
    priors["growth"] = {"distribution": "normal(mean, spread)", "per_unit": True}
    growths = random.normal(mean, spread, 4)
    rows = [(unit, t, random.normal(each * t, noise)) for unit, each in enumerate(growths) for t in (0.3, 0.6, 0.9)]
    keys = {"nodes": {"Top": {"level": "growth * t", "limit": 1.3, "noise": "noise"}}, "parameters": priors}
    truth = {"mean": mean, "spread": spread, "noise": noise, "growth[1]": growths[1]}
    return keys, [table("unit time level", rows)], truth, ndtr((mean - 1.3 / TIME) / spread), None


KINDS = (covariates, groups, minimal_repair, perfect_repair, measurements)


def trial(kind, seed, draws):
    """The truth's rank (0 to 1), for one parameter and for the top; and whether the fit converged."""
    keys, tables, truth, failure, at = kind(np.random.default_rng(seed))
    found = bayrel.Model(**keys, time=TIME).fit(tables, at=at, seed=seed, draws=draws)
    name = list(truth)[seed % len(truth)]
    ranks = (found.samples(name) < truth[name]).mean(), (found.samples("Top", "failed") < failure).mean()
    return ranks, found.converged
