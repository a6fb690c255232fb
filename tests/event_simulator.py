"""An oracle that shares no code with bayrel: it plays out histories of a model's plain form, one event at a time."""

import copy
import itertools
import math
import random
import re


def sampler(law, share=1.0):
    family, numbers = law.split("(")[0], [float(each) for each in re.findall(r"=([-\d.e]+)", law)]
    return {
        "exponential": lambda rng: rng.expovariate(numbers[0] * share) if numbers[0] * share else math.inf,
        "weibull": lambda rng: numbers[1] * (rng.expovariate(1) / share) ** (1 / numbers[0]),
        "gamma": lambda rng: rng.gammavariate(numbers[0], 1 / numbers[1]),
        "lognormal": lambda rng: rng.lognormvariate(*numbers),
    }[family]


def inputs_of(node):
    return next((node[key] for key in ("and", "or", "of", "pand", "por", "standby", "load_sharing") if key in node), [])


class Simulator:
    """`nodes` must list parents first. Common causes are beta factors on lives. Standby members are components,
    or gates of components that are in no other group."""

    def __init__(self, nodes, common_causes=None, dependencies=None, forced=None):
        self.nodes, self.forced = nodes, forced or {}
        self.groups, self.dependencies = list((common_causes or {}).values()), list((dependencies or {}).values())
        shares = {member: 1 - group["beta"] for group in self.groups for member in group["members"]}
        self.lives = {name: sampler(n["life"], shares.get(name, 1.0)) for name, n in nodes.items() if "life" in n}
        self.repairs = {name: sampler(n["repair"]) for name, n in nodes.items() if "repair" in n}
        self.shocks = [sampler(nodes[g["members"][0]]["life"], g["beta"]) for g in self.groups]
        self.standby = {name: node for name, node in nodes.items() if "standby" in node}
        self.waits = {name: [] for name in self.lives}
        for group, node in self.standby.items():
            for member in node["standby"]:
                for part in inputs_of(nodes[member]) or [member]:
                    self.waits.get(part, []).append((group, member))
        self.loads = {part: node for node in nodes.values() for part in node.get("load_sharing", ())}

    def run(self, count, times, seed=0):
        """For each history: the set of failed nodes at each time, and when each node first failed."""
        rng = random.Random(seed)
        return [_History(self, rng).play(times) for _ in range(count)]


class _History:
    def __init__(self, model, rng):
        self.model, self.rng, self.now, self.round = model, rng, 0.0, 0
        self.left = {name: draw(rng) for name, draw in model.lives.items()}
        self.down = {name for name, n in model.nodes.items() if rng.random() < n.get("failure", 0)}
        self.back = {}
        self.shocks = [draw(rng) for draw in model.shocks]
        self.acts = [rng.random() < each.get("probability", 1) for each in model.dependencies]
        self.using = {group: node["standby"][0] for group, node in model.standby.items()}
        self.stuck, self.running = set(), set(self.using.values())
        self.since, self.first, self.failed, self.ordered = {}, {}, set(), set()
        self.settle()

    def fail(self, name):
        node = self.model.nodes[name]
        if name not in self.down and "repair" in node and "test_interval" not in node:
            self.back[name] = self.now + self.model.repairs[name](self.rng)
        self.down.add(name)

    def renew(self, name):
        self.down.discard(name)
        self.back.pop(name, None)
        self.left[name] = self.model.lives[name](self.rng)

    def restore(self, names):
        """Not those that a trigger would fail again at once."""
        held = []
        if self.model.dependencies:
            ahead = copy.copy(self)
            vars(ahead).update((k, copy.copy(v)) for k, v in vars(self).items() if isinstance(v, dict | set))
            for name in names:
                ahead.renew(name)
            ahead.settle()
            held = [name for name in names if name in self.down and name in ahead.down]
        for name in names:
            self.renew(name)
        for name in held:
            self.fail(name)

    def settle(self):
        while True:
            self.round += 1
            before, self.failed = self.failed, set()
            for name, node in self.model.nodes.items():
                if self.model.forced.get(name, self.holds(name, node, before)):
                    self.failed.add(name)
                    self.first.setdefault(name, self.now)
                    self.since[name] = self.since[name] if name in before else self.round
            self.running = {each for each in self.running if each in self.failed} | set(self.using.values())
            struck = [
                name
                for each, acts in zip(self.model.dependencies, self.acts, strict=True)
                for name in each["dependents"]
                if acts and each["trigger"] in self.failed and name not in self.down
            ]
            if not struck:
                return
            for name in struck:
                self.fail(name)

    def holds(self, name, node, before):
        inputs = inputs_of(node)
        flags = [each in self.failed for each in inputs]
        if "standby" in node:
            return self.changes_over(name, node, before)
        if "pand" in node:
            return all(flags) and all(self.since[a] <= self.since[b] for a, b in itertools.pairwise(inputs))
        if "por" in node:
            is_new = flags[0] and inputs[0] not in before
            return flags[0] and (name in before or (is_new and before.isdisjoint(inputs[1:])))
        if "load_sharing" in node:
            return flags.count(False) < node["needs"]
        return sum(flags) >= node.get("atleast", len(flags) if "and" in node else 1) if inputs else name in self.down

    def changes_over(self, name, node, before):
        using = self.using[name]
        if using is None or using in self.failed:
            free = [each for each in node["standby"] if each not in self.failed and each not in self.using.values()]
            free = [each for each in free if each in before or name not in self.stuck]
            self.using[name] = free[0] if free else None
            if free and using is not None and self.rng.random() >= node.get("switch", 1):
                self.using[name] = None
                self.stuck.add(name)
            elif free:
                self.stuck.discard(name)
        return self.using[name] is None

    def speed(self, name):
        model, speed = self.model, 1.0
        if model.waits[name] and not any(member in self.running for _, member in model.waits[name]):
            speed = model.standby[model.waits[name][0][0]].get("dormancy", 0)
        if name in model.loads:
            group = model.loads[name]
            failed = sum(each in self.failed for each in group["load_sharing"])
            speed *= group["factors"][min(failed, len(group["factors"]) - 1)]
        return speed

    def play(self, times):
        plan, seen = {(time, 2, 0): [] for time in times}, []
        for name, node in self.model.nodes.items():
            for rank, key in enumerate(("replace_every", "test_interval")):
                first = node.get("first_test", node[key]) if rank and key in node else node.get(key)
                for k in range(int((times[-1] - first) // node[key]) + 1) if key in node else ():
                    for again in range(1 + any(name in each["dependents"] for each in self.model.dependencies)):
                        plan.setdefault((first + k * node[key], rank, (again, first, node[key])), []).append(name)
        for (time, rank, _), names in sorted(plan.items()):
            while self.step(time):
                self.settle()
            self.restore([n for n in names if rank == 0 or (n in self.down and n not in self.model.repairs)])
            for name in names:
                if name in self.down and name in self.model.repairs and name not in self.back:
                    self.back[name] = self.now + self.model.repairs[name](self.rng)
            self.settle()
            seen += [self.failed] * (rank == 2)
        return seen, self.first

    def step(self, until):
        speeds = {name: self.speed(name) for name in self.left if name not in self.down}
        events = [(self.now + self.left[name] / speed, "fail", name) for name, speed in speeds.items() if speed]
        events += [(time, "back", name) for name, time in self.back.items()]
        events += [(time, "shock", i) for i, time in enumerate(self.shocks)]
        time, kind, which = min([*events, (until, "end", None)])
        for name, speed in speeds.items():
            self.left[name] -= speed * (time - self.now)
        self.now = time
        if kind == "shock":
            members = self.model.groups[which]["members"]
            constant = self.model.nodes[members[0]]["life"].startswith("exponential")
            self.shocks[which] = time + self.model.shocks[which](self.rng) if constant else math.inf
            for name in members:
                self.fail(name)
        elif kind != "end":
            self.fail(which) if kind == "fail" else self.restore([which])
        return kind != "end"
