"""The terms of a circuit: the largest, and ones drawn by their share of the output.

A term takes one of the two products of each operation that it reaches, and reaches no operation twice (Darwiche,
"A differential approach to inference in Bayesian networks", JACM 50, 2003).
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, DoubleTable, Int32s, Int32sOut, Int32Table
from cython.cimports.bayrel._native.contractions import MOST_AXES, Axis, Contraction, Int64Table, advance
from cython.cimports.bayrel._native.terms import CodesOut, Flips
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.stdint import int64_t, uint64_t


def largest_logs(operations: Int32Table, logs: DoublesOut) -> None:
    """Given the logarithms of the constants and inputs, fill in that of each operation's largest term."""
    first = logs.shape[0] - operations.shape[0]
    with cython.nogil:
        for i in range(operations.shape[0]):
            left = logs[operations[i, 0]] + logs[operations[i, 1]]
            logs[first + i] = max(left, logs[operations[i, 2]] + logs[operations[i, 3]])


def largest_in_tables(contractions: Int64Table, axis_rows: Int64Table, logs: DoublesOut) -> None:
    """Likewise for the entries that contractions fill, which start as minus infinity."""
    steps = cython.cast(cython.pointer[Contraction], cython.address(contractions[0, 0]))
    all_axes = cython.cast(cython.pointer[Axis], cython.address(axis_rows[0, 0]))
    counters = cython.declare(int64_t[MOST_AXES])
    with cython.nogil:
        for i in range(contractions.shape[0]):
            at, axes, outer = steps[i].start, all_axes + steps[i].first_axis, steps[i].rank - 1
            size, stride = axes[outer].size, axes[outer].stride
            for j in range(outer):
                counters[j] = 0
            for _ in range(steps[i].work // size):
                for j in range(size):
                    term = logs[at.left + j * stride.left] + logs[at.right + j * stride.right]
                    logs[at.result + j * stride.result] = max(logs[at.result + j * stride.result], term)
                advance(axes, outer, counters, cython.address(at))


def trace(
    operations: Int32Table, output: cython.int, logs: Doubles, flipped: Flips
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Follow the term that takes the smaller product at the `flipped` operations and the larger elsewhere.

    Returns its inputs; and the operations with a choice after the last flip, with what a flip there loses.
    """
    first = logs.shape[0] - operations.shape[0]
    pending: Int32sOut = np.empty(operations.shape[0] + 2, np.int32)
    inputs: Int32sOut = np.empty(first, np.int32)
    choices: Int32sOut = np.empty(pending.shape[0], np.int32)
    losses: DoublesOut = np.empty(pending.shape[0])
    depth: cython.Py_ssize_t = 1
    used: cython.Py_ssize_t = 0
    open_: cython.Py_ssize_t = 0
    with cython.nogil:
        pending[0] = output
        while depth:
            depth -= 1
            slot = pending[depth]
            if slot < first:
                if slot > 1:
                    inputs[used] = slot - 2
                    used += 1
                continue
            i = slot - first
            left = logs[operations[i, 0]] + logs[operations[i, 1]]
            right = logs[operations[i, 2]] + logs[operations[i, 3]]
            if flipped[i]:
                open_ = 0
            elif min(left, right) > -INFINITY:
                choices[open_], losses[open_] = i, fabs(left - right)
                open_ += 1
            side: cython.int = 0 if (left >= right) != (flipped[i] != 0) else 2
            pending[depth], pending[depth + 1] = operations[i, side], operations[i, side + 1]
            depth += 2
    return np.array(inputs[:used]), np.array(choices[:open_]), np.array(losses[:open_])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _uniform(state: cython.pointer[uint64_t]) -> cython.double:
    """SplitMix64."""
    state[0] += cython.cast(uint64_t, 0x9E3779B97F4A7C15)
    bits: uint64_t = (state[0] ^ (state[0] >> 30)) * cython.cast(uint64_t, 0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * cython.cast(uint64_t, 0x94D049BB133111EB)
    return ((bits ^ (bits >> 31)) >> 11) / 9007199254740992.0


def draw(
    operations: Int32Table,
    output: cython.int,
    seed: uint64_t,
    inputs: DoubleTable,
    copies: Int32s,
    meaning: Int32Table,
    found: CodesOut,
) -> None:
    """So many `copies` for each row of inputs. An input in a term sets the column `meaning[input, 0]` of that term's
    row to `meaning[input, 1]`. Where the output is zero, nothing is set."""
    first = 2 + inputs.shape[1]
    values: DoublesOut = np.empty(first + operations.shape[0])
    pending: Int32sOut = np.empty(operations.shape[0] + 2, np.int32)
    term: cython.Py_ssize_t = 0
    with cython.nogil:
        values[0], values[1] = 0.0, 1.0
        for row in range(inputs.shape[0]):
            for i in range(inputs.shape[1]):
                values[2 + i] = inputs[row, i]
            for i in range(operations.shape[0]):
                left = values[operations[i, 0]] * values[operations[i, 1]]
                values[first + i] = left + values[operations[i, 2]] * values[operations[i, 3]]
            for _ in range(copies[row]):
                pending[0] = output
                depth: cython.Py_ssize_t = 1 if values[output] > 0 else 0
                while depth:
                    depth -= 1
                    slot = pending[depth]
                    if slot >= first:
                        i = slot - first
                        left = values[operations[i, 0]] * values[operations[i, 1]]
                        side: cython.int = 0 if _uniform(cython.address(seed)) * values[slot] < left else 2
                        pending[depth], pending[depth + 1] = operations[i, side], operations[i, side + 1]
                        depth += 2
                    elif slot > 1 and meaning[slot - 2, 0] >= 0:
                        found[term, meaning[slot - 2, 0]] = meaning[slot - 2, 1]
                term += 1
