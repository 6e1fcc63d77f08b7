"""The priors of a terminal run estimated from coded-wire tags."""

from dataclasses import replace

from nbkit.designs.cwt_run.data import Data
from nbkit.designs.shared.priors import beta_prior, ratio_prior
from nbkit.model import Prior

TAGS_OF_EACH_STOCK = ("tags of the indicator", "tags of the other stock")


def _survival_sd(data: Data) -> float:
    """A wide default where tags from the sea can measure the ratio, and otherwise nearly equal survival."""
    return 0.5 if data.has_preterminal_tags else 0.1


STOCK_SURVIVAL = ratio_prior(
    "stock_survival",
    group="Survival of the two stocks",
    label="other stock's survival relative to the indicator",
    sd=_survival_sd,
    plausible_size=0.3,
)
MARK_RATE: Prior[Data] = beta_prior(
    "mark_rate",
    group="Mark rate",
    label="clipped share of spawners",
    counts_of=("clipped carcasses", "unclipped carcasses"),
    a=0.5,
    b=0.5,
)
PRIORS: tuple[Prior[Data], ...] = (
    STOCK_SURVIVAL,
    # The mark rate turns clipped spawners into unclipped ones, after the run of clipped fish has been found.
    replace(MARK_RATE, affects=("natural_spawners", "spawners", "mark_rate")),
    beta_prior(
        "stray_share",
        group="Strays",
        label="indicator stock's share of tagged spawners",
        counts_of=TAGS_OF_EACH_STOCK,
        a=0.5,
        b=0.5,
    ),
    beta_prior(
        "creel_share",
        group="Stocks in the creel",
        label="indicator stock's share of tagged harvest",
        counts_of=TAGS_OF_EACH_STOCK,
        a=0.5,
        b=0.5,
    ),
    beta_prior(
        "no_pin",
        group="Lost tags",
        label="share of clipped fish with no tag",
        counts_of=("heads with no tag", "heads with a tag"),
        a=0.5,
        b=5,
    ),
)
