"""Random dynamic models against a plain event simulator, and against Storm."""

import math
import random
import warnings

import numpy as np
import pytest
from agreement.reference.design import Design
from agreement.reference.event_simulator import Moment, Simulator
from random_dynamic_models import dynamic_model, galileo_text

import bayrel

HISTORIES, EARLIER, NOW = 4000, 0.8, 1.5
KINDS = [(False, False), (False, True), (True, False), (True, True)]


def failed_nodes(document, count, times, forced=None):
    """For each history, the nodes that have failed at each time."""
    simulator, rng = Simulator(Design(document), forced), random.Random(0)
    played = (simulator.states(rng, [Moment(time) for time in times]) for _ in range(count))
    return [[{name for name in world if world[name] == "failed"} for world in worlds] for worlds in played]


def agrees(found, error, flags):
    share, count = np.mean(flags), len(flags)
    spread = math.sqrt(max(found * (1 - found), share * (1 - share), 1 / count) / count + (error or 0) ** 2)
    return abs(found - share) < 4.5 * spread


@pytest.mark.parametrize(("wears", "maintained"), KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_states_and_evidence(seed, wears, maintained):
    nodes, ties = dynamic_model(seed, wears, maintained)
    model, rng = bayrel.Model(nodes, **ties), random.Random(seed)
    played = failed_nodes({"nodes": nodes, **ties}, HISTORIES, [EARLIER, NOW])
    common = [(n, i) for n in nodes for i in (0, 1) if 0.25 < np.mean([n in each[i] for each in played]) < 0.75]
    for evidence in ([], rng.sample(common, 1), rng.sample(common, 2)):
        states = [name in played[0][i] for name, i in evidence]
        given = [
            f"{n}={'failed' if s else 'working'}{'' if i else f'@{EARLIER}'}"
            for (n, i), s in zip(evidence, states, strict=True)
        ]
        kept = [each[1] for each in played if [name in each[i] for name, i in evidence] == states]
        for asked in (list(nodes), list(nodes)[-1:]):
            (found,) = model.analyze(time=NOW, given=given, top=asked[-1], nodes=asked, seed=1, draws=400).results
            for name in asked:
                error = found.errors and found.errors[name]["failed"]
                assert agrees(found.nodes[name]["failed"], error, [name in each for each in kept]), (name, given)


@pytest.mark.parametrize("maintained", [False, True])
@pytest.mark.parametrize("seed", range(10, 13))
def test_importance_forces_for_all_time(seed, maintained):
    nodes, ties = dynamic_model(seed, False, maintained)
    nodes["top"] = {
        "or": [name for name, node in nodes.items() if "standby" in node or "needs" in node] + list(nodes)[-1:]
    }
    found = bayrel.Model(nodes, **ties).importance(time=NOW, top="top")
    for name in random.Random(seed).sample([name for name in nodes if name[0] == "c"], 2):
        high, low = found.components[name].raw * found.probability, found.probability / found.components[name].rrw
        for value, state in ((high, "failed"), (low, "working")):
            played = failed_nodes({"nodes": nodes, **ties}, HISTORIES // 2, [NOW], {name: {state: 1.0}})
            assert agrees(value, 0, ["top" in seen[0] for seen in played]), (name, state)


@pytest.mark.parametrize(("wears", "maintained"), KINDS)
@pytest.mark.parametrize("seed", range(20, 23))
def test_mean_time_to_failure(seed, wears, maintained):
    nodes, ties = dynamic_model(seed, wears, maintained)
    nodes["end"] = {"life": "weibull(shape=8, scale=4)"}  # keeps the histories short
    nodes["top"] = {
        "or": [name for name, node in nodes.items() if "standby" in node or "needs" in node] + list(nodes)[-2:]
    }
    design, rng = Design({"nodes": nodes, **ties}), random.Random(0)
    simulator = Simulator(design)
    lives = [simulator.first_failure(rng, design.event("top"), 6.5) for _ in range(HISTORIES // 4)]
    found = bayrel.Model(nodes, **ties).analyze(top="top", mttf=True, seed=1)
    assert found.mttf == pytest.approx(
        np.mean(lives), abs=4.5 * math.hypot(np.std(lives) / len(lives) ** 0.5, found.mttf_error or 0)
    )


@pytest.mark.parametrize("seed", range(40))
def test_galileo_against_storm(seed, write):
    stormpy = pytest.importorskip("stormpy")
    from stormpy import dft

    path = write("tree.dft", galileo_text(seed))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
        # Where the order of simultaneous failures is open, Storm gives a range.
        least, most = dft.analyze_dft(
            tree, stormpy.parse_properties('Pmin=? [F<=1.5 "failed"]; Pmax=? [F<=1.5 "failed"]')
        )
    model = bayrel.load(path)
    found = model.analyze(time=1.5)
    assert found.method == "exact"
    assert least - 1e-5 <= found.probability(model.tops[0]) <= most + 1e-5
    for name in ("saved.yaml", "saved.json", "saved.dft"):
        model.convert(path.with_name(name))
        assert bayrel.load(path.with_name(name)).analyze(time=1.5).probability(model.tops[0]) == pytest.approx(
            found.probability(model.tops[0])
        )
