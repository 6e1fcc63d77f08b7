"""Escapements that come from the fits of other designs. Reading a survey's rows is apart from fitting it."""

from dataclasses import replace
from typing import NamedTuple

from nbkit.designs.reverse.tables import GROUPS
from nbkit.errors import InputError
from nbkit.model import Fit, registry
from nbkit.model.case import Case
from nbkit.model.context import case_for
from nbkit.tables import Season
from nbkit.tables.common import PRIORS

SURVEY_SEED = 1  # whatever the seed of the fit that asks, so that the marks stay the same


class Escapement(NamedTuple):
    fish: float
    se: float


def read_survey(season: Season, design: str) -> Case:
    """Another design's rows for this season, read and checked but not fitted.

    They are noted as this season's own, so that its data hash and its stand-in warning cover them.
    """
    try:
        survey = case_for(season.study, registry.get(design), season.species, season.year)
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


def fit_survey(survey: Case) -> Fit:
    """A survey's fit, under the study's own priors."""
    return Fit(survey, seed=SURVEY_SEED).run()


def fitted_escapement(fit: Fit) -> Escapement:
    """A survey's mean and SD, or its median and the spread of its interval where a few draws dominate those."""
    estimate = fit.estimate("abundance")
    if "abundance" in fit.unstable:
        return Escapement(estimate.median, estimate.spread)
    return Escapement(estimate.mean, estimate.sd)
