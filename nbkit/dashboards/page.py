"""The whole dashboard: its views, and what is redrawn when."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode

from nbkit.dashboards import controls, markup
from nbkit.dashboards.frontend import Shell
from nbkit.dashboards.panel import Panel, note_for
from nbkit.dashboards.pins import Pins
from nbkit.dashboards.result import PosteriorChart
from nbkit.dashboards.sidebar import Sidebar
from nbkit.dashboards.state import State, explain
from nbkit.errors import InputError, unknown
from nbkit.model import Fit, context
from nbkit.model.options import spell
from nbkit.model.scenario import to_query
from nbkit.views.sections import SectionOutput, sections

VIEWS = {
    "priors": "Priors",
    "sensitivity": "Sensitivity",
    "scenarios": "Scenarios",
    "plan": "Plan next season",
    "manager": "Manager's view",
    "report": "Full report",
}
SETTLE = 0.15  # seconds without a change before the slower parts are redrawn
IGNORED = ("token", "fbclid", "gclid", "utm_")  # what servers and mail programs add to a link


class Page:
    """A drag redraws the estimate and its curve at once. Checks and sections follow when it pauses."""

    def __init__(self, fit: Fit) -> None:
        link = context.current().link
        served = link is not None
        self.state, self.shell, self.chart = State(fit), Shell(), PosteriorChart()
        self.sidebar, self.pins = Sidebar(self.state), Pins(self.state, self.shell, self._address)
        offered = sections(fit.design)
        self.panels = {
            name: Panel(self.state, offered[name], changed=self._address, main=name == "manager")
            for name in ("sensitivity", "plan", "manager")
            if name in offered
        }
        self._followers = [*self.panels.values(), self.pins.panel]
        self._headline, self._status = controls.html("", "nbkit-headline-live"), controls.html("", "nbkit-status")
        self._caveats, self._details = controls.html("", "nbkit-lagging"), controls.html("", "nbkit-lagging")
        self._again = controls.button("Sample again, exactly", self.state.sample_again, "nbkit-hidden")
        self._timer: threading.Timer | None = None
        self._other_data: Fit | None = None  # what a link that was made from other rows led to

        self._curve = controls.box([self.chart.widget])
        self._bodies = {"priors": controls.box([self._curve, self._details]), "scenarios": self.pins.box}
        self._bodies |= {name: panel.box for name, panel in self.panels.items()}
        names = [name for name in VIEWS if name in self._bodies or (name == "report" and served)]
        self._tabs = {
            name: controls.button(VIEWS[name], partial(self.show_view, name), f"nbkit-tab-{name}") for name in names
        }
        self._body = controls.box([], "nbkit-body")
        reset = controls.button("Reset", self.state.reset, "nbkit-reset")
        top = controls.box(
            [controls.box(list(self._tabs.values()), "nbkit-tabs"), self.sidebar.season, reset], "nbkit-top"
        )
        answer = controls.box([self._headline, self._again, self._status], "nbkit-answer")
        result = controls.box([answer, self._caveats, self._body, self.pins.bar], "nbkit-result")
        self.box = controls.box(
            [self.shell, top, controls.box([result, self.sidebar.box], "nbkit-columns")], "nbkit-dashboard"
        )

        self.view = "priors"
        self._follow(link or "")
        self.state.notify = self._changed
        self.shell.on_msg(self._ping)
        self.show_view(self.view)
        if served:
            context.install(replace(context.current(), show_live=self._section))

    def _follow(self, query: str) -> None:
        """A link is untrusted: its values go through the same conversions as anything typed."""
        settings, problems, saved_from = [], [], ""
        named = {
            f"{name}.{option.name}": panel for name, panel in self.panels.items() for option in panel.section.controls
        }
        for key, value in parse_qsl(query, keep_blank_values=True):
            try:
                if key == "view":
                    if value not in self._tabs:
                        raise unknown("view", value, self._tabs)
                    self.view = value
                elif key == "pin":
                    self.pins.from_link(value)
                elif key == "rows":
                    saved_from = value
                elif key in named:
                    named[key].set(key.partition(".")[2], value)
                elif not key.startswith(IGNORED):
                    settings.append((key, value))
            except InputError as error:
                problems.append(f"The link cannot be followed: {explain(error)}")
        self.state.open_link(settings)
        errors = self.state.errors
        self.sidebar.show()
        problems += [errors.pop(key) for key in list(errors) if not self.sidebar.shows(key)]
        if problems:
            errors[""] = " ".join(problems)
        if saved_from and not errors and saved_from != self.state.wanted.case.digest[:10]:
            self._other_data = self.state.wanted

    def show_view(self, name: str) -> None:
        with self.state.lock:
            if name != "manager":
                self.panels["manager"].clear()
            self.view = self.shell.view = name
            for each, tab in self._tabs.items():
                (tab.add_class if each == name else tab.remove_class)("nbkit-chosen")
            self.box._dom_classes = ("nbkit-dashboard", f"nbkit-view-{name}")
            self._body.children = [self._bodies[name]] if name in self._bodies else []
            self._changed(wait=False)

    def _changed(self, wait: bool = True) -> None:
        state = self.state
        if self.view == "priors" and state.current:
            self.chart.show(state.fit, state.default)
        self._headline.value = "" if self.view == "manager" else markup.headline(state.fit, state.default)
        self._status.value = self._status_text()
        for widget in self._headline, self._curve:
            (widget.remove_class if state.current else widget.add_class)("nbkit-stale")
        (self._again.add_class if state.fit.pareto_k is None or not state.current else self._again.remove_class)(
            "nbkit-hidden"
        )
        self.sidebar.show()
        for panel in self._followers:
            panel.expire()
        if self._timer:
            self._timer.cancel()
        if wait:
            for widget in self._caveats, self._details:
                widget.add_class("nbkit-stale")
            self._timer = threading.Timer(SETTLE, self._settle)
            self._timer.daemon = True
            self._timer.start()
        else:
            self._settle()

    def _status_text(self) -> str:
        state = self.state
        if state.errors:
            named = [key.partition(".")[2] or key for key in state.errors if key]
            where = f"See the message by {', '.join(named)}, or reset." if named else "Change a setting, or reset."
            if self.view in ("manager", "report"):  # these views hide the controls
                where = " ".join([*(text for key, text in state.errors.items() if key), "Reset clears this."])
            return markup.error(f"Not up to date. {state.errors.get('', '')} {where}")
        if state.progress:
            fraction, text = state.progress
            return f'<progress value="{fraction:.2f}"></progress> {markup.tag("span", f"Not up to date. {text}…")}'
        if self.view == "report" and state.fit.result is not state.start.result:
            note = f"The sections follow your settings. The prose and any other cell are for {state.start.title}."
            return markup.tag("p", note, "nbkit-note")
        notice = "This link was made from other data (an upload, or rows since changed), which gave other numbers."
        return markup.warnings([notice] * (state.wanted is self._other_data))

    def _settle(self) -> None:
        with self.state.lock:
            fit = self.state.fit
            self._address()
            self._caveats.value = "" if self.view == "manager" else markup.warnings(fit.caveats)
            self._details.value = markup.moved(fit, self.state.default) + markup.checks(fit)
            self.chart.widget.note = note_for(fit)
            if self.state.current:
                for widget in self._caveats, self._details:
                    widget.remove_class("nbkit-stale")
            for panel in self._followers:
                panel.refresh()

    def _address(self) -> None:
        """While a setting is refused the address stays, so that a stale link is not rewritten as a good one."""
        if self.state.errors or self.state.notify != self._changed:
            return
        more = [("view", self.view)] * (self.view != "priors") + [
            (f"{name}.{option.name}", spell(panel.settings[option.name]))
            for name, panel in self.panels.items()
            for option in panel.section.controls
            if panel.settings[option.name] != option.default
        ]
        more += [*self.pins.to_link(), ("rows", self.state.wanted.case.digest[:10])]
        self.shell.address = f"{to_query(self.state.wanted, self.state.start)}&{urlencode(more)}"

    def _ping(self, _: Any, message: Any, buffers: Any) -> None:
        """The viewer has let go of a control."""
        if message == {"ping": True}:
            with self.state.lock:
                if self.view == "priors" and self.state.current:
                    self.chart.show(self.state.fit, self.state.default, may_move=True)
            self.shell.send({"pong": True})

    def _section(self, shown: SectionOutput) -> Any:
        """The rest of a served notebook: a section of the notebook's own fit follows the sliders."""
        if shown.fit is not self.state.start:
            return None
        self._followers.append(Panel(self.state, shown.section, shown.settings))
        return self._followers[-1].box


def lone_section(shown: SectionOutput) -> Any:
    """A section of a served notebook that has no dashboard, such as a review."""
    return controls.box([Shell(), Panel(State(shown.fit), shown.section, shown.settings).box], "nbkit-dashboard")
