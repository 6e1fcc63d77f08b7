"""The No-U-Turn sampler: PyMC states a model, `programs.py` compiles it once, and nutpie samples it."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from nbkit.errors import InputError
from nbkit.stats.model import Model
from nbkit.stats.summary import Array

type Progress = Callable[[float, str], None]  # is told the share that is done, and the step in words

CHAINS = 4
RHAT_LIMIT = 1.01  # this and the next follow Vehtari and others (2021), "Rank-normalization, folding, and localization"
ESS_WANTED = 400
DIVERGENT_SHARE = 0.002
RETRY_LENGTH = 3  # each run is this many times as long as the last, and is thinned to the same number of draws
MOST_DRAWS = 120_000  # in a third or later run, before thinning. All of them are held in memory
SAMPLE_STATS = ("diverging", "energy")
WORST_RHAT = 99  # stands for one that is larger, or that cannot be worked out


@dataclass(frozen=True)
class Settings:
    """How long and how carefully to sample."""

    seed: int
    draws: int = 4000  # over all chains
    tune: int = 600  # for each chain
    target_accept: float = 0.9
    low_rank: bool = False  # adapt to strong correlations as well as to scales
    seconds: float = 120  # no third or later run is begun that would end after so long


class Diagnostics(NamedTuple):
    """The worst value over every variable that the model names."""

    rhat: float
    rhat_of: str
    ess: float  # the lesser of the bulk and the tail effective sizes
    ess_of: str
    divergences: int
    draws: int
    length: int = 1  # of the run before thinning, as a multiple of what was asked for

    @property
    def converged(self) -> bool:
        chains_agree = self.rhat <= RHAT_LIMIT
        enough_draws = self.ess >= min(ESS_WANTED, self.draws / 5)
        few_divergences = self.divergences <= DIVERGENT_SHARE * self.draws
        return chains_agree and enough_draws and few_divergences


class Run(NamedTuple):
    """What the sampler drew. Every array has one entry a draw, chain after chain."""

    posterior: dict[str, Array]
    sample_stats: dict[str, Array]
    diagnostics: Diagnostics


def sample(model: Model, settings: Settings, progress: Progress = lambda fraction, text: None) -> Run:
    """Sample. While the chains have not converged, start again with longer ones, as far as time and memory allow."""
    from nbkit.stats import machine_code, programs

    program = programs.program_for(model, tell=lambda sentence: progress(0.0, sentence))
    target = machine_code.Target(program, model.inputs)
    step, length = "Sampling", 1
    deadline = time.monotonic() + settings.seconds
    while True:
        started = time.monotonic()
        run = _run(target, settings, length, progress, step)
        next_would_end = time.monotonic() + RETRY_LENGTH * (time.monotonic() - started)
        can_go_on = next_would_end <= deadline and settings.draws * length * RETRY_LENGTH <= MOST_DRAWS
        if run.diagnostics.converged or (length > 1 and not can_go_on):
            return run._replace(diagnostics=run.diagnostics._replace(length=length))
        if run.diagnostics.divergences:  # shorter steps diverge less
            settings = replace(settings, target_accept=1 - (1 - settings.target_accept) / 4)
        length *= RETRY_LENGTH
        step = f"Not yet converged: sampling {length} times as long"


def _run(target: Any, settings: Settings, thinning: int, progress: Progress, step: str) -> Run:
    """Run chains that are `thinning` times as long as the settings ask, and keep one draw in so many."""
    trace = _run_chains(target.for_nutpie(), settings, thinning, lambda fraction: progress(fraction, step))
    kept = slice(thinning - 1, None, thinning)
    (positions,) = trace.posterior.data_vars.values()
    posterior = target.named_values(positions.to_numpy()[:, kept])
    sample_stats = {name: trace.sample_stats[name].to_numpy()[:, kept] for name in SAMPLE_STATS}
    diagnostics = diagnose(posterior, sample_stats["diverging"])
    return Run(_chain_after_chain(posterior), _chain_after_chain(sample_stats), diagnostics)


def _chain_after_chain(by_chain: dict[str, Array]) -> dict[str, Array]:
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in by_chain.items()}


def _run_chains(compiled: Any, settings: Settings, length: int, progress: Callable[[float], None]) -> Any:
    """nutpie's trace of chains that are `length` times as long as the settings ask."""
    import nutpie

    share_done = 0.0

    def note_progress(chains: list[Any]) -> None:
        nonlocal share_done
        share_done = sum(chain.finished_draws for chain in chains) / sum(chain.total_draws for chain in chains)

    sampler = nutpie.sample(
        compiled,
        chains=CHAINS,
        draws=math.ceil(settings.draws / CHAINS) * length,
        tune=settings.tune * min(length, RETRY_LENGTH),
        seed=settings.seed + 1,
        target_accept=settings.target_accept,
        adaptation="low_rank" if settings.low_rank else "diag",
        save_warmup=False,
        progress_bar=False,
        progress_callback=note_progress,
        blocking=False,  # a blocking run answers Ctrl-C with part of its chains, as if they were whole
    )
    trace = None
    try:
        while trace is None:
            progress(share_done)
            try:
                trace = sampler.wait(timeout=0.2)
            except TimeoutError:
                continue
    except RuntimeError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"The sampler could not run ({cause}). Look for an extreme prior or count.") from None
    finally:
        del sampler  # this stops any chain that is still running
    return trace


def diagnose(posterior: Mapping[str, Array], diverging: Array) -> Diagnostics:
    """The diagnostics of arrays whose first two axes are chain and draw. A value that never varies is passed over."""
    from arviz_stats.base import array_stats

    rhats: dict[str, float] = {}
    effective_sizes: dict[str, float] = {}
    for name, values in posterior.items():
        chains, draws = values.shape[:2]
        elements = np.moveaxis(values.reshape(chains, draws, -1), 2, 0)  # by element, chain and draw
        varying = elements[np.ptp(elements, axis=(1, 2)) != 0]
        if not len(varying):
            continue
        with np.errstate(all="ignore"):
            rhat = array_stats.rhat(varying)
            bulk = array_stats.ess(varying)
            tail = array_stats.ess(varying, method="tail", prob=(0.05, 0.95))
        rhats[name] = float(np.nan_to_num(rhat, nan=WORST_RHAT).clip(max=WORST_RHAT).max())
        effective_sizes[name] = float(np.nan_to_num([bulk, tail]).min())

    rhat_of = max(rhats, key=lambda name: rhats[name], default="")
    ess_of = min(effective_sizes, key=lambda name: effective_sizes[name], default="")
    return Diagnostics(
        rhat=rhats.get(rhat_of, WORST_RHAT),
        rhat_of=rhat_of,
        ess=effective_sizes.get(ess_of, 0),
        ess_of=ess_of,
        divergences=int(diverging.sum()),
        draws=diverging.size,
    )
