"""The non-diagonal model on the last sockeye season of `simulated_weekly`, with no tags removed. Effective draws
are of the untagged total, by ArviZ for both samplers, over CPU time with warm-up and without compiling. The first fit
is a new process with empty caches, PyTensor's too. A repaint is a reweighting with its headline and density.

It needs JAGS and R's rjags.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from run import Row

import nbkit
from nbkit.designs.temporal.model_inputs import spline_basis
from nbkit.startup import skip_slow_imports

SEASON = {"species": "sockeye", "year": 2024}
FIT = f"import nbkit; print(nbkit.fit('simulated_weekly', 'temporal', **{SEASON}))"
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
seconds <- system.time({
  adapt(fit, 1000, end.adaptation = TRUE, progress.bar = "none")
  update(fit, 1000, progress.bar = "none")
  draws <- coda.samples(fit, "untagged", 15000, progress.bar = "none")
})[["user.self"]]
cat(seconds, unlist(draws))
"""


def in_r(value):
    value = np.asarray(value)
    numbers = f"c({', '.join(map(str, value.ravel('F').tolist()))})"
    return f"matrix({numbers}, {len(value)})" if value.ndim == 2 else numbers


def by_jags(fit):
    """CPU seconds, and the untagged total by chain."""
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
        seconds, *draws = map(float, subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout.split())
    return seconds, np.reshape(draws, (4, -1))


def new_process(env):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", FIT], env=env, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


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
    skip_slow_imports()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"NBKIT_CACHE": folder, "NBKIT_BATCH": "1", "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        first = new_process(os.environ)
        memory = (
            resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        )
        cached = min(new_process(os.environ) for _ in range(2))
        moved = repaint(nbkit.fit("simulated_weekly", "temporal", **SEASON))
        fit = nbkit.fit("simulated_weekly", "temporal", **SEASON, options={"net_tags": False}, seed=2)
        start, wall = time.process_time(), time.perf_counter()
        fit = fit.refit(seed=3)
        seconds, refit = time.process_time() - start, time.perf_counter() - wall

    from arviz_stats.base import array_stats

    runs = (seconds, fit.samples["untagged"].reshape(4, -1)), by_jags(fit)
    ours, theirs = (float(array_stats.ess(draws)) / cpu for cpu, draws in runs)
    totals = [f"{draws.mean():,.0f} ({draws.std():,.0f})" for _, draws in runs]
    gap = abs(runs[0][1].mean() / runs[1][1].mean() - 1)
    return [
        Row(
            "Effective draws per CPU second",
            f"{ours:,.0f} ({ours / theirs:,.0f} times)",
            f"{theirs:,.0f} (JAGS)",
            "30 times",
            ours >= 30 * theirs,
        ),
        Row("Untagged total, mean (SD)", totals[0], f"{totals[1]} (JAGS)", "within 1%", gap < 0.01),
        Row("First fit, with compiling", f"{first:.0f} s", "", "about 40 s", first <= 45),
        Row("Its peak memory", f"{memory:.2f} GB", "", "1.5 GB", memory < 1.5),
        Row("A cached fit, in a new process", f"{cached:.1f} s", f"{first:.0f} s (first fit)", "3 s", cached <= 3),
        Row("Repaint after a change of prior", f"{moved:.0f} ms", f"{refit:.1f} s (refit)", "150 ms", moved <= 150),
    ]
