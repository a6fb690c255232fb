"""Every marginal of five public networks, given eight observations each, beside pyAgrum.

python benchmarks/networks.py
"""

import random
import statistics

import pyagrum
from measure import public_data, timed

import bayrel


def evidence(file):
    """Eight childless nodes of one sample, so that it is possible."""
    network = pyagrum.loadBN(str(file))
    pyagrum.initRandom(1)
    sample = pyagrum.generateSample(network, 1, show_progress=False, with_labels=True)[0].iloc[0]
    ends = sorted(name for name in network.names() if not network.children(name))
    return {name: str(sample[name]) for name in random.Random(1).sample(ends, 8)}


def ours(file, given):
    model = bayrel.load(file)
    return {
        name: [*each.values()] for name, each in model.analyze(given=given, nodes=model.nodes).results[0].nodes.items()
    }


def theirs(file, given):
    network = pyagrum.loadBN(str(file))
    engine = pyagrum.LazyPropagation(network)
    engine.setEvidence(given)
    engine.makeInference()
    return {name: engine.posterior(name).tolist() for name in network.names()}


totals = [0.0, 0.0]
for file in sorted(public_data("bif").glob("*.bif")):
    given = evidence(file)
    runs = [[timed(lambda: solve(file, given)) for solve in (ours, theirs)] for _ in range(8)][1:]  # noqa: B023
    (_, found), (_, expected) = runs[0]
    assert max(abs(a - b) for name in found for a, b in zip(found[name], expected[name], strict=True)) < 1e-5
    seconds = [statistics.median(each[0] for each in side) for side in zip(*runs, strict=True)]
    totals = [a + b for a, b in zip(totals, seconds, strict=True)]
    print(f"{file.stem:10} bayrel {seconds[0]:.3f} s; pyAgrum {seconds[1]:.3f} s")
print(f"{'total':10} bayrel {totals[0]:.3f} s; pyAgrum {totals[1]:.3f} s; ratio {totals[0] / totals[1]:.2f}")
