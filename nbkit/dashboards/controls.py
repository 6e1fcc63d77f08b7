"""A control for each prior's number and each option, from its declaration."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets
import numpy as np

from nbkit.dashboards import markup, widgets
from nbkit.model import Number, Option
from nbkit.model.options import spell
from nbkit.model.priors import Range

type OnChange = Callable[[Any], None]

FEWEST_STOPS = 50  # of a slider with even steps


class Control:
    """Shows a value and any objection to it. Only what the viewer does is passed on to `on_change`."""

    box: ipywidgets.Box

    def __init__(self, on_change: OnChange) -> None:
        self._on_change = on_change
        self._showing = False
        self.message = widgets.html()

    def show(self, value: Any, error: str = "") -> None:
        """With an error the value is not shown, so that the refused entry stays in its box to be corrected."""
        self.message.value = markup.error(error)
        if error:
            return
        self._showing = True
        try:
            self._set(value)
        finally:
            self._showing = False

    def _set(self, value: Any) -> None:
        raise NotImplementedError

    def _watch(self, widget: ipywidgets.Widget, read: Callable[[Any], Any] = lambda value: value) -> None:
        """Pass on the viewer's changes to a widget. `read` turns the widget's value into the control's."""

        def changed(event: Any) -> None:
            if not self._showing:
                self._on_change(read(event["new"]))

        widget.observe(changed, "value")

    def _lay_out(self, parts: Sequence[ipywidgets.Widget], *css: str) -> ipywidgets.Box:
        return widgets.box([*parts, self.message], css=["nbkit-control", *css])


def text_widget(placeholder: str) -> ipywidgets.Text:
    """A box whose text is sent on Enter or on leaving it, and not at every key."""
    return widgets.make(ipywidgets.Text, continuous_update=False, placeholder=placeholder)


class Slider(Control):
    """A slider with a box for an exact value.

    The slider holds a position among `stops`. One that held the value itself would be snapped to a step by the
    browser, which sends that back as if the viewer had moved it.
    """

    def __init__(self, label: str, stops: list[float], on_change: OnChange, css: str) -> None:
        super().__init__(on_change)
        self.stops = stops
        self.slider = widgets.make(ipywidgets.IntSlider, max=len(stops) - 1, readout=False)
        self.text = text_widget("unset")
        self._watch(self.slider, read=lambda position: stops[position])
        self._watch(self.text, read=str.strip)
        self.box = self._lay_out([widgets.html(label), self.text, self.slider], "nbkit-slider", css)

    def _set(self, value: float | None) -> None:
        widgets.set_class(self.box, "nbkit-unset", value is None)
        if value is None:
            self.text.value = ""
            self.slider.value = len(self.stops) // 2
        else:
            self.text.value = spell(float(f"{value:.10g}"))
            self.slider.value = int(np.abs(np.subtract(self.stops, value)).argmin())


class TextBox(Control):
    def __init__(self, label: str, on_change: OnChange, css: str) -> None:
        super().__init__(on_change)
        self.widget = text_widget("optional")
        self._watch(self.widget)
        self.box = self._lay_out([widgets.html(label), self.widget], "nbkit-text", css)

    def _set(self, value: Any) -> None:
        self.widget.value = spell(value)


class Dropdown(Control):
    """Each choice is the text that is shown, and then its value. A value of "" stands for one that is unset."""

    def __init__(self, label: str, choices: Sequence[tuple[str, Any]], on_change: OnChange, css: str) -> None:
        super().__init__(on_change)
        self.widget = widgets.make(ipywidgets.Dropdown, options=list(choices))
        self._watch(self.widget)
        self.box = self._lay_out([widgets.html(label), self.widget], "nbkit-dropdown", css)

    def _set(self, value: Any) -> None:
        self.widget.value = "" if value is None else value


class TickBox(Control):
    def __init__(self, label: str, on_change: OnChange, css: str) -> None:
        super().__init__(on_change)
        self.widget = widgets.make(ipywidgets.Checkbox, indent=False)
        self._watch(self.widget)
        self.box = self._lay_out([self.widget, widgets.html(label)], "nbkit-checkbox", css)

    def _set(self, value: bool | None) -> None:
        self.widget.value = bool(value)


class TickList(Control):
    """Any number of choices. With none ticked the design decides."""

    def __init__(self, label: str, choices: list[str], on_change: OnChange, css: str) -> None:
        super().__init__(on_change)
        self.ticks = {name: widgets.make(ipywidgets.Checkbox, indent=False) for name in choices}
        rows = []
        for name, tick in self.ticks.items():
            self._watch(tick, read=lambda _ticked: self._chosen())
            rows.append(widgets.box([tick, widgets.html(markup.label(name))], css=["nbkit-choice"]))
        self.box = self._lay_out([widgets.html(label), *rows], "nbkit-ticks", css)

    def _chosen(self) -> list[str]:
        return [name for name, tick in self.ticks.items() if tick.value]

    def _set(self, value: Sequence[str] | None) -> None:
        for name, tick in self.ticks.items():
            tick.value = name in (value or ())


def css_class(kind: str, name: str) -> str:
    """Such as `nbkit-prior-mortality-mean`."""
    return f"nbkit-{kind}-{name.replace('.', '-')}"


def for_option(
    option: Option, choices: list[str], on_change: OnChange, css: str, labels: Mapping[str, str] | None = None
) -> Control:
    """The control that suits an option's kind, given the choices that this season offers and any words for them."""
    label = markup.label(option.label, description=option.description)
    if option.kind == "flag":
        return TickBox(label, on_change, css)
    if option.kind == "list" and choices:
        return TickList(label, choices, on_change, css)
    if choices:
        entries = [((labels or {}).get(choice, choice), choice) for choice in choices]
        if option.default is None:
            entries.insert(0, ("Automatic", ""))
        return Dropdown(label, entries, on_change, css)
    bounded = all(math.isfinite(bound) for bound in option.bounds)
    if option.kind in ("whole", "number") and option.default is not None and bounded:
        return Slider(label, _stops_for_option(option), on_change, css)
    return TextBox(label, on_change, css)


def for_number(number: Number, default: float | None, plausible: Range, on_change: OnChange) -> Slider:
    label = markup.label(number.label, number.name, number.description)
    return Slider(label, _stops_for_number(number, default, plausible), on_change, css_class("prior", number.name))


def _stops_for_option(option: Option) -> list[float]:
    low, high = option.bounds
    if low >= 0 and option.default > 0 and high > 20 * option.default:  # far more is allowed than is useful
        high = 10 * option.default
    return sorted({*_even_stops(low, high, whole=option.kind == "whole"), option.default})


def _stops_for_number(number: Number, default: float | None, plausible: Range) -> list[float]:
    """They reach somewhat beyond the plausible range, stay within the bounds, and include the default."""
    low, high = plausible
    log_scale = number.log and low > 0
    if log_scale:
        low, high = low / 5, high * 10
    else:
        margin = (high - low) / 2
        low, high = low - margin, high + margin
    high = max(high, low + 0.01)  # the plausible range may be a single value
    least, most = number.bounds
    low, high = max(low, least), min(high, most)

    rounded = _log_stops(low, high) if log_scale else _even_stops(low, high)
    stops = {stop for stop in rounded if least <= stop <= most}
    if default is not None:
        stops.add(default)
    return sorted(stops)


def _log_stops(low: float, high: float) -> list[float]:
    """About a hundred round values, each a like multiple of the last."""
    digits = 2 if high / low > 10 else 3
    return [float(f"{value:.{digits}g}") for value in np.geomspace(low, high, 120)]


def _even_stops(low: float, high: float, whole: bool = False) -> list[float]:
    """The multiples of the largest round step that gives enough of them. Small margins allow for rounding error."""
    power_of_ten = 10.0 ** math.floor(math.log10((high - low) / FEWEST_STOPS))
    for step in 5 * power_of_ten, 2 * power_of_ten, power_of_ten:
        if (high - low) / step >= FEWEST_STOPS - 1e-6:
            break
    if whole:
        step = max(round(step), 1)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [round(multiple * step, 12) for multiple in range(first, last + 1)]
