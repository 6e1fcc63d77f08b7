"""The section `priors`: each prior beside its posterior."""

from collections.abc import Iterator
from dataclasses import dataclass

import altair as alt
import numpy as np
import pandas as pd

from nbkit.model import Fit, Prior
from nbkit.model.families import TINY
from nbkit.model.options import spell
from nbkit.model.priors import Values
from nbkit.stats.summary import Array, smooth_density
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure

POINTS = 120  # along a curve
TICKS = [6, 42, 77, 113]  # the points that are labelled
VAGUE_WIDTH = 15  # on the log scale. A wider prior has no range of its own to show


@dataclass(frozen=True)
class Curves:
    """A prior and a posterior along one axis, each scaled to a peak of 1."""

    x: Array  # on the drawing scale, which is logarithmic for a positive variable
    prior: Array
    posterior: Array | None
    ticks: dict[float, str]  # each label is in field terms


def _to_drawing_scale(prior: Prior, values: Array) -> Array:
    return np.log(np.maximum(values, TINY)) if prior.family.positive else values


def _axis(prior: Prior, values: Values, draws: Array | None) -> Array:
    """Points on the drawing scale that cover both the prior and the posterior's draws."""
    low, high = _to_drawing_scale(prior, prior.quantiles([0.005, 0.995], values))
    vague = prior.family.positive and high - low > VAGUE_WIDTH
    if draws is not None:
        first, last = np.quantile(draws[:4000], [0.002, 0.998])
        low, high = (first - 1.5, last + 1.5) if vague else (min(low, first), max(high, last))
    elif vague:
        low, high = np.log([0.01, 10])
    if high - low < 1e-9:  # a fixed value
        high = low + 0.01
    return np.linspace(low, high, POINTS)


def curves(prior: Prior, values: Values, draws: Array | None = None) -> Curves:
    """The curve of a prior, and that of its posterior where there are draws."""
    if draws is not None:
        draws = _to_drawing_scale(prior, draws.ravel())
    x = _axis(prior, values, draws)
    with np.errstate(all="ignore"):
        variable = np.exp(x) if prior.family.positive else x
        log_density = prior.family.logpdf(variable, *prior.of(values))
        if prior.family.positive:
            log_density = log_density + x  # the density of the logarithm
        peak = np.nanmax(log_density[1:-1])  # a Beta may be infinite at its ends
        heights = np.nan_to_num(np.exp(log_density - peak)).clip(max=1)
    posterior = None
    if draws is not None:
        density = smooth_density(draws, x)
        posterior = density / max(density.max(), TINY)
    ticks = {float(x[point]): prior.in_field_terms(variable[point]) for point in TICKS}
    return Curves(x, heights, posterior, ticks)


def _panel(prior: Prior, fit: Fit) -> alt.LayerChart:
    drawn = curves(prior, fit.priors, fit.result.parameters.get(prior.variable))
    rows = []
    for name, heights in ("Prior", drawn.prior), ("Posterior", drawn.posterior):
        if heights is not None:
            rows += [{"name": name, "x": point, "height": round(y, 3)} for point, y in enumerate(heights.tolist())]
    # The axis counts points, and Vega looks up each tick's label in a list.
    labels = f"{list(drawn.ticks.values())}[indexof({TICKS}, datum.value)]"
    axis = {"values": TICKS, "labelExpr": labels, "grid": False, "titleLimit": 270, "titleFontSize": 11}
    base = alt.Chart(charts.data(rows)).encode(
        x=alt.X("x:Q", title=capital(prior.label), scale={"nice": False}, axis=axis),
        y=alt.Y("height:Q", axis=None, stack=None),
    )
    order = {"domain": ["Posterior", "Prior"]}
    area = base.mark_area(opacity=0.15).transform_filter("datum.name == 'Posterior'")
    line = base.mark_line(strokeWidth=1.8).encode(
        stroke=alt.Stroke("name:N", scale=order), strokeDash=alt.StrokeDash("name:N", scale=order)
    )
    return (area + line).properties(width=265, height=62)


def _halved(prior: Prior, fit: Fit) -> bool:
    """Whether the 95% interval of every entry of the variable is under half as wide as its prior's."""
    draws = fit.result.parameters.get(prior.variable)
    if draws is None:
        return False
    before = _to_drawing_scale(prior, prior.quantiles([0.025, 0.975], fit.priors))
    after = _to_drawing_scale(prior, np.quantile(draws.reshape(len(draws), -1), [0.025, 0.975], axis=0))
    return bool(np.ptp(after, axis=0).max() < 0.5 * np.ptp(before))


def _is_fixed(prior: Prior, fit: Fit) -> bool:
    low, high = prior.quantiles([0.005, 0.995], fit.priors)
    return not high > low


def _table(fit: Fit) -> Grid:
    rows = []
    changed_rows = []
    for position, prior in enumerate(fit.in_force):
        names = [number.name for number in prior.numbers]
        formula = prior.formula(fit.priors)
        changed = [name for name in names if name in fit.changed_priors]
        if changed:
            defaults = ", ".join(f"{name} was {spell(fit.case.defaults[name]) or 'unset'}" for name in changed)
            formula += f" (changed: {defaults})"
            changed_rows.append(position)
        rows.append([", ".join(names), formula, capital(prior.meaning(fit.priors))])
    return Grid(pd.DataFrame(rows, columns=["Name", "Prior", "Meaning"]), "The priors of this fit.", changed_rows)


def priors(fit: Fit) -> Iterator[Block]:
    """A table of the priors in force, and a panel for each that is not a fixed value."""
    if not fit.in_force:
        yield Text("With these options the estimate uses no prior.")
        return
    yield _table(fit)
    free = [prior for prior in fit.in_force if not _is_fixed(prior, fit)]
    if not free:
        return
    halved = sum(_halved(prior, fit) for prior in free)
    title = f"The data at least halve the range of {figure(halved)} of the {len(free)} priors"
    panels = alt.concat(*(_panel(prior, fit) for prior in free), columns=2, spacing=18)
    yield Figure(
        charts.titled(panels.resolve_scale(x="independent"), title),
        "Each prior beside its posterior, drawn to the same height. Where they match, the data have added nothing.",
    )
