"""The sections that give the escapement by each route and from each fishery, and say what makes it uncertain."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import altair as alt
import pandas as pd

from nbkit.designs.gsi_cwt import analytic
from nbkit.designs.gsi_cwt.data import Data, fishery_names
from nbkit.designs.gsi_cwt.engine import Details
from nbkit.designs.gsi_cwt.ratio import age_name, by_source
from nbkit.designs.gsi_cwt.sections.density import density_lines
from nbkit.designs.gsi_cwt.tables import EVERY_FISHERY
from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array, Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, listed

JOINT = "Joint"  # the heading of the estimate from every fishery
ALL_SOURCES = "Escapement"  # the heading of the CV with every source of error varying
STANDARD_CV = 0.15  # the Chinook Technical Committee's, for an escapement

type Fits = Mapping[str, Fit[Data, Details]]  # by fishery, and then `JOINT`


class Route(NamedTuple):
    """One way to an escapement."""

    label: str
    name: str  # of its quantity
    is_one_ratio: bool  # and not a sum or a difference of several


POOLED = Route("All ages, pooled", "escapement", is_one_ratio=True)


def _routes(fit: Fit[Data, Details]) -> list[Route]:
    """The routes that this fit has an estimate for."""
    data = fit.data
    routes = []
    for age, needs_the_prior in zip(data.ages, data.unseen, strict=True):
        label = f"Age {age}, by its prior" if needs_the_prior else f"Age {age}"
        routes.append(Route(label, age_name(age), is_one_ratio=True))
    without_tags = capital(data.ages_in_words(~data.seen))
    routes.append(Route(f"{without_tags}, by subtraction", "escapement_by_subtraction", is_one_ratio=False))
    routes.append(POOLED)
    routes.append(Route("All ages, summed", "escapement_summed", is_one_ratio=False))
    return [route for route in routes if route.name in fit.samples]


def _each_fishery(fit: Fit[Data, Details], tag_chance: bool) -> Fits:
    """A fit for each fishery that can stand alone, and then for all together if there are several."""
    choices = fishery_names(fit.season)
    if len(choices) > 1:
        choices.append(EVERY_FISHERY)
    fits = {}
    for choice in choices:
        heading = JOINT if choice == EVERY_FISHERY else choice
        options = fit.options | {"fishery": choice, "tag_chance": tag_chance}
        try:
            fits[heading] = fit if options == fit.options else fit.refit(options=options)
        except InputError:
            continue  # `_left_out` tells of it
    return fits


def _left_out(fit: Fit[Data, Details], fits: Fits) -> Iterator[Text]:
    missing = [name for name in fishery_names(fit.season) if name not in fits]
    if missing:
        yield Text(f"{listed(missing)} cannot give an estimate alone, for lack of tags or of aged fish.", "note")


def by_age(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The escapement by each route and from each fishery: the source's Figure 5 and Table 5."""
    fits = _each_fishery(fit, fit.options["tag_chance"])
    ages = fit.estimates_by_label("escapement")
    commonest = max(ages, key=lambda age: ages[age].median)
    title = f"The largest age class is {commonest}, with about {figures(ages[commonest]).median} spawners"
    caption = "The posterior of each estimate, by the fishery that it comes from."
    if JOINT in fits and not fit.options["tag_chance"]:
        caption += " Only the joint estimate counts the luck of which fish were caught, so it can be the widest."
    yield Figure(charts.titled(_route_panels(fit, fits), title), caption)
    yield _routes_table(fit, fits)
    yield from _left_out(fit, fits)


def _route_panels(fit: Fit[Data, Details], fits: Fits) -> Any:
    """A panel for each route, with a curve for each fishery. This fit's own routes come first."""
    panels: dict[str, dict[str, Array]] = {route.label: {} for route in _routes(fit)}
    for fishery, its_fit in fits.items():
        for route in _routes(its_fit):
            panels.setdefault(route.label, {})[fishery] = its_fit.samples[route.name]
    legend: list[str] = []
    for curves in panels.values():
        legend += [fishery for fishery in curves if fishery not in legend]

    drawn = []
    for label, curves in panels.items():
        if not curves:
            continue
        ends = charts.span(Estimate.of(draws[:4000]) for draws in curves.values())  # enough to set an axis
        spawners = charts.axis("count", "Spawners", grid=False, tickCount=3)
        x = alt.X("x:Q", scale={"domain": list(ends), "nice": False}, **spawners)
        panel = density_lines(charts.curves(curves, ends), x, legend)
        panel.title = {"text": label, "fontSize": 12}
        drawn.append(panel.properties(width=255, height=80))
    return alt.concat(*drawn, columns=2, spacing=22)


def _routes_table(fit: Fit[Data, Details], fits: Fits) -> Grid:
    rows: list[list[str]] = []
    strong = []
    for fishery, its_fit in fits.items():
        classical = analytic.estimates(its_fit.data)
        heading = fishery
        for route in _routes(its_fit):
            if its_fit is fit and route == POOLED:
                strong.append(len(rows))
            estimate = its_fit.estimate(route.name)
            cv = "unstable" if route.name in its_fit.unstable else _cv_cell(estimate)
            if route.name in classical:
                analytic_cells = [figures(classical[route.name]).median, _cv_cell(classical[route.name])]
            else:
                analytic_cells = ["–", "–"]
            rows.append([heading, route.label, *figures(estimate), cv, *analytic_cells])
            heading = ""  # a fishery is named in its first row only
    columns = ["Fishery", "Estimate", "Median", "95% interval", "CV", "Analytic", "Its CV"]
    caption = "Escapement by each route, beside the analytic ratio, which has none for an age without a tag."
    return Grid(pd.DataFrame(rows, columns=columns), caption, strong)


def _cv_cell(estimate: Estimate) -> str:
    return f"{estimate.sd / estimate.mean:.2f}" if estimate.mean else "–"


def fisheries(fit: Fit[Data, Details]) -> Iterator[Block]:
    """Each fishery alone, with and without the luck of the catch, beside the joint estimate."""
    with_luck = _each_fishery(fit, tag_chance=True)
    without_luck = _each_fishery(fit, tag_chance=False)
    counting_it, leaving_it_out = {}, {}
    for fishery, its_fit in with_luck.items():
        label = f"{fishery} ({its_fit.data.catch_tags.sum():,.0f} tags)"
        counting_it[label] = its_fit.estimate()
        if fishery != JOINT:  # which always counts it
            leaving_it_out[label] = without_luck[fishery].estimate()
    series = {"Counting the luck of which fish were caught": counting_it, "Leaving it out": leaving_it_out}

    agreement = next(check for check in with_luck.get(JOINT, fit).checks if check.name == "fisheries_agree")
    titles = {
        "ok": "No difference that matters was found between the fisheries",
        "warn": "The fisheries disagree",
        "skipped": "The tags are too few to compare the fisheries",
    }
    title = titles[agreement.status] if JOINT in with_luck else "One fishery gives this estimate"
    yield Figure(
        charts.intervals(series, title, "Spawners", width=430),
        "The pooled escapement: median and 95% interval. The joint estimate weighs each fishery by the fish of the "
        "aggregate that were searched for tags, and uses the spawning-ground data once.",
    )
    if agreement.caveat not in fit.caveats:
        yield Text(agreement.message, "warning" if agreement.needs_a_look else "plain")
    yield from _left_out(fit, with_luck)


def ingredients(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The CV that each term of the ratio alone gives the escapement: the source's Figure 6."""
    fits = _each_fishery(fit, fit.options["tag_chance"])
    cvs = _cv_by_source(fit, fits)
    candidates = cvs[cvs["source"] != ALL_SOURCES]
    if candidates["own"].any():
        candidates = candidates[candidates["own"] & (candidates["route"] == POOLED.label)]
    worst = candidates.sort_values("cv").iloc[-1]
    title = f"The least certain ingredient is the {worst['source'].lower()}, with a CV of {worst['cv']:.0%}"
    yield Figure(
        charts.titled(_cv_bars(cvs, list(fits)), title),
        "The CV that each ingredient alone gives the escapement, and that of all together. Each is taken from the "
        f"95% interval, which a long tail cannot inflate. Bars stop at 50%. The usual standard is {STANDARD_CV:.0%}.",
    )


def _cv_by_source(fit: Fit[Data, Details], fits: Fits) -> pd.DataFrame:
    """A `cv` for each `fishery`, `route` and `source` of error. `own` marks the rows of this fit itself."""
    rows = []
    for fishery, its_fit in fits.items():
        effects = by_source(its_fit.data, its_fit.result.details.terms)
        for route in _routes(its_fit):
            if not route.is_one_ratio:
                continue
            sources = effects[route.name] | {ALL_SOURCES: its_fit.samples[route.name]}
            for source, draws in sources.items():
                estimate = Estimate.of(draws[:5000])  # enough for a whole percent
                cv = estimate.spread / estimate.median if estimate.median else 0.0
                row = {"fishery": fishery, "route": route.label, "source": source, "cv": cv, "own": its_fit is fit}
                rows.append(row)
    return pd.DataFrame(rows)


def _cv_bars(cvs: pd.DataFrame, fisheries: list[str]) -> Any:
    """Bars for the sources of error, in a row of panels for each route and a column for each fishery."""
    sources, routes = list(cvs["source"].unique()), list(cvs["route"].unique())
    base = alt.Chart(charts.data(cvs.assign(shown=cvs["cv"].clip(upper=0.5)))).encode(
        y=alt.Y("source:N", title=None, scale={"domain": sources}, axis={"ticks": False}),
        x=alt.X("shown:Q", title=None, scale={"domain": [0, 0.65]}, axis=None),
    )
    highlight = {"test": f"datum.source == '{ALL_SOURCES}'", "value": charts.ORANGE}
    bars = base.mark_bar(height=10).encode(color={"condition": highlight, "value": charts.BLUE})
    labels = base.mark_text(align="left", dx=3, fontSize=10, color=charts.INK)
    labels = labels.encode(text=alt.Text("cv:Q", format=".0%"))
    panel = (bars + labels).properties(width=330 // len(fisheries), height=14 * len(sources))
    return panel.facet(
        row=alt.Row("route:N", sort=routes, header={"labelAngle": 0, "labelAlign": "left"}),
        column=alt.Column("fishery:N", sort=fisheries),
        spacing=12,
    )
