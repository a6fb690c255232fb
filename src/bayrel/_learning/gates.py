"""Find the gates that explain a column. A gate may be broken by a few rows, which are then taken to be mistyped."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Flags, Floats
from bayrel._data.records import MISSING, Records
from bayrel._learning.scores import Family, Parents
from bayrel._model.states import States
from bayrel._native import gate_screen as kernels
from bayrel._semantics.gates import output

FEWEST_TELLING = 10  # rows away from the node's commonest state, below which no gate is claimed
_MOST_BROKEN, _MOST_BROKEN_TELLING = 0.05, 0.25  # shares of all rows, and of the telling ones
_SAMPLE, _SEARCH_ROWS, _MOST_SETS, _KEPT = 200, 4000, 30_000, 4
_FORMS = {
    "sum": kernels.SUM,
    **dict.fromkeys(("min", "series", "or"), kernels.LEAST),
    **dict.fromkeys(("max", "parallel", "and"), kernels.GREATEST),
    "atleast": kernels.VOTE,
}


class _View(NamedTuple):
    """The columns as numbers on one scale, on which higher is better, and the gates that make sense there."""

    forms: tuple[str, ...]
    columns: frozenset[int]
    values: Floats


def scale_of(states: States, everyone: Sequence[States]) -> States:
    """The widest named states that hold these in the same order: a state may just not have been seen."""
    wider = (
        each
        for each in everyone
        if not each.levels and tuple(n for n in each.names if n in states.names) == states.names
    )
    return max(wider, key=lambda each: (len(each), each.names), default=states)


class Gates:
    def __init__(self, records: Records) -> None:
        self._records, self._weights = records, records.weights
        self._scales = [each if each.levels else scale_of(each, records.states) for each in records.states]
        self._views: dict[object, _View] = {}
        self._known: dict[tuple[int, str, int, Parents], Family | None] = {}

    def broken(self, node: int, family: Family) -> Flags:
        return self._residuals(node, family.form, family.needs, family.parents) > 0

    def _residuals(self, node: int, form: str, needs: int, parents: Parents) -> Floats:
        """For each row, 1 if it breaks the gate and 0 if it keeps it; nan where a cell was not seen."""
        values = next(view for view in self._views_of(node) if form in view.forms).values
        gaps = np.abs(output(form, values[sorted(parents)], needs) - values[node])
        return np.where(np.isnan(gaps), np.nan, gaps > 1e-9 * (1 + np.abs(values[node])))

    def search(self, node: int, candidates: Sequence[int]) -> list[Family]:
        """Those that fit, with a score that leaves out the choice of inputs."""
        rows = self._rows(node)
        found: dict[Family, None] = {}
        if self._weights[self._telling(node)].sum() < FEWEST_TELLING:
            return []
        for view in self._views_of(node):
            if not (pool := [each for each in candidates if each in view.columns]):
                continue
            inputs, output = np.ascontiguousarray(view.values[pool][:, rows]), view.values[node, rows]
            for form in view.forms:
                for chosen, needs in _proposals(inputs, output, self._weights[rows], _FORMS[form]):
                    if family := self.judged(node, form, needs, frozenset(pool[i] for i in chosen)):
                        found[family] = None
        return list(found)

    def judged(self, node: int, form: str, needs: int, parents: Parents) -> Family | None:
        key = node, form, needs, parents
        if key not in self._known:
            view = next(view for view in self._views_of(node) if form in view.forms)
            self._known[key] = None
            if parents and parents <= view.columns:
                score = self._score(node, self._residuals(node, form, needs, parents))
                self._known[key] = None if score is None else Family(score, parents, form, needs)
        return self._known[key]

    def _score(self, node: int, residuals: Floats) -> float | None:
        weights = self._weights
        seen, broken = weights[residuals >= 0].sum(), weights[residuals > 0].sum()
        telling = weights[(residuals == 0) & self._telling(node)].sum()
        if telling < FEWEST_TELLING or broken > min(_MOST_BROKEN * seen, _MOST_BROKEN_TELLING * telling):
            return None
        # Rows with a gap are taken to break it as often as the others may.
        total = weights[self._records.codes[node] != MISSING].sum()
        broken = (broken + 0.5) * total / seen - 0.5
        others = max(1, len(self._records.states[node]) - 1)
        return float(_log_beta(broken + 0.5, total - broken + 50) - _log_beta(0.5, 50) - broken * math.log(others))

    def _telling(self, node: int) -> Flags:
        codes = self._records.codes[node]
        commonest = np.bincount(codes + 1, self._weights, 2)[1:].argmax()
        return (codes != MISSING) & (codes != commonest)

    def _rows(self, node: int) -> np.ndarray:
        """Telling rows and others in turn, so that a wrong gate soon breaks."""
        telling, random = self._telling(node), np.random.default_rng(0)
        plain = ~telling & (self._records.codes[node] != MISSING)
        parts = [random.permutation(np.flatnonzero(each))[: _SEARCH_ROWS // 2] for each in (telling, plain)]
        return np.concatenate(parts)[
            np.argsort(np.concatenate([np.arange(len(part)) for part in parts]), kind="stable")
        ]

    def _views_of(self, node: int) -> Iterator[_View]:
        states, scale = self._records.states, self._scales[node]
        if scale.levels:
            yield self._view("levels", ("sum", "min", "max"), [each.levels for each in states])
        elif len(scale) > 2:
            ranks = [
                [-scale.names.index(n) for n in each.names] if self._scales[i] == scale else None
                for i, each in enumerate(states)
            ]
            yield self._view(scale, ("series", "parallel"), ranks)
        if len(states[node]) == 2:
            events = [[-(i in each.failed) for i in range(len(each))] if len(each) > 1 else None for each in states]
            yield self._view("events", ("or", "and", "atleast"), events)

    def _view(self, key: object, forms: tuple[str, ...], numbers: Sequence[Sequence[object] | None]) -> _View:
        if key not in self._views:
            values = np.full(self._records.codes.shape, np.nan)
            for i, each in enumerate(numbers):
                if each:
                    values[i] = np.array([*each, np.nan], float)[self._records.codes[i]]
            self._views[key] = _View(forms, frozenset(i for i, each in enumerate(numbers) if each), values)
        return self._views[key]


def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


def _proposals(inputs: Floats, output: Floats, weights: Floats, form: int) -> Iterator[tuple[list[int], int]]:
    """Every small set is tried. A wide gate is found in a way of its form's own."""
    pool = np.arange(len(inputs))
    if form in (kernels.LEAST, kernels.GREATEST):
        beyond = (inputs < output) if form == kernels.LEAST else (inputs > output)
        pool = pool[beyond @ weights <= _MOST_BROKEN * weights.sum()]
        yield from ((pool[each].tolist(), 0) for each in _covers(inputs[pool], output, weights, beyond[pool]))
    elif form == kernels.SUM:
        yield from ((each, 0) for each in _regressed(inputs, output))
    else:
        yield from _climbed_votes(inputs, output, weights)
    sample, wanted = np.ascontiguousarray(inputs[pool, :_SAMPLE]), output[:_SAMPLE].copy()
    for size in range(3 if form == kernels.VOTE else 2 if form != kernels.LEAST else 1, min(len(pool), 6) + 1):
        if math.comb(len(pool), size) > _MOST_SETS:
            break
        for needs in range(2, size) if form == kernels.VOTE else [0]:
            found, faults = np.full((_KEPT, size), -1, np.int32), np.full(_KEPT, 2 + len(wanted) // 4, np.int32)
            kernels.fitting_sets(sample, wanted, form, needs, found, faults)
            yield from ((pool[each].tolist(), needs) for each in found if each[0] >= 0)


def _covers(inputs: Floats, output: Floats, weights: Floats, beyond: Flags) -> Iterator[list[int]]:
    """In each row some input must equal the output. Take the one that explains most, and later drop the idle ones."""
    explains, faults = (inputs == output), beyond @ weights
    chosen: list[int] = []
    open_ = weights.copy()
    while len(inputs) and (gains := explains @ open_ - 3 * faults).max() > 0:
        chosen.append(int(gains.argmax()))
        open_ = open_ * ~explains[chosen[-1]]
        for idle in chosen[:-1]:
            if not (explains[idle] & ~explains[[each for each in chosen if each != idle]].any(axis=0)).any():
                chosen.remove(idle)
        yield list(chosen)


def _regressed(inputs: Floats, output: Floats) -> Iterator[list[int]]:
    """A sum has coefficients of 0 and 1 on the columns that are no sums of others."""
    complete = ~np.isnan(inputs).any(axis=0)
    inputs, output = inputs[:, complete], output[complete]
    if len(output) <= len(inputs):
        return
    order = np.argsort(np.abs(inputs).mean(axis=1), kind="stable")
    for _ in range(2):  # the second time without the rows that fit worst, which may be mistyped
        lengths = np.abs(np.diag(np.linalg.qr(inputs[order].T, mode="r")))
        basis = order[lengths > 1e-7 * np.linalg.norm(inputs[order], axis=1)]
        factors = np.linalg.lstsq(inputs[basis].T, output)[0]
        yield basis[factors > 0.5].tolist()
        kept = np.argsort(np.abs(factors @ inputs[basis] - output))[: max(len(inputs), int(0.9 * len(output)))]
        inputs, output = inputs[:, kept], output[kept]


def _climbed_votes(inputs: Floats, output: Floats, weights: Floats) -> Iterator[tuple[list[int], int]]:
    """Start from the inputs that a regression favours, and change one at a time while that mends rows."""
    failed, fails = np.nan_to_num(-inputs), -output
    if len(inputs) < 4:
        return
    centred = failed - failed.mean(axis=1, keepdims=True)
    ranked = np.argsort(-np.linalg.solve(centred @ centred.T + np.eye(len(inputs)), centred @ fails), kind="stable")

    def faults(counts: Floats, needs: int) -> Floats:
        return ((counts >= needs) != fails) @ weights

    counts = np.cumsum(failed[ranked[:40]], axis=0)
    starts = sorted(
        (f, size, needs)
        for needs in range(2, len(counts))
        for size, f in enumerate(faults(counts, needs), 1)
        if size > needs
    )
    for least, size, needs in starts[:3]:
        signs = np.where(np.isin(np.arange(len(inputs)), ranked[:size]), -1.0, 1.0)
        while least:
            tried = [
                faults(failed[signs < 0].sum(axis=0) + signs[:, None] * failed, needs + step) for step in (-1, 0, 1)
            ]
            step, flip = np.unravel_index(np.argmin(tried), (3, len(inputs)))
            if tried[step][flip] >= least:
                break
            least, needs, signs[flip] = tried[step][flip], needs + int(step) - 1, -signs[flip]
        if 1 < needs < (signs < 0).sum():
            yield np.flatnonzero(signs < 0).tolist(), needs
