"""What `availability` costs: beside one `analyze`, at ten times the size, and beside RePyability.

python benchmarks/availability.py [plant] [baobab] [peer]      (peer needs repyability)

Each figure is the least CPU time of a few runs. Reading or building the model is included, and start-up only
where it says so.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from maintained import CASES
from measure import BAYREL, public_data, run

import bayrel
from bayrel._inference.availability.measures import Measures

YEAR = 8760


def least(work, repeats=3):
    """With the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def without_unreliability():
    """That is the one figure that may need a simulation, and RePyability does not give it."""
    return mock.patch.object(Measures, "unreliability", return_value=None)


def process_seconds(*words):
    before = sum(os.times()[2:4])
    run(*words, cwd=Path(__file__).parent)
    return sum(os.times()[2:4]) - before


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
    print(f"{title}: availability {whole:.2f} s, analyze {once:.3f} s: x {whole / once:.1f}")
    if found.method != "exact":
        with without_unreliability():
            rest = least(lambda: bayrel.load(path).availability(), repeats)[0]
        error = (found.at().errors or {}).get("unreliability")
        print(f"  unreliability {found.at().unreliability:.4g}, error {error}; without it: x {rest / once:.1f}")
    commands = [process_seconds(*BAYREL, name, path, "--json") for name in ("availability", "analyze")]
    print(f"  as whole commands: {commands[0]:.2f} s, {commands[1]:.2f} s: x {commands[0] / commands[1]:.1f}")
    return whole


def plant(folder):
    seconds = []
    for count in (100, 1000, 10_000):
        (path := folder / "plant.json").write_text(json.dumps(plant_of(count)))
        seconds.append(beside_analyze(f"{count:,} components", path, 3 if count < 10_000 else 1))
    print(f"ten times the size: x {seconds[1] / seconds[0]:.1f}, then x {seconds[2] / seconds[1]:.1f}")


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
    print("In a running process: bayrel, the same without the unreliability, RePyability. Then as whole processes.")
    for index, case in enumerate(CASES):
        (ours, found), (theirs, expected) = least(case.by_bayrel), least(case.by_repyability)
        np.testing.assert_allclose([found[key] for key in expected], list(expected.values()), rtol=1e-3)
        with without_unreliability():
            alike = least(case.by_bayrel)[0]
        start = f"from maintained import CASES; CASES[{index}]"
        cold = [process_seconds(sys.executable, "-c", f"{start}.by_{who}()") for who in ("bayrel", "repyability")]
        print(
            f"{case.title:38} {1e3 * ours:5.0f} {1e3 * alike:4.0f} {1e3 * theirs:5.0f} ms;",
            f"{cold[0]:.2f} {cold[1]:.2f} s",
        )


if __name__ == "__main__":
    parts = {"plant": plant, "baobab": baobab, "peer": peer}
    with tempfile.TemporaryDirectory() as temporary:
        for part in sys.argv[1:] or parts:
            parts[part](Path(temporary))
