"""The analytic estimate: the expected-value equations (1.1 to 1.14), with a variance by the delta method."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.gsi_cwt.ratio import Terms, age_name, escapements
from nbkit.designs.gsi_cwt.samples import Fishery, Indicator, Which
from nbkit.stats.summary import Array, Estimate

STEP = 1e-6  # a slope is measured by raising a count by this share of one more than itself


class Moments(NamedTuple):
    """Estimates, mostly one for each age, and the covariance of their errors."""

    mean: Array
    covariance: Array


class Rate(NamedTuple):
    """An estimate of one share in each stratum."""

    mean: Array
    variance: Array


def _shares(counts: Array, has_data: Which) -> Moments:
    """The shares within each row of counts, and their multinomial covariance in each row.

    A row without data takes the shares of the rest. Its variance is that of one fish, since nothing in it was sampled.
    """
    fish = np.where(has_data, counts.sum(axis=1), 1)
    pooled = counts[has_data].sum(axis=0) / counts[has_data].sum()
    shares = np.where(has_data[:, None], counts / fish[:, None], pooled)
    identity = np.eye(counts.shape[1])
    covariances = [row[:, None] * (identity - row) / size for row, size in zip(shares, fish, strict=True)]
    return Moments(shares, np.array(covariances))


def _rate(successes: Array, failures: Array, has_data: Which) -> Rate:
    shares = _shares(np.column_stack([successes, failures]), has_data)
    return Rate(mean=shares.mean[:, 0], variance=shares.covariance[:, 0, 0])


def _from_uncertain_factors(variances: Array, by_age: Array) -> Array:
    """The covariance of a sum over strata, in which each stratum's ages are all multiplied by one uncertain factor."""
    return np.einsum("s,sa,sb->ab", variances, by_age, by_age)


def aggregate_catch(data: Data, fishery: Fishery) -> Moments:
    """The aggregate's catch in one fishery, by true age."""
    return _corrected_for_ageing(data, _catch_as_read(fishery))


def searched_by_age(data: Data) -> Moments:
    """The aggregate's fish that were searched for tags in all the fisheries, by true age."""
    catches = [aggregate_catch(data, fishery) for fishery in data.fisheries]
    return Moments(
        mean=np.tensordot(data.share_searched, [catch.mean for catch in catches], axes=1),
        covariance=np.tensordot(data.share_searched**2, [catch.covariance for catch in catches], axes=1),
    )


def stock_share(fishery: Fishery) -> Rate:
    """The aggregate's share of each stratum's catch."""
    return _rate(fishery.assigned, fishery.sample.other_stocks, fishery.has_genotypes)


def _catch_as_read(fishery: Fishery) -> Moments:
    share = stock_share(fishery)
    age_shares = _shares(fishery.sample.aged, fishery.has_ages)
    by_stratum = fishery.catch * share.mean
    from_stock_share = _from_uncertain_factors(fishery.catch**2 * share.variance, age_shares.mean)
    from_age_shares = np.tensordot(by_stratum**2, age_shares.covariance, axes=1)
    return Moments(by_stratum @ age_shares.mean, from_stock_share + from_age_shares)


def _corrected_for_ageing(data: Data, as_read: Moments) -> Moments:
    """The catch by true age, less the fish outside the estimate. An age that was never validated is taken as read."""
    scales = data.ageing.copy()
    for read_age in np.flatnonzero(~scales.any(axis=1)):
        scales[read_age, read_age] = 1
    true_ages = _shares(scales, has_data=np.full(len(scales), True))
    mean = as_read.mean @ true_ages.mean
    from_catch = true_ages.mean.T @ as_read.covariance @ true_ages.mean
    from_ageing = np.tensordot(as_read.mean**2, true_ages.covariance, axes=1)
    ages = len(data.ages)
    return Moments(mean[:ages], (from_catch + from_ageing)[:ages, :ages])


def _expanded(found: Array, chance: Array, tag_chance: bool) -> Moments:
    """The tags present, from those found. Those are Poisson with `tag_chance`, and otherwise Binomial."""
    variance_found = found if tag_chance else found * (1 - chance)
    return Moments(found / chance, np.diag(variance_found / chance**2))


def catch_tags(data: Data, fishery: Fishery) -> Moments:
    """The indicator's tags in one fishery's catch, by age."""
    return _expanded(fishery.tags, fishery.sampling_rate, data.tag_chance)


def chance_found(indicator: Indicator) -> Rate:
    """The chance that a tag on the spawning grounds was found and decoded, by stratum."""
    recovery = _rate(indicator.recaptured, indicator.not_recaptured, has_data=indicator.recaptured > 0)
    clip_known = _rate(indicator.clip_known, indicator.clip_unknown, has_data=indicator.clip_known > 0)
    chance = indicator.decoding_rate * recovery.mean * clip_known.mean
    squared_cv = recovery.variance / recovery.mean**2 + clip_known.variance / clip_known.mean**2
    return Rate(chance, chance**2 * squared_cv)


def spawner_tags(data: Data) -> Moments:
    """The indicator's tags on the spawning grounds, by age."""
    chances = chance_found(data.indicator)
    strata = []
    for found, chance in zip(data.indicator.tags, chances.mean, strict=True):
        strata.append(_expanded(found, chance, data.tag_chance))
    means = np.array([stratum.mean for stratum in strata])
    from_tags = np.sum([stratum.covariance for stratum in strata], axis=0)
    return Moments(means.sum(axis=0), from_tags + _from_uncertain_factors(chances.variance / chances.mean**2, means))


@lru_cache(maxsize=16)
def estimates(data: Data) -> dict[str, Estimate]:
    """Each escapement with a Normal interval. There is none for an age that needs the prior, nor for a sum of it.

    The delta method needs the slope of an escapement in each of its inputs. So the ratio is given one "draw" at the
    means, and then one for each input in which that input alone is raised by a small step.
    """
    catches = [aggregate_catch(data, fishery) for fishery in data.fisheries]
    tags_in_catches = [catch_tags(data, fishery) for fishery in data.fisheries]
    inputs = [*catches, *tags_in_catches, spawner_tags(data)]  # independent of each other
    means = np.concatenate([moments.mean for moments in inputs])
    steps = STEP * (means + 1)
    draws = np.column_stack([means, means[:, None] + np.diag(steps)]).reshape(len(inputs), len(data.ages), -1)

    fisheries = len(data.fisheries)
    terms = Terms(
        catch=draws[:fisheries],
        catch_tags=draws[fisheries : 2 * fisheries],
        unseen_tags=np.ones(1),
        spawner_tags=draws[2 * fisheries],
        mismatch=np.ones((fisheries, 1)),
    )
    need_the_prior = [age_name(age) for age in data.ages_where(data.unseen)]
    if need_the_prior:
        need_the_prior.append("escapement_summed")

    found = {}
    for name, spawners in escapements(data, terms).items():
        if name in need_the_prior:
            continue
        at_the_means, after_each_step = spawners[0], spawners[1:]
        slopes = ((after_each_step - at_the_means) / steps).reshape(len(inputs), len(data.ages))
        variance = sum(slope @ moments.covariance @ slope for slope, moments in zip(slopes, inputs, strict=True))
        found[name] = Estimate.classical(at_the_means, np.sqrt(max(variance, 0)), floor=0.0)
    return found


def unseen_tags(data: Data) -> float:
    """The tags to expect in the catch of the ages that had none, were they caught at the rate of the others."""
    spawned = spawner_tags(data).mean
    caught = sum(catch_tags(data, fishery).mean[data.seen].sum() for fishery in data.fisheries)
    return float(spawned[data.unseen].sum() * caught / spawned[data.seen].sum())
