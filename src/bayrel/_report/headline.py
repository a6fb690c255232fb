"""The top of a report: the answer, and how sure it is."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from bayrel._errors import listed
from bayrel._inference.question import Question
from bayrel._results.analysis import Analysis
from bayrel._results.base import Result
from bayrel._results.bounds import Bounds
from bayrel._results.posterior import Posterior
from bayrel._views import text
from bayrel._views.page import Card

_MOST_CARDS = 3


def cards(question: Question, found: Mapping[str, Result]) -> Iterator[Card]:
    top, analysis, fit, ranges = question.top, *map(found.get, ("analyze", "fit", "bounds"))
    states, lines = question.system.nodes[top].states, _lines(question)
    if isinstance(ranges, Bounds):
        for line in lines[-_MOST_CARDS:]:
            least, most, lower, upper = _range(ranges, top, line)
            yield Card(line.label, _span(least, most), f"{_percent(ranges.level)} limits: {_span(lower, upper)}")
    if not isinstance(analysis, Analysis):
        return
    result = analysis.results[0]
    if (sequences := result.sequences) and top in analysis._ends:
        for rank, name in enumerate(sorted(sequences, key=lambda name: -sequences[name])[:_MOST_CARDS], 1):
            yield Card(
                f"Sequence {name}",
                text.with_error(text.probability(sequences[name]), (result.sequence_errors or {}).get(name)),
                f"number {rank} of {len(sequences):,} by probability",
            )
        return
    for level, met in list((result.demand or {}).items())[:_MOST_CARDS]:
        chance = text.with_error(text.probability(met), (result.demand_errors or {}).get(level))
        yield Card(f"Probability that {top} gives {level:g} or more", chance)
    if result.mean_performance is not None:
        mean = text.with_error(text.number(result.mean_performance), result.mean_performance_error)
        yield Card(f"Mean performance of {top}", mean)
    ends = lines[:: len(lines) - 1] if len(lines) > _MOST_CARDS else lines
    for line in () if result.demand else ends[-1:] if states.levels else ends:
        yield _card(top, line, analysis, fit if isinstance(fit, Posterior) and not analysis.given else None)


class _Line(NamedTuple):
    """The chance of one `state`, or with none that of the failure; or the complement of that."""

    label: str
    state: str | None
    is_complement: bool = False


def _lines(question: Question) -> list[_Line]:
    top, states = question.top, question.system.nodes[question.top].states
    if not (question.top_event or states.declared or (len(states) == 2 and states.ordered and not states.levels)):
        return [_Line(f"Probability of {top}={states.names[i]}", states.names[i]) for i in states.ranked]
    quantity = question.system.quantity([top])
    failure = "Unavailability" if quantity == "availability" else "Probability of failure"
    return [_Line(f"{quantity.capitalize()} of {top}", None, True), _Line(failure, None)]


def _pick(line: _Line, top: str, nodes: Any, failures: Any) -> Any:
    return nodes[top][line.state] if line.state else (failures or {}).get(top, nodes[top].get("failed"))


def _facing(line: _Line, low: float, high: float) -> tuple[float, float]:
    return (1 - high, 1 - low) if line.is_complement else (low, high)


def _range(ranges: Bounds, top: str, line: _Line) -> tuple[float, ...]:
    found = _pick(line, top, ranges.results[0].nodes, ranges.results[0].failure)
    return *_facing(line, *found.mean), *_facing(line, found.lower, found.upper)


def _card(top: str, line: _Line, analysis: Analysis, fit: Posterior | None) -> Card:
    result, remark = analysis.results[0], ""
    own = [line.state] if line.state else analysis._failed[top]
    chances = result.nodes[top]
    error = _pick(line, top, result.errors, result.failure_errors) if result.errors else None
    if fit:
        summary = _pick(line, top, fit.results[0].nodes, fit.results[0].failure)
        if error is None or error >= summary.error:  # the one that took more draws
            chances, error = {state: each.mean for state, each in fit.results[0].nodes[top].items()}, summary.error
        remark = f"{_percent(fit.level)} credible: {_span(*_facing(line, summary.lower, summary.upper))}"
    elif result.bounds:
        remark = f"guaranteed: {_span(*_facing(line, *_pick(line, top, result.bounds, result.failure_bounds)), 5)}"
    elif error is not None:
        remark = f"standard error {text.number(error, 2)}"
    chance, rest = (
        sum(p for state, p in chances.items() if (state in own) != each)
        for each in (line.is_complement, not line.is_complement)
    )
    if fit and error and error > 0.01 * chance:
        remark += f"; the mean has a standard error of {text.number(error, 2)}"
    return Card(line.label, text.probability(chance, rest, 3 if remark else 4), remark)


def _percent(level: float) -> str:
    return f"{100 * level:.4g}%"


def _span(low: float, high: float, digits: int = 3) -> str:
    return f"{text.probability(low, digits=digits)} to {text.probability(high, digits=digits)}"


def sureness(found: Mapping[str, Result], has_data: bool) -> str:
    fit, answer = found.get("fit"), found.get("analyze") or found["bounds"]
    if isinstance(answer, Bounds):
        return (
            "each range covers the posterior means under all priors of the set; the limits are the outermost credible "
            "ones. They are sampled, not guaranteed."
        )
    if isinstance(fit, Posterior):
        state = "has converged" if fit.converged else "HAS NOT CONVERGED, so the numbers may be off"
        source = "the priors and the data" if has_data else "the priors"
        draws = getattr(found.get("sil") or found.get("availability"), "draws", None) or fit.draws
        return (
            f"these are means, with the uncertainty that {source} leave. They are sampled "
            f"({draws:,} draws); the sampling {state}."
        )
    answer = found["risk"] if "risk" in found and answer.method == "exact" else answer
    if answer.method == "bounded":
        return "no exact answer was within the budget. The bounds are guaranteed, and the value is an estimate."
    if answer.method == "sampled":
        return "sampled; each ± is a standard error."
    exact = "exact for the model as written. Its numbers are taken as known, so doubt about them is not included."
    if inexact := [f"{key} is {each.method}" for key, each in found.items() if each.method != "exact"]:
        return f"{exact} Of the parts below, {listed(inexact)}."
    return exact
