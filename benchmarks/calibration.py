"""Draw the truth from the prior, simulate data, fit: do the intervals hold what they claim?

python benchmarks/calibration.py [STUDIES] [systems | KIND ...]
"""

import sys

import numpy as np
from measure import ROOT
from scipy import stats

sys.path.insert(0, str(ROOT / "tests"))
import simulated_field
from simulated_fleets import FAMILIES, trial


def systems(count):
    ranks, held, p_values, converged = zip(*(trial(seed, 4000) for seed in range(count)), strict=True)
    ranks, held = np.array(ranks), np.array(held)
    print(f"{count} systems, {sum(converged)} converged")
    for column, title in enumerate(("a parameter", "the top")):
        uniform = stats.kstest(ranks[:, column], "uniform").pvalue
        print(f"{title}: 90% intervals hold {held[:, column].mean():.1%}; ranks uniform with p = {uniform:.2f}")
    print(f"conflict p-values below 0.05: {(np.concatenate(p_values) < 0.05).mean():.1%} of {sum(map(len, p_values))}")
    for i, family in enumerate(FAMILIES):
        own = slice(i, None, len(FAMILIES))
        alarms = (np.concatenate(p_values[own]) < 0.05).mean()
        print(f"  {family.__name__:13} hold {held[own].mean():.1%}, conflicts {alarms:.1%}")


def field(kind, count):
    ranks, converged = zip(*(simulated_field.trial(kind, seed, 1600) for seed in range(count)), strict=True)
    shown = (
        f"{title} {np.mean(np.abs(own - 0.5) <= 0.45):.1%} (uniform with p = {stats.kstest(own, 'uniform').pvalue:.2f})"
        for title, own in zip(("a parameter", "the top"), np.transpose(ranks), strict=True)
    )
    print(f"{kind.__name__}: {sum(converged)} of {count} converged; 90% intervals hold {', '.join(shown)}", flush=True)


count, kinds = int(sys.argv[1]) if sys.argv[1:] else 500, {kind.__name__: kind for kind in simulated_field.KINDS}
print(f"The sampling error of a coverage is {100 * (0.09 / count) ** 0.5:.1f}%")
for word in sys.argv[2:] or ["systems", *kinds]:
    systems(count) if word == "systems" else field(kinds[word], count)
