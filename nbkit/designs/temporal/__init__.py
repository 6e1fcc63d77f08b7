"""Time-stratified mark-recapture: the stratified Petersen (SPAS) and its Bayesian successor (BTSPAS)."""

from collections.abc import Mapping
from functools import partial

from nbkit.designs.shared.removals.ledger import LEDGER_QUANTITIES
from nbkit.designs.shared.removals.priors import REMOVAL_PRIORS
from nbkit.designs.shared.removals.tables import REMOVAL_TABLES
from nbkit.designs.temporal import checks, counts, data, engine, tables
from nbkit.designs.temporal.priors import PRIORS
from nbkit.designs.temporal.simulate import SIMULATOR
from nbkit.model import Design, Option, Quantity, Section

RELEASE_STRATA = partial(counts.offered, table=tables.RELEASES, column="release_stratum")
RECOVERY_STRATA = partial(counts.offered, table=tables.UNMARKED, column="recovery_stratum")
SPAS_ONLY = partial(Option, applies=lambda data: not data.bayesian)
BTSPAS_ONLY = partial(Option, applies=lambda data: data.bayesian)

POOLING_OPTIONS = (
    SPAS_ONLY(
        "pooling",
        "choice",
        "auto",
        "Pooling",
        "For spas: join thin or indistinguishable strata automatically, or not at all.",
        ("auto", "none"),
    ),
    SPAS_ONLY(
        "pool_rows",
        "text",
        "",
        "Releases to join",
        "For spas: ranges of release strata to join by hand, such as 23-25, 34-37. The rest stand alone.",
    ),
    SPAS_ONLY(
        "pool_columns",
        "text",
        "",
        "Recoveries to join",
        "For spas: the same for recovery strata. For dates, write 2024-06-03 to 2024-06-17.",
    ),
)
OPTIONS = (
    Option(
        "model",
        "choice",
        "btspas",
        "Estimator",
        "btspas smooths the run over strata and needs no pooling; spas is the maximum-likelihood stratified Petersen.",
        ("btspas", "spas"),
    ),
    *POOLING_OPTIONS,
    Option(
        "net_tags",
        "flag",
        True,
        "Allow for tags removed",
        "Take off the tags that the fall_back table or the removal tables say were lost. "
        "Turn it off if weekly_releases is already net of them.",
        applies=lambda prepared: data.has_removals(prepared.season) or len(prepared.season.peek(tables.FALL_BACK)) > 0,
    ),
    Option(
        "bad_releases",
        "list",
        (),
        "Bad releases",
        "Release strata whose count of tags is wrong. They are left out with their recaptures.",
        RELEASE_STRATA,
    ),
    Option(
        "bad_recaptures",
        "list",
        (),
        "Bad recaptures",
        "Release strata whose recaptures are wrong. Their tagged fish still count in the Bayesian total.",
        RELEASE_STRATA,
    ),
    Option(
        "bad_unmarked",
        "list",
        (),
        "Bad untagged counts",
        "Recovery strata whose count of untagged fish is wrong, and is treated as missing.",
        RECOVERY_STRATA,
    ),
    Option(
        "closed",
        "list",
        (),
        "Trap closed",
        "Recovery strata in which nothing could be caught, so that a count of 0 says nothing of the run.",
        RECOVERY_STRATA,
    ),
    BTSPAS_ONLY(
        "jump_after",
        "list",
        (),
        "Run jumps after",
        "For btspas: recovery strata after which the run curve may break, as at a hatchery release.",
        RECOVERY_STRATA,
    ),
    Option(
        "covariates",
        "list",
        None,
        "Covariates on capture",
        "For btspas: names from weekly_covariates, with ^2 for a square, or none. By default, each as a straight line.",
        data.offered_covariates,
        applies=lambda prepared: prepared.bayesian and len(prepared.season.peek(tables.COVARIATES)) > 0,
    ),
    BTSPAS_ONLY(
        "max_lag",
        "whole",
        None,
        "Longest travel time",
        "For btspas: the most strata from release to recovery. By default, the longest that was seen.",
        bounds=(0, 100),
    ),
    BTSPAS_ONLY(
        "travel_prior",
        "text",
        "",
        "Known travel times",
        "For btspas: fish from an earlier study that took 0, 1, 2 ... strata, such as 10 50 30 5 5. "
        "They replace the priors travel.mean and travel.sd.",
    ),
)


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.temporal.sections import SECTIONS

    return SECTIONS


DESIGN = Design(
    "temporal",
    "Time-stratified mark-recapture",
    "Use it when tags are released and recovered week by week, and the chance of capture changes over the season.",
    example="simulated_weekly",
    tables=(tables.RELEASES, tables.RECAPTURES, tables.UNMARKED, tables.COVARIATES, tables.FALL_BACK, *REMOVAL_TABLES),
    priors=(*PRIORS, *REMOVAL_PRIORS),
    options=OPTIONS,
    quantities=(
        Quantity("abundance", "abundance", dimension="release"),
        Quantity("abundance_unadjusted", "abundance if no tag had been removed"),
        Quantity("untagged", "untagged fish", dimension="recovery"),
        Quantity("available", "share of tags that stayed in the run", "share"),
        *LEDGER_QUANTITIES,
        Quantity("run_timing", "{time} by which a share of the run had passed", "number", "share"),
        Quantity("capture", "chance of capture", "share", "recovery"),
        Quantity("travel_share", "typical share of fish by travel time", "share", "lag"),
        Quantity("travel_time", "mean travel time in strata", "number", "release"),
        Quantity("covariate_effect", "effect on the logit of capture", "number", "covariate"),
    ),
    headlines=("abundance",),
    prepare=data.prepare,
    engines={"auto": engine.estimate},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=engine.classical,
    effects=engine.effects,
    names=lambda prepared: {"time": "day of the year" if prepared.counts.calendar.dated else "week"},
    sections=_sections,
    simulator=SIMULATOR,
)
