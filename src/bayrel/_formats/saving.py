"""Save a model in the format that a file's extension names."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayrel._errors import InputError, Place, listed
from bayrel._files import PathLike, check_writable, replacing
from bayrel._formats.identifiers import Identifiers
from bayrel._formats.model_text import as_json, as_yaml
from bayrel._inference.study import Study
from bayrel._model.states import BINARY

_KEYWORDS = "network variable probability property type discrete default table net node potential states data label"


def write_model(study: Study, path: Path, time: float | None, more_data: Sequence[Any]) -> None:
    suffix, system = path.suffix.lower(), study.system
    check_writable(path)
    if suffix in (".yaml", ".yml", ".json"):
        files = [*system.data, *(each for each in more_data if isinstance(each, str | os.PathLike))]
        if len(files) < len(system.data) + len(more_data):
            study.run.warn("a model file names only tables that are files, so the data frame was left out")
        document = {**system.document, "data": list(dict.fromkeys(_relative(file, path.parent) for file in files))}
        content: str | bytes = (as_json if suffix == ".json" else as_yaml)(
            document | ({"time": time} if time != system.time else {})
        )
    elif suffix in (".xml", ".opsa"):
        from bayrel._formats.openpsa.writing import as_openpsa

        content = as_openpsa(study, time)
        if study.belief.observations.counts or any(each.per_unit for each in system.parameters.values()):
            study.run.warn(
                "the format holds no data and no per-unit parameters: its deviates are the priors, one draw for all"
            )
    elif suffix in (".bif", ".net", ".xdsl"):
        content = _as_network(study, suffix, time)
    elif suffix == ".dft":
        from bayrel._formats.galileo.writing import as_galileo

        content = as_galileo(study)
        if study.belief.observations.counts:
            study.run.warn("the format holds no data")
    else:
        raise InputError("name the file .yaml, .json, .xml, .dft, .bif, .xdsl or .net", Place(str(path)))
    used = {parent for node in system.nodes.values() for parent in node.parents}
    if suffix not in (".yaml", ".yml", ".json", ".dft") and not system.sequences and used.intersection(system.tops):
        study.run.warn(
            f"the format names no top, and other nodes use {listed(used.intersection(system.tops))}; give --top"
        )
    if suffix == ".dft" and time is not None:
        study.run.warn(f"the format holds no mission time; give --time {time:g}")
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def _relative(file: PathLike, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return os.path.abspath(file)


def _as_network(study: Study, suffix: str, time: float | None) -> str | bytes:
    from bayrel._formats.frozen import Frozen
    from bayrel._formats.networks import bif, net, xdsl

    system, variables, changed = study.system, [], []
    names = Identifiers(r"[A-Za-z_][A-Za-z0-9_]*", system.named, _KEYWORDS.split())
    for each in Frozen(study, (), time).variables.values():
        states = Identifiers(
            r"[A-Za-z_][A-Za-z0-9_]*|[0-9]+", each.states, _KEYWORDS.split() if suffix == ".bif" else ()
        )
        changed += states.changed
        label = each.label or (each.name if each.name in system.nodes else None)
        variables.append(
            each._replace(
                name=names.of(each.name),
                states=[*map(states.of, each.states)],
                parents=[*map(names.of, each.parents)],
                label=label,
            )
        )
    for warning in names.warnings("names"):
        study.run.warn(warning)
    if changed:
        study.run.warn(
            f"the format does not allow some states, which were written so: {listed(dict.fromkeys(changed))}"
        )
    if (
        any(node.states != BINARY and node.states.ordered for node in system.nodes.values() if not node.nested)
        or system.sequences
    ):
        study.run.warn("the format holds no order of states, no performance levels and no sequences")
    title = names.fresh(system.name or "unknown")
    if suffix != ".xdsl":
        return (bif.as_bif if suffix == ".bif" else net.as_net)(title, variables)
    written = [one for each in variables for one in xdsl.in_either_order(each, names.fresh)]
    if len(written) > len(variables):
        study.run.warn(
            "GeNIe and pyAgrum read XDSL tables in opposite orders, so helper nodes were added that make them agree. "
            "A .net file, which both open, needs none"
        )
    return xdsl.as_xdsl(title, written)
