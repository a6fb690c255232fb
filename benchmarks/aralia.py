"""The Aralia trees: 42 beside SCRAM, with names and order shuffled, and nus9601, which SCRAM does not solve.

python benchmarks/aralia.py [SEED | nus9601 ...]      (needs Debian's scram; seed 0 is the published form)
"""

import json
import random
import re
import sys
import tempfile
from pathlib import Path

from lxml import etree
from measure import BAYREL, in_fresh_process, inner_words, public_data, run, timed, typical

SCRAM = ["scram", "--bdd", "--probability", "true", "-l", "1"]


def shuffled(source, target, seed):
    pick, tree = random.Random(seed), etree.parse(source)
    names = sorted({element.get("name") for element in tree.iter("define-gate", "define-basic-event")})
    renamed = dict(zip(names, (f"n{i}" for i in pick.sample(range(len(names)), len(names))), strict=True))
    for element in list(tree.iter()):
        if element.get("name") in renamed:
            element.set("name", renamed[element.get("name")])
        element[:] = pick.sample(list(element), len(element))
    tree.write(target)
    return target


def solve(files):
    import bayrel

    def failure(file):
        model = bayrel.load(file)
        return model.analyze().probability(model.tops[0])

    for name in ("edf9202", "das9601"):  # load the kernels
        failure(public_data("aralia") / f"{name}.xml")
    print(json.dumps([timed(lambda file=file: failure(file)) for file in files]))


def compare(files, title):
    """The ratio of the times; and the most by which one tree is slower than in SCRAM, with its name."""
    ours, megabytes = in_fresh_process(__file__, *files)
    (start_up,) = typical(["scram", "--version"])
    rows = []
    for file, (seconds, probability) in zip(files, ours, strict=True):
        peer = run(*SCRAM, file)
        expected = float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', peer.output)[1])
        assert abs(probability / expected - 1) < 1e-5, (file, probability, expected)
        rows.append((seconds, peer.seconds - start_up.seconds, file.stem))
    total, peer_total = (sum(row[column] for row in rows) for column in (0, 1))
    print(
        f"{title}: bayrel {total:.1f} s, {megabytes:.0f} MB; SCRAM {peer_total:.1f} s; ratio {total / peer_total:.3f}"
    )
    for seconds, peer_seconds, name in sorted(rows, reverse=True)[:3]:
        print(f"  {name:10} {seconds:6.2f} s  SCRAM {peer_seconds:6.2f} s", flush=True)
    return total / peer_total, max((seconds - peer_seconds, name) for seconds, peer_seconds, name in rows)


def hardest():
    file = public_data("aralia") / "nus9601.xml"
    done = run(*BAYREL, "analyze", file, "--max-seconds", 120, "--max-memory", "4GB", "--json")
    answer = json.loads(done.output)
    (result,) = answer["results"]
    probability = result["nodes"]["r1"]["failed"]
    low, high = result["bounds"]["r1"]["failed"] if answer["method"] == "bounded" else (probability, probability)
    assert 9.939e-6 < low <= high < 2.7e-2, "outside the published bounds"
    print(
        f"nus9601: {probability:.11e}, {answer['method']}, bounds {high / low - 1:.2%} wide; "
        f"{done.seconds:.0f} s, {done.megabytes:.0f} MB"
    )


def main():
    words = sys.argv[1:] or [*"12345", "nus9601"]
    files = [file for file in sorted(public_data("aralia").glob("*.xml")) if file.stem != "nus9601"]
    figures = []
    for seed in (int(word) for word in words if word != "nus9601"):
        with tempfile.TemporaryDirectory() as folder:
            forms = [shuffled(file, Path(folder) / file.name, seed) for file in files] if seed else files
            figures.append(compare(forms, f"shuffled with seed {seed}" if seed else "as published"))
    if figures:
        ratio, (lag, name) = map(max, zip(*figures, strict=True))
        print(f"worst ratio {ratio:.3f}; worst tree {name}, {1000 * lag:+.0f} ms against SCRAM", flush=True)
    if "nus9601" in words:
        hardest()


if __name__ == "__main__":
    solve(inner_words()) if inner_words() else main()
