"""The conditions that a question is about: one group or unit, and covariates beside the range of the data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from bayrel._data.labels import label_key
from bayrel._data.observations import Measurement, Observations, conditions_read, nodes_read
from bayrel._errors import InputError, listed, suggest
from bayrel._model.distributions import Distribution
from bayrel._model.forms import UNIT
from bayrel._semantics.conditions import conditions_under, parameters_under, rules_under
from bayrel._semantics.system import System

Ranges = Mapping[tuple[str, str], tuple[float, float]]  # by covariate, and by the node whose own rule reads it


def located(system: System, observations: Observations, written: Mapping[str, object]) -> System:
    """The model for these groups, or this unit. One that lies within a group takes that along."""
    if not isinstance(written, Mapping):
        raise InputError('"at" maps a column to a label, as in {"site": "North"}')
    units = {row.context.unit for row in observations.counts} - {""}
    columns = {each.casefold(): each for each in (*system.group_columns, *[UNIT] * bool(units))}
    at: dict[str, str] = {}
    for name, label in written.items():
        if (column := columns.get(str(name).strip().casefold())) is None:
            raise InputError(f"--at {name}={label}: {_no_column(system, str(name), list(columns.values()))}")
        known = observations.labels.get(column, {})
        if column not in system.group_columns:
            known = {key: each for key, each in known.items() if each in units}
        if (found := known.get(label_key(str(label)))) is None:
            hint = suggest(str(label), known.values()) or (f" They have {listed(known.values())}." if known else "")
            raise InputError(f'the data have no {column} "{label}".{hint} Leave --at out to ask about a new {column}')
        at[column] = found
    own: set[str] = set()
    for row in observations.counts:
        groups, read = dict(row.context.groups), conditions_read(system, row)
        outer: tuple[str, ...] = ()
        if row.context.unit and row.context.unit == at.get(UNIT):
            own.update(read.per_unit)
            outer = read.columns
        for parameter in map(system.parameters.__getitem__, read.grouped if groups else ()):
            if parameter.per and groups[parameter.per] == at.get(parameter.per):
                outer += conditions_under(system, parameter.definition).columns
        for column in outer:
            if at.setdefault(column, groups[column]) != groups[column]:
                asked = listed(f"{name}={label}" for name, label in at.items() if name != column)
                raise InputError(f'--at {asked} lies in {column} "{groups[column]}", not in "{at[column]}"')
    return replace(system, at=at, own=frozenset(own))


def _no_column(system: System, name: str, columns: list[str]) -> str:
    if name in system.covariates:
        return f'"{name}" is a covariate, so give it with --set'
    if name.casefold() == UNIT:
        return (
            "no unit in the data has draws of its own. That takes a per_unit parameter, and measurements or histories"
        )
    hint = suggest(name, columns) or (f" The model has {listed(columns)}" if columns else "")
    return f'no parameter has "per: {name}".{hint}'


def age_of_unit(system: System, observations: Observations) -> float:
    """At its latest measurement, if the question is about a unit."""
    rows = (row for row in observations.counts if isinstance(row, Measurement) and row.context.unit)
    return max((row.time for row in rows if row.context.unit == system.at.get(UNIT)), default=0.0)


def ranges_of(system: System, observations: Observations) -> Ranges:
    """Over the rows that bear on each node, or on another that has the same priors."""
    seen: dict[tuple[str, ...], dict[str, list[float]]] = {}
    for row in observations.counts:
        for name, value in row.context.covariates:
            seen.setdefault(nodes_read(row), {}).setdefault(name, []).append(value)
    ranges: dict[tuple[str, frozenset[str]], tuple[float, float]] = {}
    keys: dict[tuple[str, str], tuple[str, frozenset[str]]] = {}
    priors = {name for name, each in system.parameters.items() if isinstance(each.definition, Distribution)}
    for nodes, values in seen.items():
        for node, rule in rules_under(system, nodes).items():
            read = parameters_under(system, rule)
            for name in values.keys() & read if node in system.uncertain else ():
                key = keys[name, node] = name, frozenset(read & priors)
                ends = [*ranges.get(key, ()), *values[name]]
                ranges[key] = min(ends), max(ends)
    return {each: ranges[key] for each, key in keys.items()}


def extrapolations(ranges: Ranges, values: Mapping[str, float]) -> Iterator[str]:
    outside: dict[tuple[str, float, float], list[str]] = {}
    for (name, node), (low, high) in sorted(ranges.items()):
        if name in values and not low <= values[name] <= high:
            outside.setdefault((name, low, high), []).append(node)
    for (name, low, high), nodes in outside.items():
        span = f"{low:g} to {high:g}" if low < high else f"{low:g} alone"
        yield (
            f"{name}={values[name]:g} is outside the range of the data on {listed(nodes, 4)} ({span}), so the answer "
            f"extrapolates. It holds only as far as the model's formula in {name} does"
        )


def other_conditions(system: System, observations: Observations, values: Mapping[str, float]) -> Iterator[str]:
    """Where all rows of the group or unit asked about have one value of a covariate, and the question another."""
    for column, label in system.at.items():
        rows = (
            row.context
            for row in observations.counts
            if (column, label) in row.context.groups or (column == UNIT and row.context.unit == label)
        )
        seen = {pair for context in rows for pair in context.covariates}
        for name, value in sorted(seen):
            if value != values[name] and sum(other == name for other, _ in seen) == 1:
                yield (
                    f"the data of {column}={label} are all at {name}={value:g}, but the answer is for "
                    f"{name}={values[name]:g} from time 0 on. For its own conditions, give --set {name}={value:g}"
                )
