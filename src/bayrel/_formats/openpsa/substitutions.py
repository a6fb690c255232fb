"""Delete terms, recovery rules and exchange events.

One with no source is a constraint on each top event and sequence: its hypothesis implies its target. One with a source
rewrites minimal cut sets, so a top event that it bears on becomes the union of its rewritten sets.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bayrel._errors import InputError, listed
from bayrel._formats.openpsa.basic_events import BasicEvents
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formula, Formulas, gate
from bayrel._formats.openpsa.scopes import Definition, Names
from bayrel._formats.xml_file import parts
from bayrel._model.document import Fields, Text


class _Rule(NamedTuple):
    name: Text
    hypothesis: Formula
    events: set[str]  # of the hypothesis
    source: frozenset[str]
    target: Text | bool


class Substitutions:
    def __init__(self, defined: Names, formulas: Formulas, basic_events: BasicEvents, warnings: list[str]) -> None:
        self._formulas, self._warnings = formulas, warnings
        rules, copied = [self._read(each) for each in defined.all.values()], set(basic_events.copies.values())
        for rule in rules:
            if varying := sorted(map(str, copied & {*rule.events, *rule.source, rule.target})):
                cause = f'"{rule.name}" names "{varying[0]}", to which tests of events give several probabilities'
                raise InputError(f"{cause}. Give each a basic event of its own", rule.name.place)
        self._rewriting = [each for each in rules if each.source]
        _check_order(self._rewriting, {name for group in basic_events.groups.values() for name in group["members"]})
        self._constraints = [self._constraint(each) for each in rules if not each.source and each.target is not True]
        self._place = rules[0].name.place
        if self._constraints:
            warnings.append(
                f"{self._place}: each top event and sequence holds only where {listed(self._constraints, 4)} "
                "are obeyed, as in SCRAM. What they rule out is left out of the probability, which is not rescaled"
            )

    def _read(self, defined: Definition) -> _Rule:
        name, _, element, scope = defined
        file, formulas, own = scope.file, self._formulas, {each.tag: each for each in parts(element)}
        if len(own) < len(parts(element)) or own.keys() - {"source"} != {"hypothesis", "target"}:
            raise file.error(f'"{name}" needs one <hypothesis> and one <target>, and may have a <source>', element)
        hypothesis = formulas.read(Expressions.only(own["hypothesis"], scope), scope)
        target, source = Expressions.only(own["target"], scope), parts(own["source"]) if "source" in own else []

        def event(reference: Any) -> Text:
            if reference.tag not in ("basic-event", "event"):
                raise file.unsupported(reference, ": a basic event is needed here")
            return formulas.events.find(file.attribute(reference, "name"), scope, "basic-event").name

        events = formulas.below(hypothesis)
        for other in filter(None, map(formulas.events.all.get, sorted(events))):
            if other.kind != "basic-event":
                cause = f'the hypothesis of "{name}" names the {other.kind} "{other.name}", and not basic events'
                raise file.error(cause, element)
        result = formulas.truth(target, scope) if target.tag in ("constant", "bool") else event(target)
        return _Rule(name, hypothesis, events, frozenset(map(event, source)), result)

    def _constraint(self, rule: _Rule) -> Text:
        unmet = gate(rule.name.place, **{"not": rule.hypothesis})
        obeyed = gate(rule.name.place, **{"or": [unmet, rule.target]}) if rule.target else unmet
        return self._formulas.add(rule.name, obeyed, rule.name.place)

    def apply(self, names: Sequence[Text]) -> None:
        """To these nodes, which no other may use."""
        nodes, rewritten = self._formulas.nodes, list[Text]()
        for name in names:
            own = Fields({key: value for key, value in nodes[name].items() if key != "label"})
            label = {key: value for key, value in nodes[name].items() if key == "label"}
            if "failure" in own:  # the factors of a path that collects no formula
                own = gate(name.place, **{"and": [self._formulas.add(f"{name} factor", own, name.place)]})
            if self._constraints:
                nodes[name] = gate(name.place, **{"and": [*_conjuncts(own), *self._constraints]}, **label)
            if self._rewriting and (inputs := self._rewritten(name, own)):
                nodes[name] = gate(name.place, **{"and": [*inputs, *self._constraints]}, **label)
                rewritten.append(name)
        if rewritten:
            self._warnings.append(
                f"{self._rewriting[0].name.place}: substitutions with a source rewrote the minimal cut sets of "
                f"{listed(rewritten, 4)}. The probability is the exact one of their union, where SCRAM approximates"
            )

    def _rewritten(self, name: Text, own: Fields) -> list[Formula] | None:
        """The union of its cut sets, with its success branches. None if no rule applies to any of them."""
        from bayrel._formats.openpsa.cut_sets import CutSets

        formulas, below = self._formulas, self._formulas.below(name)
        if not (rules := [rule for rule in self._rewriting if not below.isdisjoint(rule.events)]):
            return None
        if phases := sorted(each for each in below if each not in formulas.nodes):
            cause = f'"{rules[0].name}" rewrites the cut sets of "{name}", which differ from phase to phase'
            raise InputError(f"{cause} ({listed(phases, 3)}). Write it with no <source>", rules[0].name.place)
        sets = CutSets(name, below, formulas, {event for rule in rules for event in (*rule.events, *rule.source)})
        applied = {held: [rule for rule in rules if self._holds(rule.hypothesis, held)] for held in sets.patterns}
        if not any(applied.values()):
            return None
        union = sets.union({held: _substituted(held, own_rules) for held, own_rules in applied.items()})
        successes = [each for each in _conjuncts(own) if isinstance(each, Fields) and "not" in each]
        if any(self._negates(each) for each in _conjuncts(own) if each not in successes):
            self._warnings.append(f'{name.place}: the cut sets of "{name}" leave out its negated events')
        return [union, *successes]

    def _negates(self, formula: Formula) -> bool:
        pending: list[Any] = [formula, *(self._formulas.nodes[each] for each in self._formulas.below(formula))]
        for each in pending:  # grows
            if isinstance(each, Fields) and each.keys() & {"not", "xor"}:
                return True
            if isinstance(each, Fields):
                pending += (part for key in ("and", "or", "of") for part in each.get(key, ()))
        return False

    def _holds(self, formula: Any, held: frozenset[str]) -> bool:
        """While just these events happen."""
        if isinstance(formula, str):
            own = self._formulas.nodes[formula]
            return formula in held if own.keys() & {"failure", "life"} else self._holds(own, held)
        if "house" in formula:
            return bool(formula["house"])
        key = next(key for key in ("and", "or", "xor", "of", "not") if key in formula)
        inputs = formula[key] if isinstance(formula[key], list) else [formula[key]]
        count = sum(self._holds(each, held) for each in inputs)
        if key in ("xor", "not"):
            return count % 2 == (key == "xor")
        return bool(count >= {"and": len(inputs), "or": 1, "of": formula.get("atleast")}[key])


def _conjuncts(formula: Formula) -> Iterator[Formula]:
    if isinstance(formula, Fields) and formula.keys() == {"and"}:
        yield from (part for each in formula["and"] for part in _conjuncts(each))
    else:
        yield formula


def _substituted(held: frozenset[str], rules: Sequence[_Rule]) -> frozenset[str] | None:
    """None if the set is deleted."""
    if any(rule.target is False for rule in rules):
        return None
    kept = held.difference(*(rule.source for rule in rules))
    return kept.union(rule.target for rule in rules if isinstance(rule.target, str))


def _check_order(rules: Sequence[_Rule], grouped: set[str]) -> None:
    """The standard gives them no order, so none may change whether another applies."""
    readers: dict[str, list[_Rule]] = {}
    for rule in rules:
        for event in rule.events:
            readers.setdefault(event, []).append(rule)
    sources = {event: rule for rule in rules for event in rule.source}
    for rule in rules:
        targets = {rule.target} if isinstance(rule.target, str) else set()
        if members := sorted(grouped & {*rule.events, *rule.source, *targets}):
            cause = f'"{rule.name}" has a source, so "{members[0]}" cannot be in a common-cause group'
            raise InputError(cause, rule.name.place)
        for event in sorted(rule.source | targets):
            others = [*readers.get(event, ()), *([sources[event]] if event in targets and event in sources else ())]
            if other := next((each for each in others if each is not rule), None):
                cause = (
                    f'"{rule.name}" adds or removes "{event}", which "{other.name}" names, so their order would matter'
                )
                raise InputError(cause, rule.name.place)
