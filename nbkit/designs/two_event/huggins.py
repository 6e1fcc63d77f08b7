"""Huggins's estimates of the run, in which the chance of capture is a smooth function of a fish's length or sex."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.two_event.samples import Samples, count_fish, weighted_up
from nbkit.stats.huggins import Huggins, huggins
from nbkit.stats.summary import Array


class Terms(NamedTuple):
    """The terms in the log odds of capture. Each event always has its own intercept."""

    trait: str | None
    highest_power: int
    by_event: bool  # whether each event also has its own coefficients for the trait


MODELS = {
    "event": Terms(trait=None, highest_power=0, by_event=False),
    "event + length": Terms(trait="length", highest_power=1, by_event=False),
    "event × length": Terms(trait="length", highest_power=1, by_event=True),
    "event + length + length²": Terms(trait="length", highest_power=2, by_event=False),
    "event × (length + length²)": Terms(trait="length", highest_power=2, by_event=True),
    "event × sex": Terms(trait="sex", highest_power=1, by_event=True),
}


def histories_by(samples: Samples, trait: str | None) -> pd.DataFrame | None:
    """The fish caught in the `first_only`, the `second_only` and `both` events, with a row for each value of a trait.

    With no trait there is one row. It is None where the marked, the unmarked or the recaptured fish all lack the trait.
    """
    traits = [trait] if trait else []
    if not samples.recorded_throughout(traits):
        return None
    marked = weighted_up(samples.marked, traits)
    inspected = weighted_up(samples.inspected_as_marked, traits)

    def by_value(rows: pd.DataFrame) -> pd.Series:
        return rows["fish"].groupby(rows[trait or "size"]).sum()

    sums = {
        "marked": by_value(marked),
        "second_only": by_value(inspected[~inspected["recaptured"]]),
        "both": by_value(inspected[inspected["recaptured"]]),
    }
    fish = pd.DataFrame(sums).fillna(0).sort_index()

    # Taking recaptures from the marked fish needs no tag numbers, since the likelihood is linear in the counts.
    # What is left is then scaled down for censoring.
    counts = samples.counts
    not_found = fish["marked"] - fish["both"]
    before_censoring = max(count_fish(marked) - counts.recaptured, 1)
    fish["first_only"] = not_found * (counts.marks - counts.recaptured) / before_censoring
    return fish[["first_only", "second_only", "both"]]


def design_matrices(histories: pd.DataFrame, terms: Terms) -> tuple[Array, Array]:
    """The matrices of the first event's log odds and of the second's, with a row for each row of `histories`."""
    recorded = histories.index if terms.trait == "length" else histories.index == "female"
    values = np.asarray(recorded, dtype=float)
    standardised = (values - values.mean()) / (values.std() or 1)
    powers = np.vander(standardised, terms.highest_power + 1, increasing=True)

    own_columns = terms.highest_power + 1 if terms.by_event else 1
    own, shared = powers[:, :own_columns], powers[:, own_columns:]
    unused = np.zeros_like(own)  # for the other event's coefficients
    return np.hstack([own, unused, shared]), np.hstack([unused, own, shared])


def fit_models(samples: Samples) -> dict[str, Huggins | None]:
    """The fit of each model whose trait was recorded. It is None where the data do not determine the model."""
    fits = {}
    for name, terms in MODELS.items():
        histories = histories_by(samples, terms.trait)
        if histories is not None:
            first, second = design_matrices(histories, terms)
            fits[name] = huggins(first, second, histories.to_numpy())
    return fits
