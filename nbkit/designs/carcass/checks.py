"""Whether the model fits the counts, and whether the counts can carry it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nbkit.designs.carcass import blind_spots, jolly_seber
from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.engine import rates_of
from nbkit.designs.carcass.samples import HATCHERY, WILD, Trait
from nbkit.designs.shared.checks import predictive
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.stats import power
from nbkit.stats.discrepancy import freeman_tukey
from nbkit.stats.summary import Z95, Array
from nbkit.wording import chance, listed

FEW_SAMPLES = 20
REPLICATES = 1000


class Replicated(NamedTuple):
    """One kind of count, by survey and group, beside what each draw expects and would produce."""

    kind: str  # in words
    observed: Array
    expected: Array
    replicates: Array

    @property
    def p_value(self) -> float:
        """The chance of a worse Freeman-Tukey discrepancy."""
        of_observed = freeman_tukey(self.observed, self.expected, axis=(1, 2))
        of_replicates = freeman_tukey(self.replicates, self.expected, axis=(1, 2))
        return float(np.mean(of_replicates >= of_observed))


def replicate(fit: Posterior[Data, None]) -> list[Replicated]:
    """The three kinds of count that the likelihood has, each simulated from about a thousand of the draws."""
    data = fit.data.as_fitted
    rng = np.random.default_rng(fit.seed)
    rates = rates_of(fit.result)
    every = max(len(rates.capture) // REPLICATES, 1)
    fitted = jolly_seber.expected(jolly_seber.Rates(*(draws[::every] for draws in rates)))

    def binomial(kind: str, observed: Array, tags: Array, share: Array) -> Replicated:
        replicates = rng.binomial(tags.astype(int), share.clip(0, 1))
        return Replicated(kind, observed, tags * share, replicates.astype(float))

    return [
        Replicated("new carcasses", data.maidens, fitted.maidens, rng.poisson(fitted.maidens).astype(float)),
        binomial("tags found again", data.later_recaptured, data.released, fitted.found_again),
        binomial("recaptures by survey", data.recaptured, data.at_large, fitted.found_now),
    ]


def checks(fit: Posterior[Data, None]) -> Iterator[Check]:
    yield _goodness_of_fit(fit)
    rates = rates_of(fit.result)
    typical = blind_spots.Typical.of(fit.data, rates)
    yield blind_spots.whole_run(typical)
    yield blind_spots.long_gap(typical)
    yield blind_spots.odd_survey(typical)
    yield blind_spots.few_recaptures(fit.data, rates)


def _goodness_of_fit(fit: Posterior[Data, None]) -> Check:
    p_values = {counts.kind: counts.p_value for counts in replicate(fit)}
    chances = listed(f"{chance(p)} for {kind}" for kind, p in p_values.items())
    evidence = f"The chance of a worse fit is {chances}."
    advice = "Look for a miscounted survey." if fit.data.model == "random_walk" else "Prefer model=random_walk."
    caveat = "The model does not fit the counts, so the range is probably too narrow."
    return predictive("predictive", "counts", min(p_values.values()), evidence, advice, caveat)


def data_checks(data: Data) -> Iterator[Check]:
    yield _surveys(data)
    if data.regrouped:
        rows = listed(data.regrouped)
        message = f"In carcasses, rows {rows}, the group is not that at tagging, which is the one used."
        yield Check("regrouped", "warn", message)
    yield _samples(data)
    if data.can_show_telling:
        yield _run_told(data)


def _surveys(data: Data) -> Check:
    days = np.array(data.days)
    gaps = 7 * data.weeks[:, 0]
    found_nothing = (data.maidens + data.recaptured).sum(axis=1) == 0
    notes = [f"{len(days)} surveys were held, {gaps.min():.0f} to {gaps.max():.0f} days apart."]
    if len(data.cancelled):
        notes.append(f"Cancelled, and fitted as a longer gap: {listed(data.cancelled.strftime('%Y-%m-%d'))}.")
    if found_nothing.any():
        notes.append(f"Held, and fitted as finding nothing: {listed(days[found_nothing])}.")
    warnings = []
    if data.empty_groups:
        warnings.append(f"No carcass of {listed(data.empty_groups, 'or')} was handled, so the total has none.")
    if data.model == "constant" and gaps.max() > 1.5 * np.median(gaps):
        after_gap = days[gaps.argmax() + 1]
        warnings.append(f"This model loses no more carcasses in the long gap before {after_gap} than in any other.")
    return Check("surveys", "warn" if warnings else "ok", " ".join(notes + warnings))


def _samples(data: Data) -> Check:
    if not data.traits:
        message = "There are no biological samples, so the total is not split by run, origin or age."
        return Check("samples", "skipped", message)
    totals = listed(f"{trait.counts.sum():,.0f} for {name}" for name, trait in data.traits.items())
    message = f"Carcasses sampled: {totals}."
    thin = []
    for name, trait in data.traits.items():
        thin += _thinly_sampled_groups(name, trait, data.groups)
        thin += _classes_seldom_told_apart(trait)
    if not thin:
        return Check("samples", "ok", message)
    return Check("samples", "warn", f"{message} With under {FEW_SAMPLES}, the priors weigh on {listed(thin)}.")


def _run_told(data: Data) -> Check:
    """Whether hatchery and wild carcasses of one survey had their run told equally often (Mantel and Haenszel)."""
    if data.told_by_tags:
        message = (
            "Not every sample has its run told, so each run and origin is given its own chance of that. "
            "Those chances are learnt from how the runs' timing differs."
        )
        return Check("run_told", "ok", message)
    assert data.stocks
    split = "the split by run"
    if not data.has_origin_by_run:
        return Check("run_told", "skipped", f"With no origins, nothing can test that {split} is from a random sample.")
    by_label = data.stocks.counts.sum(axis=1)  # by survey, label and origin
    is_narrower = data.stocks.narrower.reshape(len(data.stocks.allows), -1).any(axis=1)
    is_wider = ~is_narrower & (data.stocks.allows.sum(axis=1) > 1)
    told = by_label[:, is_narrower].sum(axis=1)
    sampled = told + by_label[:, is_wider].sum(axis=1)
    total = sampled.sum(axis=1).clip(1)
    share_told = told.sum(axis=1) / total
    excess = (told[:, HATCHERY] - share_told * sampled[:, HATCHERY]).sum()
    weights = sampled[:, HATCHERY] * sampled[:, WILD] / total
    se = np.sqrt((weights * share_told * (1 - share_told) * total / (total - 1).clip(1)).sum())
    finding = (
        f"The run was told for {told[:, HATCHERY].sum():,.0f} hatchery carcasses. If it is told at random, "
        f"their surveys should have given {told[:, HATCHERY].sum() - excess:,.0f}."
    )
    if abs(excess) <= Z95 * se:
        expected = (weights * share_told).sum()
        detectable = power.detectable(se) / expected if se else UNKNOWN
        return no_flaw_found("run_told", finding, detectable=detectable, figure=split)
    return flaw_found(
        "run_told",
        finding,
        cause="Hatchery and wild carcasses did not have their run told equally often",
        bias="either",
        at_stake=UNKNOWN,
        remedy="Set run_told=by_tags.",
        figure="each run's share of the spawners",
    )


def _thinly_sampled_groups(name: str, trait: Trait, groups: list[str]) -> list[str]:
    if name == "run":  # the groups share their runs
        sampled = {"all groups": trait.counts.sum()}
    else:
        sampled = dict(zip(groups, trait.counts.sum(axis=(0, 2)), strict=True))
    return [f"the {name} of {group} ({count:.0f})" for group, count in sampled.items() if count < FEW_SAMPLES]


def _classes_seldom_told_apart(trait: Trait) -> list[str]:
    """The classes that are in a label such as `tule or bright`, and that few samples name alone."""
    by_label = trait.counts.sum(axis=(0, 1))
    names_several = trait.allows.sum(axis=1) > 1
    phrases = []
    for name, allowed in zip(trait.classes, trait.allows.T > 0, strict=True):
        named_alone = by_label[allowed & ~names_several].sum()
        if (allowed & names_several).any() and named_alone < FEW_SAMPLES:
            phrases.append(f"telling {name} from the rest ({named_alone:.0f})")
    return phrases
