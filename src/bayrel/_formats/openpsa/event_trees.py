"""The definitions of the event-tree layer, and where their paths start."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayrel._formats.openpsa.scopes import Definition, Names, Scope
from bayrel._formats.openpsa.situations import TEST_TAGS, Situation, Test, read_test
from bayrel._formats.xml_file import Element, parts
from bayrel._model.document import Text


class Start(NamedTuple):
    name: str
    tree: Definition
    initiator: Definition | None = None
    situation: Situation = frozenset()


class EventTrees:
    def __init__(self) -> None:
        self.trees, self.rules, self.initiators = Names("event tree"), Names("rule"), Names("initiating event")
        self._sequences, self._branches = Names("sequence"), Names("branch")
        self.consequences = Names("consequence")

    def add_tree(self, element: Element, scope: Scope) -> None:
        inner = scope._replace(path=(self.trees.add(element, "event tree", scope).name,))
        for part in parts(element):
            if part.tag in ("define-sequence", "define-branch"):
                names = self._sequences if part.tag == "define-sequence" else self._branches
                names.add(part, part.tag.removeprefix("define-"), inner._replace(private=True))
            elif part.tag not in ("define-functional-event", "initial-state"):
                raise scope.file.unsupported(part)

    def find(self, reference: Element, scope: Scope) -> Definition:
        """The sequence, branch, rule or tree that it names."""
        name = scope.file.attribute(reference, "name")
        if reference.tag != "sequence":
            return {"branch": self._branches, "rule": self.rules}.get(reference.tag, self.trees).find(name, scope)
        defined = self._sequences.all
        others = (each for each in defined.values() if each.element.get("name") == name)  # another tree's may serve
        return defined.get(".".join((*scope.path, name))) or next(others, None) or self._sequences.find(name, scope)

    def consequence(self, start: Start, sequence: str) -> Text | None:
        """The name of the group that holds this sequence's consequence, or else of that consequence."""
        defined = self.consequences.all.values()
        for name, kind, element, _ in defined:
            named = {part.tag: part.get("name") for part in parts(element)}
            is_own = named.get("sequence") == sequence and named.get("initiating-event", start.name) == start.name
            if kind == "consequence" and is_own:
                holders = (
                    each for each in defined if name in (part.get("name") for part in each.element.iter("consequence"))
                )
                return next((each.name for each in holders), name)
        return None

    def may_collect_expression(self, instructions: Sequence[tuple[Element, Scope]]) -> bool:
        """Whether one stands in them, or in anything that they lead to."""
        pending, seen = list(instructions), set()
        while pending:
            element, scope = pending.pop()
            for part in element.iter("collect-expression", "sequence", "branch", "rule", "event-tree"):
                if part.tag == "collect-expression":
                    return True
                target = self.find(part, scope)
                if target.element not in seen:
                    seen.add(target.element)
                    inner = target.scope._replace(path=(target.name,)) if part.tag == "event-tree" else target.scope
                    pending.append((target.element, inner))
        return False

    def starts(self) -> Iterator[Start]:
        """Each initiator that has a tree, and each tree that nothing else starts."""
        started = {
            link.get("name")
            for names in (self.trees, self.rules)
            for each in names.all.values()
            for link in each.element.iter("event-tree")
        }
        groups: dict[str, list[Definition]] = {}
        for group in self.initiators.all.values():
            for member in group.element.iter("initiating-event", "initiating-event-group"):
                groups.setdefault(member.get("name"), []).append(group)
        for name, initiator in self.initiators.all.items():
            if initiator.kind != "initiating-event":
                continue
            owners = [initiator]  # and its groups, the nearest first
            for owner in owners:
                owners += [group for group in groups.get(owner.name, ()) if group not in owners]
            if linked := [owner for owner in owners if owner.element.get("event-tree")]:
                scope = linked[0].scope
                tree = self.trees.find(scope.file.attribute(linked[0].element, "event-tree"), scope)
                started.add(tree.name)
                yield Start(name, tree, initiator, frozenset(Test(owner.name) for owner in owners))
        yield from (Start(name, tree) for name, tree in self.trees.all.items() if name not in started)

    def tests(self, definitions: Sequence[Definition], warnings: list[str]) -> frozenset[Test]:
        """All that the model makes. One that can never hold is likely to be misspelt."""
        made = {
            read_test(test, each.scope): each.scope.file.place(test)
            for each in definitions
            for test in each.scope.file.within(each.element, *TEST_TAGS)
        }
        possible = {Test(name) for name in self.initiators.all}
        for _, _, element, scope in self.trees.all.values():
            possible.update(way_of(way, scope) for way in element.iterfind(".//fork/path"))
        for test, place in made.items():
            if test not in possible:
                missing = "no fork has that path" if test.state else "no such initiating event is defined"
                warnings.append(f'{place}: the test of "{test}" never holds, since {missing}')
        return frozenset(made)


def attribute_of(defined: Definition, name: str) -> Text | None:
    own = (each for each in defined.element.iterfind("attributes/attribute") if each.get("name") == name)
    return next((defined.scope.file.attribute(each, "value") for each in own), None)


def way_of(way: Element, scope: Scope) -> Test:
    """What holds on one path of a fork."""
    return Test(scope.file.attribute(way.getparent(), "functional-event"), scope.file.attribute(way, "state"))
