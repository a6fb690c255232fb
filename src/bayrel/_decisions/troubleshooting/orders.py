"""Search for the order of looks with the least expected cost: each look's cost, times the chance that it is needed."""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._budget import Budget

DOING = "searching for the cheapest order"
_ROUNDING, _MOST_ROUNDS = 1e-12, 100

# For sets of mended candidates (columns): the chance that the top still fails; and that with each candidate's
# membership turned (rows).
Turned = Callable[[Flags], tuple[Floats, Floats]]


def needed(still: Floats) -> int:
    """How many looks are of use, from the chance that the top still fails before each one and after the last."""
    return int(np.argmax(still <= still[-1] * (1 + _ROUNDING)))


def subsets(count: int) -> Flags:
    """Column s holds the bits of s."""
    return np.array([np.arange(2**count) >> i & 1 for i in range(count)], bool).reshape(count, -1)


def prefixes(order: list[int], count: int) -> Flags:
    """Column k holds the first k."""
    places = np.full(count, count + 1)
    places[order] = np.arange(len(order))
    return places[:, None] < np.arange(len(order) + 1)


def over_subsets(costs: Floats, still: Floats) -> list[int]:
    """The optimum by dynamic programming, where the chance rests on the set that was mended and not on its order."""
    count = len(costs)
    weights = np.where(still > still[-1] * (1 + _ROUNDING), still, 0.0)
    rest, first = np.full(len(still), np.inf), np.zeros(len(still), int)
    rest[-1], sizes = 0.0, np.bitwise_count(np.arange(len(still)))
    for size in range(count - 1, -1, -1):
        layer = np.flatnonzero(sizes == size)
        for i in range(count):
            sets = layer[layer >> i & 1 == 0]
            cost = costs[i] * weights[sets] + rest[sets | 1 << i]
            better = cost < rest[sets] * (1 - _ROUNDING)
            rest[sets[better]], first[sets[better]] = cost[better], i
    order, done = [], 0
    for _ in range(count):
        order.append(int(first[done]))
        done |= 1 << order[-1]
    return order


def over_orders(costs: Floats, still: Callable[[Flags], Floats]) -> list[int]:
    """The optimum by trying all. `still` takes columns that flag each set after whose mending the top must fail."""
    count = len(costs)
    starts = [each for length in range(count + 1) for each in permutations(range(count), length)]
    passed = np.zeros((2**count, len(starts)), bool)
    for column, start in enumerate(starts):
        passed[np.cumsum([0, *(1 << i for i in start)]), column] = True
    chance = dict(zip(starts, still(passed).tolist(), strict=True))

    def cost(order: tuple[int, ...]) -> float:
        chances = np.array([chance[order[:k]] for k in range(count + 1)])
        return float((costs[list(order)] * chances[:-1])[: needed(chances)].sum())

    return list(min(permutations(range(count)), key=cost))


def by_heuristic(costs: Floats, suspicion: Floats, turned: Turned, rounds: float, budget: Budget) -> list[int]:
    """From two greedy orders, move single looks to other places while that saves something.

    One order takes next what mends the top most often for its cost; the other what is likeliest to have failed.
    """
    with np.errstate(divide="ignore"):
        by_suspicion = np.argsort(-suspicion / costs, kind="stable").tolist()
    starts = [_greedy(costs, by_suspicion, turned, budget), by_suspicion]
    found = [_improved(costs, order, turned, int(min(max(rounds / 2, 1), _MOST_ROUNDS)), budget) for order in starts]
    return min(found, key=lambda each: each[0])[1]


def _greedy(costs: Floats, waiting: list[int], turned: Turned, budget: Budget) -> list[int]:
    order, waiting, mended = [], list(waiting), np.zeros((len(costs), 1), bool)
    while waiting:
        budget.tick(DOING)
        (still,), later = turned(mended)
        if not still:
            break
        gains = still - later[waiting, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            worth = np.where(gains > _ROUNDING * still, gains / costs[waiting], 0.0)
        order.append(waiting.pop(int(worth.argmax())))
        mended[order[-1]] = True
    return order + waiting


def _improved(costs: Floats, order: list[int], turned: Turned, rounds: int, budget: Budget) -> tuple[float, list[int]]:
    """A move changes each set that it passes by one member, so one gradient for each prefix prices all moves."""
    count, best = len(order), (np.inf, order)
    for _ in range(rounds + 1):
        budget.tick(DOING)
        still, other = turned(prefixes(order, count))
        floor = still[-1] * (1 + _ROUNDING)
        still, other = (np.where(each > floor, each, 0.0) for each in (still, other[order]))
        own = costs[order]
        total = float(own @ still[:-1])
        if total >= best[0]:
            break
        best, moves = (total, order), []
        for a in range(count):
            savings = np.zeros(count)  # of moving the look at a to each place
            savings[:a] = np.cumsum((own[:a] * (still[:a] - other[a, :a]))[::-1])[::-1]
            savings[:a] += own[a] * (still[a] - still[:a])
            savings[a + 1 :] = np.cumsum(own[a + 1 :] * (still[a + 1 : -1] - other[a, a + 1 : -1]))
            savings[a + 1 :] += own[a] * (still[a] - other[a, a + 2 :])
            moves.append((float(savings.max()), a, int(savings.argmax())))
        order, taken = list(order), np.zeros(count, bool)
        for saving, a, b in sorted(moves, reverse=True):  # moves over separate stretches leave each other alone
            stretch = slice(min(a, b), max(a, b) + 1)
            if saving > _ROUNDING * total and not taken[stretch].any():
                taken[stretch] = True
                order.insert(b, order.pop(a))
        if not taken.any():
            break
    return best
