"""The priors of a PIT study."""

from nbkit.designs.pit.data import Data
from nbkit.designs.shared.priors import added_fish_prior, beta_prior, one_number_prior
from nbkit.model import Number, Prior
from nbkit.model.families import BETA_CV, SHARE, spike

USUAL_ADDED = 2.0  # recaptures, in each of two periods. With fewer, a period that has none gives no finite SD


def _tags_read_at_hatchery(data: Data) -> float:
    """A weak default where trials can speak. Without them, the source's view that the array misses next to nothing."""
    return 1 if "hatchery" in data.trials else 200


TAG_LOSS: Prior[Data] = Prior(
    "tag_loss",
    group="Tags lost between the arrays",
    label="share of tags lost between the arrays",
    family=BETA_CV,
    numbers=(
        Number(
            "tag_loss.mean",
            label="Share lost",
            description="Tags that are shed or fail between the arrays. The source assumes none.",
            default=0.0,
            bounds=(0, 0.5),
            plausible=(0, 0.1),
        ),
        Number(
            "tag_loss.cv",
            label="Its CV",
            description="How uncertain that share is.",
            default=0.5,
            bounds=(0, 0.95),
            plausible=(0.2, 0.9),
        ),
    ),
    scale=SHARE,
)
TWO_PERIODS: Prior[Data] = one_number_prior(
    "two_periods.chance",
    variable="two_periods",
    group="A period that differs",
    label="chance that one period of the run differs from the rest",
    family=spike("A chance of {}"),
    scale=SHARE,
    slider="Chance of one",
    description="The chance beforehand that tag reading or homing differs in one period, as in a flood.",
    default=0.25,
    plausible=(0.05, 0.75),
    bounds=(0.001, 0.999),
    applies=lambda data: data.allows_two_periods,
)
PERIOD: Prior[Data] = added_fish_prior(
    "period",
    group="A period that differs",
    count="each period's tags read at both arrays",
    default=USUAL_ADDED,
    plausible=(1, 8),
    bounds=(0.5, 1000),
    note="Other tags are added in the season's proportions, so more makes the periods more alike.",
    applies=lambda data: data.allows_two_periods,
)
PRIORS: tuple[Prior[Data], ...] = (
    beta_prior(
        "hatchery_efficiency",
        group="Efficiency of the hatchery array",
        label="share of tags read at the hatchery",
        counts_of=("tags read", "tags missed"),
        a=_tags_read_at_hatchery,
        b=0.5,
    ),
    beta_prior(
        "lower_efficiency",
        group="Efficiency of the lower array",
        label="share of tags read at the lower array",
        counts_of=("tags read", "tags missed"),
        a=1,
        b=1,
        applies=lambda data: data.measures_lower_array,
    ),
    beta_prior(
        "tagged_fraction",
        group="Tags at the hatchery",
        label="share of hatchery swim-ins whose tag is read",
        counts_of=("tagged fish", "untagged fish"),
        a=1,
        b=5,
    ),
    added_fish_prior(
        "not_seen_again",
        group="Counts of tags",
        count="the marked fish not seen again",
        default=0.5,
        plausible=(0.1, 1),
        bounds=(0.05, 100),
    ),
    added_fish_prior(
        "tags_read",
        group="Counts of tags",
        count="the tags read at the lower array",
        default=0,
        plausible=(0, 1),
        bounds=(0, 100),
        applies=lambda data: data.measures_lower_array,
        affects=("tags_returned",),
    ),
    TAG_LOSS,
    TWO_PERIODS,
    PERIOD,
)
