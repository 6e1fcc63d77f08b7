"""The priors of the Bayesian estimate. The pooled and SPAS estimates have only those of the surveys."""

from nbkit.designs.reverse.borrowed import WithThoseOfSurveys, priors_of
from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.fishery import MARKED
from nbkit.designs.shared.priors import added_fish_prior, beta_prior, ratio_prior
from nbkit.model import Prior


def _is_bayesian(data: Data) -> bool:
    return data.model == "bayesian"


OWN_PRIORS: tuple[Prior[Data], ...] = (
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
        label="ratio of the marked stocks' true size to their estimated size",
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
    added_fish_prior(
        "catch_rate",
        group="Catch rate",
        count="the recaptures that measure the fishery's catch rate",
        default=0,
        plausible=(0, 1),
        bounds=(0, 5),
        applies=lambda data: _is_bayesian(data) and bool(data.catch[MARKED].any()),
    ),
)
PRIORS = WithThoseOfSurveys(OWN_PRIORS, priors_of)
