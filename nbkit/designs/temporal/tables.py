"""The tables of a time-stratified study."""

from nbkit.tables import SPECIES, YEAR, Column, Table, at_most

RELEASE = Column("release_stratum", "period", "When the fish were tagged: a week number, or the stratum's first day.")
RECOVERY = Column("recovery_stratum", "period", "When the fish were examined, on the same calendar as the releases.")

RELEASES = Table(
    "weekly_releases",
    "Fish tagged and released in each stratum.",
    columns=(
        SPECIES,
        YEAR,
        RELEASE,
        Column("released", "count", "Tags applied; blank if the count was lost.", blank=True),
    ),
    key=("species", "year", "release_stratum"),
    required=True,
)
RECAPTURES = Table(
    "weekly_recaptures",
    "Tagged fish seen again, by stratum of release and of recovery. A pair of strata with no row had none.",
    columns=(SPECIES, YEAR, RELEASE, RECOVERY, Column("recaptured", "count", "Tagged fish recaptured.")),
    key=("species", "year", "release_stratum", "recovery_stratum"),
    required=True,
)
UNMARKED = Table(
    "weekly_unmarked",
    "Untagged fish caught or counted at the recovery site. A blank or absent stratum is missing, not a catch of zero.",
    columns=(
        SPECIES,
        YEAR,
        RECOVERY,
        Column("unmarked", "count", "Untagged fish; recaptures are not included.", blank=True),
    ),
    key=("species", "year", "recovery_stratum"),
    required=True,
)
COVARIATES = Table(
    "weekly_covariates",
    "Conditions that may explain the chance of capture at the recovery site, such as flow.",
    columns=(
        Column("species", "label", "The species; blank for every species.", blank=True, optional=True),
        YEAR,
        RECOVERY,
        Column("covariate", "label", "Its name, such as log_flow."),
        Column("value", "number", "Its value in that stratum."),
    ),
    key=("species", "year", "recovery_stratum", "covariate"),
)
FALL_BACK = Table(
    "fall_back",
    "A telemetry study of how many tagged fish go on to the recovery site. A row selects the fall-back model.",
    columns=(
        SPECIES,
        YEAR,
        Column("radio_tagged", "count", "Fish that were followed.", minimum=1),
        Column("available", "count", "Those of them that reached the recovery site.", minimum=1),
    ),
    key=("species", "year"),
    rules=(at_most("available", "radio_tagged", "fish were followed"),),
)
