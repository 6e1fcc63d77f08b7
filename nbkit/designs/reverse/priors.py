"""The priors of the Bayesian estimate. The pooled and SPAS estimates have none."""

from nbkit.designs.reverse.data import Data
from nbkit.designs.shared.priors import beta_prior, ratio_prior
from nbkit.model import Prior


def _is_bayesian(data: Data) -> bool:
    return data.model == "bayesian"


PRIORS: tuple[Prior[Data], ...] = (
    ratio_prior(
        "catchability",
        group="Equal chance of capture",
        label="relative catchability of unmarked fish",
        sd=0.05,
        plausible_size=0.3,
        applies=_is_bayesian,
    ),
    ratio_prior(
        "mark_error",
        group="Marks unaccounted for",
        label="ratio of true marks to those accounted for",
        sd=0.01,
        plausible_size=0.15,
        applies=_is_bayesian,
    ),
    beta_prior(
        "marked_share",
        group="Marked share",
        label="marked share of the catch",
        counts_of=("marked fish", "unmarked fish"),
        a=1,
        b=1,
        applies=_is_bayesian,
    ),
)
