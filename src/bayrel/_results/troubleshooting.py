"""The result of `troubleshoot`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._errors import listed
from bayrel._results.base import Result, changes_text, evidence_text, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True)
class Step:
    """One look at a component.

    Attributes:
        node: What to look at.
        probability: That it has failed, if the earlier ones had not; nan if one of those must have.
        cost: Of this look.
        needed: The chance that the top still fails when its turn comes.
        failed_states: The states in which it is mended.
        error: The standard error of `probability`, when sampled.
    """

    node: str
    probability: float
    cost: float
    needed: float
    failed_states: tuple[str, ...]
    error: float | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class Troubleshooting(Result):
    """The order in which to look at components, until the top works again.

    Attributes:
        top: The node that was seen to have failed.
        time: When.
        given: That, and the other evidence.
        mended: What was found failed and mended so far, in vain.
        next: The first look; None if no mending can help.
        expected_cost: Of the looks, until the top works or none is left that could help.
        optimal: Whether no order can be cheaper. If not, the order is a heuristic's.
        unresolved: The chance that the top still fails after the last step.
        steps: The looks, in order.
        changes: The values that were set, and the nodes that were forced.
        expected_cost_error: A standard error, when sampled.
        unresolved_error: Likewise.
        draws: How many draws of the parameters were taken.
    """

    top: str
    time: float | None
    given: Mapping[str, str]
    mended: tuple[str, ...]
    next: str | None
    expected_cost: float
    expected_cost_error: float | None = optional()
    optimal: bool
    unresolved: float
    unresolved_error: float | None = optional()
    steps: tuple[Step, ...]
    changes: Mapping[str, float | str] | None = optional()
    draws: int | None = optional()

    def _sections(self) -> Iterator[Section]:
        done = f"after mending {listed(self.mended)}" * bool(self.mended)
        yield self._heading(self._at(self.time), evidence_text(self.given), done, changes_text(self.changes))
        if not self.steps:
            yield f"Nothing is left whose mending could make {self.top} work."
            return
        most, cost = "at most " * (self.method == "bounded"), text.number(self.expected_cost, 5)
        verdict = "No order is cheaper." if self.optimal else "The order is a heuristic's: another may be cheaper."
        cost = text.with_error(cost, self.expected_cost_error)
        yield f"Look at {self.next} next. The expected cost is {most}{cost}. {verdict}"
        rows = [
            [
                text.count(i),
                each.node if each.failed_states == ("failed",) else f"{each.node} ({' or '.join(each.failed_states)})",
                text.number(each.cost),
                text.with_error(text.probability(each.probability), each.error),
                text.probability(each.needed),
            ]
            for i, each in enumerate(self.steps, 1)
        ]
        headings = ["step", "look at", "cost", "failed, if no earlier one was", "step is needed"]
        yield Table("", headings, rows, labels=2, long=True)
        if self.unresolved:
            chance = text.with_error(text.probability(self.unresolved), self.unresolved_error)
            yield f"After all of them, {self.top} still fails with probability {most}{chance}."

    def _charts(self) -> Iterator[Chart]:
        if bars := [Bar(f"{i}. {each.node}", each.needed) for i, each in enumerate(self.steps, 1)]:
            yield Bars(f"The order of looks for {self.top}", "probability that the look is needed", bars, True)
