"""The 2021 Nass fits against the same model in JAGS (3 chains of 50,000, its set-up included), in effective draws
of `run_upper` per CPU second. Ours is a fit of 20,000 draws with its summary after a change of prior, averaged
over every prior in turn, with a new value each time.
"""

import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from commands import NASS, cost_of
from run import Row

import nbkit
from nbkit.files import bundled


class JagsRun(NamedTuple):
    mean: float
    sd: float
    draws_per_second: float  # effective ones


def jags(species, design):
    line = ["Rscript", Path(__file__).with_name("nass_jags.R"), bundled("data") / "nass", species, "2021", design]
    printed = subprocess.run(line, capture_output=True, text=True, check=True).stdout.splitlines()
    _name, mean, sd, *_, effective_draws = next(text for text in printed if text.startswith("run_upper")).split()
    seconds = printed[-1].split()[1]
    return JagsRun(float(mean), float(sd), float(effective_draws) / float(seconds))


def seconds_after_a_change(fit):
    """The mean CPU time of a fit, over seven values of each number of each prior."""
    changes = []
    for name, default in fit.priors.items():
        low, high = fit.design.numbers[name].reasonable(default)
        changes += [{name: value} for value in np.linspace(low, high, 9)[1:-1]]
    start = time.process_time()
    for change in changes:
        nbkit.fit(fit.study, fit.design.name, species=fit.species, year=2021, priors=change).summary()
    return (time.process_time() - start) / len(changes)


def against_jags(study, design, species):
    fit = nbkit.fit(study, design, species=species, year=2021)
    seconds = seconds_after_a_change(fit)
    theirs = jags(species, design)
    draws_per_second = min(float(array_stats.ess(fit.samples["run_upper"][None])), 20_000) / seconds
    faster = draws_per_second / theirs.draws_per_second
    yield Row(
        f"{design}, {species}",
        ours=f"{draws_per_second:,.0f} ({1000 * seconds:.1f} ms a fit; {faster:.0f} times)",
        baseline=f"{theirs.draws_per_second:,.0f}",
        target="30 times",
        met=faster >= 30,
    )
    run = fit.estimate()
    yield Row(
        "Its mean (SD)",
        ours=f"{run.mean:,.0f} ({run.sd:,.0f})",
        baseline=f"{theirs.mean:,.0f} ({theirs.sd:,.0f})",
        target="within 0.5% (5%)",
        met=abs(run.mean / theirs.mean - 1) < 0.005 and abs(run.sd / theirs.sd - 1) < 0.05,
    )


def measure() -> list[Row]:
    study = nbkit.load("nass")
    rows = [
        *against_jags(study, "unstratified", "chinook"),
        *against_jags(study, "stratified", "sockeye"),
    ]
    seconds, megabytes = cost_of(*NASS)
    met = seconds <= 2 and megabytes <= 250
    return [*rows, Row("`nbkit fit`, start to end", f"{seconds:.1f} s, {megabytes:.0f} MB", "", "2 s, 250 MB", met)]
