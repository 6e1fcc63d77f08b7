"""Each file is read and checked in a new process, and timed in CPU seconds after imports. The baseline is pandas
reading the same file with no check at all. The log has a tag, an array and a different time in every row.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from run import Row

import nbkit
from nbkit import designs
from nbkit.files import bundled
from nbkit.tables.workbook import to_workbook


def peak_megabytes() -> float:
    status = Path("/proc/self/status")  # getrusage would count the parent's memory too
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 1e6


def read(path: Path, design: str, ours: bool) -> tuple[float, float]:
    tables, start = designs.get(design).all_tables, time.process_time()
    if ours:
        study = nbkit.load(path)
        parsed = [study.read(table) for table in tables]
        assert any(len(rows) for rows, _ in parsed) and not any(problems for _, problems in parsed)
    elif path.is_dir():
        for file in path.iterdir():
            pd.read_csv(file)
    else:
        pd.read_excel(path, sheet_name=None, engine="calamine")
    return time.process_time() - start, peak_megabytes()


def read_apart(path: Path, design: str, who: str = "ours") -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, __file__, path, design, who]))


def nass(times: int) -> dict[str, pd.DataFrame]:
    """The Nass study, again for made-up species."""
    frames = {path.stem: pd.read_csv(path) for path in (bundled("data") / "nass").glob("*.csv")}
    return {
        name: pd.concat([frame.assign(species=frame["species"] + f" {copy}") for copy in range(times)])
        for name, frame in frames.items()
        if "species" in frame
    }


def log(rows: int) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(1)
    tags = np.array([f"3DD.{number:010X}" for number in rng.integers(2**36, size=rows // 20)])
    times = pd.Timestamp("2024-09-20") + pd.to_timedelta(np.arange(rows) * 7, "s")
    reads = {"tag": rng.choice(tags, rows), "array": rng.choice(["lower", "hatchery"], rows), "time": times}
    return {"pit_detections": pd.DataFrame({"species": "coho", "year": 2024} | reads)}


def save(path: Path, frames: dict[str, pd.DataFrame], date_format: str | None = None) -> Path:
    if path.suffix:
        path.write_bytes(to_workbook(frames))
    else:
        path.mkdir()
        for name, frame in frames.items():
            frame.to_csv(path / f"{name}.csv", index=False, date_format=date_format)
    return path


def measure() -> list[Row]:
    cases = [
        ("The Nass study, CSV", "unstratified", nass, 1, "", None),
        ("The Nass study, workbook", "unstratified", nass, 1, ".xlsx", None),
        ("A log of 100,000 reads, CSV", "pit", log, 100_000, "", None),
        ("A log of 100,000 reads, CSV with US dates", "pit", log, 100_000, "", "%m/%d/%Y %I:%M:%S %p"),
        ("A log of 10,000 reads, workbook", "pit", log, 10_000, ".xlsx", None),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for at, (what, design, make, size, suffix, dates) in enumerate(cases):
            small, large = (save(Path(folder, f"{at}-{n}{suffix}"), make(n), dates) for n in (size, 10 * size))
            ours = [read_apart(path, design) for path in (small, large)]
            theirs = read_apart(large, design, "pandas")
            (usual, _), (seconds, megabytes) = ours
            rows.append(
                Row(
                    f"{what}; then ten times the rows",
                    f"{usual:.2f} s; {seconds:.2f} s and {megabytes:.0f} MB",
                    f"pandas, ten times the rows: {theirs[0]:.2f} s and {theirs[1]:.0f} MB",
                    "at most 15 times the time, within 1 GB",
                    seconds <= 15 * usual and megabytes <= 1000,
                )
            )
    return rows


if __name__ == "__main__":
    print(json.dumps(read(Path(sys.argv[1]), sys.argv[2], sys.argv[3] == "ours")))
