"""The sections of the fishwheel designs, for one year."""

from collections.abc import Iterator

import altair as alt
import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.shared.fishwheel import plan as plans
from nbkit.designs.shared.fishwheel import tables
from nbkit.designs.shared.removals import ledger as tags
from nbkit.designs.shared.removals.data import SOURCES, Rate, strata_or_totals
from nbkit.model import Fit, Option, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.views.summary import beside_classical, estimates_table
from nbkit.wording import capital, figure


def ledger(fit: Fit) -> Iterator[Block]:
    """Means, since they add up and medians do not."""
    removals = fit.data.removals
    applied, net = sum(removals.tags), fit.estimate("net_tags")
    lost = {capital(SOURCES[name]): fit.estimate(tags.TAGS_QUANTITY[name]) for name in removals.sources}
    steps, left = (
        [{"step": "Tags applied", "start": 0, "end": applied, "kind": "held", "text": figure(applied)}],
        applied,
    )
    for step, estimate in lost.items():
        text = f"−{figure(estimate.mean)}"
        steps.append({"step": step, "start": left - estimate.mean, "end": left, "kind": "removed", "text": text})
        left -= estimate.mean
    steps.append({"step": "Net tags", "start": 0, "end": net.mean, "kind": "held", "text": figure(net.mean)})
    base = alt.Chart(charts.data(steps)).encode(
        y=alt.Y(
            "step:N",
            scale={"domain": [step["step"] for step in steps]},
            title=None,
            axis={"ticks": False, "labelPadding": 6},
        )
    )
    bars = base.mark_bar(height=18).encode(
        x=alt.X("start:Q", **charts.axis("count", "Tags")),
        x2="end:Q",
        color=alt.Color("kind:N", scale={"domain": ["held", "removed"]}, legend=None),
    )
    labels = base.mark_text(align="left", dx=4, color=charts.INK).encode(x="end:Q", text="text:N")
    title = f"About {net.mean / applied:.0%} of the {applied:,} tags were left to be found upriver"
    yield Figure(charts.titled(bars + labels, title, 27 * len(steps), 420), "From tags applied to net tags, as means.")
    rows = [["Tags applied", figure(applied), "", ""]]
    for step, estimate in (*((f"Less {step.lower()}", e) for step, e in lost.items()), ("Net tags", net)):
        rows.append([step, figure(estimate.mean), figure(estimate.sd), figures(estimate)[1]])
    table = pd.DataFrame(rows, columns=["Step", "Mean", "SD", "95% interval"])
    yield Grid(
        table, "The ledger of tags. Each removal is uncertain, and that carries into the run.", [0, len(rows) - 1]
    )
    if removals.reaches:
        rows = [
            [
                reach.reach,
                *figures(_beta(reach.prior_a, reach.prior_b), "share"),
                *figures(_beta(*reach.shapes), "share"),
            ]
            for reach in removals.reaches
        ]
        columns = ["Reach", "Prior", "95% interval", "Posterior", "95% interval "]
        caption = "The tagged share of the domestic catch, before and after its monitored sample."
        yield Grid(pd.DataFrame(rows, columns=columns), caption)


def _beta(a: float, b: float) -> Estimate:
    mean = a / (a + b)
    return Estimate(mean, np.sqrt(mean * (1 - mean) / (a + b + 1)), *special.betaincinv(a, b, [0.025, 0.5, 0.975]))


def _shrinkage(fit: Fit, rate: Rate) -> Figure:
    new, *each = (
        Estimate.of(special.expit(logit))
        for logit in tags.study_logits(rate, tags.posterior(rate, fit.priors), fit.seed)
    )
    own = next((label for label, study in zip(rate.labels, rate.studies, strict=True) if study is rate.own), "")
    names = [f"Study {label}" + " (used)" * (label == own) for label in rate.labels]
    fitted = dict(zip(names, each, strict=True)) | {"A year with no study" + " (used)" * (not own): new}
    alone = {name: Estimate.classical(study.observed, 0) for name, study in zip(names, rate.studies, strict=True)}
    used = fit.estimate(tags.RATE_QUANTITY[rate.name])
    title = "{} in {}: {} (95% interval {})".format(capital(SOURCES[rate.name]), fit.year, *figures(used, "share"))
    chart = charts.intervals(
        {"Sharing information": fitted, "Each study alone": alone},
        title,
        capital(SOURCES[rate.name]),
        "share",
        zero=True,
        width=420,
    )
    basis = "its own study" if own else "no study of its own, so its rate is drawn as a new year's"
    return Figure(
        chart,
        f"{capital(SOURCES[rate.name])} by study. A small study is drawn towards the others. This year has {basis}.",
    )


def hierarchies(fit: Fit) -> Iterator[Block]:
    rates = fit.data.removals.rates
    for name in tags.RATE_QUANTITY:
        if name not in rates:
            yield Text(f"{capital(SOURCES[name])} has no rows for this species, and is taken as zero.", "note")
        elif rates[name].literature:
            median, interval = figures(fit.estimate(tags.RATE_QUANTITY[name]), "share")
            yield Text(f"{capital(SOURCES[name])} comes from the rates table: {median} (95% interval {interval}).")
        else:
            yield _shrinkage(fit, rates[name])


def marked_fraction(fit: Fit) -> Iterator[Block]:
    """Each site alone, with a Jeffreys interval, beside the fitted fraction. Unused sites are shown too."""
    rows = strata_or_totals(fit.season.peek(tables.RECOVERIES), "site", bool(fit.data.strata))
    if not fit.data.strata:
        rows = rows.groupby("site", sort=False, as_index=False)[["tagged", "inspected"]].sum().assign(stratum="")
    used, alone, cells = {site for site, _ in fit.data.by_site}, {}, []
    for row in rows[rows["inspected"] > 0].itertuples():
        name = ", ".join(filter(None, [row.site, row.stratum])) + " (not used)" * (row.site not in used)
        alone[name] = _beta(row.tagged + 0.5, row.inspected - row.tagged + 0.5)._replace(
            median=row.tagged / row.inspected
        )
        cells.append([name, figure(row.inspected), figure(row.tagged), *figures(alone[name], "share")])
    fitted = {
        ", ".join(filter(None, ["Fitted", label])): fit.estimate(name)
        for label, name in (fit.by_label("marked_fraction") or {"": "marked_fraction"}).items()
    }
    pooled = range(len(cells), len(cells) + len(fitted))
    for (name, estimate), count in zip(fitted.items(), fit.data.counts, strict=True):
        cells.append([name, figure(count.total), figure(count.some), *figures(estimate, "share")])
    medians = sorted(fitted.values(), key=lambda estimate: estimate.median)
    shown = " to ".join(dict.fromkeys(figures(estimate, "share")[0] for estimate in (medians[0], medians[-1])))
    yield Figure(
        charts.intervals(
            {"": alone | fitted}, f"{shown} of the fish upriver carried a tag", "Marked fraction", "share", width=420
        ),
        "The marked fraction at each site alone, and as the model fits it, with 95% intervals.",
    )
    columns = ["Site", "Inspected", "Tagged", "Marked fraction", "95% interval"]
    yield Grid(pd.DataFrame(cells, columns=columns), "Recoveries and marked fractions.", pooled)
    for label, name in fit.by_label("delta").items():
        odds = Estimate.of(np.exp(fit.samples[name]))
        verdict = "no clear difference" if odds.q025 < 1 < odds.q975 else "a clear difference"
        median, interval = figures(odds, "number")
        yield Text(
            f"The odds of a tag in {label} are {median} times those in {fit.data.strata[0]} ({interval}): {verdict}."
        )


def run(fit: Fit) -> Iterator[Block]:
    upper, lower = (figures(fit.estimate(name))[0] for name in fit.headlines)
    title = f"About {lower} fish reached {fit.data.names['lower']}, and {upper} reached {fit.data.names['upper']}"
    yield Figure(
        charts.densities({capital(fit.label(name)): fit.samples[name] for name in fit.headlines}, title, "Fish"),
        "The posterior of the run at both sites. The height of a curve shows how plausible each size is.",
    )
    yield estimates_table(fit, [*fit.headlines, *fit.by_label("run_upper").values()], "The run at both sites.")
    yield from beside_classical(fit)
    ratio = fit.estimate().spread / max(fit.design.classical(fit)["Chapman"]["run_upper"].spread, 1e-9)
    if ratio < 1e6:
        yield Text(f"Chapman's estimate takes the net tags as known. This fit's interval is {ratio:.1f} times as wide.")


def plan(fit: Fit, more_tags: float, more_inspected: float, radio_tags: int) -> Iterator[Block]:
    tags_now, seen = sum(fit.data.removals.tags), sum(count.total for count in fit.data.counts)
    now = plans.width(fit)
    no_studies = "needs rows of mortality_studies"
    efforts = {
        f"{more_tags * tags_now:,.0f} more tags": (plans.more_tags(fit, 1 + more_tags), "more than the fish"),
        f"{more_inspected * seen:,.0f} more fish inspected": (
            plans.more_inspected(fit, 1 + more_inspected),
            "more than the run",
        ),
        f"{radio_tags:,} radio tags in the same season": (plans.radio_study(fit, radio_tags, True), no_studies),
        f"{radio_tags:,} radio tags in another year": (plans.radio_study(fit, radio_tags, False), no_studies),
    }
    gains = {effort: 1 - width / now for effort, (width, _) in efforts.items() if width is not None}
    if gains:
        best = max(gains, key=gains.__getitem__)
        finding = f"{best} would narrow the interval most, by about {max(gains[best], 0):.0%}"
        caption = (
            f"The expected narrowing of the 95% interval of the {fit.label('run_upper')}, in a season like this one."
        )
        yield Figure(charts.bars(gains, finding, "Expected narrowing", width=340), caption)
    rows = [["As now", f"±{now / 2:.1%}", ""]] + [
        [effort, "–", f"Not assessed: {why}"]
        if width is None
        else [effort, f"±{width / 2:.1%}", f"{gains[effort]:.0%} narrower" if gains[effort] >= 0.005 else "Hardly any"]
        for effort, (width, why) in efforts.items()
    ]
    caption = "The interval as a share of the run. A radio-tag study is averaged over its likely results."
    yield Grid(pd.DataFrame(rows, columns=["Effort", "95% interval", "Effect"]), caption)


PLAN_CONTROLS = (
    Option("more_tags", "number", 0.25, "More tags", "As a share of those applied: 1 doubles them.", bounds=(0, 3)),
    Option("more_inspected", "number", 0.25, "More fish inspected", "As a share of those inspected.", bounds=(0, 3)),
    Option("radio_tags", "whole", 200, "Radio tags", "The size of another study of mortality.", bounds=(10, 2000)),
)
SECTIONS = {build.__name__: Section(build) for build in (ledger, hierarchies, marked_fraction, run)}
SECTIONS["plan"] = Section(plan, PLAN_CONTROLS)
