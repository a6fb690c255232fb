"""Components whose failure is written as `glm(..)` or `periodic_test(..)`. Such a formula also tells a history."""

from collections.abc import Mapping
from typing import NamedTuple

from bayrel._model.distributions import Distribution
from bayrel._model.expressions import BUILT_INS, TIME, Call, Expression, Name, Number, names_in
from bayrel._model.nodes import Chances, Component, Node
from bayrel._model.parameters import Parameter

_SCHEDULES = {4: (1, 2), 5: (2, 3), 11: (3, 4, 6, 7)}  # the arguments of a periodic test that must be certain


class BuiltIn(NamedTuple):
    """Each failure under the law is one of the node with a chance: its `factors`, times any common-cause share."""

    law: Call
    factors: tuple[Expression, ...]

    @property
    def restores(self) -> bool:
        repair = self.law.arguments[2]
        return self.law.function != "glm" or not (isinstance(repair, Number) and repair.value == 0)


def built_in(node: Node, nodes: Mapping[str, Node], parameters: Mapping[str, Parameter]) -> BuiltIn | None:
    """Of a component whose own chance is timed. Only the `parameters` given are looked into."""
    rule = node.rule
    if not (isinstance(rule, Component) and isinstance(rule.law, Chances)) or node.states.best or rule.followed:
        return None
    if len(rule.law.values) != 2 or rule.law.values[0] or not (failure := rule.law.values[1]):
        return None
    if any(each.follows or not isinstance(nodes[each.event.node].rule, Component) for each in rule.causes):
        return None

    def is_timed(value: Expression) -> bool:
        return any(name == "t" or getattr(parameters.get(name), "timed", False) for name in names_in(value))

    def resolved(value: Expression) -> Expression:
        while isinstance(value, Name) and value != TIME and is_timed(value):
            definition = parameters[value.name].definition
            if isinstance(definition, Distribution):
                break
            value = definition
        return value

    law, factors = resolved(failure), list[Expression]()
    while isinstance(law, Call) and law.function == "*":
        factor, rest = sorted(law.arguments, key=is_timed)
        law, factors = resolved(rest), [*factors, factor]
    if not (isinstance(law, Call) and law.function in BUILT_INS) or resolved(law.arguments[-1]) != TIME:
        return None
    schedule = [law.arguments[i] for i in _SCHEDULES[len(law.arguments)]] if law.function != "glm" else []
    if any(map(is_timed, (*factors, *law.arguments[:-1]))) or _is_uncertain(schedule, parameters):
        return None
    return BuiltIn(law, tuple(factors))


def _is_uncertain(values: list[Expression], parameters: Mapping[str, Parameter]) -> bool:
    pending, seen = list(values), set[str]()
    while pending:
        for name in {each.partition("[")[0] for each in names_in(pending.pop())} - seen:
            seen.add(name)
            definition = parameters[name].definition if name in parameters else None
            if isinstance(definition, Distribution):
                return True
            pending += filter(None, [definition])
    return False
