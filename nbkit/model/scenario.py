"""A scenario: the settings that reproduce a fit, as a small file or as a link."""

import json
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from nbkit.errors import InputError, unknown
from nbkit.model import registry
from nbkit.model.case import Case
from nbkit.model.case_cache import species_key
from nbkit.model.design import Design
from nbkit.model.fit import Fit
from nbkit.model.options import spell, to_mapping
from nbkit.wording import listed

FORMAT = "nbkit-scenario"
VERSION = 2  # version 1 records only the settings that were changed
MOST_BYTES = 1_000_000
REQUIRED = {"design": str, "species": str, "year": int}
NOT_SAVED = ("notice", "former")
REMEDY = "Download the scenario from a dashboard again."


@dataclass(frozen=True)
class Scenario:
    """It never names a study's path, so it cannot point a server at one. `data_hash` tells if the data differ."""

    design: str
    species: str
    year: int
    priors: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    seed: int = 1
    draws: int | None = None
    engine: str | None = None
    name: str = ""
    data_hash: str = ""
    default_priors: dict[str, Any] = field(default_factory=dict)  # of its own season, when it was saved
    notice: str = ""  # what its reader must be told
    former: tuple[str, ...] = ()  # the options that an old file does not record, and that are at their former defaults

    @classmethod
    def of(cls, fit: Fit, name: str = "") -> "Scenario":
        return cls(
            design=fit.design.name,
            species=fit.species,
            year=fit.year,
            priors=_every_prior(fit),
            options=dict(fit.options),
            seed=fit.seed,
            draws=fit.requested_draws,
            engine=fit.engine,
            name=name,
            data_hash=fit.case.digest,
            default_priors=dict(fit.case.defaults),
        )

    @property
    def changed_priors(self) -> dict[str, Any]:
        return {name: value for name, value in self.priors.items() if (name, value) not in self.default_priors.items()}

    def priors_for(self, species: str | None, years: object) -> dict[str, Any]:
        """The priors for a species and a list of years. Either may be None, for the scenario's own.

        Another season keeps its own defaults, which may come from its data, and takes only what was changed.
        """
        own_season = species_key(species or self.species) == species_key(self.species) and years in (None, [self.year])
        return dict(self.priors) if own_season else self.changed_priors

    def without_idle_defaults(self, options: Mapping[str, Any], case: Case, flags: Collection[str]) -> dict[str, Any]:
        """The options less each former default that has no effect on a case. Nobody set it, so nobody is warned."""
        added = [option for option in case.design.options if option.name in self.former and option.name not in flags]
        idle = {option.name for option in added if not option.applies(case.data)}
        return {name: value for name, value in options.items() if name not in idle}

    def to_json(self) -> str:
        saved = {name: value for name, value in asdict(self).items() if name not in NOT_SAVED}
        return json.dumps({"format": FORMAT, "version": VERSION} | saved, indent=2) + "\n"

    @classmethod
    def read(cls, path: Path) -> "Scenario":
        """The scenario in a file. Its priors and options are checked later, when they meet a design."""
        saved = _read_json(path)
        if not isinstance(saved, dict) or saved.pop("format", None) != FORMAT:
            raise InputError(f"'{path}' is not a scenario file. {REMEDY}")
        version = saved.pop("version", None)
        if version not in (1, VERSION):
            raise InputError(f"'{path}' is of version {version}, and this nbkit reads up to {VERSION}. Upgrade nbkit.")
        known = [each.name for each in fields(cls) if each.name not in NOT_SAVED]
        for key in saved:
            if key not in known:
                raise unknown(f"entry in '{path}'", key, known)
        for key, kind in REQUIRED.items():
            if not isinstance(saved.get(key), kind):
                raise InputError(f"'{path}' does not give its {key}. {REMEDY}")
        for key in "priors", "options", "default_priors":
            saved[key] = to_mapping(key, saved.get(key))
        scenario = cls(**saved)
        return scenario._under_former_defaults(path) if version == 1 else scenario

    def _under_former_defaults(self, path: Path) -> "Scenario":
        former = former_defaults(registry.get(self.design), recorded=self.options)
        if not former:
            return self
        notice = (
            f"'{path}' was saved by an earlier nbkit, and keeps the defaults that it was made under: "
            f"{_spelled(former)}. They have since been changed, for the reasons in docs/upgrading.md."
        )
        return replace(self, options=former | self.options, notice=notice, former=tuple(former))


def former_defaults(design: Design, recorded: Collection[str]) -> dict[str, Any]:
    """What an old scenario or link meant by each option that it does not record, where the default has changed."""
    return {
        option.name: option.former_default.value
        for option in design.options
        if option.former_default and option.name not in recorded
    }


def notice_of_old_link(fit: Fit, recorded: Collection[str]) -> str:
    """Which defaults have changed since a link was made, given the options that it records. Blank if none has."""
    former = {
        name: value for name, value in former_defaults(fit.design, recorded).items() if value != fit.options[name]
    }
    if not former:
        return ""
    return (
        f"This link was made under other defaults: {_spelled(former)}. "
        f"The page uses {_spelled({name: fit.options[name] for name in former})}, so its numbers may differ."
    )


def _spelled(options: Mapping[str, Any]) -> str:
    return listed(f"{name} = {spell(value) or 'unset'}" for name, value in options.items())


def _every_prior(fit: Fit) -> dict[str, float | None]:
    """Every number, but for one that its data leave unset and that a caller cannot unset."""
    numbers = fit.case.numbers
    return {name: value for name, value in fit.priors.items() if value is not None or numbers[name].default is None}


def _read_json(path: Path) -> object:
    try:
        with path.open("rb") as file:
            return json.loads(file.read(MOST_BYTES))
    except OSError as error:
        raise InputError(f"Cannot open the scenario '{path}': {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"'{path}' is not a scenario file ({error}). {REMEDY}") from None


def link_settings(fit: Fit) -> dict[str, str]:
    """Every setting of a fit as a parameter of a link, so that no later change of a default can change its meaning."""
    settings: dict[str, object] = {"species": fit.species, "year": fit.year}
    settings |= {f"prior.{name}": value for name, value in _every_prior(fit).items()}
    settings |= {f"option.{name}": value for name, value in fit.options.items()}
    settings["seed"] = fit.seed
    return {parameter: spell(value) for parameter, value in settings.items()}


def unchanged_priors(fit: Fit) -> set[str]:
    """The parameters of a link for the priors that are at their defaults."""
    return {f"prior.{name}" for name in fit.priors if name not in fit.changed_priors}


def to_query(parameters: Mapping[str, str]) -> str:
    return urlencode(parameters, safe=",")


def rows_of(fit: Fit) -> str:
    """The value of a link's parameter `rows`: enough of the data's hash to tell if they have changed."""
    return fit.case.digest[:10]
