"""Every marginal of the public networks, from the file, without evidence and with eight observations, beside pyAgrum.

python benchmarks/networks.py [NAME ...]

pyAgrum's time is the better of one junction tree for all nodes, and one pruned to each node. For munin1 with
evidence it takes about a minute and several GB.
"""

import gzip
import json
import random
import signal
import sys
import tempfile
from pathlib import Path

from measure import in_fresh_process, inner_words, public_data, timed


def evidence(file):
    """Eight childless nodes of one sample, so that it is possible."""
    import pyagrum

    network = pyagrum.loadBN(file)
    pyagrum.initRandom(1)
    sample = pyagrum.generateSample(network, 1, show_progress=False, with_labels=True)[0].iloc[0]
    ends = sorted(name for name in network.names() if not network.children(name))
    return {name: str(sample[name]) for name in random.Random(1).sample(ends, min(8, len(ends)))}


def ours(file, given):
    import bayrel

    model = bayrel.load(file)
    found = model.analyze(given=given, nodes=model.nodes, exact=True).results[0].nodes
    return {name: [*each.values()] for name, each in found.items()}


def theirs(file, given, together=True):
    import pyagrum

    network, found = pyagrum.loadBN(file), {}
    for names in [network.names()] if together else [{name} for name in network.names()]:
        engine = pyagrum.LazyPropagation(network)
        engine.setEvidence(given)
        if not together:
            engine.setTargets(names)
        engine.makeInference()
        found |= {name: engine.posterior(name).tolist() for name in names}
    return found


def theirs_pruned(file, given):
    return theirs(file, given, together=False)


def measured(solve, file, given):
    """The seconds of the quickest run, which other load disturbs least; and the marginals."""
    first, found = timed(lambda: solve(file, given))
    seconds = [first]
    while first < 5 and sum(seconds[1:]) < 0.5:
        seconds.append(timed(lambda: solve(file, given))[0])
    return min(seconds), found


def alone(solve, file, given, limit=0):
    """Seconds, megabytes and marginals; or None past the limit in seconds."""
    try:
        (seconds, found), megabytes = in_fresh_process(__file__, solve.__name__, file, json.dumps(given), limit)
    except SystemExit:
        if not limit:
            raise
        return None
    return seconds, megabytes, found


def compare(name, file, given):
    seconds, megabytes, found = alone(ours, file, given)
    likelier, other = (theirs, theirs_pruned) if given else (theirs_pruned, theirs)
    first = alone(likelier, file, given)
    second = alone(other, file, given, 3 + int(first[0]))
    peer_seconds, peer_megabytes, expected = second if second and second[0] < first[0] else first
    assert max(abs(a - b) for each in found for a, b in zip(found[each], expected[each], strict=True)) < 1e-5
    print(
        f"{name:9} {len(given)} observed: bayrel {seconds:.4f} s, {megabytes:.0f} MB; "
        f"pyAgrum {peer_seconds:.4f} s, {peer_megabytes:.0f} MB; ratio {seconds / peer_seconds:.2f}",
        flush=True,
    )


if words := inner_words():
    signal.alarm(int(words[3]))
    solve = globals()[words[0]]
    print(json.dumps(evidence(words[1]) if solve is evidence else measured(solve, words[1], json.loads(words[2]))))
    sys.exit()
with tempfile.TemporaryDirectory() as folder:
    for source in sorted(public_data("bif").glob("*.bif*")):
        if (name := source.name.partition(".")[0]) in (sys.argv[1:] or [name]):
            file, content = Path(folder, f"{name}.bif"), source.read_bytes()
            file.write_bytes(gzip.decompress(content) if source.suffix == ".gz" else content)
            for given in ({}, in_fresh_process(__file__, "evidence", file, "{}", 0)[0]):
                compare(name, file, given)
