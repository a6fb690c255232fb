"""The posterior density and its gradient, packed for the sampler."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayrel._arrays import Floats, Ints, int32
from bayrel._bayes.coordinates import Coordinates
from bayrel._bayes.frames import Frame
from bayrel._budget import Budget
from bayrel._native import recording
from bayrel._native.density import Density as NativeDensity
from bayrel._values import codes
from bayrel._values.placing import Density
from bayrel._values.program import Program, Summing
from bayrel._values.unrolled import Unrolled

_TOO_SMALL = 1e-150
_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Terms:
    """A log likelihood. The program reads a draw; its outputs are first the slots whose logarithms are
    summed with `weights`, then those that must stay within `ranges`."""

    program: Program
    weights: Floats
    ranges: Floats
    positive: Ints  # which of the first are sums and products of probabilities alone


@dataclass(frozen=True, eq=False)
class LogTerms:
    """A log density: the slots of a tape, summed with weights. The first `log_count` enter by their logarithms."""

    rows: Ints
    runs: Ints
    constants: Floats  # the first slots, which the inputs follow
    slots: Ints
    weights: Floats
    log_count: int
    guarded: Ints  # slots that must stay within `ranges`
    ranges: Floats


class Target:
    """Its coordinates are those of the latent variables that the data bear on; `active` has their input numbers."""

    def __init__(self, coordinates: Coordinates, terms: Terms, fixed: Mapping[int, float], budget: Budget) -> None:
        values, tape = coordinates.values, coordinates.values.tape
        self.active = _active(coordinates, terms, fixed)
        own = [coordinates.by_input[number] for number in self.active]
        self.prior = Frame(np.array([each.start for each in own]), np.array([each.spread for each in own]))
        density = Density(
            [term for each in own for term in each.density.logs],
            [*values.measurements.values(), *(slot for each in own for slot in each.density.plain)],
        )
        is_idle = tape.spread([], set(range(tape.input_count)).difference(self.active))
        checks = [check for check in values.checks([]) if not is_idle[check.slot]]
        parts = [
            [each.latent for each in own],
            [each.centred for each in own],
            [slot for _, slot in density.logs],
            density.plain,
            [check.slot for check in checks],
        ]
        long = Unrolled(len(own), budget)
        bindings = np.zeros(tape.input_count, np.int32)
        bindings[self.active], bindings[list(fixed)] = long.inputs, long.constants(list(fixed.values()))
        copied = long.copy(Program.of(tape, [slot for part in parts for slot in part]), bindings[None])[0]
        latents, centred, logs, plain, guarded = np.split(copied, np.cumsum([len(part) for part in parts[:-1]]))
        self.latents, self.centred = long.program(latents), long.program(centred)
        self.movable = not np.array_equal(centred, long.inputs)
        self.is_hierarchical = any(each.is_hierarchical for each in own)
        bindings[self.active] = latents
        chances, more_guarded = np.split(long.copy(terms.program, bindings[None, 1:])[0], [len(terms.weights)])
        log_weights = np.bincount(
            np.concatenate([logs, chances]), [*(weight for weight, _ in density.logs), *terms.weights], len(long.rows)
        ).astype(float)
        plain_weights = np.bincount(plain, minlength=len(long.rows)).astype(float)
        recording.split_logs(long.rows, log_weights, plain_weights)
        plain_weights = _rescue_tiny(long, chances[terms.positive], log_weights, plain_weights, self.prior.centre)
        long.split_sums(plain_weights)
        ranges = np.concatenate([np.reshape([(check.low, check.high) for check in checks], (-1, 2)), terms.ranges])
        self._pack(long, log_weights, plain_weights, np.concatenate([guarded, more_guarded]), ranges)

    def _pack(self, long: Unrolled, log_weights: Floats, plain_weights: Floats, guarded: Ints, ranges: Floats) -> None:
        varies = long.rows[:, 0] != codes.CONSTANT
        logs, plain = (np.flatnonzero(weights * varies[: len(weights)]) for weights in (log_weights, plain_weights))
        logs = logs[np.argsort(log_weights[logs], kind="stable")]  # terms of one weight share a logarithm
        program = long.program(np.concatenate([logs, plain, guarded, long.inputs]))
        self._program = Program(
            program.rows, program.constants, program.outputs[: len(program.outputs) - len(long.inputs)]
        )
        self.stages = program.stages
        program, runs = (self.stages[2] if self.stages else program).in_runs
        code = program.rows[:, 0]
        first = int((code == codes.CONSTANT).sum())
        self.size = (
            len(code) + len(logs) + 3 * int((code >= codes.POWER).sum()) + (self.stages[1].cost if self.stages else 0)
        )
        slots, guarded = np.split(program.outputs, [len(logs) + len(plain), len(logs) + len(plain) + len(guarded)])[:2]
        weights = np.concatenate([log_weights[logs], plain_weights[plain]])
        self.log_terms = LogTerms(
            program.rows, runs, program.constants[:first], slots, weights, len(logs), guarded, ranges
        )

    def log_density(self, point: Floats) -> tuple[float, Floats]:
        """With its gradient, up to a constant."""
        if not self.stages:
            gradient = np.empty(len(point))
            return self._unframed(np.array(point, float), gradient), gradient
        # The solvers' outputs are further inputs. Their slopes are differences, whose error cannot bias the chains.
        before, calls, _ = self.stages
        moving, columns = before.inputs, np.repeat(point[:, None], len(before.inputs) + 1, axis=1)
        columns[moving, np.arange(1, len(moving) + 1)] += _NUDGE
        with np.errstate(all="ignore"):
            solved, gradient = calls.run(before.run(columns)), np.empty(len(point) + calls.count)
            value = self._unframed(np.concatenate([point, solved[:, 0]]), gradient)
            gradient[moving] += gradient[len(point) :] @ (solved[:, 1:] - solved[:, :1]) / _NUDGE
        return (value, gradient[: len(point)]) if np.isfinite(gradient).all() else (-np.inf, np.zeros(len(point)))

    def log_densities(self, points: Floats) -> Floats:
        """At many points (the rows)."""
        terms = self.log_terms
        groups = np.zeros(len(terms.slots) + len(terms.guarded), np.int32)
        with np.errstate(all="ignore"):
            (found,) = self._program.run(points.T, Summing(groups, terms.weights, terms.log_count, 0.0, terms.ranges))
        return np.where(np.isfinite(found), found, -np.inf)

    @cached_property
    def _unframed(self) -> Callable[[Floats, Floats], float]:
        size = len(self.active) + (self.stages[1].count if self.stages else 0)
        return NativeDensity(self.log_terms, Frame(np.zeros(size), np.ones(size)))


def _active(coordinates: Coordinates, terms: Terms, fixed: Mapping[int, float]) -> list[int]:
    """What the data read, and what those priors rest on. The rest keeps its prior, and is drawn directly."""
    values = coordinates.values
    active: set[int] = set()
    found = {
        *(terms.program.inputs + 1).tolist(),
        *Program.of(values.tape, list(values.measurements.values())).inputs.tolist(),
    }
    while fresh := found - active - fixed.keys():
        active |= fresh
        own = [coordinates.by_input[number] for number in fresh]
        slots = [
            slot for each in own for slot in (each.latent, *each.density.plain, *(s for _, s in each.density.logs))
        ]
        found = set(Program.of(values.tape, slots).inputs.tolist())
    return sorted(active)


def _rescue_tiny(long: Unrolled, chances: Ints, log_weights: Floats, plain_weights: Floats, point: Floats) -> Floats:
    """A record of thousands of nodes can have a chance that underflows. Such sums are redone in logarithms."""
    rows = long.rows.copy()
    sums = np.isin(rows[:, 0], (codes.ADD, codes.PRODUCTS))
    suspects = np.flatnonzero(sums & (log_weights != 0) & (recording.needed_depths(rows, int32(chances)) >= 0))
    if not (long.program(suspects).run(point[:, None]) < _TOO_SMALL).any():
        return plain_weights
    needed = np.flatnonzero(recording.needed_depths(rows, int32(suspects)) >= 0)
    tiny = np.zeros(len(rows), bool)
    tiny[needed] = long.program(needed).run(point[:, None])[:, 0] < np.sqrt(_TOO_SMALL)
    tiny &= sums | (rows[:, 0] == codes.MULTIPLY)
    depths, logs = recording.needed_depths(rows, int32(suspects)), np.zeros(len(rows), np.int32)
    operands = np.setdiff1d(rows[tiny, 1:], np.flatnonzero(tiny))
    logs[operands] = long.apply(codes.LOG, operands)
    for depth in np.unique(depths[tiny]):
        level = np.flatnonzero(tiny & (depths == depth))
        code, (a, b, c, d) = rows[level, 0], logs[rows[level, 1:]].T
        left = np.where(code == codes.ADD, a, long.apply(codes.ADD, a, b))
        right = np.where(code == codes.ADD, b, long.apply(codes.ADD, c, d))
        logs[level] = np.where(code == codes.MULTIPLY, left, long.apply(codes.LOG_ADD, left, right))
    moved = suspects[tiny[suspects]]
    added = np.bincount(logs[moved], log_weights[moved], len(long.rows)).astype(float) + np.pad(
        plain_weights, (0, len(long.rows) - len(rows))
    )
    log_weights[moved] = 0
    return added
