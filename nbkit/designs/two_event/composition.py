"""The age, sex and length composition of the harvest, the escapement and the run (equations 15 to 26).

`by` is always one of `GROUPINGS`. Where `streams` is None the shares are those of the samples, as a single draw.
`prior_fish` is the number that the prior adds to each group that a sample holds.
"""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.two_event.abundance import Runs
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.samples import has_traits
from nbkit.designs.two_event.strata import Experiment
from nbkit.model.quantity import entry_name
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

GROUPINGS = {"age": ("age",), "sex": ("sex",), "age and sex": ("age", "sex"), "length": ("length",)}
REPORTED_GROUPINGS = ("age", "sex")  # those that every fit has as quantities
LENGTH_STEP = 100  # mm


class Group(NamedTuple):
    """An age, a sex, an age of one sex, or a range of lengths. Groups sort in the order in which they are shown."""

    is_unknown: bool
    digits: int  # the width of its age or its least length, which puts 960 mm before 1060 mm
    label: str


UNKNOWN = Group(is_unknown=True, digits=0, label="unknown")  # for a class or stratum in which no fish was sampled

type ByGroup = dict[Group, Array]  # draws of fish, or of shares


class Composition(NamedTuple):
    """The fish of each group. The names of the fields begin the names of quantities, as in `harvest_age`."""

    harvest: ByGroup
    escapement: ByGroup
    inriver_run: ByGroup


class SampledGroup(NamedTuple):
    """The fish of one group in one sample, and draws of that group's share."""

    fish: float
    share: Array


class _SampleCounts(NamedTuple):
    """The fish of each group in the samples of one size class. A sample that is not used is None."""

    harvest: dict[Group, float] | None
    harvest_by_stratum: Array
    marked: dict[Group, float] | None
    spawners: list[dict[Group, float]]  # by stratum; empty where the marked fish are used


@dataclass(frozen=True)
class _SampleShares:
    """What the samples of one size class tell of its composition, whatever the size of its run."""

    harvest: ByGroup  # empty where there was no harvest
    harvest_by_stratum: Array  # in fish
    marked: ByGroup  # empty unless the marked fish stand for the run
    spawners: list[ByGroup]  # by stratum; empty where the marked fish are used
    groups: list[SampledGroup]  # of all those samples that hold more than one


def from_first_event(experiment: Experiment, by: str) -> bool:
    """Whether the marked fish stand for the run.

    Where they differ from the spawners, the recaptures decide. Otherwise they do in case II, as in the source, and in
    a study that sampled no spawners.
    """
    samples, traits = experiment.samples, GROUPINGS[by]
    if not has_traits(samples.marked, traits).any():
        return False
    has_spawners = has_traits(samples.spawner_sample, traits).any()
    if by in experiment.marks_lead and has_spawners:
        return experiment.marks_lead[by]
    if experiment.first_selects_by:
        return False
    return bool(experiment.second_selects_by) or not has_spawners


@lru_cache(maxsize=64)
def was_sampled(data: Data, by: str) -> bool:
    """Whether any fish that can stand for the harvest or the escapement has these traits."""
    for experiment in data.classes.values():
        if from_first_event(experiment, by) or has_traits(experiment.samples.inspected, GROUPINGS[by]).any():
            return True
    return False


def _length_group(least: int) -> Group:
    shown = str(max(least, 0))
    return Group(is_unknown=False, digits=len(shown), label=f"{shown}–{least + LENGTH_STEP - 1}")


def _trait_group(values: list[str]) -> Group:
    """The group of an age, a sex, or an age and a sex. An age is free text, which mostly begins with a number."""
    label = " ".join(values)
    number = re.match(r"\d[^ –]*", values[0])
    return Group(is_unknown=label == UNKNOWN.label, digits=len(number[0]) if number else 0, label=label)


def _fish_by_group(rows: pd.DataFrame, by: str, large_length: float) -> dict[Group, float]:
    """The fish sampled in each group. Rows that lack the traits are left out."""
    traits = list(GROUPINGS[by])
    rows = rows[has_traits(rows, traits)]
    if by == "length":
        steps = (rows["length"] - large_length) // LENGTH_STEP  # so that a range begins where large fish do
        least_lengths = (steps * LENGTH_STEP + large_length).astype(int)
        by_length = rows["fish"].groupby(least_lengths).sum()
        return {_length_group(least): fish for least, fish in by_length.items()}
    by_traits = rows.groupby(traits, as_index=False)["fish"].sum()
    return {_trait_group(values): fish for *values, fish in by_traits.itertuples(index=False)}


def _draw_shares(sampled: dict[Group, float], prior_fish: float, streams: Streams | None) -> ByGroup:
    """Each group's share. The draws are Dirichlet, and with no prior fish their means are the sample's shares."""
    if not sampled:
        return {UNKNOWN: np.ones(1)}
    groups = sorted(sampled, key=lambda group: group.label)  # a seed's draws depend on this order
    fish = np.array([[sampled[group]] for group in groups])
    if streams:
        fish = streams.rng().standard_gamma(fish, (len(groups), streams.size))
        if prior_fish:  # Gamma variables add, so the sample's part stays the same as the prior moves
            one_for_each = replace(streams / "prior", size=fish.size)
            fish += one_for_each.gamma(prior_fish).reshape(fish.shape)
    return dict(zip(groups, fish / fish.sum(axis=0), strict=True))


@lru_cache(maxsize=64)
def _sample_counts(experiment: Experiment, by: str, large_length: float) -> _SampleCounts:
    """The fish of each group in those samples of a class that are used. Counting takes longer than drawing."""
    samples = experiment.samples
    harvest = _fish_by_group(samples.harvest_sample, by, large_length) if samples.harvest else None
    marked = None
    spawners = []
    if from_first_event(experiment, by):
        marked = _fish_by_group(samples.marked, by, large_length)
    else:
        for stratum in experiment.strata:
            spawners.append(_fish_by_group(stratum.select(samples.spawner_sample), by, large_length))
    return _SampleCounts(harvest, experiment.harvest_by_stratum, marked, spawners)


@lru_cache(maxsize=16)  # one fit's two classes and four groupings, with and without draws
def _sample_shares(
    experiment: Experiment, by: str, large_length: float, prior_fish: float, streams: Streams | None
) -> _SampleShares:
    """The shares in each of a class's samples. They are cached, for the sliders of other priors."""
    counts = _sample_counts(experiment, by, large_length)
    groups: list[SampledGroup] = []

    def shares(sampled: dict[Group, float] | None, stream_name: str | int) -> ByGroup:
        if sampled is None:
            return {}
        own_stream = streams / f"{experiment.samples.size} {by} {stream_name}" if streams else None
        drawn = _draw_shares(sampled, prior_fish, own_stream)
        if len(sampled) > 1:
            groups.extend(SampledGroup(fish, drawn[group]) for group, fish in sampled.items())
        return drawn

    harvest = shares(counts.harvest, "harvest")
    marked = shares(counts.marked, "marked")
    spawners = [shares(sampled, number) for number, sampled in enumerate(counts.spawners)]
    return _SampleShares(harvest, counts.harvest_by_stratum, marked, spawners, groups)


def _added(parts: list[ByGroup]) -> ByGroup:
    """The fish of each group over all the parts, with the groups in order."""
    total = {}
    for group in sorted(set().union(*parts)):
        total[group] = np.sum([part[group] for part in parts if group in part], axis=0)
    return total


def _scaled_to(total: Array, parts: ByGroup) -> ByGroup:
    """The parts, scaled so that they add up to the total. They are equal where all are zero."""
    padded = {group: part + 1e-12 for group, part in parts.items()}
    whole = np.sum(list(padded.values()), axis=0)
    return {group: part * total / whole for group, part in padded.items()}


def _escapement_from_marked_fish(shares: ByGroup, run: Array, harvest: ByGroup, escapement: Array) -> ByGroup:
    """The run as the marked fish divide it, less each group's harvest."""
    left = {}
    for group, share in shares.items():
        left[group] = (run * share - harvest.get(group, 0)).clip(0)
    return _scaled_to(escapement, left)


def _escapement_from_spawners(shares: _SampleShares, run_by_stratum: Array, escapement: Array) -> list[ByGroup]:
    """Each stratum's escapement, as the spawners that were sampled in it divide it."""
    left = (run_by_stratum - shares.harvest_by_stratum[:, None]).clip(1e-9)
    weights = left / left.sum(axis=0)
    strata = []
    for spawners, weight in zip(shares.spawners, weights, strict=True):
        strata.append(_scaled_to(weight * escapement, spawners))
    return strata


def compose(
    data: Data, runs: Runs, by: str, streams: Streams | None, size: str = "all", prior_fish: float = 0.0
) -> Composition:
    """The fish of each group, in one size class or in `all` those that are estimated."""
    harvests, escapements = [], []
    for each_size in runs.by_stratum if size == "all" else [size]:
        shares = _sample_shares(data.classes[each_size], by, data.large_length, prior_fish, streams)
        run_by_stratum = runs.by_stratum[each_size]
        escapement = runs.escapement[each_size]
        harvested = np.full(len(escapement), data.classes[each_size].samples.harvest)
        harvest = _scaled_to(harvested, shares.harvest)
        harvests.append(harvest)
        if shares.marked:
            run = run_by_stratum.sum(axis=0)
            escapements.append(_escapement_from_marked_fish(shares.marked, run, harvest, escapement))
        else:
            escapements += _escapement_from_spawners(shares, run_by_stratum, escapement)
    all_harvest, all_escapement = _added(harvests), _added(escapements)
    return Composition(all_harvest, all_escapement, inriver_run=_added([all_harvest, all_escapement]))


def sampled_groups(data: Data, runs: Runs, streams: Streams, prior_fish: float) -> list[SampledGroup]:
    """Each age and each sex of every sample that enters `quantities`."""
    groups = []
    for by in REPORTED_GROUPINGS:
        if was_sampled(data, by):
            for size in runs.by_stratum:
                groups += _sample_shares(data.classes[size], by, data.large_length, prior_fish, streams).groups
    return groups


def quantities(data: Data, runs: Runs, streams: Streams | None, prior_fish: float = 0.0) -> dict[str, Array]:
    """The draws by age and by sex, under public names such as `escapement_age[1.3]`."""
    draws = {}
    for by in REPORTED_GROUPINGS:
        if not was_sampled(data, by):
            continue
        for place, groups in compose(data, runs, by, streams, prior_fish=prior_fish)._asdict().items():
            for group, fish in groups.items():
                draws[entry_name(f"{place}_{by}", group.label)] = fish
    return draws
