"""The stratified bootstrap of Appendix C: SPAS's estimate for each resample of Matrix C1, stocks by periods."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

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


@dataclass(frozen=True)
class _Catch:
    """A fishery as the key of a cache. Two are equal if their catches are, whatever their escapements."""

    fishery: Fishery = field(compare=False)
    contents: tuple[object, ...]

    @classmethod
    def of(cls, fishery: Fishery) -> "_Catch":
        tables = fishery.catch.shape, fishery.catch.tobytes(), fishery.catch_se.tobytes()
        return cls(fishery, contents=(*tables, fishery.chance_in_catch))


class _Resamples(NamedTuple):
    """All that no escapement changes. The first axis of each array is the resample."""

    caught: Array
    recaptured: Array  # by stock
    unmarked_per_mark: Array  # by row of SPAS
    escapement_scores: Array  # standard Normal, by stock


def bootstrap(fishery: Fishery, streams: Streams) -> Array:
    """SPAS's estimate of the run for each resample."""
    row_of_stock = spas_rows(fishery)
    runs = []
    for batch in _solved_batches(_Catch.of(fishery), streams):
        upriver = fishery.upriver + fishery.upriver_se * batch.escapement_scores
        released = np.where(fishery.released, batch.recaptured, 0)
        marks_not_caught = (upriver - released).clip(0)
        not_caught = spas.pool(marks_not_caught, row_of_stock, axis=1) * (1 + batch.unmarked_per_mark)
        runs.append(batch.caught + not_caught.sum(axis=1))
    return np.concatenate(runs)


@lru_cache(maxsize=10)
def _solved_batches(key: _Catch, streams: Streams) -> list[_Resamples]:
    """Resamples of the catch, each solved by SPAS. That is slow and no prior changes it, so they are kept."""
    rng = (streams / "bootstrap").rng()
    batches = []
    for start in range(0, streams.size, BATCH):
        catch = _resample_catch(key.fishery, rng, resamples=min(BATCH, streams.size - start))
        recaptured = catch[:, MARKED].sum(axis=2)
        by_row = spas.pool(catch[:, MARKED], spas_rows(key.fishery), axis=1)
        batch = _Resamples(
            caught=catch.sum(axis=(1, 2)),
            recaptured=recaptured,
            unmarked_per_mark=spas.untagged_per_tag(by_row, catch[:, UNMARKED]),
            escapement_scores=rng.standard_normal(recaptured.shape),
        )
        batches.append(batch)
    return batches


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
