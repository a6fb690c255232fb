"""What a report says of a maintained model: its averages, and the integrity of a safety function."""

import math
from collections.abc import Iterator, Mapping, Sequence

from bayrel._inference.availability.measures import Measures
from bayrel._inference.instants import is_due, schedules_of
from bayrel._inference.question import Given, Question
from bayrel._inference.study import Study
from bayrel._results.availability import Availability
from bayrel._results.base import Result
from bayrel._results.figure_tables import Line, complement, digits_of, lines_of
from bayrel._results.integrity import Integrity
from bayrel._views import text
from bayrel._views.page import Card

SAFETY = (
    "The probability of failure on demand rises until a proof test, and its average over the mission time is judged."
)
AVAILABILITY = "How much of the time it is down, how often it fails, and who causes that."
_CYCLES = 5


def is_maintained(question: Question) -> bool:
    return question.has_failure(question.top) and question.system.quantity([question.top]) == "availability"


def is_safety_function(question: Question) -> bool:
    """Whether it has failures that wait for a proof test."""
    plans = question.system.maintenance([question.top]).values()
    return is_maintained(question) and any(plan.test_interval or plan.diagnostic_coverage for plan in plans)


def telling_time(study: Study, question: Question) -> float | None:
    """For a model with no mission time: a few of its longest intervals, or else its MTBF."""
    intervals = [each.interval for _, each in schedules_of(study.values, [question.top]) if each.interval < math.inf]
    if intervals:
        return _CYCLES * max(intervals)
    long_run = Measures(study.apart(study.run.budget.share(0.2)), question.failure, Given({}), 0.5).long_run_record()
    return float(f"{long_run.mtbf:.1g}") if long_run and 0 < long_run.mtbf < math.inf else None


def instant_caveat(study: Study, question: Question) -> str:
    """For the parts that are about one time."""
    if not any(is_due(each, question.time) for _, each in schedules_of(study.values, [question.top])):
        return ""
    return " This is just after a test or a replacement, when little has failed; --time chooses another instant."


def with_averages(cards: Sequence[Card], found: Mapping[str, Result], when: str) -> list[Card]:
    """The averages lead. A safety function's value at one instant would only mislead."""
    if not (averages := list(_cards(found))) or "sil" in found:
        return averages or list(cards)
    kept = (card for card in cards if not card.label.startswith("Availability of"))
    return [*averages, *(card._replace(label=f"{card.label} at {when}") for card in kept)]


def _cards(found: Mapping[str, Result]) -> Iterator[Card]:
    if isinstance(integrity := found.get("sil"), Integrity):
        (average,) = lines_of(integrity, {"pfd_avg": f"PFDavg of {integrity.top}"})
        yield _card(average, integrity.level)
        yield Card(
            "Numeric target in low demand", f"SIL {integrity.sil}" if integrity.sil else "no SIL", _met(integrity)
        )
        yield _card(lines_of(integrity, {"pfd_max": "Highest PFD"})[0], integrity.level)
        return
    if not isinstance(result := found.get("availability"), Availability):
        return
    lines = []
    if (first := result.results[0]).time:
        title = f"Mean availability until {text.moment(first.time, result.time_unit)}"
        lines.append(complement(lines_of(first, {"mean_unavailability": ""})[0], title))
    if (long_run := result.long_run) and long_run.frequency != 0:
        titles = {"unavailability": "", "mtbf": f"MTBF{result._in_unit()}"}
        titles |= {"cost_rate": f"Long-run cost {result._per_time()}"} if long_run.cost_rate else {}
        down, *more = lines_of(long_run, titles)
        lines = [complement(down, f"Long-run availability of {result.top}"), *more, *lines]
    yield from (_card(each, result.level) for each in lines if not math.isnan(each.value))


def _met(integrity: Integrity) -> str:
    if integrity.confidence_errors:
        band = max(1, integrity.sil)
        return f"SIL {band} is met with {integrity._sureness(band)} confidence"
    return f"risk reduction {text.amount(integrity.risk_reduction, 3)}"


def _card(line: Line, level: float | None) -> Card:
    remark = f"standard error {text.number(line.error, 2)}" if line.error else ""
    if (ends := line.interval) and level:
        remark = f"{100 * level:.4g}% credible: {digits_of(line, ends.lower, 3)} to {digits_of(line, ends.upper, 3)}"
    return Card(line.title, digits_of(line, line.value, 3 if remark else 4 + (line.value >= 1e4)), remark)
