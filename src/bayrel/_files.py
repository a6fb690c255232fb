"""Write files so that a failure never leaves one lost or half written."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from bayrel._errors import InputError, Place

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file beside `path` that takes its place once it is whole."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror or error}", Place(os.fspath(path))) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_writable(path: PathLike) -> None:
    """Fail before long work, where that can be foreseen."""
    folder = Path(path).parent
    if not folder.is_dir() or Path(path).is_dir():
        cause = "it is a folder" if folder.is_dir() else f"there is no folder {folder}"
        raise InputError(f"cannot write the file: {cause}", Place(os.fspath(path)))
