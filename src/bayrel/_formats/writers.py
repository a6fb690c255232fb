"""Save a model in the format that a file's extension names."""

import os
from pathlib import Path

from bayrel._errors import InputError, Place
from bayrel._files import replacing
from bayrel._formats.model_text import as_json, as_yaml
from bayrel._model.system import System


def write_model(system: System, path: Path) -> list[str]:
    """Returns warnings."""
    suffix = path.suffix.lower()
    if suffix not in (".yaml", ".yml", ".json"):
        raise InputError("name the file .yaml or .json", Place(str(path)))
    document = {**system.document, "data": [os.path.relpath(file, path.parent) for file in system.data]}
    with replacing(path) as file:
        file.write((as_json if suffix == ".json" else as_yaml)(document).encode())
    return []
