"""Try for an exact answer, but keep enough of the budget for another."""

from collections.abc import Callable
from typing import TypeVar

from bayrel._budget import Budget
from bayrel._errors import LimitError
from bayrel._inference.averaging import UnseenError
from bayrel._inference.study import Study

Answer = TypeVar("Answer")

_EXACT_SHARE, _LEAST_SECONDS = 0.4, 0.5
GRACE = 4.0  # seconds past the budget, for the work that any other answer needs
BOUNDED = (
    "no exact answer was within the budget. The bounds are guaranteed, and tighten with --max-seconds; "
    "the probabilities are estimates. --exact spends all of the budget on an exact answer"
)
_FEWEST_STATIC, _MOST_NODES = 100, 30_000
_SAMPLED = (
    "no exact answer was within the budget, so the model was sampled. The errors shrink with --max-seconds; "
    "--exact spends all of the budget on an exact answer"
)


def at_least(budget: Budget, grace: Budget) -> Budget:
    """For a step without which the answer says little: it may take a part of the grace."""
    return budget.extended(max(0.0, min(_LEAST_SECONDS, grace.left / 4) - budget.left))


def within_reach(
    study: Study,
    exact: bool,
    exactly: Callable[[Study], Answer],
    otherwise: Callable[[Study], Answer],
    warning: str | None = _SAMPLED,
    most_kept: float = 30.0,
) -> Answer:
    """The other way gets `most_kept` seconds at most, unless the exact one gives up early.

    It spares only the circuit, so it is no help where the work is in dynamic modules, or in sheer size.
    """
    system, budget = study.system, study.run.budget
    is_dynamic = bool(system.solved) and len(system.nodes) - len(system.dynamic) < _FEWEST_STATIC
    if not study.is_out_of_reach:
        if exact or is_dynamic or len(system.nodes) > _MOST_NODES:
            return exactly(study)
        try:
            return exactly(study.within(budget.share(max(_EXACT_SHARE, 1 - most_kept / max(budget.left, 1e-9)))))
        except LimitError as limit:
            if isinstance(limit, UnseenError):
                raise
    if warning:
        study.run.warn(warning)
    return otherwise(study)
