"""Run bayrel from a checkout, after setting up .venv if need be.

python run.py test [pytest's arguments]
python run.py lint
python run.py agree [--minutes N]
python run.py COMMAND [bayrel's arguments]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extras: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = HOME / f"installed{extras}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv ...", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(HOME, with_pip=True)
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", f"{ROOT}{extras}"]
    if subprocess.call(install, stdout=sys.stderr):
        sys.exit("The installation failed.")
    stamp.write_text(wanted)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("bayrel needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        set_up("[test]")
        return subprocess.call([PYTHON, "-m", "pytest", "-q", "-n", "auto", *words[1:]], cwd=ROOT)
    if words[:1] == ["agree"]:
        set_up("[test]")
        return subprocess.call([PYTHON, "-m", "agreement", *words[1:]], cwd=ROOT / "tests")
    if words == ["lint"]:
        set_up("[lint]")
        steps = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"])
        return max(subprocess.call([PYTHON, "-m", *step], cwd=ROOT) for step in steps)
    set_up("")
    return subprocess.call([PYTHON, "-m", "bayrel", *words])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
