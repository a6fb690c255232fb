"""Run bayrel from a checkout, after setting up .venv if need be.

python run.py test [pytest's arguments]
python run.py lint
python run.py docs [FOLDER]
python run.py agree [--minutes N]
python run.py sanitize [pytest's arguments]
python run.py COMMAND [bayrel's arguments]
"""

import compileall
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

import build_kernels

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PYTEST = [PYTHON, "-m", "pytest", "-q", "-n", "auto"]
KERNELS = build_kernels.SOURCES


def set_up(extras: str) -> None:
    """The install builds the kernels, in an environment that pip makes for that, so a changed kernel installs anew."""
    sources = [ROOT / "pyproject.toml", ROOT / "build_kernels.py", *sorted(KERNELS.glob("*.*"))]
    wanted = hashlib.sha256(b"\0".join([bytes(ROOT), *(path.read_bytes() for path in sources)])).hexdigest()
    stamp = HOME / "installed"
    built, *present = stamp.read_text().split() if stamp.exists() else [""]
    present = present if built == wanted and (KERNELS / "baseline").exists() else []
    if f"bayrel{extras}" in present:
        return
    print("Installing into .venv ...", file=sys.stderr)
    try:
        build_kernels.check_headers()
    except build_kernels.BuildError as error:
        sys.exit(str(error))
    if not PYTHON.exists():
        venv.create(HOME, with_pip=True)
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", f"{ROOT}{extras}"]
    if subprocess.call(install, stdout=sys.stderr):
        sys.exit("The installation failed.")
    compileall.compile_dir(ROOT / "src", quiet=2)  # as pip does for a wheel
    stamp.write_text(" ".join([wanted, *present, "bayrel", f"bayrel{extras}"]))


def sanitize(words: list[str]) -> int:
    """The tests, on kernels built with bounds checks and gcc's address sanitizer."""
    if subprocess.call([PYTHON, "build_kernels.py", "--checked"], cwd=ROOT):
        return 1
    libraries = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")  # the second, so that libraries in C++ can still throw
    ]
    settings = {"BAYREL_KERNELS": "checked", "ASAN_OPTIONS": "detect_leaks=0", "LD_PRELOAD": " ".join(libraries)}
    return subprocess.call([*PYTEST, *words], cwd=ROOT, env=os.environ | settings)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("bayrel needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        set_up("[test]")
        return subprocess.call([*PYTEST, *words[1:]], cwd=ROOT)
    if words[:1] == ["sanitize"]:
        set_up("[test]")
        return sanitize(words[1:])
    if words[:1] == ["agree"]:
        set_up("[test]")
        return subprocess.call([PYTHON, "-m", "agreement", *words[1:]], cwd=ROOT / "tests")
    if words[:1] == ["docs"]:
        set_up("[docs]")
        return subprocess.call([PYTHON, ROOT / "docs/build_site.py", *words[1:]])
    if words == ["lint"]:
        set_up("[lint]")
        steps = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"])
        return max(subprocess.call([PYTHON, "-m", *step], cwd=ROOT) for step in steps)
    set_up("[serve]" if words[:1] == ["serve"] else "")
    return subprocess.call([PYTHON, "-m", "bayrel", *words])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
