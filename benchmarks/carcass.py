"""Whole `nbkit fit` commands for the random-walk model, on the Lewis River counts of 2023. The first has empty caches,
PyTensor's too, and lacks the first survey. The next is the median of three new processes. The time of JAGS is that
of the whole R script, with its draws scaled up to our effective size for the total, by ArviZ. JAGS holds the scale of
each walk at 1, which nbkit estimates.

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
from nbkit.files import bundled
from nbkit.startup import skip_slow_imports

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
seconds <- system.time(draws <- coda.samples(fit, "total", 50000, progress.bar = "none"))[["elapsed"]]
cat(seconds, unlist(draws))
"""


def by_jags(folder):
    """The seconds of the whole script and of its kept draws alone, and those draws."""
    script = Path(folder, "fit.R")
    script.write_text(JAGS)
    line = ["Rscript", script, Path(__file__).with_suffix(".jags"), bundled("data") / "lewis" / "surveys.csv"]
    start = time.perf_counter()
    printed = subprocess.run(line, stdout=subprocess.PIPE, check=True).stdout  # JAGS may put a note first
    seconds, *draws = map(float, printed.splitlines()[-1].split())
    return time.perf_counter() - start, seconds, np.array([draws])


def without_first_survey(rows):
    return rows[rows["date"] > "2023-09-05"] if "date" in rows else rows


def measure() -> list[Row]:
    from arviz_stats.base import array_stats

    skip_slow_imports()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"NBKIT_CACHE": folder, "NBKIT_BATCH": "1", "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        first = cost_of("carcass", "--data", shortened("lewis", folder, without_first_survey), seeds=[1])
        new_length = cost_of("carcass", "--data", "lewis")
        against_nass = beside_the_nass("A season of a new length", new_length)
        fit = nbkit.fit("lewis", "carcass", seed=4)
        start = time.perf_counter()
        repr(fit.refit(seed=5))
        second = time.perf_counter() - start
        whole, drawing, theirs = by_jags(folder)

    ours = fit.samples["abundance"].reshape(4, -1)
    jags = whole + drawing * (float(array_stats.ess(ours) / array_stats.ess(theirs)) - 1)
    share = new_length.seconds / jags
    totals = [f"{draws.mean():,.0f} ({draws.std():,.0f})" for draws in (ours, theirs)]
    divergences = int(fit.result.sample_stats["diverging"].sum())
    memory = max(first.megabytes, new_length.megabytes)
    near_published = abs(fit.estimate().mean / 11_521 - 1) < 0.03
    return [
        Row("The first fit on a computer", f"{first.seconds:.0f} s", "", "a minute", first.seconds <= 60),
        against_nass,
        Row("The same, beside JAGS", f"{share:.1%} of the baseline", f"{jags:,.0f} s (JAGS)", "25%", share <= 0.25),
        Row("A second fit in one process", f"{second:.1f} s", "", "3 s", second <= 3),
        Row("Peak memory, compiling included", f"{memory:.0f} MB", "", "1,000 MB", memory < 1000),
        Row("Total, mean (SD)", totals[0], f"{totals[1]} (JAGS)", "11,521 within 3%", near_published),
        Row("Divergences", str(divergences), "", "none", not divergences),
    ]
