"""The draws of MCMC under other priors, without sampling again. docs/engines.md says how far they can be trusted."""

from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from nbkit.model.posterior import Posterior
from nbkit.model.priors import Prior, Values, priors_in_force
from nbkit.model.result import Result
from nbkit.model.types import Details
from nbkit.stats.reweight import Kept, figure_error, resample, take, weight_error

# docs/engines.md gives the reasons for these limits, and benchmarks/sliders.py holds what passes them to refits.
TOLERANCE = 0.05  # how far a headline's median or limit may be out, as a share of its interval's width
LARGEST_ERROR = TOLERANCE / 3  # the standard error of any of those figures
ERROR_GROWTH = 1.1  # where the sampled fit's own error is near that or past it, the most by which it may grow
LARGEST_WEIGHT_ERROR = 0.02
PARETO_LIMIT = 0.7


@dataclass(frozen=True)
class Moved(Generic[Details]):
    """A sampled fit's result under other priors."""

    result: Result[Details]
    pareto_k: float | None  # None where nothing was reweighted, so that the result is that of a refit
    reliable: bool


def move(sampled: Posterior, declared: tuple[Prior, ...], priors: Values) -> Moved:
    """Draw afresh whatever the engine can draw exactly, and reweight the chains for the priors that are left."""
    result, redraw = sampled.result, sampled.result.redraw
    before, after = _by_variable(declared, sampled.priors), _by_variable(declared, priors)
    changed = [variable for variable in before | after if before.get(variable) != after.get(variable)]
    in_chains = [variable for variable in changed if not redraw or variable not in redraw.variables]
    if not in_chains:
        return Moved(redraw.draw(priors, None) if redraw else result, pareto_k=None, reliable=True)

    log_ratios = []
    for variable in in_chains:
        old, new, draws = before.get(variable), after.get(variable), result.parameters.get(variable)
        # No weights can move a variable that has no draws, or give it a value that it never took.
        if old is None or new is None or draws is None or not np.ptp(draws):
            return Moved(result, pareto_k=np.inf, reliable=False)
        if old.prior.is_fixed(sampled.priors) or new.prior.is_fixed(priors):
            return Moved(result, pareto_k=np.inf, reliable=False)
        log_ratios.append(new.prior.logpdf(draws, priors) - old.prior.logpdf(draws, sampled.priors))
    kept, pareto_k = resample(np.sum(log_ratios, axis=0))
    if pareto_k > PARETO_LIMIT or weight_error(kept) > LARGEST_WEIGHT_ERROR:
        return Moved(result, pareto_k, reliable=False)

    moved = redraw.draw(priors, kept) if redraw else _resampled(result, kept)
    return Moved(moved, pareto_k, reliable=_headlines_hold(sampled, moved, kept))


@dataclass(frozen=True)
class _Setting:
    """A prior with its numbers."""

    prior: Prior
    numbers: tuple[float, ...]


def _by_variable(declared: tuple[Prior, ...], values: Values) -> dict[str, _Setting]:
    return {prior.variable: _Setting(prior, prior.of(values)) for prior in priors_in_force(declared, values)}


def _headlines_hold(sampled: Posterior, moved: Result, kept: Kept) -> bool:
    """Whether each headline's figures are precise, or nearly as precise as those that were sampled."""
    for name in sampled.headlines:
        error = figure_error(moved.samples[name], kept)
        if error > LARGEST_ERROR and error > ERROR_GROWTH * figure_error(sampled.samples[name], np.arange(len(kept))):
            return False
    return True


def _resampled(result: Result[Details], kept: Kept) -> Result[Details]:
    return replace(
        result,
        samples=take(result.samples, kept),
        parameters=take(result.parameters, kept),
        sample_stats=take(result.sample_stats, kept),
        log_likelihood=lambda: take(result.log_likelihood(), kept),
    )
