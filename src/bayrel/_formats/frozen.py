"""A model at one time, as variables with dense tables. Wide gates become chains of helper variables."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from bayrel import _limits
from bayrel._arrays import Floats, Ints
from bayrel._budget import Budget
from bayrel._compiler.graph import CHANCE, SELECT, as_steps
from bayrel._compiler.lowering import Lowering, Source
from bayrel._errors import LimitError
from bayrel._formats.losses import Loss, Losses
from bayrel._formats.networks.tables import Variable
from bayrel._inference.prepare import refuse_imprecise
from bayrel._inference.study import Study
from bayrel._model.nodes import Node, Table
from bayrel._semantics.features import within
from bayrel._semantics.refusals import Refusal
from bayrel._values.draws import Evaluator, PriorSampler
from bayrel._values.values import Values

_SMALL_TABLE, _DRAWS = 256, 20_000

# The features whose probabilities a frozen model keeps, as far as their values are plain numbers.
FROZEN_EXACTLY = (
    *("nodes", "failure", "reliability", "probabilities", "parents", "table", "house", "noisy_or", "leak", "coverage"),
    *("and", "or", "xor", "not", "atleast", "of", "k_of_n", "series", "parallel", "diagram", "network"),
    *("sum", "min", "max", "common_causes", "dependencies"),
    *within("common_causes", "members", "beta", "mgl", "alpha", "phi", "staggered", "split"),
    *within("dependencies", "trigger", "dependents", "probability"),
)


class _Function(NamedTuple):
    """A vertex's state, by the states of some variables."""

    parents: tuple[str, ...]
    values: Ints


class _NodeByNode(Lowering):
    """Each node sees its parents as unknowns, so that nothing is merged or folded across nodes."""

    fold = False

    def __init__(self, values: Values, kept: Collection[str]) -> None:
        super().__init__(values)
        self._kept = kept
        self.ends: dict[int, tuple[Node, int | None]] = {}  # by the vertex that stands for a node: what it equals

    def stand_in(self, node: Node, reference: int | None) -> int:
        unknown = self.graph.chance(self.source(Source(node.name, fixed=())), len(node.states))
        self.ends[unknown >> 1] = node, reference
        return unknown

    def _node(self, node: Node, budget: Budget) -> int:
        return self.stand_in(node, None if node.name in self._kept else super()._node(node, budget))


def means_at(study: Study, evaluator: Evaluator, time: float | None) -> Floats:
    """Of each of its values, given the data."""
    if evaluator.is_random:
        cause = "a dynamic module can only be simulated, so it cannot be written as a table"
        raise Refusal.ONLY_SIMULATED.error(cause, study.system.place)
    evaluator.require([time])
    parts: Sequence[Floats | None] = [None]
    if evaluator.uncertain:
        refuse_imprecise(study)
        study.run.log.has_sampled = True
        fleet = study.fleet()
        count = _DRAWS if fleet is None else fleet.shape[1]
        draws = PriorSampler(study.values).draw(count, study.run.random("convert"), fleet)
        parts = np.array_split(draws, math.ceil(draws.shape[1] * evaluator.size / 2**23), axis=1)
    sums = [(found @ valid, valid.sum()) for found, valid in (evaluator.at([time], part) for part in parts)]
    return np.sum([each for each, _ in sums], axis=0) / sum(count for _, count in sums)


class Frozen:
    """The `kept` nodes are written in some other way, and are only named here."""

    def __init__(self, study: Study, kept: Collection[str], time: float | None, losses: Losses) -> None:
        self._study, self._losses, system = study, losses, study.system
        self._lowering = lowering = _NodeByNode(study.values, kept)
        asked = {*system.tops, *(path.end.node for paths in system.sequences.values() for path in paths)}
        asked.update(name for tree in system.event_trees.values() for name in tree.nodes)
        wanted = [name for name in system.nodes if name not in system.dynamic or name in asked]
        read = [parent for name in wanted if name not in system.dynamic for parent in system.nodes[name].parents]
        study.compiler.with_dynamics(
            lowering, [name for name in (*wanted, *read) if name in system.dynamic and name not in kept]
        )
        for name, reference in list(lowering.references.items()):
            lowering.references[name] = lowering.stand_in(system.nodes[name], reference)
        lowering.lower(wanted, study.run.budget)
        losses.add(Loss.LEFT_OUT, (name for name in system.named if name not in lowering.references))
        self._weights = self._mean_weights(time)
        self.variables: dict[str, Variable] = {}
        self._sizes: dict[str, int] = {}
        self._write()

    def _mean_weights(self, time: float | None) -> dict[int, Floats]:
        study, values, graph = self._study, self._study.values, self._lowering.graph
        slots: list[int] = []
        spans, nodes = {}, []
        for index, (kind, _, size, detail) in enumerate(graph.vertices):
            if index and kind in (CHANCE, SELECT) and index not in self._lowering.ends:
                source = self._lowering.sources[detail if kind is CHANCE else detail.source]
                count = size * (1 if kind is CHANCE else len(detail.possible))
                spans[index] = slice(len(slots), len(slots) + count)
                slots += source.slots(values, count)
                nodes += [name for name in (source.node, *source.also) if name in study.system.nodes]
        evaluator = Evaluator(values, slots, nodes)
        if evaluator.timed:
            self._losses.add(Loss.TIMES, [*filter(study.system.is_timed, nodes)] or nodes)
        if evaluator.uncertain:
            self._losses.add(Loss.MEANS, [name for name in nodes if name in study.system.uncertain] or nodes)
        means = means_at(study, evaluator, time)
        return {index: means[span].reshape(-1, graph.vertices[index].size) for index, span in spans.items()}

    def _write(self) -> None:
        vertices, ends = self._lowering.graph.vertices, self._lowering.ends
        functions = [_Function((), np.array(0))]

        def of(reference: int) -> _Function:
            found = functions[reference >> 1]
            return found._replace(values=found.values ^ 1) if reference & 1 else found

        owners = iter(sorted(ends))
        owner = 0
        for index, vertex in enumerate(vertices[1:], 1):
            owner = owner if owner >= index else next(owners, owner)
            node, reference = ends[owner]
            self._title = node.name
            if index in ends:
                functions.append(self._named(node, None if reference is None else of(reference)))
            elif vertex.kind in (CHANCE, SELECT):
                row = of(vertex.arguments[0]) if vertex.arguments else functions[0]
                functions.append(self._variable(row.parents, self._weights[index][row.values]))
            else:
                limit = _limits.TABLE_ENTRIES // 10 if isinstance(node.rule, Table) else _SMALL_TABLE
                steps, branch = as_steps(vertex), functions[0]
                for table, argument in zip(steps.tables, map(of, vertex.arguments), strict=True):
                    if math.prod(map(self._sizes.__getitem__, {*branch.parents, *argument.parents})) > limit:
                        branch, argument = self._certain(branch, len(table)), self._certain(argument, table.shape[1])
                    parents = tuple(dict.fromkeys(branch.parents + argument.parents))
                    branch = _Function(parents, table[self._spread(branch, parents), self._spread(argument, parents)])
                functions.append(branch)

    def _spread(self, function: _Function, parents: Sequence[str]) -> Ints:
        axes = sorted(range(len(function.parents)), key=lambda axis: parents.index(function.parents[axis]))
        return function.values.transpose(axes).reshape(
            [self._sizes[each] if each in function.parents else 1 for each in parents]
        )

    def _variable(self, parents: tuple[str, ...], table: Floats, name: str = "") -> _Function:
        name, size = name or f"{self._title}\0{len(self._sizes)}", table.shape[-1]
        self.variables[name], self._sizes[name] = Variable(name, [f"s{i}" for i in range(size)], parents, table), size
        return _Function((name,), np.arange(size))

    def _certain(self, function: _Function, size: int, name: str = "") -> _Function:
        if len(function.parents) < 2 and not name:
            return function
        if function.values.size * size > 4 * _limits.TABLE_ENTRIES:
            raise LimitError(f'"{self._title}" needs too large a table for this format', self._study.system.place)
        return self._variable(function.parents, (function.values[..., None] == np.arange(size)) * 1.0, name)

    def _named(self, node: Node, function: _Function | None) -> _Function:
        name, size = node.name, len(node.states)
        self._sizes[name] = size
        if function is not None:
            last = next(reversed(self.variables), "")
            own = (
                last.startswith(f"{name}\0")
                and function.parents == (last,)
                and np.array_equal(function.values, range(self._sizes[last]))
            )
            if own and self._sizes[last] == size and name not in self._study.system.dynamic:
                self.variables[name] = self.variables.pop(last)
            else:
                self._certain(function, size, name)
            self.variables[name] = self.variables[name]._replace(name=name, states=node.states.names, label=node.label)
        return _Function((name,), np.arange(size))
