"""Whole commands on 10,000 and 100,000 components, less the time and memory of starting up."""

import random
import tempfile
from pathlib import Path

from measure import BAYREL, run, typical


def components(count):
    pick = random.Random(1)
    return [f"  c{i}: {{failure: {pick.uniform(1e-4, 1e-2):.6f}}}" for i in range(count)]


def tree(count, shared=0):
    """Gates of four inputs; with `shared`, each lowest gate also has an input of its neighbour's."""
    lines, level, depth = components(count), [f"c{i}" for i in range(count)], 0
    while len(level) > 1:
        groups = [level[i : i + 4 + shared * (depth == 0 and i % 64 < 60)] for i in range(0, len(level), 4)]
        level = [f"g{depth}_{i}" for i in range(len(groups))]
        lines += [
            f"  {name}: {{{'and' if depth % 3 == 1 else 'or'}: [{', '.join(group)}]}}"
            for name, group in zip(level, groups, strict=True)
        ]
        depth += 1
    return lines


def chain(count):
    gates = (
        f"  g{i}: {{{'and' if i % 2 else 'or'}: [c{i}, {f'g{i - 1}' if i > 1 else 'c0'}]}}" for i in range(1, count)
    )
    return [*components(count), *gates]


def wide(count):
    return [*components(count), f"  top: {{atleast: 3, of: [{', '.join(f'c{i}' for i in range(count))}]}}"]


SHAPES = {"tree": tree, "tree with repeats": lambda count: tree(count, 1), "chain": chain, "wide vote": wide}


def main():
    with tempfile.TemporaryDirectory() as folder:
        for title, shape in SHAPES.items():
            commands = []
            for count in (64, 10_000, 100_000):
                file = Path(folder) / f"{count}.yaml"
                file.write_text("\n".join(["nodes:", *shape(count)]))
                commands.append([*BAYREL, "analyze", file])
            (base, small), large = typical(*commands[:2], repeats=3), run(*commands[2])
            print(
                f"{title}: {small.seconds:.1f} s, {small.megabytes:.0f} MB; "
                f"then {large.seconds:.1f} s, {large.megabytes:.0f} MB; "
                f"less start-up, {(large.seconds - base.seconds) / (small.seconds - base.seconds):.1f} times the time "
                f"and {(large.megabytes - base.megabytes) / (small.megabytes - base.megabytes):.1f} times the memory",
                flush=True,
            )


if __name__ == "__main__":
    main()
