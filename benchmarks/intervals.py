"""Fit simulated studies of known truth, and write the table of bias and coverage in docs/coverage.md.

Usage: python benchmarks/intervals.py [DESIGN ...]. With no name, every design is run.
"""

import sys
from pathlib import Path

from run import table

from nbkit import designs
from nbkit.analysis import simulation

PAGE = Path(__file__).parent.parent / "docs" / "coverage.md"
HEADER = ["Design", "Case", "Quantity", "Replicates", "Bias of the median", "Coverage of the 95% interval"]


def rows_of(name):
    river = simulation.simulator_of(name)
    for case, settings in {"default": {}, **river.cases}.items():
        mcmc = simulation.replicate(name, settings, {}, {}, 0).chains
        report = simulation.calibrate(name, settings, replicates=50 if mcmc else 500)
        for quantity in report.headlines:
            yield [f"`{name}`", case, f"`{quantity}`", *report.cells(quantity)]


if __name__ == "__main__":
    for name in sys.argv[1:] or designs.names():
        fresh = list(rows_of(name))
        print(table(HEADER, fresh), flush=True)
        lines = PAGE.read_text(encoding="utf-8").splitlines()
        marked = [at for at, line in enumerate(lines) if line.startswith("|")]
        kept = [line[2:-2].split(" | ") for line in lines[marked[0] + 2 : marked[-1] + 1]]
        rows = sorted([row for row in kept if row[0] != f"`{name}`"] + fresh, key=lambda row: row[0])
        lines[marked[0] : marked[-1] + 1] = [table(HEADER, rows)]
        PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")
