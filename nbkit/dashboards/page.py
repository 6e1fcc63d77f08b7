"""The whole dashboard: its views, its link, and what is redrawn when."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets

from nbkit.dashboards import widgets
from nbkit.dashboards.answer import Answer
from nbkit.dashboards.frontend import Shell
from nbkit.dashboards.link import FIRST_VIEW, SectionKey, read_link, write_link
from nbkit.dashboards.panel import Panel
from nbkit.dashboards.pins import Pins
from nbkit.dashboards.problems import explain_bad_link
from nbkit.dashboards.settings import WHOLE_PAGE
from nbkit.dashboards.sidebar import Sidebar
from nbkit.dashboards.state import State
from nbkit.errors import InputError
from nbkit.model import Fit, context
from nbkit.model.scenario import notice_of_old_link, rows_of
from nbkit.views.sections import SectionOutput, sections

TAB_TITLES = {
    "priors": "Priors",
    "sensitivity": "Sensitivity",
    "scenarios": "Scenarios",
    "plan": "Plan next season",
    "manager": "Manager's view",
    "report": "Full report",
}
SECTION_VIEWS = ("sensitivity", "plan", "manager")  # each is the section of its name, where the design has one
OTHER_DATA = "This link was made from other data (an upload, or rows since changed), which gave other numbers."
PAUSE = 0.15  # seconds without a change before the slower parts are redrawn


class Page:
    """A drag redraws the estimate and its curve at once. Checks and sections follow when it pauses."""

    def __init__(self, fit: Fit) -> None:
        query = context.current().link
        served = query is not None
        self.view = FIRST_VIEW
        self._opened = False  # until the link has been followed, the address is left as it is
        self._timer: threading.Timer | None = None

        self.state = State(fit)
        self.shell = Shell()
        self.answer = Answer(self.state)
        self.sidebar = Sidebar(self.state)
        self.pins = Pins(self.state, self.shell, on_change=self._write_address)
        offered = sections(fit.design)
        self.panels = {}
        for name in SECTION_VIEWS:
            if name in offered:
                self.panels[name] = Panel(self.state, offered[name], on_change=self._write_address)
        self.panels["manager"].sheet.holds_estimate = True
        self._every_panel = [*self.panels.values(), self.pins.panel]

        self._bodies = self._bodies_of_views(served)
        self._body = widgets.box(css=["nbkit-body"])
        self._tabs = {}
        for view, title in TAB_TITLES.items():
            if view in self._bodies:
                self._tabs[view] = widgets.button(title, partial(self.show_view, view), css=[f"nbkit-tab-{view}"])
        self.box = self._lay_out()

        if served:
            context.install(replace(context.current(), show_live=self._live_section, has_dashboard=True))
        self._follow_link(query or "")
        self._opened = True
        self.state.notify = self._state_changed
        self.shell.on_msg(self._answer_ping)
        self.show_view(self.view)

    def _bodies_of_views(self, served: bool) -> dict[str, list[ipywidgets.Widget]]:
        """What each view shows below the estimate."""
        bodies = {"priors": [self.answer.priors_view], "scenarios": [self.pins.box]}
        for name, panel in self.panels.items():
            bodies[name] = [panel.box]
        if served:
            bodies["report"] = []  # the style sheet uncovers the rest of the notebook
        return bodies

    def _lay_out(self) -> ipywidgets.Box:
        tabs = widgets.box(list(self._tabs.values()), css=["nbkit-tabs"])
        reset = widgets.button("Reset", self.state.reset, css=["nbkit-reset"])
        top = widgets.box([tabs, self.sidebar.season, reset], css=["nbkit-top"])
        result = widgets.box([self.answer.box, self.answer.caveats, self._body, self.pins.bar], css=["nbkit-result"])
        columns = widgets.box([result, self.sidebar.box], css=["nbkit-columns"])
        return widgets.box([self.shell, top, columns], css=["nbkit-dashboard"])

    def _follow_link(self, query: str) -> None:
        """Apply as much of a link as can be, and show why the rest cannot."""
        section_keys = []
        for name, panel in self.panels.items():
            section_keys += [SectionKey(name, control) for control in panel.settings]
        link = read_link(query, views=self._tabs, section_keys=section_keys)

        self.view = link.view
        for key, value in link.section_settings.items():
            self.panels[key.section].set(key.control, value)
        for pin in link.pins:
            try:
                self.pins.add_from_link(pin)
            except InputError as error:
                link.problems.append(error)
        self.state.open_link(link.settings)
        self.sidebar.show()

        self._gather_page_errors([explain_bad_link(problem) for problem in link.problems])
        if link.rows and not self.state.errors:  # only a page writes `rows`, so this link was not typed by hand
            linked = self.state.wanted
            recorded = [key.name for key in link.settings if key.kind == "option"]
            notices = [notice_of_old_link(linked, recorded), OTHER_DATA if link.rows != rows_of(linked) else ""]
            self.answer.linked = linked
            self.answer.link_notices = [notice for notice in notices if notice]

    def _gather_page_errors(self, messages: list[str]) -> None:
        """Show these messages at the top of the page, with every error that has no control to stand beside."""
        errors = self.state.errors
        homeless = [key for key in errors if key not in self.sidebar.controls]
        messages = messages + [errors.pop(key) for key in homeless]
        if messages:
            errors[WHOLE_PAGE] = " ".join(messages)

    def _write_address(self) -> None:
        """While a setting is refused the address stays, so that a stale link is not rewritten as a good one."""
        if self.state.errors or not self._opened:
            return
        section_settings = {}
        for name, panel in self.panels.items():
            for control, value in panel.changed_settings.items():
                section_settings[SectionKey(name, control)] = value
        self.shell.address = write_link(
            self.state.wanted,
            start=self.state.start,
            view=self.view,
            section_settings=section_settings,
            pinned=self.pins.pinned,
        )

    def show_view(self, view: str) -> None:
        with self.state.lock:
            if view != "manager":
                self.panels["manager"].clear()  # or a manager might come back to an old headline
            self.view = view
            self.shell.view = view
            for name, tab in self._tabs.items():
                widgets.set_class(tab, "nbkit-chosen", name == view)
            self.box._dom_classes = ("nbkit-dashboard", f"nbkit-view-{view}")
            self._body.children = self._bodies[view]
            self._redraw_quick_parts()
            self._redraw_slow_parts()

    def _state_changed(self) -> None:
        self._redraw_quick_parts()
        self.answer.expire_checks()
        self._timer = threading.Timer(PAUSE, self._redraw_slow_parts)
        self._timer.daemon = True
        self._timer.start()

    def _redraw_quick_parts(self) -> None:
        """This also calls off any redraw of the slow parts that is waiting."""
        self.answer.show_estimate(self.view)
        self.sidebar.show()
        for panel in self._every_panel:
            panel.expire_if_changed()
        if self._timer:
            self._timer.cancel()

    def _redraw_slow_parts(self) -> None:
        with self.state.lock:
            self._write_address()
            self.answer.show_checks(self.view)
            for panel in self._every_panel:
                panel.refresh()

    def _answer_ping(self, _shell: Shell, message: Any, _buffers: Any) -> None:
        """The browser pings when the viewer lets go of a control, which is when the chart's axes may move."""
        if message == {"ping": True}:
            with self.state.lock:
                self.answer.show_chart(self.view, may_move=True)
            self.shell.send({"pong": True})

    def _live_section(self, shown: SectionOutput) -> ipywidgets.Box | None:
        """For the rest of a served notebook: a section of the notebook's own fit follows the sliders."""
        if shown.fit is not self.state.start:
            return None
        panel = Panel(self.state, shown.section, shown.settings)
        self._every_panel.append(panel)
        return panel.box


def lone_section(shown: SectionOutput) -> ipywidgets.Box:
    """A live section for a served notebook that has no dashboard, such as a review."""
    panel = Panel(State(shown.fit), shown.section, shown.settings)
    return widgets.box([Shell(), panel.box], css=["nbkit-dashboard"])
