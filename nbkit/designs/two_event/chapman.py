"""The source's method: Chapman's estimate and its bootstrap. Also the textbook estimates that stand beside it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nbkit.designs.two_event import abundance
from nbkit.designs.two_event.abundance import Runs
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.samples import Counts
from nbkit.designs.two_event.strata import Experiment
from nbkit.designs.two_event.tables import LARGE
from nbkit.stats import petersen
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

BOOTSTRAP_DRAWS = 10_000  # unless the caller asks for another number


class Histories(NamedTuple):
    """The fish of one stratum that have each capture history (the source's Table 5)."""

    censored: Array  # by site
    not_recaptured: float
    recaptured: float
    unmarked_inspected: float
    never_seen: float

    def as_array(self) -> Array:
        """The number with each history, in the order of the fields. None is below zero."""
        return np.hstack(self).clip(0)


def _chapman_run(marks: Array | float, inspected: Array | float, recaptured: Array | float) -> Array:
    return np.asarray((marks + 1) * (inspected + 1) / (recaptured + 1) - 1)


def point_estimates(data: Data) -> Runs:
    """The source's estimates, as a single draw."""
    from_marks = {}
    for size, experiment in data.experiments.items():
        from_marks[size] = np.array([[_chapman_run(*counts)] for counts in experiment.counts])
    small_per_large = None
    if data.size_sample:
        small, large = data.size_sample
        small_per_large = np.array([small / large])
    return abundance.to_runs(data, from_marks, small_per_large)


def capture_histories(experiment: Experiment) -> list[Histories]:
    """The capture histories of each stratum. Censored marks are shared among the strata as the other marks are."""
    shares = abundance.stratum_shares(np.array([counts.marks for counts in experiment.counts]))
    strata = []
    for counts, share_of_marks in zip(experiment.counts, shares, strict=True):
        histories = Histories(
            censored=share_of_marks * experiment.samples.censored_by_site,
            not_recaptured=counts.marks - counts.recaptured,
            recaptured=counts.recaptured,
            unmarked_inspected=counts.inspected - counts.recaptured,
            never_seen=float(_chapman_run(*counts)) - counts.handled,
        )
        strata.append(histories)
    return strata


def fish_by_history(experiment: Experiment) -> Array:
    """The fish of all strata that have each capture history, in the order of `Histories`."""
    return np.sum([histories.as_array() for histories in capture_histories(experiment)], axis=0)


def bootstrap_streams(seed: int, draws: int | None) -> Streams:
    return Streams(seed, draws or BOOTSTRAP_DRAWS)


def bootstrap(data: Data, streams: Streams) -> Runs:
    """Bootstrap draws of the runs. No stratum's run falls below the fish that were handled in it."""
    rng = (streams / "bootstrap").rng()
    from_marks = {}
    for size, experiment in data.experiments.items():
        if data.bootstrap == "recaptures":
            runs = [_resample_recaptures(counts, rng, streams.size) for counts in experiment.counts]
        else:
            rates = experiment.samples.censored["rate"].to_numpy()
            runs = [_resample_histories(fish, rates, rng, streams.size) for fish in capture_histories(experiment)]
        handled = [[counts.handled] for counts in experiment.counts]
        from_marks[size] = np.maximum(runs, handled)
    small_per_large = None
    if data.size_sample:
        small_per_large = _resample_small_per_large(*data.size_sample, rng, streams.size)
    return abundance.to_runs(data, from_marks, small_per_large)


def _resample_histories(histories: Histories, sampling_rates: Array, rng: np.random.Generator, draws: int) -> Array:
    """One stratum's run by Buckland and Garthwaite's (1991) bootstrap, which draws every fish's history again."""
    fish = histories.as_array()
    drawn = rng.multinomial(round(fish.sum()), fish / fish.sum(), draws)
    sites = len(histories.censored)
    censored = drawn[:, :sites]
    not_recaptured, recaptured, unmarked_inspected, _ = drawn[:, sites:].T

    # Only a sample of the censored marks is found, so the error of expanding them is drawn too.
    expanded = rng.binomial(censored, sampling_rates) / sampling_rates
    not_recaptured = not_recaptured + (censored - expanded).sum(axis=1)
    return _chapman_run(not_recaptured.clip(0) + recaptured, unmarked_inspected + recaptured, recaptured)


def _resample_recaptures(counts: Counts, rng: np.random.Generator, draws: int) -> Array:
    """One stratum's run with only its recaptures drawn again, as in the R package recapr."""
    recaptured = rng.binomial(round(counts.inspected), counts.recaptured / counts.inspected, draws)
    return _chapman_run(counts.marks, counts.inspected, np.minimum(recaptured, counts.marks))


def _resample_small_per_large(small: float, large: float, rng: np.random.Generator, draws: int) -> Array:
    fish = round(small + large)
    drawn_large = rng.binomial(fish, large / (small + large), draws).clip(1)
    return fish / drawn_large - 1


def centred(point: Array, draws: Array) -> Estimate:
    """A point estimate, with the SD and the percentile interval of its bootstrap draws."""
    value = float(point[0])
    return Estimate.of(draws)._replace(mean=value, median=value)


def each_centred(points: Mapping[str, Array], draws: Mapping[str, Array]) -> dict[str, Estimate]:
    return {name: centred(point, draws[name]) for name, point in points.items()}


@lru_cache(maxsize=4)
def bootstrap_estimates(data: Data, streams: Streams) -> dict[str, Estimate]:
    """The source's estimates of the runs and the escapements. No prior moves them, so a slider finds them cached."""
    points = abundance.quantities(data, point_estimates(data))
    draws = abundance.quantities(data, bootstrap(data, streams))
    return each_centred(points, draws)


def _bailey(marks: float, inspected: float, recaptured: float) -> Estimate:
    run = marks * (inspected + 1) / (recaptured + 1)
    cv = np.sqrt((inspected - recaptured) / ((inspected + 1) * (recaptured + 2)))
    return Estimate.classical(run, run * cv)


def _petersen(marks: float, inspected: float, recaptured: float) -> Estimate:
    run = marks * inspected / recaptured
    cv = np.sqrt((inspected - recaptured) / (inspected * recaptured))
    return Estimate.classical(run, run * cv)


# Each gives a stratum's run with its textbook variance (Seber 1982).
FORMULAS = {"Chapman": petersen.chapman, "Bailey": _bailey, "Petersen": _petersen}


def normal_estimate(data: Data, formula: str) -> Estimate:
    """The run of large fish by one of `FORMULAS`, with a Normal interval. The strata's variances add up."""
    strata = [FORMULAS[formula](*counts) for counts in data.large.counts]
    run = np.sum([stratum.mean for stratum in strata])
    sd = np.hypot.reduce([stratum.sd for stratum in strata])
    return Estimate.classical(run, sd, floor=abundance.smallest_run(data, LARGE))


def headlines(data: Data, run: Estimate) -> dict[str, Estimate]:
    """`escapement` and `inriver_run`, from an estimate of the run of large fish, with neither below the fish seen.

    They have the same SD, since the harvest is taken as known (equation 3).
    """
    least = abundance.smallest_run(data, LARGE)

    def run_less(harvest: float) -> Estimate:
        return Estimate(
            mean=float(max(run.mean, least) - harvest),
            sd=run.sd,
            q025=float(max(run.q025, least) - harvest),
            median=float(max(run.median, least) - harvest),
            q975=float(max(run.q975, least) - harvest),
        )

    return {"escapement": run_less(data.large.samples.harvest), "inriver_run": run_less(0)}
