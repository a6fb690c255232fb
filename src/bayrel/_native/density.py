"""A log posterior density and its gradient: a weighted sum of a tape's slots and of their logarithms."""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, Int32s
from cython.cimports.bayrel._native.density import Posterior
from cython.cimports.bayrel._native.tape import Row, Tape, backward, forward
from cython.cimports.libc import math
from cython.cimports.libc.stdint import int32_t
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.libc.string import memcpy, memset

PARKED = 1e9  # far from any real chain


@cython.cclass
class Density:
    """In the space of a frame, which gives the tape's inputs. It is zero where a guard is broken."""

    posterior: Posterior
    arrays: list[object]

    def __init__(self, terms, frame) -> None:  # type: ignore[no-untyped-def]
        self.arrays = []
        p = cython.address(self.posterior)
        p.tape = Tape(cython.cast(cython.pointer[Row], self._ints(terms.rows)), self._ints(terms.runs), 0)
        p.tape.run_count, p.size, p.slot_count = len(terms.runs) - 1, len(frame.centre), len(terms.rows)
        p.first_input, p.constants = len(terms.constants), self._doubles(terms.constants)
        p.log_count, p.term_count, p.guard_count = terms.log_count, len(terms.slots), len(terms.guarded)
        p.terms, p.weights = self._ints(terms.slots), self._doubles(terms.weights)
        p.guarded, p.ranges = self._ints(terms.guarded), self._doubles(terms.ranges)
        p.centre, p.scale = self._doubles(frame.centre), self._doubles(frame.scale)
        p.bend = self._doubles(np.broadcast_to(frame.bend, frame.centre.shape))
        p.mixing = self._doubles([] if frame.mixing is None else frame.mixing)

    @cython.cfunc
    def _doubles(self, values: object) -> cython.p_const_double:
        kept: Doubles = np.ascontiguousarray(values, float).ravel()
        self.arrays.append(kept)
        return cython.address(kept[0]) if kept.shape[0] else cython.NULL

    @cython.cfunc
    def _ints(self, values: object) -> cython.pointer[cython.const[int32_t]]:
        kept: Int32s = np.ascontiguousarray(values, np.int32).ravel()
        self.arrays.append(kept)
        return cython.address(kept[0]) if kept.shape[0] else cython.NULL

    def __call__(self, point: Doubles, gradient: DoublesOut) -> float:
        value = 0.0
        if point.shape[0] != self.posterior.size or gradient.shape[0] != self.posterior.size:
            raise ValueError("the point has the wrong size")
        at = cython.address(point[0]) if point.shape[0] else cython.NULL
        into = cython.address(gradient[0]) if point.shape[0] else cython.NULL
        with cython.nogil:
            failed = _callback(point.shape[0], at, into, cython.address(value), cython.address(self.posterior))
        if failed:
            raise MemoryError
        return value

    def callback(self) -> tuple[int, int]:
        """The addresses of a C function for the sampler, and of its last argument."""
        function = cython.cast(cython.size_t, cython.cast(cython.p_void, _callback))
        return function, cython.cast(cython.size_t, cython.address(self.posterior))

    def stop(self) -> None:
        """Become a plain bell, on which the chains soon end."""
        self.posterior.stopped = True

    def is_stopped(self) -> bool:
        return self.posterior.stopped


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _callback(
    size: cython.size_t,
    point: cython.p_const_double,
    gradient: cython.p_double,
    value: cython.p_double,
    p: cython.pointer[Posterior],
) -> cython.int:
    parked: cython.bint = size > 0 and math.fabs(point[0]) > 1e8  # wide, since a parked chain tries long steps
    if p.stopped or parked:
        value[0] = 0.0
        for i in range(size):
            gradient[i] = (1e9 if parked and i == 0 else 0.0) - point[i]
            value[0] -= 0.5 * gradient[i] * gradient[i]
        return 0
    scratch = cython.cast(cython.p_double, malloc(16 * (p.slot_count + p.size)))  # chains share the posterior
    if not scratch:
        return 1
    value[0] = _log_density(p, point, gradient, scratch)
    free(scratch)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _log_density(
    p: cython.pointer[Posterior], point: cython.p_const_double, gradient: cython.p_double, values: cython.p_double
) -> cython.double:
    size, first = p.size, p.first_input
    dense: cython.bint = p.mixing != cython.NULL
    slopes = values + p.slot_count
    stretch = slopes + p.slot_count
    drift = stretch + size
    memcpy(values, p.constants, 8 * first)
    total, product = 0.0, 1.0
    for i in range(size):
        z: cython.double = 0.0 if dense else point[i]
        for j in range(i + 1 if dense else 0):
            z += p.mixing[i * size + j] * point[j]
        side = math.copysign(1.0, p.bend[i]) * z
        root = math.sqrt(side * side + 4)
        tail, inverse = p.bend[i] * (0.5 * (side + root)) ** 2, 1 / root
        values[first + i] = p.centre[i] + p.scale[i] * (z + tail)
        stretch[i] = 1 + 2 * math.fabs(tail) * inverse
        drift[i] = 2 * tail * inverse**2 * (2 - side * inverse) / stretch[i]  # of log(stretch)
        product *= stretch[i]
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    total += math.log(product)
    forward(p.tape, values)
    memset(slopes, 0, 8 * p.slot_count)
    weight = product = 1.0
    for i in range(p.log_count):
        value = values[p.terms[i]]
        slopes[p.terms[i]] = p.weights[i] / value
        if p.weights[i] == weight and 1e-200 < product * math.fabs(value) < 1e200:
            product *= math.fabs(value)
        else:
            total += weight * math.log(product)
            weight, product = p.weights[i], math.fabs(value)
    total += weight * math.log(product)
    for i in range(p.log_count, p.term_count):
        total += p.weights[i] * values[p.terms[i]]
        slopes[p.terms[i]] += p.weights[i]
    for i in range(p.guard_count):
        if not p.ranges[2 * i] <= values[p.guarded[i]] <= p.ranges[2 * i + 1]:
            total = math.NAN
    backward(p.tape, values, slopes)
    check = total
    for i in range(size):
        check += 0.0 * slopes[first + i]
        slope = slopes[first + i] * p.scale[i] * stretch[i] + drift[i]
        gradient[i] = 0.0 if dense else slope
        for j in range(i + 1 if dense else 0):
            gradient[j] += p.mixing[i * size + j] * slope
    if math.isfinite(check):
        return total
    memset(gradient, 0, 8 * size)
    return -math.INFINITY
