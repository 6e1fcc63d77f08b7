"""Sections for a Jolly-Seber carcass survey."""

from collections.abc import Iterator, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.carcass import plan as thinning
from nbkit.designs.carcass.checks import COUNTED, replicate
from nbkit.designs.carcass.data import MODELS, TRAITS
from nbkit.designs.carcass.engine import rates_of
from nbkit.designs.carcass.tables import CARCASSES
from nbkit.designs.shared.checks import MISFIT
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import estimates_table
from nbkit.views.words import day_name
from nbkit.wording import Unit, capital, change, figure, listed

THINNED = (0.1, 0.25, 0.5)  # shares of the tags


def _by_survey(draws: Array, days: Sequence[str], groups: Sequence[str], y_title: str, unit: Unit, height: int) -> Any:
    """A line and a 95% band for each group, from draws by survey and group."""
    low, median, high = np.quantile(draws[:: max(len(draws) // 2000, 1)], [0.025, 0.5, 0.975], axis=0)
    rows = [
        {"day": day, "group": group, "low": low[t, g], "median": median[t, g], "high": high[t, g]}
        for t, day in enumerate(days)
        for g, group in enumerate(groups)
    ]
    order = {"domain": list(groups)}
    legend = {"symbolType": "stroke", "symbolOpacity": 1} if len(groups) > 1 else None
    base = alt.Chart(charts.data(rows)).encode(
        x=alt.X("day:T", title=None, scale={"type": "utc"}, axis={"format": "%-d %b", "grid": False, "tickCount": 7})
    )
    y = charts.axis(unit, y_title, tickCount=4)
    band = base.mark_area(opacity=0.14).encode(
        y=alt.Y("low:Q", **y), y2="high:Q", fill=alt.Fill("group:N", scale=order, legend=None)
    )
    line = base.mark_line(strokeWidth=2).encode(
        y=alt.Y("median:Q", **y),
        stroke=alt.Stroke("group:N", scale=order, legend=legend),
        strokeDash=alt.StrokeDash("group:N", scale=order, legend=legend),
    )
    layers = (band + line).resolve_legend(fill="independent").resolve_scale(fill="independent")
    return layers.properties(width=charts.WIDTH, height=height)


def counts(fit: Fit) -> Iterator[Block]:
    """The counts that were fitted, which a crew's list does not show."""
    data = fit.data
    columns = {"New carcasses": data.maidens, "Tagged": data.released, "Recaptured": data.recaptured}
    totals = np.array([[*each.sum(axis=0), each.sum()] for each in columns.values()]).T
    rows = [
        [capital(group), *map(figure, row), figure(round(row[2] / row[1], 3), "share") if row[1] else "–"]
        for group, row in zip([*data.groups, "all groups"], totals, strict=True)
    ]
    origin = " They are derived from the crew's list." * bool(len(fit.season.used[CARCASSES]))
    yield Grid(
        pd.DataFrame(rows, columns=["Group", *columns, "Found again"]), f"The season's totals.{origin}", [len(rows) - 1]
    )
    columns["Of those tagged, found later"] = data.later_recaptured
    by_survey = {name: [" / ".join(map(figure, row)) for row in each] for name, each in columns.items()}
    yield Grid(
        pd.DataFrame({"Survey": data.days} | by_survey), f"The counts of each survey, as {' / '.join(data.groups)}."
    )


def abundance(fit: Fit) -> Iterator[Block]:
    data, entered = fit.data, fit.result.parameters["entered"]
    names = [*fit.by_label("abundance").values(), "abundance"]
    pooled = " This model pools the groups, so they are split by their carcasses." * (data.model != "random_walk")
    yield estimates_table(fit, names, f"Spawners by group.{pooled}")
    weekly = entered[:, 1:] / data.weeks
    peak = 1 + int(np.median(weekly.sum(axis=2), axis=0).argmax())
    yield Figure(
        charts.titled(
            _by_survey(weekly, data.days[1:], data.groups, "Deaths a week", "count", 210),
            f"Deaths peaked between {day_name(data.dates[peak - 1])} and {day_name(data.dates[peak])}",
        ),
        "Fish that died since the survey before, as a weekly rate: the median and its 95% interval. "
        "They include carcasses that washed out before a survey could find them.",
    )
    medians, rows = np.median(entered, axis=0), []
    for day, by_group, name in zip(data.days, medians, fit.by_label("arrivals").values(), strict=True):
        estimate = fit.estimate(name)
        rows.append([day, *(figure(x, "count", estimate.spread / 2) for x in by_group), *figures(estimate)])
    columns = ["Survey", *map(capital, data.groups), "All groups", "95% interval"]
    caption = "Carcasses that entered since the survey before, or were there at the first. Medians need not add up."
    yield Grid(pd.DataFrame(rows, columns=columns), caption)


def rates(fit: Fit) -> Iterator[Block]:
    data, found = fit.data.as_fitted, rates_of(fit.result)
    entry = found.arrivals / found.arrivals.sum(axis=1, keepdims=True)
    panels = [
        _by_survey(found.capture, data.days, data.groups, "Capture", "share", 110),
        _by_survey(
            found.persistence ** (1 / data.weeks), data.days[1:], data.groups, "Weekly persistence", "share", 110
        ),
        _by_survey(entry, data.days, data.groups, "Entry", "share", 110),
    ]
    typical = np.average(np.median(found.capture, axis=0), axis=1, weights=data.maidens.sum(axis=0))
    title = (
        f"Capture ran from {typical.min():.0%} on {day_name(data.dates[typical.argmin()])} to {typical.max():.0%} on "
    )
    title += day_name(data.dates[typical.argmax()])
    if data.model == "constant":
        title = f"Each survey found about {typical[0]:.0%} of the carcasses that were there"
    yield Figure(
        charts.titled(alt.vconcat(*panels, spacing=8).resolve_scale(x="shared"), title),
        "Capture is the chance that a survey finds a carcass that is there. Persistence is the chance of lasting a "
        "week, since the survey before. Entry is the share of the season's carcasses that arrived since then. "
        "Each is a median with its 95% interval.",
    )


def goodness(fit: Fit) -> Iterator[Block]:
    data, replicated = fit.data.as_fitted, replicate(fit)
    rows, outside = [], []
    for name, each in replicated.items():
        low, high = np.quantile(each.replicates, [0.025, 0.975], axis=0)
        mean, sd = each.replicates.mean(axis=0), each.replicates.std(axis=0)
        for t, g in np.argwhere(sd > 0):
            residual = (each.observed[t, g] - mean[t, g]) / sd[t, g]
            rows.append(
                {"kind": capital(COUNTED[name]), "day": data.days[t], "group": data.groups[g], "residual": residual}
            )
            outside.append(not low[t, g] <= each.observed[t, g] <= high[t, g])
    order = {"domain": data.groups}
    legend: dict[str, Any] | None = {} if len(data.groups) > 1 else None
    points = alt.Chart(charts.data(rows)).mark_point(filled=True, size=32, opacity=0.9)
    panels = points.encode(
        x=alt.X("day:T", title=None, scale={"type": "utc"}, axis={"format": "%-d %b", "grid": False, "tickCount": 7}),
        y=alt.Y("residual:Q", title="SDs", axis={"tickCount": 4}),
        color=alt.Color("group:N", scale=order, legend=legend),
        shape=alt.Shape("group:N", scale=order, legend=legend),
        row=alt.Row(
            "kind:N", sort=[capital(x) for x in COUNTED.values()], header={"labelOrient": "top", "labelAnchor": "start"}
        ),
    ).properties(width=charts.WIDTH, height=80)
    yield Figure(
        charts.titled(panels, f"{sum(outside)} of {len(outside)} counts lie outside the model's 95% range"),
        "How far each count is from what the fitted model would produce. A run of points on one side is a misfit.",
    )
    verdict = next(check for check in fit.checks if check.name == "predictive")
    yield Text(verdict.message, "plain" if verdict.status == "ok" else "warning")


def partition(fit: Fit) -> Iterator[Block]:
    if not fit.data.traits:
        yield Text(
            "This season has no biological samples, so the total is not split by run, origin or age. "
            "Add the table carcass_samples to split it. The bundled study simulated_carcass shows how."
        )
        return
    yield from (
        Text(caveat, "warning") for check in fit.checks if check.name == "stand_in" and (caveat := check.caveat)
    )
    names = {capital(k): name for trait in TRAITS for k, name in fit.by_label(f"abundance_of_{trait}").items()}
    title = f"Spawners by {listed(fit.data.traits)}"
    if "hatchery_share" in fit.samples:
        title = "Hatchery fish were {} of the spawners ({})".format(*figures(fit.estimate("hatchery_share"), "share"))
    yield Figure(
        charts.intervals(
            {"": {label: fit.estimate(name) for label, name in names.items()}}, title, "Spawners", zero=True
        ),
        "Medians and 95% intervals, which hold the uncertainty of both the tags and the samples.",
    )
    shares = [name for name in fit.samples if name.startswith("hatchery_share")]
    yield estimates_table(fit, [*names.values(), *shares], "The split by each trait, and the hatchery share (pHOS).")
    if cells := fit.by_label("composition"):
        table: dict[str, dict[str, str]] = {}
        for label, name in cells.items():
            row, _, age = label.rpartition(", age ") if ", age " in label else (label, "", "")
            column = f"Age {age}" if age else "All ages"
            table.setdefault(capital(row), {})[column] = "{} ({})".format(*figures(fit.estimate(name)))
        yield Grid(
            pd.DataFrame.from_dict(table, orient="index").reset_index(names="Spawners"),
            "Medians with 95% intervals. Within a survey and group, age is taken not to depend on run or origin.",
        )


def models(fit: Fit) -> Iterator[Block]:
    fits = {
        label: fit if name == fit.data.model else fit.refit(options=fit.options | {"model": name})
        for name, label in MODELS.items()
    }
    medians = [each.estimate().median for each in fits.values()]
    title = f"The choice of model moves the estimate by up to {max(medians) / min(medians) - 1:.0%}"
    yield Figure(
        charts.densities({label: each.samples["abundance"] for label, each in fits.items()}, title, "Spawners"),
        "The same counts under each model. Constant rates give the narrowest curve, which is only right if they fit.",
    )
    rows = []
    for label, each in fits.items():
        estimate, worst = each.estimate(), min(counts.p for counts in replicate(each).values())
        converged = not any(check.caveat for check in each.result.checks)
        verdicts = ["yes" if passed else "no" for passed in (worst >= MISFIT, converged)]
        rows.append([label, *figures(estimate), change(estimate.median, fit.estimate().median), *verdicts])
    columns = ["Model", "Median", "95% interval", "Against this fit", "Fits the counts", "Converged"]
    yield Grid(pd.DataFrame(rows, columns=columns), "The three models.", [list(MODELS).index(fit.data.model)])


def plan(fit: Fit, repeats: int, target_cv: float) -> Iterator[Block]:
    points = thinning.curve(fit, THINNED, repeats)
    table = pd.DataFrame([{"share": p.share, "tags": p.tags, "cv": p.cv} for p in points])
    means = table.groupby("share").mean()
    x = alt.X("tags:Q", **charts.axis("count", "Carcasses tagged", grid=False))
    y = alt.Y("cv:Q", **charts.axis("share", "CV of the abundance"))
    layers = [
        alt.Chart(charts.data(means)).mark_line(strokeWidth=2).encode(x=x, y=y),
        alt.Chart(charts.data(table)).mark_point(filled=True, size=50, opacity=1).encode(x=x, y=y),
        *charts.reference({"target": target_cv}, "y"),
    ]
    title = f"With half the tags, the CV would have been {means.at[0.5, 'cv']:.1%} instead of {points[-1].cv:.1%}"
    yield Figure(
        charts.titled(alt.layer(*layers), title, 200),
        "Each point drops tags at random, with their recaptures, and fits again. The new carcasses stay the same.",
    )
    enough = means[(means["cv"] <= target_cv)[::-1].cummin()[::-1]]
    target = f"a CV of {figure(target_cv, 'share')}"
    if len(enough):
        yield Text(f"The fewest tags tried that still give {target} are about {enough['tags'].iloc[0]:,.0f}.")
    else:
        yield Text(f"Even with all its tags, this season does not reach {target}.")
    rows = [
        [figure(p.share, "share"), f"{p.tags:,}", f"{p.recaptures:,}", *figures(p.estimate), f"{p.cv:.1%}"]
        for p in points
    ]
    columns = ["Share of the tags", "Tagged", "Recaptured", "Median", "95% interval", "CV"]
    yield Grid(pd.DataFrame(rows, columns=columns), "The abundance from fewer tags.", [len(rows) - 1])
    if rough := [f"{p.tags:,}" for p in points if not p.converged]:
        yield Text(
            f"The sampler did not converge with {listed(rough)} tags, so do not rely on those points.", "warning"
        )


SECTIONS = {build.__name__: Section(build) for build in (counts, abundance, rates, goodness, partition)} | {
    "models": Section(models, slow=True),
    "plan": Section(
        plan,
        (
            Option("repeats", "whole", 1, "Repeats", "Thinnings at each share. More smooth the curve.", bounds=(1, 20)),
            Option("target_cv", "number", 0.15, "Target CV", "The precision that is wanted.", bounds=(0.01, 1)),
        ),
        slow=True,
    ),
}
