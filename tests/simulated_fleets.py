"""Small systems whose truth is drawn from their priors, with data simulated without bayrel.

Together the five families have every kind of data, and nearly every kind of prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

import bayrel

TIME = 1.0
STATE = ("working", "failed")


class Fleet(NamedTuple):
    model: bayrel.Model
    tables: list
    parameters: dict  # the truth
    top_failure: float  # the truth, at TIME


def table(headings, rows):
    return dict(zip(headings.split(), zip(*rows, strict=True), strict=True))


def records(random, units, time=None):
    """From each node's state names by unit; a third of the cells go unseen."""
    columns = {name: np.where(random.random(len(states)) < 1 / 3, "", states) for name, states in units.items()}
    return columns | ({} if time is None else {"time": time})


def lifetimes(random, node, lives):
    """Watched from late or early, exactly or between inspections, until a fixed age."""
    rows = []
    for life in lives:
        entry, end = random.choice([0, 0.25]), random.choice([1.0, 2.0])
        if life > end:
            rows.append((node, end, "suspended", None, entry))
        elif life > entry and random.random() < 0.6:
            rows.append((node, life, "failed", None, entry))
        elif life > entry:
            rows.append((node, np.ceil(4 * life) / 4, "failed", np.ceil(4 * life) / 4 - 0.25, entry))
    return rows


def pass_fail(random):
    a, b, c, leak = random.beta(2, 5), random.uniform(0.1, 0.7), random.beta(0.5, 2), random.beta(1, 6)
    nodes = {"A": {"failure": "a"}, "B": {"failure": "b"}, "C": {"failure": "c"}, "G": {"or": ["A", "B"]}}
    nodes["H"] = {"and": ["G", {"or": ["A", "C"]}]}
    nodes["Top"] = {
        "parents": ["H"],
        "table": [{"when": ["failed"], "failure": 0.9}, {"when": ["any"], "failure": "leak"}],
    }
    priors = {"a": "beta(2, 5)", "b": "uniform(0.1, 0.7)", "c": "beta(0.5, 2)", "leak": "beta(1, 6)"}

    def units(count):
        seen = dict(zip("ABC", random.random((3, count)) < [[a], [b], [c]], strict=True))
        seen["G"] = seen["A"] | seen["B"]
        seen["Top"] = random.random(count) < np.where(seen["G"] & (seen["A"] | seen["C"]), 0.9, leak)
        return seen

    rows = [(name, 20, units(20)[name].sum(), "") for name in ("A", "G", "Top")]
    chosen = units(60)
    rows.append(("Top", (~chosen["G"]).sum(), chosen["Top"][~chosen["G"]].sum(), "G=working"))
    seen = {name: np.take(STATE, failed) for name, failed in units(15).items() if name != "G"}
    h = a + (1 - a) * b * c
    tables = [table("node tested failed given", rows), records(random, seen)]
    return nodes, priors, tables, {"a": a, "b": b, "c": c, "leak": leak}, 0.9 * h + leak * (1 - h)


def wear_out(random):
    shape, scale = random.lognormal(0.5, 0.3), 1.5 * random.weibull(4)
    rate, mu = random.gamma(3, 0.2), random.normal(0.3, 0.4)
    nodes = {"A": {"life": "weibull(shape=shape, scale=scale)"}, "B": {"life": "exponential(rate=rate)"}}
    nodes |= {"C": {"life": "lognormal(mu=mu, sigma=0.8)"}, "Top": {"series": ["A", {"parallel": ["B", "C"]}]}}
    priors = {"shape": "lognormal(mu=0.5, sigma=0.3)", "scale": "weibull(shape=4, scale=1.5)"}
    priors |= {"rate": "gamma(shape=3, scale=0.2)", "mu": "normal(mean=0.3, sd=0.4)"}

    def lives(count):
        a, b, c = (
            scale * random.weibull(shape, count),
            random.exponential(1 / rate, count),
            random.lognormal(mu, 0.8, count),
        )
        return {"A": a, "C": c, "Top": np.minimum(a, np.maximum(b, c))}

    watched = lifetimes(random, "A", lives(10)["A"]) + lifetimes(random, "Top", lives(20)["Top"])
    tables = [
        table("node time status after entry", watched),
        table("node failures exposure", [("B", random.poisson(8 * rate), 8)]),
        table("node time tested failed", [("C", age, 10, (lives(10)["C"] < age).sum()) for age in (0.5, 2)]),
    ]
    works = np.exp(-(scale**-shape)) * (1 + np.expm1(-rate) * ndtr(-mu / 0.8))
    return nodes, priors, tables, {"shape": shape, "scale": scale, "rate": rate, "mu": mu}, 1 - works


def three_states(random):
    states, mean = ["good", "worn", "failed"], random.dirichlet([4, 1, 1])
    own = [random.dirichlet(3 * mean) for _ in range(2)]
    nodes = {name: {"states": states, "probabilities": "dirichlet(mean=m, strength=3)"} for name in "AB"}
    nodes["Top"] = {"series": ["A", "B"]}

    def units(count):
        a, b = (random.choice(3, count, p=each) for each in own)
        return {"A": a, "B": b, "Top": np.maximum(a, b)}

    rows = [(name, *np.bincount(units(15)[name], minlength=3)) for name in ("A", "Top")]
    seen = {name: np.take(states, found) for name, found in units(10).items()}
    tables = [table("node good worn failed", rows), records(random, seen)]
    truth = {"m[0]": mean[0], "m[2]": mean[2], "A.probabilities[0]": own[0][0]}
    return nodes, {"m": "dirichlet(4, 1, 1)"}, tables, truth, 1 - (1 - own[0][2]) * (1 - own[1][2])


def ageing(random):
    start, slope, stress = random.normal(-2, 1), random.exponential(1), random.normal(0, 1)
    priors = {"start": "normal(mean=-2, sd=1)", "slope": "exponential(mean=1)", "stress": "normal(mean=0, sd=1)"}
    priors["gauge"] = {"distribution": "normal(mean=stress, sd=0.5)", "observed": random.normal(stress, 0.5)}
    nodes = {"A": {"failure": "logistic(start + slope * t)"}, "B": {"failure": "logistic(stress - 1)"}}
    nodes["Top"] = {"or": ["A", "B"]}

    def chances(age):
        a, b = expit(start + slope * age), expit(stress - 1)
        return {"A": a, "Top": a + b - a * b}

    rows = [(name, age, 12, random.binomial(12, chances(age)[name])) for name in ("A", "Top") for age in (0, 1.5, 3)]
    truth = {"start": start, "slope": slope, "stress": stress}
    return nodes, priors, [table("node time tested failed", rows)], truth, chances(TIME)["Top"]


def environments(random):
    typical = random.lognormal(-0.5, 0.5)
    rates = random.gamma(3, typical / 3, 2)
    priors = {
        "typical": "lognormal(mu=-0.5, sigma=0.5)",
        "a": "gamma(shape=3, mean=typical)",
        "b": "gamma(shape=3, mean=typical)",
    }
    priors["load"] = {"distribution": "gamma(shape=2, mean=1)", "per_unit": True}
    nodes = {"A": {"life": "exponential(rate=a * load)"}, "B": {"life": "exponential(rate=b * load)"}}
    nodes["Top"] = {"parallel": ["A", "B"]}

    def lives(count):
        return random.exponential(1, (2, count)) / rates[:, None] / random.gamma(2, 0.5, count)

    seen = {name: np.take(STATE, each < 1.5) for name, each in zip("AB", lives(12), strict=True)}
    tables = [
        table("node time status after entry", lifetimes(random, "Top", lives(12).max(axis=0))),
        records(random, seen, [1.5] * 12),
        table(
            "node failures exposure", [("A", random.poisson(2 * rates[0] * random.gamma(2, 0.5)), 2) for _ in range(3)]
        ),
    ]
    works = sum(sign * (1 + rate / 2) ** -2 for sign, rate in ((1, rates[0]), (1, rates[1]), (-1, rates.sum())))
    return nodes, priors, tables, {"typical": typical, "a": rates[0], "b": rates[1]}, 1 - works


FAMILIES = (pass_fail, wear_out, three_states, ageing, environments)


def fleet(seed):
    nodes, priors, tables, truth, failure = FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))
    return Fleet(bayrel.Model(nodes, parameters=priors, time=TIME), tables, truth, failure)


def trial(seed, draws):
    """The truth's rank (0 to 1) and whether its 90% interval holds it, for one parameter and for the top;
    the conflicts' p-values; and whether the fit converged."""
    model, tables, truth, failure = fleet(seed)
    found = model.fit(tables, seed=seed, level=0.9, draws=draws)
    name = list(truth)[seed // len(FAMILIES) % len(truth)]
    pairs = [
        (found.samples(name), found.parameters[name], truth[name]),
        (found.samples("Top", "failed"), found.summary("Top", "failed"), failure),
    ]
    ranks = [(samples < value).mean() for samples, _, value in pairs]
    held = [summary.lower <= value <= summary.upper for _, summary, value in pairs]
    return ranks, held, [each.p_value for each in found.conflicts], found.converged
