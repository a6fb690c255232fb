"""The log likelihood of a sample of lifetimes, for many values of a law's arguments at once."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._budget import tick
from bayrel._data.lifetimes import Sample
from bayrel._life.laws import Arguments, Law

_AT_ONCE, _FEW, _CANDIDATES = 2**17, 250, 150


def _lasted(law: Law, ends: Floats, arguments: Arguments) -> Floats:
    """To the second age, having reached the first."""
    return np.minimum(0.0, law.log_survival(ends[1], *arguments) - law.log_survival(ends[0], *arguments))


def _failed_between(law: Law, ends: Floats, arguments: Arguments) -> Floats:
    """By the second age, having reached the first."""
    lasted = _lasted(law, ends, arguments)
    found = np.log(-np.expm1(lasted))
    if (unresolved := (lasted > -1e-250).any(axis=1)).any():  # so early that only the lower tail has digits
        before, after = (law.log_failed(end, *(each[unresolved] for each in arguments)) for end in ends)
        early = after + np.log(-np.expm1(before - after))
        found[unresolved] = np.where(lasted[unresolved] > -1e-250, early, found[unresolved])
    return found


class _Terms(NamedTuple):
    """Like terms. `ages` has a row for each of their one or two ages."""

    log: Callable[[Law, Floats, Arguments], Floats]
    ages: Floats
    counts: Floats


class Likelihood:
    def __init__(self, terms: Sequence[_Terms]) -> None:
        self._terms = terms

    @classmethod
    def of(cls, sample: Sample) -> "Likelihood":
        time, failed, entry = sample.time, sample.failed, sample.entry
        is_exact, is_late = failed & np.isnan(sample.after), entry > 0
        after = np.where(failed & ~is_exact, sample.after, time)  # the last age at which it is known to have worked
        plain = is_exact & ~is_late
        kinds: list[tuple[Callable[[Law, Floats, Arguments], Floats], np.ndarray, list[Floats]]] = [
            (lambda law, ages, own: law.log_density(ages[0], *own), plain, [time]),
            (lambda law, ages, own: law.log_hazard(ages[0], *own), is_exact & is_late, [time]),
            (lambda law, ages, own: law.log_survival(ages[0], *own), ~plain & ~is_late & (after > 0), [after]),
            (lambda law, ages, own: law.log_failed(ages[0], *own), failed & (after == 0), [time]),
            (_lasted, is_late & (after > entry), [entry, after]),
            (_failed_between, failed & ~is_exact & (after > 0), [after, time]),
        ]
        return cls(
            [_merged(log, np.array(ages)[:, rows], sample.count[rows]) for log, rows, ages in kinds if rows.any()]
        )

    def __len__(self) -> int:
        return sum(len(each.counts) for each in self._terms)

    def __call__(self, law: Law, *arguments: Floats) -> Floats:
        found = np.zeros(len(arguments[0]))
        with np.errstate(all="ignore"):
            for log, ages, counts in self._terms:
                step = max(1, _AT_ONCE // len(counts))
                for start in range(0, len(found), step):
                    tick("fitting the laws")
                    part = tuple(each[start : start + step, None] for each in arguments)
                    found[start : start + step] += np.einsum("pr,r->p", log(law, ages, part), counts)
        return np.where(found < np.inf, found, -np.inf)

    def condensed(self, depth: int) -> "Likelihood":
        """Nearly the same function from a few hundred rows, with other counts.

        The terms are smooth in the logs of the ages. So the rows are cut into panels, and in each a few are weighted to
        have the low moments of all (Tchakaloff's theorem, by non-negative least squares).
        """
        return Likelihood([each if len(each.counts) <= _FEW else _condensed(each, depth) for each in self._terms])


def _merged(log: Callable[[Law, Floats, Arguments], Floats], ages: Floats, counts: Floats) -> _Terms:
    order = np.lexsort(ages)
    ages = ages[:, order]
    starts = np.flatnonzero(np.append(True, (np.diff(ages) != 0).any(axis=0)))
    return _Terms(log, ages[:, starts], np.add.reduceat(counts[order], starts))


def _condensed(terms: _Terms, depth: int) -> _Terms:
    points = np.log(terms.ages)
    if len(points) == 2:
        points = np.array([points[1], np.log(np.maximum(points[1] - points[0], 1e-300))])
    kept = list(_panels(points, terms.counts, np.arange(len(terms.counts)), depth + 2 * (len(points) - 1)))
    rows, counts = (np.concatenate(each) for each in zip(*kept, strict=True))
    return _Terms(terms.log, terms.ages[:, rows], counts)


def _panels(points: Floats, counts: Floats, rows: Ints, depth: int) -> Iterator[tuple[Ints, Floats]]:
    own = points[:, rows]
    if len(rows) <= 8 * len(points) ** 2:
        yield rows, counts[rows]
    elif depth <= 0 and (rule := _rule(own, counts[rows])) is not None:
        yield rows[rule[0]], rule[1]
    else:
        along = own[depth % len(own)]
        order = np.argsort(along, kind="stable")
        # Halving the range in turn with halving the rows keeps a long thin tail from making one wide panel.
        by_range = int(np.searchsorted(along[order], (along.min() + along.max()) / 2))
        cut = by_range if depth > 0 and depth // len(own) % 2 and by_range else len(rows) // 2
        for part in (order[:cut], order[cut:]):
            yield from _panels(points, counts, rows[part], depth - 1)


def _rule(points: Floats, counts: Floats) -> tuple[Ints, Floats] | None:
    from scipy.optimize import nnls

    degree = 7 if len(points) == 1 else 5
    low, span = points.min(axis=1, keepdims=True), np.ptp(points, axis=1, keepdims=True)
    powers = np.polynomial.chebyshev.chebvander(2 * (points - low) / np.where(span > 0, span, 1) - 1, degree)
    orders = [each for each in itertools.product(range(degree + 1), repeat=len(points)) if sum(each) <= degree]
    basis = np.array([np.prod([own[:, k] for own, k in zip(powers, each, strict=True)], axis=0) for each in orders])
    spread = np.linspace(0, len(counts) - 1, _CANDIDATES * len(points)).astype(int)
    candidates = np.unique([*spread, *basis.argmax(axis=1), *basis.argmin(axis=1)])
    try:
        weights, misfit = nnls(basis[:, candidates], basis @ counts / counts.sum())
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return (candidates[weights > 0], weights[weights > 0] * counts.sum()) if misfit < 1e-9 else None
