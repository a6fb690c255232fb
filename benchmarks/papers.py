"""Redraw the result figures and tables of the five papers, from the shipped examples.

python benchmarks/papers.py [FOLDER]      (default: papers)

It writes a picture for each figure, and tables.md with the papers' numbers beside ours. docs/validation.md names
the papers, and explains the differences.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import EXAMPLES

import bayrel

FOLDER = Path(sys.argv[1] if sys.argv[1:] else "papers")
SCRATCH = tempfile.TemporaryDirectory()
DASHES = ("-", "--", ":", "-.")
LINES = []


def example(name):
    return bayrel.load(EXAMPLES / f"{name}.yaml")


def edited(name, old, new):
    text = (EXAMPLES / f"{name}.yaml").read_text()
    assert old in text
    path = Path(SCRATCH.name) / f"{name}.yaml"
    path.write_text(text.replace(old, new))
    return bayrel.load(path)


def save(name, figure):
    figure.savefig(FOLDER / f"{name}.png", dpi=120)


def lines(name, x_axis, y_axis, curves, **scales):
    figure = Figure((6.5, 3.5), layout="constrained")
    axes = figure.add_subplot(xlabel=x_axis, ylabel=y_axis, **scales)
    for (label, (x, y)), dashes in zip(curves.items(), DASHES, strict=False):
        axes.plot(x, y, dashes, color="black", label=label)
    axes.legend()
    save(name, figure)


def density(draws):
    heights, edges = np.histogram(draws, 50, density=True)
    return (edges[1:] + edges[:-1]) / 2, heights


def table(title, headings, rows):
    """Each row is a name, the paper's numbers and ours."""
    LINES.extend([f"### {title}", "", f"| {headings} | Paper | bayrel |", "|---|---|---|"])
    LINES.extend(
        f"| {name} | {paper} | {', '.join(f'{each:.4g}' if len(ours) == 1 else f'{each:.3g}' for each in ours)} |"
        for name, paper, ours in rows
    )
    LINES.append("")


def spread(fit, name, state="working"):
    each = fit.parameters.get(name) or fit.summary(name, state, fit.results[-1].time)
    return each.mean, each.lower, each.upper


def multilevel_data():
    known, unknown = (example(name).fit(seed=1) for name in ("two-components", "uncertain-table"))
    conditional = example("uncertain-table").fit(EXAMPLES / "conditional.csv", seed=1)
    ageing = example("ageing").fit(time=np.linspace(0, 12, 25), level=0.9, seed=1)
    for number, name in enumerate(("C1", "C2", "S")):
        save(f"1-figure-{4 + number}", known.plot(name))
        fits = {"table known": known, "table unknown": unknown}
        curves = {label: density(fit.samples(name, "working")) for label, fit in fits.items()}
        lines(f"1-figure-{8 + number}", f"reliability of {name}", "density", curves)
    without = {"node": ["C2", "S"], "tested": [41, 11], "passed": [37, 8]}
    untested = edited("two-components", "data: [two-components.csv]", "").fit(without, seed=1)
    curves = {"all data": density(known.samples("C1", "working")), "prior": ([0, 1], [1, 1])}
    lines(
        "1-figure-7",
        "reliability of C1",
        "density",
        curves | {"no data on C1": density(untested.samples("C1", "working"))},
    )
    save("1-figure-11", unknown.plot("tau1"))
    save("1-figure-12", conditional.plot("tau1"))
    fits = {"table known": known, "table unknown": unknown, "with conditional data": conditional}
    lines(
        "1-figure-13",
        "reliability of S",
        "density",
        {k: density(fit.samples("S", "working")) for k, fit in fits.items()},
    )
    save("1-figure-14", ageing.plot("S"))
    save("1-figure-15", ageing.plot("C1"))
    published = {
        "4, known table": (known, "C1 0.73 0.52 0.90; C2 0.88 0.77 0.96; S 0.77 0.65 0.87"),
        "5, uncertain table": (unknown, "C1 0.77 0.53 0.92; C2 0.88 0.77 0.96; S 0.73 0.60 0.86; tau1 0.87 0.76 0.99"),
        "7, conditional data": (
            conditional,
            "C1 0.74 0.52 0.91; S 0.76 0.63 0.87; tau1 0.94 0.80 1.0; tau3 0.44 0.27 0.67",
        ),
        "9, ageing": (
            example("ageing").fit(time=10, seed=1),
            "alpha1 4.58 2.92 6.60; beta1 -0.56 -0.85 -0.33; alpha2 5.15 3.76 6.70; beta2 -0.42 -0.60 -0.24",
        ),
    }
    for title, (fit, rows) in published.items():
        parts = [row.split() for row in rows.split("; ")]
        table(f"Paper 1, table {title}", "Mean, 2.5%, 97.5%", [(n, ", ".join(p), spread(fit, n)) for n, *p in parts])


def block_diagrams():
    shocks = example("shocks").analyze(nodes=["C1", "C2"])
    rows = [
        (f"shocks, {n}", p, [shocks.probability(n, "working")])
        for n, p in (("C1", 0.9398), ("C2", 0.9030), ("X", 0.8504))
    ]
    bridge = example("bridge")
    table(
        "Paper 2, the bridge and table 1",
        "Reliability",
        [("bridge", 0.9785, [bridge.analyze().probability("System", "working")]), *rows],
    )
    save("2-figure-5", bridge.plot())
    save("2-figure-8", example("shocks").plot("network"))


def controller():
    found, times = example("plc").diagnose(best=11), np.linspace(0, 1e5, 21)
    published = {
        "IObus_A": 0.002,
        "Tribus_A": 0.002,
        "Voter": 0.118,
        "DO_A": 0.204,
        "DI_A": 0.172,
        "PS1": 0.176,
        "CPU_A": 0.383,
    }
    rows = [(name, paper, [found.probability(name)]) for name, paper in published.items()]
    ranked = {" and ".join(sorted(each.states)) + " alone": each.probability for each in found.configurations}
    alone = {"CPU_A and CPU_B": 0.045, "Voter": 0.027, "CPU_A and DO_B": 0.022, "PS1 and PS2": 0.021}
    rows += [(f"{name} alone", paper, [ranked[f"{name} alone"]]) for name, paper in alone.items()]
    table("Paper 3, tables 1 and 2", "Failed, given that the controller has", rows)
    table(
        "Paper 3, section 4.7",
        "Reliability at 1,000 h",
        [("shared environment", 0.29, [example("environment").analyze(seed=1).probability("System", "working")])],
    )
    save("3-figure-5", example("plc").plot("network"))

    def failing(model, **changes):
        return times, [each.nodes["PLC"]["failed"] for each in model.analyze(time=times, seed=1, **changes).results]

    curves = {f"c = {c}": failing(example("plc-coverage"), values={"PS.coverage": c}) for c in (1, 0.99, 0.95, 0.9)}
    lines("3-figure-7", "time (h)", "probability of failure", curves)
    curves = {
        f"gamma of shape {a}": failing(edited("plc-uncertain-rate", "shape=0.5", f"shape={a}")) for a in (0.1, 0.5, 2)
    }
    lines("3-figure-9", "time (h)", "probability of failure", {"known rate": failing(example("plc")), **curves})


def structure_from_records():
    truth, demands, path = example("task-system"), np.arange(0, 151), Path(SCRATCH.name) / "records.csv"
    order, errors = ["G1", "G2", "A", "G3", "G4", "B", "G5", "G6", "C", "P", "S"], {"k2": {}, "gates": {}}

    def met(model):
        return demands, list(model.analyze(top="S", demand=demands).results[0].demand.values())

    curves = {"true model": met(truth)}
    for rows in (100, 200, 500, 1000, 2500, 3000, 6000, 12000, 20000):
        truth.simulate(path, rows=rows, seed=1)
        for method, own in errors.items():
            learned = bayrel.learn(path, method=method, order=order, seed=1).model
            own[rows] = learned.compare(truth).error_rate
            if method == "k2" and rows in (200, 1000, 3000, 20000):
                save(f"4-figure-{4 if rows == 200 else 7}-{rows}-rows", learned.plot("network", top="S"))
            if rows == 200:
                curves[f"{method}, 200 rows"] = met(learned)
    lines("4-figure-5", "demand", "reliability", curves)
    lines("4-figure-8", "rows", "error rate", {k: ([*own], [*own.values()]) for k, own in errors.items()}, xscale="log")


def three_states():
    published = {
        "three-state": (3, 2, "0.70, 0.64, 0.77; 0.16, 0.11, 0.22; 0.13, 0.082, 0.19"),
        "three-state-hyperprior": (4, 4, "0.71, 0.66, 0.76; 0.18, 0.16, 0.21; 0.10, 0.073, 0.14"),
    }
    states = ("green", "yellow", "red")
    for name, (figure, number, paper) in published.items():
        fit = example(name).fit(level=0.9, seed=1)
        lines(f"5-figure-{figure}", "probability", "density", {f"S={s}": density(fit.samples("S", s)) for s in states})
        rows = [(f"S={s}", own, spread(fit, "S", s)) for s, own in zip(states, paper.split("; "), strict=True)]
        table(f"Paper 5, table {number}", "Mean, 5%, 95%", rows)
    bounds = example("three-state-imprecise").bounds(level=0.9, seed=1)
    save("5-figure-5", bounds.plot("S"))
    paper = ("0.69, 0.72, 0.64, 0.74", "0.18, 0.20, 0.15, 0.24", "0.10, 0.13, 0.070, 0.16")
    ranges = (bounds.range("S", state) for state in states)
    rows = [(f"S={s}", own, (*r.mean, r.lower, r.upper)) for s, own, r in zip(states, paper, ranges, strict=True)]
    table("Paper 5, table 5", "Least and greatest mean, least 5%, greatest 95%", rows)


FOLDER.mkdir(exist_ok=True)
for paper in (multilevel_data, block_diagrams, controller, structure_from_records, three_states):
    paper()
(FOLDER / "tables.md").write_text("\n".join(LINES))
print(f"Wrote {len(list(FOLDER.glob('*.png')))} figures and tables.md to {FOLDER}")
