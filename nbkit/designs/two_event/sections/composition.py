"""The sections on age, sex and length."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from nbkit.designs.two_event import chapman
from nbkit.designs.two_event.composition import GROUPINGS, UNKNOWN, ByGroup, compose, was_sampled
from nbkit.designs.two_event.data import Data
from nbkit.designs.two_event.engine import Details
from nbkit.designs.two_event.samples import has_traits
from nbkit.designs.two_event.sections.assumptions import finding
from nbkit.designs.two_event.tables import LARGE, SMALL
from nbkit.model import Fit, Option
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import Unit, capital, figure

PLACES = {"harvest": "Harvest", "escapement": "Escapement", "inriver_run": "In-river run"}
SAMPLES = {"marked": "Marked", "harvest": "Harvest", "escapement": "Spawners"}

CONTROLS = (
    Option(
        "by",
        kind="choice",
        default="age",
        label="By",
        description="What to group the fish by.",
        choices=tuple(GROUPINGS),
    ),
    Option(
        "size",
        kind="choice",
        default="all",
        label="Size class",
        description="The fish to include.",
        choices=("all", LARGE, SMALL),
    ),
)

type ByPlace = dict[str, dict[str, Estimate]]  # by a heading of `PLACES`, and then by the label of a group


class Summary(NamedTuple):
    numbers: ByPlace
    shares: ByPlace


def summarise(fit: Fit[Data, Details], by: str, size: str) -> Summary:
    """The number and the share of each group. With Chapman's method they centre on the source's formulas."""
    data, details = fit.data, fit.result.details
    drawn = compose(data, details.runs, by, details.streams, size, details.prior_fish)._asdict()
    points = {}
    if not data.is_bayesian:
        points = compose(data, chapman.point_estimates(data), by, streams=None, size=size)._asdict()

    summary = Summary(numbers={}, shares={})
    for place, heading in PLACES.items():
        if drawn[place]:
            point = points.get(place, {})
            summary.numbers[heading] = _estimates(drawn[place], point)
            summary.shares[heading] = _estimates(_as_shares(drawn[place]), _as_shares(point))
    return summary


def _as_shares(fish: ByGroup) -> ByGroup:
    total = np.sum(list(fish.values()), axis=0).clip(1e-9)
    return {group: draws / total for group, draws in fish.items()}


def _estimates(draws: ByGroup, points: ByGroup) -> dict[str, Estimate]:
    """Each group's estimate by its label, centred on its point estimate if there are any."""
    if points:
        return {group.label: chapman.centred(points[group], draws[group]) for group in draws}
    return {group.label: Estimate.of(draws[group]) for group in draws}


def composition(fit: Fit[Data, Details], by: str, size: str) -> Iterator[Block]:
    """The harvest, the escapement and the run by age, sex or length, for one size class or for `all`."""
    data = fit.data
    is_estimated = size == "all" or size in fit.result.details.runs.by_stratum
    if not was_sampled(data, by) or not is_estimated:
        which = "sampled" if size == "all" else size
        yield Text(f"The study has no {which} fish whose {by} can stand for the run.", "note")
        return
    if size == "all":
        fish = "all fish" if data.small_fish_method else data.class_name(LARGE)
    else:
        fish = data.class_name(size)

    numbers, shares = summarise(fit, by, size)
    title = _commonest_spawners(shares["Escapement"], by, size)
    run_first = {"In-river run": shares["In-river run"]} | shares  # it has every group, so it sets their order
    yield Figure(
        charts.intervals(run_first, title, "Share of the fish", "share", zero=True, width=420),
        f"The composition of {fish} by {by}, with 95% intervals.",
    )
    runs = {LARGE: ["inriver_run"], SMALL: ["inriver_run_small"], "all": ["inriver_run", "inriver_run_small"]}[size]
    heavy_tailed = any(name in fit.unstable for name in runs)
    yield Grid(_table(numbers, by, "count", heavy_tailed), f"Numbers of {fish} by {by}, each with its SD.")
    yield Grid(_table(shares, by, "share"), f"Shares of {fish} by {by}, each with its SD.")
    if by == "age":
        yield from finding(fit, "composition")


def _commonest_spawners(shares: Mapping[str, Estimate], by: str, size: str) -> str:
    """Such as `55% of the large spawners were age 1.3`."""
    commonest = max(shares, key=lambda group: shares[group].median)
    spawners = "spawners" if size == "all" else f"{size} spawners"
    if by == "sex":
        described = commonest
    elif by == "length":
        described = f"{commonest} mm"
    else:
        described = f"age {commonest}"
    return f"{shares[commonest].median:.0%} of the {spawners} were {described}"


def _table(estimates: ByPlace, by: str, unit: Unit, heavy_tailed: bool = False) -> pd.DataFrame:
    """`heavy_tailed` says that the run has no stable SD, and so neither has a part of it or of the escapement."""
    groups = list(estimates["In-river run"])
    heading = "Length (mm)" if by == "length" else capital(by)
    columns = {heading: [capital(group) for group in groups]}
    for place, by_group in estimates.items():
        unstable = heavy_tailed and place != PLACES["harvest"]
        columns[place] = [_median_and_sd(by_group.get(group), unit, unstable) for group in groups]
    return pd.DataFrame(columns)


def _median_and_sd(estimate: Estimate | None, unit: Unit, unstable: bool) -> str:
    if estimate is None:
        return "0"
    sd = "unstable" if unstable or estimate.unstable else figure(estimate.sd, unit, estimate.spread)
    return f"{figure(estimate.median, unit, estimate.spread)} ({sd})"


def length_at_age(fit: Fit[Data, Details]) -> Iterator[Block]:
    """The mean length of each age and sex, in each sample."""
    lengths = _length_statistics(fit.data)
    if lengths.empty:
        yield Text("No fish has both a length and an age.", "note")
        return
    cells = []
    for group in lengths.itertuples():
        cells.append(f"{group.mean:.0f} ({group.se:.1f})" if group.fish > 1 else f"{group.mean:.0f}")
    lengths["cell"] = cells

    columns = {}
    for sample, heading in SAMPLES.items():
        if sample in lengths.index:
            columns[heading] = lengths.loc[sample, "cell"]
            columns[f"{heading}, n"] = lengths.loc[sample, "fish"].map(figure)
    table = pd.DataFrame(columns).sort_index().fillna("–")
    caption = "Mean length in mm (SE) in each sample, and the number of fish."
    yield Grid(table.rename_axis(["Age", "Sex"]).reset_index(), caption)


def _length_statistics(data: Data) -> pd.DataFrame:
    """The number of `fish`, their `mean` length and its `se`, by sample, age and sex. No fish is weighted."""
    marked = [experiment.samples.marked.assign(sample="marked") for experiment in data.classes.values()]
    inspected = [experiment.samples.inspected for experiment in data.classes.values()]
    rows = pd.concat(marked + inspected, ignore_index=True)
    rows = rows[has_traits(rows, ["age", "length"])]
    each_fish = rows.loc[rows.index.repeat(rows["fish"].astype(int))]
    each_fish = each_fish.astype({"sample": str, "age": str, "sex": str}).fillna({"sex": UNKNOWN.label})
    return each_fish.groupby(["sample", "age", "sex"])["length"].agg(fish="size", mean="mean", se="sem")
