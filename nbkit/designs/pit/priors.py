"""The priors of a PIT study."""

from nbkit.designs.pit.data import Data
from nbkit.designs.shared.priors import added_fish_prior, beta_prior
from nbkit.model import Prior


def _tags_read_at_hatchery(data: Data) -> float:
    """A weak default where trials can speak. Without them, the source's view that the array misses next to nothing."""
    return 1 if "hatchery" in data.trials else 200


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
)
