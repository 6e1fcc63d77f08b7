"""Whether marked fish mixed with the others, so that the sites of the second event may be pooled."""

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.two_event.samples import Samples, count_fish, weighted_up
from nbkit.model import Check
from nbkit.model.bias import flaw_found, no_flaw_found
from nbkit.stats.consistency import Consistency, consistency, detectable_error_in_one
from nbkit.stats.petersen import ChiSquare, independence
from nbkit.wording import p_value

NAME = "equal_fractions"
REMEDY = "Ask whether marks were overlooked at a site, or part of the run passed unmarked. See the temporal design."


def marks_by_site(samples: Samples) -> pd.DataFrame:
    """The `recaptured` and the `unmarked` fish, with a row for each site."""
    rows = samples.inspected
    fish = pd.DataFrame(
        {
            "recaptured": rows["fish"].where(rows["recaptured"], 0),
            "unmarked": rows["fish"].where(~rows["recaptured"], 0),
        }
    )
    return fish.groupby(rows["site"]).sum()


def pooling_tests(samples: Samples) -> Consistency:
    """The three tests of pooling. The two of mixing need the periods of marking, and are None without them."""
    sites = marks_by_site(samples)
    equal_proportions = independence(sites)
    marked = weighted_up(samples.marked, ["period"])
    recaptured = weighted_up(samples.recaptured, ["period"])
    if marked.empty or recaptured.empty:
        return Consistency(mixing=None, equal_proportions=equal_proportions, complete_mixing=None)

    marks_by_period = marked.groupby("period")["fish"].sum() * samples.counts.marks / count_fish(marked)
    recaptures = recaptured.pivot_table(values="fish", index="period", columns="site", aggfunc="sum")
    recaptures = recaptures.reindex(index=marks_by_period.index, columns=sites.index).fillna(0)
    marks_by_period = np.maximum(marks_by_period, recaptures.sum(axis=1))
    tests = consistency(marks_by_period, recaptures, sites["unmarked"])
    # The test of equal proportions needs no periods, so it counts every recapture at the site where it was seen.
    return tests._replace(equal_proportions=equal_proportions)


def sites_check(samples: Samples, fish: str, figure: str, level: float) -> Check:
    """Whether every site had the same share of marked fish.

    No test of the periods of marking excuses a difference: a stock can be missed, or its marks overlooked, in all.

    Args:
        fish: The size class in words.
        figure: Its escapement in words.
        level: That of the test.
    """
    counts = samples.counts
    run = counts.marks * counts.inspected / max(counts.recaptured, 1)
    leverage = run / max(run - samples.harvest, 1)  # an error in the run falls on the escapement whole
    sites = marks_by_site(samples)
    test = independence(sites)
    if test is None:
        return _periods_check(pooling_tests(samples).complete_mixing, counts.recaptured, leverage, figure, level)

    recaptured, inspected = sites["recaptured"].to_numpy(), sites.sum(axis=1).to_numpy()
    expected = counts.recaptured * inspected / counts.inspected
    evidence = f"χ² = {test.statistic:.2f}, {test.df} df, {p_value(test.p)}"
    p = test.p
    if test.smallest_expected < 1:  # one mark at such a site can make χ² large, and the likelihood ratio is steadier
        deviance = 2 * special.xlogy(recaptured, recaptured / expected).sum()
        p = max(p, float(special.chdtrc(test.df, deviance)))
        evidence += f"; {p_value(p)} allowing for a site that expects under 1 mark"
    if p >= level:
        finding = f"Among {fish} the marked fraction was not found to differ between sites ({evidence})."
        return no_flaw_found(NAME, finding, detectable=leverage * detectable_error_in_one(expected), figure=figure)

    fish_per_mark = (counts.inspected + 1) / (counts.recaptured + 1)
    without_each = (counts.inspected - inspected + 1) / (counts.recaptured - recaptured + 1) / fish_per_mark
    furthest = np.abs(without_each - 1).max()
    return flaw_found(
        NAME,
        f"Among {fish} the marked fraction differs between sites ({evidence}).",
        cause="Marked fish were commoner at some sites than at others",
        bias="either",
        at_stake=leverage * max(furthest, _squared_cv(test, counts.recaptured)),
        remedy=REMEDY,
        figure=figure,
    )


def _squared_cv(test: ChiSquare, recaptured: float) -> float:
    """That of a rate among the groups of a test, beyond chance. It is the error if the other event varies in step."""
    return max(test.statistic - test.df, 0) / recaptured


def _periods_check(test: ChiSquare | None, recaptured: float, leverage: float, figure: str, level: float) -> Check:
    """With one site, pooling rests on the marks of every period being recaptured alike."""
    if test is None:
        return Check(NAME, "skipped", "Comparing marked fractions needs recaptures and two sites.")
    finding = "There is one site, so marked fractions cannot be compared. The rate of recapture"
    evidence = f"between the periods of marking ({p_value(test.p)})."
    if test.p >= level:
        return Check(NAME, "skipped", f"{finding} was not found to differ {evidence}")
    return flaw_found(
        NAME,
        f"{finding} differs {evidence}",
        cause="Some parts of the run were inspected more than others",
        bias="either",
        at_stake=leverage * _squared_cv(test, recaptured),
        remedy="See the temporal design.",
        figure=figure,
    )
