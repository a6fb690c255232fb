"""Basic events and common-cause groups, and their flavors: copies for the paths on which their values differ."""

from collections.abc import Mapping
from typing import NamedTuple

from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formula, Formulas, gate
from bayrel._formats.openpsa.scopes import Definition
from bayrel._formats.openpsa.situations import Situation, Steps, Test, described
from bayrel._formats.xml_file import parts
from bayrel._model.document import Fields, Text, text_at

_MODELS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}


class _Source(NamedTuple):
    """A basic event or a group whose values rest on tests."""

    defined: Definition
    members: list[Text]
    tests: frozenset[Test]
    by_situation: dict[Situation, dict[str, Text]]
    by_values: dict[str, dict[str, Text]]


class BasicEvents:
    def __init__(self, formulas: Formulas, expressions: Expressions, steps: Steps, warnings: list[str]) -> None:
        self.groups = Fields()
        self.copies: dict[str, Text] = {}  # each flavor, and its basic event
        self._formulas, self._expressions, self._steps, self._warnings = formulas, expressions, steps, warnings
        self._sources: dict[str, _Source] = {}

    def read(self, defined: Definition) -> Fields:
        if not parts(defined.element):
            raise defined.scope.file.error(f'the basic event "{defined.name}" has no probability', defined.element)
        self._note_tests(defined, [defined.name])
        return self._values(defined, 1)[0]

    def add_group(self, group: Definition) -> None:
        """It defines its members, unless they are defined elsewhere too; its distribution then counts."""
        element, file, events = group.element, group.scope.file, self._formulas.events
        name = element.get("name")
        if element.get("model") not in _MODELS or element.find("distribution") is None:
            raise file.error(
                f'the group "{name}" needs a <distribution>, and a model among {", ".join(_MODELS)}', element
            )
        private = {"private": True, "public": False}.get(element.get("role"), group.scope.private)
        scope, members = group.scope._replace(private=private), []
        for member in element.iterfind("members/*"):
            if member.tag != "basic-event":
                raise file.unsupported(member)
            defined = events.own(file.attribute(member, "name"), scope)
            if defined is None:
                defined = events.add(member, "basic-event", scope)
            elif defined.kind != "basic-event":
                raise file.error(f'"{defined.name}" is a {defined.kind}, and a member must be a basic event', member)
            elif parts(defined.element):
                cause = f'"{defined.name}" takes the probability of its group "{name}", and not its own'
                self._warnings.append(f"{file.place(member)}: {cause}")
            members.append(text_at(defined.name, file.place(member)))
        law, factors = self._values(group, len(members))
        for member in members:
            self._formulas.nodes[events.all[member].name] = Fields(law)
        self.groups[group.name] = gate(group.name.place, members=members, **factors)
        self._note_tests(group, members)

    def tested_below(self, formula: Formula) -> list[str]:
        """The basic events under it whose values rest on tests."""
        return sorted(self._formulas.below(formula) & self._sources.keys()) if self._sources else []

    def flavor(self, event: str) -> Text:
        """The node that stands for a tested basic event in the current situation."""
        source = self._sources[event]
        holding = source.tests & self._expressions.situation
        if holding not in source.by_situation:
            self._steps.take(len(source.members), source.defined.name.place)
            law, factors = self._values(source.defined, len(source.members))
            key = repr((law, factors))
            if key not in source.by_values:
                source.by_values[key] = self._copied(source, law, factors, described(holding))
            source.by_situation[holding] = source.by_values[key]
        return source.by_situation[holding][event]

    def _copied(self, source: _Source, law: Fields, factors: Mapping[str, object], mark: str) -> dict[str, Text]:
        place = source.defined.name.place
        copies: dict[str, Text] = {}
        for member in source.members:
            copies[member] = self._formulas.add(f"{member} [{mark}]", Fields(law), place)
            self.copies[copies[member]] = member
        if factors:
            name = text_at(f"{source.defined.name} [{mark}]", place)
            self.groups[name] = gate(place, members=list(copies.values()), **factors)
        return copies

    def _note_tests(self, defined: Definition, members: list[Text]) -> None:
        if tests := self._expressions.tests(defined.element, defined.scope):
            own: dict[str, Text] = {member: member for member in members}
            source = _Source(defined, members, tests, {}, {repr(self._values(defined, len(members))): own})
            self._sources.update(dict.fromkeys(members, source))

    def _values(self, defined: Definition, size: int) -> tuple[Fields, Fields]:
        """Its law, and a group's factors."""
        name, kind, element, scope = defined
        expressions = self._expressions
        if kind == "basic-event":
            return expressions.law(expressions.only(element, scope), scope, name), Fields()
        distribution = expressions.only(element.find("distribution"), scope)
        law = expressions.law(distribution, scope, element.get("name"), plain=True)
        return law, _factors(defined, size, expressions)


def _factors(group: Definition, size: int, expressions: Expressions) -> Fields:
    _, _, element, scope = group
    file, name, model = scope.file, element.get("name"), _MODELS[element.get("model")]
    first = {"beta": size, "mgl": 2}.get(model, 1)
    factors: dict[int, str] = {}
    for factor in element.iter("factor"):
        written = factor.get("level", "").strip()
        level = (
            int(written)
            if written.isdecimal() and len(written) < 10 and model != "beta"
            else max(factors, default=first - 1) + 1
        )
        if level in factors or not first <= level <= size:
            raise file.error(f'the group "{name}" has {size} members, which leaves no place for this factor', factor)
        value = expressions.value(expressions.only(factor, scope), scope, f"{name}_{model}")
        factors[level] = value.text
    if not factors or len(factors) <= max(factors) - first:
        raise file.error(f'the group "{name}" needs a factor for each level from {first} up', element)
    texts = [factors.get(level, "0") for level in range(first, size + 1)]
    if model == "alpha":  # only their ratios count
        texts = [each if each == "0" else f"{each} / ({' + '.join(factors.values())})" for each in texts]
    shares = [text_at(each, file.place(element)) for each in texts]
    return gate(
        file.place(element),
        **{model: shares[0] if model == "beta" else shares},
        split="probability",
    )
