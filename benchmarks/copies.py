"""`analyze` of 100,000 parts by `copies` and by a parts list, beside the same rack written out."""

import json
import math
import resource
import tempfile
from pathlib import Path

from measure import BAYREL, run

CARDS, NEEDS, KINDS = 1000, 998, {"Chip": (40, 1), "Resistor": (30, 2), "Capacitor": (30, 0.5)}  # quantity and FIT


def card(prefix, parts):
    return [f'"{prefix}{name}": {{life: exponential(rate={fit} FIT){more}}}' for name, fit, more in parts]


def by_copies(shared):
    inputs = [*(f"{name}[*]" for name in KINDS), *["Supply"] * shared]
    inner = card("", [(name, fit, f", copies: {count}") for name, (count, fit) in KINDS.items()])
    inner.append(f"Out: {{series: {json.dumps(inputs)}}}")
    nodes = [f"Card: {{use: Card, copies: {CARDS}}}", f'Rack: {{k_of_n: {NEEDS}, of: ["Card[*]"]}}']
    return ["templates:", "  Card:", "    nodes:", *(f"      {each}" for each in inner), *section(nodes, shared)]


def written_out(shared):
    parts = [(f"{name}[{i}]", fit, "") for name, (count, fit) in KINDS.items() for i in range(1, count + 1)]
    cards, nodes = [f"Card[{i}]" for i in range(1, CARDS + 1)], []
    for name in cards:
        inputs = [*(f"{name}.{part}" for part, _, _ in parts), *["Supply"] * shared]
        nodes += [*card(f"{name}.", parts), f'"{name}": {{series: {json.dumps(inputs)}}}']
    return section([*nodes, f"Rack: {{k_of_n: {NEEDS}, of: {json.dumps(cards)}}}"], shared)


def section(nodes, shared):
    return ["nodes:", *(f"  {each}" for each in (*nodes, *["Supply: {failure: 1e-4}"] * shared))]


def parts_list():
    rows = (f"{name},Card,{count},,{fit}" for name, (count, fit) in KINDS.items())
    return ["name,parent,quantity,needs,fit", "Rack,,,,", f"Card,Rack,{CARDS},{NEEDS},", *rows]


def analyzed(path, lines):
    """CPU seconds, megabytes and the answer."""
    path.write_text("\n".join(lines))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = run(*BAYREL, "analyze", path, "--time", "1000", "--json", "--max-seconds", "1000")
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return seconds, done.megabytes, json.loads(done.output)["results"][0]["nodes"]["Rack"]["failed"]


def main():
    with tempfile.TemporaryDirectory() as folder:
        for shared in (False, True):
            forms = {"copies.yaml": by_copies(shared)} | ({} if shared else {"parts.csv": parts_list()})
            short = {name: analyzed(Path(folder, name), lines) for name, lines in forms.items()}
            seconds, megabytes, answer = analyzed(Path(folder, "long.yaml"), written_out(shared))
            print(f"{'shared supply' if shared else 'independent'}, written out: {seconds:.1f} s, {megabytes:.0f} MB")
            for name, (own, memory, found) in short.items():
                assert math.isclose(found, answer, rel_tol=1e-9), (found, answer)
                print(f"  {name}: {own:.2f} s, {memory:.0f} MB; {own / seconds:.3f} of the time", flush=True)


if __name__ == "__main__":
    main()
