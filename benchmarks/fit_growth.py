"""Fits on an industrial tree with repeated events, on 23,000 different lifetimes, and on ten times the rows."""

import json

import numpy as np
from lxml import etree
from measure import EXAMPLES, in_fresh_process, inner_words, public_data, timed

import bayrel


def industrial(name):
    """Every component is uncertain, and only gates are tested, on units simulated from the tree itself."""
    random, root = np.random.default_rng(1), etree.parse(public_data("aralia") / f"{name}.xml")
    truth = {each.get("name"): random.beta(2, 18) for each in root.iter("define-basic-event")}
    gates = {each.get("name"): ([child.get("name") for child in each[0]], each[0]) for each in root.iter("define-gate")}
    needs = {
        name: {"and": len(inputs), "or": 1}.get(form.tag) or int(form.get("min"))
        for name, (inputs, form) in gates.items()
    }

    def failed(node, count, units):
        if node not in units:
            units[node] = (
                random.random(count) < truth[node]
                if node in truth
                else sum(failed(each, count, units) * 1 for each in gates[node][0]) >= needs[node]
            )
        return units[node]

    nodes = {name: {"failure": "beta(2, 18)"} for name in truth}
    nodes |= {name: {"atleast": needs[name], "of": inputs} for name, (inputs, _) in gates.items()}
    data = {
        "node": list(gates),
        "tested": [2000] * len(gates),
        "failed": [failed(each, 2000, {}).sum() for each in gates],
    }
    model, units = bayrel.Model(nodes), {}
    seconds, found = timed(lambda: model.fit(data, seed=1, level=0.9))
    truths = {"components": truth, "gates": {each: failed(each, 2_000_000, units).mean() for each in gates}}
    print(f"{name}: {seconds:.1f} s, converged {found.converged}")
    for kind, values in truths.items():
        summaries, values = [found.summary(each, "failed") for each in values], list(values.values())
        held = np.mean([each.lower <= value <= each.upper for each, value in zip(summaries, values, strict=True)])
        match = np.corrcoef([each.mean for each in summaries], values)[0, 1]
        print(f"  {len(values)} {kind}: 90% intervals hold {held:.0%}; correlation with the truth {match:.3f}")


def drives(count, digits, random):
    lives = np.minimum(1500 * random.weibull(2, count), random.exponential(4000, count)).round(digits) + 1
    status = np.where(lives < 2000, "failed", "suspended")
    return {"node": ["Drive"] * count, "time": np.minimum(lives, 2000), "status": status}


def growth(model):
    random = np.random.default_rng(2)
    for title, digits in (("different", 6), ("mostly equal", -2)):
        tables = [drives(count, digits, random) for count in (500, 5000)]
        seconds = [timed(lambda data=data: model.fit(data, seed=1, draws=4000))[0] for data in tables]
        print(f"500, 5,000 {title} lives: {seconds[0]:.2f} s, {seconds[1]:.2f} s; x {seconds[1] / seconds[0]:.1f}")


def many_lifetimes():
    """In a process of its own, for the peak memory. Units still working at the end share one time, and are extra."""
    data = drives(25_650, 6, np.random.default_rng(3))
    model = bayrel.load(EXAMPLES / "lifetimes.yaml")
    seconds, found = timed(lambda: model.fit(data, seed=1))
    assert found.converged
    for name, truth in (("shape", 2), ("scale", 1500), ("rate", 1 / 4000)):
        assert abs(found.parameters[name].mean - truth) < 4 * found.parameters[name].sd
    print(json.dumps([len(set(data["time"])), seconds, min(each.ess for each in found.parameters.values())]))


def main():
    (count, seconds, ess), memory = in_fresh_process(__file__)
    print(f"{count:,} different lives: {seconds:.1f} s, {memory:.0f} MB, least ESS {ess:.0f}", flush=True)
    model = bayrel.load(EXAMPLES / "lifetimes.yaml")
    model.fit(seed=0, draws=400)
    growth(model)
    industrial("baobab1")


if __name__ == "__main__":
    main() if inner_words() is None else many_lifetimes()
