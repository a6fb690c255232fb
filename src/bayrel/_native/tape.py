# bayrel: vectorised
"""Run a tape: over many columns at once, or for one column with its gradient.

The gradient is by reverse-mode differentiation (Griewank and Walther, "Evaluating Derivatives", 2008). Every row
reads only earlier slots, so one sweep each way is enough.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, DoubleTable, DoubleTableOut, Int32s, Int32Table
from cython.cimports.bayrel._native.tape import Code, Row, Tape
from cython.cimports.libc import math


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _incomplete_gamma(shape: cython.double, x: cython.double, above: cython.bint) -> cython.double:
    """By its series below the mode and its continued fraction above, so that each tail is precise."""
    if not (shape > 0 and x >= 0):
        return math.NAN
    if x == 0 or x == math.INFINITY:
        return 1.0 if above == (x == 0) else 0.0
    front = math.exp(shape * math.log(x) - x - math.lgamma(shape))
    n: cython.int
    if x < shape + 1:
        term = total = 1 / shape
        for n in range(1, 1_000_000):
            term *= x / (shape + n)
            total += term
            if term < 1e-17 * total:
                break
        return 1 - front * total if above else front * total
    b = x + 1 - shape
    c, d = 1e300, 1 / b
    fraction = d
    for n in range(1, 1_000_000):
        b += 2
        d = 1 / (b - n * (n - shape) * d)
        c = b - n * (n - shape) / c
        fraction *= c * d
        if math.fabs(c * d - 1) < 4e-16:
            break
    return front * fraction if above else 1 - front * fraction


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _digamma(x: cython.double) -> cython.double:
    shift = 0.0
    while 0 < x < 8:
        shift, x = shift - 1 / x, x + 1
    r = 1 / (x * x)
    return shift + math.log(x) - 0.5 / x - r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r / 240)))


def operate(code, a, b, c, d):  # type: ignore[no-untyped-def]
    if code == Code.ADD:
        return a + b
    if code == Code.MULTIPLY:
        return a * b
    if code == Code.PRODUCTS:
        return a * b + c * d
    if code == Code.SUBTRACT:
        return a - b
    if code == Code.DIVIDE:
        return a / b
    if code == Code.POWER:
        return math.pow(a, b)
    if code == Code.EXP:
        return math.exp(a)
    if code == Code.EXPM1:
        return math.expm1(a) if math.fabs(a) < 1 else math.exp(a) - 1  # which is quicker
    if code == Code.LOG:
        return math.log(a)
    if code == Code.LOGISTIC:
        return 1 / (1 + math.exp(-a))
    if code == Code.CHOOSE:
        return c if a <= b else d if a > b else math.NAN
    if code == Code.LOG_GAMMA:
        return math.lgamma(a)
    if code == Code.FLOOR:
        return math.floor(a)
    if code == Code.NORMAL_CDF:
        return 0.5 * math.erfc(-a * math.sqrt(0.5))
    if code in (Code.SOFTPLUS, Code.LOG_ADD):  # b is zero for the first
        return a + math.log(2.0) if a == b else max(a, b) + math.log1p(math.exp(-math.fabs(a - b)))
    return _incomplete_gamma(a, b, code == Code.GAMMA_ABOVE)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _slopes(
    code: cython.int, a: cython.double, b: cython.double, value: cython.double
) -> tuple[cython.double, cython.double]:
    """The derivatives by a and b, for the codes that `backward` has no loop of its own for."""
    if code == Code.DIVIDE:
        return 1 / b, -value / b
    if code == Code.POWER:
        return b * math.pow(a, b - 1), value * math.log(a) if a > 0 else 0.0
    if code == Code.EXP:
        return value, 0.0
    if code == Code.EXPM1:
        return math.exp(a), 0.0
    if code == Code.LOG:
        return 1 / a, 0.0
    if code == Code.LOG_GAMMA:
        return _digamma(a), 0.0
    if code == Code.NORMAL_CDF:
        return math.exp(-0.5 * a * a) / math.sqrt(2 * math.pi), 0.0
    if code in (Code.SOFTPLUS, Code.LOG_ADD):
        return math.exp(a - value), math.exp(b - value)
    if b == 0:  # also FLOOR
        return 0.0, 0.0
    # No closed form by the shape. An error here slows the sampler but cannot bias it.
    step = 1e-5 * min(a, math.sqrt(a))
    above: cython.bint = code == Code.GAMMA_ABOVE
    by_shape = (_incomplete_gamma(a + step, b, above) - _incomplete_gamma(a - step, b, above)) / (2 * step)
    density = math.exp((a - 1) * math.log(b) - b - math.lgamma(a))
    return by_shape, density if code == Code.GAMMA_BELOW else -density


def forward(tape, values):  # type: ignore[no-untyped-def]
    rows = tape.rows
    for run in range(tape.run_count):
        start, stop = tape.runs[run], tape.runs[run + 1]
        code = rows[start].code
        if code == Code.MULTIPLY:
            for i in range(start, stop):
                values[i] = values[rows[i].a] * values[rows[i].b]
        elif code == Code.PRODUCTS:
            for i in range(start, stop):
                values[i] = values[rows[i].a] * values[rows[i].b] + values[rows[i].c] * values[rows[i].d]
        elif code in (Code.ADD, Code.SUBTRACT):
            sign = 1.0 if code == Code.ADD else -1.0
            for i in range(start, stop):
                values[i] = values[rows[i].a] + sign * values[rows[i].b]
        else:
            for i in range(start, stop):
                values[i] = operate(code, values[rows[i].a], values[rows[i].b], values[rows[i].c], values[rows[i].d])


def backward(tape, values, slopes):  # type: ignore[no-untyped-def]
    rows = tape.rows
    for run in range(tape.run_count - 1, -1, -1):
        start, last = tape.runs[run], tape.runs[run + 1] - 1
        code = rows[start].code
        if code == Code.MULTIPLY:
            for i in range(last, start - 1, -1):
                slope, a, b = slopes[i], rows[i].a, rows[i].b
                slopes[a] += slope * values[b]
                slopes[b] += slope * values[a]
        elif code == Code.PRODUCTS:
            for i in range(last, start - 1, -1):
                slope, a, b, c, d = slopes[i], rows[i].a, rows[i].b, rows[i].c, rows[i].d
                slopes[a] += slope * values[b]
                slopes[b] += slope * values[a]
                slopes[c] += slope * values[d]
                slopes[d] += slope * values[c]
        elif code in (Code.ADD, Code.SUBTRACT):
            sign = 1.0 if code == Code.ADD else -1.0
            for i in range(last, start - 1, -1):
                slopes[rows[i].a] += slopes[i]
                slopes[rows[i].b] += sign * slopes[i]
        elif code == Code.LOGISTIC:
            for i in range(last, start - 1, -1):
                rest = 1 - values[i] if values[i] < 0.9999999 else math.exp(-values[rows[i].a])
                slopes[rows[i].a] += slopes[i] * values[i] * rest
        elif code == Code.CHOOSE:
            for i in range(last, start - 1, -1):
                slopes[rows[i].c if values[rows[i].a] <= values[rows[i].b] else rows[i].d] += slopes[i]
        else:
            for i in range(last, start - 1, -1):
                if slopes[i] != 0:  # a branch that was not chosen may hold nan
                    by_a, by_b = _slopes(code, values[rows[i].a], values[rows[i].b], values[i])
                    slopes[rows[i].a] += slopes[i] * by_a
                    slopes[rows[i].b] += slopes[i] * by_b


def evaluate(
    table: Int32Table,
    constants: Doubles,
    outputs: Int32s,
    inputs: DoubleTable,
    start: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
    found: DoubleTableOut,
) -> None:
    """Fill the columns from `start` to `stop` of `found` with the outputs."""
    rows = cython.cast(cython.pointer[Row], cython.address(table[0, 0]))
    width: cython.Py_ssize_t = min(32, stop - start)
    scratch: DoublesOut = np.empty(table.shape[0] * width)
    values, column = cython.address(scratch[0]), start
    with cython.nogil:
        while column < stop:
            lanes = min(width, stop - column)
            for i in range(table.shape[0]):
                row, result = rows[i], values + i * width
                if row.code == Code.CONSTANT:
                    for lane in range(lanes if column == start else 0):
                        result[lane] = constants[i]
                    continue
                if row.code == Code.INPUT:
                    for lane in range(lanes):
                        result[lane] = inputs[row.a, column + lane]
                    continue
                a, b = values + row.a * width, values + row.b * width
                c, d = values + row.c * width, values + row.d * width
                if row.code == Code.MULTIPLY:
                    for lane in range(lanes):
                        result[lane] = a[lane] * b[lane]
                elif row.code == Code.PRODUCTS:
                    for lane in range(lanes):
                        result[lane] = a[lane] * b[lane] + c[lane] * d[lane]
                elif row.code in (Code.ADD, Code.SUBTRACT):
                    sign = 1.0 if row.code == Code.ADD else -1.0
                    for lane in range(lanes):
                        result[lane] = a[lane] + sign * b[lane]
                else:
                    for lane in range(lanes):
                        result[lane] = operate(row.code, a[lane], b[lane], c[lane], d[lane])
            for i in range(outputs.shape[0]):
                for lane in range(lanes):
                    found[i, column + lane] = values[outputs[i] * width + lane]
            column += lanes


def pull_back(
    table: Int32Table, runs: Int32s, constants: Doubles, outputs: Int32s, inputs: DoubleTable, seeds: DoubleTable
) -> Any:
    """For each column: the derivative, by each input, of the outputs summed with the weights `seeds`."""
    rows = cython.cast(cython.pointer[Row], cython.address(table[0, 0]))
    tape = Tape(rows, cython.address(runs[0]), runs.shape[0] - 1)
    gradients = np.zeros((inputs.shape[0], inputs.shape[1]))
    gradient: DoubleTableOut = gradients
    values: DoublesOut = np.array(constants)
    slopes: DoublesOut = np.empty(table.shape[0])
    with cython.nogil:
        for column in range(inputs.shape[1]):
            for i in range(runs[0]):
                if rows[i].code == Code.INPUT:
                    values[i] = inputs[rows[i].a, column]
            forward(tape, cython.address(values[0]))
            slopes[:] = 0.0
            for output in range(seeds.shape[0]):
                slopes[outputs[output]] += seeds[output, column]
            backward(tape, cython.address(values[0]), cython.address(slopes[0]))
            for i in range(runs[0]):
                if rows[i].code == Code.INPUT:
                    gradient[rows[i].a, column] = slopes[i]
    return gradients
