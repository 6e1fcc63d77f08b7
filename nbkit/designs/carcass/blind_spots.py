"""Whether the surveys and the tags covered the whole run: its ends, each week and each group."""

from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.jolly_seber import Rates, share_still_there
from nbkit.designs.shared.run_ends import missed_at_ends
from nbkit.model import Check, flaw_found, no_flaw_found
from nbkit.model.bias import SERIOUS, UNKNOWN
from nbkit.stats import power
from nbkit.stats.summary import Array, Estimate
from nbkit.wording import figure, listed

FEW_RECAPTURES = 10
FEW_FOR_A_PERIOD = 3  # where each survey has rates of its own
UNLIKE_THE_REST = 3  # times as many spawners for each carcass handled
SLOWEST_RISE = 0.4  # of the log of deaths in a week, which doubles them in twelve days
LONG_GAP = 1.5  # times the usual
FEW_TAGS_FOUND = 1 / 3  # of those that the usual rates would find
SELDOM = 0.01  # the chance of finding so few at those rates


class Typical(NamedTuple):
    """The counts as fitted, and the median of each rate by survey and group."""

    data: Data
    capture: Array
    persistence: Array
    arrivals: Array

    @classmethod
    def of(cls, data: Data, rates: Rates) -> "Typical":
        return cls(data.as_fitted, *(np.median(draws, axis=0) for draws in rates))

    @property
    def shares(self) -> Array:
        """The share of the run that entered before each survey, by group."""
        return self.arrivals / self.arrivals.sum()


def _washed_out_before(fitted: Typical) -> float:
    """The share of carcasses that were gone by the first survey, if deaths had been rising at a steady rate.

    Then those that have gone are to those that remain as the rate of loss is to the rate of rise.
    """
    at_first, next_period = fitted.shares.sum(axis=1)[:2]
    weeks = fitted.data.weeks
    loss = np.median(-np.log(fitted.persistence) / weeks)
    rise = next_period / weeks[0, 0] / at_first - loss
    return float(at_first * loss / max(rise, SLOWEST_RISE))


def whole_run(fitted: Typical) -> Check:
    shares = fitted.shares.sum(axis=1)
    survey_weeks = np.cumsum([0, *fitted.data.weeks[:, 0]])
    edges = np.linspace(0, survey_weeks[-1], max(round(survey_weeks[-1]), len(shares) - 1) + 1)
    by_week = np.diff(np.interp(edges, survey_weeks, shares.cumsum()))
    before, after = _washed_out_before(fitted), missed_at_ends([shares[0], *by_week]).after

    ends = []
    for words, share in ("the first", before), ("the last", after):
        if share >= min((before + after) / 3, SERIOUS):
            ends.append(words)
    return flaw_found(
        "whole_run",
        f"{shares[0]:.0%} of the carcasses were there at the first survey, and {shares[-1]:.0%} entered just before "
        "the last. Fish that washed out before the first, or died after the last, are not counted. They are judged "
        "from a run of one peak, so a separate early or late run would not show.",
        cause=f"Fish were dying in numbers at {' and '.join(ends)} survey",
        bias="low",
        at_stake=before + after,
        remedy="Add any earlier or later surveys.",
    )


def long_gap(fitted: Typical) -> Check:
    """The model spreads a period's deaths evenly. At stake is the change if those of a long one fell in its middle."""
    weeks = fitted.data.weeks[:, 0]
    is_long = weeks > LONG_GAP * np.median(weeks)
    if not is_long.any():
        return Check("long_gap", "ok", "No gap between surveys was much longer than the rest.")
    persistence, shares = fitted.persistence[is_long], fitted.shares[1:][is_long]
    days = listed(np.array(fitted.data.days[1:])[is_long])
    return flaw_found(
        "long_gap",
        f"{shares.sum():.0%} of the carcasses entered in a long gap before {days}. "
        "How many of them washed out unseen depends on when in the gap they died.",
        cause="Many fish died in a long gap between surveys",
        bias="either",
        at_stake=float((shares * (share_still_there(persistence) / np.sqrt(persistence) - 1)).sum()),
    )


def odd_survey(fitted: Typical) -> Check:
    """Whether any survey found far fewer tags than usual.

    If its crew overlooked them, the model answers with a burst of deaths. If a flood took them, the fresh carcasses
    that went too depend on the day of the flood, and the model takes them to have gone evenly.
    """
    data = fitted.data
    usual_persistence = np.median(fitted.persistence ** (1 / data.weeks), axis=0) ** data.weeks
    usual_capture = np.median(fitted.capture, axis=0)
    expected = (_tags_in_reach(fitted)[:-1] * usual_persistence * usual_capture).sum(axis=1)
    found = data.recaptured[1:].sum(axis=1)
    is_odd = (found < FEW_TAGS_FOUND * expected) & (special.pdtr(found, expected) < SELDOM)
    shares = fitted.shares[1:].sum(axis=1)
    if not is_odd.any():
        finding = "No survey found under a third of the tags that it would at the season's usual rates."
        return no_flaw_found("odd_survey", finding, detectable=_detectable_burst(shares, expected))

    weeks = data.weeks[:, 0]
    middles = weeks.cumsum() - weeks / 2
    burst = 0.0
    if not is_odd.all():
        log_rates = np.interp(middles, middles[~is_odd], np.log(shares / weeks)[~is_odd])
        burst = float((shares - np.exp(log_rates) * weeks)[is_odd].sum())
    seen_against_usual = share_still_there(fitted.persistence) / share_still_there(usual_persistence)
    swept_away = float((fitted.shares[1:] * (1 - seen_against_usual))[is_odd].sum())

    counts = [f"{found[t]:.0f} on {data.days[t + 1]} (about {expected[t]:.0f})" for t in np.flatnonzero(is_odd)]
    finding = f"Far fewer tags were found than the season's usual rates would give: {listed(counts)}."
    if burst > swept_away:
        return flaw_found(
            "odd_survey",
            f"{finding} New carcasses did not fall to match, so the model has a burst of deaths there.",
            cause="One survey found many carcasses but few tags, as if its crew overlooked them",
            bias="high",
            at_stake=burst,
            remedy="Ask the crew, and look for recaptures that were written down as new carcasses.",
        )
    return flaw_found(
        "odd_survey",
        f"{finding} If high water took them, how many fresh carcasses went too depends on the day that it came.",
        cause="Most carcasses were lost between two surveys, as in a flood",
        bias="either",
        at_stake=swept_away,
    )


def _tags_in_reach(fitted: Typical) -> Array:
    """The tags that lie in the reach just after each survey."""
    tags = fitted.data.released.copy()
    for t in range(1, len(tags)):
        tags[t] += tags[t - 1] * fitted.persistence[t - 1] * (1 - fitted.capture[t])
    return tags


def _detectable_burst(shares: Array, expected_tags: Array) -> float:
    """The error that overlooked tags must give before the test finds them, at the survey with the most at stake."""
    busiest = shares.argmax()
    share_seen = min(FEW_TAGS_FOUND, 1 - power.detectable(1 / np.sqrt(max(expected_tags[busiest], 1))))
    return float(shares[busiest] * (1 / share_seen - 1)) if share_seen > 0 else UNKNOWN


def few_recaptures(data: Data, rates: Rates) -> Check:
    """A group with few recaptures is judged by what it would come to at the other groups' rates."""
    fitted = data.as_fitted
    recaptured, handled = fitted.recaptured.sum(axis=0), fitted.maidens.sum(axis=0)
    draws = rates.arrivals.sum(axis=1)
    spawners = np.median(draws, axis=0)
    finding = f"{recaptured.sum():,.0f} of {data.released.sum():,.0f} tags were found again."

    enough = max(FEW_RECAPTURES, FEW_FOR_A_PERIOD * len(data.dates)) if data.model == "by_period" else FEW_RECAPTURES
    in_doubt = recaptured < enough
    if in_doubt.all():
        total = Estimate.of(draws.sum(axis=1))
        return flaw_found(
            "few_recaptures",
            f"{finding} No group has {enough}, and each group's rates have priors of their own.",
            cause="So few tags were found again that the result comes largely from the priors",
            bias="either",
            at_stake=total.spread / total.median,
            remedy="Join the groups, or try model=constant.",
        )

    for_each_handled = spawners / handled
    in_doubt |= for_each_handled > UNLIKE_THE_REST * for_each_handled[recaptured.argmax()]
    if not in_doubt.any():
        return Check("few_recaptures", "ok", finding)
    as_the_rest = handled[in_doubt].sum() * spawners[~in_doubt].sum() / handled[~in_doubt].sum()
    excess = spawners[in_doubt].sum() - as_the_rest
    tags = fitted.released.sum(axis=0)
    groups = listed(f"{fitted.groups[at]} ({recaptured[at]:.0f} of {tags[at]:.0f})" for at in np.flatnonzero(in_doubt))
    return flaw_found(
        "few_recaptures",
        f"{finding} Few were of {groups}, whose {handled[in_doubt].sum():,.0f} carcasses stand for "
        f"{spawners[in_doubt].sum() / spawners.sum():.0%} of the estimate. "
        f"Found as easily as the rest, they would be about {figure(as_the_rest, spread=as_the_rest / 10)} fish.",
        cause=f"Few tags were found again in the group {listed(np.array(fitted.groups)[in_doubt])}",
        bias="high" if excess > 0 else "low",
        at_stake=float(excess / spawners.sum()),
        remedy="Look for tags that did not hold. Give those rows the name of a like group, or try model=by_period.",
    )
