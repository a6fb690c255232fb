"""Input past a stated limit is refused with status 3, by a process with little memory and time to spend."""

import json
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

resource = pytest.importorskip("resource", reason="caps on memory and time need POSIX")

ONE = "nodes: {A: {failure: 0.1}}"
EVENT = '<define-basic-event name="a"><float value="0.1"/></define-basic-event>'


def model(nodes, **more):
    return json.dumps({"nodes": nodes, **more})


def components(count):
    return {f"e{i}": {"failure": 0.1} for i in range(count)}


def huge_file(path):
    with path.open("wb") as file:
        file.truncate(2**33)  # sparse


def aliases():
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x, x]"]
    return "\n".join(lines + [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]" for i in range(1, 12)])


def sum_of_levels():
    nodes = {f"g{i}": {"states": [0, 2**i], "failure": 0.1} for i in range(40)}
    return model(nodes | {"S": {"sum": list(nodes)}})


def tangled_table():
    """Row i looks at parents i and i + 30, so the first thirty must all be remembered."""
    rows = [{"when": ["failed" if j % 30 == i else "any" for j in range(60)], "failure": 0.5} for i in range(30)]
    table = {"parents": list(components(60)), "table": [*rows, {"when": ["any"] * 60, "failure": 0}]}
    return model(components(60) | {"T": table})


def dense_network():
    names = [f"v{i}" for i in range(41)]
    variables = "".join(f"variable {name} {{ type discrete [2] {{ a, b }}; }}\n" for name in names)
    return f"network n {{}}\n{variables}probability ( v0 | {', '.join(names[1:])} ) {{ default 0.5, 0.5; }}"


def forking_tree():
    """Each branch leads twice to the next, which makes 2**40 paths. A sequence tests 20 forks, so 2**20 stay apart."""
    paths = '<path state="s">{0}</path><path state="f">{0}</path>'
    tests = "".join(f'<test-functional-event name="F{i}" state="f"/>' for i in range(20))
    sequence = f'<define-sequence name="X"><collect-formula><or>{tests}</or></collect-formula></define-sequence>'
    ends = [*(f'<branch name="b{i}"/>' for i in range(1, 40)), '<sequence name="S"/>']
    events = "".join(f'<define-functional-event name="F{i}"/>' for i in range(40))
    branches = "".join(
        f'<define-branch name="b{i}"><fork functional-event="F{i}">{paths.format(end)}</fork></define-branch>'
        for i, end in enumerate(ends)
    )
    return (
        '<opsa-mef><define-initiating-event name="I" event-tree="T"/><define-event-tree name="T">'
        f'{events}{sequence}<define-sequence name="S"/>{branches}<initial-state><branch name="b0"/></initial-state>'
        "</define-event-tree></opsa-mef>"
    )


def nested_xml():
    formula = "<not>" * 5000 + '<basic-event name="a"/>' + "</not>" * 5000
    tree = f'<define-fault-tree name="T"><define-gate name="g">{formula}</define-gate>{EVENT}</define-fault-tree>'
    return f"<opsa-mef>{tree}</opsa-mef>"


def stray_cell(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "A")
        sheet.write(1_000_000, 16_000, "x")


def swelling_workbook(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(1025):
            sheet.write(bytes(2**20))


CASES = {
    "size.yaml": (huge_file, "256 MB"),
    "nesting.yaml": (lambda: "nodes: {T: " + "{not: " * 100_000 + "A" + "}" * 100_001, "nest"),
    "nesting.xml": (nested_xml, "nest"),
    "expression.json": (lambda: model({"A": {"failure": "(" * 100_000 + "0" + ")" * 100_000}}), "200"),
    "aliases.yaml": (aliases, "aliases"),
    "states.json": (lambda: model({"A": {"states": list(range(10_001)), "probabilities": "dirichlet(1)"}}), "10,000"),
    "levels.json": (sum_of_levels, "10,000 states"),
    "table.json": (tangled_table, "5,000,000 entries"),
    "table.bif": (dense_network, "5,000,000 entries"),
    "group.json": (
        lambda: model(components(41), common_causes={"G": {"members": list(components(41)), "mgl": [0.1] * 40}}),
        "40 members",
    ),
    "paths.xml": (forking_tree, "500,000"),
    "rows.csv": (lambda: "A,time\n" + "\n".join(map("failed,{}".format, range(2_000_001))), "2,000,000"),
    "cells.csv": (lambda: "A" + ",x" * 20_000 + "\n" + "\n".join(map(str, range(2000))), "30,000,000 cells"),
    "stray.xlsx": (stray_cell, "30,000,000 cells"),
    "swelling.xlsx": (swelling_workbook, "unpacks"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


@pytest.mark.parametrize("name", CASES)
def test_past_a_limit(write, tmp_path, name):
    make, cause = CASES[name]
    if make.__code__.co_argcount:
        make(tmp_path / name)
    else:
        write(name, make())
    words = [write("one.yaml", ONE), "--data"] if name.endswith((".csv", ".xlsx")) else []
    done = subprocess.run(
        [sys.executable, "-m", "bayrel", "analyze", *words, tmp_path / name],
        capture_output=True,
        text=True,
        preexec_fn=capped,
    )
    assert (done.returncode, done.stdout) == (3, ""), done.stderr
    assert name in done.stderr
    assert cause in done.stderr
