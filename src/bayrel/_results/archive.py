"""A saved result: a zip of one JSON document and NumPy arrays. Nothing in it is ever executed."""

import json
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from bayrel._arrays import Floats
from bayrel._errors import InputError, LimitError, Place
from bayrel._files import PathLike, replacing

FORMAT, VERSION = "bayrel posterior", 1
_LARGEST = 4 * 2**30

Opened = TypeVar("Opened")


def write_archive(path: PathLike, content: Mapping[str, Any], arrays: Mapping[str, Floats]) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        document = json.dumps({"format": FORMAT, "version": VERSION, **content}, allow_nan=False)
        archive.writestr("posterior.json", document, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_archive(path: PathLike, rebuild: Callable[[dict[str, Any], dict[str, Floats]], Opened]) -> Opened:
    place = Place(os.fspath(path))
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST:
                raise LimitError(f"the saved posterior unpacks to more than {_LARGEST // 2**30} GB", place)
            content = json.loads(archive.read("posterior.json"))
            if content["format"] != FORMAT:
                raise ValueError
            if content["version"] > VERSION:
                raise InputError(
                    f"a later bayrel saved this posterior (format {content['version']}); upgrade to open it", place
                )
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            return rebuild(content, {name.removesuffix(".npy"): np.load(archive.open(name)) for name in names})
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror or error}", place) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, AttributeError):
        raise InputError("this is not a posterior that bayrel saved, or it is damaged", place) from None
