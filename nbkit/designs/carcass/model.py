"""The super-population Jolly-Seber model of Schwarz and Arnason, in the three forms that the Lewis report has used.

Arrays are by draw, survey and group. The sampler's own copy of this algebra, with its gradient, is in density.py.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.carcass.data import Data
from nbkit.stats.summary import Array

WALKS = ("capture", "persistence", "entry")


class Rates(NamedTuple):
    capture: Array
    persistence: Array  # from each survey to the next
    arrivals: Array  # carcasses expected to enter before each survey


class Expected(NamedTuple):
    maidens: Array
    found_again: Array  # the chance for a tag released at each survey: the report's lambda
    found_now: Array  # the chance that a tag which will be found is found now: its tau


def walk_prior(name: str, priors: Mapping[str, Any]) -> list[float]:
    return [priors[f"{name}_{number}"] for number in ("start.mean", "start.sd", "step.mean", "step.sd")]


def inputs(data: Data, priors: Mapping[str, Any]) -> dict[str, Array]:
    counts = data.maidens, data.recaptured, data.released, data.later_recaptured, data.at_large, np.log1p(data.maidens)
    if data.model != "random_walk":
        numbers = [
            priors[n] for n in ("capture.a", "capture.b", "persistence.a", "persistence.b", "entry.concentration")
        ]
        return {"counts": np.array(counts), "priors": np.array(numbers, dtype=float)}
    rows = [*(walk_prior(name, priors) for name in WALKS), [priors["abundance.shape"], priors["abundance.rate"], 0, 0]]
    return {"counts": np.array(counts), "priors": np.array(rows, dtype=float), "weeks": data.weeks[:, 0]}


def build(data: Mapping[str, Any], model: str) -> None:
    """`entry` is log(arrivals × capture / (maidens + 1)). The counts hold it near 0, whatever the other rates are."""
    import pymc as pm

    from nbkit.designs.carcass import density

    _, surveys, groups = data["counts"].type.shape
    # By period, capture at the first and last surveys cannot be estimated, so each is set equal to its neighbour.
    lengths = {"random_walk": (surveys, surveys - 1), "by_period": (surveys - 2, surveys - 1), "constant": (1, 1)}
    free = [pm.Flat(name, shape=(n, groups)) for name, n in zip(WALKS, (*lengths[model], surveys), strict=True)]
    if model == "random_walk":
        free.append(pm.Flat("steps", shape=len(WALKS)))
        outputs = density.Density(density.random_walk, 4)(*free, data["weeks"], data["counts"], data["priors"])
    else:
        outputs = density.Density(density.older, 3)(*free, data["counts"], data["priors"])
    pm.Potential("posterior", outputs[0][0])


def rates(data: Data, capture: Array, persistence: Array, entry: Array) -> Rates:
    """From the sampler's variables. The older models' persistence is per period, however long it is."""
    surveys, chance, lasts = len(data.dates), special.expit(capture), special.expit(persistence)
    if data.model == "random_walk":
        lasts = lasts**data.weeks
    else:
        chance = chance[:, (np.arange(surveys) - 1).clip(0, chance.shape[1] - 1)]
        lasts = np.broadcast_to(lasts, (len(lasts), surveys - 1, 1))
    return Rates(chance, lasts.clip(1e-300, 1 - 1e-16), np.exp(entry) * (data.maidens + 1) / chance)


def expected(rates: Rates) -> Expected:
    """The recursions of the report's Appendix B."""
    p, phi, arrivals = rates
    unseen, again = arrivals.copy(), np.zeros_like(p)
    unseen[:, 1:] *= (phi - 1) / np.log(phi)  # those that entered since the last survey and are still there
    for t in range(1, p.shape[1]):
        unseen[:, t] += unseen[:, t - 1] * (1 - p[:, t - 1]) * phi[:, t - 1]
        again[:, -t - 1] = phi[:, -t] * (p[:, -t] + (1 - p[:, -t]) * again[:, -t])
    return Expected(unseen * p, again, p / (p + (1 - p) * again))


def stood_for(rates: Rates, fitted: Expected) -> Array:
    """The carcasses that each survey's new ones are a sample of. They add up to the abundance.

    A survey's new carcasses include older ones that were missed, so its own arrivals would favour the early runs.
    The recursion for psi holds within any class, and summed over the season it gives these weights instead.
    """
    p, phi, _ = rates
    unseen, lasting = fitted.maidens / p, (phi - 1) / np.log(phi)
    weights = unseen.copy()
    weights[:, 1:] /= lasting
    weights[:, :-1] -= (unseen * (1 - p))[:, :-1] * phi / lasting
    return weights.clip(1e-300)


def log_likelihood(data: Data, fitted: Expected) -> Array:
    """Maidens are Poisson, as they are in the report once its count of carcasses is summed out."""
    cells = special.xlogy(data.maidens, fitted.maidens) - fitted.maidens
    for yes, trials, chance in (
        (data.later_recaptured, data.released, fitted.found_again),
        (data.recaptured, data.at_large, fitted.found_now),
    ):
        cells += special.xlogy(yes, chance) + special.xlog1py(trials - yes, -np.minimum(chance, 1 - 1e-16))
    return cells.sum(axis=(1, 2))
