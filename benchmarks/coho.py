"""The Lower Fraser designs on simulated files. Reading and fitting is timed in a new process, from the first import
to the checks, with its peak memory. Times are CPU seconds.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from run import Row

import nbkit
from nbkit.analysis.simulation import simulate
from nbkit.designs.reverse.bootstrap import RESAMPLES, bootstrap
from nbkit.designs.reverse.fishery import MARKED, UNMARKED
from nbkit.stats import spas
from nbkit.stats.streams import Streams

MEASURED = """
import resource, sys, time
{work}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.process_time(), peak / 1e6)
"""
OURS = "import nbkit; nbkit.fit(sys.argv[1], '{design}').checks"
PANDAS = "import pandas; pandas.read_csv(sys.argv[1] + '/{table}.csv', parse_dates=['time'])"
WRITE = "import sys; sys.path.insert(0, sys.argv[1]); import coho; print(coho.write(*sys.argv[2:]))"
LARGE = {
    "pit": ("pit_detections", {"run": 200_000, "tagged": 0.1, "reads": 55}, "PIT reads"),
    "sonar": ("sonar_files", {"run": 200_000, "days": 120, "files": 3}, "ten-minute sonar files (120 days)"),
}


def write(design: str, folder: str) -> int:
    table, settings, _ = LARGE[design]
    tables = simulate(design, settings, None, 2024, 1).tables
    for name, rows in tables.items():
        rows.to_csv(Path(folder, f"{name}.csv"), index=False)
    return len(tables[table])


def apart(code: str, *arguments: object) -> list[float]:
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    return [float(word) for word in done.stdout.split()]


def read_and_fit(design: str) -> Row:
    table, _, what = LARGE[design]
    with tempfile.TemporaryDirectory() as folder:
        # A child inherits its parent's peak memory, so the files are made in a process of their own too.
        (rows,) = apart(WRITE, Path(__file__).parent, design, folder)
        ours, plain = (
            apart(MEASURED.format(work=work.format(design=design, table=table)), folder) for work in (OURS, PANDAS)
        )
    return Row(
        f"Read, check and fit {rows:,.0f} {what}",
        "{:.1f} s, {:.0f} MB".format(*ours),
        "{:.1f} s, {:.0f} MB for pandas to read them, unchecked".format(*plain),
        "under 10 s and 1 GB",
        ours[0] < 10 and ours[1] < 1000,
    )


def resample() -> Row:
    fishery = nbkit.fit("lower_fraser", "reverse").data.fishery
    start = time.process_time()
    bootstrap(fishery, Streams(2, RESAMPLES))
    ours, rng, some = time.process_time() - start, np.random.default_rng(1), 100
    for catch in rng.gamma(fishery.catch, size=(some, *fishery.catch.shape)):
        spas.fit(fishery.marks, catch[MARKED], catch[UNMARKED])
    singly = (time.process_time() - start - ours) * RESAMPLES / some
    baseline = f"{singly:.0f} s for our own SPAS a table at a time (from {some})"
    return Row("5,000 SPAS resamples of Appendix C", f"{ours:.2f} s", baseline, "about 5 s or less", ours <= 5)


def measure() -> list[Row]:
    return [read_and_fit("pit"), read_and_fit("sonar"), resample()]
