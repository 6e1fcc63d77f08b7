"""Allowances for lost tags and for carcasses out of reach. The counts show neither, so only priors inform them."""

import numpy as np

from nbkit.designs.carcass import jolly_seber
from nbkit.designs.carcass.data import Data
from nbkit.designs.carcass.jolly_seber import NEARLY_ONE, Rates
from nbkit.designs.carcass.priors import ALLOWANCES
from nbkit.model.families import beta_shapes
from nbkit.model.priors import Values
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

LARGEST_SHARE = 0.95


def draw(priors: Values, streams: Streams) -> dict[str, Array]:
    """The draws of each allowance, by the variable of its prior."""
    shares = {}
    for prior in ALLOWANCES:
        mean, cv = prior.of(priors)
        if mean * cv:
            shares[prior.variable] = (
                (streams / prior.variable).beta(*beta_shapes(mean, mean * cv)).clip(0, LARGEST_SHARE)
            )
        else:
            shares[prior.variable] = np.full(streams.size, float(mean))
    return shares


def factor(data: Data, rates: Rates, tag_loss: Array, out_of_reach: Array) -> Array:
    """What the abundance is multiplied by, by draw and group."""
    arrivals = _arrivals_if_tags_are_lost(data, rates, tag_loss) if tag_loss.any() else rates.arrivals
    return arrivals.sum(axis=1) / rates.arrivals.sum(axis=1) / (1 - out_of_reach[:, None])


def _arrivals_if_tags_are_lost(data: Data, rates: Rates, weekly_loss: Array) -> Array:
    """The arrivals that leave as many untagged carcasses at each survey as were fitted.

    The fitted persistence is then that of a tag, so carcasses last longer than it says. And one that has lost its tag
    is among the untagged without having arrived.
    """
    capture, tag_lasts, _ = rates
    untagged = jolly_seber.expected(rates).maidens / capture
    tag_stays_on = (1 - weekly_loss[:, None, None]) ** data.weeks
    persistence = np.minimum(tag_lasts / tag_stays_on, NEARLY_ONE)

    arrivals = untagged.copy()
    tagged = np.zeros_like(untagged[:, 0])  # those in the reach
    for t in range(len(data.weeks)):
        tagged = tagged * (1 - capture[:, t]) + data.released[t]
        left_over = untagged[:, t] * (1 - capture[:, t]) * persistence[:, t]
        lost_their_tag = tagged * (persistence[:, t] - tag_lasts[:, t])
        fresh = untagged[:, t + 1] - left_over - lost_their_tag
        arrivals[:, t + 1] = fresh / jolly_seber.share_still_there(persistence[:, t])
        tagged *= tag_lasts[:, t]
    return arrivals.clip(jolly_seber.NEARLY_ZERO)
