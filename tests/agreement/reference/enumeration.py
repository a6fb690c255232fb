"""Every joint state of a model without memory, with its probability."""

import math

from agreement.reference.values import chances, subset_shares, value


class Enumeration:
    """`forced` has, for each forced node, the chance of each state that it is held in. `scope` has the parameters.

    A world also says whether each common-cause event has happened, under the name that results give it.
    """

    def __init__(self, design, time=None, forced=None, scope=None):
        self.design, self.time, self.scope = design, time, {**(scope or {}), "t": time}
        self.states = {name: node.states for name, node in design.nodes.items()}
        self.worlds, self.causes, self._rows = [({}, 1.0)], {}, {}
        for name, group in design.groups.items():
            self._add_causes(name, group)
        for name, node in design.nodes.items():
            held = (forced or {}).get(name)
            self._add(name, lambda world, node=node, held=held: held or self._law(node, world))

    def probability(self, evidence):
        return math.fsum(weight for world, weight in self.worlds if evidence.items() <= world.items())

    def best(self, name):
        return self.design.nodes[name].best

    def worst(self, name):
        return self.design.nodes[name].ranked[-1]

    def _add(self, name, law):
        self.worlds = [
            ({**world, name: state}, weight * chance)
            for world, weight in self.worlds
            for state, chance in law(world).items()
            if chance
        ]

    def _add_causes(self, name, group):
        member = self.design.nodes[group["members"][0]]
        total = chances(member.written, self.scope, self.time)[1]
        splits_hazard = member.form == "life" and group.get("split") != "probability"
        for subset, share in subset_shares(group, self.scope).items():
            event = f"{name}[{', '.join(subset)}]"
            chance = 1 - (1 - total) ** share if splits_hazard else share * total
            self._add(event, lambda _, chance=chance: {"working": 1 - chance, "failed": chance})
            for struck in subset:
                self.causes.setdefault(struck, []).append(event)

    def _law(self, node, world):
        if node.name in self.causes:
            return {node.states[any(world[event] == "failed" for event in self.causes[node.name])]: 1.0}
        if node.rows:
            seen = tuple(world[parent.name] for parent in node.parents)
            if (node.name, seen) not in self._rows:
                row = chances(node.rows[seen], self.scope, self.time)
                self._rows[node.name, seen] = dict(zip(node.states, row, strict=True))
            return self._rows[node.name, seen]
        state = node.outcome(world)
        if not node.has_chance or state != node.states[0]:
            return {state: 1.0}
        escapes = [e for e, (name, states) in zip(node.escapes(), node.inputs, strict=True) if world[name] in states]
        spared = math.prod(value(escape, self.scope) for escape in escapes)
        spared *= 1 - value(node.written.get("leak", 0), self.scope)
        return {node.states[0]: spared, node.states[1]: 1 - spared}
