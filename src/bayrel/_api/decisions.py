"""What to change or to test."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from bayrel._api.base import Base
from bayrel._api.options import Data, Nodes, NodeStates, Options
from bayrel._budget import check_counts
from bayrel._inference.arguments import numbers_by_name, one, quantities, share, whole
from bayrel._inference.question import Query

if TYPE_CHECKING:  # a command imports only the results that it gives
    from bayrel._results.allocation import Allocation
    from bayrel._results.optimum import Optimum
    from bayrel._results.plan import Plan
    from bayrel._results.sensitivity import Sensitivity


class Decisions(Base):
    __slots__ = ()

    def sensitivity(
        self,
        *,
        time: float | str | None = None,
        top: str | None = None,
        demand: float | None = None,
        sweep: Mapping[str, Iterable[float | str]] | None = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Sensitivity:
        """Every value's effect on the top's failure, and its share in the variance.

        Args:
            time: The mission time, as a number or as "6 months"; by default the model's.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            sweep: For a value's name, the values at which to give the answer too.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._decisions.sensitivity import sensitivity

        sweeps = {name: quantities(each, "a value") for name, each in (sweep or {}).items()}
        return sensitivity(self._study(data, options), Query.of(top, time=time, demand=demand), sweeps)

    def allocate(
        self,
        target: float,
        *,
        time: float | str | None = None,
        top: str | None = None,
        demand: float | None = None,
        costs: Mapping[str, float] | None = None,
        limits: Mapping[str, float] | None = None,
        fixed: Nodes = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Allocation:
        """What the components must reach for the top to meet a target.

        All failure probabilities scale by one factor. With `costs`, only those change, as cheaply as can be.

        Args:
            target: The reliability that the top must reach.
            time: The mission time, as a number or as "6 months"; by default the model's.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            costs: Of halving each component's failure probability. `*` stands for all others.
            limits: The best reliability to be had of each. `*` stands for all others.
            fixed: Components that must stay as they are.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._decisions.allocation import Constraints, allocate

        prices, best = numbers_by_name(costs, "a cost", 0), numbers_by_name(limits, "a limit", 0, 1)
        constraints = Constraints(
            share(target, "the target"), self._for_each(prices), self._for_each(best), self._each(fixed)
        )
        return allocate(self._study(data, options), Query.of(top, time=time, demand=demand), constraints)

    def optimize(
        self,
        vary: Mapping[str, tuple[float | str, float | str] | list[Any] | set[Any]],
        *,
        max_unavailability: float | None = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | None = None,
        level: float = 0.95,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Optimum:
        """The test intervals, ages or other values with the least long-run cost.

        Args:
            vary: For each value's name, a range as a tuple of two, or a list of choices.
            max_unavailability: Allow no more than this in the long run.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Further nodes to report.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            level: The credibility of the intervals.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._decisions.maintenance import optimize

        choices = {name: (quantities(each, "a value"), isinstance(each, tuple)) for name, each in vary.items()}
        limit = None if max_unavailability is None else share(max_unavailability, "the most unavailability")
        return optimize(
            self._study(data, options),
            Query.of(top, nodes, None, given, demand),
            choices,
            limit,
            share(level, "the level"),
        )

    def plan(
        self,
        tests: int | None = None,
        *,
        time: float | str | None = None,
        top: str | None = None,
        demand: float | None = None,
        nodes: Nodes = None,
        costs: Mapping[str, float] | None = None,
        budget: float | None = None,
        target: float | None = None,
        level: float = 0.95,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Plan:
        """Where more tests tell most of the top's reliability, and how many demonstrate a target.

        Args:
            tests: Give the variance that so many more tests of each node would leave.
            time: The mission time, as a number or as "6 months"; by default the model's.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            nodes: Those that can be tested; by default all, and for a `target` the top.
            costs: Of one test of each node. With a `budget`, they give the best mix.
            budget: What all the tests may cost.
            target: A reliability to demonstrate by tests without a failure.
            level: The credibility at which it is demonstrated.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._decisions.planning import Aims, plan

        check_counts(tests=tests)
        aims = Aims(
            None if tests is None else whole(tests, "the number of tests", 1),
            self._for_each(numbers_by_name(costs, "a cost", 0)),
            one(budget, "budget"),
            None if target is None else share(target, "the target"),
            share(level, "the level"),
        )
        return plan(self._study(data, options), Query.of(top, nodes, time, demand=demand), aims)
