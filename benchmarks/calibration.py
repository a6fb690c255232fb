"""Draw the truth from the prior, simulate data, fit: do the intervals hold what they claim?

python benchmarks/calibration.py [SYSTEMS]
"""

import sys

import numpy as np
from measure import ROOT
from scipy import stats

sys.path.insert(0, str(ROOT / "tests"))
from simulated_fleets import FAMILIES, trial

count = int(sys.argv[1]) if sys.argv[1:] else 500
ranks, held, p_values, converged = zip(*(trial(seed, 4000) for seed in range(count)), strict=True)
ranks, held = np.array(ranks), np.array(held)
print(f"{count} systems, {sum(converged)} converged; sampling error of a coverage {100 * (0.09 / count) ** 0.5:.1f}%")
for column, title in enumerate(("a parameter", "the top")):
    uniform = stats.kstest(ranks[:, column], "uniform").pvalue
    print(f"{title}: 90% intervals hold {held[:, column].mean():.1%}; ranks uniform with p = {uniform:.2f}")
print(f"conflict p-values below 0.05: {(np.concatenate(p_values) < 0.05).mean():.1%} of {sum(map(len, p_values))}")
for i, family in enumerate(FAMILIES):
    own = slice(i, None, len(FAMILIES))
    alarms = (np.concatenate(p_values[own]) < 0.05).mean()
    print(f"  {family.__name__:13} hold {held[own].mean():.1%}, conflicts {alarms:.1%}")
