"""The one way from a user's file to its bytes or its text."""

import codecs
import re
import unicodedata
from pathlib import Path

from bayrel import _limits
from bayrel._errors import InputError, LimitError, Place
from bayrel._files import note_read
from bayrel._formats.packed import unpacked

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_big = (size := path.stat().st_size) > _limits.FILE_BYTES
            content = b"" if too_big else file.read(size + 1)
            if len(content) > size:  # a pipe tells no size
                content += file.read(_limits.FILE_BYTES - size)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {cause}", Place(str(path))) from None
    if too_big or len(content) > _limits.FILE_BYTES:
        raise LimitError(f"the file is larger than {_limits.FILE_BYTES // 2**20} MB", Place(str(path)))
    note_read(path, content)
    return unpacked(content, path)


def read_text(path: Path, warnings: list[str]) -> str:
    return decoded(read_bytes(path), path, warnings)


def decoded(content: bytes, path: Path, warnings: list[str]) -> str:
    """The text with composed accents and plain line ends. A guessed code page adds a warning."""
    try:
        text = content.decode(_marked_encoding(content))
    except UnicodeDecodeError as error:
        place = Place(str(path), content.count(b"\n", 0, error.start) + 1)
        text, encoding = _legacy_text(content, place)
        sample = "".join(re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[: error.start + 100])[:1])
        warnings.append(f'{place}: the file is not UTF-8 and was read as {encoding}; check names such as "{sample}"')
    if "\0" in text:
        raise InputError("this is not a text file", Place(str(path)))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:  # copied from a page, with its fence
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").removesuffix("\x1a"))


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) // 4:  # UTF-16 without its mark
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def _legacy_text(content: bytes, place: Place) -> tuple[str, str]:
    # Detectors go wrong on a few Western accents, which are by far the commonest case.
    unusual = bytes(byte > 127 for byte in content[: 2**20])
    if b"\1\1\1" not in unusual:
        try:
            return content.decode("cp1252"), "cp1252"
        except UnicodeDecodeError:
            pass
    import charset_normalizer

    match = charset_normalizer.from_bytes(content).best()
    if match is None:
        raise InputError("cannot tell the file's encoding; save it as UTF-8", place)
    return str(match), match.encoding
