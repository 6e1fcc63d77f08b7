"""The sections that show how the estimate moves with what the data cannot tell."""

from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.gsi_cwt.engine import Details
from nbkit.designs.gsi_cwt.priors import MATURITY_RATIO, UNSEEN_TAGS
from nbkit.designs.gsi_cwt.ratio import age_name
from nbkit.designs.gsi_cwt.sections.density import density_lines
from nbkit.model import Fit, Option
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array, Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import change, figure

EVEN_LEVELS = (np.arange(4000) + 0.5) / 4000  # a prior's quantiles at these stand for draws from it

OTHER_PRIOR_CONTROLS = (
    Option(
        "shape",
        kind="number",
        default=0.43,
        label="Other prior's shape",
        description="By default the source's.",
        bounds=(0.1, 20),
    ),
    Option(
        "rate",
        kind="number",
        default=0.5,
        label="Other prior's rate",
        description="It expects shape / rate tags.",
        bounds=(0.01, 200),
    ),
)
MISMATCH_CONTROLS = (
    Option(
        "difference",
        kind="number",
        default=0.2,
        label="Difference",
        description="As a share of the indicator's rate.",
        bounds=(0.01, 0.9),
    ),
)


def unseen_age(fit: Fit[Data, Details], shape: float, rate: float) -> Iterator[Block]:
    """The fit's prior for the ages with no tag in the catch, beside another: the source's Figure 7."""
    data = fit.data
    if not data.unseen.any():
        yield Text("Every age with a tag on the spawning grounds also has one in the catch, so none needs this prior.")
        return
    other_fit = fit.with_priors(fit.given | {"unseen_tags.shape": shape, "unseen_tags.rate": rate})
    in_use = f"In use: {UNSEEN_TAGS.formula(fit.priors)}"
    other = f"Other: {UNSEEN_TAGS.formula(other_fit.priors)}"

    prior_tags, posterior_tags, spawners = {}, {}, {}
    for label, its_fit in {in_use: fit, other: other_fit}.items():
        prior_tags[label] = UNSEEN_TAGS.quantiles(EVEN_LEVELS, its_fit.priors)
        posterior_tags[label] = its_fit.result.parameters[UNSEEN_TAGS.variable]
        spawners[label] = np.sum([its_fit.samples[age_name(age)] for age in data.ages_where(data.unseen)], axis=0)
    estimates = {label: Estimate.of(draws) for label, draws in spawners.items()}

    ages = data.ages_in_words(data.unseen)
    panels = alt.vconcat(
        _log_panel(prior_tags, f"Prior: tags of {ages} in the catch"),
        _log_panel(posterior_tags, "Posterior: the same tags, given that none was found"),
        _log_panel(spawners, f"Posterior: spawners of {ages}"),
        spacing=14,
    )
    moved = change(estimates[other].median, estimates[in_use].median)
    title = f"The prior decides {ages}: the other one moves its median by {moved}"
    yield Figure(charts.titled(panels, title), "Each axis is logarithmic.")

    estimates["Neither: by subtraction"] = fit.estimate("escapement_by_subtraction")
    rows = [[label, *figures(estimate)] for label, estimate in estimates.items()]
    caption = f"Spawners of {ages}. Subtraction gives {data.ages_in_words(~data.seen)} without this prior."
    yield Grid(pd.DataFrame(rows, columns=["Prior", "Median", "95% interval"]), caption)


def _log_panel(samples: Mapping[str, Array], x_title: str) -> Any:
    """The densities of the logs of the draws, on a logarithmic axis in the draws' own units."""
    logs = {name: np.log(np.maximum(draws, 1e-9)) for name, draws in samples.items()}
    limits = np.array([np.quantile(draws, [0.04, 0.96]) for draws in logs.values()])
    rows = charts.curves(logs, ends=(limits.min() - 1, limits.max() + 1))
    for row in rows:
        row["x"] = float(np.exp(row["x"]))
    powers_of_ten = (10.0 ** np.arange(-9, 13)).tolist()
    ticks = {"grid": False, "format": ",~r", "values": powers_of_ten}
    x = alt.X("x:Q", title=x_title, scale={"type": "log", "nice": False}, axis=ticks)
    return density_lines(rows, x, names=list(samples)).properties(width=charts.WIDTH, height=70)


def mismatch(fit: Fit[Data, Details], difference: float) -> Iterator[Block]:
    """The estimate if the aggregate's harvest or maturation rate is not that of its indicator."""
    percent = figure(difference, "share")
    log_higher, log_lower = float(np.log1p(difference)), float(np.log1p(-difference))
    caption = (
        "The pooled escapement, with its 95% interval, if the aggregate's rate differs from the indicator's. "
        "No count in one fishery can show such a difference."
    )
    rates = {"harvest_ratio": "Harvest rate"}
    if MATURITY_RATIO.applies(fit.data):
        rates["maturity_ratio"] = "Maturation rate"
    else:
        caption += " Maturation does not matter here, since only mature fish are caught."

    def estimate_with(number: str, value: float) -> Estimate:
        return fit.with_priors(fit.given | {number: value}).estimate()

    estimates = {"As fitted": fit.estimate()}
    for prior, rate in rates.items():
        estimates[f"{rate} {percent} higher"] = estimate_with(f"{prior}.mean", log_higher)
        estimates[f"{rate} {percent} lower"] = estimate_with(f"{prior}.mean", log_lower)
        estimates[f"{rate} within {percent} either way"] = estimate_with(f"{prior}.sd", log_higher / 1.96)
    moved = change(estimates[f"Harvest rate {percent} higher"].median, fit.estimate().median)
    title = f"A harvest rate {percent} above the indicator's moves the estimate by {moved}"
    yield Figure(charts.intervals({"": estimates}, title, "Spawners", width=340), caption)
