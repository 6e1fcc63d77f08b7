"""The ratio method: spawners = the aggregate's catch × tags on the spawning grounds / tags in the catch."""

from dataclasses import dataclass, fields, replace

import numpy as np

from nbkit.designs.gsi_cwt.data import Data
from nbkit.model.quantity import entry_name
from nbkit.stats.summary import Array


@dataclass(frozen=True)
class Terms:
    """Draws of each term of the ratio. The last axis of every array is the draw."""

    catch: Array  # of the aggregate, by fishery and age
    catch_tags: Array  # by fishery and age
    unseen_tags: Array  # in the catch, of all the ages that had none recovered
    spawner_tags: Array  # by age
    mismatch: Array  # by fishery: the aggregate's spawners for each fish caught, over the indicator's

    def with_only(self, *varying: str) -> "Terms":
        """These terms, with all but the named ones held at their means."""
        means = {}
        for term in fields(self):
            if term.name not in varying:
                means[term.name] = getattr(self, term.name).mean(axis=-1, keepdims=True)
        return replace(self, **means)


def age_name(age: str) -> str:
    """The public name of one age's escapement, such as `escapement[age 4]`."""
    return entry_name("escapement", f"age {age}")


def fishery_name(fishery: str) -> str:
    """The public name of the escapement that one fishery gives alone."""
    return entry_name("escapement_from", fishery)


def escapements(data: Data, terms: Terms) -> dict[str, Array]:
    """The escapement by each of the source's routes (equations 1.1 and 1.2), by its public name.

    The routes are all ages pooled, each age alone, the sum of the ages, and subtraction. An estimate that has no tags
    to stand on is left out.
    """
    catch = terms.catch * terms.mismatch[:, None]
    # Summed over the fisheries by the share searched, these are the fish searched and the tags found at each age.
    # So each tag counts once, however small the share of its fishery that was searched.
    fish_searched = np.tensordot(data.share_searched, catch, axes=1)
    tags_found = np.tensordot(data.share_searched, terms.catch_tags, axes=1)
    spawner_tags = terms.spawner_tags.sum(axis=0)
    pooled = fish_searched.sum(axis=0) * spawner_tags / tags_found.sum(axis=0)

    by_age = {}
    for position, age in enumerate(data.ages):
        if data.seen[position]:
            by_age[age] = fish_searched[position] * terms.spawner_tags[position] / tags_found[position]
        elif data.unseen[position]:  # these ages share one ratio, whose tags in the catch come from the prior
            their_spawner_tags = terms.spawner_tags[data.unseen].sum(axis=0)
            by_age[age] = catch[:, position].sum(axis=0) * their_spawner_tags / terms.unseen_tags

    estimates = {"escapement": pooled}
    for age, spawners in by_age.items():
        estimates[age_name(age)] = spawners
    if len(by_age) == len(data.ages):
        estimates["escapement_summed"] = np.sum(np.broadcast_arrays(*by_age.values()), axis=0)
    if not data.seen.all():
        ages_with_tags = sum(by_age[age] for age in data.ages_where(data.seen))
        estimates["escapement_by_subtraction"] = np.maximum(pooled - ages_with_tags, 0)
    if len(data.fisheries) > 1:
        for fishery, its_catch, its_tags in zip(data.fisheries, catch, terms.catch_tags, strict=True):
            if fishery.tags.any():
                estimates[fishery_name(fishery.name)] = its_catch.sum(axis=0) * spawner_tags / its_tags.sum(axis=0)
    return estimates


def by_source(data: Data, terms: Terms) -> dict[str, dict[str, Array]]:
    """For each escapement and each source of error, the draws with only that source varying.

    `one_at_a_time` of `designs/shared` cannot serve. It holds a variable at one median, and varies one variable at a
    time. A term here is held at a mean for each fishery and age, since means add up over those and medians do not, and
    the tags in the catch are two terms that vary together.
    """
    sources = {
        "Aggregate's catch": terms.with_only("catch"),
        "Tags in the catch": terms.with_only("catch_tags", "unseen_tags"),
        "Tags on the spawning grounds": terms.with_only("spawner_tags"),
    }
    if np.ptp(terms.mismatch, axis=-1).any():
        sources["Aggregate unlike its indicator"] = terms.with_only("mismatch")

    draws = len(terms.unseen_tags)
    effects: dict[str, dict[str, Array]] = {}
    for source, varied in sources.items():
        for name, spawners in escapements(data, varied).items():
            effects.setdefault(name, {})[source] = np.broadcast_to(spawners, draws)
    return effects
