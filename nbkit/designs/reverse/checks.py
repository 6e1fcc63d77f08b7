"""Whether the assessment fishery looks like a random sample of the run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from nbkit.designs.reverse.bootstrap import FEWEST_RECAPTURES, bootstrap, spas_rows
from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.engine import Details
from nbkit.designs.reverse.fishery import MARKED, UNMARKED, Fishery
from nbkit.designs.reverse.passed_on import escapement_fits
from nbkit.designs.shared.run_ends import missed_at_ends
from nbkit.model import Check, Posterior, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.stats.petersen import independence
from nbkit.stats.power import detectable, detectable_difference
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array
from nbkit.wording import listed, p_value

FEW_RECAPTURES = 20  # marked fish in the catch
EVIDENCE = 0.05  # the p-value below which a test has found something


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    """Every check of this design. They take the escapements that the fit's own priors give."""
    fishery = fit.result.details.fishery
    leverage = fishery.leverage(revised_by_catch=fit.data.model == "bayesian")
    yield _few_recaptures(fishery)
    yield _equal_capture(fishery, leverage)
    yield _equal_timing(fishery)
    yield _shared_spas_rows(fishery)
    yield escapement_fits(fishery, fit.result.details.survey_fits, leverage)


def _few_recaptures(fishery: Fishery) -> Check:
    recaptured = fishery.recaptured.sum()
    message = f"The catch holds {recaptured:,.0f} fish of the marked stocks."
    if recaptured >= FEW_RECAPTURES:
        return Check("few_recaptures", "ok", message)
    return Check(
        "few_recaptures",
        "warn" if recaptured else "fail",
        f"{message} Aim for {FEW_RECAPTURES} or more.",
        caveat=f"Only {recaptured:.0f} fish of the marked stocks were caught, so the estimate is rough.",
    )


def _equal_capture(fishery: Fishery, leverage: Array) -> Check:
    """Whether the stocks share the marked catch as they share the marks, as equally catchable stocks would."""
    name = "equal_capture"
    if len(fishery.stocks) < 2 or fishery.recaptured.sum() < FEW_RECAPTURES:
        return Check(name, "skipped", f"This needs two marked stocks and {FEW_RECAPTURES} of their fish in the catch.")
    residuals, expected = _catch_residuals(fishery)
    p = _weighted_chi_square(residuals, expected, leverage)
    if p >= EVIDENCE:
        # The standard error of each stock's log catch rate against that of the others.
        variance = fishery.catch_rate_variance
        se = np.sqrt(variance + 1 / ((1 / variance).sum() - 1 / variance))
        missed = max(np.expm1(weight * detectable(each)) for weight, each in zip(leverage, se, strict=True))
        finding = f"A test for a marked stock whose catch is out of step with its escapement found none ({p_value(p)})."
        return no_flaw_found(name, finding, detectable=missed)
    return flaw_found(
        name,
        f"For their escapements, too many {fishery.stocks[residuals.argmax()]} were caught and too few "
        f"{fishery.stocks[residuals.argmin()]} ({p_value(p)}).",
        cause="The catch does not match the marked stocks' escapements",
        bias="either",
        at_stake=_largest_move(fishery, leverage),
        remedy="An escapement is wrong, or stocks differ in their chance of capture: widen catchability.sd, and "
        "compare the SPAS estimate.",
        always_warn=True,
    )


def _largest_move(fishery: Fishery, leverage: Array) -> float:
    """How far the run would move if any one stock were no longer taken as marks, or if periods were kept apart."""
    marks, recaptured = fishery.marks, fishery.recaptured
    if (recaptured == recaptured.sum()).any():
        return UNKNOWN
    catch_rate = leverage @ (recaptured / marks)
    rates_of_the_others = (recaptured.sum() - recaptured) / (marks.sum() - marks)
    no_error = replace(
        fishery, upriver_se=np.zeros_like(marks), catch_se=np.zeros_like(fishery.catch), chance_in_catch=False
    )
    by_spas = bootstrap(no_error, Streams(1, 1)) * catch_rate / fishery.catch.sum()
    return float(np.abs(np.append(catch_rate / rates_of_the_others, by_spas) - 1).max())


def _weighted_chi_square(residuals: Array, expected: Array, weights: Array) -> float:
    """The p-value of a weighted sum of squares, by Satterthwaite's approximation.

    The weights spend the test's power on the stocks that the estimate leans on.
    """
    covariance = np.eye(len(expected)) - np.outer(expected, expected) / (expected @ expected)  # of the residuals
    weighted = weights[:, None] * covariance
    mean, half_variance = np.trace(weighted), np.trace(weighted @ weighted)
    return float(special.chdtrc(mean**2 / half_variance, weights @ residuals**2 * mean / half_variance))


def _catch_residuals(fishery: Fishery) -> tuple[Array, Array]:
    """How far each stock's catch lies from what one catch rate for all would give, and that catch, in standard errors.

    The rate is found by weighted least squares. The weights depend on the rate, so the two are found in turn.
    """
    marks, recaptured = fishery.marks, fishery.recaptured
    from_identification = np.square(fishery.catch_se[MARKED]).sum(axis=1)
    catch_rate = recaptured.sum() / marks.sum()
    for _ in range(5):
        from_chance = catch_rate * marks
        from_escapement = (catch_rate * fishery.upriver_se) ** 2
        variance = from_chance + from_identification + from_escapement
        catch_rate = (recaptured / variance) @ marks / ((marks / variance) @ marks)
    return (recaptured - catch_rate * marks) / np.sqrt(variance), catch_rate * marks / np.sqrt(variance)


def _equal_timing(fishery: Fishery) -> Check:
    """Whether the marked share is the same in every period. If not, it matters when fishing missed part of the run."""
    name = "equal_timing"
    table = np.stack([fishery.catch[MARKED].sum(axis=0), fishery.catch[UNMARKED]])
    # Error in identifying fish makes each worth less than one.
    dispersion = 1 + np.square(fishery.catch_se).sum() / table.sum()
    test = independence(table / dispersion)
    if test is None or test.smallest_expected < 2:
        return Check(name, "skipped", "There are too few periods or fish to compare run timing.")
    if test.p >= EVIDENCE:
        # The fish that fishing missed are taken to be as many as half of those that it sampled.
        fish, share = table.sum() / dispersion, table[0].sum() / table.sum()
        missed = detectable_difference(fish / 2, fish / 2, share) / share / 3
        finding = f"A test for a change in the marked share between the periods fished found none ({p_value(test.p)})."
        return no_flaw_found(name, finding, detectable=missed)

    change = _change_if_all_were_fished(table)
    return flaw_found(
        name,
        f"The marked share changed over the periods ({p_value(test.p)}). What fishing missed is judged from the rise "
        "and fall of the catch, which cannot show uneven effort.",
        cause="Marked and unmarked fish passed at different times, and fishing did not cover the whole run",
        bias="either" if change == UNKNOWN else "low" if change > 0 else "high",
        at_stake=change,
        remedy="Unless effort was even over the whole run, compare the SPAS estimate.",
        always_warn=True,
    )


def _change_if_all_were_fished(table: Array) -> float:
    """In the run, as a share of it. `table` has the marked catch in each period, and then the unmarked.

    A period with no catch at all is filled in from its neighbours. Beyond each end, the log odds of a mark go on
    changing as they did between the last two periods.
    """
    periods = np.flatnonzero(table.any(axis=0))
    marked, unmarked = (np.interp(np.arange(periods[0], periods[-1] + 1), periods, row[periods]) for row in table)
    caught = marked + unmarked
    missed = np.array(missed_at_ends(caught)) * caught.sum()
    if not np.isfinite(missed).all():
        return UNKNOWN
    log_odds = np.log((marked + 0.5) / (unmarked + 0.5))
    marked_beyond = missed @ special.expit(2 * log_odds[[0, -1]] - log_odds[[1, -2]])
    marked_share = (marked.sum() + marked_beyond) / (caught.sum() + missed.sum())
    return float(table[0].sum() / table.sum() / marked_share - 1)


def _shared_spas_rows(fishery: Fishery) -> Check:
    if not fishery.recaptured.any():
        return Check("spas_rows", "skipped", "No marked fish was caught, so SPAS has no estimate.")
    row_of_stock = spas_rows(fishery)
    shared = []
    for row in np.unique(row_of_stock):
        stocks = np.array(fishery.stocks)[row_of_stock == row]
        if len(stocks) > 1:
            shared.append(listed(stocks))
    if not shared:
        return Check("spas_rows", "ok", "Every marked stock has a row of its own in SPAS.")
    why = f"A row needs {FEWEST_RECAPTURES} recaptures, and rows cannot outnumber periods."
    return Check("spas_rows", "warn", f"In SPAS, {'; '.join(shared)} share a row. {why}")
