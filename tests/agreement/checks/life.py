"""`life` on units drawn by the reference, against the reference's likelihood and against the model that it writes."""

import math

import bayrel
from agreement.recipes import LAWS
from agreement.reference.values import Law
from agreement.trial import SAMPLING, Number, number

_UNITS, _STEP, _AGE = 30, 1e-5, 1.0


def _rows(law, rng):
    """Exact, suspended, in an interval, or watched from a later age."""
    while True:
        life, entry, end = law.draw(rng), rng.choice([0, 0, 0.3]), rng.uniform(0.8, 3)
        if life > end:
            yield end, "suspended", None, entry
        elif life > entry and rng.random() < 0.3:
            yield math.ceil(2 * life) / 2, "failed", max(entry, math.floor(2 * life) / 2), entry
        elif life > max(entry, 0.01):
            yield life, "failed", None, entry


def _log_likelihood(law, rows):
    def chance(time, status, after, entry):
        if status == "suspended":
            return law.survival(time)
        if after is None:
            return (law.survival(time - _STEP) - law.survival(time + _STEP)) / (2 * _STEP)
        return (law.survival(after) if after else 1) - law.survival(time)

    return sum(math.log(chance(*row) / (law.survival(row[3]) if row[3] else 1)) for row in rows)


def life(trial):
    family = trial.rng.choice([name for name in LAWS if name != "uniform"])
    drawn = _rows(Law(trial.rng.choice(LAWS[family]), {}), trial.rng)
    rows = [next(drawn) for _ in range(_UNITS)]
    table = dict(zip(("time", "status", "after", "entry"), zip(*rows, strict=True), strict=True))
    found = bayrel.life(table, laws=family, time=_AGE, node="Part", output=trial.folder / "part.yaml").laws[family]
    written = ", ".join(f"{name}={value!r}" for name, value in found.maximum_likelihood.parameters.items())
    expected = Number(_log_likelihood(Law(f"{family}({written})", {}), rows))
    trial.equal("life", "the log likelihood", Number(found.maximum_likelihood.log_likelihood), expected, 1e-5)
    posterior = bayrel.load(trial.folder / "part.yaml").fit(time=_AGE, **SAMPLING).summary("Part", "working")
    own = Number(found.reliability[_AGE].mean)
    trial.equal(
        "life", "the reliability of the model that it wrote", number(posterior.mean, posterior.error), own, 1e-3
    )
