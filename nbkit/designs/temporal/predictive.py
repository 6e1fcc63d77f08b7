"""Posterior predictive checks: could the fitted model have produced these counts?"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from nbkit.designs.shared.checks import predictive
from nbkit.designs.temporal.data import Data
from nbkit.model import Check
from nbkit.stats.discrepancy import freeman_tukey
from nbkit.stats.summary import Array

REPLICATES = 1000
MOST_FISH = 1e15  # a wilder draw would overflow a whole number


class Draws(NamedTuple):
    """What the Bayesian model says of the counts, in each draw."""

    recapture: Array  # the chance for a tag, by release and lag
    capture: Array  # the chance for any fish, by recovery stratum
    run: Array  # untagged fish, by recovery stratum


class Multinomials(NamedTuple):
    """Fish by stratum and fate, and the chance of each fate in each draw. The last fate is never to be seen."""

    counts: Array
    chances: Array

    def log_likelihood(self) -> Array:
        """Summed over the strata, for each draw."""
        by_fate = special.xlogy(self.counts, self.chances) - special.gammaln(self.counts + 1)
        by_stratum = by_fate.sum(axis=-1) + special.gammaln(self.counts.sum(axis=-1) + 1)
        return by_stratum.sum(axis=-1)

    def freeman_tukey(self) -> Array:
        """The discrepancy of the fish that were seen, for each draw."""
        expected = self.counts.sum(axis=-1, keepdims=True) * self.chances
        return freeman_tukey(self.counts[..., :-1], expected[..., :-1], axis=(1, 2))

    def replicate(self, rng: np.random.Generator) -> "Multinomials":
        """The same fish, with their fates drawn afresh in each draw."""
        fish = self.counts.sum(axis=-1).astype(np.int64)
        return Multinomials(rng.multinomial(fish, self.chances).astype(float), self.chances)


def _tagged(data: Data, draws: Draws) -> Multinomials:
    """Each release: recaptured at each lag, or never."""
    unseen = data.counts.released - data.recaptured.sum(axis=1)
    chance_unseen = (1 - draws.recapture.sum(axis=-1, keepdims=True)).clip(0)
    return Multinomials(
        counts=np.column_stack([data.recaptured, unseen]),
        chances=np.concatenate([draws.recapture, chance_unseen], axis=-1),
    )


def _untagged(data: Data, draws: Draws) -> Multinomials:
    """The run of each stratum that was counted: caught or missed."""
    counted = data.counts.counted
    caught = data.counts.unmarked[counted]
    missed = (np.rint(draws.run[:, counted]) - caught).clip(0)
    capture = draws.capture[:, counted]
    return Multinomials(
        counts=np.stack(np.broadcast_arrays(caught, missed), axis=-1),
        chances=np.stack([capture, 1 - capture], axis=-1),
    )


def log_likelihood(data: Data, draws: Draws) -> Array:
    """The log likelihood of all the counts, for each draw."""
    return _tagged(data, draws).log_likelihood() + _untagged(data, draws).log_likelihood()


@dataclass(frozen=True)
class Predictive:
    p_values: dict[str, dict[str, float]]  # by discrepancy, then by the counts that it is of
    recaptures: Array  # the 2.5%, 50% and 97.5% points of replicated recaptures, by release stratum

    def check(self) -> Check:
        tests = []
        for discrepancy, by_counts in self.p_values.items():
            tests += [(p, f"{counts} ({discrepancy})") for counts, p in by_counts.items()]
        smallest, name = min(tests, key=lambda test: test[0])
        finding = f"The smallest of six Bayesian p-values is {smallest:.3f}, for {name}."
        advice = "Look for a bad stratum, a jump in the run or a closed trap."
        return predictive("predictive", "counts", smallest, finding, advice)


def predict(data: Data, draws: Draws, rng: np.random.Generator) -> Predictive:
    """Simulate a season from each draw, and set the real one beside them."""
    draws = draws._replace(run=draws.run.clip(max=MOST_FISH))
    tagged, untagged = _tagged(data, draws), _untagged(data, draws)
    new_tagged, new_untagged = tagged.replicate(rng), untagged.replicate(rng)
    p_values = {
        "Freeman-Tukey": _p_values(
            of_tagged=new_tagged.freeman_tukey() - tagged.freeman_tukey(),
            of_untagged=new_untagged.freeman_tukey() - untagged.freeman_tukey(),
        ),
        "deviance": _p_values(
            of_tagged=tagged.log_likelihood() - new_tagged.log_likelihood(),
            of_untagged=untagged.log_likelihood() - new_untagged.log_likelihood(),
        ),
    }
    recaptures = new_tagged.counts[..., :-1].sum(axis=-1)
    return Predictive(p_values, np.quantile(recaptures, [0.025, 0.5, 0.975], axis=0))


def _p_values(of_tagged: Array, of_untagged: Array) -> dict[str, float]:
    """The share of replicates that fit no better than the real counts, given how much worse each one fits."""
    worse_by = {"recaptures": of_tagged, "untagged fish": of_untagged, "both": of_tagged + of_untagged}
    return {counts: float(np.mean(excess >= 0)) for counts, excess in worse_by.items()}
