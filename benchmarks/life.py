"""`life` beside the `reliability` package.

python benchmarks/life.py coverage [STUDIES]    how often 95% intervals hold a fixed truth, under heavy censoring
python benchmarks/life.py speed                 five laws on 10,000 to 1,000,000 rows
"""

import contextlib
import io
import json
import resource
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from measure import BAYREL, inner_words, run

SHAPE, SCALE, SHARE_FAILED = 2.0, 1000.0, 0.05
TRUTH = {"shape": SHAPE, "B10": SCALE * (-np.log(0.9)) ** (1 / SHAPE)}
LAWS = {"exponential": "Exponential_1P", "weibull": "Weibull_2P", "lognormal": "Lognormal_2P"}
LAWS |= {"gamma": "Gamma_2P", "normal": "Normal_2P"}


def peer(law, times, failed, **more):
    from reliability import Fitters

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        fit = getattr(Fitters, f"Fit_{LAWS[law]}")
        return fit(times[failed], times[~failed], show_probability_plot=False, print_results=False, **more)


def intervals(times, failed):
    import bayrel

    result = bayrel.life({"time": times, "status": failed})
    weibull, other = result.laws["weibull"], peer("weibull", times, failed, quantiles=[0.1])
    own = {
        "life, weibull: shape": weibull.parameters["shape"],
        "life, weibull: B10": weibull.lives[0.1],
        "life, all laws by weight: B10": result.lives[0.1],
        "life, best law alone: B10": result.laws[result.best].lives[0.1],
    }
    b10 = other.quantiles.iloc[0]
    return {name: (each.lower, each.upper) for name, each in own.items()} | {
        "reliability, weibull: shape": (other.beta_lower, other.beta_upper),
        "reliability, weibull: B10": (b10["Lower Estimate"], b10["Upper Estimate"]),
    }


def coverage(studies):
    """A test stops at the last of its failures, with 95% of its units still working."""
    print(f"{studies} studies each; sampling error of a coverage {100 * (0.95 * 0.05 / studies) ** 0.5:.1f}%")
    for failures in (3, 10, 30):
        held, random = Counter(), np.random.default_rng(failures)
        for _ in range(studies):
            lives = np.sort(SCALE * random.weibull(SHAPE, round(failures / SHARE_FAILED)))
            found = intervals(np.minimum(lives, lives[failures - 1]), lives <= lives[failures - 1])
            for name, (lower, upper) in found.items():
                held[name] += lower <= TRUTH[name.rpartition(" ")[2]] <= upper
        for name, count in held.items():
            print(f"{failures:3} failures  {name:32} {count / studies:.1%}", flush=True)


def cpu_seconds(*words):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = json.loads(run(*words).output)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def speed():
    """Whole processes, from the file to the answers. Half the units are suspended, and all times differ."""
    random = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10_000, 100_000, 1_000_000):
            lives, ends = SCALE * random.weibull(SHAPE, rows), random.uniform(0, 1.8 * SCALE, rows)
            path = Path(folder, "lives.csv")
            table = np.transpose([np.minimum(lives, ends), lives < ends])
            np.savetxt(path, table, ["%.12g", "%d"], ",", header="time,status", comments="")
            seconds, own = cpu_seconds(*BAYREL, "life", path, "--json", "--max-seconds", 1000)
            print(f"{rows:9,} rows: life {seconds:.2f} CPU-seconds", flush=True)
            if rows == 100_000:
                theirs, logs = cpu_seconds(sys.executable, __file__, "--inner", path)
                gains = [own["laws"][law]["maximum_likelihood"]["log_likelihood"] - logs[law] for law in LAWS]
                print(f"  reliability {theirs:.2f}, which is {theirs / seconds:.1f} times as long")
                print(f"  life's maxima of the log likelihood are higher by {min(gains):.2g} to {max(gains):.2g}")


if words := inner_words():
    times, flags = np.loadtxt(words[0], delimiter=",", skiprows=1).T
    print(json.dumps({law: float(peer(law, times, flags > 0).loglik) for law in LAWS}))
elif sys.argv[1:2] == ["coverage"]:
    coverage(int(sys.argv[2]) if sys.argv[2:] else 400)
elif sys.argv[1:] == ["speed"]:
    speed()
else:
    sys.exit(__doc__)
