"""The nine public dynamic fault trees beside Storm, and a plant of many standby pairs.

python benchmarks/dynamic_trees.py      (needs stormpy)

Each tree is read and gives its failure probability at times 1 and 1,000, and its mean time to failure.
"""

import json
import sys
import tempfile

import numpy as np
from measure import inner_words, public_data, run, timed


def ours(path):
    import bayrel

    model = bayrel.load(path)
    found = model.analyze(time=[1, 1000], mttf=True)
    assert found.method == "exact"
    return [*(each.nodes[model.tops[0]]["failed"] for each in found.results), found.mttf]


def storm(path):
    import stormpy
    from stormpy import dft

    asked = stormpy.parse_properties('Pmin=? [F<=1 "failed"]; Pmin=? [F<=1000 "failed"]; Tmin=? [F "failed"]')
    return dft.analyze_dft(dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path))), asked)


def plant(pairs):
    import bayrel

    nodes = {
        f"{side}{i}": {"life": f"exponential(rate={1e-5 * (1 + i / pairs)})"} for i in range(pairs) for side in "AB"
    }
    nodes |= {f"P{i}": {"standby": [f"A{i}", f"B{i}"], "dormancy": 0.2, "switch": 0.99} for i in range(pairs)}
    return bayrel.Model({**nodes, "Plant": {"or": [f"P{i}" for i in range(pairs)]}}).analyze(time=1000)


paths = sorted(public_data("dft").glob("*.dft"))
if words := inner_words():
    solve = {"ours": ours, "storm": storm}[words[0]]
    for warm_up in ("ftpp", "cabinets"):
        solve(next(path for path in paths if warm_up in path.name))
    answers = [timed(lambda path=path: solve(path)) for path in paths]
    with open(words[1], "w") as file:  # Storm writes to standard output
        json.dump(answers, file)
else:
    results = {}
    for who in ("ours", "storm"):
        with tempfile.NamedTemporaryFile("r") as file:
            megabytes = run(sys.executable, __file__, "--inner", who, file.name).megabytes
            results[who] = json.load(file)
        print(f"{who}: {sum(seconds for seconds, _ in results[who]):.2f} s, {megabytes:.0f} MB")
    for path, (seconds, found), (peer_seconds, expected) in zip(paths, *results.values(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-4)
        print(f"  {path.stem:20} {seconds:.3f} s, Storm {peer_seconds:.3f} s")
    plant(10)
    small, large = (min(timed(lambda pairs=pairs: plant(pairs))[0] for _ in range(3)) for pairs in (100, 1000))
    print(f"100 standby pairs {small:.2f} s, 1,000 {large:.2f} s: x {large / small:.1f}")
