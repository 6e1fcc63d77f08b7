"""The priors of `carcass`. The report prints no hyperparameters, so those of its random walks are our own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nbkit.designs.carcass.data import Data
from nbkit.designs.shared.priors import ABOUT_ZERO, beta_prior, gamma_prior, normal_prior, one_number_prior
from nbkit.model import Number, Prior
from nbkit.model.families import BETA_CV, DIRICHLET, LOG, LOGIT, SHARE, Family, Scale
from nbkit.wording import capital

type Applies = Callable[[Data], bool]

FADE_SHARPNESS = 20  # as in density.py
FLAT_UP_TO = Family(
    "Flat up to about {}",
    logpdf=lambda x, limit: -np.logaddexp(0, FADE_SHARPNESS * np.log(x / limit)) - np.log(limit),
    quantile=lambda share, limit: share * limit,
    from_range=lambda low, high: (high / 0.975,),
)


def _is_random_walk(data: Data) -> bool:
    return data.model == "random_walk"


def _is_older_model(data: Data) -> bool:
    return data.model != "random_walk"


def _varies(trait: str) -> Applies:
    return lambda data: trait in data.varying_traits


def _walk_priors(name: str, *, start: str, scale: Scale, applies: Applies = _is_random_walk) -> list[Prior[Data]]:
    """The priors on the size of a random walk's steps, and on its first value, which `start` puts in words."""
    units = "logits" if scale is LOGIT else "logs"
    return [
        normal_prior(
            f"{name}_step",
            group=name.capitalize(),
            label=f"scale of the steps in {name}",
            scale=LOG,
            mean=0.0,
            plausible_mean=(-0.5, 0.5),
            mean_bounds=(-4, 3),
            sd=0.5,
            plausible_sd=(0.25, 0.6),
            sd_bounds=(0.01, 2),
            note=f"The steps are from survey to survey, in {units}. Lower is smoother.",
            applies=applies,
        ),
        normal_prior(
            f"{name}_start",
            group=name.capitalize(),
            label=start,
            scale=scale,
            mean=0.0,
            plausible_mean=(-1, 1),
            mean_bounds=(-10, 10),
            sd=2.0,
            plausible_sd=(1.5, 2.5),
            sd_bounds=(0.05, 10),
            applies=applies,
        ),
    ]


def _older_rate_prior(name: str, *, label: str, counts_of: tuple[str, str]) -> Prior[Data]:
    return beta_prior(
        name,
        group=name.capitalize(),
        label=label,
        counts_of=counts_of,
        a=0.5,
        b=0.5,
        plausible=(0.5, 1),
        bounds=(0.05, 1e6),
        applies=_is_older_model,
    )


def _class_priors(trait: str, *, step_sd: float) -> list[Prior[Data]]:
    """The priors on the walk of the shares of each run, or of each age."""
    return [
        one_number_prior(
            f"{trait}_step.sd",
            variable=f"{trait}_step",
            group=trait.capitalize(),
            label=f"SD of the steps in {trait}",
            slider="Change between surveys",
            description=f"The scale of the SD of the steps in the logits of each {trait}.",
            default=step_sd,
            plausible=(step_sd / 2, step_sd * 1.5),
            bounds=(0.01, 10),
            applies=_varies(trait),
        ),
        one_number_prior(
            f"{trait}_start.sd",
            variable=f"{trait}_start",
            group=trait.capitalize(),
            label=f"logit of one {trait} in mid-season",
            family=ABOUT_ZERO,
            slider="Unevenness",
            description=f"The SD of those logits in mid-season. Larger lets one {trait} take nearly all.",
            default=3.0,
            plausible=(2.5, 3.5),
            bounds=(0.1, 10),
            applies=_varies(trait),
        ),
    ]


def _allowance(name: str, *, label: str, description: str, plausible: float) -> Prior[Data]:
    """A prior on a share that the report takes to be zero, and that may be as large as `plausible`."""
    mean: Number[Data] = Number(
        f"{name}.mean",
        label=capital(label),
        description=description,
        default=0.0,
        bounds=(0, 0.5),
        plausible=(0, plausible),
    )
    cv: Number[Data] = Number(
        f"{name}.cv",
        label="Its CV",
        description="How uncertain that share is.",
        default=0.3,
        bounds=(0, 0.95),
        plausible=(0.3, 0.6),
    )
    return Prior(name, "What the counts cannot show", label, BETA_CV, (mean, cv), SHARE)


ALLOWANCES = (
    _allowance(
        "tag_loss",
        label="share of tags lost in a week",
        description="Tags that fall off a carcass that is still in the reach. The source assumes none.",
        plausible=0.1,
    ),
    _allowance(
        "out_of_reach",
        label="share of spawners out of reach",
        description="Fish that die in deep pools, or in water that is not surveyed. The source assumes none.",
        plausible=0.1,
    ),
)
RANDOM_WALK_PRIORS = (
    *_walk_priors("capture", start="chance of capture at the first survey", scale=LOGIT),
    *_walk_priors("persistence", start="chance of lasting the first week", scale=LOGIT),
    *_walk_priors("entry", start="first week's entry over the carcasses already there", scale=LOG),
    gamma_prior(
        "abundance",
        variable="expected_abundance",
        group="Abundance",
        label="each group's abundance",
        scale=Scale("count"),
        shape=0.001,
        plausible_shape=(0.001, 1),
        shape_bounds=(1e-3, 1e4),
        rate=1e-7,
        plausible_rate=(1e-7, 1e-5),
        rate_bounds=(1e-9, 100),
        applies=_is_random_walk,
    ),
)
OLDER_MODEL_PRIORS = (
    _older_rate_prior("capture", label="chance of capture", counts_of=("carcasses found", "carcasses missed")),
    _older_rate_prior(
        "persistence",
        label="chance of lasting to the next survey",
        counts_of=("carcasses that lasted", "carcasses lost"),
    ),
    one_number_prior(
        "entry.concentration",
        variable="entry",
        group="Entry",
        label="one period's share of any two",
        family=DIRICHLET,
        scale=SHARE,
        slider="Prior carcasses in each period",
        description="The prior counts as this many carcasses entering before each survey.",
        default=1.0,
        plausible=(0.7, 1.5),
        bounds=(0.2, 1e3),
        applies=_is_older_model,
    ),
    one_number_prior(
        "abundance.limit",
        variable="per_carcass_handled",
        group="Abundance",
        label="number of spawners for each carcass handled",
        family=FLAT_UP_TO,
        slider="Upper limit",
        description="The prior on abundance is flat up to this many times the carcasses handled, and then fades out.",
        default=20.0,
        plausible=(10, 50),
        bounds=(1.5, 1000),
        applies=_is_older_model,
    ),
)
PARTITION_PRIORS = (
    *_class_priors("run", step_sd=2.0),
    one_number_prior(
        "telling.sd",
        variable="telling",
        group="Run",
        label="logit of the chance that a carcass's run is told",
        family=ABOUT_ZERO,
        slider="Difference in tagging between stocks",
        description="Each run and origin has a chance of its own. Larger allows one that is almost never told.",
        default=3.0,
        plausible=(2.5, 4),
        bounds=(0.1, 10),
        applies=lambda data: data.told_by_tags,
    ),
    one_number_prior(
        "telling_by_survey.sd",
        variable="telling_by_survey",
        group="Run",
        label="SD between surveys in how often the run is told",
        slider="Difference in effort between surveys",
        description="How far the chance that a run is told may change between surveys, for all stocks alike.",
        default=0.5,
        plausible=(0.3, 0.8),
        bounds=(0.01, 10),
        applies=lambda data: data.told_by_tags,
    ),
    *_walk_priors("origin", start="hatchery share at the first survey", scale=LOGIT, applies=_varies("origin")),
    one_number_prior(
        "origin_by_run.sd",
        variable="origin_by_run",
        group="Origin",
        label="logit by which a run's hatchery share differs",
        family=ABOUT_ZERO,
        slider="Difference between runs",
        description="Near 0, runs that are found together share one hatchery share, as in the Lewis report.",
        default=2.0,
        plausible=(1.5, 3),
        bounds=(0.01, 10),
        applies=lambda data: data.has_origin_by_run,
    ),
    *_class_priors("age", step_sd=0.5),
)
# The samples only split the total, and share no variable with the model of the counts.
SPLITS = ("abundance_of_run", "abundance_of_origin", "abundance_of_age", "hatchery_share", "composition")
PRIORS = (
    *RANDOM_WALK_PRIORS,
    *OLDER_MODEL_PRIORS,
    *ALLOWANCES,
    *(replace(prior, affects=SPLITS) for prior in PARTITION_PRIORS),
)
