"""Simplified graphs and their modules, against truth tables."""

import random

import numpy as np
import pytest

from bayrel._budget import Budget
from bayrel._compiler.graph import CHANCE, Graph, evaluate
from bayrel._compiler.modules import modules
from bayrel._compiler.simplify import simplified
from bayrel._semantics.gates import EITHER

LEAVES = 9


def random_graph(seed):
    """Its gates are mostly private and its leaves shared, which is where the rewritings apply."""
    pick, graph = random.Random(seed), Graph()
    shared = [graph.chance(source, 2) for source in range(LEAVES)]

    def formula(depth):
        if not depth or pick.random() < 0.2:
            return pick.choice(shared) ^ (pick.random() < 0.1)
        inputs, form = [formula(depth - 1) for _ in range(pick.randint(2, 3))], pick.random()
        if form < 0.85:
            made = graph.all_of(inputs) if form < 0.42 else graph.any_of(inputs)
        else:
            made = graph.vote(2, inputs) if form < 0.97 else graph.steps(inputs[:2], EITHER)
        shared.extend([made] * (pick.random() < 0.1))
        return made

    return graph, [formula(pick.randint(2, 4)) for _ in range(1 + seed % 3)]


def truth_tables(graph, roots):
    rows = np.arange(2**LEAVES)
    states = [0 * rows]
    for vertex in graph.vertices[1:]:
        states.append(rows >> vertex.detail & 1 if vertex.kind is CHANCE else evaluate(vertex, states))
    return [(states[root >> 1] ^ (root & 1)).tolist() for root in roots]


@pytest.mark.parametrize("batch", range(4))
def test_roots_keep_their_states_and_modules_share_no_leaf(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        graph, roots = random_graph(seed)
        simpler = simplified(graph, roots, Budget())
        assert truth_tables(*simpler) == truth_tables(graph, roots), seed
        leaves = [index for module, indices in modules(*simpler) for index in indices[: module.leaves]]
        assert len(leaves) == len(set(leaves)), seed
