"""Compile the kernels in src/bayrel/_native. Only what has changed is built again.

python build_kernels.py [--checked]

The kernels go into folders beside their sources: `baseline` for any processor, `avx2` for those that ask for a
vectorised build, and with --checked `checked`, which has bounds checks and the address sanitizer.
"""

from __future__ import annotations  # so that an old Python gets as far as being told so

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent
SOURCES = ROOT / "src" / "bayrel" / "_native"
PACKAGE, SHARED = "bayrel._native", "_runtime"  # what all kernels need of Cython is compiled once
SUFFIX = str(sysconfig.get_config_var("EXT_SUFFIX"))
HEADERS = Path(sysconfig.get_paths()["include"])
_VECTORISED = "# bayrel: vectorised"
_DIRECTIVES = "language_level=3,cdivision=True,cpow=True,infer_types=True,binding=False,auto_pickle=False"


class BuildError(Exception):
    pass


def installed_compiler() -> list[str] | None:
    if named := shlex.split(os.environ.get("CC", ""), posix=os.name != "nt"):
        return named
    return next(
        ([name] for name in (["cl"] if os.name == "nt" else ["cc", "gcc", "clang"]) if shutil.which(name)), None
    )


def variants(checked: bool) -> dict[str, list[str]]:
    """The kernels of each folder."""
    sources = {path.stem: path.read_text(encoding="utf-8") for path in SOURCES.glob("[!_]*.py")}
    names = [SHARED, *sorted(sources, key=lambda name: -len(sources[name]))]
    if checked:
        return {"checked": names}
    is_x86 = platform.machine().lower() in ("x86_64", "amd64") and "arm64" not in os.environ.get("ARCHFLAGS", "")
    return {"baseline": names, "avx2": [name for name in sources if is_x86 and _VECTORISED in sources[name]]}


def _compile_command(variant: str, source: str, output: str) -> list[str]:
    compiler = installed_compiler() or [sys.executable, "-m", "ziglang", "cc"]
    libraries = Path(sys.base_prefix, "libs")
    if Path(compiler[0]).stem.lower() == "cl":
        flags = ["/nologo", "/O2", "/MD", "/LD", "/fp:precise", *(["/arch:AVX2"] if variant == "avx2" else [])]
        return [
            *compiler,
            *flags,
            f"/I{HEADERS}",
            f"/I{SOURCES}",
            source,
            f"/Fe{output}",
            "/link",
            f"/LIBPATH:{libraries}",
        ]
    # No fused multiply-add: it would break the double-double sums, and make processors differ in their last digits.
    flags = ["-shared", "-w", "-fno-strict-aliasing", "-fwrapv", "-ffp-contract=off", "-fno-math-errno", "-DNDEBUG"]
    flags += ["-O1", "-g", "-fsanitize=address"] if variant == "checked" else ["-O3", "-g0", "-fno-trapping-math"]
    if "ziglang" in compiler:  # it would build for the processor at hand
        flags += ["-mcpu=x86_64_v3" if variant == "avx2" else "-mcpu=baseline"]
    elif variant == "avx2":
        flags += ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
    if os.name == "nt":
        links = [f"-L{libraries}", f"-lpython{sys.version_info.major}{sys.version_info.minor}"]
    elif sys.platform == "darwin":
        links = ["-undefined", "dynamic_lookup", *shlex.split(os.environ.get("ARCHFLAGS", ""))]
    else:
        links = ["-fPIC", "-fvisibility=hidden", "-lm"]
    return [*compiler, *flags, f"-I{HEADERS}", f"-I{SOURCES}", source, "-o", output, *links]


def _translate_command(name: str, variant: str, output: str) -> list[str]:
    if name == SHARED:
        return [sys.executable, "-m", "cython", f"--generate-shared={output}"]
    checks = ",".join(f"{each}={variant == 'checked'}" for each in ("boundscheck", "initializedcheck"))
    options = [
        "-X",
        f"{_DIRECTIVES},wraparound=False,{checks}",
        "--shared",
        f"{PACKAGE}.{SHARED}",
        "-I",
        str(ROOT / "src"),
    ]
    return [sys.executable, "-m", "cython", *options, str(SOURCES / f"{name}.py"), "-o", output]


def _fingerprint(name: str, variant: str) -> str:
    """Of all that the built file rests on, wherever the checkout is."""
    files = [] if name == SHARED else [SOURCES / f"{name}.py"]
    for path in files:  # grows
        words = re.findall(rf'{PACKAGE}\.(\w+)|"(\w+\.h)"', path.read_text(encoding="utf-8"))
        named = [path.with_suffix(".pxd"), *(SOURCES / (header or f"{module}.pxd") for module, header in words)]
        files += [each for each in dict.fromkeys(named) if each.exists() and each not in files]
    commands = [*_translate_command(name, variant, "")[1:], *_compile_command(variant, "", "")]
    facts = " ".join([*commands, SUFFIX, metadata.version("cython")]).replace(str(ROOT), "").replace(sys.executable, "")
    return hashlib.sha256(b"\0".join([facts.encode(), *(path.read_bytes() for path in files)])).hexdigest()[:20]


def _built(name: str, variant: str, cache: Path) -> Path:
    path = cache / f"{name}-{variant}-{_fingerprint(name, variant)}"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            source, output = (str(Path(folder, name + suffix)) for suffix in (".c", SUFFIX))
            for command in (_translate_command(name, variant, source), _compile_command(variant, source, output)):
                done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
                if done.returncode:
                    raise BuildError(f"The kernel {name} did not compile:\n{done.stdout}{done.stderr}")
            os.replace(output, path)
    return path


def check_headers() -> None:
    if not (HEADERS / "Python.h").exists():
        version = f"{sys.version_info.major}.{sys.version_info.minor}"
        raise BuildError(f"Python's headers are missing: install python{version}-dev or python3-devel.")


def build(checked: bool = False) -> dict[str, Path]:
    """Each compiled kernel's file, by its path under the sources."""
    check_headers()
    cache = Path(os.environ.get("BAYREL_BUILD_CACHE") or ROOT / "build")
    cache.mkdir(parents=True, exist_ok=True)
    jobs = [(name, variant) for variant, names in variants(checked).items() for name in names]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        paths = pool.map(lambda job: _built(*job, cache), jobs)
        return {f"{variant}/{name}{SUFFIX}": path for (name, variant), path in zip(jobs, paths, strict=True)}


def build_in_place(checked: bool = False) -> None:
    built = build(checked)
    for variant in variants(checked):
        (SOURCES / variant).mkdir(exist_ok=True)
        for path in (SOURCES / variant).glob(f"*{SUFFIX}"):
            if f"{variant}/{path.name}" not in built:
                path.unlink()
    for name, path in built.items():
        target = SOURCES / name
        if not target.exists() or target.read_bytes() != path.read_bytes():
            os.replace(shutil.copy(path, target.with_suffix(".new")), target)  # a running process keeps the old one


if __name__ == "__main__":
    try:
        build_in_place("--checked" in sys.argv)
    except BuildError as error:
        sys.exit(str(error))
