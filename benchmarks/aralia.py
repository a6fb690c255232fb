"""The 42 solvable Aralia trees beside SCRAM, as published and with names and order shuffled.

python benchmarks/aralia.py [SEED ...]      (needs Debian's scram; seed 0 is the published form)
"""

import json
import random
import re
import sys
import tempfile
from pathlib import Path

from lxml import etree
from measure import in_fresh_process, inner_words, public_data, run, timed, typical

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
    ours, megabytes = in_fresh_process(__file__, *files)
    (start_up,) = typical(["scram", "--version"])
    theirs = [run(*SCRAM, file) for file in files]
    for file, (_, probability), peer in zip(files, ours, theirs, strict=True):
        expected = float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', peer.output)[1])
        assert abs(probability / expected - 1) < 1e-5, (file, probability, expected)
    total, peer_total = (sum(seconds for seconds, _ in ours), sum(peer.seconds - start_up.seconds for peer in theirs))
    print(
        f"{title}: bayrel {total:.1f} s, {megabytes:.0f} MB; SCRAM {peer_total:.1f} s; ratio {total / peer_total:.3f}"
    )
    for (seconds, _), peer, file in sorted(zip(ours, theirs, files, strict=True), reverse=True)[:4]:
        print(f"  {file.stem:10} {seconds:6.2f} s  SCRAM {peer.seconds:6.2f} s", flush=True)


def main():
    files = [file for file in sorted(public_data("aralia").glob("*.xml")) if file.stem != "nus9601"]
    for seed in map(int, sys.argv[1:] or [0, 1]):
        with tempfile.TemporaryDirectory() as folder:
            forms = [shuffled(file, Path(folder) / file.name, seed) for file in files] if seed else files
            compare(forms, f"shuffled with seed {seed}" if seed else "as published")


if __name__ == "__main__":
    solve(inner_words()) if inner_words() else main()
