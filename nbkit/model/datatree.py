"""A fit's draws in ArviZ's format."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nbkit.model.posterior import Posterior
from nbkit.model.quantity import Quantity
from nbkit.stats.summary import Array


def to_datatree(fit: Posterior, quantities: Iterable[Quantity]) -> Any:
    """An xarray DataTree. A quantity that has both a total and entries becomes `name` and `name_by_<dimension>`."""
    from arviz_base import from_dict

    posterior = dict(fit.result.parameters)
    dimensions: dict[str, list[str]] = {}
    coordinates: dict[str, list[str]] = {}
    for quantity in quantities:
        variable = quantity.name
        if quantity.name in fit.samples:
            posterior[quantity.name] = fit.samples[quantity.name]
            variable = f"{quantity.name}_by_{quantity.dimension}"
        entries = fit.by_label(quantity.name)
        if not entries:
            continue
        dimension, labels = quantity.dimension, list(entries)
        if coordinates.get(dimension, labels) != labels:  # another quantity has other entries under this dimension
            dimension = f"{quantity.name}_{dimension}"
        coordinates[dimension] = labels
        dimensions[variable] = [dimension]
        posterior[variable] = np.column_stack([fit.samples[name] for name in entries.values()])

    chains = fit.result.chains or 1
    groups = {"posterior": _by_chain(posterior, chains)}
    if fit.result.sample_stats:
        groups["sample_stats"] = _by_chain(fit.result.sample_stats, chains)
    return from_dict(groups, sample_dims=["chain", "draw"], coords=coordinates, dims=dimensions)


def _by_chain(variables: Mapping[str, Array], chains: int) -> dict[str, Array]:
    """Copies of the draws, with a first axis for the chain."""
    return {name: np.array(draws).reshape(chains, -1, *draws.shape[1:]) for name, draws in variables.items()}
