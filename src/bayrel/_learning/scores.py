"""How well a table with some parents explains a column: the log of its marginal likelihood."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._data.records import MISSING, Records

Parents = frozenset[int]
_DENSE = 2**16


class Family(NamedTuple):
    """A node's parents and its local model: a table if `form` is empty. A vote `needs` so many failures."""

    score: float
    parents: Parents
    form: str = ""
    needs: int = 0


def tally(records: Records, node: int, parents: Iterable[int]) -> tuple[Floats, Ints, Ints | slice]:
    """Over the rows in which all were seen: the counts by combination (rows) and state, each row's combination, and
    those rows."""
    codes, size, parents = records.codes, len(records.states[node]), sorted(parents)
    rows = np.flatnonzero((codes[[node, *parents]] != MISSING).all(axis=0)) if records.has_gaps else slice(None)
    weights = records.weights[rows]
    keys, count = np.zeros(len(weights), np.int64), 1
    for parent in parents:
        keys *= len(records.states[parent])
        keys += codes[parent, rows]
        count *= len(records.states[parent])
        if count * size > max(_DENSE, 2 * len(weights)):
            distinct, keys = np.unique(keys, return_inverse=True)
            count = len(distinct)
    return np.bincount(keys * size + codes[node, rows], weights, count * size).reshape(count, size) * 1.0, keys, rows


def dirichlet_score(counts: Floats, weight: float = 1.0) -> float:
    """With a weight of one, this is the logarithm of Cooper and Herskovits's g."""
    size, totals = counts.shape[1], counts.sum(axis=1)
    seen, totals = counts[counts > 0], totals[totals > 0]
    by_row = len(totals) * math.lgamma(size * weight) - _log_gammas(totals + size * weight)
    return float(by_row + _log_gammas(seen + weight) - len(seen) * math.lgamma(weight))


def _log_gammas(values: Floats) -> float:
    if len(values) < 1000:  # importing SciPy takes longer than a small search
        return sum(map(math.lgamma, values.tolist()))
    from scipy.special import gammaln

    return float(gammaln(values).sum())


class TableScores:
    """Remembers what it has scored. With gaps, a family's gain is measured on the rows that show all of it."""

    def __init__(self, records: Records, plain: bool) -> None:
        self.records, self._plain, self._gaps = records, plain, records.has_gaps
        self._known: dict[tuple[int, Parents], float] = {}
        self.total = float(records.weights.sum())

    def of(self, node: int, parents: Parents) -> float:
        if (node, parents) not in self._known:
            counts = tally(self.records, node, parents)[0]
            score = self._score(counts)
            if self._gaps and parents:
                alone, own = self._score(counts.sum(axis=0, keepdims=True)), tally(self.records, node, ())[0].sum()
                gain = (score - alone) * own / max(1.0, counts.sum())
                score = self.of(node, frozenset()) + (gain if counts.any() else -math.inf)
            self._known[node, parents] = score
        return self._known[node, parents]

    def _score(self, counts: Floats) -> float:
        even = dirichlet_score(counts)
        if self._plain:
            return even
        # Rows that are nearly certain are as plausible beforehand as even ones.
        return float(np.logaddexp(even, dirichlet_score(counts, 0.5 / counts.shape[1]) - 2))


def k2(scores: TableScores, node: int, required: Parents, candidates: Sequence[int], most: int) -> Family:
    """Add the parent that raises the score most, until none does. Of equals, the first in the order wins."""
    best = Family(scores.of(node, required), required)
    while len(best.parents) < most:
        tried = (
            Family(scores.of(node, more), more)
            for each in candidates
            if (more := best.parents | {each}) != best.parents
        )
        better = max(tried, key=lambda each: round(each.score, 8), default=best)
        if better.score <= best.score + 1e-9:
            break
        best = better
    return best
