"""Fit simulated studies of known truth, sound and after each mishap, and write the tables of docs/coverage.md.

Usage: python benchmarks/intervals.py [DESIGN ...] [--jobs N] [--share S]. With no name, every design is run.
`--share 0.5` runs the first half of each row's seasons.
"""

import argparse
from pathlib import Path

from run import replace_section, table

from nbkit import designs
from nbkit.analysis import simulation

PAGE = Path(__file__).parent.parent / "docs" / "coverage.md"
SOUND_SEASONS = {"exact": 400, "mcmc": 100}
MISHAP_SEASONS = {"exact": 200, "mcmc": 40}
LEAST_COVERAGE = 0.93
MOST_FALSE_CAVEATS = 0.1
MOST_SILENT_MISSES = 0.1


def calibrated(design, settings, seasons, flags):
    kind = "mcmc" if simulation.replicate(design, settings, {}, {}, 0).chains else "exact"
    return simulation.calibrate(design, settings, round(flags.share * seasons[kind]), jobs=flags.jobs)


def bias_of(report, quantity=""):
    quantity = quantity or next(iter(report.headlines), "")
    return f"{report.rows[quantity]['bias']:+.1%}" if quantity in report.rows else "–"


def met(passed):
    return "yes" if passed else "**no**"


def sound_table(design, flags):
    rows = []
    for name, settings in {"default": {}, **simulation.simulator_of(design).cases}.items():
        report = calibrated(design, settings, SOUND_SEASONS, flags)
        shares = report.honesty()
        passed = shares["held"] >= LEAST_COVERAGE and shares["any_caveat"] <= MOST_FALSE_CAVEATS
        figures = [bias_of(report), f"{shares['held']:.1%}", f"{shares['any_caveat']:.1%}"]
        rows.append([name, str(len(report.replicates)), *figures, met(passed)])
    return table(["Sound river", "Seasons", "Bias", "Held", "False caveat", "Met"], rows)


def mishap_table(design, flags):
    rows = []
    for mishap in simulation.simulator_of(design).mishaps:
        report = calibrated(design, mishap.settings, MISHAP_SEASONS, flags)
        shares = report.honesty(mishap.quantity)
        name = f"{mishap.name} (`{mishap.quantity}`)" if mishap.quantity else mishap.name
        seasons = f"{len(report.replicates)}" + (f" ({len(report.refusals)} refused)" if report.refusals else "")
        verdict = f"unseen: `{mishap.prior}`" if mishap.assumption else met(shares["neither"] <= MOST_SILENT_MISSES)
        figures = [f"{shares[key]:.0%}" for key in ("held", "warned", "neither")]
        rows.append([name, seasons, bias_of(report, mishap.quantity), *figures, verdict])
    return table(["Mishap", "Seasons", "Bias", "Held", "Warned", "Neither", "Met"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("designs", nargs="*")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--share", type=float, default=1)
    arguments = parser.parse_args()
    for design in arguments.designs or designs.names():
        body = f"{sound_table(design, arguments)}\n\n{mishap_table(design, arguments)}"
        print(f"## {design}\n{body}\n", flush=True)
        replace_section(PAGE, design, body)
