"""The forms in which a model is kept: whole, and if it is large, with its like subsystems written once."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from bayrel._compiler.solver import Solver
from bayrel._compiler.workspace import Workspace
from bayrel._inference.question import Assignments, Query
from bayrel._model.document import split_assignment
from bayrel._process import collector_paused
from bayrel._semantics.recovery import is_absorbing
from bayrel._semantics.system import System

if TYPE_CHECKING:
    from bayrel._inference.analysis import Lifetime


class Forms:
    """Beside a `pooled` form, the whole is built only when a question needs it."""

    def __init__(self, whole: Callable[[], System], pooled: System | None = None) -> None:
        self._whole, self.pooled = whole, pooled
        if pooled:
            Workspace(pooled, Solver())  # it checks the values
        else:
            self.workspace = Workspace(self.system, Solver())

    @cached_property
    def system(self) -> System:
        with collector_paused():
            return self._whole()

    @cached_property
    def workspace(self) -> Workspace:
        with collector_paused():
            return Workspace(self.system, Solver())

    @property
    def either(self) -> System:
        """For what the two have in common."""
        return self.pooled or self.system

    def pooled_for(
        self, query: Query, lifetime: "Lifetime", values: Mapping[str, object], force: Assignments
    ) -> Workspace | None:
        """That of the pooled form, if the question of `analyze` singles out no copy, and needs no history."""
        system = self.pooled
        if system is None or system.data or lifetime.hazard or lifetime.shares:
            return None
        written = (*query.given, *force, *query.nodes, *filter(None, [query.top]))
        pairs = [split_assignment(each, system.nodes) if isinstance(each, str) else each for each in written]
        if not all(name in system.nodes and "[*]" not in name and "@" not in str(state) for name, state in pairs):
            return None
        if not values.keys() <= system.parameters.keys():
            return None
        if lifetime.mttf:
            tops = [pairs[-1][0]] if query.top else system.tops
            is_plain = not (query.given or query.demands or values or (query.top and pairs[-1][1]))
            if not (is_plain and all(is_absorbing(system, system.nodes[top].failure) for top in tops)):
                return None
        return Workspace(system, Solver())
