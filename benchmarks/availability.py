"""What `availability` costs: beside one `analyze`, at ten times the size, and beside RePyability.

python benchmarks/availability.py [plant] [baobab] [peer]      (peer needs repyability)

Each figure is the least CPU time of a few runs. Reading or building the model is included, and start-up is not.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from maintained import CASES
from measure import public_data

import bayrel

YEAR = 8760


def least(work, repeats=3):
    """With the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def plant_of(count):
    """Pairs in series, no two components alike. Half are repaired at once. The rest wait for a test every month,
    quarter or year, and half of those then take time to repair."""
    nodes = {}
    for i in range(count):
        pair, rate = i // 2, 1e-5 * (1 + i / count)
        repair, test = {"repair": f"exponential(mean={8 + i % 17})"}, {"test_interval": (730, 2190, YEAR)[pair % 3]}
        upkeep = (repair, test, repair, repair | test)[pair % 4]
        nodes[f"C{i}"] = {"life": f"exponential(rate={rate / 10 if pair % 2 else rate})", **upkeep}
    pairs = {f"P{i}": {"parallel": [f"C{2 * i}", f"C{2 * i + 1}"]} for i in range(count // 2)}
    return {"time": YEAR, "time_unit": "h", "nodes": nodes | pairs | {"Plant": {"series": list(pairs)}}}


def beside_analyze(title, path, repeats=3):
    once, point = least(lambda: bayrel.load(path).analyze(), repeats)
    whole, found = least(lambda: bayrel.load(path).availability(seed=1), repeats)
    np.testing.assert_allclose(found.at().unavailability, point.probability(found.top), rtol=1e-6)
    assert not found.long_run.errors
    print(
        f"{title}: availability {whole:.2f} s, analyze {once:.3f} s: x {whole / once:.1f}. "
        f"Unreliability {found.at().unreliability:.4g} ({found.method})"
    )
    return whole


def plant(folder):
    seconds = []
    for count in (20, 1000, 10_000):  # the first warms up
        (path := folder / "plant.json").write_text(json.dumps(plant_of(count)))
        seconds.append(beside_analyze(f"{count:,} components", path, 3 if count < 10_000 else 1))
    print(f"ten times the size: x {seconds[2] / seconds[1]:.1f}")


def baobab(folder):
    """Each event is down for about its published probability of the time, 10 to 70 h at a stretch."""
    bayrel.load(public_data("aralia") / "baobab1.xml").convert(path := folder / "baobab1.json")
    document = json.loads(path.read_text())
    for i, node in enumerate(each for each in document["nodes"].values() if "failure" in each):
        mean = 10 + i
        node |= {
            "life": f"exponential(rate={float(node.pop('failure')) / mean})",
            "repair": f"exponential(mean={mean})",
        }
    path.write_text(json.dumps(document | {"time": YEAR}))
    beside_analyze("baobab1", path)


def peer(_):
    for case in CASES:
        (ours, found), (theirs, expected) = least(case.by_bayrel), least(case.by_repyability)
        np.testing.assert_allclose([found[key] for key in expected], list(expected.values()), rtol=1e-3)
        print(f"{case.title:40} {1e3 * ours:7.1f} ms, RePyability {1e3 * theirs:7.1f} ms: ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    parts = {"plant": plant, "baobab": baobab, "peer": peer}
    with tempfile.TemporaryDirectory() as temporary:
        for part in sys.argv[1:] or parts:
            parts[part](Path(temporary))
