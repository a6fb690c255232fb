"""How likely an event is at any time, and how often it comes about.

Its frequency is the sum, over every move of every source, of the move's flow times the chance that it brings the event
about. Where the event can only grow with the source's worsening, that chance is a difference of two of the circuit's
slopes. Elsewhere, and for the leaps of many sources at one instant, it comes from a circuit of before and after.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._compiler.doubling import Change, UncoupledError, doubled
from bayrel._compiler.link import Linked
from bayrel._compiler.lowering import Lowering
from bayrel._errors import LimitError
from bayrel._inference.availability.feeds import Feed, FormulaFeed, ModuleFeed, Rows
from bayrel._inference.availability.sources import Aims, Formula, Module, Modules, Mover, formulas
from bayrel._inference.question import Evidence
from bayrel._inference.study import Study
from bayrel._model.nodes import Event
from bayrel._semantics.recovery import read_both_ways
from bayrel._values.values import Schedule, Values

_FAINT = 1e-90  # in place of an indicator of zero, which would send each column through the wide pass
_NEARLY_SURE = 1e-6


class Figures(NamedTuple):
    """Each has a column for each time and draw. With evidence, they are joint with it."""

    states: Floats  # of the event's node
    onsets: Floats  # the event's frequency, by each move that can bring it
    cost: Floats
    excess: Floats  # for each of the `parts`: how much less likely the event would be if it were at its best


class NoFrequencyError(Exception):
    """It says why."""


class Flows:
    def __init__(self, study: Study, values: Values, event: Event, evidence: Evidence, aims: Aims) -> None:
        self.event, self._aims, self.evidence, self._study = event, aims, evidence, study
        self._budget, system = study.run.budget, values.system
        self._lowering = lowering = Lowering(values)
        if not aims.is_net:  # renewal equations give no flow of restorations
            aims = aims._replace(without_renewal={*aims.without_renewal, *read_both_ways(system, event, ())})
        observed = {name: tuple(range(len(system.nodes[name].states))) for name in (event.node, *evidence)}
        modules = (
            Modules(lowering, observed, aims, study.run.setting, study.compiler.solver).found if system.solved else []
        )
        self._compiled = study.compiler.joint_of(lowering, observed, self._budget)
        taken, inputs = {each.mover.number for each in modules}, self._compiled.linked.sources
        sizes = {number: len(own) for number, own in inputs.items() if number not in taken}
        for number, source in enumerate(
            lowering.sources if aims.has_costs else ()
        ):  # one that bears on nothing still costs
            if (
                number not in taken
                and number not in sizes
                and source.node in system.components
                and system.nodes[source.node].costs
            ):
                sizes[number] = len(system.nodes[source.node].states)
        batches: dict[object, list[Formula | Module]] = {}
        sources: list[Formula | Module] = [*formulas(lowering, sizes, aims), *modules]
        for each in sources:
            batches.setdefault(each.process if isinstance(each, Module) else (*each.mover.schedules,), []).append(each)
        self.feeds = [self._feed(values, batch) for batch in batches.values()]
        self.movers = [mover for feed in self.feeds for mover in feed.movers]
        starts = np.cumsum([0, *(len(mover.outcomes) for mover in self.movers)]).tolist()
        self._rows = {
            mover.number: range(start, start + len(mover.outcomes))
            for mover, start in zip(self.movers, starts, strict=False)
        }
        self._sort_moves()
        self._own, self._inputs = self._matched(self._compiled.linked)
        self.work = 3 * len(self._compiled.circuit) + sum(feed.work for feed in self.feeds) + 10 * starts[-1] + 50
        self.height = starts[-1] + sum(len(mover.moves) for mover in self.movers) + self._compiled.circuit.input_count

    def _feed(self, values: Values, batch: Sequence[Formula | Module]) -> Feed:
        sources = (self._lowering.sources[each.mover.number] for each in batch)
        nodes = [name for each in sources for name in (each.node, *each.also) if name in values.system.nodes]
        if modules := [each for each in batch if isinstance(each, Module)]:
            return ModuleFeed(values, modules, nodes)
        return FormulaFeed(values, [each for each in batch if isinstance(each, Formula)], nodes)

    @cached_property
    def schedules(self) -> list[Schedule]:
        return list(dict.fromkeys(each for feed in self.feeds for each in feed.movers[0].schedules))

    def _sort_moves(self) -> None:
        """Into those that cannot bring the event about, those whose gain is a difference of slopes, and the rest."""
        system = self._lowering.values.system
        doubtful = set[str]() if self._aims.is_net else read_both_ways(system, self.event, self._lowering.skipped)
        self.paired: dict[int, Mover] = {}
        self.harmful: set[int] = set()  # the sources with a leap that can bring it
        plain, paired, count = [], [], 0
        for mover in self.movers:
            ranks = [system.nodes[name].states.ranked if name in system.nodes else [0, 1] for name in mover.shows]
            levels = [
                [own.index(max(0, state)) for own, state in zip(ranks, each, strict=True)] for each in mover.outcomes
            ]
            signs = {
                (i, j): {np.sign(b - a) for a, b in zip(levels[i], levels[j], strict=True)}
                for i, j in {*mover.moves, *mover.leaps}
            }
            is_doubtful = any(name in doubtful if name in system.nodes else doubtful for name in mover.shows)
            if not self._aims.is_net and (is_doubtful or any({-1, 1} <= each for each in signs.values())):
                self.paired[mover.number] = mover
            is_paired, rows = mover.number in self.paired, self._rows[mover.number]
            if not self._aims.is_net and any(is_paired or 1 in signs[each] for each in mover.leaps):
                self.harmful.add(mover.number)
            for index, ((i, j), cause) in enumerate(zip(mover.moves, mover.causes, strict=True), count):
                if is_paired:
                    paired.append((index, mover.number, (i, j), cause))
                elif self._aims.is_net or 1 in signs[i, j]:
                    plain.append((index, rows[i], rows[j], cause))
            count += len(mover.moves)
        self._plain = np.array([each[:3] for each in plain], int).reshape(-1, 3).T
        self._paired = [each[:3] for each in paired]
        self.causes = [each[3] for each in (*plain, *paired)]

    @cached_property
    def parts(self) -> Mapping[tuple[str, ...], tuple[range, int]]:
        """Under evidence a slope is joint with it, and tells nothing of a part that is held."""
        return {} if self.evidence else dict(self._independent_parts())

    def _independent_parts(self) -> Iterator[tuple[tuple[str, ...], tuple[range, int]]]:
        """Components, and what each dynamic module shows. Each has its rows, and that of its best outcome."""
        system = self._lowering.values.system
        for mover in (each for each in self.movers if each.number in self._compiled.linked.sources):
            names, outcomes, rows = tuple(mover.shows), list(mover.outcomes), self._rows[mover.number]
            source = self._lowering.sources[mover.number]
            if not source.also:  # the chances of a table or of a gate's coverage are no part
                names, outcomes = (source.node,) * (source.node in system.components), [(i,) for i in range(len(rows))]
            nodes = [system.nodes[name] for name in names if name in system.nodes]
            best = tuple(node.states.best for node in nodes)
            is_known = all(node.states.failed and not node.hidden for node in nodes)
            if names and is_known and outcomes.count(best) == 1 and self.event.node not in names:
                yield names, (rows, rows[outcomes.index(best)])

    def _excess(self, chances: Floats, slopes: Floats) -> Floats:
        if not self.parts:
            return np.zeros((0, chances.shape[1]))
        rows, bests, starts = self._rows_of_parts
        return np.add.reduceat(chances[rows] * (slopes[rows] - slopes[bests]), starts)

    @cached_property
    def _rows_of_parts(self) -> tuple[Ints, Ints, Ints]:
        """All their rows, the best row that goes with each, and where each part starts."""
        rows, bests = zip(*self.parts.values(), strict=True)
        sizes = [*map(len, rows)]
        return np.array([*chain(*rows)]), np.repeat(bests, sizes), np.cumsum([0, *sizes[:-1]])

    def _matched(self, linked: Linked) -> tuple[Ints, Ints]:
        """The rows of the feeds' chances, and the inputs that they go to."""
        own = [row for number in linked.sources for row in self._rows[number]]
        inputs = [each for number, inputs in linked.sources.items() for each in inputs[: len(self._rows[number])]]
        return np.array(own, int), np.array(inputs, int)

    def _doubled(self, changes: Mapping[int, Sequence[Change]]) -> Linked:
        lowering = self._lowering
        given = [lowering.event(Event(*each)) for each in self.evidence.items()]
        try:
            return doubled(
                lowering.graph,
                lowering.event(self.event),
                given,
                changes,
                self._study.compiler.solver,
                self._budget.share(0.3),
            )
        except UncoupledError as error:
            name = lowering.sources[error.source].node
            raise NoFrequencyError(
                f'"{name}" is a table of chances, which does not say how one time bears on the next'
            ) from None
        except LimitError as limit:
            raise NoFrequencyError(f"the circuit for it is {limit}") from None

    @cached_property
    def _of_moves(self) -> tuple[Linked, Ints, Ints, Ints]:
        """With its rows and inputs, and the input of each paired move; -1 where the source is not read."""
        changes = {number: list(dict.fromkeys(mover.moves)) for number, mover in self.paired.items()}
        linked = self._doubled(changes)
        inputs = [
            linked.sources[number][len(self._rows[number]) + changes[number].index(move)]
            if number in linked.sources
            else -1
            for _, number, move in self._paired
        ]
        return linked, *self._matched(linked), np.array(inputs, int)

    @cached_property
    def _of_leaps(self) -> Linked:
        return self._doubled({mover.number: mover.leaps for mover in self.movers})

    def why_no_rate(self) -> str | None:
        """A level with no spread of its own between units meets its limit at one instant."""
        system = self._lowering.values.system
        if not system.has_levels:
            return None
        from bayrel._values.levels.plans import plans

        under = system.ageing.intersection(system.ancestry([self.event.node]))
        name = next((plan.node for plan in plans(system).values() if plan.is_stepped and plan.node in under), None)
        return name and f'"{name}" has no per_unit parameter of its own to spread its failures over time'

    def require_frequency(self, has_leaps: bool) -> None:
        """Raises NoFrequencyError now, instead of in the middle of the work."""
        if (why := self.why_no_rate()) is not None:
            raise NoFrequencyError(why)
        system = self._lowering.values.system
        if hidden := sorted(system.with_hidden_repairs.intersection(system.ancestry([self.event.node]))):
            raise NoFrequencyError(
                f'the formula of "{hidden[0]}" has repairs in it, but does not say how often it fails'
            )
        if self._paired:
            assert self._of_moves
        if has_leaps and self.harmful:
            assert self._of_leaps

    def figures(self, rows: Sequence[Rows], columns: int, has_onsets: bool, has_excess: bool = False) -> Figures:
        chances = _stacked([each.chances for each in rows], columns)
        circuit, indicators = self._compiled.circuit, self._compiled.indicators
        inputs = np.zeros((circuit.input_count, columns))
        inputs[self._inputs] = chances[self._own]
        for name, seen in self.evidence.items():
            inputs[indicators[name][list(seen)]] = 1.0
        own, is_failed = (
            indicators[self.event.node],
            np.isin(np.arange(len(indicators[self.event.node])), self.event.states),
        )
        allowed = inputs[own, 0] if self.event.node in self.evidence else np.ones(len(own))
        inputs[own] = (allowed * np.where(is_failed, 1.0, _FAINT))[:, None]
        slopes = self._slopes(self._compiled.linked, inputs)
        states, cost = slopes[own] * allowed[:, None], sum((each.cost for each in rows), np.zeros(columns))
        cost = cost * states.sum(axis=0) if self.evidence else cost
        none = np.zeros((0, columns))
        if not has_onsets:
            return Figures(states, none, cost, none)
        # Where the event is all but sure, the slopes of its absence hold the digits.
        if (
            len(sure := np.flatnonzero(states[~is_failed].sum(axis=0) < _NEARLY_SURE * states.sum(axis=0)))
            and not self.evidence
        ):
            inputs[own] = np.where(is_failed, _FAINT, 1.0)[:, None]
            slopes[:, sure] = -self._slopes(self._compiled.linked, inputs[:, sure])
        flows, by_row = _stacked([each.flows for each in rows], columns), np.zeros(chances.shape)
        by_row[self._own] = slopes[self._inputs]
        moves, before, after = self._plain
        gains: list[Floats] = [by_row[after] - by_row[before]]
        if self._paired:
            linked, rows_, inputs_, changes = self._of_moves
            inputs = np.zeros((linked.circuit.input_count, columns))
            inputs[inputs_], inputs[linked.indicators[0]] = chances[rows_], [[_FAINT], [1.0]]
            gains.append(self._slopes(linked, inputs)[changes] * (changes >= 0)[:, None])
            moves = np.append(moves, [index for index, _, _ in self._paired])
        gain = _stacked(gains, columns)
        excess = self._excess(chances, by_row) if has_excess else none
        with np.errstate(invalid="ignore"):
            return Figures(states, np.where(np.abs(gain) > 1e10 * _FAINT, flows[moves] * gain, 0.0), cost, excess)

    def leaping(self, parts: Iterable[list[Floats]]) -> Floats:
        """The chance that the event comes about at each instant, from each feed's leaps."""
        linked, found = self._of_leaps, dict(zip(self._rows, chain(*parts), strict=True))
        inputs = np.zeros((linked.circuit.input_count, next(iter(found.values())).shape[1]))
        for number, own in linked.sources.items():
            inputs[own.start : own.start + len(found[number])] = found[number]
        inputs[linked.indicators[0][1]] = 1.0
        return linked.circuit.forward(inputs, self._budget)[0]

    def _slopes(self, linked: Linked, inputs: Floats) -> Floats:
        log_unit, _, slopes, _ = linked.circuit.backward(inputs, self._budget)
        return slopes * np.exp(log_unit) if log_unit.any() else slopes


def _stacked(parts: Sequence[Floats], columns: int) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, columns)), *parts])
