"""Make the paths that end in each sequence into nodes, whose probabilities add up to its own."""

from collections import Counter
from collections.abc import Iterator

from bayrel._formats.openpsa.expressions import Expressions
from bayrel._formats.openpsa.formulas import Formulas, gate
from bayrel._formats.openpsa.operations import folded
from bayrel._formats.openpsa.paths import Path, Walker, conjunction
from bayrel._model.document import Fields, Text, text_at


def sequences_of(walker: Walker, formulas: Formulas, expressions: Expressions) -> Fields:
    ends: dict[tuple[str, Text], list[Path]] = {}
    for initiator, path in walker.paths():
        assert path.sequence
        ends.setdefault((initiator, path.sequence), []).append(path)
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
