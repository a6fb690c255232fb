"""Spend the trials on those draws of the parameters under which the rare events are likeliest."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._budget import Budget

_PILOT_BATCHES, _MOST_RIVALS = 8, 32
_RIVALS_PER_VARIANCE = 4  # of the scores, over their squared mean


class Draws(NamedTuple):
    log_weights: Floats
    found: Floats  # the evaluator's rows
    valid: float  # how many of the columns, on average over their rivals


def chosen_draws(
    batches: Iterator[tuple[Floats, Floats]],
    worth: Callable[[Floats], Floats],
    random: np.random.Generator,
    budget: Budget,
) -> Iterator[Draws]:
    """Each column is picked from several by its likelihood times its `worth`, and weighed back (Talbot, Cline and
    Egbert, "Importance resampling for global illumination", 2005). The more those have differed, the more rivals."""
    count, log_sum, log_squares = 0, -math.inf, -math.inf

    def scored(most: int) -> Iterator[tuple[Floats, Floats, Floats, int]]:
        nonlocal count, log_sum, log_squares
        for log_chances, found in itertools.islice(batches, most):
            is_valid, log_worths = ~np.isnan(log_chances), np.log(worth(found) + 1e-300)
            scores = np.where(is_valid, log_chances + log_worths, -math.inf)
            count, log_sum = count + len(scores), np.logaddexp.reduce([log_sum, *scores])
            log_squares = np.logaddexp.reduce([log_squares, *2 * scores])
            yield scores, log_worths, found, int(is_valid.sum())
            if budget.left <= 0:
                return

    for _ in scored(_PILOT_BATCHES):
        pass
    while True:
        variance = count * math.exp(log_squares - 2 * log_sum) - 1 if log_sum > -math.inf else math.inf
        rivals = scored(int(np.clip(_RIVALS_PER_VARIANCE * variance, 1, _MOST_RIVALS)))
        totals, kept_worths, kept, valid = next(rivals)
        tried = 1
        for scores, log_worths, found, own in rivals:
            totals, valid, tried = np.logaddexp(totals, scores), valid + own, tried + 1
            wins = totals - random.standard_exponential(len(scores)) < scores
            kept, kept_worths = np.where(wins, found, kept), np.where(wins, log_worths, kept_worths)
        yield Draws(totals - math.log(tried) - kept_worths, kept, valid / tried)
