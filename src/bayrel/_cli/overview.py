"""The commands by task, as `bayrel --help` lists them."""

import textwrap

from bayrel._cli.commands import COMMANDS

TASKS = {
    "start here": ("examples", "report", "serve", "check"),
    "how reliable is it?": ("analyze", "availability", "sil", "risk"),
    "what matters, and what has failed?": ("importance", "cutsets", "diagnose", "troubleshoot"),
    "what do the data say?": ("life", "fit", "bounds", "show"),
    "what should we change or test?": ("sensitivity", "allocate", "optimize", "plan"),
    "make a model from records or statements": ("learn", "elicit", "compare", "independence", "simulate"),
    "files": ("plot", "convert", "batch", "schema"),
}


def overview() -> str:
    lines = []
    for task, names in TASKS.items():
        lines += ["", task if task.endswith("?") else f"{task}:"]
        for name in names:
            lines += textwrap.wrap(f"  {name:14}{COMMANDS[name].summary}", 104, subsequent_indent=" " * 16)
    return "\n".join(lines)
