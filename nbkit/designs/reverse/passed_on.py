"""The surveys' caveats, each judged by the share of the whole run that it puts at stake."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from scipy import special

from nbkit.designs.reverse.fishery import Fishery
from nbkit.designs.reverse.surveys import SurveyFit
from nbkit.model import Check, flaw_found
from nbkit.model.bias import SERIOUS, THE_ESTIMATE, UNKNOWN
from nbkit.model.result import Bias
from nbkit.stats.summary import Z95, Array
from nbkit.wording import listed

NAME = "escapement_fits"


class _Doubt(NamedTuple):
    cause: str
    bias: Bias
    at_stake: float  # of the run


def escapement_fits(fishery: Fishery, fits: Mapping[str, SurveyFit], leverage: Array) -> Check:
    """The warnings of the surveys' own checks. An escapement that is too low makes the run too low."""
    if not fits:
        return Check(NAME, "skipped", "The escapements were typed in, so their checks cannot be seen.")
    messages, doubts, plain_caveats = [], [], []
    failed = False
    for stock, fit in fits.items():
        position = fishery.stocks.index(stock)
        share_of_run = leverage[position] * fit.escapement.fish / fishery.marks[position]
        margin_of_error = leverage[position] * Z95 * fit.escapement.se / fishery.marks[position]
        prefix = f"For {stock} ({fit.design}):"
        if fit.unstable:
            messages.append(f"{prefix} Its mean is unstable, so its median is used, without its long upper tail.")
            upper_limit = min(fit.upper_limit, _most_that_the_catch_allows(fishery, position))
            left_out = max(upper_limit / (fit.escapement.fish + Z95 * fit.escapement.se) - 1, 0)
            cause = f"{prefix} The escapement could be far above the figure used"
            doubts.append(_Doubt(cause, "low", left_out * share_of_run))
        for check in fit.checks:
            # This fit's own stand-in warning already covers the surveys' rows.
            if not check.needs_a_look or check.name in ("stand_in", "heavy_tail"):
                continue
            messages.append(f"{prefix} {check.message}")
            failed = failed or check.status == "fail"
            if not check.caveat or (check.doubt and check.doubt.figure != THE_ESTIMATE):
                continue
            if check.bias:
                cause = check.doubt.cause if check.doubt else check.caveat.removesuffix(".")
                at_stake = _of_the_run(check.doubt.at_stake if check.doubt else UNKNOWN, check.bias, share_of_run)
                doubts.append(_Doubt(f"{prefix} {cause}", check.bias, at_stake))
            elif margin_of_error > SERIOUS or check.status == "fail":
                plain_caveats.append(f"{prefix} {check.caveat}")
    if not messages:
        return Check(NAME, "ok", f"No check warns of the fits of {listed(fits)}.")

    finding = " ".join(messages)
    doubts = [doubt for doubt in doubts if doubt.at_stake]
    found = _together(finding, doubts) if doubts else Check(NAME, "warn", finding)
    caveat = " ".join([found.caveat, *plain_caveats]).strip()
    return replace(
        found, status="fail" if failed else "warn", caveat=caveat, doubt=None if plain_caveats else found.doubt
    )


def _most_that_the_catch_allows(fishery: Fishery, position: int) -> float:
    """The upper 95% limit of one stock's size, from its catch and the rate at which the others were caught."""
    caught, marks = fishery.recaptured, fishery.marks
    others_caught = caught.sum() - caught[position]
    if others_caught < 1:
        return UNKNOWN
    share = special.betaincinv(caught[position] + 1, others_caught, 0.975)  # Clopper and Pearson's limit
    return float((marks.sum() - marks[position]) * share / (1 - share))


def _of_the_run(at_stake: float, bias: Bias, share_of_run: float) -> float:
    """A doubt of unknown size stays unknown, unless it can only remove the stock, or the stock hardly counts."""
    if at_stake == UNKNOWN and (bias == "high" or share_of_run <= SERIOUS):
        return share_of_run
    return at_stake * share_of_run


def _together(finding: str, doubts: list[_Doubt]) -> Check:
    """Doubts on one side add up. Those on opposite sides are not trusted to cancel."""
    low = sum(doubt.at_stake for doubt in doubts if doubt.bias != "high")
    high = sum(doubt.at_stake for doubt in doubts if doubt.bias != "low")
    bias: Bias = "either" if low == high or min(low, high) > SERIOUS else "low" if low > high else "high"
    on_that_side = [doubt for doubt in doubts if bias == "either" or doubt.bias in (bias, "either")]
    largest = max(doubt.at_stake for doubt in on_that_side)
    causes = [doubt.cause for doubt in on_that_side if doubt.at_stake >= min(largest / 3, SERIOUS)]
    return flaw_found(
        NAME,
        f"{finding} Each of these counts by its stock's weight in the whole run.",
        cause=". ".join(dict.fromkeys(causes)),
        bias=bias,
        at_stake=max(low, high),
        always_warn=True,
    )
