"""Posterior predictive checks: could the fitted model have produced these counts?"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from nbkit.designs.shared.checks import predictive
from nbkit.designs.temporal.data import Data
from nbkit.model import Check
from nbkit.stats.summary import Array

REPLICATES = 1000
PARTS = ("recaptures", "untagged fish", "both")


@dataclass(frozen=True)
class Predictive:
    p_values: dict[str, dict[str, float]]  # by discrepancy, then by part
    recaptures: Array  # the 2.5%, 50% and 97.5% points of replicated recaptures, by release stratum

    def check(self) -> Check:
        each = {f"{part} ({name})": p for name, parts in self.p_values.items() for part, p in parts.items()}
        worst = min(each, key=each.__getitem__)
        finding = f"The smallest of six Bayesian p-values is {each[worst]:.3f}, for {worst}."
        advice = "Look for a bad stratum, a jump in the run or a closed trap."
        return predictive("predictive", "counts", each[worst], finding, advice)


def log_likelihood(counts: Array, shares: Array) -> Array:
    """Of Multinomials along the last axis, summed over the one before."""
    terms = special.xlogy(counts, shares) - special.gammaln(counts + 1)
    return (terms.sum(axis=-1) + special.gammaln(counts.sum(axis=-1) + 1)).sum(axis=-1)


def observed(data: Data, cells: Array, p: Array, run: Array) -> list[tuple[Array, Array]]:
    """The recaptures and the catch, each as counts and chances whose last entry is the fish that were not seen."""
    counts = data.counts
    tagged = np.column_stack([data.recaptured, counts.released - data.recaptured.sum(axis=1)])
    caught = counts.unmarked[counts.counted]
    missed = (np.rint(run[:, counts.counted]) - caught).clip(0)
    p = p[:, counts.counted]
    return [
        (tagged, np.concatenate([cells, (1 - cells.sum(axis=-1, keepdims=True)).clip(0)], axis=-1)),
        (np.stack(np.broadcast_arrays(caught, missed), axis=-1), np.stack([p, 1 - p], axis=-1)),
    ]


def predict(data: Data, cells: Array, p: Array, run: Array, rng: np.random.Generator) -> Predictive:
    """`cells` is each draw's chance of recapture by release and lag. Unobserved counts take no part."""
    every = slice(None, None, max(len(p) // REPLICATES, 1))
    excess: dict[str, list[Array]] = {"Freeman-Tukey": [], "deviance": []}
    replicates: list[Array] = []
    for counts, shares in observed(data, cells[every], p[every], run[every].clip(max=1e15)):
        totals = counts.sum(axis=-1)
        replicates.append(rng.multinomial(totals.astype(np.int64), shares).astype(float))
        root = np.sqrt(totals[..., None] * shares)
        misfits = [((np.sqrt(y) - root)[..., :-1] ** 2).sum(axis=(1, 2)) for y in (replicates[-1], counts)]
        excess["Freeman-Tukey"].append(misfits[0] - misfits[1])
        excess["deviance"].append(log_likelihood(counts, shares) - log_likelihood(replicates[-1], shares))
    p_values = {
        name: {part: float(np.mean(x >= 0)) for part, x in zip(PARTS, [*parts, sum(parts)], strict=True)}
        for name, parts in excess.items()
    }
    return Predictive(p_values, np.quantile(replicates[0][..., :-1].sum(axis=-1), [0.025, 0.5, 0.975], axis=0))
