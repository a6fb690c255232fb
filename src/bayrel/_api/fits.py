"""What data say of a model, and data drawn from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from bayrel._api.base import Base
from bayrel._api.options import Data, Nodes, Options, Times
from bayrel._budget import check_counts
from bayrel._files import PathLike
from bayrel._inference.arguments import finite, share, whole
from bayrel._inference.question import Query

if TYPE_CHECKING:  # a command imports only the results that it gives
    from bayrel._results.bounds import Bounds
    from bayrel._results.posterior import Posterior
    from bayrel._results.written import Simulated


class Fits(Base):
    __slots__ = ()

    def fit(
        self,
        data: Data = None,
        *,
        time: Times = None,
        level: float = 0.95,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | None = None,
        loo: bool = False,
        priors: bool = False,
        **options: Unpack[Options],
    ) -> Posterior:
        """The posterior of every parameter and every node, from the priors and all the data.

        Args:
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            time: One or several times, as numbers or as "6 months"; by default the mission time.
            level: The credibility of the intervals.
            nodes: Nodes to put first, after the top.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            loo: Also score the model by leave-one-out, to choose between models.
            priors: Also say how far each answer leans on the priors.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.posterior import fit

        query = Query.of(top, nodes, time, demand=demand)
        return fit(self._study(data, options), query, share(level, "the level"), loo, priors)

    def bounds(
        self,
        data: Data = None,
        *,
        time: Times = None,
        level: float = 0.95,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | None = None,
        **options: Unpack[Options],
    ) -> Bounds:
        """As `fit`, over every prior that the model's `imprecise` priors allow.

        Args:
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            time: One or several times, as numbers or as "6 months"; by default the mission time.
            level: The credibility of the intervals.
            nodes: Nodes that the search serves first, with the top.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.prior_bounds import bounds

        return bounds(self._study(data, options), Query.of(top, nodes, time, demand=demand), share(level, "the level"))

    def simulate(
        self,
        path: PathLike,
        *,
        rows: int,
        kind: Literal["records", "counts", "lifetimes", "exposure", "histories", "measurements"] = "records",
        covariates: Mapping[str, float | Iterable[float]] | None = None,
        groups: int | None = None,
        time: Times = None,
        nodes: Nodes = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Simulated:
        """Write a table of data that are drawn from the model.

        The units are shared evenly among the values of the covariates, the groups and the times.

        Args:
            path: A CSV or xlsx file.
            rows: How many units to draw.
            kind: The kind of table.
            covariates: One or several values of each.
            groups: How many of each kind; 10 by default.
            time: When the units are seen or measured, or until when they are watched.
            nodes: Those to write; by default all that can have such a table.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.simulation.simulate import simulate

        check_counts(rows=rows)
        rows = whole(rows, "the number of rows", 1)
        settings = {name: finite(each, "a covariate") for name, each in (covariates or {}).items()}
        groups = None if groups is None else whole(groups, "the number of groups", 1)
        query = Query.of(None, nodes, time)
        return simulate(self._study(data, options), query, rows, Path(path), kind, settings, groups)
