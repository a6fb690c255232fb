"""How reliable a model is."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, Unpack

from bayrel._api.base import Base
from bayrel._api.options import Data, Nodes, NodeStates, Options, Times
from bayrel._budget import check_counts
from bayrel._errors import LimitError
from bayrel._inference.arguments import finite, share, values_by_name, whole
from bayrel._inference.question import Query, assignments_of, names_of

if TYPE_CHECKING:  # a command imports only the results that it gives
    from bayrel._results.analysis import Analysis
    from bayrel._results.availability import Availability
    from bayrel._results.integrity import Integrity
    from bayrel._results.risk import Risk


class Reliability(Base):
    __slots__ = ()

    def analyze(
        self,
        *,
        time: Times = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | Iterable[float] | None = None,
        mttf: bool = False,
        hazard: bool = False,
        lives: float | Iterable[float] | None = None,
        level: float = 0.95,
        exact: bool = False,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Analysis:
        """How reliable it is: the state probabilities of the top, at each time, given the evidence.

        A changed design comes with its `baseline`.

        Args:
            time: One or several times, as numbers or as "6 months"; by default the mission time.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Further nodes to report; `model.nodes` for all.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: Performances, each of which gets the chance that it is met. Below the first, the top has failed.
            mttf: Also give the mean time to the top's first failure.
            hazard: Also give the rate of that first failure.
            lives: Shares of the units, each of which gets the time by which it has failed: 0.1 is B10.
            level: The credibility of the intervals of `hazard` and `lives`.
            exact: Past the budget, raise `LimitError` instead of bounding or sampling.
            values: Other values for the model's, by name, which make a changed design.
            force: Nodes to hold in a state for all time, which make a changed design.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.analysis import Lifetime, analyze

        query, changes = Query.of(top, nodes, time, given, demand), values_by_name(values)
        shares = tuple(share(each, "the share that has failed") for each in finite(lives, "a share"))
        lifetime = Lifetime(mttf, hazard, shares, share(level, "the level"))
        forced = assignments_of(force)
        if data is None and (pooled := self._forms.pooled_for(query, lifetime, changes, forced)):
            study = self._study(None, options, pooled)
            with contextlib.suppress(LimitError):  # only the whole model can be bounded or sampled
                return analyze(study.within(study.run.budget.share(0.5)), query, lifetime, True, changes, forced)
        return analyze(self._study(data, options), query, lifetime, exact, changes, forced)

    def availability(
        self,
        *,
        time: Times = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | None = None,
        level: float = 0.95,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Availability:
        """How much of the time the top is down and how often it fails: up to each time, and in the long run.

        Args:
            time: One or several times, as numbers or as "6 months"; by default the mission time.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Further nodes to report.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            level: The credibility of the intervals.
            values: Other values for the model's, by name, which make a changed design.
            force: Nodes to hold in a state for all time, which make a changed design.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.availability.availability import availability

        query, changes = Query.of(top, nodes, time, given, demand), values_by_name(values)
        return availability(
            self._study(data, options), query, share(level, "the level"), changes, assignments_of(force)
        )

    def sil(
        self,
        *,
        time: float | str | None = None,
        mode: Literal["low", "high"] = "low",
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | None = None,
        level: float = 0.95,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Integrity:
        """A safety function's PFDavg and PFH over the mission time, its SIL, and the confidence in each band.

        Args:
            time: The mission time, as a number or as "6 months"; by default the model's.
            mode: "low" demand is judged by PFDavg, and "high" by PFH.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Further nodes to report.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            level: The credibility of the intervals.
            values: Other values for the model's, by name, which make a changed design.
            force: Nodes to hold in a state for all time, which make a changed design.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.availability.integrity import sil

        query, changes = Query.of(top, nodes, time, given, demand), values_by_name(values)
        return sil(self._study(data, options), query, mode, share(level, "the level"), changes, assignments_of(force))

    def risk(
        self,
        end: str | Iterable[str] | None = None,
        *,
        trees: str | Iterable[str] | None = None,
        frequencies: Mapping[str, float | str] | None = None,
        end_states: Mapping[str, str | Sequence[str]] | None = None,
        time: float | str | None = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        best: int = 10,
        level: float = 0.95,
        exact: bool = False,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Risk:
        """The frequency of each sequence and end state of the event trees, and what drives one end state.

        A changed design comes with its `baseline`.

        Args:
            end: The end state, or several together; by default all but OK.
            trees: Keep only these event trees.
            frequencies: By tree or by initiator, in place of the model's.
            end_states: The sequences of each, in place of the model's.
            time: When the initiator comes; by default the mission time.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Gates to add to the importances.
            top: It plays no part.
            best: How many cut sets to list.
            level: The credibility of the intervals.
            exact: Past the budget, raise `LimitError` instead of bounding or sampling.
            values: Other values for the model's, by name, which make a changed design.
            force: Nodes to hold in a state for all time, which make a changed design.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.risk.risk import Aims, risk

        check_counts(best=best)
        best, level = whole(best, "the number of cut sets", 0), share(level, "the level")
        aims = Aims(names_of(end), names_of(trees), values_by_name(frequencies), end_states, best, level, exact)
        query = Query.of(top, nodes, time, given)
        return risk(self._study(data, options), query, aims, values_by_name(values), assignments_of(force))
