"""The run and the escapement of each size class: Chapman's estimate, its bootstrap, and the Bayesian draws.

Equation numbers are the source's. Arrays end in the axis of draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.samples import Samples, total
from nbkit.designs.two_event.strata import Experiment
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.stats.evidence import Count
from nbkit.stats.fractions import fractions
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate


@dataclass(frozen=True)
class Runs:
    by_stratum: dict[str, Array]  # by size class, a row for each stratum
    escapement: dict[str, Array]
    impossible: float  # the share of draws of the large fish that were raised to the fish counted

    def samples(self, data: Data) -> dict[str, Array]:
        runs = {size: rows.sum(axis=0) for size, rows in self.by_stratum.items()}
        named = {"escapement": self.escapement[LARGE], "inriver_run": runs[LARGE]}
        if SMALL in runs:
            named |= {"escapement_small": self.escapement[SMALL], "inriver_run_small": runs[SMALL]}
            named |= {"escapement_all": named["escapement"] + named["escapement_small"]}  # equation 11
            named |= {"inriver_run_all": runs[LARGE] + runs[SMALL]}  # equation 9
        for size, rows in self.by_stratum.items():
            if len(rows) > 1:
                named |= {f"stratum_run[{label}]": row for label, row in zip(data.labels(size), rows, strict=True)}
        if data.weir:
            named["weir_expansion"] = named["escapement"] / data.weir  # equation 13
        return named


def counted(data: Data, size: str) -> float:
    """The smallest run possible: the fish handled, or else the harvest and the spawners that were seen."""
    samples = data.classes[size].samples
    marked, inspected, recaptured = samples.counts
    weir = data.weir if size == LARGE and data.weir else 0
    return max(marked + inspected - recaptured, samples.harvest + max(samples.spawners, weir))


def assemble(data: Data, estimate: Callable[[str], Array], odds: Callable[[float, float], Array]) -> Runs:
    """`estimate` gives a class's run by stratum, and `odds` the small spawners for each large one."""
    escapement: dict[str, Array] = {}
    by_stratum, impossible = {}, 0.0
    for size, experiment in data.classes.items():
        samples, least = experiment.samples, counted(data, size)
        if size in data.experiments:
            rows = estimate(size)
        elif data.small_by:  # equations 4 and 7
            rows = escapement[LARGE][None] * odds(samples.spawners, data.classes[LARGE].samples.spawners)
            rows = rows + samples.harvest
        else:
            continue
        run = rows.sum(axis=0)
        if size == LARGE:
            impossible = float((run < least).mean())
        by_stratum[size] = rows + np.maximum(least - run, 0) * _shares(rows)
        escapement[size] = np.maximum(run, least) - samples.harvest  # equation 1
    return Runs(by_stratum, escapement, impossible)


def _shares(rows: Array) -> Array:
    return (rows + 1e-9) / (rows + 1e-9).sum(axis=0)


def _chapman(marked: Array, inspected: Array, recaptured: Array) -> Array:
    return (marked + 1) * (inspected + 1) / (recaptured + 1) - 1


def point(data: Data) -> Runs:
    """The source's estimates, as a single draw."""
    return assemble(
        data,
        lambda size: _chapman(*data.classes[size].counts.T)[:, None],
        lambda small, large: np.array([small / large]),
    )


def centred(value: Array, draws: Array) -> Estimate:
    """A point estimate with the SD and the percentile interval of its bootstrap."""
    return Estimate.of(draws)._replace(mean=float(value[0]), median=float(value[0]))


def capture_histories(experiment: Experiment) -> Array:
    """Table 5, in a row for each stratum: the marks censored at each site, then the marked fish that were not and
    were recaptured, and the unmarked fish that were and were not inspected."""
    marked, inspected, recaptured = experiment.counts.T
    censored = experiment.samples.censored
    removed = np.outer(_shares(marked), censored["recovered"] / censored["rate"])
    unseen = _chapman(marked, inspected, recaptured) - (marked + inspected - recaptured)
    return np.column_stack([removed, marked - recaptured, recaptured, inspected - recaptured, unseen]).clip(0)


def bootstrap(data: Data, streams: Streams) -> Runs:
    """Buckland and Garthwaite's (1991) bootstrap, or that of the recaptures alone."""
    rng = (streams / "bootstrap").rng()

    def histories(experiment: Experiment, fish: Array) -> tuple[Array, Array, Array]:
        drawn = rng.multinomial(round(fish.sum()), fish / fish.sum(), streams.size)
        censored, (unrecaptured, recaptured, unmarked, _) = drawn[:, :-4], drawn[:, -4:].T
        # Only a sample of the censored marks is found, so the error of expanding them is drawn too.
        rates = experiment.samples.censored["rate"].to_numpy()
        unrecaptured = unrecaptured + (censored - rng.binomial(censored, rates) / rates).sum(axis=1)
        return unrecaptured.clip(0) + recaptured, unmarked + recaptured, recaptured

    def recaptures(marked: float, inspected: float, recaptured: float) -> tuple[Any, Any, Array]:
        drawn = rng.binomial(round(inspected), recaptured / inspected, streams.size)
        return marked, inspected, np.minimum(drawn, marked)

    def estimate(size: str) -> Array:
        experiment = data.classes[size]
        if data.options["bootstrap"] == "recaptures":
            drawn = [recaptures(*counts) for counts in experiment.counts]
        else:
            drawn = [histories(experiment, fish) for fish in capture_histories(experiment)]
        handled = experiment.counts @ [1, 1, -1]
        return np.maximum([_chapman(*counts) for counts in drawn], handled[:, None])

    def odds(small: float, large: float) -> Array:
        drawn = rng.binomial(round(small + large), large / (small + large), streams.size).clip(1)
        return (small + large) / drawn - 1

    return assemble(data, estimate, odds)


def marked_fractions(data: Data, a: float, b: float, streams: Streams) -> dict[str, Array]:
    """Each stratum has its own, under the same prior: strata are made because their fractions differ."""
    return {
        size: np.concatenate(
            [
                fractions((Count(recaptured, inspected),), a, b).draw(streams / f"marked fraction {size} {at}")
                for at, (_, inspected, recaptured) in enumerate(experiment.counts.tolist())
            ]
        )
        for size, experiment in data.experiments.items()
    }


@lru_cache(maxsize=8)
def _uncensored(samples: Samples, streams: Streams) -> Array:
    """The marks that left unseen are Negative Binomial about the source's expansion of those that were found."""
    left, rng = np.full(streams.size, total(samples.marked)), (streams / f"censored {samples.size}").rng()
    for found, rate in samples.censored[["recovered", "rate"]].to_numpy().tolist():
        left -= found + (rng.negative_binomial(found, rate, streams.size) if found and rate < 1 else 0)
    return left


def net_marks(experiment: Experiment, lost: Array, streams: Streams) -> Array:
    """The marks at large in each stratum."""
    samples, left = experiment.samples, _uncensored(experiment.samples, streams)
    marked, _, recaptured = experiment.counts.T[..., None]
    return np.maximum(marked * left * (1 - lost) / samples.counts[0], recaptured)


def posterior(data: Data, marks: dict[str, Array], fraction: dict[str, Array], streams: Streams) -> Runs:
    """A run is the fish inspected, the marks not found, and the unmarked fish that go with those marks.

    The last are Negative Binomial, drawn as a Gamma mixture of Poissons. With a large share of the
    run inspected this is narrower than marks over fraction, as sampling without replacement should be.
    """

    def estimate(size: str) -> Array:
        rows = []
        for at, (marked, inspected, recaptured) in enumerate(data.classes[size].counts.tolist()):
            own, unfound, shape = streams / f"unseen {size} {at}", marks[size][at] - recaptured, marked - recaptured
            mean = unfound * (own.gamma(shape, shape) if shape >= 1 else 1) * (1 / fraction[size][at] - 1)
            z = (own / "count").scores()
            unseen = np.floor(mean + np.sqrt(mean) * z + (z * z + 2) / 6).clip(0) * (mean > 0)  # Cornish-Fisher
            rows.append(inspected + np.maximum(unfound + unseen, shape))
        return np.array(rows)

    def odds(small: float, large: float) -> Array:  # Jeffreys' prior on the share that is large
        return (streams / "small spawners").gamma(small + 0.5) / (streams / "large spawners").gamma(large + 0.5)

    return assemble(data, estimate, odds)
