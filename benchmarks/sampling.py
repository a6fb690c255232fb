"""Effective draws a second beside JAGS, on binary trees with beta(1, 9) priors and 20 tests at every node.

python benchmarks/sampling.py [COMPONENTS ...]      (needs Debian's jags)

Both run on all cores, and one estimator gives the least bulk ESS over all nodes for both.
"""

import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measure import BAYREL, run, timed

import bayrel
from bayrel._bayes.summary import mixing

TESTS = 20


def tree(count):
    """Node i has inputs 2i and 2i + 1; the last `count` are the components. Levels of or and of and alternate."""
    random = np.random.default_rng(count)
    is_or = {i: (count.bit_length() - i.bit_length()) % 2 == 1 for i in range(1, count)}
    chance = dict(zip(range(count, 2 * count), random.beta(1, 9, count), strict=True))
    for i in range(count - 1, 0, -1):
        a, b = chance[2 * i], chance[2 * i + 1]
        chance[i] = a + b - a * b if is_or[i] else a * b
    return is_or, [int(random.binomial(TESTS, chance[i])) for i in range(1, 2 * count)]


def ours(folder, is_or, failed):
    nodes = {f"n{i}": {"failure": "beta(1, 9)"} for i in range(len(is_or) + 1, len(failed) + 1)}
    nodes |= {f"n{i}": {"or" if kind else "and": [f"n{2 * i}", f"n{2 * i + 1}"]} for i, kind in is_or.items()}
    (folder / "d.csv").write_text(
        "node,tested,failed\n" + "".join(f"n{i},{TESTS},{y}\n" for i, y in enumerate(failed, 1))
    )
    (folder / "m.json").write_text(json.dumps({"data": ["d.csv"], "nodes": nodes}))
    bayrel.load(folder / "m.json").fit(seed=0, draws=400)  # imports all that a fit needs
    seconds, _ = timed(lambda: bayrel.load(folder / "m.json").fit(seed=1))
    whole = run(*BAYREL, "fit", folder / "m.json", "--seed", "1", "--json")
    found = json.loads(whole.output)
    assert found["converged"]
    summaries = [found["results"][0]["nodes"][f"n{i}"]["failed"] for i in range(1, len(failed) + 1)]
    return seconds, whole, min(each["ess"] for each in summaries), summaries


def theirs(folder, is_or, failed, draws):
    count, chains = len(is_or) + 1, os.cpu_count()
    gates = (
        f"p[{i}] <- " + (f"1 - (1 - p[{2 * i}]) * (1 - p[{2 * i + 1}])" if kind else f"p[{2 * i}] * p[{2 * i + 1}]")
        for i, kind in is_or.items()
    )
    loops = [
        f"for (i in {count}:{len(failed)}) {{ p[i] ~ dbeta(1, 9) }}",
        f"for (i in 1:{len(failed)}) {{ y[i] ~ dbin(p[i], {TESTS}) }}",
    ]
    (folder / "m.bug").write_text("\n".join(["model {", *gates, *loops, "}"]))
    (folder / "d.R").write_text(f"y <- c({', '.join(map(str, failed))})\n")
    for chain in range(chains):
        (folder / f"i{chain}.R").write_text(f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain + 1}\n')
        steps = [
            'model in "m.bug"',
            'data in "d.R"',
            "compile, nchains(1)",
            f'parameters in "i{chain}.R"',
            "initialize",
            "update 200",
        ]
        # Only the components are written out, which spares JAGS half its output.
        steps += [f"monitor p[{count}:{len(failed)}]", f"update {draws}", f'coda *, stem("c{chain}")', "exit\n"]
        (folder / f"s{chain}.cmd").write_text("\n".join(steps))
    with ThreadPoolExecutor(chains) as pool:
        seconds, _ = timed(
            lambda: list(pool.map(lambda chain: run("jags", f"s{chain}.cmd", cwd=folder), range(chains)))
        )
    p = np.zeros((2 * count, chains * draws))
    p[count:] = np.hstack(
        [np.loadtxt(folder / f"c{c}chain1.txt", usecols=1).reshape(count, draws) for c in range(chains)]
    )
    for i in range(count - 1, 0, -1):
        p[i] = p[2 * i] + p[2 * i + 1] - p[2 * i] * p[2 * i + 1] if is_or[i] else p[2 * i] * p[2 * i + 1]
    return seconds, mixing(p[1:], chains)[0], p[1:].mean(axis=1)


for count in map(int, sys.argv[1:] or [16, 64, 1024]):
    with tempfile.TemporaryDirectory() as name:
        seconds, whole, ess, summaries = ours(Path(name), *tree(count))
        peer_seconds, peer_ess, peer_means = theirs(Path(name), *tree(count), draws=min(20_000, 2_048_000 // count))
    gaps = [
        abs(s["mean"] - mean) / np.hypot(s["error"], s["sd"] / n**0.5)
        for s, mean, n in zip(summaries, peer_means, peer_ess, strict=True)
    ]
    assert max(gaps) < 5.5, "the posterior means differ"
    peer = peer_ess.min() / peer_seconds
    print(f"{count} components: JAGS {peer_ess.min():.0f} in {peer_seconds:.1f} s = {peer:.0f}/s")
    print(f"  fit() {ess:.0f} in {seconds:.2f} s = {ess / seconds:.0f}/s, ratio {ess / seconds / peer:.1f}")
    rate, memory = ess / whole.seconds, whole.megabytes
    print(
        f"  whole command in {whole.seconds:.2f} s = {rate:.0f}/s, ratio {rate / peer:.1f}; {memory:.0f} MB", flush=True
    )
