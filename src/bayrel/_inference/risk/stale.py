"""An import that was saved as a model file says the same twice, in `event_trees` and in `sequences`."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest

from bayrel._errors import InputError, LimitError, listed
from bayrel._inference.question import Given, Question
from bayrel._inference.risk.trees import with_sequences
from bayrel._inference.study import Study
from bayrel._model.document import place_of
from bayrel._results.analysis import Analysis, Probabilities

_SHARE, _ERRORS = 0.2, 5
_REMEDY = (
    'risk reads "event_trees", and analyze reads "sequences". After editing the event trees, delete "sequences"; '
    "then both read the same"
)


def warn_if_stale(study: Study, question: Question, solve: Callable[[Study, Question], Analysis]) -> None:
    """Both are solved, unless they come straight from Open-PSA or have no name in common."""
    system = study.system
    place = place_of(*system.document["sequences"])
    if place and not place.file.lower().removesuffix(".gz").endswith((".yaml", ".yml", ".json")):
        return
    trees, own = system.event_trees.values(), {_letters(name) for name in system.sequences}
    names = [(name, f"{tree.initiator or tree.name}.{name}") for tree in trees for name in tree.ends]
    if own.isdisjoint(_letters(each) for both in names for each in both):
        return
    start = f"{place}: " if place else ""
    apart = study.apart(study.run.budget.share(_SHARE))
    asked = Question(system, system.tops, (), (question.time,), Given({}), (), None)
    try:
        flat = solve(apart.within(apart.run.budget.share(0.5)), asked)
        bare = replace(flat, results=(Probabilities(time=asked.time, nodes={}),))
        shaped = with_sequences(bare, apart, asked, solve)
    except (InputError, LimitError):
        study.run.warn(f'{start}"sequences" could not be compared with "event_trees". {_REMEDY}')
        return
    if differing := _differing(flat.results[0], shaped.results[0]):
        study.run.warn(f'{start}"sequences" and "event_trees" differ in {listed(differing, 4)}. {_REMEDY}')


def _letters(name: str) -> str:
    """What is left of a name, however an export has respelt it."""
    return re.sub(r"[\W_]", "", name)


def _differing(flat: Probabilities, shaped: Probabilities) -> list[str]:
    """Sequences are paired by name. Those that an export has renamed are paired by size."""
    first, second = (
        {
            name: (value, (each.sequence_errors or {}).get(name, 0.0), name)
            for name, value in (each.sequences or {}).items()
        }
        for each in (flat, shaped)
    )
    pairs = [(first.pop(name), second.pop(name)) for name in list(first) if name in second]
    pairs += zip_longest(sorted(first.values())[::-1], sorted(second.values())[::-1], fillvalue=(0.0, 0.0, ""))
    return [
        a[2] or b[2] for a, b in pairs if not math.isclose(a[0], b[0], rel_tol=1e-8, abs_tol=_ERRORS * (a[1] + b[1]))
    ]
