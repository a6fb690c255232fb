"""Every flag, once. A flag's `dest` is the keyword of the Python verb that it feeds."""

from typing import Any

from bayrel import _limits

Flag = tuple[tuple[str, ...], dict[str, Any]]


def _flag(*names: str, **settings: Any) -> Flag:
    return names, settings


FLAGS: dict[str, Flag] = {
    "model": _flag("model", metavar="MODEL", help="a model file (YAML or JSON), Open-PSA XML or Galileo .dft"),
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
    "converted": _flag("-o", "--output", dest="path", required=True, metavar="FILE", help="the file to write"),
    "best": _flag("--best", type=int, metavar="K", help="how many of the most probable to list (default: 10)"),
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
    "json": _flag("--json", action="store_true", help="print one JSON object instead of tables"),
}

COMMON = ("top", "data", "seed", "draws", "max_seconds", "max_memory", "json")
