"""One season's surveys and samples, checked and set out as arrays by survey and group."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.carcass import tag_histories as crew
from nbkit.designs.carcass.tables import CARCASSES, COUNTS, ORIGINS, SAMPLES, SURVEYS
from nbkit.stats.summary import Array
from nbkit.tables import Season, Study

MODELS = {"random_walk": "Random walks", "by_period": "Every rate by period", "constant": "Constant rates"}
TRAITS = ("run", "origin", "age")
FEWEST_SURVEYS = 3


@dataclass(frozen=True, eq=False)
class Trait:
    """The samples of run, origin or age."""

    classes: list[str]
    allows: Array  # for each label in use, 1 under every class that it may be
    counts: Array  # by survey, group and label
    # Of origin alone: its counts by survey, group, the run's label (with one more for none), and class.
    by_run: Array | None = None


@dataclass(frozen=True, eq=False)
class Data:
    model: str
    dates: pd.DatetimeIndex
    groups: list[str]
    maidens: Array
    recaptured: Array
    released: Array
    later_recaptured: Array
    traits: Mapping[str, Trait]
    cancelled: pd.DatetimeIndex
    empty_groups: list[str]
    regrouped: list[int]  # rows of the crew's list

    @property
    def days(self) -> list[str]:
        return list(self.dates.strftime("%Y-%m-%d"))

    @property
    def weeks(self) -> Array:
        """From each survey to the next, as a column."""
        return (np.diff(self.dates.to_numpy()) / np.timedelta64(7, "D"))[:, None]

    @property
    def at_large(self) -> Array:
        """Tags released before each survey and found at it or later: the report's T."""
        return np.cumsum(self.later_recaptured - self.recaptured, axis=0) - self.later_recaptured + self.recaptured

    @property
    def as_fitted(self) -> "Data":
        """The older models pool the groups, as their author did: a sparse group cannot carry a rate for each period."""
        if self.model == "random_walk":
            return self
        pooled: dict[str, Any] = {name: getattr(self, name).sum(axis=1, keepdims=True) for name in COUNTS}
        return replace(self, groups=["all groups"], **pooled)


def seasons(study: Study) -> set[tuple[str, int]]:
    return {season for table in (SURVEYS, CARCASSES) if study.has(table) for season in study.seasons(table)}


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    rows, listed = season.use(SURVEYS), season.use(CARCASSES)
    table = SURVEYS
    regrouped: list[int] = []
    if len(rows) and len(listed):
        season.fault(SURVEYS, rows.index[0], "year", "carcasses has this season too. Keep it in one table only.")
        season.verify()
    if len(listed):
        table, (rows, regrouped) = CARCASSES, crew.summarise(season, listed)
    held = rows.dropna(subset="maidens")
    dates, groups = pd.DatetimeIndex(held["date"].unique()).sort_values(), list(held["group"].unique())
    if table is SURVEYS:
        _check_grid(season, rows, dates, groups)
        _check_tags(season, held)
    if len(dates) < FEWEST_SURVEYS:
        message = f"a Jolly-Seber estimate needs {FEWEST_SURVEYS} surveys, and there are {len(dates)}. Add the others."
        season.fault(table, None, "date", message)
    elif not held["released"][held["date"] < dates[-1]].any():
        message = "no carcass was released with a tag before the last survey, so the share found cannot be estimated."
        season.fault(table, None, "released", f"{message} Add the tags.")
    elif (dates[-1] - dates[0]).days > 366:
        message = f"the surveys run from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, over a year. Correct the dates."
        season.fault(table, None, "date", message)
    season.verify()

    empty = [group for group in rows["group"].unique() if not held["maidens"][held["group"] == group].any()]
    groups = [group for group in groups if group not in empty]
    wide = held.pivot(index="date", columns="group", values=COUNTS).loc[dates]
    maidens, recaptured, released, later = (wide[column][groups].to_numpy(float) for column in COUNTS)
    survey_of = {day: day for day in dates} | dict(listed[["date", "survey"]].dropna().itertuples(index=False))
    traits = _traits(season, {day: dates.get_loc(survey) for day, survey in survey_of.items()}, groups, maidens)
    cancelled = pd.DatetimeIndex(rows["date"].unique()).difference(dates)
    return Data(
        options["model"], dates, groups, maidens, recaptured, released, later, traits, cancelled, empty, regrouped
    )


def _check_grid(season: Season, rows: pd.DataFrame, dates: pd.DatetimeIndex, groups: list[str]) -> None:
    """A survey that was held has counts for every group."""
    for day, survey in rows[rows["date"].isin(dates)].groupby("date"):
        for row in survey.index[survey["maidens"].isna()]:
            message = f"the counts are blank, but another group was surveyed on {day:%Y-%m-%d}. Write 0 for none."
            season.fault(SURVEYS, row, "maidens", message)
        for group in (group for group in groups if group not in set(survey["group"])):
            message = f"{day:%Y-%m-%d} has no row for {group}. Add one, with zeros if none was found, or mend the date."
            season.fault(SURVEYS, survey.index[0], "date", message)
    season.verify()


def _check_tags(season: Season, rows: pd.DataFrame) -> None:
    """Every recapture is counted twice: where the tag was released, and where it was found."""
    for group, surveys in rows.sort_values("date").groupby("group", sort=False):
        waiting = 0.0
        for row, found, later in surveys[["recaptured", "later_recaptured"]].itertuples():
            if found > waiting:
                message = (
                    f"recaptured is {found:.0f}, but later_recaptured in the earlier rows of {group} leaves only "
                    f"{waiting:.0f} to be found. Correct one of them."
                )
                season.fault(SURVEYS, row, "recaptured", message)
                break
            waiting += later - found
        else:
            if waiting:
                message = (
                    f"later_recaptured adds up to {surveys['later_recaptured'].sum():.0f} for {group}, but "
                    f"recaptured to {surveys['recaptured'].sum():.0f}. They count the same tags, "
                    "so correct this row or an earlier one."
                )
                season.fault(SURVEYS, surveys.index[surveys["later_recaptured"] > 0][-1], "later_recaptured", message)


def _traits(season: Season, survey_of: Mapping[Any, Any], groups: list[str], maidens: Array) -> dict[str, Trait]:
    rows = season.use(SAMPLES)
    rows = rows.assign(fish=rows["fish"].fillna(1), origin=rows["origin"].str.lower())
    rows = rows[rows["fish"] > 0]
    position = {group.casefold(): at for at, group in enumerate(groups)}
    rows = rows.assign(
        survey=[survey_of.get(day) for day in rows["date"]], at=rows["group"].str.casefold().map(position)
    )
    for row in rows.index[rows["survey"].isna()]:
        season.fault(SAMPLES, row, "date", "no survey was held on this day. Give the survey's date.")
    for row in rows.index[rows["at"].isna()]:
        season.fault(SAMPLES, row, "group", f"no carcass of this group was handled. Choose from: {', '.join(groups)}.")
    season.verify()

    traits, runs = {}, pd.Index([])
    for name in TRAITS:
        known = rows[rows[name] != ""].sort_values("survey", kind="stable").astype({"survey": int, "at": int})
        if known.empty:
            continue
        codes, labels = pd.factorize(known[name])
        counts = np.zeros((*maidens.shape, len(labels)))
        np.add.at(counts, (known["survey"], known["at"], codes), known["fish"])
        for survey, group in np.argwhere(counts.sum(axis=2) > maidens):
            row = known.index[(known["survey"] == survey) & (known["at"] == group)][0]
            message = (
                f"{counts[survey, group].sum():.0f} carcasses of this group and survey have their {name} given, "
                f"but only {maidens[survey, group]:.0f} new ones were handled. List each carcass once."
            )
            season.fault(SAMPLES, row, "fish", message)
        traits[name] = _trait(name, list(labels), counts)
        if name == "run":
            runs = labels
        elif name == "origin" and len(runs):
            by_run = np.zeros((*maidens.shape, len(runs) + 1, len(ORIGINS)))
            cells = known["survey"], known["at"], runs.get_indexer(known["run"]), known["origin"].map(ORIGINS.index)
            np.add.at(by_run, cells, known["fish"])
            traits[name] = replace(traits[name], by_run=by_run)
    season.verify()
    return traits


def _trait(name: str, labels: list[str], counts: Array) -> Trait:
    options = [re.split(r"\s+or\s+", label, flags=re.IGNORECASE) for label in labels]
    spelt = {each.casefold(): each for option in options for each in option}
    classes = list(ORIGINS if name == "origin" else spelt.values())
    if name == "age":
        classes.sort(key=lambda age: (len(age), age))
    allows = [[each in {spelt[word.casefold()] for word in option} for each in classes] for option in options]
    return Trait(classes, np.array(allows, dtype=float), counts)
