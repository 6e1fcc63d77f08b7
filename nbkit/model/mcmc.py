"""MCMC for a design's engine: fits kept on disk, progress, and convergence as checks.

A fit that is found on disk imports neither PyMC nor ArviZ, so a model function imports them in its body.
"""

import hashlib
import inspect
import io
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from nbkit import files
from nbkit.model.design import Check, Request, Result
from nbkit.stats import nuts
from nbkit.stats.summary import Array

# A dashboard sets this in the thread that refits, and no bar is drawn. If it raises, sampling stops.
PROGRESS: ContextVar[nuts.Progress | None] = ContextVar("progress", default=None)

CACHE_BYTES = 1_000_000_000  # past this, the fits that were used longest ago are dropped
LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "numpy", "bambi")


@dataclass(frozen=True)
class Chains:
    """`chains[name]` gives the draws of a variable or Deterministic, chain after chain."""

    run: nuts.Run

    def __getitem__(self, name: str) -> Array:
        return self.run.posterior[name]

    def __len__(self) -> int:
        return self.run.diagnostics.draws

    def result(self, samples: Mapping[str, Array], *, checks: tuple[Check, ...] = (), **more: Any) -> Result:
        """A Result with these chains' statistics and checks. `more` are its other fields."""
        checks = (*convergence(self.run.diagnostics), *checks)
        return Result(samples, checks=checks, chains=nuts.CHAINS, sample_stats=self.run.sample_stats, **more)


def sample(
    build: Callable[..., Any],
    inputs: Mapping[str, Any],
    request: Request,
    *,
    fixed: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Chains:
    """Sample a model, or read its fit from disk. See `nuts.Model` and `nuts.Settings`.

    The request gives the seed, and the number of draws if the caller chose one. Priors count only as `inputs`.
    """
    model = nuts.Model(build, inputs, fixed or {})
    if request.draws:
        settings["draws"] = request.draws
    chosen = nuts.Settings(request.seed, **settings)
    path = _entry(model, chosen)
    if run := _read(path):
        return Chains(run)
    with _progress() as progress, _turn(path, progress):
        if not (run := _read(path)):
            run = nuts.sample(model, chosen, progress)
            _write(path, run)
    return Chains(run)


def convergence(found: nuts.Diagnostics) -> list[Check]:
    """R-hat, effective size and divergences. The first that shows a lack of convergence carries the caveat."""
    again = " This is after a second, longer run." if found.retried else ""
    share = found.divergences / found.draws
    verdicts = {
        "r_hat": (
            found.rhat <= nuts.RHAT_LIMIT,
            found.rhat > 1.05,
            f"The largest R-hat is {found.rhat:.3f} ({found.rhat_of}); chains agree at {nuts.RHAT_LIMIT} or less.",
            "Ask for more draws.",
        ),
        "effective_size": (
            found.ess >= nuts.ESS_WANTED,
            found.ess < nuts.ESS_WANTED / 4,
            f"The smallest effective sample size is {found.ess:,.0f} ({found.ess_of}) from {found.draws:,} draws; "
            f"{nuts.ESS_WANTED} is enough for an interval.",
            "Ask for more draws.",
        ),
        "divergences": (
            share <= nuts.DIVERGENT_SHARE,
            share > 0.02,
            f"{found.divergences:,} of {found.draws:,} draws diverged.",
            "Part of the posterior may have been missed. Try tighter priors on the SDs.",
        ),
    }
    if any(failed for _, failed, *_ in verdicts.values()):
        caveat = "The sampler has not converged, so this estimate cannot be trusted."
    else:
        caveat = "" if found.converged else "The sampler has not fully converged, so this estimate is approximate."
    checks = []
    for name, (passed, failed, finding, remedy) in verdicts.items():
        if passed:
            checks.append(Check(name, "ok", finding + again))
        else:
            checks.append(Check(name, "fail" if failed else "warn", f"{finding}{again} {remedy}", caveat))
            caveat = ""
    return checks


@cache
def _code_version(build: Callable[..., Any]) -> str:
    """Of the model's module (or its whole package, for a design that is one), the runner and the libraries."""
    digest = hashlib.sha256(f"{build.__module__} {build.__qualname__} {[version(x) for x in LIBRARIES]}".encode())
    digest.update(inspect.getsource(build).encode())
    source = Path(inspect.getfile(build))
    own = sorted(source.parent.glob("*.py")) if source.parent.parent == files.PACKAGE / "designs" else [source]
    for path in [*own, Path(nuts.__file__)]:
        if path.is_file():  # a notebook's cell is not
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _entry(model: nuts.Model, settings: nuts.Settings) -> Path | None:
    """Where a fit is kept. None if NBKIT_NO_CACHE is set, or there is no folder to write in or source to hash."""
    if os.environ.get("NBKIT_NO_CACHE"):
        return None
    try:
        key = nuts.fingerprint([_code_version(model.build), model.inputs, model.fixed, asdict(settings)])
        return files.cache_folder("fits") / f"{key}.npz"
    except OSError:
        return None


def _read(path: Path | None) -> nuts.Run | None:
    if path is None:
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            about = json.loads(str(saved["about"]))
            groups = [{name: saved[f"{group}.{name}"] for name in about[group]} for group in ("posterior", "stats")]
        run = nuts.Run(groups[0], groups[1], nuts.Diagnostics(*about["diagnostics"]))
        if about["key"] != path.stem or any(len(x) != run.diagnostics.draws for g in groups for x in g.values()):
            return None
    except Exception:  # damage shows as an error of zipfile, NumPy, JSON or the tokenizer
        return None
    with suppress(OSError):
        os.utime(path)
    return run


def _write(path: Path | None, run: nuts.Run) -> None:
    if path is None:
        return
    groups = {"posterior": run.posterior, "stats": run.sample_stats}
    about = {"key": path.stem, "diagnostics": run.diagnostics} | {group: list(x) for group, x in groups.items()}
    arrays: dict[str, Any] = {f"{group}.{name}": x for group, each in groups.items() for name, x in each.items()}
    content = io.BytesIO()
    np.savez(content, about=json.dumps(about), **arrays)
    with suppress(OSError):  # a full disk costs the next fit its speed, not this one its answer
        files.write_whole(path, content.getvalue())
        total = 0
        for _, size, each in sorted(((s.st_mtime, s.st_size, p) for p, s in _sizes(path.parent)), reverse=True):
            total += size
            if total > CACHE_BYTES and each != path:
                each.unlink(missing_ok=True)


def _sizes(folder: Path) -> Iterator[tuple[Path, os.stat_result]]:
    for path in folder.glob("*.npz"):
        with suppress(FileNotFoundError):  # another process has just dropped it
            yield path, path.stat()


@contextmanager
def _turn(path: Path | None, progress: nuts.Progress) -> Iterator[None]:
    """Wait for any other process that is making the same fit. Writes are whole, so this only saves work."""
    with ExitStack() as stack:
        while path:
            try:
                stack.enter_context(FileLock(path.parent / "locks" / path.stem[:3], timeout=0.5))
            except Timeout:
                progress(0.0, "Waiting for the same fit in another process")
                continue
            except (OSError, NotImplementedError):
                pass
            break
        yield


@contextmanager
def _progress() -> Iterator[nuts.Progress]:
    if callback := PROGRESS.get():
        yield callback
        return
    in_lab = "ipykernel" in sys.modules and not os.environ.get("VOILA_APP_PORT")
    if os.environ.get("NBKIT_BATCH") or not (in_lab or (sys.stderr and sys.stderr.isatty())):
        yield lambda fraction, text: None
        return

    def draw(fraction: float, text: str) -> None:
        bar = "█" * round(24 * fraction)
        print(f"\r{f'{bar:·<24} {fraction:4.0%}  {text}':<76}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        print(f"\r{'':76}\r", end="", file=sys.stderr, flush=True)
