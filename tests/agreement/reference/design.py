"""A document's nodes: their states, their failure, what they read, and what a gate makes of it."""

import graphlib
import itertools
from typing import NamedTuple

from agreement.reference.values import UnspecifiedError, names_in

BINARY = ["working", "failed"]
COMPONENTS = ("failure", "reliability", "life", "modes", "probabilities", "house", "transitions", "level")
BLOCKS = ("series", "parallel", "k_of_n", "diagram", "network", "phases")
DYNAMIC = ("standby", "load_sharing", "pand", "por", "phases")
PERFORMANCE = {"sum": sum, "min": min, "max": max}
FORMS = (*COMPONENTS, *BLOCKS, *DYNAMIC, *PERFORMANCE, "and", "or", "xor", "not", "atleast", "noisy_or", "table")
MAINTENANCE = ("repair", "test_interval", "replace_every", "replace_at_age", "diagnostic_coverage")


class Event(NamedTuple):
    """The node is in one of these states."""

    node: str
    states: frozenset


def form_of(written):
    return "table" if "parents" in written else next(key for key in written if key in FORMS)


def written_inputs(written):
    form = form_of(written)
    if form == "diagram":
        return list(dict.fromkeys(b for chain in written[form] for b in chain if b not in ("in", "out")))
    if form == "network":
        return list(written[form]["links"])
    if form == "phases":
        return [phase["needs"] for phase in written[form]]
    if form == "not":
        return [written[form]]
    return [] if form in COMPONENTS else list(written.get("of") or written.get("parents") or written[form])


class Node:
    """`inputs` are the events that count as a failed input. `failed` is None where the failure is unknown."""

    def __init__(self, name, written, design):
        self.name, self.written, self.form = name, written, form_of(written)
        given = written_inputs(written)
        texts = [design.nest(f"{name}/{i}", g) if isinstance(g, dict) else g for i, g in enumerate(given, 1)]
        self.parents = [design.read(text if text in design.written else text.partition("=")[0]) for text in texts]
        self.is_graded = self._shares_states(texts)
        self.states = self._states()
        self.has_levels = not isinstance(self.states[0], str)
        self.is_ordered = written.get("ordered", True)
        self.lists_failure = "failed_states" in written or self.form == "modes"
        ranked = sorted(self.states, reverse=True) if self.has_levels else self.states
        self.failed = self._failed(ranked)
        self.ranked = sorted(ranked, key=lambda state: state in (self.failed or ()))
        self.best = self.ranked[0]
        reads_states = self.form in ("table", *PERFORMANCE) or self.is_graded
        self.inputs = [] if reads_states else [design.input(text, self.form in BLOCKS) for text in texts]
        self.rows = self._rows()
        self.is_maintained = any(key in written for key in MAINTENANCE)
        moves = [(move["from"], move["to"]) for move in written.get("transitions", ())]
        self.recovers = self.is_maintained or any(self.ranked.index(a) > self.ranked.index(b) for a, b in moves)
        self.has_chance = self.form in (*COMPONENTS, "table", "noisy_or") or "coverage" in written

    def _shares_states(self, texts):
        parents = self.parents
        if self.form not in ("series", "parallel") or "coverage" in self.written:
            return False
        if any(p.name != text or p.has_levels or not p.is_ordered for p, text in zip(parents, texts, strict=True)):
            return False
        differ = len({p.failed for p in parents}) > 1 and any("failed_states" in p.written for p in parents)
        return not differ and all(p.states == parents[0].states for p in parents)

    def _states(self):
        if self.form == "modes":
            return ["working", *self.written["modes"]]
        if self.form in PERFORMANCE:
            return sorted(set(map(PERFORMANCE[self.form], itertools.product(*(p.states for p in self.parents)))))
        modes = [["working", *row["modes"]] for row in self.written.get("table", ()) if "modes" in row]
        return self.parents[0].states if self.is_graded else self.written.get("states", modes[0] if modes else BINARY)

    def _failed(self, ranked):
        if "failed_states" in self.written:
            return frozenset(self.written["failed_states"])
        if self.is_graded:
            self.lists_failure = any(p.lists_failure for p in self.parents)
            return frozenset().union(*(p.failed for p in self.parents))
        if self.form == "modes":
            return frozenset(ranked[1:])
        return frozenset(ranked[-1:]) if self.is_ordered else None

    def _rows(self):
        """The component's form that holds for each combination of the parents' states."""
        if self.form != "table":
            return {(): self.written} if self.form in COMPONENTS else {}
        combinations = list(itertools.product(*(p.states for p in self.parents)))
        if "table" not in self.written:
            return {c: {"probabilities": p} for c, p in zip(combinations, self.written["probabilities"], strict=True)}
        rows = self.written["table"]
        return {
            seen: next(r for r in rows if all(w in ("any", s) for w, s in zip(r["when"], seen, strict=True)))
            for seen in combinations
        }

    @property
    def has_bare_name(self):
        return self.lists_failure or (len(self.states) == 2 and self.is_ordered)

    def outcome(self, world):
        """The state of a gate without memory, leaving its own chance aside."""
        if self.form in PERFORMANCE:
            return PERFORMANCE[self.form](world[p.name] for p in self.parents)
        if self.is_graded:
            pick = max if self.form == "series" else min
            return pick((world[p.name] for p in self.parents), key=self.parents[0].ranked.index)
        return self.states[self.fails([world[node] in states for node, states in self.inputs])]

    def fails(self, flags):
        form, count = self.form, sum(flags)
        if form in ("and", "parallel"):
            return count == len(flags)
        if form in ("or", "series"):
            return count > 0
        if form in ("xor", "not"):
            return count % 2 == (form == "xor")
        if form == "atleast":
            return count >= self.written[form]
        if form in ("k_of_n", "load_sharing"):
            return len(flags) - count < self.written.get("k_of_n", self.written.get("needs", 1))
        if form == "noisy_or":
            return False
        down = set(itertools.compress(written_inputs(self.written), flags))
        return not _connected(form, self.written[form], down)

    def escapes(self):
        """For each input of a noisy or covered gate, the chance that its failure does not fail the gate outright."""
        if self.form == "noisy_or":
            return [f"1 - ({chance})" for chance in self.written["noisy_or"].values()]
        return [self.written["coverage"]] * len(self.inputs)


def _connected(form, value, failed):
    if form == "network":
        edges = [ends for name, pair in value["links"].items() if name not in failed for ends in (pair, pair[::-1])]
        reached, goal = {value["source"]}, value["sink"]
    else:
        edges = [edge for chain in value for edge in itertools.pairwise(chain) if edge[1] not in failed]
        reached, goal = {"in"}, "out"
    for _ in edges:
        reached |= {b for a, b in edges if a in reached}
    return goal in reached


def changes_with_time(row):
    texts = [row.get("failure"), row.get("reliability"), row.get("level")]
    texts += row["probabilities"] if isinstance(row.get("probabilities"), list) else []
    return any(key in row for key in ("life", "modes", "transitions")) or any("t" in names_in(text) for text in texts)


class Design:
    """`nodes` has parents first, nested gates included."""

    def __init__(self, document):
        self.document, self.written, self.nodes = document, dict(document["nodes"]), {}
        self.named = list(self.written)
        for name in self.named:
            self.read(name)
        self.groups = document.get("common_causes", {})
        self.dependencies = list(document.get("dependencies", {}).values())
        self.restrictions = list(document.get("restrictions", {}).values())

    def nest(self, name, written):
        self.written[name] = written
        return name

    def read(self, name):
        if name not in self.nodes:
            self.nodes[name] = Node(name, self.written[name], self)
        return self.nodes[name]

    def event(self, text, demand=None):
        """A node's failure, or `Node=state`."""
        name, _, state = (text, "", "") if text in self.written else text.partition("=")
        node = self.read(name)
        if named := [own for own in node.states if str(own) == state]:
            return Event(name, frozenset(named))
        if demand is not None:
            return Event(name, frozenset(level for level in node.states if level < demand))
        if node.failed is None:
            raise UnspecifiedError("the failure of unordered states")
        return Event(name, frozenset(node.states) - node.failed if state == "working" else node.failed)

    def input(self, text, in_block):
        name, states = self.event(text)
        return Event(name, frozenset(self.nodes[name].states) - states if in_block and name != text else states)

    def below(self, name):
        """The node, and all that it reads."""
        return {name}.union(*(self.below(parent.name) for parent in self.nodes[name].parents))

    def in_turn(self):
        """Parents first, and standby groups as late as can be and by name, which is how they share spares."""
        sorter = graphlib.TopologicalSorter({n.name: [p.name for p in n.parents] for n in self.nodes.values()})
        sorter.prepare()
        ready = []
        while ready := sorted([*ready, *sorter.get_ready()], key=lambda n: (self.nodes[n].form == "standby", n)):
            yield self.nodes[name := ready.pop(0)]
            sorter.done(name)

    @property
    def has_memory(self):
        """Whether the states at one time rest on the order of earlier events."""
        members = [self.nodes[name] for group in self.groups.values() for name in group["members"]]
        return bool(
            self.dependencies
            or self.restrictions
            or any(node.form == "modes" for node in members)
            or any(node.form in DYNAMIC or node.is_maintained for node in self.nodes.values())
        )

    def ages(self, name):
        struck = {self.event(text).node for tie in self.dependencies for text in tie["dependents"]}
        below = self.below(name)
        if below & struck or any("t" in names_in(self.written[n].get(k)) for n in below for k in ("leak", "coverage")):
            return True
        return any(changes_with_time(r) for n in below for r in self.nodes[n].rows.values())
