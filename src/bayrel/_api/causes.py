"""What matters in a model, and what has failed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack

from bayrel._api.base import Base, of_design
from bayrel._api.options import Data, Nodes, NodeStates, Options
from bayrel._budget import check_counts
from bayrel._inference.arguments import finite, numbers_by_name, whole
from bayrel._inference.question import Query

if TYPE_CHECKING:  # a command imports only the results that it gives
    from bayrel._results.cutsets import CutSets
    from bayrel._results.diagnosis import Diagnosis
    from bayrel._results.importance import Importance
    from bayrel._results.structure import Independence
    from bayrel._results.troubleshooting import Troubleshooting


class Causes(Base):
    __slots__ = ()

    def importance(
        self,
        *,
        time: float | str | None = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | None = None,
        exact: bool = False,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Importance:
        """How much each component matters: Birnbaum, criticality, diagnostic, RAW, RRW and Fussell-Vesely.

        Args:
            time: The mission time, as a number or as "6 months"; by default the model's.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Gates to measure too.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            exact: Past the budget, raise `LimitError` instead of bounding or sampling.
            values: Other values for the model's, by name, which make a changed design.
            force: Nodes to hold in a state for all time, which make a changed design.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.importance import importance

        query = Query.of(top, nodes, time, given, demand)
        return of_design(self._study(data, options), query, values, force, lambda it: importance(it, query, exact))

    def cutsets(
        self,
        *,
        time: float | str | None = None,
        top: str | None = None,
        demand: float | None = None,
        best: int = 10,
        max_order: int | None = None,
        min_probability: float = 0.0,
        exact: bool = False,
        given: NodeStates = None,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> CutSets:
        """Count the top's minimal cut sets by order, and list the most probable.

        Args:
            time: The mission time, as a number or as "6 months"; by default the model's.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            best: How many to list.
            max_order: List only those of at most so many events.
            min_probability: List only those at least this probable.
            exact: Past the budget, raise `LimitError` instead of bounding or sampling.
            given: States of components, under which the probabilities are given.
            values: Other values for the model's, by name, which make a changed design.
            force: Nodes to hold in a state for all time, which make a changed design.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.cutsets import cutsets

        check_counts(best=best)
        best = whole(best, "the number of cut sets", 0)
        most = None if max_order is None else whole(max_order, "the order", 0)
        (least,) = finite(min_probability, "the least probability")
        study, query = self._study(data, options), Query.of(top, None, time, given, demand)
        return of_design(study, query, values, force, lambda it: cutsets(it, query, best, most, least, exact))

    def diagnose(
        self,
        *,
        time: float | str | None = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | None = None,
        best: int = 10,
        exact: bool = False,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Diagnosis:
        """What has probably failed: each component's posterior, and the likeliest configurations.

        Args:
            time: The mission time, as a number or as "6 months"; by default the model's.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE"; by default the top's failure.
            nodes: Gates whose posteriors to add.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            best: How many configurations to list.
            exact: Past the budget, raise `LimitError` instead of bounding or sampling.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.diagnosis import diagnose

        check_counts(best=best)
        best = whole(best, "the number of configurations", 0)
        return diagnose(self._study(data, options), Query.of(top, nodes, time, given, demand), best, exact=exact)

    def troubleshoot(
        self,
        *,
        time: float | str | None = None,
        given: NodeStates = None,
        mended: Nodes = None,
        nodes: Nodes = None,
        costs: Mapping[str, float] | None = None,
        top: str | None = None,
        demand: float | None = None,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Troubleshooting:
        """The cheapest order in which to look at components, and mend them, until the failed top works again.

        Args:
            time: When the top was seen to have failed; by default the mission time.
            given: What else was seen, before any mending. A look that found nothing is `{NODE: "working"}`.
            mended: What was found failed and mended so far, in that order, without the top working again.
            nodes: All that can be looked at; by default every component. A gate is mended as a whole.
            costs: Of a look, by node, in place of its `costs.inspection`. `*` stands for all that have none.
            top: The node to take as the system, or `NODE=STATE`.
            demand: The performance below which the top has failed.
            values: Other values for the model's, by name.
            force: Nodes to hold in a state. They are never mended.
            data: Tables besides the model's own.
            **options: The seed, the draws and the budget.
        """
        from bayrel._decisions.troubleshooting.troubleshooting import Session, troubleshoot

        query = Query.of(top, nodes, time, given, demand)
        session = Session(self._each(mended), self._for_each(numbers_by_name(costs, "a cost")))
        return of_design(self._study(data, options), query, values, force, lambda it: troubleshoot(it, query, session))

    def independence(
        self, first: Nodes, second: Nodes, *, given: Nodes = None, **options: Unpack[Options]
    ) -> Independence:
        """Whether some nodes say nothing more of others, once the states of a third set are known.

        Args:
            first: Some nodes.
            second: Some other nodes.
            given: The nodes whose states are known.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.independence import independence

        return independence(self._study(None, options), self._each(first), self._each(second), self._each(given))
