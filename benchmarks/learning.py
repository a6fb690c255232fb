"""The error rate of learned structures against the number of rows, and K2's speed beside pyAgrum.

python benchmarks/learning.py [curves] [speed]      (speed needs pyagrum)
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import BAYREL, EXAMPLES, ROOT, typical

import bayrel

sys.path.insert(0, str(ROOT / "tests"))
from random_systems import FAMILIES

SEEDS = 20
TASK = bayrel.load(EXAMPLES / "task-system.yaml")
PEER = """
import sys, pyagrum
learner = pyagrum.BNLearner(sys.argv[1])
learner.useScoreK2()
learner.useK2(list(range(11)))
print(learner.learnBN().sizeArcs())
"""


def curve(title, model_of, sizes, path):
    print(f"{title}: mean error rate (and how many of {SEEDS} are exact)")
    for rows in sizes:
        errors = {"k2": [], "default": [], "no order": []}
        for seed in range(SEEDS):
            model = model_of(seed)
            model.simulate(path, rows=rows, seed=seed)
            order = list(model.nodes)
            for key, options in zip(errors, ({"method": "k2", "order": order}, {"order": order}, {}), strict=True):
                errors[key].append(bayrel.learn(path, seed=seed, **options).model.compare(model).error_rate)
        print(
            f"  {rows:6,} rows: " + "; ".join(f"{k} {np.mean(e):.3f} ({e.count(0)})" for k, e in errors.items()),
            flush=True,
        )


def speed(path):
    for rows in (100_000, 1_000_000):
        TASK.simulate(path, rows=rows, seed=1)
        ours = [
            *BAYREL,
            "learn",
            path,
            "-o",
            path.with_suffix(".yaml"),
            "--method",
            "k2",
            "--order",
            ",".join(TASK.nodes),
            "--json",
        ]
        mine, peer = typical(ours, [sys.executable, "-c", PEER, path], repeats=3)
        assert sum(map(len, json.loads(mine.output)["parents"].values())) == 13
        print(
            f"{rows:,} rows: {mine.seconds:.2f} s, {mine.megabytes:.0f} MB; pyAgrum {peer.seconds:.2f} s, "
            f"ratio {peer.seconds / mine.seconds:.1f}"
        )


with tempfile.TemporaryDirectory() as folder:
    file, wanted = Path(folder) / "records.csv", sys.argv[1:] or ["curves", "speed"]
    if "curves" in wanted:
        curve("task system", lambda _: TASK, (200, 500, 2000, 20_000), file)
        for family in FAMILIES:
            curve(family.__name__, lambda seed, family=family: bayrel.Model(family(seed)), (200, 1000, 5000), file)
    if "speed" in wanted:
        speed(file)
