"""Kernels that carry a Markov chain's probabilities through time. They only add and multiply, but for the chance
of staying put, so small probabilities keep their digits."""

import math

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._jit import helper, kernel

_STEP = 256.0  # jumps in one series; its first term must not underflow


@helper
def _series(sources: Ints, targets: Ints, moves: Floats, stays: Floats, jumps: float, vector: Floats) -> None:
    """Uniformisation: a Poisson number of jumps. It goes on until the smallest entry has settled too."""
    term, following = vector * math.exp(-jumps), np.empty(len(vector))
    vector[:] = term
    for count in range(1, 100_000):
        for i in range(len(term)):
            following[i] = stays[i] * term[i]
        for edge in range(len(moves)):
            following[targets[edge]] += moves[edge] * term[sources[edge]]
        settled = count > jumps
        for i in range(len(term)):
            term[i] = following[i] * (jumps / count)
            vector[i] += term[i]
            settled &= term[i] <= 1e-17 * vector[i] + 1e-300
        if settled:
            break


@helper
def _squared(matrix: Floats) -> Floats:
    found = np.zeros_like(matrix)
    for i in range(len(matrix)):
        for k in range(len(matrix)):
            if matrix[i, k] > 1e-290:
                weight = matrix[i, k]
                for j in range(len(matrix)):
                    found[i, j] += weight * matrix[k, j]
        # Rounding in a row's sum would double with each squaring, and ruin a stiff chain.
        total = 0.0
        for j in range(len(matrix)):
            total += found[i, j]
        for j in range(len(matrix)):
            found[i, j] /= total
    return found


@kernel
def square(matrices: Floats) -> None:
    for i in range(len(matrices)):
        matrices[i] = _squared(matrices[i])


@kernel
def advance(sources: Ints, targets: Ints, rates: Floats, time: float, by_squaring: bool, vectors: Floats) -> None:
    """`vectors[i]` holds distributions as rows, and has the rates of row i."""
    size = vectors.shape[2]
    for case in range(len(rates)):
        leaving = np.zeros(size)
        for edge in range(len(sources)):
            leaving[sources[edge]] += rates[case, edge]
        fastest = leaving.max()
        if not 0 < fastest * time < math.inf:
            vectors[case] *= 1.0 if fastest * time == 0 else math.nan
            continue
        moves, stays, jumps = rates[case] / fastest, (fastest - leaving) / fastest, fastest * time
        if by_squaring and jumps > 8:
            halvings = int(math.ceil(math.log2(jumps)))  # noqa: RUF046
            matrix: Floats = np.eye(size)
            for row in range(size):
                _series(sources, targets, moves, stays, jumps / 2.0**halvings, matrix[row])
            for _ in range(halvings):
                matrix = _squared(matrix)
            for row in range(vectors.shape[1]):
                before = vectors[case, row].copy()
                vectors[case, row] = 0.0
                for i in range(size):
                    for j in range(size):
                        vectors[case, row, j] += before[i] * matrix[i, j]
        else:
            steps = int(math.ceil(jumps / _STEP))  # noqa: RUF046
            for row in range(vectors.shape[1]):
                for _ in range(steps):
                    _series(sources, targets, moves, stays, jumps / steps, vectors[case, row])


@kernel
def follow(
    sources: Ints, targets: Ints, rates: Floats, times: Floats, outcome_of: Ints, vectors: Floats, found: Floats
) -> None:
    """For a small chain without appointments: the outcomes at each of the times."""
    found[:], by_squaring = 0.0, len(outcome_of) > 0  # a literal would compile `advance` twice
    for i in range(len(times)):
        advance(sources, targets, rates, times[i] - (times[i - 1] if i else 0.0), by_squaring, vectors)
        for case in range(len(rates)):
            for state in range(len(outcome_of)):
                found[case, i, outcome_of[state]] += vectors[case, 0, state]
