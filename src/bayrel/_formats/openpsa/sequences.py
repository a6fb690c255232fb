"""Make the paths that end in each sequence into nodes, whose probabilities add up to its own."""

from collections import Counter
from collections.abc import Iterator, Sequence

from bayrel._formats.openpsa.event_trees import Start
from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formulas, gate
from bayrel._formats.openpsa.operations import folded
from bayrel._formats.openpsa.paths import Path, conjunction
from bayrel._model.document import Fields, Text, text_at

Walked = Sequence[tuple[Start, Sequence[Path]]]


def as_single_events(walked: Walked, formulas: Formulas) -> tuple[Walked, list[Text]]:
    """With one new node in place of each path's formulas, on which substitutions can act; and those nodes.
    The paths of a sequence that collect only formulas share theirs."""
    found, names = [], dict[object, Text]()
    for start, paths in walked:
        keys = [(start.name, i if path.factors else path.sequence) for i, path in enumerate(paths)]
        together: dict[object, list[Path]] = {}
        for key, path in zip(keys, paths, strict=True):
            together.setdefault(key, []).append(path)
        for shared, own in together.items():
            place = start.tree.name.place
            each = [conjunction(path.formulas, place) for path in own]
            union = gate(place, **{"or": each}) if each[1:] else each[0]
            names[shared] = formulas.add(f"{start.name}/{own[0].sequence}", union, place)
        found.append((start, [path._replace(formulas=(names[key],)) for key, path in zip(keys, paths, strict=True)]))
    return found, list(names.values())


def sequences_of(walked: Walked, formulas: Formulas, expressions: Expressions) -> Fields:
    ends: dict[tuple[str, Text], list[Path]] = {}
    for start, path in ((start, path) for start, paths in walked for path in paths):
        assert path.sequence
        ends.setdefault((start.name, path.sequence), []).append(path)
    initiator_counts, sequences = Counter(name for _, name in ends), Fields()
    for (initiator, sequence), paths in ends.items():
        name = text_at(f"{initiator}.{sequence}" if initiator_counts[sequence] > 1 else sequence, sequence.place)
        sequences[name] = list(_terms(name, paths, formulas, expressions))
    return sequences


def _terms(name: Text, paths: list[Path], formulas: Formulas, expressions: Expressions) -> Iterator[Text | Fields]:
    """Paths of formulas alone are one event, their union. A path with factors counts on its own: they are an event
    on it, as far as they are a probability, and the rest scales it."""
    place = name.place
    if plain := [conjunction(path.formulas, place) for path in paths if not path.factors]:
        yield formulas.add(name, gate(place, **{"or": plain}) if plain[1:] else plain[0], place)
    for number, path in enumerate((path for path in paths if path.factors), 1):
        title = f"{name} (path {number})" if paths[1:] else name
        chances, scale = [factor for factor in path.factors if factor.is_probability], None
        if others := [factor for factor in path.factors if not factor.is_probability]:
            product = folded("mul", path.factors)
            if product.is_probability:
                chances = [product]
            else:
                rest = expressions.short(folded("mul", others), place, "factor")
                chances.append(rest._replace(text=f"if_at_most({rest.text}, 1, {rest.text}, 1)"))
                scale = text_at(f"if_at_most({rest.text}, 1, 1, {rest.text})", place)
        node = gate(place, failure=text_at((folded("mul", chances) if chances[1:] else chances[0]).text, place))
        if path.formulas:
            node = conjunction((*path.formulas, formulas.add(f"{title} factor", node, place)), place)
        added = formulas.add(title, node, place)
        yield gate(place, node=added, factor=scale) if scale else added
