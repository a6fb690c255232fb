"""The commands: their help, their flags, and the call to the Python verb of the same name."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import bayrel
from bayrel._cli.flags import BUDGET, COMMON, WORKERS
from bayrel._files import check_writable


def _verb(name: str, arguments: dict[str, Any]) -> Any:
    paths = arguments.pop("model")
    model = bayrel.load(*([paths] if isinstance(paths, str) else paths))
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


def _making_a_model(name: str, arguments: dict[str, Any]) -> Any:
    output = arguments.pop("output", None)
    if output:
        check_writable(output)
    if name == "learn":
        arguments.pop("all", None)
        for key in arguments.keys() & {"states", "cuts"}:
            arguments[key] = dict(arguments[key])
        made = bayrel.learn(**arguments)
    else:
        made = _verb(name, arguments)
    return dataclasses.replace(made, warnings=made.warnings + made.model.convert(output).warnings) if output else made


class Command(NamedTuple):
    summary: str
    example: str
    flags: tuple[str, ...]
    run: Callable[[str, dict[str, Any]], Any] = _verb


COMMANDS = {
    "analyze": Command(
        "how reliable the system is, at any times and given any evidence",
        "analyze plc.yaml --time 1e5 --time 4e5 --given PS1=failed",
        ("models", "time", "given", "nodes", "all", "demand", "mttf", "exact", *COMMON),
    ),
    "diagnose": Command(
        "what has probably failed",
        "diagnose plc.yaml --given PLC=failed --given Voter=working --best 5",
        ("models", "time", "given", "best", "nodes", "all", *COMMON),
    ),
    "importance": Command(
        "which components matter most",
        "importance plc.yaml --time 4e5",
        ("models", "time", "given", "nodes", "all", *COMMON),
    ),
    "cutsets": Command(
        "how many minimal cut sets there are, and the most probable",
        "cutsets plc.yaml --best 5 --max-order 2",
        ("models", "time", "best", "max_order", "min_probability", "all", *COMMON),
    ),
    "fit": Command(
        "what the data say about every parameter and node, and how sure that is",
        "fit two-components.yaml --level 0.9 --seed 1",
        ("models", "time", "level", "nodes", "all", "save", *COMMON),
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
        ("models", "time", "level", "nodes", "all", *COMMON),
    ),
    "learn": Command(
        "a model's structure and numbers, from operating records",
        "learn task-records.csv -o task.yaml --seed 1",
        (
            *("table", "made", "method", "order", "max_parents", "tiers", "require", "forbid", "partial"),
            *("ignore", "states", "cuts", "dirichlet", "bootstrap", "all", "seed", *WORKERS, *BUDGET),
        ),
        _making_a_model,
    ),
    "simulate": Command(
        "records drawn from the model",
        "simulate task-system.yaml --rows 1000 -o records.csv --seed 1",
        ("models", "rows", "converted", "time", "columns", "data", "seed", *BUDGET),
    ),
    "compare": Command(
        "the arcs in which a model differs from a reference",
        "compare plc-over-voltage.yaml plc.yaml",
        ("model", "reference", "json"),
        lambda _, arguments: bayrel.load(arguments["model"]).compare(bayrel.load(arguments["reference"])),
    ),
    "independence": Command(
        "whether two sets of nodes are independent, given a third",
        "independence task-system.yaml G1,G2 G3 --given P",
        ("model", "first", "second", "known", "json"),
    ),
    "elicit": Command(
        "the model with its tables fitted to an expert's statements",
        "elicit task-system.yaml task-statements.csv -o fitted.yaml",
        ("model", "statements", "made", "time", *BUDGET),
        _making_a_model,
    ),
    "convert": Command(
        "the model in another format, which the extension names",
        "convert plc.yaml -o plc.json",
        ("models", "converted", "time", "data", "seed", *BUDGET),
    ),
    "batch": Command(
        "one command on many models",
        "batch analyze plc.yaml bridge.yaml --time 1e5",
        ("verb", "batch", "time", "nodes", *COMMON),
        lambda _, arguments: bayrel.batch(**arguments),
    ),
    "check": Command(
        "whether the model and its data are sound, and what an analysis will cost",
        "check plc.yaml",
        ("models", "time", "given", "nodes", *COMMON),
    ),
}
