"""The result of `plan`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._results.base import Result, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart
from bayrel._views.text import Section, Table


@dataclass(frozen=True, slots=True)
class Option:
    """The top's posterior variance after the tests, averaged over their outcomes, with its standard error."""

    expected_variance: float
    error: float
    refitted: bool


@dataclass(frozen=True)
class Mix:
    """The best use of a budget that the search found."""

    tests: Mapping[str, int]
    cost: float
    expected_variance: float
    error: float
    refitted: bool


@dataclass(frozen=True, slots=True)
class Demonstration:
    """So many more `tests` without a failure raise the `credibility` of the `reliability` to the `level`.
    None, if no number does."""

    reliability: float
    level: float
    credibility: float
    tests: int | None
    error: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(Result):
    """What further tests are worth. The `options`, each of so many `tests` at one node, come best first."""

    top: str
    time: float | None
    tests: int | None
    variance: float
    variance_error: float
    options: Mapping[str, Option]
    mix: Mix | None = optional()
    demonstrations: Mapping[str, Demonstration] | None = optional()
    draws: int

    def _cells(self, each: Option | Mix) -> list[str]:
        variance = text.with_error(text.number(each.expected_variance, 3), each.error)
        return [variance, text.number(math.sqrt(each.expected_variance), 3), text.percent(self._removed(each))]

    def _removed(self, each: Option | Mix) -> float:
        return max(0.0, 1 - each.expected_variance / self.variance) if self.variance else 0.0

    def _sections(self) -> Iterator[Section]:
        yield self._heading(self._at(self.time))
        variance = text.with_error(text.number(self.variance, 3), self.variance_error)
        yield f"The reliability of {self.top} now has variance {variance} (sd {text.number(self.variance**0.5, 3)})."
        numbers = ["expected variance", "its root", "removed"]
        if rows := [[name, *self._cells(each)] for name, each in self.options.items()]:
            yield Table(f"After {self.tests:,} more tests of one node", ["node", *numbers], rows, long=True)
        if self.mix:
            tests = ", ".join(f"{count:,} of {name}" for name, count in self.mix.tests.items())
            row = [tests, text.number(self.mix.cost, 6), *self._cells(self.mix)]
            yield Table("The best mix within the budget", ["tests", "cost", *numbers], [row])
        if self.demonstrations:
            first = next(iter(self.demonstrations.values()))
            rows = [
                [
                    name,
                    text.probability(each.credibility, digits=3),
                    "none is enough" if each.tests is None else text.with_error(text.count(each.tests), each.error),
                ]
                for name, each in self.demonstrations.items()
            ]
            title = f"To show a reliability of {first.reliability} with credibility {first.level}"
            yield Table(title, ["node", "credibility now", "more tests without a failure"], rows)

    def _charts(self) -> Iterator[Chart]:
        plans: dict[str, Option | Mix] = {f"{self.tests:,} of {name}": each for name, each in self.options.items()}
        plans = {"best mix": self.mix, **plans} if self.mix else plans
        if bars := [Bar(name, 100 * self._removed(each)) for name, each in plans.items()]:
            yield Bars(
                "What further tests are worth", f"expected share of the variance of {self.top} removed (%)", bars
            )
