"""A section on a live page. It is drawn in the background when it comes into view, and follows the sliders."""

import json
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from typing import Any

from nbkit.dashboards import controls, markup, widgets
from nbkit.dashboards.frontend import Sheet
from nbkit.dashboards.problems import explain
from nbkit.dashboards.state import State, Superseded
from nbkit.errors import InputError
from nbkit.model import Fit, Section, context
from nbkit.views import charts, html
from nbkit.views.blocks import Figure, Text

IN_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}([, ]\d{3})+\s*")  # as people write a goal: 108,000 or 108 000


def download_note(fit: Fit) -> str:
    """What a downloaded chart or table says of its fit, since it will be read without the page."""
    sentences = [f"{fit.title}.", *fit.caveats]
    if fit.pareto_k is not None:
        sentences.append("Approximate.")
    return " ".join(sentences)


def _for_the_browser_to_draw(figure: Figure) -> str:
    return f'<div data-spec="{escape(json.dumps(charts.spec(figure.chart)))}"></div>'


@dataclass(frozen=True, eq=False)
class _Drawing:
    """What the section has been drawn for, or is being drawn for."""

    fit: Fit
    settings: dict[str, Any]


class Panel:
    def __init__(
        self,
        state: State,
        section: Section,
        settings: Mapping[str, Any] | None = None,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        """`settings` are the first values of the section's controls. `on_change` is called when one is set."""
        self.state = state
        self.section = section
        self._on_change = on_change
        self._options = {option.name: option for option in section.controls}
        self.settings = {option.name: option.default for option in section.controls}
        self.settings.update(settings or {})
        self.errors: dict[str, str] = {}  # by the control's name
        self._controls: dict[str, controls.Control] = {}
        self._choices: dict[str, list[str]] | None = None  # those that the controls were built with
        self._drawing: _Drawing | None = None

        self.sheet = Sheet()
        self.sheet.observe(lambda _event: self.refresh(), "visible")
        self._bar = widgets.box(css=["nbkit-bar"])
        self._status = widgets.html()
        self._start_button = widgets.button(
            "Work this out (it takes a while)", partial(self.refresh, asked=True), css=[widgets.HIDDEN]
        )
        top = [self._bar, self._start_button] if section.slow else [self._bar]
        self.box = widgets.box([*top, self._status, self.sheet], css=["nbkit-panel"])

    @property
    def changed_settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if value != self._options[name].default}

    def set(self, name: str, value: Any) -> None:
        """Give one of the section's controls a value, as someone typed it."""
        option = self._options[name]
        if option.kind in ("number", "whole") and isinstance(value, str) and IN_THOUSANDS.fullmatch(value):
            value = re.sub("[, ]", "", value)
        try:
            self.settings[name] = option.convert(value, self.state.fit.season)
            self.errors.pop(name, None)
        except InputError as error:
            self.errors[name] = str(error)
        self._on_change()
        self.refresh()

    def expire(self) -> None:
        """Mark what is shown as out of date, and stop any drawing of it."""
        self._drawing = None
        self.sheet.stale = True

    def expire_if_changed(self) -> None:
        drawing = self._drawing
        unchanged = drawing is not None and drawing.fit is self.state.fit and drawing.settings == self.settings
        if not unchanged or self.errors or not self.state.current:
            self.expire()

    def clear(self) -> None:
        self.expire()
        self.sheet.parts = []

    def refresh(self, asked: bool = False) -> None:
        """Draw the section, if it is in view and out of date. A slow one waits until it is `asked` for."""
        with self.state.lock:
            self.expire_if_changed()
            if not self.sheet.visible:
                return
            self._show_controls()
            if self._drawing is not None or self.errors or not self.state.current:
                return
            if self.section.slow:
                widgets.set_class(self._start_button, widgets.HIDDEN, asked)
                if not asked:
                    return
            self._drawing = _Drawing(self.state.fit, dict(self.settings))
            threading.Thread(target=self._draw, args=(self._drawing,), daemon=True).start()

    def _show_controls(self) -> None:
        choices = self._choices_now()
        if choices != self._choices:
            self._choices = choices
            labels = self.section.suggest(self.state.fit)
            for name, option in self._options.items():
                css = controls.css_class("setting", name)
                self._controls[name] = controls.for_option(
                    option, choices[name], partial(self.set, name), css, labels.get(name)
                )
            widgets.replace_children(self._bar, [control.box for control in self._controls.values()])
        for name, option in self._options.items():
            is_dropdown = bool(choices[name]) and option.kind != "list"
            if is_dropdown and self.settings[name] not in (None, *choices[name]):
                self.settings[name] = option.default  # the choice is gone with its season, and the list shows as much
            self._controls[name].show(self.settings[name], self.errors.get(name, ""))

    def _choices_now(self) -> dict[str, list[str]]:
        """What each control offers for the present fit."""
        fit = self.state.fit
        choices = {name: option.offered(fit.season) for name, option in self._options.items()}
        for name, suggested in self.section.suggest(fit).items():
            choices[name] = list(suggested)
            if self.settings[name] not in (None, *suggested):  # the section itself judges any other value
                choices[name].append(self.settings[name])
        return choices

    def _draw(self, drawing: _Drawing) -> None:
        """Runs in its own thread. An empty sheet fills block by block, and a full one changes all at once."""
        was_empty = not self.sheet.parts
        parts = []
        try:
            with charts.unchecked(), context.using(replace(context.current(), progress=partial(self._report, drawing))):
                for part in self._rendered_blocks(drawing):
                    parts.append(part)
                    self._report(drawing, fraction=0, text="")
                    if was_empty:
                        self._show_parts(drawing, parts)
            self._show_parts(drawing, parts)
        except Superseded:
            self._status.value = ""

    def _rendered_blocks(self, drawing: _Drawing) -> Iterator[str]:
        """The HTML of each block of the section, and then a warning if it could not be finished."""
        try:
            self.sheet.note = download_note(drawing.fit)
            for block in self.section.build(drawing.fit, **drawing.settings):
                yield html.render([block], _for_the_browser_to_draw)
        except Superseded:
            raise
        except Exception as error:
            yield html.render([Text(explain(error), "warning")])

    def _show_parts(self, drawing: _Drawing, parts: list[str]) -> None:
        with self.state.lock:
            self._report(drawing, fraction=0, text="")
            self.sheet.parts = list(parts)
            self.sheet.stale = False

    def _report(self, drawing: _Drawing, fraction: float, text: str) -> None:
        """Show how the work is going, or clear that if there is no text. A superseded drawing stops here."""
        if drawing is not self._drawing:
            raise Superseded
        self._status.value = markup.note(f"{text} {fraction:.0%}" if fraction else text)
