import json
import random
import signal
import subprocess
import sys
from functools import partial

import pytest

from bayrel._cli.commands import COMMANDS


def tangled(write):
    """900 random triples among 300 events: far beyond an exact solution."""
    pick = random.Random(0)
    nodes = {f"e{i}": {"failure": 0.01} for i in range(300)}
    nodes["Top"] = {"or": [{"and": pick.sample(list(nodes), 3)} for _ in range(900)]}
    return write("tangled.json", json.dumps({"nodes": nodes}))


def test_help_imports_no_numerics():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayrel", "--help"], capture_output=True, text=True
    )
    assert "analyze" in done.stdout
    assert "bayrel._cli.flags" in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "serve"])  # which runs until it is stopped
def test_the_example_in_each_help(command, tmp_path, name):
    words = COMMANDS[name].example.split()
    if "-o" in words:
        words[words.index("-o") + 1] = tmp_path / words[words.index("-o") + 1]
    if name == "examples":
        words[1] = tmp_path / words[1]
    if name == "show":
        words[1] = tmp_path / words[1]
        command("fit", "two-components.yaml", "--draws", "800", "-o", words[1])
    status, output, _ = command(*words, "--json")
    assert status == 0
    assert json.loads(output).keys() >= {"method", "warnings"}


def test_json_keys_and_special_numbers(command):
    found = json.loads(command("analyze", "task-system.yaml", "--demand", "80.0", "--json")[1])["results"][0]
    assert (found["time"], list(found["demand"]), found["nodes"]["S"]["150"]) == (None, ["80"], 0)
    components = json.loads(command("importance", "plc.yaml", "--time", "0", "--json")[1])["components"]
    assert (components["Voter"]["raw"], components["Voter"]["rrw"]) == ("inf", None)


def test_tiny_probabilities_are_shown(command):
    output = command("analyze", "plc.yaml", "--time", "1e-6")[1]
    assert "1 - 6.600e-14  6.600e-14" in output


@pytest.mark.parametrize("budget", [("--max-seconds", "0.5"), ("--max-memory", "20MB")])
def test_past_the_budget(command, write, budget):
    status, output, errors = command("importance", tangled(write), "--exact", *budget)
    assert (status, output) == (3, "")
    assert budget[0] in errors


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["importance", "fit"])
def test_progress_and_interruption(write, name):
    model = tangled(write)
    words = [name, model]
    if name == "fit":
        nodes = {f"e{i}": {"failure": "beta(1, 9)"} for i in range(20)} | {
            "Top": {"atleast": 9, "of": [f"e{i}" for i in range(20)]}
        }
        data = write("d.csv", "node,tested,failed\nTop,10,1")
        words = [name, write("m.json", json.dumps({"nodes": nodes})), "--data", data, "--draws", "4000000"]
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job starts with it ignored
    with subprocess.Popen(
        [sys.executable, "-m", "bayrel", *words], stderr=subprocess.PIPE, text=True, preexec_fn=heeding
    ) as process:
        doing = "chains of 1,000,000" if name == "fit" else "decision diagram"
        assert any(doing in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert "Traceback" not in process.stderr.read()
