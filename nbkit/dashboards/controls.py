"""A control for each prior and option, from its declaration."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import ipywidgets as w
import numpy as np

from nbkit.dashboards import markup
from nbkit.dashboards.frontend import layout
from nbkit.errors import InputError
from nbkit.model import Number, Option, Prior
from nbkit.model.options import spell
from nbkit.model.priors import Values
from nbkit.wording import capital

type Change = Callable[[Any], None]


@cache
def _style(kind: Any) -> w.Style:
    return kind.style.klass()


def make(kind: Any, *classes: str, **traits: Any) -> Any:
    shared = {"style": _style(kind)} if hasattr(kind, "style") else {}
    return kind(layout=layout(), _dom_classes=classes, **shared, **traits)


def html(value: str = "", *classes: str) -> w.HTML:
    return make(w.HTML, *classes, value=value)


def box(children: Sequence[w.Widget], *classes: str) -> w.Box:
    return make(w.Box, *classes, children=children)


def button(text: str, action: Callable[[], None], *classes: str) -> w.Button:
    made = make(w.Button, *classes, description=text)
    made.on_click(lambda _: action())
    return made


def close(widget: w.Widget) -> None:
    for child in getattr(widget, "children", ()):
        close(child)
    widget.close()


class Control:
    """Shows a value and any objection to it. Only what the viewer does is passed on."""

    def __init__(self, change: Change) -> None:
        self._change, self._showing = change, False
        self.message = html()
        self.box: w.Box

    def _watch(self, widget: w.Widget, read: Callable[[Any], Any] = lambda value: value) -> Any:
        widget.observe(lambda event: self._showing or self._change(read(event["new"])), "value")
        return widget

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._showing = True
        try:
            yield
        finally:
            self._showing = False

    def show(self, value: Any, error: str = "") -> None:
        """A refused entry stays in its box, to be corrected."""
        self.message.value = markup.error(error)
        if not error:
            with self._quietly():
                self._set(value)

    def _set(self, value: Any) -> None:
        raise NotImplementedError


def rungs(low: float, high: float, log: bool = False, whole: bool = False) -> list[float]:
    """Round values from `low` to `high`, a hundred or so."""
    if log:
        steps = np.geomspace(low, high, 120)
        return sorted({float(f"{value:.{2 if high / low > 10 else 3}g}") for value in steps})
    size = 10.0 ** math.floor(math.log10((high - low) / 50))
    step = next(size * times for times in (5, 2, 1) if (high - low) / (size * times) >= 50 - 1e-6)
    step = max(round(step), 1) if whole else step
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [at * step if whole else round(at * step, 12) for at in range(first, last + 1)]


class Slider(Control):
    """A slider with a box for an exact value.

    The slider counts rungs. One that held the value itself would be snapped to a step by the browser,
    which sends that back as if the viewer had moved it.
    """

    def __init__(self, label: str, values: list[float], change: Change, *classes: str) -> None:
        super().__init__(change)
        self._values = values
        self.slider = self._watch(make(w.IntSlider, max=len(values) - 1, readout=False), values.__getitem__)
        self.text = self._watch(make(w.Text, continuous_update=False, placeholder="unset"), str.strip)
        self.box = box([html(label), self.text, self.slider, self.message], "nbkit-control", "nbkit-slider", *classes)

    def _set(self, value: float | None) -> None:
        self.text.value = spell(value if value is None else float(f"{value:.10g}"))
        (self.box.add_class if value is None else self.box.remove_class)("nbkit-unset")
        middle = len(self._values) // 2
        self.slider.value = middle if value is None else int(np.abs(np.subtract(self._values, value)).argmin())


class Field(Control):
    """A drop-down list, a tick box or a box of text."""

    def __init__(self, label: str, widget: w.Widget, change: Change, *classes: str) -> None:
        super().__init__(change)
        self.widget = self._watch(widget)
        parts = [widget, html(label)] if isinstance(widget, w.Checkbox) else [html(label), widget]
        self.box = box([*parts, self.message], "nbkit-control", f"nbkit-{type(widget).__name__.lower()}", *classes)

    def _set(self, value: Any) -> None:
        self.widget.value = spell(value) if isinstance(self.widget, w.Text) or value is None else value


class Ticks(Control):
    """Any number of choices. With none ticked the design decides."""

    def __init__(self, label: str, choices: list[str], change: Change, *classes: str) -> None:
        super().__init__(change)
        self.ticks = {name: self._watch(make(w.Checkbox, indent=False), lambda _: self._ticked()) for name in choices}
        rows = [box([tick, html(markup.label(name))], "nbkit-choice") for name, tick in self.ticks.items()]
        self.box = box([html(label), *rows, self.message], "nbkit-control", "nbkit-ticks", *classes)

    def _ticked(self) -> list[str]:
        return [name for name, tick in self.ticks.items() if tick.value]

    def _set(self, value: Any) -> None:
        for name, tick in self.ticks.items():
            tick.value = name in (value or ())


def dropdown(label: str, choices: Sequence[Any], change: Change, *classes: str) -> Field:
    return Field(label, make(w.Dropdown, options=list(choices)), change, *classes)


def for_option(option: Option, choices: list[str], change: Change, prefix: str = "option") -> Control:
    label, css = markup.label(option.label, description=option.description), f"nbkit-{prefix}-{option.name}"
    low, high = option.bounds
    if option.kind == "flag":
        return Field(label, make(w.Checkbox, indent=False), change, css)
    if option.kind == "list" and choices:
        return Ticks(label, choices, change, css)
    if choices:
        automatic = [("Automatic", "")] * (option.default is None)
        return dropdown(label, [*automatic, *zip(choices, choices, strict=True)], change, css)
    if option.kind in ("whole", "number") and option.default is not None and math.isfinite(high - low):
        if high > 20 * option.default > 0 <= low:  # bounds are what is allowed, which may be far more than is useful
            high = 10 * option.default
        return Slider(label, sorted({*rungs(low, high, whole=option.kind == "whole"), option.default}), change, css)
    return Field(label, make(w.Text, continuous_update=False, placeholder="optional"), change, css)


def for_number(number: Number, default: float | None, change: Change) -> Slider:
    """The slider reaches somewhat beyond the plausible range."""
    low, high = number.reasonable(default)
    log = number.log and low > 0
    low, high = (low / 5, high * 10) if log else (low - (high - low) / 2, high + (high - low) / 2)
    low, high = max(low, number.bounds[0]), min(max(high, low + 0.01), number.bounds[1])
    label = markup.label(number.label, number.name, number.description)
    values = [value for value in rungs(low, high, log) if number.bounds[0] <= value <= number.bounds[1]]
    values = sorted({*values, *([] if default is None else [default])})
    return Slider(label, values, change, f"nbkit-prior-{number.name.replace('.', '-')}")


def ungrouped(text: str) -> str:
    return re.sub(r"[, ]", "", text) if re.fullmatch(r"\s*[1-9]\d{0,2}([, ]\d{3})+\s*", text) else text


def read_range(prior: Prior, text: str) -> dict[str, float]:
    """From `between 5% and 15%`, `5-15%` or `0.5 to 2`."""
    value = r"([-−]?(?:\d{1,3}(?:,\d{3})+|\d*\.?\d+))\s*(%?)"
    found = re.fullmatch(rf"(?:between|from)?\s*{value}\s*(?:to|and|[-–])\s*{value}", text.strip().lower())
    share = prior.scale.unit == "share"
    if not found or bool(found[4]) != share or (found[2] and not share):
        raise InputError(f"Write the range as {'5% to 15%' if share else '0.5 to 2'}.")
    low, high = (float(found[at].replace("−", "-").replace(",", "")) / (100 if share else 1) for at in (1, 3))
    return prior.from_range(low, high)


class PriorCard(Control):
    """One prior: its meaning, its curve, its numbers, and a box that sets them from a range."""

    def __init__(self, prior: Prior, sliders: list[w.Box], set_range: Callable[[str], None]) -> None:
        super().__init__(set_range)
        self.prior, self.picture, self._shown = prior, html(), object()
        example = "5% to 15%" if prior.scale.unit == "share" else "0.5 to 2"
        self.range = self._watch(make(w.Text, continuous_update=False, placeholder=f"e.g. {example}"))
        words = markup.label("Or 95% between", description=f"Sets this prior from a range of the {prior.label}.")
        entry = box([html(words), self.range, self.message], "nbkit-control", "nbkit-range")
        self.box = box(
            [self.picture, *sliders, entry], "nbkit-card", f"nbkit-card-{prior.numbers[0].name.replace('.', '-')}"
        )

    def _set(self, value: tuple[Values, bool]) -> None:
        values, in_force = value
        self.range.value = ""
        if self._shown == (shown := (self.prior.of(values), in_force)):
            return
        self._shown = shown
        if in_force:
            self.picture.value = markup.tag("p", capital(self.prior.meaning(values))) + markup.sketch(
                self.prior, values
            )
        else:
            replaced = (
                "Replaced by the prior below." if None not in shown[0] else "Set this to replace the prior above."
            )
            self.picture.value = markup.tag("p", replaced, "nbkit-note")
