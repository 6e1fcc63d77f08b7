"""The draws of one fit, and what can be read from them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Generic

import numpy as np
import pandas as pd

from nbkit.errors import unknown
from nbkit.model.quantity import Figures, Quantity, QuantityName, figures
from nbkit.model.result import Result
from nbkit.model.types import Data, Details
from nbkit.stats.summary import Array, Estimate
from nbkit.tables import Season
from nbkit.wording import capital


class Posterior(Generic[Data, Details]):
    """The part of a `Fit` that a design's own checks are given: the draws, and what they were drawn from.

    `Fit` fills it in, and adds the checks themselves and the means to fit again.
    """

    season: Season
    species: str
    year: int
    data: Data  # what the design's `prepare` returned
    priors: dict[str, Any]  # each number by its name; None where it is unset
    options: dict[str, Any]
    seed: int
    requested_draws: int | None
    result: Result[Details]
    pareto_k: float | None = None  # set where the draws are another fit's, reweighted

    _quantities: Sequence[Quantity]
    _headline_names: Sequence[str]
    _placeholders: Mapping[str, str]  # for the labels of quantities

    @property
    def samples(self) -> Mapping[str, Array]:
        """The draws of each quantity, by its name."""
        return self.result.samples

    @property
    def headlines(self) -> list[str]:
        """The names of the main quantities, with the leading one first."""
        return [name for name in self._headline_names if name in self.samples]

    @property
    def headline(self) -> str:
        """The name of the leading quantity."""
        return self.headlines[0]

    @cached_property
    def _estimates(self) -> dict[str, Estimate]:
        return dict(self.result.estimates)

    def estimate(self, name: str | None = None) -> Estimate:
        """The mean, SD, median and 95% interval of a quantity. By default, those of the headline."""
        name = name or self.headline
        if name not in self.samples:
            raise unknown("quantity", name, self.samples)
        if name not in self._estimates:
            self._estimates[name] = Estimate.of(self.samples[name])
        return self._estimates[name]

    def chance_above(self, name: str, threshold: float) -> float:
        """The share of a quantity's draws that are above a value."""
        draws = self.samples[name]
        return np.count_nonzero(draws > threshold) / len(draws)

    def quantity(self, name: str) -> Quantity:
        """The declaration of a quantity, or of the one that an entry belongs to."""
        wanted = QuantityName.parse(name).quantity
        return next(quantity for quantity in self._quantities if quantity.name == wanted)

    def label(self, name: str) -> str:
        """A quantity in words, in lower case."""
        label = self.quantity(name).label.format_map(self._placeholders)
        entry = QuantityName.parse(name).entry
        return label if entry is None else f"{label}, {entry}"

    def by_label(self, quantity: str) -> dict[str, str]:
        """The full name of each entry of a quantity, by the entry's label."""
        names = {}
        for name in self.samples:
            parts = QuantityName.parse(name)
            if parts.quantity == quantity and parts.entry is not None:
                names[parts.entry] = name
        return names

    def estimates_by_label(self, quantity: str) -> dict[str, Estimate]:
        """The estimate of each entry of a quantity, by the entry's label."""
        return {label: self.estimate(name) for label, name in self.by_label(quantity).items()}

    def figures(self, name: str) -> Figures:
        """The median and the 95% interval of a quantity, as text."""
        return figures(self.estimate(name), self.quantity(name).unit)

    def sentence(self, name: str) -> str:
        """Such as `Escapement: 12,400 (95% interval 9,800 to 16,100).`"""
        median, interval = self.figures(name)
        return f"{capital(self.label(name))}: {median} (95% interval {interval})."

    def summary(self) -> pd.DataFrame:
        """A row for each quantity: mean, sd, and the median with its central 95% interval."""
        return pd.DataFrame(
            np.array([self.estimate(name) for name in self.samples]),
            index=pd.Index(list(self.samples), name="quantity"),
            columns=Estimate._fields,
        )
