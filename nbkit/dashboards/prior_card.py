"""The card of one prior: its meaning, its curve, its sliders, and a box that sets them from a range."""

import re
from collections.abc import Callable

import ipywidgets

from nbkit.dashboards import markup, widgets
from nbkit.dashboards.controls import Control, css_class, text_widget
from nbkit.errors import InputError
from nbkit.model import Fit, Prior
from nbkit.wording import capital

NUMBER = r"[-−]?(?:\d{1,3}(?:,\d{3})+|\d*\.?\d+)"  # such as 12,000 or -0.5
RANGE = re.compile(
    rf"""
    (?:between|from)? \s*
    (?P<low>{NUMBER}) \s* (?P<low_percent>%?) \s*
    (?:to|and|[-–]) \s*
    (?P<high>{NUMBER}) \s* (?P<high_percent>%?)
    """,
    re.VERBOSE,
)


def _example_range(prior: Prior) -> str:
    return "5% to 15%" if prior.scale.unit == "share" else "0.5 to 2"


def read_range(prior: Prior, text: str) -> dict[str, float]:
    """The prior's numbers that put 95% of it in a range such as `between 5% and 15%`, `5-15%` or `0.5 to 2`."""
    found = RANGE.fullmatch(text.strip().lower())
    is_share = prior.scale.unit == "share"
    if found is None:
        understood = False
    elif is_share:
        understood = bool(found["high_percent"])
    else:
        understood = not (found["low_percent"] or found["high_percent"])
    if found is None or not understood:
        raise InputError(f"Write the range as {_example_range(prior)}.")

    def end(written: str) -> float:
        value = float(written.replace("−", "-").replace(",", ""))
        return value / 100 if is_share else value

    return prior.from_range(end(found["low"]), end(found["high"]))


class PriorCard(Control):
    """The value that it shows is a fit. What it passes on is the text of a range."""

    def __init__(self, prior: Prior, sliders: list[ipywidgets.Box], on_range: Callable[[str], None]) -> None:
        super().__init__(on_range)
        self.prior = prior
        self.picture = widgets.html()
        self._pictured: object = None  # what the picture was drawn for, since a drag must redraw only its own card
        self.range = text_widget(f"e.g. {_example_range(prior)}")
        self._watch(self.range)
        label = markup.label("Or 95% between", description=f"Sets this prior from a range of the {prior.label}.")
        range_row = self._lay_out([widgets.html(label), self.range], "nbkit-range")
        css = ["nbkit-card", css_class("card", prior.numbers[0].name)]
        self.box = widgets.box([self.picture, *sliders, range_row], css)

    def _set(self, fit: Fit) -> None:
        self.range.value = ""
        in_force = self.prior in fit.in_force
        numbers = self.prior.of(fit.priors)
        if self._pictured == (numbers, in_force):
            return
        self._pictured = numbers, in_force
        if in_force:
            meaning = markup.tag("p", capital(self.prior.meaning(fit.priors)))
            self.picture.value = meaning + markup.sketch(self.prior, fit.priors)
        elif self.prior.is_set(fit.priors):
            self.picture.value = markup.note("Replaced by the prior below.")
        else:
            self.picture.value = markup.note("Set this to replace the prior above.")
