"""A posterior in one or two coordinates, by nested adaptive quadrature.

Each coordinate has a standard normal prior. The log density is taken as piecewise linear, on cells that are halved
where it bends and has mass. That copes alike with a needle from 100,000 failures and a cliff from none.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayrel._arrays import Floats, Ints

_FIRST_NODES = 12 * np.sinh(np.linspace(-3, 3, 11)) / np.sinh(3)
_TOLERANCE, _TEMPER, _FLOOR, _ROUNDS = 2e-4, 3.0, -1e30, 45
_LATTICE, _STRIDE, _WIDENING = 17711, 10946, 1.6  # Fibonacci numbers


class _Line(NamedTuple):
    """The nodes of several log densities, by `row` and then by `x`."""

    row: Ints
    x: Floats
    log: Floats

    def cells(self) -> tuple[Floats, Floats, Floats]:
        """Each row's peak, and for the cell after each node, its log density's sag and its mass under that peak."""
        peak = np.maximum.reduceat(self.log, np.flatnonzero(np.diff(self.row, prepend=-1)))
        inside = np.diff(self.row) == 0
        width = np.where(inside, np.diff(self.x), 1.0)
        rise = np.diff(self.log)
        bend = np.where(inside[1:] & inside[:-1], -2 * np.diff(rise / width) / (width[1:] + width[:-1]), 0.0)
        before, after = np.append(0.0, bend), np.append(bend, 0.0)
        top = np.maximum(self.log[1:], self.log[:-1]) - peak[self.row[1:]]
        slight = np.where(before * after > 0, 2 * before * after / np.where(before + after, before + after, 1), 0.0)
        log_mass = np.where(inside, top + np.clip(slight * width**2 / 12, -0.1, 0.1), -np.inf)
        sag = np.where(inside, np.maximum(abs(before), abs(after)) * width**2 / 8, 0.0)
        return peak, sag, width * np.exp(log_mass) * special.exprel(-abs(rise))

    def log_integrals(self) -> Floats:
        peak, _, mass = self.cells()
        return peak + np.log(np.maximum(np.bincount(self.row[1:], mass), 1e-300))


def _refined(log_density: Callable[[Ints, Floats], Floats], rows: int) -> _Line:
    row, x = np.repeat(np.arange(rows), len(_FIRST_NODES)), np.tile(_FIRST_NODES, rows)
    line = _Line(row, x, np.maximum(log_density(row, x), _FLOOR))
    for _ in range(_ROUNDS):
        peak, sag, _ = line.cells()
        own = line.row[1:]
        top = np.minimum(0.0, np.maximum(line.log[1:], line.log[:-1]) - peak[own])
        # Tempered, so that the tails, which decide a mean life, get their nodes too.
        reach = np.where(sag > 0, np.diff(line.x), 0.0) * np.exp(top / _TEMPER)
        is_rough = reach * np.minimum(sag, 1.0) > _TOLERANCE * np.bincount(own, reach)[own]
        is_rough |= (top == 0) & (sag > 0.1)
        # Far below the highest row, rounding passes for bends.
        cells = np.flatnonzero(is_rough & (peak[own] > -1e11) & (np.diff(line.x) > 1e-11))
        if not len(cells) or len(line.x) > 1000 * rows:
            break
        middles = (line.x[cells] + line.x[cells + 1]) / 2
        new = line.row[cells], middles, np.maximum(log_density(line.row[cells], middles), _FLOOR)
        line = _Line(*(np.insert(old, cells + 1, more) for old, more in zip(line, new, strict=True)))
    return line


class _Marginal:
    """One density, and its quantiles."""

    def __init__(self, x: Floats, log: Floats) -> None:
        self.x, self._rise = x, np.clip(np.diff(log), -700, 700)
        mass = _Line(np.zeros(len(x), int), x, log).cells()[2]
        self._below = np.append(0.0, np.cumsum(mass)) / mass.sum()

    def cell_and_part(self, chances: Floats) -> tuple[Ints, Floats]:
        cell = np.clip(np.searchsorted(self._below, chances, "right") - 1, 0, len(self.x) - 2)
        share = np.clip((chances - self._below[cell]) / np.maximum(np.diff(self._below)[cell], 1e-300), 0, 1 - 1e-15)
        rise = np.where(abs(self._rise[cell]) < 1e-9, 1e-9, self._rise[cell])
        return cell, np.log1p(share * np.expm1(rise)) / rise

    def quantiles(self, chances: Floats) -> Floats:
        cell, part = self.cell_and_part(chances)
        return self.x[cell] + part * np.diff(self.x)[cell]


@cache
def _lattice() -> tuple[Floats, Floats, Floats]:
    """Evenly spread pairs of chances, crowded into the tails, and the weights that undo the crowding."""
    index = np.arange(_LATTICE)
    scores = special.ndtri((np.array([index, index * _STRIDE % _LATTICE]) + 0.5) / _LATTICE)
    weights = np.exp(-0.5 * (_WIDENING**2 - 1) * (scores**2).sum(axis=0))
    first, second = special.ndtr(_WIDENING * scores)
    return first, second, weights / weights.sum()


class Grid:
    """`log_likelihood` takes the forms and the places of many points. A law with no form is given zeros."""

    def __init__(self, log_likelihood: Callable[[Floats, Floats], Floats], has_form: bool) -> None:
        lines: dict[float, tuple[Floats, Floats]] = {}

        def over_places(_: Ints, forms: Floats) -> Floats:
            line = _refined(lambda row, places: log_likelihood(forms[row], places) + _log_prior(places), len(forms))
            cuts = np.flatnonzero(np.diff(line.row)) + 1
            lines.update(zip(forms, zip(np.split(line.x, cuts), np.split(line.log, cuts), strict=True), strict=True))
            return line.log_integrals()

        self._lines, self._forms = lines, None
        if has_form:
            outer = _refined(lambda row, forms: over_places(row, forms) + _log_prior(forms), 1)
            self._forms, self.log_evidence = _Marginal(outer.x, outer.log), float(outer.log_integrals()[0])
        else:
            self.log_evidence = float(over_places(np.zeros(1, int), np.zeros(1))[0])

    def points(self) -> tuple[Floats, Floats, Floats]:
        """Forms, places and weights that stand for the posterior."""
        first, second, weights = _lattice()
        return *self.at(first, second), weights

    def at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The forms at these chances, and the places at those, given each form."""
        if self._forms is None:
            return np.zeros(len(first)), _Marginal(*self._lines[0.0]).quantiles(first)
        (cells, parts), nodes = self._forms.cell_and_part(first), self._forms.x
        places = np.zeros(len(first))
        for node in np.union1d(cells, cells + 1):
            own = np.flatnonzero((cells == node) | (cells == node - 1))
            nearness = np.where(cells[own] == node, 1 - parts[own], parts[own])
            places[own] += nearness * _Marginal(*self._lines[nodes[node]]).quantiles(second[own])
        return nodes[cells] + parts * np.diff(nodes)[cells], places


def _log_prior(x: Floats) -> Floats:
    return -0.5 * (x**2 + np.log(2 * np.pi))
