"""The age, sex and length composition of the harvest, the escapement and the run (equations 15 to 26)."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.two_event.abundance import Runs, centred, point
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.samples import known
from nbkit.designs.two_event.strata import Experiment
from nbkit.model import Posterior
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

GROUPINGS = {"age": ("age",), "sex": ("sex",), "age and sex": ("age", "sex"), "length": ("length",)}
UNKNOWN = "unknown"  # fish of a class or stratum in which none was sampled
BIN = 100  # mm

type Fish = dict[str, Array]  # by group, such as an age


class Parts(NamedTuple):
    """For one size class, the shares that do not depend on the size of the run."""

    harvest: Fish
    marked: Fish | None  # set where the first event stands for the run
    spawners: list[Fish]  # in each stratum
    harvested: Array  # the harvest in each stratum


def from_first_event(experiment: Experiment, by: str) -> bool:
    """Case II takes composition from the marked fish. So does a study that sampled no spawners."""
    samples, traits = experiment.samples, GROUPINGS[by]
    if experiment.selecting("first") or not known(samples.marked, traits).any():
        return False
    return bool(experiment.selecting("second")) or not known(samples.sample("escapement"), traits).any()


def sampled(data: Data, by: str) -> bool:
    """Whether any fish that can stand for the harvest or the escapement has these traits."""
    if (by, "sampled") not in data.memo:
        data.memo[by, "sampled"] = any(
            from_first_event(each, by) or known(each.samples.inspected, GROUPINGS[by]).any()
            for each in data.classes.values()
        )
    return data.memo[by, "sampled"]


def _shares(data: Data, rows: pd.DataFrame, by: str, streams: Streams | None) -> Fish:
    """Dirichlet draws with no prior counts, so their means are the sample's shares. Without streams, those shares."""
    rows = rows[known(rows, GROUPINGS[by])]
    if rows.empty:
        return {UNKNOWN: np.ones(1)}
    if by == "length":
        low = ((rows["length"] - data.boundary) // BIN * BIN + data.boundary).astype(int)
        groups = low.clip(lower=0).astype(str) + "–" + (low + BIN - 1).astype(str)
    else:
        groups = rows["age"].astype(str) + " " + rows["sex"].astype(str) if by == "age and sex" else rows[by]
    counts = rows["fish"].groupby(groups).sum()
    fish = counts.to_numpy()[:, None]
    drawn = streams.rng().standard_gamma(fish, (len(fish), streams.size)) if streams else fish
    return dict(zip(counts.index, drawn / drawn.sum(axis=0), strict=True))


def _parts(data: Data, size: str, by: str, streams: Streams | None) -> Parts:
    if (key := (size, by, streams)) not in data.memo:
        if len(data.memo) > 40:
            data.memo.clear()
        experiment = data.classes[size]
        samples = experiment.samples

        def shares(rows: pd.DataFrame, name: object) -> Fish:
            return _shares(data, rows, by, streams and streams / f"{size} {by} {name}")

        harvest, spawners = samples.sample("harvest"), samples.sample("escapement")
        caught = experiment.divide(harvest)
        caught = caught if caught.sum() else experiment.counts[:, 1] + 1e-9
        first = from_first_event(experiment, by)
        data.memo[key] = Parts(
            shares(harvest, "harvest") if samples.harvest else {},
            shares(samples.marked, "marked") if first else None,
            [] if first else [shares(stratum.of(spawners), at) for at, stratum in enumerate(experiment.strata)],
            samples.harvest * caught / caught.sum(),
        )
    return data.memo[key]


def _add(*parts: Fish) -> Fish:
    groups = sorted({group for part in parts for group in part}, key=order)
    return {group: np.sum([part[group] for part in parts if group in part], axis=0) for group in groups}


def order(group: str) -> tuple[bool, int, str]:
    """Ages and lengths in the order of their numbers."""
    return group == UNKNOWN, len(group.partition("–")[0].partition(" ")[0]) * group[0].isdigit(), group


def _scaled(fish: Mapping[str, Array], to: Array) -> Fish:
    whole = np.sum([x + 1e-12 for x in fish.values()], axis=0)
    return {group: (x + 1e-12) * to / whole for group, x in fish.items()}


def compose(data: Data, runs: Runs, by: str, streams: Streams | None, only: str = "") -> dict[str, Fish]:
    """Fish by group in the `harvest`, the `escapement` and the `inriver_run`, of all sizes or of `only` one."""
    harvests, escapements = [], []
    for size, rows in runs.by_stratum.items():
        if only not in ("", size):
            continue
        parts, escapement = _parts(data, size, by, streams), runs.escapement[size]
        harvest = _scaled(parts.harvest, np.full(len(escapement), data.classes[size].samples.harvest))
        if parts.marked:
            run = rows.sum(axis=0)
            left = {group: (run * share - harvest.get(group, 0)).clip(0) for group, share in parts.marked.items()}
            escapements.append(_scaled(left, escapement))
        else:
            weights = (rows - parts.harvested[:, None]).clip(1e-9)
            for shares, weight in zip(parts.spawners, weights / weights.sum(axis=0), strict=True):
                escapements.append(_scaled(shares, weight * escapement))
        harvests.append(harvest)
    found = {"harvest": _add(*harvests), "escapement": _add(*escapements)}
    return found | {"inriver_run": _add(*found.values())}


def samples(data: Data, runs: Runs, streams: Streams | None) -> dict[str, Array]:
    """The quantities by age and by sex."""
    return {
        f"{where}_{by}[{group}]": fish
        for by in ("age", "sex")
        if sampled(data, by)
        for where, groups in compose(data, runs, by, streams).items()
        for group, fish in groups.items()
    }


def summarise(fit: Posterior, by: str, only: str) -> dict[str, dict[str, tuple[Estimate, Estimate]]]:
    """The number and the share of each group, by place. With Chapman's method they centre on the source's formulas."""
    runs, streams = fit.result.details
    points = None if fit.data.bayesian else compose(fit.data, point(fit.data), by, None, only)

    def measures(groups: Fish, group: str) -> tuple[Array, Array]:
        return groups[group], groups[group] / np.sum(list(groups.values()), axis=0).clip(1e-9)

    found: dict[str, dict[str, Any]] = {}
    for where, groups in compose(fit.data, runs, by, streams, only).items():
        for group in groups:
            drawn = measures(groups, group)
            pair = map(centred, measures(points[where], group), drawn) if points else map(Estimate.of, drawn)
            found.setdefault(where, {})[group] = tuple(pair)
    return found


def length_at_age(data: Data) -> pd.DataFrame:
    """The plain sample statistics, by sample, age and sex: `fish`, `mean` and `se`."""
    frames = [each.samples.marked.assign(sample="marked") for each in data.classes.values()]
    rows = pd.concat([*frames, *(each.samples.inspected for each in data.classes.values())], ignore_index=True)
    rows = rows[known(rows, ["age", "length"])]
    each = rows.loc[rows.index.repeat(rows["fish"].astype(int))]
    each = each.astype({"sample": str, "age": str, "sex": str}).fillna({"sex": UNKNOWN})
    return each.groupby(["sample", "age", "sex"])["length"].agg(fish="size", mean="mean", se="sem")
