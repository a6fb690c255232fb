"""Seeded random models with every static kind of node, small enough to enumerate."""

import random

from agreement.reference.design import Design

GRADES = ["good", "worn", "bad"]
KINDS = (
    "and",
    "or",
    "xor",
    "not",
    "atleast",
    "series",
    "parallel",
    "k_of_n",
    "diagram",
    "network",
    "table",
    "noisy_or",
    "levels",
    "grades",
)


def random_nodes(seed, gates=6, kinds=KINDS):
    return _Maker(seed).nodes(gates, kinds)


class _Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.made, self.states, self.chancy = {}, {}, 0

    def nodes(self, gates, kinds):
        pick = self.random
        for i in range(4):
            form = pick.choice(["failure", "reliability", "life"])
            self.add(f"C{i}", {form: f"exponential(rate={pick.random():.3f})" if form == "life" else self.chance()})
        for name, states in (("M0", GRADES), ("M1", GRADES), ("L0", [10, 0, 5]), ("L1", [0, 5])):
            self.add(name, {"states": states, "probabilities": self.chances(len(states))})
        for i in range(gates):
            self.add(f"G{i}", self.gate(pick.choice(kinds)))
        last = [self.event(name) for name in list(self.made)[-3:]]
        self.add("Top", {pick.choice(["and", "or", "or", "xor"]): last})
        return self.made

    def add(self, name, node):
        self.made[name] = node
        self.states[name] = Design({"nodes": self.made}).nodes[name].states

    def chance(self):
        return self.random.choice([0, 1]) if self.random.random() < 0.12 else round(self.random.uniform(0.05, 0.95), 3)

    def chances(self, count):
        cuts = sorted(self.random.randrange(17) for _ in range(count - 1))
        shares = [(b - a) / 16 for a, b in zip([0, *cuts], [*cuts, 16], strict=True)]
        return [*shares[:-1], "rest"] if self.random.random() < 0.3 else shares

    def event(self, name):
        plain = len(self.states[name]) == 2 and self.random.random() < 0.8
        return name if plain else f"{name}={self.random.choice(self.states[name])}"

    def events(self, low, high):
        return [self.event(name) for name in self.random.sample(list(self.made), self.random.randint(low, high))]

    def gate(self, kind):
        pick = self.random
        if kind in ("table", "noisy_or"):
            self.chancy += 1
            kind = kind if self.chancy <= 2 else "or"
        node = getattr(self, kind)() if hasattr(self, kind) else self.logic(kind, nested=True)
        redundant = kind in ("and", "atleast", "k_of_n", "diagram", "network")
        if redundant and self.chancy < 2 and pick.random() < 0.25:
            self.chancy += 1
            node["coverage"] = self.chance()
        return node

    def logic(self, kind, nested):
        pick, inputs = self.random, self.events(2, 4)
        if nested and pick.random() < 0.3:
            inputs.append(self.logic(pick.choice(["and", "or", "not", "xor"]), nested=False))
        if kind == "not":
            return {"not": inputs[-1]}
        return {kind: pick.randint(1, len(inputs)), "of": inputs} if kind in ("atleast", "k_of_n") else {kind: inputs}

    def diagram(self):
        pick, blocks = self.random, self.events(3, 6)
        chains = [["in", *pick.sample(blocks, pick.randint(1, 3)), "out"] for _ in range(2)]
        return {"diagram": chains + [pick.sample(blocks, pick.randint(2, 3)) for _ in range(pick.randint(0, 4))]}

    def network(self):
        links = self.events(5, 8)
        ends = [["s", "u"], ["u", "v"], ["t", "v"], *(self.random.sample("stuvw", 2) for _ in links)]
        return {"network": {"source": "s", "sink": "t", "links": dict(zip(links, ends, strict=False))}}

    def table(self):
        pick = self.random
        parents, states = (
            pick.sample(list(self.made), pick.randint(1, 3)),
            pick.choice([["working", "failed"], GRADES, [0, 5, 20]]),
        )
        rows = [[pick.choice(["any", *self.states[name]]) for name in parents] for _ in range(pick.randint(0, 5))]
        table = [{"when": when, "probabilities": self.chances(len(states))} for when in [*rows, ["any"] * len(parents)]]
        return {"states": states, "parents": parents, "table": table}

    def noisy_or(self):
        leak = {"leak": self.chance()} if self.random.random() < 0.5 else {}
        return {"noisy_or": {event: self.chance() for event in self.events(1, 4)}, **leak}

    def levels(self):
        names = [name for name, states in self.states.items() if not isinstance(states[0], str)]
        return {self.random.choice(["sum", "min", "max"]): self.random.choices(names, k=self.random.randint(1, 3))}

    def grades(self):
        names = [name for name, states in self.states.items() if states == GRADES]
        return {self.random.choice(["series", "parallel"]): self.random.sample(names, 2)}
