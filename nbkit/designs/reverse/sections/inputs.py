"""The section on which input's error matters most to the pooled estimate."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from nbkit.designs.reverse.data import Data
from nbkit.designs.reverse.engine import Details
from nbkit.designs.reverse.pooled import Input, pooled_estimate, pooled_inputs
from nbkit.designs.shared.display import percent
from nbkit.designs.shared.planning import Point, labelled_lines
from nbkit.model import Fit
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text

WORST_CV = 0.5  # of one input, where the chart ends


def precision(fit: Fit[Data, Details]) -> Iterator[Block]:
    """How the run's CV would change with each input's, and what makes it up in this season."""
    fishery = fit.result.details.fishery
    if not fishery.recaptured.any():
        yield Text("No marked fish was caught, so a larger catch matters more than any input's CV.", style="note")
        return
    estimate = pooled_estimate(fishery)
    squared_cv = (estimate.sd / estimate.mean) ** 2
    inputs = pooled_inputs(fishery)

    by_leverage = sorted(inputs, key=lambda name: inputs[name].leverage, reverse=True)
    yield _sensitivity_figure({name: inputs[name] for name in by_leverage}, squared_cv)

    by_effect = sorted(by_leverage, key=lambda name: inputs[name].leverage * inputs[name].cv, reverse=True)
    if _share_of_variance(inputs[by_effect[0]], squared_cv) > 0:
        yield Text(f"At this season's CVs, the input that matters most is “{by_effect[0]}”.", style="lead")
    yield _variance_table({name: inputs[name] for name in by_effect}, squared_cv, fishery.chance_in_catch)


def _run_cv(squared_cv: float, changed: Input, new_cv: float) -> float:
    """The run's CV if one input had another CV. `squared_cv` is the square of the run's CV as it is."""
    change = changed.leverage**2 * (new_cv**2 - changed.cv**2)
    return float(np.sqrt(max(squared_cv + change, 0)))


def _share_of_variance(source: Input, squared_cv: float) -> float:
    return (source.cv * source.leverage) ** 2 / squared_cv if squared_cv else 0


def _sensitivity_figure(inputs: Mapping[str, Input], squared_cv: float) -> Figure:
    """A line for each input. They are given from the greatest leverage to the least."""
    input_cvs = np.linspace(0, WORST_CV, 26).tolist()
    lines = {}
    for name, source in inputs.items():
        lines[name] = [Point(x=cv, y=_run_cv(squared_cv, source, cv)) for cv in input_cvs]
    highest = max(points[-1].y for points in lines.values())
    x_axis = charts.axis("share", "CV of one input, with the others as they are")
    x_axis["scale"] = {"domain": [0, WORST_CV]}
    y_axis = charts.axis("share", "CV of the run")
    y_axis["scale"] = {"domain": [0, 1.05 * highest]}

    names = list(inputs)
    title = f"The run's CV is most sensitive to a rise in that of “{names[0]}”, and least to “{names[-1]}”"
    chart = labelled_lines(lines, x_axis, y_axis, strong=names[0])
    chart = charts.titled(chart, title, height=280, width=charts.WIDTH - 130)  # leaves room for the lines' names
    return Figure(chart, "The pooled estimate's CV as each input's CV changes. A steep line is an input to guard.")


def _variance_table(inputs: Mapping[str, Input], squared_cv: float, chance_in_catch: bool) -> Grid:
    shares = {name: _share_of_variance(source, squared_cv) for name, source in inputs.items()}
    rows = []
    for name, source in inputs.items():
        cv_if_exact = _run_cv(squared_cv, source, new_cv=0)
        rows.append([name, percent(source.cv, places=1), percent(shares[name]), percent(cv_if_exact, places=1)])
    if chance_in_catch:
        rest = max(1 - sum(shares.values()), 0)
        cv_without_chance = np.sqrt(squared_cv * (1 - rest))
        rows.append(["Chance in which fish were caught", "", percent(rest), percent(cv_without_chance, places=1)])
    columns = ["Input", "Its CV", "Share of the variance", "Run's CV if it were exact"]
    caption = f"What makes up this season's CV of {percent(np.sqrt(squared_cv), places=1)}."
    return Grid(pd.DataFrame(rows, columns=columns), caption)
