"""The model as users hold it. Each verb checks its arguments and hands over to one analysis."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack
from warnings import warn

from bayrel._api import _unpickled
from bayrel._budget import Budget, check_counts
from bayrel._compiler.solver import Solver
from bayrel._compiler.workspace import Workspace
from bayrel._data.observations import Observations
from bayrel._errors import Place, suggest
from bayrel._files import PathLike, files_read
from bayrel._formats.models import read_model
from bayrel._inference.arguments import finite, numbers_by_name, one, share, whole
from bayrel._inference.request import Request
from bayrel._model.document import detached
from bayrel._process import collector_paused
from bayrel._results.allocation import Allocation
from bayrel._results.analysis import Analysis
from bayrel._results.base import drawn
from bayrel._results.bounds import Bounds
from bayrel._results.check import Check
from bayrel._results.cutsets import CutSets
from bayrel._results.diagnosis import Diagnosis
from bayrel._results.importance import Importance
from bayrel._results.learned import Elicited
from bayrel._results.plan import Plan
from bayrel._results.posterior import Posterior
from bayrel._results.report import Report
from bayrel._results.sensitivity import Sensitivity
from bayrel._results.structure import Comparison, Independence
from bayrel._results.written import Simulated, Written
from bayrel._semantics.build import build
from bayrel._semantics.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Times = float | Iterable[float] | None
NodeStates = Mapping[str, str | float] | Iterable[str] | None
Nodes = str | Iterable[str] | None
Data = Any  # a path, a data frame, a mapping of headings to columns, or a list of these


class Options(TypedDict, total=False):
    """Keywords that every verb takes."""

    seed: int | None
    draws: int | None
    max_seconds: float | None
    max_memory: float | str | None
    progress: Callable[[str], None] | None
    executor: Executor | None


class Model:
    """A validated model, which never changes. The arguments are the keys of a model file.

    It keeps the circuits that it compiles, so further questions cost little.
    """

    __slots__ = ("_files", "_system", "_workspace")

    def __init__(
        self,
        nodes: Mapping[str, Mapping[str, Any]],
        *,
        parameters: Mapping[str, Any] | None = None,
        common_causes: Mapping[str, Mapping[str, Any]] | None = None,
        dependencies: Mapping[str, Mapping[str, Any]] | None = None,
        restrictions: Mapping[str, Mapping[str, Any]] | None = None,
        sequences: Mapping[str, str | Sequence[str]] | None = None,
        top: str | Sequence[str] | None = None,
        name: str | None = None,
        time: float | None = None,
        time_unit: str | None = None,
        data: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    ) -> None:
        files = [os.fspath(file) for file in ([data] if isinstance(data, str | os.PathLike) else data)]
        heading = {"name": name, "top": top, "time": time, "time_unit": time_unit, "data": files}
        ties = {"common_causes": common_causes, "dependencies": dependencies, "restrictions": restrictions}
        self._adopt(
            build(detached({**heading, "parameters": parameters, "nodes": nodes, "sequences": sequences, **ties}))
        )

    def _adopt(self, system: System) -> "Model":
        self._system, self._workspace = system, Workspace(system, Solver())
        self._files: Mapping[str, str] = {}
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        system = self._system
        return _unpickled, (system.document, system.place, system.data, system.warnings, self._files)

    def __repr__(self) -> str:
        return f"<Model {self.name or 'without a name'}: {len(self._system.named):,} nodes>"

    def _repr_html_(self) -> str:
        from bayrel._report.picture import structure
        from bayrel._views.page import fragment, inline_figure

        return "".join([fragment([repr(self)[1:-1]]), inline_figure(structure(self._system), f"m{id(self)}")])

    @property
    def name(self) -> str | None:
        return self._system.name

    @property
    def tops(self) -> tuple[str, ...]:
        return self._system.tops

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
        exact: bool = False,
        values: Mapping[str, float] | None = None,
        force: NodeStates = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Analysis:
        """State probabilities of the top and of `nodes`, at each time, given the evidence.

        Pass `nodes=model.nodes` for every node. `demand` asks for the chance of that performance or more, and
        `mttf` for the mean time to the top's first failure. Past the budget it gives bounds, unless it must be `exact`.
        Other `values`, and nodes `force`d to a state, make a changed design, which comes with its `baseline`.
        """
        from bayrel._inference.fallback import analyze_or_bound
        from bayrel._inference.probability import analyze

        request = self._request(data, options)
        tops, others, seen, times = request.tops(top), request.nodes(nodes), request.given(given), request.times(time)
        demands = finite(demand, "a demand")

        def answer(request: Request) -> Analysis:
            if not mttf and not exact:
                return analyze_or_bound(request, tops, others, seen, times, demands)
            if not mttf:
                return analyze(request, tops, others, seen, times, demands, {})
            from bayrel._inference.mean_life import mean_life

            if demands:
                request.warn("the mean time to failure is to the top's lowest level, not to its falling below a demand")
            life = mean_life(request, request.top(top), seen, times)
            timeless = times == [None] and tops[0] in self._system.ageing
            return analyze(request, tops, others, seen, [] if timeless else times, demands, life)

        if not values and not force:
            return request.surely(answer)
        pinned, forced = numbers_by_name(values, "a value"), request.forced(force)
        changed = request.changed(pinned, forced)
        baseline, found = request.within(request.budget.share(0.5)).surely(answer), changed.surely(answer)
        return replace(found, changes={**changed.system.pinned, **request.named(forced)}, baseline=baseline)

    def diagnose(
        self,
        *,
        time: float | None = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        best: int = 10,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Diagnosis:
        """Each component's posterior and the `best` configurations.

        The evidence defaults to the top's failure. `nodes` adds the posteriors of gates.
        """
        from bayrel._inference.diagnosis import diagnose

        request = self._request(data, options)
        check_counts(best=best)
        best = whole(best, "the number of configurations", 0)
        request.tops(top)  # a misspelt top is an error also where it is not needed
        request, evidence = request.at_one_time(request.given(given), request.time(time))
        if not evidence:
            name = request.top(top)
            states = request.ordered(name, "say what was seen with --given")
            evidence = {name: states.worst}
            if states.competing and len(states) > 2:
                request.warn(f'"{name}" was taken to be {states.names[-1]}; name another mode with --given')
        return request.surely(lambda it: diagnose(it, it.nodes(nodes), evidence, it.time(time), best))

    def importance(
        self,
        *,
        time: float | None = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Importance:
        """How much each component, and each gate in `nodes`, matters for the top's worst state."""
        from bayrel._inference.importance import importance

        request = self._request(data, options)
        request, evidence = request.at_one_time(request.given(given), request.time(time))
        return request.surely(lambda it: importance(it, it.top(top), it.nodes(nodes), evidence, it.time(time)))

    def cutsets(
        self,
        *,
        time: float | None = None,
        top: str | None = None,
        best: int = 10,
        max_order: int | None = None,
        min_probability: float = 0.0,
        data: Data = None,
        **options: Unpack[Options],
    ) -> CutSets:
        """Count the top's minimal cut sets by order, and list the `best` within the limits."""
        from bayrel._inference.cutsets import cutsets

        check_counts(best=best)
        request, best = self._request(data, options), whole(best, "the number of cut sets", 0)
        most = None if max_order is None else whole(max_order, "the order", 0)
        (least,) = finite(min_probability, "the least probability")
        return request.surely(lambda it: cutsets(it, it.top(top), it.time(time), best, most, least))

    def fit(
        self,
        data: Data = None,
        *,
        time: Times = None,
        level: float = 0.95,
        nodes: Nodes = None,
        top: str | None = None,
        **options: Unpack[Options],
    ) -> Posterior:
        """The posterior of every parameter and every node, from the model's data and this `data`.

        The top and `nodes` come first in the result.
        """
        from bayrel._inference.posterior import fit

        request = self._request(data, options)
        return fit(request, request.tops(top), request.nodes(nodes), request.times(time), share(level, "the level"))

    def bounds(
        self,
        data: Data = None,
        *,
        time: Times = None,
        level: float = 0.95,
        nodes: Nodes = None,
        top: str | None = None,
        **options: Unpack[Options],
    ) -> Bounds:
        """As `fit`, over every prior that the model's `imprecise` priors allow.

        In a large model the search serves `nodes` and the top first.
        """
        from bayrel._inference.prior_bounds import bounds

        request = self._request(data, options)
        return bounds(request, request.tops(top), request.nodes(nodes), request.times(time), share(level, "the level"))

    def sensitivity(
        self,
        *,
        time: float | None = None,
        top: str | None = None,
        demand: float | None = None,
        sweep: Mapping[str, Iterable[float]] | None = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Sensitivity:
        """Every value's effect on the top's failure and share in its variance, and a `sweep` of any values."""
        from bayrel._decisions.sensitivity import sensitivity

        request = self._request(data, options)
        sweeps = {name: finite(each, "a value") for name, each in (sweep or {}).items()}
        return sensitivity(request, request.top(top), request.time(time), one(demand, "demand"), sweeps)

    def allocate(
        self,
        target: float,
        *,
        time: float | None = None,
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
        from bayrel._decisions.allocation import Wishes, allocate

        request = self._request(data, options)
        prices, best = numbers_by_name(costs, "a cost", 0), numbers_by_name(limits, "a limit", 0, 1)
        wishes = Wishes(share(target, "the target"), one(demand, "demand"), prices, best, request.nodes(fixed))
        return allocate(request, request.top(top), request.time(time), wishes)

    def plan(
        self,
        tests: int | None = None,
        *,
        time: float | None = None,
        top: str | None = None,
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
        from bayrel._decisions.planning import Wishes, plan

        check_counts(tests=tests)
        request = self._request(data, options)
        prices = numbers_by_name(costs, "a cost", 0)
        wishes = Wishes(
            request.nodes(nodes),
            None if tests is None else whole(tests, "the number of tests", 1),
            prices,
            one(budget, "budget"),
            None if target is None else share(target, "the target"),
            share(level, "the level"),
        )
        return plan(request, request.top(top), request.time(time), wishes)

    def plot(
        self,
        kind: Literal["tree", "blocks", "network"] | None = None,
        *,
        time: float | None = None,
        given: NodeStates = None,
        top: str | None = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> "Figure":
        """The model as a fault tree, a block diagram or a network, with its probabilities."""
        figure, request = self._picture(kind, time, given, top, data, options)
        for warning in request.common(False)["warnings"]:
            warn(warning, stacklevel=2)  # a figure has no place for them
        return figure

    def _picture(
        self, kind: str | None, time: float | None, given: NodeStates, top: str | None, data: Data, options: Options
    ) -> tuple["Figure", Request]:
        from bayrel._report.picture import picture

        request = self._request(data, options)
        request, evidence = request.at_one_time(request.given(given), request.time(time))
        return drawn([request.surely(lambda it: picture(it, it.top(top), kind, evidence, it.time(time)))]), request

    def report(
        self,
        path: PathLike,
        *,
        time: Times = None,
        given: NodeStates = None,
        nodes: Nodes = None,
        top: str | None = None,
        demand: float | Iterable[float] | None = None,
        level: float = 0.95,
        tests: int = 20,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Report:
        """Write one HTML file with every analysis that applies. `tests` is for its test plan."""
        from bayrel._report.report import Wishes, report

        check_counts(tests=tests)
        with files_read() as files:
            request = self._request(data, options)
        asked = request.nodes(nodes), request.given(given), request.times(time), finite(demand, "a demand")
        wishes = Wishes(top, *asked, share(level, "the level"), whole(tests, "the number of tests", 1))
        with request.budget.counting():
            return report(request, Path(path), wishes, {**self._files, **files})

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

        request = self._request(data, options)
        request, evidence, _ = request.after(request.given(given))
        return check(request, request.tops(top), request.nodes(nodes), evidence, request.times(time))

    def simulate(
        self,
        path: PathLike,
        *,
        rows: int,
        time: Times = None,
        nodes: Nodes = None,
        data: Data = None,
        **options: Unpack[Options],
    ) -> Simulated:
        """Write records of `rows` units to a CSV or xlsx file: of every node, or of `nodes`."""
        from bayrel._inference.simulate import simulate

        check_counts(rows=rows)
        request = self._request(data, options)
        return simulate(
            request, request.nodes(nodes), request.times(time), whole(rows, "the number of rows", 1), Path(path)
        )

    def independence(
        self, first: Nodes, second: Nodes, *, given: Nodes = None, **options: Unpack[Options]
    ) -> Independence:
        """Whether the `first` nodes say nothing more of the `second`, once the states of the `given` ones are known."""
        from bayrel._inference.independence import independence

        request = self._request(None, options)
        return independence(request, request.nodes(first), request.nodes(second), request.nodes(given))

    def compare(self, reference: "Model") -> Comparison:
        """The arcs in which this model differs from the `reference`."""
        from bayrel._inference.compare import compare

        return compare(self._system, reference._system)

    def elicit(self, statements: Data, *, time: float | None = None, **options: Unpack[Options]) -> Elicited["Model"]:
        """Move the model's probabilities until it meets a table of an expert's statements."""
        from bayrel._formats.tables import read_tables
        from bayrel._learning.elicit import elicit

        request, warnings = self._request(None, options), []  # type: ignore[var-annotated]
        return elicit(request, read_tables(sources_of(statements), warnings), request.time(time), warnings, model_of)

    def convert(
        self, path: PathLike, *, time: float | None = None, data: Data = None, **options: Unpack[Options]
    ) -> Written:
        """Save the model in the format that the file's extension names. One that has no time is frozen at `time`."""
        from bayrel._formats.saving import write_model

        options.setdefault("seed", 0)
        request = self._request(data, options)
        write_model(request, Path(path), request.time(time), sources_of(data))
        return Written(file=os.fspath(path), **request.common(False))

    def _request(self, data: Data, options: Options) -> Request:
        budget = budget_of(options)
        sources = sources_of(data)
        observations = Observations()
        if sources or self._system.data:
            from bayrel._formats.data import read_data

            budget.report("reading the data")
            with budget.counting():
                observations = read_data(self._system, sources)
        own = self._workspace
        return Request(own.values, own.compiler, observations, budget, options.get("seed"), options.get("draws"))


def sources_of(data: Data) -> list[Any]:
    return [] if data is None else list(data) if isinstance(data, list | tuple) else [data]


def budget_of(options: Options) -> Budget:
    for key in options.keys() - Options.__annotations__.keys():
        raise TypeError(f'unexpected keyword "{key}".{suggest(key, Options.__annotations__)}')
    check_counts(**options)
    return Budget(
        options.get("max_seconds"), options.get("max_memory"), options.get("progress"), options.get("executor")
    )


def model_of(system: System) -> Model:
    return Model.__new__(Model)._adopt(system)


def rebuilt(
    document: Any, place: Place | None, data: tuple[str, ...], warnings: tuple[str, ...], files: Mapping[str, str]
) -> Model:
    model = model_of(replace(build(document, place), data=data, warnings=warnings))
    model._files = files
    return model


def load(path: PathLike, *more: PathLike) -> Model:
    """Read a model file (YAML or JSON), or Open-PSA XML, Galileo, BIF, XMLBIF, XDSL, NET or DNE.
    Open-PSA may be in several files."""
    with collector_paused(), files_read() as files:
        model = model_of(read_model([Path(each) for each in (path, *more)]))
    model._files = files
    return model
