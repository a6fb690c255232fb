"""The tables of docs/validation.md for maintained systems: beside IEC 61508-6, RePyability and Storm.

python benchmarks/maintenance_validation.py [standard] [peers]      (peers needs repyability and stormpy)
"""

import sys

import numpy as np
from iec61508 import VOTES, Cell, band, grid
from maintained import CASES

SHOWN = [
    *(Cell(vote, 2.5e-6, 0.6, 0.1 * (vote not in ("1oo1", "2oo2")), 8760) for vote in VOTES),
    Cell("1oo1", 2.5e-5, 0, 0, 8760),
    Cell("2oo3", 2.5e-5, 0, 0.02, 8760),
    Cell("1oo2", 5e-7, 0.99, 0.1, 4380),
    Cell("1oo3", 5e-7, 0.99, 0.1, 4380),
]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def standard():
    found, worst = {}, 0.0
    for vote in VOTES:
        cells = grid(vote)
        found |= {cell: cell.by_bayrel() for cell in cells}
        worst = max(worst, *(abs(found[cell] / cell.by_chain() - 1) for cell in cells))
        ratios = np.array([cell.by_formula() / found[cell] for cell in cells])
        is_rare = np.array([cell.rate * (1 - cell.coverage) * cell.interval < 0.1 for cell in cells])
        gaps = [band(found[cell]) - band(cell.by_formula()) for cell in cells]
        spans = (f"{each.min():.3f} to {each.max():.3f}" for each in (ratios[is_rare], ratios[~is_rare]))
        counts = sum(gap > 0 for gap in gaps), sum(gap < 0 for gap in gaps)
        row(vote, len(cells), f"{np.median(ratios):.3f}", *spans, *counts)
    print(f"\n{len(found):,} cells; bayrel and the chain differ by at most {worst:.0e}\n")
    assert worst < 1e-6
    for cell in [*SHOWN, min(found, key=lambda cell: cell.by_formula() / found[cell])]:
        row(*cell, f"{cell.by_formula():.3e}", f"{found[cell]:.3e}", f"{cell.by_formula() / found[cell]:.3f}")


def peers():
    for case in CASES:
        ours, gaps = case.by_bayrel(), []
        for theirs in (case.by_repyability(), case.by_storm() if case.is_small_chain else {}):
            worst = max(theirs, key=lambda key: abs(ours[key] / theirs[key] - 1), default=None)
            gaps.append(f"{abs(ours[worst] / theirs[worst] - 1):.0e} ({worst})" if worst else "")
        row(case.title, f"{ours['long-run unavailability']:.5e}", *gaps)


if __name__ == "__main__":
    parts = {"standard": standard, "peers": peers}
    for part in sys.argv[1:] or parts:
        parts[part]()
