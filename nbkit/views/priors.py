"""Priors beside their posteriors."""

from collections.abc import Iterator
from dataclasses import dataclass

import altair as alt
import numpy as np
import pandas as pd

from nbkit.model import Fit, Prior
from nbkit.model.options import spell
from nbkit.model.priors import Values
from nbkit.stats.summary import Array, smooth_density
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import capital, figure


@dataclass(frozen=True)
class Curves:
    """A prior and a posterior along one axis, each scaled to a peak of 1."""

    x: Array  # on the working scale, which is logarithmic for a positive variable
    prior: Array
    posterior: Array | None
    ticks: dict[float, str]  # in field terms


def curves(prior: Prior, values: Values, draws: Array | None = None) -> Curves:
    positive, numbers = prior.family.positive, prior.of(values)

    def working(value: Array) -> Array:
        return np.log(np.maximum(value, 1e-300)) if positive else value

    ends = working(prior.family.quantile(np.array([0.005, 0.995]), *numbers))
    seen = None if draws is None else working(draws.ravel())
    wanted = None if seen is None else np.quantile(seen[:4000], [0.002, 0.998])
    if positive and np.ptp(ends) > 15:  # a vague prior has no range of its own to show
        ends = np.log([0.01, 10]) if wanted is None else wanted + np.array([-1.5, 1.5])
    low, high = (ends[0], ends[1]) if wanted is None else (min(ends[0], wanted[0]), max(ends[1], wanted[1]))
    x = np.linspace(low, max(high, low + 0.01), 120) if high - low < 1e-9 else np.linspace(low, high, 120)
    with np.errstate(all="ignore"):
        logs = prior.family.logpdf(np.exp(x), *numbers) + x if positive else prior.family.logpdf(x, *numbers)
        height = np.nan_to_num(np.exp(logs - np.nanmax(logs[1:-1]))).clip(max=1)
    posterior = None if seen is None else smooth_density(seen, x)
    ticks = {float(at): prior.in_field_terms(float(np.exp(at)) if positive else at) for at in x[[6, 42, 77, 113]]}
    return Curves(x, height, None if posterior is None else posterior / max(posterior.max(), 1e-300), ticks)


def _panel(prior: Prior, fit: Fit) -> alt.LayerChart:
    drawn = curves(prior, fit.priors, fit.result.parameters.get(prior.variable))
    rows = [
        {"name": name, "x": at, "height": round(height, 3)}
        for name, heights in (("Prior", drawn.prior), ("Posterior", drawn.posterior))
        if heights is not None
        for at, height in enumerate(heights.tolist())
    ]
    positions = [int(np.searchsorted(drawn.x, at)) for at in drawn.ticks]
    labels = f"{list(drawn.ticks.values())}[indexof({positions}, datum.value)]"
    order = {"domain": ["Posterior", "Prior"]}
    base = alt.Chart(charts.data(rows)).encode(
        x=alt.X(
            "x:Q",
            title=capital(prior.label),
            scale={"nice": False},
            axis={"values": positions, "labelExpr": labels, "grid": False, "titleLimit": 270, "titleFontSize": 11},
        ),
        y=alt.Y("height:Q", axis=None, stack=None),
    )
    area = base.mark_area(opacity=0.15).transform_filter("datum.name == 'Posterior'")
    line = base.mark_line(strokeWidth=1.8).encode(
        stroke=alt.Stroke("name:N", scale=order), strokeDash=alt.StrokeDash("name:N", scale=order)
    )
    return (area + line).properties(width=265, height=62)


def _narrowed(prior: Prior, fit: Fit) -> bool:
    if (draws := fit.result.parameters.get(prior.variable)) is None:
        return False
    before = prior.family.quantile(np.array([0.025, 0.975]), *prior.of(fit.priors))
    after = np.quantile(draws.reshape(len(draws), -1), [0.025, 0.975], axis=0)
    if prior.family.positive:
        before, after = np.log(before.clip(1e-300)), np.log(after.clip(1e-300))
    return bool(np.ptp(after, axis=0).max() < 0.5 * np.ptp(before))


def priors(fit: Fit) -> Iterator[Block]:
    if not fit.in_force:
        yield Text("With these options the estimate uses no prior.")
        return
    rows = []
    for prior in fit.in_force:
        names = [number.name for number in prior.numbers]
        defaults = [f"{n} was {spell(fit.case.defaults[n]) or 'unset'}" for n in names if n in fit.changed_priors]
        formula = prior.formula(fit.priors) + (f" (changed: {', '.join(defaults)})" if defaults else "")
        rows.append([", ".join(names), formula, capital(prior.meaning(fit.priors))])
    changed = [at for at, p in enumerate(fit.in_force) if any(n.name in fit.changed_priors for n in p.numbers)]
    yield Grid(pd.DataFrame(rows, columns=["Name", "Prior", "Meaning"]), "The priors of this fit.", changed)
    free = [p for p in fit.in_force if np.ptp(p.family.quantile(np.array([0.005, 0.995]), *p.of(fit.priors))) > 0]
    if not free:
        return
    narrowed = sum(_narrowed(prior, fit) for prior in free)
    title = f"The data at least halve the range of {figure(narrowed)} of the {len(free)} priors"
    panels = alt.concat(*(_panel(prior, fit) for prior in free), columns=2, spacing=18)
    yield Figure(
        charts.titled(panels.resolve_scale(x="independent"), title),
        "Each prior beside its posterior, drawn to the same height. Where they match, the data have added nothing.",
    )
