"""Join models that were exported one event tree at a time, each with its own copy of the fault trees.

What is alike in them is one event or gate. A flag that is 0 in some and 1 in others becomes the `force` of their trees.
Whatever else differs is kept apart, with all that rests on it, under the name of its file.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from bayrel._budget import tick
from bayrel._errors import InputError, listed
from bayrel._formats.openpsa.formulas import inputs_of, renamed
from bayrel._model.document import Fields, Text, place_of, text_at
from bayrel._model.expressions import NUMERAL
from bayrel._model.ordering import dependencies_first

_PARAMETER = re.compile(r"(?<![\w.])[^\W\d]\w*\b(?!\s*[(=])")
_MERGED = ("name", "top", "sequences", "parameters", "nodes", "common_causes", "event_trees")
_WORDS = ("label", "split", "members", "states")


def joined_plant(documents: Mapping[Path, Fields], warnings: list[str]) -> Fields:
    plant = _Plant(list(documents.values()))
    for path, document in documents.items():
        plant.add(document, path.name.partition(".")[0])
    warnings += plant.warnings()
    return plant.document


def _settled(fields: Mapping[str, Any]) -> bool | None:
    """Whether it has failed, if that is certain."""
    if "house" in fields:
        return bool(fields["house"])
    value = fields.get("failure")
    return {0.0: False, 1.0: True}.get(float(value)) if value and NUMERAL.fullmatch(value) else None


def _essence(fields: Mapping[str, Any]) -> str:
    """Equal for two definitions that mean the same, however their numbers are spelt and their inputs ordered."""
    if (value := fields.get("failure")) and NUMERAL.fullmatch(value):
        return repr(float(value))
    own = ((key, each) for key, each in fields.items() if key != "label")
    return repr([(key, sorted(map(repr, each)) if isinstance(each, list) else each) for key, each in own])


class _Plant:
    def __init__(self, documents: Sequence[Fields]) -> None:
        self.document = Fields(parameters=Fields(), nodes=Fields(), common_causes=Fields(), event_trees=Fields())
        self._variants: dict[tuple[str, str, str], Text] = {}
        self._apart: dict[str, dict[Text, None]] = {"parameters": {}, "events": {}, "gates": {}}
        self._first = {name: fields for each in reversed(documents) for name, fields in each["nodes"].items()}
        self._flags: dict[Text, None] = {}
        self._trees = Counter(name for each in documents for name in each["event_trees"])
        self._sequences: dict[tuple[str, str], Text] = {}
        grouped = {name for each in documents for group in each["common_causes"].values() for name in group["members"]}
        states: dict[str, Counter[bool | None]] = {}
        self._usual: dict[tuple[str, bool | None], Fields] = {}
        for document in documents:
            for name, fields in document["nodes"].items():
                if name not in grouped and ("house" in fields or not any(inputs_of(fields))):
                    state = _settled(fields)
                    states.setdefault(name, Counter())[state] += 1
                    self._usual.setdefault((name, state), fields)
        # A node that any file leaves to chance has that chance, and otherwise its commonest state.
        self._bases = {
            name: max(counts, key=lambda it: (it is None, counts[it], not it)) for name, counts in states.items()
        }

    def add(self, document: Fields, mark: str) -> None:
        for key, value in document.items():
            if key not in _MERGED and value and self.document.setdefault(key, value) != value:
                cause = f'the files of a plant must agree in "{key}", but this one differs from an earlier one'
                raise InputError(cause, place_of(value, *document["event_trees"]))
        parameters: dict[str, Text] = {}
        for name, value in document["parameters"].items():  # each comes after those that it names
            value = _respelt(value, parameters)
            parameters[name] = self._placed("parameters", name, value, value, re.sub(r"\W", "_", f"{name}_{mark}"))
        groups = {name: _respelt(group, parameters) for name, group in document["common_causes"].items()}
        names, force = self._nodes(document["nodes"], groups, parameters, mark)
        for name, group in groups.items():
            group["members"] = [names.get(each, each) for each in group["members"]]
            self._placed("common_causes", name, group, repr(group), f"{name} [{mark}]")
        for name, tree in document["event_trees"].items():
            self._tree(name, tree, names, force, parameters, mark)

    def _placed(self, section: str, name: Text, content: Any, essence: str, other: str) -> Text:
        """The name under which this definition stands in the plant."""
        if (key := (section, name, essence)) not in self._variants:
            entries, own = self.document[section], name
            while own in entries:
                own, other = text_at(other, name.place), other + ("_" if section == "parameters" else "'")
            entries[own], self._variants[key] = content, own
            if own != name and section == "parameters":
                self._apart[section][name] = None
        return self._variants[key]

    def _nodes(
        self, nodes: Fields, groups: Mapping[Text, Fields], parameters: Mapping[str, Text], mark: str
    ) -> tuple[dict[str, Text], dict[Text, str]]:
        """Those that need other names, and those that the file holds in a state."""
        uses = {  # an input may also be the phase of an alignment
            name: [each if each in nodes else each.rpartition("=")[0] for each in inputs_of(fields)]
            for name, fields in nodes.items()
        }
        memberships = {member: repr((name, group)) for name, group in groups.items() for member in group["members"]}
        keys: dict[str, Any] = {name: name for name in nodes}  # with their places
        names, held = dict[str, Text](), dict[Text, bool]()
        for name in map(keys.__getitem__, dependencies_first(uses, "nodes", lambda it: keys[it].place)):
            tick("joining the files")
            fields, is_moved = nodes[name], not names.keys().isdisjoint(uses[name])
            if uses[name]:
                fields = renamed(fields, names) if is_moved else fields
            elif name in self._bases and (state := _settled(fields)) is not None:
                if state != self._bases[name]:
                    held[name], self._flags[name] = state, None
                if self._bases[name] is None:
                    continue  # a file that leaves it to chance defines it
                fields = self._usual[name, self._bases[name]]
            else:
                fields = _respelt(fields, parameters)
            own = self._placed("nodes", name, fields, _essence(fields) + memberships.get(name, ""), f"{name} [{mark}]")
            if own != name:
                names[name] = own
                names |= {f"{name}={it}": text_at(f"{own}={it}", name.place) for it in fields.get("states", ())}
                if not is_moved or _essence(nodes[name]) != _essence(self._first[name]):
                    self._apart["gates" if uses[name] else "events"][name] = None
        return names, {names.get(name, name): "failed" if state else "working" for name, state in held.items()}

    def _tree(
        self,
        name: Text,
        tree: Fields,
        names: Mapping[str, Text],
        force: Mapping[Text, str],
        parameters: Mapping[str, Text],
        mark: str,
    ) -> None:
        """A large tree may have been cut into several files, which then give their names to its parts."""
        routes = [route for each in tree["sequences"].values() for route in each.get("paths") or [each]]
        for route in routes:
            route.update({key: renamed(route[key], names) for key in ("works", "fails") if key in route})
            route.update({"factor": _respelt(route["factor"], parameters)} if "factor" in route else {})
        if any(each in names for each in tree.get("headings", ())) and not any("branches" in each for each in routes):
            tree["headings"] = {names.get(each, each): title for each, title in tree["headings"].items()}
        tree["frequency"] = tree["frequency"] and _respelt(tree["frequency"], parameters)
        force = {**force, **{names.get(each, each): state for each, state in tree.get("force", {}).items()}}
        tree.update({"force": force} if force else {})
        initiator = tree.get("initiator", name)
        for sequence in tree["sequences"]:
            if (first := self._sequences.setdefault((initiator, sequence), sequence)) is not sequence:
                cause = f'the sequence "{sequence}" of "{initiator}" is defined twice (first at {first.place})'
                raise InputError(cause, sequence.place)
        if self._trees[name] > 1:
            tree["initiator"], name = initiator, text_at(mark, name.place)
        while name in self.document["event_trees"]:
            name = text_at(f"{name}'", name.place)
        self.document["event_trees"][name] = tree

    def warnings(self) -> Iterator[str]:
        if flags := list(self._flags):
            yield (
                f"{flags[0].place}: the files set {listed(flags, 5)} to 0 or 1 in different ways, so each event tree "
                "forces them as its own file has them"
            )
        for kind, apart in self._apart.items():
            if names := list(apart):
                yield (
                    f"{names[0].place}: the files differ in the {kind} {listed(names, 5)}. Each keeps its own, under "
                    "a name that ends in the file's" + ", and has an importance of its own" * (kind == "events")
                )


def _respelt(written: Any, parameters: Mapping[str, Text]) -> Any:
    """With the plant's names for a file's parameters."""
    if isinstance(written, Mapping):
        return Fields({key: each if key in _WORDS else _respelt(each, parameters) for key, each in written.items()})
    if isinstance(written, list):
        return [_respelt(each, parameters) for each in written]
    if not (parameters and isinstance(written, Text)):
        return written
    changed = _PARAMETER.sub(lambda name: parameters.get(name[0], name[0]), written)
    return written if changed == written else text_at(changed, written.place)
