"""Run every analysis that applies to a model, and write the results as one page."""

import math
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from bayrel._data.observations import Exposure
from bayrel._decisions import planning
from bayrel._decisions.sensitivity import sensitivity
from bayrel._errors import BayrelError, InputError, Place
from bayrel._files import check_writable, replacing
from bayrel._inference.arguments import Given
from bayrel._inference.cutsets import cutsets
from bayrel._inference.diagnosis import diagnose
from bayrel._inference.fallback import analyze_or_bound
from bayrel._inference.fleet import NodeDraws, is_uncertain, thinned
from bayrel._inference.importance import importance
from bayrel._inference.overlays import Beside
from bayrel._inference.posterior import fit
from bayrel._inference.prior_bounds import bounds
from bayrel._inference.probability import analyze
from bayrel._inference.request import Request
from bayrel._model.nodes import Component
from bayrel._report import headline
from bayrel._report.picture import picture
from bayrel._results.analysis import Analysis
from bayrel._results.base import Result, evidence_text, weakest
from bayrel._results.diagnosis import Diagnosis
from bayrel._results.importance import Importance
from bayrel._results.posterior import Posterior, banded
from bayrel._results.report import Report
from bayrel._version import __version__
from bayrel._views import text
from bayrel._views.charts import Chart
from bayrel._views.page import Part, inline_figure, report_page
from bayrel._views.text import Section, Table

Found = TypeVar("Found")
_MOST_DENSITIES, _BEST = 4, 10


class Wishes(NamedTuple):
    top: str | None
    nodes: Sequence[str]
    given: Given
    times: Sequence[float | None]
    demands: Sequence[float]
    level: float
    tests: int


def report(request: Request, path: Path, wishes: Wishes, inputs: Mapping[str, str]) -> Report:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError("name the report .html", Place(str(path)))
    check_writable(path)
    writer, system = _Writer(request, wishes), request.system
    cards = list(headline.cards(system, writer.top, writer.found))
    writer.write_parts()
    method = weakest(writer.found.values())
    warnings = tuple(
        dict.fromkeys([*(each for part in writer.found.values() for each in part.warnings), *request.warnings])
    )
    when = writer.answer._at(writer.time)
    page = report_page(
        title=system.name or writer.top,
        subtitle="; ".join(filter(None, ["Reliability report", when, evidence_text(request.named(*wishes.given))])),
        cards=cards,
        sureness=headline.sureness(writer.found, bool(request.observations.counts)),
        warnings=warnings,
        answer=writer.answer_tables(),
        parts=[*writer.parts, writer.to_repeat(inputs)],
    )
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))
    return Report(
        method=method,
        warnings=warnings,
        name=system.name,
        time_unit=system.time_unit,
        seed=None if method == "exact" else request.seed,
        file=str(path),
        parts=writer.found,
        left_out=writer.left_out,
        inputs=inputs,
        _answer="; ".join(f"{card.label}: {card.value}" + f" ({card.remark})" * bool(card.remark) for card in cards),
    )


class _Writer:
    """The answer must be found. Each further part gets a share of the budget, and is left out if that is too little."""

    def __init__(self, request: Request, wishes: Wishes) -> None:
        self._request, self._wishes, self._system = request, wishes, request.system
        self.found: dict[str, Result] = {}
        self.left_out: dict[str, str] = {}
        self.parts: list[Part] = []
        self._tops, self._ages = (
            request.tops(wishes.top),
            [each.time for each in request.observations.counts if not isinstance(each, Exposure) and each.time],
        )
        times = list(wishes.times)
        if times == [None] and self._ages and not self._system.ageing.isdisjoint(self._tops):
            times = [max(self._ages)]
            request.warn("the model has no mission time, so the latest age in the data was taken; --time sets another")
        self.time, self._times = times[0], times
        if request.values.imprecise:
            if any(wishes.given):
                raise InputError("a model with imprecise priors takes no evidence")
            self.answer: Result = bounds(request, self._tops, wishes.nodes, times, wishes.level)
        else:
            self.answer = request.within(request.budget.share(0.7)).surely(
                lambda it: analyze_or_bound(it, self._tops, wishes.nodes, wishes.given, times, wishes.demands)
            )
        self.found["bounds" if request.values.imprecise else "analyze"] = self.answer
        self.top = self._focus()
        if is_uncertain(request) and not request.values.imprecise:
            self._try("fit", 0.6, lambda it: fit(it, [self.top], wishes.nodes, times, wishes.level))

    def _focus(self) -> str:
        """Of several tops, the likeliest to fail; but a sequence that mostly holds is the success path."""
        if not isinstance(self.answer, Analysis):
            return self._tops[0]

        def rank(name: str) -> float:
            chance = list(chances[name].values())[self._system.nodes[name].states.worst]
            return 1e-300 if self._system.sequences and chance > 0.5 else chance

        chances = self.answer.results[0].nodes
        return max([name for name in self._tops if self._system.nodes[name].parents] or self._tops, key=rank)

    def _try(self, key: str, share: float, work: Callable[[Request], Found]) -> Found | None:
        try:
            found = self._request.within(self._request.budget.share(share)).surely(work)
        except BayrelError as error:
            self.left_out[key] = str(error)
            return None
        if isinstance(found, Result):
            self.found[key] = found
        return found

    def _add(self, title: str, lead: str, charts: Iterable[Chart], sections: Iterable[Section] = ()) -> None:
        self._request.budget.report(f"drawing: {title}")
        figures = [inline_figure(chart, f"f{len(self.parts)}-{i}") for i, chart in enumerate(charts)]
        if (sections := list(sections)) or figures:
            self.parts.append(Part(title, lead, figures, sections))

    def _add_result(self, title: str, lead: str, result: Result | None, with_charts: bool = True) -> None:
        if result:
            sections = list(result._sections())[1:]
            lead += " Each ± is a standard error." * ("±" in text.render(sections))
            self._add(title, lead, result._charts() if with_charts else (), sections)

    def answer_tables(self) -> list[Section]:
        """Only where they say more than the cards."""
        wishes, is_plain = self._wishes, len(self._system.nodes[self.top].states) == 2 and len(self._tops) == 1
        if not isinstance(self.answer, Analysis) or (is_plain and not wishes.nodes and len(self._times) == 1):
            return []
        return list(self.answer._sections())[1:]

    def write_parts(self) -> None:
        self._model()
        if not isinstance(self.answer, Analysis):
            lead = "Each prior of the set gives one distribution function; all lie between the two bounds."
            self._add_result("Bounds over the set of priors", lead, self.answer)
            return
        if self.answer.method == "bounded":
            self.left_out["all else"] = "they need an exact solution"
            return
        self._curves(self.answer)
        if self._system.nodes[self.top].states.ordered:
            self._causes()
        if isinstance(posterior := self.found.get("fit"), Posterior):
            self._fit(posterior)

    def _now(self, request: Request) -> tuple[Request, Mapping[str, int]]:
        return request.at_one_time(self._wishes.given, self.time)

    def _model(self) -> None:
        def drawn(request: Request) -> Chart:
            later, evidence = self._now(request)
            return picture(later, self.top, None, evidence, self.time)

        system, sketch = self._system, self._try("picture", 0.25, drawn)
        components = sum(isinstance(system.nodes[name].rule, Component) for name in system.named)
        lead = f"{len(system.named):,} nodes, of which {components:,} are components."
        lead += " A yellow box is a module that is not drawn out there." * any(
            box.shape == "module" for box in getattr(sketch, "boxes", ())
        )
        if len(self._tops) > 1:
            lead += (
                f" Of its {len(self._tops):,} tops, the rest of this report is about {self.top}; --top chooses another."
            )
        self._add("The model", lead, filter(None, [sketch]))

    def _curves(self, answer: Analysis) -> None:
        charts = [chart for chart in answer._charts() if chart.title.endswith(("against demand", "Sequences"))]
        end = max(filter(None, [*self._times, *self._ages]), default=0)
        if end and self.top in self._system.ageing:
            charts += self._try("curve", 0.25, lambda it: self._over_time(it, end, answer.quantity)) or []
        title = "Sequences" if answer.results[0].sequences else "Curves"
        self._add(title, "", charts)

    def _over_time(self, request: Request, end: float, quantity: str) -> list[Chart]:
        wishes, level, states = self._wishes, self._wishes.level, self._system.nodes[self.top].states
        times = np.linspace(wishes.given.latest, end, 241 if quantity == "availability" else 41).tolist()
        request.expect_many_times()
        if "fit" not in self.found or any(wishes.given):
            quiet = request.quietly()
            return list(analyze(quiet, [self.top], (), wishes.given, times, (), {})._charts())
        nodes = NodeDraws(request, [self.top])
        draws = thinned(nodes.affordable(len(times)), 1e9 / nodes.size / len(times))
        rows = (found[states.worst, valid] for found, valid in (nodes.at(time, draws) for time in times))
        mean, *band = np.transpose(
            [(row.mean(), *np.quantile(row, [(1 - level) / 2, (1 + level) / 2])) for row in rows]
        )
        return [
            banded(self.top, self._system.time_unit, times, mean, (band[0], band[1]), level, Beside(request), quantity)
        ]

    def _causes(self) -> None:
        top, time, worst = self.top, self.time, self._system.nodes[self.top].states.worst

        which = f" This is about its worst state, {self._system.nodes[top].states.names[worst]}, whatever the demand."
        which *= bool(self._system.nodes[top].states.levels)

        def ranked(request: Request) -> Result:
            later, evidence = self._now(request)
            return importance(later, top, (), evidence, time)

        def diagnosed(request: Request) -> Result:
            later, evidence = self._now(request)
            return diagnose(later, (), {top: worst, **evidence}, time, _BEST)

        lead = (
            "Criticality is the share of failures that a component decides. RAW is the factor by which the risk rises "
            "if it has failed, and RRW that by which it falls if it never fails."
        )
        self._add_result("What matters", lead + which, self._try("importance", 0.3, ranked))
        lead, suspects = f"What to suspect when {top} has failed.{which}", self._try("diagnose", 0.3, diagnosed)
        if isinstance(suspects, Diagnosis) and isinstance(measures := self.found.get("importance"), Importance):
            idle = {
                name for name, each in measures.components.items() if not each.birnbaum and each.diagnostic in (0, 1)
            }
            lead += " Events that are settled and make no difference are not shown." * bool(idle)
            suspects = suspects._without(idle)
        self._add_result("Likely failures", lead, suspects, with_charts=False)
        unseen = " The evidence is not used here." * any(self._wishes.given)
        found = self._try("cutsets", 0.3, lambda it: cutsets(it, top, time, _BEST, None, 0.0))
        self._add_result(
            "Cut sets", f"The least sets of events that fail the top.{unseen}{which}", found, with_charts=False
        )
        if self._system.parameters or top in self._system.ageing or self._system.nodes[top].has_chance:
            demand = next(iter(self._wishes.demands), None)
            effects = self._try("sensitivity", 0.3, lambda it: sensitivity(it, top, time, demand, {}))
            self._add_result("Sensitivity", f"Which of the model's numbers the answer rests on.{unseen}", effects)

    def _fit(self, posterior: Posterior) -> None:
        request, wishes = self._request, self._wishes
        names = list(dict.fromkeys([self.top, *wishes.nodes, *(each.node for each in posterior.conflicts)]))

        def densities(request: Request) -> list[Chart]:
            charts: list[Chart] = []
            for name in names[:_MOST_DENSITIES]:
                if request.budget.left > 0 and (name == self.top or name in posterior._kept()):
                    charts += list(posterior._charts_of(name, None, self.time))[-1:]
            return charts

        charts = [*(self._try("densities", 0.3, densities) or ()), *posterior._conflict_charts()]
        lead = (
            "What is known of each probability. ESS above 400 and R-hat up to 1.01 mean "
            "that the sampling can be trusted."
        )
        self._add(
            "The fit and its checks", lead, charts, [*request.observations.tables, *list(posterior._sections())[1:]]
        )
        asked = planning.Wishes((), wishes.tests, {}, None, None, wishes.level)
        lead = "Where more pass/fail tests would narrow the answer most, on average over how they may turn out."
        self._add_result(
            "What to test next", lead, self._try("plan", 0.8, lambda it: planning.plan(it, self.top, self.time, asked))
        )

    def to_repeat(self, inputs: Mapping[str, str]) -> Part:
        request, wishes = self._request, self._wishes
        asked: dict[str, Sequence[object]] = {
            "--top": [wishes.top],
            "--time": [text.moment(time, None) for time in self._times],
            "--node": wishes.nodes,
            "--given": [_evidence(name, state) for name, state in request.named(*wishes.given).items()],
            "--demand": [f"{each:g}" for each in wishes.demands],
            "--level": [wishes.level],
            "--tests": [wishes.tests],
            "--draws": [request.draws],
            "--seed": [str(request.seed)],
            "--max-seconds": [f"{request.budget.seconds:g}"] * math.isfinite(request.budget.seconds),
        }
        libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba", "walnutpie"))
        facts = [
            ["version", f"bayrel {__version__}; Python {platform.python_version()}; {libraries}"],
            ["settings", " ".join(f"{flag} {each}" for flag, own in asked.items() for each in own if each)],
            *([f"method of {key}", _method(each)] for key, each in self.found.items()),
            *([f"left out: {key}", why] for key, why in self.left_out.items()),
        ]
        files = [Table("", ["input file", "SHA-256"], list(inputs.items()), labels=2)] if inputs else []
        lead = "" if self._system.place else "The model was built in code, so it has no file."
        return Part("To repeat this report", lead, [], [*files, Table("", ["what", "how"], facts, labels=2)])


def _evidence(name: str, state: str) -> str:
    node, at, time = name.rpartition("@")
    return f"{node}={state}@{time}" if at and time[:1].isdigit() else f"{name}={state}"


def _method(result: Result) -> str:
    draws = getattr(result, "draws", None)
    return (
        result.method
        + f", {draws or 0:,} draws" * bool(draws)
        + f" in {getattr(result, 'chains', 0)} chains" * isinstance(result, Posterior)
    )
