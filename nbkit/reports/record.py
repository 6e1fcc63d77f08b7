"""What is kept of a report's fit, for the index and the tables of estimates."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from nbkit.model import Fit
from nbkit.model.options import spell
from nbkit.model.quantity import Figures
from nbkit.model.record import to_record
from nbkit.stats.summary import Estimate
from nbkit.wording import capital

UNSTABLE = "The mean and SD are unstable: quote the median and the interval."


@dataclass(frozen=True)
class CheckRecord:
    name: str
    status: str
    message: str
    bias: str | None = None


@dataclass(frozen=True)
class FitRecord:
    """What `nbkit fit --json` prints, under the same names, and then the words that the index needs."""

    design: str
    species: str
    year: int
    seed: int
    engine: str
    draws: int
    data_hash: str
    priors: dict[str, float | None]
    options: dict[str, Any]
    headline: str
    caveats: list[str]
    quantities: dict[str, Estimate]
    unstable: list[str]
    classical: dict[str, dict[str, Estimate]]  # by method, and then by quantity
    checks: list[CheckRecord]

    title: str  # such as `Nass River sockeye, 2021`
    subject: str  # such as `Nass River sockeye`
    labels: dict[str, str]  # of the quantities
    figures: Figures  # of the headline
    changed: dict[str, Any]  # the priors and options that are not at their defaults

    @classmethod
    def of(cls, fit: Fit) -> "FitRecord":
        values = to_record(fit) | {
            "title": fit.title,
            "subject": fit.subject,
            "labels": {name: capital(fit.label(name)) for name in fit.samples},
            "figures": fit.figures(fit.headline),
            "changed": fit.changed_priors | fit.changed_options,
        }
        # By way of JSON, so that a fresh record has the same plain types as one that is read from the disk.
        text = json.dumps(values, default=lambda numpy_number: numpy_number.item())
        return cls.from_json(json.loads(text))

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "FitRecord":
        """A record from any version of nbkit. A field that earlier ones did not store needs a fallback here."""
        return cls(
            design=saved["design"],
            species=saved["species"],
            year=saved["year"],
            seed=saved["seed"],
            engine=saved["engine"],
            draws=saved["draws"],
            data_hash=saved["data_hash"],
            priors=saved["priors"],
            options=saved["options"],
            headline=saved["headline"],
            caveats=saved["caveats"],
            quantities=_estimates_from_json(saved["quantities"]),
            unstable=saved["unstable"],
            classical={method: _estimates_from_json(each) for method, each in saved["classical"].items()},
            checks=[CheckRecord(**check) for check in saved["checks"]],
            title=saved["title"],
            subject=saved.get("subject") or saved["title"].removesuffix(f", {saved['year']}"),
            labels=saved["labels"],
            figures=Figures(*saved["figures"]),
            changed=saved["changed"],
        )

    def to_json(self) -> dict[str, Any]:
        saved = asdict(self)
        saved["quantities"] = _estimates_to_json(self.quantities)
        saved["classical"] = {method: _estimates_to_json(each) for method, each in self.classical.items()}
        return saved

    def caveats_of(self, quantity: str) -> list[str]:
        """The sentences that must stand beside the figures of one quantity."""
        if quantity in self.unstable:
            return [*self.caveats, UNSTABLE]
        return self.caveats

    @property
    def changes(self) -> str:
        """Such as `mortality.mean=-2; bounded=true`."""
        return "; ".join(f"{name}={spell(value)}" for name, value in self.changed.items())


def _estimates_from_json(saved: dict[str, dict[str, float]]) -> dict[str, Estimate]:
    return {name: Estimate(**figures) for name, figures in saved.items()}


def _estimates_to_json(estimates: dict[str, Estimate]) -> dict[str, dict[str, float]]:
    return {name: estimate._asdict() for name, estimate in estimates.items()}
