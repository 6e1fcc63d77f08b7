"""Tests of whether some past years break the straight line that the others follow. Both kinds of forecast use them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.model import Check, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.stats.summary import Array
from nbkit.wording import listed, p_value, year_ranges

RECENT_YEARS = (2, 4, 8)  # each is tried, where enough years come before it
FEWEST_EARLIER_YEARS = 5
ADDED = 0.1  # of the mean run. Errors grow with the run, so logs are tested, and this keeps a tiny run from ruling them
SHIFT = 0.02  # the chance of a false alarm, over all of those tries


class Step(NamedTuple):
    """How far some years lie above what the others would suggest."""

    size: float
    se: float
    degrees_of_freedom: int

    @property
    def p(self) -> float:
        return float(2 * special.stdtr(self.degrees_of_freedom, -abs(self.size) / self.se))

    def detectable(self, level: float) -> float:
        """The size that a t test at this level finds four times in five."""
        return float(self.se * special.stdtrit(self.degrees_of_freedom, [1 - level / 2, 0.8]).sum())


def step(y: Array, x: Array, chosen: np.ndarray) -> Step:
    """The t test of a term for the `chosen` years, in the regression of y on the columns of x and a constant."""
    columns = np.column_stack([chosen, np.ones(len(y)), x])
    coefficients, _, rank, _ = np.linalg.lstsq(columns, y)
    degrees_of_freedom = len(y) - rank
    variance = np.square(y - columns @ coefficients).sum() / degrees_of_freedom
    se = max(float(np.sqrt(variance * np.linalg.pinv(columns.T @ columns)[0, 0])), 1e-6)
    return Step(float(coefficients[0]), se, int(degrees_of_freedom))


class OddYear(NamedTuple):
    year: int
    step: Step


def odd_year(y: pd.Series, x: pd.Series) -> OddYear:
    """The year that lies furthest from the line of the others."""
    years = [OddYear(int(year), step(y.to_numpy(), x.to_numpy(), y.index == year)) for year in y.index]
    return min(years, key=lambda each: each.step.p)


def recent_years(runs: pd.Series, expected: Array, kind: str, against: str) -> Check:
    """Whether the last years have all fallen on one side of what was expected of them, as after a change at sea.

    Args:
        runs: By year, in order.
        expected: What the forecast's own regression gives for the same years.
        kind: What `runs` holds, such as "runs".
        against: What it is compared with, in words that follow "than".
    """
    name = "recent_years"
    added = ADDED * runs.mean()
    y, x = np.log(runs.to_numpy() + added), np.log(expected + added)
    years_ago = np.arange(len(y))[::-1]
    spans = [span for span in RECENT_YEARS if len(y) - span >= FEWEST_EARLIER_YEARS]
    if not spans:
        return Check(name, "skipped", "There are too few years to compare the latest with those before them.")
    steps = {span: step(y, x, years_ago < span) for span in spans}
    span = min(steps, key=lambda span: steps[span].p)
    p = min(steps[span].p * len(spans), 1)
    if p >= SHIFT:
        finding = (
            f"A test for a change in the {kind} of the last {listed(spans, 'or')} years found none ({p_value(p)})."
        )
        detectable = np.expm1(steps[spans[0]].detectable(SHIFT / len(spans))) * (1 + ADDED)
        return no_flaw_found(name, finding, detectable=detectable)

    # The regression has taken up part of the change. What is at stake is the part that it has not.
    ratio = runs.iloc[-span:].sum() / expected[-span:].sum() if expected[-span:].any() else UNKNOWN
    larger = "larger" if steps[span].size > 0 else "smaller"
    return flaw_found(
        name,
        f"The {kind} of {year_ranges(runs.index[-span:])} were {larger} than the years before them would suggest "
        f"({p_value(p)}).",
        cause=f"Recent {kind} have been {larger} than {against}",
        bias="low" if steps[span].size > 0 else "high",
        at_stake=ratio - 1,
        remedy="If that will last, move surprise.mean, or leave out the years before the change.",
    )
