"""A quick screen of many sets of inputs. What it proposes is then judged by the gate's own evaluation.

`inputs` has a row for each column of the records; nan was not seen.
"""

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import inline, kernel

SUM, LEAST, GREATEST, VOTE = range(4)


@inline
def _output(inputs: Floats, chosen: Ints, row: int, form: int, needs: int) -> float:
    """A vote's inputs and output are -1 for failed, so that `LEAST` is an or-gate."""
    found, seen = inputs[chosen[0], row], 0.0
    for i in range(len(chosen)):
        value = inputs[chosen[i], row]
        seen += value
        found = min(found, value) if form == LEAST else max(found, value)
    if form == SUM or seen != seen:
        return seen
    return found if form != VOTE else -1.0 if -seen >= needs else 0.0


@kernel
def fitting_sets(inputs: Floats, output: Floats, size: int, form: int, needs: int, found: Ints, faults: Ints) -> None:
    """Try every set of `size` inputs, and keep those that break the fewest rows.

    Only a set that breaks fewer than the most of `faults` takes that one's place, so most are given up at once.
    """
    chosen, worst = np.arange(size).astype(np.int32), np.argmax(faults)
    while True:
        broken = 0
        for row in range(len(output)):
            broken += abs(_output(inputs, chosen, row, form, needs) - output[row]) > 1e-9 * (1 + abs(output[row]))
            if broken >= faults[worst]:
                break
        if broken < faults[worst]:
            found[worst], faults[worst] = chosen, broken
            worst = np.argmax(faults)
        moving = size - 1
        while moving >= 0 and chosen[moving] == len(inputs) - size + moving:
            moving -= 1
        if moving < 0:
            return
        chosen[moving] += 1
        for i in range(moving + 1, size):
            chosen[i] = chosen[i - 1] + 1
