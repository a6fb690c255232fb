"""The commands: their help, their flags, and the call to the Python verb of the same name."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import bayrel
from bayrel._cli.flags import BUDGET, COMMON, DATA, OUTPUTS, WORKERS
from bayrel._files import check_writable


def _model(arguments: dict[str, Any]) -> "bayrel.Model":
    paths = arguments.pop("model")
    return bayrel.load(*([paths] if isinstance(paths, str) else paths))


def _picture(_: str, arguments: dict[str, Any]) -> Any:
    return _model(arguments)._picture(**arguments)


def _verb(name: str, arguments: dict[str, Any]) -> Any:
    model = _model(arguments)
    if arguments.pop("all", False) and name == "analyze":  # the others always work out every node
        arguments["nodes"] = [*arguments.get("nodes", ()), *model.nodes]
    return getattr(model, name)(**arguments)


def _optimize(name: str, arguments: dict[str, Any]) -> Any:
    arguments.pop("time", None)  # every command takes one, but the long run needs none
    return _verb(name, {"vary": {}} | arguments)


def _serve(_: str, arguments: dict[str, Any]) -> None:
    from bayrel._serve.server import serve

    serve(**arguments)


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
    "report": Command(
        "one HTML page with everything that applies",
        "report two-components.yaml -o report.html --seed 1",
        (
            *("models", "converted", "time", "given", "nodes", "demand", "end", "level", "tests", "changes", "held"),
            *("sheet", *COMMON),
        ),
    ),
    "serve": Command(
        "the model in the browser, live: observe, force, change and troubleshoot",
        "serve plc.yaml",
        ("models", "port", "no_browser", "time", "top", "at", *DATA, "seed", "draws", "max_seconds", "max_memory"),
        _serve,
    ),
    "analyze": Command(
        "how reliable the system is, at any times and given any evidence",
        "analyze plc.yaml --time 1e5 --time 4e5 --given PS1=failed",
        (
            "models",
            "time",
            "given",
            "nodes",
            "all",
            "demand",
            "mttf",
            "hazard",
            "lives",
            "level",
            "exact",
            "values",
            "force",
            *OUTPUTS,
            *COMMON,
        ),
    ),
    "availability": Command(
        "how much of the time it is down and how often it fails, up to a time and in the long run",
        "availability repairable.yaml --time 500",
        ("models", "time", "given", "nodes", "one_demand", "level", "changes", "held", "all", *OUTPUTS, *COMMON),
    ),
    "sil": Command(
        "a safety function's PFDavg, PFH and SIL, and how sure that is",
        "sil trip-function.yaml --seed 1",
        (
            "models",
            "time",
            "mode",
            "given",
            "nodes",
            "one_demand",
            "level",
            "changes",
            "held",
            "all",
            *OUTPUTS,
            *COMMON,
        ),
    ),
    "optimize": Command(
        "the test intervals, ages or other values with the least long-run cost",
        "optimize bearing.yaml --vary Bearing.replace_at_age=50:3000",
        ("models", "vary", "max_unavailability", "no_time", "given", "nodes", "one_demand", "level", *OUTPUTS, *COMMON),
        _optimize,
    ),
    "risk": Command(
        "how often each end state of the event trees comes about, and what drives that",
        "risk reactor.yaml --end Damage --seed 1",
        (
            *("models", "end", "trees", "frequencies", "end_states", "time", "given", "nodes", "best", "level"),
            *("values", "force", "exact", "all", *OUTPUTS, *COMMON),
        ),
    ),
    "diagnose": Command(
        "what has probably failed",
        "diagnose plc.yaml --given PLC=failed --given Voter=working --best 5",
        ("models", "time", "given", "best", "one_demand", "nodes", "all", "exact", *OUTPUTS, *COMMON),
    ),
    "troubleshoot": Command(
        "the cheapest order in which to look for the cause of a failure",
        "troubleshoot no-flow.yaml --given Filter=working",
        (
            *("models", "time", "given", "mended", "candidates", "looks", "one_demand", "changes", "held", "all"),
            *OUTPUTS,
            *COMMON,
        ),
    ),
    "importance": Command(
        "which components matter most",
        "importance plc.yaml --time 4e5",
        ("models", "time", "given", "nodes", "one_demand", "all", "exact", "changes", "held", *OUTPUTS, *COMMON),
    ),
    "cutsets": Command(
        "how many minimal cut sets there are, and the most probable",
        "cutsets plc.yaml --best 5 --max-order 2",
        (
            *("models", "time", "given", "best", "max_order", "min_probability", "one_demand", "all", "exact"),
            *("changes", "held", *OUTPUTS, *COMMON),
        ),
    ),
    "fit": Command(
        "what the data say about every parameter and node, and how sure that is",
        "fit two-components.yaml --level 0.9 --seed 1",
        ("models", "time", "level", "nodes", "all", "one_demand", "loo", "priors", "save", *OUTPUTS, *COMMON),
        _fit,
    ),
    "life": Command(
        "a Weibull analysis of one table: the best law, B10 and the mean life, with no model",
        "life seals.csv --column status=Leaked --failed yes --plot seals.png -o seal.yaml",
        (
            *("lifetimes", "column", "failed", "laws", "lives", "ages", "level", "unit", "time_unit", "made"),
            *(*OUTPUTS, "seed", "draws", *BUDGET),
        ),
        lambda _, arguments: bayrel.life(**arguments),
    ),
    "sensitivity": Command(
        "which values the answer rests on, and which carry its uncertainty",
        "sensitivity plc-coverage.yaml --sweep PS.coverage=0.9:1",
        ("models", "time", "sweep", "one_demand", "all", *OUTPUTS, *COMMON),
    ),
    "plan": Command(
        "where more tests tell most, and how many demonstrate a reliability",
        "plan two-components.yaml --tests 20 --target 0.75 --seed 1",
        (
            "models",
            "tests",
            "testable",
            "costs",
            "budget",
            "proof",
            "one_demand",
            "level",
            "time",
            "all",
            *OUTPUTS,
            *COMMON,
        ),
    ),
    "allocate": Command(
        "what the components must reach for the top to meet a target",
        "allocate bridge-network.yaml --target 0.999 --fixed E",
        ("models", "target", "prices", "limits", "fixed", "one_demand", "time", "all", *OUTPUTS, *COMMON),
    ),
    "plot": Command(
        "a picture of the model, with its probabilities",
        "plot plc.yaml -o plc.svg",
        ("models", "picture", "kind", "one_demand", "time", "given", *COMMON),
        _picture,
    ),
    "show": Command(
        "the results in a saved posterior",
        "show two-components.posterior",
        ("saved", "all", *OUTPUTS, "json"),
        lambda _, arguments: bayrel.load_posterior(arguments["file"]),
    ),
    "bounds": Command(
        "as fit, over a whole set of priors (the imprecise Dirichlet model)",
        "bounds three-state-imprecise.yaml --level 0.9 --seed 1",
        ("models", "time", "level", "nodes", "all", "one_demand", *OUTPUTS, *COMMON),
    ),
    "learn": Command(
        "a model's structure and numbers, from operating records",
        "learn task-records.csv -o task.yaml --seed 1",
        (
            *("table", "made", "method", "order", "max_parents", "tiers", "require", "forbid", "partial"),
            *("ignore", "states", "cuts", "dirichlet", "bootstrap", "all", "sheet", "seed", *WORKERS, *BUDGET),
        ),
        _making_a_model,
    ),
    "simulate": Command(
        "records, or any other kind of table, drawn from the model",
        "simulate task-system.yaml --rows 1000 -o records.csv --seed 1",
        (
            "models",
            "rows",
            "converted",
            "table_kind",
            "settings",
            "groups",
            "time",
            "columns",
            "at",
            *DATA,
            "seed",
            *BUDGET,
        ),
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
        ("models", "converted", "time", *DATA, "seed", *BUDGET),
    ),
    "batch": Command(
        "one command on many models",
        "batch analyze plc.yaml bridge.yaml --time 1e5",
        (
            "verb",
            "batch",
            "time",
            "nodes",
            "level",
            "hazard",
            "lives",
            "laws",
            "loo",
            "mode",
            "vary",
            "max_unavailability",
            "end",
            "frequencies",
            "end_states",
            *COMMON,
        ),
        lambda _, arguments: bayrel.batch(**arguments),
    ),
    "check": Command(
        "whether the model and its data are sound, and what an analysis will cost",
        "check plc.yaml",
        ("models", "time", "given", "nodes", *COMMON),
    ),
    "examples": Command(
        "the shipped example models and tables, copied to a folder",
        "examples examples",
        ("folder", "json"),
        lambda _, arguments: bayrel.copy_examples(arguments["folder"]),
    ),
    "schema": Command(
        "a JSON Schema of the model file, for an editor",
        "schema -o bayrel.schema.json",
        ("converted", "json"),
        lambda _, arguments: bayrel.save_schema(arguments["path"]),
    ),
}
