"""The random-walk model on the Lewis River counts of 2023. Effective draws are of the total, by ArviZ for both
samplers, over CPU time without compiling. Ours include warm-up and diagnostics; those of JAGS leave out its burn-in.
JAGS holds the scale of each walk at 1, which nbkit estimates. The first fit is a new process with empty caches.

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
from nbkit.files import bundled
from nbkit.startup import skip_slow_imports

FIT = "import nbkit; nbkit.fit('lewis', 'carcass')"
JAGS = """
suppressMessages(library(rjags))
files <- commandArgs(TRUE)
rows <- read.csv(files[2])
wide <- function(column) tapply(rows[[column]], rows[c("date", "group")], sum)
u <- wide("maidens"); m <- wide("recaptured"); r <- wide("later_recaptured")
data <- list(
  S = nrow(u), G = ncol(u), I = diag(ncol(u)), u = u, m = m, r = r, released = wide("released"), handled = colSums(u),
  at_large = apply(r - m, 2, cumsum) - r + m, weeks = as.numeric(diff(as.Date(rownames(u)))) / 7)
inits <- list(N = 2 * colSums(u), expected = 2 * colSums(u), .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
fit <- jags.model(files[1], data, inits, n.adapt = 10000, quiet = TRUE)
update(fit, 10000, progress.bar = "none")
seconds <- system.time(draws <- coda.samples(fit, "total", 50000, progress.bar = "none"))[["user.self"]]
cat(seconds, unlist(draws))
"""


def by_jags(folder):
    script = Path(folder, "fit.R")
    script.write_text(JAGS)
    line = ["Rscript", script, Path(__file__).with_suffix(".jags"), bundled("data") / "lewis" / "surveys.csv"]
    printed = subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout  # JAGS may put a note first
    seconds, *draws = map(float, printed.splitlines()[-1].split())
    return seconds, np.array([draws])


def measure() -> list[Row]:
    skip_slow_imports()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"NBKIT_NO_CACHE": "1", "NBKIT_BATCH": "1", "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", FIT], check=True)
        first = time.perf_counter() - start
        memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        fit = nbkit.fit("lewis", "carcass", seed=2)
        start = time.process_time()
        fit = fit.refit(seed=1)
        runs = (time.process_time() - start, fit.samples["abundance"].reshape(4, -1)), by_jags(folder)

    from arviz_stats.base import array_stats

    ours, theirs = (float(array_stats.ess(draws)) / seconds for seconds, draws in runs)
    totals = [f"{draws.mean():,.0f} ({draws.std():,.0f})" for _, draws in runs]
    divergences = int(fit.result.sample_stats["diverging"].sum())
    speed = f"{ours:,.0f} ({ours / theirs:,.0f} times)"
    return [
        Row("Effective draws per CPU second", speed, f"{theirs:.1f} (JAGS)", "30 times", ours >= 30 * theirs),
        Row(
            "Total, mean (SD)",
            totals[0],
            f"{totals[1]} (JAGS)",
            "11,521 within 3%",
            abs(fit.estimate().mean / 11_521 - 1) < 0.03,
        ),
        Row("Divergences", str(divergences), "", "none", not divergences),
        Row("Peak memory of the first fit", f"{memory:.2f} GB, in {first:.0f} s", "", "2 GB", memory < 2),
    ]
