"""What the package hands out: its examples, and the schema of the model file."""

import json
import os
from importlib import resources
from pathlib import Path

from bayrel._errors import InputError, Place, listed
from bayrel._files import PathLike, replacing
from bayrel._formats.schema import model_schema
from bayrel._results.written import Copied, Written


def copy_examples(folder: PathLike) -> Copied:
    """Copy out the example models and tables. A file that is there already stays as it is.

    Args:
        folder: Where to put them; it is made if need be.
    """
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        shipped = {each.name: each.read_bytes() for each in (resources.files("bayrel") / "examples").iterdir()}
        there = {name: path.read_bytes() for name in shipped if (path := Path(folder, name)).exists()}
    except OSError as error:
        raise InputError(f"cannot use the folder: {error.strerror or error}", Place(os.fspath(folder))) from None
    for name in shipped.keys() - there:
        with replacing(Path(folder, name)) as file:
            file.write(shipped[name])
    changed = sorted(name for name in there if there[name] != shipped[name])
    warnings = (f"{listed(changed)} differed from the shipped examples, and stayed as they were",) if changed else ()
    return Copied(method="exact", warnings=warnings, folder=os.fspath(folder), files=tuple(sorted(shipped)))


def save_schema(path: PathLike) -> Written:
    """Write the JSON Schema of the model file.

    Args:
        path: The file.
    """
    with replacing(path) as file:
        file.write(json.dumps(model_schema(), indent=1).encode() + b"\n")
    return Written(method="exact", warnings=(), file=os.fspath(path))
