"""Folders that cannot be written, damaged caches, two first runs, closed pipes and failed writes."""

import os
import subprocess
import sys
import time

import pytest
from conftest import EXAMPLES

import bayrel
from bayrel._files import replacing
from bayrel._jit import inline
from bayrel._process import clock

PROGRAM = """
from bayrel._jit import kernel

@kernel
def square(x):
    return x * x

print(square(7), sum(square.stats.cache_hits.values()))
"""


@pytest.fixture
def start(write, tmp_path):
    """Starts a program with one kernel, which prints a result and whether the kernel came from the cache."""
    program = write("program.py", PROGRAM)
    settings = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    settings["HOME"] = str(tmp_path / "home")
    return lambda: subprocess.Popen([sys.executable, program], stdout=subprocess.PIPE, text=True, env=settings)


def output(process):
    return process.communicate()[0].split()


def test_two_first_runs_and_then_a_damaged_cache(start, tmp_path):
    assert [output(each)[0] for each in [start(), start()]] == ["49", "49"]
    for suffix in ("nbc", "nbi"):
        (path,) = tmp_path.glob(f"__pycache__/*.{suffix}")
        path.write_bytes(path.read_bytes()[:40])
        assert output(start()) == ["49", "0"]
    assert output(start()) == ["49", "1"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep the user's cache elsewhere")
@pytest.mark.parametrize("has_home", [True, False])
def test_an_install_that_cannot_be_written(start, write, has_home):
    # A file in a folder's place stops root too, as permissions would not.
    write("__pycache__", "")
    if not has_home:
        write("home", "")
    assert [output(start()) for _ in range(2)] == [["49", "0"], ["49", "1" if has_home else "0"]]


@pytest.mark.parametrize("words", [["--help"], ["analyze", "bridge.yaml"]])
def test_a_closed_pipe(words):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [sys.executable, "-m", "bayrel", *words], stdout=writing, stderr=subprocess.PIPE, text=True, cwd=EXAMPLES
    )
    os.close(writing)
    assert done.returncode in (0, 141)
    assert "Error" not in done.stderr


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(28, "full"), bayrel.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_keeps_the_old_file(write, failure, raised):
    path = write("out.txt", "old")
    with pytest.raises(raised), replacing(path) as file:
        file.write(b"half")
        raise failure
    assert ([*path.parent.iterdir()], path.read_text()) == ([path], "old")


def test_copying_the_examples_keeps_a_users_changes(write, tmp_path):
    mine = write("plc.yaml", "mine")
    copied = bayrel.copy_examples(tmp_path)
    assert (mine.read_text(), copied.warnings[0].split()[0]) == ("mine", "plc.yaml")
    assert bayrel.load(tmp_path / "bridge.yaml").analyze().probability("System") == pytest.approx(0.02152)


def test_compiling_a_kernel_spends_no_budget():
    def uncounted():
        return time.monotonic() - clock()

    before = uncounted()
    inline(lambda x: x + 1)(1)
    assert uncounted() > before + 1e-3
