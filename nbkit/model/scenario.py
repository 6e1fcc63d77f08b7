"""A scenario: the settings that reproduce a fit, as a small file or as a link."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from nbkit.errors import InputError, unknown
from nbkit.model.fit import Fit
from nbkit.model.options import spell, to_mapping

FORMAT = "nbkit-scenario"
VERSION = 1
MOST_BYTES = 1_000_000
REQUIRED = {"design": str, "species": str, "year": int}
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

    @classmethod
    def of(cls, fit: Fit, name: str = "") -> "Scenario":
        return cls(
            design=fit.design.name,
            species=fit.species,
            year=fit.year,
            priors=fit.changed_priors,
            options=fit.changed_options,
            seed=fit.seed,
            draws=fit.requested_draws,
            engine=fit.engine,
            name=name,
            data_hash=fit.case.digest,
        )

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, "version": VERSION} | asdict(self), indent=2) + "\n"

    @classmethod
    def read(cls, path: Path) -> "Scenario":
        """The scenario in a file. Its priors and options are checked later, when they meet a design."""
        saved = _read_json(path)
        if not isinstance(saved, dict) or saved.pop("format", None) != FORMAT:
            raise InputError(f"'{path}' is not a scenario file. {REMEDY}")
        version = saved.pop("version", None)
        if version != VERSION:
            raise InputError(f"'{path}' is of version {version}, and this nbkit reads {VERSION}. Upgrade nbkit.")
        known = [each.name for each in fields(cls)]
        for key in saved:
            if key not in known:
                raise unknown(f"entry in '{path}'", key, known)
        for key, kind in REQUIRED.items():
            if not isinstance(saved.get(key), kind):
                raise InputError(f"'{path}' does not give its {key}. {REMEDY}")
        saved["priors"] = to_mapping("priors", saved.get("priors"))
        saved["options"] = to_mapping("options", saved.get("options"))
        return cls(**saved)


def _read_json(path: Path) -> object:
    try:
        with path.open("rb") as file:
            return json.loads(file.read(MOST_BYTES))
    except OSError as error:
        raise InputError(f"Cannot open the scenario '{path}': {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"'{path}' is not a scenario file ({error}). {REMEDY}") from None


def to_query(fit: Fit, start: Fit) -> str:
    """The part of a link that leads from `start`, the notebook's own fit, to `fit`.

    It holds each setting that is off its default in either fit, since the link must also undo the notebook's own.
    """
    settings: dict[str, object] = {"species": fit.species, "year": fit.year}
    changed_priors = {*fit.changed_priors, *start.given}
    for name, value in fit.priors.items():
        if name in changed_priors:
            settings[f"prior.{name}"] = value
    changed_options = {*fit.changed_options, *start.changed_options}
    for name, value in fit.options.items():
        if name in changed_options:
            settings[f"option.{name}"] = value
    settings["seed"] = fit.seed
    return urlencode({key: spell(value) for key, value in settings.items()}, safe=",")


def rows_of(fit: Fit) -> str:
    """The value of a link's parameter `rows`: enough of the data's hash to tell if they have changed."""
    return fit.case.digest[:10]
