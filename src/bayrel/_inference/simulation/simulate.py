"""Write a table of any kind that `fit` reads."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from bayrel._data.histories import has_histories
from bayrel._errors import InputError, listed
from bayrel._inference.instants import Findings
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query, Question
from bayrel._inference.simulation import courses
from bayrel._inference.simulation.design import Design
from bayrel._inference.simulation.states import Units
from bayrel._inference.study import Study
from bayrel._results.written import Simulated
from bayrel._semantics.history import with_first_failures
from bayrel._semantics.refusals import Refusal
from bayrel._table_files import Cell, Chunk, check_table_file, write_table
from bayrel._values.draws import Evaluator

KINDS = ("records", "counts", "lifetimes", "exposure", "histories", "measurements")
_AT_ONCE, _READINGS = 20_000, 5
_NEEDS = {
    "lifetimes": "a failure, and to age",
    "exposure": "a constant rate",
    "histories": 'a "life" and a "repair"',
    "measurements": 'a "level" and a "noise"',
}

Table = tuple[list[str], Iterator[Chunk]]


def simulate(
    study: Study,
    query: Query,
    units: int,
    path: Path,
    kind: str,
    covariates: Mapping[str, Sequence[float]],
    groups: int | None,
) -> Simulated:
    """The units are shared out evenly among the settings of the covariates, the groups and the times."""
    if kind not in KINDS:
        raise InputError(f'the kind of table is one of {listed(KINDS)}, not "{kind}"')
    study, question = prepare(study, query, Needs(gives_chances=False))
    names, findings = _nodes(question, kind), None
    if kind in ("records", "counts"):
        findings = Findings(study.values, names)
    design = Design(study, names, covariates, groups)
    if findings:
        headings, chunks = (_records if kind == "records" else _counts)(design, names, question.times, findings, units)
    else:
        headings, chunks = _followed(design, names, kind, _times(question, kind, bool(query.times)), units)
    check_table_file(path, 0 if kind == "counts" else units, len(headings))
    sizes: list[int] = []

    def counted() -> Iterator[Chunk]:
        for chunk in chunks:
            sizes.append(len(chunk[0][1]))
            check_table_file(path, sum(sizes))
            yield from [chunk] if sizes[-1] else []

    write_table(path, headings, counted())
    warnings = [*study.run.warnings]
    for end in (min, max):  # the table's covariates take the place of the model's own
        warnings += study.belief.notes_on({name: end(values) for name, values in covariates.items()})
    common = study.common(True)
    common["warnings"] = tuple(dict.fromkeys(warnings))
    return Simulated(file=str(path), rows=sum(sizes), parameters=design.parameters, **common)


def _nodes(question: Question, kind: str) -> list[str]:
    """Those asked for, or else all that can have such data. For lifetimes that is the tops."""
    system = question.system

    def can_have(name: str) -> bool:
        if kind == "lifetimes":
            return name in system.ageing and bool(system.nodes[name].states.failed)
        if kind == "exposure":  # a series of them says for itself why it has none
            return bool(question.nodes) or system.has_constant_rates(name)
        if kind == "measurements":
            return name in system.thresholds and bool(system.thresholds[name].noise)
        return kind != "histories" or has_histories(system, name)

    for name in (name for name in question.nodes if not can_have(name)):
        raise InputError(f'to have {kind}, "{name}" needs {_NEEDS[kind]}', system.nodes[name].place)
    names = [*filter(can_have, question.nodes or (question.tops if kind == "lifetimes" else system.named))]
    if not names:
        raise InputError(
            f"to have {kind}, a {'top' if kind == 'lifetimes' else 'node'} needs {_NEEDS[kind]}", system.place
        )
    return list(dict.fromkeys(names))


def _times(question: Question, kind: str, is_asked: bool) -> list[float]:
    times, laws = [time for time in question.times if time is not None], question.system.thresholds.values()
    if kind == "measurements" and not any(question.system.names_time(law.level) for law in laws):
        return times if is_asked else [0.0]
    if not times:
        raise Refusal.NO_TIME.error(f"{kind} are drawn up to a time", question.system.place)
    return (
        [times[0] * i / _READINGS for i in range(1, _READINGS + 1)]
        if kind == "measurements" and not is_asked
        else times
    )


def _shares(count: int, times: Sequence[float | None], turn: int) -> Iterator[tuple[float | None, int]]:
    """What is left over goes to each time in turn."""
    for i, time in enumerate(times):
        yield time, (count + (i + turn) % len(times)) // len(times)


def _records(design: Design, names: list[str], times: Sequence[float | None], findings: Findings, count: int) -> Table:
    """At the instant of a test, they show what it found."""
    study, system = design.study, design.study.system
    for name in names:
        if name.casefold() in ("time", "count", "node") or name in design.headings:
            raise InputError(f'the node "{name}" has the name of a heading; rename it', system.nodes[name].place)
    timed, units = not system.ageing.isdisjoint(names), Units(study, names, times)
    states = [system.nodes[name].states for name in names]
    cells: list[list[Cell]] = [[*map(float, each.levels)] if each.levels else [*each.names] for each in states]

    def chunks() -> Iterator[Chunk]:
        for turn, (setting, share) in enumerate(design.settings(units.evaluator, times, count)):
            for time, own in _shares(share, times, turn):
                for drawn in units.all(own, findings.time(time), setting.inputs):
                    constants = ([each] for each in (*[time] * timed, *setting.cells))
                    yield [
                        *zip(cells, drawn, strict=True),
                        *((each, np.zeros(len(drawn[0]), int)) for each in constants),
                    ]

    return [*names, *["time"] * timed, *design.headings], chunks()


def _counts(design: Design, names: list[str], times: Sequence[float | None], findings: Findings, count: int) -> Table:
    """Each node is tested on units of its own."""
    system = design.study.system
    timed, units = not system.ageing.isdisjoint(names), Units(design.study, names, times)
    states = list(dict.fromkeys(state for name in names for state in system.nodes[name].states.names))

    def chunks() -> Iterator[Chunk]:
        for turn, (setting, share) in enumerate(design.settings(units.evaluator, times, count)):
            rows: list[list[Cell]] = []
            for time, own in _shares(share, times, turn):
                for index, name in enumerate(names if own else ()):
                    own_states, drawn = (
                        system.nodes[name].states.names,
                        units.all(own, findings.time(time), setting.inputs),
                    )
                    seen = np.sum([np.bincount(each[index], minlength=len(own_states)) for each in drawn], axis=0)
                    tallies = dict(zip(own_states, seen.tolist(), strict=True))
                    rows.append([name, *[time] * timed, *setting.cells, *map(tallies.get, states)])
            yield _chunk(rows)

    return ["node", *["time"] * timed, *design.headings, *states], chunks()


def _followed(design: Design, names: list[str], kind: str, times: list[float], count: int) -> Table:
    study = design.study
    own: list[courses.Course]
    if kind == "lifetimes":
        system, firsts = with_first_failures(study.system, [study.system.nodes[name].failure for name in names])
        own = [courses.Lifetimes(study := study.about(system), event.node, first) for event, first in firsts.items()]
    else:
        course = {"exposure": courses.Exposures, "histories": courses.Histories}.get(kind, courses.Measurements)
        own = [course(study, name) for name in names]
    for each in own:
        each.prepare()
    evaluator = Evaluator(study.values, [], [name for each in own for name in each.nodes])
    has_units, random = "unit" in own[0].headings, study.run.random("records")
    if has_units and "unit" in design.headings:
        raise InputError(f'to draw {kind}, write "per_unit: true" in the place of "per: unit"', study.system.place)

    def chunks() -> Iterator[Chunk]:
        done = 0
        for setting, share in design.settings(evaluator, times, count):
            for start in range(0, share, _AT_ONCE):
                size, units = min(_AT_ONCE, share - start), None
                turned = times if kind == "measurements" else np.roll(times, -done).tolist()
                for each in own:
                    if units is None or not has_units:  # rows with one label are of one unit, and others of their own
                        units = each.units(size, setting.inputs, times, random)
                    rows = each.rows(units, turned)
                    yield _chunk(
                        [[each.name, *[done + i + 1] * has_units, *cells, *setting.cells] for i, cells in rows]
                    )
                done += size

    return ["node", *own[0].headings, *design.headings], chunks()


def _chunk(rows: list[list[Cell]]) -> Chunk:
    return [(column, np.arange(len(rows))) for column in zip(*rows, strict=True)]
