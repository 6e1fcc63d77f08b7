"""The tests of whether tags stand for fish alike in every fishery, at every age and all over the spawning grounds."""

import numpy as np
from scipy import special

from nbkit.designs.gsi_cwt import analytic
from nbkit.designs.gsi_cwt.analytic import Moments
from nbkit.designs.gsi_cwt.data import Data
from nbkit.model import Check
from nbkit.model.bias import UNKNOWN, flaw_found, no_flaw_found
from nbkit.stats.consistency import detectable_error_in_one
from nbkit.stats.petersen import independence
from nbkit.stats.power import detectable, detectable_difference
from nbkit.stats.summary import Array
from nbkit.wording import listed, p_value

LEVEL = 0.04  # of each test, so that together they alarm a sound river in under one season of ten
SIMULATED_SPLITS = 10_000


def _p_of_split(tags: Array, fish: Moments) -> float:
    """The chance of a split of the tags this far from that of the fish, which is itself an estimate.

    It is simulated, since a handful of tags is too few for the chi-square distribution.
    """
    rng = np.random.default_rng(0)
    expected = np.maximum(fish.mean, 1e-9)
    possible = rng.multivariate_normal(expected, fish.covariance, SIMULATED_SPLITS, check_valid="ignore").clip(1e-9)
    simulated = rng.multinomial(int(tags.sum()), possible / possible.sum(axis=1, keepdims=True))
    splits = np.vstack([tags, simulated])  # the observed split counts as one of them, so p is never 0
    deviances = special.xlogy(splits, splits / expected).sum(axis=1)
    observed = deviances[0]
    return float(np.mean(deviances >= observed - 1e-9))


def fisheries_agree(data: Data) -> Check:
    """Whether the tags divide among the fisheries as the aggregate's fish that were searched do."""
    if len(data.fisheries) < 2:
        return Check("fisheries_agree", "skipped", "This estimate uses one fishery, so there is none to set beside it.")
    catches = [analytic.aggregate_catch(data, fishery) for fishery in data.fisheries]
    searched = data.share_searched * [catch.mean.sum() for catch in catches]
    variances = data.share_searched**2 * [catch.covariance.sum() for catch in catches]
    tags = np.array([fishery.tags.sum() for fishery in data.fisheries])
    p = _p_of_split(tags, Moments(searched, np.diag(variances)))

    expected_tags = tags.sum() * searched / searched.sum()
    comparisons = []
    for fishery, found, expected in zip(data.fisheries, tags, expected_tags, strict=True):
        comparisons.append(f"{found:.0f} in {fishery.name} against {expected:.1f}")
    evidence = (
        "Tags found, against those expected if the same share of the aggregate is tagged: "
        f"{listed(comparisons)} ({p_value(p)})."
    )
    if p >= LEVEL:
        finding = f"No difference between the fisheries was found. {evidence}"
        return no_flaw_found("fisheries_agree", finding, detectable=detectable_error_in_one(expected_tags))
    # One fishery alone gives the joint estimate times its expected tags over those found.
    return flaw_found(
        "fisheries_agree",
        f"The fisheries disagree: in at least one, the indicator does not stand for the aggregate. {evidence}",
        cause="The fisheries give different answers",
        bias="either",
        at_stake=float(np.abs(expected_tags / tags - 1).max()) if tags.all() else UNKNOWN,
        remedy="Check their sampling rates, or choose the one nearest the spawning grounds with the option fishery.",
    )


def pooled_ages(data: Data) -> Check:
    """Pooling is unbiased if every age is tagged alike, or if every age is caught alike."""
    if len(data.ages) < 2:
        return Check("pooled_ages", "skipped", "There is one age, so nothing is pooled.")
    searched = analytic.searched_by_age(data)
    spawner_tags = analytic.spawner_tags(data)
    p_tagged_alike = _p_of_split(data.catch_tags, searched)
    p_caught_alike = _p_of_split(data.catch_tags, spawner_tags)
    finding = (
        "Pooling needs every age to be tagged at one rate, or caught at one rate. "
        f"The tests give {p_value(p_tagged_alike)} for the first and {p_value(p_caught_alike)} for the second."
    )

    share_of_catch = searched.mean / searched.mean.sum()
    share_of_spawners = spawner_tags.mean / spawner_tags.mean.sum()
    tags = data.catch_tags.sum()
    # Fish that stay at sea are caught and do not spawn, so only a fishery of mature fish can catch every age alike.
    may_be_caught_alike = p_caught_alike >= LEVEL and all(fishery.mature for fishery in data.fisheries)
    if p_tagged_alike >= LEVEL or may_be_caught_alike:
        # Pooling errs by the covariance over the ages of the two rates, so by at most the product of their CVs.
        least_cv = detectable(1 / np.sqrt(tags))
        cvs = [_cv_of_ratio(data.catch_tags / tags, shares) for shares in (share_of_catch, share_of_spawners)]
        return no_flaw_found("pooled_ages", finding, detectable=least_cv * max(least_cv, *cvs))

    # Each age's spawners for a fish caught, as a multiple of the pooled number. One with no tag is left at that.
    has_tags = data.catch_tags > 0
    multiples = np.where(has_tags, share_of_spawners * tags / np.maximum(data.catch_tags, 1), 1)
    summed_over_pooled = float(share_of_catch @ multiples)
    return flaw_found(
        "pooled_ages",
        finding,
        cause="The ages differ both in how many are tagged and in how many are caught",
        bias="low" if summed_over_pooled > 1 else "high",
        at_stake=summed_over_pooled - 1,
        remedy="Compare the estimates by age, and their sum.",
    )


def _cv_of_ratio(shares: Array, of: Array) -> float:
    """The CV over the fish of one set of shares divided by another."""
    present = of > 0
    return float(np.sqrt(((shares - of)[present] ** 2 / of[present]).sum()))


def heads_decoded(data: Data) -> Check:
    """Whether a clipped carcass gave a tag as often in every stratum. Some have shed theirs, so not every one does."""
    indicator = data.indicator
    has_heads = indicator.clipped > 0
    heads = (indicator.clipped * indicator.decoding_rate)[has_heads]
    tags = indicator.tags.sum(axis=1)[has_heads]
    if len(heads) < 2:
        return Check("heads_decoded", "skipped", "Comparing the tags from each head takes two strata of carcasses.")
    test = independence(np.column_stack([tags, (heads - tags).clip(0)]))
    yields = np.minimum(tags / heads, 1)
    finding = f"From {yields.min():.0%} to {yields.max():.0%} of the heads that were read gave a tag, by stratum"
    finding += f" ({p_value(test.p)})." if test else "."
    clipped_spawners = heads / analytic.chance_found(indicator).mean[has_heads]
    shares = clipped_spawners / clipped_spawners.sum()
    usual = tags.sum() / heads.sum()
    if test is None or test.p >= LEVEL / 4:
        least = [detectable_difference(own, heads.sum() - own, min(usual, 1)) for own in heads]
        return no_flaw_found("heads_decoded", finding, detectable=float((shares * least).max() / usual))
    return flaw_found(
        "heads_decoded",
        finding,
        cause="Tags seem to be missing from part of the spawning grounds",
        bias="low",
        at_stake=float(yields.max() / (shares @ yields) - 1),
        remedy="If heads were lost, lower that stratum's decoding_rate.",
    )
