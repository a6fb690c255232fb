"""The commands: their help, their flags, and the call to the Python verb of the same name."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bayrel
from bayrel._cli.flags import COMMON
from bayrel._files import check_writable


def _verb(name: str, arguments: dict[str, Any]) -> Any:
    model = bayrel.load(arguments.pop("model"))
    if arguments.pop("all", False) and name == "analyze":  # the others always work out every node
        arguments["nodes"] = [*arguments.get("nodes", ()), *model.nodes]
    return getattr(model, name)(**arguments)


def _fit(name: str, arguments: dict[str, Any]) -> Any:
    output = arguments.pop("output", None)
    if output:
        check_writable(output)
    posterior = _verb(name, arguments)
    if output:
        posterior.save(output)
    return posterior


class Command(NamedTuple):
    summary: str
    example: str
    flags: tuple[str, ...]
    run: Callable[[str, dict[str, Any]], Any] = _verb


COMMANDS = {
    "analyze": Command(
        "how reliable the system is, at any times and given any evidence",
        "analyze plc.yaml --time 1e5 --time 4e5 --given PS1=failed",
        ("model", "time", "given", "nodes", "all", "demand", "mttf", *COMMON),
    ),
    "diagnose": Command(
        "what has probably failed",
        "diagnose plc.yaml --given PLC=failed --given Voter=working --best 5",
        ("model", "time", "given", "best", "nodes", "all", *COMMON),
    ),
    "importance": Command(
        "which components matter most",
        "importance plc.yaml --time 4e5",
        ("model", "time", "given", "nodes", "all", *COMMON),
    ),
    "fit": Command(
        "what the data say about every parameter and node, and how sure that is",
        "fit two-components.yaml --level 0.9 --seed 1",
        ("model", "time", "level", "nodes", "all", "save", *COMMON),
        _fit,
    ),
    "show": Command(
        "the results in a saved posterior",
        "show two-components.posterior",
        ("saved", "all", "json"),
        lambda _, arguments: bayrel.load_posterior(arguments["file"]),
    ),
    "bounds": Command(
        "as fit, over a whole set of priors (the imprecise Dirichlet model)",
        "bounds three-state-imprecise.yaml --level 0.9 --seed 1",
        ("model", "time", "level", "nodes", "all", *COMMON),
    ),
    "convert": Command(
        "the model in another format, which the extension names",
        "convert plc.yaml -o plc.json",
        ("model", "converted", "json"),
        lambda _, arguments: bayrel.load(arguments["model"]).convert(arguments["path"]),
    ),
    "check": Command(
        "whether the model and its data are sound, and what an analysis will cost",
        "check plc.yaml",
        ("model", "time", "given", "nodes", *COMMON),
    ),
}
