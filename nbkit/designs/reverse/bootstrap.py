"""The stratified bootstrap of Appendix C: SPAS's estimate for each resample of Matrix C1, stocks by periods."""

from functools import lru_cache

import numpy as np

from nbkit.designs.reverse.fishery import MARKED, UNMARKED, Fishery
from nbkit.stats import spas
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

RESAMPLES = 5_000
FEWEST_RECAPTURES = 5  # that a stock needs for a row of its own
BATCH = 20_000  # resamples solved at once, which limits the memory


def spas_rows(fishery: Fishery) -> Array:
    """A label for each stock's row in SPAS. Stocks with the same label are pooled.

    The scarcest row joins the next scarcest, until each has enough recaptures and rows do not outnumber periods.
    """
    periods_fished = fishery.catch.any(axis=0).sum()
    row_of_stock = np.arange(len(fishery.stocks))
    while True:
        rows = np.unique(row_of_stock)
        recaptured = spas.pool(fishery.recaptured, row_of_stock)
        if len(rows) == 1 or (recaptured.min() >= FEWEST_RECAPTURES and len(rows) <= periods_fished):
            return row_of_stock.astype(float)
        scarcest, next_scarcest = rows[np.argsort(recaptured, kind="stable")[:2]]
        row_of_stock[row_of_stock == scarcest] = next_scarcest


@lru_cache(maxsize=8)
def bootstrap(fishery: Fishery, streams: Streams) -> Array:
    """SPAS's estimate of the run for each resample. They are kept, since no prior changes them."""
    rng = (streams / "bootstrap").rng()
    batches = []
    for start in range(0, streams.size, BATCH):
        batches.append(_resample_run(fishery, rng, resamples=min(BATCH, streams.size - start)))
    return np.concatenate(batches)


def _resample_run(fishery: Fishery, rng: np.random.Generator, resamples: int) -> Array:
    catch = _resample_catch(fishery, rng, resamples)
    recaptured = catch[:, MARKED].sum(axis=2)
    upriver = rng.normal(fishery.upriver, fishery.upriver_se, recaptured.shape)
    released = np.where(fishery.released, recaptured, 0)
    marks_not_caught = (upriver - released).clip(0)

    row_of_stock = spas_rows(fishery)
    unmarked_per_mark = spas.untagged_per_tag(spas.pool(catch[:, MARKED], row_of_stock, axis=1), catch[:, UNMARKED])
    not_caught = spas.pool(marks_not_caught, row_of_stock, axis=1) * (1 + unmarked_per_mark)
    return catch.sum(axis=(1, 2)) + not_caught.sum(axis=1)


def _resample_catch(fishery: Fishery, rng: np.random.Generator, resamples: int) -> Array:
    """Tables of the catch, by resample, row and period. Periods with no catch are left out."""
    fished = fishery.catch.any(axis=0)
    observed = fishery.catch[:, fished]
    shape = (resamples, *observed.shape)
    catch = observed
    if fishery.chance_in_catch:
        # A Gamma has a Poisson count's mean and variance, suits fractional counts, and never empties a stock's row.
        catch = rng.gamma(observed, size=shape)
    identification_error = fishery.catch_se[:, fished] * rng.standard_normal(shape)
    return (catch + identification_error).clip(observed / 100)
