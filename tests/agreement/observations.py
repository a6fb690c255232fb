"""Tables of data for a model, and what they make of its parameters by quadrature."""

import csv
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import special

import bayrel
from agreement.editing import pinned
from agreement.reference.design import Design
from agreement.reference.values import UnspecifiedError, lives, own_parameter, value

_JUST_BEFORE, _STEP = 1e-6, 1e-3


class Fixed:
    """The model at one point of its parameters. Exact answers at fixed values are held to the reference elsewhere."""

    def __init__(self, document, scope):
        self.scope, self.model, self._answers = scope, bayrel.Model(**pinned(document, scope)), {}
        self._document, self._others = document, {}

    def under(self, **covariates):
        if (key := str(covariates)) not in self._others:
            self._others[key] = Fixed(self._document, self.scope | covariates)
        return self._others[key]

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
    """The likelihood is the product of the `terms`: a function of a `Fixed` for one unit, and its power.

    They are all of one group, and those `elsewhere` of another.
    """

    headings: list
    rows: list
    terms: list
    elsewhere: tuple = ()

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


def histories(design, fixed):
    """Of one unit, with two failures."""
    node = next(node for node in design.nodes.values() if "repair" in node.written)
    spells = [(0, 0.3), (0.3, 0.7), (0.7, 0.9)] if "repair_to" in node.written else [(0, 0.3), (0, 0.4), (0, 0.2)]
    if "failed_states" in node.written:
        return Table([], [], [])

    def likelihood(at):
        def survival(age):
            return math.prod(law.survival(age) for law in lives(node.written, at.scope))

        failing = [survival(end - 1e-5) - survival(end + 1e-5) for _, end in spells[:2]]
        return math.prod(failing) * survival(spells[2][1]) / math.prod(survival(start) for start, _ in spells if start)

    rows = [[node.name, "U1", age, status] for age, status in ((0.3, "failed"), (0.7, "failed"), (0.9, "suspended"))]
    return Table(["node", "unit", "time", "status"], rows, [(likelihood, 1)])


def measurements(design, fixed):
    """Of two units, each measured twice."""
    node = [node for node in design.nodes.values() if "noise" in node.written][-1]
    readings = {"U1": [(0.5, 0.6), (1.0, 0.9)], "U2": [(0.4, 0.1), (0.8, 0.5)]}

    def likelihood(at, own):
        (name, law), points = own_parameter(node.written, at.scope), np.linspace(-6, 6, 121)
        scopes = [{**at.scope, name: law.age(special.ndtr(z))} for z in points]
        errors = np.array([[value(node.written["level"], s | {"t": t}) - seen for t, seen in own] for s in scopes])
        return np.exp(-(points**2 + (errors**2).sum(axis=1) / node.written["noise"] ** 2) / 2).sum()

    rows = [[node.name, unit, *each] for unit, own in readings.items() for each in own]
    terms = [(lambda at, own=own: likelihood(at, own), 1) for own in readings.values()]
    return Table(["node", "unit", "time", "level"], rows, terms)


def covariates(design, fixed):
    """Counts under other conditions than those in service."""
    other = round(0.7 * fixed.scope["c"], 3)
    headings, rows, terms, _ = counts(design, fixed.under(c=other))
    terms = [(lambda at, term=term: term(at.under(c=other)), power) for term, power in terms]
    return Table([*headings, "c"], [[*row, other] for row in rows], terms)


def groups(design, fixed):
    """Counts from two sites."""
    headings, rows, terms, _ = counts(design, fixed)
    rows = [[*row, site] for row, site in zip(rows, "NS", strict=False)]
    return Table([*headings, "site"], rows, terms[:2], terms[2:])


KINDS = {
    each.__name__: each for each in (counts, records, lifetimes, exposure, histories, measurements, covariates, groups)
}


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
    by_group = [terms for table in tables.values() for terms in (table.terms, table.elsewhere)]
    # No group in the data is the one in service, so each has a draw of "v" of its own.
    alike = defaultdict(list)
    for fleet in fleets(points):
        units = [Fixed(document, point.scope) for point in fleet]
        own = [math.prod(unit_mean(fleet, map(term, units)) ** power for term, power in terms) for terms in by_group]
        alike[fleet[0].scope.get("u")].append((fleet, own))
    posterior = []
    for members in alike.values():
        weights = [sum(point.weight for point in fleet) for fleet, _ in members]
        likelihood = math.prod(np.average([own for _, own in members], axis=0, weights=weights).tolist())
        posterior += [point._replace(weight=point.weight * likelihood) for fleet, _ in members for point in fleet]
    return tables, posterior
