"""What would narrow next season's interval, if the river and its run were like this one's?

Each function gives the width that the interval would have after some effort. More tags or more fish inspected scale
the year's counts. A radio-tag study has an unknown result, so its width is averaged over the results that the
posterior predicts.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details, exact
from nbkit.designs.shared.removals.data import Rate
from nbkit.designs.shared.removals.ledger import rate_posterior, study_logits
from nbkit.model import Fit, Request
from nbkit.stats.evidence import Count
from nbkit.stats.summary import Estimate

DRAWS = 8000
STUDY_RESULTS = 7  # equally likely results of a radio-tag study


def width(fit: Fit[Data, Details], data: Data | None = None) -> float:
    """The width of the upper run's 95% interval over its median, with other data in place of the fit's if given.

    Impossible draws are kept, or an effort would be credited with the floor that a count puts under a run.
    """
    unbounded = replace(data or fit.data, bounded=False)
    result = exact(Request(unbounded, fit.priors, fit.seed, DRAWS))
    run = Estimate.of(result.samples["run_upper"])
    return (run.q975 - run.q025) / max(abs(run.median), 1)


def more_inspected(fit: Fit[Data, Details], factor: float) -> float | None:
    """The width with `factor` times the fish inspected, or None if that is more fish than there were."""
    recoveries = tuple(Count(count.some * factor, count.total * factor) for count in fit.data.recoveries)
    if sum(count.total for count in recoveries) > fit.estimate("run_upper").median:
        return None
    return width(fit, replace(fit.data, recoveries=recoveries))


def more_tags(fit: Fit[Data, Details], factor: float) -> float | None:
    """The width with `factor` times the tags applied, found and removed, or None if that is more than one a fish."""
    recoveries = tuple(Count(count.some * factor, count.total) for count in fit.data.recoveries)
    if any(count.some > count.total for count in recoveries):
        return None
    removals = fit.data.removals
    # Scaling the catch scales its tags, and keeps the relative doubt about them.
    reaches = [
        reach._replace(catch=reach.catch * factor, catch_se=reach.catch_se * factor) for reach in removals.reaches
    ]
    others = [other._replace(tags=other.tags * factor, se=other.se * factor) for other in removals.others]
    scaled = replace(
        removals,
        tags=tuple(round(tags * factor) for tags in removals.tags),
        lower_tags=tuple(round(tags * factor) for tags in removals.lower_tags),
        reaches=tuple(reaches),
        others=tuple(others),
    )
    return width(fit, replace(fit.data, removals=scaled, recoveries=recoveries))


def radio_study(fit: Fit[Data, Details], fish: int, same_season: bool) -> float | None:
    """The expected width with another study of mortality, or None if there are no studies to add it to.

    A study in the season itself measures that season's rate, and its fish join any that the season already has.
    One in another year only adds to the hierarchy.
    """
    removals = fit.data.removals
    mortality = removals.rates.get("mortality")
    if mortality is None or not mortality.studies:
        return None
    logits = study_logits(mortality, rate_posterior(mortality, fit.priors), fit.seed)
    own = mortality.own_study if same_season else None
    logit = logits.studies[mortality.studies.index(own)] if own else logits.new_year
    predicted_deaths = np.random.default_rng(fit.seed).binomial(fish, special.expit(logit))
    evenly_spaced = (np.arange(STUDY_RESULTS) + 0.5) / STUDY_RESULTS

    widths = []
    for deaths in np.quantile(predicted_deaths, evenly_spaced, method="nearest"):
        better_known = _with_study(mortality, Count(int(deaths), fish), same_season)
        with_study = replace(removals, rates={**removals.rates, "mortality": better_known})
        widths.append(width(fit, replace(fit.data, removals=with_study)))
    return float(np.mean(widths))


def _with_study(mortality: Rate, study: Count, same_season: bool) -> Rate:
    """The rate with more radio-tagged fish. A year has one rate, so two studies in it are one count."""
    own, studies = mortality.own_study, list(mortality.studies)
    if not same_season:
        return replace(mortality, studies=(*studies, study))
    if isinstance(own, Count):
        studies.remove(own)
        study = Count(own.some + study.some, own.total + study.total)
    return replace(mortality, studies=(*studies, study), own_study=study)
