"""A simulated study with a row for each of 50,000 fish is read from CSV files, tested for selectivity, stratified and
fitted, with 10,000 bootstrap draws and every check. Times are CPU seconds after imports. The baseline is the bootstrap
alone as it is usually scripted, drawing every fish of the run again for each draw. It is timed on 500 draws and scaled.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from run import Row

import nbkit
from nbkit import designs
from nbkit.analysis import simulation
from nbkit.designs.two_event.chapman import fish_by_history

SETTINGS = {"run": 200_000, "marked": 0.08, "spawners_inspected": 0.12, "measured": 1}
SELECTIVE = {"first_length": 0.5, "second_length": 0.5}


def fish_by_fish(histories: np.ndarray) -> float:
    """The seconds that 10,000 draws of the usual script would take."""
    rng, start = np.random.default_rng(1), time.process_time()
    fish = np.repeat(np.arange(len(histories)), histories.round().astype(int))
    for _ in range(500):
        np.bincount(rng.choice(fish, len(fish)))
    return (time.process_time() - start) * 10_000 / 500


def measure() -> list[Row]:
    designs.get("two_event")
    tables = simulation.simulate("two_event", SETTINGS | SELECTIVE, None, 2024, 1).tables
    fish = len(tables["marked_fish"]) + len(tables["inspected_fish"])
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        for method in "chapman", "bayesian":
            start = time.process_time()
            fit = nbkit.fit(folder, "two_event", options={"model": method})
            assert len(fit.summary()) and fit.checks and fit.design.classical(fit)
            seconds = time.process_time() - start
            baseline = fish_by_fish(fish_by_history(fit.data.large))
            what = f"{fish:,} fish, model {method}"
            rows.append(Row(what, f"{seconds:.2f} s", f"{baseline:.0f} s", "about 2 s", seconds <= 2))
    return rows
