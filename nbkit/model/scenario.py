"""A scenario: the settings that reproduce a fit, as a small file or as a link."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from nbkit.errors import InputError, unknown
from nbkit.model.fit import Fit
from nbkit.model.options import spell, to_mapping

FORMAT, VERSION = "nbkit-scenario", 1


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

    @classmethod
    def of(cls, fit: Fit, name: str = "") -> "Scenario":
        settings = fit.changed_priors, fit.changed_options, fit.seed, fit.requested_draws, fit.engine
        return cls(fit.design.name, fit.species, fit.year, *settings, name, fit.case.digest)

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, "version": VERSION} | asdict(self), indent=2) + "\n"

    @classmethod
    def read(cls, path: Path) -> "Scenario":
        remedy = "Download the scenario from a dashboard again."
        try:
            with path.open("rb") as file:
                saved = json.loads(file.read(1_000_000))
        except OSError as error:
            raise InputError(f"Cannot open the scenario '{path}': {error.strerror}.") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"'{path}' is not a scenario file ({error}). {remedy}") from None
        if not isinstance(saved, dict) or saved.pop("format", None) != FORMAT:
            raise InputError(f"'{path}' is not a scenario file. {remedy}")
        if (version := saved.pop("version", None)) != VERSION:
            raise InputError(f"'{path}' is of version {version}, and this nbkit reads {VERSION}. Upgrade nbkit.")
        known = [each.name for each in fields(cls)]
        for key in saved:
            if key not in known:
                raise unknown(f"entry in '{path}'", key, known)
        for key, kind in ("design", str), ("species", str), ("year", int):
            if not isinstance(saved.get(key), kind):
                raise InputError(f"'{path}' does not give its {key}. {remedy}")
        saved.update({key: to_mapping(key, saved.get(key)) for key in ("priors", "options")})
        return cls(**saved)


def to_query(fit: Fit, start: Fit) -> str:
    """The part of a link that leads from `start`, the notebook's own fit, to `fit`."""
    values: dict[str, Any] = {"species": fit.species, "year": fit.year}
    values |= {f"prior.{n}": v for n, v in fit.priors.items() if n in fit.changed_priors or n in start.given}
    changed = fit.changed_options | start.changed_options
    values |= {f"option.{name}": value for name, value in fit.options.items() if name in changed}
    return urlencode({key: spell(value) for key, value in (values | {"seed": fit.seed}).items()}, safe=",")
