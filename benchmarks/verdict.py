"""The whole verdict on each exact design's example, at 20,000 draws: every departure, the screen of pairs, and the
smallest change that reverses the decision. It is timed after the first fit, with no other work cached. Each figure is
the slowest of three goals, with chances of 15%, 60% and 97%, and for the Nass of the four species of 2021 too, with
their median. The baseline fits every pair in full, for the first of those goals.
"""

import json
import subprocess
import sys
import time

import numpy as np
from run import Row

import nbkit
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.model import registry

CHANCES = 0.15, 0.6, 0.97


def one_verdict(design, species, year, chance, thorough):
    fit = nbkit.fit(registry.get(design).example, design, species=species, year=year)
    goal = Goal(fit.headline, float(np.quantile(fit.samples[fit.headline], 1 - chance)))
    start = time.perf_counter()
    verdict = Sensitivity(fit, goal=goal, thorough=thorough).verdict
    return time.perf_counter() - start, len(verdict.alternatives)


def in_a_new_process(*arguments):
    return json.loads(subprocess.check_output([sys.executable, __file__, json.dumps(arguments)]))


def measure() -> list[Row]:
    rows = []
    for design in registry.every_design():
        if design.default_engine != "exact":
            continue
        seasons = design.available(nbkit.load(design.example))
        on_the_nass = design.example == "nass"
        seasons = [season for season in seasons if season[1] == 2021] if on_the_nass else seasons[-1:]
        timed = [
            (*in_a_new_process(design.name, *season, chance, False), season) for season in seasons for chance in CHANCES
        ]
        seconds, listed, season = max(timed)
        whole_seconds, whole = in_a_new_process(design.name, *season, CHANCES[0], True)
        limit = 1 if on_the_nass else 3
        typical = np.median([each[0] for each in timed])
        ours = f"{seconds:.2f} s, {listed} alternatives; median {typical:.2f} s"
        baseline = f"{whole_seconds:.1f} s, {whole:,} alternatives"
        rows.append(Row(f"`{design.name}`, {season[0]}", ours, baseline, f"{limit} s", seconds <= limit))
    return rows


if __name__ == "__main__":
    print(json.dumps(one_verdict(*json.loads(sys.argv[1]))))
