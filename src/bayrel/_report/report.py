"""Run every analysis that applies to a model, and write the results as one page."""

import contextlib
import math
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from bayrel._data.observations import Exposure
from bayrel._decisions.planning import Aims, plan
from bayrel._decisions.sensitivity import sensitivity
from bayrel._errors import BayrelError, InputError, Note, Place, listed
from bayrel._files import check_writable, replacing
from bayrel._inference.analysis import analyze
from bayrel._inference.availability.availability import availability
from bayrel._inference.availability.integrity import sil
from bayrel._inference.cutsets import cutsets
from bayrel._inference.diagnosis import diagnose
from bayrel._inference.importance import importance
from bayrel._inference.posterior import fit
from bayrel._inference.prepare import Needs, is_uncertain, prepare, refuse_imprecise
from bayrel._inference.prior_bounds import bounds
from bayrel._inference.question import Query
from bayrel._inference.risk.risk import Aims as RiskAims
from bayrel._inference.risk.risk import ends_of, risk
from bayrel._inference.study import Study
from bayrel._report import headline, upkeep
from bayrel._report.chains_and_phases import chain_of
from bayrel._report.curve import failure_curve
from bayrel._report.live_diagram import live_diagram
from bayrel._report.picture import picture
from bayrel._report.risk import blocks, with_risk
from bayrel._results.analysis import Analysis
from bayrel._results.availability import Availability
from bayrel._results.base import Result, changes_text, evidence_text, weakest
from bayrel._results.diagnosis import Diagnosis
from bayrel._results.importance import Importance
from bayrel._results.posterior import Posterior
from bayrel._results.report import Report
from bayrel._semantics.refusals import Refusal
from bayrel._semantics.system import System
from bayrel._version import __version__
from bayrel._views import text
from bayrel._views.charts import Chart
from bayrel._views.page import Part, inline_figure, report_page
from bayrel._views.text import Section, Table

Found = TypeVar("Found")
_MOST_DENSITIES, _MOST_CHAINS, _BEST = 4, 4, 10


def report(
    study: Study,
    query: Query,
    path: Path | BinaryIO,
    level: float,
    tests: int,
    inputs: Mapping[str, str],
    ends: tuple[str, ...] = (),
) -> Report:
    if isinstance(path, Path):
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError("name the report .html", Place(str(path)))
        check_writable(path)
    if study.is_changed:
        refuse_imprecise(study)
    writer, system = _Writer(study, query, level, tests), study.system
    question = writer.question
    writer.write_risk(ends)
    writer.write_parts()
    cards = upkeep.with_averages(
        [*headline.cards(question, writer.found)], writer.found, writer.answer._at(question.time)
    )
    cards = [*with_risk(cards, writer.found, bool(query.top or system.document.get("top")))]
    method = weakest(writer.found.values())
    warnings = tuple(
        dict.fromkeys([*(each for part in writer.found.values() for each in part.warnings), *study.run.warnings])
    )
    facts = ["Reliability report", writer.answer._at(question.time), evidence_text(question.given.named(system))]
    facts.append(changes_text(_changes(system)))
    page = report_page(
        writer.live_diagram,
        title=system.name or question.top,
        subtitle="; ".join(filter(None, facts)),
        cards=cards,
        sureness=headline.sureness(writer.found, bool(study.belief.observations.counts)),
        warnings=[each for each in warnings if not isinstance(each, Note)],
        notes=[each for each in warnings if isinstance(each, Note)],
        answer=writer.answer_tables(),
        parts=[*writer.parts, writer.to_repeat(inputs)],
    )
    with replacing(path) if isinstance(path, Path) else contextlib.nullcontext(path) as file:
        file.write(page.encode(errors="replace"))
    return Report(
        method=method,
        warnings=warnings,
        name=system.name,
        time_unit=system.time_unit,
        seed=None if method == "exact" else study.run.seed,
        file=str(path if isinstance(path, Path) else getattr(path, "name", "")),
        parts=writer.found,
        left_out=writer.left_out,
        inputs=inputs,
        _answer="; ".join(
            f"{label}: {value} ({remark})" if remark else f"{label}: {value}" for label, value, remark in cards
        ),
        _drawn=tuple(writer.drawn),
    )


def _changes(system: System) -> dict[str, float | str]:
    """The values that were set, and the nodes that were forced."""
    held = {name: tuple(state for state, chance in enumerate(own) if chance) for name, own in system.forced.items()}
    states = {name: system.nodes[name].states for name in held}
    words = {name: states[name].name_of(own) if len(own) == 1 else "failed" for name, own in held.items()}
    return {**system.pinned, **words}


class _Writer:
    """Each part is the command of that name. The answer must be found; each further part gets a share of the budget,
    and is left out if that is too little."""

    def __init__(self, study: Study, query: Query, level: float, tests: int) -> None:
        self._study, self._system, self._level, self._tests = study, study.system, level, tests
        self.found: dict[str, Result] = {}
        self.left_out: dict[str, str] = {}
        self.parts: list[Part] = []
        self.drawn: list[Chart] = []
        self._ends: tuple[str, ...] = ()
        self.live_diagram: dict[str, Any] | None = None
        needs = Needs(one_prior=False, one_demand=False, gives_chances=False)
        question = prepare(study, query, needs)[1]
        rows = study.belief.observations.counts
        self._ages = [float(f"{each.time:.8g}") for each in rows if not isinstance(each, Exposure) and each.time]
        if question.time is None and self._ages and not self._system.ageing.isdisjoint(question.tops):
            query = replace(query, times=(max(self._ages),))
            study.run.warn(
                Note("the model has no mission time, so the latest age in the data was taken; --time sets another")
            )
        self._has_mission = question.time is not None
        if not (query.times or question.time is not None or study.values.imprecise) and upkeep.is_maintained(question):
            query = replace(query, times=(*filter(None, [upkeep.telling_time(study, question)]),))
            for time in query.times:
                study.run.warn(Note(f"the model has no mission time, so {time:g} was taken; --time sets another"))
        self._asked, self._tops = query, question.tops
        self.answer: Result
        if not study.values.imprecise:
            self.answer = self.found["analyze"] = analyze(study.apart(study.run.budget.share(0.7)), query)
        elif query.given:
            raise Refusal.IMPRECISE_EVIDENCE.error("a model with imprecise priors takes no evidence")
        else:
            self.answer = self.found["bounds"] = bounds(study, replace(query, demands=query.demands[:1]), level)
        query = replace(query, top=query.top or self._focus(), demands=query.demands[:1])
        self.question = prepare(study, query, needs)[1]
        self._seen = replace(query, nodes=(), times=query.times[:1])
        self._unseen = replace(self._seen, given=())
        self._has_circuit = not (isinstance(self.answer, Analysis) and self.answer._is_out_of_reach)
        if not self._has_circuit:
            self.left_out["curve, sensitivity and fit"] = "they need an exact solution"
            # The other parts need not try for one again, unless it was other nodes that were too hard.
            self._study = replace(study, is_out_of_reach=len(self._tops) == 1 and not query.nodes)
        elif study.is_changed:
            self.left_out["sensitivity and fit"] = "they are about the model as it is written"
        elif is_uncertain(study) and not study.values.imprecise:
            self._try("fit", 0.6, lambda it: fit(it, replace(query, given=()), level))

    def _focus(self) -> str:
        """Of several tops, the likeliest to fail; but a sequence that mostly holds is the success path."""
        answer, nodes = self.answer, self._system.nodes
        if self._asked.demands:
            return next(name for name in self._tops if nodes[name].states.levels)
        if not isinstance(answer, Analysis):
            return self._tops[0]

        def rank(name: str) -> float:
            chance = sum(answer.results[0].nodes[name][state] for state in nodes[name].states.failed_names)
            return 1e-300 if self._system.sequences and chance > 0.5 else chance

        return max([name for name in self._tops if nodes[name].parents] or self._tops, key=rank)

    def _try(self, key: str, share: float, work: Callable[[Study], Found]) -> Found | None:
        study = self._study.apart(self._study.run.budget.share(share))
        try:
            found = work(study)
        except BayrelError as error:
            self.left_out[key] = str(error)
            return None
        if isinstance(found, Result):
            self.found[key] = found
        else:
            self._study.run.log.warnings.update(study.run.log.warnings)
        return found

    def _add(self, title: str, lead: str, charts: Iterable[Chart], sections: Iterable[Section] = ()) -> None:
        self._study.run.budget.report(f"drawing: {title}")
        self.drawn += (charts := list(charts))
        figures = [inline_figure(chart, f"f{len(self.parts)}-{i}") for i, chart in enumerate(charts)]
        if (sections := list(sections)) or figures:
            self.parts.append(Part(title, lead, figures, sections))

    def _add_result(self, title: str, lead: str, result: Result | None, charts: Iterable[Chart] | None = None) -> None:
        if result:
            sections = list(result._sections())[1:]
            lead += " Each ± is a standard error." * ("±" in text.render(sections))
            self._add(title, lead, result._charts() if charts is None else charts, sections)

    def answer_tables(self) -> list[Section]:
        """Only where they say more than the cards."""
        question = self.question
        is_plain = len(self._system.nodes[question.top].states) == 2 and len(self._tops) == 1
        is_plain = is_plain and not question.nodes and len(question.times) == 1 and not self._system.sequences
        if not isinstance(self.answer, Analysis) or is_plain:
            return []
        return list(self.answer._sections())[1:]

    def write_risk(self, ends: tuple[str, ...]) -> None:
        aims, query = RiskAims(ends, best=_BEST, level=self._level), replace(self._seen, top=None, demands=())
        if ends:  # a misspelt one is an error
            ends_of(self._study, list(self._system.event_trees.values()), ends)
        if self._system.event_trees and (found := self._try("risk", 0.5, lambda it: risk(it, query, aims))):
            self._ends = ends
            for block in blocks(found):
                self._add(*block)

    def write_parts(self) -> None:
        if isinstance(self.answer, Analysis) and self._has_circuit and upkeep.is_maintained(self.question):
            self._averages()
        self._model()
        if not isinstance(self.answer, Analysis):
            lead = "Each prior of the set gives one distribution function; all lie between the two bounds."
            self._add_result("Bounds over the set of priors", lead, self.answer)
            return
        self._curves(self.answer)
        if self.question.has_failure(self.question.top):
            self._causes()
        if isinstance(posterior := self.found.get("fit"), Posterior):
            self._fit(posterior)

    def _averages(self) -> None:
        level, integrity = self._level, None
        if upkeep.is_safety_function(self.question) and self._has_mission:
            integrity = self._try("sil", 0.3, lambda it: sil(it, self._seen, "low", level, {}, ()))
            self._add_result("Safety function", upkeep.SAFETY, integrity)
        elif upkeep.is_safety_function(self.question):
            self.left_out["sil"] = "it needs a mission time"
        query = replace(self._seen, times=self._asked.times)
        if found := self._try("availability", 0.3, lambda it: availability(it, query, level, {}, ())):
            charts = found._share_charts() if integrity else found._charts()
            self._add_result("Availability", upkeep.AVAILABILITY, found, charts)

    def _model(self) -> None:
        system, sketch = self._system, self._try("picture", 0.25, lambda it: picture(it, self._seen, None))
        components = len(system.components.keys() & system.named)
        lead = f"{len(system.named):,} nodes, of which {components:,} are components."
        lead += " Yellow marks a module that is not drawn out there." * any(
            box.shape == "module" for box in getattr(sketch, "boxes", ())
        )
        if len(self._tops) > 1:
            count, top = len(self._tops), self.question.top
            lead += f" Of its {count:,} tops, the rest of this report is about {top}; --top chooses another."
        self._add("The model", lead, filter(None, [sketch]))
        if sketch:
            self.live_diagram = self._try(
                "diagram", 0.2, lambda it: live_diagram(it, self._seen, self.found.get("risk"))
            )
            self.parts[-1] = self.parts[-1]._replace(is_still=bool(self.live_diagram))
        under = (name for name in system.ancestry([self.question.top]) if name != self.question.top)
        chains = [replace(self._seen, top=name, demands=()) for name in under if chain_of(system.nodes[name])]
        drawn = self._try("states", 0.2, lambda it: [picture(it, each, None) for each in chains[:_MOST_CHAINS]])
        lead = f"The first {_MOST_CHAINS} of {len(chains):,}." * (len(chains) > _MOST_CHAINS)
        self._add("Markov nodes", lead, drawn or ())

    def _curves(self, answer: Analysis) -> None:
        question, charts = self.question, [*answer._demand_charts(), *answer._sequence_charts()]
        end = max(filter(None, [*question.times, *self._ages]), default=0)
        # The averages come with a finer curve. The fit's band is still worth showing, but not over a saw-tooth.
        averages = self.found.get("availability")
        is_drawn = "sil" in self.found or (
            isinstance(averages, Availability) and averages._curve and "fit" not in self.found
        )
        if end and question.top in self._system.ageing and self._has_circuit and not is_drawn:
            level = self._level if "fit" in self.found else None
            charts += filter(None, [self._try("curve", 0.25, lambda it: failure_curve(it, question, end, level))])
        self._add("Sequences" if answer.results[0].sequences else "Curves", "", charts)

    def _causes(self) -> None:
        seen, unseen, (top, failed) = self._seen, self._unseen, self.question.failure
        states = self._system.nodes[top].states
        is_plain = len(states) == 2 and failed == states.failed
        which = (
            "" if is_plain else f" Its failure is {listed((states.names[state] for state in failed), 6) or 'no state'}."
        )
        which += upkeep.instant_caveat(self._study, self.question)
        lead = (
            "Criticality is the share of failures that a component decides. RAW is the factor by which the risk rises "
            "if it has failed, and RRW that by which it falls if it never fails."
        )
        self._add_result("What matters", lead + which, self._try("importance", 0.3, lambda it: importance(it, seen)))
        lead, suspects = (
            f"What to suspect when {top} has failed.{which}",
            self._try("diagnose", 0.3, lambda it: diagnose(it, seen, _BEST, True)),
        )
        if isinstance(suspects, Diagnosis) and isinstance(measures := self.found.get("importance"), Importance):
            idle = {
                name for name, each in measures.components.items() if not each.birnbaum and each.diagnostic in (0, 1)
            }
            lead += " Events that are settled and make no difference are not shown." * bool(idle)
            suspects = suspects._without(idle)
        self._add_result("Likely failures", lead, suspects, ())
        caveat = " The evidence is not used here." if seen.given else ""
        found = self._try("cutsets", 0.3, lambda it: cutsets(it, unseen, _BEST, None, 0.0))
        lead = f"The least sets of events that fail the top.{caveat}{which}"
        self._add_result("Cut sets", lead, found, ())
        system = self._system
        has_values = system.parameters or top in system.ageing or top in system.with_chance
        if self._has_circuit and has_values and not self._study.is_changed:
            effects = self._try("sensitivity", 0.3, lambda it: sensitivity(it, unseen, {}))
            self._add_result("Sensitivity", f"Which of the model's numbers the answer rests on.{caveat}", effects)

    def _fit(self, posterior: Posterior) -> None:
        study, question = self._study, self.question
        names = list(dict.fromkeys([question.top, *question.nodes, *(each.node for each in posterior.conflicts)]))

        def densities(study: Study) -> list[Chart]:
            charts: list[Chart] = []
            for name in names[:_MOST_DENSITIES]:
                if study.run.budget.left > 0 and (name == self.question.top or name in posterior._kept()):
                    charts += list(posterior._charts_of(name, None, question.time))[-1:]
            return charts

        charts = [
            *(self._try("densities", 0.3, densities) or ()),
            *posterior._recurrence_charts(),
            *posterior._conflict_charts(),
        ]
        lead = (
            "What is known of each probability. ESS above 400 and R-hat up to 1.01 mean "
            "that the sampling can be trusted."
        )
        self._add(
            "The fit and its checks",
            lead,
            charts,
            [*study.belief.observations.tables, *list(posterior._sections())[1:]],
        )
        aims = Aims(self._tests, {}, None, None, self._level)
        lead = "Where more tests would narrow the answer most, on average over how they may turn out."
        self._add_result("What to test next", lead, self._try("plan", 0.8, lambda it: plan(it, self._unseen, aims)))

    def to_repeat(self, inputs: Mapping[str, str]) -> Part:
        study, query = self._study, self._asked
        asked: dict[str, Sequence[object]] = {
            "--top": [query.top],
            "--time": [text.moment(time, None) for time in self.question.times],
            "--node": query.nodes,
            "--given": [each if isinstance(each, str) else f"{each[0]}={each[1]}" for each in query.given],
            "--set": [f"{name}={each}" for name, each in _changes(self._system).items() if not isinstance(each, str)],
            "--force": [f"{name}={each}" for name, each in _changes(self._system).items() if isinstance(each, str)],
            "--demand": [f"{each:g}" for each in query.demands],
            "--end": self._ends,
            "--level": [self._level],
            "--tests": [self._tests],
            "--draws": [study.run.draws],
            "--seed": [str(study.run.seed)],
            "--max-seconds": [f"{study.run.budget.seconds:g}"] * math.isfinite(study.run.budget.seconds),
        }
        libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "walnutpie"))
        facts = [
            ["version", f"bayrel {__version__}; Python {platform.python_version()}; {libraries}"],
            ["settings", " ".join(f"{flag} {each}" for flag, own in asked.items() for each in own if each)],
            *([f"method of {key}", _method(each)] for key, each in self.found.items()),
            *([f"left out: {key}", why] for key, why in self.left_out.items()),
        ]
        files = [Table("", ["input file", "SHA-256"], list(inputs.items()), labels=2)] if inputs else []
        lead = "" if self._system.place else "The model was built in code, so it has no file."
        return Part("To repeat this report", lead, [], [*files, Table("", ["what", "how"], facts, labels=2)])


def _method(result: Result) -> str:
    draws = getattr(result, "draws", None)
    return (
        result.method
        + f", {draws or 0:,} draws" * bool(draws)
        + f" in {getattr(result, 'chains', 0)} chains" * isinstance(result, Posterior)
    )
