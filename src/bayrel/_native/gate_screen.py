"""A quick screen of many sets of inputs. What it proposes is then judged by the gate's own evaluation.

The sets come in lexicographic order, and one is given up as soon as it breaks as many rows as the worst that is kept.
`inputs` has a row for each column of the records; nan was not seen.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoubleTable, Int32sOut, Int32TableOut
from cython.cimports.libc.math import fabs

_SUM = cython.declare(cython.int, 0)
_LEAST = cython.declare(cython.int, 1)
_GREATEST = cython.declare(cython.int, 2)
_VOTE = cython.declare(cython.int, 3)
SUM, LEAST, GREATEST, VOTE = _SUM, _LEAST, _GREATEST, _VOTE


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _output(
    inputs: DoubleTable, chosen: Int32sOut, row: cython.Py_ssize_t, form: cython.int, needs: cython.int
) -> cython.double:
    """A vote's inputs and output are -1 for failed, so that `LEAST` is an or-gate."""
    extreme: cython.double = inputs[chosen[0], row]
    total: cython.double = 0.0
    for i in range(chosen.shape[0]):
        value: cython.double = inputs[chosen[i], row]
        total += value
        extreme = min(extreme, value) if form == _LEAST else max(extreme, value)
    if form == _SUM or total != total:
        return total
    if form == _VOTE:
        return -1.0 if -total >= needs else 0.0
    return extreme


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _worst(faults: Int32sOut) -> cython.Py_ssize_t:
    worst: cython.Py_ssize_t = 0
    for i in range(faults.shape[0]):
        if faults[i] > faults[worst]:
            worst = i
    return worst


def fitting_sets(
    inputs: DoubleTable, output: Doubles, form: cython.int, needs: cython.int, best: Int32TableOut, faults: Int32sOut
) -> None:
    """Try every set of as many inputs as `best` has columns, and keep there those that break the fewest rows."""
    size = best.shape[1]
    chosen: Int32sOut = np.arange(size, dtype=np.int32)
    with cython.nogil:
        worst = _worst(faults)
        while True:
            broken: cython.int = 0
            for row in range(output.shape[0]):
                broken += fabs(_output(inputs, chosen, row, form, needs) - output[row]) > 1e-9 * (1 + fabs(output[row]))
                if broken >= faults[worst]:
                    break
            if broken < faults[worst]:
                for i in range(size):
                    best[worst, i] = chosen[i]
                faults[worst] = broken
                worst = _worst(faults)
            moving = size - 1
            while moving >= 0 and chosen[moving] == inputs.shape[0] - size + moving:
                moving -= 1
            if moving < 0:
                break
            chosen[moving] += 1
            for i in range(moving + 1, size):
                chosen[i] = chosen[i - 1] + 1
