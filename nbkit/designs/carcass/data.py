"""One season's surveys and samples, checked and set out as arrays by survey and group."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.carcass import tag_histories
from nbkit.designs.carcass.samples import Stocks, Trait, read_traits, stocks_of
from nbkit.designs.carcass.tables import CARCASSES, COUNTS, SURVEYS
from nbkit.stats.summary import Array
from nbkit.tables import Season, Study, Table

MODELS = {"random_walk": "Random walks", "by_period": "Every rate by period", "constant": "Constant rates"}
FEWEST_SURVEYS = 3


@dataclass(frozen=True, eq=False)
class Data:
    """Each of the four counts has a row for every survey that was held, and a column for every group."""

    model: str  # one of MODELS
    run_told: str  # by_tags or at_random
    dates: pd.DatetimeIndex
    groups: list[str]
    maidens: Array  # carcasses handled for the first time
    recaptured: Array  # carcasses found with a tag from an earlier survey
    released: Array  # carcasses put back with a tag
    later_recaptured: Array  # those of them that were ever found again
    traits: Mapping[str, Trait]  # run, origin and age, where they were sampled
    cancelled: pd.DatetimeIndex
    empty_groups: list[str]  # named in the table, but left out since no carcass of theirs was handled
    regrouped: list[int]  # the rows of `carcasses` that put a tag in another group than at its tagging

    @property
    def days(self) -> list[str]:
        return list(self.dates.strftime("%Y-%m-%d"))

    @property
    def weeks(self) -> Array:
        """The time from each survey to the next, as a column."""
        return (np.diff(self.dates.to_numpy()) / np.timedelta64(7, "D"))[:, None]

    @property
    def at_large(self) -> Array:
        """Tags released before each survey and found at it or later: the report's T."""
        gained = self.later_recaptured - self.recaptured
        return np.cumsum(gained, axis=0) - gained

    @property
    def varying_traits(self) -> dict[str, Trait]:
        """The traits that have more than one class, and so have shares to estimate."""
        return {name: trait for name, trait in self.traits.items() if len(trait.classes) > 1}

    @property
    def has_origin_by_run(self) -> bool:
        """Whether each run has a hatchery share of its own."""
        return "run" in self.varying_traits and "origin" in self.varying_traits

    @cached_property
    def stocks(self) -> Stocks | None:
        return stocks_of(self.varying_traits.get("run"), self.varying_traits.get("origin"))

    @property
    def can_show_telling(self) -> bool:
        return self.stocks is not None and self.stocks.can_show_telling

    @property
    def told_by_tags(self) -> bool:
        """Whether the model lets each run and origin have its own chance that its run is told."""
        return self.run_told == "by_tags" and self.can_show_telling

    @property
    def as_fitted(self) -> "Data":
        """The counts that the model sees.

        The older models pool the groups, as their author did: a sparse group cannot carry a rate for each period.
        """
        if self.model == "random_walk":
            return self
        return replace(
            self,
            groups=["all groups"],
            maidens=self.maidens.sum(axis=1, keepdims=True),
            recaptured=self.recaptured.sum(axis=1, keepdims=True),
            released=self.released.sum(axis=1, keepdims=True),
            later_recaptured=self.later_recaptured.sum(axis=1, keepdims=True),
        )


def seasons(study: Study) -> set[tuple[str, int]]:
    """The species and years that have either summary counts or a list of carcasses."""
    found: set[tuple[str, int]] = set()
    for table in SURVEYS, CARCASSES:
        if study.has(table):
            found.update(study.seasons(table))
    return found


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    surveys, carcasses = season.use(SURVEYS), season.use(CARCASSES)
    if len(surveys) and len(carcasses):
        season.fault(SURVEYS, surveys.index[0], "year", "carcasses has this season too. Keep it in one table only.")
        season.verify()
    source = CARCASSES if len(carcasses) else SURVEYS
    regrouped: list[int] = []
    if source is CARCASSES:
        surveys, regrouped = tag_histories.summarise(season, carcasses)

    held = surveys.dropna(subset="maidens")  # a cancelled survey has blank counts
    dates = pd.DatetimeIndex(held["date"].unique()).sort_values()
    groups = list(held["group"].unique())
    if source is SURVEYS:
        _check_every_group_is_counted(season, surveys, dates, groups)
        for group, rows in held.sort_values("date").groupby("group", sort=False):
            _check_recaptures_agree(season, group, rows)
    _check_it_can_be_fitted(season, source, held, dates)

    with_carcasses = set(held.loc[held["maidens"] > 0, "group"])
    groups = [group for group in groups if group in with_carcasses]
    by_date = held.pivot(index="date", columns="group", values=COUNTS).loc[dates]
    counts = {column: by_date[column][groups].to_numpy(float) for column in COUNTS}
    return Data(
        model=options["model"],
        run_told=options["run_told"],
        dates=dates,
        groups=groups,
        maidens=counts["maidens"],
        recaptured=counts["recaptured"],
        released=counts["released"],
        later_recaptured=counts["later_recaptured"],
        traits=read_traits(season, _survey_of_day(dates, carcasses), groups, counts["maidens"]),
        cancelled=pd.DatetimeIndex(surveys["date"].unique()).difference(dates),
        empty_groups=[group for group in surveys["group"].unique() if group not in with_carcasses],
        regrouped=regrouped,
    )


def _survey_of_day(dates: pd.DatetimeIndex, carcasses: pd.DataFrame) -> dict[pd.Timestamp, int]:
    """The position of the survey that each day belongs to. A survey may take several days."""
    positions = {date: at for at, date in enumerate(dates)}
    survey_dates = {date: date for date in dates}
    for day, survey in carcasses[["date", "survey"]].dropna().itertuples(index=False):
        survey_dates[day] = survey
    return {day: positions[survey] for day, survey in survey_dates.items()}


def _check_every_group_is_counted(
    season: Season, rows: pd.DataFrame, dates: pd.DatetimeIndex, groups: list[str]
) -> None:
    for day, survey in rows[rows["date"].isin(dates)].groupby("date"):
        for row in survey.index[survey["maidens"].isna()]:
            message = f"the counts are blank, but another group was surveyed on {day:%Y-%m-%d}. Write 0 for none."
            season.fault(SURVEYS, row, "maidens", message)
        absent = [group for group in groups if group not in set(survey["group"])]
        for group in absent:
            message = f"{day:%Y-%m-%d} has no row for {group}. Add one, with zeros if none was found, or mend the date."
            season.fault(SURVEYS, survey.index[0], "date", message)
    season.verify()


def _check_recaptures_agree(season: Season, group: object, rows: pd.DataFrame) -> None:
    """Every recapture is counted twice: where the tag was released, and where it was found."""
    still_to_find = 0.0
    for row, recaptured, later_recaptured in rows[["recaptured", "later_recaptured"]].itertuples():
        if recaptured > still_to_find:
            message = (
                f"recaptured is {recaptured:.0f}, but later_recaptured in the earlier rows of {group} leaves only "
                f"{still_to_find:.0f} to be found. Correct one of them."
            )
            season.fault(SURVEYS, row, "recaptured", message)
            return
        still_to_find += later_recaptured - recaptured
    if still_to_find:
        message = (
            f"later_recaptured adds up to {rows['later_recaptured'].sum():.0f} for {group}, but "
            f"recaptured to {rows['recaptured'].sum():.0f}. They count the same tags, "
            "so correct this row or an earlier one."
        )
        season.fault(SURVEYS, rows.index[rows["later_recaptured"] > 0][-1], "later_recaptured", message)


def _check_it_can_be_fitted(season: Season, source: Table, held: pd.DataFrame, dates: pd.DatetimeIndex) -> None:
    if len(dates) < FEWEST_SURVEYS:
        message = f"a Jolly-Seber estimate needs {FEWEST_SURVEYS} surveys, and there are {len(dates)}. Add the others."
        season.fault(source, None, "date", message)
    elif not held.loc[held["date"] < dates[-1], "released"].any():
        message = "no carcass was released with a tag before the last survey, so the share found cannot be estimated."
        season.fault(source, None, "released", f"{message} Add the tags.")
    elif (dates[-1] - dates[0]).days > 366:
        message = f"the surveys run from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, over a year. Correct the dates."
        season.fault(source, None, "date", message)
    season.verify()
