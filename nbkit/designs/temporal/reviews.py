"""The time-stratified estimators against the pooled Petersen, across years."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.temporal.comparison import Comparison, across_years
from nbkit.model import Fit
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.year_charts import one_to_one
from nbkit.wording import capital, figure, listed, species_name, year_ranges


def _against_pooled(rows: list[Comparison], field: str, what: str, species: list[str]) -> Figure:
    """`field` is `median` or `spread`."""
    model = rows[0].model.upper()
    series = {
        name: {
            row.year: (getattr(row.from_counts, field), getattr(row.pooled, field))
            for row in rows
            if capital(row.species) == name
        }
        for name in species
    }
    ratio = np.median([ours / max(pooled, 1) for each in series.values() for ours, pooled in each.values()])
    title = f"The {model} {what} is typically {ratio:.2f} times the pooled Petersen's"
    caption = "A point for each year. On the dashed line the two agree. Both take the net tags as known."
    return Figure(one_to_one(series, title, f"{model} {what} (fish)", f"Pooled Petersen {what} (fish)"), caption)


def years(fit: Fit) -> Iterator[Block]:
    found, refused = across_years(fit)
    names = list(dict.fromkeys(map(capital, [fit.species, *(row.species for row in found)])))
    for model in "spas", "btspas":
        if rows := [row for row in found if row.model == model]:
            yield _against_pooled(rows, "median", "estimate", names)
            yield _against_pooled(rows, "spread", "standard error", names)

    def with_error(estimate: float, error: float) -> str:
        return f"{figure(estimate, spread=error)} ({figure(error, spread=error)})"

    cells = [
        [
            capital(row.species),
            str(row.year),
            row.model.upper(),
            *(with_error(each.median, each.spread) for each in (row.pooled, row.from_counts, row.whole)),
        ]
        for row in found
    ]
    columns = ["Species", "Year", "Estimator", "Pooled Petersen", "Stratified", "With uncertain net tags"]
    caption = "Abundance and its standard error, taken as the width of the 95% interval over 3.92."
    yield Grid(pd.DataFrame(cells, columns=columns), caption)
    for caveat in dict.fromkeys(caveat for row in found for caveat in row.caveats):
        rows = [row for row in found if caveat in row.caveats]
        seasons = [
            f"{species_name(species)} {year_ranges(row.year for row in rows if row.species == species)}"
            for species in dict.fromkeys(row.species for row in rows)
        ]
        yield Text(f"{capital(listed(seasons))}: {caveat}", "warning")
    for reason in refused:
        yield Text(f"Left out: {reason}", "warning")
