"""The pooled estimate of equation 1, and the stratified bootstrap of Appendix C."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nbkit.designs.reverse.tables import Fishery
from nbkit.stats import spas
from nbkit.stats.petersen import chapman
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

RESAMPLES = 5_000
FEWEST = 5  # recaptures that a stock needs for a row of its own
BATCH = 20_000  # tables solved at once


class Input(NamedTuple):
    """An input's CV, and the CV that it alone gives the pooled estimate for each unit of its own."""

    cv: float
    leverage: float


def inputs(fishery: Fishery) -> dict[str, Input]:
    """By the delta method. A catch's CV is that of one period's count, and periods err independently."""
    marks, recaptured, unmarked = fishery.marks.sum(), fishery.recaptured.sum() + 1, fishery.unmarked
    found = {
        f"Escapement, {stock}": Input(se / fish, fish / marks)
        for stock, fish, se in zip(fishery.stocks, fishery.upriver, fishery.upriver_se, strict=True)
    }
    slopes = [unmarked / recaptured - (recaptured + unmarked) / marks * (not free) for free in fishery.released]
    rows = zip((*fishery.stocks, "unmarked"), fishery.catch, fishery.catch_se, (*slopes, 1), strict=True)
    for name, caught, se, slope in rows:
        size = float(np.linalg.norm(caught))
        cv = float(np.linalg.norm(se)) / size if size else 0.0
        found[f"Catch, {name}"] = Input(cv, abs(slope) * size / (recaptured + unmarked))
    return found


def pooled(fishery: Fishery) -> Estimate:
    """Chapman's estimate. Its variance is Seber's, for chance in the catch, plus that of the inputs."""
    marks, recaptured = fishery.marks.sum(), fishery.recaptured.sum()
    plain = chapman(marks, recaptured + fishery.unmarked, recaptured)
    variance = sum((plain.mean * each.cv * each.leverage) ** 2 for each in inputs(fishery).values())
    return Estimate.classical(plain.mean, np.sqrt(variance + plain.sd**2 * fishery.chance), marks + fishery.unmarked)


def rows(fishery: Fishery) -> Array:
    """Each stock's row in SPAS. The scarcest joins the next until all have enough and there are periods for all."""
    row = np.arange(len(fishery.stocks))
    while len(names := np.unique(row)) > 1:
        recaptured = spas.pool(fishery.recaptured, row)
        if recaptured.min() >= FEWEST and len(names) <= fishery.catch.any(axis=0).sum():
            break
        scarcest, next_scarcest = names[np.argsort(recaptured, kind="stable")[:2]]
        row[row == scarcest] = next_scarcest
    return row.astype(float)


@lru_cache(maxsize=8)
def bootstrap(fishery: Fishery, streams: Streams) -> Array:
    """SPAS's estimate for each resample of Matrix C1."""
    rng, fished, row = (streams / "bootstrap").rng(), fishery.catch.any(axis=0), rows(fishery)
    counted, error = fishery.catch[:, fished], fishery.catch_se[:, fished]
    found = []
    for start in range(0, streams.size, BATCH):
        size = min(BATCH, streams.size - start)
        # A Gamma has a Poisson count's mean and variance, suits fractional counts, and never empties a stock's row.
        catch = rng.gamma(counted, size=(size, *counted.shape)) if fishery.chance else counted
        catch = (catch + error * rng.standard_normal((size, *counted.shape))).clip(counted / 100)
        recaptured = catch[:, :-1].sum(axis=2)
        upriver = rng.normal(fishery.upriver, fishery.upriver_se, recaptured.shape)
        not_recovered = (upriver - recaptured * fishery.released).clip(0)
        odds = spas.untagged_per_tag(spas.pool(catch[:, :-1], row, axis=1), catch[:, -1])
        unseen = (spas.pool(not_recovered, row, axis=1) * (1 + odds)).sum(axis=1)
        found.append(catch.sum(axis=(1, 2)) + unseen)
    return np.concatenate(found)
