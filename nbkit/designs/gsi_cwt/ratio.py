"""The ratio method: spawners = the aggregate's catch × tags on the spawning grounds / tags in the catch."""

from dataclasses import dataclass, fields, replace

import numpy as np

from nbkit.designs.gsi_cwt.data import Data
from nbkit.stats.summary import Array

SOURCES = {
    "catch": "Aggregate's catch",
    "catch_tags": "Tags in the catch",
    "spawner_tags": "Tags on the spawning grounds",
    "mismatch": "Aggregate unlike its indicator",
}


@dataclass(frozen=True)
class Terms:
    """The last axis of each is the draw."""

    catch: Array  # of the aggregate, by fishery and age
    catch_tags: Array  # by fishery and age
    spawner_tags: Array  # by age
    mismatch: Array  # by fishery: the aggregate's spawners for each fish caught, over the indicator's
    unseen_tags: Array  # in the catch, of all the ages that had none recovered

    def only(self, source: str) -> "Terms":
        """With every other source of uncertainty held at its mean."""
        free = {source, "unseen_tags"} if source == "catch_tags" else {source}
        held = [each.name for each in fields(self) if each.name not in free]
        return replace(self, **{name: getattr(self, name).mean(axis=-1, keepdims=True) for name in held})


def escapements(data: Data, terms: Terms) -> dict[str, Array]:
    """Equations 1.1 and 1.2, by each of the source's four routes. An estimate with no tags to stand on is left out."""
    catch = terms.catch * terms.mismatch[:, None]
    # Weighted by sampling rate, the sums are fish searched and tags found, so each tag counts once.
    searched, found = np.tensordot(data.weights, catch, 1), np.tensordot(data.weights, terms.catch_tags, 1)
    spawners = terms.spawner_tags.sum(axis=0)
    pooled = searched.sum(axis=0) * spawners / found.sum(axis=0)

    by_age = {}
    for at, age in enumerate(data.ages):
        if data.seen[at]:
            by_age[age] = searched[at] * terms.spawner_tags[at] / found[at]
        elif data.unseen[at]:
            by_age[age] = catch[:, at].sum(axis=0) * terms.spawner_tags[data.unseen].sum(axis=0) / terms.unseen_tags
    estimates = {"escapement": pooled} | {f"escapement[age {age}]": fish for age, fish in by_age.items()}
    if len(by_age) == len(data.ages):
        estimates["escapement_summed"] = np.sum(np.broadcast_arrays(*by_age.values()), axis=0)
    if not data.seen.all():
        known = sum(by_age[age] for age, seen in zip(data.ages, data.seen, strict=True) if seen)
        estimates["escapement_by_subtraction"] = np.maximum(pooled - known, 0)
    if len(data.fisheries) > 1:
        for fishery, fish, tags in zip(data.fisheries, catch, terms.catch_tags, strict=True):
            if fishery.tags.any():
                estimates[f"escapement_from[{fishery.name}]"] = fish.sum(axis=0) * spawners / tags.sum(axis=0)
    return estimates


def effects(data: Data, terms: Terms) -> dict[str, dict[str, Array]]:
    """By estimate and then by source, the draws with only that source varying."""
    sources = {name: words for name, words in SOURCES.items() if name != "mismatch" or np.ptp(terms.mismatch, 1).any()}
    alone = {words: escapements(data, terms.only(name)) for name, words in sources.items()}
    return {
        name: {words: np.broadcast_to(each[name], terms.unseen_tags.shape) for words, each in alone.items()}
        for name in alone[SOURCES["catch"]]
    }
