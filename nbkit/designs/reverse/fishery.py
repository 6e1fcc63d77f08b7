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

    @property
    def catch_rate_variance(self) -> Array:
        """The variance of the log of each stock's catch over its marks, if all had one chance of capture."""
        expected = self.marks * max(self.recaptured.sum(), 1) / self.marks.sum()
        from_identification = np.square(self.catch_se[MARKED]).sum(axis=1)
        return (expected + from_identification) / expected**2 + (self.upriver_se / self.marks) ** 2

    def leverage(self, revised_by_catch: bool) -> Array:
        """The percent by which the run moves for 1% more of each stock's marks.

        The Bayesian estimate lets the catch revise the escapements, so it leans most on those that are best known.
        """
        weights = 1 / self.catch_rate_variance if revised_by_catch and self.recaptured.any() else self.marks
        return weights / weights.sum()
