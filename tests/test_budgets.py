"""One budget holds from reading to writing, and a process that is stopped leaves nothing behind."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from conftest import EXAMPLES

import bayrel
from bayrel._budget import Budget

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# The command line, with a reader of model files that misbehaves and never ticks.
UNRULY = """
import ctypes, signal, sys
from bayrel._cli import main, watchdog
from bayrel._files import replacing
from bayrel._formats import yaml_file

watchdog._GRACE_SECONDS, watchdog._ANSWER_SECONDS, watchdog._LIBRARY_BYTES = 0.1, {answer}, 2**24
read_yaml = yaml_file.read_yaml

def unruly(text, file, *more):
    if "unruly" not in file:
        return read_yaml(text, file, *more)
    held = []
    with replacing("out.txt"):
        while True:
            {step}

yaml_file.read_yaml = unruly
main.run()
"""
DEAF = "signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals()); ctypes.CDLL(None).sleep(60)"


@pytest.fixture
def start(tmp_path):
    """Start Python in a folder that also takes its temporary files."""
    processes = []

    def started(*words):
        settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        processes.append(subprocess.Popen([sys.executable, *map(str, words)], env=environment, **settings))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.wait()


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)


@posix
@pytest.mark.parametrize(
    ("step", "answer", "flags", "cause"),
    [
        ("pass", 60, ["--max-seconds", 0.1], "time budget of 0.1 s"),
        (DEAF, 0.1, ["--max-seconds", 0.1], "time budget of 0.1 s"),
        ("held.append(bytearray(b'x' * 2**20 * (len(held) < 500)))", 60, [], "memory budget of 10"),
    ],
    ids=["loop", "compiled code", "memory"],
)
def test_work_that_cannot_tick(start, write, tmp_path, step, answer, flags, cause):
    model = write("unruly.yaml", "x")
    process = start("-c", UNRULY.format(step=step, answer=answer), "analyze", model, "--max-memory", "10MB", *flags)
    output, errors = process.communicate()
    assert (process.returncode, output) == (3, ""), errors
    assert cause in errors
    assert "reading the model" in errors
    assert list(tmp_path.iterdir()) == [model]


@posix
def test_a_batch_goes_on_after_an_overrun(start, write):
    models = write("unruly.yaml", "x"), write("one.yaml", "nodes: {A: {failure: 0.1}}")
    process = start("-c", UNRULY.format(step="pass", answer=60), "batch", "check", *models, "--max-seconds=2", "--json")
    assert [each["status"] for each in json.loads(process.communicate()[0])["models"]] == [3, 0]


@posix
@pytest.mark.parametrize(("name", "ending"), [("old.csv", "SIGTERM"), ("old.xlsx", "SIGHUP")])
def test_a_signal_leaves_the_old_file_and_no_other(start, write, tmp_path, name, ending):
    old, number = write(name, "old"), signal.Signals[ending]
    if signal.getsignal(number) is signal.SIG_IGN:
        pytest.skip("the tests run under nohup")
    process = start("-m", "bayrel", "simulate", EXAMPLES / "plc.yaml", "--rows", 10**6, "-o", old)
    wait_for(lambda: any(each.stat().st_size > 3 for each in tmp_path.rglob("*") if each.is_file()), process)
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == -number
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "old"


@posix
def test_a_signal_ends_the_workers(start, tmp_path):
    os.mkfifo(pipe := tmp_path / "waiting.yaml")
    process = start("-m", "bayrel", "batch", "check", pipe, "--workers", 1)
    with pipe.open("wb", buffering=0) as writer:  # opens once the worker reads
        process.terminate()
        assert "leaked" not in process.communicate()[1]
        with pytest.raises(BrokenPipeError):
            writer.write(b"x")
    assert process.returncode == -signal.SIGTERM


def test_reading_spends_the_commands_budget(command, write):
    model = write("wide.json", json.dumps({"nodes": {f"e{i}": {"failure": 0.1} for i in range(1000)}}))
    status, _, errors = command("check", model, "--max-seconds", 1e-9)
    assert status == 3
    assert "while reading the model" in errors


def test_reading_data_spends_the_verbs_budget(write):
    table = write("rows.csv", "A,time\n" + "".join(f"failed,{i}\n" for i in range(1, 3000)))
    with pytest.raises(bayrel.LimitError, match="while reading the data"):
        bayrel.Model({"A": {"life": "exponential(rate=1)"}}).check(data=table, time=1, max_seconds=1e-9)


def test_a_budget_made_within_another_has_spent_as_much():
    whole = Budget(50)
    whole.end()
    with whole.counting():
        assert Budget(50).left < 0
        assert Budget(50).renewed().left < 0
    assert whole.renewed().left > 0


@pytest.mark.parametrize(
    "words",
    [
        "simulate plc.yaml -o absent.csv --rows",
        "fit plc.yaml --draws",
        "cutsets plc.yaml --best",
        "plan plc.yaml --tests",
        "learn task-records.csv --bootstrap",
        "batch analyze plc.yaml --workers",
    ],
)
def test_absurd_counts(command, words):
    status, _, errors = command(*words.split(), 10**30)
    assert status == 3
    assert f"{words.split()[-1]} can be at most" in errors


@pytest.mark.parametrize(("verb", "key"), [("fit", "draws"), ("diagnose", "best"), ("plan", "tests")])
def test_absurd_counts_in_python(verb, key):
    with pytest.raises(bayrel.LimitError, match=f"{key} can be at most"):
        getattr(bayrel.load(EXAMPLES / "plc.yaml"), verb)(**{key: 10**30})


def aliased(expression, count):
    nodes = [f'a0: {{failure: &e "{expression}"}}', *(f"a{i}: {{failure: *e}}" for i in range(1, count))]
    top = f"T: {{or: [{', '.join(f'a{i}' for i in range(count))}]}}"
    return "parameters: {p: 1e-4}\nnodes:\n" + "".join(f"  {line}\n" for line in [*nodes, top])


def test_aliases_of_a_long_expression_share_it(write):
    model = bayrel.load(write("m.yaml", aliased(f"min({', '.join(f'{i} * p' for i in range(1, 2000))})", 2000)))
    assert model.analyze().probability("T", "working") == pytest.approx(0.9999**2000, rel=1e-11)


def test_each_alias_of_a_prior_is_a_parameter_of_its_own(write):
    found = bayrel.load(write("m.yaml", aliased("1 * sqrt(beta(1, 1)) ** 2", 2))).analyze(seed=1)
    assert found.probability("T", "working") == pytest.approx(1 / 4, abs=0.01)  # one shared draw would give 1/3


@pytest.mark.parametrize(
    ("expression", "cause"),
    [(f"min({', '.join(['beta(1, 9)'] * 1000)})", "5,000,000 items"), ("p" * 200_000, "256 MB")],
    ids=["priors", "letters"],
)
def test_aliases_past_a_limit(write, expression, cause):
    with pytest.raises(bayrel.LimitError, match=cause):
        bayrel.load(write("m.yaml", aliased(expression, 2000)))


def test_a_chain_of_parameters_that_each_name_the_last_twice():
    parameters = {"p0": 0.25} | {f"p{i}": f"(p{i - 1} + p{i - 1}) / 2" for i in range(1, 1000)}
    assert bayrel.Model({"A": {"failure": "p999"}}, parameters=parameters).analyze().probability("A", "failed") == 0.25
