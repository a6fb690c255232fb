# bayrel: vectorised
"""Hamiltonian Monte Carlo for four chains in step, each in one lane of the processor's vectors.

Neal, "MCMC using Hamiltonian dynamics", Handbook of Markov Chain Monte Carlo, 2011. The chains share the number and the
size of their steps, which are drawn with no regard to where they stand. Each has its own momentum and its own
Metropolis test, so each leaves the posterior invariant.

A step has two stages, which err far less than two leapfrog steps do (Blanes, Casas and Sanz-Serna, "Numerical
integrators for the Hybrid Monte Carlo method", SIAM Journal on Scientific Computing 36, 2014).
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import Doubles, DoublesOut, DoubleTableOut, Int32s
from cython.cimports.bayrel._native.density import Posterior, Work, find_gradient, find_height, room_for, work_in
from cython.cimports.bayrel._native.hamiltonian import State
from cython.cimports.bayrel._native.tape import LANES
from cython.cimports.bayrel._native.variates import Stream, fill_normal, stream_from, uniform
from cython.cimports.libc import math
from cython.cimports.libc.string import memcpy

_END_KICK = cython.declare(cython.double, 0.2)  # at a quarter, a step would be two leapfrog steps


@cython.cclass
class Chains:
    density: object  # which owns the posterior
    posterior: cython.pointer[Posterior]
    room: DoublesOut
    work: Work
    stream: Stream
    current: State
    proposed: State
    momentum: cython.p_double
    count: cython.Py_ssize_t  # of the numbers in the chains' points

    def __init__(self, density: Any, starts: Any, random: np.random.Generator) -> None:
        p = self.posterior = cython.cast(cython.pointer[Posterior], cython.cast(cython.size_t, density.callback()[1]))
        self.density, self.stream, self.count = density, stream_from(random), p.size * LANES
        self.room = np.empty(5 * self.count + room_for(p, LANES) + 8)
        room = cython.address(self.room[0])
        room += 8 - cython.cast(cython.size_t, room) // 8 % 8  # at the start of a cache line
        self.current.point, self.current.gradient = room, room + self.count
        self.proposed.point, self.proposed.gradient = room + 2 * self.count, room + 3 * self.count
        self.momentum, self.work = room + 4 * self.count, work_in(p, room + 5 * self.count, LANES)
        side_by_side: Doubles = np.ravel(starts.T).reshape(self.count)
        memcpy(self.current.point, cython.address(side_by_side[0]), 8 * self.count)
        find_gradient(p, self.work, self.current.point, self.current.gradient)
        find_height(p, self.work, self.current.gradient, self.current.height)

    def advance(self, sizes: Doubles, counts: Int32s) -> Any:
        """A trajectory for each size and count of steps. Returns the points by trajectory, coordinate and chain,
        and by trajectory and chain the error in the energy."""
        found = np.empty((sizes.shape[0], self.count)), np.empty((sizes.shape[0], LANES))
        points: DoubleTableOut = found[0]
        errors: DoubleTableOut = found[1]
        with cython.nogil:
            for i in range(sizes.shape[0]):
                self._propose(sizes[i], counts[i], cython.address(errors[i, 0]))
                for lane in range(LANES):
                    if uniform(cython.address(self.stream)) < math.exp(-errors[i, lane]):
                        self._accept(lane)
                memcpy(cython.address(points[i, 0]), self.current.point, 8 * self.count)
        return found[0].reshape(sizes.shape[0], -1, LANES), found[1]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _propose(self, size: cython.double, steps: cython.int, errors: cython.p_double) -> cython.void:
        p, count = self.posterior, self.count
        point, gradient, momentum = self.proposed.point, self.proposed.gradient, self.momentum
        before = cython.declare(cython.double[LANES])
        after = cython.declare(cython.double[LANES])
        fill_normal(cython.address(self.stream), momentum, count)
        _kinetic_energy(momentum, p.size, before)
        memcpy(point, self.current.point, 8 * count)
        memcpy(gradient, self.current.gradient, 8 * count)
        for stage in range(2 * steps):
            kick = size * (1 - 2 * _END_KICK if stage % 2 else 2 * _END_KICK if stage else _END_KICK)
            for i in range(count):
                momentum[i] += kick * gradient[i]
                point[i] += 0.5 * size * momentum[i]
            find_gradient(p, self.work, point, gradient)
        for i in range(count):
            momentum[i] += _END_KICK * size * gradient[i]
        _kinetic_energy(momentum, p.size, after)
        find_height(p, self.work, gradient, self.proposed.height)
        for lane in range(LANES):
            error = (after[lane] - before[lane]) - (self.proposed.height[lane] - self.current.height[lane])
            errors[lane] = error if error == error else math.INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _accept(self, lane: cython.Py_ssize_t) -> cython.void:
        self.current.height[lane] = self.proposed.height[lane]
        for i in range(self.count // LANES):
            at = i * LANES + lane
            self.current.point[at], self.current.gradient[at] = self.proposed.point[at], self.proposed.gradient[at]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _kinetic_energy(momentum: cython.p_const_double, size: cython.Py_ssize_t, energy: cython.p_double) -> cython.void:
    sums = cython.declare(cython.double[LANES], [0.0, 0.0, 0.0, 0.0])
    for i in range(size):
        for lane in range(LANES):
            sums[lane] += momentum[i * LANES + lane] * momentum[i * LANES + lane]
    for lane in range(LANES):
        energy[lane] = 0.5 * sums[lane]
