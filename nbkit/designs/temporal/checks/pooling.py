"""The checks of joining strata.

A pooled estimate is too low by the share `correlation * tagging CV * capture CV`, where each CV is between the strata
that were joined. So what is at stake is the product of the two CVs, each of which a chi-square test measures.
"""

import numpy as np
from scipy import special

from nbkit.designs.temporal.checks.tags import FEW_RECAPTURES
from nbkit.designs.temporal.counts import Matrix
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.pooling import FEWEST_RECAPTURED, Pooling
from nbkit.model import Check, flaw_found, no_flaw_found
from nbkit.model.result import Bias
from nbkit.stats import consistency as tests
from nbkit.stats import spas
from nbkit.stats.petersen import ChiSquare, independence
from nbkit.stats.summary import Z95, Array
from nbkit.wording import listed, p_value

POOLING_REMEDY = "Join it to a neighbour with pool_rows, or use pooling=auto or model=btspas."
POOLED = "the pooled Petersen"
UNEVEN = "Tagging and recapture both varied within parts of the season that were joined"


def _chi_square(test: ChiSquare) -> str:
    rough = ", rough because some expected counts are under 5" if test.smallest_expected < 5 else ""
    return f"chi-square {test.statistic:,.1f} on {test.df} df, {p_value(test.p)}{rough}"


def boundary(pooling: Pooling) -> Check:
    fit = pooling.fit
    if not fit.boundary:
        return Check("boundary", "ok", "Every release stratum has recaptures, and a tagged share between 0 and 1.")
    causes = []
    caveat = "The fit is at the limit of what is possible for one stratum, so its range may be wrong."
    for row in fit.boundary:
        stratum = f"release stratum {pooling.row_names[row]}"
        # On a boundary the tagged share is either 0 or 1.
        if fit.tagged_share[row] < 0.5 or not pooling.table.recaptured[row].any():
            causes.append(f"{stratum} has no recapture to fix its size")
            caveat = "Part of the run has no recaptures to measure it, so this figure cannot be trusted."
        else:
            causes.append(f"{stratum} is estimated to hold no untagged fish")
    message = f"The estimate is on a boundary: {listed(causes)}. Its standard error is not reliable. {POOLING_REMEDY}"
    return Check("boundary", "warn", message, caveat, bias="either")


def near_singular(fit: spas.Spas) -> Check:
    condition = "over 10^12" if fit.condition > 1e12 else f"{fit.condition:,.0f}"
    finding = f"The condition number of the pooled recaptures is {condition}"
    if fit.condition > spas.NEAR_SINGULAR:
        cause = f"past {spas.NEAR_SINGULAR:,}, some row is tiny or nearly proportional to others"
        return Check("near_singular", "warn", f"{finding}: {cause}, and the estimate is unstable. {POOLING_REMEDY}")
    return Check("near_singular", "ok", f"{finding}, so its rows can be told apart.")


def _information(matrix: Matrix) -> float:
    """The recaptures, raised because a Binomial count varies less than a Poisson one, to be given with both CVs."""
    recaptures, unmarked = matrix.recaptured.sum(), matrix.unmarked.sum()
    missed, untagged = 1 - recaptures / matrix.released.sum(), unmarked / (unmarked + recaptures)
    return float(recaptures / max(np.sqrt(missed * untagged), 1e-9))


def _cv_seen(statistic: float, df: int, recaptures: float) -> float:
    """The CV between strata that a chi-square shows, since its mean is about df + recaptures * CV²."""
    return float(np.sqrt(max(statistic - df, 0) / recaptures))


def _cv_possible(statistic: float, df: int, recaptures: float) -> float:
    """The CV that a chi-square shows, or the one that it would find four times in five if that is more."""
    if not df:
        return 0.0
    noncentrality = special.chndtrinc(special.chdtri(df, 0.05), df, 0.2)
    return max(_cv_seen(statistic, df, recaptures), float(np.sqrt(noncentrality / recaptures)))


def goodness_of_fit(pooling: Pooling) -> Check:
    """A bad fit shows that the tagged share varies within pooled rows. That biases only as their recapture does too."""
    test = pooling.fit.goodness
    if not test.df:
        message = "With as many rows as columns, nothing is left to test the fit with."
        return Check("goodness_of_fit", "skipped", message)
    released, by_cell, _ = pooling.unpooled
    recaptured = by_cell.sum(axis=1)
    fates = np.column_stack([recaptured, released - recaptured])
    within_rows = [independence(fates[pooling.rows == row]) for row in np.unique(pooling.rows)]
    statistic, df = sum(each.statistic for each in within_rows if each), sum(each.df for each in within_rows if each)
    total = _information(pooling.unpooled)
    detectable = _cv_possible(test.statistic, test.df, total) * _cv_possible(statistic, df, total)
    if test.p >= 0.05:
        finding = f"The counts do not reject this pooling ({_chi_square(test)})."
        return no_flaw_found("goodness_of_fit", finding, detectable=detectable)

    finding = f"This pooling fits badly ({_chi_square(test)}): the tagged share varies within some pooled rows."
    remedy = "Pool less, or use model=btspas."
    if not pooling.is_stratified:  # the check `consistency` then makes the same test
        return Check("goodness_of_fit", "warn", f"{finding} {remedy}")
    if not df or special.chdtrc(df, statistic) >= 0.05:
        finding += (
            " That biases the estimate only if recapture varies within them too, and a test of that finds nothing."
        )
        weighed = no_flaw_found("goodness_of_fit", finding, detectable=detectable)
        return Check("goodness_of_fit", "warn", f"{weighed.message} {remedy}")
    at_stake = _cv_seen(test.statistic, test.df, total) * _cv_seen(statistic, df, total)
    return flaw_found(
        "goodness_of_fit", finding, cause=UNEVEN, bias="either", at_stake=at_stake, remedy=remedy, always_warn=True
    )


def _trend(successes: Array, trials: Array) -> float:
    """The Cochran-Armitage score for a share that rises from each stratum to the next."""
    share = successes.sum() / trials.sum()
    positions = np.arange(len(trials))
    times = positions - np.average(positions, weights=trials)
    variance = share * (1 - share) * (trials @ times**2)
    return float(successes @ times / np.sqrt(variance)) if variance > 0 else 0.0


def _trends(matrix: Matrix) -> tuple[float, float]:
    """The scores for a rise in the tagged share of the catch, and for one in the share of tags recaptured."""
    by_recovery = matrix.recaptured.sum(axis=0)
    return _trend(by_recovery, by_recovery + matrix.unmarked), _trend(matrix.recaptured.sum(axis=1), matrix.released)


def consistency(data: Data) -> Check:
    """Whether the pooled Petersen is biased. That is a caveat only where this estimate is much the same thing."""
    matrix = data.counts.complete()
    _, tagging, capture = tests.consistency(*matrix)
    if not tagging or not capture:
        return Check("consistency", "skipped", "There are too few strata to test whether they may be pooled.")
    recaptures, total = matrix.recaptured.sum(), _information(matrix)
    too_few_to_split = recaptures <= FEWEST_RECAPTURED
    is_pooled = too_few_to_split if data.bayesian else not data.pooling.is_stratified
    finding = (
        f"The test of a constant tagged share gives {_chi_square(tagging)}. "
        f"That of a constant chance of recapture gives {_chi_square(capture)}."
    )

    bias: Bias = "either"
    at_stake = 0.0
    if max(tagging.p, capture.p) < 0.05:
        at_stake = _cv_seen(tagging.statistic, tagging.df, total) * _cv_seen(capture.statistic, capture.df, total)
    tagging_trend, capture_trend = _trends(matrix)
    if min(abs(tagging_trend), abs(capture_trend)) > Z95:
        finding += " Both change steadily over the season."
        from_trends = tagging_trend * capture_trend / total
        if abs(from_trends) > at_stake / 2:
            bias, at_stake = "low" if from_trends > 0 else "high", abs(from_trends)
    if at_stake and is_pooled:
        finding = f"The season is not split, or hardly so, and neither is constant. {finding}"
        remedy = "" if data.bayesian else "Pool less, or use model=btspas."
        return flaw_found(
            "consistency", finding, cause=UNEVEN, bias=bias, at_stake=at_stake, remedy=remedy, always_warn=True
        )
    if at_stake:
        effect = f"So {POOLED} may be biased, by roughly {max(at_stake, 0.01):.0%}. This estimate splits the season."
        return Check("consistency", "ok", f"{finding} {effect}")

    detectable = _cv_possible(tagging.statistic, tagging.df, total) * _cv_possible(capture.statistic, capture.df, total)
    if is_pooled and too_few_to_split and recaptures > FEW_RECAPTURES:
        return flaw_found(
            "consistency",
            f"With {recaptures:.0f} recaptures the season cannot be split, and the tests are too weak to show that it "
            f"need not be. {finding}",
            cause="Too few tags were seen again to allow for changes over the season",
            bias="either",
            at_stake=detectable,
        )
    finding += f" These do not show that both vary, as they must to bias {POOLED}."
    return no_flaw_found("consistency", finding, detectable=detectable, figure=POOLED)
