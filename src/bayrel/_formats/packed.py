"""Files packed with gzip, which are told by their first bytes."""

import io
from pathlib import Path

from bayrel import _limits
from bayrel._errors import InputError, LimitError, Place


def inner_suffix(path: Path) -> str:
    """The extension in small letters; of model.bif.gz, that is .bif."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name).suffix.lower()


def unpacked(content: bytes, path: Path) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    import gzip
    import zlib

    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip file is damaged or cut short: {error}", Place(str(path))) from None
    if len(content) > _limits.FILE_BYTES:
        raise LimitError(f"the file unpacks to more than {_limits.FILE_BYTES // 2**20} MB", Place(str(path)))
    return content
