"""The priors of the fishwheel designs."""

from nbkit.model import Number, Prior
from nbkit.model.families import LOG, NORMAL

DELTA = Prior(
    "delta",
    "Difference between strata",
    "odds of a tag against the first stratum",
    NORMAL,
    (
        Number(
            "delta.mean",
            "Expected difference",
            "The logit of a stratum's marked fraction less the first's.",
            0.0,
            (-10, 10),
            (-1, 1),
        ),
        Number(
            "delta.sd",
            "Freedom (SD)",
            "Small values pool the strata; large ones let each go its own way.",
            1.0,
            (0.001, 100),
            (0.1, 3),
            True,
        ),
    ),
    LOG,
)
