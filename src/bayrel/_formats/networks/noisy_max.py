"""Noisy-MAX nodes as tables.

Each parent, and the leak, draws a state of the node on its own, and the node takes the strongest of these. States run
from the strongest to the one that means no effect.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from bayrel._arrays import Floats
from bayrel._formats.networks.tables import Network
from bayrel._model.document import Text

_DENSE_ROWS = 4096  # past this, a chain of helper nodes takes the parents one by one


def define_noisy_max(
    network: Network, name: Text, parents: Sequence[Text], effects: Sequence[Floats], leak: Floats
) -> None:
    """`effects[i]` has a row for each state of parent i: what that state alone would make of the node."""
    if math.prod(map(len, effects)) <= _DENSE_ROWS or len(parents) == 1:
        network.set_table(name, parents, reduce(_strongest, effects, leak[None]))
        return
    earlier: list[Text] = []
    rows = leak[None]
    for parent, effect in zip(parents[:-1], effects, strict=False):
        helper = network.helper(f"{name}[up to {parent}]", name)
        network.set_table(helper, [*earlier, parent], _strongest(rows, effect))
        earlier, rows = [helper], np.eye(len(leak))
    network.set_table(name, [*earlier, parents[-1]], _strongest(rows, effects[-1]))
    network.note('a noisy-MAX node of many parents became a chain of helper nodes, named "NODE[up to PARENT]"', name)


def _strongest(left: Floats, right: Floats) -> Floats:
    """A row for each pair of rows. Nothing is subtracted, so rare states keep their digits."""

    def weaker(rows: Floats) -> Floats:
        return np.pad(np.cumsum(rows[:, :0:-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))

    pairs = left[:, None] * (right + weaker(right)) + weaker(left)[:, None] * right
    return np.minimum(pairs.reshape(-1, left.shape[1]), 1.0)
