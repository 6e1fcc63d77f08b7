"""The priors of `gsi_cwt`. The defaults take the aggregate to be exactly like its indicator, as the source does."""

from dataclasses import replace

import numpy as np

from nbkit.designs.gsi_cwt import analytic
from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.shared.shares import beta_prior
from nbkit.model import Number, Prior
from nbkit.model.families import DIRICHLET, GAMMA, LOG, NORMAL_OR_FIXED, SHARE, Family

UNSEEN_SHAPE = 3.0  # the least whole shape under which the escapement has a variance

WEIGHT = Family(
    "Dirichlet({} × the prior matrix)",
    lambda x, weight: np.zeros_like(x),
    lambda q, weight: np.full_like(q, weight),
    lambda low, high: ((low + high) / 2,),
)


def _ratio(name: str, what: str, why: str) -> Prior:
    mean = f"The log of the aggregate's {what} over the indicator's: 0.1 is about 10% higher. {why}"
    sd = "How far that log may be from its mean: 0.1 allows about 20% either way, and 0 allows nothing."
    numbers = (
        Number(f"{name}.mean", f"Difference in {what}", mean, 0.0, (-3, 3), (-0.2, 0.2)),
        Number(f"{name}.sd", f"Doubt about {what}", sd, 0.0, (0, 2), (0, 0.3)),
    )
    label = f"aggregate's {what} as a multiple of the indicator's"
    return Prior(name, "Aggregate against indicator", label, NORMAL_OR_FIXED, numbers, LOG)


def _unseen_rate(data: Data) -> float:
    return float(f"{np.clip(UNSEEN_SHAPE / analytic.unseen_tags(data), 1e-4, 1e6):.3g}")


PRIORS = (
    _ratio("harvest_ratio", "harvest rate", "A higher rate means fewer spawners behind the same catch."),
    replace(
        _ratio("maturity_ratio", "maturation rate", "It does not touch a fishery that takes only mature fish."),
        applies=lambda data: not all(fishery.mature for fishery in data.fisheries),
    ),
    Prior(
        "unseen_tags",
        "Ages with no tag in the catch",
        "tags of those ages to expect in the catch",
        GAMMA,
        (
            Number(
                "unseen_tags.shape",
                "Shape",
                "The prior expects shape / rate tags in the whole catch. A larger shape is surer.",
                UNSEEN_SHAPE,
                (0.1, 1e4),
                (0.43, 10),
                log=True,
            ),
            Number(
                "unseen_tags.rate",
                "Rate",
                "By default, that at which those ages are expected to be caught as often as the others.",
                _unseen_rate,
                (1e-4, 1e6),
                lambda default: (default / 10, default * 4),
                log=True,
            ),
        ),
        applies=lambda data: bool(data.unseen.any()),
    ),
    Prior(
        "tags",
        "Tags",
        "tags to expect in a sample, at one age",
        GAMMA,
        (
            Number("tags.shape", "Shape", "Near 0 is even on the log scale.", 0.001, (1e-3, 100), (0.001, 0.5), True),
            Number("tags.rate", "Rate", "Near 0 sets no upper limit.", 1e-6, (1e-9, 10), (1e-6, 1e-3), True),
        ),
    ),
    beta_prior(
        "stock_share",
        "Catch",
        "aggregate's share of the catch",
        ("fish of the aggregate", "fish of other stocks"),
        1.0,
        5,
    ),
    Prior(
        "age_shares",
        "Catch",
        "one age's share of any two",
        DIRICHLET,
        (
            Number(
                "age_shares.concentration",
                "Prior fish of each age",
                "The prior counts as this many fish of each age in each stratum, which lifts a rare age.",
                1.0,
                (0.05, 1e4),
                (0.1, 2),
                log=True,
            ),
        ),
        SHARE,
    ),
    Prior(
        "ageing",
        "Catch",
        "weight of other stocks' scales",
        WEIGHT,
        (
            Number(
                "ageing.prior_weight",
                "Weight of the prior ageing matrix",
                "What one of the prior_fish in the table ageing counts for, beside a fish of this aggregate.",
                1.0,
                (0, 100),
                (0, 2),
            ),
        ),
        applies=lambda data: bool(data.ageing_prior.any()),
    ),
    beta_prior(
        "recovery_rate",
        "Spawning grounds",
        "share of carcasses recovered",
        ("marks recaptured", "marks missed"),
        1.0,
        5,
    ),
    beta_prior(
        "clip_known", "Spawning grounds", "share of fins that can be judged", ("fins judged", "fins not judged"), 1.0, 5
    ),
)
