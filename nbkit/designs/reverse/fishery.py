"""The numbers that every estimator takes: the assessment fishery's catch, and the size of each marked stock."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nbkit.stats.summary import Array

# The rows of a table of the catch.
MARKED = slice(0, -1)
UNMARKED = -1


@dataclass(frozen=True, eq=False)
class Fishery:
    """A season that was fished, or one that is planned."""

    # An entry for each marked stock.
    stocks: tuple[str, ...]
    upriver: Array  # its escapement and its harvest above the fishery, the source's E + F
    upriver_se: Array
    released: NDArray[np.bool_]  # whether its fish in the catch are released alive
    # A row for each marked stock, a last row for all unmarked fish, and a column for each period.
    catch: Array
    catch_se: Array  # from error in identifying the fish
    # Whether the classical intervals allow for chance in which fish were caught.
    chance_in_catch: bool = True

    @property
    def recaptured(self) -> Array:
        """The season's catch of each marked stock."""
        return self.catch[MARKED].sum(axis=1)

    @property
    def unmarked_caught(self) -> float:
        return float(self.catch[UNMARKED].sum())

    @property
    def marks(self) -> Array:
        """Each marked stock as it reached the fishery (equation 2). A released fish is already in its escapement."""
        killed = np.where(self.released, 0, self.recaptured)
        return self.upriver + killed
