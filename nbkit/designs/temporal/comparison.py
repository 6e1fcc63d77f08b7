"""Both estimators beside the pooled Petersen, in every year of a study."""

from typing import NamedTuple

import numpy as np

from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.stats.summary import Estimate


class Comparison(NamedTuple):
    """`from_counts` takes the net tags as known, as the pooled Petersen and both R packages do."""

    species: str
    year: int
    model: str
    pooled: Estimate
    from_counts: Estimate
    whole: Estimate  # with the uncertainty in the net tags
    caveats: list[str]


def from_counts(fit: Fit) -> Estimate:
    if "abundance_unadjusted" not in fit.samples:
        return fit.estimate()
    return Estimate(*np.multiply(fit.estimate("abundance_unadjusted"), fit.estimate("available").median).tolist())


def across_years(fit: Fit) -> tuple[list[Comparison], list[str]]:
    """SPAS for every species and BTSPAS for the fit's own, then the seasons that could not be fitted, with why.

    Options that name strata hold for the fit's own season alone.
    """
    found, refused = [], []
    for species, year in fit.design.available(fit.study):
        own = (species, year) == (fit.species, fit.year)
        options = fit.options if own else {name: fit.options[name] for name in ("net_tags", "pooling")}
        for model in ("spas", "btspas") if species == fit.species else ("spas",):
            try:
                other = fit.refit(species=species, year=year, options=options | {"model": model})
            except InputError as error:
                refused.append(f"{species} {year}, {model}: {error.problems[0]}")
                continue
            pooled = fit.design.classical(other)["pooled Chapman"]["abundance"]
            found.append(Comparison(species, year, model, pooled, from_counts(other), other.estimate(), other.caveats))
    return found, refused
