"""Random numbers in bulk.

The bits are from Doty-Humphrey's SFC64, which NumPy has too. Normal numbers are by the ziggurat (Marsaglia and Tsang,
Journal of Statistical Software 5, 2000), with separate bits for the layer and for the place in it. Gamma numbers are
by the same authors' rejection method (ACM TOMS 26, 2000).
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import DoubleTable, DoubleTableOut, Int64s, Int64sOut
from cython.cimports.bayrel._native.variates import Law, Stream
from cython.cimports.libc import math
from cython.cimports.libc.stdint import int64_t, uint64_t

# Layer i is a box from -_EDGES[i] to _EDGES[i], between _HEIGHTS[i] and the next. The lowest stands for the tails too.
_EDGES = cython.declare(cython.double[257])
_HEIGHTS = cython.declare(cython.double[257])


@cython.cfunc
def _stack_layers() -> cython.void:
    edge = 3.6541528853610088  # with which 256 layers of equal area just reach the top
    height = math.exp(-0.5 * edge * edge)
    area = edge * height + math.sqrt(0.5 * math.pi) * math.erfc(edge * math.sqrt(0.5))
    _EDGES[0], _HEIGHTS[0], _EDGES[256], _HEIGHTS[256] = area / height, 0.0, 0.0, 1.0
    for i in range(1, 256):
        _EDGES[i], _HEIGHTS[i] = math.sqrt(-2 * math.log(height)), height
        height += area / _EDGES[i]


_stack_layers()


def stream_from(random):  # type: ignore[no-untyped-def]
    a, b, c = random.integers(2**64, size=3, dtype=np.uint64).tolist()
    return Stream(a, b, c, 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _bits(stream: cython.pointer[Stream]) -> uint64_t:
    bits: uint64_t = stream.a + stream.b + stream.counter
    stream.counter += 1
    stream.a = stream.b ^ (stream.b >> 11)
    stream.b = stream.c + (stream.c << 3)
    stream.c = ((stream.c << 24) | (stream.c >> 40)) + bits
    return bits


def uniform(stream):  # type: ignore[no-untyped-def]
    """Never 0 or 1."""
    return (cython.cast(int64_t, _bits(stream) >> 12) + 0.5) / 4503599627370496.0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _at_edge(stream: cython.pointer[Stream], layer: cython.Py_ssize_t, x: cython.double) -> cython.double:
    """For a point beyond the layer above: the draw, or nan if it is rejected."""
    if layer:
        height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        return x if height < math.exp(-0.5 * x * x) else math.NAN
    while True:
        beyond = -math.log(uniform(stream)) / _EDGES[1]
        if beyond * beyond < -2 * math.log(uniform(stream)):
            return math.copysign(_EDGES[1] + beyond, x)


def fill_normal(stream, numbers, count):  # type: ignore[no-untyped-def]
    own = stream[0]  # which can stay in registers
    filled: cython.Py_ssize_t = 0
    while filled < count:
        bits = _bits(cython.address(own))
        layer: cython.Py_ssize_t = bits & 255
        x = ((cython.cast(int64_t, bits) >> 11) + 0.5) * (1 / 4503599627370496.0) * _EDGES[layer]
        if math.fabs(x) >= _EDGES[layer + 1]:
            stream[0] = own
            x = _at_edge(stream, layer, x)
            own = stream[0]
            if x != x:
                continue
        numbers[filled] = x
        filled += 1
    stream[0] = own


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _log_gamma(stream: cython.pointer[Stream], shape: cython.double) -> cython.double:
    if not 0 < shape < math.INFINITY:
        return shape if shape > 0 else math.NAN
    if shape < 1:  # the draw itself could underflow
        return _log_gamma(stream, shape + 1) + math.log(uniform(stream)) / shape
    centre, x = shape - 1.0 / 3, 0.0
    while True:
        fill_normal(stream, cython.address(x), 1)
        root, u = 1 + x / (3 * math.sqrt(centre)), uniform(stream)
        cube = root * root * root
        if root > 0 and (
            u < 1 - 0.0331 * x * x * x * x or math.log(u) < 0.5 * x * x + centre * (1 - cube + math.log(cube))
        ):
            return math.log(centre * cube)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _variate(stream: cython.pointer[Stream], law: Law, a: cython.double, b: cython.double) -> cython.double:
    x = 0.0
    if law == Law.NORMAL:
        fill_normal(stream, cython.address(x), 1)
        return x
    x = _log_gamma(stream, a)
    return x - _log_gamma(stream, b) if law == Law.BETA else x


def draw(
    name: str,
    a: DoubleTable,
    b: DoubleTable,
    low: DoubleTable,
    high: DoubleTable,
    redraws: cython.int,
    random: np.random.Generator,
    found: DoubleTableOut,
    rows: Int64s,
) -> Any:
    """Fill these rows with standard normals, logs of gamma(a), or logits of beta(a, b).

    The arguments have a row for each of them, and one column or all. Returns the flat places, among these rows, of
    the draws that were still beyond their limits after so many more tries.
    """
    law: Law = {"normal": Law.NORMAL, "gamma": Law.GAMMA, "beta": Law.BETA}[name]
    own, count = stream_from(random), found.shape[1]
    stream, places = cython.address(own), np.empty(rows.shape[0] * count, np.int64)  # its pages are seldom touched
    beyond: Int64sOut = places
    beyond_count: cython.Py_ssize_t = 0
    stride: cython.Py_ssize_t = a.shape[1] > 1
    with cython.nogil:
        for i in range(rows.shape[0] if count else 0):
            numbers, lows, highs = (
                cython.address(found[rows[i], 0]),
                cython.address(low[i, 0]),
                cython.address(high[i, 0]),
            )
            if law == Law.NORMAL:
                fill_normal(stream, numbers, count)
            for column in range(0 if law == Law.NORMAL else count):
                numbers[column] = _variate(stream, law, a[i, column * stride], b[i, column * stride])
            for column in range(count):
                at = column * stride
                tries: cython.int = 0
                while numbers[column] < lows[at] or numbers[column] > highs[at]:
                    if tries == redraws:
                        beyond[beyond_count] = i * count + column
                        beyond_count += 1
                        break
                    numbers[column], tries = _variate(stream, law, a[i, at], b[i, at]), tries + 1
    return places[:beyond_count]
