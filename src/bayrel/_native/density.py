# bayrel: vectorised
"""A log posterior density and its gradient: a weighted sum of a tape's slots and of their logarithms."""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, Int32s
from cython.cimports.bayrel._native.density import Posterior, Work
from cython.cimports.bayrel._native.operations import Row
from cython.cimports.bayrel._native.tape import LANES, Tape, backward, copy_slot, forward
from cython.cimports.libc import math
from cython.cimports.libc.stdint import int32_t
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.libc.string import memset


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
        """The addresses of a C function for the sampler, and of its last argument: the `Posterior`."""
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
    if p.stopped:
        value[0] = 0.0
        for i in range(size):
            gradient[i] = -point[i]
            value[0] -= 0.5 * point[i] * point[i]
        return 0
    room = cython.cast(cython.p_double, malloc(8 * room_for(p, 1)))  # chains share the posterior
    if not room:
        return 1
    work = work_in(p, room, 1)
    find_gradient(p, work, point, gradient)
    find_height(p, work, gradient, value)
    if value[0] == -math.INFINITY:
        memset(gradient, 0, 8 * size)
    free(room)
    return 0


def room_for(p, width):  # type: ignore[no-untyped-def]
    return 2 * (p.slot_count + p.size) * width


def work_in(p, room, width):  # type: ignore[no-untyped-def]
    for i in range(p.first_input):
        for lane in range(width):
            room[i * width + lane] = p.constants[i]
    stretch = room + 2 * p.slot_count * width
    return Work(width, room, room + p.slot_count * width, stretch, stretch + p.size * width)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _enter(
    p: cython.pointer[cython.const[Posterior]], work: Work, point: cython.p_const_double, width: cython.Py_ssize_t
) -> cython.void:
    """Carry the point through the frame, to the tape's inputs."""
    z = cython.declare(cython.double[LANES])
    stretch = cython.declare(cython.double[LANES])
    drift = cython.declare(cython.double[LANES])
    for i in range(p.size):
        bend, centre, scale = p.bend[i], p.centre[i], p.scale[i]
        sign = math.copysign(1.0, bend)
        for lane in range(width):
            z[lane] = 0.0 if p.mixing else point[i * width + lane]
        for j in range(i + 1 if p.mixing else 0):
            for lane in range(width):
                z[lane] += p.mixing[i * p.size + j] * point[j * width + lane]
        for lane in range(width):
            side = sign * z[lane]
            root = math.sqrt(side * side + 4)
            tail, inverse = 0.25 * bend * (side + root) * (side + root), 1 / root
            z[lane] = centre + scale * (z[lane] + tail)
            stretch[lane] = 1 + 2 * math.fabs(tail) * inverse
            drift[lane] = 2 * tail * inverse * inverse * (2 - side * inverse) / stretch[lane]
        copy_slot(work.values + (p.first_input + i) * width, z, width)
        copy_slot(work.stretch + i * width, stretch, width)
        copy_slot(work.drift + i * width, drift, width)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _seed(p: cython.pointer[cython.const[Posterior]], work: Work, width: cython.Py_ssize_t) -> cython.void:
    """Give each term its slope."""
    slope = cython.declare(cython.double[LANES])
    memset(work.slopes, 0, 8 * p.slot_count * width)
    for i in range(p.log_count):
        for lane in range(width):
            slope[lane] = p.weights[i] / work.values[p.terms[i] * width + lane]
        copy_slot(work.slopes + p.terms[i] * width, slope, width)
    for i in range(p.log_count, p.term_count):
        weight, own = p.weights[i], work.slopes + p.terms[i] * width
        for lane in range(width):
            own[lane] += weight


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _leave(
    p: cython.pointer[cython.const[Posterior]], work: Work, gradient: cython.p_double, width: cython.Py_ssize_t
) -> cython.void:
    """Carry the inputs' slopes back through the frame."""
    slope = cython.declare(cython.double[LANES])
    slopes = work.slopes + p.first_input * width
    for i in range(p.size):
        for lane in range(width):
            at = i * width + lane
            slope[lane] = slopes[at] * p.scale[i] * work.stretch[at] + work.drift[at]
        copy_slot(gradient + i * width, slope, width)
    for j in range(p.size if p.mixing else 0):
        for lane in range(width):
            slope[lane] = 0.0
        for i in range(j, p.size):
            for lane in range(width):
                slope[lane] += p.mixing[i * p.size + j] * gradient[i * width + lane]
        copy_slot(gradient + j * width, slope, width)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _gradient(
    p: cython.pointer[cython.const[Posterior]],
    work: Work,
    point: cython.p_const_double,
    gradient: cython.p_double,
    width: cython.Py_ssize_t,
) -> cython.void:
    _enter(p, work, point, width)
    forward(p.tape, work.values, width)
    _seed(p, work, width)
    backward(p.tape, work.values, work.slopes, width)
    _leave(p, work, gradient, width)


def find_gradient(p, work, point, gradient):  # type: ignore[no-untyped-def]
    if work.width == 1:  # a constant width lets the compiler drop or vectorise the inner loops
        _gradient(p, work, point, gradient, 1)
    else:
        _gradient(p, work, point, gradient, LANES)


def find_height(p, work, gradient, height):  # type: ignore[no-untyped-def]
    """The log density where the gradient has just been found: minus infinity if either is no finite number."""
    width = work.width
    for lane in range(width):
        values, total = work.values + lane, 0.0
        weight = product = 1.0
        for i in range(p.size):
            total += 0.0 * gradient[i * width + lane]
            product *= work.stretch[i * width + lane]
            if product > 1e100:
                total, product = total + math.log(product), 1.0
        for i in range(p.log_count):
            value = math.fabs(values[p.terms[i] * width])
            if p.weights[i] == weight and 1e-200 < product * value < 1e200:
                product *= value
            else:
                total += weight * math.log(product)
                weight, product = p.weights[i], value
        total += weight * math.log(product)
        for i in range(p.log_count, p.term_count):
            total += p.weights[i] * values[p.terms[i] * width]
        for i in range(p.guard_count):
            if not p.ranges[2 * i] <= values[p.guarded[i] * width] <= p.ranges[2 * i + 1]:
                total = math.NAN
        height[lane] = total if math.isfinite(total) else -math.INFINITY
