"""What either engine draws, and the runs that follow from it (A.3 and A.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.removals.ledger import Ledger
from nbkit.stats.summary import Array


class Runs(NamedTuple):
    upper: Array
    lower: Array


@dataclass(frozen=True)
class Draws:
    """The last axis of every array is that of the draws, but for the ledger's parameters, where it is the first."""

    ledger: Ledger
    marked_fraction: Array  # a row for each stratum
    harvest: dict[str, Array]  # by where it was caught; a place with no rows is absent

    def runs(self) -> Runs:
        """The run at each site: the net tags over the marked fraction, with the fish that left the river put back."""
        above_upper_site = (self.ledger.net / self.marked_fraction).sum(axis=0)
        upper = above_upper_site + self.harvest.get("upper", 0)
        # The report prints a product with the share that passes. Its footnote and its figures divide.
        share_passing = 1 - self.ledger.rates["spawning"]
        lower = (upper + self.harvest.get("between", 0)) / share_passing + self.harvest.get("lower", 0)
        return Runs(upper, lower)

    def possible(self, data: Data) -> np.ndarray:
        """Whether each draw has, in every stratum, as many tags as were found and as many fish as were inspected."""
        found = np.array([[count.some] for count in data.recoveries], float)
        inspected = np.array([[count.total] for count in data.recoveries], float)
        net_tags = self.ledger.net
        enough_tags = net_tags >= found
        enough_fish = net_tags >= inspected * self.marked_fraction
        return (enough_tags & enough_fish).all(axis=0)


def select(batches: Sequence[Draws], chosen: np.ndarray) -> Draws:
    """The draws at the positions `chosen`, out of several batches laid end to end."""

    def take(arrays: list[Array], axis: int = -1) -> Array:
        return np.concatenate(arrays, axis=axis).take(chosen, axis=axis)

    def take_each(by_name: list[dict[str, Array]], axis: int = -1) -> dict[str, Array]:
        return {name: take([arrays[name] for arrays in by_name], axis) for name in by_name[0]}

    ledger = Ledger(
        batches[0].ledger.removals,
        removed=take_each([batch.ledger.removed for batch in batches]),
        rates=take_each([batch.ledger.rates for batch in batches]),
        parameters=take_each([batch.ledger.parameters for batch in batches], axis=0),
    )
    return Draws(
        ledger,
        marked_fraction=take([batch.marked_fraction for batch in batches]),
        harvest=take_each([batch.harvest for batch in batches]),
    )
