"""What would narrow next season's interval, if the river and its run were like this one's?

Each effort is judged by the interval's width over its median. More tags or more fish inspected scale
the year's counts. A radio-tag study has an unknown result, so its width is averaged over the results
that the posterior predicts.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from nbkit.designs.shared.fishwheel import engine as exact
from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.removals import ledger
from nbkit.model import Fit, Request
from nbkit.stats.evidence import Count
from nbkit.stats.summary import Estimate

DRAWS = 8000
RESULTS = 7  # equally likely results of a radio-tag study


def width(fit: Fit, data: Data | None = None) -> float:
    """Impossible draws are kept, or an effort would be credited with the floor that a count puts under a run."""
    request = Request(replace(data or fit.data, bounded=False), fit.priors, fit.seed, DRAWS)
    run = Estimate.of(exact.engine(request).samples["run_upper"])
    return (run.q975 - run.q025) / max(abs(run.median), 1)


def more_inspected(fit: Fit, factor: float) -> float | None:
    """None where that would be more fish than there were."""
    counts = tuple(Count(count.some * factor, count.total * factor) for count in fit.data.counts)
    if sum(count.total for count in counts) > fit.estimate("run_upper").median:
        return None
    return width(fit, replace(fit.data, counts=counts))


def more_tags(fit: Fit, factor: float) -> float | None:
    """Every count of tags grows with them, those in the catch too. None where every fish would have one."""
    data, now = fit.data, fit.data.removals
    if any(count.some * factor > count.total for count in data.counts):
        return None
    # Scaling the catch scales its tags, and keeps the relative doubt about them.
    reaches = [reach._replace(catch=reach.catch * factor, catch_se=reach.catch_se * factor) for reach in now.reaches]
    removals = replace(
        now,
        tags=tuple(round(tags * factor) for tags in now.tags),
        lower_tags=tuple(round(tags * factor) for tags in now.lower_tags),
        reaches=tuple(reaches),
        others=tuple(other._replace(tags=other.tags * factor, se=other.se * factor) for other in now.others),
    )
    counts = tuple(Count(count.some * factor, count.total) for count in data.counts)
    return width(fit, replace(data, removals=removals, counts=counts))


def radio_study(fit: Fit, fish: int, same_season: bool) -> float | None:
    """A study in the season itself measures that season's rate. One in another year only adds to the hierarchy."""
    now = fit.data.removals
    rate = now.rates.get("mortality")
    if not (rate and rate.studies):
        return None
    new_year = special.expit(ledger.study_logits(rate, ledger.posterior(rate, fit.priors), fit.seed)[0])
    deaths = np.random.default_rng(fit.seed).binomial(fish, new_year)
    widths = []
    for lost in np.quantile(deaths, (np.arange(RESULTS) + 0.5) / RESULTS, method="nearest"):
        study = Count(int(lost), fish)
        more = replace(rate, studies=(*rate.studies, study), own=study if same_season else rate.own)
        widths.append(width(fit, replace(fit.data, removals=replace(now, rates={**now.rates, "mortality": more}))))
    return float(np.mean(widths))
