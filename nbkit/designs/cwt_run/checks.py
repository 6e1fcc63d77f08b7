"""Whether there are tags enough, and whether the parts of the run fit together."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbkit.designs.cwt_run.data import Data
from nbkit.designs.cwt_run.engine import Details
from nbkit.designs.cwt_run.equations import INDICATOR, OTHER, Inputs, solve
from nbkit.designs.shared.checks import combined
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.model.bias import THE_ESTIMATE, UNKNOWN
from nbkit.stats import power
from nbkit.stats.summary import Z95, Array, Estimate
from nbkit.wording import capital, chance, figure, listed

FEW_TAGS = 10
CREEL_STANDARD = 0.2  # the share of a harvest whose heads should be read
RUNAWAY = 1.5  # times the median. Where doubt about strays alone takes the upper limit past it, it is near no bound.
NATURAL = "the number of natural-origin spawners"


class Component(NamedTuple):
    """A part of the run that is found by subtraction, and so can come out below zero."""

    name: str
    share_negative: float  # of the draws
    cause: str
    figure: str  # the one that it puts in doubt


def data_checks(data: Data) -> Iterator[Check]:
    yield _creel_sampling(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    yield from _negative_component(fit.data, fit.result.details)
    yield _equal_harvest(fit.data, fit.result.details)
    yield _tags_at_sea(fit.data, fit.result.details)
    yield _few_tags(fit.data, fit.result.details)
    yield _strays(fit.data, fit.result.details)


def surveys_of_lost_tags(data: Data) -> dict[str, str]:
    """The values of the option no_pin that these data can support. With no harvest there is no choice."""
    surveys = {}
    if data.harvest and data.creel_tags:
        surveys["creel"] = "measure tag loss in the anglers' catch"
    if data.harvest and data.clipped_carcasses >= FEW_TAGS:
        surveys["carcasses"] = "measure tag loss among the carcasses"
    return surveys


def _at_medians(details: Details, **varied: Array) -> Inputs:
    """The inputs with all but some held at their medians."""
    medians = {name: np.median(draws, keepdims=True) for name, draws in details.inputs._asdict().items()}
    inputs = medians | varied
    return Inputs(**dict(zip(inputs, np.broadcast_arrays(*inputs.values()), strict=True)))


def _few_tags(data: Data, details: Details) -> Check:
    """A share that rests on few fish leans on its prior. What is at stake is the error that those shares give."""
    inputs = details.inputs
    recoveries = {f"carcasses with a tag of {data.other.name}": data.other.carcass_tags}
    scarce: dict[str, Array] = {}
    if data.other.carcass_tags < FEW_TAGS:
        scarce |= {"stray_share": inputs.stray_share, "mark_rate": inputs.mark_rate}
    if data.harvest:
        recoveries["tags from the creel"] = data.creel_tags
        if data.creel_tags < FEW_TAGS:
            scarce |= {"creel_share": inputs.creel_share, "no_pin": inputs.no_pin}
    finding = f"The estimate rests on {listed(f'{count:,} {kind}' for kind, count in recoveries.items())}."
    if not scarce:
        return Check("few_tags", "ok", finding)

    run = solve(data, _at_medians(details, **scarce))
    findings = []
    for name, draws in (THE_ESTIMATE, run.abundance), (NATURAL, run.natural_spawners.clip(0)):
        estimate = Estimate.of(draws)
        findings.append(
            flaw_found(
                "few_tags",
                f"{finding} Under {FEW_TAGS} of either, the priors matter.",
                cause="So few tags were recovered that the result leans on its priors",
                bias="either",
                at_stake=estimate.spread / max(estimate.median, 1),
                remedy="Examine more carcasses and heads.",
                figure=name,
            )
        )
    return next((each for each in findings if each.caveat), findings[0])


def _strays(data: Data, details: Details) -> Check:
    """Each stray adds to the run that the other's is scaled from. With enough of them, that run has no bound."""
    estimate = Estimate.of(solve(data, _at_medians(details, stray_share=details.inputs.stray_share)).abundance)
    finding = (
        f"{data.indicator.carcass_tags:,} of {data.carcass_tags:,} tagged carcasses were strays of "
        f"{data.indicator.name}. Doubt about that share alone allows a run of "
        f"{figure(estimate.q025, spread=estimate.q025 / 20)} to {figure(estimate.q975, spread=estimate.q975 / 20)}."
    )
    if estimate.q975 < RUNAWAY * estimate.median:
        return Check("strays", "ok", finding)
    return flaw_found(
        "strays",
        finding,
        cause="Too few carcasses were examined to tell how many of the indicator stock strayed",
        bias="either",
        at_stake=estimate.q975 / estimate.median - 1,
        remedy="Examine more carcasses, and do not use the mean.",
    )


def _creel_sampling(data: Data) -> Check:
    if not data.harvest:
        return Check("creel_sampling", "skipped", "There was no terminal harvest.")
    rate = data.creel_heads / data.harvest
    return Check(
        "creel_sampling",
        "ok" if rate >= CREEL_STANDARD else "warn",
        f"Heads came from {figure(rate, 'share', spread=0.1)} of the harvest; "
        f"the coastwide standard is at least {CREEL_STANDARD:.0%}.",
    )


def _negative_component(data: Data, details: Details) -> list[Check]:
    unbounded = solve(data, details.inputs, bounded=False)
    components = [
        Component(
            "clipped spawners",
            share_negative=float((unbounded.clipped_spawners.sum(axis=0) < 0).mean()),
            cause=(
                f"{data.other.name}'s run, as scaled from {data.indicator.name}'s, does not fit its harvest and "
                "carcasses. Their survival may differ, or the carcasses may hold too many strays"
            ),
            figure=THE_ESTIMATE,
        ),
        Component(
            "natural-origin spawners",
            share_negative=float((details.run.natural_spawners < 0).mean()),
            cause="unclipped releases account for more than all the unclipped spawners",
            figure=NATURAL,
        ),
    ]
    negative = [part for part in components if part.share_negative >= 0.025]
    if not negative:
        return [Check("negative_component", "ok", "No component of the run is negative in more than 2.5% of draws.")]

    findings = []
    for part in negative:
        likely = part.share_negative > 0.5
        found = flaw_found(
            "negative_component",
            f"{capital(part.name)} are negative in {chance(part.share_negative)} of draws: {part.cause}. "
            "Those draws are set to the nearest possible number.",
            cause=f"The equations {'give' if likely else 'may give'} a negative number of {part.name}",
            bias="either",
            at_stake=UNKNOWN,
            figure=part.figure,
        )
        findings.append(replace(found, status="fail") if likely else found)
    return combined(*findings)


def _error_if_survival_is_off(data: Data, details: Details, shift: float) -> float:
    """The share by which the run would differ if the log of the relative survival were `shift` more."""
    survivals = np.median(details.inputs.stock_survival) + np.array([0, shift])
    fitted, shifted = solve(data, _at_medians(details, stock_survival=survivals)).abundance
    return float(shifted / fitted - 1)


def _survival_check(
    name: str, data: Data, details: Details, finding: str, gap: Estimate, cause: str, remedy: str
) -> Check:
    """The check of some evidence on relative survival. `gap` is how far above the fit's own it puts the log."""
    if abs(gap.median) < Z95 * gap.spread:
        smallest = power.detectable(gap.spread)
        errors = [abs(_error_if_survival_is_off(data, details, shift)) for shift in (-smallest, smallest)]
        return no_flaw_found(name, finding, detectable=max(errors))
    error = _error_if_survival_is_off(data, details, gap.median)
    return flaw_found(
        name, finding, cause=cause, bias="low" if gap.median > 0 else "high", at_stake=error, remedy=remedy
    )


def _equal_harvest(data: Data, details: Details) -> Check:
    """Whether anglers took both stocks at one rate. If they fish both alike, this tests relative survival."""
    if data.creel_tags < FEW_TAGS:
        return Check("equal_harvest", "skipped", "The creel has too few tags to compare the stocks' harvest rates.")
    rates = (details.run.harvest / details.run.terminal_run.clip(1)).clip(1e-9)
    return _survival_check(
        "equal_harvest",
        data,
        details,
        f"By this estimate anglers kept {np.median(rates[INDICATOR]):.0%} of {data.indicator.name} "
        f"and {np.median(rates[OTHER]):.0%} of {data.other.name}. "
        "If the stocks are fished alike, a difference means that their relative survival is wrong.",
        gap=Estimate.of(np.log(rates[OTHER] / rates[INDICATOR])),
        cause="The creel suggests that the stocks survived differently from what was assumed",
        remedy="Give or check preterminal_tags, or move stock_survival.mean.",
    )


def _tags_at_sea(data: Data, details: Details) -> Check:
    """Whether the prior holds the relative survival away from what the tags from the sea say."""
    if not data.has_preterminal_tags:
        return Check(
            "tags_at_sea", "skipped", "No tags from the sea were given, so a prior sets the relative survival."
        )
    log_odds, variance = data.tags_at_sea.rough
    by_tags = log_odds - data.log_release_ratio
    fitted = float(np.median(details.inputs.stock_survival))
    return _survival_check(
        "tags_at_sea",
        data,
        details,
        f"The tags from the sea alone say that {data.other.name} survived {np.exp(by_tags):.2f} times as well as "
        f"{data.indicator.name}. With the prior it is {np.exp(fitted):.2f}.",
        gap=Estimate.classical(by_tags - fitted, float(np.sqrt(variance))),
        cause="The tags from the sea suggest that the stocks survived differently from what was assumed",
        remedy="Widen stock_survival.sd.",
    )
