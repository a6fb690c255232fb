"""State probabilities from trials."""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._compiler.lowering import Lowering
from bayrel._inference.averaging import Average
from bayrel._inference.coins import Coins
from bayrel._inference.conditioning import observed_gates
from bayrel._inference.probability import Layout, path_factor
from bayrel._inference.question import Evidence
from bayrel._inference.reach import GRACE
from bayrel._inference.study import Study
from bayrel._inference.trials import LAST_SHARE, Batch, Trials
from bayrel._model.nodes import Event, Path

_MOST_TARGETS = 64  # the first states, which get trials of their own if they are rare


def lowered_states(study: Study, names: Sequence[str], evidence: Evidence) -> tuple[Lowering, list[int], Floats]:
    """For each row of a `Layout`: its reference, and in a column whether the evidence leaves it open."""
    lowering = study.compiler.lowering(observed_gates(study, evidence), names)
    lowering.lower([*names, *evidence], study.run.budget.extended(GRACE))
    states = [(name, state) for name in names for state in range(len(study.system.nodes[name].states))]
    is_open = [name not in evidence or (state in evidence[name] and len(evidence[name]) > 1) for name, state in states]
    return (
        lowering,
        [lowering.event(Event(name, (state,))) for name, state in states],
        np.array(is_open, float)[:, None],
    )


def sampled_averages(
    study: Study,
    names: Sequence[str],
    evidence: Evidence,
    times: Sequence[float | None],
    paths: Sequence[Path] = (),
    factors_at: float | None = None,
) -> list[Average]:
    """As `state_averages` gives them."""
    lowering, events, is_open = lowered_states(study, names, evidence)
    layout, ends = Layout(study.system, names), [path.end for path in paths]
    slots = [path_factor(study, path, factors_at) for path in paths]
    last = {slot: end.node for slot, end in zip(slots, ends, strict=True)}
    coins = Coins(study, lowering, evidence, events[:_MOST_TARGETS], events, last=last)
    places = [1 + i if i < _MOST_TARGETS else 0 for i in range(len(events))]

    def with_paths(rows: Floats, found: Floats) -> Floats:
        return np.vstack([rows, layout.chances(ends, rows) * found[[coins.last[slot] for slot in slots]]])

    def measure(batch: Batch) -> Floats:
        return with_paths(batch.tallies, batch.found)

    def unseen(found: Floats, densities: Floats) -> Floats:
        """A node's states sum to one, so the commonest is known as well as the others are together."""
        own = is_open / densities[places]
        nodes = np.split(own, np.cumsum([len(study.system.nodes[name].states) for name in names])[:-1])
        others = [(1 - np.eye(len(each))) @ each if len(each) <= _MOST_TARGETS else each for each in nodes]
        return with_paths(np.minimum(own, np.vstack(others)), found)

    trials, budget = Trials(study, coins, evidence, [0] * len(events)), study.run.budget
    return [
        trials.average(time, measure, unseen, budget.share(LAST_SHARE / (len(times) - i)))
        for i, time in enumerate(times)
    ]
