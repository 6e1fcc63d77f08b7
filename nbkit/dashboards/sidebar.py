"""The column of controls: the season, the options, and the priors that apply."""

from functools import partial
from itertools import groupby
from typing import Any

import ipywidgets as w

from nbkit.dashboards import controls, markup
from nbkit.dashboards.state import State, explain
from nbkit.errors import InputError
from nbkit.model import Fit, Prior
from nbkit.tables.study import from_upload
from nbkit.wording import capital, species_name


class Sidebar:
    def __init__(self, state: State) -> None:
        self.state = state
        self.controls: dict[str, controls.Control] = {}  # by their keys in the state
        self.cards: dict[str, controls.PriorCard] = {}
        self._case: Any = None
        self._shapes: dict[str, Any] = {}
        self.season, self._priors, self._options = (
            controls.box([], css) for css in ("nbkit-season", "nbkit-priors", "nbkit-group")
        )
        upload = controls.make(w.FileUpload, description="Upload a workbook", accept=".xlsx,.xls,.ods", icon="")
        upload.observe(self._upload, "value")
        self._about_upload = controls.html()
        own = controls.box(
            [controls.html("<h3>Your own data</h3>"), upload, self._about_upload], "nbkit-group", "nbkit-upload"
        )
        self.box = controls.box([self._priors, self._options, own], "nbkit-sidebar")

    def show(self) -> None:
        fit, errors = self.state.wanted, self.state.errors
        if fit.case is not self._case:
            self._case = fit.case
            self._arrange(fit)
        values = {"species": fit.species, "year": fit.year}
        values |= {f"prior.{name}": value for name, value in fit.priors.items()}
        values |= {f"option.{o.name}": o.in_effect(fit.options, fit.data) for o in fit.design.options}
        for key, control in self.controls.items():
            control.show(values[key], errors.get(key, ""))
        for key, card in self.cards.items():
            card.show((fit.priors, card.prior in fit.in_force), errors.get(key, ""))
        uploaded = fit.study is not self.state.start.study
        note = (
            f"Using {fit.study.name}. Only this page has it, and a link does not."
            if uploaded
            else "Only this page will see it."
        )
        self._about_upload.value = markup.error(errors.get("upload", "")) or markup.tag("p", note, "nbkit-note")

    def shows(self, key: str) -> bool:
        return key in self.controls or key in self.cards or key == "upload"

    def _arrange(self, fit: Fit) -> None:
        """Each part is rebuilt only if it would differ, so that a control in use keeps the keyboard's focus."""
        seasons = fit.design.available(fit.study)
        species = sorted({name for name, _ in seasons})
        years = [year for name, year in reversed(seasons) if name == fit.species]
        options = [(o, o.offered(fit.season)) for o in fit.design.options if o.applies(fit.data)]
        if self._differs(self.season, (species, years), "species", "year"):
            self.season.children = [
                self._add(
                    "species",
                    controls.dropdown,
                    markup.label("Species"),
                    [(capital(species_name(s)), s) for s in species],
                    css="nbkit-species",
                ),
                self._add(
                    "year", controls.dropdown, markup.label("Year"), [(str(y), y) for y in years], css="nbkit-year"
                ),
            ]
        if self._differs(self._options, options, "option."):
            boxes = [self._add(f"option.{o.name}", controls.for_option, o, choices) for o, choices in options]
            self._options.children = [controls.html("<h3>Options</h3>"), *boxes] if boxes else []
        if self._differs(self._priors, (fit.case.priors, fit.case.defaults), "prior."):
            self.cards = {}
            self._priors.children = [
                controls.box(
                    [controls.html(markup.tag("h3", name)), *(self._card(fit, p) for p in priors)], "nbkit-group"
                )
                for name, priors in groupby(fit.case.priors, lambda prior: prior.group)
            ]

    def _differs(self, part: w.Box, shape: Any, *keys: str) -> bool:
        if self._shapes.get(keys[0]) == shape:
            return False
        self._shapes[keys[0]] = shape
        self.controls = {key: control for key, control in self.controls.items() if not key.startswith(keys)}
        old, part.children = part.children, []
        for widget in old:
            controls.close(widget)
        return True

    def _add(self, key: str, build: Any, *arguments: Any, css: str = "", clears: str = "") -> w.Box:
        def change(value: Any) -> None:
            self.state.errors.pop(clears, None)
            self.state.change({key: value})

        self.controls[key] = build(*arguments, change, *[css] * bool(css))
        return self.controls[key].box

    def _card(self, fit: Fit, prior: Prior) -> w.Box:
        key = f"range.{prior.numbers[0].name}"
        sliders = []
        for number in prior.numbers:
            default = fit.case.defaults[number.name]
            sliders.append(self._add(f"prior.{number.name}", controls.for_number, number, default, clears=key))
        self.cards[key] = controls.PriorCard(prior, sliders, partial(self._from_range, prior, key))
        return self.cards[key].box

    def _from_range(self, prior: Prior, key: str, text: str) -> None:
        try:
            numbers = controls.read_range(prior, text) if text.strip() else {}
        except InputError as error:
            self.state.refuse(key, str(error))
        else:
            self.state.change({f"prior.{name}": value for name, value in numbers.items()}, key)

    def _upload(self, event: Any) -> None:
        if event["new"]:
            file = event["new"][0]
            event["owner"].value = ()  # so that the same file can be sent again once it is mended
            try:
                self.state.use(from_upload(file["name"], bytes(file["content"])))
            except InputError as error:
                self.state.refuse("upload", explain(error))
