"""Whether the assessment fishery looks like a random sample of the run."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from nbkit.designs.reverse import classical
from nbkit.designs.reverse.tables import Fishery
from nbkit.model import Check
from nbkit.stats.petersen import independence
from nbkit.wording import listed, p_value

FEW = 20  # marked fish in the catch


def data_checks(fishery: Fishery) -> Iterator[Check]:
    recaptured = fishery.recaptured.sum()
    message = f"The catch holds {recaptured:,.0f} fish of the marked stocks."
    if recaptured >= FEW:
        yield Check("few_recaptures", "ok", message)
    else:
        caveat = f"Only {recaptured:.0f} fish of the marked stocks were caught, so the estimate is rough."
        yield Check("few_recaptures", "warn" if recaptured else "fail", f"{message} Aim for {FEW} or more.", caveat)
    yield _composition(fishery)
    yield _timing(fishery)
    yield _rows(fishery)
    yield _surveys(fishery)


def _composition(fishery: Fishery) -> Check:
    """Stocks that are equally catchable share the marked catch as they share the escapement."""
    if len(fishery.stocks) < 2 or fishery.recaptured.sum() < FEW:
        return Check("equal_capture", "skipped", f"This needs two marked stocks and {FEW} of their fish in the catch.")
    rate = fishery.recaptured.sum() / fishery.marks.sum()
    for _ in range(5):
        variance = (
            rate * fishery.marks + np.square(fishery.catch_se[:-1]).sum(axis=1) + (rate * fishery.upriver_se) ** 2
        )
        rate = (fishery.recaptured / variance) @ fishery.marks / ((fishery.marks / variance) @ fishery.marks)
    scores = (fishery.recaptured - rate * fishery.marks) / np.sqrt(variance)
    p = float(special.chdtrc(len(scores) - 1, scores @ scores))
    if p >= 0.01:
        return Check("equal_capture", "ok", f"Marked stocks were caught in step with their escapements ({p_value(p)}).")
    return Check(
        "equal_capture",
        "warn",
        f"For their escapements, too many {fishery.stocks[scores.argmax()]} were caught and too few "
        f"{fishery.stocks[scores.argmin()]} ({p_value(p)}). An escapement is wrong, or stocks differ in their chance "
        "of capture: widen catchability.sd, and compare the SPAS estimate.",
        "The catch does not match the stocks' escapements, so the range may be too narrow.",
    )


def _timing(fishery: Fishery) -> Check:
    table = np.stack([fishery.catch[:-1].sum(axis=0), fishery.catch[-1]])
    test = independence(table / (1 + np.square(fishery.catch_se).sum() / table.sum()))
    if not test or test.smallest_expected < 2:
        return Check("equal_timing", "skipped", "There are too few periods or fish to compare run timing.")
    if test.p >= 0.05:
        return Check("equal_timing", "ok", f"The marked share held steady over the periods ({p_value(test.p)}).")
    return Check(
        "equal_timing",
        "warn",
        f"The marked share changed over the periods ({p_value(test.p)}). Unless effort was even over the whole run, "
        "pooling them is biased: compare the SPAS estimate.",
    )


def _rows(fishery: Fishery) -> Check:
    if not fishery.recaptured.any():
        return Check("spas_rows", "skipped", "No marked fish was caught, so SPAS has no estimate.")
    row = classical.rows(fishery)
    shared = [listed(np.array(fishery.stocks)[row == k]) for k in np.unique(row) if (row == k).sum() > 1]
    if not shared:
        return Check("spas_rows", "ok", "Every marked stock has a row of its own in SPAS.")
    why = f"A row needs {classical.FEWEST} recaptures, and rows cannot outnumber periods."
    return Check("spas_rows", "warn", f"In SPAS, {'; '.join(shared)} share a row. {why}")


def _surveys(fishery: Fishery) -> Check:
    """A doubt about an escapement is a doubt about the whole run. The stand-in warning comes with its rows."""
    fits = {stock: fit for stock, fit in zip(fishery.stocks, fishery.surveys, strict=True) if fit}
    if not fits:
        return Check("escapement_fits", "skipped", "The escapements were typed in, so their checks cannot be seen.")
    doubts = [
        (f"{stock} ({fit.design.name})", check)
        for stock, fit in fits.items()
        for check in fit.checks
        if check.status in ("warn", "fail") and check.name != "stand_in"
    ]
    if not doubts:
        return Check("escapement_fits", "ok", f"No check warns of the fits of {listed(fits)}.")
    return Check(
        "escapement_fits",
        "fail" if any(check.status == "fail" for _, check in doubts) else "warn",
        " ".join(f"For {name}: {check.message}" for name, check in doubts),
        " ".join(f"For {name}: {check.caveat}" for name, check in doubts if check.caveat),
    )
