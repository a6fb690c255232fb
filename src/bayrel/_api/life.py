"""Life data analysis, as users call it: from a table, with no model."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from bayrel._api.options import Data, Options, Times, budget_of, column_map_of, sources_of
from bayrel._data.life_table import LifeTables
from bayrel._errors import InputError, Place, listed, suggest
from bayrel._files import PathLike, check_writable, is_among, replacing
from bayrel._formats.model_text import as_json, as_yaml
from bayrel._formats.tables import read_each
from bayrel._inference.arguments import finite, seed_of, share, whole
from bayrel._inference.question import names_of
from bayrel._life import component
from bayrel._life.analysis import Fitted, analysis
from bayrel._life.estimates import Asked
from bayrel._life.laws import LAWS
from bayrel._model.document import is_list
from bayrel._model.expressions import NUMERAL
from bayrel._model.units import Units
from bayrel._results.life import LifeAnalysis
from bayrel._table_files import write_table

_DRAWS, _SURE = 8000, 0.9


def life(
    data: Data,
    *,
    laws: str | Iterable[str] | None = None,
    lives: float | Iterable[float] | None = None,
    time: Times = None,
    level: float = 0.95,
    node: str | None = None,
    time_unit: str | None = None,
    output: PathLike | None = None,
    **options: Unpack[Options],
) -> LifeAnalysis:
    """Fit lifetime laws to a table of failures and suspensions, and weigh them against each other.

    Args:
        data: A path, a data frame, a mapping of headings to columns, or a list of these.
        laws: Some of exponential, weibull, lognormal, gamma and normal; by default all.
        lives: Shares of the units, each of which gets the time by which it has failed, as B10 does.
        time: Times at which to give the reliability.
        level: The credibility of the intervals.
        node: The unit's name, which also picks its rows from a table with a column `node`.
        time_unit: To which dates, and times that name a unit, are converted. Without one, dates give days.
        output: A model file to write, with the best law and its priors. Its data go beside it, in NAME.lifetimes.csv.
        **options: `columns` and `failed`, which map the table's headings and codes, and the other `Options`.
    """
    budget, sources, warnings = budget_of(options), sources_of(data), list[str]()
    names = list(dict.fromkeys(name.casefold() for name in names_of(laws))) or list(LAWS)
    for name in (name for name in names if name not in LAWS):
        raise InputError(f'"{name}" is not a law.{suggest(name, LAWS) or f" Choose from {listed(LAWS)}"}')
    shares = sorted({0.1, *(share(each, "the share that has failed") for each in finite(lives, "a share"))})
    level = share(level, "the level")
    if not sources:
        raise InputError("life needs a table")
    seed, draws = seed_of(options.get("seed")), whole(options.get("draws") or _DRAWS, "the number of draws", 100)
    files = [each for each in sources if isinstance(each, str | os.PathLike)]
    outputs = None if output is None else _outputs(Path(output), files)
    with budget.counting():
        budget.report("reading the data")
        tables = LifeTables(column_map_of(options)._replace(node=node), time_unit, warnings)
        for sheets in read_each(sources, warnings, []):
            tables.read(sheets)
        sample, name = tables.sample(), tables.node or (Path(files[0]).stem if files else "Unit")
        asked = Asked(shares, _times(time, tables.time_unit), level)
        fitted = Fitted.of(sample, names)
        result = analysis(sample, fitted, asked, name, tables.time_unit, seed, draws)
    result = replace(result, warnings=(*result.warnings, *warnings))
    return _written(result, fitted, *outputs) if outputs else result


def _times(time: Times, unit: str | None) -> list[float]:
    written: list[Any] = [] if time is None else list(time) if is_list(time) else [time]  # type: ignore[arg-type]
    for each in written:
        if isinstance(each, str) and not unit and not NUMERAL.fullmatch(each):
            raise InputError(f'"{each}" has a unit, but the table names none. Say which it is in, as in --time-unit h')
    times = finite([Units(unit).argument(each, 1, "a time") for each in written], "a time")
    if min(times, default=0) < 0:
        raise InputError("a time cannot be negative")
    return list(dict.fromkeys(times))


def _outputs(model: Path, inputs: list[PathLike]) -> tuple[Path, Path]:
    if model.suffix.lower() not in (".yaml", ".yml", ".json"):
        raise InputError("name the model file .yaml or .json", Place(str(model)))
    paths = model, model.with_suffix(".lifetimes.csv")
    for path in paths:
        check_writable(path)
        if is_among(path, inputs):
            raise InputError(
                "cannot write the file: it is one of the inputs; give the model another name", Place(str(path))
            )
    return paths


def _written(result: LifeAnalysis, fitted: Fitted, model: Path, table: Path) -> LifeAnalysis:
    columns = dict(component.columns(fitted))
    write_table(table, list(columns), [[(cells, np.arange(len(cells))) for cells in columns.values()]])
    document = component.document(fitted, result.name or "", result.time_unit, table.name)
    with replacing(model) as file:
        file.write((as_json if model.suffix.lower() == ".json" else as_yaml)(document).encode())
    doubts = [
        f"the model holds the {fits.best.law.name} law alone{whose}, though its weight is only {fits.weights[0]:.0%}. "
        "Beyond the data its intervals may be too narrow; --law chooses another"
        for whose, fits in (
            {f' for "{mode}"': each for mode, each in fitted.modes.items()} or {"": fitted.whole}
        ).items()
        if fits.weights[0] < _SURE
    ]
    return replace(result, files=(str(model), str(table)), warnings=(*result.warnings, *doubts))
