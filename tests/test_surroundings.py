"""Closed pipes and failed writes."""

import os
import subprocess
import sys

import pytest
from conftest import EXAMPLES

import bayrel
from bayrel._files import replacing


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
