"""Draw the states of a model's nodes, unit by unit."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._compiler.graph import CHANCE, SELECT, evaluate
from bayrel._compiler.lowering import Lowering, Source
from bayrel._inference.study import Study
from bayrel._values.draws import Evaluator, PriorSampler

_CELLS = 2**23  # in one chunk


class Units:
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
        self.evaluator = Evaluator(
            values,
            [*slots, values.time if study.system.ageing.intersection(names) else 0],
            study.system.ancestry(names),
        )
        self.evaluator.require(times)
        self._sampler, self._per_unit = PriorSampler(values), bool(values.unit_inputs)
        self.chunk = max(
            64, _CELLS // (8 + len(lowering.graph.vertices) + (self.evaluator.size if self._per_unit else 0))
        )

    def all(self, count: int, time: float | None, cell: Floats) -> Iterator[list[Ints]]:
        """So many units, in chunks."""
        while count:
            self._study.run.budget.tick(f"drawing records ({count:,} to go)")
            drawn = self._draw(min(self.chunk, count), time, cell)
            count -= len(drawn[0])
            yield drawn

    def _draw(self, count: int, time: float | None, cell: Floats) -> list[Ints]:
        """Up to `count` units, with the `cell`'s parameters. One whose own leave their range is passed over."""
        random, vertices = self._random, self._lowering.graph.vertices
        draws = self._sampler.draw(count, random, np.repeat(cell, count, axis=1)) if self._per_unit else cell
        weights, valid = self.evaluator.at([time], draws if len(draws) else None)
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
