"""Edit a document as a user would edit the file. A path is its keys, and may end at an argument of a law."""

import copy
import re

from agreement.reference.values import is_law, join_law, split_law, value

_SCALARS = ("failure", "reliability", "coverage", "leak", "switch", "dormancy", "beta", "probability")
_SCALARS += ("diagnostic_coverage", "test_coverage", "beta_detected", "repair", "rate", "limit")
_OF_SCALARS = ("noisy_or", "factors", "mgl", "stress")
_SUMMING = ("probabilities", "alpha", "phi")
_SECTIONS = ("nodes", "common_causes", "dependencies")


def get(document, path):
    for key in path:
        document = split_law(document)[1][key] if isinstance(document, str) else document[key]
    return document


def put(document, path, new):
    holder = get(document, path[:-1])
    if isinstance(holder, str):
        family, arguments = split_law(holder)
        put(document, path[:-1], join_law(family, arguments | {path[-1]: new}))
    else:
        holder[path[-1]] = new


def leaves(written, path=()):
    if isinstance(written, dict | list):
        for key, entry in written.items() if isinstance(written, dict) else enumerate(written):
            yield from leaves(entry, (*path, key))
    else:
        yield path, written


def laws(document):
    """The path and text of each life, mode and repair law."""
    for path, text in leaves(document["nodes"], ("nodes",)):
        if (path[-1] in ("life", "repair") or path[-2] == "modes") and is_law(text):
            yield path, text


def named_values(document):
    """The plain numbers that may stand alone as a parameter, by path."""
    numbers = {}
    for section in _SECTIONS:
        for path, number in leaves(document.get(section, {}), (section,)):
            if isinstance(number, float) and (path[-1] in _SCALARS or path[-2] in _OF_SCALARS):
                numbers[path] = number
    for path, text in laws(document):
        for key, argument in split_law(text)[1].items():
            if key in ("rate", "scale", "mean", "median", "sigma") and re.fullmatch(r"[\d.]+", argument):
                numbers[(*path, key)] = float(argument)
    return numbers


def paths_of(document, name):
    """Where the value is written that results call `name`, such as `Pump.life.rate` or `CPU.row1.failure`."""
    owner, *words = re.split(r"[.\[]", name.replace("]", ""))
    if not words and owner in document.get("parameters", {}):
        return [("parameters", owner)]
    if not words and owner in document.get("covariates", {}):
        return [("covariates", owner)]
    owner, *places = owner.split("/")
    section = next(section for section in _SECTIONS if owner in document.get(section, {}))
    starts = [(section, owner)]
    if section == "common_causes" and words[0] not in document[section][owner]:
        starts = [("nodes", member) for member in document[section][owner]["members"]]
    return [_followed(document, start, places, words) for start in starts]


def _followed(document, path, places, words):
    for place in places:
        inputs = next(key for key, entry in get(document, path).items() if isinstance(entry, list))
        path += (inputs, int(place) - 1)
    moves = get(document, path).get("transitions", ())
    for i in (i for i, move in enumerate(moves) if [str(move["from"]), str(move["to"]), "rate"] == words):
        return (*path, "transitions", i, "rate")
    for word in words:
        holder = get(document, path)
        if re.fullmatch(r"phase\d+", word):
            path += ("phases", int(word[5:]) - 1)
        elif re.fullmatch(r"row\d+", word):
            path += ("table" if "table" in holder else "probabilities", int(word[3:]) - 1)
        elif isinstance(holder, list):
            path += (int(word),) if word.isdigit() else ()
        elif isinstance(holder, dict) and word not in holder:
            key = next(key for key in ("modes", "noisy_or") if key in holder)
            path += (key, word)
        else:
            path += (word,)
    return path


def edited(document, name, number):
    """With that value changed. The other entries of a list that sums to 1 keep their proportions."""
    document = copy.deepcopy(document)
    for path in paths_of(document, name):
        holder = get(document, path[:-1])
        if isinstance(holder, list) and any(key in _SUMMING for key in path) and "rest" not in holder:
            scale = (1 - number) / (1 - value(holder[path[-1]], {}))
            holder[:] = [entry * scale for entry in holder]
        put(document, path, number)
    return document


def pinned(document, scope):
    """With no data, and a number for each parameter."""
    return {key: entry for key, entry in document.items() if key not in ("data", "covariates")} | {
        "parameters": dict(scope)
    }
