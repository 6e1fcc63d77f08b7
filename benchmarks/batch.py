"""HTML supplements of the 31 Nass sockeye years by `nbkit run`, beside plain `papermill` then `jupyter nbconvert` on
the same notebook with every core busy. Plain runs share nothing, so two rounds of them are timed and scaled to 31.
Memory is that of the command and its kernels together.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
from run import Row

from nbkit.files import bundled
from nbkit.workers import ONE_THREAD, cores

YEARS = range(1994, 2025)
NOTEBOOK = bundled("notebooks") / "unstratified" / "sockeye.ipynb"


def plain(year: int, folder: Path) -> None:
    """NBKIT_BATCH spares the baseline the dashboard, as it does us."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    executed, environment = folder / f"{year}.ipynb", os.environ | ONE_THREAD | {"PATH": path, "NBKIT_BATCH": "1"}
    for line in (
        ["papermill", NOTEBOOK, executed, "-p", "year", str(year)],
        ["nbconvert", "--to", "html", "--no-input", executed],
    ):
        subprocess.run([sys.executable, "-m", *line], check=True, capture_output=True, env=environment)


def ours(folder: Path) -> tuple[float, dict[int, float]]:
    """Seconds, and the peak megabytes by the number of reports finished."""
    line = [sys.executable, "-m", "nbkit", "run", "unstratified/sockeye", "--years", "1994-2024", "--out", folder]
    start, peaks = time.perf_counter(), {}
    with psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as batch:
        while True:
            with suppress(psutil.TimeoutExpired):
                assert batch.wait(0.25) == 0
                return time.perf_counter() - start, peaks
            with suppress(psutil.NoSuchProcess):
                size = sum(each.memory_info().rss for each in [batch, *batch.children(recursive=True)]) / 1e6
                done = len(list(folder.glob("*/*.html")))
                peaks[done] = max(size, peaks.get(done, 0))


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder, sample = Path(name), YEARS[-2 * cores() :]
        start = time.perf_counter()
        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(lambda year: plain(year, folder), sample))
        baseline = (time.perf_counter() - start) * len(YEARS) / len(sample)
        seconds, peaks = ours(folder / "reports")
        assert len(list(folder.glob("reports/*/*.html"))) == len(YEARS)
        rerun, _ = ours(folder / "reports")
    early, peak = max(size for done, size in peaks.items() if done <= 10), max(peaks.values())
    times = baseline / seconds
    speed = f"{seconds:.0f} s, {times:.1f} times as fast", f"{baseline:.0f} s"
    return [
        Row("31 supplements", *speed, "5 times", times >= 5),
        Row(
            "Peak memory", f"{peak:.0f} MB", f"{early:.0f} MB after 10 reports", "flat, within 15%", peak < 1.15 * early
        ),
        Row("An unchanged rerun", f"{rerun:.1f} s", f"{baseline:.0f} s", "about 3 s", rerun < 3.5),
    ]
