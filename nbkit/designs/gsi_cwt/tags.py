"""Exact draws of the indicator's tags in the catch and on the spawning grounds, from those that were found.

The last axis of every array is the draw.
"""

from typing import NamedTuple

import numpy as np

from nbkit.designs.gsi_cwt.drawing import Beta, Gamma, cached, fill_gaps, poisson
from nbkit.designs.gsi_cwt.samples import Fishery, Indicator
from nbkit.designs.shared.stratum_priors import shared_rate_prior
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array


class TagDraws(NamedTuple):
    """The tags of one fishery, or of one stratum of the spawning grounds, by age."""

    present: Array  # found or not
    expected_in_sample: Array  # the Poisson mean of the tags found


class SpawnerDraws(NamedTuple):
    """The tags on the spawning grounds, with the rates behind them. Each field is by stratum."""

    tags: list[TagDraws]
    recovery_rate: Array
    clip_known_rate: Array

    @property
    def tags_by_age(self) -> Array:
        return np.sum([stratum.present for stratum in self.tags], axis=0)


def _expand(found: Array, chance_found: Array, prior: Gamma, tag_chance: bool, streams: Streams) -> TagDraws:
    """The tags of each age, from those that were found (equations 2.6 and 2.7).

    The source counts the tags that were there, found or missed. With `tag_chance` it is the number to expect there,
    since it is luck which fish carry a tag.
    """
    by_age = [(streams / age).gamma(prior.shape + tags, prior.rate + 1) for age, tags in enumerate(found)]
    expected_in_sample = np.array(by_age)
    if tag_chance:
        return TagDraws(expected_in_sample / chance_found, expected_in_sample)
    expected_missed = expected_in_sample * (1 / chance_found - 1)
    missed = [poisson(expected, streams / age / "missed") for age, expected in enumerate(expected_missed)]
    return TagDraws(found[:, None] + missed, expected_in_sample)


@cached
def in_catch(fishery: Fishery, prior: Gamma, tag_chance: bool, streams: Streams) -> TagDraws:
    return _expand(fishery.tags, fishery.sampling_rate[:, None], prior, tag_chance, streams / "tags" / fishery.name)


def stratum_prior(prior: Beta, trials: Array, shares_prior: bool) -> Beta:
    """The prior on a rate in one stratum of the spawning grounds, from the trials in each."""
    strata = max(int(np.count_nonzero(trials)), 1) if shares_prior else 1
    return Beta(*shared_rate_prior(*prior, strata))


def _rate_by_stratum(successes: Array, failures: Array, prior: Beta, streams: Streams) -> Array:
    """The Beta posterior of a rate in each stratum. It is kept above 0, since tags are divided by it."""
    rates = []
    for stratum in range(len(successes)):
        rates.append((streams / stratum).beta(prior.a + successes[stratum], prior.b + failures[stratum]))
    trials = successes + failures
    return fill_gaps(np.maximum(rates, 1e-9), has_data=trials > 0, weights=trials, streams=streams / "like")


@cached
def on_spawning_grounds(
    indicator: Indicator, recovery_prior: Beta, clip_prior: Beta, tags_prior: Gamma, tag_chance: bool, streams: Streams
) -> SpawnerDraws:
    """The tags on the spawning grounds (equations 1.11, 2.8 and 2.9).

    A tag is found if its carcass is recovered, its fin can be judged, and its head is taken and read.
    """
    recovery = _rate_by_stratum(indicator.recaptured, indicator.not_recaptured, recovery_prior, streams / "recovery")
    clip_known = _rate_by_stratum(indicator.clip_known, indicator.clip_unknown, clip_prior, streams / "clip")
    chance_found = recovery * clip_known * indicator.decoding_rate[:, None]
    tags = []
    for stratum, found in enumerate(indicator.tags):
        tags.append(_expand(found, chance_found[stratum], tags_prior, tag_chance, streams / "spawners" / stratum))
    return SpawnerDraws(tags, recovery, clip_known)
