"""The priors of a two-event study. Chapman's method uses none of them."""

from dataclasses import replace

from nbkit.designs.shared.priors import MARKED_FRACTION, beta_prior
from nbkit.designs.two_event.composition import REPORTED_GROUPINGS, was_sampled
from nbkit.designs.two_event.data import Data
from nbkit.model import Number, Prior
from nbkit.model.families import BETA_CV, DIRICHLET, SHARE, spike

BY_AGE_AND_SEX = ("escapement_age", "inriver_run_age", "escapement_sex", "inriver_run_sex")


def _is_bayesian(data: Data) -> bool:
    return data.is_bayesian


def _expands_censored_marks(data: Data) -> bool:
    """Whether marks could have been missed at some site downstream, because only part of it was sampled."""
    rates = [experiment.samples.censored["rate"] for experiment in data.experiments.values()]
    return data.is_bayesian and any((rate < 1).any() for rate in rates)


def _has_composition(data: Data) -> bool:
    return data.is_bayesian and any(was_sampled(data, by) for by in REPORTED_GROUPINGS)


LOST_MARKS: Prior[Data] = Prior(
    "lost_marks",
    group="Marks lost unseen",
    label="share of marks lost",
    family=BETA_CV,
    numbers=(
        Number(
            "lost_marks.mean",
            label="Share lost",
            description="Marks that die, drop back uncensored or go unrecognised. The source assumes none.",
            default=0.0,
            bounds=(0, 0.5),
            plausible=(0, 0.05),
        ),
        Number(
            "lost_marks.cv",
            label="Its CV",
            description="How uncertain that share is.",
            default=0.5,
            bounds=(0, 0.95),
            plausible=(0.2, 0.9),
        ),
    ),
    scale=SHARE,
    applies=_is_bayesian,
)

# The prior is on a count with no upper limit, and has no quantiles. So this family is a spike at its one number.
ADDED_TO_COUNT = spike("Gamma({}, 0)")
CENSORED_MARKS: Prior[Data] = Prior(
    "censored_marks",
    group="Marks lost unseen",
    label="allowance added to the marks found at each site downstream",
    family=ADDED_TO_COUNT,
    numbers=(
        Number(
            "censored_marks.prior_marks",
            label="Prior marks at each site",
            description="Where only part of a site was sampled, the marks missed there are expanded from those found "
            "and this many more. At 0, a site where none was found had none.",
            default=0.0,
            bounds=(0, 10),
            plausible=(0, 0.5),
        ),
    ),
    applies=_expands_censored_marks,
)

SMALL_SHARE: Prior[Data] = replace(
    beta_prior(
        "small_share",
        group="Size, age and sex",
        label="share of fish that are small",
        counts_of=("small fish", "large fish"),
        a=0.5,
        b=0.5,
        plausible=(0.1, 5),
        applies=lambda data: data.is_bayesian and data.size_sample is not None,
    ),
    affects=("escapement_small", "inriver_run_small", "escapement_all", "inriver_run_all", *BY_AGE_AND_SEX),
)

# A Dirichlet(0) has no quantiles of its own, so it takes those that it is the limit of.
DIRICHLET_FROM_ZERO = replace(
    DIRICHLET, quantile=lambda share, concentration: DIRICHLET.quantile(share, max(concentration, 0.01))
)
COMPOSITION: Prior[Data] = Prior(
    "composition",
    group="Size, age and sex",
    label="share of one age or sex among any two",
    family=DIRICHLET_FROM_ZERO,
    numbers=(
        Number(
            "composition.concentration",
            label="Prior fish of each age or sex",
            description="The prior counts as this many more fish of each age, sex or range of lengths that a sample "
            "holds, which lifts a rare one.",
            default=0.0,
            bounds=(0, 1e4),
            plausible=(0, 1),
        ),
    ),
    scale=SHARE,
    applies=_has_composition,
    affects=(*BY_AGE_AND_SEX, "harvest_age", "harvest_sex"),
)

PRIORS: tuple[Prior[Data], ...] = (
    replace(MARKED_FRACTION, applies=_is_bayesian),
    LOST_MARKS,
    CENSORED_MARKS,
    SMALL_SHARE,
    COMPOSITION,
)
