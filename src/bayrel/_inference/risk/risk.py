"""The command `risk`."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from bayrel._errors import InputError, LimitError, listed, suggest
from bayrel._inference.analysis import analyzed
from bayrel._inference.changes import redesigned
from bayrel._inference.prepare import TAKEN_AS_HOURS, Needs, is_uncertain, prepare
from bayrel._inference.question import Assignments, Query, Question
from bayrel._inference.risk.coverage import Coverage, coverage_of, warnings_of
from bayrel._inference.risk.cut_sets import Listing
from bayrel._inference.risk.cycle import cycle_average
from bayrel._inference.risk.frequencies import INITIATOR, Figure, Frequencies, Key
from bayrel._inference.risk.importance import Ranking, titles_of
from bayrel._inference.risk.stale import warn_if_stale
from bayrel._inference.risk.trees import TreeStudy, in_turn, lacks_bounds, unbounded
from bayrel._inference.study import Study
from bayrel._model.document import Subject
from bayrel._model.event_trees import EventTree, bare_frequencies, trees_named, with_end_states, with_frequencies
from bayrel._model.expressions import number
from bayrel._model.time_units import hours_in
from bayrel._model.units import Units
from bayrel._records import record
from bayrel._results.risk import Risk, RiskFigures
from bayrel._semantics.refusals import Refusal, RefusedError
from bayrel._semantics.system import System
from bayrel._semantics.variants import variants_of

_HARMLESS = re.compile(r"ok|safe|success(ful)?|no[ _-]?(core[ _-]?)?damage", re.IGNORECASE)


@record
class Aims:
    """What `risk` is asked, beside the query."""

    ends: tuple[str, ...] = ()
    trees: tuple[str, ...] = ()
    frequencies: Mapping[str, float | str] | None = None
    end_states: Mapping[str, Any] | None = None
    best: int = 10
    level: float = 0.95
    exact: bool = False


class _Keys(NamedTuple):
    """The sequences that each figure of the result adds up."""

    frequency: list[Key]
    end_states: dict[str, list[Key]]
    initiators: dict[str, list[Key]]
    sequences: dict[str, list[Key]]


def risk(
    study: Study, query: Query, aims: Aims, values: Mapping[str, float | str] | None = None, force: Assignments = ()
) -> Risk:
    if query.times[1:]:
        raise InputError("this command takes one time")
    if not study.system.event_trees:
        raise Refusal.NO_EVENT_TREES.error("the model has no event trees", study.system.place)
    if query.top is not None:
        study.run.warn("the top plays no part in risk; --end chooses the end state")
    headings = (name for tree in study.system.event_trees.values() for name in tree.nodes)
    study, question = prepare(study, replace(query, top=None, nodes=(*query.nodes, *headings)), Needs())
    question = replace(question, nodes=question.nodes[: len([*study.system.each(query.nodes)])])
    if question.time is not None and question.time < question.given.latest:
        cause = f"the evidence from time {question.given.latest:g} is later than the mission time, {question.time:g}"
        raise Refusal.LATER_EVIDENCE.error(cause)
    if study.system.sequences:
        warn_if_stale(study, question, partial(analyzed, exact=False))
    for variant in variants_of(study.system, question.nodes):
        if any(variant.name in study.system.ancestry(tree.nodes) for tree in study.system.event_trees.values()):
            study.run.warn(f'the importance of "{variant.original}" leaves out that of "{variant.name}"')
    changed, changes = redesigned(study, values or {}, force, question.time)
    if both := [name for name in aims.frequencies or () if f"{name}.frequency" in changes]:
        raise InputError(f"the frequency of {listed(both)} is given twice")
    units = Units(study.system.time_unit)
    rates = {name: units.argument(each, -1, "a frequency") for name, each in (aims.frequencies or {}).items()}
    has_bare_rates = any(not isinstance(each, str) for each in (aims.frequencies or {}).values())
    has_own_rates = study.system.ageing or any(tree.frequency for tree in study.system.event_trees.values())
    if units.time_unit != study.system.time_unit and (has_bare_rates or has_own_rates):
        study.run.warn(TAKEN_AS_HOURS)
    bare = [name for name, each in (aims.frequencies or {}).items() if not isinstance(each, str)]
    if bare and hours_in(units.time_unit or "") not in (None, hours_in("year")):
        study.run.warn(bare_frequencies(bare, str(units.time_unit)))
    trees = _trees(changed, aims := replace(aims, frequencies=rates))
    ends = ends_of(study, trees, aims.ends)
    keys, budget = _keys(trees, ends), study.run.budget
    studies = [TreeStudy.of(changed, question, tree) for tree in trees]
    found = Frequencies(studies, aims.exact, budget.share(0.4 if changes else 0.5))
    solved, fields = list(found.solved), dict[str, Any]()
    if changes:
        before = [TreeStudy.of(study, question, tree) for tree in _trees(study, aims)]
        baseline = Frequencies(before, aims.exact, budget.share(0.4))
        fields |= {"changes": changes, "baseline": {k: baseline.total(v).mean for k, v in keys.end_states.items()}}
        solved += baseline.solved
    draws = _with_intervals(changed, found, aims.level)
    parts = in_turn(budget.share(0.15), len(studies))
    coverage = {own: coverage_of(own, part) for own, part in zip(studies, parts, strict=True)}
    for warning in warnings_of(coverage):
        study.run.warn(warning)
    average = cycle_average(study, found.solved, keys.end_states, keys.frequency, budget.share(0.3))
    listing, ranking = _drivers(found, coverage, ends, question, aims)
    titles = titles_of([study.system.nodes[name] for name in _ranked(study, studies)])
    components, errors = ranking.measures([*titles]) if ranking.is_whole else ({}, None)
    steps = [*listing.steps, *ranking.steps, *(vars(each.analysis) for each in solved)]
    methods = {step["method"] for step in steps}
    common: dict[str, Any] = changed.common(methods != {"exact"}) | {"time_unit": units.time_unit}
    common["method"] = "bounded" if "bounded" in methods else common["method"]
    common["warnings"] = tuple(dict.fromkeys(warning for step in (common, *steps) for warning in step["warnings"]))
    if any(lacks_bounds(each.analysis) for each in found.solved):
        common["warnings"] = tuple(unbounded(common["warnings"]))
        common["method"] = "bounded" if any(step["method"] == "bounded" for step in listing.steps) else "sampled"
    figures = _figures(keys, found.total)
    means, spreads = _picked(figures, lambda it: it.mean), _picked(figures, lambda it: it.error or None)
    # An error of the parameters' draws has no bound.
    has_bounds = {each.analysis.method for each in found.solved} in ({"bounded"}, {"bounded", "exact"})
    return Risk(
        ends=ends,
        time=question.time,
        given=question.given.named(study.system),
        frequency=means.frequency or 0.0,
        end_states=means.end_states,
        initiators=means.initiators,
        initiator_frequencies={tree.name: found.total([(tree.name, INITIATOR)]).mean for tree in trees},
        sequences=means.sequences,
        components=components,
        cut_sets=listing.cut_sets(),
        errors=replace(spreads, components=errors) if errors or spreads.sequences else None,
        intervals=_picked(figures, lambda it: it.interval) if draws else None,
        bounds=_picked(figures, lambda it: (it.low, it.high)) if has_bounds else None,
        level=aims.level if draws else None,
        draws=draws,
        average=average,
        _trees=tuple(trees),
        _nodes={name: study.system.nodes[name] for tree in trees for name in tree.nodes},
        _labels={name: node.label for name in components if (node := study.system.nodes.get(name)) and node.label},
        _whole=frozenset(own.tree.name for own, each in coverage.items() if not (each.overlap or each.gap)),
        **fields,
        **common,
    )


def _trees(study: Study, aims: Aims) -> list[EventTree]:
    asked = Subject("--frequency", None)
    trees = with_frequencies(study.system.event_trees, aims.frequencies or {}, asked, lambda value, _: number(value))
    trees = with_end_states(trees, aims.end_states or {}, Subject("--group", None))
    chosen = {name for each in aims.trees for name in trees_named(trees, each, Subject("--tree", None))}
    kept = [tree for tree in trees.values() if tree.name in chosen or not chosen]
    for tree in kept:
        study.values.frequency(tree)
    unknown = [tree for tree in kept if tree.frequency is None]
    if 0 < len(unknown) < len(kept):
        cause = f"some event trees have a frequency, but not {listed(tree.name for tree in unknown)}"
        raise Refusal.NO_FREQUENCY.error(cause, unknown[0].place)
    if unknown:
        study.run.warn(
            f"no frequency is given for {listed(tree.name for tree in unknown)}, so each initiator counts as 1, and "
            "the figures are conditional probabilities, times any factors. Give --frequency TREE=VALUE"
        )
    return kept


def ends_of(study: Study, trees: Sequence[EventTree], asked: Sequence[str]) -> tuple[str, ...]:
    known = dict.fromkeys(end for tree in trees for end in tree.ends.values())
    for end in (end for end in asked if end not in known):
        hint = suggest(end, known, 0.75) or (f" They end in {listed(known)}." if known else "")
        raise InputError(f'no sequence ends in "{end}".{hint}', study.system.place)
    ends = tuple(dict.fromkeys(asked)) or tuple(end for end in known if not _HARMLESS.fullmatch(end)) or tuple(known)
    if not asked and ends[1:]:
        study.run.warn(f"importance and cut sets are for {listed(ends, 5)} together; --end chooses an end state")
    return ends


def _keys(trees: Sequence[EventTree], ends: Sequence[str]) -> _Keys:
    keys, wanted = _Keys([], {}, {tree.name: [] for tree in trees}, {}), set(ends)
    for tree in trees:
        for name, end in tree.ends.items():
            key = tree.name, name
            keys.sequences[tree.key(name)] = [key]
            keys.end_states.setdefault(end, []).append(key)
            if end in wanted:
                keys.frequency.append(key)
                keys.initiators[tree.name].append(key)
    return keys


def _figures(keys: _Keys, total: Callable[[list[Key]], Figure]) -> RiskFigures[Figure]:
    end_states, initiators, sequences = ({name: total(own) for name, own in table.items()} for table in keys[1:])
    return RiskFigures(total(keys.frequency), end_states, initiators, sequences)


def _picked(figures: RiskFigures[Figure], pick: Callable[[Figure], Any]) -> RiskFigures[Any]:
    tables = (figures.end_states, figures.initiators, figures.sequences)
    picked = ({name: it for name, each in table.items() if (it := pick(each)) is not None} for table in tables)
    return RiskFigures(figures.frequency and pick(figures.frequency), *picked)


def _with_intervals(study: Study, found: Frequencies, level: float) -> int | None:
    if not is_uncertain(study):
        return None
    try:
        if found.has_circuits:
            return found.draw(level, study.run.budget.share(0.4))
    except LimitError:
        pass
    study.run.warn("the intervals were beyond the budget, and are left out. Allow more with --max-seconds")
    return None


def _drivers(
    found: Frequencies, coverage: Mapping[TreeStudy, Coverage], ends: Sequence[str], question: Question, aims: Aims
) -> tuple[Listing, Ranking]:
    listing, ranking = Listing(aims.best, question.time, aims.exact), Ranking()
    run, wanted = found.solved[0].own.plant.run, set(ends)
    chosen = [
        (own, names, analysis._is_out_of_reach)
        for own, _, _, analysis in found.solved
        if (names := {name for name, end in own.tree.ends.items() if end in wanted})
    ]

    def reachable(own: TreeStudy, is_out_of_reach: bool) -> TreeStudy:
        return replace(own, plant=replace(own.plant, is_out_of_reach=is_out_of_reach and not aims.exact))

    for (own, names, is_hard), part in zip(chosen, in_turn(run.budget.share(0.35), len(chosen)), strict=True):
        try:
            if aims.best:
                listing.add(reachable(own, is_hard), names, part)
        except (RefusedError, LimitError) as error:
            run.warn(f'the cut sets of "{own.tree.name}" are left out: {error}')
    for (own, names, is_hard), part in zip(chosen, in_turn(run.budget, len(chosen)), strict=True):
        try:
            ranking.add(reachable(own, is_hard), names, coverage[own].is_exclusive, aims.exact, part)
        except LimitError as error:
            if aims.exact:
                raise
            run.warn(f'the importances are left out, since those in "{own.tree.name}" are not known: {error}')
            ranking.is_whole = False
            break
    return listing, ranking


def _ranked(study: Study, studies: Sequence[TreeStudy]) -> list[str]:
    """Also the components that no tree reads, but for those that an import makes of factors for its `sequences`."""
    system: System = study.system
    near = set(system.ancestry(name for own in studies for name in own.tree.nodes))
    factors = system.ancestry(path.end.node for paths in system.sequences.values() for path in paths)
    idle = system.components.keys() - {*factors}
    return [*(name for name in system.with_chance if name in near or name in idle), *studies[0].question.nodes]
