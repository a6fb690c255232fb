"""The design of a simulated study: one draw of the fleet's parameters, and a cell for each setting and group."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import InputError, LimitError, listed, suggest
from bayrel._inference.study import Study
from bayrel._semantics.conditions import conditions_of, conditions_under
from bayrel._table_files import Cell
from bayrel._values.draws import Evaluator, PriorSampler
from bayrel._values.program import Program

_TRIALS, _GROUPS, _MOST_CELLS = 256, 10, 100_000


class Setting(NamedTuple):
    cells: list[Cell]  # under the design's headings
    inputs: Floats  # one column of draws, with nan for what each unit draws for itself


class Design:
    """Its `study` has the covariates as inputs. `parameters` gains each group's draws as its cells are reached."""

    def __init__(
        self, study: Study, names: Sequence[str], covariates: Mapping[str, Sequence[float]], groups: int | None
    ) -> None:
        system = study.system
        read = conditions_of(system, tuple(names)) if system.covariates or system.group_columns else None
        self._covariates = {name: [system.covariates[name]] for name in read.covariates} if read else {}
        for name, own in covariates.items():
            if name not in system.covariates:
                raise InputError(
                    f'the model has no covariate "{name}".{suggest(name, system.covariates)}', system.place
                )
            if not own:
                raise InputError(f'the covariate "{name}" is given no values')
            self._covariates[name] = list(own)
        self._columns, self._grouped = (read.columns, read.grouped) if read else ((), ())
        if groups and not self._columns:
            raise InputError(f'--groups is for parameters with "per", and {listed(names)} rest on none', system.place)
        self._sizes = [*map(len, self._covariates.values())]
        self._sizes += [1 if column in system.at else groups or _GROUPS for column in self._columns]
        if math.prod(self._sizes) > _MOST_CELLS:
            raise LimitError(f"the settings and groups make more than {_MOST_CELLS:,} combinations")
        self.headings, self._random = [*self._covariates, *self._columns], study.run.random("fleet")
        self.study = study.about(replace(system, by_row=True)) if system.covariates else study
        self._sampler, self.parameters = PriorSampler(self.study.values), dict[str, float]()

    def settings(
        self, evaluator: Evaluator, times: Sequence[float | None], count: int
    ) -> Iterator[tuple[Setting, int]]:
        """With their even shares of so many units. The evaluator's checks must hold for the fleet."""
        values, system = self.study.values, self.study.system
        rows: dict[str, list[int]] = {}
        for latent, number in zip(values.latents, values.latent_inputs, strict=True):
            rows.setdefault(latent.parameter.name, []).append(number - 1)
        drawn = [name for name in self._grouped if system.parameters[name].per not in system.at]
        fleet = self._fleet(evaluator, times, [row for name in drawn for row in rows[name]])
        outer, total = {column: self._outer(column) for column in self._columns}, math.prod(self._sizes)
        labels: dict[str, dict[tuple[int, ...], str]] = {column: {} for column in self._columns}
        known: dict[str, Floats] = {}
        for index, place in enumerate(itertools.product(*map(range, self._sizes))):
            if not (share := count * (index + 1) // total - count * index // total):
                continue
            digits, inputs = dict(zip(self.headings, place, strict=True)), fleet.copy()
            cells: dict[str, Cell] = {}
            for name, own in self._covariates.items():
                cells[name] = inputs[values.covariate_inputs[name] - 1] = own[digits[name]]
            for column, seen in labels.items():
                key = tuple(digits[each] for each in outer[column])
                cells[column] = system.at.get(column) or seen.setdefault(key, str(len(seen) + 1))
            members = {name: f"{name}[{cells[system.parameters[name].per or '']}]" for name in drawn}
            for name, member in members.items():
                inputs[rows[name]] = known.get(member, np.nan)
            if drawn:
                inputs = self._sampler.draw(1, self._random, inputs)
                known |= {member: inputs[rows[name]] for name, member in members.items()}
                entries = ((entry, name) for name in drawn for entry in system.parameters[name].entries)
                self._note({entry.replace(name, members[name], 1): entry for entry, name in entries}, inputs)
                inputs[[number - 1 for number in values.unit_inputs]] = np.nan
            yield Setting(list(cells.values()), inputs), share

    def _outer(self, column: str) -> list[str]:
        """It, and the covariates and groups that its priors rest on. Each combination has its own groups."""
        parameters = self.study.system.parameters
        priors = tuple(parameters[name].definition for name in self._grouped if parameters[name].per == column)
        read = conditions_under(self.study.system, priors)
        return [column, *read.covariates, *read.columns]

    def _fleet(self, evaluator: Evaluator, times: Sequence[float | None], grouped: list[int]) -> Floats:
        """From the posterior if there are data. A draw under which a probability leaves its range is passed over."""
        study, values = self.study, self.study.values
        known, posterior = np.full((values.tape.input_count - 1, _TRIALS), np.nan), study.fleet()
        if posterior is not None:
            known[: len(posterior)] = posterior[:, self._random.integers(posterior.shape[1], size=_TRIALS)]
        for name, number in values.covariate_inputs.items():
            known[number - 1] = self._covariates.get(name, [study.system.covariates[name]])[0]
        draws = self._sampler.draw(_TRIALS, self._random, known)
        valid = np.all([evaluator.at([time], draws if len(draws) else None)[1] for time in times], axis=0)
        fleet = draws[:, [int(np.argmax(valid))]]
        inputs = {0, *values.unit_inputs, *values.covariate_inputs.values(), *(row + 1 for row in grouped)}
        varying, tape = values.tape.spread([], inputs), values.tape
        self._note(
            {n: n for n, slot in values.parameters.items() if not varying[slot] and tape.known[slot] is None}, fleet
        )
        fleet[[number - 1 for number in values.unit_inputs]] = np.nan
        return fleet

    def _note(self, entries: Mapping[str, str], inputs: Floats) -> None:
        values = self.study.values
        program = Program.of(values.tape, [values.parameters[entry] for entry in entries.values()])
        self.parameters.update(zip(entries, program.run(np.vstack([[0.0], inputs]))[:, 0].tolist(), strict=True))
