"""Probabilities and mean lives: by enumeration where that will do, and otherwise by simulation."""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np

from agreement.reference.design import Event
from agreement.reference.enumeration import Enumeration
from agreement.reference.event_simulator import Moment, Simulator
from agreement.reference.values import UnspecifiedError, split_law, value

HORIZON = 400.0
SPAN = 24.0  # a multiple of every interval in the recipes


class Estimate(NamedTuple):
    """Exact, or with a standard error. A share of so many histories has their `count`."""

    value: float
    error: float = 0.0
    count: int = 0


class Seen(NamedTuple):
    event: Event
    moment: Moment


class Point(NamedTuple):
    """A value for each parameter. Points that differ only in per-unit parameters are of one `fleet`."""

    weight: float
    scope: dict
    fleet: tuple


def prior_points(document):
    """Gauss-Legendre points of the priors, which must be uniform, weighted by any normal measurements."""
    numbers, axes, measured = dict(document.get("covariates", {})), {}, []
    for name, written in document.get("parameters", {}).items():
        written = {"distribution": written} if isinstance(written, str) else written
        if not isinstance(written, dict) or name.startswith("own"):  # a level integrates over its own
            numbers[name] = written
        elif "observed" in written:
            measured.append(written)
        else:
            low, high = map(float, split_law(written["distribution"])[1].values())
            places, weights = np.polynomial.legendre.leggauss(4 if written.keys() & {"per_unit", "per"} else 10)
            axes[name] = list(zip((low + (high - low) * (places + 1) / 2).tolist(), weights / 2, strict=True))
    shared = [name for name in axes if "per_unit" not in document["parameters"][name]]
    points = []
    for combination in itertools.product(*axes.values()):
        scope = numbers | {name: place for name, (place, _) in zip(axes, combination, strict=True)}
        weight = math.prod(weight for _, weight in combination)
        for written in measured:
            normal = {key: value(text, scope) for key, text in split_law(written["distribution"])[1].items()}
            weight *= math.exp(-(((written["observed"] - normal["mean"]) / normal["sd"]) ** 2) / 2)
        points.append(Point(weight, scope, tuple(scope[name] for name in shared)))
    return points


def _mean(numbers):
    """Its error allows for one outcome that did not come up."""
    numbers = np.array(numbers, float)
    unseen = max(1.0, np.abs(numbers).max()) / len(numbers)
    return Estimate(float(numbers.mean()), math.hypot(numbers.std() / math.sqrt(len(numbers)), unseen))


class Reference:
    """Answers at any of the `moments`, averaged over the `points`. Simulation takes so many `histories`."""

    def __init__(self, design, points, moments, histories, forced=None):
        self.design, self.points, self.histories, self.forced = design, points, histories, forced
        self.moments, self._tables, self._played, self._spells = sorted(set(moments)), {}, None, {}

    def chance(self, asked, given=()):
        """The probability of all that is `asked`; nan if the evidence is impossible."""
        times = {seen.moment.time for seen in (*asked, *given)}
        is_exact = len(times) == 1 and not self.design.has_memory
        if len(times) > 1:
            self._require_paths(seen.event.node for seen in (*asked, *given))
        columns, weights = self._enumerated(times.pop()) if is_exact else self._simulated()

        def mass(sightings):
            for (name, states), moment in sightings:
                holds = np.array([state in states for state in self.design.nodes[name].states])
                yield holds[columns[name] if is_exact else columns[moment][name]]

        total, part = (float(math.prod(mass(s), start=weights).sum()) for s in (given, (*given, *asked)))
        if not total:
            return Estimate(math.nan, 0.0 if is_exact else math.inf)
        share = part / total
        return Estimate(share) if is_exact else Estimate(share, math.sqrt(share * (1 - share) / total), round(total))

    def mean_life(self, event):
        self._require_paths([event.node])
        rng, lives = random.Random(self.histories), []
        for simulator in self._simulators(rng):
            lives.append(simulator.first_failure(rng, event, HORIZON))
            if lives[-1] is None:
                raise UnspecifiedError("a life beyond the simulator's horizon")
            if lives[-1] == math.inf:
                return Estimate(math.inf)
        return Estimate(float(np.mean(lives)), float(np.std(lives)) / math.sqrt(len(lives)))

    def since_start(self, event, figure, time):
        """The mean of what `figure` makes of a history's spells up to this time, which is one of the moments."""
        self._require_paths([event.node])
        times = sorted({moment.time for moment in self.moments})
        if event not in self._spells:
            rng = random.Random(self.histories)
            self._spells[event] = [list(each.spells(rng, event, times)) for each in self._simulators(rng)]
        return _mean([figure(spells[: times.index(time) + 1]) for spells in self._spells[event]])

    def long_run(self, event, figure, among=None):
        """The mean of what `figure` makes of a late spell, for a unit of time or as a share of `among`.

        A larger run waits longer too, in case the smaller one had not settled.
        """
        self._require_paths([event.node])
        if (event, "late") not in self._spells:
            rng, count = (
                random.Random(self.histories),
                max(20, round(math.sqrt(self.histories / 2)) * (1 + self._is_large)),
            )
            times = [SPAN * (4 if self._is_large else 1), SPAN * (5 if self._is_large else 2)]
            simulators = self._simulators(rng, count)
            self._spells[event, "late"] = [list(each.spells(rng, event, times))[1] for each in simulators]
        found = np.array([figure(spell) for spell in self._spells[event, "late"]], float)
        if among is None:
            return _mean(found / SPAN)
        whole = np.array([among(spell) for spell in self._spells[event, "late"]], float)
        if whole.sum() < 30:
            raise UnspecifiedError("the shares of failures that are too rare for the simulator")
        share = found.sum() / whole.sum()
        return Estimate(share, math.sqrt(((found - share * whole) ** 2).sum() + 1) / whole.sum())

    @property
    def _is_large(self):
        return self.histories > 5000

    def _require_paths(self, names):
        for node in (self.design.nodes[below] for name in names for below in self.design.below(name)):
            is_plain = len(node.states) == 2 and not any("life" in row for row in node.rows.values())
            if node.form == "table" and not is_plain and any(self.design.ages(p.name) for p in node.parents):
                raise UnspecifiedError("how a table of lives or of several states follows parents that age")

    def _columns(self, worlds):
        nodes = self.design.nodes.values()
        return {node.name: np.array([node.states.index(world[node.name]) for world in worlds]) for node in nodes}

    def _enumerated(self, time):
        if time not in self._tables:
            worlds, weights = [], []
            for point in self.points:
                for world, weight in Enumeration(self.design, time, self.forced, point.scope).worlds:
                    worlds.append(world)
                    weights.append(weight * point.weight)
            self._tables[time] = self._columns(worlds), np.array(weights)
        return self._tables[time]

    def _simulators(self, rng, count=None):
        simulators = [Simulator(self.design, self.forced, point.scope) for point in self.points]
        return rng.choices(simulators, [point.weight for point in self.points], k=count or self.histories)

    def _simulated(self):
        if self._played is None:
            rng = random.Random(self.histories)
            played = [simulator.states(rng, self.moments) for simulator in self._simulators(rng)]
            columns = map(self._columns, zip(*played, strict=True))
            self._played = dict(zip(self.moments, columns, strict=True)), np.ones(len(played))
        return self._played
