"""A fit: exact draws of each term of the ratio, the escapements that follow, and what sensitivity analysis needs."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy import special

from nbkit.designs.gsi_cwt import analytic, ratio, tags
from nbkit.designs.gsi_cwt.catch import CatchDraws, aggregate_catch
from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.gsi_cwt.drawing import AgeingPrior, Beta, Gamma
from nbkit.designs.gsi_cwt.priors import (
    AGE_SHARES,
    CLIP_KNOWN,
    HARVEST_RATIO,
    MATURITY_RATIO,
    RECOVERY_RATE,
    STOCK_SHARE,
    TAGS,
    UNSEEN_TAGS,
)
from nbkit.designs.gsi_cwt.ratio import Terms
from nbkit.designs.shared.draws import draw_log_ratio
from nbkit.model import Posterior, Request, Result
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.model.result import LazySamples
from nbkit.stats.summary import Array, Estimate


@dataclass(frozen=True)
class Details:
    terms: Terms


@dataclass(frozen=True)
class _Draws:
    """Every part of the posterior. Lists are by fishery, and the last axis of every array is the draw."""

    catch: list[CatchDraws]
    catch_tags: list[tags.TagDraws]
    spawners: tags.SpawnerDraws
    log_harvest_ratio: Array
    log_maturity_ratio: Array
    unseen_tags: Array  # 1 where no age needs them
    unseen_searched: float  # the share of the catch of those ages that was searched for tags


def exact(request: Request[Data]) -> Result[Details]:
    data = request.data
    draws = _draw(request)
    terms = _terms(data, draws)

    def totals() -> dict[str, Array]:
        samples = {"spawner_tags": terms.spawner_tags.sum(axis=0)}
        for quantity, by_fishery in {"aggregate_catch": terms.catch, "catch_tags": terms.catch_tags}.items():
            for fishery, by_age in zip(data.fisheries, by_fishery, strict=True):
                samples[entry_name(quantity, fishery.name)] = by_age.sum(axis=0)
        return samples

    return Result(
        LazySamples(ratio.escapements(data, terms), totals),
        parameters=LazySamples({}, lambda: _parameters(data, draws)),
        log_likelihood=lambda: _log_likelihood(data, draws),
        details=Details(terms),
    )


def _draw(request: Request[Data]) -> _Draws:
    data, priors, streams = request.data, request.priors, request.streams()
    stock_prior = Beta(*STOCK_SHARE.of(priors))
    (age_concentration,) = AGE_SHARES.of(priors)
    ageing_prior = AgeingPrior(
        weight=priors.get("ageing.prior_weight") or 0.0, added_scales=priors.get("misreading.prior_scales") or 0.0
    )
    tags_prior = Gamma(*TAGS.of(priors))

    catches, catch_tags = [], []
    for fishery in data.fisheries:
        catches.append(aggregate_catch(data, fishery, stock_prior, age_concentration, ageing_prior, streams))
        catch_tags.append(tags.in_catch(fishery, tags_prior, data.tag_chance, streams))
    carcasses = data.indicator.clip_known + data.indicator.clip_unknown
    clip_prior = tags.stratum_prior(Beta(*CLIP_KNOWN.of(priors)), carcasses, data.shares_priors)
    spawners = tags.on_spawning_grounds(
        data.indicator, _recovery_prior(data, priors), clip_prior, tags_prior, data.tag_chance, streams
    )

    unseen_tags, unseen_searched = np.ones(streams.size), 0.0
    if data.unseen.any():
        # Finding no tag in the share that was searched leaves the prior's shape, and adds that share to its rate.
        prior = Gamma(*UNSEEN_TAGS.of(priors))
        unseen_searched = _share_of_unseen_ages_searched(data, catches)
        unseen_tags = (streams / "unseen").gamma(prior.shape, prior.rate + unseen_searched)

    log_maturity_ratio = np.zeros(streams.size)
    if MATURITY_RATIO.applies(data):
        log_maturity_ratio = draw_log_ratio(streams, priors, MATURITY_RATIO.variable)

    return _Draws(
        catch=catches,
        catch_tags=catch_tags,
        spawners=spawners,
        log_harvest_ratio=draw_log_ratio(streams, priors, HARVEST_RATIO.variable),
        log_maturity_ratio=log_maturity_ratio,
        unseen_tags=unseen_tags,
        unseen_searched=unseen_searched,
    )


def _recovery_prior(data: Data, priors: Values) -> Beta:
    return tags.stratum_prior(Beta(*RECOVERY_RATE.of(priors)), data.indicator.marked, data.shares_priors)


def _share_of_unseen_ages_searched(data: Data, catches: list[CatchDraws]) -> float:
    """The sampling rate of the ages with no tag in the catch, averaged over the fisheries by their catch of them."""
    rates = [fishery.sampling_rate[data.unseen] for fishery in data.fisheries]
    fish = np.array([caught.by_age[data.unseen].mean(axis=-1) for caught in catches])
    return float(np.average(rates, weights=fish + 1e-9))


def _terms(data: Data, draws: _Draws) -> Terms:
    # A higher harvest rate means fewer spawners behind a catch. A higher maturation rate means more, unless
    # the fishery takes only mature fish.
    log_mismatch = []
    for fishery in data.fisheries:
        if fishery.mature:
            log_mismatch.append(-draws.log_harvest_ratio)
        else:
            log_mismatch.append(draws.log_maturity_ratio - draws.log_harvest_ratio)
    return Terms(
        catch=np.array([caught.by_age for caught in draws.catch]),
        catch_tags=np.array([in_catch.present for in_catch in draws.catch_tags]),
        unseen_tags=draws.unseen_tags,
        spawner_tags=draws.spawners.tags_by_age,
        mismatch=np.exp(log_mismatch),
    )


def _tags_found_and_expected(data: Data, draws: _Draws) -> tuple[Array, Array]:
    """The tags found at each age in each sample, and draws of the number to expect there, with a row for each."""
    found = [fishery.tags for fishery in data.fisheries] + list(data.indicator.tags)
    expected = [sample.expected_in_sample for sample in draws.catch_tags + draws.spawners.tags]
    return np.concatenate(found), np.vstack(expected)


def _parameters(data: Data, draws: _Draws) -> dict[str, Array]:
    """The draws of each variable that has a prior. Strata that only borrow, and fixed variables, are left out."""
    stock_shares: list[Array] = []
    age_shares: list[Array] = []
    for fishery, caught in zip(data.fisheries, draws.catch, strict=True):
        if data.shares_priors:  # the priors are then on the shares of the whole catch
            aggregate = fishery.catch[:, None] * caught.stock_share
            stock_shares.append(aggregate.sum(axis=0) / fishery.catch.sum())
            age_shares.append(np.einsum("sd,srd->rd", aggregate / aggregate.sum(axis=0), caught.age_shares))
            continue
        # `compress` picks the rows without copying them, and copying is much of the time of a fit.
        stock_shares.extend(compress(caught.stock_share, fishery.has_genotypes))
        age_shares.extend(compress(caught.age_shares, fishery.has_ages))
    tags_found, tags_expected = _tags_found_and_expected(data, draws)
    parameters = {
        STOCK_SHARE.variable: np.vstack(stock_shares).T,
        AGE_SHARES.variable: np.vstack(age_shares).T,
        RECOVERY_RATE.variable: draws.spawners.recovery_rate.T,
        CLIP_KNOWN.variable: draws.spawners.clip_known_rate.T,
        TAGS.variable: tags_expected[tags_found > 0].T,
    }
    may_be_fixed = {
        UNSEEN_TAGS.variable: draws.unseen_tags,
        HARVEST_RATIO.variable: draws.log_harvest_ratio,
        MATURITY_RATIO.variable: draws.log_maturity_ratio,
    }
    for variable, values in may_be_fixed.items():
        if np.ptp(values):
            parameters[variable] = values
    return parameters


def _log_likelihood(data: Data, draws: _Draws) -> dict[str, Array]:
    """For each variable and each draw, the log likelihood of the data that inform it, up to a constant."""
    of_stocks, of_ages = [], []
    for fishery, caught in zip(data.fisheries, draws.catch, strict=True):
        sample = caught.sample
        of_stocks.append(_binomial(sample.aggregate, sample.other_stocks, caught.stock_share)[fishery.has_genotypes])
        of_ages.extend(special.xlogy(sample.aged, caught.age_shares)[fishery.has_ages])

    indicator, spawners = data.indicator, draws.spawners
    of_recaptures = _binomial(indicator.recaptured[:, None], indicator.not_recaptured[:, None], spawners.recovery_rate)
    of_fins = _binomial(indicator.clip_known[:, None], indicator.clip_unknown[:, None], spawners.clip_known_rate)
    tags_found, tags_expected = _tags_found_and_expected(data, draws)
    of_tags = special.xlogy(tags_found[:, None], tags_expected) - tags_expected  # Poisson
    return {
        STOCK_SHARE.variable: np.vstack(of_stocks).sum(axis=0),
        AGE_SHARES.variable: np.vstack(of_ages).sum(axis=0),
        RECOVERY_RATE.variable: of_recaptures.sum(axis=0),
        CLIP_KNOWN.variable: of_fins.sum(axis=0),
        TAGS.variable: of_tags.sum(axis=0),
        UNSEEN_TAGS.variable: -draws.unseen_searched * draws.unseen_tags,
    }


def _binomial(successes: Array, failures: Array, rate: Array) -> Array:
    return special.xlogy(successes, rate) + special.xlog1py(failures, -rate)


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    return {"analytic": analytic.estimates(fit.data)}


def effects(fit: Posterior[Data, Details]) -> dict[str, dict[str, Array]]:
    return {"escapement": ratio.by_source(fit.data, fit.result.details.terms)["escapement"]}


def tails(fit: Posterior[Data, Details]) -> dict[str, float]:
    """The Pareto shape of each escapement. To divide by a Gamma of shape k, or by a Beta(k, b), gives 1 / k."""
    data = fit.data
    by_age, by_fishery = {}, {}
    if data.tag_chance:
        for age, found in zip(data.ages, data.catch_tags, strict=True):
            if found:
                by_age[ratio.age_name(age)] = 1 / found
        for fishery in data.fisheries:
            if fishery.tags.any():
                by_fishery[ratio.fishery_name(fishery.name)] = 1 / fishery.tags.sum()
    by_prior = {ratio.age_name(age): 1 / fit.priors["unseen_tags.shape"] for age in data.ages_where(data.unseen)}

    shapes = by_age | by_fishery | by_prior
    shapes["escapement_summed"] = max([*by_age.values(), *by_prior.values()], default=0)
    shapes["escapement"] = shapes["escapement_by_subtraction"] = 1 / data.catch_tags.sum() if data.tag_chance else 0
    shapes["spawner_tags"] = 0

    # Every one of them also divides by the recovery rate of each stratum of the spawning grounds that gave a tag.
    indicator = data.indicator
    recaptured = indicator.recaptured[(indicator.marked > 0) & indicator.tags.any(axis=1)]
    of_recovery = 1 / (recaptured.min(initial=np.inf) + _recovery_prior(data, fit.priors).a)
    return {name: float(max(shape, of_recovery)) for name, shape in shapes.items() if name in fit.samples}
