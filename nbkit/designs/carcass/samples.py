"""The biological samples of a season, checked and counted by survey and group."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nbkit.designs.carcass.tables import ORIGINS, SAMPLES
from nbkit.stats.summary import Array
from nbkit.tables import Season

TRAITS = ("run", "origin", "age")
HATCHERY, WILD = 0, 1  # along an axis of origins


@dataclass(frozen=True, eq=False)
class Trait:
    """The samples of run, origin or age. A label is what a row says: one class, or several as in `tule or bright`."""

    classes: list[str]
    allows: Array  # for each label in use, 1 under every class that it may be
    counts: Array  # by survey, group and label
    # Of origin alone: its counts by survey, group, the run's label (with one more for none), and class.
    by_run: Array | None = None


@dataclass(frozen=True, eq=False)
class Stocks:
    """The samples of run and origin together. An axis has one entry where its trait does not vary."""

    counts: Array  # by survey, group, label of run, and origin
    of_no_origin: Array  # those whose origin was left blank, by survey, group and label
    allows: Array  # for each label, 1 under every run that it may be. A blank run is a label that allows all.

    @property
    def narrower(self) -> Array:
        """A row for each label and run, and a column that marks each such pair where the run also has a wider label."""
        widest = (self.allows * self.allows.sum(axis=1, keepdims=True)).argmax(axis=0)
        is_narrower = self.allows > 0
        is_narrower[widest, np.arange(len(widest))] = False
        return np.eye(is_narrower.size)[:, is_narrower.ravel()]

    @property
    def can_show_telling(self) -> bool:
        """Whether some runs are told and some not. That cannot be followed if run and origin never share a row."""
        names_a_run = self.allows.sum(axis=1) == 1
        return bool(self.narrower.size and self.counts[:, :, names_a_run].any())


def stocks_of(run: Trait | None, origin: Trait | None) -> Stocks | None:
    """The samples of whichever of these two traits vary."""
    if origin is None:
        if run is None:
            return None
        counts = run.counts.sum(axis=1, keepdims=True)
        return Stocks(counts[..., None], np.zeros_like(counts), run.allows)
    if run is None or origin.by_run is None:
        counts = (origin.counts @ origin.allows)[:, :, None]
        return Stocks(counts, np.zeros(counts.shape[:3]), np.ones((1, 1)))
    of_no_origin = run.counts - origin.by_run[:, :, :-1].sum(axis=3)
    if not origin.by_run[:, :, -1].any():
        return Stocks(origin.by_run[:, :, :-1], of_no_origin, run.allows)
    any_run = np.ones(len(run.classes))
    return Stocks(origin.by_run, np.pad(of_no_origin, ((0, 0), (0, 0), (0, 1))), np.vstack([run.allows, any_run]))


def read_traits(
    season: Season, survey_of_day: Mapping[pd.Timestamp, int], groups: list[str], maidens: Array
) -> dict[str, Trait]:
    """Each trait that was sampled, by its name. `survey_of_day` gives the position of each day's survey."""
    rows = _placed_rows(season, survey_of_day, groups)
    traits = {}
    run_labels = pd.Index([])
    for name in TRAITS:
        known = rows[rows[name] != ""]
        if known.empty:
            continue
        label_at, labels = pd.factorize(known[name])
        counts = np.zeros((*maidens.shape, len(labels)))
        np.add.at(counts, (known["survey_at"], known["group_at"], label_at), known["fish"])
        _check_against_handled(season, name, known, counts.sum(axis=2), maidens)

        by_run = None
        if name == "run":
            run_labels = labels
        elif name == "origin" and len(run_labels):
            by_run = _origin_by_run(known, run_labels, maidens.shape)
        classes, allows = _classes(name, list(labels))
        traits[name] = Trait(classes=classes, allows=allows, counts=counts, by_run=by_run)
    season.verify()
    return traits


def _placed_rows(season: Season, survey_of_day: Mapping[pd.Timestamp, int], groups: list[str]) -> pd.DataFrame:
    """The samples in the order of their surveys, with the position of each one's survey and group."""
    rows = season.use(SAMPLES)
    rows = rows.assign(fish=rows["fish"].fillna(1), origin=rows["origin"].str.lower())
    rows = rows[rows["fish"] > 0]
    group_positions = {group.casefold(): at for at, group in enumerate(groups)}
    rows = rows.assign(
        survey_at=[survey_of_day.get(day) for day in rows["date"]],
        group_at=rows["group"].str.casefold().map(group_positions),
    )
    for row in rows.index[rows["survey_at"].isna()]:
        season.fault(SAMPLES, row, "date", "no survey was held on this day. Give the survey's date.")
    for row in rows.index[rows["group_at"].isna()]:
        season.fault(SAMPLES, row, "group", f"no carcass of this group was handled. Choose from: {', '.join(groups)}.")
    season.verify()
    return rows.astype({"survey_at": int, "group_at": int}).sort_values("survey_at", kind="stable")


def _check_against_handled(season: Season, name: str, rows: pd.DataFrame, sampled: Array, maidens: Array) -> None:
    for survey, group in np.argwhere(sampled > maidens):
        first_row = rows.index[(rows["survey_at"] == survey) & (rows["group_at"] == group)][0]
        message = (
            f"{sampled[survey, group]:.0f} carcasses of this group and survey have their {name} given, "
            f"but only {maidens[survey, group]:.0f} new ones were handled. List each carcass once."
        )
        season.fault(SAMPLES, first_row, "fish", message)


def _origin_by_run(rows: pd.DataFrame, run_labels: pd.Index, surveys_and_groups: tuple[int, ...]) -> Array:
    counts = np.zeros((*surveys_and_groups, len(run_labels) + 1, len(ORIGINS)))
    run_at = run_labels.get_indexer(rows["run"])  # a blank run gets -1, which is the extra label
    origin_at = rows["origin"].map(ORIGINS.index)
    np.add.at(counts, (rows["survey_at"], rows["group_at"], run_at, origin_at), rows["fish"])
    return counts


def _classes(name: str, labels: list[str]) -> tuple[list[str], Array]:
    """The classes that these labels name, and for each label a 1 under every class that it allows."""
    spellings = {}
    named_by_label = []
    for label in labels:
        words = re.split(r"\s+or\s+", label, flags=re.IGNORECASE)
        spellings.update({word.casefold(): word for word in words})
        named_by_label.append({word.casefold() for word in words})

    classes = list(ORIGINS if name == "origin" else spellings.values())
    if name == "age":
        classes.sort(key=lambda age: (len(age), age))  # so that 10 follows 9
    allows = np.zeros((len(labels), len(classes)))
    for at, named in enumerate(named_by_label):
        allows[at] = [each.casefold() in named for each in classes]
    return classes, allows
