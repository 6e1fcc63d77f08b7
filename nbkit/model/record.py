"""A fit as plain values, for JSON."""

from typing import Any

from nbkit.model.fit import Fit


def to_record(fit: Fit) -> dict[str, Any]:
    """What `nbkit fit --json` prints."""
    classical = {}
    for method, estimates in fit.design.classical(fit).items():
        classical[method] = {name: estimate._asdict() for name, estimate in estimates.items()}
    return {
        "design": fit.design.name,
        "species": fit.species,
        "year": fit.year,
        "seed": fit.seed,
        "engine": fit.engine,
        "draws": len(fit.samples[fit.headline]),
        "data_hash": fit.case.digest,
        "priors": fit.priors,
        "options": fit.options,
        "headline": fit.headline,
        "caveats": fit.caveats,
        "quantities": {name: fit.estimate(name)._asdict() for name in fit.samples},
        "unstable": fit.unstable,
        "classical": classical,
        "checks": [
            {"name": check.name, "status": check.status, "message": check.message, "bias": check.bias}
            for check in fit.checks
        ],
    }
