"""A page's address, which holds all that its viewer has set. Only this module takes its parameters apart.

| Parameter | Holds |
|---|---|
| `species`, `year`, `seed`, `prior.NAME`, `option.NAME` | the fit's settings, all of them |
| `view` | the tab that is open |
| `SECTION.NAME` | a control of a section, such as `manager.goal` |
| `pin` | a pinned scenario, as a query of its `name` and settings. With `rest=page`, the rest are the page's |
| `rows` | the start of a hash of the data that the link was made from |

A link is untrusted. Its values stay text here, and later go through the same conversions as anything typed.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

from nbkit.dashboards.settings import SEED, SPECIES, YEAR, Key
from nbkit.errors import InputError, unknown
from nbkit.model import Fit
from nbkit.model.options import spell
from nbkit.model.scenario import link_settings, rows_of, to_query, unchanged_priors

FIRST_VIEW = "priors"
ADDED_BY_OTHERS = ("token", "fbclid", "gclid", "utm_")  # how the parameters of servers and mail programs begin
PLAIN_KEYS = {"species": SPECIES, "year": YEAR, "seed": SEED}


class SectionKey(NamedTuple):
    """Names one control of a section."""

    section: str
    control: str

    @property
    def parameter(self) -> str:
        return f"{self.section}.{self.control}"


class Pin(NamedTuple):
    name: str  # blank if the link gives none
    settings: dict[Key, str]
    rest_as_page: bool = False  # or else, the settings that it leaves out are the notebook's


@dataclass
class Link:
    """What a link asks for."""

    view: str = FIRST_VIEW
    settings: dict[Key, str] = field(default_factory=dict)
    section_settings: dict[SectionKey, str] = field(default_factory=dict)
    pins: list[Pin] = field(default_factory=list)
    rows: str = ""
    problems: list[InputError] = field(default_factory=list)  # one for each parameter that was not understood


def read_link(query: str, views: Collection[str], section_keys: Collection[SectionKey]) -> Link:
    """What a query asks of a page that has these views and these controls in its sections."""
    link = Link()
    of_sections = {key.parameter: key for key in section_keys}
    for parameter, value in parse_qsl(query, keep_blank_values=True):
        try:
            if parameter == "view":
                if value not in views:
                    raise unknown("view", value, views)
                link.view = value
            elif parameter == "pin":
                link.pins.append(_read_pin(value))
            elif parameter == "rows":
                link.rows = value
            elif parameter in of_sections:
                link.section_settings[of_sections[parameter]] = value
            elif not parameter.startswith(ADDED_BY_OTHERS):
                link.settings[_read_key(parameter)] = value
        except InputError as error:
            link.problems.append(error)
    for position, pin in enumerate(link.pins):
        if pin.rest_as_page:
            link.pins[position] = Pin(pin.name, link.settings | pin.settings)
    return link


def _read_key(parameter: str) -> Key:
    if parameter in PLAIN_KEYS:
        return PLAIN_KEYS[parameter]
    if parameter.startswith("prior."):
        return Key("prior", parameter.removeprefix("prior."))
    if parameter.startswith("option."):
        return Key("option", parameter.removeprefix("option."))
    raise unknown("link parameter", parameter, [*PLAIN_KEYS, "prior.NAME", "option.NAME", "view"])


def _read_pin(query: str) -> Pin:
    parameters = dict(parse_qsl(query, keep_blank_values=True))
    name = parameters.pop("name", "")
    rest_as_page = parameters.get("rest") == "page" and bool(parameters.pop("rest"))
    return Pin(name, {_read_key(parameter): value for parameter, value in parameters.items()}, rest_as_page)


def write_link(
    fit: Fit, *, start: Fit, view: str, section_settings: Mapping[SectionKey, Any], pinned: Mapping[str, Fit]
) -> str:
    """The query of a page that shows `fit`. `start` is the notebook's own fit."""
    parameters = []
    if view != FIRST_VIEW:
        parameters.append(("view", view))
    for key, value in section_settings.items():
        parameters.append((key.parameter, spell(value)))
    for name, scenario in pinned.items():
        if scenario.study is start.study:  # a link cannot carry an upload
            parameters.append(("pin", to_query({"name": name} | _pin_settings(scenario, page=fit))))
    parameters.append(("rows", rows_of(fit)))
    return f"{to_query(link_settings(fit))}&{urlencode(parameters)}"


def _pin_settings(pinned: Fit, page: Fit) -> dict[str, str]:
    """Where it can, a pin leaves out the default priors that the page records too. Servers limit a link's length."""
    settings, of_page = link_settings(pinned), link_settings(page)
    if not set(of_page) <= set(settings):
        return settings
    shared = {parameter for parameter in unchanged_priors(pinned) if settings.get(parameter) == of_page.get(parameter)}
    return {parameter: value for parameter, value in settings.items() if parameter not in shared} | {"rest": "page"}
