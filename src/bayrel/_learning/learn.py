"""Learn a model from records, or fit one to statements, and say how far to trust it."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayrel._budget import Budget
from bayrel._data.records import MISSING, Layout, Records, read_records
from bayrel._data.sheet import Sheet
from bayrel._errors import InputError, Place, listed
from bayrel._inference.compare import arcs_of
from bayrel._learning.estimates import Counts, Style, Writer, placeholder
from bayrel._learning.gates import FEWEST_TELLING
from bayrel._learning.knowledge import Arc, Knowledge, knowledge_of
from bayrel._learning.learning import Found, learned
from bayrel._learning.orders import undecided_arcs
from bayrel._model.document import Subject
from bayrel._results.learned import Learned, Suspect
from bayrel._semantics.build import build
from bayrel._semantics.system import System

Adopt = Callable[[System], Any]  # makes the model that users hold


@dataclass(frozen=True)
class Wishes:
    plain: bool
    order: Sequence[str] | None
    tiers: Sequence[Sequence[str]]
    required: Sequence[Arc]
    forbidden: Sequence[Arc]
    most_parents: int | None
    partial: Any
    dirichlet: bool
    bootstrap: int


def learn(
    sheets: Sequence[Sheet],
    layout: Layout,
    wishes: Wishes,
    seed: int,
    budget: Budget,
    warnings: list[str],
    adopt: Adopt,
) -> Learned:
    records, fixed = _with_partial(sheets, layout, wishes.partial, warnings)
    knowledge = knowledge_of(
        records.names, wishes.order, wishes.tiers, wishes.required, wishes.forbidden, fixed, wishes.most_parents
    )
    kept = frozenset(records.names if "*" in layout.states else (*fixed, *layout.states, *layout.cuts))
    found = learned(records, knowledge, wishes.plain, kept, seed, budget)
    writer = Writer(found.records, found.families, found.order, wishes.partial or {})
    style: Style = "dirichlet" if wishes.dirichlet else "frequencies" if wishes.plain else "smoothed"
    document = writer.document(_discounted(found) if wishes.dirichlet else found.counts, style)
    names, families = records.names, found.families
    sampled = bool(wishes.bootstrap) or records.has_gaps or knowledge.order is None
    forms = {
        name: "given"
        if name in fixed
        else ("table" if families[i].parents else "component")
        if writer.is_table(i)
        else families[i].form
        for i, name in enumerate(names)
    }
    reversible = [
        frozenset(j for j in allowed if i not in knowledge.required[j]) for i, allowed in enumerate(knowledge.allowed)
    ]
    return Learned(
        method="sampled" if sampled else "exact",
        seed=seed if sampled else None,
        warnings=(*warnings, *found.warnings, *_cautions(found, writer, wishes)),
        name=document.get("name"),
        rows=int(found.records.weights.sum()),
        order=tuple(names[i] for i in found.order),
        parents={names[i]: tuple(names[j] for j in found.order if j in families[i].parents) for i in found.order},
        forms=forms,
        scores={name: family.score for name, family in zip(names, families, strict=True)},
        undecided=tuple((names[a], names[b]) for a, b in undecided_arcs(families, reversible)),
        suspect_rows=tuple(
            Suspect(place.file, place.line, count, tuple(gates)) for place, count, gates in sorted(found.suspects)
        ),
        confidence=_confidence(records, found, knowledge, wishes, seed, budget) if wishes.bootstrap else None,
        confidence_error=0.5 / math.sqrt(wishes.bootstrap) if wishes.bootstrap else None,
        _model=adopt(build(document)),
    )


def _with_partial(
    sheets: Sequence[Sheet], layout: Layout, partial: Any, warnings: list[str]
) -> tuple[Records, dict[str, list[str]]]:
    """The records, and the parents among them of each column that the partial model defines."""
    if partial is None:
        return read_records(sheets, layout, warnings), {}
    model = Subject("the partial model", getattr(partial, "place", None))
    given = model.mapping(model.need(model.mapping(partial, "its content"), "nodes"), '"nodes"')
    first = read_records(sheets, layout, [])
    outline = {name: placeholder(states) for name, states in zip(first.names, first.states, strict=True)}
    system = build({**partial, "nodes": {**outline, **given}}, model.place and Place(model.place.file))
    said = {name: system.nodes[name].states for name in given}
    records = read_records(sheets, replace(layout, states={**layout.states, **said}), warnings)
    for name in (name for name in records.names if name not in system.nodes):
        raise InputError(f'spell the column "{name}" as the partial model does', Place(sheets[0].file))
    return records, {name: parents for name, parents in arcs_of(system, records.names).items() if name in given}


def _discounted(found: Found) -> dict[int, Counts]:
    """Filled cells are no evidence, so each node's counts shrink to the share of rows that show it."""
    seen = (found.records.codes != MISSING) @ found.records.weights
    return {
        i: Counts(each.combinations, each.counts * min(1, seen[i] / max(1, each.counts.sum())))
        for i, each in found.counts.items()
    }


def _cautions(found: Found, writer: Writer, wishes: Wishes) -> list[str]:
    records, cautions = found.records, []
    if found.suspects:
        places = listed(place for place, _, _ in sorted(found.suspects))
        cautions.append(
            f"{sum(count for _, count, _ in found.suspects):,} rows break a gate and were "
            f"left out as mistyped: {places}. "
            "If they are right, the gate is not, and the model lacks a cause of failure"
        )
    for name, (unseen, possible) in writer.unseen.items():
        cautions.append(
            f'"{name}": {unseen:,} of the {possible:,} combinations of its parents were '
            "never seen; its last row is a guess"
        )
    tables = [i for i in found.order if writer.is_table(i) and len(records.states[i]) > 1]
    by_state = {i: np.bincount(records.codes[i] + 1, records.weights, 1 + len(records.states[i]))[1:] for i in tables}
    if scarce := [records.names[i] for i, counts in by_state.items() if counts.sum() - counts.max() < FEWEST_TELLING]:
        cautions.append(
            f"fewer than {FEWEST_TELLING} rows show {listed(scarce)} away from the usual "
            "state: too few to find a gate, "
            "and the probabilities are rough" + "; --dirichlet shows how rough" * (not wishes.dirichlet)
        )
    if wishes.dirichlet and records.has_gaps:
        cautions.append("with empty cells the Dirichlet tables only approximate the posterior")
    return cautions


def _resampled_arcs(
    records: Records, knowledge: Knowledge, plain: bool, budget: Budget, seed: int
) -> list[tuple[int, int]]:
    weights = np.random.default_rng(seed).multinomial(
        int(records.weights.sum()), records.weights / records.weights.sum()
    )
    found = learned(records.weighted(weights * 1.0), knowledge, plain, frozenset(records.names), seed, budget)
    return [(parent, child) for child, family in enumerate(found.families) for parent in family.parents]


def _confidence(
    records: Records, found: Found, knowledge: Knowledge, wishes: Wishes, seed: int, budget: Budget
) -> Mapping[str, Mapping[str, float]]:
    """An arc of the model counts in either direction."""
    seeds = np.random.default_rng([seed, 1]).integers(2**31, size=wishes.bootstrap).tolist()
    chosen = [(parent, child) for child in found.order for parent in sorted(found.families[child].parents)]
    counts = Counter(dict.fromkeys(chosen, 0))
    for arcs in budget.spread(
        _resampled_arcs, ((records, knowledge, wishes.plain, budget.alone(), each) for each in seeds), "resampling"
    ):
        counts.update(arc[::-1] if arc[::-1] in counts else arc for arc in arcs)
    shares: dict[str, dict[str, float]] = {}
    for (parent, child), count in counts.items():
        shares.setdefault(records.names[child], {})[records.names[parent]] = count / wishes.bootstrap
    return shares
