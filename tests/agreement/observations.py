"""Tables of data for a model, and what they make of its parameters by quadrature."""

import csv
import math
from collections import defaultdict
from typing import NamedTuple

import bayrel
from agreement.editing import pinned
from agreement.reference.design import Design
from agreement.reference.values import UnspecifiedError, lives

_JUST_BEFORE, _STEP = 1e-6, 1e-3


class Fixed:
    """The model at one point of its parameters. Exact answers at fixed values are held to the reference elsewhere."""

    def __init__(self, document, scope):
        self.scope, self.model, self._answers = scope, bayrel.Model(**pinned(document, scope)), {}

    def chance(self, event, time, given=()):
        key = time, tuple(given)
        if key not in self._answers:
            self._answers[key] = self.model.analyze(time=time, nodes=self.model.nodes, given=given, seed=1, draws=100)
        if self._answers[key].method != "exact":
            raise UnspecifiedError("a likelihood that can only be simulated")
        return sum(self._answers[key].probability(event.node, str(state)) for state in event.states)

    def found(self, event, time, given=()):
        """As a row of data at this time sees it."""
        return self.chance(event, time - _JUST_BEFORE, given)


class Table(NamedTuple):
    """The likelihood is the product of the `terms`: a function of a `Fixed` for one unit, and its power."""

    headings: list
    rows: list
    terms: list

    def write(self, path):
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([self.headings, *self.rows])


def _varying(design, fixed, time):
    """States that are neither rare nor nearly sure, with the top's first."""
    names = sorted(design.named, key=lambda name: name != design.document["top"])
    texts = [[f"{name}={state}" for state in design.nodes[name].ranked[::-1]] for name in names]
    likely = ([text for text in own if 0.03 < fixed.found(design.event(text), time) < 0.97] for own in texts)
    return [own[0] for own in likely if own]


def counts(design, fixed):
    """One row at the model's time, and one at the instant of a test."""
    rows, terms = [], []
    for time in (None, 0.5):
        when = time or design.document["time"]
        for event in map(design.event, [name for name in design.named[::-1] if design.nodes[name].has_bare_name]):
            if 0.03 < fixed.found(event, when) < 0.97 and design.nodes[event.node].states[0] == "working":
                rows.append([event.node, 12, 7, time])
                terms.append((lambda at, e=event, t=when: at.found(e, t), 7))
                terms.append((lambda at, e=event, t=when: 1 - at.found(e, t), 5))
                break
    return Table(["node", "tested", "failed", "time"], rows, terms)


def records(design, fixed):
    """Units of which one node was seen, or two together."""
    texts = _varying(design, fixed, 1.0)[:2]
    if not texts:
        return Table([], [], [])
    first, states = design.event(texts[0]), [text.partition("=")[2] for text in texts]
    rows, terms = [[states[0], *[None] * (len(texts) - 1), 1.0, 3]], [(lambda at: at.found(first, 1.0), 3)]
    if len(texts) == 2 and fixed.found(second := design.event(texts[1]), 1.0, texts[:1]) > 0.01:
        rows.append([*states, 1.0, 4])
        terms.append((lambda at: at.found(first, 1.0) * at.found(second, 1.0, texts[:1]), 4))
    return Table([*(text.partition("=")[0] for text in texts), "time", "count"], rows, terms)


def _stays_failed(design, name):
    """Its chance of having failed is then the distribution of its life."""
    parts = [design.nodes[part] for part in design.below(name)]
    reads_failures = all(event.states == design.nodes[event.node].failed for part in parts for event in part.inputs)
    may_mend = any(part.form in ("not", "xor", "table") or part.is_graded for part in parts)
    is_maintained = any(node.recovers for node in design.nodes.values())
    return reads_failures and not may_mend and not is_maintained and design.nodes[name].has_bare_name


def lifetimes(design, fixed):
    """Of the highest node that stays failed, or of a maintained component: its first life is that of its law."""
    for name in design.named[::-1]:
        node = design.nodes[name]
        is_alone = not (design.groups or design.dependencies or design.restrictions)
        is_alone &= not any(other.form in ("standby", "load_sharing", "phases") for other in design.nodes.values())
        if node.is_maintained and is_alone and not node.written.keys() & {"failed_states", "replace_at_age"}:

            def failed(at, time, node=node):
                return 1 - math.prod(law.survival(time) for law in lives(node.written, at.scope))
        elif _stays_failed(design, name):

            def failed(at, time, name=name):
                return at.chance(design.event(name), time)
        else:
            continue
        if failed(fixed, 0.9) - failed(fixed, 0.4) > 0.02:
            rows = [[name, 0.7, "failed", None, None, 2], [name, 0.9, "failed", 0.4, None, 3]]
            terms = [
                (lambda at, failed=failed: failed(at, 0.7 + _STEP) - failed(at, 0.7 - _STEP), 2),
                (lambda at, failed=failed: failed(at, 0.9) - failed(at, 0.4), 3),
                (lambda at, failed=failed: 1 - failed(at, 0.9), 4),
                (lambda at, failed=failed: 1 - failed(at, 0.4), -4),
            ]
            return Table(
                ["node", "time", "status", "after", "entry", "count"],
                [*rows, [name, 0.9, "suspended", None, 0.4, 4]],
                terms,
            )
    return Table([], [], [])


def exposure(design, fixed):
    """Of a component with constant rates. A per-unit rate would leave open how many units ran."""
    rows, terms = [], []
    for node in design.nodes.values():
        if node.form not in ("life", "modes") or "failed_states" in node.written or "w" in fixed.scope:
            continue
        if all(
            text.startswith("exponential") for text in node.written.get("modes", {0: node.written.get("life")}).values()
        ):
            rows.append([node.name, 5, 4.0])

            def poisson(at, node=node):
                rate = sum(law.rate for law in lives(node.written, at.scope))
                return rate**5 * math.exp(-4.0 * rate)

            terms.append((poisson, 1))
    return Table(["node", "failures", "exposure"], rows, terms)


KINDS = {"counts": counts, "records": records, "lifetimes": lifetimes, "exposure": exposure}


def fleets(points):
    """The points of each fleet."""
    grouped = defaultdict(list)
    for point in points:
        grouped[point.fleet].append(point)
    return list(grouped.values())


def unit_mean(fleet, numbers):
    return sum(p.weight * number for p, number in zip(fleet, numbers, strict=True)) / sum(p.weight for p in fleet)


def observe(document, kinds, points):
    """A table of each kind that the model can have, and the points reweighted by them."""
    design, middle = Design(document), Fixed(document, points[len(points) // 2].scope)
    tables = {kind: table for kind in kinds if (table := KINDS[kind](design, middle)).rows}
    terms, posterior = [term for table in tables.values() for term in table.terms], []
    for fleet in fleets(points):
        units = [Fixed(document, point.scope) for point in fleet]
        likelihood = math.prod(unit_mean(fleet, map(term, units)) ** power for term, power in terms)
        posterior += [point._replace(weight=point.weight * likelihood) for point in fleet]
    return tables, posterior
