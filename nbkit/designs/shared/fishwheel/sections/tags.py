"""The sections on what became of the tags."""

from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import pandas as pd
from scipy import special

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.fishwheel.engine import Details
from nbkit.designs.shared.fishwheel.shares import beta_estimate
from nbkit.designs.shared.removals.data import SOURCES, Rate, Reach
from nbkit.designs.shared.removals.domestic import reaches_under
from nbkit.designs.shared.removals.ledger import RATE_QUANTITY, TAGS_QUANTITY, rate_posterior, study_logits
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure, listed

NET = "net tags"


def ledger(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The steps from tags applied to net tags. They are shown as means, since means add up and medians do not."""
    removals = fit.data.removals
    applied, net = fit.data.tags_applied, fit.estimate("net_tags")
    removed = {SOURCES[source]: fit.estimate(TAGS_QUANTITY[source]) for source in removals.sources}
    steps = {SOURCES[source]: TAGS_QUANTITY[source] for source in removals.sources} | {NET: "net_tags"}
    unstable = [step for step, quantity in steps.items() if quantity in fit.unstable]
    caption = "From tags applied to net tags, as means."
    if unstable:
        caption += f" The mean is unstable for {listed(unstable)}."
    yield Figure(_waterfall(applied, removed, net), caption)
    yield _ledger_table(applied, removed, net, unstable)
    if removals.reaches:
        yield _reaches_table(reaches_under(removals, fit.priors))


def _waterfall(applied: int, removed: Mapping[str, Estimate], net: Estimate) -> Any:
    """A bar for the tags applied, one that steps down from it for each removal, and one for the net tags."""
    steps = [{"step": "Tags applied", "start": 0, "end": applied, "kind": "held", "text": figure(applied)}]
    left: float = applied
    for source, tags in removed.items():
        text = f"−{figure(tags.mean)}"
        steps.append({"step": capital(source), "start": left - tags.mean, "end": left, "kind": "removed", "text": text})
        left -= tags.mean
    steps.append({"step": "Net tags", "start": 0, "end": net.mean, "kind": "held", "text": figure(net.mean)})

    in_order = {"domain": [step["step"] for step in steps]}
    y = alt.Y("step:N", scale=in_order, title=None, axis={"ticks": False, "labelPadding": 6})
    base = alt.Chart(charts.data(steps)).encode(y=y)
    bars = base.mark_bar(height=18).encode(
        x=alt.X("start:Q", **charts.axis("count", "Tags")),
        x2="end:Q",
        color=alt.Color("kind:N", scale={"domain": ["held", "removed"]}, legend=None),
    )
    labels = base.mark_text(align="left", dx=4, color=charts.INK).encode(x="end:Q", text="text:N")
    title = f"About {net.mean / applied:.0%} of the {applied:,} tags were left to be found upriver"
    return charts.titled(bars + labels, title, height=27 * len(steps), width=420)


def _ledger_table(applied: int, removed: Mapping[str, Estimate], net: Estimate, unstable: list[str]) -> Grid:
    def cells(step: str, tags: Estimate) -> list[str]:
        mark = " (unstable)" if step in unstable else ""
        return [figure(tags.mean) + mark, figure(tags.sd) + mark, figures(tags).interval]

    rows = [["Tags applied", figure(applied), "", ""]]
    for source, tags in removed.items():
        rows.append([f"Less {source}", *cells(source, tags)])
    rows.append([capital(NET), *cells(NET, net)])
    return Grid(
        pd.DataFrame(rows, columns=["Step", "Mean", "SD", "95% interval"]),
        "The ledger of tags. Each removal is uncertain, and that carries into the run.",
        strong=[0, len(rows) - 1],
    )


def _reaches_table(reaches: tuple[Reach, ...]) -> Grid:
    rows = []
    for reach in reaches:
        prior = beta_estimate(reach.prior_a, reach.prior_b)
        posterior = beta_estimate(*reach.posterior_shapes)
        rows.append([reach.reach, *figures(prior, "share"), *figures(posterior, "share")])
    columns = ["Reach", "Prior", "95% interval", "Posterior", "95% interval "]  # a space keeps the names distinct
    caption = "The tagged share of the domestic catch, before and after its monitored sample."
    return Grid(pd.DataFrame(rows, columns=columns), caption)


def hierarchies(fit: Fit[Data, Details]) -> Iterator[Block]:
    """For each rate, a chart of its studies, or a sentence on what stands in for them."""
    for source, quantity in RATE_QUANTITY.items():
        rate, subject = fit.data.removals.rates.get(source), capital(SOURCES[source])
        if rate is None:
            yield Text(f"{subject} has no rows for this species, and is taken as zero.", "note")
        elif rate.literature:
            median, interval = fit.figures(quantity)
            yield Text(f"{subject} comes from the rates table: {median} (95% interval {interval}).")
        else:
            yield _studies_figure(fit, rate)


def _studies_figure(fit: Fit[Data, Details], rate: Rate) -> Figure:
    """The rate of each study alone, beside what the hierarchy makes of it."""
    logits = study_logits(rate, rate_posterior(rate, fit.priors), fit.seed)
    fitted, alone = {}, {}
    for label, study, logit in zip(rate.labels, rate.studies, logits.studies, strict=True):
        name = f"Study {label} (used)" if study is rate.own_study else f"Study {label}"
        fitted[name] = Estimate.of(special.expit(logit))
        alone[name] = Estimate.classical(study.observed, se=0)
    if rate.own_study:
        new_year, basis = "A year with no study", "its own study"
    else:
        new_year, basis = "A year with no study (used)", "no study of its own, so its rate is drawn as a new year's"
    fitted[new_year] = Estimate.of(special.expit(logits.new_year))

    subject = capital(SOURCES[rate.name])
    median, interval = fit.figures(RATE_QUANTITY[rate.name])
    title = f"{subject} in {fit.year}: {median} (95% interval {interval})"
    series = {"Sharing information": fitted, "Each study alone": alone}
    chart = charts.intervals(series, title, subject, "share", zero=True, width=420)
    return Figure(chart, f"{subject} by study. A small study is drawn towards the others. This year has {basis}.")
