"""The features that a model uses. They come from the tables of keys and of families, so a new key is one at once."""

from collections.abc import Iterator, Mapping
from typing import Any

from bayrel._model.distributions import FAMILIES, FIXED, VECTOR_FAMILIES, Distribution
from bayrel._model.document import Subject, is_list
from bayrel._model.drafts import draft_nodes
from bayrel._model.forms import MODEL_KEYS, NODE_KEYS, TIES
from bayrel._model.nodes import Chances, lives_of
from bayrel._model.states import BINARY, States
from bayrel._semantics.kinds import kind_of
from bayrel._semantics.system import System, parameters_in

Use = tuple[str, str]  # a feature, and the node or the entry that uses it


def within(section: str, *keys: str) -> tuple[str, ...]:
    """The features that are keys of a section's entries, or families of a `life`, a `repair` or a `prior`."""
    return tuple(f"{section}.{key}" for key in keys)


_LIFE_FAMILIES = [name for name, family in FAMILIES.items() if family.life]
LIVES, REPAIRS = within("life", *_LIFE_FAMILIES), within("repair", *_LIFE_FAMILIES, FIXED)
PRIORS = within("prior", *FAMILIES, *VECTOR_FAMILIES)
FEATURES = (
    *MODEL_KEYS,
    *NODE_KEYS,
    "levels",
    "t",
    *LIVES,
    *REPAIRS,
    *PRIORS,
    *(feature for section, keys in TIES.items() for feature in within(section, *keys)),
)

# These count where they bear on an answer, whether or not their keys are written.
_BY_MEANING = ("states", "ordered", "failed_states", "top", "time", "time_unit", "data")


def features_of(system: System, time: float | None, has_data: bool) -> dict[str, list[str]]:
    """Each feature in use, with its users."""
    users: dict[str, dict[str, None]] = {}
    written = (use for use in _keys(system) if use[0] not in _BY_MEANING)
    for feature, user in (*written, *_of_nodes(system), *_priors(system), *_of_model(system, time, has_data)):
        users.setdefault(feature, {})[user] = None
    return {feature: list(names) for feature, names in users.items()}


def _set_keys(entry: object) -> list[str]:
    if not isinstance(entry, Mapping):
        return []
    return [str(key) for key, value in entry.items() if value is not None and value is not False]


def _keys(system: System) -> Iterator[Use]:
    document = system.document
    for name, draft in draft_nodes(document["nodes"], Subject("the model", system.place)).items():
        yield from ((key, name) for key in (draft.form, *_set_keys(draft.fields)))
    for key in _set_keys(document):
        if key not in TIES:
            yield key, "the model"
            continue
        for name, written in (document[key] or {}).items():
            yield key, str(name)
            entries: Any = written if is_list(written) else [written]
            yield from ((feature, str(name)) for entry in entries for feature in within(key, *_set_keys(entry)))


def names_tell_failure(states: States) -> bool:
    """Whether it fails just in a state named "failed", beside one named "working"."""
    names = [name.casefold() for name in states.names]
    return sorted(names) == sorted(BINARY.names) and states.failed == (names.index("failed"),)


def _of_nodes(system: System) -> Iterator[Use]:
    for name, node in system.nodes.items():
        kind, states = kind_of(node), node.states
        if node.hidden:
            continue
        if name in system.ageing:
            for law in (*kind.laws(node.rule), *kind.hidden_causes(node.rule)):
                yield from ((f"life.{life.distribution.family}", name) for life in lives_of(law))
                if isinstance(law, Chances) and system.is_timed_law(law):
                    yield "t", name
        if (component := system.components.get(name)) and component.maintenance and component.maintenance.repair:
            yield f"repair.{component.maintenance.repair.family}", name
        if node.nested or names_tell_failure(states):
            continue
        yield "states", name
        if states.levels:
            yield "levels", name
        if states.failed:
            yield "failed_states" if states.declared else "ordered", name


def _priors(system: System) -> Iterator[Use]:
    """The nodes whose values rest on each family of prior."""
    families: dict[str, set[str]] = {}

    def beneath(part: object) -> set[str]:
        return {family for name in parameters_in(part) for family in families.get(name, ())}

    for parameter in system.parameters.values():
        own = {parameter.definition.family} if isinstance(parameter.definition, Distribution) else set()
        if found := own | beneath(parameter.definition):
            families.update(dict.fromkeys([parameter.name, *parameter.entries], found))
    for name, node in system.nodes.items() if families else ():
        yield from ((feature, name) for feature in within("prior", *sorted(beneath(node.rule))))


def _of_model(system: System, time: float | None, has_data: bool) -> Iterator[Use]:
    if system.ageing and time is not None:
        yield "time", f"{time:.15g}"
    if system.ageing and system.time_unit:
        yield "time_unit", system.time_unit
    if has_data:
        yield "data", "the tables"
    yield from (("top", name) for name in system.tops)
