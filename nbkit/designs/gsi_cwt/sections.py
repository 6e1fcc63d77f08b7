"""Sections for genetic stock ID with coded-wire tags."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.gsi_cwt.data import fishery_choices
from nbkit.designs.gsi_cwt.ratio import effects
from nbkit.designs.gsi_cwt.tables import EVERY_FISHERY
from nbkit.errors import InputError
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array, Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, change, figure, listed

JOINT = "Joint"
STANDARD = 0.15  # the Chinook Technical Committee's CV for an escapement


def _each_fishery(fit: Fit, **options: Any) -> dict[str, Fit]:
    """A fit for each fishery that can stand alone, then for all together."""
    names = fishery_choices(fit.season)[1:]
    fits = {}
    for name in names + [EVERY_FISHERY] * (len(names) > 1):
        wanted = fit.options | options | {"fishery": name}
        with suppress(InputError):
            fits[JOINT if name == EVERY_FISHERY else name] = fit if wanted == fit.options else fit.refit(options=wanted)
    return fits


def _left_out(fit: Fit, fits: Mapping[str, Fit]) -> Iterator[Block]:
    if missing := [name for name in fishery_choices(fit.season)[1:] if name not in fits]:
        yield Text(f"{listed(missing)} cannot give an estimate alone, for lack of tags or of aged fish.", "note")


def _routes(fit: Fit) -> dict[str, str]:
    """Short labels for the estimates of escapement, with their names."""
    data = fit.data
    driven = {f"age {age}" for age, unseen in zip(data.ages, data.unseen, strict=True) if unseen}
    routes = {
        capital(age) + ", by its prior" * (age in driven): name for age, name in fit.by_label("escapement").items()
    }
    routes[f"{capital(data.named(~data.seen))}, by subtraction"] = "escapement_by_subtraction"
    routes |= {"All ages, pooled": "escapement", "All ages, summed": "escapement_summed"}
    return {label: name for label, name in routes.items() if name in fit.samples}


def _cv(estimate: Estimate) -> str:
    return f"{estimate.sd / estimate.mean:.2f}" if estimate.mean else "–"


def _panels(panels: Mapping[str, Mapping[str, Array]]) -> Any:
    """Small charts of densities, which share one legend."""
    order = {"domain": list(dict.fromkeys(name for curves in panels.values() for name in curves))}
    drawn = []
    for title, samples in panels.items():
        ends = charts.span(Estimate.of(draws[:4000]) for draws in samples.values())
        x = alt.X(
            "x:Q",
            scale={"domain": list(ends), "nice": False},
            **charts.axis("count", "Spawners", grid=False, tickCount=3),
        )
        lines = alt.Chart(charts.data(charts.curves(samples, ends)), title={"text": title, "fontSize": 12})
        drawn.append(
            lines.mark_line(strokeWidth=2)
            .encode(
                x=x,
                y=alt.Y("density:Q", axis=None),
                color=alt.Color("name:N", scale=order),
                strokeDash=alt.StrokeDash("name:N", scale=order),
            )
            .properties(width=255, height=80)
        )
    return alt.concat(*drawn, columns=2, spacing=22)


def by_age(fit: Fit) -> Iterator[Block]:
    """The source's Figure 5 and Table 5."""
    fits = _each_fishery(fit)
    panels: dict[str, dict[str, Array]] = {label: {} for label in _routes(fit)}
    rows: list[list[str]] = []
    strong = []
    for fishery, each in fits.items():
        analytic = each.design.classical(each)["analytic"]
        for at, (label, name) in enumerate(_routes(each).items()):
            panels.setdefault(label, {})[fishery] = each.samples[name]
            ours, theirs = each.estimate(name), analytic.get(name)
            beside = [figures(theirs)[0], _cv(theirs)] if theirs else ["–", "–"]
            strong += [len(rows)] * (each is fit and name == "escapement")
            cv = "unstable" if name in each.unstable else _cv(ours)
            rows.append([fishery * (at == 0), label, *figures(ours), cv, *beside])
    medians = {age: fit.estimate(name).median for age, name in fit.by_label("escapement").items()}
    most = max(medians, key=medians.__getitem__)
    title = f"The largest age class is {most}, with about {figures(fit.estimate(f'escapement[{most}]'))[0]} spawners"
    caption = "The posterior of each estimate, by the fishery that it comes from."
    if JOINT in fits and not fit.options["tag_chance"]:
        caption += " Only the joint estimate counts the luck of which fish were caught, so it can be the widest."
    yield Figure(charts.titled(_panels({k: v for k, v in panels.items() if v}), title), caption)
    columns = ["Fishery", "Estimate", "Median", "95% interval", "CV", "Analytic", "Its CV"]
    caption = "Escapement by each route, beside the analytic ratio, which has none for an age without a tag."
    yield Grid(pd.DataFrame(rows, columns=columns), caption, strong)
    yield from _left_out(fit, fits)


def fisheries(fit: Fit) -> Iterator[Block]:
    """Each fishery alone, with and without the luck of the catch, beside the joint estimate."""
    lucky, fixed = _each_fishery(fit, tag_chance=True), _each_fishery(fit, tag_chance=False)
    labels = {name: f"{name} ({each.data.catch_tags.sum():,.0f} tags)" for name, each in lucky.items()}
    series = {
        "Counting the luck of which fish were caught": {labels[n]: each.estimate() for n, each in lucky.items()},
        "Leaving it out": {labels[n]: each.estimate() for n, each in fixed.items() if n != JOINT},
    }
    agreement = next(check for check in lucky.get(JOINT, fit).checks if check.name == "fisheries_agree")
    findings = {"ok": "The fisheries agree within chance", "warn": "The fisheries disagree"}
    yield Figure(
        charts.intervals(
            series, findings.get(agreement.status, "One fishery gives this estimate"), "Spawners", width=430
        ),
        "The pooled escapement: median and 95% interval. The joint estimate weighs each fishery by the fish of the "
        "aggregate that were searched for tags, and uses the spawning-ground data once.",
    )
    yield Text(agreement.message, "warning" if agreement.status == "warn" else "plain")
    yield from _left_out(fit, lucky)


def ingredients(fit: Fit) -> Iterator[Block]:
    """The source's Figure 6."""
    fits, rows = _each_fishery(fit), []
    for fishery, each in fits.items():
        alone = effects(each.data, each.result.details)
        for label, name in _routes(each).items():
            if name == "escapement" or "[" in name:
                for source, draws in (alone[name] | {"Escapement": each.samples[name]}).items():
                    estimate = Estimate.of(draws[:5000])
                    cv = estimate.spread / estimate.median if estimate.median else 0.0
                    rows.append({"fishery": fishery, "route": label, "source": source, "cv": cv, "own": each is fit})
    table = pd.DataFrame(rows)
    own = table[table["own"] & (table["route"] == "All ages, pooled")] if table["own"].any() else table
    worst = own[own["source"] != "Escapement"].sort_values("cv").iloc[-1]
    sources = list(table["source"].unique())
    chart = alt.Chart(charts.data(table.assign(shown=table["cv"].clip(upper=0.5)))).encode(
        y=alt.Y("source:N", title=None, scale={"domain": sources}, axis={"ticks": False}),
        x=alt.X("shown:Q", title=None, scale={"domain": [0, 0.65]}, axis=None),
    )
    colour = {"condition": {"test": "datum.source == 'Escapement'", "value": charts.ORANGE}, "value": charts.BLUE}
    layers = chart.mark_bar(height=10).encode(color=colour) + chart.mark_text(
        align="left", dx=3, fontSize=10, color=charts.INK
    ).encode(text=alt.Text("cv:Q", format=".0%"))
    grid = layers.properties(width=330 // len(fits), height=14 * len(sources)).facet(
        row=alt.Row("route:N", sort=list(table["route"].unique()), header={"labelAngle": 0, "labelAlign": "left"}),
        column=alt.Column("fishery:N", sort=list(fits)),
        spacing=12,
    )
    yield Figure(
        charts.titled(
            grid, f"The least certain ingredient is the {worst['source'].lower()}, with a CV of {worst['cv']:.0%}"
        ),
        "The CV that each ingredient alone gives the escapement, and that of all together. Each is taken from the "
        f"95% interval, which a long tail cannot inflate. Bars stop at 50%. The usual standard is {STANDARD:.0%}.",
    )


def unseen_age(fit: Fit, shape: float, rate: float) -> Iterator[Block]:
    """The source's Figure 7: the fit's prior for the ages with no tag in the catch, beside another."""
    if not fit.data.unseen.any():
        yield Text("Every age with a tag on the spawning grounds also has one in the catch, so none needs this prior.")
        return
    prior, ages = next(p for p in fit.in_force if p.variable == "unseen_tags"), fit.data.named(fit.data.unseen)
    other = fit.with_priors(fit.given | {"unseen_tags.shape": shape, "unseen_tags.rate": rate})
    fits = {f"In use: {prior.formula(fit.priors)}": fit, f"Other: {prior.formula(other.priors)}": other}
    names = [f"escapement[age {age}]" for age, unseen in zip(fit.data.ages, fit.data.unseen, strict=True) if unseen]
    levels = (np.arange(4000) + 0.5) / 4000
    before = {label: prior.family.quantile(levels, *prior.of(each.priors)) for label, each in fits.items()}
    after = {label: each.result.parameters["unseen_tags"] for label, each in fits.items()}
    spawners = {label: np.sum([each.samples[name] for name in names], axis=0) for label, each in fits.items()}
    estimates = {label: Estimate.of(draws) for label, draws in spawners.items()}
    panels = [
        _log_panel(before, f"Prior: tags of {ages} in the catch"),
        _log_panel(after, "Posterior: the same tags, given that none was found"),
        _log_panel(spawners, f"Posterior: spawners of {ages}"),
    ]
    now, then = (estimate.median for estimate in estimates.values())
    title = f"The prior decides {ages}: the other one moves its median by {change(then, now)}"
    yield Figure(charts.titled(alt.vconcat(*panels, spacing=14), title), "Each axis is logarithmic.")
    estimates["Neither: by subtraction"] = fit.estimate("escapement_by_subtraction")
    rows = [[label, *figures(estimate)] for label, estimate in estimates.items()]
    caption = f"Spawners of {ages}. Subtraction gives {fit.data.named(~fit.data.seen)} without this prior."
    yield Grid(pd.DataFrame(rows, columns=["Prior", "Median", "95% interval"]), caption)


def _log_panel(samples: Mapping[str, Array], x_title: str) -> Any:
    logs = {name: np.log(np.maximum(draws, 1e-9)) for name, draws in samples.items()}
    limits = np.array([np.quantile(draws, [0.04, 0.96]) for draws in logs.values()])
    ends = limits.min() - 1, limits.max() + 1
    rows = [row | {"x": float(np.exp(row["x"]))} for row in charts.curves(logs, ends)]
    ticks = {"grid": False, "format": ",~r", "values": (10.0 ** np.arange(-9, 13)).tolist()}
    order = {"domain": list(samples)}
    lines = alt.Chart(charts.data(rows)).mark_line(strokeWidth=2)
    return lines.encode(
        x=alt.X("x:Q", title=x_title, scale={"type": "log", "nice": False}, axis=ticks),
        y=alt.Y("density:Q", axis=None),
        color=alt.Color("name:N", scale=order),
        strokeDash=alt.StrokeDash("name:N", scale=order),
    ).properties(width=charts.WIDTH, height=70)


def mismatch(fit: Fit, difference: float) -> Iterator[Block]:
    """The estimate if the aggregate is not like its indicator."""
    step, percent = float(np.log1p(difference)), figure(difference, "share")
    cases = {"As fitted": fit.estimate()}
    for name, what in ("harvest_ratio", "Harvest rate"), ("maturity_ratio", "Maturation rate"):
        if f"{name}.mean" in fit.priors:
            for label, number, value in (
                (f"{percent} higher", "mean", step),
                (f"{percent} lower", "mean", float(np.log1p(-difference))),
                (f"within {percent} either way", "sd", step / 1.96),
            ):
                cases[f"{what} {label}"] = fit.with_priors(fit.given | {f"{name}.{number}": value}).estimate()
    moved = change(cases[f"Harvest rate {percent} higher"].median, fit.estimate().median)
    caption = (
        "The pooled escapement, with its 95% interval, if the aggregate's rate differs from the indicator's. "
        "No count in one fishery can show such a difference."
    )
    if "maturity_ratio.mean" not in fit.priors:
        caption += " Maturation does not matter here, since only mature fish are caught."
    title = f"A harvest rate {percent} above the indicator's moves the estimate by {moved}"
    yield Figure(charts.intervals({"": cases}, title, "Spawners", width=340), caption)


SECTIONS = {
    "by_age": Section(by_age),
    "fisheries": Section(fisheries),
    "ingredients": Section(ingredients),
    "unseen_age": Section(
        unseen_age,
        (
            Option("shape", "number", 0.43, "Other prior's shape", "By default the source's.", bounds=(0.1, 20)),
            Option("rate", "number", 0.5, "Other prior's rate", "It expects shape / rate tags.", bounds=(0.01, 200)),
        ),
    ),
    "mismatch": Section(
        mismatch,
        (Option("difference", "number", 0.2, "Difference", "As a share of the indicator's rate.", bounds=(0.01, 0.9)),),
    ),
}
