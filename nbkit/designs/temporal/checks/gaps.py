"""The checks of the parts of the run that were not counted, or that no tag measured."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from nbkit.designs.shared.run_ends import FEWEST_PERIODS, missed_at_ends
from nbkit.designs.temporal.counts import NEAR_ZERO, Flags
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.engine import Details
from nbkit.model import Check, Posterior, flaw_found
from nbkit.model.bias import SERIOUS, UNKNOWN
from nbkit.model.result import Bias
from nbkit.stats.summary import Z95, Array
from nbkit.wording import figure, listed

FAR_APART = 2  # times; two figures for a gap that differ by more than this say on which side the estimate errs
FEW_TAGS = 0.1  # of the season's tagged share; a stratum with less has no tags to speak of
IN_THE_TAIL = 0.1  # of the largest release
LEAST_CAPTURE_CV = 0.2  # between strata, for a season whose own strata are too few or too alike to show it
NEAR_ZERO_REMEDY = "If the run is known to have been near zero outside the count, set the option near_zero."


class Run(NamedTuple):
    """The untagged fish of each recovery stratum. The first two differ only where there is no count."""

    estimated: Array  # as the estimator has them
    second_opinion: Array  # by the means that it does not use; NaN where there is none
    from_tags: Flags  # the strata that the estimator fills from the tags that passed, and not from a curve


def run_by_stratum(fit: Posterior[Data, Details]) -> Run:
    """BTSPAS fills most gaps from its curve, and the tags can check that. SPAS fills them from the tags."""
    data, passage = fit.data, fit.data.passage
    measured, tags = passage.measured, passage.all_tags
    if not data.bayesian:
        estimated = np.where(measured, passage.fish, tags * passage.fish_per_tag)
        return Run(estimated, np.where(passage.fish > 0, passage.fish, np.nan), from_tags=~measured)
    estimated = np.array([each.median for each in fit.estimates_by_label("untagged").values()])
    # Trial fish say nothing of the run, and a gap with few tags may be one in the tagging too.
    tags_speak = not data.counts.one_trap and tags[~measured].sum() > SERIOUS * tags.sum()
    fish_per_tag = estimated[measured].sum() / tags[measured].sum() if tags_speak else np.nan
    second_opinion = np.where(passage.told_by_tags, np.nan, tags * fish_per_tag)
    return Run(estimated, second_opinion, from_tags=passage.told_by_tags)


def missing_strata(data: Data) -> Check:
    counts = data.counts
    labels = np.array(counts.recovery_labels)
    causes = {
        "the catch is zero although fish were passing, so it is taken as no count. If it is a true count, "
        "set doubt_zeros=false": counts.blanked,
        "the catch is zero although fish were passing, and it is taken as a true count": data.passage.false_zeros,
        "the trap was closed, or has neither a count nor a recapture": ~counts.fishing & ~counts.blanked,
        "the count of untagged fish is missing or set aside": counts.fishing & ~counts.counted & ~counts.blanked,
    }
    notes = [f"In {listed(labels[strata])} {cause}." for cause, strata in causes.items() if strata.any()]
    if counts.set_aside:
        notes.append(f"The tags released in {listed(counts.set_aside)} are set aside, with their recaptures.")
    if notes:
        return Check("missing_strata", "warn", " ".join(notes))
    return Check("missing_strata", "ok", "Every stratum has its counts, and none is set aside.")


def reconstructed(data: Data, run: Run) -> Check:
    """A check of how much of the run lies in strata with no count."""
    gap = ~data.passage.measured
    if not gap.any():
        return Check("reconstructed", "ok", "Every stratum from the first to the last has a count.")
    total, filled = run.estimated.sum(), run.estimated[gap].sum()
    sources = {"the curve": gap & ~run.from_tags, "the tags that passed then": run.from_tags}
    used = listed(source for source, strata in sources.items() if strata.any())
    labels = listed(np.array(data.counts.recovery_labels)[gap])
    finding = f"There is no count for {labels}, so about {filled / total:.0%} of the run rests on {used} alone."
    if data.bayesian:
        finding += f" That is about {figure(filled, spread=filled / 10)} fish."

    bias: Bias = "either"
    at_stake = filled / total
    if not np.isnan(run.second_opinion[gap]).all():
        second = np.where(np.isnan(run.second_opinion), run.estimated, run.second_opinion)[gap].sum()
        other = "tags that passed then" if data.bayesian else "strata on each side"
        finding += f" The {other} point to {second / total:.0%}."
        at_stake = max(filled, second) / total
        if max(filled, second) > FAR_APART * min(filled, second):
            bias = "high" if filled > second else "low"
            at_stake = (filled - second) / total
    cause = "Part of the run passed when there was no count, and was filled in"
    remedy = NEAR_ZERO_REMEDY if gap[0] or gap[-1] else ""
    return flaw_found("reconstructed", finding, cause=cause, bias=bias, at_stake=at_stake, remedy=remedy)


def whole_run(data: Data, run: Run) -> Check:
    """A check of the fish that passed before the first recovery stratum or after the last.

    They are judged from the passage at each end, unless the study says that there were none, and from the tags.
    """
    passage = data.passage
    stated = np.array(NEAR_ZERO[data.options["near_zero"]])
    by_shape = _missed_by_shape(data, run, stated)
    by_tags = np.zeros(2) if data.counts.one_trap else passage.tags_outside / passage.all_tags.sum()

    first, last = run.estimated[passage.span][[0, -1]] / max(run.estimated[passage.span].max(), 1)
    finding = f"Passage was {first:.0%} of its peak when counting started, and {last:.0%} when it stopped."
    if stated.any():
        finding += f" The run is said to have been near zero {listed(compress(('before', 'after'), stated))} the count."
    if by_tags.sum() >= 0.005:
        finding += f" About {by_tags.sum() / (1 + by_tags.sum()):.0%} of the tags passed outside the recovery strata."
    finding += " A separate early or late run that neither site met would not show."

    missed = np.maximum(by_shape, by_tags)
    bias: Bias = "low"
    at_stake = missed.sum()
    if not data.bayesian:  # SPAS estimates the run at the tagging site, and so holds the fish that go with those tags
        left_out, borrowed = (missed - by_tags).sum(), by_tags.sum()
        bias = "low" if left_out > borrowed else "either"
        at_stake = max(left_out, borrowed) / (1 + borrowed)
    ends = [words for words, share in zip(("started", "stopped"), missed, strict=True) if share >= missed.sum() / 4]
    cause = f"Fish were passing in numbers when counting {' and when it '.join(ends)}"
    remedy = "" if stated[missed.argmax()] else NEAR_ZERO_REMEDY
    if data.bayesian and not stated.any() and passage.measured[[0, -1]].all():
        remedy += " To extend the curve, add strata with unmarked blank."
    return flaw_found("whole_run", finding, cause=cause, bias=bias, at_stake=at_stake, remedy=remedy)


def _missed_by_shape(data: Data, run: Run, stated: Flags) -> Array:
    """The fish before the count and after it that the estimate lacks, as shares of it, from the shape of the run."""
    span = data.passage.span
    counted = run.estimated[span]
    if len(counted) < FEWEST_PERIODS:
        return np.where(stated, 0, UNKNOWN)
    beyond = np.array(missed_at_ends(np.pad(counted, stated.astype(int)))) * counted.sum()
    filled_in = np.array([run.estimated[: span.start].sum(), run.estimated[span.stop :].sum()])
    missed = (beyond - filled_in).clip(0) / run.estimated.sum()
    # An end that is filled from the tags lacks nothing, if the tagging went on into that tail of the run.
    tags = np.trim_zeros(data.counts.applied)
    told = run.from_tags[[0, -1]] & (tags[[0, -1]] < IN_THE_TAIL * tags.max()) & (not data.counts.one_trap)
    return np.where(stated | told, 0, missed)


def untested_strata(data: Data) -> Check:
    """For SPAS, a check of the fish that were counted when no tags were passing. BTSPAS has that in its interval."""
    passage = data.passage
    untested = passage.measured & (passage.tags * passage.fish_per_tag < FEW_TAGS * passage.fish)
    if not untested.any():
        return Check("untested_strata", "ok", "Tags were passing in every stratum that has a catch.")
    share = passage.fish[untested].sum() / passage.fish.sum()
    departures = passage.capture / passage.usual_capture - 1
    capture_cv = max(np.sqrt(np.average(departures**2, weights=passage.tags * passage.saw_fish)), LEAST_CAPTURE_CV)
    finding = (
        f"About {share:.0%} of the run passed with next to no tags, in "
        f"{listed(np.array(data.counts.recovery_labels)[untested])}. Its chance of capture is taken from other strata, "
        f"between which it varies by about {capture_cv:.0%}, and the interval leaves that out."
    )
    return flaw_found(
        "untested_strata",
        finding,
        cause="Part of the run passed when no tags did",
        bias="either",
        at_stake=Z95 * capture_cv * share,
        remedy="Use model=btspas.",
    )
