"""From estimates of the run to the escapement and the totals, in the same way for either method.

The last axis of every array is the draw. A point estimate is a single draw.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model.quantity import entry_name
from nbkit.stats.summary import Array


@dataclass(frozen=True)
class Runs:
    """The run and the escapement of each size class that is estimated."""

    by_stratum: dict[str, Array]  # by size; the run has a row for each stratum
    escapement: dict[str, Array]  # by size
    share_impossible: float  # of the draws of large fish, those that were raised to the smallest run possible


def smallest_run(data: Data, size: str) -> float:
    """The fish that were handled, or the harvest and the spawners that were seen, whichever is more."""
    samples = data.classes[size].samples
    spawners = samples.spawners_inspected
    if size == LARGE and data.weir_count:
        spawners = max(spawners, data.weir_count)
    return max(samples.counts.handled, samples.harvest + spawners)


def stratum_shares(fish: Array) -> Array:
    """Each row's share of the fish. The shares are equal where there are none."""
    padded = fish + 1e-9
    return padded / padded.sum(axis=0)


def to_runs(data: Data, from_marks: Mapping[str, Array], small_per_large: Array | None) -> Runs:
    """The run and the escapement of each class, with no draw below the smallest run possible.

    Args:
        from_marks: For each class that is estimated from its own marks, its run, with a row for each stratum.
        small_per_large: The small fish for each large one in `Data.size_sample`, where there is such a sample.
    """
    by_stratum: dict[str, Array] = {}
    escapement: dict[str, Array] = {}
    for size, experiment in data.classes.items():
        harvest = experiment.samples.harvest
        if size in from_marks:
            strata = from_marks[size]
        elif small_per_large is not None and data.small_fish_method == "marked":
            strata = np.array([(escapement[LARGE] + data.large.samples.harvest) * small_per_large])
        elif small_per_large is not None:
            strata = np.array([escapement[LARGE] * small_per_large + harvest])  # equations 4 and 7
        else:
            continue
        run = strata.sum(axis=0)
        least = smallest_run(data, size)
        shortfall = np.maximum(least - run, 0)
        by_stratum[size] = strata + shortfall * stratum_shares(strata)
        escapement[size] = np.maximum(run, least) - harvest  # equation 1

    impossible = from_marks[LARGE].sum(axis=0) < smallest_run(data, LARGE)
    return Runs(by_stratum, escapement, share_impossible=float(impossible.mean()))


def quantities(data: Data, runs: Runs) -> dict[str, Array]:
    """The draws of the runs and the escapements, by their public names."""
    draws = {"escapement": runs.escapement[LARGE], "inriver_run": runs.by_stratum[LARGE].sum(axis=0)}
    if SMALL in runs.by_stratum:
        draws["escapement_small"] = runs.escapement[SMALL]
        draws["inriver_run_small"] = runs.by_stratum[SMALL].sum(axis=0)
        draws["escapement_all"] = draws["escapement"] + draws["escapement_small"]  # equation 11
        draws["inriver_run_all"] = draws["inriver_run"] + draws["inriver_run_small"]  # equation 9
    for size, strata in runs.by_stratum.items():
        if len(strata) > 1:
            for label, run in zip(data.stratum_labels(size), strata, strict=True):
                draws[entry_name("stratum_run", label)] = run
    if data.weir_count:
        draws["weir_expansion"] = draws["escapement"] / data.weir_count  # equation 13
    return draws
