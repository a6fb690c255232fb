"""The questions that the page may put, and the commands that repeat them."""

import io
import os
import shlex
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import bayrel

_SCENARIO = ("time", "given", "values", "force")
_ABOUT_TOP = (*_SCENARIO, "top", "demand")
# No keyword that names a file is among these.
VERBS = {
    "analyze": (*_ABOUT_TOP, "nodes"),
    "importance": _ABOUT_TOP,
    "cutsets": (*_ABOUT_TOP, "best"),
    "troubleshoot": (*_ABOUT_TOP, "mended"),
    "risk": (*_SCENARIO, "end", "best"),
    "report": (*_ABOUT_TOP, "end"),
}
_FLAGS = {"values": "set", "nodes": "node", "columns": "column"}
_SHAPES: dict[str, Callable[[Any], bool]] = {
    **dict.fromkeys(("time", "demand", "best"), lambda it: isinstance(it, int | float)),
    **dict.fromkeys(("top", "end"), lambda it: isinstance(it, str)),
    **dict.fromkeys(("nodes", "mended"), lambda it: isinstance(it, list) and _all(it, str)),
    **dict.fromkeys(("given", "force"), lambda it: isinstance(it, dict) and _all(it.values(), str)),
    "values": lambda it: isinstance(it, dict) and _all(it.values(), str | int | float),
}
_MOST_NODES = 5  # that a command names one by one


def _all(items: Any, kind: Any) -> bool:
    return all(isinstance(each, kind) for each in items)


def is_question(asked: Any) -> bool:
    if (
        not isinstance(asked, dict)
        or not isinstance(asked.get("arguments"), dict)
        or str(asked.get("verb")) not in VERBS
    ):
        return False
    return all(key in VERBS[asked["verb"]] and _SHAPES[key](value) for key, value in asked["arguments"].items())


def answer(model: "bayrel.Model", verb: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The JSON that the command prints; for a report, its page."""
    if verb != "report":
        return getattr(model, verb)(**arguments).to_dict()
    model.report(page := io.BytesIO(), **arguments)
    return {"html": page.getvalue().decode()}


def command(paths: Sequence[str], verb: str, arguments: Mapping[str, Any]) -> str:
    """As it is typed in the folder where the server was started."""
    words = ["bayrel", verb, *(f"./{path}" if path.startswith("-") else path for path in paths), *_flags(arguments)]
    words += ["-o", "report.html"] * (verb == "report")
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _flags(arguments: Mapping[str, Any]) -> Iterator[str]:
    for key, value in arguments.items():
        flag = f"--{_FLAGS.get(key, key).replace('_', '-')}"
        if key == "nodes" and len(value) > _MOST_NODES:
            yield "--all"
            continue
        pairs = [f"{name}={each}" for name, each in value.items()] if isinstance(value, dict) else None
        for each in map(str, pairs if pairs is not None else value if isinstance(value, list) else [value]):
            yield from [f"{flag}={each}"] if each.startswith("-") else [flag, each]
