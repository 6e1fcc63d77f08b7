"""The controls of a fit: the season, the priors and options that apply, and the upload of a viewer's own data."""

from functools import partial
from itertools import groupby
from typing import Any

import ipywidgets

from nbkit.dashboards import controls, markup, widgets
from nbkit.dashboards.prior_card import PriorCard, read_range
from nbkit.dashboards.problems import explain
from nbkit.dashboards.settings import SPECIES, UPLOAD, YEAR, Key
from nbkit.dashboards.state import State
from nbkit.errors import InputError
from nbkit.model import Fit, Prior
from nbkit.model.case import Case
from nbkit.tables.study import from_upload
from nbkit.wording import capital, species_name


class Sidebar:
    """`box` is the column of controls. `season` holds those for the species and the year, for the top of the page."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.controls: dict[Key, controls.Control] = {}
        self.cards: dict[Key, PriorCard] = {}
        self._case: Case | None = None  # the one that the controls were last arranged for
        self._built_for: dict[ipywidgets.Box, object] = {}  # what the controls in each of these three boxes depend on
        self.season = widgets.box(css=["nbkit-season"])
        self._priors = widgets.box(css=["nbkit-priors"])
        self._options = widgets.box(css=["nbkit-group"])

        upload = widgets.make(ipywidgets.FileUpload, description="Upload a workbook", accept=".xlsx,.xls,.ods", icon="")
        upload.observe(self._upload, "value")
        self._about_upload = widgets.html()
        own_data = widgets.box(
            [widgets.html("<h3>Your own data</h3>"), upload, self._about_upload], css=["nbkit-group", "nbkit-upload"]
        )
        self.box = widgets.box([self._priors, self._options, own_data], css=["nbkit-sidebar"])

    def show(self) -> None:
        """Bring every control into line with the state."""
        fit, errors = self.state.wanted, self.state.errors
        if fit.case is not self._case:
            self._case = fit.case
            self._arrange_season(fit)
            self._arrange_options(fit)
            self._arrange_priors(fit)
        values = _values_by_key(fit)
        for key, control in self.controls.items():
            control.show(values[key], errors.get(key, ""))
        for key, card in self.cards.items():
            card.show(fit, errors.get(key, ""))

        if UPLOAD in errors:
            self._about_upload.value = markup.error(errors[UPLOAD])
        elif fit.study is self.state.start.study:
            self._about_upload.value = markup.note("Only this page will see it.")
        else:
            note = f"Using {fit.study.name}. Only this page has it, and a link does not."
            self._about_upload.value = markup.note(note)

    def _needs_building(self, part: ipywidgets.Box, depends_on: object, kinds: tuple[str, ...]) -> bool:
        """Whether a part's controls would differ, in which case those of these kinds are forgotten.

        A part is not rebuilt needlessly, since a control that is in use would lose the keyboard's focus.
        """
        if self._built_for.get(part) == depends_on:
            return False
        self._built_for[part] = depends_on
        self.controls = {key: control for key, control in self.controls.items() if key.kind not in kinds}
        return True

    def _arrange_season(self, fit: Fit) -> None:
        seasons = fit.design.available(fit.study)
        species = [(capital(species_name(name)), name) for name in sorted({name for name, _ in seasons})]
        years = [(str(year), year) for name, year in reversed(seasons) if name == fit.species]
        if not self._needs_building(self.season, depends_on=(species, years), kinds=("species", "year")):
            return
        self.controls[SPECIES] = controls.Dropdown(
            markup.label("Species"), species, partial(self._change, SPECIES), css="nbkit-species"
        )
        self.controls[YEAR] = controls.Dropdown(
            markup.label("Year"), years, partial(self._change, YEAR), css="nbkit-year"
        )
        widgets.replace_children(self.season, [self.controls[SPECIES].box, self.controls[YEAR].box])

    def _arrange_options(self, fit: Fit) -> None:
        offered = [(option, option.offered(fit.season)) for option in fit.design.options if option.applies(fit.data)]
        if not self._needs_building(self._options, depends_on=offered, kinds=("option",)):
            return
        parts = [widgets.html("<h3>Options</h3>")] if offered else []
        for option, choices in offered:
            key = Key("option", option.name)
            css = controls.css_class("option", option.name)
            self.controls[key] = controls.for_option(option, choices, partial(self._change, key), css)
            parts.append(self.controls[key].box)
        widgets.replace_children(self._options, parts)

    def _arrange_priors(self, fit: Fit) -> None:
        if not self._needs_building(self._priors, depends_on=(fit.case.priors, fit.case.defaults), kinds=("prior",)):
            return
        self.cards = {}
        groups = []
        for heading, priors in groupby(fit.case.priors, key=lambda prior: prior.group):
            cards = [self._add_card(fit, prior) for prior in priors]
            groups.append(widgets.box([widgets.html(markup.tag("h3", heading)), *cards], css=["nbkit-group"]))
        widgets.replace_children(self._priors, groups)

    def _add_card(self, fit: Fit, prior: Prior) -> ipywidgets.Box:
        sliders = []
        for number in prior.numbers:
            key = Key("prior", number.name)
            on_change = partial(self._change_number, prior, key)
            default, plausible = fit.case.defaults[number.name], fit.case.ranges[number.name]
            self.controls[key] = controls.for_number(number, default, plausible, on_change)
            sliders.append(self.controls[key].box)
        card = PriorCard(prior, sliders, on_range=partial(self._change_range, prior))
        self.cards[_range_key(prior)] = card
        return card.box

    def _change(self, key: Key, value: Any) -> None:
        self.state.change({key: value})

    def _change_number(self, prior: Prior, key: Key, value: Any) -> None:
        self.state.errors.pop(_range_key(prior), None)  # the viewer has given up on a range that was refused
        self._change(key, value)

    def _change_range(self, prior: Prior, text: str) -> None:
        try:
            numbers = read_range(prior, text) if text.strip() else {}
        except InputError as error:
            self.state.refuse(_range_key(prior), str(error))
        else:
            settings = {Key("prior", name): value for name, value in numbers.items()}
            self.state.change(settings, place=_range_key(prior))

    def _upload(self, event: Any) -> None:
        button, files = event["owner"], event["new"]
        if not files:
            return
        button.value = ()  # so that the same file can be sent again once it is mended
        try:
            self.state.use_upload(from_upload(files[0]["name"], bytes(files[0]["content"])))
        except InputError as error:
            self.state.refuse(UPLOAD, explain(error))


def _range_key(prior: Prior) -> Key:
    """It goes by the prior's first number, since two priors may share a variable."""
    return Key("range", prior.numbers[0].name)


def _values_by_key(fit: Fit) -> dict[Key, Any]:
    values: dict[Key, Any] = {SPECIES: fit.species, YEAR: fit.year}
    for name, value in fit.priors.items():
        values[Key("prior", name)] = value
    for option in fit.design.options:
        values[Key("option", option.name)] = option.in_effect(fit.options, fit.data)
    return values
