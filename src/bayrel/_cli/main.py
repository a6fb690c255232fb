"""Parse the command line, run one command, print its result, and turn errors into exit statuses."""

import argparse
import contextlib
import errno
import gc
import importlib
import json
import os
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any, NoReturn

import bayrel
from bayrel._budget import Budget, check_counts
from bayrel._cli.cluster import executor_of, prepare_process
from bayrel._cli.commands import COMMANDS
from bayrel._cli.flags import FLAGS
from bayrel._cli.outputs import Outputs
from bayrel._cli.progress import Status
from bayrel._cli.watchdog import PAST_LIMIT, Terminated
from bayrel._files import files_read
from bayrel._views import text

DONE, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 0, 2, 130, 141
_MAPPINGS = {
    "at",
    "covariates",
    "columns",
    "states",
    "cuts",
    "values",
    "sweep",
    "costs",
    "limits",
    "vary",
    "frequencies",
    "end_states",
}  # flags that gather pairs


def parser(first_word: str) -> argparse.ArgumentParser:
    """Of that command alone, if it is one: building them all takes longer than a small model."""
    layout = argparse.RawDescriptionHelpFormatter
    description = "System reliability by Bayesian networks."
    if first_word not in COMMANDS:
        from bayrel._cli.overview import overview

        description += f"\n{overview()}"
    whole = argparse.ArgumentParser(
        prog="bayrel",
        description=description,
        epilog="example:\n  bayrel analyze plc.yaml --time 4e5\n\nexit status: 0 done, 2 bad input, 3 past a limit",
        formatter_class=layout,
        allow_abbrev=False,
    )
    whole.add_argument("--version", action="version", version=f"bayrel {bayrel.__version__}")
    commands = whole.add_subparsers(
        dest="command", metavar="COMMAND", required=True, help="one of the above; COMMAND --help lists its flags"
    )
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        command = COMMANDS[name]
        one = commands.add_parser(
            name,
            description=f"{command.summary[0].upper()}{command.summary[1:]}.",
            epilog=f"example:\n  bayrel {command.example}",
            formatter_class=layout,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        for flag in command.flags:
            names, settings = FLAGS[flag]
            one.add_argument(*names, **settings)
    return whole


def main(words: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if words is None else words
    arguments = vars(parser(words[0] if words else "").parse_args(words))
    name, as_json, whole = arguments.pop("command"), arguments.pop("json", False), arguments.get("all", False)
    try:
        check_counts(**arguments)
        outputs = Outputs(arguments)
        for key in arguments.keys() & _MAPPINGS:
            for twice in (each for each, count in Counter(each for each, _ in arguments[key]).items() if count > 1):
                raise bayrel.InputError(f'"{twice}" is named twice after the same flag')
            arguments[key] = dict(arguments[key])
        if name == "serve":  # it has no result, and each of its questions has a budget of its own
            COMMANDS[name].run(name, arguments)
            return DONE
        with (
            Status() as status,
            files_read(),
            executor_of(arguments.pop("scheduler", None), arguments.pop("workers", None)) as workers,
            _one_clock(name, arguments, status),
        ):
            result = COMMANDS[name].run(name, arguments | workers | {"progress": status.update})
            outputs.write(result)
            shown = json.dumps(result.to_dict(), allow_nan=False) if as_json else text.render(result._sections(), whole)
    except bayrel.BayrelError as error:
        print(text.plain(str(error)), file=sys.stderr)
        return PAST_LIMIT if isinstance(error, bayrel.LimitError) else BAD_INPUT
    except MemoryError:
        print("the machine ran out of memory; set --max-memory lower to be told where", file=sys.stderr)
        return PAST_LIMIT
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
        return INTERRUPTED
    try:
        print(shown, flush=True)
    except OSError as error:
        if error.errno in (errno.EPIPE, errno.EINVAL):  # the second is Windows's closed pipe
            return PIPE_CLOSED
        print(f"cannot write the output: {error.strerror}", file=sys.stderr)
        return BAD_INPUT
    for warning in () if as_json else result.warnings:
        print(f"warning: {text.plain(warning)}", file=sys.stderr)
    return max((each.status for each in getattr(result, "models", ())), default=DONE)


def _one_clock(name: str, arguments: dict[str, Any], status: Status) -> contextlib.AbstractContextManager[None]:
    """Reading, answering and writing all spend one budget. In a batch, each model has its own."""
    if name == "batch" or "max_seconds" not in COMMANDS[name].flags:
        return contextlib.nullcontext()
    importlib.import_module("bayrel._api.model")  # starting up is not counted
    return Budget(arguments.get("max_seconds"), arguments.get("max_memory"), status.update).counting()


def run() -> NoReturn:
    """The entry point of a process that runs one command and ends."""
    # Collecting cycles among millions of small objects that all live on costs a third of the run.
    gc.set_threshold(10_000_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and starve ours
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        prepare_process().catch_endings()
        status = main()
    except Terminated as ending:
        ending.end_process()
    sys.stderr.flush()
    os._exit(status)  # all output is flushed, and taking the interpreter apart is slow
