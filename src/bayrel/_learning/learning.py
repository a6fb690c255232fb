"""From records to a structure with its counts: the search, the filling of gaps, and the rows that look mistyped."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayrel._arrays import Flags
from bayrel._budget import Budget
from bayrel._data.records import MISSING, Records
from bayrel._errors import LimitError, Place
from bayrel._learning.estimates import Counts, counts_of
from bayrel._learning.gates import Gates
from bayrel._learning.knowledge import Knowledge
from bayrel._learning.scores import Family
from bayrel._learning.structure import Learner
from bayrel._model.states import States

_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Found:
    """`records` are those that were used. `suspects` are the others: where, how many, and the gates that they break."""

    records: Records
    families: Sequence[Family]
    order: Sequence[int]
    counts: dict[int, Counts]
    suspects: list[tuple[Place, int, list[str]]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def learned(
    records: Records, knowledge: Knowledge, plain: bool, kept: frozenset[str], seed: int, budget: Budget
) -> Found:
    """The columns in `kept` keep all their states, also those that only suspect rows show."""
    gates, random = Gates(records), np.random.default_rng(seed)
    families, order = Learner(records, records, knowledge, plain, budget, gates).families(random)
    found = Found(records, families, order, _counts(records, families))
    impossible = np.zeros(len(records.weights), bool)
    if records.has_gaps:
        try:
            found, impossible = _with_gaps_filled(found, knowledge, plain, gates, random, budget.share(0.8))
        except LimitError as limit:
            found.warnings.append(f"each node was learned only from the rows that show it and its parents: {limit}")
    breaks = {
        name: gates.broken(node, each)
        for node, (name, each) in enumerate(zip(records.names, found.families, strict=True))
        if each.form
    }
    suspect = np.any([impossible, *breaks.values()], axis=0)
    if not suspect.any():
        return found
    suspects = [
        (records.places[i], int(records.weights[i]), [name for name, rows in breaks.items() if rows[i]])
        for i in np.flatnonzero(suspect).tolist()
    ]
    again = learned(_without(records, suspect, kept), knowledge, plain, kept, seed, budget)
    return replace(again, suspects=suspects + again.suspects)


def _counts(records: Records, families: Sequence[Family]) -> dict[int, Counts]:
    return {node: counts_of(records, node, family) for node, family in enumerate(families)}


def _with_gaps_filled(
    found: Found, knowledge: Knowledge, plain: bool, gates: Gates, random: np.random.Generator, budget: Budget
) -> tuple[Found, Flags]:
    """Structural EM: fill the gaps from the model so far, and learn again, until a structure comes back."""
    from bayrel._learning.gaps import Filler

    records, families, order, counts = found.records, found.families, found.order, found.counts
    tried: list[object] = []
    while True:
        filler = Filler(records, families, order, counts, budget)
        counts, impossible = filler.expected_counts()
        if (shape := [each[1:] for each in families]) in tried or len(tried) == _ROUNDS:
            return Found(records, families, order, counts), impossible
        tried.append(shape)
        filled = filler.filled(random)
        families, order = Learner(records, filled, knowledge, plain, budget, gates).families(random)
        counts = _counts(filled, families)


def _without(records: Records, suspect: Flags, kept: frozenset[str]) -> Records:
    records = records.weighted(records.weights * ~suspect)
    codes, states = records.codes.copy(), list(records.states)
    for i, own in enumerate(records.states):
        seen = np.unique(codes[i][codes[i] != MISSING])
        if records.names[i] not in kept and len(seen) >= 2:
            states[i] = States(tuple(own.names[s] for s in seen), own.levels and tuple(own.levels[s] for s in seen))
            codes[i] = np.where(codes[i] == MISSING, MISSING, np.searchsorted(seen, codes[i]))
    return replace(records, codes=codes, states=tuple(states))
