"""What the designs of the Lower Fraser coho programme share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nbkit.model import Number, Prior
from nbkit.model.families import BETA, LOG, NORMAL, SHARE
from nbkit.stats.evidence import Count
from nbkit.stats.fractions import fractions
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array
from nbkit.wording import capital

EXAMPLE = "lower_fraser"
CV_STANDARD = 0.15  # the Chinook Technical Committee's ceiling for an escapement estimate

type Default = float | Callable[[Any], float]


def share_prior(
    variable: str,
    group: str,
    label: str,
    shapes: tuple[Default, Default],
    counts: tuple[str, str],
    applies: Callable[[Any], bool] = lambda data: True,
) -> Prior:
    """A Beta prior. `counts` names the two kinds of fish that its numbers stand for."""
    numbers = tuple(
        Number(
            f"{variable}.{letter}",
            f"{capital(count)} ({letter})",
            f"The prior counts as this many {count}.",
            default,
            (0.05, 100_000),
            lambda usual: (min(usual / 4, 10), usual * 5),
            log=True,
        )
        for letter, default, count in zip("ab", shapes, counts, strict=True)
    )
    return Prior(variable, group, label, BETA, numbers, SHARE, applies)


def ratio_prior(
    variable: str, group: str, label: str, sd: Default, reach: float, applies: Callable[[Any], bool] = lambda data: True
) -> Prior:
    """A Normal prior on the logarithm of a ratio that the method takes to be 1. `reach` is its arguable size."""
    mean = Number(
        f"{variable}.mean", "Expected (log)", f"The log of the {label}: 0.1 is 10% more.", 0.0, (-3, 3), (-reach, reach)
    )
    spread = Number(
        f"{variable}.sd",
        "Doubt about it (SD)",
        f"The SD of the log of the {label}.",
        sd,
        (0.001, 2),
        (0.01, reach),
        log=True,
    )
    return Prior(variable, group, label, NORMAL, (mean, spread), LOG, applies)


def normal(streams: Streams, priors: Any, variable: str) -> Array:
    """Draws from a `ratio_prior` that no data inform."""
    return priors[f"{variable}.mean"] + priors[f"{variable}.sd"] * (streams / variable).scores()


def share(streams: Streams, priors: Any, variable: str, hits: float, misses: float) -> Array:
    """Draws from a `share_prior`, updated by Binomial counts."""
    posterior = fractions((Count(hits, hits + misses),), priors[f"{variable}.a"], priors[f"{variable}.b"])
    return posterior.draw(streams / variable)[0]


def binomial_log_likelihood(p: Array, hits: float, misses: float) -> Array:
    return hits * np.log(p) + misses * np.log1p(-p)


def estimated(streams: Streams, mean: float, se: float) -> Array:
    """Draws of a number of fish that was reported with a standard error. A Gamma keeps them positive."""
    if not (mean and se):
        return np.full(streams.size, float(mean))
    return streams.gamma((mean / se) ** 2, mean / se**2)
