"""What the benchmarks share: timing whole processes, and finding the public models."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "src" / "bayrel" / "examples"
BAYREL = [sys.executable, "-m", "bayrel"]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def public_data(folder):
    path = Path(os.environ.get("BAYREL_DATA", ROOT.parent / "shared" / "data")) / folder
    if not path.is_dir():
        sys.exit(f"{path} is absent. Set BAYREL_DATA to the folder that holds {folder}/.")
    return path


def run(*words, cwd=None):
    """The wall time and the peak memory of one process."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in words], stdout=output, stderr=errors, cwd=cwd)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = status
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{words} failed: {errors.read()[-2000:]}")
        return Run(seconds, usage.ru_maxrss / 1024, output.read())


def typical(*commands, repeats=7):
    """The median run of each command. They take turns, after one run each to warm up."""
    runs = [[run(*command) for command in commands] for _ in range(repeats + 1)][1:]
    return [statistics.median_low(each) for each in zip(*runs, strict=True)]


def in_fresh_process(script, *words):
    """Run `script --inner WORDS`, which prints JSON, so that its memory is measured alone."""
    done = run(sys.executable, script, "--inner", *words)
    return json.loads(done.output), done.megabytes


def inner_words():
    return sys.argv[2:] if sys.argv[1:2] == ["--inner"] else None


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
