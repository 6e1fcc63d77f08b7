"""The prior that only a fit by stratum has (A.2)."""

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.model import Number, Prior
from nbkit.model.families import LOG, NORMAL

# It is written out, and not built by `normal_prior`, so that its SD can say what it does to the strata.
DELTA: Prior[Data] = Prior(
    "delta",
    group="Difference between strata",
    label="odds of a tag against the first stratum",
    family=NORMAL,
    numbers=(
        Number(
            "delta.mean",
            label="Expected difference",
            description="The logit of a stratum's marked fraction less the first's.",
            default=0.0,
            bounds=(-10, 10),
            plausible=(-1, 1),
        ),
        Number(
            "delta.sd",
            label="Freedom (SD)",
            description="Small values pool the strata; large ones let each go its own way.",
            default=1.0,
            bounds=(0.001, 100),
            plausible=(0.1, 3),
            log=True,
        ),
    ),
    scale=LOG,
)
