"""The sections of a terminal run estimated from coded-wire tags."""

from collections.abc import Iterator

import pandas as pd

from nbkit.designs.shared.coho_charts import percent
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import figure


def _cell(fit: Fit, name: str) -> str:
    return "{} ({})".format(*figures(fit.estimate(name)))


def terminal_run(fit: Fit) -> Iterator[Block]:
    data = fit.data
    columns = {
        stock.name: [
            _cell(fit, f"harvest[{stock.name}]"),
            figure(stock.hatchery),
            _cell(fit, f"clipped_spawners[{stock.name}]"),
            _cell(fit, f"terminal_run[{stock.name}]"),
        ]
        for stock in data.stocks
    }
    fates = ["Kept by anglers", "Counted at the hatchery", "On the spawning grounds", "Terminal run"]
    rows = pd.DataFrame(list(zip(fates, *columns.values(), strict=True)), columns=["Fate", *columns])
    yield Grid(rows, "Clipped fish of each stock, with a tag or without: median (95% interval).", [3])
    survival, interval = figures(fit.estimate("relative_survival"), "number")
    basis = "tags from fisheries at sea" if data.preterminal else "the prior alone, as no tags from the sea were given"
    yield Text(
        f"{data.other.name} released {data.other.released / data.indicator.released:.2f} smolts for each of "
        f"{data.indicator.name}'s, and they survived {survival} times as well (95% interval {interval}). "
        f"That rests on {basis}."
    )


def spawners(fit: Fit) -> Iterator[Block]:
    data = fit.data
    parts = {
        "Natural origin": "natural_spawners",
        f"{data.other.name}, clipped": f"clipped_spawners[{data.other.name}]",
        f"{data.indicator.name} strays, clipped": f"clipped_spawners[{data.indicator.name}]",
        "Hatchery, unclipped": "unclipped_hatchery_spawners",
    }
    natural = (fit.samples["natural_spawners"] / fit.samples["spawners"].clip(1)).mean()
    title = f"About {percent(natural)} of the fish on the spawning grounds are of natural origin"
    chart = charts.intervals(
        {"": {label: fit.estimate(name) for label, name in parts.items()}}, title, "Spawners", zero=True
    )
    clipped = data.carcass_tags + data.carcass_no_pin
    caption = (
        f"Medians and 95% intervals. Of {clipped + data.carcass_unclipped:,.0f} carcasses, {clipped:,.0f} were clipped."
    )
    yield Figure(chart, caption)
    for check in fit.checks:
        if check.name == "negative_component" and check.status != "ok":
            yield Text(check.message, "warning")


SECTIONS = {"terminal_run": Section(terminal_run), "spawners": Section(spawners)}
