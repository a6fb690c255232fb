"""Read Open-PSA files as one model document."""

import os
from collections.abc import Sequence
from pathlib import Path

from bayrel import _limits
from bayrel._errors import LimitError, listed
from bayrel._formats.openpsa.alignments import align
from bayrel._formats.openpsa.basic_events import BasicEvents
from bayrel._formats.openpsa.event_trees import EventTrees
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formulas, Settings, gate
from bayrel._formats.openpsa.includes import INCLUDES, check_includes, included_path, selected
from bayrel._formats.openpsa.paths import Walker
from bayrel._formats.openpsa.scopes import DefinedTwiceError, Names, Scope
from bayrel._formats.openpsa.sequences import Walked, as_single_events, sequences_of
from bayrel._formats.openpsa.shapes import Shapes
from bayrel._formats.openpsa.situations import Steps
from bayrel._formats.openpsa.substitutions import Substitutions
from bayrel._formats.openpsa.units import Units
from bayrel._formats.xml_file import Element, XmlFile, parts
from bayrel._model.document import Fields, Numeral, Text, text_at

TIME_ATTRIBUTE, TOPS_ATTRIBUTE = "mission-time", "top-events"


def read_openpsa(paths: Sequence[Path], warnings: list[str]) -> Fields:
    files: dict[str, XmlFile] = {}
    try:
        reader = _Reader(paths, files, warnings)
    except DefinedTwiceError:
        reader = _Reader((), files, warnings)
        distinct = {os.path.realpath(path): path for path in paths}.values()
        with_trees = [path for path in distinct if reader.has_event_tree(path)]
        if len(with_trees) < 2:
            raise
        from bayrel._formats.openpsa.plant import joined_plant

        shared = [path for path in distinct if path not in with_trees]
        models = {path: _Reader([path, *shared], files, warnings).document(False) for path in with_trees}
        warnings[:] = dict.fromkeys(warnings)
        return joined_plant(models, warnings)
    return reader.document()


class _Reader:
    def __init__(self, paths: Sequence[Path], files: dict[str, XmlFile], warnings: list[str]) -> None:
        self._warnings = warnings
        self._events, self._parameters, self._groups = Names("event"), Names("parameter"), Names("common-cause group")
        self._trees, self._head = EventTrees(), Fields()
        self._alignments, self._substitutions = Names("alignment"), Names("substitution")
        self._files = files
        self._gathered: dict[Element, tuple[str, ...]] = {}
        self._fault_trees: list[str] = []
        for path in paths:
            file = self._opened(path, "opsa-mef")
            self._gather(file.root, Scope(file), 0)

    def has_event_tree(self, path: Path) -> bool:
        return self._opened(path, "opsa-mef").root.find("define-event-tree") is not None

    def _opened(self, path: Path, root_tag: str | None) -> XmlFile:
        if (key := os.path.realpath(path)) not in self._files:
            self._files[key] = XmlFile(path, root_tag, "an Open-PSA file", self._warnings)
            check_includes(self._files[key])
        return self._files[key]

    def _gather(self, element: Element, scope: Scope, depth: int) -> None:
        """What is named or included again is read once."""
        file, tag, kind = scope.file, element.tag, element.tag.removeprefix("define-")
        if element in self._gathered:
            if self._gathered[element] != scope.path:
                raise file.error(f"<{tag}> is included in two different containers", element)
            return
        self._gathered[element] = scope.path
        if depth > 2 * _limits.NESTING:
            raise LimitError(
                f"files and components stand in each other more than {_limits.NESTING} deep", file.place(element)
            )
        if tag == "opsa-mef":
            self._head.setdefault("name", element.get("name"))
            for time in element.iterfind(f"attributes/attribute[@name='{TIME_ATTRIBUTE}']"):
                self._head.setdefault("time", text_at(file.attribute(time, "value"), file.place(time), Numeral))
            for tops in element.iterfind(f"attributes/attribute[@name='{TOPS_ATTRIBUTE}']"):
                names = file.attribute(tops, "value").split()
                self._head.setdefault("top", [text_at(name, file.place(tops)) for name in names])
        elif tag in ("define-fault-tree", "define-component"):
            name, role = file.attribute(element, "name"), element.get("role")
            if kind == "fault-tree":
                self._fault_trees.append(name)
            scope = Scope(file, (*scope.path, name), role == "private" or (scope.private and not role))
        if tag in ("opsa-mef", "model-data", "define-fault-tree", "define-component"):
            for part in parts(element):
                self._gather(part, scope, depth + 1)
        elif tag in INCLUDES:
            source = self._opened(included_path(element, file), None)
            for part in selected(element, file, source):
                if part.tag not in ("label", "attributes"):
                    self._gather(part, scope._replace(file=source), depth + 1)
        else:
            self._define(element, kind, scope)

    def _define(self, element: Element, kind: str, scope: Scope) -> None:
        if element.tag in ("define-gate", "define-basic-event", "define-house-event"):
            self._events.add(element, kind, scope)
        elif element.tag == "define-parameter":
            self._parameters.add(element, kind, scope)
        elif element.tag == "define-CCF-group":
            self._groups.add(element, kind, scope)
        elif element.tag in ("define-alignment", "define-mission"):
            self._alignments.add(element, "alignment", scope)
        elif element.tag == "define-substitution":
            element.set("name", element.get("name") or f"substitution {len(self._substitutions.all) + 1}")
            self._substitutions.add(element, kind, scope)
        elif element.tag == "define-event-tree":
            self._trees.add_tree(element, scope)
        elif element.tag in ("define-rule", "define-initiating-event", "define-initiating-event-group"):
            (self._trees.rules if kind == "rule" else self._trees.initiators).add(element, kind, scope)
        elif element.tag in ("define-consequence", "define-consequence-group"):
            self._trees.consequences.add(element, kind, scope)
        elif element.getparent() is None:
            raise scope.file.error(f"an included file must hold definitions, not <{element.tag}>", element)
        else:
            why = ": external libraries are never loaded" if kind.startswith("extern") else ""
            raise scope.file.unsupported(element, why)

    def document(self, with_sequences: bool = True) -> Fields:
        """`sequences` hold the same as its event trees, as nodes for the commands that need a top."""
        trees, steps = self._trees, Steps()
        tables = (self._parameters, self._events, self._groups, trees.trees, trees.rules, trees.initiators)
        definitions = [each for names in tables for each in names.all.values() if each.kind != "gate"]
        units, formulas = Units(definitions), Formulas(self._events, steps)
        expressions = Expressions(self._parameters, units, steps, self._warnings)
        basic_events = BasicEvents(formulas, expressions, steps, self._warnings)
        for group in self._groups.all.values():
            basic_events.add_group(group)
        for defined in self._events.all.values():
            name, kind, element, scope = defined
            if name in formulas.nodes:
                continue
            if kind == "house-event":
                fields = Fields(house=bool(parts(element)) and formulas.truth(expressions.only(element, scope), scope))
            elif kind == "basic-event":
                fields = basic_events.read(defined)
            else:
                formula = formulas.read(expressions.only(element, scope), scope)
                fields = formula if isinstance(formula, Fields) else gate(name.place, **{"or": [formula]})
            for label in scope.file.within(element, "label"):
                if label is element[0] and (words := (label.text or "").split()):
                    fields["label"] = " ".join(words)
            formulas.nodes[name] = fields
        align(self._alignments, formulas, self._warnings)
        walker = Walker(trees, trees.tests(definitions, self._warnings), formulas, expressions, basic_events, steps)
        walked: Walked = list(walker.paths())
        sequences = sequences_of(walked if with_sequences else (), formulas, expressions)
        self._warn_of_copies(expressions.copies | basic_events.copies)
        # Basic events that no gate uses are common in a shared database, and are not top events.
        tops = [name for name, each in self._events.all.items() if each.kind == "gate" and name not in formulas.used]
        forces: dict[str, Settings] = {}
        if self._substitutions.all:
            ends = [
                each["node"] if isinstance(each, Fields) else each for paths in sequences.values() for each in paths
            ]
            walked, routes = as_single_events(walked, formulas)
            names = [*(self._events.all[name].name for name in tops), *ends, *routes]
            Substitutions(self._substitutions, formulas, basic_events, self._warnings).apply(names)
        else:  # substitutions rewrite cut sets as the file is read, so they need the settings in the gates
            walked, forces = [(start, walker.unset(start, paths)) for start, paths in walked], walker.throughout
        shapes = Shapes(trees, formulas, expressions, units, self._warnings)
        event_trees = shapes.event_trees(walked, forces)
        self._warnings += units.warnings()
        titles = [*self._trees.trees.all] or self._fault_trees
        return Fields(
            name=self._head["name"] or (titles[0] if len(titles) == 1 else None),
            time=self._head.get("time"),
            time_unit=units.time_unit or shapes.time_unit,
            top=self._head.get("top") or (None if sequences else tops or None),
            parameters=expressions.parameters,
            nodes=formulas.nodes,
            common_causes=basic_events.groups,
            sequences=sequences,
            event_trees=event_trees,
        )

    def _warn_of_copies(self, copies: dict[str, Text]) -> None:
        if copies:
            originals = list(dict.fromkeys(copies.values()))
            self._warnings.append(
                f"{originals[0].place}: tests of events give {listed(originals, 3)} other values along the paths, "
                f"under names of their own: {listed(copies, 3)}. To set, force or observe one there, use that name"
            )
