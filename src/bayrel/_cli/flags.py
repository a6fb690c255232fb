"""Every flag, once. A flag's `dest` is the keyword of the Python verb that it feeds."""

import csv
from typing import Any

from bayrel import _limits

Flag = tuple[tuple[str, ...], dict[str, Any]]


def _flag(*names: str, **settings: Any) -> Flag:
    return names, settings


def names(written: str) -> list[str]:
    """Split at commas; a name that holds one stands in double quotes."""
    return [name.strip() for name in next(csv.reader([written], skipinitialspace=True), []) if name.strip()]


def arc(written: str) -> tuple[str, str]:
    parent, child = names(written.replace("->", ","))
    return parent, child


def states(written: str) -> tuple[str, list[str]]:
    column, listed = written.split("=", 1)
    return column.strip(), names(listed)


def cuts(written: str) -> tuple[str, list[float]]:
    column, points = states(written)
    return column, [*map(float, points)]


FLAGS: dict[str, Flag] = {
    "model": _flag("model", metavar="MODEL", help="a model, in any format"),
    "models": _flag(
        "model",
        nargs="+",
        metavar="MODEL",
        help="a model file, or Open-PSA (one file or several), Galileo, BIF, XDSL or NET",
    ),
    "time": _flag("--time", type=float, action="append", metavar="T", help="the mission time (default: the model's)"),
    "given": _flag(
        "--given", action="append", metavar="NODE=STATE", help="evidence, or with @T seen so at time T; may repeat"
    ),
    "nodes": _flag("--node", dest="nodes", action="append", metavar="NODE", help="report this node too; may repeat"),
    "all": _flag("--all", action="store_true", help="show every node"),
    "top": _flag("--top", metavar="NODE", help="the node to take as the system"),
    "data": _flag("--data", action="append", metavar="FILE", help="a table of data, besides the model's; may repeat"),
    "demand": _flag(
        "--demand",
        type=float,
        action="append",
        metavar="W",
        help="the chance of a performance of W or more; may repeat",
    ),
    "mttf": _flag("--mttf", action="store_true", help="the mean time to the top's first failure"),
    "exact": _flag("--exact", action="store_true", help="past the budget, stop instead of giving bounds"),
    "converted": _flag("-o", "--output", dest="path", required=True, metavar="FILE", help="the file to write"),
    "best": _flag("--best", type=int, metavar="K", help="how many of the most probable to list (default: 10)"),
    "max_order": _flag("--max-order", type=int, metavar="N", help="list only those of at most N events"),
    "min_probability": _flag(
        "--min-probability", type=float, metavar="P", help="list only those at least this probable"
    ),
    "level": _flag("--level", type=float, metavar="P", help="the credibility of the intervals (default: 0.95)"),
    "seed": _flag("--seed", type=int, metavar="N", help="repeat a sampled result"),
    "draws": _flag("--draws", type=int, metavar="N", help="how many parameter draws to take (default: by precision)"),
    "max_seconds": _flag(
        "--max-seconds", type=float, metavar="S", help=f"the time budget (default: {_limits.DEFAULT_SECONDS:g})"
    ),
    "max_memory": _flag(
        "--max-memory", metavar="SIZE", help="the memory budget, as in 500MB (default: 4GB, or half the machine's)"
    ),
    "save": _flag(
        "-o", "--output", metavar="FILE", help="save the posterior with its draws, for `bayrel show` or Python"
    ),
    "saved": _flag("file", metavar="FILE", help="a file that `bayrel fit -o` wrote"),
    "rows": _flag("--rows", type=int, required=True, metavar="N", help="how many units to draw"),
    "columns": _flag(
        "--node", dest="nodes", action="append", metavar="NODE", help="write only these nodes; may repeat"
    ),
    "table": _flag("data", nargs="+", metavar="TABLE", help="records, with a column for each node (CSV, TSV or xlsx)"),
    "made": _flag("-o", "--output", metavar="MODEL", help="the model file to write"),
    "method": _flag(
        "--method", choices=["gates", "k2"], help="gates and tables (the default), or the plain K2 algorithm"
    ),
    "order": _flag(
        "--order", type=names, metavar="A,B,..", help="all columns, causes first (default: search for an order)"
    ),
    "max_parents": _flag("--max-parents", type=int, metavar="N", help="the most parents of any node"),
    "tiers": _flag(
        "--tier",
        dest="tiers",
        type=names,
        action="append",
        metavar="A,B,..",
        help="no arc leads to an earlier tier; repeats",
    ),
    "require": _flag(
        "--require", type=arc, action="append", metavar="PARENT,CHILD", help="an arc that must be there; may repeat"
    ),
    "forbid": _flag(
        "--forbid", type=arc, action="append", metavar="PARENT,CHILD", help="an arc that must not be; may repeat"
    ),
    "partial": _flag("--partial", metavar="MODEL", help="a model file whose nodes stay as they are"),
    "ignore": _flag("--ignore", action="append", metavar="COLUMN", help="leave this column out; may repeat"),
    "states": _flag(
        "--states",
        type=states,
        action="append",
        metavar="COLUMN=A,B,..",
        help="its states, best first; * for every column",
    ),
    "cuts": _flag(
        "--cuts",
        type=cuts,
        action="append",
        metavar="COLUMN=X,Y,..",
        help="cut a measurement at these points, from its good end",
    ),
    "dirichlet": _flag(
        "--dirichlet", action="store_true", help="write tables as posteriors, so that fit gives intervals"
    ),
    "bootstrap": _flag(
        "--bootstrap", type=int, metavar="N", help="learn again from N resamples, for each arc's confidence"
    ),
    "reference": _flag("reference", metavar="REFERENCE", help="the model that is taken to be right"),
    "first": _flag("first", type=names, metavar="A,..", help="some nodes"),
    "second": _flag("second", type=names, metavar="B,..", help="some other nodes"),
    "known": _flag("--given", type=names, action="extend", metavar="C,..", help="nodes whose states are known"),
    "statements": _flag(
        "statements", metavar="TABLE", help="with the columns node, state, probability and perhaps given"
    ),
    "scheduler": _flag(
        "--scheduler", metavar="ADDRESS", help="run draws, chains, resamples or models on this Dask cluster"
    ),
    "workers": _flag("--workers", type=int, metavar="N", help="run them on N local processes"),
    "verb": _flag(
        "verb",
        choices=["analyze", "diagnose", "importance", "cutsets", "fit", "bounds", "check"],
        metavar="COMMAND",
        help="analyze, diagnose, importance, cutsets, fit, bounds or check",
    ),
    "batch": _flag("paths", nargs="+", metavar="MODEL", help="the models, each on its own"),
    "json": _flag("--json", action="store_true", help="print one JSON object instead of tables"),
}

BUDGET = ("max_seconds", "max_memory", "json")
WORKERS = ("scheduler", "workers")
COMMON = ("top", "data", "seed", "draws", *WORKERS, *BUDGET)
