"""Learning, as users call it: the one verb that starts from no model."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, Unpack

from bayrel._api.model import Model, model_of
from bayrel._api.options import Data, Options, budget_of, sources_of
from bayrel._budget import check_counts
from bayrel._data.records import Layout
from bayrel._errors import InputError
from bayrel._files import PathLike
from bayrel._formats.models import plain_document, read_document, with_data_located
from bayrel._formats.tables import read_tables
from bayrel._inference.arguments import finite, seed_of, whole
from bayrel._learning import learn as learning
from bayrel._model.states import States
from bayrel._results.learned import Learned


def learn(
    data: Data,
    *,
    method: Literal["gates", "k2"] = "gates",
    order: Sequence[str] | None = None,
    max_parents: int | None = None,
    tiers: Sequence[Sequence[str]] = (),
    require: Iterable[tuple[str, str]] = (),
    forbid: Iterable[tuple[str, str]] = (),
    partial: Model | PathLike | Mapping[str, object] | None = None,
    ignore: str | Iterable[str] = (),
    states: Mapping[str, Sequence[str]] | None = None,
    cuts: Mapping[str, Sequence[float]] | None = None,
    dirichlet: bool = False,
    bootstrap: int = 0,
    **options: Unpack[Options],
) -> Learned[Model]:
    """The structure and the numbers of a model, from operating records.

    Args:
        data: Records with a column for each node: paths, data frames or mappings of headings to columns.
        method: Gates and tables, or the plain K2 algorithm.
        order: All columns, causes first; by default an order is searched for.
        max_parents: The most parents of any node.
        tiers: Lists of columns. No arc leads to an earlier list.
        require: Arcs that must be there, each as (parent, child).
        forbid: Arcs that must not be.
        partial: A model whose nodes stay as they are.
        ignore: Columns to leave out.
        states: Those of a column, from best to worst. `*` stands for every column.
        cuts: The points at which to cut a column of measurements, from its good end.
        dirichlet: Write tables as posteriors, so that `fit` gives intervals.
        bootstrap: Learn again from so many resamples, for each arc's confidence.
        **options: The seed, the draws, the budget and the other `Options`.
    """
    check_counts(bootstrap=bootstrap)
    budget = budget_of(options)
    for key in options.keys() & {"at", "columns", "failed"}:
        raise TypeError(f'unexpected keyword "{key}".')
    warnings: list[str] = []
    if method not in ("gates", "k2"):
        raise InputError(f'the method must be "gates" or "k2", not "{method}"')
    if isinstance(order, str) or any(isinstance(tier, str) for tier in tiers):
        raise InputError("an order or a tier is a list of names")
    named = {name: States(tuple(map(str, each))) for name, each in (states or {}).items()}
    for name, each in named.items():
        if not 2 <= len(set(each.names)) == len(each):
            raise InputError(f'"{name}" needs two or more different states')
    points = {name: finite(each, "a cut point") for name, each in (cuts or {}).items()}
    layout = Layout([ignore] if isinstance(ignore, str) else list(ignore), named, points)
    if isinstance(partial, Model):
        system = partial._system
        partial = {**system.document, "data": [table.entry(system.time) for table in system.data]}
    elif partial is not None and not isinstance(partial, Mapping):
        partial = with_data_located(read_document([Path(partial)], warnings), Path(partial).parent)
    elif partial is not None:
        partial = plain_document(partial, None, warnings)
    most = None if max_parents is None else whole(max_parents, "the number of parents", 0)
    resamples = whole(bootstrap, "the number of resamples", 0)
    wishes = learning.Wishes(
        method == "k2", order, tiers, list(require), list(forbid), most, partial, dirichlet, resamples
    )
    budget.report("reading the records")
    return learning.learn(
        read_tables(sources_of(data), warnings),
        layout,
        wishes,
        seed_of(options.get("seed")),
        budget,
        warnings,
        model_of,
    )
