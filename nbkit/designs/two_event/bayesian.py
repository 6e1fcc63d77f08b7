"""Exact draws from the posterior of the run, a step of the model at a time.

A stratum's run is the fish that were inspected, the marks that were not found, and the unmarked fish that go with
those marks. The last axis of every array is the draw.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from nbkit.designs.shared.stratum_priors import shared_rate_prior
from nbkit.designs.two_event import abundance
from nbkit.designs.two_event.abundance import Runs
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.samples import Counts, Samples, count_fish
from nbkit.designs.two_event.strata import Experiment
from nbkit.model.families import beta_shapes
from nbkit.stats.evidence import Count
from nbkit.stats.fractions import fractions
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

NEGLIGIBLE_SD = 1e-7


def share_lost(mean: float, cv: float, streams: Streams) -> Array:
    """The share of marks that are lost unseen. No data inform it, so these are draws from its prior."""
    if mean * cv > NEGLIGIBLE_SD:
        return (streams / "lost").beta(*beta_shapes(mean, mean * cv))
    return np.full(streams.size, mean)


@lru_cache(maxsize=8)
def _marks_after_censoring(samples: Samples, prior_marks: float, streams: Streams) -> Array:
    """The marks that stayed above the marking site. They are cached, for the sliders of other priors.

    Those that left and were missed are Negative Binomial, about the source's expansion of those that were found.
    The prior's part of that count is drawn apart, so that the rest stays the same as the prior moves.
    """
    rng = (streams / f"censored {samples.size}").rng()
    marks = np.full(streams.size, count_fish(samples.marked))
    for number, site in enumerate(samples.censored.itertuples()):
        marks -= site.recovered
        if site.recovered and site.rate < 1:
            marks -= rng.negative_binomial(site.recovered, site.rate, streams.size)
        if prior_marks and site.rate < 1:
            own_stream = streams / f"prior marks {samples.size} {number}"
            marks -= own_stream.rng().negative_binomial(prior_marks, site.rate, streams.size)
    return marks


def net_marks(experiment: Experiment, lost: Array, prior_marks: float, streams: Streams) -> Array:
    """The marks at large, with a row for each stratum. They are never fewer than its recaptures."""
    samples = experiment.samples
    after_censoring = _marks_after_censoring(samples, prior_marks, streams)
    strata = []
    for counts in experiment.counts:
        at_large = counts.marks * after_censoring * (1 - lost) / samples.counts.marks
        strata.append(np.maximum(at_large, counts.recaptured))
    return np.array(strata)


def stratum_prior(data: Data, experiment: Experiment, a: float, b: float) -> tuple[float, float]:
    """The Beta prior on the marked fraction of each of a class's strata."""
    return shared_rate_prior(a, b, len(experiment.strata) if data.shares_priors else 1)


def marked_fractions(experiment: Experiment, a: float, b: float, streams: Streams) -> Array:
    """The share of the fish that carry a mark, with a row for each stratum.

    Each has a Beta(a, b) prior and borrows nothing, since strata are made because their fractions differ.
    """
    strata = []
    for stratum, counts in enumerate(experiment.counts):
        posterior = fractions((Count(counts.recaptured, counts.inspected),), a, b)
        strata.append(posterior.draw(streams / f"marked fraction {experiment.samples.size} {stratum}"))
    return np.concatenate(strata)


def _stratum_run(counts: Counts, marks: Array, marked_fraction: Array, streams: Streams) -> Array:
    """One stratum's run, given its marks at large and its marked fraction.

    The unmarked fish that were never seen are Negative Binomial, drawn as a Gamma mixture of Poissons. With a large
    share of the run inspected this is narrower than marks over fraction, as sampling without replacement should be.
    """
    marks_not_found = marks - counts.recaptured
    nominal_not_found = counts.marks - counts.recaptured  # by the source's count of the marks
    gamma_factor = streams.gamma(nominal_not_found, nominal_not_found) if nominal_not_found >= 1 else 1
    unmarked_per_mark = 1 / marked_fraction - 1
    never_seen = _poisson(marks_not_found * gamma_factor * unmarked_per_mark, streams / "count")
    return counts.inspected + np.maximum(marks_not_found + never_seen, nominal_not_found)


def _poisson(mean: Array, streams: Streams) -> Array:
    """Poisson counts by the Cornish-Fisher expansion of their quantiles, which moves smoothly with the mean."""
    score = streams.scores()
    count = np.floor(mean + np.sqrt(mean) * score + (score * score + 2) / 6)
    return np.where(mean > 0, count.clip(0), 0)


def small_per_large(small: float, large: float, a: float, b: float, streams: Streams) -> Array:
    """The small fish for each large one, from a sample of them and a Beta(a, b) prior on the share that is small."""
    return (streams / "small spawners").gamma(small + a) / (streams / "large spawners").gamma(large + b)


def runs(
    data: Data, marks: Mapping[str, Array], fraction: Mapping[str, Array], small_ratio: Array | None, streams: Streams
) -> Runs:
    """The posterior of the runs, from each class's `net_marks` and `marked_fractions`, and any `small_per_large`."""
    from_marks = {}
    for size, experiment in data.experiments.items():
        strata = []
        for stratum, counts in enumerate(experiment.counts):
            own_stream = streams / f"unseen {size} {stratum}"
            strata.append(_stratum_run(counts, marks[size][stratum], fraction[size][stratum], own_stream))
        from_marks[size] = np.array(strata)
    return abundance.to_runs(data, from_marks, small_ratio)
