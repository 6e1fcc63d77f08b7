"""The priors of a terminal run estimated from coded-wire tags."""

from dataclasses import replace

from nbkit.designs.cwt_run.data import Data
from nbkit.designs.shared.priors import beta_prior, normal_prior, ratio_prior
from nbkit.model import Prior
from nbkit.model.families import LOG, NORMAL_OR_FIXED

TAGS_OF_EACH_STOCK = ("tags of the indicator", "tags of the other stock")


def _survival_sd(data: Data) -> float:
    if data.survival_prior == "by_data":
        return 0.5 if data.has_preterminal_tags else 0.1
    return 0.25


def _taken_to_be_one(name: str, *, group: str, label: str, plausible: tuple[float, float], note: str) -> Prior[Data]:
    """A prior on the log of a ratio that no data inform, and that the source takes to be exactly 1."""
    return normal_prior(
        name,
        group=group,
        label=label,
        scale=LOG,
        family=NORMAL_OR_FIXED,
        mean=0.0,
        plausible_mean=plausible,
        mean_bounds=(-2, 2),
        sd=0.0,
        plausible_sd=(0, max(map(abs, plausible)) / 2),
        sd_bounds=(0, 1),
        note=note,
    )


STOCK_SURVIVAL = ratio_prior(
    "stock_survival",
    group="Survival of the two stocks",
    label="other stock's survival relative to the indicator",
    sd=_survival_sd,
    plausible_size=0.3,
)
HATCHERY_COUNT = _taken_to_be_one(
    "hatchery_count",
    group="Count at the hatchery",
    label="number of fish at the hatchery for each one counted",
    plausible=(0, 0.1),
    note="A value of 0.1 is about 10% more, as when high water tops the fence.",
)
UNCLIPPED_RECOVERY = _taken_to_be_one(
    "unclipped_recovery",
    group="Unclipped carcasses",
    label="chance of finding an unclipped carcass relative to a clipped one",
    plausible=(-0.3, 0.3),
    note="It is below 0 where wild fish spawn beyond the reaches that are walked.",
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
    HATCHERY_COUNT,
    # The mark rate turns clipped spawners into unclipped ones, after the run of clipped fish has been found.
    replace(MARK_RATE, affects=("natural_spawners", "spawners", "mark_rate")),
    replace(UNCLIPPED_RECOVERY, affects=("natural_spawners", "spawners", "mark_rate")),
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
