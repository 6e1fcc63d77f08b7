"""The priors, options and seed that each notebook is given."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nbkit.errors import InputError, unknown
from nbkit.model import Design, registry
from nbkit.model.options import settle, spell, to_mapping, to_seed
from nbkit.model.priors import convert_priors
from nbkit.model.scenario import Scenario
from nbkit.reports.notebook import ReportNotebook
from nbkit.reports.wanted import Wanted

DEFAULT_SEED = 1


@dataclass(frozen=True)
class Settings:
    # The values are as the user wrote them. A fit converts them to their declared types.
    priors: dict[str, Any]
    options: dict[str, Any]
    seed: int


def check_flags(wanted: Wanted, scenario: Scenario | None, designs: list[Design]) -> None:
    """Raise InputError for a scenario of another design, or a prior or an option that none of these declares."""
    number_names, option_names = [], []
    for design in designs:
        if scenario and design.name != scenario.design:
            raise InputError(f"'{wanted.scenario}' is a scenario for {scenario.design}, not {design.name}.")
        number_names += list(design.numbers)
        option_names += [option.name for option in design.options]
    _check_names("prior", wanted.priors, number_names)
    _check_names("option", wanted.options, option_names)


def _check_names(kind: str, given: Iterable[str], declared: list[str]) -> None:
    for name in given:
        if name not in declared:
            raise unknown(kind, name, dict.fromkeys(declared))


def settings_for(notebook: ReportNotebook, species: str, wanted: Wanted, scenario: Scenario | None) -> Settings:
    """The scenario's settings or else the notebook's, and over them the flags that its design declares.

    A bad value raises InputError, and so does a setting that the notebook has no parameter to receive.
    """
    design = registry.get(notebook.design)
    if scenario:
        defaults = {option.name: spell(option.default) for option in design.options}
        changed = {name: value for name, value in scenario.options.items() if spell(value) != defaults.get(name)}
        base = {"priors": scenario.priors_for(species, wanted.years or None), "options": changed, "seed": scenario.seed}
    else:
        base = notebook.parameters

    priors = to_mapping("priors", base.get("priors"))
    for name, value in wanted.priors.items():
        if name in design.numbers:
            priors[name] = value
    options = to_mapping("options", base.get("options"))
    for option in design.options:
        if option.name in wanted.options:
            options[option.name] = wanted.options[option.name]
    seed = to_seed(base.get("seed", DEFAULT_SEED) if wanted.seed is None else wanted.seed)

    # These two are called for their errors, which would otherwise pass for a problem in each year's data.
    convert_priors(design.priors, priors)
    settle(design.options, options)
    at_defaults = scenario.default_priors if scenario else {}
    if any((name, value) not in at_defaults.items() for name, value in priors.items()):
        notebook.require("priors")
    if options:
        notebook.require("options")
    if seed != DEFAULT_SEED:
        notebook.require("seed")
    return Settings(priors, options, seed)
