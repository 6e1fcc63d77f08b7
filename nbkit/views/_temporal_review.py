"""The time-stratified estimators against the pooled Petersen, across years."""

from collections.abc import Iterator

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.temporal.review import Comparison, across_years
from nbkit.model import Fit
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure, listed, species_name, year_ranges


def _against_pooled(rows: list[Comparison], field: str, what: str, species: list[str]) -> Figure:
    """`field` is `median` or `spread`."""
    model = rows[0].model.upper()
    points = [
        {
            "species": capital(r.species),
            "year": r.year,
            "x": getattr(r.pooled, field),
            "y": getattr(r.from_counts, field),
        }
        for r in rows
    ]
    ratio = np.median([point["y"] / max(point["x"], 1) for point in points])
    top = 1.08 * max(max(point["x"], point["y"]) for point in points)
    scale = {"domain": [0, top], "nice": False}
    place = {
        "x": alt.X("x:Q", scale=scale, **charts.axis("count", f"Pooled Petersen {what} (fish)")),
        "y": alt.Y("y:Q", scale=scale, **charts.axis("count", f"{model} {what} (fish)")),
    }
    line = alt.Chart(charts.data([{"x": 0, "y": 0}, {"x": top, "y": top}])).encode(**place)
    base = alt.Chart(charts.data(points)).encode(**place)
    key = {"scale": {"domain": species}, "legend": {"values": sorted({point["species"] for point in points})}}
    layers = [
        line.mark_line(color=charts.GREY, strokeDash=[4, 3]),
        base.mark_point(filled=True, size=60, opacity=0.9).encode(
            color=alt.Color("species:N", **key), shape=alt.Shape("species:N", **key)
        ),
    ]
    if len(points) <= 6:
        layers.append(base.mark_text(align="right", dx=-7, fontSize=10, color=charts.INK).encode(text="year:N"))
    title = f"The {model} {what} is typically {ratio:.2f} times the pooled Petersen's"
    caption = "A point for each year. On the dashed line the two agree. Both take the net tags as known."
    return Figure(charts.titled(alt.layer(*layers), title, 280, 400), caption)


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
