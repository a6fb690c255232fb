"""The public surface as lines of text: names, arguments, flags and JSON keys.

python tests/surface.py      writes what is new to tests/released/VERSION/surface.txt
"""

import dataclasses
import inspect
import typing
from pathlib import Path

import bayrel
import bayrel.records
from bayrel._api.options import Options
from bayrel._cli.commands import COMMANDS
from bayrel._cli.flags import FLAGS

RELEASED = Path(__file__).parent / "released"


def arguments(name, function):
    yield f"{name}()"
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self":
            where = "" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f" at {place}"
            yield f"{name}({each.replace(annotation=each.empty)}){where}"


def records_in(hint):
    if dataclasses.is_dataclass(hint) and not issubclass(hint, bayrel.Result):
        yield hint
    for each in typing.get_args(hint):
        yield from records_in(each)


def keys(name, record):
    """Each is an attribute too. One that may be left out has a question mark."""
    for each in dataclasses.fields(record):
        if not each.name.startswith("_"):
            yield f"{name}.{each.name}" + "?" * ("optional" in each.metadata)
            for inner in records_in(each.type):
                yield from keys(f"{name}.{each.name}", inner)


def surface():
    for name in bayrel.__all__:
        thing = getattr(bayrel, name)
        if not inspect.isclass(thing):
            yield from arguments(name, thing)
        elif issubclass(thing, Exception):
            yield f"{name} is a {thing.__base__.__name__}"
            yield from (f"{name}.{each}" for each in dir(thing("")) if each not in dir(Exception) and each[0] != "_")
        else:
            yield from keys(name, thing) if dataclasses.is_dataclass(thing) else arguments(name, thing)
            for key, member in inspect.getmembers(thing):
                if key[0] != "_" and inspect.isfunction(member):
                    yield from arguments(f"{name}.{key}", member)
                elif key[0] != "_" and isinstance(member, property):
                    yield f"{name}.{key}"
    yield from (f"records.{each}" for each in bayrel.records.__all__)
    yield from (f"option {each}" for each in Options.__annotations__)
    for name, command in COMMANDS.items():
        for spellings, settings in map(FLAGS.get, command.flags):
            repeats = "..." * (settings.get("action") in ("append", "extend") or "nargs" in settings)
            for each in spellings:
                yield f"bayrel {name} {each if each[0] == '-' else settings['metavar']}{repeats}"


def pinned():
    return {line for path in RELEASED.rglob("surface.txt") for line in path.read_text(encoding="utf-8").splitlines()}


if __name__ == "__main__":
    (folder := RELEASED / bayrel.__version__).mkdir(exist_ok=True)
    with open(folder / "surface.txt", "a", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in sorted(set(surface()) - pinned()))
