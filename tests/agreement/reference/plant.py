"""A design with numbers for its parameters, laid out for the simulator."""

import bisect
import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from agreement.reference.design import changes_with_time
from agreement.reference.upkeep import DETECTED, Upkeep
from agreement.reference.values import Law, UnspecifiedError, chances, lives, names_in, subset_shares, value

_AGES = np.r_[0, np.geomspace(1e-3, 500, 600)]


class Cause(NamedTuple):
    """One way in which the `members` come into a `state`. With no `law`, `share` is its chance at time 0."""

    members: tuple
    state: str
    law: Law | None
    share: float = 1.0
    splits_probability: bool = False
    recurs: bool = False
    kinds: dict | None = None
    name: str = ""

    def draw(self, rng):
        if self.law is None:
            return 0.0 if rng.random() < self.share else math.inf
        return self.law.draw(rng, self.share, self.splits_probability)


def _onset(failures):
    """For a chance that rises with t: the time at which a unit of this luck fails."""
    return lambda luck: float(np.interp(1 - luck, failures, _AGES, right=math.inf))


class Drawn:
    """A table, or a component without a life. Its luck, a uniform number, is its quantile in every row."""

    def __init__(self, node, scope):
        self.states, self.fixed, self.ageing = node.states, {}, {}
        for seen, row in node.rows.items():
            if not changes_with_time(row):
                self.fixed[seen] = list(itertools.accumulate(chances(row, scope, 0.0)))[:-1]
            elif len(node.states) > 2:
                raise UnspecifiedError("the history of several states that are written with t")
            elif "life" in row:
                self.ageing[seen] = Law(row["life"], scope).age
            else:
                self.ageing[seen] = _onset([chances(row, scope, age)[1] for age in _AGES])

    def changes(self, luck):
        return [age(luck) for age in self.ageing.values()]

    def state(self, seen, luck, now):
        if seen in self.fixed:
            return self.states[bisect.bisect(self.fixed[seen], luck)]
        return self.states[now >= self.ageing[seen](luck)]


class Plant:
    def __init__(self, design, scope):
        self.design, self.scope, self.nodes = design, scope, list(design.in_turn())
        self.failed = {node.name: node.failed for node in self.nodes}
        self.new = {node.name: node.states[0] for node in self.nodes}
        self.lives, self.drawn, self.shocks = {}, {}, []
        self.chains, self.upkeep = {}, Upkeep(design, scope)
        for node in self.nodes:
            if node.form in ("life", "modes"):
                laws = zip(node.states[1:], lives(node.written, scope), strict=True)
                self.lives[node.name] = [Cause((node.name,), state, law) for state, law in laws]
            elif node.form == "transitions":
                self._add_chain(node)
            elif node.rows:
                self.drawn[node.name] = Drawn(node, scope)
        for name, group in design.groups.items():
            self._add_common_cause(name, group)
        self.dormancies = self._values_of("dormancy")
        self._add_noise()
        self._add_groups()
        self._add_missions()
        self._add_restrictions()
        self.dependencies = [
            (design.event(tie["trigger"]), value(tie.get("probability", 1), scope), self._struck(tie["dependents"]))
            for tie in design.dependencies
        ]

    def _values_of(self, key):
        return {node.name: value(node.written[key], self.scope) for node in self.nodes if key in node.written}

    def _add_noise(self):
        self.leaks, self.escapes = {}, {}
        for node in (node for node in self.nodes if node.has_chance and node.inputs):
            if any("t" in names_in(escape) for escape in node.escapes()):
                raise UnspecifiedError("the history of a coverage that is written with t")
            self.escapes[node.name] = [value(escape, self.scope) for escape in node.escapes()]
            if leak := node.written.get("leak"):
                self.leaks[node.name] = _onset([value(leak, {**self.scope, "t": age}) for age in _AGES])

    def _add_chain(self, node):
        """For each state, its moves. Only those to a worse state are ageing."""
        self.chains[node.name] = {state: [] for state in node.states}
        for move in node.written["transitions"]:
            worsens = node.ranked.index(move["to"]) > node.ranked.index(move["from"])
            self.chains[node.name][move["from"]].append((move["to"], value(move["rate"], self.scope), worsens))

    def _add_common_cause(self, title, group):
        first, shares = self.design.nodes[group["members"][0]], subset_shares(group, self.scope)
        if first.name in self.drawn:
            if changes_with_time(first.written):
                raise UnspecifiedError("the history of a common cause that is written with t")
            total = chances(first.written, self.scope, 0.0)[1]
            self.shocks += [Cause(subset, first.states[1], None, share * total) for subset, share in shares.items()]
            for name in group["members"]:
                del self.drawn[name]
                self.lives[name] = [Cause((name,), first.states[1], None, 0.0)]
            return
        causes, splits = self.lives[first.name], group.get("split") == "probability"
        is_maintained = any(self.design.nodes[name].is_maintained for name in group["members"])
        if is_maintained and (splits or not all(cause.law.rate for cause in causes)):
            raise UnspecifiedError("a common cause under maintenance without a constant rate")
        for subset, share in shares.items():
            parts = self._by_kind(group, subset, share)
            share, kinds = sum(parts.values()), parts if any(parts.values()) and None not in parts else None
            own = [
                Cause(subset, state, law, share, splits, is_maintained, kinds, f"{title}[{', '.join(subset)}{mode}]")
                for _, state, law, *_ in causes
                for mode in [f": {state}" * (len(causes) > 1)]
            ]
            if len(subset) == 1:
                self.lives[subset[0]] = own
            else:
                self.shocks += own

    def _by_kind(self, group, subset, share):
        """The subset's share of the members' hazard, for each kind of failure."""
        kinds = self.upkeep.kinds.get(subset[0], {None: 1})
        if len(subset) > 1 and not any("coverage" in key for key in self.design.written[subset[0]]):
            return {None: share}  # each member's own plan says how it is found
        shares = dict.fromkeys(kinds, share)
        if "beta_detected" in group:
            beta = value(group["beta_detected"], self.scope)
            shares[DETECTED] = beta if len(subset) > 1 else 1 - beta
        return {kind: chance * shares[kind] for kind, chance in kinds.items()}

    def _add_missions(self):
        """A phase includes its last instant."""
        self.ends, self.stresses = {}, defaultdict(list)
        for node in (node for node in self.nodes if node.form == "phases"):
            phases = node.written["phases"]
            self.ends[node.name] = [phase["until"] + 1e-10 for phase in phases[:-1]]
            for stressed in {name for phase in phases for name in phase.get("stress", ())}:
                factors = [value(phase.get("stress", {}).get(stressed, 1), self.scope) for phase in phases]
                for part in self.design.below(stressed):
                    self.stresses[part].append((node.name, factors))
        self.phase_ends = [end for ends in self.ends.values() for end in ends]

    def phase(self, mission, time):
        return bisect.bisect(self.ends[mission], time)

    def _add_groups(self):
        """`served_by` has the gates through which a node serves in a standby group, and the dormancy of each group."""
        self.standby = {node.name: node.written["standby"] for node in self.nodes if node.form == "standby"}
        self.switches = dict.fromkeys(self.standby, 1) | self._values_of("switch")
        self.served_by, self.loads = defaultdict(list), defaultdict(list)
        for node in reversed(self.nodes):
            if node.name in self.standby or self.served_by[node.name]:
                dormancy = self.dormancies.get(node.name, 0) if node.name in self.standby else None
                for parent in node.parents:
                    self.served_by[parent.name].append((node.name, dormancy))
            if node.form == "load_sharing":
                factors = [value(factor, self.scope) for factor in node.written.get("factors", [1])]
                for part in self.design.below(node.name):
                    self.loads[part].append((node.written["load_sharing"], factors))

    def _add_restrictions(self):
        self.follows, self.rivals = defaultdict(list), defaultdict(list)
        for tie in self.design.restrictions:
            for earlier, later in itertools.pairwise(tie.get("in_order", ())):
                self.follows[later].append(earlier)
            for name, rival in itertools.permutations(tie.get("exclusive", ()), 2):
                self.rivals[name].append(rival)
        struck = {name for shock in self.shocks for name in shock.members}
        struck |= {self.design.event(text).node for tie in self.design.dependencies for text in tie["dependents"]}
        if any(name in struck or name not in self.lives for name in [*self.follows, *self.rivals]):
            raise UnspecifiedError("a restriction on a failure that does not come from ageing")

    def _struck(self, dependents):
        """For each dependent, the weight of each state that it may be struck into."""
        weights = {}
        for name, states in map(self.design.event, dependents):
            node = self.design.nodes[name]
            shares = [1] * len(node.states)
            if node.form == "modes" and all(rates := [law.rate for law in lives(node.written, self.scope)]):
                shares = [0, *rates]
            elif node.form == "probabilities" and len(states) > 1:
                shares = chances(node.written, self.scope, 0.0)
            weights[name] = {state: share for state, share in zip(node.states, shares, strict=True) if state in states}
        return weights
