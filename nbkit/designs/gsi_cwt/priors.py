"""The priors of `gsi_cwt`. The defaults take the aggregate to be exactly like its indicator, as the source does."""

from dataclasses import replace

import numpy as np

from nbkit.designs.gsi_cwt import analytic
from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.shared.priors import beta_prior, gamma_prior, normal_prior, one_number_prior
from nbkit.model import Number, Prior
from nbkit.model.families import DIRICHLET, LOG, NORMAL_OR_FIXED, SHARE, spike

UNSEEN_SHAPE = 3.0  # the least whole shape under which the escapement has a variance
UNSEEN_RATE_BOUNDS = (1e-4, 1e6)


def _against_indicator(name: str, rate: str, note: str) -> Prior[Data]:
    """A prior on how one of the aggregate's rates compares with the indicator's."""
    prior: Prior[Data] = normal_prior(
        name,
        group="Aggregate against indicator",
        label=f"aggregate's {rate} as a multiple of the indicator's",
        scale=LOG,
        family=NORMAL_OR_FIXED,
        mean=0.0,
        plausible_mean=(-0.2, 0.2),
        mean_bounds=(-3, 3),
        sd=0.0,
        plausible_sd=(0, 0.3),
        sd_bounds=(0, 2),
        note=f"A value of 0.1 is about 10% higher. {note}",
    )
    # Two such priors share a heading, so each slider names its rate.
    mean, sd = prior.numbers
    mean = replace(mean, label=f"Difference in {rate}")
    sd = replace(
        sd,
        label=f"Doubt about {rate}",
        description="How far that log may be from its mean: 0.1 allows about 20% either way, and 0 allows nothing.",
    )
    return replace(prior, numbers=(mean, sd))


def _even_share(name: str, group: str, label: str, counts_of: tuple[str, str]) -> Prior[Data]:
    """A Beta(1, 1), under which every share is equally likely."""
    return beta_prior(
        name, group=group, label=label, counts_of=counts_of, a=1.0, b=1.0, plausible=(0.5, 5), bounds=(0.05, 1e6)
    )


def _default_unseen_rate(data: Data) -> float:
    """The rate, to three digits, at which the ages with no tag in the catch are caught as often as the others."""
    rate = np.clip(UNSEEN_SHAPE / analytic.unseen_tags(data), *UNSEEN_RATE_BOUNDS)
    return float(f"{rate:.3g}")


HARVEST_RATIO = _against_indicator(
    "harvest_ratio", rate="harvest rate", note="A higher rate means fewer spawners behind the same catch."
)
MATURITY_RATIO = replace(
    _against_indicator(
        "maturity_ratio", rate="maturation rate", note="It does not touch a fishery that takes only mature fish."
    ),
    applies=lambda data: not all(fishery.mature for fishery in data.fisheries),
)

UNSEEN_TAGS: Prior[Data] = gamma_prior(
    "unseen_tags",
    group="Ages with no tag in the catch",
    label="number of tags to expect in the catch at ages where none was found",
    shape=UNSEEN_SHAPE,
    plausible_shape=(0.43, 10),
    shape_bounds=(0.1, 1e4),
    rate=_default_unseen_rate,
    plausible_rate=lambda default: (default / 10, default * 4),
    rate_bounds=UNSEEN_RATE_BOUNDS,
    note="The tags are those in the whole catch. By default these ages are caught as often as the others.",
    applies=lambda data: bool(data.unseen.any()),
)
UNSEEN_TAGS = replace(UNSEEN_TAGS, affects=("escapement", "escapement_summed"))  # the first for its ages alone
TAGS: Prior[Data] = gamma_prior(
    "tags",
    group="Tags",
    label="number of tags of one age to expect in a sample",
    shape=0.001,
    plausible_shape=(0.001, 0.5),
    shape_bounds=(1e-3, 100),
    rate=1e-6,
    plausible_rate=(1e-6, 1e-3),
    rate_bounds=(1e-9, 10),
)

STOCK_SHARE = _even_share(
    "stock_share",
    group="Catch",
    label="aggregate's share of the catch",
    counts_of=("fish of the aggregate", "fish of other stocks"),
)
AGE_SHARES: Prior[Data] = one_number_prior(
    "age_shares.concentration",
    variable="age_shares",
    group="Catch",
    label="share of one age among any two",
    family=DIRICHLET,
    scale=SHARE,
    slider="Prior fish of each age",
    description="The prior counts as this many fish of each age in each fishery, which lifts a rare age.",
    default=1.0,
    plausible=(0.1, 2),
    bounds=(0.05, 1e4),
)

# The prior itself is a matrix in the study's table `ageing`. Only its weight is set here, so this family is a spike.
WEIGHT_OF_MATRIX = spike("Dirichlet({} × the prior matrix)")
AGEING_WEIGHT: Prior[Data] = Prior(
    "ageing",
    group="Catch",
    label="weight of other stocks' scales",
    family=WEIGHT_OF_MATRIX,
    numbers=(
        Number(
            "ageing.prior_weight",
            label="Weight of the prior ageing matrix",
            description="What one of the prior_fish in the table ageing counts for, beside a fish of this aggregate.",
            default=1.0,
            bounds=(0, 100),
            plausible=(0, 2),
        ),
    ),
    applies=lambda data: bool(data.ageing_prior.any()),
)

MISREADING: Prior[Data] = Prior(
    "misreading",
    group="Catch",
    label="allowance of scales for each way to misread an age",
    family=replace(WEIGHT_OF_MATRIX, formula="Dirichlet({} more of each true age)"),
    numbers=(
        Number(
            "misreading.prior_scales",
            label="Prior scales of each true age",
            description="For each age as read, the prior counts as this many more scales of each true age. "
            "At 0, a mistake that the table ageing does not show is never made.",
            default=0.0,
            bounds=(0, 100),
            plausible=(0, 0.5),
        ),
    ),
    applies=lambda data: bool(data.ageing.any() or data.ageing_prior.any()),
)

RECOVERY_RATE = _even_share(
    "recovery_rate",
    group="Spawning grounds",
    label="share of carcasses recovered",
    counts_of=("marks recaptured", "marks missed"),
)
CLIP_KNOWN = _even_share(
    "clip_known",
    group="Spawning grounds",
    label="share of fins that can be judged",
    counts_of=("fins judged", "fins not judged"),
)

PRIORS = (
    HARVEST_RATIO,
    MATURITY_RATIO,
    UNSEEN_TAGS,
    TAGS,
    STOCK_SHARE,
    AGE_SHARES,
    AGEING_WEIGHT,
    MISREADING,
    RECOVERY_RATE,
    CLIP_KNOWN,
)
