"""The sections of a terminal run estimated from coded-wire tags."""

from collections.abc import Iterator

import pandas as pd

from nbkit.designs.cwt_run.data import Data, Stock
from nbkit.designs.cwt_run.engine import Details
from nbkit.designs.shared.display import percent
from nbkit.model import Fit, Section
from nbkit.model.quantity import entry_name
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import figure


def terminal_run(fit: Fit[Data, Details]) -> Iterator[Block]:
    """What became of each stock's clipped fish, and how the two stocks survived."""
    data = fit.data
    indicator, other = data.stocks

    def cell(quantity: str, stock: Stock) -> str:
        median, interval = fit.figures(entry_name(quantity, stock.name))
        return f"{median} ({interval})"

    rows = [
        ["Kept by anglers", cell("harvest", indicator), cell("harvest", other)],
        ["Counted at the hatchery", figure(indicator.at_hatchery), figure(other.at_hatchery)],
        ["On the spawning grounds", cell("clipped_spawners", indicator), cell("clipped_spawners", other)],
        ["Terminal run", cell("terminal_run", indicator), cell("terminal_run", other)],
    ]
    caption = "Clipped fish of each stock, with a tag or without: median (95% interval)."
    yield Grid(pd.DataFrame(rows, columns=["Fate", indicator.name, other.name]), caption, strong=[len(rows) - 1])

    survival = fit.figures("relative_survival")
    if data.has_preterminal_tags:
        basis = "the prior and the tags from fisheries at sea"
    else:
        basis = "the prior alone, as no tags from the sea were given"
    yield Text(
        f"{other.name} released {other.released / indicator.released:.2f} smolts for each of {indicator.name}'s, "
        f"and they survived {survival.median} times as well (95% interval {survival.interval}). That rests on {basis}."
    )


def spawners(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The fish on the spawning grounds, by origin."""
    data = fit.data
    clipped = fit.estimates_by_label("clipped_spawners")
    by_origin = {
        "Natural origin": fit.estimate("natural_spawners"),
        f"{data.other.name}, clipped": clipped[data.other.name],
        f"{data.indicator.name} strays, clipped": clipped[data.indicator.name],
        "Hatchery, unclipped": fit.estimate("unclipped_hatchery_spawners"),
    }
    natural_share = (fit.samples["natural_spawners"] / fit.samples["spawners"].clip(1)).mean()
    title = f"About {percent(natural_share)} of the fish on the spawning grounds are of natural origin"
    carcasses = data.clipped_carcasses + data.carcass_unclipped
    caption = f"Medians and 95% intervals. Of {carcasses:,.0f} carcasses, {data.clipped_carcasses:,.0f} were clipped."
    yield Figure(charts.intervals({"": by_origin}, title, "Spawners", zero=True), caption)
    for check in fit.checks:
        if check.name == "negative_component" and check.needs_a_look:
            yield Text(check.message, style="warning")


SECTIONS = {"terminal_run": Section(terminal_run), "spawners": Section(spawners)}
