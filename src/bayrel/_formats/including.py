"""`include:` and `parts:` join the sections of other files to those of a model."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from bayrel import _limits
from bayrel._errors import InputError, LimitError, Place
from bayrel._formats.packed import inner_suffix
from bayrel._formats.recognition import FLAT_SUFFIXES, Format
from bayrel._model.document import Fields, Subject, is_list, place_of
from bayrel._model.forms import FILE_KEYS, WRITTEN_KEYS
from bayrel._model.specification import Written
from bayrel._model.time_units import hours_in

Reader = Callable[[Sequence[Path], list[str], Collection[str]], Any]

_OF_A_WHOLE = ("name", "top")  # they say nothing of a model that only builds on the file
_SETTINGS = (*_OF_A_WHOLE, "time", "downtime_cost")  # the including file's win


def join_files(document: Mapping[str, Any], place: Place | None, read: Reader, warnings: list[str]) -> Written:
    path = Path(place.file) if place else None
    folder, model = path.parent if path else Path(), Subject("the model", place)
    joining = _Joining(folder, read, warnings)
    settings = joining.add(document, Path(), model, [path] if path else [], False)
    files = {key: [str(folder / each) for each in _names(document, key, model)] for key in FILE_KEYS if key in document}
    joined = Fields(settings | joining.sections)
    if place:
        joined.place = place
    return Written(joined, {**document, **files}, len(_entries(document.get("data"))))


class _Joining:
    def __init__(self, folder: Path, read: Reader, warnings: list[str]) -> None:
        self._folder, self._read, self._warnings = folder, read, warnings
        self._seen: set[str] = set()
        self.sections: dict[str, Any] = {}

    def add(self, document: Any, within: Path, model: Subject, trail: list[Path], is_included: bool) -> dict[str, Any]:
        """Join the sections of a file, and give its settings. It is in the folder `within`, from the main file's."""
        fields = model.mapping(document, "its content")
        model.allow(fields, WRITTEN_KEYS)
        self._unit(fields.get("time_unit"), model)
        tables = [_moved(entry, within) for entry in _entries(fields.get("data"))]
        start = len(self.sections.setdefault("data", []))
        self.sections["data"] += tables
        for key, section in fields.items():
            if key not in (*_SETTINGS, *FILE_KEYS, "time_unit", "data") and section:
                self._section(key, model.mapping(section, f'"{key}"'), model)
        for name in _names(fields, "parts", model):
            self._parts(name, within, model)
        own = {key: fields[key] for key in _SETTINGS if fields.get(key) is not None}
        included = [self._include(names, within, model, trail) for names in _together(_names(fields, "include", model))]
        is_variant = len(included) == 1 and not fields.get("nodes") and not fields.get("parts")
        for key in (key for key in _SETTINGS if key not in own and (is_variant or key not in _OF_A_WHOLE)):
            offers = {str(each[key]): each[key] for each in included if key in each}
            if len(offers) > 1:
                raise model.error(f'includes files that differ in "{key}"; give it one of its own', fields["include"])
            own.update((key, each) for each in offers.values())
        if "time" in own and is_included:
            self.sections["data"][start : start + len(tables)] = [_dated(entry, own["time"]) for entry in tables]
        return own

    def _include(self, names: list[str], within: Path, model: Subject, trail: list[Path]) -> dict[str, Any]:
        paths = []
        for name in names:
            path = self._file(name, within, model)
            if again := [i for i, each in enumerate(trail) if os.path.realpath(each) == os.path.realpath(path)]:
                loop = " -> ".join(each.name for each in (*trail[again[0] :], path))
                raise InputError(f'"{name}" includes itself: {loop}', place_of(name, model))
            paths += [path] if self._is_new(path, name, model) else []
        if not paths:
            return {}
        if len(trail) > _limits.NESTING:
            raise LimitError(f"files include each other more than {_limits.NESTING} deep", place_of(names[0], model))
        subject = Subject("the included file", Place(str(paths[0])))
        document = self._read(paths, self._warnings, self.sections.get("nodes", ()))
        return self.add(document, (within / names[0]).parent, subject, [*trail, paths[0]], True)

    def _parts(self, name: str, within: Path, model: Subject) -> None:
        from bayrel._formats.parts_lists import read_parts

        if self._is_new(path := self._file(name, within, model), name, model):
            for key, section in read_parts(path, self.sections.get("time_unit"), self._warnings).items():
                self._section(key, section, model)

    def _file(self, name: str, within: Path, model: Subject) -> Path:
        """A device or a pipe could make reading wait for ever."""
        path = self._folder / within / name
        if not os.path.isfile(path):
            what = "is not a regular file" if os.path.exists(path) else "does not exist"
            raise model.error(f'names the file "{name}", but {path} {what}', name)
        return path

    def _is_new(self, path: Path, name: str, model: Subject) -> bool:
        """A file that is reached in two ways counts once."""
        if (real := os.path.realpath(path)) in self._seen:
            return False
        self._seen.add(real)
        if len(self._seen) > _limits.INCLUDED_FILES:
            raise LimitError(f"the model names more than {_limits.INCLUDED_FILES:,} files", place_of(name, model))
        return True

    def _unit(self, unit: Any, model: Subject) -> None:
        if unit is None:
            return
        first = self.sections.setdefault("time_unit", unit)
        if (hours_in(str(unit)) or str(unit).casefold()) != (hours_in(str(first)) or str(first).casefold()):
            cause = (
                f'has the time_unit "{unit}", but {place_of(first) or "the model"} has "{first}". Bare numbers are '
                'not converted, so leave one out and write that file\'s values with units, as in "0.03 /year"'
            )
            raise model.error(cause, unit)

    def _section(self, key: str, entries: Mapping[Any, Any], model: Subject) -> None:
        section = self.sections.setdefault(key, {})
        for name, entry in entries.items():
            if name in section:
                first = place_of(next(each for each in section if each == name))
                cause = f'"{name}" is defined twice under "{key}"' + (f" (first at {first})" if first else "")
                raise InputError(cause, place_of(name, entry, model))
            section[name] = entry


def _entries(written: Any) -> list[Any]:
    return [] if written is None else list(written) if is_list(written) else [written]


def _names(fields: Mapping[str, Any], key: str, model: Subject) -> list[str]:
    names = _entries(fields.get(key))
    return [each if isinstance(each, str) and each else model.name(each, f'a file under "{key}"') for each in names]


def _together(names: list[str]) -> list[list[str]]:
    """Open-PSA files name each other's events, so they are read as one model. So are flat files."""
    kinds = (Format.OPEN_PSA.value, FLAT_SUFFIXES)
    splits = [[name for name in names if inner_suffix(Path(name)) in suffixes] for suffixes in kinds]
    return [[name] for name in names if not any(name in each for each in splits)] + [*filter(None, splits)]


def _moved(entry: Any, within: Path) -> Any:
    if isinstance(entry, Mapping):
        return {key: _moved(value, within) if key == "file" else value for key, value in entry.items()}
    return str(within / entry) if isinstance(entry, str) and within != Path() else entry


def _dated(entry: Any, time: Any) -> Any:
    """Rows that give no time take that of the file which names their table."""
    return {"time": time, **entry} if isinstance(entry, Mapping) else {"file": entry, "time": time}
