# bayrel: vectorised
"""Carry a Markov chain's probabilities through time, by uniformisation and by scaling and squaring.

See Stewart, "Introduction to the Numerical Solution of Markov Chains", 1994, chapter 8. These only add and multiply,
but for the chance of staying put, so small probabilities keep their digits.
"""

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    Doubles,
    DoublesOut,
    DoubleTable,
    DoubleTableOut,
    Int32s,
    Int32Table,
)
from cython.cimports.bayrel._native.chain import BY_LADDER, BY_SQUARING, KeptMatrices, Matrices, Stops, Uniformised
from cython.cimports.libc.math import INFINITY, NAN, ceil, exp, fmod, ldexp, log2
from cython.cimports.libc.string import memcpy, memset

_STEP = cython.declare(cython.double, 256.0)  # jumps in one series; its first term must not underflow
_RUNG = cython.declare(cython.double, 2.0**-6)  # jumps in the lowest matrix of a ladder


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _jump(chain: cython.pointer[Uniformised], vector: cython.p_double) -> cython.void:
    """Into `chain.following`."""
    following = chain.following
    for i in range(chain.size):
        following[i] = chain.stays[i] * vector[i]
    for edge in range(chain.edge_count):
        following[chain.targets[edge]] += chain.moves[edge] * vector[chain.sources[edge]]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _series(chain: cython.pointer[Uniformised], jumps: cython.double, vector: cython.p_double) -> cython.void:
    """A Poisson number of jumps. It goes on until the smallest entry has settled too."""
    term, following, none = chain.term, chain.following, exp(-jumps)
    for i in range(chain.size):
        term[i] = vector[i] = vector[i] * none
    for count in range(1, 100_000):
        _jump(chain, term)
        ratio = jumps / count
        for i in range(chain.size):
            term[i] = following[i] * ratio
            vector[i] += term[i]
        if count > jumps:
            i = 0
            while i < chain.size and term[i] <= 1e-17 * vector[i] + 1e-300:
                i += 1
            if i == chain.size:
                break


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _multiply(
    vector: cython.p_double,
    matrix: cython.p_const_double,
    size: cython.Py_ssize_t,
    least: cython.double,
    row: cython.p_double,
) -> cython.void:
    """Entries of the vector up to `least` count as zero."""
    memset(row, 0, size * cython.sizeof(cython.double))
    for k in range(size):
        weight = vector[k]
        if not weight <= least:
            for j in range(size):
                row[j] += weight * matrix[k * size + j]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _square(matrix: cython.p_double, size: cython.Py_ssize_t, product: cython.p_double) -> cython.void:
    for i in range(size):
        row = product + i * size
        _multiply(matrix + i * size, matrix, size, 1e-290, row)
        # Rounding in a row's sum would double with each squaring, and ruin a stiff chain.
        total = 0.0
        for j in range(size):
            total += row[j]
        for j in range(size):
            row[j] /= total
    memcpy(matrix, product, size * size * cython.sizeof(cython.double))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _apply(
    chain: cython.pointer[Uniformised],
    matrix: cython.p_const_double,
    vectors: cython.p_double,
    count: cython.Py_ssize_t,
) -> cython.void:
    for row in range(count):
        memcpy(chain.term, vectors + row * chain.size, chain.size * cython.sizeof(cython.double))
        _multiply(chain.term, matrix, chain.size, 0.0, vectors + row * chain.size)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _set_rates(chain: cython.pointer[Uniformised], rates: cython.p_const_double) -> cython.void:
    leaving = chain.stays
    memset(leaving, 0, chain.size * cython.sizeof(cython.double))
    for edge in range(chain.edge_count):
        leaving[chain.sources[edge]] += rates[edge]
    fastest = 0.0
    for i in range(chain.size):
        if leaving[i] > fastest or leaving[i] != leaving[i]:
            fastest = leaving[i]
    for edge in range(chain.edge_count):
        chain.moves[edge] = rates[edge] / fastest
    for i in range(chain.size):
        chain.stays[i] = (fastest - leaving[i]) / fastest
    chain.fastest = fastest


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _advance(
    chain: cython.pointer[Uniformised],
    time: cython.double,
    by_squaring: cython.bint,
    vectors: cython.p_double,
    count: cython.Py_ssize_t,
) -> cython.void:
    size, jumps = chain.size, chain.fastest * time
    if jumps == 0:
        return
    if not 0 < jumps < INFINITY:
        for i in range(count * size):
            vectors[i] = NAN
    elif by_squaring and jumps > 8:
        halvings = cython.cast(cython.int, ceil(log2(jumps)))
        memset(chain.matrix, 0, size * size * cython.sizeof(cython.double))
        for row in range(size):
            chain.matrix[row * size + row] = 1.0
            _series(chain, ldexp(jumps, -halvings), chain.matrix + row * size)
        for _ in range(halvings):
            _square(chain.matrix, size, chain.product)
        _apply(chain, chain.matrix, vectors, count)
    else:
        steps = cython.cast(cython.longlong, ceil(jumps / _STEP))
        for row in range(count):
            for _ in range(steps):
                _series(chain, jumps / steps, vectors + row * size)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _build_ladder(chain: cython.pointer[Uniformised], ladder: cython.p_double, rungs: cython.Py_ssize_t) -> cython.void:
    """Each matrix is for twice as many jumps as the one before."""
    size, area = chain.size, chain.size * chain.size
    memset(ladder, 0, area * cython.sizeof(cython.double))
    for row in range(size):
        ladder[row * size + row] = 1.0
        _series(chain, _RUNG, ladder + row * size)
    for rung in range(1, rungs):
        memcpy(ladder + rung * area, ladder + (rung - 1) * area, area * cython.sizeof(cython.double))
        _square(ladder + rung * area, size, chain.product)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _climb(
    chain: cython.pointer[Uniformised],
    ladder: cython.p_double,
    time: cython.double,
    vectors: cython.p_double,
    count: cython.Py_ssize_t,
) -> cython.void:
    """By the matrices of the time's binary digits, and a short series for the rest."""
    jumps = chain.fastest * time
    digits = cython.cast(cython.longlong, jumps / _RUNG)
    for row in range(count):
        _series(chain, fmod(jumps, _RUNG), vectors + row * chain.size)
    while digits:
        if digits & 1:
            _apply(chain, ladder, vectors, count)
        digits >>= 1
        ladder += chain.size * chain.size


@cython.cfunc
def _room(edge_count: cython.Py_ssize_t, size: cython.Py_ssize_t, by_squaring: cython.bint) -> DoublesOut:
    return np.empty(edge_count + 3 * size + (2 * size * size if by_squaring else 0))


@cython.cfunc
def _chain(sources: Int32s, targets: Int32s, size: cython.Py_ssize_t, room: DoublesOut) -> Uniformised:
    chain: Uniformised = cython.declare(Uniformised)
    chain.size, chain.edge_count, chain.fastest = size, sources.shape[0], 0.0
    chain.sources = chain.targets = cython.NULL
    if chain.edge_count:
        chain.sources, chain.targets = cython.address(sources[0]), cython.address(targets[0])
    chain.stays = cython.address(room[0])
    chain.term, chain.following, chain.moves = chain.stays + size, chain.stays + 2 * size, chain.stays + 3 * size
    chain.matrix = chain.product = cython.NULL
    if room.shape[0] > chain.edge_count + 3 * size:
        chain.matrix = chain.moves + chain.edge_count
        chain.product = chain.matrix + size * size
    return chain


def square(matrices: Matrices) -> None:
    """Of stochastic matrices, in place."""
    size = matrices.shape[1]
    product: DoublesOut = np.empty(size * size)
    with cython.nogil:
        for i in range(matrices.shape[0]):
            _square(cython.address(matrices[i, 0, 0]), size, cython.address(product[0]))


def advance(
    sources: Int32s,
    targets: Int32s,
    rates: DoubleTable,
    time: cython.double,
    by_squaring: cython.bint,
    vectors: Matrices,
) -> None:
    """`vectors[i]` holds distributions as rows, and has the rates of row i."""
    room = _room(sources.shape[0], vectors.shape[2], by_squaring)
    chain = _chain(sources, targets, vectors.shape[2], room)
    with cython.nogil:
        for case in range(rates.shape[0] if chain.edge_count else 0):
            _set_rates(cython.address(chain), cython.address(rates[case, 0]))
            _advance(cython.address(chain), time, by_squaring, cython.address(vectors[case, 0, 0]), vectors.shape[1])


def follow(
    sources: Int32s,
    targets: Int32s,
    rates: DoubleTable,
    stops: Stops,
    kept: KeptMatrices,
    jumps: Int32Table,
    firsts: Int32s,
    chances: DoubleTable,
    outcome_of: Int32s,
    vectors: Matrices,
    outcomes: Matrices,
    look: cython.Py_ssize_t,
    rungs: cython.Py_ssize_t = 0,
) -> None:
    """Advance from stop to stop. The looks add to `outcomes`, by case, look (from `look` on) and outcome.

    Appointment i takes the `jumps`, each a source and a target, from `firsts[i]` to before `firsts[i + 1]`.
    A ladder of so many `rungs` must reach the longest span that takes it.
    """
    size, count = vectors.shape[2], vectors.shape[1]
    any_squaring: cython.bint = rungs > 0
    for i in range(stops.shape[0]):
        any_squaring |= stops[i].way == BY_SQUARING
    room = _room(sources.shape[0], size, any_squaring)
    chain = _chain(sources, targets, size, room)
    ladder: DoublesOut = np.empty(1 + rungs * size * size)
    with cython.nogil:
        for case in range(rates.shape[0]):
            if chain.edge_count:
                _set_rates(cython.address(chain), cython.address(rates[case, 0]))
            has_ladder: cython.bint = rungs > 0 and 0 < chain.fastest < INFINITY
            if has_ladder:
                _build_ladder(cython.address(chain), cython.address(ladder[0]), rungs)
            own, at = cython.address(vectors[case, 0, 0]), look
            for i in range(stops.shape[0]):
                way: cython.int = stops[i].way
                if way >= 0:
                    _apply(cython.address(chain), cython.address(kept[way, case, 0, 0]), own, count)
                elif way == BY_LADDER and has_ladder:
                    _climb(cython.address(chain), cython.address(ladder[0]), stops[i].span, own, count)
                else:
                    _advance(cython.address(chain), stops[i].span, way == BY_SQUARING, own, count)
                number: cython.int = stops[i].appointment
                if number < 0:
                    for state in range(size):
                        outcomes[case, at, outcome_of[state]] += own[state]
                    at += 1
                    continue
                for row in range(count):
                    vector = own + row * size
                    memcpy(chain.term, vector, size * cython.sizeof(cython.double))
                    memset(vector, 0, size * cython.sizeof(cython.double))
                    for jump in range(firsts[number], firsts[number + 1]):
                        vector[jumps[jump, 1]] += chain.term[jumps[jump, 0]] * chances[case, jump]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _add_weighted(
    total: cython.p_double, part: cython.p_double, size: cython.Py_ssize_t, weight: cython.double
) -> cython.bint:
    """Returns whether a further weight like this one could still show in the least of the totals."""
    least: cython.double = INFINITY
    for i in range(size):
        total[i] += weight * part[i]
        least = min(least, total[i])
    return weight > 1e-19 * least + 1e-300


def mix(
    sources: Int32s,
    targets: Int32s,
    rates: Doubles,
    outcome_of: Int32s,
    vector: DoublesOut,
    trail: DoubleTableOut,
    known: cython.Py_ssize_t,
    times: Doubles,
    outcomes: DoubleTableOut,
) -> int:
    """The `outcomes` at each time, as a Poisson mixture of the `trail`: the outcomes after each count of jumps.

    The weights go outward from the mode (Fox and Glynn, "Computing Poisson probabilities", CACM 31, 1988). The trail
    is `known` so far, and `vector` is the distribution after that many jumps. Returns how far it is known then.
    `outcomes` must start as zeros.
    """
    size, width = vector.shape[0], trail.shape[1]
    room = _room(sources.shape[0], size, False)
    chain = _chain(sources, targets, size, room)
    with cython.nogil:
        _set_rates(cython.address(chain), cython.address(rates[0]))
        for i in range(times.shape[0]):
            mean: cython.double = chain.fastest * times[i]
            mode = cython.cast(cython.Py_ssize_t, mean)
            own = cython.address(outcomes[i, 0])
            weight, total = 1.0, 0.0
            for count in range(mode, trail.shape[0]):
                while known <= count:
                    _jump(cython.address(chain), cython.address(vector[0]))
                    trail[known, :] = 0.0
                    for state in range(size):
                        trail[known, outcome_of[state]] += vector[state]
                        vector[state] = chain.following[state] if chain.following[state] > 1e-305 else 0.0
                    known += 1
                total += weight
                if not _add_weighted(own, cython.address(trail[count, 0]), width, weight):
                    break
                weight *= mean / (count + 1)
            weight = 1.0
            for count in range(mode - 1, -1, -1):
                weight *= (count + 1) / mean
                total += weight
                if not _add_weighted(own, cython.address(trail[count, 0]), width, weight):
                    break
            for j in range(width):
                own[j] /= total
    return known
