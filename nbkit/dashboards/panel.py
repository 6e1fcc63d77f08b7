"""A section on a live page. It is drawn in the background when it comes into view, and follows the sliders."""

import json
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from nbkit.dashboards import controls, markup
from nbkit.dashboards.frontend import Sheet
from nbkit.dashboards.state import State, Superseded, explain
from nbkit.errors import InputError
from nbkit.model import Fit, Section, context
from nbkit.views import charts, html
from nbkit.views.blocks import Block, Figure, Text


def _in_browser(figure: Figure) -> str:
    return f'<div data-spec="{escape(json.dumps(charts.spec(figure.chart)))}"></div>'


def note_for(fit: Fit) -> str:
    return " ".join([f"{fit.title}.", *fit.caveats, *["Approximate."] * (fit.pareto_k is not None)])


class Panel:
    def __init__(
        self,
        state: State,
        section: Section,
        settings: Mapping[str, Any] = {},
        changed: Callable[[], None] = lambda: None,
        main: bool = False,
    ) -> None:
        """`main` marks the panel whose headline is the page's."""
        self.state, self.section, self._changed, self._main = state, section, changed, main
        self.settings = {option.name: settings.get(option.name, option.default) for option in section.controls}
        self.errors: dict[str, str] = {}
        self._controls: dict[str, controls.Control] = {}
        self._choices: Any = None
        self._drawn: tuple[Fit, dict[str, Any]] | None = None
        self._turn = 0
        self.sheet, self._bar, self._status = Sheet(), controls.box([], "nbkit-bar"), controls.html()
        self._start = controls.button(
            "Work this out (it takes a while)", lambda: self.refresh(asked=True), "nbkit-hidden"
        )
        self.sheet.observe(lambda _: self.refresh(), "visible")
        self.box = controls.box([self._bar, *[self._start] * section.slow, self._status, self.sheet], "nbkit-panel")

    def set(self, name: str, value: Any) -> None:
        option = next(option for option in self.section.controls if option.name == name)
        try:
            # People write a goal with commas between its thousands.
            grouped = option.kind in ("number", "whole") and isinstance(value, str)
            self.settings[name] = option.convert(controls.ungrouped(value) if grouped else value, self.state.fit.season)
            self.errors.pop(name, None)
        except InputError as error:
            self.errors[name] = str(error)
        self._changed()
        self.refresh()

    def expire(self, forget: bool = False) -> None:
        """Mark what is shown as out of date, unless it still stands."""
        if forget or not (self.state.current and not self.errors and self._drawn == (self.state.fit, self.settings)):
            self._turn, self._drawn, self.sheet.stale = self._turn + 1, None, True

    def clear(self) -> None:
        self.expire(forget=True)
        self.sheet.parts = []

    def refresh(self, asked: bool = False) -> None:
        with self.state.lock:
            self.expire()
            if not self.sheet.visible:
                return
            fit = self.state.fit
            self._show_controls(fit)
            if self._drawn or self.errors or not self.state.current:
                return
            if self.section.slow:
                (self._start.add_class if asked else self._start.remove_class)("nbkit-hidden")
                if not asked:
                    return
            self._drawn = fit, dict(self.settings)
            threading.Thread(target=self._draw, args=(self._turn, *self._drawn), daemon=True).start()

    def _show_controls(self, fit: Fit) -> None:
        suggested = self.section.suggest(fit)
        choices = {o.name: list(suggested.get(o.name, o.offered(fit.season))) for o in self.section.controls}
        for name in suggested:  # these are only suggestions, and the section itself judges any other value
            choices[name] += [self.settings[name]] * (self.settings[name] not in (None, *choices[name]))
        if choices != self._choices:
            old, self._choices = self._bar.children, choices
            self._controls = {
                o.name: controls.for_option(o, choices[o.name], partial(self.set, o.name), "setting")
                for o in self.section.controls
            }
            self._bar.children = [control.box for control in self._controls.values()]
            for widget in old:
                controls.close(widget)
        for option in self.section.controls:
            name, offered = option.name, choices[option.name]
            if offered and option.kind != "list" and self.settings[name] not in (None, *offered):
                self.settings[name] = option.default  # the choice is gone with its season, and the list shows as much
            self._controls[name].show(self.settings[name], self.errors.get(name, ""))

    def _draw(self, turn: int, fit: Fit, settings: dict[str, Any]) -> None:
        def say(fraction: float, text: str) -> None:
            if turn != self._turn:
                raise Superseded
            self._status.value = markup.tag("p", f"{text} {fraction:.0%}" if fraction else text, "nbkit-note")

        def send(blocks: Iterable[Block]) -> None:
            for block in blocks:
                part = html.render([block], _in_browser)
                parts.append(
                    part.replace('class="nbkit-figure"', 'class="nbkit-figure nbkit-estimate"') if self._main else part
                )
                with self.state.lock:
                    say(0, "")
                    if not replacing:  # an empty sheet fills as it can, and a full one changes all at once
                        self.sheet.parts, self.sheet.stale = list(parts), False

        parts: list[str] = []
        replacing = bool(self.sheet.parts)
        try:
            try:
                self.sheet.note = note_for(fit)
                with charts.unchecked(), context.using(replace(context.current(), progress=say)):
                    send(self.section.build(fit, **settings))
            except Superseded:
                raise
            except Exception as error:
                send([Text(explain(error), "warning")])
            with self.state.lock:
                say(0, "")
                self.sheet.parts, self.sheet.stale = parts, False
        except Superseded:
            self._status.value = ""
