import os
import shutil
from pathlib import Path

import pytest

import bayrel
from bayrel._cli.main import main
from bayrel._compiler.solver import Solver
from bayrel._compiler.workspace import Workspace

EXAMPLES = Path(bayrel.__file__).parent / "examples"
DATA = Path(os.environ.get("BAYREL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def solved_by(method, model):
    """The same model, with every module solved by one method."""
    model._forms.workspace = Workspace(model._system, Solver(method))
    return model


def public_data(*parts):
    path = DATA.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"the public models are not part of this repository, and {path} is absent")
    return path


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium")
    if not path:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def command(capsys, monkeypatch):
    """Run a command among the examples. Gives its exit status, output and errors."""
    monkeypatch.chdir(EXAMPLES)

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run
