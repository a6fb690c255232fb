"""Write event trees, with their forks; and a model's plain `sequences`, as one fork with a path to each."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bayrel._formats.frozen import means_at
from bayrel._formats.identifiers import Identifiers, warning_of_respelling
from bayrel._formats.losses import Loss, Losses
from bayrel._formats.openpsa import shapes
from bayrel._formats.openpsa.writing_values import CannotSayError, ValueWriter, element, is_name, label_of
from bayrel._formats.xml_file import Element, printable
from bayrel._inference.study import Study
from bayrel._model.event_trees import EventTree, Route
from bayrel._model.expressions import Expression, Number, number
from bayrel._model.nodes import Event
from bayrel._semantics.event_trees import by_sequence
from bayrel._semantics.forks import Branch, shape_of
from bayrel._values.draws import Evaluator

Literal = tuple[str, str, bool]  # the tag of a reference, a name, and whether it is negated


class FaultTrees(NamedTuple):
    """What the event trees need of the rest of the file."""

    names: Identifiers
    values: ValueWriter
    event: Callable[[Event], Literal]
    gate: Callable[..., Literal]
    basic: Callable[[str, Element], Literal]
    data: list[Element]


class TreeWriter:
    def __init__(self, study: Study, time: float | None, losses: Losses, rest: FaultTrees) -> None:
        self._study, self._system, self._time, self._losses, self._rest = study, study.system, time, losses, rest
        self._trees = list(study.system.event_trees.values())
        self._forced: dict[str, dict[int, str]] = {}  # the house event that holds each node in a state
        for tree in self._trees:
            for name in tree.force:
                self._forced.setdefault(name, {})[self._held_state(tree, name)] = ""
        self._tree_names, self._initiators, self._sequences = (Identifiers(is_name) for _ in range(3))

    def _held_state(self, tree: EventTree, name: str) -> int:
        states, held = self._system.nodes[name].states, tree.force[name]
        return states.best if held == states.working else max(held, key=states.ranked.index)

    def held(self, name: str, states: Sequence[Literal]) -> Sequence[Literal]:
        """The states of a node as others read them: behind house events, if any tree forces it."""
        houses, rest, node = self._forced.get(name), self._rest, self._system.nodes[name]
        if not houses:
            return states
        for state in houses:
            houses[state] = rest.names.fresh(f"{rest.names.of(name)}_forced_{node.states.names[state]}")
            rest.data.append(element("define-house-event", element("constant", value="false"), name=houses[state]))

        def in_state(state: int) -> Literal:
            free = rest.gate(
                "and", [states[state], *(("house-event", h, True) for i, h in houses.items() if i != state)]
            )
            return rest.gate("or", [free, *(("house-event", h, False) for i, h in houses.items() if i == state)])

        if len(states) != 2:
            return [*map(in_state, range(len(states)))]
        tag, failed, is_negated = in_state(node.states.worst)
        return [(tag, failed, is_negated != (state != node.states.worst)) for state in (0, 1)]

    @property
    def holds_sequences(self) -> bool:
        """Whether the model's `sequences` are those of its event trees, as after an import."""
        uses = Counter(name for tree in self._trees for name in tree.ends)
        own = {f"{t.initiator or t.name}.{name}" if uses[name] > 1 else name for t in self._trees for name in t.ends}
        return own == set(self._system.sequences)

    def elements(self) -> Iterator[Element]:
        for tree in self._trees:
            self._declare_losses(tree)
            yield from self._tree(tree)
        if self._system.sequences and not self.holds_sequences:
            yield from self._flat_tree()

    def _declare_losses(self, tree: EventTree) -> None:
        """A house event cannot reach into a solved module, nor draw among several failed states."""
        system = self._system
        inner = {
            each for name in system.dynamic for each in (*system.nodes[name].parents, *system.influences.get(name, ()))
        }
        inner.update(system.influences)
        by_state = {name for route in tree.routes for each in route.events for name in self._read_by_state(tree, each)}
        for name, held in tree.force.items():
            is_drawn = held[1:] and held != system.nodes[name].states.working and name in by_state
            if name in inner or is_drawn or not all(self._forced[name].values()):
                self._losses.add(Loss.ANY, [f'the "force" of {name} in {tree.name}'])

    def _read_by_state(self, tree: EventTree, event: Event) -> set[str]:
        return self._system.read_by_state(event) if any(held[1:] for held in tree.force.values()) else set()

    def _tree(self, tree: EventTree) -> Iterator[Element]:
        shape, headings = shape_of(tree, self._system.nodes), Identifiers(is_name)
        columns = [headings.fresh(heading or "outcome") for heading in shape.columns]
        has_formulas = any(route.events for route in tree.routes)
        ends = dict(self._ends(tree, has_formulas))
        definitions = dict(ends.values())
        start = element("initial-state")
        for name in tree.force:
            if house := self._forced[name][self._held_state(tree, name)]:
                start.append(element("set-house-event", element("constant", value="true"), name=house))
        holders: dict[Branch, Element] = {shape.branches[0]: start}
        collected: dict[Branch | None, set[Event]] = {None: set()}
        for branch in shape.branches:
            holder, routes = holders[branch], [tree.routes[i] for i in branch.routes]
            collected[branch] = set(routes[0].events).intersection(*(route.events for route in routes))
            fresh = (each for each in routes[0].events if each in collected[branch] - collected[branch.parent])
            holder.extend(_collected(self._rest.event(each)) for each in fresh)
            if not branch.children:
                title = ends[branch.routes[0]][0]
                holder.extend([*self._last(title, routes[0], has_formulas), element("sequence", name=title)])
                continue
            ways = Identifiers(is_name)
            for child in branch.children:
                holders[child] = element("path", state=ways.fresh(self._way(branch, child)))
            holder.append(
                element("fork", *(holders[each] for each in branch.children), functional_event=columns[branch.column])
            )
        name, initiator = self._tree_names.fresh(tree.name), self._initiators.fresh(tree.initiator or tree.name)
        facts = {shapes.TITLE: tree.initiator if initiator != tree.initiator else None}
        if tree.frequency:
            facts |= {shapes.FREQUENCY: self._frequency(tree, name), shapes.TIME_UNIT: self._system.time_unit}
        yield element("define-initiating-event", *_attributes(facts), name=initiator, event_tree=name)
        functions = (
            element("define-functional-event", *label_of(self._title(tree, heading, column)), name=column)
            for heading, column in zip(shape.columns, columns, strict=True)
        )
        heading = (*label_of(tree.label), *_attributes({shapes.TITLE: tree.name if name != tree.name else None}))
        yield element("define-event-tree", *heading, *functions, *definitions.values(), start, name=name)

    def _ends(self, tree: EventTree, has_formulas: bool) -> Iterator[tuple[int, tuple[str, Element]]]:
        """The sequence of each route. Where factors become events, paths would be joined and not added."""
        numbers = {id(route): i for i, route in enumerate(tree.routes)}
        for name, routes in by_sequence(tree.routes).items():
            is_sum = bool(routes[1:]) and has_formulas and any(route.factor for route in routes)
            self._losses.add(Loss.PATHS, [tree.key(name)] * is_sum)
            plain = [route for route in routes if not route.factor]
            parts = filter(None, [plain, *([route] for route in routes if route.factor)]) if is_sum else [routes]
            for i, part in enumerate(parts, 1):
                own = f"{name}-{i}" if is_sum else name
                title = self._sequences.fresh(own)
                facts = {shapes.TITLE: own if title != own else None, shapes.END_STATE: tree.ends[name]}
                definition = element("define-sequence", *_attributes(facts), name=title)
                yield from ((numbers[id(route)], (title, definition)) for route in part)

    def _way(self, fork: Branch, branch: Branch) -> str:
        way, node = branch.way, self._system.nodes.get(fork.heading)
        if way.states and node and node.states.has_bare_failure:
            usual = {node.states.working: shapes.WAYS["works"], node.states.failed: shapes.WAYS["fails"]}
            return usual.get(way.states, way.name)
        return way.name or "bypass"

    def _title(self, tree: EventTree, heading: str, written: str) -> str | None:
        node, title = self._system.nodes.get(heading), tree.headings.get(heading, heading)
        title = node.label if node and node.label and title == heading else title
        return None if title == written else title

    def _last(self, title: str, route: Route, has_formulas: bool) -> list[Element]:
        """SCRAM takes a tree of formulas or one of expressions, and leaves out a path that collects nothing."""
        if not has_formulas:
            return [element("collect-expression", self._value(f"the factor of {title}", route.factor or number(1)))]
        events, expressions = self._factor(title, route.factor)
        always = [] if route.events or events else [self._rest.gate("and", [])]
        return [*map(_collected, (*events, *always)), *expressions]

    def _factor(self, title: str, factor: Expression | None) -> tuple[list[Literal], list[Element]]:
        """One that is a plain probability becomes an event, since SCRAM takes formulas or expressions alone."""
        if not factor:
            return [], []
        values, value = self._study.values, self._value(f"the factor of {title}", factor)
        if (known := values.tape.known[values.expression(factor)]) is not None and known <= 1:
            return [self._rest.basic(self._rest.names.fresh(f"{title}_factor"), value)], []
        self._study.run.warn("the event tree collects both formulas and factors, which SCRAM refuses")
        return [], [element("collect-expression", value)]

    def _frequency(self, tree: EventTree, title: str) -> str:
        """A number, or the name of a parameter."""
        assert tree.frequency
        if isinstance(tree.frequency, Number):
            return repr(tree.frequency.value)
        value = self._value(f"the frequency of {tree.name}", tree.frequency)
        if value.tag != "parameter":
            value = element("define-parameter", value, name=self._rest.values.names.fresh(f"{title}_frequency"))
            self._rest.data.append(value)
        return str(value.get("name"))

    def _value(self, what: str, value: Expression) -> Element:
        try:
            return self._rest.values.value(value)
        except CannotSayError:
            values = self._study.values
            evaluator = Evaluator(values, [values.expression(value)], [])
            self._losses.add(Loss.TIMES, [what] * evaluator.timed)
            self._losses.add(Loss.MEANS, [what] * evaluator.uncertain)
            return self._rest.values.value(number(float(means_at(self._study, evaluator, self._time)[0])))

    def _flat_tree(self) -> Iterator[Element]:
        sequences, rest, titles = self._system.sequences, self._rest, self._sequences
        single = [name for name, paths in sequences.items() if len(paths) == 1]
        for name in sorted(single, key=lambda name: not is_name(name)):
            titles.of(name)
        for warning in warning_of_respelling(
            "sequences' names", [f"{name} as {titles.of(name)}" for name in single if titles.of(name) != name]
        ):
            self._study.run.warn(warning)
        self._losses.add(Loss.SUMS, (name for name, paths in sequences.items() if len(paths) > 1))
        definitions, fork = [], element("fork", functional_event="outcome")
        for name, path in ((name, path) for name, paths in sequences.items() for path in paths):
            title = titles.of(name) if len(sequences[name]) == 1 else titles.fresh(path.end.node)
            events, expressions = self._factor(title, path.factor)
            formula = rest.gate("and", [rest.event(path.end), *events], rest.names.fresh(f"{title}_path"))
            fork.append(
                element("path", _collected(formula), *expressions, element("sequence", name=title), state=title)
            )
            definitions.append(element("define-sequence", name=title))
        name, mark = self._tree_names.fresh("sequences"), {shapes.SEQUENCES_ONLY: "true" if self._trees else None}
        yield element("define-initiating-event", name=self._initiators.fresh("initiator"), event_tree=name)
        heading = (*_attributes(mark), element("define-functional-event", name="outcome"))
        yield element("define-event-tree", *heading, *definitions, element("initial-state", fork), name=name)


def _collected(literal: Literal) -> Element:
    tag, name, is_negated = literal
    reference = element(tag, name=name)
    return element("collect-formula", element("not", reference) if is_negated else reference)


def _attributes(facts: Mapping[str, str | None]) -> list[Element]:
    own = [element("attribute", name=key, value=printable(value)) for key, value in facts.items() if value]
    return [element("attributes", *own)] if own else []
