"""Expressions, life laws and the shares of a common-cause group."""

import ast
import functools
import itertools
import math

import numpy as np
from scipy import integrate, linalg, optimize, special

FUNCTIONS = {
    "__builtins__": {},
    **{name: getattr(math, name) for name in ("exp", "expm1", "log", "sqrt", "floor")},
    "min": min,
    "max": max,
    "beta": lambda a, b: a / (a + b),  # a prior of one node alone: every answer is linear in it, so its mean will do
    "logistic": lambda x: 1 / (1 + math.exp(-x)),
    "if_at_most": lambda a, b, x, y: x if a <= b else y,
}


class UnspecifiedError(Exception):
    """The manual gives this question no answer."""


@functools.cache
def _compiled(text):
    return compile(text, "<value>", "eval")


def value(written, scope):
    """Only the tests' own text comes here."""
    return eval(_compiled(written), FUNCTIONS, scope) if isinstance(written, str) else written


def names_in(written):
    return set(_compiled(written).co_names) if isinstance(written, str) else set()


@functools.cache
def _call(text):
    call = ast.parse(text, mode="eval").body
    positional = dict(enumerate(call.args))
    if call.func.id == "uniform":
        positional = dict(zip(("low", "high"), call.args, strict=False))
    arguments = positional | {keyword.arg: keyword.value for keyword in call.keywords}
    return call.func.id, {key: ast.unparse(argument) for key, argument in arguments.items()}


def is_law(written):
    return isinstance(written, str) and "(" in written


def split_law(text):
    """A distribution's family, and the text of each argument."""
    family, arguments = _call(text)
    return family, dict(arguments)


def join_law(family, arguments):
    written = [f"{text}" if family == "uniform" else f"{key}={text}" for key, text in arguments.items()]
    return f"{family}({', '.join(written)})"


class Law:
    """`survival(t)`, and its inverse `age(s)`. A constant hazard is the `rate`."""

    def __init__(self, text, scope):
        family, arguments = split_law(text)
        self.rate = None
        self.survival, self.age = getattr(self, f"_{family}")(**{k: value(v, scope) for k, v in arguments.items()})

    def _exponential(self, rate=None, mean=None):
        rate = self.rate = 1 / mean if rate is None else rate
        return lambda t: math.exp(-rate * t), lambda s: -math.log(s) / rate if rate else math.inf

    def _weibull(self, shape, scale):
        self.rate = 1 / scale if shape == 1 else None
        return lambda t: math.exp(-((t / scale) ** shape)), lambda s: scale * (-math.log(s)) ** (1 / shape)

    def _gamma(self, shape, rate=None, scale=None, mean=None):
        scale = scale or (1 / rate if rate else mean / shape)
        return lambda t: special.gammaincc(shape, t / scale), lambda s: scale * float(special.gammainccinv(shape, s))

    def _normal(self, mean, sd):
        return lambda t: special.ndtr((mean - t) / sd), lambda s: mean - sd * float(special.ndtri(s))

    def _lognormal(self, mu=None, sigma=None, mean=None, median=None, error_factor=None):
        if error_factor:
            sigma = math.log(error_factor) / special.ndtri(0.95)
            mu = math.log(median) if median else math.log(mean) - sigma**2 / 2
        survival, age = self._normal(mu, sigma)
        return lambda t: survival(math.log(t)) if t else 1.0, lambda s: math.exp(age(s))

    def _uniform(self, low, high):
        return lambda t: min(1, max(0, (high - t) / (high - low))), lambda s: high - s * (high - low)

    def draw_later(self, rng, age, share=1.0):
        """An age at failure, of a unit that goes on from this one."""
        survival = self.survival(age) * (1 - rng.random()) ** (1 / share) if share else None
        if survival == 0:
            raise UnspecifiedError("a unit that has aged beyond what the simulator can follow")
        return math.inf if survival is None else max(age, self.age(survival))

    def draw(self, rng, share=1.0, splits_probability=False):
        """An age at failure, under this `share` of the cumulative hazard or of the probability."""
        if not share:
            return math.inf
        survival = 1 - rng.random() / share if splits_probability else (1 - rng.random()) ** (1 / share)
        return max(0.0, self.age(survival)) if survival > 0 else math.inf


def lives(form, scope):
    """The law of each way to fail, in the order of the states after the first."""
    return [Law(text, scope) for text in (form["modes"].values() if "modes" in form else [form["life"]])]


def chances(form, scope, time):
    """The probability of each state of a component, or of a table's row."""
    scope = {**scope, "t": time}
    if "house" in form:
        return [1.0 - form["house"], 1.0 * form["house"]]
    if "failure" in form or "reliability" in form:
        chance = value(form.get("failure", form.get("reliability")), scope)
        return [1 - chance, chance] if "failure" in form else [chance, 1 - chance]
    if "level" in form:
        chance = _past_the_limit(form, scope)
        return [1 - chance, chance]
    if "transitions" in form:
        rates = np.zeros((len(form["states"]),) * 2)
        for move in form["transitions"]:
            rates[form["states"].index(move["from"]), form["states"].index(move["to"])] = value(move["rate"], scope)
        return linalg.expm((rates - np.diag(rates.sum(axis=1))) * time)[0].tolist()
    if "probabilities" in form:
        written = form["probabilities"]
        if isinstance(written, str):  # a Dirichlet, for which the mean will do too
            weights = [value(weight, scope) for weight in split_law(written)[1].values()]
            return [weight / sum(weights) for weight in weights]
        known = [0 if entry == "rest" else value(entry, scope) for entry in written]
        return [1 - sum(known) if entry == "rest" else p for entry, p in zip(written, known, strict=True)]
    laws = lives(form, scope)
    return [math.prod(law.survival(time) for law in laws), *(_ends_first(law, laws, time) for law in laws)]


def own_parameter(form, scope):
    """The name and the law of the one per-unit parameter of a level. The scope holds it as it is written."""
    (name,) = (name for name in names_in(form["level"]) if isinstance(scope.get(name), dict))
    return name, Law(scope[name]["distribution"], scope)


def _past_the_limit(form, scope):
    """The higher its own parameter, the nearer a level is to its limit."""
    (name, law), limit = own_parameter(form, scope), value(form["limit"], scope)

    def margin(z):
        level = value(form["level"], {**scope, name: law.age(special.ndtr(z))})
        return limit - level if form.get("falling") else level - limit

    if margin(-30) < 0 or margin(8) >= 0:
        return float(margin(8) >= 0)
    return float(special.ndtr(optimize.brentq(margin, -30, 8, xtol=1e-13)))


def _ends_first(law, laws, time):
    rivals = [rival for rival in laws if rival is not law]
    if not rivals:
        return 1 - law.survival(time)

    def outlived(survival):
        return math.prod(rival.survival(law.age(survival)) for rival in rivals)

    return integrate.quad(outlived, law.survival(time), 1, epsabs=1e-12, epsrel=1e-11, full_output=True)[0]


def subset_shares(group, scope):
    """Each subset of a common-cause group's members, with its share of their law."""
    members = group["members"]
    n, shares = len(members), {}
    key = next(key for key in ("beta", "mgl", "alpha", "phi") if key in group)
    factors = [value(factor, scope) for factor in ([group[key]] if key == "beta" else group[key])]
    for k in range(1, n + 1):
        others = math.comb(n - 1, k - 1)
        if key == "beta":
            share = {1: 1 - factors[0], n: factors[0]}.get(k, 0)
        elif key == "mgl":
            share = math.prod(factors[: k - 1]) * (1 - [*factors, 0][k - 1]) / others
        elif key == "phi":
            share = factors[k - 1]
        elif group.get("staggered"):
            share = factors[k - 1] / others
        else:
            share = k * factors[k - 1] / others / sum(size * alpha for size, alpha in enumerate(factors, 1))
        shares |= dict.fromkeys(itertools.combinations(members, k), share)
    return {
        subset: share
        for subset, share in shares.items()
        if share or len(subset) == 1 or (len(subset) == n and "beta_detected" in group)
    }
