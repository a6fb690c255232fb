"""Seeded random systems to learn. Each lists its nodes causes first."""

import numpy as np


def fault_tree(seed):
    """And, or and votes on ten components, one of which may feed two gates."""
    rng = np.random.default_rng(seed)
    nodes = {f"c{i}": {"failure": round(rng.uniform(0.1, 0.35), 2)} for i in range(10)}
    free = list(nodes)
    while len(free) > 1:
        inputs = [free.pop(0) for _ in range(min(len(free), rng.integers(2, 5)))]
        chance = len(nodes) % 3
        form = {"or": inputs} if chance == 0 else {"atleast": 2, "of": inputs} if len(inputs) > 2 else {"and": inputs}
        nodes[f"g{len(nodes)}"] = form
        free.append(list(nodes)[-1])
    return nodes


def _combined(seed, states_of, forms):
    rng = np.random.default_rng(seed)
    nodes = {}
    for i in range(7):
        states = states_of(rng)
        nodes[f"c{i}"] = {"states": states, "probabilities": rng.dirichlet([4] * len(states)).tolist()}
    free = list(nodes)
    while len(free) > 1:
        nodes[f"g{len(nodes)}"] = {
            str(rng.choice(forms)): [free.pop(0) for _ in range(min(len(free), rng.integers(2, 4)))]
        }
        free.append(list(nodes)[-1])
    return nodes


def flows(seed):
    return _combined(
        seed,
        lambda rng: [0, *sorted(rng.choice(range(10, 70, 10), 2, replace=False).tolist())],
        ["sum", "sum", "min", "max"],
    )


def three_states(seed):
    return _combined(seed, lambda _: ["working", "degraded", "failed"], ["series", "parallel"])


def no_gates(seed):
    """Twelve tables of two to four states, with up to three parents each."""
    rng = np.random.default_rng(seed)
    nodes = {}
    for i in range(12):
        states = list(range(rng.integers(2, 5)))
        parents = [f"n{j}" for j in sorted(rng.choice(i, min(i, rng.integers(0, 4)), replace=False))]
        rows = [
            {"when": [*map(int, when)], "probabilities": rng.dirichlet([1] * len(states)).tolist()}
            for when in np.ndindex(*(len(nodes[parent]["states"]) for parent in parents))
        ]
        nodes[f"n{i}"] = {"states": states} | (
            {"parents": parents, "table": rows} if parents else {"probabilities": rows[0]["probabilities"]}
        )
    return nodes


FAMILIES = (fault_tree, flows, three_states, no_gates)
