"""How far each answer of a fit leans on the priors."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from bayrel._arrays import Floats
from bayrel._bayes.leaning import leaning
from bayrel._errors import listed
from bayrel._inference.study import Study
from bayrel._results.posterior import Leaning

_BATCHES, _MOSTLY, _PULLED = 8, 0.5, 0.5

Answers = Mapping[tuple[str, str | None, float | None], Floats]  # by name, state and time


def leanings(study: Study, draws: Floats, answers: Answers) -> tuple[Leaning, ...]:
    log_prior, found = sum(_log_priors(study, draws), np.zeros(draws.shape[1])), []
    for (name, state, time), values in answers.items():
        study.run.budget.tick("weighing the priors")
        valid = np.isfinite(values)
        if valid.sum() >= 10 * _BATCHES and np.ptp(values[valid]) > 1e-13 * np.abs(values[valid]).max():
            own = np.array([values[valid], log_prior[valid]])
            batches = [_leaning(part, False)[0] for part in np.array_split(own, _BATCHES, axis=1)]
            found.append(
                Leaning(name, state, time, *_leaning(own, True), float(np.std(batches, ddof=1)) / _BATCHES**0.5)
            )
    _warn(study, found)
    return tuple(found)


def _leaning(own: Floats, is_clipped: bool) -> tuple[float, float]:
    share, pull = leaning(own[0], own[1], np.full(own.shape[1], 1 / own.shape[1]))
    return min(1.0, max(0.0, share)) if is_clipped else share, pull


def _log_priors(study: Study, draws: Floats) -> Iterator[Floats]:
    """On the sampler's unbounded scale. A law whose arguments are uncertain, or that is drawn for each unit,
    is part of the model."""
    values = study.fitted.problem.values
    for latent, number in zip(values.latents, values.latent_inputs, strict=True):
        x, (a, b, *others) = (
            draws[number - 1],
            (values.tape.known[slot] for slot in (latent.a, latent.b, latent.location, latent.scale)),
        )
        if a is None or b is None or None in others or latent.parameter.per_unit:
            continue
        if latent.law == "beta":
            yield a * special.log_expit(x) + b * special.log_expit(-x)
        else:
            yield -0.5 * x**2 if latent.law == "normal" else a * x - np.exp(x)


def _warn(study: Study, found: Sequence[Leaning]) -> None:
    if names := dict.fromkeys(f'"{each.name}"' for each in found if each.share - 2 * each.error > _MOSTLY):
        study.run.warn(
            f"these rest more on the priors than on the data: {listed(names)}. Be ready to defend the priors"
        )
    if names := dict.fromkeys(f'"{each.name}"' for each in found if abs(each.pull) - 2 * each.error > _PULLED):
        study.run.warn(f"the priors pull these away from what the data say: {listed(names)}. Try wider priors")
