"""Every text gives a model or a clear error. `test_fuzzing.py` checks that briefly; a longer, guided search is

python tests/fuzzing.py SUFFIX [libFuzzer's flags, as -max_total_time=60]      (needs: pip install atheris)
"""

import sys
import tempfile
from pathlib import Path

SEEDS = {
    "expression": [
        "min(1, 0.5 * logistic(a + 2 * t) ** -b[1] - expm1(-1e-3) / sqrt(4))",
        "beta(gamma(shape=2, mean=1), lognormal(median=1, error_factor=3)) * if_at_most(t, 1, floor(a), log(2))",
    ],
    "dft": [
        'toplevel "T";\n"T" 2of3 "A" "S" "P"; // note\n"S" wsp "B" "C";\n"P" pand-excl '
        '"A" "B";\n"F" pdep=0.5 "A" "C";\n'
        '"Q" seq "A" "B";\n"A" lambda=0.1 dorm=0.5 phases=2;\n"B" shape=2 rate=9;\n"C" prob=0.1 cov=1 repl=1; /* c */'
    ],
    "bif": [
        "network n { property x; }\nvariable A { type discrete [ 2 ] { x, y }; "
        "}\nvariable B { type discrete[2] {0, 1}; }\n"
        "probability ( A ) { table 0.1, 0.9; }\nprobability ( B | A ) { (x) 0.5, 0.5; "
        "(*) 1, 0; default 0.2, 0.8; } // c"
    ],
    "net": [
        'net { name = "n"; }\nnode A { states = ("x" "y"); label = "a"; } % c\nnode B { states '
        '= ("" ""); state_values = (0 1 2); }\n'
        "potential (A) { data = (0.1 0.9); }\npotential (B | A) { data = ((0.5 0.5) (1 0)); }",
        'class K { inputs = (); discrete node A { states = ("x"); } potential (A |) { data = (1); } }',
    ],
    "dne": [
        "bnet n { visual V { f = font {size= 9;}; }; define node K { kind = NATURE; }; node A (K) { states = (x, y); "
        'probs = (0.1, 0.9); }; // c\nnode B { discrete = FALSE; levels = (0, 1, 2); statetitles = (, "b"); '
        "parents = (A); functable = (#0, 1.5); }; node C { numstates = 2; parents = (B); probs = (#1, 0.5, 0.5); }; };"
    ],
    "xdsl": [
        '<smile><nodes><cpt id="A"><state id="x" fault="true"/><state id="y"/><probabilities>0.1 0.9</probabilities>'
        '</cpt><noisymax id="B"><state id="x"/><state id="y"/><parents>A</parents><strengths>1 0</strengths>'
        "<parameters>0.9 0.1 0 1 0.01 0.99</parameters></noisymax></nodes></smile>"
    ],
    "yaml": [
        "time: 1\ntop: S\nparameters: {p: beta(1, 9), v: [0.5, 0.5]}\nnodes:\n  A: &a {failure: p}\n  B: *a\n"
        "  V: {states: [1, 2], probabilities: v}\n  L: {life: exponential(rate=1), test_interval: 2}\n"
        "  T: {parents: [V], table: [{when: [any], failure: 0.1}]}\n  D: {diagram: [[in, A, out]]}\n"
        "  S: {atleast: 2, of: [D, T, V=1, {standby: [L, B]}]}\ncommon_causes: {G: {members: [A, B], beta: 0.1}}\n"
    ],
    "csv": ['node,tested,failed,given,time\nA,"1,200",3,B=failed,2.5\n', "sep=;\nA;B;count\nworking;;2\n"],
}


def survives(kind, text, folder):
    """Whether it was accepted. Anything but a clear error is raised."""
    import bayrel

    try:
        if kind == "expression":
            model = bayrel.Model({"A": {"failure": text}}, parameters={"a": 0.5, "b": [0.5, 2]}, time=1)
            model.analyze(draws=100, seed=1)
            return True
        path = Path(folder) / f"input.{kind}"
        path.write_bytes(text.encode(errors="replace"))
        if kind == "csv":
            bayrel.Model({"A": {"failure": 0.1}, "B": {"failure": 0.2}})._study(path, {})
        else:
            bayrel.load(path)
    except bayrel.BayrelError as error:
        assert kind == "expression" or error.file, error
        return False
    return True


def main(kind, *flags):
    import atheris

    with atheris.instrument_imports(include=["bayrel"]):
        import bayrel._api.model
        import bayrel._formats.data
        import bayrel._formats.galileo.reading
        import bayrel._formats.networks.bif
        import bayrel._formats.networks.dne
        import bayrel._formats.networks.net
        import bayrel._formats.yaml_file  # noqa: F401
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as corpus:
        for i, seed in enumerate(SEEDS[kind]):
            Path(corpus, str(i)).write_text(seed)
        atheris.Setup([sys.argv[0], corpus, *flags], lambda data: survives(kind, data.decode(errors="replace"), folder))
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
