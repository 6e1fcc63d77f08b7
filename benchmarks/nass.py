"""The 2021 Nass fits against the same model in JAGS (3 chains of 50,000, its set-up included), in effective draws
of `run_upper` per CPU second. Ours is a fit of 20,000 draws with its summary after a change of prior, averaged
over every prior in turn, with a new value each time.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats
from run import Row

import nbkit
from nbkit.files import bundled


def jags(species, design):
    line = ["Rscript", Path(__file__).with_name("nass_jags.R"), bundled("data") / "nass", species, "2021", design]
    printed = subprocess.run(line, capture_output=True, text=True, check=True).stdout.splitlines()
    run = [float(x) for text in printed if text.startswith("run_upper") for x in text.split()[1:]]
    return run[0], run[1], run[-1] / float(printed[-1].split()[1])


def after_a_change(fit):
    numbers = [fit.design.numbers[name] for name in fit.priors]
    changes = [{n.name: value} for n in numbers for value in np.linspace(*n.reasonable(fit.priors[n.name]), 9)[1:-1]]
    start = time.process_time()
    for change in changes:
        nbkit.fit(fit.study, fit.design.name, species=fit.species, year=2021, priors=change).summary()
    return (time.process_time() - start) / len(changes)


def command():
    line = [sys.executable, "-m", "nbkit", "fit", "stratified", "--species", "sockeye", "--year", "2021", "--json"]
    # A small parent starts it, since a child's peak memory counts what it had at the fork.
    probe = (
        "import json, os, sys, time; t = time.perf_counter(); p = os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]); "
    )
    probe += "u = os.wait4(p, 0)[2]; print(json.dumps([time.perf_counter() - t, u.ru_maxrss / 1024]))"
    printed = subprocess.run([sys.executable, "-c", probe, *line], capture_output=True, text=True, env=os.environ)
    return json.loads(printed.stdout.splitlines()[-1])


def measure() -> list[Row]:
    rows, study = [], nbkit.load("nass")
    for design, species in ("unstratified", "chinook"), ("stratified", "sockeye"):
        fit = nbkit.fit(study, design, species=species, year=2021)
        seconds, (mean, sd, theirs) = after_a_change(fit), jags(species, design)
        ours = min(float(array_stats.ess(fit.samples["run_upper"][None])), 20_000) / seconds
        figures = f"{ours:,.0f} ({1000 * seconds:.1f} ms a fit; {ours / theirs:.0f} times)"
        rows.append(Row(f"{design}, {species}", figures, f"{theirs:,.0f}", "10 times", ours >= 10 * theirs))
        if species == "chinook":
            rows.append(
                Row(
                    "The same, against the further aim",
                    f"{ours / theirs:.0f} times",
                    "",
                    "30 times",
                    ours >= 30 * theirs,
                )
            )
        run = fit.estimate()
        agree = abs(run.mean / mean - 1) < 0.005 and abs(run.sd / sd - 1) < 0.05
        rows.append(
            Row(
                "Its mean (SD)",
                f"{run.mean:,.0f} ({run.sd:,.0f})",
                f"{mean:,.0f} ({sd:,.0f})",
                "within 0.5% (5%)",
                agree,
            )
        )
    seconds, megabytes = np.median([command() for _ in range(3)], axis=0)
    met = seconds <= 2 and megabytes <= 250
    return [*rows, Row("`nbkit fit`, start to end", f"{seconds:.1f} s, {megabytes:.0f} MB", "", "2 s, 250 MB", met)]
