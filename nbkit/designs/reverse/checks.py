"""Whether the assessment fishery looks like a random sample of the run."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from nbkit.designs.reverse.bootstrap import FEWEST_RECAPTURES, spas_rows
from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.engine import Details
from nbkit.designs.reverse.fishery import MARKED, UNMARKED, Fishery
from nbkit.designs.reverse.surveys import SurveyFit
from nbkit.model import Check, Posterior
from nbkit.stats.petersen import independence
from nbkit.stats.summary import Array
from nbkit.wording import listed, p_value

FEW_RECAPTURES = 20  # marked fish in the catch


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    """Every check of this design. They take the escapements that the fit's own priors give."""
    details = fit.result.details
    yield _few_recaptures(details.fishery)
    yield _equal_capture(details.fishery)
    yield _equal_timing(details.fishery)
    yield _shared_spas_rows(details.fishery)
    yield _escapement_fits(details.survey_fits)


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


def _equal_capture(fishery: Fishery) -> Check:
    """Whether the stocks share the marked catch as they share the marks, as equally catchable stocks would."""
    if len(fishery.stocks) < 2 or fishery.recaptured.sum() < FEW_RECAPTURES:
        message = f"This needs two marked stocks and {FEW_RECAPTURES} of their fish in the catch."
        return Check("equal_capture", "skipped", message)
    residuals = _catch_residuals(fishery)
    chi_square = residuals @ residuals
    p = float(special.chdtrc(len(residuals) - 1, chi_square))
    if p >= 0.01:
        return Check("equal_capture", "ok", f"Marked stocks were caught in step with their escapements ({p_value(p)}).")
    return Check(
        "equal_capture",
        "warn",
        f"For their escapements, too many {fishery.stocks[residuals.argmax()]} were caught and too few "
        f"{fishery.stocks[residuals.argmin()]} ({p_value(p)}). An escapement is wrong, or stocks differ in their "
        "chance of capture: widen catchability.sd, and compare the SPAS estimate.",
        caveat="The catch does not match the stocks' escapements, so the range may be too narrow.",
    )


def _catch_residuals(fishery: Fishery) -> Array:
    """How far each stock's catch lies from what one catch rate for all would give, in standard errors.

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
    return (recaptured - catch_rate * marks) / np.sqrt(variance)


def _equal_timing(fishery: Fishery) -> Check:
    """Whether the marked share of the catch is the same in every period."""
    table = np.stack([fishery.catch[MARKED].sum(axis=0), fishery.catch[UNMARKED]])
    # Error in identifying fish makes each worth less than one.
    dispersion = 1 + np.square(fishery.catch_se).sum() / table.sum()
    test = independence(table / dispersion)
    if test is None or test.smallest_expected < 2:
        return Check("equal_timing", "skipped", "There are too few periods or fish to compare run timing.")
    if test.p >= 0.05:
        return Check("equal_timing", "ok", f"The marked share held steady over the periods ({p_value(test.p)}).")
    return Check(
        "equal_timing",
        "warn",
        f"The marked share changed over the periods ({p_value(test.p)}). Unless effort was even over the whole run, "
        "pooling them is biased: compare the SPAS estimate.",
    )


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


def _escapement_fits(fits: Mapping[str, SurveyFit]) -> Check:
    """The warnings of the surveys' own checks, since a doubt about an escapement is a doubt about the whole run."""
    if not fits:
        return Check("escapement_fits", "skipped", "The escapements were typed in, so their checks cannot be seen.")
    messages = []
    caveats = []
    failed = False
    for stock, fit in fits.items():
        survey = f"{stock} ({fit.design})"
        for check in fit.checks:
            # This fit's own stand-in warning already covers the surveys' rows.
            if not check.needs_a_look or check.name == "stand_in":
                continue
            messages.append(f"For {survey}: {check.message}")
            if check.caveat:
                caveats.append(f"For {survey}: {check.caveat}")
            if check.status == "fail":
                failed = True
    if not messages:
        return Check("escapement_fits", "ok", f"No check warns of the fits of {listed(fits)}.")
    return Check("escapement_fits", "fail" if failed else "warn", " ".join(messages), caveat=" ".join(caveats))
