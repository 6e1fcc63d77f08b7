"""Selectivity curves in Bambi: for each event, a logistic regression of capture on length and its square.

Recapture among the marked fish shows the second event's selectivity, and marks among the inspected fish show the
first's. The curves are for comparison. The run itself needs no MCMC, and `bayesian.py` draws it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.shared import bambi
from nbkit.designs.two_event.huggins import histories_by
from nbkit.designs.two_event.samples import Samples, one_per_fish
from nbkit.designs.two_event.strata import FEWEST_TO_TEST
from nbkit.model import Check, Request, mcmc
from nbkit.stats.summary import Array

LENGTH_BINS = 24  # a fixed number lets one compiled model serve every study
INTERCEPT_PRIOR = (-2.0, 2.5)  # the mean and SD of a Normal, on the log odds of capture at the mean length


class Curve(NamedTuple):
    """The chance of capture in one event against length. Every array has an entry for each bin of length."""

    lengths: Array  # the middles of the bins
    available: Array  # the fish that the other event shows were there
    caught: Array  # those of them that this event caught
    chance: Array  # with a row for each draw
    short_bin: int  # the bin that holds the 10th percentile of length
    long_bin: int  # and the 90th
    convergence: Sequence[Check]


class _Bins(NamedTuple):
    lengths: Array  # their middles
    standard_lengths: Array  # the same, in SDs from the mean length
    histories: pd.DataFrame


def _regression(caught: Array, available: Array, length: Array, prior_sd: float, seed: int) -> mcmc.Chains:
    """Draws of the coefficients `Intercept`, `length` and `square`. Length is in SDs from its mean."""
    return bambi.sample(
        "p(caught, fish) ~ length + square",
        columns={"caught": caught, "fish": available, "length": length, "square": length**2},
        priors={"Intercept": INTERCEPT_PRIOR, "length": (0.0, prior_sd), "square": (0.0, prior_sd)},
        request=Request(data=None, priors={}, seed=seed, draws=None),
        family="binomial",
    )


def selectivity_curves(classes: Sequence[Samples], prior_sd: float, seed: int) -> dict[str, Curve]:
    """The curves of the `first` and the `second` event, over all size classes. It is empty where lengths are few."""
    bins = _length_bins(classes)
    if bins is None:
        return {}
    return {
        "first": _fit_curve(bins, bins.histories["second_only"], prior_sd, seed),
        "second": _fit_curve(bins, bins.histories["first_only"], prior_sd, seed),
    }


def _length_bins(classes: Sequence[Samples]) -> _Bins | None:
    """The capture histories in equal bins of length. The few shortest and longest fish join the bins at the ends."""
    measured = [samples for samples in classes if samples.recorded_throughout(["length"])]
    recaptures = sum(len(one_per_fish(samples.recaptured, "length")) for samples in measured)
    if recaptures < FEWEST_TO_TEST:
        return None

    histories = pd.concat([histories_by(samples, "length") for samples in measured])
    lengths = histories.index.to_numpy(float)
    fish = histories.sum(axis=1).clip(lower=0).to_numpy()
    shortest, longest = np.quantile(lengths, [0.002, 0.998], weights=fish, method="inverted_cdf")
    if shortest == longest:
        return None

    edges = np.linspace(shortest, longest, LENGTH_BINS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    bin_of_length = np.digitize(lengths, edges[1:-1])
    binned = histories.groupby(bin_of_length).sum().reindex(range(LENGTH_BINS), fill_value=0)
    mean = np.average(lengths, weights=fish)
    sd = np.sqrt(np.average((lengths - mean) ** 2, weights=fish))
    return _Bins(lengths=middles, standard_lengths=(middles - mean) / sd, histories=binned)


def _fit_curve(bins: _Bins, missed: pd.Series, prior_sd: float, seed: int) -> Curve:
    """One event's curve. `missed` is the fish in each bin that only the other event caught."""
    caught = bins.histories["both"].round().to_numpy(int)
    available = caught + missed.round().clip(lower=0).to_numpy(int)
    length = bins.standard_lengths
    chains = _regression(caught, available, length, prior_sd, seed)
    log_odds = chains["Intercept"][:, None] + np.outer(chains["length"], length) + np.outer(chains["square"], length**2)
    short_bin, long_bin = np.searchsorted(available.cumsum() / available.sum(), [0.1, 0.9]).tolist()
    return Curve(
        lengths=bins.lengths,
        available=available,
        caught=caught,
        chance=special.expit(log_odds),
        short_bin=short_bin,
        long_bin=long_bin,
        convergence=mcmc.convergence(chains.run.diagnostics),
    )
