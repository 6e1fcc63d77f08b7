"""Escapements that come from the fits of other designs. Reading a survey's rows is apart from fitting it."""

import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from nbkit.analysis.trials import ROUGH_DRAWS
from nbkit.designs.reverse.tables import GROUPS, SURVEY_DESIGNS
from nbkit.errors import InputError
from nbkit.model import Check, Fit, registry
from nbkit.model.case import Case
from nbkit.model.context import case_for
from nbkit.model.priors import Values
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Z95, Array
from nbkit.tables import Season
from nbkit.tables.common import PRIORS

SURVEY_SEED = 1  # whatever the seed of the fit that asks, so that the marks stay the same
MOST_SKEW = 1.5  # a mean that is more than this many times the median is set by the tail
KEPT_DRAWS = 1000  # of each variable of a survey, to show beside its prior

type Changed = tuple[tuple[str, float | None], ...]  # the numbers that are not at their defaults, with their names


class Escapement(NamedTuple):
    fish: float
    se: float


@dataclass(frozen=True)
class SurveyFit:
    """What is kept of a survey's fit. A verdict makes hundreds, which would be too large to keep whole."""

    design: str
    escapement: Escapement
    unstable: bool  # whether its mean and SD are, so that the escapement is its median
    upper_limit: float  # of its 95% interval
    whole: Callable[[], Fit]
    # Some of its draws, from the least escapement to the greatest, by the `long_name` of each variable.
    parameters: Mapping[str, Array]
    log_likelihood: Mapping[str, Array]

    @cached_property
    def checks(self) -> list[Check]:
        """They cost more than the fit, and a verdict reads those of few."""
        return self.whole().checks


def long_name(design: str, name: str) -> str:
    """What this design calls a survey's prior, variable or option, such as `sonar.count_error.sd`."""
    return f"{design}.{name}"


def read_survey(season: Season, design: str, options: Mapping[str, Any]) -> Case:
    """Another design's rows for this season, read and checked but not fitted.

    They are noted as this season's own, so that its data hash and its stand-in warning cover them.
    """
    try:
        declared = registry.get(design)
        chosen = {option.name: options[long_name(design, option.name)] for option in declared.options}
        survey = case_for(season.study, declared, season.species, season.year, chosen)
    except InputError as error:
        asked = f"{GROUPS.name} takes an escapement from the {design} design, which cannot be fitted."
        raise InputError(f"{asked} Mend what follows, or type in escapement and se.", *error.problems) from None
    for table, rows in survey.season.used.items():
        if table is PRIORS:
            # Each design uses its own rows of this table, so they are kept apart.
            season.use(replace(table, name=f"priors of {design}"), rows)
        else:
            season.use(table, rows)
    return survey


def fit_survey(survey: Case, priors: Values, rough: bool) -> SurveyFit:
    """A survey's fit under those of this design's `priors` that are its own. It is made once for each set of them.

    With `rough` it has few draws if several of its priors are changed. The number of draws must not move the usual
    marks, and a verdict has fitted the change of each one prior in full already.
    """
    changed = {}
    for name, default in survey.defaults.items():
        value = priors.get(long_name(survey.design.name, name), default)
        if value != default:
            changed[name] = value
    moved = {prior.variable for prior in survey.priors for number in prior.numbers if number.name in changed}
    draws = ROUGH_DRAWS if rough and len(moved) > 1 else None
    # The reference is weak so that the cache does not hold many studies in memory.
    return _fit_survey(weakref.ref(survey), tuple(changed.items()), draws)


@lru_cache(maxsize=len(SURVEY_DESIGNS))
def _whole_fit(survey: weakref.ref[Case], priors: Changed, draws: int | None) -> Fit:
    case = survey()
    assert case is not None
    return Fit(case, dict(priors), SURVEY_SEED, draws).run()


@lru_cache(maxsize=256)
def _fit_survey(survey: weakref.ref[Case], priors: Changed, draws: int | None) -> SurveyFit:
    whole = partial(_whole_fit, survey, priors, draws)
    fit = whole()
    kept = np.argsort(fit.samples["abundance"][:KEPT_DRAWS])

    def keep(variables: Mapping[str, Array]) -> dict[str, Array]:
        return {long_name(fit.design.name, name): values[kept] for name, values in variables.items()}

    return SurveyFit(
        design=fit.design.name,
        escapement=fitted_escapement(fit),
        unstable=_is_unstable(fit),
        upper_limit=fit.estimate("abundance").q975,
        whole=whole,
        parameters=keep(fit.result.parameters),
        log_likelihood=keep(fit.result.log_likelihood()),
    )


def at_ranks(variables: Mapping[str, Array], streams: Streams) -> dict[str, Array]:
    """For each of a stream's scores, the kept draw of a survey whose escapement has the same rank."""
    return {name: values[_ranks(streams)] for name, values in variables.items()}


@lru_cache(maxsize=12)
def _ranks(streams: Streams) -> np.ndarray:
    return (special.ndtr(streams.scores()) * KEPT_DRAWS).astype(int)


def _is_unstable(fit: Fit) -> bool:
    """It does not ask `fit.unstable`, which would summarise every quantity."""
    estimate = fit.estimate("abundance")
    return "abundance" in fit.heavy_tailed or estimate.unstable or estimate.mean > MOST_SKEW * estimate.median


def fitted_escapement(fit: Fit) -> Escapement:
    """A survey's mean and SD. Where those are unstable, its median, and an SD from the lower half of its interval.

    A Gamma cannot follow so long a tail. Given the whole interval's width, it would put most of its draws near zero.
    """
    estimate = fit.estimate("abundance")
    if not _is_unstable(fit):
        return Escapement(estimate.mean, estimate.sd)
    cv = np.log((estimate.median + 1) / (estimate.q025 + 1)) / Z95
    return Escapement(estimate.median, float(estimate.median * min(cv, 1)))
