"""Read Open-PSA files as one model document."""

import os
from collections.abc import Sequence
from pathlib import Path

from bayrel import _limits
from bayrel._errors import InputError, LimitError
from bayrel._formats.openpsa.event_trees import EventTrees
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formulas, gate
from bayrel._formats.openpsa.scopes import Names, Scope
from bayrel._formats.xml_file import Element, XmlFile, parts
from bayrel._model.document import Fields, Numeral, text_at

_INCLUDES = {"include": "file", "{http://www.w3.org/2001/XInclude}include": "href"}
_MODELS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}
TIME_ATTRIBUTE = "mission-time"


def read_openpsa(paths: Sequence[Path], warnings: list[str]) -> Fields:
    reader = _Reader(warnings)
    for path in paths:
        reader.add_file(path, 0)
    return reader.document()


class _Reader:
    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._events, self._parameters, self._groups = Names("event"), Names("parameter"), Names("common-cause group")
        self._trees, self._head = EventTrees(), Fields()
        self._files: set[str] = set()
        self._fault_trees: list[str] = []

    def add_file(self, path: Path, depth: int) -> None:
        """One that is named again is read once."""
        if os.path.realpath(path) not in self._files:
            self._files.add(os.path.realpath(path))
            file = XmlFile(path, "opsa-mef", "an Open-PSA file", self._warnings)
            self._head.setdefault("name", file.root.get("name"))
            for time in file.root.iterfind(f"attributes/attribute[@name='{TIME_ATTRIBUTE}']"):
                self._head.setdefault("time", text_at(file.attribute(time, "value"), file.place(time), Numeral))
            self._gather(file.root, Scope(file), depth)

    def _gather(self, container: Element, scope: Scope, depth: int) -> None:
        file = scope.file
        for part in parts(container):
            kind = part.tag.removeprefix("define-")
            if part.tag in ("define-gate", "define-basic-event", "define-house-event"):
                self._events.add(part, kind, scope)
            elif part.tag == "define-parameter":
                self._parameters.add(part, kind, scope)
            elif part.tag in ("define-fault-tree", "define-component"):
                name, role = file.attribute(part, "name"), part.get("role")
                self._fault_trees += [name] * (kind == "fault-tree")
                self._gather(
                    part, Scope(file, (*scope.path, name), role == "private" or (scope.private and not role)), depth
                )
            elif part.tag == "model-data":
                self._gather(part, scope, depth)
            elif part.tag == "define-CCF-group":
                self._groups.add(part, kind, scope)
            elif part.tag == "define-event-tree":
                self._trees.add_tree(part, scope)
            elif part.tag in ("define-rule", "define-initiating-event", "define-initiating-event-group"):
                (self._trees.rules if kind == "rule" else self._trees.initiators).add(part, kind, scope)
            elif part.tag in _INCLUDES and container is file.root:
                self._include(part, file, depth)
            else:
                raise file.unsupported(part, ": external libraries are never loaded" * kind.startswith("extern"))

    def _include(self, element: Element, file: XmlFile, depth: int) -> None:
        name = file.attribute(element, _INCLUDES[element.tag])
        if depth > _limits.NESTING:
            raise LimitError(f"files include each other more than {_limits.NESTING} deep", name.place)
        if "://" in name or Path(name).is_absolute() or not (file.path.parent / name).is_file():
            raise InputError(f'the included "{name}" must be a file, named by its path from this one', name.place)
        self.add_file(file.path.parent / name, depth + 1)

    def document(self) -> Fields:
        expressions, formulas = Expressions(self._parameters, self._warnings), Formulas(self._events)
        groups = Fields(
            {
                name: self._group(element, scope, expressions, formulas)
                for name, _, element, scope in self._groups.all.values()
            }
        )
        for name, kind, element, scope in self._events.all.values():
            if name in formulas.nodes:
                continue
            if kind == "house-event":
                fields = Fields(house=bool(parts(element)) and formulas.truth(expressions.only(element, scope), scope))
            elif kind == "basic-event":
                if not parts(element):
                    raise scope.file.error(f'the basic event "{name}" has no probability', element)
                fields = expressions.law(expressions.only(element, scope), scope, name)
            else:
                formula = formulas.read(expressions.only(element, scope), scope)
                fields = formula if isinstance(formula, Fields) else gate(name.place, **{"or": [formula]})
            if element[:1] and element[0].tag == "label" and (label := " ".join((element[0].text or "").split())):
                fields["label"] = label
            formulas.nodes[name] = fields
        sequences = self._trees.sequences(formulas, expressions)
        # Basic events that no gate uses are common in a shared database, and are not top events.
        tops = [name for name, each in self._events.all.items() if each.kind == "gate" and name not in formulas.used]
        titles = [*self._trees.trees.all] or self._fault_trees
        return Fields(
            name=self._head["name"] or (titles[0] if len(titles) == 1 else None),
            time=self._head.get("time"),
            top=None if sequences else tops or None,
            parameters=expressions.parameters,
            nodes=formulas.nodes,
            common_causes=groups,
            sequences=sequences,
        )

    def _group(self, element: Element, scope: Scope, expressions: Expressions, formulas: Formulas) -> Fields:
        """It defines its members, unless they are defined elsewhere too; its distribution then counts."""
        file, name = scope.file, element.get("name")
        scope = scope._replace(private={"private": True, "public": False}.get(element.get("role"), scope.private))
        model, distribution = _MODELS.get(element.get("model")), element.find("distribution")
        if model is None or distribution is None:
            raise file.error(
                f'the group "{name}" needs a <distribution>, and a model among {", ".join(_MODELS)}', element
            )
        law, members = expressions.law(expressions.only(distribution, scope), scope, name, plain=True), []
        for member in element.iterfind("members/basic-event"):
            defined = self._events.own(file.attribute(member, "name"), scope)
            if defined is None:
                defined = self._events.add(member, "basic-event", scope)
            elif defined.kind != "basic-event":
                raise file.error(f'"{defined.name}" is a {defined.kind}, and a member must be a basic event', member)
            elif parts(defined.element):
                cause = f'"{defined.name}" takes the probability of its group "{name}", and not its own'
                self._warnings.append(f"{file.place(member)}: {cause}")
            formulas.nodes[defined.name] = Fields(law)
            members.append(text_at(defined.name, file.place(member)))
        first = {"beta": len(members), "mgl": 2}.get(model, 1)
        factors: dict[int, str] = {}
        for factor in element.iter("factor"):
            written = factor.get("level", "").strip()
            level = (
                int(written)
                if written.isdecimal() and len(written) < 10 and model != "beta"
                else max(factors, default=first - 1) + 1
            )
            if level in factors or not first <= level <= len(members):
                raise file.error(
                    f'the group "{name}" has {len(members)} members, which leaves no place for this factor', factor
                )
            factors[level] = expressions.value(expressions.only(factor, scope), scope, f"{name}_{model}").text
        if not factors or len(factors) <= max(factors) - first:
            raise file.error(f'the group "{name}" needs a factor for each level from {first} up', element)
        texts = [factors.get(level, "0") for level in range(first, len(members) + 1)]
        if model == "alpha":  # only their ratios count
            texts = [each if each == "0" else f"{each} / ({' + '.join(factors.values())})" for each in texts]
        shares = [text_at(each, file.place(element)) for each in texts]
        return gate(
            file.place(element),
            members=members,
            **{model: shares[0] if model == "beta" else shares},
            split="probability",
        )
