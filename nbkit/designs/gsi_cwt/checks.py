"""What the data can say of the ratio method's assumptions, and where they are too few."""

from collections.abc import Iterator

import numpy as np

from nbkit.designs.gsi_cwt import analytic, likeness
from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.gsi_cwt.engine import Details
from nbkit.designs.gsi_cwt.samples import Fishery, Indicator
from nbkit.model import Check, Posterior
from nbkit.model.bias import flaw_found
from nbkit.stats.summary import Z95
from nbkit.wording import capital, chance, figure, listed, plural

FEW_TAGS = 10
FEW_RECAPTURES = 7  # below this a Petersen expansion is unstable (Robson and Regier)
BEYOND_CHANCE = 0.01
LUCK_LEFT_OUT = "The range leaves out the luck of which fish were caught"


def data_checks(data: Data) -> Iterator[Check]:
    yield likeness.fisheries_agree(data)
    yield _few_tags(data)
    yield _ages_without_data(data)
    yield _strata_without_data(data)
    yield likeness.pooled_ages(data)
    yield likeness.heads_decoded(data)
    yield _ageing_error(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    if "escapement_by_subtraction" in fit.samples:
        at_zero = float(np.mean(fit.samples["escapement_by_subtraction"] == 0))
        message = f"The other ages exceed the pooled total in {chance(at_zero)} of draws, where subtraction gives 0."
        yield Check("subtraction", "warn" if at_zero > 0.025 else "ok", message)


def _few_tags(data: Data) -> Check:
    caught, spawned = int(data.catch_tags.sum()), int(data.spawner_tags.sum())
    message = f"Tags behind the total: {caught} from the catch and {spawned} from the spawning grounds."
    thin = _estimates_on_few_tags(data)
    if thin:
        message += f" These estimates rest on under {FEW_TAGS} tags: {listed(thin)}."
    fewest = min(caught, spawned)
    few = f"Rests on only {fewest} recovered {plural(fewest, 'tag')}" if fewest < FEW_TAGS else ""
    if data.tag_chance and few:
        return Check("few_tags", "warn", message, f"{few}, so it may be far too high or too low.", bias="either")
    if data.tag_chance:
        return Check("few_tags", "warn" if thin else "ok", message)
    return flaw_found(
        "few_tags",
        f"{message} The intervals leave out the luck of which fish were caught.",
        cause=f"{few}, and the range leaves out the luck of the catch" if few else LUCK_LEFT_OUT,
        bias="either",
        at_stake=_error_beyond_the_interval(data),
        remedy="Set tag_chance to true.",
        always_warn=bool(thin or few),
    )


def _error_beyond_the_interval(data: Data) -> float:
    """How much further the analytic 95% interval would reach with `tag_chance`, as a share of the estimate.

    That luck adds one over the tags that were there to the squared CV, for the catch and for the spawning grounds.
    """
    estimate = analytic.estimates(data)["escapement"]
    cv = estimate.sd / estimate.mean
    in_catch = sum(analytic.catch_tags(data, fishery).mean.sum() for fishery in data.fisheries)
    with_luck = np.sqrt(cv**2 + 1 / in_catch + 1 / analytic.spawner_tags(data).mean.sum())
    return float(Z95 * (with_luck - cv))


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
    if not gaps:
        return Check(
            "ages_without_data", "ok", "Every age has scales, and tags in the catch and on the spawning grounds."
        )
    searched = analytic.searched_by_age(data).mean
    tagless = float(searched[data.catch_tags == 0].sum() / searched.sum())
    if (1 - tagless) ** data.catch_tags.sum() >= BEYOND_CHANCE:
        return Check("ages_without_data", "warn", " ".join(gaps))
    gaps.append(
        f"Ages with no tag in the catch make up {tagless:.0%} of it, too much for chance. "
        "The pooled total takes them to be caught as often as the others."
    )
    cause = "No tag stands for some of the ages in the catch"
    return flaw_found(
        "ages_without_data", " ".join(gaps), cause=cause, bias="either", at_stake=tagless, always_warn=True
    )


def _strata_without_data(data: Data) -> Check:
    gaps: list[str] = []
    for fishery in data.fisheries:
        gaps.extend(_gaps_in_fishery(fishery))
    gaps.extend(_gaps_on_spawning_grounds(data.indicator))
    if not gaps:
        return Check("strata_without_data", "ok", "Every stratum has samples of its own.")
    in_catch, on_grounds = _catch_at_stake(data), _spawners_at_stake(data)
    if in_catch >= on_grounds:
        cause, remedy = "Part of the catch was not sampled", "Add its samples, or join it to a stratum like it."
    else:
        cause = "Few or no marked carcasses were found in part of the spawning grounds"
        remedy = "Join that stratum to one like it."
    return flaw_found(
        "strata_without_data",
        " ".join(gaps),
        cause=cause,
        bias="either",
        at_stake=in_catch + on_grounds,
        remedy=remedy,
        always_warn=True,
    )


def _catch_at_stake(data: Data) -> float:
    """The share of the aggregate's fish that were searched which rests on another stratum's sample.

    Borrowed ages touch the total only through the share that is of age `other`.
    """
    borrowed = searched = 0.0
    for fishery, share_searched in zip(data.fisheries, data.share_searched, strict=True):
        fish = share_searched * fishery.catch * analytic.stock_share(fishery).mean
        of_other_age = 1 - data.scales_read(fishery).sum() / fishery.sample.aged.sum()
        borrowed += fish[~fishery.has_genotypes].sum()
        borrowed += fish[fishery.has_genotypes & ~fishery.has_ages].sum() * of_other_age
        searched += fish.sum()
    return float(borrowed / searched)


def _spawners_at_stake(data: Data) -> float:
    """The share of the tags on the spawning grounds that one more recapture would move, in the strata that have few."""
    indicator = data.indicator
    tags = indicator.tags.sum(axis=1) / analytic.chance_found(indicator).mean
    moved = tags / (indicator.recaptured + 1)
    return float(moved[indicator.recaptured < FEW_RECAPTURES].sum() / tags.sum())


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
