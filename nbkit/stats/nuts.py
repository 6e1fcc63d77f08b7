"""The No-U-Turn sampler: PyMC states a model, and nutpie samples it.

Compiling costs more than sampling, so a model is compiled once for a shape of data. Its counts and
priors are swapped in afterwards.
"""

import hashlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nbkit.errors import InputError
from nbkit.stats.summary import Array

type Progress = Callable[[float, str], None]

CHAINS = 4
RHAT_LIMIT = 1.01  # this and the next follow Vehtari and others (2021), "Rank-normalization, folding, and localization"
ESS_WANTED = 400
DIVERGENT_SHARE = 0.002
RETRY_LENGTH = 3  # the second run is this many times as long, and is thinned to the same number of draws
STATS = ("diverging", "energy")
KEPT_COMPILED = 12

_compiled: dict[Any, Any] = {}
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
        enough = self.ess >= min(ESS_WANTED, self.draws / 5)
        return self.rhat <= RHAT_LIMIT and enough and self.divergences <= DIVERGENT_SHARE * self.draws


class Run(NamedTuple):
    """Every array has one entry a draw, chain after chain."""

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
        text = f"{array.dtype} {array.shape} {array.tolist() if array.dtype == object else array.tobytes().hex()}"
    return hashlib.sha256(text.encode()).hexdigest()


def sample(model: Model, settings: Settings, progress: Progress = lambda fraction, text: None) -> Run:
    """Sample, and try once more with longer chains if they have not converged."""
    progress(0.0, "Compiling the model")
    compiled = compile_with_inputs(model)
    run = _run(compiled, settings, 1, lambda fraction: progress(fraction, "Sampling"))
    if run.diagnostics.converged:
        return run
    if run.diagnostics.divergences:
        settings = replace(settings, target_accept=1 - (1 - settings.target_accept) / 4)
    run = _run(compiled, settings, RETRY_LENGTH, lambda fraction: progress(fraction, "Sampling again, for longer"))
    return run._replace(diagnostics=run.diagnostics._replace(retried=True))


def compile_with_inputs(model: Model) -> Any:
    """The model as nutpie takes it."""
    import nutpie
    import pymc as pm

    inputs = {name: np.asarray(value) for name, value in model.inputs.items()}
    key = model.build, fingerprint(model.fixed), *sorted((name, x.dtype.str, x.shape) for name, x in inputs.items())
    with _lock:
        if key not in _compiled:
            with pm.Model() as stated:
                data = {name: pm.Data(f"{name} (input)", x, shape=x.shape) for name, x in inputs.items()}
                for variable in data.values():  # Bambi copies its priors, and a copy would never be swapped
                    variable.__deepcopy__ = lambda memo, variable=variable: variable
                model.build(data, **model.fixed)
            _compiled[key] = nutpie.compile_pymc_model(stated), data
        compiled, data = _compiled[key] = _compiled.pop(key)
        if len(_compiled) > KEPT_COMPILED:
            del _compiled[next(iter(_compiled))]

    def start(seed: Any) -> Array:
        # Starting points read PyMC's copy of the data. Left stale, a result would depend on what was fitted first.
        with _lock:
            for name, variable in data.items():
                variable.set_value(inputs[name].astype(variable.dtype))
            return compiled.initial_point_func(seed)

    used = {data[name].name: x for name, x in inputs.items() if data[name] in compiled.shared_var_keys}
    return replace(compiled.with_data(**used), initial_point_func=start)


def _run(compiled: Any, settings: Settings, length: int, progress: Callable[[float], None]) -> Run:
    import nutpie

    done = [0.0]

    def note(chains: list[Any]) -> None:
        done[0] = sum(chain.finished_draws for chain in chains) / sum(chain.total_draws for chain in chains)

    sampler = nutpie.sample(
        compiled,
        chains=CHAINS,
        draws=-(-settings.draws // CHAINS) * length,
        tune=settings.tune * length,
        seed=settings.seed + 1,
        target_accept=settings.target_accept,
        adaptation="low_rank" if settings.low_rank else "diag",
        save_warmup=False,
        progress_bar=False,
        progress_callback=note,
        blocking=False,  # a blocking run answers Ctrl-C with part of its chains, as if they were whole
    )
    trace = None
    try:
        while trace is None:
            progress(done[0])
            try:
                trace = sampler.wait(timeout=0.2)
            except TimeoutError:
                continue
    except RuntimeError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"The sampler could not run ({cause}). Look for an extreme prior or count.") from None
    finally:
        del sampler  # this stops any chain that is still running

    def thinned(name: str, group: Any) -> Array:
        return group[name].to_numpy()[:, length - 1 :: length]

    kept = [str(name) for name in trace.posterior.data_vars if not str(name).startswith("_")]
    posterior = {name: thinned(name, trace.posterior) for name in kept}
    stats = {name: thinned(name, trace.sample_stats) for name in STATS}
    diagnostics = diagnose(posterior, stats["diverging"])
    flat = [{name: x.reshape(-1, *x.shape[2:]) for name, x in group.items()} for group in (posterior, stats)]
    return Run(flat[0], flat[1], diagnostics)


def diagnose(posterior: Mapping[str, Array], diverging: Array) -> Diagnostics:
    """From arrays whose first two axes are chain and draw. A value that the model holds fixed is passed over."""
    from arviz_stats.base import array_stats

    rhats, sizes = {}, {}
    for name, values in posterior.items():
        series = np.moveaxis(values.reshape(*values.shape[:2], -1), 2, 0)
        series = series[np.ptp(series, axis=(1, 2)) != 0]
        if len(series):
            with np.errstate(all="ignore"):
                rhats[name] = float(np.nan_to_num(array_stats.rhat(series), nan=99, posinf=99).clip(max=99).max())
                both = [array_stats.ess(series), array_stats.ess(series, method="tail", prob=(0.05, 0.95))]
            sizes[name] = float(np.nan_to_num(both).min())
    worst, least = max(rhats, key=rhats.__getitem__, default=""), min(sizes, key=sizes.__getitem__, default="")
    return Diagnostics(rhats.get(worst, 99), worst, sizes.get(least, 0), least, int(diverging.sum()), diverging.size)
