"""A map of the answer over any two numbers of priors, with the line at which the decision turns."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from contourpy import contour_generator

from nbkit.analysis.departures import Scale
from nbkit.analysis.sensitivity import MAP_POINTS, Sensitivity
from nbkit.analysis.trials import Answer
from nbkit.stats.summary import Array
from nbkit.views import charts, prior_numbers
from nbkit.views.blocks import Figure, Grid
from nbkit.wording import capital, chance, figure

FIGURES = {"median": "best estimate", "q025": "lower limit", "q975": "upper limit"}
PATCH_WIDTH = 24  # pixels, enough for a chance


def numbers_to_map(analysis: Sensitivity, across: str | None = None, up: str | None = None) -> tuple[str, str] | None:
    """The caller's numbers, and for any that is missing, that of the smallest reversal or else the widest swing."""
    reversal = analysis.verdict.reversal
    ranked = [swing.number.name for swing in analysis.tornado]
    if reversal:
        ranked.sort(key=lambda name: name not in reversal.change.priors)
    chosen = [name for name in (across, up) if name]
    for name in ranked:
        if len(chosen) < 2 and _adds_to(analysis, chosen, name):
            chosen.append(name)
    if len(chosen) < 2:
        return None
    return (chosen[1], chosen[0]) if up and not across else (chosen[0], chosen[1])


def _adds_to(analysis: Sensitivity, chosen: list[str], name: str) -> bool:
    """Whether a number can move the estimate beside those chosen. Of two priors of one variable, only one counts."""
    prior = analysis.prior_of[name]
    low, high = analysis.scale(name).ends
    if name in chosen or low == high or not prior.can_move(analysis.quantity):
        return False
    others = [analysis.prior_of[each] for each in chosen]
    return all(other is prior or other.variable != prior.variable for other in others)


class Map:
    """The chance of being above the goal, or else the figure that moves most, over the ranges of two numbers."""

    def __init__(self, analysis: Sensitivity, across: str, up: str) -> None:
        self.analysis = analysis
        self.across = across
        self.up = up
        self.ticks_across, self.ticks_up = self._ticks(across), self._ticks(up)
        answers = analysis.map(across, up)

        def grid_of(read: Callable[[Answer], float]) -> Array:
            return np.array([[np.nan if answer is None else read(answer) for answer in row] for row in answers])

        self.contours: list[Array] = []  # each is a line of points, which count cells across and up
        if analysis.goal:
            self.subject = "chance of being above the goal"
            self.values = grid_of(attrgetter("chance_above"))
            self.contours = _contours(self.values, analysis.goal.chance)
        else:
            grids = {words: grid_of(attrgetter(f"estimate.{name}")) for name, words in FIGURES.items()}
            self.subject = max(grids, key=lambda words: np.ma.masked_invalid(grids[words]).ptp() or 0)
            self.values = grids[self.subject]

    def _text(self, value: float) -> str:
        if np.isnan(value):
            return "–"
        if self.analysis.goal:
            return chance(value)
        return figure(value, self.analysis.fit.quantity(self.analysis.quantity).unit, self.analysis.base.spread)

    def _name(self, name: str) -> str:
        return prior_numbers.name(self.analysis.prior_of[name], self.analysis.numbers[name])

    def _ticks(self, name: str) -> list[list[str]]:
        """The words of each tick: its value, and in brackets what a Beta or a Gamma then says."""
        prior, number = self.analysis.prior_of[name], self.analysis.numbers[name]
        places = self.analysis.across(name, MAP_POINTS)
        ticks = [[prior_numbers.value(prior, number, at)] for at in places]
        for tick, words in zip(
            ticks, prior_numbers.implied(prior, number, places, self.analysis.fit.priors), strict=False
        ):
            tick += f"({words})".split()
        return ticks

    def figure(self) -> Figure:
        goal = self.analysis.goal
        cells = [
            {
                "x": x - 0.5,
                "x2": x + 0.5,
                "y": y - 0.5,
                "y2": y + 0.5,
                "column": x,
                "row": y,
                "value": value,
                "text": self._text(value),
            }
            for (y, x), value in np.ndenumerate(self.values)
        ]
        x = self._axis(self.across, self.ticks_across)
        y = self._axis(self.up, [[" ".join(tick)] for tick in self.ticks_up])
        if goal:
            shades = {"domain": [0, goal.chance, 1], "range": ["#f0b86a", "#ffffff", "#86b6d8"], "interpolate": "rgb"}
        else:
            shades = {"range": ["#ffffff", "#86b6d8"], "interpolate": "rgb"}
        colour = alt.Color("value:Q", scale=shades, legend=None)
        grid = alt.Chart(charts.data(cells))
        layers = [
            grid.mark_rect(stroke="#e9edf0").encode(
                x=alt.X("x:Q", **x),
                x2="x2:Q",
                y=alt.Y("y:Q", **y),
                y2="y2:Q",
                color=colour,
            ),
            self._contour_layer(),
            # A patch of each cell's own colour keeps the line from striking through its figure.
            grid.mark_rect(width=PATCH_WIDTH, height=13).encode(x="column:Q", y="row:Q", color=colour),
            grid.mark_text(fontSize=10, color=charts.INK).encode(x="column:Q", y="row:Q", text="text:N"),
            self._present_layer(),
        ]
        caption = f"The {self.subject} as both change together. The box is nearest to the fit as it stands."
        if self.contours:
            caption += " The decision turns at the line."
        if len(self.ticks_across[0]) > 1 or len(self.ticks_up[0]) > 1:
            caption += " In brackets is what the prior then says, if its other number stays as it is."
        if np.isnan(self.values).any():
            caption += " A dash could not be tried."
        chart = charts.titled(alt.layer(*layers), self._finding(), 230, 440)
        return Figure(chart, caption, as_table=self._table(f"The {self.subject}."))

    def _axis(self, name: str, ticks: list[list[str]]) -> dict[str, Any]:
        """The axis counts cells, and Vega looks up each tick's label in a list."""
        return {
            "title": charts.wrapped(self._name(name)),
            "scale": {"domain": [-0.5, MAP_POINTS - 0.5], "nice": False, "zero": False},
            "axis": {
                "values": list(range(MAP_POINTS)),
                "labelExpr": f"{ticks}[datum.value]",
                "grid": False,
                "labelOverlap": False,
                "tickCount": MAP_POINTS,
            },
        }

    def _contour_layer(self) -> Any:
        rows = [
            {"line": line, "order": order, "column": x, "row": y}
            for line, points in enumerate(self.contours)
            for order, (x, y) in enumerate(points.tolist())
        ]
        chart = alt.Chart(charts.data(rows)).mark_line(color=charts.INK, strokeWidth=2.2, opacity=0.55)
        return chart.encode(x="column:Q", y="row:Q", detail="line:N", order="order:Q")

    def _present_layer(self) -> Any:
        x, y = _cell_of(self.analysis.scale(self.across)), _cell_of(self.analysis.scale(self.up))
        box = [] if x is None or y is None else [{"x": x - 0.5, "x2": x + 0.5, "y": y - 0.5, "y2": y + 0.5}]
        chart = alt.Chart(charts.data(box)).mark_rect(filled=False, stroke=charts.INK, strokeWidth=1.5)
        return chart.encode(x="x:Q", x2="x2:Q", y="y:Q", y2="y2:Q")

    def _finding(self) -> str:
        tried = self.values[~np.isnan(self.values)]
        one_prior = self.analysis.prior_of[self.across] is self.analysis.prior_of[self.up]
        these = "the two numbers of this assumption" if one_prior else "these two assumptions"
        if not len(tried):
            return f"{capital(these)} could not be tried together"
        low, high = self._text(tried.min()), self._text(tried.max())
        span = f"stays at {low}" if low == high else f"runs from {low} to {high}"
        if self.analysis.goal is None:
            return f"Over {these} the {self.subject} {span}"
        turns = len({self.analysis.goal.is_met(value) for value in tried}) > 1
        if turns:
            return f"The decision turns on {these}: the chance {span}"
        return f"Over {these} the chance {span}"

    def _table(self, caption: str) -> Grid:
        rows = [[" ".join(tick), *map(self._text, row)] for tick, row in zip(self.ticks_up, self.values, strict=True)]
        caption += f" Down the side is “{self._name(self.up)}”, and along the top is “{self._name(self.across)}”."
        return Grid(pd.DataFrame(rows[::-1], columns=["", *map(" ".join, self.ticks_across)]), caption)


def _contours(chances: Array, wanted: float) -> list[Array]:
    """The lines on which the chance is just what the goal asks for. They run on to the edges of the outer cells."""
    places = np.array([-0.5, *range(MAP_POINTS), MAP_POINTS - 0.5])
    padded = np.ma.masked_invalid(np.pad(chances, 1, mode="edge"))
    lines = contour_generator(places, places, padded, line_type="Separate").lines(wanted - 1e-9)
    return [np.asarray(line) for line in lines]


def _cell_of(scale: Scale) -> int | None:
    """The cell that is nearest to a number's present value. An unset number has none."""
    return None if scale.now is None else round(scale.distance(scale.low) * (MAP_POINTS - 1))
