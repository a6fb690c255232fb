"""Every flag, once. A flag's `dest` is a keyword of the Python verb, unless `main` or the command takes it first."""

import argparse
import csv
import re
from collections.abc import Iterable
from typing import Any

from bayrel import _limits
from bayrel._api import BATCH_VERBS
from bayrel._model.expressions import NUMERAL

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


def heading(written: str) -> tuple[str, str]:
    ours, own = written.split("=", 1)
    return ours.strip(), own.strip()


def named_number(written: str) -> tuple[str, float]:
    name, value = written.rsplit("=", 1)
    return name.strip(), float(value)


def quantity(written: str) -> float | str:
    """A number with a unit stays text, for the model to convert."""
    try:
        return float(written)
    except ValueError:
        if re.match(r"\s*[-+]?\.?[0-9]", written):
            return written.strip()
        raise


def named_quantity(written: str) -> tuple[str, float | str]:
    name, value = written.rsplit("=", 1)
    return name.strip(), quantity(value)


def _with_units(written: Iterable[str]) -> list[float | str]:
    """In `1,2,3 months` the unit could be that of the last or of all, so all must have one, or none."""
    values = [*map(quantity, written)]
    if len({isinstance(each, str) for each in values if each != 0}) > 1:
        raise argparse.ArgumentTypeError("give each of the values a unit, or none of them")
    return values


def sweep(written: str) -> tuple[str, list[float | str]]:
    """A range over more than a factor of 30 is taken in equal ratios."""
    name, values = written.rsplit("=", 1)
    if ":" not in values:
        return name.strip(), _with_units(values.split(","))
    first, last, *more = values.split(":")
    (low, low_unit), (high, unit) = (_apart(each) for each in _with_units((first, last)))
    if low and low_unit.removesuffix("s") != unit.removesuffix("s"):
        raise argparse.ArgumentTypeError("give both ends of the range the same unit")
    count = int(more[0]) if more else 11
    if not 2 <= count <= 10_000 or more[1:]:
        raise ValueError
    shares = [i / (count - 1) for i in range(count)]
    points = (low * (high / low) ** each if 0 < 30 * low < high else low + each * (high - low) for each in shares)
    return name.strip(), [quantity(f"{each:.12g} {unit}") for each in points]


def _apart(value: float | str) -> tuple[float, str]:
    """A number, and its unit."""
    numeral = NUMERAL.match(text := str(value))
    return (float(numeral[0]), text[numeral.end() :].strip()) if numeral else (float(value), "")


def choice(written: str) -> tuple[str, tuple[float | str, ...] | list[float | str]]:
    """A range is a tuple, and choices are a list."""
    name, values = written.rsplit("=", 1)
    if ":" not in values:
        return name.strip(), _with_units(values.split(","))
    low, high = _with_units(values.split(":"))
    return name.strip(), (low, high)


FLAGS: dict[str, Flag] = {
    "model": _flag("model", metavar="MODEL", help="a model, in any format"),
    "models": _flag(
        "model",
        nargs="+",
        metavar="MODEL",
        help="a model file, a parts list, Galileo, BIF, XMLBIF, XDSL, NET or DNE; or, in one file or several, "
        "Open-PSA, gate and event tables, SAPHIRE or FTAP",
    ),
    "time": _flag(
        "--time",
        type=quantity,
        action="append",
        metavar="T",
        help='the mission time, as in 8760 or "10 years" (default: the model\'s)',
    ),
    "no_time": _flag("--time", type=quantity, action="append", metavar="T", help="unused: the long run has no end"),
    "given": _flag(
        "--given", action="append", metavar="NODE=STATE", help="evidence, or with @T seen so at time T; may repeat"
    ),
    "nodes": _flag("--node", dest="nodes", action="append", metavar="NODE", help="report this node too; may repeat"),
    "all": _flag("--all", action="store_true", help="show every node, and every row of long tables"),
    "top": _flag("--top", metavar="NODE", help="the node to take as the system; with =STATE, that is its failure"),
    "data": _flag("--data", action="append", metavar="FILE", help="a table of data, besides the model's; may repeat"),
    "column": _flag(
        "--column",
        dest="columns",
        type=heading,
        action="append",
        metavar="NAME=HEADING",
        help="which column of the table holds what, as in time=Hours; may repeat",
    ),
    "at": _flag(
        "--at",
        type=heading,
        action="append",
        metavar="COLUMN=LABEL",
        help="ask about one group or unit of the data, as in site=North (default: a new one); may repeat",
    ),
    "failed": _flag(
        "--failed", action="append", metavar="CODE", help="what the status column says for a failure; may repeat"
    ),
    "demand": _flag(
        "--demand",
        type=float,
        action="append",
        metavar="W",
        help="the chance of a performance of W or more; may repeat",
    ),
    "mttf": _flag("--mttf", action="store_true", help="the mean time to the top's first failure"),
    "hazard": _flag("--hazard", action="store_true", help="the rate of the top's first failure, at each time"),
    "lives": _flag(
        "--life",
        dest="lives",
        type=float,
        action="append",
        metavar="SHARE",
        help="the time by which that share has had a first failure (0.1 is B10); may repeat",
    ),
    "mode": _flag("--mode", choices=["low", "high"], help="the mode of demand: by PFDavg (the default), or by PFH"),
    "changes": _flag(
        "--set",
        dest="values",
        type=named_quantity,
        action="append",
        metavar="NAME=VALUE",
        help="change a value; may repeat",
    ),
    "held": _flag("--force", action="append", metavar="NODE=STATE", help="hold a node in a state; may repeat"),
    "vary": _flag(
        "--vary",
        type=choice,
        action="append",
        metavar="NAME=LOW:HIGH",
        help="a value to choose, named as for --set, in a range or from A,B,..; may repeat",
    ),
    "max_unavailability": _flag(
        "--max-unavailability", type=float, metavar="U", help="allow no more than this in the long run"
    ),
    "end": _flag(
        "--end", action="append", metavar="STATE", help="the end state to explain (default: all but OK); may repeat"
    ),
    "trees": _flag("--tree", dest="trees", action="append", metavar="TREE", help="only this event tree; may repeat"),
    "frequencies": _flag(
        "--frequency",
        dest="frequencies",
        type=named_quantity,
        action="append",
        metavar="TREE=VALUE",
        help='the frequency of an event tree or an initiator, as in "0.03 /year"; may repeat',
    ),
    "end_states": _flag(
        "--group",
        dest="end_states",
        type=states,
        action="append",
        metavar="STATE=A,B,..",
        help="the sequences that end in a state, as NAME or TREE/NAME; * stands for any text; may repeat",
    ),
    "exact": _flag("--exact", action="store_true", help="past the budget, stop instead of bounding or sampling"),
    "converted": _flag("-o", "--output", dest="path", required=True, metavar="FILE", help="the file to write"),
    "best": _flag("--best", type=int, metavar="K", help="how many of the most probable to list (default: 10)"),
    "max_order": _flag("--max-order", type=int, metavar="N", help="list only those of at most N events"),
    "min_probability": _flag(
        "--min-probability", type=float, metavar="P", help="list only those at least this probable"
    ),
    "level": _flag("--level", type=float, metavar="P", help="the credibility (default: 0.95)"),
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
    "loo": _flag("--loo", action="store_true", help="score the model by leave-one-out, to choose between models"),
    "priors": _flag("--priors", action="store_true", help="say how far each answer leans on the priors"),
    "saved": _flag("file", metavar="FILE", help="a file that `bayrel fit -o` wrote"),
    "folder": _flag("folder", metavar="FOLDER", help="where to put them; it is made if need be"),
    "rows": _flag("--rows", type=int, required=True, metavar="N", help="how many units to draw"),
    "table_kind": _flag(
        "--kind",
        choices=["records", "counts", "lifetimes", "exposure", "histories", "measurements"],
        help="the kind of table (default: records)",
    ),
    "settings": _flag(
        "--covariate",
        dest="covariates",
        type=sweep,
        action="append",
        metavar="NAME=A,B,..",
        help="share the units among these values (default: that in service); may repeat",
    ),
    "groups": _flag("--groups", type=int, metavar="N", help="how many sites, batches or the like (default: 10)"),
    "columns": _flag(
        "--node", dest="nodes", action="append", metavar="NODE", help="write only these nodes; may repeat"
    ),
    "table": _flag("data", nargs="+", metavar="TABLE", help="records, with a column for each node (CSV, TSV or xlsx)"),
    "lifetimes": _flag("data", nargs="+", metavar="TABLE", help="times to failure and suspensions (CSV, text or xlsx)"),
    "laws": _flag(
        "--law",
        dest="laws",
        type=names,
        action="extend",
        metavar="LAW",
        help="exponential, weibull, lognormal, gamma or normal (default: all); may repeat",
    ),
    "ages": _flag(
        "--time", type=quantity, action="append", metavar="T", help="the reliability at this age; may repeat"
    ),
    "unit": _flag("--node", metavar="NAME", help="the unit's name, which picks its rows (default: the file's)"),
    "time_unit": _flag(
        "--time-unit", metavar="UNIT", help="of the results, as h or year (default: the table's; days, for dates)"
    ),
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
    "verb": _flag("verb", choices=BATCH_VERBS, metavar="COMMAND", help=f"one of {', '.join(BATCH_VERBS)}"),
    "batch": _flag("paths", nargs="+", metavar="MODEL", help="the models, each on its own"),
    "values": _flag(
        "--set",
        dest="values",
        type=named_quantity,
        action="append",
        metavar="NAME=VALUE",
        help="change a value, and compare with the baseline; may repeat",
    ),
    "force": _flag(
        "--force", action="append", metavar="NODE=STATE", help="force a node, and compare with the baseline; may repeat"
    ),
    "sweep": _flag(
        "--sweep",
        type=sweep,
        action="append",
        metavar="NAME=A,B,..",
        help="the answer at these values, or over LOW:HIGH[:STEPS]; may repeat",
    ),
    "port": _flag("--port", type=int, metavar="N", help="the port to listen on (default: any free one)"),
    "no_browser": _flag("--no-browser", action="store_true", help="only print the address"),
    "mended": _flag(
        "--mended",
        action="append",
        metavar="NODE",
        help="it had failed and was mended, but the top still fails; repeats",
    ),
    "candidates": _flag(
        "--node", dest="nodes", action="append", metavar="NODE", help="only this node can be looked at; may repeat"
    ),
    "looks": _flag(
        "--cost",
        dest="costs",
        type=named_number,
        action="append",
        metavar="NODE=C",
        help="the cost of a look at it; * for all that have none; may repeat",
    ),
    "one_demand": _flag("--demand", type=float, metavar="W", help="count a performance below W as the top's failure"),
    "target": _flag("--target", type=float, required=True, metavar="R", help="the reliability that the top must reach"),
    "prices": _flag(
        "--cost",
        dest="costs",
        type=named_number,
        action="append",
        metavar="NODE=C",
        help="the cost of halving its failure probability; * for all others; may repeat",
    ),
    "limits": _flag(
        "--limit",
        dest="limits",
        type=named_number,
        action="append",
        metavar="NODE=R",
        help="the best reliability that it can have; * for all others; may repeat",
    ),
    "fixed": _flag("--fixed", action="append", metavar="NODE", help="hold this component as it is; may repeat"),
    "tests": _flag("--tests", type=int, metavar="N", help="how many more tests to weigh at each node"),
    "testable": _flag(
        "--node", dest="nodes", action="append", metavar="NODE", help="only this node can be tested; may repeat"
    ),
    "costs": _flag(
        "--cost",
        dest="costs",
        type=named_number,
        action="append",
        metavar="NODE=C",
        help="the cost of one test of it; * for all others; may repeat",
    ),
    "budget": _flag("--budget", type=float, metavar="B", help="find the best mix of tests that costs at most B"),
    "proof": _flag(
        "--target", type=float, metavar="R", help="how many tests without a failure demonstrate this reliability"
    ),
    "kind": _flag("--kind", choices=["tree", "blocks", "network"], help="how to draw it (default: as it was written)"),
    "picture": _flag(
        "-o", "--output", dest="plot", required=True, metavar="FILE", help="the .png, .svg or .pdf file to write"
    ),
    "plot": _flag("--plot", metavar="FILE", help="also draw the result, as .png, .svg or .pdf"),
    "sheet": _flag("--table", dest="sheet", metavar="FILE", help="also save the tables, as .csv, .tsv or .xlsx"),
    "json": _flag("--json", action="store_true", help="print one JSON object instead of tables"),
}

BUDGET = ("max_seconds", "max_memory", "json")
WORKERS = ("scheduler", "workers")
DATA = ("data", "column", "failed")
COMMON = ("top", "at", *DATA, "seed", "draws", *WORKERS, *BUDGET)
OUTPUTS = ("plot", "sheet")
