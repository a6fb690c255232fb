"""The report's part on event trees: its cards, and its sections."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from bayrel._results.base import Result
from bayrel._results.risk import Risk
from bayrel._views import text
from bayrel._views.charts import Chart
from bayrel._views.page import Card
from bayrel._views.text import Section

_MOST_CARDS, _MOST_TREES = 3, 12
_RISK = (
    "Each frequency counts the success branches, and no cut-off was applied. Fussell-Vesely is the share of the "
    "frequency that would go if a component never failed, and RAW the factor by which it rises while it has failed. "
    "Above 0.005 or 2, a component is usually called risk significant. --end chooses the end state."
)
_TREES = "Success goes straight on and failure steps down, with its probability given all that came before."


class Block(NamedTuple):
    title: str
    lead: str
    charts: Sequence[Chart]
    sections: Sequence[Section] = ()


def blocks(risk: Risk) -> Iterator[Block]:
    """Without frequencies the trees cannot be weighed, so they are only drawn."""
    if risk._trees[0].frequency:
        sections = list(risk._sections())[1:]
        lead = _RISK + " Each ± is a standard error." * bool(risk.errors)
        yield Block("Risk", lead, list(risk._summary_charts()), sections)
    count = len(risk._trees)
    lead = _TREES + f" These are the {_MOST_TREES} of {count:,} that add most." * (count > _MOST_TREES)
    yield Block("Event trees", lead, list(islice(risk._diagrams(), _MOST_TREES)))


def with_risk(cards: Sequence[Card], found: Mapping[str, Result], has_top: bool) -> Sequence[Card]:
    """The frequencies lead. The other cards stay if the user has named a top."""
    risk = found.get("risk")
    if not isinstance(risk, Risk) or not risk._trees[0].frequency:
        return cards
    is_few = len(risk.ends) <= _MOST_CARDS
    lines = (
        [risk._line(end, "end_states", end) for end in risk.ends]
        if is_few
        else [risk._line(risk._subject, "frequency")]
    )
    own, when = [], ""
    if average := risk.average:
        title = f"Frequency of {risk._subject}, {risk._unit}, averaged over the tests"
        own.append(Card(title, text.number(risk._scale * average.frequency, 3 if average.error else 4), risk._cycle))
        when = f", at the instant {text.moment(risk.time, risk.time_unit)}"
    for title, mean, error, ends, *_ in lines:
        remark = f"standard error {text.number(error, 2)}" if error else ""
        if ends and risk.level:
            remark = f"{100 * risk.level:.4g}% credible: {text.number(ends.lower, 3)} to {text.number(ends.upper, 3)}"
        own.append(Card(f"Frequency of {title}, {risk._unit}{when}", text.number(mean, 3 if remark else 4), remark))
    return [*own, *(cards if has_top else ())]
