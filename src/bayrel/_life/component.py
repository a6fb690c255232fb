"""The fitted laws as a component of a model: their priors, and the data to fit them to again."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bayrel._life.analysis import Fitted
from bayrel._life.fitting import Fits
from bayrel._model.expressions import NUMERAL
from bayrel._table_files import Cell


def document(fitted: Fitted, node: str, unit: str | None, data_file: str) -> dict[str, Any]:
    """Each parameter starts with the node's name, so that a model can include several such files."""
    parameters: dict[str, str] = {}

    def life(fits: Fits, *names: str) -> str:
        law, stem = fits.best.law, re.sub(r"^(?=\d)", "_", re.sub(r"\W+", "_", "_".join(names)))
        prefix = next(
            each for n in range(1, 99) if f"{(each := stem + str(n) * (n > 1) + '_')}early_life" not in parameters
        )
        parameters.update((prefix + name, prior) for name, prior in law.priors(fits.anchor, prefix).items())
        return f"{law.name}({', '.join(f'{name}={prefix}{name}' for name in law.parameters)})"

    modes = {_state(mode): life(fits, node, mode) for mode, fits in fitted.modes.items()}
    form = {"modes": modes} if modes else {"life": life(fitted.whole, node)}
    return {
        "name": node,
        "time": float(fitted.whole.sample.time.max()),
        "time_unit": unit,
        "data": [{"file": data_file, "node": node}],
        "parameters": parameters,
        "nodes": {node: form},
    }


def _state(mode: str) -> str:
    """A name that neither a model nor a table takes for something else."""
    is_taken = NUMERAL.fullmatch(mode) or mode.casefold() in ("working", "failed", "any", "unknown")
    return f"mode {mode}" if is_taken else mode


def columns(fitted: Fitted) -> Iterator[tuple[str, list[Cell]]]:
    """The rows that were fitted, under our own headings."""
    sample = fitted.whole.sample
    yield "time", sample.time.tolist()
    yield "status", ["failed" if each else "suspended" for each in sample.failed]
    if not np.isnan(sample.after).all():
        yield "after", [None if np.isnan(each) else each for each in sample.after.tolist()]
    if sample.entry.any():
        yield "entry", sample.entry.tolist()
    if sample.modes:
        yield "mode", [None if each < 0 else _state(sample.modes[each]) for each in sample.mode]
    yield "count", sample.count.tolist()
