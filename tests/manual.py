"""Run the examples on a page of the manual, in a folder that holds the shipped examples.

python tests/manual.py PAGE ...      writes the commands' present output into the pages

A `console` block holds commands and their output, which a last line of `...` cuts short. A `python` block is run. A
block with a file name after its language is saved as that file, and a `yaml` block with none is checked as a model.
`sh` blocks install things or start servers, and are left to the tests of those. A table after a comment such as
`<!-- generated: refusals -->` is made from the product's own.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
from pathlib import Path

import bayrel
from bayrel._cli.main import main
from bayrel._semantics.refusals import Refusal

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w*) ?([^\n]*)\n(.*?)^```$")


def refusals():
    rows = (f"| {each.what} | {each.commands} | {quoted(each.remedy)} |" for each in Refusal)
    return "\n".join(["| What | In | Remedy |", "|---|---|---|", *rows])


def quoted(message):
    """A message's keys and flags, as code."""
    return re.sub(r'"([^"]+)"|(--[a-z-]+(?: NODE=STATE)?|NODE=STATE@TIME)', lambda it: f"`{it[1] or it[2]}`", message)


TABLES = {"refusals": refusals}


def with_tables(text):
    return re.sub(r"(?m)(^<!-- generated: (\w+) -->\n)(?:\|.*\n)*", lambda it: f"{it[1]}{TABLES[it[2]]()}\n", text)


def output_of(line):
    program, *words = shlex.split(line)
    if program == "cat":
        return Path(*words).read_text(encoding="utf-8")
    assert program == "bayrel", line
    with contextlib.redirect_stdout(io.StringIO()) as shown, contextlib.redirect_stderr(shown):
        status = main(words)
    assert status == 0, f"{line}\n{shown.getvalue()}"
    return re.sub(r"(?m)^\d+ s: .*\n", "", shown.getvalue())  # progress, on a slow run


def rerun(page, folder):
    """The page with today's output, and (command, output as written, output today) for each command."""
    bayrel.copy_examples(folder)
    names, outputs = {}, []

    def command(found):
        line, written = found.groups()
        today = "".join(f"{each.rstrip()}\n" for each in output_of(line).splitlines())
        if written.endswith("...\n"):
            today = "".join(today.splitlines(True)[: written.count("\n") - 1]) + "...\n"
        outputs.append((line, written, today))
        return f"$ {line}\n{today}"

    def block(found):
        language, file, body = found.groups()
        if file:
            assert not Path(file).exists() or Path(file).read_text(encoding="utf-8") == body, f"{file} differs"
            Path(file).write_text(body, encoding="utf-8")
        elif language == "yaml":
            Path("unnamed.yaml").write_text(body, encoding="utf-8")
            bayrel.load("unnamed.yaml").check(time=1)
        elif language == "python":
            exec(body, names)
        elif language == "console":
            return "```console\n" + re.sub(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", command, body) + "```"
        else:
            assert language == "sh", f"nothing runs this block:\n{found[0]}"
        return found[0]

    with contextlib.chdir(folder):
        return BLOCK.sub(block, page.read_text(encoding="utf-8")), outputs


if __name__ == "__main__":
    for page in [Path(each).resolve() for each in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            page.write_text(with_tables(rerun(page, folder)[0]), encoding="utf-8")
