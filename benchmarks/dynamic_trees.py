"""The nine public dynamic fault trees beside Storm, mean lives under proof tests, and a plant of standby pairs.

python benchmarks/dynamic_trees.py [trees] [tested] [plant]      (trees needs stormpy)

Each tree is read and gives its failure probability at times 1 and 1,000, and its mean time to failure. The time
is the least in three fresh processes, each warmed up on another tree.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import BAYREL, ROOT, inner_words, public_data, run, timed, typical

WARM_UP = """toplevel "T"; "T" or "S" "P"; "S" wsp "A" "B"; "P" pand "C" "D";
"A" lambda=1 dorm=0.5; "B" lambda=2 dorm=0.5; "C" lambda=3 dorm=1; "D" lambda=4 dorm=1;""".replace("; ", ";\n")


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


def solve_trees(solve, folder):
    (folder / "warm-up.dft").write_text(WARM_UP)
    solve(folder / "warm-up.dft")
    answers = {path.stem: timed(lambda path=path: solve(path)) for path in sorted(public_data("dft").glob("*.dft"))}
    (folder / "answers.json").write_text(json.dumps(answers))  # Storm writes to standard output


def trees(folder):
    best = {"ours": {}, "storm": {}}
    for turn in range(3):
        for who, answers in best.items():
            megabytes = run(sys.executable, __file__, "--inner", who, folder).megabytes
            for name, answer in json.loads((folder / "answers.json").read_text()).items():
                answers[name] = min(answer, answers.get(name, answer))
            if turn == 2:
                print(f"{who}: {sum(seconds for seconds, _ in answers.values()):.2f} s, {megabytes:.0f} MB")
    for name, (seconds, found) in best["ours"].items():
        peer, expected = best["storm"][name]
        np.testing.assert_allclose(found, expected, rtol=1e-4)
        print(
            f"  {name:20} {1e3 * seconds:5.1f} ms, Storm {1e3 * peer:6.1f} ms: "
            f"ratio {seconds / peer:.3f}, {1e3 * (seconds - peer):+.1f} ms"
        )


def tested(folder):
    sys.path.insert(0, str(ROOT / "tests"))
    from proof_tested_vote import Unit, mean_time_to_failure, nodes

    pair = [Unit(2e-5, 720), Unit(2e-5, 8760)]
    five = [*(Unit(rate, 720, 8) for rate in (2e-5, 3e-5, 4e-5)), Unit(1e-5, 8760, 24), Unit(2e-5, 8760, 24)]
    cases = {
        "a pair": (pair, 2, "exponential(rate={rate})"),
        "a pair that seldom fails": ([Unit(2e-6, 720), Unit(2e-7, 8760)], 2, "exponential(rate={rate})"),
        "4 of 5, with repairs": (five, 4, "exponential(rate={rate})"),
        "a Weibull pair, simulated": (pair, 2, "weibull(shape=1.000001, scale={mean})"),
    }
    print("analyze --mttf with tests at 720 h and 8,760 h, the whole command:")
    for title, (units, needs, life) in cases.items():
        (folder / "tested.json").write_text(json.dumps({"nodes": nodes(units, needs, life)}))
        command = [*BAYREL, "analyze", folder / "tested.json", "--mttf", "--seed", 1, "--json"]
        (done,) = typical(command, repeats=1)
        found, expected = json.loads(done.output), mean_time_to_failure(units, needs)
        np.testing.assert_allclose(found["mttf"], expected, rtol=1e-7, atol=4 * found.get("mttf_error", 0))
        print(f"  {title:26} {done.seconds:.2f} s, {done.megabytes:.0f} MB; off by {found['mttf'] / expected - 1:.0e}")


def growth(_):
    plant(10)
    small, large = (min(timed(lambda pairs=pairs: plant(pairs))[0] for _ in range(3)) for pairs in (100, 1000))
    print(f"100 standby pairs {small:.2f} s, 1,000 {large:.2f} s: x {large / small:.1f}")


if words := inner_words():
    solve_trees({"ours": ours, "storm": storm}[words[0]], Path(words[1]))
else:
    parts = {"trees": trees, "tested": tested, "plant": growth}
    with tempfile.TemporaryDirectory() as temporary:
        for part in sys.argv[1:] or parts:
            parts[part](Path(temporary))
