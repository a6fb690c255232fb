"""Write a model as Open-PSA. What that has no form for is written from its frozen tables, with equal probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import listed
from bayrel._formats.frozen import FROZEN_EXACTLY, Frozen
from bayrel._formats.identifiers import Identifiers
from bayrel._formats.losses import Loss, Losses, Writer
from bayrel._formats.networks.tables import Variable
from bayrel._formats.openpsa.reading import TIME_ATTRIBUTE, TOPS_ATTRIBUTE
from bayrel._formats.openpsa.writing_trees import FaultTrees, Literal, TreeWriter
from bayrel._formats.openpsa.writing_values import CannotSayError, ValueWriter, element, is_name, label_of
from bayrel._formats.xml_file import Element, as_bytes
from bayrel._inference.instants import is_due, schedules_of
from bayrel._inference.study import Study
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Expression, call, number
from bayrel._model.nodes import Component, Event, Gate, Group, Life, Node, NoisyOr, Parity, Share
from bayrel._model.states import BINARY
from bayrel._semantics.features import within
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.recovery import degrading, is_absorbing, without_history

_MOST_MERGED = 4096
_MOST_STEPS = 10_000  # of a vote that is written with `and` and `or`


def _as_openpsa(study: Study, time: float | None, losses: Losses) -> bytes:
    return _Writer(study, time, losses).content()


OPEN_PSA = Writer(
    "Open-PSA",
    _as_openpsa,
    holds=(
        *(key for key in FROZEN_EXACTLY if key not in ("table", "parents", "coverage", "noisy_or", "dependencies")),
        *("name", "label", "top", "time", "parameters", "parameters.distribution", "ordered", "failed_states", "life"),
        *("sequences.node", "sequences.factor", "event_trees", "frequencies", "end_states"),
        *within("event_trees", "frequency", "sequences", "headings", "initiator", "label"),
    ),
    in_part={
        **dict.fromkeys(
            (
                *("t", "modes", *within("life", "exponential", "weibull", "uniform")),
                *within("prior", "uniform", "beta", "normal", "lognormal", "gamma", "exponential", "weibull"),
            ),
            "for events of two states, outside tables and dynamic modules",
        ),
        **dict.fromkeys(
            ("repair", "repair.exponential", "test_interval", "first_test", "test_duration"), "at constant rates, alone"
        ),
        "repair.fixed": "if it is 0, after a test",
        "replace_every": "at a constant rate, with no other maintenance",
        **dict.fromkeys(("diagnostic_coverage", "test_coverage"), "if all failures wait for the next test"),
        "transitions": "between two states",
        **dict.fromkeys(("coverage", "noisy_or"), "unless an input can recover"),
        **dict.fromkeys(("table", "parents"), "unless it has chances and its parents age"),
        "dependencies": "unless a trigger or a dependent can recover",
        "sequences": "of one path each",
        "event_trees.force": "outside dynamic modules",
        "time_unit": "hours",
    },
)


class _Writer:
    def __init__(self, study: Study, time: float | None, losses: Losses) -> None:
        self._study, self._system, self._time, self._losses = study, study.system, time, losses
        system = self._system
        self._names, self._values = Identifiers(is_name, system.named), ValueWriter(system)
        self._used: set[str] = set()
        self._negating: set[str] = set()  # the frozen nodes whose gates read that an input works
        alone = {name for name in system.solved if name not in system.influences and not system.nodes[name].parents}
        self._tied = set(system.ancestry(system.solved - alone))
        self._tree: list[Element] = []
        self._data: list[Element] = []
        self._states: dict[str, Sequence[Literal]] = {}
        self._constants: dict[bool, Literal] = {}
        rest = FaultTrees(self._names, self._values, self._event, self._gate, self._basic, self._data)
        self._event_trees = TreeWriter(study, time, losses, rest)
        self._groups: dict[Group, list[str]] = {}
        for name, node in system.nodes.items():
            if isinstance(node.rule, Component) and node.rule.share and node.rule.share.size == 1:
                self._groups.setdefault(node.rule.share.group, []).append(name)
        self._groups = {group: members for group, members in self._groups.items() if self._holds(group, members)}

    def content(self) -> bytes:
        system, study = self._system, self._study
        own = {name: found for name, node in system.nodes.items() if (found := self._own_values(node)) is not None}
        frozen = Frozen(study, own, self._time, self._losses).variables if len(own) < len(system.nodes) else {}
        helpers = iter(frozen.values())
        for name, node in system.nodes.items():
            while name in frozen and name not in self._states:
                self._from_table(next(helpers))
            if name in own:
                self._node(node, own[name])
            if name in self._states:
                self._states[name] = self._event_trees.held(name, self._states[name])
        for group, members in self._groups.items():
            self._group(group, members)
        self._declare_losses(own)
        title = self._names.fresh(system.name or "Model")
        parts = [*self._event_trees.elements(), element("define-fault-tree", *self._tree, name=title)]
        for warning in (*self._names.warnings("names"), *self._values.names.warnings("parameters' names")):
            study.run.warn(warning)
        attributes = {} if self._time is None else {TIME_ATTRIBUTE: repr(self._time)}
        if not self._has_same_tops():
            attributes[TOPS_ATTRIBUTE] = " ".join(map(self._names.of, system.tops))
        if attributes:
            each = (element("attribute", name=key, value=value) for key, value in attributes.items())
            parts.insert(0, element("attributes", *each))
        return as_bytes(element("opsa-mef", *parts, element("model-data", *self._data, *self._values.defined.values())))

    def _declare_losses(self, own: Mapping[str, list[Element]]) -> None:
        system, losses = self._system, self._losses
        written = [name for name in system.nodes if name in self._states and name not in self._tied]
        losses.add(Loss.HISTORY, (name for name in written if self._is_redrawn(name)))
        tables = (name for name in without_history(system, written) if name not in own)
        losses.add(Loss.HISTORY, (name for name in tables if not system.is_timed(name)))
        # A life that is written as a formula in t says less only where something can work again.
        formulas = {name for name, values in own.items() if values and self._became_formula(name, values[0])}
        if formulas:
            recovering = system.ancestry((system.nodes.keys() - degrading(system)) | self._negating)
            losses.add(Loss.HISTORY, (name for name in recovering if name in formulas))
        losses.add(Loss.HISTORY, (name for name in without_history(system, self._negating) if name in own))
        if system.time_unit and system.ageing and not self._values.is_in_hours:
            losses.add(Loss.TIME_UNIT, [system.time_unit])
        schedules = schedules_of(self._study.values, own)
        if due := dict.fromkeys(name for name, each in schedules if name in own and is_due(each, self._time)):
            self._study.run.warn(
                f"a test of {listed(due, 4)} falls on the mission time. SCRAM takes the value just before it, "
                "and bayrel that just after"
            )

    def _is_redrawn(self, name: str) -> bool:
        """Whether its coverage or noise is drawn afresh at each failure of an input. A basic event is drawn once."""
        node = self._system.nodes[name]
        kind = kind_of(node)
        inputs = kind.inputs(node.rule) if kind.hidden_causes(node.rule) else ()
        return any(isinstance(each, Event) and not is_absorbing(self._system, each) for each in inputs)

    def _became_formula(self, name: str, value: Element) -> bool:
        """Whether it has a life that is not read back as one."""
        rule = self._system.components.get(name)
        if rule is None or not isinstance(rule.law, Life):
            return False
        return value.tag not in ("exponential", "Weibull", "GLM", "periodic-test")

    def _known(self, value: Expression) -> float | None:
        values = self._study.values
        return values.tape.known[values.expression(value)]

    def _has_same_tops(self) -> bool:
        """Unless told, a reader takes the sequences; or else the gates that no other uses; or else every event."""
        system = self._system
        if system.sequences:
            return {path.end.node for paths in system.sequences.values() for path in paths} == set(system.tops)
        if system.event_trees:
            return False
        gates = {each.get("name") for each in self._tree if each.tag == "define-gate"}
        tops = gates - self._used if gates else set(map(self._names.of, system.named))
        return tops == set(map(self._names.of, system.tops))

    def _holds(self, group: Group, members: list[str]) -> bool:
        """Whether it can be written as a group. The standard splits a probability, never a hazard."""
        rules = [self._system.components[name] for name in members]
        plain = not any(rule.maintenance or any(each.follows for each in rule.causes) for rule in rules)
        try:
            self._values.failure(group.total, BINARY, None)
            list(map(self._values.value, group.factors))
        except CannotSayError:
            return False
        splits = group.splits_probability or not isinstance(group.total, Life)
        return (
            plain
            and splits
            and self._system.dynamic.isdisjoint(members)
            and f"{group.name}[any]" not in self._system.nodes
        )

    def _own_values(self, node: Node) -> list[Element] | None:
        """The probabilities of the basic events that it brings, if the format can say them."""
        rule, values = node.rule, self._values
        if len(node.states) != 2 or node.name in self._tied:
            return None
        try:
            if isinstance(rule, Component) and rule.share and rule.share.group in self._groups:
                return []
            if isinstance(rule, Component):
                care = rule.maintenance
                own = self._share(rule, rule.share) if rule.share else values.failure(rule.law, node.states, care)
                return [own, *values.outage(care)]
            causes: Sequence[Expression] = ()
            if isinstance(rule, NoisyOr):
                causes = [*rule.strengths, *filter(None, [rule.leak])]
            elif isinstance(rule, Gate) and rule.coverage:
                causes = [call("-", number(1), rule.coverage)] * len(rule.inputs)
            return [*map(values.value, causes)] if isinstance(rule, Gate | NoisyOr | Parity) else None
        except CannotSayError:
            return None

    def _share(self, rule: Component, share: Share) -> Element:
        values, law, part = self._values, share.law, share.group.shares[share.size - 1]
        if self._known(part) == 1:
            return values.failure(law, BINARY, rule.maintenance)
        splits_hazard = isinstance(law, Life) and not share.group.splits_probability
        if splits_hazard and isinstance(law, Life) and (thinned := self._thinned(law.distribution, part)):
            return values.failure(replace(law, distribution=thinned), BINARY, rule.maintenance)
        if rule.maintenance:
            raise CannotSayError
        total = values.failure(law, BINARY, None)
        if not splits_hazard:
            return element("mul", values.value(part), total)
        spared = element("pow", element("sub", element("int", value=1), total), values.value(part))
        return element("sub", element("int", value=1), spared)

    def _thinned(self, life: Distribution, part: Expression) -> Distribution | None:
        """The life with that part of the hazard, where it is of the same family."""
        if life.family == "exponential":
            return replace(life, arguments=(call("*", part, *life.arguments),))
        if life.family == "weibull" and self._known(part):
            shape, scale = life.arguments
            return replace(life, arguments=(shape, call("/", scale, call("**", part, call("/", number(1), shape)))))
        return None

    def _event(self, event: Event) -> Literal:
        literals, others = self._states[event.node], self._system.nodes[event.node].states.others(event.states)
        if len(others) < len(event.states):
            return _negated(self._gate("or", [literals[state] for state in others]))
        return self._gate("or", [literals[state] for state in event.states])

    def _node(self, node: Node, values: list[Element]) -> None:
        rule, name = node.rule, self._names.of(node.name)
        if isinstance(rule, Component) and not values:
            failed: Literal = ("basic-event", name, False)
        elif isinstance(rule, Component) and not (rule.causes or values[1:]):
            failed = self._basic(name, values[0], node.label)
        elif isinstance(rule, Component):
            parts = zip(("alone", "under_test"), values, strict=False)
            own = [self._basic(self._names.fresh(f"{name}_{part}"), value) for part, value in parts]
            failed = self._gate("or", [*own, *(self._event(each.event) for each in rule.causes)], name, node.label)
        else:
            assert isinstance(rule, Gate | NoisyOr | Parity)
            inputs = [self._event(each) for each in rule.inputs]
            form, needs = ("atleast", rule.needs) if isinstance(rule, Gate) else ("or", 0)
            if isinstance(rule, Parity):
                form, inputs = (
                    "xor",
                    [reduce(lambda a, b: self._gate("xor", [a, b]), inputs[:-1]), inputs[-1]] if inputs[1:] else inputs,
                )
            if values:
                causes = [self._basic(self._names.fresh(f"{name}_cause{i}"), each) for i, each in enumerate(values, 1)]
                acts = [self._gate("and", pair) for pair in zip(inputs, causes, strict=False)] + causes[len(inputs) :]
                covered = [self._gate(form, inputs, needs=needs)] if isinstance(rule, Gate) else []
                form, inputs = "or", covered + acts
            failed = self._gate(form, inputs, name, node.label, needs)
        self._states[node.name] = [_negated(failed), failed][:: 1 if node.states.worst else -1]

    def _basic(self, name: str, value: Element, label: str | None = None) -> Literal:
        self._data.append(element("define-basic-event", *label_of(label), value, name=name))
        return "basic-event", name, False

    def _constant(self, value: bool) -> Literal:
        if value not in self._constants:
            self._constants[value] = "house-event", self._names.fresh("always" if value else "never"), False
            self._data.append(
                element(
                    "define-house-event", element("constant", value=str(value).lower()), name=self._constants[value][1]
                )
            )
        return self._constants[value]

    def _gate(
        self, form: str, inputs: Sequence[Literal], name: str = "", label: str | None = None, needs: int = 0
    ) -> Literal:
        """In the plain shapes that every tool takes: no gate of one input, and no vote of one or of all."""
        if form == "atleast" and (needs == 1 or needs >= len(inputs)):
            form = "or" if needs == 1 else "and"
        if form == "atleast" and any(tree.force for tree in self._system.event_trees.values()):
            if needs * (len(inputs) - needs + 1) <= _MOST_STEPS:
                form, inputs = "or", self._ways_to(needs, inputs)
            else:
                self._study.run.warn(
                    f"SCRAM cannot set house events over a vote, and one of {len(inputs):,} inputs remains"
                )
        inputs = list(dict.fromkeys(inputs) if form in ("and", "or") else inputs) or [self._constant(form == "and")]
        if len(inputs) == 1 and not name:
            return inputs[0]
        if len({each for _, each, _ in inputs}) < len(inputs):  # SCRAM refuses an event twice, even once negated
            inputs = [self._gate("or", [each], self._names.fresh(f"{each[1]}_again")) for each in inputs]
        self._used.update(each for _, each, _ in inputs)
        references = [
            element("not", element(tag, name=each)) if negated else element(tag, name=each)
            for tag, each, negated in inputs
        ]
        formula = (
            element(form, *references, **({"min": needs} if form == "atleast" else {})) if inputs[1:] else references[0]
        )
        name = name or self._names.fresh(f"part{len(self._tree)}")
        self._tree.append(element("define-gate", *label_of(label), formula, name=name))
        return "gate", name, False

    def _ways_to(self, needs: int, inputs: Sequence[Literal]) -> list[Literal]:
        """A vote is their union. SCRAM 0.16 stops at an `atleast` wherever a tree has set a house event."""
        counts: dict[int, Literal] = {}  # at least so many of the inputs so far
        for left, each in zip(range(len(inputs) - 1, -1, -1), inputs, strict=True):
            ways = {}
            for count in range(max(1, needs - left), min(needs, len(inputs) - left) + 1):
                ways[count] = [self._gate("and", [counts[count - 1], each]) if count > 1 else each]
                ways[count] += [counts[count]] if count in counts else []
            counts = {count: self._gate("or", own) for count, own in ways.items() if left}
        return ways[needs]

    def _from_table(self, variable: Variable) -> None:
        """Each row draws its state by basic events of its own, the last state first."""
        size, node = len(variable.states), self._system.nodes.get(variable.name)
        title = self._names.of(variable.name.replace("\0", "_"))
        ways: list[list[Literal]] = [[] for _ in range(size)]
        wanted = [*range(size)] if size != 2 else [node.states.worst if node else 1]
        for combination, chances in _rows(variable.table).items():
            pairs = zip(variable.parents, combination, strict=True)
            holds = [self._states[parent][state] for parent, state in pairs if state is not None]
            if any(negated for _, _, negated in holds) and chances[wanted].any():
                self._negating.add(variable.name.partition("\0")[0])
            *drawn, last = sorted(np.flatnonzero(chances).tolist(), key=lambda state: chances[state])
            for i, state in enumerate([*drawn, last]):
                share = element("float", value=repr(float(chances[state] / chances[[*drawn[i:], last]].sum())))
                event = (
                    []
                    if state == last
                    else [self._basic(self._names.fresh(f"{title}_{variable.states[state]}_draw"), share)]
                )
                ways[state] += [self._gate("and", holds + event)] if state in wanted else []
                holds = [*holds, *map(_negated, event)]
        # The node's name goes to its failure.
        failed = (node.states.failed or (node.states.worst,)) if node else ()
        label, found = node.label if node else None, {}
        for state in wanted:
            name = title if (state,) == failed else self._names.fresh(f"{title}_{variable.states[state]}")
            found[state] = self._gate("or", ways[state], name, label)
        if len(failed) > 1:
            self._gate("or", [found[state] for state in failed], title, label)
        self._states[variable.name] = [found.get(state) or _negated(found[1 - state]) for state in range(size)]

    def _group(self, group: Group, members: list[str]) -> None:
        size = len(members)
        model, first, factors = {
            "beta": ("beta-factor", size, group.factors),
            "mgl": ("MGL", 2, group.factors),
            "alpha": ("alpha-factor", 1, group.factors),
        }.get(group.model, ("phi-factor", 1, group.factors))
        if group.model == "staggered":  # the letters that give the same shares
            tails = [reduce(lambda a, b: call("+", a, b), group.factors[k:]) for k in range(size)]
            model, first, factors = (
                "MGL",
                2,
                tuple(call("/", b, call("max", a, number(1e-300))) for a, b in pairwise(tails)),
            )
        parts = (
            element("members", *(element("basic-event", name=self._names.of(each)) for each in members)),
            element("distribution", self._values.failure(group.total, BINARY, None)),
            element(
                "factors",
                *(element("factor", self._values.value(each), level=k) for k, each in enumerate(factors, first)),
            ),
        )
        self._tree.append(element("define-CCF-group", *parts, name=self._names.fresh(group.name), model=model))


def _rows(table: Floats) -> dict[tuple[int | None, ...], Floats]:
    """By the parents' states. A certain row drops the parents that it does not need, which leaves a prime implicant.
    So a coherent structure is written with no negation."""
    rows = {}
    for combination in np.ndindex(table.shape[:-1]):
        chances = table[combination]
        index: list[int | slice] = [*combination]
        if np.count_nonzero(chances) == 1 and table.size <= _MOST_MERGED:
            for axis, state in enumerate(combination):
                index[axis] = slice(None)
                if not (table[tuple(index)] == chances).all():
                    index[axis] = state
        rows[tuple(None if isinstance(each, slice) else each for each in index)] = chances
    return rows


def _negated(literal: Literal) -> Literal:
    return literal[0], literal[1], not literal[2]
