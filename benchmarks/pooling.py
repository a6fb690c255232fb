"""200 groups, and 200 degrading units, beside JAGS; and how the cost of each new kind of table grows with its rows.

python benchmarks/pooling.py [sites] [units] [growth]      (needs Debian's jags)

The figure is the least bulk ESS over all parameters, by one estimator, for each second of CPU time.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import run

import bayrel
from bayrel._bayes.summary import mixing

COUNT, READINGS, PEER_DRAWS = 200, 10, 2000


def sites(count, random):
    """With the model and the data for JAGS, in which each site's rate is conjugate."""
    exposure = random.uniform(1, 20, count).round(2)
    failures = random.poisson(random.gamma(2, 0.3, count) * exposure)
    parameters = {"a": "exponential(rate=1)", "b": "exponential(rate=0.5)"}
    parameters["x"] = {"distribution": "gamma(shape=a, rate=b)", "per": "site"}
    model = bayrel.Model({"Pump": {"life": "exponential(rate=x)"}}, parameters=parameters, time=1)
    text = "a ~ dexp(1); b ~ dexp(0.5); for (i in 1:length(y)) { x[i] ~ dgamma(a, b); y[i] ~ dpois(x[i] * e[i]) }"
    table = {"site": range(1, count + 1), "failures": failures, "exposure": exposure}
    return model, table, text, {"y": failures, "e": exposure}


def units(count, random):
    unit, age = np.repeat(np.arange(1, count + 1), READINGS), np.tile(np.arange(1, READINGS + 1) * 0.4, count)
    level = random.normal(random.normal(2, 0.5, count)[unit - 1] * age, 0.25).round(4)
    parameters = {"mu": "uniform(0, 5)", "sigma": "uniform(0.05, 2)", "error": "uniform(0.02, 1)"}
    parameters["x"] = {"distribution": "normal(mean=mu, sd=sigma)", "per_unit": True}
    model = bayrel.Model({"Laser": {"level": "x * t", "limit": 10, "noise": "error"}}, parameters=parameters, time=4)
    text = f"""mu ~ dunif(0, 5); sigma ~ dunif(0.05, 2); error ~ dunif(0.02, 1); p <- 1 / sigma^2; q <- 1 / error^2
    for (i in 1:{count}) {{ x[i] ~ dnorm(mu, p) }}
    for (j in 1:length(y)) {{ y[j] ~ dnorm(x[u[j]] * t[j], q) }}"""
    return model, {"unit": unit, "time": age, "level": level}, text, {"y": level, "u": unit, "t": age}


def heated(count, random):
    heat = random.uniform(1, 3, count)
    lives = np.exp(2 - heat) * random.weibull(2, count)
    parameters = {"a": "normal(0, 3)", "b": "normal(0, 3)", "k": "uniform(0.3, 5)"}
    node = {"life": "weibull(shape=k, scale=exp(a + b * heat))"}
    model = bayrel.Model({"Part": node}, parameters=parameters, covariates={"heat": 1}, time=1)
    return model, {"time": np.minimum(lives, 2), "status": (lives < 2) * 1, "heat": heat}


def repaired(count, random):
    ages = random.standard_exponential((count // 5, 5)).cumsum(axis=1) ** (1 / 1.5)
    node = {"life": "weibull(shape=uniform(0.3, 5), scale=uniform(0.1, 5))", "repair": 0, "repair_to": "old"}
    table = {"unit": np.repeat(np.arange(len(ages)), 5), "time": ages.ravel(), "status": [1] * ages.size}
    return bayrel.Model({"Engine": node}, time=1), table


def fitted(model, table, **keywords):
    start = time.process_time()
    found = model.fit(table, seed=1, **keywords)
    assert found.converged
    return time.process_time() - start, found


def by_jags(text, data, names):
    """Two chains in one process. Writing them out is not counted."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "m.bug").write_text(f"model {{ {text} }}")
        (folder / "d.R").write_text("".join(f"{key} <- c({', '.join(map(str, own))})\n" for key, own in data.items()))
        steps = ['model in "m.bug"', 'data in "d.R"', "compile, nchains(2)"]
        for chain in (1, 2):
            (folder / f"i{chain}.R").write_text(f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n')
            steps.append(f'parameters in "i{chain}.R", chain({chain})')
        steps += ["initialize", "update 200", *(f"monitor {each}" for each in names), f"update {PEER_DRAWS}"]
        (folder / "timed.cmd").write_text("\n".join([*steps, "exit\n"]))
        (folder / "kept.cmd").write_text("\n".join([*steps, "coda *", "exit\n"]))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run("jags", "timed.cmd", cwd=folder)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        run("jags", "kept.cmd", cwd=folder)
        order = (folder / "CODAindex.txt").read_text().split()[::3]
        chains = [np.loadtxt(folder / f"CODAchain{chain}.txt", usecols=1).reshape(-1, PEER_DRAWS) for chain in (1, 2)]
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, order, np.hstack(chains)


def beside_jags(make):
    fitted(*make(5, np.random.default_rng(0))[:2], draws=2000)  # imports all that a fit needs
    model, table, text, data = make(COUNT, np.random.default_rng(1))
    seconds, found = fitted(model, table)
    peer_seconds, order, draws = by_jags(
        text, data, [name for name in found.parameters if "[" not in name and name != "x"] + ["x"]
    )
    peer_ess, summaries = mixing(draws, 2)[0], [found.parameters[name] for name in order]
    for each, mean, effective in zip(summaries, draws.mean(axis=1), peer_ess, strict=True):
        assert abs(each.mean - mean) < 5.5 * np.hypot(each.error, each.sd / effective**0.5), "the means differ"
    ess = min(each.ess for each in summaries)
    own, peer = ess / seconds, peer_ess.min() / peer_seconds
    print(f"{COUNT} {make.__name__}: JAGS {peer_ess.min():.0f} in {peer_seconds:.1f} s = {peer:.0f}/s; ", end="")
    print(f"fit() {ess:.0f} in {seconds:.2f} s = {own:.0f}/s; ratio {own / peer:.1f}", flush=True)


def growth():
    for make, count in ((heated, 500), (repaired, 500), (sites, 100), (units, 50)):
        studies = [make(size, np.random.default_rng(2))[:2] for size in (count // 10, count, 10 * count)]
        _, small, large = (fitted(*each, draws=4000)[0] for each in studies)
        print(
            f"{make.__name__}: {count:,} and {10 * count:,}: {small:.2f} s, {large:.2f} s; x {large / small:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    for word in sys.argv[1:] or ["sites", "units", "growth"]:
        growth() if word == "growth" else beside_jags({"sites": sites, "units": units}[word])
