"""Draws of the uncertain parameters, and the probabilities that follow from them at a time."""

from __future__ import annotations  # naming numpy.random would import it

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bayrel._arrays import Flags, Floats, Ints
from bayrel._errors import InputError
from bayrel._semantics.refusals import Refusal
from bayrel._values.parameters import Parameters
from bayrel._values.priors import Latent
from bayrel._values.program import Program

_REDRAWS = 12


class Evaluator:
    """Some slots of a model's tape, with the checks on the nodes that they belong to."""

    def __init__(self, values: Parameters, slots: Sequence[int], nodes: Iterable[str]) -> None:
        self._values, self._count, self._nodes = values, len(slots), list(nodes)
        self._checks = values.checks(self._nodes)
        self._program = Program.of(values.tape, [*slots, *(check.slot for check in self._checks)])
        self._ranges = np.array([(check.low, check.high) for check in self._checks]).reshape(-1, 2)
        self.reads = frozenset(self._program.inputs.tolist())  # the numbers of the tape's inputs
        self.timed = 0 in self.reads
        self.is_random, self.calls_solvers = self._program.is_random, bool(self._program.stages)
        self.uncertain = bool(self._program.inputs.any()) or self.is_random
        self.complaint = InputError("")  # about the last column that failed a check
        self.size, self.cost = len(self._program.rows), self._program.size

    def at(self, times: Sequence[float | None], inputs: Floats | None = None) -> tuple[Floats, Flags]:
        """The slots (rows) and whether the checks hold, with a column for each time and, within it, each draw.

        Without uncertainty a failed check is an error. So it is where it fails in most draws.
        """
        self.require(times)
        count = 1 if inputs is None else inputs.shape[1]
        columns = np.empty((self._values.tape.input_count, len(times), count))
        columns[1 + (0 if inputs is None else len(inputs)) :] = 0.0
        columns[0] = np.array([time or 0.0 for time in times])[:, None]
        if inputs is not None:
            columns[1 : 1 + len(inputs)] = inputs[:, None, :]
        found = self._program.run(columns.reshape(len(columns), -1))
        checked = found[self._count :]
        holds = (checked >= self._ranges[:, :1]) & (checked <= self._ranges[:, 1:])
        valid: Flags = np.logical_and.reduce(holds, axis=0)
        for i, share in enumerate(valid.reshape(len(times), count).mean(axis=1)):
            if share < 1:
                column = i * count + int(np.argmin(valid[i * count :]))
                row = int(np.argmin(holds[:, column]))
                check, when = self._checks[row], f" at time {times[i]:g}" if self.timed else ""
                self.complaint = check.error(checked[row, column])
                if inputs is None or (share < 0.1 and count >= 16):
                    raise check.error(checked[row, column], when + " in most draws" * (count > 1))
        found = found[: self._count]
        found[:, ~valid] = 0.5  # harmless, since such a draw gets no weight
        return found, valid

    def slopes(self, time: float | None, inputs: Floats, seeds: Floats, steps: Mapping[int, float]) -> Floats:
        """The derivatives of the slots' weighted sum, with a row for each input of the tape.
        See `Program.pull_back`."""
        return self._program.pull_back(np.vstack([np.full(inputs.shape[1], time or 0.0), inputs]), seeds, steps)

    def dropped_warning(self, share: float, time: float | None) -> str:
        when = f" at time {time:g}" if self.timed else ""
        return f"{share:.1%} of the draws were left out{when}, which truncates the prior. In one, {self.complaint}"

    def require(self, times: Sequence[float | None]) -> None:
        if not self.timed or None not in times:
            return
        system = self._values.system
        name = next(filter(system.is_timed, self._nodes), None)
        if name is None:
            raise Refusal.NO_TIME.error("the model depends on time", system.place)
        raise Refusal.NO_TIME.error(f'node "{name}" depends on time', system.nodes[name].place)


class PriorSampler:
    """Independent draws, for a tape whose inputs are the latent variables themselves.

    Draws have a column each, and a row for each input but the time.
    """

    def __init__(self, values: Parameters) -> None:
        self._values, tape = values, values.tape
        depths = tape.input_depths(dict(zip(values.latent_inputs, map(_arguments, values.latents), strict=True)))
        stages: dict[int, list[tuple[int, Latent]]] = {}
        for row, latent in zip(values.latent_inputs, values.latents, strict=True):
            stages.setdefault(depths[row], []).append((row, latent))
        self._stages = [
            (_by_law(stage), Program.of(tape, [slot for _, latent in stage for slot in _arguments(latent)]))
            for _, stage in sorted(stages.items())
        ]
        self._is_no_latent = np.ones(tape.input_count, bool)
        self._is_no_latent[values.latent_inputs] = False

    def draw(self, count: int, random: np.random.Generator, known: Floats | None = None) -> Floats:
        """Rows of `known` are kept unless they are nan. Imprecise priors otherwise take equal means."""
        columns = np.empty((self._values.tape.input_count, count))
        is_open = np.ones(len(columns), bool)
        if known is not None:
            columns[1:] = known
            is_open[1:] = np.isnan(columns[1:, 0])
        columns[is_open & self._is_no_latent] = np.nan
        for rows in self._values.imprecise.values():
            columns[rows] = np.nan_to_num(columns[rows], nan=1 / len(rows))
        for batches, program in self._stages:
            arguments = program.run(columns if len(program.inputs) else columns[:, :1])
            arguments = arguments.reshape(-1, 4, arguments.shape[1])
            for law, (places, inputs, cut_below, cut_above) in batches.items():
                if (open_ := is_open[inputs]).any():
                    a, b, low, high = np.ascontiguousarray(arguments[places[open_]].transpose(1, 0, 2))
                    low = np.where(cut_below[open_, None], low, -math.inf)
                    high = np.where(cut_above[open_, None], high, math.inf)
                    _draw(law, a, b, low, high, random, columns, inputs[open_])
        return columns[1:]


def _by_law(stage: Sequence[tuple[int, Latent]]) -> dict[str, Ints]:
    """For the latents of each law, rows: their places in the stage, their inputs, and on which sides they are cut."""
    found: dict[str, list[tuple[int, ...]]] = {}
    for place, (row, latent) in enumerate(stage):
        found.setdefault(latent.law, []).append((place, row, latent.low is not None, latent.high is not None))
    return {law: np.array(own, np.int64).T for law, own in found.items()}


def truncation_warnings(values: Parameters) -> list[str]:
    cut = [latent for latent in values.latents if values.tape.known[latent.kept] != 1]
    if not cut:
        return []
    program = Program.of(values.tape, [latent.kept for latent in cut])
    columns = np.zeros((values.tape.input_count, 1000 if len(program.inputs) else 1))
    if len(program.inputs):
        columns[1:] = PriorSampler(values).draw(1000, np.random.default_rng(0))
    warnings = []
    for latent, kept in zip(cut, np.nan_to_num(program.run(columns), nan=1.0).mean(axis=1), strict=True):
        if kept < 0.999 or _mean_lost(values, latent) > 0.01:
            name, place, (low, high) = latent.parameter.name, latent.parameter.place, latent.parameter.limits
            cause = (
                f'the prior of "{name}" is truncated to [{low:g}, {high:g}], which cuts '
                f"{1 - kept:.{1 if kept < 0.999 else 3}%} of it"
            )
            if (lost := _mean_lost(values, latent)) > 0.01:
                cause += f" and {lost:.0%} of its mean"
            if kept < 0.5 and name.endswith((".failure", ".reliability")):
                cause += '. If it is the law of a time to failure, write it after "life:"'
            warnings.append(f"{place}: {cause}" if place else cause)
    return warnings


def _mean_lost(values: Parameters, latent: Latent) -> float:
    """A lognormal's far tail is light, but can hold much of its mean."""
    sigma, high = (values.tape.known[slot or 0] for slot in (latent.scale, latent.high))
    is_lognormal = getattr(latent.parameter.definition, "family", "") == "lognormal"
    return (
        math.erfc((high - sigma) / 2**0.5) / 2 if is_lognormal and latent.high and sigma and high is not None else 0.0
    )


def _arguments(latent: Latent) -> list[int]:
    return [latent.a, latent.b, latent.low or 0, latent.high or 0]


def _draw(
    law: str, a: Floats, b: Floats, low: Floats, high: Floats, random: np.random.Generator, found: Floats, rows: Ints
) -> None:
    """Fill these rows of `found`. A draw beyond its limits is drawn again, and at last found by inversion."""
    from bayrel._native.variates import draw

    places, columns = np.divmod(draw(law, a, b, low, high, _REDRAWS, random, found, rows), found.shape[1])
    if len(places):
        shape, low, high = (each[places, columns % each.shape[1]] for each in (a, low, high))
        with np.errstate(all="ignore"):
            found[rows[places], columns] = _by_inversion(law, shape, low, high, random.random(len(places)))


def _by_inversion(law: str, shape: Floats, low: Floats, high: Floats, share: Floats) -> Floats:
    from scipy import special

    if law == "normal":
        sign = np.where(low > 0, -1.0, 1.0)  # work in the tail that is small
        ends = special.ndtr(sign * low), special.ndtr(sign * high)
        return sign * special.ndtri(ends[0] + share * (ends[1] - ends[0]))
    ends = special.gammainc(shape, np.exp(low)), special.gammainc(shape, np.exp(high))
    return np.log(np.maximum(1e-300, special.gammaincinv(shape, ends[0] + share * (ends[1] - ends[0]))))
