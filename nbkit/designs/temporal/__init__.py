"""Time-stratified mark-recapture: the stratified Petersen (SPAS) and its Bayesian successor (BTSPAS).

Fish are tagged at one site and examined at another, week by week, so that the chance of capture may change over the
season. The option `model` chooses the estimator:

- `btspas` is the model of Bonner and Schwarz (2011), which smooths the run over the strata. model.py states it.
- `spas` is the maximum-likelihood estimator of Darroch (1961) and of Schwarz and Taylor (1998). It needs thin strata
  to be joined, which pooling.py does.

engine.py runs either, and then allows for the tags that left the run between the sites.
"""

from collections.abc import Mapping

from nbkit.designs.shared.removals.ledger import LEDGER_QUANTITIES
from nbkit.designs.shared.removals.priors import REMOVAL_PRIORS
from nbkit.designs.shared.removals.tables import REMOVAL_TABLES
from nbkit.designs.temporal import checks, classical, engine, strata, tables
from nbkit.designs.temporal.counts import NEAR_ZERO
from nbkit.designs.temporal.data import Data, defensible_models, has_lost_tags, offered_covariates, prepare
from nbkit.designs.temporal.priors import PRIORS, TAG_RECOVERY
from nbkit.designs.temporal.simulate import SIMULATOR
from nbkit.model import Design, Option, Quantity, Section
from nbkit.model.options import FormerDefault


def _is_btspas(data: Data) -> bool:
    return data.bayesian


def _is_spas(data: Data) -> bool:
    return not data.bayesian


POOLING_OPTIONS: tuple[Option[Data], ...] = (
    Option(
        "pooling",
        kind="choice",
        default="auto",
        label="Pooling",
        description="For spas: join thin or indistinguishable strata automatically, or not at all.",
        choices=("auto", "none"),
        applies=_is_spas,
    ),
    Option(
        "pool_rows",
        kind="text",
        default="",
        label="Releases to join",
        description="For spas: ranges of release strata to join by hand, such as 23-25, 34-37. The rest stand alone.",
        applies=_is_spas,
    ),
    Option(
        "pool_columns",
        kind="text",
        default="",
        label="Recoveries to join",
        description="For spas: the same for recovery strata. For dates, write 2024-06-03 to 2024-06-17.",
        applies=_is_spas,
    ),
)
OPTIONS: tuple[Option[Data], ...] = (
    Option(
        "model",
        kind="choice",
        default="btspas",
        label="Estimator",
        description="btspas smooths the run over strata and needs no pooling; "
        "spas is the maximum-likelihood stratified Petersen.",
        choices=("btspas", "spas"),
        defensible=defensible_models,
    ),
    *POOLING_OPTIONS,
    Option(
        "net_tags",
        kind="flag",
        default=True,
        label="Allow for tags removed",
        description="Take off the tags that the fall_back table or the removal tables say were lost. "
        "Turn it off if weekly_releases is already net of them.",
        applies=lambda data: has_lost_tags(data.season),
    ),
    Option(
        "bad_releases",
        kind="list",
        default=(),
        label="Bad releases",
        description="Release strata whose count of tags is wrong. They are left out with their recaptures.",
        choices=strata.release_strata,
    ),
    Option(
        "bad_recaptures",
        kind="list",
        default=(),
        label="Bad recaptures",
        description="Release strata whose recaptures are wrong. Their tagged fish still count in the run.",
        choices=strata.release_strata,
    ),
    Option(
        "bad_unmarked",
        kind="list",
        default=(),
        label="Bad untagged counts",
        description="Recovery strata whose count of untagged fish is wrong, and is treated as missing.",
        choices=strata.recovery_strata,
    ),
    Option(
        "closed",
        kind="list",
        default=(),
        label="Trap closed",
        description="Recovery strata in which nothing could be caught, so that a count of 0 says nothing of the run.",
        choices=strata.recovery_strata,
    ),
    Option(
        "jump_after",
        kind="list",
        default=(),
        label="Run jumps after",
        description="For btspas: recovery strata after which the run curve may break, as at a hatchery release.",
        choices=strata.recovery_strata,
        applies=_is_btspas,
    ),
    Option(
        "covariates",
        kind="list",
        default=None,
        label="Covariates on capture",
        description="For btspas: names from weekly_covariates, with ^2 for a square, or none. "
        "By default, each as a straight line.",
        choices=offered_covariates,
        applies=lambda data: data.bayesian and len(data.season.peek(tables.COVARIATES)) > 0,
    ),
    Option(
        "max_lag",
        kind="whole",
        default=None,
        label="Longest travel time",
        description="For btspas: the most strata from release to recovery. By default, the longest that was seen.",
        bounds=(0, 100),
        applies=_is_btspas,
    ),
    Option(
        "travel_prior",
        kind="text",
        default="",
        label="Known travel times",
        description="For btspas: fish from an earlier study that took 0, 1, 2 ... strata, such as 10 50 30 5 5. "
        "They replace the priors travel.mean and travel.sd.",
        applies=_is_btspas,
    ),
    Option(
        "unseen_lags",
        kind="flag",
        default=False,
        label="Allow travel times never seen",
        description="For btspas: let fish take any number of strata from 0 to the longest, as the R package does. "
        "Otherwise they take only the numbers that some recaptured fish took, and any longer ones up to max_lag.",
        applies=_is_btspas,
        former_default=FormerDefault(
            True, "The prior put fish at travel times that none took, which lowered the run where every trip is long."
        ),
    ),
    Option(
        "doubt_zeros",
        kind="flag",
        default=True,
        label="Doubt a catch of zero",
        description="Take a catch of zero as no count, where the tags or the catches on each side show that fish "
        "were passing. At an end of the count, those fish are then estimated from the tags that passed with them.",
        former_default=FormerDefault(
            False, "Strata in which nobody fished were taken as counts, which distorted every chance of capture."
        ),
    ),
    Option(
        "near_zero",
        kind="choice",
        default="neither",
        label="Run near zero outside the count",
        description="Say that the run was near zero before the first fish was seen at the recovery site, after the "
        "last, or both. Empty strata there are left out, and the run curve is not extended into them.",
        choices=tuple(NEAR_ZERO),
    ),
    Option(
        "one_trap",
        kind="flag",
        default=None,
        label="One trap",
        description="True if the tagged fish are trial fish, released above the trap to measure its efficiency. They "
        "are then not added to the run, so weekly_unmarked must hold every fish at its first capture. "
        "Left unset it is false, with a caveat if the counts look like one trap's.",
        decided=lambda data: False,
    ),
)


def _sections() -> Mapping[str, Section]:
    from nbkit.designs.temporal.sections import SECTIONS

    return SECTIONS


DESIGN: Design[Data, engine.Details] = Design(
    name="temporal",
    title="Time-stratified mark-recapture",
    description="Use it when tags are released and recovered week by week, "
    "and the chance of capture changes over the season.",
    example="simulated_weekly",
    tables=(tables.RELEASES, tables.RECAPTURES, tables.UNMARKED, tables.COVARIATES, tables.FALL_BACK, *REMOVAL_TABLES),
    priors=(*PRIORS, *REMOVAL_PRIORS, TAG_RECOVERY),
    options=OPTIONS,
    quantities=(
        Quantity("abundance", label="abundance", dimension="release"),
        Quantity("abundance_unadjusted", label="abundance if no tag had been removed"),
        Quantity("untagged", label="untagged fish", dimension="recovery"),
        Quantity("available", label="share of tags that stayed in the run", unit="share"),
        *LEDGER_QUANTITIES,
        Quantity("run_timing", label="{time} by which a share of the run had passed", unit="number", dimension="share"),
        Quantity("capture", label="chance of capture", unit="share", dimension="recovery"),
        Quantity("travel_share", label="typical share of fish by travel time", unit="share", dimension="lag"),
        Quantity("travel_time", label="mean travel time in strata", unit="number", dimension="release"),
        Quantity("covariate_effect", label="effect on the logit of capture", unit="number", dimension="covariate"),
    ),
    headlines=("abundance",),
    prepare=prepare,
    engines={"auto": engine.estimate},
    data_checks=checks.data_checks,
    checks=checks.checks,
    classical=classical.classical,
    effects=classical.effects,
    names=lambda data: {"time": "day of the year" if data.counts.calendar.dated else "week"},
    sections=_sections,
    simulator=SIMULATOR,
)
