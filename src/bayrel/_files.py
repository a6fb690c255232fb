"""Write files so that none is ever lost or half written, and keep track of those that were read."""

import contextlib
import hashlib
import os
import stat
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from bayrel._errors import InputError, Place

PathLike = str | os.PathLike[str]
_digests: ContextVar[dict[str, str] | None] = ContextVar("digests", default=None)
_temporaries: set[Path] = set()


@contextlib.contextmanager
def files_read() -> Iterator[dict[str, str]]:
    """Gathers the SHA-256 of each file, from the very bytes that were read."""
    digests: dict[str, str] = {}
    token = _digests.set(digests)
    try:
        yield digests
    finally:
        _digests.reset(token)
        if (outer := _digests.get()) is not None:
            outer.update(digests)


def note_read(path: Path, content: bytes) -> None:
    if (digests := _digests.get()) is not None:
        digests[str(path)] = hashlib.sha256(content).hexdigest()


def is_among(path: PathLike, others: Iterable[PathLike]) -> bool:
    """Also by another spelling, as where the file system ignores letter case."""
    return os.path.exists(path) and any(os.path.exists(each) and os.path.samefile(path, each) for each in others)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file beside `path` that takes its place once it is whole."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    _temporaries.add(draft)
    try:
        if is_among(target, _digests.get() or ()):
            raise OSError(0, "it is one of the inputs; give the output another name")
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror or error}", Place(os.fspath(path))) from None
    finally:
        _remove(draft)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """For the temporary files of a library, which would leave them if it were interrupted."""
    import tempfile

    folder = Path(tempfile.gettempdir(), f"bayrel-{os.urandom(8).hex()}")
    _temporaries.add(folder)
    try:
        folder.mkdir(0o700)
        yield folder
    finally:
        _remove(folder)


def remove_temporaries() -> None:
    """For a process that must end without unwinding."""
    for path in list(_temporaries):
        _remove(path)


def _remove(temporary: Path) -> None:
    with contextlib.suppress(OSError):
        if temporary.is_dir():
            import shutil

            shutil.rmtree(temporary)
        else:
            temporary.unlink()
    _temporaries.discard(temporary)


def check_writable(path: PathLike) -> None:
    """Fail before long work, where that can be foreseen."""
    folder = Path(path).parent
    if not folder.is_dir() or Path(path).is_dir():
        cause = "it is a folder" if folder.is_dir() else f"there is no folder {folder}"
        raise InputError(f"cannot write the file: {cause}", Place(os.fspath(path)))
