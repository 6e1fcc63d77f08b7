"""Scenarios that a viewer has pinned."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import ipywidgets

from nbkit.dashboards import markup, widgets
from nbkit.dashboards.frontend import Shell
from nbkit.dashboards.link import Pin
from nbkit.dashboards.panel import Panel
from nbkit.dashboards.settings import with_settings
from nbkit.dashboards.state import State
from nbkit.errors import InputError
from nbkit.model import Fit, Section
from nbkit.model.scenario import Scenario
from nbkit.views.blocks import Block
from nbkit.views.scenarios import compare

MOST_PINS = 12
LONGEST_NAME = 60
BUILT_IN = ("Default", "Now")


class Pins:
    """`bar` pins the present settings, and `box` lists and compares those that are pinned."""

    def __init__(self, state: State, shell: Shell, on_change: Callable[[], None]) -> None:
        self.state = state
        self._shell = shell
        self._on_change = on_change
        self.pinned: dict[str, Fit] = {}

        self._name = widgets.make(ipywidgets.Text, placeholder="A name for these settings")
        self._message = widgets.html()
        name_row = widgets.box(
            [widgets.html(markup.label("Scenario")), self._name], css=["nbkit-control", "nbkit-scenario-name"]
        )
        pin = widgets.button("Pin", self._pin_current)
        download = widgets.button("Download scenario", self._download_current)
        entry = widgets.box([name_row, pin, download], css=["nbkit-bar"])
        self.bar = widgets.box([entry, self._message], css=["nbkit-pinning"])

        self._list = widgets.box(css=["nbkit-pins"])
        self.panel = Panel(state, Section(self._comparison))
        self.box = widgets.box([self._list, self.panel.box])

    def add_from_link(self, pin: Pin) -> None:
        """Its fit is checked now, and is run only if the scenarios are compared."""
        name = pin.name or f"Scenario {len(self.pinned) + 1}"
        self._add(name, with_settings(self.state.start, pin.settings))

    def _has_an_answer(self) -> bool:
        """Whether the present settings have been fitted. If not, the viewer is told."""
        if not self.state.current:
            self._message.value = markup.error("Wait for the fit, or correct the settings first.")
            return False
        self._message.value = ""
        return True

    def _pin_current(self) -> None:
        if not self._has_an_answer():
            return
        name = self._name.value.strip() or self._unused_name()
        try:
            self._add(name, self.state.fit)
        except InputError as error:
            self._message.value = markup.error(str(error))
        else:
            self._name.value = ""
            self._message.value = markup.note(f"Pinned “{name}”. Compare it under Scenarios.")

    def _unused_name(self) -> str:
        number = 1
        while f"Scenario {number}" in self.pinned:
            number += 1
        return f"Scenario {number}"

    def _add(self, name: str, fit: Fit) -> None:
        if name in self.pinned or name in BUILT_IN or len(name) > LONGEST_NAME:
            raise InputError(
                f"The name '{name[:LONGEST_NAME]}' is taken, or is over {LONGEST_NAME} letters. Choose another."
            )
        if len(self.pinned) == MOST_PINS:
            raise InputError(f"A page holds {MOST_PINS} scenarios. Remove one first.")
        self.pinned[name] = fit
        self._show()

    def _remove(self, name: str) -> None:
        self.pinned.pop(name, None)
        self._show()

    def _show(self) -> None:
        widgets.replace_children(self._list, [self._row(name, fit) for name, fit in self.pinned.items()])
        self.panel.expire()
        self.panel.refresh()
        self._on_change()

    def _row(self, name: str, fit: Fit) -> ipywidgets.Box:
        return widgets.box(
            [
                widgets.html(markup.tag("span", name)),
                widgets.button("Open", partial(self.state.restore, fit)),
                widgets.button("Download", partial(self._download, fit, name)),
                widgets.button("Remove", partial(self._remove, name)),
            ]
        )

    def _download_current(self) -> None:
        if self._has_an_answer():
            self._download(self.state.fit, self._name.value.strip())

    def _download(self, fit: Fit, name: str) -> None:
        words = name or f"{fit.design.name} {fit.species} {fit.year}"
        stem = re.sub(r"\W+", "-", words).strip("-")[:LONGEST_NAME] or "scenario"
        self._shell.save_file(f"{stem}.json", Scenario.of(fit, name).to_json())
        if fit.pareto_k is not None:
            note = "The file repeats a full fit, which will differ a little from this approximate one."
            self._message.value = markup.note(note)

    def _comparison(self, fit: Fit) -> Iterator[Block]:
        pinned = dict(self.pinned)  # this runs in the background, while the viewer may pin another
        for scenario in pinned.values():
            if not hasattr(scenario, "result"):  # it came in a link
                scenario.run()
        yield from compare({"Default": self.state.default, **pinned, "Now": fit})
