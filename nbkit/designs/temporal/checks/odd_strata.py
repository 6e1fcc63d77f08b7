"""The check for one release, or one recovery stratum, whose counts are out of line with the rest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nbkit.designs.temporal.classical import median_share_left
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.engine import Details
from nbkit.designs.temporal.passage import BORROWED_RECAPTURES, Passage
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.stats.summary import Array

FEWEST_STRATA = 5
NEIGHBOURS = 2  # on each side, so that two bad strata in a row are both found
ODD_SCORE = 3.5  # SDs; it is high because every stratum is tried
POWER_SCORE = 0.84  # the further SDs at which a flaw is found four times in five
LEAST_SPREAD = 0.15  # the SD on the log scale that sound strata are allowed, beyond that of their counts
SMALL_STRATUM = 0.02  # of the recaptures; the effect of fewer is lost in the error of a rough estimate
MOST_AT_ONE_LAG = 0.8  # with more of the tags at one lag, releases overlap too little to check each other


class Comparison(NamedTuple):
    """The recaptures of one stratum, beside those that the other strata lead one to expect."""

    is_release: bool
    position: int
    seen: float
    expected: float
    score: float  # how many SDs it is out of line
    sd: float  # of the log of seen over expected


def odd_strata(fit: Posterior[Data, Details], run: Array) -> Check:
    """`run` is the estimate's untagged fish by recovery stratum."""
    data, counts = fit.data, fit.data.counts
    comparisons = [*_releases(data.passage), *_recoveries(data)]
    if not comparisons:
        return Check("odd_strata", "skipped", "There are too few strata to judge one by the others.")
    odd = [each for each in comparisons if each.score > ODD_SCORE]
    if not odd:
        finding = "No stratum's recaptures are far out of line with those of the others."
        return no_flaw_found("odd_strata", finding, detectable=_detectable(comparisons, data))

    worst = max(odd, key=lambda each: abs(each.expected - each.seen))
    if worst.is_release:
        subject = f"The release of {counts.release_labels[worst.position]} has"
        remedy = "If those fish died, or a count is wrong, name the stratum in bad_recaptures or bad_releases."
    else:
        catch, label = counts.unmarked[worst.position], counts.recovery_labels[worst.position]
        subject = f"The {catch:,.0f} untagged fish of {label} came with"
        remedy = "If tags went unread then, or the count is wrong, blank that count and remove its recaptures."
    too_few = worst.seen < worst.expected
    return flaw_found(
        "odd_strata",
        f"{subject} {worst.seen:,.0f} recaptures, where the other strata point to {worst.expected:,.0f}.",
        cause=f"Far {'fewer' if too_few else 'more'} tags were seen in one part of the season than the rest explains",
        bias="high" if too_few else "low",
        at_stake=_at_stake(fit, run, worst),
        remedy=remedy,
    )


def _at_stake(fit: Posterior[Data, Details], run: Array, odd: Comparison) -> float:
    """The stratum's effect on a pooled estimate, or the distance to a rough estimate without it if that is more.

    BTSPAS gives each recovery stratum a run of its own, so there only that run is at stake.
    """
    counts = fit.data.counts
    if fit.data.bayesian and not odd.is_release:
        return run[odd.position] * abs(1 - (odd.seen + 0.5) / (odd.expected + 0.5)) / fit.estimate().median
    shortfall = odd.expected - odd.seen
    if_pooled = abs(shortfall) / (counts.recaptured.sum() + shortfall)
    if if_pooled < SMALL_STRATUM:
        return if_pooled
    if odd.is_release:
        released = counts.released.copy()
        released[odd.position] *= (odd.seen + 0.5) / (odd.expected + 0.5)
        mended = replace(counts, released=released)
    else:
        unmarked = counts.unmarked.copy()
        unmarked[odd.position] *= (odd.seen + 0.5) / (odd.expected + 0.5)
        mended = replace(counts, unmarked=unmarked)
    with_ends = run.sum() / run[fit.data.passage.span].sum()  # the rough estimate leaves out the uncounted ends
    rough = (Passage(mended).fish.sum() * with_ends + counts.tags_in_run) * median_share_left(fit)
    return max(if_pooled, np.sign(shortfall) * (1 - rough / fit.estimate().median))


def _detectable(comparisons: list[Comparison], data: Data) -> float:
    """The share at stake if the largest stratum lost just enough recaptures for that to be found."""
    largest = max(comparisons, key=lambda each: each.expected)
    lost = largest.expected * (1 - np.exp(-(ODD_SCORE + POWER_SCORE) * largest.sd))
    left = data.counts.recaptured.sum() - lost
    return lost / left if left > 0 else UNKNOWN


def _log_ratios(seen: Array, expected: Array) -> Array:
    return np.log((seen + 0.5) / (expected + 0.5))


def _sds(seen: Array, expected: Array) -> Array:
    """The SD of each log ratio: that of its counts, with the spread that most of the strata show."""
    log_ratios = _log_ratios(seen, expected)
    of_counts = 4 / (np.sqrt(seen + 0.5) + np.sqrt(expected + 0.5)) ** 2  # a Poisson count's root has an SD of 1/2
    well_known = expected >= np.median(expected)
    typical_square = np.median(log_ratios[well_known] ** 2) / 0.455  # the median of a chi-square on 1 df
    between = max(typical_square - np.median(of_counts[well_known]), LEAST_SPREAD**2)
    return np.sqrt(between + of_counts)


def _local_median(values: Array) -> Array:
    """For each stratum, the median of its neighbours' values and its own. Near an end the window is moved inwards."""
    width = 2 * NEIGHBOURS + 1
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, width), axis=1)
    return np.pad(medians, NEIGHBOURS, mode="edge")


def _releases(passage: Passage) -> Iterator[Comparison]:
    """Each release against the others that passed the recovery site with it."""
    counts = passage.counts
    rows = np.flatnonzero(counts.released * (passage.arrivals @ counts.fishing))
    if len(rows) < FEWEST_STRATA or passage.arrivals.max() > MOST_AT_ONE_LAG:
        return
    recaptured = counts.recaptured[rows]
    passing = counts.released[rows, None] * passage.arrivals[rows] * counts.fishing
    others_seen = recaptured.sum(axis=0) - recaptured + BORROWED_RECAPTURES
    others_passing = passing.sum(axis=0) - passing + BORROWED_RECAPTURES / passage.usual_capture
    seen, expected = recaptured.sum(axis=1), (passing * others_seen / others_passing).sum(axis=1)
    # A bad release spoils what is expected of its neighbours, so each must also stand out by its plain rate.
    rates = (seen + 0.5) / (passing.sum(axis=1) + 0.5 / passage.usual_capture)
    by_rate = _local_median(rates) * passing.sum(axis=1)
    expected = np.median([seen, expected, by_rate], axis=0)
    sds = _sds(seen, by_rate)
    scores = np.abs(_log_ratios(seen, expected)) / sds
    for at, row in enumerate(rows.tolist()):
        yield Comparison(True, row, seen[at], by_rate[at], scores[at], sds[at])


def _recoveries(data: Data) -> Iterator[Comparison]:
    """Each recovery stratum against its neighbours.

    Its tagged share may change with the tagging, and its run with the river. It is odd only if both stand out.
    """
    counts, passage = data.counts, data.passage
    labels = counts.recovery_labels
    # A run that jumps, as at a hatchery release, stands out for as long as the window.
    jumps = np.array([label in data.options["jump_after"] for label in labels])
    after_jump = np.convolve(jumps, [0, *[1] * NEIGHBOURS])[: len(labels)] > 0
    columns = np.flatnonzero((counts.unmarked > 0) & (passage.tags > 0) & ~after_jump)
    if len(columns) < FEWEST_STRATA:
        return
    seen, caught, tags = counts.recaptured.sum(axis=0)[columns], counts.unmarked[columns], passage.tags[columns]
    by_share = caught * _local_median((seen + 0.5) / caught)
    run = caught * tags / (seen + 0.5)
    by_run = caught * tags / _smooth_run(run)
    expected = np.median([seen, by_share, by_run], axis=0)  # the nearer of the two, if they are on the same side
    sds = _sds(seen, by_run)
    scores = np.abs(_log_ratios(seen, expected)) / sds
    for at, column in enumerate(columns.tolist()):
        yield Comparison(False, column, seen[at], expected[at], scores[at], sds[at])


def _smooth_run(run: Array) -> Array:
    """The local median of a run, which is left as it is where it rises from its first stratum or falls to its last."""
    smooth = _local_median(run)
    ends = [*range(NEIGHBOURS), *range(-NEIGHBOURS, 0)]
    smooth[ends] = np.minimum(smooth[ends], run[ends])
    return smooth
