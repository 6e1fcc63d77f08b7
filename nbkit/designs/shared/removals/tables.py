"""The tables of what takes tags out of the river."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from nbkit.designs.shared.rules import above_zero
from nbkit.tables import SPECIES, YEAR, Column, Fault, Table, at_most
from nbkit.tables.common import ANY_YEAR

STRATUM = Column(
    "stratum",
    "label",
    "A class of fish, such as a length range or a sex. Blank is the count of all fish.",
    blank=True,
    optional=True,
)


def _one_study_a_year(rows: pd.DataFrame) -> Iterable[Fault]:
    repeated = rows.duplicated(["species", "year"]) & rows["year"].notna()
    for row in rows.index[repeated]:
        yield Fault(row, "year", "this year already has a study. Add the two together in one row.")


def _proportion_has_a_logit(rows: pd.DataFrame) -> Iterable[Fault]:
    remedy = "For none of n fish, enter 0.5/n with its standard error."
    for row in rows.index[rows["proportion"].isin([0, 1])]:
        yield Fault(row, "proportion", f"proportion must lie between 0 and 1, not on them. {remedy}")


def _sd_is_possible(rows: pd.DataFrame) -> Iterable[Fault]:
    """No Beta distribution has a variance as large as mean × (1 − mean)."""
    limit = (rows["mean"] * (1 - rows["mean"])) ** 0.5
    too_large = (rows["sd"] > 0) & (rows["sd"] >= limit)
    for row in rows.index[too_large]:
        yield Fault(row, "sd", f"a share with this mean cannot have an sd of {limit[row]:.3g} or more. Lower it.")


MORTALITY_STUDIES = Table(
    "mortality_studies",
    "Radio-tag studies of the fish that die or drop back after tagging.",
    columns=(
        SPECIES,
        Column("study", "label", "A name for the study."),
        replace(ANY_YEAR, description="If given, a fit of that year uses this study's own rate."),
        Column("released", "count", "Radio-tagged fish released, less any that shed the transmitter.", minimum=1),
        Column("lost", "count", "Those that died, fell back or dropped out."),
    ),
    key=("species", "study"),
    all_years=True,
    rules=(at_most("lost", "released", "fish were released"), _one_study_a_year),
)
TAG_LOSS_STUDIES = Table(
    "tag_loss_studies",
    "Second looks at untagged fish, for the secondary mark of a lost tag.",
    columns=(
        SPECIES,
        YEAR,
        Column(
            "site",
            "label",
            "If given, the row counts only while that recovery site is in use.",
            blank=True,
            optional=True,
        ),
        Column("untagged", "count", "Fish that passed with no tag to be seen.", minimum=1),
        Column("tagged", "count", "Fish that passed with a tag.", minimum=1),
        Column("reinspected", "count", "Untagged fish that were looked at again.", minimum=1),
        Column("lost", "count", "Those of them that had lost a tag."),
    ),
    key=("species", "year", "site"),
    all_years=True,
    rules=(
        at_most("lost", "reinspected", "fish were reinspected"),
        at_most("reinspected", "untagged", "fish were untagged"),
    ),
)
SPAWNING_STUDIES = Table(
    "spawning_studies",
    "Genetic estimates of the share of fish at the lower site that spawn below the upper one.",
    columns=(
        SPECIES,
        YEAR,
        Column("proportion", "share", "The estimated share."),
        Column("se", "share", "Its standard error."),
    ),
    key=("species", "year"),
    all_years=True,
    rules=(_proportion_has_a_logit, above_zero("se", remedy="For a rate that is known exactly, use the rates table.")),
)
# The table of each rate's studies, by the rate's name.
STUDIES = {"mortality": MORTALITY_STUDIES, "tag_loss": TAG_LOSS_STUDIES, "spawning": SPAWNING_STUDIES}

RATES = Table(
    "rates",
    "A rate from the literature, which takes the place of that rate's studies.",
    columns=(
        SPECIES,
        replace(ANY_YEAR, description="The year; blank for every year that has no row of its own."),
        Column("rate", "text", "Which rate.", choices=tuple(STUDIES)),
        Column("mean", "share", "Its expected value in a year.", maximum=0.99),
        Column("sd", "share", "How far a year may differ from that, as a standard deviation. 0 fixes the rate."),
    ),
    key=("species", "year", "rate"),
    rules=(_sd_is_possible,),
)
DOMESTIC_HARVEST = Table(
    "domestic_harvest",
    "The fishery between the sites whose tags are not all reported, by reach.",
    columns=(
        SPECIES,
        YEAR,
        Column("reach", "label", "The part of the river."),
        Column("catch", "number", "The estimated catch.", minimum=0),
        Column("catch_se", "number", "Its standard error.", minimum=0),
        Column("monitored", "count", "Fish of the catch that were checked for tags."),
        Column("monitored_tags", "count", "Tags found on them."),
        Column(
            "prior_a", "number", "Beta prior of the tagged share of the catch: as if so many were tagged,", minimum=0
        ),
        Column("prior_b", "number", "and so many were not.", minimum=0),
    ),
    key=("species", "year", "reach"),
    rules=(
        at_most("monitored_tags", "monitored", "fish were monitored"),
        above_zero("prior_a", "prior_b", remedy="Enter 1 for a weak prior."),
    ),
)
TAG_REMOVALS = Table(
    "tag_removals",
    "Other tags that left the river below the upper site.",
    columns=(
        SPECIES,
        YEAR,
        Column("cause", "label", "What removed them, such as a sport fishery."),
        STRATUM,
        Column("tags", "number", "Tags removed, counted or estimated.", minimum=0),
        Column("se", "number", "The standard error; 0 for an exact count.", minimum=0),
    ),
    key=("species", "year", "cause", "stratum"),
)
REMOVAL_TABLES = (*STUDIES.values(), RATES, DOMESTIC_HARVEST, TAG_REMOVALS)

# It is read only where the removals are by stratum.
HARVEST_STRATA = Table(
    "harvest_strata",
    "The measured sample of tagged fish from the domestic harvest, which splits its tags between strata.",
    columns=(
        SPECIES,
        YEAR,
        Column("stratum", "label", "A stratum of the releases."),
        Column("tags", "count", "Tagged fish of the sample in this stratum."),
    ),
    key=("species", "year", "stratum"),
)
