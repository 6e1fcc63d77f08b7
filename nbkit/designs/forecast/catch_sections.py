"""The sections of a catch forecast."""

from collections.abc import Callable, Iterator
from functools import wraps

import numpy as np
import pandas as pd

from nbkit.designs.forecast import catch, tables
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array, Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.words import day_name
from nbkit.wording import capital, figure

type Build = Callable[[Fit], Iterator[Block]]


def _of_catches(build: Build) -> Build:
    @wraps(build)
    def guarded(fit: Fit) -> Iterator[Block]:
        if fit.data.model == "catch":
            yield from build(fit)
        else:
            yield Text(f"This section is for a catch forecast, which is made from {tables.CATCHES.name}.", "note")

    return guarded


def _day(fit: Fit, day: float) -> str:
    return day_name(fit.data.date(day))


def _band(x: Array, draws: Array) -> pd.DataFrame:
    """From a row of draws for each x."""
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    return pd.DataFrame({"x": x, "low": low, "median": median, "high": high})


@_of_catches
def timing(fit: Fit) -> Iterator[Block]:
    peak, days = fit.estimate("peak_day"), fit.result.details.window(fit.options["window"])
    past = {int(year): Estimate.classical(day, 0) for year, day in fit.data.peaks.items()}
    title = f"The run should peak about {_day(fit, peak.median)} ({_day(fit, peak.q025)} to {_day(fit, peak.q975)})"
    yield Figure(
        charts.intervals(
            {"Past peaks": past, "Forecast": {fit.year: peak}},
            title,
            "Day of the year",
            along="Year",
            marks={f"Opens {_day(fit, days[0])}": days[0], f"Closes {_day(fit, days[-1])}": days[-1]},
            width=440,
        ),
        "Each past year's peak, the forecast with its 95% interval, and the window that is fished.",
    )


@_of_catches
def catch_rates(fit: Fit) -> Iterator[Block]:
    data, rates = fit.data, fit.result.parameters
    days = data.days[data.days["fishery"] == data.fisheries[0]]
    points = pd.DataFrame({"x": days["day"] - days["year"].map(data.peaks), "y": np.exp(days["rate"])})
    x = np.linspace(min(points["x"].min(), 0), max(points["x"].max(), 0), 81)
    band = _band(x, np.exp(catch.curves(rates, x[:, None], fit.result.details.streams)))
    fall = 1 - np.exp(np.median(rates["decline"]))
    title = f"The catch rate {'falls' if fall > 0 else 'rises'} by {abs(fall):.0%} for each week from the peak"
    y = charts.axis("number", "Catch per unit effort") | {"scale": {"type": "log", "nice": False}}
    y["axis"] |= {"format": "~g", "tickCount": 4}
    shown = points.iloc[:: 1 + len(points) // 800]
    yield Figure(
        charts.titled(
            charts.ribbon(band, charts.axis("count", "Days from the peak", grid=False), y, shown), title, 230
        ),
        f"{'Days' if len(shown) == len(points) else 'A regular sample of days'} at {data.fisheries[0]}, with half a "
        "fish added to each catch. The band holds 95% of years' curves, and single days scatter beyond it.",
    )
    rows = [
        [capital(prior.label), *figures(Estimate.of(prior.scale.to_field(rates[prior.variable])), "number")]
        for prior in fit.in_force
        if prior.variable in catch.TERMS | catch.SPREADS
    ]
    yield Grid(pd.DataFrame(rows, columns=["Parameter", "Median", "95% interval"]), "The mixed model.")


@_of_catches
def stocks(fit: Fit) -> Iterator[Block]:
    caught = {stock: fit.estimate(name) for stock, name in fit.by_label("forecast").items()}
    clipped = {stock: fit.estimate(name) for stock, name in fit.by_label("clipped").items()}
    if not caught:
        yield Text(f"With {tables.STOCKS.name} or {tables.PASSING.name}, the catch would be split by stock.", "note")
        return
    most = max(caught, key=lambda stock: caught[stock].median)
    series = {"All fish": caught} | ({"Clipped": clipped} if clipped else {})
    title = f"The largest group should be {most}, at about {figures(caught[most])[0]} fish"
    yield Figure(charts.intervals(series, title, "Fish caught", zero=True, width=420), "Medians and 95% intervals.")
    sums = {"All local stocks": "local_catch", "All fish": "forecast"}
    caught |= {label: fit.estimate(name) for label, name in sums.items() if name in fit.samples}
    rows = [
        [capital(stock), *figures(estimate), *(figures(clipped[stock]) if stock in clipped else ("–", "–"))]
        for stock, estimate in caught.items()
    ]
    table = pd.DataFrame(rows, columns=["Stock", "Catch", "95% interval", "Clipped", "Its 95% interval"])
    caption = f"The {fit.data.label} over {fit.options['window']} weeks. Medians need not add up."
    yield Grid(table, caption + " A dash means that no clip rate was given.", [len(rows) - 1])


@_of_catches
def effort(fit: Fit) -> Iterator[Block]:
    future, now, chosen = catch.future_of(fit), fit.options["effort"], fit.options["window"]
    efforts = [now * share for share in (1 / 3, 2 / 3, 1, 4 / 3, 5 / 3)]
    found = {
        weeks: {f"{each:,.4g}": Estimate.of(future.catches(each, weeks)["forecast"]) for each in efforts}
        for weeks in sorted({1, 3, 6, chosen})
    }
    found[chosen][f"{now:,.4g}"] = fit.estimate()
    series = {f"{weeks} week{'s' * (weeks > 1)}": estimates for weeks, estimates in found.items()}
    short, long = (figures(found[weeks][f"{now:,.4g}"])[0] for weeks in (1, 6))
    title = f"The same effort would catch about {short} fish in one week, or {long} spread over six"
    yield Figure(
        charts.intervals(series, title, "Fish caught", along=capital(fit.data.unit), zero=True),
        "Medians and 95% intervals for each effort and window. A short window samples less of the run's stocks.",
    )
    table = pd.DataFrame(
        {name: {at: "{} ({})".format(*figures(e)) for at, e in each.items()} for name, each in series.items()}
    )
    yield Grid(table.rename_axis(capital(fit.data.unit)).reset_index(), "The forecast catch, with 95% intervals.", [2])


@_of_catches
def net_depth(fit: Fit) -> Iterator[Block]:
    series = {
        kind: {capital(depth): fit.estimate(name) for depth, name in fit.by_label(f"relative_{kind.lower()}").items()}
        for kind in ("Catch", "Bycatch")
    }
    series = {kind: estimates for kind, estimates in series.items() if estimates}
    if series:
        kept = [f"{each['Top and middle'].median:.0%} of the {kind.lower()}" for kind, each in series.items()]
        title = f"Without its bottom third, the net would take {' and '.join(kept)}"
        yield Figure(
            charts.intervals(
                series, title, "Against the full net", "share", marks={"Full net": 1}, zero=True, width=400
            ),
            "For the same time on the water: fewer fish to pick leave time for more sets. Lines are 95% intervals.",
        )
        rows = [[depth, kind, *figures(e, "share")] for kind, each in series.items() for depth, e in each.items()]
        yield Grid(
            pd.DataFrame(rows, columns=["Net", "Fish", "Median", "95% interval"]), "As a share of the full net's."
        )
    else:
        yield Text(f"With {tables.SETS.name}, this would show what a shallower net catches.", "note")
    seen = fit.season.peek(tables.BYCATCH)
    if len(seen := seen[seen[list(tables.PANELS)].sum(axis=1) > 0]):
        counts = seen[list(tables.PANELS)]
        table = counts.map(figure).rename(columns=capital)
        table.insert(0, "Bycatch", seen["bycatch"] + ", " + seen["year"].astype(str))
        table["In the bottom third"] = (counts["bottom"] / counts.sum(axis=1)).map("{:.0%}".format)
        sources = "; ".join(filter(None, seen["source"].unique()))
        yield Grid(table, "Bycatch in each third of the full net." + f" Source: {sources}." * bool(sources))
