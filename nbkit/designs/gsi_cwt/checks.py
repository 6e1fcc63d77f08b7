"""What the data can say of the ratio method's assumptions, and where they are too few."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from nbkit.designs.gsi_cwt import analytic
from nbkit.designs.gsi_cwt.data import Data
from nbkit.model import Check, Posterior
from nbkit.stats.summary import Array
from nbkit.wording import capital, chance, figure, listed, p_value

FEW_TAGS = 10
FEW_RECAPTURES = 7  # below this a Petersen expansion is unstable (Robson and Regier)


def split_p(tags: Array, fish: Array, covariance: Array) -> float:
    """The chance of a split of tags this far from that of `fish`, which is itself an estimate.

    It is simulated, since a handful of tags is too few for the chi-square distribution.
    """
    rng = np.random.default_rng(0)
    fish = np.maximum(fish, 1e-9)
    possible = rng.multivariate_normal(fish, covariance, 10_000, check_valid="ignore").clip(1e-9)
    splits = np.vstack([tags, rng.multinomial(int(tags.sum()), possible / possible.sum(axis=1, keepdims=True))])
    deviance = special.xlogy(splits, splits / fish).sum(axis=1)
    return float(np.mean(deviance >= deviance[0] - 1e-9))


def _fisheries_agree(data: Data) -> Check:
    if len(data.fisheries) < 2:
        return Check("fisheries_agree", "skipped", "This estimate uses one fishery, so there is none to set beside it.")
    catches = [analytic.aggregate_catch(data, fishery) for fishery in data.fisheries]
    searched = data.weights * [mean.sum() for mean, _ in catches]
    tags = np.array([fishery.tags.sum() for fishery in data.fisheries])
    p = split_p(tags, searched, np.diag(data.weights**2 * [covariance.sum() for _, covariance in catches]))
    expected = tags.sum() * searched / searched.sum()
    found = listed(
        f"{n:.0f} in {f.name} against {e:.1f}" for f, n, e in zip(data.fisheries, tags, expected, strict=True)
    )
    evidence = (
        f"Tags found, against those expected if the same share of the aggregate is tagged: {found} ({p_value(p)})."
    )
    if p >= 0.05:
        return Check("fisheries_agree", "ok", f"The fisheries agree within chance. {evidence}")
    return Check(
        "fisheries_agree",
        "warn",
        f"The fisheries disagree, so in at least one the indicator does not stand for the aggregate. {evidence} "
        "Choose the one nearest the spawning grounds with the option fishery.",
        "The fisheries give different answers, so this blend of them may mislead.",
    )


def _pooled_ages(data: Data) -> Check:
    """Pooling is unbiased if every age is tagged alike, or if every age is caught alike."""
    if len(data.ages) < 2:
        return Check("pooled_ages", "skipped", "There is one age, so nothing is pooled.")
    catches = [analytic.aggregate_catch(data, fishery) for fishery in data.fisheries]
    fish, covariance = (np.tensordot(data.weights ** (k + 1), [c[k] for c in catches], 1) for k in (0, 1))
    tagged_alike = split_p(data.catch_tags, fish, covariance)
    caught_alike = split_p(data.catch_tags, *analytic.spawner_tags(data))
    evidence = (
        "Pooling needs every age to be tagged at one rate, or caught at one rate. "
        f"The tests give {p_value(tagged_alike)} for the first and {p_value(caught_alike)} for the second"
    )
    if max(tagged_alike, caught_alike) >= 0.05:
        return Check("pooled_ages", "ok", f"{evidence}, so one of them may hold.")
    return Check("pooled_ages", "warn", f"{evidence}, so the pooled total may be biased. Compare the sum of the ages.")


def _few_tags(data: Data) -> Check:
    caught, spawned = int(data.catch_tags.sum()), int(data.spawner_tags.sum())
    fewest = np.minimum(data.catch_tags, data.spawner_tags)
    thin = [f"age {age} on {n:.0f}" for age, n in zip(data.ages, fewest, strict=True) if 0 < n < FEW_TAGS]
    if len(data.fisheries) > 1:
        thin += [f"{f.name} alone on {f.tags.sum():.0f}" for f in data.fisheries if 0 < f.tags.sum() < FEW_TAGS]
    message = f"Tags behind the total: {caught} from the catch and {spawned} from the spawning grounds."
    if thin:
        message += f" These estimates rest on under {FEW_TAGS} tags: {listed(thin)}."
    caveat = ""
    if (tags := min(caught, spawned)) < FEW_TAGS:
        caveat = f"Rests on only {tags} recovered tag{'s' * (tags > 1)}"
        caveat += "." if data.tag_chance else ", and is less certain than its range suggests."
    if not (thin or caveat):
        return Check("few_tags", "ok", message)
    if not data.tag_chance:
        message += " The intervals leave out the luck of which fish were caught. Set tag_chance to count it."
    return Check("few_tags", "warn", message, caveat)


def _gaps(name: str, gaps: list[str], all_well: str, caveat: str = "") -> Check:
    return Check(name, "warn", " ".join(gaps), caveat) if gaps else Check(name, "ok", all_well)


def _ages_without_data(data: Data) -> Check:
    gaps = []
    if data.unseen.any():
        gaps.append(
            f"No tag of {data.named(data.unseen)} was recovered in the catch, so the estimate for it, and the sum of "
            "the ages, are driven by the prior unseen_tags. The pooled total and the subtraction do not use that prior."
        )
    if (absent := data.spawner_tags == 0).any():
        gaps.append(
            f"No tag of {data.named(absent)} was recovered on the spawning grounds, so it is estimated only by "
            "subtraction, and the ages are not summed."
        )
    read = np.sum([fishery.sample[:, : len(data.ages)].sum(axis=0) for fishery in data.fisheries], axis=0)
    if (read == 0).any():
        gaps.append(f"No scale was read as {data.named(read == 0)}, so its catch is driven by the prior age_shares.")
    return _gaps("ages_without_data", gaps, "Every age has scales, and tags in the catch and on the spawning grounds.")


def _strata_without_data(data: Data) -> Check:
    gaps, unsampled = [], 0.0
    for fishery in data.fisheries:
        for stratum, catch, fish, aged in zip(
            fishery.strata, fishery.catch, fishery.genotyped, fishery.has_ages, strict=True
        ):
            if catch and not aged:
                lacks, takes = ("aged fish of the aggregate", "ages") if fish else ("genetic sample", "stock and ages")
                gaps.append(
                    f"{fishery.name} stratum {stratum} (catch {catch:,.0f}) has no {lacks}, "
                    f"so it takes its {takes} from the other strata."
                )
        unsampled = max(unsampled, fishery.catch[fishery.genotyped == 0].sum() / fishery.catch.sum())
        if not fishery.tags.any():
            gaps.append(f"{fishery.name} has no tag, so it adds to the joint estimate but has none of its own.")
    study = data.indicator
    for stratum, marked, recaptured in zip(study.strata, study.marked, study.recaptured, strict=True):
        if not marked:
            gaps.append(f"Indicator stratum {stratum} has no marks, so it takes its recovery rate from the others.")
        elif recaptured < FEW_RECAPTURES:
            gaps.append(f"Indicator stratum {stratum} has too few recaptures ({recaptured:.0f}) to outweigh the prior.")
    caveat = f"{unsampled:.0%} of a fishery's catch had no genetic sample." if unsampled > 0.1 else ""
    return _gaps("strata_without_data", gaps, "Every stratum has samples of its own.", caveat)


def _ageing_error(data: Data) -> Check:
    validated = (data.ageing + data.ageing_prior)[: len(data.ages)]
    if not validated.any():
        return Check("ageing_error", "skipped", "No scales of known age are given, so ages are taken as read.")
    if (never := ~validated.any(axis=1)).any():
        message = (
            f"{capital(data.named(never))} has no scales of known age in the table ageing, so it is taken as read."
        )
        return Check("ageing_error", "warn", message)
    right = figure(np.trace(validated) / validated.sum(), "share")
    return Check("ageing_error", "ok", f"Scales of known age were read right {right} of the time. Ages allow for this.")


def data_checks(data: Data) -> Iterator[Check]:
    for check in _fisheries_agree, _few_tags, _ages_without_data, _strata_without_data, _pooled_ages, _ageing_error:
        yield check(data)


def checks(fit: Posterior) -> Iterator[Check]:
    if "escapement_by_subtraction" in fit.samples:
        empty = float(np.mean(fit.samples["escapement_by_subtraction"] == 0))
        message = f"The other ages exceed the pooled total in {chance(empty)} of draws, where subtraction gives 0."
        yield Check("subtraction", "warn" if empty > 0.025 else "ok", message)
