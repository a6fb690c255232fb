"""10,000 draws of a lognormal probability for every event of some Aralia trees, beside SCRAM.

python benchmarks/uncertainty.py [TREE ...]
"""

import json
import re
import statistics
import sys
import tempfile
from pathlib import Path

from lxml import etree
from measure import in_fresh_process, inner_words, public_data, run, timed

DRAWS = 10_000
SCRAM = ["scram", "--bdd", "--uncertainty", "true", "--num-trials", DRAWS, "-l", "1"]


def made_uncertain(name, folder):
    tree = etree.parse(public_data("aralia") / f"{name}.xml")
    for value in tree.iterfind(".//define-basic-event/float"):
        deviate = etree.Element("lognormal-deviate")
        for number in (value.get("value"), "3", "0.95"):
            etree.SubElement(deviate, "float", value=number)
        value.getparent().replace(value, deviate)
    tree.write(Path(folder) / f"{name}.xml")
    return Path(folder) / f"{name}.xml"


def solve(file, warm_up, draws):
    import bayrel

    def mean(model, draws):
        (found,) = model.analyze(draws=draws, seed=1).results
        return found.nodes[model.tops[0]]["failed"], found.errors[model.tops[0]]["failed"]

    mean(bayrel.load(warm_up), 1000)
    reading, model = timed(lambda: bayrel.load(file))
    first, found = timed(lambda: mean(model, int(draws)))
    again = statistics.median(timed(lambda: mean(model, int(draws)))[0] for _ in range(3 if first < 0.2 else 1))
    print(json.dumps([reading + first, again, *found]))


def main():
    with tempfile.TemporaryDirectory() as folder:
        warm_up = made_uncertain("das9601", folder)
        for name in sys.argv[1:] or ["chinese", "baobab1", "isp9602", "edf9202", "edfpa15r", "edfpa14q"]:
            file = made_uncertain(name, folder)
            (seconds, propagating, mean, error), memory = in_fresh_process(__file__, file, warm_up, DRAWS)
            _, more_memory = in_fresh_process(__file__, file, warm_up, 10 * DRAWS)
            peer = run(*SCRAM, file)
            assert abs(mean - float(re.search(r'<mean value="([^"]+)"', peer.output)[1])) < 6 * error
            peer_propagating = float(re.search(r"<uncertainty>([^<]+)<", peer.output)[1])
            print(
                f"{name:9} the draws: {propagating:.3f} s, {peer_propagating / propagating:.1f} times as fast; "
                f"from the file: {seconds:.2f} s, {peer.seconds / seconds:.1f} times; "
                f"{memory:.0f} MB, and {more_memory:.0f} MB with ten times the draws",
                flush=True,
            )


if __name__ == "__main__":
    solve(*inner_words()) if inner_words() else main()
