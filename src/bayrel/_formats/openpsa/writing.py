"""Write a model as Open-PSA. What that has no form for is written from its frozen tables, with equal probabilities."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from bayrel._errors import listed
from bayrel._formats.frozen import Frozen
from bayrel._formats.identifiers import Identifiers
from bayrel._formats.networks.tables import Variable
from bayrel._formats.openpsa.reading import TIME_ATTRIBUTE
from bayrel._formats.openpsa.writing_values import NAME, CannotSayError, ValueWriter, element
from bayrel._formats.xml_file import Element, as_bytes, printable
from bayrel._inference.study import Study
from bayrel._model.expressions import Expression, call, number
from bayrel._model.nodes import Component, Event, Gate, Group, Life, Node, NoisyOr, Parity
from bayrel._model.states import BINARY

Literal = tuple[str, str, bool]  # the tag of a reference, a name, and whether it is negated


def as_openpsa(study: Study, time: float | None) -> bytes:
    return _Writer(study, time).content()


class _Writer:
    def __init__(self, study: Study, time: float | None) -> None:
        self._study, self._system, self._time = study, study.system, time
        system = self._system
        self._names, self._values = Identifiers(NAME, system.named), ValueWriter(system)
        alone = {name for name in system.solved if name not in system.influences and not system.nodes[name].parents}
        self._tied = set(system.ancestry(system.solved - alone))
        self._tree: list[Element] = []
        self._data: list[Element] = []
        self._states: dict[str, Sequence[Literal]] = {}
        self._constants: dict[bool, Literal] = {}
        self._groups: dict[Group, list[str]] = {}
        for name, node in system.nodes.items():
            if isinstance(node.rule, Component) and node.rule.share and node.rule.share.size == 1:
                self._groups.setdefault(node.rule.share.group, []).append(name)
        self._groups = {group: members for group, members in self._groups.items() if self._holds(group, members)}

    def content(self) -> bytes:
        system, study = self._system, self._study
        own = {name: found for name, node in system.nodes.items() if (found := self._own_values(node)) is not None}
        frozen = Frozen(study, own, self._time).variables if len(own) < len(system.nodes) else {}
        helpers = iter(frozen.values())
        for name, node in system.nodes.items():
            while name in frozen and name not in self._states:
                self._from_table(next(helpers))
            if name in own:
                self._node(node, own[name])
        for group, members in self._groups.items():
            self._group(group, members)
        for warning in self._names.warnings("names"):
            study.run.warn(warning)
        if renamed := [name for name in system.named if system.nodes[name].states != BINARY and name in self._states]:
            study.run.warn(f"the format has only events: for {listed(renamed)}, the name stands for the worst state")
        if any(each.find("periodic-test") is not None for each in self._data):
            study.run.warn(
                "at the very instant of a test, SCRAM takes the value just before, and bayrel that just after"
            )
        head = (
            []
            if self._time is None
            else [element("attributes", element("attribute", name=TIME_ATTRIBUTE, value=repr(self._time)))]
        )
        title = self._names.fresh(system.name or "Model")
        parts = [*head, *self._event_tree(), element("define-fault-tree", *self._tree, name=title)]
        return as_bytes(element("opsa-mef", *parts, element("model-data", *self._data, *self._values.defined.values())))

    def _holds(self, group: Group, members: list[str]) -> bool:
        """Whether it can be written as a group. The standard splits a probability, never a hazard."""
        rules = [self._system.nodes[name].rule for name in members]
        plain = all(isinstance(rule, Component) and not any(each.follows for each in rule.causes) for rule in rules)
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
            if isinstance(rule, Component) and rule.share:
                return [] if rule.share.group in self._groups else [self._share(rule.share.group, rule.share.size)]
            if isinstance(rule, Component):
                return [values.failure(rule.law, node.states, rule.maintenance)]
            causes: Sequence[Expression] = ()
            if isinstance(rule, NoisyOr):
                causes = [*rule.strengths, *filter(None, [rule.leak])]
            elif isinstance(rule, Gate) and rule.coverage:
                causes = [call("-", number(1), rule.coverage)] * len(rule.inputs)
            return [*map(values.value, causes)] if isinstance(rule, Gate | NoisyOr | Parity) else None
        except CannotSayError:
            return None

    def _share(self, group: Group, size: int) -> Element:
        total, share = self._values.failure(group.total, BINARY, None), self._values.value(group.shares[size - 1])
        if group.splits_probability or not isinstance(group.total, Life):
            return element("mul", share, total)
        if total.tag == "exponential":
            rate, time = total
            return element("exponential", element("mul", share, rate), time)
        return element(
            "sub", element("int", value=1), element("pow", element("sub", element("int", value=1), total), share)
        )

    def _event(self, event: Event) -> Literal:
        literals, others = self._states[event.node], self._system.nodes[event.node].states.others(event.states)
        if len(others) < len(event.states):
            return _negated(self._gate("or", [literals[state] for state in others]))
        return self._gate("or", [literals[state] for state in event.states])

    def _node(self, node: Node, values: list[Element]) -> None:
        rule, name = node.rule, self._names.of(node.name)
        if isinstance(rule, Component) and not values:
            failed: Literal = ("basic-event", name, False)
        elif isinstance(rule, Component):
            own = self._basic(
                self._names.fresh(f"{name}_alone") if rule.causes else name,
                values[0],
                None if rule.causes else node.label,
            )
            failed = (
                self._gate("or", [own, *(self._event(each.event) for each in rule.causes)], name, node.label)
                if rule.causes
                else own
            )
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
                form, inputs = "or", [self._gate(form, inputs, needs=needs)] * isinstance(rule, Gate) + acts
            failed = self._gate(form, inputs, name, node.label, needs)
        self._states[node.name] = [_negated(failed), failed][:: 1 if node.states.worst else -1]

    def _basic(self, name: str, value: Element, label: str | None = None) -> Literal:
        self._data.append(element("define-basic-event", *_label(label), value, name=name))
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
        inputs = list(dict.fromkeys(inputs) if form in ("and", "or") else inputs) or [self._constant(form == "and")]
        if len(inputs) == 1 and not name:
            return inputs[0]
        references = [
            element("not", element(tag, name=each)) if negated else element(tag, name=each)
            for tag, each, negated in inputs
        ]
        formula = (
            element(form, *references, **({"min": needs} if form == "atleast" else {})) if inputs[1:] else references[0]
        )
        name = name or self._names.fresh(f"part{len(self._tree)}")
        self._tree.append(element("define-gate", *_label(label), formula, name=name))
        return "gate", name, False

    def _from_table(self, variable: Variable) -> None:
        """Each row draws its state by basic events of its own, the last state first."""
        size, node = len(variable.states), self._system.nodes.get(variable.name)
        title = self._names.of(variable.name.replace("\0", "_"))
        ways: list[list[Literal]] = [[] for _ in range(size)]
        wanted = range(size) if size != 2 else [node.states.worst if node else 1]
        for combination in np.ndindex(variable.table.shape[:-1]):
            chances = variable.table[combination]
            holds = [self._states[parent][state] for parent, state in zip(variable.parents, combination, strict=True)]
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
        found = {
            s: self._gate(
                "or",
                ways[s],
                title if node and s == node.states.worst else self._names.fresh(f"{title}_{variable.states[s]}"),
                node.label if node else None,
            )
            for s in wanted
        }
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

    def _event_tree(self) -> list[Element]:
        """One fork, with a path to each sequence."""
        system, titles = self._system, Identifiers(NAME)
        terms = [
            (titles.fresh(name if len(paths) == 1 else path.end.node), path)
            for name, paths in system.sequences.items()
            for path in paths
        ]
        if not terms:
            return []
        self._study.run.warn(
            "the event tree was written flat, with one path to each sequence"
            + "; one with factors became a sequence for each path" * (len(terms) > len(system.sequences))
        )
        paths = []
        for title, path in terms:
            tag, name, _ = self._gate("or", [self._event(path.end)], self._names.fresh(f"{title}_path"))
            paths.append(
                element(
                    "path",
                    element("collect-formula", element(tag, name=name)),
                    *([element("collect-expression", self._values.value(path.factor))] if path.factor else []),
                    element("sequence", name=title),
                    state=title,
                )
            )
        parts = [
            element("define-functional-event", name="outcome"),
            *(element("define-sequence", name=title) for title, _ in terms),
        ]
        parts.append(element("initial-state", element("fork", *paths, functional_event="outcome")))
        return [
            element("define-initiating-event", name="initiator", event_tree="sequences"),
            element("define-event-tree", *parts, name="sequences"),
        ]


def _negated(literal: Literal) -> Literal:
    return literal[0], literal[1], not literal[2]


def _label(text: str | None) -> list[Element]:
    if not text:
        return []
    made = element("label")
    made.text = printable(text)
    return [made]
