"""Whole `nbkit fit` commands for the non-diagonal model, on the last sockeye season of `simulated_weekly`. The first
has empty caches, PyTensor's too, and fits a season two weeks shorter. The rest are medians of three new processes.
JAGS fits the same model with no tags removed. Its time is that of the whole R script, with its draws scaled to our
effective size for the untagged total, by ArviZ. A repaint is a reweighting with its headline and density.

It needs JAGS and R's rjags.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from commands import beside_the_nass, cost_of, shortened
from run import Row

import nbkit
from nbkit.designs.temporal.model_inputs import spline_basis
from nbkit.startup import skip_slow_imports

SEASON = {"species": "sockeye", "year": 2024}
LAST_WEEK = 39
FIT = "temporal", "--species", SEASON["species"], "--year", SEASON["year"]
JAGS = """
suppressMessages(library(rjags))
files <- commandArgs(TRUE)
data <- dget(files[2])
start <- log((data$unmarked + 1) / plogis(data$capture_centre))
inits <- lapply(1:4, function(seed) list(
  log_run = start, shifted = data$capture_centre + start - log(data$unmarked + 1),
  coefficient = qr.solve(data$basis, start), curve_precision = 4, noise_precision = 4, capture_precision = 4,
  travel_precision = 4, .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed))
fit <- jags.model(files[1], data, inits, n.chains = 4, n.adapt = 0, quiet = TRUE)
invisible(adapt(fit, 1000, end.adaptation = TRUE, progress.bar = "none"))
update(fit, 1000, progress.bar = "none")
seconds <- system.time(draws <- coda.samples(fit, "untagged", 15000, progress.bar = "none"))[["elapsed"]]
cat(seconds, unlist(draws))
"""


def in_r(value):
    value = np.asarray(value)
    numbers = f"c({', '.join(map(str, value.ravel('F').tolist()))})"
    return f"matrix({numbers}, {len(value)})" if value.ndim == 2 else numbers


def by_jags(fit):
    """The seconds of the whole script and of its kept draws alone, and the untagged total by chain."""
    counts, recaptured = fit.data.counts, fit.data.recaptured
    basis = spline_basis(len(counts.unmarked))
    data = {
        "rows": len(recaptured),
        "lags": fit.data.lags,
        "columns": len(basis),
        "splines": basis.shape[1],
        "basis": basis,
        "capture_centre": fit.priors["capture.mean"],
        "released": counts.released,
        "recaptured": np.column_stack([recaptured, counts.released - recaptured.sum(axis=1)]),
        "unmarked": counts.unmarked,
        "unmarked_copy": counts.unmarked,
    }
    with tempfile.TemporaryDirectory() as folder:
        script, values = Path(folder, "fit.R"), Path(folder, "data.R")
        script.write_text(JAGS)
        values.write_text(f"list({', '.join(f'{name} = {in_r(value)}' for name, value in data.items())})")
        line = ["Rscript", script, Path(__file__).with_suffix(".jags"), values]
        start = time.perf_counter()
        seconds, *draws = map(float, subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout.split())
    return time.perf_counter() - start, seconds, np.reshape(draws, (4, -1))


def without_last_weeks(rows):
    for column in {"release_stratum", "recovery_stratum"} & set(rows):
        rows = rows[rows[column].astype(int) <= LAST_WEEK - 2]
    return rows


def repaint(fit):
    from nbkit.views import charts, html, summary

    times = []
    for rate in np.linspace(0.03, 0.1, 15):
        start = time.perf_counter()
        moved = fit.with_priors({"run_noise.rate": rate})
        html.render(summary.headline(moved))
        charts.curves({"": moved.samples["abundance"]}, charts.span([moved.estimate()]))
        times.append(time.perf_counter() - start)
    return 1000 * float(np.median(times))


def measure() -> list[Row]:
    from arviz_stats.base import array_stats

    skip_slow_imports()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"NBKIT_CACHE": folder, "NBKIT_BATCH": "1", "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        first = cost_of(*FIT, "--data", shortened("simulated_weekly", folder, without_last_weeks), seeds=[1])
        new_length = cost_of(*FIT)
        against_nass = beside_the_nass("A season of a new length, with its removals", new_length)
        no_removals = cost_of(*FIT, "--option", "net_tags=false")
        cached = cost_of(*FIT)
        moved = repaint(nbkit.fit("simulated_weekly", "temporal", **SEASON))
        fit = nbkit.fit("simulated_weekly", "temporal", **SEASON, options={"net_tags": False}, seed=4)
        start = time.perf_counter()
        repr(nbkit.fit("simulated_weekly", "temporal", species="sockeye", year=2023))
        second = time.perf_counter() - start

    ours = fit.samples["untagged"].reshape(4, -1)
    whole, drawing, theirs = by_jags(fit)
    jags = whole + drawing * (float(array_stats.ess(ours) / array_stats.ess(theirs)) - 1)
    share = no_removals.seconds / jags
    totals = [f"{draws.mean():,.0f} ({draws.std():,.0f})" for draws in (ours, theirs)]
    memory = max(first.megabytes, new_length.megabytes)
    gap = abs(ours.mean() / theirs.mean() - 1)
    return [
        Row("The first fit on a computer", f"{first.seconds:.0f} s", "", "a minute", first.seconds <= 60),
        against_nass,
        Row(
            "The same, with no removals",
            f"{no_removals.seconds:.1f} s, {share:.0%} of the baseline",
            f"{jags:.0f} s (JAGS)",
            "25%",
            share <= 0.25,
        ),
        Row("A second season in one process", f"{second:.1f} s", "", "3 s", second <= 3),
        Row("A fit that was made before", f"{cached.seconds:.1f} s", "", "3 s", cached.seconds <= 3),
        Row("Peak memory, compiling included", f"{memory:.0f} MB", "", "1,000 MB", memory < 1000),
        Row("Untagged total, mean (SD)", totals[0], f"{totals[1]} (JAGS)", "within 1%", gap < 0.01),
        Row("Repaint after a change of prior", f"{moved:.0f} ms", "", "150 ms", moved <= 150),
    ]
