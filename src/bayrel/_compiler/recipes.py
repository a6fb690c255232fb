"""The parameters of a machine, each as a way to find its slot on any tape of the model."""

from collections.abc import Callable

from bayrel._dynamics.machine import Law
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Expression
from bayrel._model.nodes import Share
from bayrel._values.codes import ONE, ZERO
from bayrel._values.values import Values

Recipe = Callable[[Values], int]


class Recipes:
    """Equal values get one number, which is how like parts are known to be alike."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self._recipes: list[Recipe] = [lambda _: ZERO, lambda _: ONE]
        self._numbers: dict[float | tuple[int], int] = {0.0: 0, 1.0: 1}

    def slots(self, values: Values) -> list[int]:
        return [recipe(values) for recipe in self._recipes]

    def known(self, number: int) -> float | None:
        return self._values.tape.known[self._recipes[number](self._values)]

    def law(self, name: str, distribution: Distribution, share: Share | None = None) -> Law:
        a, b = (self.number(lambda values, i=i: values.life(name, distribution)[i]) for i in (0, -1))  # type: ignore[misc]
        family = distribution.family
        if family == "weibull" and a == 1:
            family = "exponential"
            a = b = self.number(lambda values: values.tape.divide(ONE, values.life(name, distribution)[1]))
        return Law(
            family, a, b, self.number(lambda values: values.share(name, share.group, share.size)) if share else 1
        )

    def amount(self, name: str, value: Expression, what: str) -> int:
        return self.number(lambda values: values.amount(name, value, what))

    def chance(self, name: str, value: Expression | None, what: str) -> tuple[int, int]:
        """It and its complement; certainty where there is no value."""
        if value is None:
            return 1, 0
        return (
            self.number(lambda values: values.amount(name, value, what, 1.0)),
            self.number(lambda values: values.tape.rest(values.amount(name, value, what, 1.0))),
        )

    def constant(self, value: float) -> int:
        return self.number(lambda values: values.tape.constant(value))

    def weights(self, name: str, start: int, count: int) -> list[int]:
        return [self.number(lambda values, i=i: values.weights(name)[i]) for i in range(start, start + count)]  # type: ignore[misc]

    def number(self, recipe: Recipe) -> int:
        slot = recipe(self._values)
        known = self._values.tape.known[slot]
        number = self._numbers.setdefault((slot,) if known is None else known, len(self._recipes))
        if number == len(self._recipes):
            self._recipes.append(recipe)
        return number
