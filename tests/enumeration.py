"""An oracle that shares no code with bayrel: it reads a model's plain form and lists every joint state."""

import itertools
import math

BINARY = ["working", "failed"]


class Enumeration:
    """`nodes` must list parents first. Values are numbers, and lives exponential."""

    def __init__(self, nodes, time=None, forced=None):
        self.nodes, self.time, self.states = nodes, time, {}
        self.worlds = [({}, 1.0)]
        for name, node in nodes.items():
            self.states[name] = self._states(node)
            self.worlds = [
                ({**world, name: state}, weight * chance)
                for world, weight in self.worlds
                for state, chance in ({forced[name]: 1.0} if name in (forced or ()) else self._law(node, world)).items()
                if chance
            ]

    def probability(self, evidence):
        return math.fsum(weight for world, weight in self.worlds if evidence.items() <= world.items())

    def best(self, name):
        states = self.states[name]
        return states[0] if isinstance(states[0], str) else max(states)

    def worst(self, name):
        states = self.states[name]
        return states[-1] if isinstance(states[0], str) else min(states)

    def _states(self, node):
        if "states" in node:
            return node["states"]
        for form, combine in (("sum", sum), ("min", min), ("max", max)):
            if form in node:
                return sorted({combine(each) for each in itertools.product(*(self.states[n] for n in node[form]))})
        inputs = node.get("series", node.get("parallel", [None]))
        shared = [self.states.get(each) if isinstance(each, str) else None for each in inputs]
        if shared[0] and isinstance(shared[0][0], str) and all(each == shared[0] for each in shared):
            return shared[0]
        return BINARY

    def _law(self, node, world, states=None):
        states = states or self._states(node)
        if "table" in node:
            seen = [world[parent] for parent in node["parents"]]
            row = next(r for r in node["table"] if all(w in ("any", s) for w, s in zip(r["when"], seen, strict=True)))
            return self._law(row, world, states)
        if "probabilities" in node:
            given = [0 if p == "rest" else p for p in node["probabilities"]]
            return {s: 1 - sum(given) if p == "rest" else p for s, p in zip(states, node["probabilities"], strict=True)}
        for form, combine in (("sum", sum), ("min", min), ("max", max)):
            if form in node:
                return {combine(world[name] for name in node[form]): 1.0}
        if len(states) > 2:
            ranks = [states.index(world[name]) for name in node.get("series") or node["parallel"]]
            return {states[max(ranks) if "series" in node else min(ranks)]: 1.0}
        failure = self._failure(node, world)
        return {states[0]: 1 - failure, states[1]: failure}

    def _failed(self, given, world, in_block):
        if isinstance(given, dict):
            return self._failure(given, world) == 1
        if "=" in given:
            name, state = given.split("=")
            return (str(world[name]) == state) != in_block
        return world[given] == self.worst(given)

    def _failure(self, node, world):
        form = next(key for key in node if key not in ("of", "coverage", "leak", "states", "when"))
        value = node[form]
        if form in ("failure", "reliability"):
            return value if form == "failure" else 1 - value
        if form == "life":
            return 1 - math.exp(-float(value[len("exponential(rate=") : -1]) * self.time)
        if form == "noisy_or":
            spared = math.prod(1 - p for name, p in value.items() if self._failed(name, world, False))
            return 1 - spared * (1 - node.get("leak", 0))
        in_block = form in ("series", "parallel", "k_of_n", "diagram", "network")
        inputs = {"not": [value], "atleast": node.get("of"), "k_of_n": node.get("of")}.get(form, value)
        if form in ("diagram", "network"):
            inputs = list(value["links"] if form == "network" else {b for c in value for b in c} - {"in", "out"})
        flags = [self._failed(each, world, in_block) for each in inputs]
        count = sum(flags)
        if form in ("diagram", "network"):
            fails = not _connected(form, value, {name for name, flag in zip(inputs, flags, strict=True) if flag})
        elif form in ("atleast", "k_of_n"):
            fails = count >= value if form == "atleast" else len(flags) - count < value
        else:
            every, some = all(flags), any(flags)
            fails = {"and": every, "parallel": every, "or": some, "series": some, "xor": count % 2, "not": not some}[
                form
            ]
        return 1.0 if fails else 1 - node.get("coverage", 1) ** count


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
