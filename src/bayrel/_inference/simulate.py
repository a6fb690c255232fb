"""Draw records from a model: one unit a row."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._compiler.graph import CHANCE, SELECT, evaluate
from bayrel._compiler.lowering import Lowering, Source
from bayrel._errors import InputError
from bayrel._inference.instants import Findings
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query
from bayrel._inference.study import Study
from bayrel._results.written import Simulated
from bayrel._table_files import Cell, Chunk, check_table_file, write_table
from bayrel._values.draws import Evaluator, PriorSampler
from bayrel._values.program import Program

_CELLS = 2**23  # in one chunk
_TRIALS = 256


def simulate(study: Study, query: Query, rows: int, path: Path) -> Simulated:
    """The rows are shared out evenly among the times. At the instant of a test, they show what it found."""
    study, question = prepare(study, query, Needs(gives_chances=False))
    system, times = study.system, question.times
    names = list(dict.fromkeys(question.nodes or system.named))
    findings = Findings(study.values, names)
    for name in names:
        if name.casefold() in ("time", "count", "node"):
            raise InputError(f'the node "{name}" has the name of a heading; rename it', system.nodes[name].place)
    timed = not system.ageing.isdisjoint(names)
    check_table_file(path, rows, len(names) + timed)
    units = _Units(study, names, times)
    states = [system.nodes[name].states for name in names]
    cells: list[list[Cell]] = [[*map(float, each.levels)] if each.levels else [*each.names] for each in states]

    def chunks() -> Iterator[Chunk]:
        done = 0
        for i, time in enumerate(times, 1):
            while done < rows * i // len(times):
                study.run.budget.tick(f"drawing records ({done:,} of {rows:,})")
                drawn = units.draw(min(units.chunk, rows * i // len(times) - done), findings.time(time))
                done += len(drawn[0])
                yield [*zip(cells, drawn, strict=True), *[([time], np.zeros(len(drawn[0]), int))] * timed]

    write_table(path, [*names, *["time"] * timed], chunks())
    return Simulated(file=str(path), rows=rows, parameters=units.parameters, **study.common(True))


class _Units:
    def __init__(self, study: Study, names: list[str], times: Sequence[float | None]) -> None:
        self._study, self._random, values = study, study.run.random("records"), study.values
        self._lowering = lowering = Lowering(values)
        self._modules, slots = [], []  # type: ignore[var-annotated]
        if study.system.solved:
            from bayrel._compiler.machines import MachineLowering
            from bayrel._compiler.regions import regions

            found, lowering.rewritten = regions(study.system, names, ())
            for region in found:
                lowered = MachineLowering(values, region, {}, study.run.budget)
                lowering.skipped.update(region.nodes)
                for name in region.shown:
                    number = lowering.source(Source(name, fixed=()))
                    lowering.references[name] = lowering.graph.chance(number, len(region.nodes[name].states))
                start, slots = len(slots), slots + lowered.recipes.slots(values)
                shown = [lowering.references[name] >> 1 for name in region.shown]
                self._modules.append((lowered.machine(list(region.shown)), shown, slice(start, len(slots))))
        self._references = lowering.lower(names, study.run.budget)
        self._starts = []
        for source in lowering.sources:
            self._starts.append(len(slots))
            slots += [] if source.fixed is not None else values.weights(source.node)[source.start :]
        self._evaluator = Evaluator(
            values,
            [*slots, values.time if study.system.ageing.intersection(names) else 0],
            study.system.ancestry(names),
        )
        self._evaluator.require(times)
        self._sampler = PriorSampler(values)
        self._per_unit = [
            n - 1 for n, latent in zip(values.latent_inputs, values.latents, strict=True) if latent.parameter.per_unit
        ]
        self._fleet = self._fleet_draw(times)
        self.chunk = max(
            64, _CELLS // (8 + len(lowering.graph.vertices) + (self._evaluator.size if self._per_unit else 0))
        )

    def _fleet_draw(self, times: Sequence[float | None]) -> Floats:
        """From the posterior if there are data. A draw under which a probability leaves its range is passed over."""
        study, values = self._study, self._study.values
        known = study.fleet()
        known = None if known is None else known[:, self._random.integers(known.shape[1], size=_TRIALS)]
        draws = self._sampler.draw(_TRIALS, self._random, known)
        valid = np.all([self._evaluator.at([time], draws if len(draws) else None)[1] for time in times], axis=0)
        fleet = draws[:, [int(np.argmax(valid))]]
        varying = values.tape.spread([], {0, *(row + 1 for row in self._per_unit)})
        slots = {n: s for n, s in values.parameters.items() if not varying[s] and values.tape.known[s] is None}
        drawn = Program.of(values.tape, list(slots.values())).run(np.vstack([[0.0], fleet]))[:, 0]
        self.parameters = dict(zip(slots, drawn.tolist(), strict=True))
        fleet[self._per_unit] = np.nan
        return fleet

    def draw(self, count: int, time: float | None) -> list[Ints]:
        """Up to `count` units: one whose own parameters leave their range is passed over."""
        random, vertices = self._random, self._lowering.graph.vertices
        draws = (
            self._sampler.draw(count, random, np.repeat(self._fleet, count, axis=1)) if self._per_unit else self._fleet
        )
        weights, valid = self._evaluator.at([time], draws if len(draws) else None)
        weights, count = (weights[:, valid], int(valid.sum())) if self._per_unit else (weights, count)
        owners = np.arange(count) if self._per_unit else np.zeros(count, int)
        states: dict[int, Ints] = {0: np.zeros(count, np.int16)}
        for machine, shown, rows in self._modules:
            from bayrel._dynamics.simulation import last_states

            parameters = np.ascontiguousarray(weights[rows].T)
            seen = last_states(
                machine, parameters, owners, time or 0.0, random, lambda: self._study.run.budget.tick("drawing records")
            )
            states.update(zip(shown, seen.T, strict=True))
        for index, vertex in enumerate(vertices):
            if index in states:
                continue
            kind, arguments, size, detail = vertex
            if kind is CHANCE or kind is SELECT:
                first = self._starts[detail if kind is CHANCE else detail.source]
                for row in arguments:  # a table's
                    first = first + size * (states[row >> 1] ^ (row & 1)).astype(int)
                left, found = random.random(count), np.zeros(count, np.int16)
                for state in range(size - 1, 0, -1):  # from the last, where the small chances usually are
                    found[(found == 0) & ((left := left - weights[first + state, owners]) < 0)] = state
            else:
                found = evaluate(vertex, states)
            states[index] = found
        return [states[each >> 1] ^ (each & 1) for each in self._references]
