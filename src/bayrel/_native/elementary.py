# bayrel: vectorised
"""The exponential and the logarithm of arrays, in place, good to two units in the last place.

The C library's take one number a call. These have no branches and no tables, so the compiler vectorises them, and
every processor gives the same digits. The argument is reduced as in Cody and Waite, "Software Manual for the
Elementary Functions", 1980; the polynomials are the Taylor series of expm1 and of artanh.
"""

import cython
from cython.cimports.libc import math
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memcpy


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _bits(number: cython.double) -> uint64_t:
    bits: uint64_t = 0
    memcpy(cython.address(bits), cython.address(number), 8)
    return bits


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _number(bits: uint64_t) -> cython.double:
    number = 0.0
    memcpy(cython.address(number), cython.address(bits), 8)
    return number


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _rounded(x: cython.double) -> cython.double:
    return (x + 6755399441055744.0) - 6755399441055744.0  # 1.5 * 2**52, beside which no fraction survives


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _power_of_two(whole: cython.double) -> cython.double:
    return _number(_bits(whole + (4503599627370496.0 + 1023)) << 52)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _plus_log_twos(small: cython.double, large: cython.double, count: cython.double) -> cython.double:
    """small + (large + count * log(2)). The first part of log(2) is short enough for its product to be exact."""
    return (small + count * 1.9082149292705877e-10) + (large + count * 0.6931471803691238)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _small_expm1(r: cython.double) -> cython.double:
    """Up to log(2) / 2. Estrin's scheme keeps the chain of dependent operations short."""
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120))
    middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880))
    high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800.0))
    return r + r2 * (low + r4 * (middle + r4 * high))


def exp_each(numbers, count):  # type: ignore[no-untyped-def]
    for i in range(count):
        x = numbers[i]
        x = -746.0 if x < -746.0 else x
        x = 710.0 if x > 710.0 else x
        twos = _rounded(x * 1.4426950408889634)
        half = _rounded(0.5 * twos)  # in two factors, to reach the subnormal numbers and infinity
        near_one = 1 + _small_expm1(_plus_log_twos(0.0, x, -twos))
        numbers[i] = near_one * _power_of_two(half) * _power_of_two(twos - half)


def expm1_each(numbers, count):  # type: ignore[no-untyped-def]
    for i in range(count):
        x = numbers[i]
        x = -40.0 if x < -40.0 else x
        x = 710.0 if x > 710.0 else x
        twos = _rounded(x * 1.4426950408889634)
        small, half_scale = _small_expm1(_plus_log_twos(0.0, x, -twos)), _power_of_two(twos - 1)
        numbers[i] = small if twos == 0 else 2 * (half_scale * small + (half_scale - 0.5))


def log_each(numbers, count):  # type: ignore[no-untyped-def]
    to_next_power: uint64_t = _bits(1.0) - _bits(0.7071067811865476)
    for i in range(count):
        x = numbers[i]
        bits = _bits(x * 18014398509481984.0 if x < 1e-300 else x)  # 2**54 makes a subnormal number normal
        biased = (bits + to_next_power) >> 52
        twos = _number(biased | _bits(4503599627370496.0)) - (4503599627370496.0 + 1023) - (54.0 if x < 1e-300 else 0.0)
        f = _number(bits - (biased << 52) + _bits(1.0)) - 1  # x is 2**twos * (1 + f)
        s = f / (2 + f)
        z = s * s
        z2 = z * z
        z4 = z2 * z2
        low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9))
        middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17))
        series, half_square = z * (low + z4 * (middle + z4 * (2.0 / 19 + z * (2.0 / 21)))), 0.5 * f * f
        found = _plus_log_twos(s * (half_square + series) - half_square, f, twos)
        found = found if x < math.INFINITY else x
        numbers[i] = found if x > 0 else -math.INFINITY if x == 0 else math.NAN
