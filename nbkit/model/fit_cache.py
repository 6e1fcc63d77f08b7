"""Fits by MCMC, kept on the disk so that a season is sampled once. docs/engines.md says what a user can count on."""

import io
import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from nbkit import files
from nbkit.model import context
from nbkit.stats import nuts
from nbkit.stats.model import Model, code_version, fingerprint

MOST_BYTES = 1_000_000_000  # past this, the fits that were used longest ago are dropped


def path_for(model: Model, settings: nuts.Settings) -> Path | None:
    """Where a fit is kept. None if fits are not being kept, or there is no folder to write in or source to hash."""
    if not context.current().keeps_fits:
        return None
    try:
        key = fingerprint([code_version(model.build), model.inputs, model.fixed, asdict(settings)])
        return files.cache_folder("fits") / f"{key}.npz"
    except OSError:
        return None


def read(path: Path) -> nuts.Run | None:
    """The fit that is kept there, or None if it is absent or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            about = json.loads(str(saved["about"]))
            posterior = {name: saved[f"posterior.{name}"] for name in about["posterior"]}
            sample_stats = {name: saved[f"stats.{name}"] for name in about["stats"]}
        diagnostics = nuts.Diagnostics(*about["diagnostics"])
        whole = all(len(draws) == diagnostics.draws for draws in [*posterior.values(), *sample_stats.values()])
        if about["key"] != path.stem or not whole:
            return None
    except Exception:  # damage shows as an error of zipfile, NumPy, JSON or the tokenizer
        return None
    with suppress(OSError):
        os.utime(path)  # marks it as lately used
    return nuts.Run(posterior, sample_stats, diagnostics)


def write(path: Path, run: nuts.Run) -> None:
    about = {
        "key": path.stem,
        "diagnostics": run.diagnostics,
        "posterior": list(run.posterior),
        "stats": list(run.sample_stats),
    }
    arrays: dict[str, Any] = {f"posterior.{name}": draws for name, draws in run.posterior.items()}
    arrays |= {f"stats.{name}": draws for name, draws in run.sample_stats.items()}
    content = io.BytesIO()
    np.savez(content, about=json.dumps(about), **arrays)
    with suppress(OSError):  # a full disk costs the next fit its speed, and not this one its answer
        files.write_whole(path, content.getvalue())
        _drop_oldest(path.parent, keep=path)


def _drop_oldest(folder: Path, keep: Path) -> None:
    kept = {}
    for path in folder.glob("*.npz"):
        with suppress(FileNotFoundError):  # another process has just dropped it
            kept[path] = path.stat()
    total = 0
    for path in sorted(kept, key=lambda path: kept[path].st_mtime, reverse=True):
        total += kept[path].st_size
        if total > MOST_BYTES and path != keep:
            path.unlink(missing_ok=True)
