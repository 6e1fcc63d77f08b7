"""Scenarios that a viewer has pinned."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from urllib.parse import parse_qsl, urlencode

import ipywidgets as w

from nbkit.dashboards import controls, markup
from nbkit.dashboards.frontend import Shell
from nbkit.dashboards.panel import Panel
from nbkit.dashboards.state import State, changed
from nbkit.errors import InputError
from nbkit.model import Fit, Section
from nbkit.model.scenario import Scenario, to_query
from nbkit.views.blocks import Block
from nbkit.views.scenarios import compare

MOST_PINS = 12
BUILT_IN = ("Default", "Now")


class Pins:
    def __init__(self, state: State, shell: Shell, on_change: Callable[[], None]) -> None:
        self.state, self._shell, self._on_change = state, shell, on_change
        self.pinned: dict[str, Fit] = {}
        self._name = controls.make(w.Text, placeholder="A name for these settings")
        self._message, self._list = controls.html(), controls.box([], "nbkit-pins")
        self.panel = Panel(state, Section(self._blocks))
        named = controls.box(
            [controls.html(markup.label("Scenario")), self._name], "nbkit-control", "nbkit-scenario-name"
        )
        buttons = controls.button("Pin", self._pin), controls.button("Download scenario", self._download_current)
        self.bar = controls.box([controls.box([named, *buttons], "nbkit-bar"), self._message], "nbkit-pinning")
        self.box = controls.box([self._list, self.panel.box])

    def _ready(self) -> bool:
        self._message.value = (
            "" if self.state.current else markup.error("Wait for the fit, or correct the settings first.")
        )
        return self.state.current

    def _pin(self) -> None:
        if self._ready():
            unused = next(name for n in range(1, MOST_PINS + 2) if (name := f"Scenario {n}") not in self.pinned)
            try:
                name = self._add(self._name.value.strip() or unused, self.state.fit)
            except InputError as error:
                self._message.value = markup.error(str(error))
            else:
                self._name.value = ""
                self._message.value = markup.tag("p", f"Pinned “{name}”. Compare it under Scenarios.", "nbkit-note")

    def _add(self, name: str, fit: Fit) -> str:
        if name in (*self.pinned, *BUILT_IN) or len(name) > 60:
            raise InputError(f"The name '{name[:60]}' is taken, or is over 60 letters. Choose another.")
        if len(self.pinned) == MOST_PINS:
            raise InputError(f"A page holds {MOST_PINS} scenarios. Remove one first.")
        self.pinned[name] = fit
        self._show()
        return name

    def _remove(self, name: str) -> None:
        self.pinned.pop(name, None)
        self._show()

    def _show(self) -> None:
        old = self._list.children
        self._list.children = [
            controls.box(
                [
                    controls.html(markup.tag("span", name)),
                    controls.button("Open", partial(self.state.restore, fit)),
                    controls.button("Download", partial(self._download, fit, name)),
                    controls.button("Remove", partial(self._remove, name)),
                ]
            )
            for name, fit in self.pinned.items()
        ]
        for widget in old:
            controls.close(widget)
        self.panel.expire(forget=True)
        self.panel.refresh()
        self._on_change()

    def _download_current(self) -> None:
        if self._ready():
            self._download(self.state.fit, self._name.value.strip())

    def _download(self, fit: Fit, name: str) -> None:
        stem = re.sub(r"\W+", "-", name or f"{fit.design.name} {fit.species} {fit.year}").strip("-")[:60] or "scenario"
        self._shell.send({"save": f"{stem}.json", "text": Scenario.of(fit, name).to_json()})
        if fit.pareto_k is not None:
            note = "The file repeats a full fit, which will differ a little from this approximate one."
            self._message.value = markup.tag("p", note, "nbkit-note")

    def _blocks(self, fit: Fit) -> Iterator[Block]:
        pinned = dict(self.pinned)
        for each in pinned.values():
            if not hasattr(each, "result"):  # it came in a link
                each.run()
        yield from compare({"Default": self.state.default, **pinned, "Now": fit})

    def to_link(self) -> list[tuple[str, str]]:
        start = self.state.start
        own = {name: fit for name, fit in self.pinned.items() if fit.study is start.study}
        return [("pin", f"{urlencode({'name': name})}&{to_query(fit, start)}") for name, fit in own.items()]

    def from_link(self, query: str) -> None:
        settings = dict(parse_qsl(query, keep_blank_values=True))
        name = settings.pop("name", "") or f"Scenario {len(self.pinned) + 1}"
        self._add(name, changed(self.state.start, settings))
