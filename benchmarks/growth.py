"""Each command at a usual size and at ten times that: the time after start-up, and its ratio.

python benchmarks/growth.py [WORD ...]      (only the commands that hold a WORD, each at its best of three)
"""

import contextlib
import gc
import io
import os
import re
import sys
import tempfile
from pathlib import Path

from measure import EXAMPLES, timed
from scale import components, tree

import bayrel
from bayrel._cli.main import main

# {n} is the size: a tree's components, or a table's rows.
CASES = [
    *((f"{verb} tree{{n}}.yaml", 2000) for verb in ("check", "analyze", "diagnose", "importance", "cutsets")),
    ("analyze tree{n}.yaml --all", 2000),
    ("sensitivity tree{n}.yaml", 2000),
    ("allocate pairs{n}.yaml --target 0.999", 2000),
    ("allocate pairs{n}.yaml --target 0.999 --cost *=1", 2000),
    ("plot tree{n}.yaml -o out.svg", 2000),
    ("report tree{n}.yaml -o out.html", 2000),
    ("simulate tree{n}.yaml --rows 200 -o out.csv", 2000),
    ("compare tree{n}.yaml tree{n}.yaml", 2000),
    ("independence tree{n}.yaml c0 c9 --given g1_0", 2000),
    *(
        (f"convert tree{{n}}.yaml -o tree{{n}}.{suffix}", 2000)
        for suffix in ("json", "xml", "dft", "bif", "xdsl", "net")
    ),
    *((f"analyze tree{{n}}.{suffix}", 2000) for suffix in ("json", "xml", "dft", "bif", "xdsl", "net")),
    ("elicit tree{n}.yaml statements.csv -o out.yaml", 200),
    *(
        (f"{verb} priors{{n}}.yaml --data tests{{n}}.csv --draws 4000", 30)
        for verb in ("fit", "analyze", "sensitivity")
    ),
    ("plan priors{n}.yaml --data tests{n}.csv --draws 4000 --tests 10", 30),
    ("report priors{n}.yaml --data tests{n}.csv --draws 4000 -o out.html", 30),
    ("bounds imprecise{n}.yaml --data tests{n}.csv --draws 2000", 5),
    (f"simulate {EXAMPLES}/task-system.yaml --rows {{n}} -o rows{{n}}.csv", 50_000),
    (f"simulate {EXAMPLES}/task-system.yaml --rows {{n}} -o rows{{n}}.xlsx", 5000),
    ("learn rows{n}.csv", 50_000),
    ("learn rows{n}.xlsx", 5000),
    (f"check {EXAMPLES}/task-system.yaml --data rows{{n}}.csv", 50_000),
]


def write_inputs(size):
    text = "\n".join(["nodes:", *tree(size, 1)])
    Path(f"tree{size}.yaml").write_text(text)
    pairs = ", ".join(f"{{and: [c{i}, c{i + 1}]}}" for i in range(0, size - 1, 2))
    Path(f"pairs{size}.yaml").write_text("\n".join(["nodes:", *components(size), f"  top: {{or: [{pairs}]}}"]))
    for name, prior in (("priors", "beta(1, 19)"), ("imprecise", "imprecise(strength=2)")):
        Path(f"{name}{size}.yaml").write_text(re.sub(r"failure: [\d.]+", f"failure: {prior}", text))
    rows = (f"{name},20,{int(name[0] == 'c')}" for name in bayrel.load(f"tree{size}.yaml").nodes)
    Path(f"tests{size}.csv").write_text("\n".join(["node,tested,failed", *rows]))
    Path("statements.csv").write_text("node,state,probability\ng0_0,failed,0.1\ng1_0,failed,0.001\n")


def seconds(command, size):
    if re.search(r"\{n\}\.yaml", command) and not Path(f"tree{size}.yaml").exists():
        write_inputs(size)
    gc.collect()
    with contextlib.redirect_stdout(io.StringIO()) as shown, contextlib.redirect_stderr(shown):
        spent, status = timed(lambda: main(command.format(n=size).split()))
    assert status == 0, shown.getvalue()
    return spent


os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
gc.set_threshold(10_000_000)
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    words = sys.argv[1:]
    for command, size in (each for each in CASES if any(word in each[0] for word in words or [""])):
        seconds(command, size)  # for its imports
        turns = [(seconds(command, size), seconds(command, 10 * size)) for _ in range(3 if words else 1)]
        usual, large = map(min, zip(*turns, strict=True))
        title = command.replace(f"{EXAMPLES}/", "").format(n=size)
        print(f"{title:70} {usual:6.2f} s, then {large:6.2f} s; x {large / usual:.1f}", flush=True)
