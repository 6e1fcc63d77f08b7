"""The sections that every design has."""

from collections.abc import Iterable, Iterator

import pandas as pd

from nbkit.model import Fit
from nbkit.model.export import figures
from nbkit.views.blocks import Block, Grid, Headline, Section, Text
from nbkit.wording import capital, figure


def estimates_table(fit: Fit, names: Iterable[str], caption: str) -> Grid:
    """The median, interval, mean and SD of some quantities."""
    rows = []
    for name in names:
        estimate, unit = fit.estimate(name), fit.quantity(name).unit
        moments = [figure(value, unit, estimate.spread) for value in estimate[:2]]
        shown = ["unstable"] * 2 if name in fit.unstable else moments
        rows.append([capital(fit.label(name)), *figures(estimate, unit), *shown])
    return Grid(pd.DataFrame(rows, columns=["Quantity", "Median", "95% interval", "Mean", "SD"]), caption)


def headline(fit: Fit) -> Iterator[Block]:
    for name in fit.headlines:
        median, interval = figures(fit.estimate(name), fit.quantity(name).unit)
        yield Headline(capital(fit.label(name)), median, f"95% interval {interval}")
    for caveat in fit.caveats:
        yield Text(caveat, "warning")


SECTIONS = {"headline": Section(headline)}
