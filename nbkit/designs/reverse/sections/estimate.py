"""The sections on the marks, the catch and the three estimates that they give."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.engine import METHOD_NAMES, Details, classical
from nbkit.designs.shared.display import percent
from nbkit.model import Fit
from nbkit.model.quantity import figures
from nbkit.stats.summary import Array, Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid
from nbkit.wording import capital, figure


def marks(fit: Fit[Data, Details]) -> Iterator[Block]:
    """A table of each marked stock's size, and where it comes from."""
    fishery = fit.result.details.fishery
    rows = []
    for position, stock in enumerate(fishery.stocks):
        survey = fit.result.details.survey_fits.get(stock)
        se = fishery.upriver_se[position]
        rows.append(
            [
                capital(stock),
                f"{survey.design} fit" if survey else "typed in",
                figure(fishery.upriver[position], spread=se),
                "released" if fishery.released[position] else figure(fishery.recaptured[position]),
                figure(fishery.marks[position], spread=se),
                percent(se / fishery.marks[position], places=1),
            ]
        )
    total = fishery.marks.sum()
    total_se = float(np.linalg.norm(fishery.upriver_se))
    rows.append(["All marks", "", "", "", figure(total, spread=total_se), percent(total_se / total, places=1)])
    columns = ["Stock", "Escapement from", "Escapement and harvest", "Killed for samples", "Marks", "CV"]
    caption = "The marks: each stock as it reached the fishery."
    for stock, survey in fit.result.details.survey_fits.items():
        if survey.unstable:
            caption += f" The mean and SD of {stock} are unstable, so its median is used."
    yield Grid(pd.DataFrame(rows, columns=columns), caption, strong=[len(rows) - 1])


def catch(fit: Fit[Data, Details]) -> Iterator[Block]:
    """A table of the catch by period."""
    data = fit.data
    with_totals = np.vstack([data.catch, data.catch.sum(axis=0)])

    def row(name: str, counts: Array) -> list[str]:
        return [name] + [figure(count) for count in counts]

    rows = [row(period, with_totals[:, column]) for column, period in enumerate(data.periods)]
    rows.append(row("All", with_totals.sum(axis=1)))
    stocks = [capital(stock.name) for stock in data.stocks]
    caption = "The assessment fishery's catch."
    if data.excluded_catch >= 0.5:
        caption += f" It leaves out {figure(data.excluded_catch)} fish of other runs."
    yield Grid(pd.DataFrame(rows, columns=["Period", *stocks, "Unmarked", "Catch"]), caption, strong=[len(rows) - 1])


def methods(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The run by each of the three estimators, whichever of them leads."""
    estimates = _estimates_by_method(fit)
    if len(estimates) > 1:
        medians = [estimate.median for estimate in estimates.values()]
        title = f"The three estimates lie within {percent(max(medians) / min(medians) - 1, places=1)} of each other"
        chart = charts.intervals({"": estimates}, title, "Fish past the assessment fishery")
        yield Figure(chart, "Medians and 95% intervals. A gap between pooled and SPAS points to uneven capture.")

    leading = capital(METHOD_NAMES[fit.data.model])
    rows = []
    for method, estimate in estimates.items():
        mean, cv = figure(estimate.mean, spread=estimate.spread), percent(estimate.sd / estimate.mean, places=1)
        if estimate.unstable or (method == leading and "abundance" in fit.unstable):
            mean = cv = "unstable"
        rows.append([method, *figures(estimate), mean, cv])
    table = pd.DataFrame(rows, columns=["Method", "Median", "95% interval", "Mean", "CV"])
    yield Grid(table, "The run by each method. The headline is in bold.", strong=[list(estimates).index(leading)])


def _estimates_by_method(fit: Fit[Data, Details]) -> dict[str, Estimate]:
    """Each estimate that exists, by the name of its method."""
    others = classical(fit)
    estimates = {}
    for model, name in METHOD_NAMES.items():
        if model == fit.data.model:
            estimates[capital(name)] = fit.estimate()
        elif model == "bayesian":
            estimates[capital(name)] = fit.refit(options=fit.options | {"model": model}).estimate()
        elif name in others:
            estimates[capital(name)] = others[name]["abundance"]
    return estimates
