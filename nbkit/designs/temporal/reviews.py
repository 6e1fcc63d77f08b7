"""The review `years`: both estimators beside the pooled Petersen, in every season of a study."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.temporal.classical import classical, with_net_tags_known
from nbkit.designs.temporal.data import Data
from nbkit.designs.temporal.engine import Details
from nbkit.errors import InputError
from nbkit.model import Check, Fit
from nbkit.model.bias import said_once
from nbkit.stats.summary import Estimate
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.year_charts import one_to_one
from nbkit.wording import capital, figure, listed, species_name, year_ranges

FOR_EVERY_SEASON = ("net_tags", "pooling", "one_trap", "doubt_zeros", "unseen_lags")


class Comparison(NamedTuple):
    """One estimator in one season."""

    species: str
    year: int
    model: str
    pooled: Estimate
    tags_known: Estimate  # with the net tags taken as known, as the pooled Petersen takes them
    tags_uncertain: Estimate
    checks: list[Check]


def years(fit: Fit[Data, Details]) -> Iterator[Block]:
    comparisons, refusals = _across_years(fit)
    species = list(dict.fromkeys([fit.species, *(each.species for each in comparisons)]))
    for model in "spas", "btspas":
        of_model = [each for each in comparisons if each.model == model]
        if of_model:
            yield _against_pooled(of_model, species, "estimate", lambda estimate: estimate.median)
            yield _against_pooled(of_model, species, "standard error", lambda estimate: estimate.spread)
    yield _table(comparisons)
    yield from _caveats(comparisons)
    for refusal in refusals:
        yield Text(f"Left out: {refusal}", "warning")


def _across_years(fit: Fit[Data, Details]) -> tuple[list[Comparison], list[str]]:
    """SPAS for every species and BTSPAS for the fit's own; and the seasons that could not be fitted, with why."""
    comparisons, refusals = [], []
    for species, year in fit.design.available(fit.study):
        options = fit.options
        if (species, year) != (fit.species, fit.year):
            # The other options are about particular strata, and so hold for the fit's own season alone.
            options = {name: options[name] for name in FOR_EVERY_SEASON}
        models = ["spas", "btspas"] if species == fit.species else ["spas"]
        for model in models:
            try:
                other = fit.refit(species=species, year=year, options=options | {"model": model})
            except InputError as error:
                refusals.append(f"{species} {year}, {model}: {error.problems[0]}")
                continue
            comparisons.append(
                Comparison(
                    species=species,
                    year=year,
                    model=model,
                    pooled=classical(other)["pooled Chapman"]["abundance"],
                    tags_known=with_net_tags_known(other),
                    tags_uncertain=other.estimate(),
                    checks=other.checks,
                )
            )
    return comparisons, refusals


def _against_pooled(
    comparisons: list[Comparison], species: list[str], what: str, measure: Callable[[Estimate], float]
) -> Figure:
    """One estimator against the pooled Petersen. `what` is the name of the `measure` that is compared."""
    model = comparisons[0].model.upper()
    series: dict[str, dict[int, tuple[float, float]]] = {capital(name): {} for name in species}
    ratios = []
    for each in comparisons:
        stratified, pooled = measure(each.tags_known), measure(each.pooled)
        series[capital(each.species)][each.year] = (stratified, pooled)
        ratios.append(stratified / max(pooled, 1))
    title = f"The {model} {what} is typically {np.median(ratios):.2f} times the pooled Petersen's"
    caption = "A point for each year. On the dashed line the two agree. Both take the net tags as known."
    return Figure(one_to_one(series, title, f"{model} {what} (fish)", f"Pooled Petersen {what} (fish)"), caption)


def _table(comparisons: list[Comparison]) -> Grid:
    rows = []
    for each in comparisons:
        estimates = [_with_error(estimate) for estimate in (each.pooled, each.tags_known, each.tags_uncertain)]
        rows.append([capital(each.species), str(each.year), each.model.upper(), *estimates])
    columns = ["Species", "Year", "Estimator", "Pooled Petersen", "Stratified", "With uncertain net tags"]
    caption = "Abundance and its standard error, taken as the width of the 95% interval over 3.92."
    return Grid(pd.DataFrame(rows, columns=columns), caption)


def _with_error(estimate: Estimate) -> str:
    error = estimate.spread
    return f"{figure(estimate.median, spread=error)} ({figure(error, spread=error)})"


def _caveats(comparisons: list[Comparison]) -> Iterator[Text]:
    """Each caveat once, with the seasons that it is about."""
    for caveat in said_once({(each.species, each.year, each.model): each.checks for each in comparisons}):
        by_species: dict[str, set[int]] = {}
        for species, year, _ in caveat.labels:
            by_species.setdefault(species, set()).add(year)
        names = [f"{species_name(species)} {year_ranges(years)}" for species, years in by_species.items()]
        yield Text(f"{capital(listed(names))}: {caveat.sentence}", "warning")
