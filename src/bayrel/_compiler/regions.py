"""Find the smallest dynamic modules: the nodes whose histories must be followed together."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from bayrel._model.nodes import Event, Gate, Node
from bayrel._model.states import BINARY, FAILED
from bayrel._semantics.kinds import has_chance
from bayrel._semantics.system import System


@dataclass
class Region:
    """`shown` are the nodes that the rest of the model reads; `aside` those that are only asked about."""

    nodes: dict[str, Node] = field(default_factory=dict)  # parents first
    shown: dict[str, None] = field(default_factory=dict)
    aside: list[str] = field(default_factory=list)
    components: int = 0

    @property
    def head(self) -> Node:
        """The node by which messages name it."""
        return next(
            (node for node in reversed(self.nodes.values()) if not node.nested), next(iter(self.nodes.values()))
        )


def regions(system: System, observed: Collection[str], asked: Collection[str]) -> tuple[list[Region], dict[str, Node]]:
    """The dynamic modules that these nodes rest on, and the gates above them that had to be rewritten.

    A module takes in the gates that rest on it alone, and a gate's several inputs from one module are combined
    inside it. The less it shows, the more of its states it can forget.
    """
    names = system.ancestry([*observed, *asked])
    home = _grouped(system, system.ancestry(system.solved.intersection(names)))
    rewritten: dict[str, Node] = {}
    for name in names:
        node = system.nodes[name]
        if name not in home:
            homes = {id(home.get(parent)) for parent in node.parents}
            region = home.get(node.parents[0]) if len(homes) == 1 and not has_chance(node) else None
            if region and region.components > 1:
                home[name] = region
            else:
                node = rewritten[name] = _combined(system, node, home)
                for parent in node.parents:
                    if parent in home:
                        home[parent].shown[parent] = None
        if name in home:
            home[name].nodes[name] = node
    for name in observed:
        if name in home:
            home[name].shown[name] = None
    for name in dict.fromkeys(asked):
        if name in home and name not in home[name].shown:
            home[name].aside.append(name)
    return list({id(region): region for region in home.values()}.values()), rewritten


def _grouped(system: System, names: list[str]) -> dict[str, Region]:
    near: dict[str, list[str]] = {name: [] for name in names}
    for name in names:
        for other in system.nodes[name].parents + system.influences.get(name, ()):
            near[name].append(other)
            near[other].append(name)
    home: dict[str, Region] = {}
    for start in names:
        region, pending = Region(), [start]
        while pending:
            if (name := pending.pop()) not in home:
                home[name] = region
                region.components += name in system.components
                pending += near[name]
    return home


def _combined(system: System, node: Node, home: dict[str, Region]) -> Node:
    rule = node.rule
    if not isinstance(rule, Gate) or has_chance(node) or not rule.inputs or rule.needs not in (1, len(rule.inputs)):
        return node
    parts: dict[int, list[Event]] = {}
    for i, event in enumerate(rule.inputs):
        parts.setdefault(id(home[event.node]) if event.node in home else i, []).append(event)
    inputs: list[Event] = []
    for part in parts.values():
        if len(part) > 1:
            words = (each.node if each == system.nodes[each.node].failure else system.text(each) for each in part)
            title = (" or " if rule.needs == 1 else " and ").join(words)
            name = f"{node.name}\0{title}"  # no file can hold this name
            home[name] = home[part[0].node]
            gate = replace(rule, inputs=tuple(part), needs=1 if rule.needs == 1 else len(part))
            home[name].nodes[name] = Node(name, BINARY, gate, node.place, nested=True, hidden=True)
            part = [Event(name, FAILED)]
        inputs += part
    return replace(node, rule=replace(rule, inputs=tuple(inputs), needs=min(rule.needs, len(inputs))))
