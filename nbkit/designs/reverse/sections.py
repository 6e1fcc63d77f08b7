"""The sections of a distant-fishery estimate."""

from collections.abc import Iterator

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.reverse import classical
from nbkit.designs.reverse.engine import METHODS
from nbkit.designs.reverse.tables import EXPECTED
from nbkit.designs.shared.coho_charts import TARGET, labelled_lines, percent
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.streams import Streams
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure

EFFORTS = (2, 5, 10, 15, 20, 25, 40)  # boat-days
WORST_CV = 0.5


def marks(fit: Fit) -> Iterator[Block]:
    fishery = fit.data
    rows = []
    for at, stock in enumerate(fishery.stocks):
        survey, se = fishery.surveys[at], fishery.upriver_se[at]
        killed = "released" if fishery.released[at] else figure(fishery.recaptured[at])
        source = f"{survey.design.name} fit" if survey else "typed in"
        upriver, total = (figure(fish[at], spread=se) for fish in (fishery.upriver, fishery.marks))
        rows.append([capital(stock), source, upriver, killed, total, percent(se / fishery.marks[at], 1)])
    se, total = float(np.linalg.norm(fishery.upriver_se)), fishery.marks.sum()
    rows.append(["All marks", "", "", "", figure(total, spread=se), percent(se / total, 1)])
    columns = ["Stock", "Escapement from", "Escapement and harvest", "Killed for samples", "Marks", "CV"]
    yield Grid(pd.DataFrame(rows, columns=columns), "The marks: each stock as it reached the fishery.", [len(rows) - 1])


def catch(fit: Fit) -> Iterator[Block]:
    fishery = fit.data
    counts = np.vstack([fishery.catch, fishery.catch.sum(axis=0)])
    counts = np.column_stack([counts, counts.sum(axis=1)]).T
    rows = [[period, *map(figure, row)] for period, row in zip([*fishery.periods, "All"], counts, strict=True)]
    columns = ["Period", *map(capital, fishery.stocks), "Unmarked", "Catch"]
    left_out = f" It leaves out {figure(fishery.excluded)} fish of other runs." if fishery.excluded >= 0.5 else ""
    yield Grid(pd.DataFrame(rows, columns=columns), f"The assessment fishery's catch.{left_out}", [len(rows) - 1])


def methods(fit: Fit) -> Iterator[Block]:
    found = {method: each["abundance"] for method, each in fit.design.classical(fit).items()}
    found[METHODS[fit.data.model]] = fit.estimate()
    if METHODS["bayesian"] not in found:
        found[METHODS["bayesian"]] = fit.refit(options=fit.options | {"model": "bayesian"}).estimate()
    lead = capital(METHODS[fit.data.model])
    found = {capital(method): found[method] for method in METHODS.values() if method in found}
    medians = [estimate.median for estimate in found.values()]
    title = f"The three estimates lie within {percent(max(medians) / min(medians) - 1, 1)} of each other"
    if len(found) > 1:
        chart = charts.intervals({"": found}, title, "Fish past the assessment fishery")
        yield Figure(chart, "Medians and 95% intervals. A gap between pooled and SPAS points to uneven capture.")
    rows = [
        [method, *figures(e), figure(e.mean, spread=e.spread), percent(e.sd / e.mean, 1)] for method, e in found.items()
    ]
    columns = ["Method", "Median", "95% interval", "Mean", "CV"]
    yield Grid(
        pd.DataFrame(rows, columns=columns),
        "The run by each method. The headline is in bold.",
        [list(found).index(lead)],
    )


def precision(fit: Fit) -> Iterator[Block]:
    if not fit.data.recaptured.any():
        yield Text("No marked fish was caught, so a larger catch matters more than any input's CV.", "note")
        return
    inputs, estimate = classical.inputs(fit.data), classical.pooled(fit.data)
    total = (estimate.sd / estimate.mean) ** 2

    def run_cv(name: str, cv: float) -> float:
        return float(np.sqrt(max(total + inputs[name].leverage ** 2 * (cv**2 - inputs[name].cv ** 2), 0)))

    order = sorted(inputs, key=lambda name: -inputs[name].leverage)
    lines = {name: [(cv, run_cv(name, cv)) for cv in np.linspace(0, WORST_CV, 26).tolist()] for name in order}
    top = 1.05 * max(points[-1][1] for points in lines.values())
    x = charts.axis("share", "CV of one input, with the others as they are") | {"scale": {"domain": [0, WORST_CV]}}
    y = charts.axis("share", "CV of the run") | {"scale": {"domain": [0, top]}}
    title = f"The run's CV is most sensitive to a rise in that of “{order[0]}”, and least to “{order[-1]}”"
    chart = charts.titled(labelled_lines(lines, x, y, order[0]), title, 280, charts.WIDTH - 130)
    yield Figure(chart, "The pooled estimate's CV as each input's CV changes. A steep line is an input to guard.")

    order.sort(key=lambda name: -inputs[name].leverage * inputs[name].cv)
    shares = {name: (each.cv * each.leverage) ** 2 / total if total else 0 for name, each in inputs.items()}
    rows = [[name, percent(inputs[name].cv, 1), percent(shares[name]), percent(run_cv(name, 0), 1)] for name in order]
    if fit.data.chance:
        rest = max(1 - sum(shares.values()), 0)
        rows.append(["Chance in which fish were caught", "", percent(rest), percent(np.sqrt(total * (1 - rest)), 1)])
    if shares[order[0]]:
        yield Text(f"At this season's CVs, the input that matters most is “{order[0]}”.", "lead")
    columns = ["Input", "Its CV", "Share of the variance", "Run's CV if it were exact"]
    yield Grid(pd.DataFrame(rows, columns=columns), f"What makes up this season's CV of {percent(np.sqrt(total), 1)}.")


def plan(fit: Fit, catch_per_day: float, escapement_cv: float, sample_cv: float, target_cv: float) -> Iterator[Block]:
    from nbkit.designs.reverse.plan import Plan, bootstrap_cv, shares

    made = Plan(fit.data, tuple(shares(fit)), catch_per_day, escapement_cv, sample_cv)
    days, target = made.needed(target_cv), figure(target_cv, "share")
    finding = f"A pooled CV of {target} needs " + (
        f"{days} boat-day{'s' * (days > 1)}" if days else "better inputs, not effort"
    )
    floor = percent(made.floor, 1)
    yield Text(f"{finding}. The escapements alone leave {floor}, however long the boats fish.", "lead")
    resampled = {effort: bootstrap_cv(made, effort, Streams(fit.seed, 1000)) for effort in EFFORTS}
    rows = [
        [effort, figure(made.fishery(effort).catch.sum()), percent(made.pooled_cv(effort), 1), percent(cv)]
        for effort, cv in resampled.items()
    ]
    columns = ["Boat-days", "Catch of this run", "CV, pooled", "CV, SPAS bootstrap"]
    yield Grid(pd.DataFrame(rows, columns=columns), "The precision to expect from each effort.")
    longest = max(EFFORTS[-1], days or 0)
    curve = [{"days": at, "cv": made.pooled_cv(at)} for at in np.linspace(EFFORTS[0], longest, 77).tolist()]
    axes = {
        "x": alt.X("days:Q", **charts.axis("count", "Boat-days")),
        "y": alt.Y("cv:Q", **charts.axis("share", "CV of the run")),
    }
    points = charts.data([{"days": effort, "cv": cv} for effort, cv in resampled.items()])
    lines = {"Target": target_cv} | ({"Floor": made.floor} if abs(target_cv - made.floor) > 0.01 else {})
    chart = alt.layer(
        alt.Chart(charts.data(curve)).mark_line(strokeWidth=2.5).encode(**axes),
        alt.Chart(points).mark_point(filled=True, size=60, opacity=1, color=charts.ORANGE).encode(**axes),
        *charts.reference(lines, "y"),
    )
    few, some, many = (percent(made.pooled_cv(effort)) for effort in (EFFORTS[0], 10, EFFORTS[-1]))
    title = f"The CV is {few} at {EFFORTS[0]} boat-days, {some} at 10 and {many} at {EFFORTS[-1]}"
    yield Figure(charts.titled(chart, title, 230), "The line is the pooled estimate, and the points are SPAS.")
    basis = f"the shares in {EXPECTED.name}" if len(fit.season.peek(EXPECTED)) else "this season's shares"
    yield Text(
        f"This takes the catch to have {basis}, and every fish to be as likely as any other to be caught.", "note"
    )


PLAN = (
    # 914 coho were sampled in 70 boat-days of tangle netting in 1998 (Tables D2 and E2).
    Option("catch_per_day", "number", 13.0, "Catch in a boat-day", "Fish of all groups.", bounds=(1, 200)),
    Option("escapement_cv", "number", 0.15, "Escapement CV", "That of each marked stock.", bounds=(0, WORST_CV)),
    Option("sample_cv", "number", 0.1, "Sample CV", "That of a group's count in a period.", bounds=(0, WORST_CV)),
    TARGET,
)
SECTIONS = {
    "marks": Section(marks),
    "catch": Section(catch),
    "methods": Section(methods),
    "precision": Section(precision),
    "plan": Section(plan, PLAN),
}
