"""A fit in other forms: a sentence, plain JSON values, ArviZ's format."""

from typing import Any

import numpy as np

from nbkit.model.fit import Fit
from nbkit.stats.summary import Estimate
from nbkit.wording import Unit, capital, figure


def figures(estimate: Estimate, unit: Unit = "count") -> tuple[str, str]:
    """The median and the interval, as text."""
    median, low, high = (figure(x, unit, estimate.spread) for x in (estimate.median, estimate.q025, estimate.q975))
    return median, f"{low} to {high}"


def sentence(fit: Fit, name: str) -> str:
    median, interval = figures(fit.estimate(name), fit.quantity(name).unit)
    return f"{capital(fit.label(name))}: {median} (95% interval {interval})."


def to_record(fit: Fit) -> dict[str, Any]:
    """What `nbkit fit --json` prints."""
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
        "classical": {
            method: {name: estimate._asdict() for name, estimate in estimates.items()}
            for method, estimates in fit.design.classical(fit).items()
        },
        "checks": [{"name": c.name, "status": c.status, "message": c.message} for c in fit.checks],
    }


def to_datatree(fit: Fit) -> Any:
    """A quantity that has both a total and a dimension becomes `name` and `name_by_<dimension>`."""
    from arviz_base import from_dict

    posterior, dims = dict(fit.result.parameters), {}
    coords: dict[str, list[str]] = {}
    for quantity in fit.design.quantities:
        name, entries = quantity.name, fit.by_label(quantity.name)
        if name in fit.samples:
            posterior[name] = fit.samples[name]
            name = f"{name}_by_{quantity.dimension}"
        if entries:
            posterior[name] = np.column_stack([fit.samples[key] for key in entries.values()])
            dimension = quantity.dimension
            if coords.setdefault(dimension, list(entries)) != list(entries):
                dimension = f"{quantity.name}_{dimension}"
                coords[dimension] = list(entries)
            dims[name] = [dimension]
    chains = fit.result.chains or 1
    groups = {
        group: {name: np.array(x).reshape(chains, -1, *x.shape[1:]) for name, x in arrays.items()}
        for group, arrays in {"posterior": posterior, "sample_stats": fit.result.sample_stats}.items()
        if arrays
    }
    tree = from_dict(groups, sample_dims=["chain", "draw"], coords=coords, dims=dims)
    tree.attrs["caveats"] = " ".join(fit.caveats)
    return tree
