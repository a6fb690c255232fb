"""Kernels that run a tape: over many columns, or once with its gradient, or into a longer tape.

They share the arithmetic of each operation, which the cache needs to stand in the same file.
"""

import math

import numpy as np
from numba import carray

from bayrel._arrays import Floats, Ints
from bayrel._jit import helper, inline, int64, kernel
from bayrel._values.codes import (
    ADD,
    CHOOSE,
    CONSTANT,
    DIVIDE,
    EXP,
    EXPM1,
    FLOOR,
    GAMMA_ABOVE,
    GAMMA_BELOW,
    INPUT,
    LIST,
    LOG,
    LOG_ADD,
    LOG_GAMMA,
    LOGISTIC,
    MULTIPLY,
    NORMAL_CDF,
    ONE,
    POWER,
    PRODUCTS,
    SOFTPLUS,
    SUBTRACT,
    ZERO,
)

_LANES = 32


@helper
def _incomplete_gamma(shape: float, x: float, above: bool) -> float:
    """By its series below the mode and its continued fraction above, so that each tail is precise."""
    if not (shape > 0 and x >= 0):
        return math.nan
    if x == 0 or x == math.inf:
        return 1.0 if above == (x == 0) else 0.0
    front = math.exp(shape * math.log(x) - x - math.lgamma(shape))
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
        if abs(c * d - 1) < 4e-16:
            break
    return front * fraction if above else 1 - front * fraction


@inline
def _digamma(x: float) -> float:
    shift = 0.0
    while 0 < x < 8:
        shift, x = shift - 1 / x, x + 1
    r = 1 / (x * x)
    return shift + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))


@helper
def _value(code: int, a: float, b: float, c: float, d: float) -> float:
    if code == ADD:
        return a + b
    if code == MULTIPLY:
        return a * b
    if code == PRODUCTS:
        return a * b + c * d
    if code == SUBTRACT:
        return a - b
    if code == DIVIDE:
        return a / b
    if code == POWER:
        return a**b
    if code == EXP:
        return math.exp(a)
    if code == EXPM1:
        return math.expm1(a) if abs(a) < 1 else math.exp(a) - 1  # which is quicker
    if code == LOG:
        return math.log(a)
    if code == LOGISTIC:
        return 1 / (1 + math.exp(-a))
    if code == CHOOSE:
        return c if a <= b else d if a > b else math.nan
    if code == LOG_GAMMA:
        return math.lgamma(a)
    if code == FLOOR:
        return np.floor(a)
    if code == NORMAL_CDF:
        return 0.5 * math.erfc(-a * math.sqrt(0.5))
    if code == SOFTPLUS or code == LOG_ADD:  # noqa: SIM109  (b is zero for the first)
        return a + math.log(2.0) if a == b else max(a, b) + math.log1p(math.exp(-abs(a - b)))
    return _incomplete_gamma(a, b, code == GAMMA_ABOVE)


@helper
def _slopes(code: int, a: float, b: float, value: float) -> tuple[float, float]:
    """The derivatives by a and b, for the codes that `_backward` has no loop of its own for."""
    if code == DIVIDE:
        return 1 / b, -value / b
    if code == POWER:
        return b * a ** (b - 1), value * math.log(a) if a > 0 else 0.0
    if code == EXP:
        return value, 0.0
    if code == EXPM1:
        return math.exp(a), 0.0
    if code == LOG:
        return 1 / a, 0.0
    if code == LOG_GAMMA:
        return _digamma(a), 0.0
    if code == NORMAL_CDF:
        return math.exp(-0.5 * a * a) / math.sqrt(2 * math.pi), 0.0
    if code == SOFTPLUS or code == LOG_ADD:  # noqa: SIM109
        return math.exp(a - value), math.exp(b - value)
    if b == 0:  # also FLOOR
        return 0.0, 0.0
    # No closed form by the shape. An error here slows the sampler but cannot bias it.
    step, above = 1e-5 * min(a, math.sqrt(a)), code == GAMMA_ABOVE
    by_shape = (_incomplete_gamma(a + step, b, above) - _incomplete_gamma(a - step, b, above)) / (2 * step)
    density = math.exp((a - 1) * math.log(b) - b - math.lgamma(a))
    return by_shape, density if code == GAMMA_BELOW else -density


@kernel
def evaluate(
    rows: Ints, constants: Floats, outputs: Ints, inputs: Floats, start: int, stop: int, found: Floats
) -> None:
    values = np.empty((len(rows), min(_LANES, stop - start)))
    for column in range(start, stop, _LANES):
        lanes = np.uint64(min(_LANES, stop - column))
        for row in range(len(rows)):
            code, i, a, b = rows[row, 0], np.uint64(row), np.uint64(rows[row, 1]), np.uint64(rows[row, 2])
            c, d = np.uint64(rows[row, 3]), np.uint64(rows[row, 4])
            # The commonest codes have loops of their own, which the compiler vectorises.
            if code == CONSTANT:
                for lane in range(lanes if column == start else np.uint64(0)):
                    values[i, lane] = constants[i]
            elif code == INPUT:
                for lane in range(lanes):
                    values[i, lane] = inputs[a, np.uint64(column) + lane]
            elif code == MULTIPLY:
                for lane in range(lanes):
                    values[i, lane] = values[a, lane] * values[b, lane]
            elif code == PRODUCTS:
                for lane in range(lanes):
                    values[i, lane] = values[a, lane] * values[b, lane] + values[c, lane] * values[d, lane]
            elif code == ADD or code == SUBTRACT:  # noqa: SIM109
                sign = 1.0 if code == ADD else -1.0
                for lane in range(lanes):
                    values[i, lane] = values[a, lane] + sign * values[b, lane]
            else:
                for lane in range(lanes):
                    values[i, lane] = _value(code, values[a, lane], values[b, lane], values[c, lane], values[d, lane])
        for row in range(len(outputs)):
            for lane in range(lanes):
                found[row, np.uint64(column) + lane] = values[outputs[row], lane]


@kernel
def needed_depths(rows: Ints, outputs: Ints) -> Ints:
    """For each row that the outputs need, how far it stands from the constants and inputs; else -1."""
    depths = np.full(len(rows), -1, np.int32)
    depths[ZERO] = depths[ONE] = 0
    for output in outputs:
        depths[output] = 0
    for i in range(len(rows) - 1, -1, -1):
        if depths[i] == 0 and rows[i, 0] > INPUT:
            for column in range(1, 5):
                depths[rows[i, column]] = 0
    for i in range(len(rows)):
        if depths[i] == 0 and rows[i, 0] > INPUT:
            for column in range(1, 5):
                depths[i] = max(depths[i], depths[rows[i, column]] + 1)
    return depths


@helper
def _place(rows: Ints, constants: Floats, table: Ints, code: int, a: int, b: int, c: int, d: int, x: float) -> int:
    """The place in the hash table of this row, or the empty one where it belongs."""
    mixed = code + (int64(math.frexp(x)[0] * 2.0**53) + math.frexp(x)[1] if x - x == 0 else 0)
    for part in (int64(a), int64(b), int64(c), int64(d)):
        mixed = (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D + part
    place = ((mixed * 0x1B03738712FAD5C9) >> 32) & (len(table) - 1)
    while table[place] >= 0:
        i = table[place]
        same = rows[i, 0] == code and rows[i, 1] == a and rows[i, 2] == b and rows[i, 3] == c and rows[i, 4] == d
        if same and (constants[i] == x or x != x):
            break
        place = (place + 1) & (len(table) - 1)
    return place


@helper
def _record(
    rows: Ints, constants: Floats, table: Ints, used: Ints, code: int, a: int, b: int, c: int, d: int, x: float
) -> int:
    if code == PRODUCTS:
        if c == ZERO or d == ZERO:
            code, c, d = MULTIPLY, ZERO, ZERO
        elif a == ZERO or b == ZERO:
            code, a, b, c, d = MULTIPLY, c, d, ZERO, ZERO
    if code == MULTIPLY and min(a, b) <= ONE:
        return a * b
    if (code == ADD and min(a, b) == ZERO) or (code == SUBTRACT and b == ZERO):
        return a + b
    if (code == DIVIDE or code == POWER) and (a == ZERO or b == ONE) and b != ZERO:  # noqa: SIM109
        return a
    if INPUT < code < LIST and rows[a, 0] == CONSTANT and rows[b, 0] == CONSTANT:
        if code == CHOOSE:
            return c if constants[a] <= constants[b] else d
        if rows[c, 0] == CONSTANT and rows[d, 0] == CONSTANT:
            x = _value(code, constants[a], constants[b], constants[c], constants[d])
            code, a, b, c, d = CONSTANT, ZERO, ZERO, ZERO, ZERO
    place = _place(rows, constants, table, code, a, b, c, d, x)
    if table[place] < 0:
        i = table[place] = used[0]
        rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4], constants[i] = code, a, b, c, d, x
        used[0] += 1
    return int64(table[place])


@kernel
def reindex(rows: Ints, constants: Floats, table: Ints, count: int) -> None:
    for i in range(count):
        row = rows[i]
        table[_place(rows, constants, table, row[0], row[1], row[2], row[3], row[4], constants[i])] = i


@kernel
def copy(
    source: Ints,
    source_constants: Floats,
    outputs: Ints,
    bindings: Ints,
    rows: Ints,
    constants: Floats,
    table: Ints,
    used: Ints,
) -> Ints:
    """Record the source once for each row of `bindings`, which gives the slot that each input stands for.

    A binding of -1 leaves an input an input. Constants are folded, and equal rows are recorded once.
    """
    found = np.empty((len(bindings), len(outputs)), np.int32)
    moved = np.zeros(len(source), np.int64)
    for column in range(len(bindings)):
        for i in range(len(source)):
            code, a = int64(source[i, 0]), int64(source[i, 1])
            if code == INPUT and bindings[column, a] >= 0:
                moved[i] = bindings[column, a]
            else:
                a = a if code == INPUT else moved[a]
                b, c, d = moved[source[i, 2]], moved[source[i, 3]], moved[source[i, 4]]
                moved[i] = _record(rows, constants, table, used, code, a, b, c, d, source_constants[i])
        for i in range(len(outputs)):
            found[column, i] = moved[outputs[i]]
    return found


@kernel
def split_logs(rows: Ints, log_weights: Floats, plain_weights: Floats) -> None:
    """Pass the weight of each log|slot| down through products, so that long ones cannot underflow."""
    for i in range(len(rows) - 1, 1, -1):
        weight, code, a, b = log_weights[i], rows[i, 0], rows[i, 1], rows[i, 2]
        if code == EXP:
            plain_weights[a] += weight
        elif code == MULTIPLY or code == DIVIDE or (code == SUBTRACT and a == ZERO):  # noqa: SIM109
            log_weights[ONE if a == ZERO else a] += weight
            log_weights[b] += -weight if code == DIVIDE else weight
        else:
            continue
        log_weights[i] = 0


@inline
def _forward(rows: Ints, runs: Ints, values: Floats) -> None:
    for run in range(len(runs) - 1):
        start, stop = np.uint64(runs[run]), np.uint64(runs[run + 1])
        code = rows[start, 0]
        if code == MULTIPLY:
            for i in range(start, stop):
                values[i] = values[rows[i, 1]] * values[rows[i, 2]]
        elif code == PRODUCTS:
            for i in range(start, stop):
                values[i] = values[rows[i, 1]] * values[rows[i, 2]] + values[rows[i, 3]] * values[rows[i, 4]]
        elif code == ADD or code == SUBTRACT:  # noqa: SIM109
            sign = 1.0 if code == ADD else -1.0
            for i in range(start, stop):
                values[i] = values[rows[i, 1]] + sign * values[rows[i, 2]]
        elif code == LOGISTIC:
            for i in range(start, stop):
                values[i] = 1 / (1 + math.exp(-values[rows[i, 1]]))
        else:
            for i in range(start, stop):
                values[i] = _value(code, values[rows[i, 1]], values[rows[i, 2]], values[rows[i, 3]], values[rows[i, 4]])


@inline
def _backward(rows: Ints, runs: Ints, values: Floats, slopes: Floats) -> None:
    for run in range(len(runs) - 2, -1, -1):
        last, count = np.uint64(runs[run + 1] - 1), np.uint64(runs[run + 1] - runs[run])
        code = rows[last, 0]
        if code == MULTIPLY:
            for back in range(count):
                i = last - back
                slopes[rows[i, 1]] += slopes[i] * values[rows[i, 2]]
                slopes[rows[i, 2]] += slopes[i] * values[rows[i, 1]]
        elif code == PRODUCTS:
            for back in range(count):
                i = last - back
                slope, a, b, c, d = slopes[i], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4]
                slopes[a] += slope * values[b]
                slopes[b] += slope * values[a]
                slopes[c] += slope * values[d]
                slopes[d] += slope * values[c]
        elif code == ADD or code == SUBTRACT:  # noqa: SIM109
            sign = 1.0 if code == ADD else -1.0
            for back in range(count):
                i = last - back
                slopes[rows[i, 1]] += slopes[i]
                slopes[rows[i, 2]] += sign * slopes[i]
        elif code == LOGISTIC:
            for back in range(count):
                i = last - back
                rest = 1 - values[i] if values[i] < 0.9999999 else math.exp(-values[rows[i, 1]])
                slopes[rows[i, 1]] += slopes[i] * values[i] * rest
        elif code == CHOOSE:
            for back in range(count):
                i = last - back
                slopes[rows[i, 3 if values[rows[i, 1]] <= values[rows[i, 2]] else 4]] += slopes[i]
        else:
            for back in range(count):
                i = last - back
                if slopes[i] != 0:  # a branch that was not chosen may hold nan
                    by_a, by_b = _slopes(code, values[rows[i, 1]], values[rows[i, 2]], values[i])
                    slopes[rows[i, 1]] += slopes[i] * by_a
                    slopes[rows[i, 2]] += slopes[i] * by_b


@kernel
def pull_back(rows: Ints, runs: Ints, constants: Floats, outputs: Ints, inputs: Floats, seeds: Floats) -> Floats:
    """For each column: the derivative, by each input, of the outputs summed with the weights `seeds`."""
    found, values, slopes = np.zeros(inputs.shape), constants.copy(), np.empty(len(rows))
    read = np.flatnonzero(rows[:, 0] == INPUT)
    for column in range(inputs.shape[1]):
        for i in read:
            values[i] = inputs[rows[i, 1], column]
        _forward(rows, runs, values)
        slopes[:] = 0.0
        for row in range(len(seeds)):
            slopes[outputs[row]] += seeds[row, column]
        _backward(rows, runs, values, slopes)
        for i in read:
            found[rows[i, 1], column] = slopes[i]
    return found


PARKED = 1e9  # far from any real chain
# A target is one block of doubles, since the sampler passes one pointer. It starts with these counts.
LENGTH, ROWS, RUNS, TERMS, LOG_TERMS, GUARDS, DENSE, FIRST_INPUT, STOP, HEADER = range(10)


@kernel
def log_density(point: Floats, gradient: Floats, work: Floats) -> float:
    """The density is a weighted sum of slots and of their logarithms; zero where a guard is broken.

    The point is in a frame (see `Frame`), which gives the tape's inputs.
    """
    size, count, terms, guards = len(point), int(work[ROWS]), int(work[TERMS]), int(work[GUARDS])
    parked = size > 0 and abs(point[0]) > PARKED / 10  # wide, since a parked chain tries long steps
    if work[STOP] or parked:  # a plain bell, on which the chains soon end
        total = 0.0
        for i in range(size):
            gradient[i] = (PARKED if parked and i == 0 else 0.0) - point[i]
            total -= 0.5 * gradient[i] ** 2
        return total
    first, dense = int(work[FIRST_INPUT]), work[DENSE] != 0
    weights = work[HEADER + first :]
    ranges = weights[terms:]
    centre = ranges[2 * guards :]
    scale, bend, mixing = centre[size:], centre[2 * size :], centre[3 * size :]
    whole = mixing[size * size if dense else 0 :].view(np.uint32)
    rows, slots = whole[: 5 * count].reshape((count, 5)), whole[5 * count :]
    guarded, runs = slots[terms:], slots[terms + guards : terms + guards + int(work[RUNS])]
    scratch = np.empty(2 * count + 2 * size)  # chains on other threads share the block
    values, slopes = scratch[:count], scratch[count : 2 * count]
    stretch, drift = scratch[2 * count :], scratch[2 * count + size :]
    for i in range(first):
        values[i] = work[HEADER + i]
    total, product = 0.0, 1.0
    for i in range(size):
        z = 0.0 if dense else point[i]
        for j in range(i + 1 if dense else 0):
            z += mixing[i * size + j] * point[j]
        side = math.copysign(1.0, bend[i]) * z
        root = math.sqrt(side * side + 4)
        tail, inverse = bend[i] * (0.5 * (side + root)) ** 2, 1 / root
        values[first + i] = centre[i] + scale[i] * (z + tail)
        stretch[i] = 1 + 2 * abs(tail) * inverse
        drift[i] = 2 * tail * inverse**2 * (2 - side * inverse) / stretch[i]  # of log(stretch)
        product *= stretch[i]
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    total += math.log(product)
    _forward(rows, runs, values)
    slopes[:] = 0.0
    weight = product = 1.0
    for i in range(int(work[LOG_TERMS])):
        value = values[slots[i]]
        slopes[slots[i]] = weights[i] / value
        if weights[i] == weight and 1e-200 < product * abs(value) < 1e200:
            product *= abs(value)
        else:
            total += weight * math.log(product)
            weight, product = weights[i], abs(value)
    total += weight * math.log(product)
    for i in range(int(work[LOG_TERMS]), terms):
        total += weights[i] * values[slots[i]]
        slopes[slots[i]] += weights[i]
    for i in range(guards):
        if not ranges[2 * i] <= values[guarded[i]] <= ranges[2 * i + 1]:
            total = math.nan
    _backward(rows, runs, values, slopes)
    check = total
    for i in range(size):
        check += 0.0 * slopes[first + i]
        slope = slopes[first + i] * scale[i] * stretch[i] + drift[i]
        gradient[i] = 0.0 if dense else slope
        for j in range(i + 1 if dense else 0):
            gradient[j] += mixing[i * size + j] * slope
    if math.isfinite(check):
        return total
    gradient[:] = 0.0
    return -math.inf


def sampler_callback(size: int, point: int, gradient: int, result: Floats, work: Floats) -> int:
    """`log_density` with the C signature that the sampler calls."""
    result[0] = log_density(carray(point, size), carray(gradient, size), carray(work, int(work[LENGTH])))
    return 0
