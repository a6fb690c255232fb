"""Posteriors from trials, and the likeliest configurations from a search."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._bounding.cheapest import Sets
from bayrel._bounding.logic import Logic
from bayrel._inference.averaging import Average
from bayrel._inference.coins import NEVER, Coins
from bayrel._inference.configurations import named
from bayrel._inference.question import Evidence
from bayrel._inference.reach import GRACE, at_least
from bayrel._inference.sampled_states import lowered_states
from bayrel._inference.study import Study
from bayrel._inference.trials import LAST_SHARE, Batch, Trials
from bayrel._results.diagnosis import Configuration

_SPARE = 200  # candidates beyond those asked for, where the first ranking is not the final one
_MOST_CELLS = 2**23  # candidates times states


def sampled_diagnosis(
    study: Study, names: Sequence[str], evidence: Evidence, time: float | None, best: int
) -> tuple[Average, list[Configuration]]:
    """The names begin with the nodes that have chance of their own."""
    system = study.system
    is_plain = not system.solved and set(system.with_chance) <= system.components.keys()
    if best and not (is_plain and not any(node.hidden for node in system.nodes.values())):
        study.run.warn("the configurations were left out: without an exact answer, they are found for components alone")
        best = 0
    lowering, states, is_open = lowered_states(study, names, evidence)
    causes = [[each.event for each in system.components[name].causes] for name in system.with_chance] if best else []
    lowering.lower([each.node for own in causes for each in own], study.run.budget.extended(GRACE))
    events = [*states, *(lowering.graph.any_of(map(lowering.event, own)) for own in causes)]
    coins = Coins(study, lowering, evidence, (), events)
    candidates, factors = _candidates(study, coins, time, best) if best else ([], np.zeros((0, coins.size)))

    def measure(batch: Batch) -> Floats:
        return np.vstack([batch.tallies[: len(states)], np.exp(factors @ np.log(np.maximum(batch.found, NEVER)))])

    def unseen(found: Floats, densities: Floats) -> Floats:
        return np.vstack([is_open / densities[0], np.zeros((len(candidates), 1))])

    trials = Trials(study, coins, evidence, [0] * len(events))
    found = trials.average(time, measure, unseen, study.run.budget.share(LAST_SHARE))
    chances, errors = found.means[len(states) :], found.errors()[len(states) :]
    errors = np.maximum(errors, chances * found.unseen_evidence)
    order = np.argsort([-float(f"{each:.12g}") for each in chances], kind="stable")[:best]
    configurations = [named(study, candidates[i], chances[i], float(errors[i])) for i in order]
    return replace(found, sums=found.sums[: len(states)], unseen=found.unseen[: len(states)]), configurations


def _candidates(study: Study, coins: Coins, time: float | None, best: int) -> tuple[list[dict[str, int]], Floats]:
    """The components' states in each; and a row with a one for each probability of the evaluator that it multiplies."""
    system, typical = study.system, coins.typical(time)
    logic, names = next(coins.logics(typical)), system.with_chance
    costs = np.full(len(logic.coins), math.inf)
    for i, number in coins.sources.items():
        (draw,), weights = logic.draws[i], typical[coins.rows[number][0]]
        for state, coin in draw[:-1]:
            costs[coin // 2 - 1] = math.log(weights[draw[-1][0]] / weights[state]) if weights[state] else math.inf
    sizes = [len(system.nodes[name].states) for name in names]
    is_final = not coins.evaluator.uncertain and not any(map(system.is_struck, names))
    count = best if is_final and max(sizes, default=2) == 2 else 2 * best + _SPARE
    count = min(count, max(_SPARE, _MOST_CELLS // (1 + len(typical))))
    found = Sets(logic, logic.roots[0], False).cheapest(
        costs, count, None, math.inf, at_least(study.run.budget.share(0.4), coins.grace)
    )
    holds = _holding(logic, found.sets)
    starts = np.cumsum([1, *sizes])
    states = np.array([holds[start : start + size].argmax(axis=0) for start, size in zip(starts, sizes, strict=False)])
    distinct = list({column.tobytes(): i for i, column in enumerate(states.T)}.values())
    factors = np.zeros((len(distinct), len(typical)))
    for name, own, is_struck in zip(names, states, holds[len(holds) - len(names) :], strict=True):
        if (number := coins.own.get(name, -1)) in coins.rows:
            factors[np.arange(len(distinct)), coins.rows[number][0][own[distinct]]] = ~is_struck[distinct]
    if not found.is_proven or (found.rest < math.inf and not (is_final and len(distinct) >= best)):
        study.run.warn("the configurations are the likeliest that a search has met; another could rank among them")
    return [dict(zip(names, states[:, i].tolist(), strict=True)) for i in distinct], factors


def _holding(logic: Logic, sets: Sequence[Sequence[int]]) -> Flags:
    """By root and set of heads."""
    bits = [0] * (1 + len(logic.coins))  # a bit for each set
    for i, heads in enumerate(sets):
        for coin in heads:
            bits[1 + coin] |= 1 << i
    for a, b in logic.gates.tolist():
        bits.append((bits[a >> 1] ^ -(a & 1)) & (bits[b >> 1] ^ -(b & 1)))
    size = len(sets) // 8 + 1
    packed = b"".join((bits[root >> 1] ^ -(root & 1)).to_bytes(size, "little", signed=True) for root in logic.roots)
    return np.unpackbits(np.frombuffer(packed, np.uint8).reshape(-1, size), 1, len(sets), "little").astype(bool)
