# bayrel: vectorised
"""The operations of a tape and their derivatives, each on a short array. No result depends on its neighbours."""

import cython
from cython.cimports.bayrel._native.elementary import exp_each, expm1_each, log_each
from cython.cimports.bayrel._native.operations import BATCH, Code
from cython.cimports.libc import math
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.string import memcpy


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


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _is_special_power(exponent: cython.double, power: cython.double) -> int64_t:
    in_quarters = (exponent + 1688849860263936.0) - 1688849860263936.0  # 1.5 * 2**50
    return (in_quarters == exponent) | (power != power) | (power < 1e-300) | (power > 1e300)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _power(
    a: cython.p_const_double, b: cython.p_const_double, n: cython.Py_ssize_t, result: cython.p_double
) -> cython.void:
    """Through the logarithm, which errs no more than rounding b does; but whole powers and roots stay exact."""
    memcpy(result, a, 8 * n)
    log_each(result, n)
    for i in range(n):
        result[i] *= b[i]
    exp_each(result, n)
    special: int64_t = 0
    for i in range(n):
        special |= _is_special_power(b[i], result[i])
    for i in range(n if special else 0):
        if _is_special_power(b[i], result[i]):
            result[i] = math.pow(a[i], b[i])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _log_add(
    a: cython.p_const_double, b: cython.p_const_double, n: cython.Py_ssize_t, result: cython.p_double
) -> cython.void:
    ratios = cython.declare(cython.double[BATCH])
    for i in range(n):
        ratios[i] = 0.0 if a[i] == b[i] else -math.fabs(a[i] - b[i])
    exp_each(ratios, n)
    for i in range(n):
        result[i] = 1 + ratios[i]
    log_each(result, n)
    for i in range(n):
        rounded = 1 + ratios[i]
        result[i] = max(a[i], b[i]) + (result[i] + (ratios[i] - (rounded - 1)) / rounded)


def operate(code, given, result):  # type: ignore[no-untyped-def]
    a, b, c, d, n = given.a, given.b, given.c, given.d, given.count
    if code == Code.MULTIPLY:
        for i in range(n):
            result[i] = a[i] * b[i]
    elif code == Code.PRODUCTS:
        for i in range(n):
            result[i] = a[i] * b[i] + c[i] * d[i]
    elif code == Code.ADD:
        for i in range(n):
            result[i] = a[i] + b[i]
    elif code == Code.SUBTRACT:
        for i in range(n):
            result[i] = a[i] - b[i]
    elif code == Code.DIVIDE:
        for i in range(n):
            result[i] = a[i] / b[i]
    elif code == Code.CHOOSE:
        for i in range(n):
            first, second = c[i], d[i]
            result[i] = first if a[i] <= b[i] else second if a[i] > b[i] else math.NAN
    elif code in (Code.EXP, Code.EXPM1, Code.LOG):
        memcpy(result, a, 8 * n)
        (exp_each if code == Code.EXP else expm1_each if code == Code.EXPM1 else log_each)(result, n)
    elif code == Code.LOGISTIC:
        for i in range(n):
            result[i] = -a[i]
        exp_each(result, n)
        for i in range(n):
            result[i] = 1 / (1 + result[i])
    elif code == Code.POWER:
        _power(a, b, n, result)
    elif code in (Code.SOFTPLUS, Code.LOG_ADD):  # b is zero for the first
        _log_add(a, b, n, result)
    elif code == Code.LOG_GAMMA:
        for i in range(n):
            result[i] = math.lgamma(a[i])
    elif code == Code.FLOOR:
        for i in range(n):
            result[i] = math.floor(a[i])
    elif code == Code.NORMAL_CDF:
        for i in range(n):
            result[i] = 0.5 * math.erfc(-a[i] * math.sqrt(0.5))
    else:
        for i in range(n):
            result[i] = _incomplete_gamma(a[i], b[i], code == Code.GAMMA_ABOVE)


def differentiate(code, given, result, by_a, by_b):  # type: ignore[no-untyped-def]
    """For DIVIDE and the later codes, but not CHOOSE. Where there is no operand b, `by_b` is left as it is."""
    a, b, n = given.a, given.b, given.count
    if code == Code.DIVIDE:
        for i in range(n):
            by_a[i] = 1 / b[i]
            by_b[i] = -result[i] * by_a[i]
    elif code == Code.POWER:
        memcpy(by_b, a, 8 * n)
        log_each(by_b, n)
        for i in range(n):
            by_a[i] = b[i] * result[i] / a[i]
            by_b[i] = result[i] * by_b[i] if a[i] > 0 else 0.0
        for i in range(n):
            if not 1e-300 < math.fabs(result[i]) < 1e300:
                by_a[i] = b[i] * math.pow(a[i], b[i] - 1)
    elif code == Code.EXP:
        memcpy(by_a, result, 8 * n)
    elif code == Code.EXPM1:
        memcpy(by_a, a, 8 * n)
        exp_each(by_a, n)
    elif code == Code.LOG:
        for i in range(n):
            by_a[i] = 1 / a[i]
    elif code == Code.LOGISTIC:
        near_one: int64_t = 0
        for i in range(n):
            by_a[i] = result[i] * (1 - result[i])
            near_one |= result[i] > 0.9999999
        for i in range(n if near_one else 0):
            if result[i] > 0.9999999:
                by_a[i] = math.exp(-a[i]) * result[i] * result[i]
    elif code in (Code.SOFTPLUS, Code.LOG_ADD):
        for i in range(n):
            by_a[i], by_b[i] = a[i] - result[i], b[i] - result[i]
        exp_each(by_a, n)
        exp_each(by_b, n)
    elif code == Code.LOG_GAMMA:
        for i in range(n):
            by_a[i] = _digamma(a[i])
    elif code == Code.NORMAL_CDF:
        for i in range(n):
            by_a[i] = -0.5 * a[i] * a[i] - 0.5 * math.log(2 * math.pi)
        exp_each(by_a, n)
    else:
        for i in range(n):
            by_a[i], by_b[i] = (
                _gamma_slopes(a[i], b[i], code == Code.GAMMA_ABOVE) if b[i] != 0 else (0.0, 0.0)
            )  # also FLOOR


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _gamma_slopes(shape: cython.double, x: cython.double, above: cython.bint) -> tuple[cython.double, cython.double]:
    """There is no closed form by the shape. An error here slows the sampler but cannot bias it."""
    step = 1e-5 * min(shape, math.sqrt(shape))
    by_shape = (_incomplete_gamma(shape + step, x, above) - _incomplete_gamma(shape - step, x, above)) / (2 * step)
    density = math.exp((shape - 1) * math.log(x) - x - math.lgamma(shape))
    return by_shape, -density if above else density
