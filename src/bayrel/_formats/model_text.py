"""Write a model document as YAML that a person can read and edit, or as JSON."""

import json
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from typing import Any

from bayrel._model.document import Numeral, is_list
from bayrel._model.expressions import NUMERAL

_WIDTH = 110
_PLAIN = re.compile(r"[^\W\d][\w.\-/=]*( [\w.\-/=]+)*")
_OTHER_MEANINGS = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")  # to some YAML readers


def _tidy(document: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if value is not None and value != [] and value != {}}


def as_yaml(document: Mapping[str, Any]) -> str:
    lines = list[str]()
    for key, value in _tidy(document).items():
        lines += _entry(key, value, "", isinstance(value, Mapping))
    return "\n".join(lines) + "\n"


def _entry(key: object, value: Any, indent: str, spread: bool = False) -> Iterator[str]:
    is_table = "table" in value if isinstance(value, Mapping) else key == "table" and is_list(value)
    start, line = f"{indent}{_flow(key)}:", "" if is_table or spread else _flow(value)
    if len(start) > 1000:  # YAML's limit on a plain key
        yield f"{indent}? {_flow(key)}"
        start = f"{indent}:"
    if isinstance(value, Mapping) and value and (spread or is_table or len(start + line) > _WIDTH):
        yield start
        for inner, each in value.items():
            yield from _entry(inner, each, indent + "  ")
    elif is_list(value) and (is_table or (len(start + line) > _WIDTH and not isinstance(value[0], str))):
        yield start
        yield from (f"{indent}  - {_flow(each)}" for each in value)
    else:
        yield f"{start} {line}"


def _flow(value: Any) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):  # most of a large model
        return repr(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(each)}" for key, each in value.items()) + "}"
    if is_list(value):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, Numeral) or (
        isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _OTHER_MEANINGS
    ):
        return str(value)
    if isinstance(value, str):
        escaped = json.dumps(value, ensure_ascii=False)
        return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped)
    return json.dumps(_plain(value))


def as_json(document: Mapping[str, Any]) -> str:
    return json.dumps(_plain(_tidy(document)), indent=1, ensure_ascii=False) + "\n"


def _plain(value: Any, is_state: bool = False) -> Any:
    """A numeral stays text where a double would lose its digits, or change how it is spelt as a name."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each, key == "states") for key, each in value.items()}
    if is_list(value):
        return [_plain(each, is_state) for each in value]
    if isinstance(value, Numeral) and NUMERAL.fullmatch(value):
        number = int(value) if value.isdigit() and len(value) < 16 else float(value)
        return number if is_state or repr(number) == value else str(value)
    if isinstance(value, bool | str) or value is None:
        return value
    return int(value) if isinstance(value, numbers.Integral) else float(value)
