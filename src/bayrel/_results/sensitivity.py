"""The result of `sensitivity`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bayrel._results.base import Result, failure_text, optional
from bayrel._views import text
from bayrel._views.charts import Bar, Bars, Chart, Curve, Curves
from bayrel._views.text import Section, Table


@dataclass(frozen=True, slots=True)
class Effect:
    """`elasticity` is the relative change of the top's failure for a relative growth of the `value`, or
    `of_complement`, of one minus it. `variance_share` is what knowing the value would remove."""

    value: float
    derivative: float | None
    elasticity: float | None
    of_complement: bool
    elasticity_error: float | None = optional()
    variance_share: float | None = optional()
    variance_share_error: float | None = optional()


@dataclass(frozen=True, slots=True)
class Point:
    """The top's chance of failure at one value of a sweep."""

    value: float
    probability: float
    error: float | None = optional()


@dataclass(frozen=True, kw_only=True, repr=False)
class Sensitivity(Result):
    """How the top's `probability` of failure rests on each value. The `parameters` come strongest first."""

    top: str
    demand: float | None = optional()
    time: float | None
    probability: float
    probability_error: float | None = optional()
    variance: float | None = optional()
    parameters: Mapping[str, Effect]
    sweeps: Mapping[str, tuple[Point, ...]]
    draws: int | None = optional()
    _state: str | None = None
    _present: Mapping[str, float]

    def _effects(self) -> Iterator[tuple[str, float, float, float, float | None]]:
        for name, each in self.parameters.items():
            if each.derivative is not None and each.elasticity is not None:
                shown = (
                    (f"1 - {name}", 1 - each.value, -each.derivative)
                    if each.of_complement
                    else (name, each.value, each.derivative)
                )
                yield (*shown, each.elasticity, each.elasticity_error)

    def _shares(self) -> list[tuple[str, float, float | None]]:
        found = ((name, each.variance_share, each.variance_share_error) for name, each in self.parameters.items())
        return sorted(((name, share, error) for name, share, error in found if share is not None), key=lambda e: -e[1])

    def _sections(self) -> Iterator[Section]:
        yield self._heading(self._at(self.time))
        chance = text.with_error(text.probability(self.probability), self.probability_error)
        yield f"{failure_text(self.top, self.demand, self._state)} is {chance}."
        for name, points in self.sweeps.items():
            rows = [
                [text.number(p.value, 9), text.with_error(text.probability(p.probability), p.error)] for p in points
            ]
            yield Table(f"Sweep of {name}", ["value", "probability"], rows, labels=0)
        rows = [
            [name, text.number(value), text.number(slope), text.with_error(text.number(elasticity, 3), error)]
            for name, value, slope, elasticity, error in self._effects()
        ]
        title = "Effects (an elasticity of 2: 1% more of the value gives 2% more failures)"
        yield Table(title, ["parameter", "value", "derivative", "elasticity"], rows, long=True)
        if rows := [[name, text.with_error(text.number(share, 2), error)] for name, share, error in self._shares()]:
            yield Table("What carries the variance", ["parameter", "share"], rows, long=True)

    def _charts(self) -> Iterator[Chart]:
        what = failure_text(self.top, self.demand, self._state)
        for name, points in self.sweeps.items():
            ordered = sorted(points, key=lambda each: each.value)
            curves = [
                Curve("swept", [each.value for each in ordered], [each.probability for each in ordered], "marked")
            ]
            if name in self._present and not self.draws:
                curves.append(Curve("as modelled", [self._present[name]], [self.probability], "points"))
            yield Curves(f"Sweep of {name}", name, what[0].lower() + what[1:], curves, may_log_x=True)
        if bars := [Bar(name, elasticity, error) for name, _, _, elasticity, error in self._effects() if elasticity]:
            yield Bars("What moves the answer", f"elasticity of the failure of {self.top} (% for 1%)", bars)
        if bars := [Bar(*each) for each in self._shares()]:
            yield Bars("What carries the uncertainty", f"share of the variance of {self.top}", bars)
