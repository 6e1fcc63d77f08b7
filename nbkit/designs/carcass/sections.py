"""Sections for a Jolly-Seber carcass survey."""

from collections.abc import Iterator, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.carcass.checks import replicate
from nbkit.designs.carcass.data import MODELS, Data
from nbkit.designs.carcass.engine import rates_of
from nbkit.designs.carcass.partition import cells
from nbkit.designs.carcass.plan import PLAN
from nbkit.designs.carcass.samples import TRAITS
from nbkit.designs.carcass.tables import CARCASSES
from nbkit.designs.shared.checks import MISFIT
from nbkit.model import Fit, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import estimates_table
from nbkit.views.words import day_name
from nbkit.wording import Unit, capital, change, figure, listed

DRAWS_FOR_A_BAND = 2000


def _day_axis() -> Any:
    return alt.X("day:T", title=None, scale={"type": "utc"}, axis={"format": "%-d %b", "grid": False, "tickCount": 7})


def _by_survey(
    draws: Array, days: Sequence[str], groups: Sequence[str], y_title: str, unit: Unit = "share", height: int = 110
) -> Any:
    """A line and a 95% band for each group, from draws by survey and group."""
    every = max(len(draws) // DRAWS_FOR_A_BAND, 1)
    quantiles = np.quantile(draws[::every], [0.025, 0.5, 0.975], axis=0)
    rows = []
    for survey, day in enumerate(days):
        for at, group in enumerate(groups):
            low, median, high = quantiles[:, survey, at]
            rows.append({"day": day, "group": group, "low": low, "median": median, "high": high})
    base = alt.Chart(charts.data(rows)).encode(x=_day_axis())
    band, line = charts.band_and_line(base, charts.axis(unit, y_title, tickCount=4), groups=groups)
    layers = (band + line).resolve_legend(fill="independent").resolve_scale(fill="independent")
    return layers.properties(width=charts.WIDTH, height=height)


def counts(fit: Fit[Data, None]) -> Iterator[Block]:
    """The counts that were fitted, which a list of carcasses does not show."""
    data = fit.data
    rows = []
    for at, group in enumerate(data.groups):
        rows.append(_totals_row(group, data.maidens[:, at], data.released[:, at], data.recaptured[:, at]))
    rows.append(_totals_row("all groups", data.maidens, data.released, data.recaptured))
    caption = "The season's totals."
    if len(fit.season.used[CARCASSES]):
        caption += " They are derived from the crew's list."
    columns = ["Group", "New carcasses", "Tagged", "Recaptured", "Found again"]
    yield Grid(pd.DataFrame(rows, columns=columns), caption, strong=[len(rows) - 1])

    def side_by_side(by_survey: Array) -> list[str]:
        return [" / ".join(map(figure, by_group)) for by_group in by_survey]

    table = {
        "Survey": data.days,
        "New carcasses": side_by_side(data.maidens),
        "Tagged": side_by_side(data.released),
        "Recaptured": side_by_side(data.recaptured),
        "Of those tagged, found later": side_by_side(data.later_recaptured),
    }
    yield Grid(pd.DataFrame(table), f"The counts of each survey, as {' / '.join(data.groups)}.")


def _totals_row(group: str, maidens: Array, released: Array, recaptured: Array) -> list[str]:
    tagged, found = released.sum(), recaptured.sum()
    share_found = figure(round(found / tagged, 3), "share") if tagged else "–"
    return [capital(group), figure(maidens.sum()), figure(tagged), figure(found), share_found]


def abundance(fit: Fit[Data, None]) -> Iterator[Block]:
    data, entered = fit.data, fit.result.parameters["entered"]
    caption = "Spawners by group."
    if data.model != "random_walk":
        caption += " This model pools the groups, so they are split by their carcasses."
    yield estimates_table(fit, [*fit.by_label("abundance").values(), "abundance"], caption)

    weekly = entered[:, 1:] / data.weeks
    peak = int(np.median(weekly.sum(axis=2), axis=0).argmax())
    chart = _by_survey(weekly, data.days[1:], data.groups, "Deaths a week", unit="count", height=210)
    title = f"Deaths peaked between {day_name(data.dates[peak])} and {day_name(data.dates[peak + 1])}"
    yield Figure(
        charts.titled(chart, title),
        "Fish that died since the survey before, as a weekly rate: the median and its 95% interval. "
        "They include carcasses that washed out before a survey could find them.",
    )

    rows = []
    totals = fit.estimates_by_label("arrivals")
    for day, medians in zip(data.days, np.median(entered, axis=0), strict=True):
        by_group = [figure(median, "count", totals[day].spread / 2) for median in medians]
        rows.append([day, *by_group, *figures(totals[day])])
    columns = ["Survey", *map(capital, data.groups), "All groups", "95% interval"]
    caption = "Carcasses that entered since the survey before, or were there at the first. Medians need not add up."
    yield Grid(pd.DataFrame(rows, columns=columns), caption)


def rates(fit: Fit[Data, None]) -> Iterator[Block]:
    data = fit.data.as_fitted
    capture, persistence, arrivals = rates_of(fit.result)
    panels = alt.vconcat(
        _by_survey(capture, data.days, data.groups, "Capture"),
        _by_survey(persistence ** (1 / data.weeks), data.days[1:], data.groups, "Weekly persistence"),
        _by_survey(arrivals / arrivals.sum(axis=1, keepdims=True), data.days, data.groups, "Entry"),
        spacing=8,
    )
    typical = np.average(np.median(capture, axis=0), axis=1, weights=data.maidens.sum(axis=0))
    if data.model == "constant":
        title = f"Each survey found about {typical[0]:.0%} of the carcasses that were there"
    else:
        worst_day, best_day = day_name(data.dates[typical.argmin()]), day_name(data.dates[typical.argmax()])
        title = f"Capture ran from {typical.min():.0%} on {worst_day} to {typical.max():.0%} on {best_day}"
    yield Figure(
        charts.titled(panels.resolve_scale(x="shared"), title),
        "Capture is the chance that a survey finds a carcass that is there. Persistence is the chance of lasting a "
        "week, since the survey before. Entry is the share of the season's carcasses that arrived since then. "
        "Each is a median with its 95% interval.",
    )


def goodness(fit: Fit[Data, None]) -> Iterator[Block]:
    data, replicated = fit.data.as_fitted, replicate(fit)
    rows = []
    outside = 0
    for each in replicated:
        low, high = np.quantile(each.replicates, [0.025, 0.975], axis=0)
        mean, sd = each.replicates.mean(axis=0), each.replicates.std(axis=0)
        for survey, group in np.argwhere(sd > 0):
            at = survey, group
            residual = (each.observed[at] - mean[at]) / sd[at]
            rows.append(
                {
                    "kind": capital(each.kind),
                    "day": data.days[survey],
                    "group": data.groups[group],
                    "residual": residual,
                }
            )
            if not low[at] <= each.observed[at] <= high[at]:
                outside += 1
    panels = _residual_panels(rows, kinds=[capital(each.kind) for each in replicated], groups=data.groups)
    yield Figure(
        charts.titled(panels, f"{outside} of {len(rows)} counts lie outside the model's 95% range"),
        "How far each count is from what the fitted model would produce. A run of points on one side is a misfit.",
    )
    verdict = next(check for check in fit.checks if check.name == "predictive")
    yield Text(verdict.message, "plain" if verdict.status == "ok" else "warning")


def _residual_panels(rows: list[dict[str, Any]], kinds: list[str], groups: list[str]) -> Any:
    order = {"domain": groups}
    legend: dict[str, Any] | None = {} if len(groups) > 1 else None
    points = alt.Chart(charts.data(rows)).mark_point(filled=True, size=32, opacity=0.9)
    panels = points.encode(
        x=_day_axis(),
        y=alt.Y("residual:Q", title="SDs", axis={"tickCount": 4}),
        color=alt.Color("group:N", scale=order, legend=legend),
        shape=alt.Shape("group:N", scale=order, legend=legend),
        row=alt.Row("kind:N", sort=kinds, header={"labelOrient": "top", "labelAnchor": "start"}),
    )
    return panels.properties(width=charts.WIDTH, height=80)


def partition(fit: Fit[Data, None]) -> Iterator[Block]:
    if not fit.data.traits:
        yield Text(
            "This season has no biological samples, so the total is not split by run, origin or age. "
            "Add the table carcass_samples to split it. The bundled study simulated_carcass shows how."
        )
        return
    for check in fit.checks:
        if check.name == "stand_in" and check.caveat:
            yield Text(check.caveat, "warning")

    names = {}
    for trait in TRAITS:
        for label, name in fit.by_label(f"abundance_of_{trait}").items():
            names[capital(label)] = name
    title = f"Spawners by {listed(fit.data.traits)}"
    hatchery_shares = []
    if "hatchery_share" in fit.samples:
        median, interval = fit.figures("hatchery_share")
        title = f"Hatchery fish were {median} of the spawners ({interval})"
        hatchery_shares = ["hatchery_share", *fit.by_label("hatchery_share").values()]
    estimates = {label: fit.estimate(name) for label, name in names.items()}
    yield Figure(
        charts.intervals({"": estimates}, title, "Spawners", zero=True),
        "Medians and 95% intervals, which hold the uncertainty of both the tags and the samples.",
    )
    caption = "The split by each trait, and the hatchery share (pHOS)."
    yield estimates_table(fit, [*names.values(), *hatchery_shares], caption)
    if cells(fit.data):
        yield _composition_table(fit)


def _composition_table(fit: Fit[Data, None]) -> Grid:
    rows: dict[str, dict[str, str]] = {}
    for cell in cells(fit.data):
        median, interval = fit.figures(cell.quantity)
        row = rows.setdefault(capital(cell.stock), {})
        row[f"Age {cell.age}" if cell.age else "All ages"] = f"{median} ({interval})"
    return Grid(
        pd.DataFrame.from_dict(rows, orient="index").reset_index(names="Spawners"),
        "Medians with 95% intervals. Within a survey and group, age is taken not to depend on run or origin.",
    )


def models(fit: Fit[Data, None]) -> Iterator[Block]:
    fits = {}
    for name, label in MODELS.items():
        fits[label] = fit if name == fit.data.model else fit.refit(options=fit.options | {"model": name})
    medians = [each.estimate().median for each in fits.values()]
    title = f"The choice of model moves the estimate by up to {max(medians) / min(medians) - 1:.0%}"
    yield Figure(
        charts.densities({label: each.samples["abundance"] for label, each in fits.items()}, title, "Spawners"),
        "The same counts under each model. Constant rates give the narrowest curve, which is only right if they fit.",
    )
    rows = []
    for label, each in fits.items():
        fits_the_counts = min(counts.p_value for counts in replicate(each)) >= MISFIT
        converged = not any(check.caveat for check in each.result.checks)
        median, interval = each.figures("abundance")
        rows.append(
            {
                "Model": label,
                "Median": median,
                "95% interval": interval,
                "Against this fit": change(each.estimate().median, fit.estimate().median),
                "Fits the counts": "yes" if fits_the_counts else "no",
                "Converged": "yes" if converged else "no",
            }
        )
    yield Grid(pd.DataFrame(rows), "The three models.", strong=[list(MODELS).index(fit.data.model)])


SECTIONS = {
    "counts": Section(counts),
    "abundance": Section(abundance),
    "rates": Section(rates),
    "goodness": Section(goodness),
    "partition": Section(partition),
    "models": Section(models, slow=True),
    "plan": PLAN,
}
