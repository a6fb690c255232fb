"""Which of a component's competing modes a failure came by."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayrel._arrays import Ints
from bayrel._bayes.predictions import Predictions
from bayrel._bayes.rates import cumulative_hazard
from bayrel._data.observations import Lifetime, Observation
from bayrel._errors import InputError, Place
from bayrel._model.nodes import lives_of
from bayrel._semantics.system import System
from bayrel._values import codes

_NODES = 24


def competes_alone(system: System, name: str) -> bool:
    """Whether it first fails at the earliest of its own modes, and by nothing else."""
    rule, states = system.components.get(name), system.nodes[name].states
    if not rule or len(lives_of(rule.law)) < 2 or len(states.failed) < len(states) - 1:
        return False
    return not (system.is_struck(name) or rule.share or name in system.influences)


def mode_shares(predictions: Predictions, rows: Sequence[Lifetime], places: Mapping[Observation, Place]) -> Ints:
    """The slots for the chance of each row's mode, given its failure: that mode's share of the hazard.

    In an interval, the share is averaged over the density of the failure, by Gauss-Legendre quadrature.
    """
    tape, long, forms = predictions.tape, predictions.long, dict[tuple[str, int | None], list[int]]()
    for each in rows:
        if (each.node, each.mode) not in forms:
            if not competes_alone(predictions.system, each.node):
                cause = f'a "mode" needs "{each.node}" to fail in each of its modes, and to depend on no other part'
                raise InputError(cause, places[each])
            own, whole = (cumulative_hazard(predictions.values, each.node, mode) for mode in (each.mode, None))
            rates = [*map(predictions.rate_of_change, (own, whole))]
            densities = [tape.multiply(rate, tape.exp(tape.negate(whole))) for rate in rates]
            forms[each.node, each.mode] = [tape.divide(*rates), *densities]

    def at(column: int, own: Sequence[Lifetime], times: Sequence[Sequence[float]]) -> Ints:
        asked = [
            (forms[each.node, each.mode][column], each.node, (time, each.context))
            for each, row in zip(own, times, strict=True)
            for time in row
        ]
        return predictions.at(asked).reshape(len(own), -1)

    shares, is_exact = np.empty(len(rows), np.int32), np.array([each.after is None for each in rows])
    if exact := [each for each in rows if each.after is None]:
        shares[is_exact] = at(0, exact, [[each.time or 1e-100] for each in exact])[:, 0]
    if spans := [each for each in rows if each.after is not None]:
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        starts, ends = np.array([(each.after, each.time) for each in spans], float).T[..., None]
        # From age 0 a hazard may be infinite, so the nodes are crowded there.
        power, part = np.where(starts > 0, 1, 5), (nodes + 1) / 2
        times, factors = starts + (ends - starts) * part**power, weights * part ** (power - 1)
        constants = long.constants(factors.ravel()).reshape(factors.shape)
        sums = [long.total(long.apply(codes.MULTIPLY, at(i, spans, times.tolist()), constants)) for i in (1, 2)]
        shares[~is_exact] = long.apply(codes.DIVIDE, *sums)
    return shares
