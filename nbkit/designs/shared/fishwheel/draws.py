"""What either engine draws, and the runs that follow from it (A.3 and A.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.shared.fishwheel.data import Data
from nbkit.designs.shared.removals.ledger import Ledger
from nbkit.stats.streams import Streams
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
    tags_seen: Array  # the marked fraction of the fish inspected over that of the run; one for each stratum

    def by_stratum(self) -> Array:
        """The fish that passed the upper site, with a row for each stratum."""
        fish = self.ledger.net / self.marked_fraction
        if (self.tags_seen != 1).any():
            fish *= self.tags_seen[:, None]
        return fish

    def runs(self) -> Runs:
        """The run at each site: the net tags over the marked fraction, with the fish that left the river put back."""
        above_upper_site = self.by_stratum().sum(axis=0)
        upper = above_upper_site + self.harvest.get("upper", 0)
        # The report prints a product with the share that passes. Its footnote and its figures divide.
        share_passing = 1 - self.ledger.rates["spawning"]
        lower = (upper + self.harvest.get("between", 0)) / share_passing + self.harvest.get("lower", 0)
        return Runs(upper, lower)

    def possible(self, data: Data) -> np.ndarray:
        """Whether each draw has, in every stratum, as many tags as were found and as many fish as were inspected."""
        found = np.array([[count.some] for count in data.recoveries], float)
        inspected = np.array([[count.total] for count in data.recoveries], float)
        enough_tags = self.ledger.net >= found
        enough_fish = self.by_stratum() >= inspected - 1e-6
        return (enough_tags & enough_fish).all(axis=0)

    def given_a_census(self, data: Data, streams: Streams) -> "Draws":
        """These draws, but with the count itself for any stratum whose every tag is known to have been found.

        The Binomial of A.2 takes the fish inspected for a small part of the run. If they had all m tags, and it was
        an even bet that they were the whole run and otherwise any share of it alike, that share is below x with
        chance x^(m + 1) / (m + 2).
        """
        draws = self
        for stratum, (count, net_tags) in enumerate(zip(data.recoveries, self.ledger.net, strict=True)):
            if count.some and net_tags[0] == count.some and (net_tags == count.some).all():
                chances = special.ndtr((streams / "census" / stratum).scores())
                share_inspected = np.minimum((chances * (count.some + 2)) ** (1 / (count.some + 1)), 1)
                draws = replace(draws, marked_fraction=draws.marked_fraction.copy(), tags_seen=draws.tags_seen.copy())
                draws.marked_fraction[stratum] = count.observed * share_inspected
                draws.tags_seen[stratum] = 1
        return draws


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
        tags_seen=batches[0].tags_seen,
    )
