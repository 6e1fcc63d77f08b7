"""The model of the counts, for PyMC: Schwarz and Arnason's super-population Jolly-Seber, in three forms.

Carcasses enter the reach, last from one survey to the next, and are found. The sampler moves these variables, each
with a column for every group:

    capture      the logit of the chance that a survey finds a carcass which is there
    persistence  the logit of the chance that a carcass lasts a week, or a period in the older models
    entry        log(arrivals × capture / (new carcasses + 1)), where the arrivals are the carcasses that entered
                 since the survey before. The counts hold this near 0 whatever capture is, so it samples well.
    steps        for each random walk, how many SDs the log scale of its steps lies from the prior's mean

A group's abundance is the sum of its arrivals, so it needs no variable of its own.

The likelihood, which jolly_seber.py writes out, has three terms for each survey and group:

    new carcasses                              Poisson(carcasses there and never handled × capture)
    tags released now that are ever found      Binomial(released, chance of being found again)
    earlier tags that are found now            Binomial(those found now or later, chance that it is now)

The priors, whose numbers priors.py declares, depend on the option `model`:

    random_walk  Capture, persistence and the log of the weekly arrivals each follow a random walk, whose steps are
                 correlated between groups. Each group's abundance is Gamma.
    by_period    Each period's capture and persistence is Beta, the periods' shares of the arrivals are Dirichlet,
                 and abundance is flat up to a multiple of the carcasses handled.
    constant     The same, with one capture and one persistence for the season.

For speed, density.py adds up the priors and the likelihood, with their gradient. So each variable is declared here
as `Flat`, which adds nothing to the density, and the one `Potential` is the whole log posterior.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nbkit.designs.carcass.data import Data
from nbkit.model.priors import Values
from nbkit.stats.summary import Array

WALKS = ("capture", "persistence", "entry")


def build(data: Mapping[str, Any], model: str) -> None:
    import pymc as pm

    from nbkit.designs.carcass import density
    from nbkit.designs.carcass.density_op import log_density

    _, surveys, groups = data["counts"].shape
    if model == "random_walk":
        capture_rates, persistence_rates = surveys, surveys - 1
    elif model == "by_period":
        # Capture at the first and last surveys cannot be estimated, so each is set equal to its neighbour.
        capture_rates, persistence_rates = surveys - 2, surveys - 1
    else:
        capture_rates, persistence_rates = 1, 1

    capture = pm.Flat("capture", shape=(capture_rates, groups))
    persistence = pm.Flat("persistence", shape=(persistence_rates, groups))
    entry = pm.Flat("entry", shape=(surveys, groups))
    if model == "random_walk":
        steps = pm.Flat("steps", shape=len(WALKS))
        log_posterior = log_density(
            density.random_walk,
            sampled=[capture, persistence, entry, steps],
            fixed=[data["weeks"], data["counts"], data["priors"]],
        )
    else:
        log_posterior = log_density(
            density.older, sampled=[capture, persistence, entry], fixed=[data["counts"], data["priors"]]
        )
    pm.Potential("posterior", log_posterior)


def inputs(data: Data, priors: Values) -> dict[str, Array]:
    """Everything that `build` reads, stacked in the order that density.py and density_likelihood.py name."""
    counts = np.array(
        [data.maidens, data.recaptured, data.released, data.later_recaptured, data.at_large, np.log1p(data.maidens)]
    )
    if data.model != "random_walk":
        names = ("capture.a", "capture.b", "persistence.a", "persistence.b", "entry.concentration", "abundance.limit")
        return {"counts": counts, "priors": np.array([priors[name] for name in names], dtype=float)}
    walks = [walk_prior(name, priors) for name in WALKS]
    abundance = (priors["abundance.shape"], priors["abundance.rate"], 0, 0)  # as long as a walk's row
    return {"counts": counts, "priors": np.array([*walks, abundance], dtype=float), "weeks": data.weeks[:, 0]}


class WalkPrior(NamedTuple):
    """The Normal priors on a random walk's first value, and on the log of the scale of its steps."""

    start_mean: float
    start_sd: float
    step_mean: float
    step_sd: float


def walk_prior(name: str, priors: Mapping[str, Any]) -> WalkPrior:
    return WalkPrior(
        start_mean=priors[f"{name}_start.mean"],
        start_sd=priors[f"{name}_start.sd"],
        step_mean=priors[f"{name}_step.mean"],
        step_sd=priors[f"{name}_step.sd"],
    )
