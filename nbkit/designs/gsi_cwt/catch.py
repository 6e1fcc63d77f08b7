"""Exact draws of the aggregate's catch by age, from a fishery's genetic sample and its scales.

Shares are drawn as Gamma variables over their sum. A Gamma(count) and a Gamma(prior) add up to a Gamma(count + prior),
which is the conjugate update, so the sample's part is drawn once and a change of prior redraws only the other.
The last axis of every array is the draw.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.gsi_cwt.drawing import AgeingPrior, Beta, cached, fill_gaps, poisson
from nbkit.designs.gsi_cwt.samples import Fishery, GeneticSample, Which
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array


class Assigned(NamedTuple):
    """A genetic sample with every fish given to a stock. The first axis of each array is the stratum."""

    aged: Array  # the aggregate's fish, by age as read
    aggregate: Array  # all its fish, aged or not
    other_stocks: Array


class _SampleDraws(NamedTuple):
    counts: Assigned
    gammas: Assigned  # Gamma draws whose shapes are those counts


class CatchDraws(NamedTuple):
    """The aggregate's catch in one fishery, with the draws behind it."""

    by_age: Array  # by true age
    stock_share: Array  # by stratum
    age_shares: Array  # by stratum and age as read
    sample: Assigned


def _assign_doubtful_fish(fishery: Fishery, rng: np.random.Generator, draws: int) -> GeneticSample:
    """The sample in each draw, with each doubtful fish given to a stock by lot (equation 2.1).

    Where no fish is in doubt every draw is the same, and only one is kept.
    """

    def in_every_draw(counts: Array) -> Array:
        return np.repeat(counts[..., None], draws if fishery.doubtful else 1, axis=-1)

    certain = fishery.certain
    sample = GeneticSample(
        aged=in_every_draw(certain.aged),
        not_aged=in_every_draw(certain.not_aged),
        other_stocks=in_every_draw(certain.other_stocks),
    )
    for fish in fishery.doubtful:
        belongs = rng.random(draws) < fish.probability
        sample.add_fish(fish.stratum, fish.read_age, belongs.astype(float))
    return sample


@cached
def _draw_sample(fishery: Fishery, streams: Streams) -> _SampleDraws:
    """The part of the shares that comes from the sample, and that no prior moves."""
    rng = streams.rng()
    sample = _assign_doubtful_fish(fishery, rng, streams.size)
    counts = Assigned(sample.aged, sample.aged.sum(axis=1) + sample.not_aged, sample.other_stocks)

    aged, aggregate, other_stocks = [], [], []
    for stratum in range(len(fishery.strata)):
        aged.append([rng.standard_gamma(fish, streams.size) for fish in counts.aged[stratum]])
        aggregate.append(rng.standard_gamma(counts.aggregate[stratum], streams.size))
        other_stocks.append(rng.standard_gamma(counts.other_stocks[stratum], streams.size))
    return _SampleDraws(counts, gammas=Assigned(np.array(aged), np.array(aggregate), np.array(other_stocks)))


def _with_prior_fish(gammas: Array, prior_fish: float, streams: Streams) -> Array:
    """The sample's Gamma draws, each with an independent Gamma(`prior_fish`) added."""
    one_for_each = replace(streams, size=gammas.size)
    return gammas + one_for_each.gamma(prior_fish).reshape(gammas.shape)


def _with_shared_prior(
    gammas: Array, counts: Array, stands_for: Array, prior_fish: Array, has_data: Which, streams: Streams
) -> Array:
    """The sample's Gamma draws by stratum and kind of fish, with a prior that the strata share.

    Each of S strata takes 1 / S of the prior's own fish, and is made up to the prior's whole weight with fish like
    those of the whole fishery. So a small sample leans on the others, and the prior's fish are counted once.

    Args:
        counts: The fish whose draws those are.
        stands_for: By stratum, the fish of the catch that each of them stands for.
    """
    own_part = 1 / has_data.sum()

    def lent(fish: Array) -> Array:
        in_fishery = np.tensordot(stands_for, fish, axes=1) + 1e-12
        return own_part * prior_fish[:, None] + (1 - own_part) * prior_fish.sum() * in_fishery / in_fishery.sum(axis=0)

    expected = lent(counts[..., None])
    error = lent(gammas) / expected  # of the whole fishery's shares, which all its strata have in common
    with_prior = np.empty_like(gammas)
    for kind, (fish,) in enumerate(expected):
        added = replace(streams / kind, size=len(gammas) * streams.size).gamma(fish)
        with_prior[:, kind] = gammas[:, kind] + added.reshape(len(gammas), -1) * error[kind]
    return with_prior


@cached
def _stock_share(fishery: Fishery, prior: Beta, shares_prior: bool, streams: Streams) -> Array:
    """The aggregate's share of each stratum's catch (equation 2.2)."""
    gammas = _draw_sample(fishery, streams).gammas
    if shares_prior and fishery.has_genotypes.sum() > 1:
        by_stock = _with_shared_prior(
            np.stack([gammas.aggregate, gammas.other_stocks], axis=1),
            counts=np.column_stack([fishery.assigned, fishery.sample.other_stocks]),
            stands_for=fishery.caught_per_genotyped,
            prior_fish=np.array(prior),
            has_data=fishery.has_genotypes,
            streams=streams / "stocks",
        )
        aggregate, every_stock = by_stock[:, 0], by_stock.sum(axis=1)
    else:
        aggregate = _with_prior_fish(gammas.aggregate, prior.a, streams / "ours")
        every_stock = _with_prior_fish(aggregate + gammas.other_stocks, prior.b, streams / "others")
    return fill_gaps(aggregate / every_stock, fishery.has_genotypes, fishery.catch, streams / "like")


@cached
def _age_shares(fishery: Fishery, concentration: float, shares_prior: bool, streams: Streams) -> Array:
    """The share of the aggregate's fish that is read as each age, by stratum (equation 2.3)."""
    gammas = _draw_sample(fishery, streams).gammas.aged
    if shares_prior and fishery.has_ages.sum() > 1:
        gammas = _with_shared_prior(
            gammas,
            counts=fishery.sample.aged,
            stands_for=fishery.caught_per_aged,
            prior_fish=np.full(gammas.shape[1], concentration),
            has_data=fishery.has_ages,
            streams=streams / "ages",
        )
    else:
        gammas = _with_prior_fish(gammas, concentration, streams / "ages")
    shares = gammas / gammas.sum(axis=1, keepdims=True)
    return fill_gaps(shares, fishery.has_ages, fishery.catch, streams / "aged like")


@cached
def _true_age_chances(data: Data, prior: AgeingPrior, streams: Streams) -> Array:
    """For each age as read, the chance of each true age (equation 2.4). One never validated is taken as read."""
    scales = data.ageing + prior.weight * data.ageing_prior
    scales[scales.any(axis=1), : len(data.ages)] += prior.added_scales
    gammas = np.zeros((*scales.shape, streams.size))
    for read_age, true_age in np.argwhere(scales):
        gammas[read_age, true_age] = (streams / f"{read_age} {true_age}").gamma(scales[read_age, true_age])
    for read_age in np.flatnonzero(~scales.any(axis=1)):
        gammas[read_age, read_age] = 1
    chances = gammas / gammas.sum(axis=1, keepdims=True)
    return chances[:, : len(data.ages)]


@cached
def aggregate_catch(
    data: Data, fishery: Fishery, stock_prior: Beta, age_concentration: float, ageing: AgeingPrior, streams: Streams
) -> CatchDraws:
    """The aggregate's catch by true age (equations 1.3, 1.4 and 2.5)."""
    own_streams = streams / "fishery" / fishery.name
    stock_share = _stock_share(fishery, stock_prior, data.shares_priors, own_streams)
    age_shares = _age_shares(fishery, age_concentration, data.shares_priors, own_streams)
    true_age_chances = _true_age_chances(data, ageing, streams / "ageing")

    # In these sums of products, s is the stratum, r the age as read, t the true age and d the draw.
    by_stratum = fishery.catch[:, None] * stock_share
    by_read_age = np.einsum("sd,srd->rd", by_stratum, age_shares)
    by_true_age = np.einsum("rd,rtd->td", by_read_age, true_age_chances)

    by_age = []
    for age, expected in zip(data.ages, by_true_age, strict=True):
        by_age.append(poisson(expected, own_streams / "catch" / age))
    return CatchDraws(np.array(by_age), stock_share, age_shares, _draw_sample(fishery, own_streams).counts)
