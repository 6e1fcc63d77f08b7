"""The one rule for checks that imply bias: each is judged by the share of the estimate at stake.

A share at stake is the distance from the estimate to the figure that the flaw points to, over the estimate. So 0.3 on
the low side means that the truth may be 30% more than the estimate. `UNKNOWN` is a share that the data cannot bound.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from nbkit.model.result import Bias, Check, Doubt

SERIOUS = 0.05  # the share at stake past which a flaw is a caveat
UNKNOWN = math.inf
THE_ESTIMATE = "the estimate"


def flaw_found(
    name: str,
    finding: str,
    *,
    cause: str,
    bias: Bias,
    at_stake: float,
    remedy: str = "",
    figure: str = THE_ESTIMATE,
    always_warn: bool = False,
    rejects_model: bool = False,
) -> Check:
    """The check that has found a flaw. Past `SERIOUS` it warns, and has a caveat with the side and the rough size.

    Args:
        name: The check's name.
        finding: Whole sentences on what was found, for the table of checks.
        cause: A clause for a manager, such as "Counting stopped while fish were still passing". It has no jargon and
            no figure of this season's, so that years which share it can be told of together.
        bias: The side on which the figure may be wrong.
        at_stake: The share of the figure at stake, or `UNKNOWN`.
        remedy: What the analyst can do about it.
        figure: The figure in words, where it is not the headline, such as "the number of small spawners".
        always_warn: Whether it is a fault in the records, which someone should mend however little is at stake.
        rejects_model: Whether the data could hardly have come from this model.
    """
    doubt = Doubt(cause, bias, UNKNOWN if math.isnan(at_stake) else abs(at_stake), figure)
    serious = doubt.at_stake > SERIOUS
    if not serious and not always_warn:
        return Check(name, "ok", f"{finding} That puts {_rough(doubt.at_stake)} of {figure} at stake.")
    message = f"{finding} So {_effect(doubt)}. {remedy}".strip()
    if not serious:
        return Check(name, "warn", message, rejects_model=rejects_model, bias=bias)
    return Check(name, "warn", message, caveat_of(doubt), rejects_model, bias, doubt)


def no_flaw_found(name: str, finding: str, *, detectable: float, figure: str = THE_ESTIMATE) -> Check:
    """The check whose test found nothing. It says what the test could have found, since a weak one shows nothing.

    `detectable` is the share at stake in the smallest flaw that it would find four times in five, or `UNKNOWN`.
    """
    if not detectable < 1:
        return Check(name, "skipped", f"{finding} But the test is too weak to show even a large error in {figure}.")
    if detectable < 0.01:
        return Check(name, "ok", f"{finding} It could have detected an error of 1% in {figure}.")
    power = f"It could have detected an error of {_rough(detectable)} in {figure}, and may miss a smaller one."
    return Check(name, "ok", f"{finding} {power}")


def caveat_of(doubt: Doubt, of_several: bool = False) -> str:
    """The sentence that stands beside the estimate. `of_several` says that the share is the largest of several."""
    return f"{doubt.cause}, so {_effect(doubt, of_several)}."


def _effect(doubt: Doubt, of_several: bool = False) -> str:
    side = {"low": "too low", "high": "too high", "either": "too high or too low"}[doubt.bias]
    claim = f"{doubt.figure} may be {side}"
    if doubt.at_stake == UNKNOWN:
        return f"{claim}, by an amount that the data cannot show"
    if doubt.at_stake >= 0.95 and doubt.bias == "high":
        return f"{claim}, by nearly all of it"
    if doubt.at_stake >= 0.95:
        times = f"{1 + doubt.at_stake:.1f}".removesuffix(".0") if doubt.at_stake < 4 else "five or more"
        return f"{claim}: the true figure could be {times} times as large"
    return f"{claim}, by {'up to ' if of_several else ''}{_rough(doubt.at_stake)}"


def _rough(share: float) -> str:
    """A share in words, with no more digits than a rough size has."""
    percent = 100 * share
    if percent < 1:
        return "under 1%"
    step = 1 if percent < 10 else 5 if percent < 50 else 10
    return f"about {step * round(percent / step)}%"


@dataclass(frozen=True)
class SharedCaveat[Label]:
    sentence: str
    labels: list[Label]  # of the fits that it is about


def said_once[Label](checks: Mapping[Label, Iterable[Check]]) -> list[SharedCaveat[Label]]:
    """The caveats of several labelled fits, such as years. Those that differ only in size are one, at the largest."""
    alike: dict[object, dict[Label, Check]] = defaultdict(dict)
    for label, its_checks in checks.items():
        for check in its_checks:
            if check.caveat:
                kind = (check.doubt.cause, check.bias, check.doubt.figure) if check.doubt else check.caveat
                alike[kind][label] = check
    shared = []
    for by_label in alike.values():
        sentences = {check.caveat for check in by_label.values()}
        doubts = [check.doubt for check in by_label.values() if check.doubt]
        if len(sentences) > 1:
            sentences = {caveat_of(max(doubts, key=lambda doubt: doubt.at_stake), of_several=True)}
        shared.append(SharedCaveat(sentences.pop(), list(by_label)))
    return shared
