"""The tags that the domestic harvest takes, and their split between strata (A.1.4)."""

import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.shared.removals.data import Reach, Removals
from nbkit.designs.shared.removals.priors import HARVEST_SPLIT, TAGGED_SHARE
from nbkit.model.families import TINY
from nbkit.model.priors import Values
from nbkit.stats.streams import Streams, cached_draws
from nbkit.stats.summary import Array

EVERY_REACH = f"{TAGGED_SHARE.variable}_by_reach"  # among the parameters


def reaches_under(removals: Removals, priors: Values) -> tuple[Reach, ...]:
    """The reaches, with the Beta priors that are in force.

    The prior's numbers are those of the main reach. Each other reach's a and b change by the same factors as its do.
    """
    if not removals.reaches:
        return ()
    a, b = TAGGED_SHARE.of(priors)
    a_factor, b_factor = a / removals.main_reach.prior_a, b / removals.main_reach.prior_b
    return tuple(
        reach._replace(prior_a=reach.prior_a * a_factor, prior_b=reach.prior_b * b_factor) for reach in removals.reaches
    )


def split_shapes(removals: Removals, concentration: float) -> tuple[float, ...]:
    """The Dirichlet posterior of each stratum's share of the tags caught."""
    weights = np.ones(len(removals.tags))
    if removals.harvest_like_releases:
        weights = np.divide(removals.tags, np.mean(removals.tags))
    return tuple(removals.harvest_sample + concentration * weights)


def split_under(removals: Removals, priors: Values) -> tuple[float, ...]:
    """`split_shapes` under the prior in force. There are none without strata or a catch."""
    if len(removals.tags) == 1 or not removals.reaches:
        return ()
    return split_shapes(removals, *HARVEST_SPLIT.of(priors))


class Caught(NamedTuple):
    tags: Array  # a row for each stratum
    tagged_shares: Array  # a column for each reach
    split: Array | None  # a column for each stratum; None where there are no strata


def draw(removals: Removals, priors: Values, streams: Streams) -> Caught:
    """The tags in the catch of all reaches, split between strata as the measured sample is."""
    return _draw(streams, reaches_under(removals, priors), split_under(removals, priors))


@cached_draws(large=4, small=64)
def _draw(streams: Streams, reaches: tuple[Reach, ...], shapes: tuple[float, ...]) -> Caught:
    caught = np.zeros(streams.size)
    by_reach = []
    for position, reach in enumerate(reaches):
        of_reach = streams / position
        catch = np.rint(reach.catch + reach.catch_se * (of_reach / "catch").scores()).clip(0)
        tagged_share = (of_reach / "ratio").beta(*reach.posterior_shapes)
        caught += of_reach.binomial(catch, tagged_share)
        by_reach.append(tagged_share)
    tagged_shares = np.column_stack(by_reach)
    if not shapes:
        return Caught(caught[None], tagged_shares, split=None)
    whole_split, rng = _draw_split(streams.whole, shapes)
    split = whole_split[: streams.size]
    by_stratum = copy.deepcopy(rng).multinomial(caught.astype(np.int64), split)
    return Caught(by_stratum.T.astype(float, order="C"), tagged_shares, split)


@cached_draws(large=4, small=8)
def _draw_split(streams: Streams, shapes: tuple[float, ...]) -> tuple[Array, np.random.Generator]:
    """Draws of the strata's shares, and the generator as they leave it. Draw only from a copy of that."""
    rng = streams.rng()
    return rng.dirichlet(shapes, streams.size), rng


def parameters(removals: Removals, tagged_shares: Array, split: Array | None) -> dict[str, Array]:
    """The draws by variable. Those of the Beta's own are of the reaches that have the very prior of the main one."""
    main = removals.main_reach
    like_main = [(reach.prior_a, reach.prior_b) == (main.prior_a, main.prior_b) for reach in removals.reaches]
    of_those = tagged_shares if all(like_main) else tagged_shares[:, like_main]
    by_variable = {TAGGED_SHARE.variable: of_those, EVERY_REACH: tagged_shares}
    if split is not None and not removals.harvest_like_releases:  # the prior's density is that of an even split
        by_variable[HARVEST_SPLIT.variable] = split
    return by_variable


def log_likelihoods(removals: Removals, parameters: dict[str, Array]) -> dict[str, Array]:
    """The log likelihood of the monitored samples, and of the measured one, where there are any."""
    by_variable = {}
    if any(reach.monitored for reach in removals.reaches):
        tagged = np.array([reach.monitored_tags for reach in removals.reaches])
        untagged = np.array([reach.monitored for reach in removals.reaches]) - tagged
        shares = parameters[EVERY_REACH]
        by_reach = special.xlogy(tagged, shares.clip(TINY)) + special.xlogy(untagged, (1 - shares).clip(TINY))
        by_variable[TAGGED_SHARE.variable] = by_reach.sum(axis=1)
    if removals.reaches and sum(removals.harvest_sample):
        by_stratum = special.xlogy(removals.harvest_sample, parameters[HARVEST_SPLIT.variable].clip(TINY))
        by_variable[HARVEST_SPLIT.variable] = by_stratum.sum(axis=1)
    return by_variable
