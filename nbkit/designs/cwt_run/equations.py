"""Equations A1 to A11, solved for every draw at once. An array by stock has a row for each, and a column a draw."""

from typing import NamedTuple

import numpy as np

from nbkit.designs.cwt_run.data import Data
from nbkit.stats.summary import Array

INDICATOR, OTHER = 0, 1  # the rows of an array by stock
TINY = 1e-12  # stands for zero in a division


class Inputs(NamedTuple):
    """Draws of all that the equations need and that is not known exactly."""

    harvest: Array  # clipped fish of both stocks
    creel_share: Array  # the indicator's share of the tagged harvest
    stray_share: Array  # the indicator's share of the tagged spawners
    no_pin: Array  # the share of clipped fish that have no tag
    mark_rate: Array  # the clipped share of carcasses
    stock_survival: Array  # the log of the other stock's chance of survival over the indicator's
    survival_luck: Array  # what chance, in which smolts survived, adds to that
    hatchery_count: Array  # the log of the fish at the hatchery for each one counted
    unclipped_recovery: Array  # the log of the chance of finding an unclipped carcass over that of a clipped one

    @property
    def unclipped_per_clipped(self) -> Array:
        """Among the spawners (A6)."""
        return (1 / self.mark_rate - 1) * np.exp(-self.unclipped_recovery)


class Run(NamedTuple):
    """The parts of the run as the equations give them, negative or not."""

    harvest: Array  # by stock
    clipped_spawners: Array  # by stock, on the spawning grounds
    terminal_run: Array  # by stock
    unclipped_hatchery_spawners: Array
    natural_spawners: Array

    @property
    def abundance(self) -> Array:
        return self.terminal_run.sum(axis=0)


def solve(data: Data, inputs: Inputs, bounded: bool = True) -> Run:
    """The run that these inputs imply.

    If `bounded`, the clipped spawners lie between the carcasses found and the smolts released.
    """
    released = np.array([[stock.released] for stock in data.stocks])
    released_unclipped = np.array([[stock.released_unclipped] for stock in data.stocks])
    at_hatchery = np.array([[stock.at_hatchery] for stock in data.stocks]) * np.exp(inputs.hatchery_count)

    # Each stock's shares of the harvest. Fish with no tag are divided as the releases were (A2).
    with_tag = _by_stock(inputs.creel_share) * (1 - inputs.no_pin)
    without_tag = inputs.no_pin * released / released.sum()
    harvest = inputs.harvest * (with_tag + without_tag)

    share_of_spawners = _by_stock(inputs.stray_share)  # A11: one sampling rate holds for both stocks
    if data.no_pin_from_creel:
        share_of_spawners = share_of_spawners * (1 + without_tag / with_tag.clip(TINY))  # A9, A10
        share_of_spawners /= share_of_spawners.sum(axis=0)

    run_ratio = released[OTHER] / released[INDICATOR] * np.exp(inputs.stock_survival + inputs.survival_luck)  # A3
    accounted_for = harvest + at_hatchery
    all_clipped_spawners = _clipped_spawners(data, accounted_for, share_of_spawners, run_ratio, bounded)
    clipped_spawners = all_clipped_spawners * share_of_spawners
    terminal_run = accounted_for + clipped_spawners  # A1

    # Anglers release unclipped fish, which then divide between hatchery and grounds as the clipped ones do.
    escaped = clipped_spawners + at_hatchery
    share_on_grounds = np.divide(clipped_spawners, escaped, out=np.ones_like(clipped_spawners), where=escaped != 0)
    unclipped_hatchery = (terminal_run * released_unclipped / released * share_on_grounds).sum(axis=0)
    all_unclipped_spawners = all_clipped_spawners * inputs.unclipped_per_clipped
    return Run(
        harvest=harvest,
        clipped_spawners=clipped_spawners,
        terminal_run=terminal_run,
        unclipped_hatchery_spawners=unclipped_hatchery,
        natural_spawners=all_unclipped_spawners - unclipped_hatchery,  # A8
    )


def _by_stock(share_of_indicator: Array) -> Array:
    return np.stack([share_of_indicator, 1 - share_of_indicator])


def _clipped_spawners(
    data: Data, accounted_for: Array, share_of_spawners: Array, run_ratio: Array, bounded: bool
) -> Array:
    """The clipped spawners of both stocks (A7) that make the other's run `run_ratio` times the indicator's.

    A stock's run is its fish in the harvest and the hatchery, and its share of these spawners. That is linear in
    the spawners, so no iteration is needed.
    """
    # How far the other stock falls short of that ratio with no spawners, and how much of it each spawner makes up.
    shortfall = run_ratio * accounted_for[INDICATOR] - accounted_for[OTHER]
    gain_per_spawner = share_of_spawners[OTHER] - run_ratio * share_of_spawners[INDICATOR]
    spawners = shortfall / np.where(gain_per_spawner == 0, TINY, gain_per_spawner)
    if not bounded:
        return spawners
    never_enough = (shortfall > 0) & (gain_per_spawner < 0)
    spawners = np.where(never_enough, np.inf, spawners)
    return spawners.clip(data.clipped_carcasses, data.indicator.released + data.other.released)
