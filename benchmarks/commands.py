"""Whole `nbkit fit` commands on each forecast's example, start to end, beside that of the 2021 Nass sockeye. Each is
the median of three new processes.

The other benchmarks time their commands with these functions too.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from run import Row

import nbkit
from nbkit.files import bundled
from nbkit.model import registry
from nbkit.project.folder import examples_of

MOST_TIMES_NASS = 6
NASS = "stratified", "--species", "sockeye", "--year", "2021"
# Runs a command, and prints its seconds and peak megabytes. It is a small parent, since a child's peak memory counts
# what it had at the fork.
TIME_AND_MEMORY = """
import json, os, sys, time
start = time.perf_counter()
child = os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:])
_, status, usage = os.wait4(child, 0)
print(json.dumps([time.perf_counter() - start, usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)]))
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(*arguments, seeds=(1, 2, 3)):
    """The median cost of `nbkit fit`. Each run has a seed of its own, so none reads another's fit."""
    costs = []
    for seed in seeds:
        line = [sys.executable, "-m", "nbkit", "fit", *map(str, arguments), "--seed", str(seed), "--json"]
        done = subprocess.run(
            [sys.executable, "-c", TIME_AND_MEMORY, *line], capture_output=True, text=True, check=True
        )
        costs.append(json.loads(done.stdout.splitlines()[-1]))
    return Cost(*np.median(costs, axis=0).tolist())


def beside_the_nass(what, cost):
    nass = cost_of(*NASS).seconds
    ours = f"{cost.seconds:.1f} s, {cost.seconds / nass:.1f} times the baseline"
    return Row(what, ours, f"{nass:.1f} s (Nass)", f"{MOST_TIMES_NASS} times", cost.seconds <= MOST_TIMES_NASS * nass)


def shortened(study, folder, keep):
    """A copy of a bundled study. `keep` is given each table, and returns its rows that stay."""
    copy = shutil.copytree(bundled("data") / study, Path(folder, "shortened"))
    for path in copy.glob("*.csv"):
        keep(pd.read_csv(path, dtype=str)).to_csv(path, index=False)
    return copy


def measure() -> list[Row]:
    rows = []
    for name in examples_of("forecast"):
        for species, year in dict(registry.get("forecast").available(nbkit.load(name))).items():
            cost = cost_of("forecast", "--data", name, "--species", species, "--year", year)
            rows.append(beside_the_nass(f"`forecast`, {species} of `{name}`", cost))
    return rows
