"""What the data can say of the ratio method's assumptions, and where they are too few."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from nbkit.designs.gsi_cwt import analytic
from nbkit.designs.gsi_cwt.analytic import Moments
from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.gsi_cwt.engine import Details
from nbkit.designs.gsi_cwt.samples import Fishery, Indicator
from nbkit.model import Check, Posterior
from nbkit.stats.summary import Array
from nbkit.wording import capital, chance, figure, listed, p_value, plural

LEVEL = 0.05  # of each test
SIMULATED_SPLITS = 10_000
FEW_TAGS = 10
FEW_RECAPTURES = 7  # below this a Petersen expansion is unstable (Robson and Regier)
MUCH_UNSAMPLED = 0.1  # a share of one fishery's catch


def data_checks(data: Data) -> Iterator[Check]:
    yield _fisheries_agree(data)
    yield _few_tags(data)
    yield _ages_without_data(data)
    yield _strata_without_data(data)
    yield _pooled_ages(data)
    yield _ageing_error(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    if "escapement_by_subtraction" in fit.samples:
        at_zero = float(np.mean(fit.samples["escapement_by_subtraction"] == 0))
        message = f"The other ages exceed the pooled total in {chance(at_zero)} of draws, where subtraction gives 0."
        yield Check("subtraction", "warn" if at_zero > 0.025 else "ok", message)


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


def _fisheries_agree(data: Data) -> Check:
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
        return Check("fisheries_agree", "ok", f"The fisheries agree within chance. {evidence}")
    return Check(
        "fisheries_agree",
        "warn",
        f"The fisheries disagree, so in at least one the indicator does not stand for the aggregate. {evidence} "
        "Choose the one nearest the spawning grounds with the option fishery.",
        caveat="The fisheries give different answers, so this blend of them may mislead.",
    )


def _pooled_ages(data: Data) -> Check:
    """Pooling is unbiased if every age is tagged alike, or if every age is caught alike."""
    if len(data.ages) < 2:
        return Check("pooled_ages", "skipped", "There is one age, so nothing is pooled.")
    catches = [analytic.aggregate_catch(data, fishery) for fishery in data.fisheries]
    searched_by_age = Moments(
        mean=np.tensordot(data.share_searched, [catch.mean for catch in catches], axes=1),
        covariance=np.tensordot(data.share_searched**2, [catch.covariance for catch in catches], axes=1),
    )
    p_tagged_alike = _p_of_split(data.catch_tags, searched_by_age)
    p_caught_alike = _p_of_split(data.catch_tags, analytic.spawner_tags(data))
    evidence = (
        "Pooling needs every age to be tagged at one rate, or caught at one rate. "
        f"The tests give {p_value(p_tagged_alike)} for the first and {p_value(p_caught_alike)} for the second"
    )
    if max(p_tagged_alike, p_caught_alike) >= LEVEL:
        return Check("pooled_ages", "ok", f"{evidence}, so one of them may hold.")
    return Check("pooled_ages", "warn", f"{evidence}, so the pooled total may be biased. Compare the sum of the ages.")


def _few_tags(data: Data) -> Check:
    caught, spawned = int(data.catch_tags.sum()), int(data.spawner_tags.sum())
    message = f"Tags behind the total: {caught} from the catch and {spawned} from the spawning grounds."
    thin = _estimates_on_few_tags(data)
    fewest = min(caught, spawned)
    if not thin and fewest >= FEW_TAGS:
        return Check("few_tags", "ok", message)

    if thin:
        message += f" These estimates rest on under {FEW_TAGS} tags: {listed(thin)}."
    if not data.tag_chance:
        message += " The intervals leave out the luck of which fish were caught. Set tag_chance to count it."
    caveat = ""
    if fewest < FEW_TAGS:
        caveat = f"Rests on only {fewest} recovered {plural(fewest, 'tag')}"
        caveat += "." if data.tag_chance else ", and is less certain than its range suggests."
    return Check("few_tags", "warn", message, caveat)


def _estimates_on_few_tags(data: Data) -> list[str]:
    """Words for each age and each fishery whose own estimate rests on few tags, such as `age 3 on 2`."""
    thin = []
    for age, tags in zip(data.ages, np.minimum(data.catch_tags, data.spawner_tags), strict=True):
        if 0 < tags < FEW_TAGS:
            thin.append(f"age {age} on {tags:.0f}")
    if len(data.fisheries) > 1:
        for fishery in data.fisheries:
            if 0 < fishery.tags.sum() < FEW_TAGS:
                thin.append(f"{fishery.name} alone on {fishery.tags.sum():.0f}")
    return thin


def _ages_without_data(data: Data) -> Check:
    gaps = []
    if data.unseen.any():
        estimates = "the estimates for them" if data.unseen.sum() > 1 else "the estimate for it"
        gaps.append(
            f"No tag of {data.ages_in_words(data.unseen)} was recovered in the catch, so {estimates}, and the "
            "sum of the ages, are driven by the prior unseen_tags. The pooled total and the subtraction do not use "
            "that prior."
        )
    no_spawner_tag = data.spawner_tags == 0
    if no_spawner_tag.any():
        they_are = "they are" if no_spawner_tag.sum() > 1 else "it is"
        gaps.append(
            f"No tag of {data.ages_in_words(no_spawner_tag)} was recovered on the spawning grounds, so {they_are} "
            "estimated only by subtraction, and the ages are not summed."
        )
    scales = np.sum([data.scales_read(fishery).sum(axis=0) for fishery in data.fisheries], axis=0)
    if (scales == 0).any():
        ages = data.ages_in_words(scales == 0)
        their = "their" if (scales == 0).sum() > 1 else "its"
        gaps.append(f"No scale was read as {ages}, so {their} catch is driven by the prior age_shares.")
    if gaps:
        return Check("ages_without_data", "warn", " ".join(gaps))
    return Check("ages_without_data", "ok", "Every age has scales, and tags in the catch and on the spawning grounds.")


def _strata_without_data(data: Data) -> Check:
    gaps: list[str] = []
    for fishery in data.fisheries:
        gaps.extend(_gaps_in_fishery(fishery))
    gaps.extend(_gaps_on_spawning_grounds(data.indicator))
    if not gaps:
        return Check("strata_without_data", "ok", "Every stratum has samples of its own.")
    unsampled = max(fishery.catch[~fishery.has_genotypes].sum() / fishery.catch.sum() for fishery in data.fisheries)
    caveat = f"{unsampled:.0%} of a fishery's catch had no genetic sample." if unsampled > MUCH_UNSAMPLED else ""
    return Check("strata_without_data", "warn", " ".join(gaps), caveat)


def _gaps_in_fishery(fishery: Fishery) -> Iterator[str]:
    for stratum in np.flatnonzero((fishery.catch > 0) & ~fishery.has_ages):
        which = f"{fishery.name} stratum {fishery.strata[stratum]} (catch {fishery.catch[stratum]:,.0f})"
        if fishery.has_genotypes[stratum]:
            yield f"{which} has no aged fish of the aggregate, so it takes its ages from the other strata."
        else:
            yield f"{which} has no genetic sample, so it takes its stock and ages from the other strata."
    if not fishery.tags.any():
        yield f"{fishery.name} has no tag, so it adds to the joint estimate but has none of its own."


def _gaps_on_spawning_grounds(indicator: Indicator) -> Iterator[str]:
    for stratum, marked, recaptured in zip(indicator.strata, indicator.marked, indicator.recaptured, strict=True):
        if not marked:
            yield f"Indicator stratum {stratum} has no marks, so it takes its recovery rate from the others."
        elif recaptured < FEW_RECAPTURES:
            yield f"Indicator stratum {stratum} has too few recaptures ({recaptured:.0f}) to outweigh the prior."


def _ageing_error(data: Data) -> Check:
    scales = (data.ageing + data.ageing_prior)[: len(data.ages)]  # without those read as `other`
    if not scales.any():
        return Check("ageing_error", "skipped", "No scales of known age are given, so ages are taken as read.")
    never_validated = ~scales.any(axis=1)
    if never_validated.any():
        ages = capital(data.ages_in_words(never_validated))
        have, they_are = ("have", "they are") if never_validated.sum() > 1 else ("has", "it is")
        message = f"{ages} {have} no scales of known age in the table ageing, so {they_are} taken as read."
        return Check("ageing_error", "warn", message)
    right = figure(np.trace(scales) / scales.sum(), "share")
    return Check("ageing_error", "ok", f"Scales of known age were read right {right} of the time. Ages allow for this.")
