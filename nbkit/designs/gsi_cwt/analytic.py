"""The analytic estimate: the expected-value equations (1.1 to 1.14), with a variance by the delta method."""

from functools import lru_cache
from typing import Any

import numpy as np

from nbkit.designs.gsi_cwt.data import Data, Fishery
from nbkit.designs.gsi_cwt.ratio import Terms, escapements
from nbkit.stats.summary import Array, Estimate

type Moments = tuple[Array, Array]  # a mean by age, and its covariance


def _proportions(counts: Array, has_data: Any) -> Moments:
    """Each row's shares, with their multinomial covariance. A row without data takes the shares of the rest.

    Its variance is then that of one fish, since nothing in it was sampled.
    """
    size = np.where(has_data, counts.sum(axis=1), 1)[:, None]
    shares = np.where(has_data[:, None], counts / size, counts[has_data].sum(axis=0) / counts[has_data].sum())
    return shares, shares[:, :, None] * (np.eye(counts.shape[1]) - shares[:, None]) / size[:, None]


def aggregate_catch(data: Data, fishery: Fishery) -> Moments:
    stock, stock_cov = _proportions(np.c_[fishery.assigned, fishery.sample[:, -1]], fishery.genotyped > 0)
    read, read_cov = _proportions(fishery.sample[:, :-2], fishery.has_ages)
    fish = fishery.catch * stock[:, 0]
    mean = fish @ read
    covariance = np.einsum("s,sa,sb->ab", fishery.catch**2 * stock_cov[:, 0, 0], read, read)
    covariance += np.tensordot(fish**2, read_cov, 1)

    never_validated = ~data.ageing.any(axis=1, keepdims=True)
    true, true_cov = _proportions(data.ageing + never_validated * np.eye(*data.ageing.shape), np.full(len(mean), True))
    covariance = true.T @ covariance @ true + np.tensordot(mean**2, true_cov, 1)
    return (mean @ true)[:-1], covariance[:-1, :-1]


def _expanded(tags: Array, rate: Any, chance: bool) -> Moments:
    return tags / rate, np.diag(tags * (1 if chance else 1 - rate) / rate**2)


def catch_tags(data: Data, fishery: Fishery) -> Moments:
    return _expanded(fishery.tags, fishery.sampling_rate, data.tag_chance)


def spawner_tags(data: Data) -> Moments:
    study = data.indicator
    rate, relative_variance = study.decoding_rate, np.zeros(len(study.strata))
    for yes, no in (study.recaptured, study.marked - study.recaptured), (study.clip_known, study.clip_unknown):
        shares, covariance = _proportions(np.c_[yes, no], yes > 0)
        rate, relative_variance = rate * shares[:, 0], relative_variance + covariance[:, 0, 0] / shares[:, 0] ** 2
    means, covariances = zip(*map(_expanded, study.tags, rate, [data.tag_chance] * len(rate)), strict=True)
    from_rates = np.einsum("s,sa,sb->ab", relative_variance, means, means)
    return np.sum(means, axis=0), np.sum(covariances, axis=0) + from_rates


@lru_cache(maxsize=16)
def estimates(data: Data) -> dict[str, Estimate]:
    """There is none for an age without a tag in the catch, nor for a sum that holds one."""
    blocks = [moments(data, fishery) for moments in (aggregate_catch, catch_tags) for fishery in data.fisheries]
    blocks.append(spawner_tags(data))
    count, ages, step = len(data.fisheries), len(data.ages), 1e-6
    mean = np.concatenate([each for each, _ in blocks])
    # The first column is the estimate, and each other nudges one input.
    inputs = (mean[:, None] + np.c_[np.zeros_like(mean), step * np.diag(mean + 1)]).reshape(len(blocks), ages, -1)
    terms = Terms(inputs[:count], inputs[count:-1], inputs[-1], np.ones((count, 1)), np.ones(1))
    left_out = {f"escapement[age {age}]" for age, seen in zip(data.ages, data.seen, strict=True) if not seen}
    found = {}
    for name, values in escapements(data, terms).items():
        if name not in left_out and not (name == "escapement_summed" and left_out):
            slopes = ((values[1:] - values[0]) / (step * (mean + 1))).reshape(len(blocks), ages)
            variance = sum(slope @ covariance @ slope for slope, (_, covariance) in zip(slopes, blocks, strict=True))
            found[name] = Estimate.classical(values[0], np.sqrt(max(variance, 0)), floor=0.0)
    return found


def unseen_tags(data: Data) -> float:
    """The tags to expect in the catch of the ages that had none, were they caught at the rate of the others."""
    spawners = spawner_tags(data)[0]
    caught = sum(catch_tags(data, fishery)[0][data.seen].sum() for fishery in data.fisheries)
    return float(spawners[data.unseen].sum() * caught / spawners[data.seen].sum())
