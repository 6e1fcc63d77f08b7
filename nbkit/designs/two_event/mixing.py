"""Whether marked fish mixed with the others, so that the sites of the second event may be pooled."""

import numpy as np
import pandas as pd

from nbkit.designs.two_event.samples import Samples, count_fish, weighted_up
from nbkit.stats.consistency import Consistency, consistency
from nbkit.stats.petersen import independence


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
