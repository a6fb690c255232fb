"""A model's pictures, report and files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Literal, Unpack
from warnings import warn

from bayrel._api.base import Base, with_changes
from bayrel._api.options import Data, Nodes, NodeStates, Options, Times, column_map_of, sources_of
from bayrel._budget import check_counts
from bayrel._files import PathLike, files_read
from bayrel._inference.arguments import share, whole
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, names_of
from bayrel._process import collector_paused

if TYPE_CHECKING:  # a command imports only the results that it gives
    from matplotlib.figure import Figure

    from bayrel._results.check import Check
    from bayrel._results.diagram import Diagram
    from bayrel._results.report import Report
    from bayrel._results.written import Picture, Written


class Outputs(Base):
    __slots__ = ()

    def report(
        self,
        path: PathLike | BinaryIO,
        *,
        time: Times = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | Iterable[float] | None = None,
        level: float = 0.95,
        tests: int = 20,
        end: str | Iterable[str] | None = None,
        values: Mapping[str, float | str] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Report:
        """Write one HTML file with every analysis that applies.

        Args:
            path: The file, or a stream of bytes.
            time: One or several times, as numbers or as "6 months"; by default the mission time.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Further nodes to report.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: Performances to meet. Below the first, the top has failed.
            level: The credibility of the intervals.
            tests: How many more tests its test plan weighs.
            end: The end state of its part on risk.
            values: Other values for the model's, by name, which make a changed design.
            force: Nodes to hold in a state for all time, which make a changed design.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._report.report import report

        check_counts(tests=tests)
        query = Query.of(top, nodes, time, given, demand)
        level, tests = share(level, "the level"), whole(tests, "the number of tests", 1)
        with files_read() as files:
            study = self._study(data, options)
        target = Path(path) if isinstance(path, str | os.PathLike) else path
        with study.run.budget.counting():
            study = with_changes(study, query, values, force)[0] if values or force else study
            return report(study, query, target, level, tests, {**self._files, **files}, names_of(end))

    def plot(
        self,
        kind: Literal["tree", "blocks", "network"] | None = None,
        *,
        time: float | str | None = None,
        given: NodeStates = None,
        top: str | None = None,
        demand: float | None = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Figure:
        """The model as a matplotlib figure, with its probabilities.

        Args:
            kind: A fault tree, a block diagram or a network; by default the one that suits the model.
            time: The mission time, as a number or as "6 months"; by default the model's.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            demand: The performance below which the top has failed.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        picture = self._picture(kind, time, given, top, demand, data, **options)
        for warning in picture.warnings:
            warn(warning, stacklevel=2)  # a figure has no place for them
        return picture.plot()

    def diagram(self) -> Diagram:
        """The model's nodes, gates and values as plain data, for a program that draws it. Nothing is analysed."""
        from bayrel._report.diagram import diagram

        with collector_paused():
            return diagram(self._system, self._files)

    def _picture(
        self,
        kind: str | None = None,
        time: float | str | None = None,
        given: NodeStates = None,
        top: str | None = None,
        demand: float | None = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Picture:
        from bayrel._report.picture import picture
        from bayrel._results.written import Picture

        study = self._study(data, options)
        sketch = picture(study, Query.of(top, None, time, given, demand), kind)
        return Picture(_sketch=sketch, **study.common(bool(study.values.latents)))

    def check(
        self,
        *,
        time: Times = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Check:
        """Raise an error unless the model and its data are sound, and say what an analysis costs.

        Args:
            time: One or several times, as numbers or as "6 months"; by default the mission time.
            given: Evidence, as `{NODE: STATE}` or a list of "NODE=STATE". With "@T" it was seen at time T.
            nodes: Further nodes to report.
            top: The node to take as the system. As "NODE=STATE", that state is its failure.
            data: Tables besides the model's own: paths, data frames or mappings of headings to columns.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._inference.check import check

        return check(self._study(data, options), Query.of(top, nodes, time, given))

    def convert(
        self, path: PathLike, *, time: float | str | None = None, data: Data = None, **options: Unpack[Options]
    ) -> Written:
        """Save the model in another format. What the format cannot hold gets a warning.

        Args:
            path: The file, whose extension names the format.
            time: At which a format that has no time freezes the model.
            data: Tables to join the model's own.
            **options: The seed, the draws, the budget and the other `Options`.
        """
        from bayrel._formats.saving import write_model
        from bayrel._results.written import Written

        options.setdefault("seed", 0)
        needs = Needs(one_time=True, one_prior=False, gives_chances=False)
        study, question = prepare(self._study(data, options), Query.of(time=time), needs)
        write_model(study, Path(path), question.time, sources_of(data), column_map_of(options))
        return Written(file=os.fspath(path), **study.common(False))
