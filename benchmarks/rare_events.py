"""Do the stated errors of rare-event simulation cover the truth as often as they claim?

python benchmarks/rare_events.py [SEEDS [DRAWS]]
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import integrate

import bayrel

WORN = {"life": "weibull(shape=2.5, scale=1000)", "repair": "exponential(mean=2)"}
PAIR = {"Duty": WORN, "Spare": WORN, "Top": {"standby": ["Duty", "Spare"]}}
# The pair starts afresh at each changeover, and fails if the new unit's life is shorter than the other's repair.
MEAN_LIFE = 1000 * math.gamma(1.4)
SHORTER = integrate.quad(lambda x: -math.expm1(-((x / 1000) ** 2.5)) * math.exp(-x / 2) / 2, 0, 200, epsabs=0)[0]


def crewed(life):
    """A Weibull law whose shape is all but 1 is simulated, and the exponential one is a Markov chain."""
    unit = {"life": life, "repair": "exponential(mean=1)"}
    nodes = {"A": unit, "B": unit, "C": unit, "Top": {"parallel": ["A", "B", "C"]}}
    return bayrel.Model(nodes, crews={"Shop": {"members": ["A", "B", "C"], "size": 1}})


def tested(life):
    unit = {"life": life, "repair": "exponential(mean=8)", "test_interval": 100}
    nodes = {"A": unit, "B": unit | {"first_test": 50}, "C": unit, "Top": {"standby": ["A", "B", "C"]}}
    return bayrel.Model(nodes)


def chance(model, time, **options):
    (found,) = model.analyze(time=time, **options).results
    return found.nodes["Top"]["failed"], found.errors["Top"]["failed"] if found.errors else 0.0


def mean_life(model, **options):
    found = model.analyze(mttf=True, **options)
    return found.mttf, found.mttf_error


def figures(seed, draws):
    options = {"seed": seed, "draws": draws}
    return [
        chance(bayrel.Model(PAIR), 5000, **options),
        mean_life(bayrel.Model(PAIR), seed=seed, draws=max(100, draws // 10)),
        chance(crewed("weibull(shape=1.000000001, scale=2000)"), 300, **options),
        chance(tested("weibull(shape=1.000000001, scale=40000)"), 990, **options),
    ]


def main(seeds=200, draws=1000):
    truths = {
        "worn standby pair, unavailability": SHORTER / (MEAN_LIFE + SHORTER),
        "the same, mean life": MEAN_LIFE * (1 + 1 / SHORTER),
        "three in parallel with one crew": chance(crewed("exponential(mean=2000)"), 300)[0],
        "three in standby, proof tested": chance(tested("exponential(mean=40000)"), 990)[0],
    }
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(figures, range(seeds), [draws] * seeds)))
    for (name, truth), (means, errors) in zip(truths.items(), found.transpose(1, 2, 0), strict=True):
        gaps = np.abs(means - truth) / errors
        print(
            f"{name:36} truth {truth:.4g}; error {np.median(errors) / truth:.1%}; "
            f"bias {means.mean() / truth - 1:+.2%} ± {means.std() / truth / seeds**0.5:.2%}; "
            f"within 1 error {np.mean(gaps < 1):.1%}, within 1.96 {np.mean(gaps < 1.96):.1%}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
