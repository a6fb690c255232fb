"""The model as users hold it. Each verb checks its arguments and hands over to one analysis."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, TypedDict, TypeVar, Unpack
from warnings import warn

from bayrel._api import _unpickled
from bayrel._api.forms import Forms
from bayrel._budget import Budget, check_counts
from bayrel._compiler.workspace import Workspace
from bayrel._data.observations import Observations
from bayrel._errors import InputError, LimitError, Place, suggest
from bayrel._files import PathLike, files_read
from bayrel._formats.models import read_alone, systems_of
from bayrel._inference.arguments import finite, numbers_by_name, one, quantities, share, values_by_name, whole
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, assignments_of, names_of
from bayrel._inference.run import Run
from bayrel._inference.study import Study
from bayrel._model.copies import for_each
from bayrel._model.data_files import ColumnMap, read_column_map, read_data_file
from bayrel._model.document import Subject, detached
from bayrel._model.units import Units
from bayrel._process import collector_paused
from bayrel._semantics.build import build
from bayrel._semantics.system import System

if TYPE_CHECKING:  # a command imports only the results that it gives
    from concurrent.futures import Executor

    from matplotlib.figure import Figure

    from bayrel._results.allocation import Allocation
    from bayrel._results.analysis import Analysis
    from bayrel._results.availability import Availability
    from bayrel._results.bounds import Bounds
    from bayrel._results.check import Check
    from bayrel._results.cutsets import CutSets
    from bayrel._results.diagnosis import Diagnosis
    from bayrel._results.diagram import Diagram
    from bayrel._results.importance import Importance
    from bayrel._results.integrity import Integrity
    from bayrel._results.learned import Elicited
    from bayrel._results.optimum import Optimum
    from bayrel._results.plan import Plan
    from bayrel._results.posterior import Posterior
    from bayrel._results.report import Report
    from bayrel._results.risk import Risk
    from bayrel._results.sensitivity import Sensitivity
    from bayrel._results.structure import Comparison, Independence
    from bayrel._results.troubleshooting import Troubleshooting
    from bayrel._results.written import Picture, Simulated, Written

Answer = TypeVar("Answer", "Importance", "CutSets", "Troubleshooting")
Times = float | str | Iterable[float | str] | None  # text has a unit, as in "6 months"
NodeStates = Mapping[str, str | float] | Iterable[str] | None
Nodes = str | Iterable[str] | None
DataEntry = str | os.PathLike[str] | Mapping[str, Any]
Data = Any  # a path, a data frame, a mapping of headings to columns, or a list of these


class Options(TypedDict, total=False):
    """Keywords that every verb takes."""

    seed: int | None
    draws: int | None
    max_seconds: float | None
    max_memory: float | str | None
    progress: Callable[[str], None] | None
    executor: Executor | None
    at: Mapping[str, str | int] | None  # the group, or the unit, that the question is about, as in {"site": "North"}
    columns: Mapping[str, str | int | None] | None  # our heading to the table's, for the tables given as `data`
    failed: str | float | Sequence[str | float] | None  # what their status column says for a failure


class Model:
    """A validated model, which never changes. The arguments are the keys of a model file.

    `include` and `parts` are paths of other models and of parts lists; with them, `nodes` may be empty. `templates` are
    the subsystems that nodes `use`. It keeps the circuits that it compiles, so further questions cost little.
    """

    __slots__ = ("_files", "_forms")

    def __init__(
        self,
        nodes: Mapping[str, Mapping[str, Any]],
        *,
        parameters: Mapping[str, Any] | None = None,
        covariates: Mapping[str, float] | None = None,
        common_causes: Mapping[str, Mapping[str, Any]] | None = None,
        dependencies: Mapping[str, Mapping[str, Any]] | None = None,
        restrictions: Mapping[str, Mapping[str, Any]] | None = None,
        crews: Mapping[str, Mapping[str, Any]] | None = None,
        downtime_cost: float | str | None = None,
        sequences: Mapping[str, str | Sequence[str]] | None = None,
        event_trees: Mapping[str, Mapping[str, Any]] | None = None,
        frequencies: Mapping[str, float | str] | None = None,
        end_states: Mapping[str, str | Sequence[str]] | None = None,
        top: str | Sequence[str] | None = None,
        name: str | None = None,
        time: float | str | None = None,
        time_unit: str | None = None,
        data: DataEntry | Sequence[DataEntry] = (),
        include: PathLike | Sequence[PathLike] = (),
        parts: PathLike | Sequence[PathLike] = (),
        templates: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        files = [*map(_with_text_paths, [data] if isinstance(data, str | os.PathLike | Mapping) else data)]
        heading: dict[str, Any] = {"name": name, "top": top, "time": time, "time_unit": time_unit, "data": files}
        ties = {"common_causes": common_causes, "dependencies": dependencies, "restrictions": restrictions}
        ties |= {} if crews is None else {"crews": crews}
        risks = {"event_trees": event_trees, "frequencies": frequencies, "end_states": end_states}
        heading |= {key: section for key, section in risks.items() if section is not None}
        heading |= {} if covariates is None else {"covariates": covariates}
        heading |= {} if downtime_cost is None else {"downtime_cost": downtime_cost}
        heading |= {} if templates is None else {"templates": templates}
        for key, paths in {"include": include, "parts": parts}.items():
            heading |= {key: [*map(os.fspath, sources_of(paths))]} if paths else {}
        document = detached({**heading, "parameters": parameters, "nodes": nodes, "sequences": sequences, **ties})
        self._adopt(Forms(*systems_of(document, None, [])))

    def _adopt(self, forms: Forms) -> Model:
        self._forms = forms
        self._files: Mapping[str, str] = {}
        return self

    @property
    def _system(self) -> System:
        return self._forms.system

    def __reduce__(self) -> tuple[Any, ...]:
        system = self._system
        data = tuple(table.entry(system.time) for table in system.data)
        return _unpickled, (system.document, system.place, data, system.warnings, self._files, system.written)

    def __repr__(self) -> str:
        return f"<Model {self.name or 'without a name'}: {len(self._system.named):,} nodes>"

    def _repr_html_(self) -> str:
        from bayrel._report.picture import structure
        from bayrel._views.page import fragment, inline_figure

        return "".join([fragment([repr(self)[1:-1]]), inline_figure(structure(self._system), f"m{id(self)}")])

    @property
    def name(self) -> str | None:
        return self._forms.either.name

    @property
    def tops(self) -> tuple[str, ...]:
        return self._forms.either.tops

    @property
    def nodes(self) -> Mapping[str, tuple[str, ...]]:
        """Each node's states."""
        return MappingProxyType({name: self._system.nodes[name].states.names for name in self._system.named})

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
        """State probabilities of the top and of `nodes`, at each time, given the evidence.

        Pass `nodes=model.nodes` for every node. `demand` asks for the chance of that performance or more, and
        `mttf` for the mean time to the top's first failure. So do `hazard` for its rate, and `lives` for the times by
        which those shares have had one (0.1 is B10); these two have intervals at the `level`.
        Past the budget it bounds or samples, unless it must be `exact`.
        Other `values`, and nodes `force`d to a state, make a changed design, which comes with its `baseline`.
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

        Under uncertain parameters each figure has an interval at the `level`. Other `values`, and nodes
        `force`d to a state, make a changed design.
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
        """A safety function's PFDavg and PFH over the mission time, and its SIL for this `mode` of demand."""
        from bayrel._inference.availability.integrity import sil

        query, changes = Query.of(top, nodes, time, given, demand), values_by_name(values)
        return sil(self._study(data, options), query, mode, share(level, "the level"), changes, assignments_of(force))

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
        """The values with the least long-run cost. In `vary`, a tuple of two is a range, and a list holds choices."""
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
        """The frequency of each sequence and end state of the event trees, and what drives the `end` state.

        `end` may be several, and by default is all but OK. `trees` keeps only those. `frequencies`, by tree or by
        initiator, and `end_states`, which lists the sequences of each, replace those of the model. The initiator comes
        at `time`, to a plant in which what is `given` has been seen. `nodes` adds gates to the importances, and `best`
        is the number of cut sets. Under uncertain parameters, or after `data`, intervals are at the `level`.
        Past the budget it bounds or samples, unless it must be `exact`. Other `values`, and nodes `force`d to a state,
        make a changed design, which comes with its `baseline`. A `top` plays no part.
        """
        from bayrel._inference.risk.risk import Aims, risk

        check_counts(best=best)
        best, level = whole(best, "the number of cut sets", 0), share(level, "the level")
        aims = Aims(names_of(end), names_of(trees), values_by_name(frequencies), end_states, best, level, exact)
        query = Query.of(top, nodes, time, given)
        return risk(self._study(data, options), query, aims, values_by_name(values), assignments_of(force))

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
        """Each component's posterior and the `best` configurations.

        The evidence defaults to the top's failure. `nodes` adds the posteriors of gates. Past the budget it
        samples, unless it must be `exact`.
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
        return _of_design(self._study(data, options), query, values, force, lambda it: troubleshoot(it, query, session))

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
        """How much each component, and each gate in `nodes`, matters for the top's failure.

        Past the budget it samples, unless it must be `exact`. Other `values`, and nodes `force`d to a state, make a
        changed design.
        """
        from bayrel._inference.importance import importance

        query = Query.of(top, nodes, time, given, demand)
        return _of_design(self._study(data, options), query, values, force, lambda it: importance(it, query, exact))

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
        """Count the top's minimal cut sets by order, and list the `best` within the limits.

        Past the budget it searches for the likeliest and counts the shortest, unless it must be `exact`.
        Their probabilities are those `given` the states of some components. Other `values`, and nodes `force`d to a
        state, make a changed design.
        """
        from bayrel._inference.cutsets import cutsets

        check_counts(best=best)
        best = whole(best, "the number of cut sets", 0)
        most = None if max_order is None else whole(max_order, "the order", 0)
        (least,) = finite(min_probability, "the least probability")
        study, query = self._study(data, options), Query.of(top, None, time, given, demand)
        return _of_design(study, query, values, force, lambda it: cutsets(it, query, best, most, least, exact))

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
        """The posterior of every parameter and every node, from the model's data and this `data`.

        The top and `nodes` come first in the result. `loo` scores the model by leave-one-out, to choose between
        models, and `priors` says how far each answer leans on the priors.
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

        In a large model the search serves `nodes` and the top first.
        """
        from bayrel._inference.prior_bounds import bounds

        return bounds(self._study(data, options), Query.of(top, nodes, time, demand=demand), share(level, "the level"))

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
        """Every value's effect on the top's failure and share in its variance, and a `sweep` of any values."""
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
        """What the components must reach for the top to have the `target` reliability.

        All failure probabilities scale by one factor, unless there are `costs` for halving each: then only those
        change, as cheaply as can be. `limits` are the best reliabilities to be had. The name `*` stands for all others.
        """
        from bayrel._decisions.allocation import Constraints, allocate

        prices, best = numbers_by_name(costs, "a cost", 0), numbers_by_name(limits, "a limit", 0, 1)
        constraints = Constraints(
            share(target, "the target"), self._for_each(prices), self._for_each(best), self._each(fixed)
        )
        return allocate(self._study(data, options), Query.of(top, time=time, demand=demand), constraints)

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
        """What so many more `tests` of each node, or of `nodes`, would leave of the variance of the top's reliability.

        With the `costs` of one test and a `budget`: the best mix. With a `target`: how many tests of the top, or of
        `nodes`, without a failure demonstrate that reliability at the credibility `level`.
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
        """The model as a fault tree, a block diagram or a network, with its probabilities."""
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
        """Write one HTML file with every analysis that applies. `tests` is for its test plan, and `end` the end
        state of its part on risk.

        `path` may also be a stream of bytes. Other `values`, and nodes `force`d to a state, make a changed design.
        """
        from bayrel._report.report import report

        check_counts(tests=tests)
        query = Query.of(top, nodes, time, given, demand)
        level, tests = share(level, "the level"), whole(tests, "the number of tests", 1)
        with files_read() as files:
            study = self._study(data, options)
        target = Path(path) if isinstance(path, str | os.PathLike) else path
        with study.run.budget.counting():
            study = _redesigned(study, query, values, force)[0] if values or force else study
            return report(study, query, target, level, tests, {**self._files, **files}, names_of(end))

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
        """Raise an error unless the model and its data are sound, and say what an analysis costs."""
        from bayrel._inference.check import check

        return check(self._study(data, options), Query.of(top, nodes, time, given))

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
        """Write a table of this `kind` on `rows` units to a CSV or xlsx file: of `nodes`, or all that can have one.

        The units are shared evenly among the values in `covariates`, so many `groups` of each kind (10 by default),
        and the times. They are seen at a `time`, or watched until then; measurements are made at each.
        """
        from bayrel._inference.simulation.simulate import simulate

        check_counts(rows=rows)
        rows = whole(rows, "the number of rows", 1)
        settings = {name: finite(each, "a covariate") for name, each in (covariates or {}).items()}
        groups = None if groups is None else whole(groups, "the number of groups", 1)
        query = Query.of(None, nodes, time)
        return simulate(self._study(data, options), query, rows, Path(path), kind, settings, groups)

    def independence(
        self, first: Nodes, second: Nodes, *, given: Nodes = None, **options: Unpack[Options]
    ) -> Independence:
        """Whether the `first` nodes say nothing more of the `second`, once the states of the `given` ones are known."""
        from bayrel._inference.independence import independence

        return independence(self._study(None, options), self._each(first), self._each(second), self._each(given))

    def compare(self, reference: Model) -> Comparison:
        """The arcs in which this model differs from the `reference`."""
        from bayrel._inference.compare import compare

        return compare(self._system, reference._system)

    def elicit(
        self, statements: Data, *, time: float | str | None = None, **options: Unpack[Options]
    ) -> Elicited[Model]:
        """Move the model's probabilities until it meets a table of an expert's statements."""
        from bayrel._formats.tables import read_tables
        from bayrel._learning.elicit import elicit

        study, warnings = self._study(None, options), list[str]()
        return elicit(study, Query.of(time=time), read_tables(sources_of(statements), warnings), warnings, model_of)

    def convert(
        self, path: PathLike, *, time: float | str | None = None, data: Data = None, **options: Unpack[Options]
    ) -> Written:
        """Save the model in the format that the file's extension names. One that has no time is frozen at `time`."""
        from bayrel._formats.saving import write_model
        from bayrel._results.written import Written

        options.setdefault("seed", 0)
        needs = Needs(one_time=True, one_prior=False, gives_chances=False)
        study, question = prepare(self._study(data, options), Query.of(time=time), needs)
        write_model(study, Path(path), question.time, sources_of(data), column_map_of(options))
        return Written(file=os.fspath(path), **study.common(False))

    def _each(self, names: Nodes) -> tuple[str, ...]:
        return tuple(self._system.each(names_of(names)))

    def _for_each(self, numbers: Mapping[str, float]) -> dict[str, float]:
        return for_each(numbers, self._system.nodes)

    def _study(self, data: Data, options: Options, pooled: Workspace | None = None) -> Study:
        budget = budget_of(options)
        with budget.counting():
            own = pooled or self._forms.workspace
        sources, mapping = sources_of(data), column_map_of(options)
        if not sources and mapping != ColumnMap():
            cause = "--column and --failed are for tables named with --data"
            raise InputError(f'{cause}. For the model\'s own, write "columns" and "failed" in its "data"')
        observations = Observations()
        if sources or own.values.system.data:
            from bayrel._formats.data import read_data

            budget.report("reading the data")
            with budget.counting():
                observations = read_data(self._system, sources, mapping)
        run = Run.of(budget, options.get("seed"), options.get("draws"), bool(own.values.latents))
        return Study.of(own.values, own.compiler, observations, run, options.get("at"))


def _of_design(
    study: Study,
    query: Query,
    values: Mapping[str, float | str] | None,
    force: NodeStates,
    verb: Callable[[Study], Answer],
) -> Answer:
    """The verb's result for the model with these changes, which it then lists."""
    if not values and not force:
        return verb(study)
    study, changes = _redesigned(study, query, values, force)
    return replace(verb(study), changes=changes)


def _redesigned(
    study: Study, query: Query, values: Mapping[str, float | str] | None, force: NodeStates
) -> tuple[Study, dict[str, float | str]]:
    from bayrel._inference.changes import redesigned

    time = Units(study.system.time_unit).argument(query.times[0], 1, "a time") if query.times else study.system.time
    return redesigned(study, values_by_name(values), assignments_of(force), time)


def _with_text_paths(entry: DataEntry) -> str | dict[str, Any]:
    if not isinstance(entry, Mapping):
        return os.fspath(entry)
    return {key: os.fspath(value) if isinstance(value, os.PathLike) else value for key, value in entry.items()}


def sources_of(data: Data) -> list[Any]:
    return [] if data is None else list(data) if isinstance(data, list | tuple) else [data]


def column_map_of(options: Options) -> ColumnMap:
    return read_column_map(options, Subject("the mapping of columns", None))


def budget_of(options: Options) -> Budget:
    for key in options.keys() - Options.__annotations__.keys():
        raise TypeError(f'unexpected keyword "{key}".{suggest(key, Options.__annotations__)}')
    check_counts(**options)
    return Budget(
        options.get("max_seconds"), options.get("max_memory"), options.get("progress"), options.get("executor")
    )


def model_of(system: System) -> Model:
    return Model.__new__(Model)._adopt(Forms(lambda: system))


def rebuilt(
    document: Any,
    place: Place | None,
    data: Sequence[DataEntry],
    warnings: tuple[str, ...],
    files: Mapping[str, str],
    written: Any = None,
) -> Model:
    system = build(document, place)
    tables = tuple(
        read_data_file(entry, Subject("the model", place), system.time, Units(system.time_unit)) for entry in data
    )
    model = model_of(replace(system, data=tables, warnings=warnings, written=written))
    model._files = files
    return model


def load(path: PathLike, *more: PathLike) -> Model:
    """Read a model file (YAML or JSON), a parts list, or Open-PSA XML, Galileo, gate and event tables, SAPHIRE, FTAP,
    BIF, XMLBIF, XDSL, NET or DNE. Open-PSA, the tables, SAPHIRE and FTAP may be in several files."""
    with collector_paused(), files_read() as files:
        paths, warnings = [Path(each) for each in (path, *more)], list[str]()
        systems = systems_of(read_alone(paths, warnings), Place(str(paths[0])), warnings)
        model = Model.__new__(Model)._adopt(Forms(*systems))
    model._files = files
    return model
