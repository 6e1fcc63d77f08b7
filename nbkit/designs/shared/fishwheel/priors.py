"""The priors of both fishwheel designs. Those that other designs have too are declared further up."""

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.priors import MARKED_FRACTION
from nbkit.designs.shared.removals.priors import HARVEST_SPLIT, REMOVAL_PRIORS
from nbkit.model import Number, Prior
from nbkit.model.families import LOG, NORMAL, spike

# A.2. It is written out, and not built by `normal_prior`, so that its SD can say what it does to the strata.
DELTA: Prior[Data] = Prior(
    "delta",
    group="Difference between strata",
    label="tag rate of a stratum relative to the reference (as odds)",
    family=NORMAL,
    numbers=(
        Number(
            "delta.mean",
            label="Expected difference",
            description="The logit of a stratum's marked fraction less that of the reference stratum.",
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
    applies=lambda data: bool(data.strata),
)

# No data bear on it, and the published model is that with a ratio of 1.
TAGS_SEEN: Prior[Data] = Prior(
    "tags_seen",
    group="Marked fraction",
    label="ratio of the tags found to those expected",
    family=spike("Fixed at {}"),
    numbers=(
        Number(
            "tags_seen.ratio",
            label="Tags found over those expected",
            description="The marked fraction at the recovery sites over that of the whole run. It is 0.9 if a tenth "
            "of the tags vanish or are overlooked, and above 1 if the fish that are easy to tag are easy to inspect.",
            default=1.0,
            bounds=(0.2, 5),
            plausible=(0.9, 1.1),
        ),
    ),
)

PRIORS: tuple[Prior[Data], ...] = (MARKED_FRACTION, TAGS_SEEN, DELTA, *REMOVAL_PRIORS, HARVEST_SPLIT)
