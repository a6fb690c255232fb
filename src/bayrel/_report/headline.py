"""The top of a report: the answer, and how sure it is."""

from collections.abc import Iterator, Mapping

from bayrel._results.analysis import Analysis
from bayrel._results.base import Result
from bayrel._results.bounds import Bounds
from bayrel._results.posterior import Posterior
from bayrel._semantics.system import System
from bayrel._views import text
from bayrel._views.page import Card

_MOST_CARDS = 3


def cards(system: System, top: str, found: Mapping[str, Result]) -> Iterator[Card]:
    states, analysis, fit, ranges = system.nodes[top].states, *map(found.get, ("analyze", "fit", "bounds"))
    quantity = "Availability" if system.is_maintained([top]) else "Reliability"
    labels = {states.names[state]: f"Probability of {top}={states.names[state]}" for state in states.ranked}
    if len(states) == 2 and states.ordered and not states.levels:
        failure = "Unavailability" if quantity == "Availability" else "Probability of failure"
        labels = dict(zip(labels, (f"{quantity} of {top}", failure), strict=True))
    if isinstance(ranges, Bounds):
        for state, label in list(labels.items())[-_MOST_CARDS:]:
            each = ranges.results[0].nodes[top][state]
            yield Card(label, _span(*each.mean), f"{_percent(ranges.level)} limits: {_span(each.lower, each.upper)}")
    if not isinstance(analysis, Analysis):
        return
    result = analysis.results[0]
    if sequences := result.sequences:
        for rank, name in enumerate(sorted(sequences, key=lambda name: -sequences[name])[:_MOST_CARDS], 1):
            yield Card(
                f"Sequence {name}",
                text.probability(sequences[name]),
                f"number {rank} of {len(sequences):,} by probability",
            )
        return
    for level, met in list((result.demand or {}).items())[:_MOST_CARDS]:
        yield Card(f"Probability that {top} gives {level:g} or more", text.probability(met))
    if result.mean_performance is not None:
        yield Card(f"Mean performance of {top}", text.number(result.mean_performance))
    summaries = fit.results[0].nodes[top] if isinstance(fit, Posterior) and not analysis.given else {}
    chances = {state: each.mean for state, each in summaries.items()} or result.nodes[top]
    errors = {state: each.error for state, each in summaries.items()}
    if result.errors and max(result.errors[top].values()) < max(errors.values(), default=0):  # it took more draws
        chances, errors = result.nodes[top], dict(result.errors[top])
    ends = [*labels][:: len(labels) - 1] if len(labels) > _MOST_CARDS else [*labels]
    for state in () if result.demand else ends[-1:] if states.levels else ends:
        remark = ""
        if isinstance(fit, Posterior) and summaries:
            remark = f"{_percent(fit.level)} credible: {_span(summaries[state].lower, summaries[state].upper)}"
            if errors[state] > 0.01 * chances[state]:
                remark += f"; the mean has a standard error of {text.number(errors[state], 2)}"
        elif result.bounds:
            remark = f"guaranteed: {_span(*result.bounds[top][state], 5)}"
        elif result.errors:
            remark = f"standard error {text.number(result.errors[top][state], 2)}"
        rest = sum(chance for other, chance in chances.items() if other != state)
        yield Card(labels[state], text.probability(chances[state], rest, 3 if remark else 4), remark)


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
        return (
            f"these are means, with the uncertainty that {source} leave. They are sampled "
            f"({fit.draws:,} draws); the sampling {state}."
        )
    if answer.method == "bounded":
        return "no exact answer was within the budget. The bounds are guaranteed, and the value is a sampled estimate."
    if answer.method == "sampled":
        return "sampled; each ± is a standard error."
    return "exact for the model as written. Its numbers are taken as known, so doubt about them is not included."
