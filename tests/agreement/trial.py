"""One model on trial: its question, its reference, and the tally of what agreed."""

import contextlib
import dataclasses
import functools
import itertools
import math
import random
import traceback
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import yaml

import bayrel
from agreement.observations import observe
from agreement.reference.answers import Reference, Seen, prior_points
from agreement.reference.design import Design
from agreement.reference.event_simulator import Moment
from agreement.reference.upkeep import AFTER, BEFORE
from agreement.reference.values import UnspecifiedError
from bayrel._semantics.refusals import RefusedError

EARLIER, LATER = 0.5, 1.7  # the first is often the instant of a test
SAMPLING = {"seed": 1, "draws": 1000}
SUSPECT, CALLED, RERUN = 3.3, 5.0, 15  # standard errors; and how many times more histories settle a suspicion
ROUNDING, SOLVED = 1e-9, 2e-6  # relative errors: of exact arithmetic, and of numerical integration


class Disagreement(NamedTuple):
    """Those of one `check` and `kind` are alike."""

    check: str
    kind: str
    case: str
    detail: str
    model: str

    def __str__(self):
        return f"{self.check}: {self.kind}\n  model {self.case}\n  {self.detail}\n{self.model}"


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    refusals: Counter = field(default_factory=Counter)
    unspecified: Counter = field(default_factory=Counter)
    seconds: Counter = field(default_factory=Counter)
    disagreements: list = field(default_factory=list)

    def add(self, other):
        for name, own in vars(self).items():
            own.extend(other.disagreements) if name == "disagreements" else own.update(getattr(other, name))


class Number(NamedTuple):
    """One of the product's, with its standard error if it was sampled."""

    value: float
    error: float = 0.0


class Given(NamedTuple):
    """Evidence as the product takes it, and as the reference does."""

    texts: list
    seen: list


def number(value, error=None):
    return Number(value, error or 0.0)


def total(numbers):
    """Errors add up at worst."""
    numbers = list(numbers)
    return Number(sum(part.value for part in numbers), sum(part.error for part in numbers))


def probability(analysis, event, index=0):
    result, name = analysis.results[index], event.node
    return total(
        number(result.nodes[name][s], result.errors and result.errors[name][s]) for s in map(str, event.states)
    )


class Trial:
    def __init__(self, case, folder, histories, tally=None):
        self.case, self.folder, self.histories, self.tally = case, folder, histories, tally or Tally()
        self.document, self._data_kinds = case.build()
        self.design, self.time, self.top = Design(self.document), self.document["time"], self.document["top"]
        self.points, self.tables, self.check, self._references = prior_points(self.document), {}, "load", {}
        self.rng = random.Random(str(case))
        is_solved = self.design.has_memory or any(key in str(self.document) for key in ("modes", "transitions"))
        self.tolerance = SOLVED if is_solved else ROUNDING
        self.question, self.failure = self._question()
        self.has_prior_in_place = any(f"{family}(" in str(self.document) for family in ("beta", "dirichlet"))

    def _question(self):
        """The keywords that say what the top's failure is, and that failure."""
        top = self.design.nodes[self.top]
        if top.has_levels and len(top.states) > 1 and self.rng.random() < 0.6:
            demand = self.rng.choice(sorted(top.states)[1:])
            return {"demand": demand}, self.design.event(self.top, demand)
        if top.failed is None or (len(top.states) > 2 and self.rng.random() < 0.25):
            text = f"{self.top}={self.rng.choice(top.ranked[1:])}"
            return {"top": text}, self.design.event(text)
        return {}, self.design.event(self.top)

    @functools.cached_property
    def model(self):
        if self._data_kinds:
            self.tables, self.points = observe(self.document, self._data_kinds, self.points)
            self.document["data"] = [str(self.folder / f"{kind}.csv") for kind in self.tables]
            for kind, table in self.tables.items():
                table.write(self.folder / f"{kind}.csv")
        return bayrel.Model(**self.document)

    def with_features(self, *features):
        """A trial of this model with more in it, on the same tally."""
        case = dataclasses.replace(self.case, features=tuple(dict.fromkeys([*self.case.features, *features])))
        if case == self.case:
            return self
        (folder := self.folder / self.check).mkdir()
        trial = Trial(case, folder, self.histories, self.tally)
        trial.check = self.check
        return trial

    def analyze(self, model=None, **keywords):
        return (model or self.model).analyze(**SAMPLING | self.question | keywords)

    def ask(self, command, *arguments, **keywords):
        return getattr(self.model, command)(*arguments, **SAMPLING | self.question | keywords)

    def failure_chance(self, model=None, **keywords):
        return probability(self.analyze(model, **keywords), self.failure)

    def seen(self, event, time=None, phase=AFTER):
        """An event, or its text, at the mission time or another."""
        event = self.design.event(event) if isinstance(event, str) else event
        return Seen(event, Moment(self.time if time is None else time, phase))

    def reference(self, scale=1, forced=None):
        if (key := (scale, str(forced))) not in self._references:
            moments = [Moment(time, phase) for time in (EARLIER, self.time, LATER) for phase in (BEFORE, AFTER)]
            histories = scale * self.histories
            self._references[key] = Reference(self.design, self.points, [Moment(0.0), *moments], histories, forced)
        return self._references[key]

    def evidence(self, time=None):
        """A likely `Node=state` on another node than the top; a failure by that word if there is one."""
        texts = [
            f"{name}={state}"
            for name in self.design.named
            if name != self.top
            for state in [
                *self.design.nodes[name].states,
                *["failed", "working"] * self.design.nodes[name].lists_failure,
            ]
        ]
        self.rng.shuffle(texts)
        likely = (text for text in texts if 0.2 < self.reference().chance([self.seen(text, time)]).value < 0.9)
        return list(itertools.islice(likely, 1))

    def occasions(self):
        """No evidence, some at the mission time, and some from earlier."""
        yield Given([], [])
        for text in self.evidence():
            yield Given([text], [self.seen(text)])
        for text in self.evidence(EARLIER):
            yield Given([f"{text}@{EARLIER}"], [self.seen(text, EARLIER)])

    @contextlib.contextmanager
    def cell(self, kind):
        """A refusal on purpose ends the cell. So does a question that the manual leaves open. Other errors count."""
        try:
            yield
        except RefusedError as error:
            self.tally.refusals[error.refusal.name] += 1
            self.holds("a refusal has a remedy", bool(error.refusal.remedy), str(error))
        except UnspecifiedError as error:
            self.tally.unspecified[str(error)] += 1
        except bayrel.BayrelError as error:
            self.disagree(f"{kind}: {type(error).__name__}", str(error))
        except Exception as error:
            self.disagree(f"{kind}: {type(error).__name__}", "".join(traceback.format_exception(error, limit=-3)))

    def disagree(self, kind, detail):
        model = yaml.safe_dump(self.document, sort_keys=False, default_flow_style=None, width=120)
        model += "".join(f"# {name}: {[table.headings, *table.rows]}\n" for name, table in self.tables.items())
        detail += f" (asked with {self.question})" if self.question else ""
        self.tally.disagreements.append(Disagreement(self.check, kind, str(self.case), detail, model))

    def holds(self, kind, is_true, detail):
        self.tally.counts["comparisons"] += 1
        if not is_true:
            self.disagree(kind, detail)

    def is_close(self, found, expected, spread=0.0, tolerance=None):
        if found == expected or not (math.isfinite(found) and math.isfinite(expected)):
            return found == expected or (math.isnan(found) and math.isnan(expected))
        return abs(found - expected) <= spread + (tolerance or self.tolerance) * max(abs(expected), 0.01)

    def equal(self, kind, what, found, expected, tolerance=None):
        """Two `Number`s."""
        is_close = self.is_close(found.value, expected.value, CALLED * (found.error + expected.error), tolerance)
        self.holds(kind, is_close, f"{what}: {_shown(found)}, but expected {_shown(expected)}")

    def agrees(self, kind, what, found, estimate, forced=None):
        """A `Number` against what `estimate` gets from a reference. A suspicion is settled by a larger run."""
        for scale, limit in ((1, SUSPECT), (RERUN, CALLED)):
            expected = estimate(self.reference(scale, forced))
            error = expected.error
            if expected.count and 0 <= found.value <= 1:  # a share of none has no spread of its own
                error = max(error, math.sqrt((found.value * (1 - found.value) + 1 / expected.count) / expected.count))
            limit = CALLED if found.error > error else limit  # more histories would not settle it
            tolerance = 1e-4 if len(self.points) > 1 else None  # that of the quadrature over the parameters
            is_close = self.is_close(found.value, expected.value, limit * math.hypot(found.error, error), tolerance)
            if is_close or error == math.inf:
                break
        if error == math.inf:
            raise UnspecifiedError("evidence too rare for the simulator")
        self.holds(kind, is_close, f"{what}: {_shown(found)}, but the reference has {_shown(expected)}")

    def has_chance(self, kind, found, asked, given=(), forced=None):
        what = f"P({_listed(asked)}{' | ' + _listed(given) if given else ''}){f' forcing {forced}' if forced else ''}"
        self.agrees(kind, what, found, lambda reference: reference.chance(asked, given), forced)


def _shown(estimate):
    return f"{estimate.value:.10g}" + (f" ± {estimate.error:.2g}" if estimate.error else "")


def _listed(sightings):
    return ", ".join(f"{node} in {sorted(states)} at {moment.time}" for (node, states), moment in sightings)
