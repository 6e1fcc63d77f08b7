"""The things that a viewer can set, and the fit that they lead to."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.tables import Study


class Key(NamedTuple):
    """Names a setting and its control, and so the place where an objection to it is shown.

    The last three kinds are only such places: a prior's box for a range, the upload button, and the top of the page.
    """

    kind: Literal["species", "year", "seed", "prior", "option", "range", "upload", "page"]
    name: str = ""  # of the prior's number, or of the option


SPECIES = Key("species")
YEAR = Key("year")
SEED = Key("seed")
UPLOAD = Key("upload")
WHOLE_PAGE = Key("page")

type Settings = Mapping[Key, Any]  # the values are as someone typed them


def with_settings(fit: Fit, settings: Settings) -> Fit:
    """A variant of the fit, which is checked but not yet run."""
    priors = dict(fit.given)
    options = dict(fit.options)
    others: dict[str, Any] = {}
    for key, value in settings.items():
        if key.kind == "prior":
            priors[key.name] = value
        elif key.kind == "option":
            options[key.name] = value
        else:
            others[key.kind] = value
    return fit.variant(priors=priors, options=options, **others)


def in_another_season(fit: Fit, study: Study, species: Any = None, year: Any = None) -> Fit:
    """A variant of the fit for another study, species or year, which keeps as much as it can of the rest."""
    seasons = fit.design.available(study)
    if species is None:
        offered = [name for name, _ in seasons]
        species = offered[0] if offered and fit.species not in offered else fit.species
    if year is None and (species, fit.year) in seasons:
        year = fit.year
    try:
        return fit.variant(study=study, species=species, year=year)
    except InputError:
        return fit.variant(study=study, species=species, year=year, options=_options_for_any_season(fit))


def _options_for_any_season(fit: Fit) -> dict[str, Any]:
    """The fit's options, less those that may name a site, a date or something else of its own season."""
    options = {}
    for option in fit.design.options:
        if option.kind not in ("list", "text") and not callable(option.choices):
            options[option.name] = fit.options[option.name]
    return options
