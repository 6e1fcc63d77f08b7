"""The No-U-Turn sampler: PyMC states a model, and nutpie samples it.

Compiling costs more than sampling, so a model is compiled once for a shape of data. Its counts and
priors are swapped in afterwards.
"""

import hashlib
import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nbkit.errors import InputError
from nbkit.stats.summary import Array

type Progress = Callable[[float, str], None]  # is told the share that is done, and the step in words

CHAINS = 4
RHAT_LIMIT = 1.01  # this and the next follow Vehtari and others (2021), "Rank-normalization, folding, and localization"
ESS_WANTED = 400
DIVERGENT_SHARE = 0.002
RETRY_LENGTH = 3  # the second run is this many times as long, and is thinned to the same number of draws
SAMPLE_STATS = ("diverging", "energy")
KEPT_COMPILED = 12
WORST_RHAT = 99  # stands for one that is larger, or that cannot be worked out


class Compiled(NamedTuple):
    model: Any  # nutpie's
    data: dict[str, Any]  # the `pm.Data` of each input


_compiled: OrderedDict[Hashable, Compiled] = OrderedDict()  # the one used longest ago comes first
_lock = threading.Lock()  # PyTensor compiles one model at a time


@dataclass(frozen=True)
class Model:
    """`build(data, **fixed)` declares PyMC variables. It is called inside a `pm.Model`, which Bambi's `build` joins.

    `data` holds each of `inputs` as a `pm.Data` of a known shape. `fixed` is passed as it is, so a
    change of it compiles anew: text, numbers, arrays and tuples of those. The function must read
    nothing else that varies. A variable whose name begins with `_` is scaffolding, and is not kept.
    """

    build: Callable[..., Any]
    inputs: Mapping[str, Any]
    fixed: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    """How long and how carefully to sample."""

    seed: int
    draws: int = 4000  # over all chains
    tune: int = 600  # for each chain
    target_accept: float = 0.9
    low_rank: bool = False  # adapt to strong correlations as well as to scales


class Diagnostics(NamedTuple):
    """The worst value over every variable that the model names."""

    rhat: float
    rhat_of: str
    ess: float  # the lesser of the bulk and the tail effective sizes
    ess_of: str
    divergences: int
    draws: int
    retried: bool = False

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


def fingerprint(value: Any) -> str:
    """A hash of nested mappings, sequences, arrays and plain values, the same in every process."""
    if isinstance(value, Mapping):
        text = f"mapping {[(key, fingerprint(value[key])) for key in sorted(value)]}"
    elif isinstance(value, list | tuple):
        text = f"sequence {[fingerprint(item) for item in value]}"
    else:
        array = np.asarray(value)
        content = array.tolist() if array.dtype == object else array.tobytes().hex()
        text = f"{array.dtype} {array.shape} {content}"
    return hashlib.sha256(text.encode()).hexdigest()


def sample(model: Model, settings: Settings, progress: Progress = lambda fraction, text: None) -> Run:
    """Sample, and try once more with longer chains if they have not converged."""
    progress(0.0, "Compiling the model")
    compiled = compile_with_inputs(model)
    run = _run(compiled, settings, thinning=1, progress=lambda fraction: progress(fraction, "Sampling"))
    if run.diagnostics.converged:
        return run
    if run.diagnostics.divergences:  # shorter steps diverge less
        settings = replace(settings, target_accept=1 - (1 - settings.target_accept) / 4)
    run = _run(compiled, settings, RETRY_LENGTH, lambda fraction: progress(fraction, "Sampling again, for longer"))
    return run._replace(diagnostics=run.diagnostics._replace(retried=True))


def compile_with_inputs(model: Model) -> Any:
    """The model as nutpie takes it, with its own inputs in place of those that it was compiled with."""
    inputs = {name: np.asarray(value) for name, value in model.inputs.items()}
    compiled = _compile_once(model, inputs)

    def starting_point(seed: Any) -> Array:
        # Starting points read PyMC's copy of the data. Left stale, a result would depend on what was fitted first.
        with _lock:
            for name, variable in compiled.data.items():
                variable.set_value(inputs[name].astype(variable.dtype))
            return compiled.model.initial_point_func(seed)

    used_inputs = {}
    for name, variable in compiled.data.items():
        if variable in compiled.model.shared_var_keys:  # nutpie refuses an input that the model never reads
            used_inputs[variable.name] = inputs[name]
    return replace(compiled.model.with_data(**used_inputs), initial_point_func=starting_point)


def _compile_once(model: Model, inputs: dict[str, np.ndarray]) -> Compiled:
    """The compiled model, which is kept for later inputs of the same types and shapes."""
    shapes = tuple(sorted((name, values.dtype.str, values.shape) for name, values in inputs.items()))
    key = (model.build, fingerprint(model.fixed), shapes)
    with _lock:
        if key not in _compiled:
            _compiled[key] = _compile(model, inputs)
        _compiled.move_to_end(key)
        if len(_compiled) > KEPT_COMPILED:
            _compiled.popitem(last=False)
        return _compiled[key]


def _compile(model: Model, inputs: dict[str, np.ndarray]) -> Compiled:
    import nutpie
    import pymc as pm

    with pm.Model() as pymc_model:
        data = {name: pm.Data(f"{name} (input)", values, shape=values.shape) for name, values in inputs.items()}
        for variable in data.values():  # Bambi copies its priors, and a copy would never be swapped
            variable.__deepcopy__ = lambda memo, variable=variable: variable
        model.build(data, **model.fixed)
    return Compiled(nutpie.compile_pymc_model(pymc_model), data)


def _run(compiled: Any, settings: Settings, thinning: int, progress: Callable[[float], None]) -> Run:
    """Run chains that are `thinning` times as long as the settings ask, and keep one draw in so many."""
    trace = _run_chains(compiled, settings, thinning, progress)
    kept = slice(thinning - 1, None, thinning)
    names = [str(name) for name in trace.posterior.data_vars if not str(name).startswith("_")]
    posterior = {name: trace.posterior[name].to_numpy()[:, kept] for name in names}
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
        tune=settings.tune * length,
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
