"""A model in the making. Each new node reads those that nothing reads yet, so that the features meet."""

import copy
import random

from agreement.reference.design import COMPONENTS, Design, form_of


class Builder:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.nodes = {}
        self.document = {"time": self.rng.choice([1.0, 1.2]), "nodes": self.nodes}
        self.unread, self.featured, self.data_kinds = [], [], []
        self.fillers = []  # plain components that are read only by their bare names

    def node(self, name):
        return Design(self.document).nodes[name]

    def chance(self):
        return round(self.rng.uniform(0.15, 0.6), 2)

    def chances(self, count):
        weights = [self.rng.randint(2, 6) for _ in range(count)]
        shares = [round(weight / sum(weights), 2) for weight in weights[1:]]
        return [round(1 - sum(shares), 2), *shares]

    def rate(self):
        return round(self.rng.uniform(0.3, 1.1), 2)

    def exponential(self):
        return f"exponential(rate={self.rate()})"

    def add(self, written):
        """Names do not sort in the order of their definitions."""
        name = f"{self.rng.choice('ABCDEFGH')}{len(self.nodes)}"
        self.nodes[name] = written
        self.unread.append(name)
        return name

    def tie(self, section, written):
        ties = self.document.setdefault(section, {})
        ties[name := f"{section[0].upper()}{section[1]}{len(ties)}"] = written
        return name

    def filler(self):
        self.fillers.append(self.add({"life": self.exponential()}))
        return self.fillers[-1]

    def twin(self, name):
        return self.add(copy.deepcopy(self.nodes[name]))

    def components(self, forms=COMPONENTS):
        """The featured ones first."""
        names = [name for name in self.nodes if form_of(self.nodes[name]) in forms]
        self.rng.shuffle(names)
        return sorted(names, key=lambda name: name not in self.featured)

    def take(self, count, fits=lambda node: True, make=None):
        """Different nodes: the unread, perhaps one that is shared with another gate, then new ones."""
        names = [name for name in self.unread if fits(self.node(name))][:count]
        shared = [name for name in self.components() if name not in names and fits(self.node(name))]
        if shared and len(names) < count and self.rng.random() < 0.5:
            names.append(self.rng.choice(shared))
        while len(names) < count:
            names.append((make or self.filler)())
        self.unread = [name for name in self.unread if name not in names]
        self.rng.shuffle(names)
        return names

    def members(self, count):
        """Bare names. A node that has none is read through a gate."""
        names = self.take(count)
        for i, name in enumerate(names):
            if not self.node(name).has_bare_name:
                names[i] = self.add({"or": [self.event(name)]})
                self.unread.remove(names[i])
        return names

    def event(self, name):
        node = self.node(name)
        if node.has_bare_name and (name in self.fillers or self.rng.random() < 0.7):
            return name
        if node.lists_failure and self.rng.random() < 0.4:
            return f"{name}=failed"
        return f"{name}={self.rng.choice(node.ranked[1:] or node.ranked)}"

    def events(self, count):
        return [self.event(name) for name in self.take(count)]

    def finish(self):
        """One top, which reads whatever is still unread."""
        if len(self.unread) > 1:
            inputs = self.events(len(self.unread))
            self.add({"atleast": 2, "of": inputs} if len(inputs) > 2 else {self.rng.choice(["and", "or"]): inputs})
        self.document["top"] = self.unread[0]
