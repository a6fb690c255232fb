"""The second pass over the nodes: give each its states and its rule, once its inputs have theirs."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import pairwise

from bayrel._errors import listed
from bayrel._model.components import (
    limit_states,
    read_component,
    read_law,
    read_states,
    with_failed_states,
)
from bayrel._model.document import Pool, ProbabilityRows, Subject, is_list, place_of
from bayrel._model.drafts import Draft, Input
from bayrel._model.expressions import Expression, number
from bayrel._model.forms import LAWS
from bayrel._model.maintenance import read_amount, read_costs
from bayrel._model.nodes import (
    Alike,
    Combination,
    Component,
    Connection,
    Event,
    Gate,
    LoadSharing,
    Node,
    NoisyOr,
    Order,
    Parity,
    Row,
    Rule,
    Standby,
    Table,
)
from bayrel._model.parameters import ValueReader
from bayrel._model.phases import read_phases
from bayrel._model.states import BINARY, States, StateSet
from bayrel._model.tables import DenseRows, every_combination, first_match, rows_in_order

_BLOCKS = ("series", "parallel", "k_of_n", "diagram", "network", "phases")  # their inputs are what must work


class NodeReader:
    def __init__(self, values: ValueReader, names: Collection[str]) -> None:
        self.values, self._names = values, names
        self.nodes: dict[str, Node] = {}
        self.warnings: list[str] = []

    def add(self, draft: Draft) -> None:
        states, rule = self._rule(draft)
        if type(pool := draft.fields) is Pool and isinstance(rule, Gate):
            rule = Alike(rule.inputs, pool.copies, pool.fails_at)
        states = with_failed_states(states, draft)
        if len(states) == 2 and states.best and not isinstance(rule, Component | Table | Combination):
            raise draft.subject.error(": a gate has two states, the better one first", draft.fields["failed_states"])
        label = draft.fields.get("label")
        label = None if label is None else draft.subject.name(label, "the label")
        costs = read_costs(self.values, draft)
        self.nodes[draft.name] = Node(
            draft.name, states, rule, draft.subject.place, label, draft.depth > 0, form=draft.form, costs=costs
        )

    def _rule(self, draft: Draft) -> tuple[States, Rule]:
        match draft.form:
            case "house":
                return BINARY, Gate("house", (), 0 if draft.subject.flag(draft.fields["house"], "house") else 1)
            case "probabilities" if draft.inputs:
                states = read_states(draft)
                return states, self._dense_table(draft, states)
            case "failure" | "reliability" | "life" | "probabilities" | "modes" | "level" | "transitions":
                return read_component(self.values, draft)
            case "phases":
                needs = [self.failure(given, draft) for given in draft.inputs]
                return BINARY, read_phases(self.values, draft, needs, self._names)
            case "standby":
                return BINARY, self._standby(draft)
            case "load_sharing":
                return BINARY, self._load_sharing(draft)
            case "pand" | "por":
                strict = draft.subject.flag(draft.fields.get("strict", False), "strict")
                return BINARY, Order(draft.form, self._distinct(draft), strict)
            case "table":
                states = read_states(draft)
                return states, self._table(draft, states)
            case "sum" | "min" | "max":
                return self._performance(draft)
            case "xor":
                return BINARY, Parity(self._distinct(draft))
            case "noisy_or":
                return BINARY, self._noisy(draft)
            case "diagram":
                return BINARY, self._diagram(draft)
            case "network":
                return BINARY, self._network(draft)
            case "series" | "parallel" if shared := self._shared_states(draft):
                if len(shared) == 2 and not shared.best:
                    return shared, self._gate(draft)
                if "coverage" in draft.fields:
                    raise draft.subject.error(': coverage needs inputs of two states, or with "failed_states"')
                return shared, Combination(draft.form, tuple(dict.fromkeys(each.node for each in draft.inputs)))
        if len(states := read_states(draft)) != 2 or states.best:
            written = draft.fields.get("states") or draft.fields["failed_states"]
            raise draft.subject.error(": a gate has two states, the better one first", written)
        return states, self._gate(draft)

    def _states(self, node: Node, written: object, subject: Subject) -> StateSet:
        states = node.states.select(written)
        if states is None:
            raise _no_state(node, written, subject, written)
        return states

    def selected(self, given: Input, subject: Subject) -> StateSet:
        """The states that `Node=state` names."""
        node = self.nodes[given.node]
        states = node.states.select(given.state)
        if states is None:
            raise _no_state(node, given.state, subject, given.written)
        return states

    def failure(self, given: Input, draft: Draft) -> Event:
        node, in_block = self.nodes[given.node], draft.form in _BLOCKS
        if given.state is not None:
            states = self.selected(given, draft.subject)
            return Event(node.name, node.states.others(states) if in_block else states)
        if node.states.has_bare_failure:
            return node.failure
        example = node.states.names[node.states.best if in_block else node.states.worst]
        other = ", or combine levels with sum, min or max" if node.states.levels else ""
        cause = f': "{node.name}" has {len(node.states)} states. Say which, as in {node.name}={example}'
        raise draft.subject.error(f'{cause}, or give it "failed_states"{other}', given.written)

    def _distinct(self, draft: Draft) -> tuple[Event, ...]:
        events: dict[Event, None] = {}
        for given in draft.inputs:
            event = self.failure(given, draft)
            if event in events:
                cause = f'names "{given.written}" twice, which "{draft.form}" would count twice'
                raise draft.subject.error(cause, given.written)
            events[event] = None
        return tuple(events)

    def _whole_nodes(self, draft: Draft) -> list[Node]:
        for given in draft.inputs:
            if given.state is not None:
                raise draft.subject.error(f': "{draft.form}" takes nodes, not "{given.written}"', given.written)
        return [self.nodes[given.node] for given in draft.inputs]

    def _optional(self, draft: Draft, key: str) -> Expression | None:
        if key not in draft.fields:
            return None
        return self.values.probability(draft.fields[key], draft.subject, f"{draft.name}.{key}")

    def _shared_states(self, draft: Draft) -> States | None:
        """Those of a series or parallel block that takes the worst or the best of its inputs' named states."""
        inputs = [self.nodes[each.node].states for each in draft.inputs]
        first = inputs[0]
        if first.levels or not first.ordered or any(each.state is not None for each in draft.inputs):
            return None
        if any(each != first for each in inputs):
            return None
        if "coverage" in draft.fields and (len(first) > 2 or first.best) and all(each.declared for each in inputs):
            return None
        if all(each.failed == first.failed for each in inputs):
            return max(inputs, key=lambda each: (bool(each.declared), not each.competing))
        if any(each.declared and not each.competing for each in inputs):
            return None
        return next(each for each in inputs if each.competing)

    def _gate(self, draft: Draft) -> Gate:
        form = draft.form
        if form in ("atleast", "k_of_n"):
            inputs = self._distinct(draft)
            k = draft.subject.whole(draft.fields[form], f'"{form}"', 1, len(inputs))
            needs = k if form == "atleast" else len(inputs) - k + 1
        else:
            inputs = tuple(dict.fromkeys(self.failure(given, draft) for given in draft.inputs))
            needs = len(inputs) if form in ("and", "parallel") else 1
        if form == "not":
            ((name, states),) = inputs
            inputs = (Event(name, self.nodes[name].states.others(states)),)
        return Gate(form, inputs, needs, self._optional(draft, "coverage"))

    def _standby(self, draft: Draft) -> Standby:
        self._whole_nodes(draft)
        switch = None
        if "switch" in draft.fields:
            switch = self.values.amount(draft.fields["switch"], draft.subject, f"{draft.name}.switch", 1.0)
        return Standby(self._distinct(draft), read_amount(self.values, draft, "dormancy") or number(0), switch)

    def _load_sharing(self, draft: Draft) -> LoadSharing:
        subject, count = draft.subject, len(self._whole_nodes(draft))
        fails_at = count - subject.whole(draft.fields.get("needs", 1), '"needs"', 1, count) + 1
        written = subject.items(subject.need(draft.fields, "factors"), '"factors"')
        if not fails_at <= len(written) <= count:
            cause = f"needs a factor for each number of failed units from 0 to {fails_at - 1}, but has {len(written)}"
            raise subject.error(cause, draft.fields["factors"])
        factors = [self.values.amount(each, subject, f"{draft.name}.factors[{i}]") for i, each in enumerate(written)]
        return LoadSharing(self._distinct(draft), fails_at, (*factors, *factors[-1:] * (count + 1 - len(factors))))

    def _noisy(self, draft: Draft) -> NoisyOr:
        strengths = tuple(
            self.values.probability(value, draft.subject, f"{draft.name}.noisy_or.{name}")
            for name, value in draft.fields["noisy_or"].items()
        )
        return NoisyOr(self._distinct(draft), strengths, self._optional(draft, "leak"))

    def _performance(self, draft: Draft) -> tuple[States, Rule]:
        nodes = self._whole_nodes(draft)
        levels: list[Decimal] = []
        for given, node in zip(draft.inputs, nodes, strict=True):
            if node.states.levels is None:
                cause = f': "{draft.form}" needs states that are numbers, and "{node.name}" has names'
                raise draft.subject.error(cause, given.written)
            levels = combined_levels(draft.form, levels, node.states.levels, draft.subject)
        return States.of_levels(levels), Combination(draft.form, tuple(node.name for node in nodes))

    def _parents(self, draft: Draft) -> list[Node]:
        parents = self._whole_nodes(draft)
        if len({parent.name for parent in parents}) < len(parents):
            raise draft.subject.error("names a parent twice", draft.fields["parents"])
        return parents

    def _dense_table(self, draft: Draft, states: States) -> Table:
        """A row for each combination of the parents' states, the last parent changing fastest."""
        subject, parents = draft.subject, self._parents(draft)
        names, sizes = tuple([each.name for each in parents]), tuple([len(each.states) for each in parents])
        written = draft.fields["probabilities"]
        is_plain = isinstance(written, ProbabilityRows) and not self.values.names_all
        if is_plain and written.array.shape == (math.prod(sizes), len(states)):
            return Table(names, DenseRows(written.array, sizes, subject.place), every_combination(sizes))
        written = subject.items(written, '"probabilities"')
        if len(written) != math.prod(sizes):
            raise subject.error(
                f"needs a row for each of its parents' {math.prod(sizes):,} combinations, but has {len(written):,}"
            )
        laws = (
            read_law(self.values, {"probabilities": row}, states, subject, f"{draft.name}.row{i}")
            for i, row in enumerate(written, 1)
        )
        return Table(names, rows_in_order(sizes, laws), every_combination(sizes))

    def _table(self, draft: Draft, states: States) -> Table:
        subject, parents = draft.subject, self._parents(draft)
        for parent in parents:
            if "any" in parent.states.names:
                raise subject.error(f': its parent "{parent.name}" has a state "any", which a table reserves')
        rows = []
        for index, written in enumerate(subject.items(draft.fields["table"], '"table"'), 1):
            row = Subject(f"{subject.title}, row {index},", place_of(written, subject))
            fields = subject.mapping(written, "a row")
            row.allow(fields, ("when", *LAWS))
            if sum(key in fields for key in LAWS) != 1:
                raise row.error(f"needs exactly one of {listed(LAWS)}")
            when = row.need(fields, "when")
            when = list(when) if is_list(when) else [when]
            if len(when) != len(parents):
                raise row.error(f'has {len(when)} states in "when" for {len(parents)} parents')
            row.title = row.title.removesuffix(",")
            match = tuple(
                None if state == "any" else self._states(parent, state, row)
                for parent, state in zip(parents, when, strict=True)
            )
            rows.append(Row(match, read_law(self.values, fields, states, row, f"{draft.name}.row{index}")))
        steps = first_match(rows, parents, subject)
        used = {row for branch in steps[-1] for row in branch}
        for index, unused in enumerate(rows):
            if index not in used and any(state is not None for state in unused.when):
                cause = f": row {index + 1} never counts, because earlier rows match all that it does"
                self.warnings.append(str(subject.error(cause, unused.law)))
        return Table(tuple(parent.name for parent in parents), tuple(rows), steps)

    def _diagram(self, draft: Draft) -> Connection:
        subject, given = draft.subject, iter(draft.inputs)
        vertices: dict[object, int] = {"in": 0, "out": 1}
        names = ["in", "out"]
        edges: dict[tuple[int, int], None] = {}
        for chain in draft.fields["diagram"]:
            if len(chain) < 2:
                raise subject.error(": a chain joins two blocks or more", chain)
            if "in" in chain[1:] or "out" in chain[:-1]:
                raise subject.error(': "in" can only start a chain, and "out" only end one', chain)
            path = []
            for block in chain:
                key = block if block in ("in", "out") else self.failure(next(given), draft)
                if key not in vertices:
                    vertices[key] = len(vertices)
                    names.append(key.node)
                path.append(vertices[key])
            edges.update(dict.fromkeys(pairwise(path)))
        ahead, behind = _reached(0, list(edges)), _reached(1, [(b, a) for a, b in edges])
        if 1 not in ahead:
            raise subject.error(': no chain of its diagram leads from "in" to "out"')
        if idle := [name for vertex, name in enumerate(names) if vertex not in ahead or vertex not in behind]:
            cause = f': no path from "in" to "out" passes {listed(idle)}. Chains run one way only'
            self.warnings.append(str(subject.error(cause)))
        inputs = tuple(key for key in vertices if isinstance(key, Event))
        return Connection("diagram", inputs, tuple(edges), self._optional(draft, "coverage"))

    def _network(self, draft: Draft) -> Connection:
        subject, network = draft.subject, draft.fields["network"]
        source, sink = (subject.name(subject.need(network, key), f"the {key}") for key in ("source", "sink"))
        if source == sink:
            raise subject.error(": the source and the sink are the same place", network)
        places = {source: 0, sink: 1}
        edges = []
        for link, written in network["links"].items():
            ends = [subject.name(end, "a link's end") for end in subject.items(written, f'link "{link}"')]
            if len(ends) != 2 or ends[0] == ends[1]:
                raise subject.error(f': link "{link}" must join two places, as in [s, u]', written)
            edges.append((places.setdefault(ends[0], len(places)), places.setdefault(ends[1], len(places))))
        if 1 not in _reached(0, edges + [(b, a) for a, b in edges]):
            raise subject.error(f': its links do not join "{source}" to "{sink}"', network)
        return Connection(
            "network", self._distinct(draft), tuple(edges), self._optional(draft, "coverage"), tuple(places)
        )


def _no_state(node: Node, written: object, subject: Subject, near: object) -> Exception:
    return subject.error(f': "{node.name}" has no state "{written}". It has {listed(node.states.names)}.', near)


def combined_levels(form: str, left: Sequence[Decimal], right: Sequence[Decimal], subject: Subject) -> list[Decimal]:
    """The levels, rising, that the sum, min or max of two inputs can take."""
    if not left:
        return sorted(right)
    levels: set[Decimal] = set()
    if form == "sum":
        for level in right:
            levels.update(other + level for other in left)
            limit_states(len(levels), subject)
    elif form == "min":
        levels = {level for level in (*left, *right) if level <= min(max(left), max(right))}
    else:
        levels = {level for level in (*left, *right) if level >= max(min(left), min(right))}
    limit_states(len(levels), subject)
    return sorted(levels)


def _reached(start: int, edges: Sequence[tuple[int, int]]) -> set[int]:
    following: dict[int, list[int]] = {}
    for a, b in edges:
        following.setdefault(a, []).append(b)
    reached, pending = {start}, [start]
    while pending:
        for vertex in following.get(pending.pop(), ()):
            if vertex not in reached:
                reached.add(vertex)
                pending.append(vertex)
    return reached
