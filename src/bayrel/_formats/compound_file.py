"""The streams of a Compound File (MS-CFB), which is what an .xls file is."""

import struct
from collections.abc import Collection, Sequence

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_SMALL_SECTOR, _SMALL_STREAM, _ENTRY = 64, 4096, 128


def read_streams(content: bytes, names: Collection[str]) -> list[bytes]:
    """Those of these names. A chain of sectors ends where it leaves the file or meets itself."""
    (shift,) = struct.unpack_from("<H", content, 30)
    if shift not in (9, 12):
        raise ValueError("its sectors have no valid size")
    size = 1 << shift
    sectors = _cut(content, size)[1:]
    first_entry, first_small, first_index = struct.unpack_from("<I8xI4xI", content, 48)

    # The header lists the first sectors of the allocation table, and a chain of its own lists the rest.
    table_sectors, seen = list(struct.unpack_from("<109I", content, 76)), set()
    while first_index < len(sectors) and first_index not in seen:
        seen.add(first_index)
        *more, first_index = _numbers(sectors[first_index])
        table_sectors += more
    table = _numbers(b"".join(sectors[i] for i in dict.fromkeys(table_sectors) if i < len(sectors)))

    entries = _cut(_chain(sectors, table, first_entry), _ENTRY)
    streams: dict[str, bytes] = {}
    for entry in entries:
        name = bytes(entry[:64]).decode("utf-16-le", "replace").partition("\0")[0]
        if name not in names or name in streams:
            continue
        start, length = struct.unpack_from("<II", entry, 116)
        if length >= _SMALL_STREAM:
            streams[name] = _chain(sectors, table, start)[:length]
        else:  # small streams are packed into the root's
            (root,) = struct.unpack_from("<I", entries[0], 116)
            small = _cut(_chain(sectors, table, root), _SMALL_SECTOR)
            streams[name] = _chain(small, _numbers(_chain(sectors, table, first_small)), start)[:length]
    return list(streams.values())


def _cut(content: bytes, size: int) -> list[memoryview]:
    view = memoryview(content)
    return [view[at : at + size] for at in range(0, len(content), size)]


def _numbers(content: bytes | memoryview) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(content) // 4}I", content)


def _chain(sectors: Sequence[memoryview], table: Sequence[int], at: int) -> bytes:
    parts: dict[int, memoryview] = {}
    while at < min(len(sectors), len(table)) and at not in parts:
        parts[at] = sectors[at]
        at = table[at]
    return b"".join(parts.values())
