"""A season's marked stocks and its catch, read and checked. No survey is fitted until an estimate is wanted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nbkit.designs.reverse.fishery import MARKED, Fishery
from nbkit.designs.reverse.surveys import Escapement, SurveyFit, fit_survey, read_survey
from nbkit.designs.reverse.tables import CATCH, GROUPS
from nbkit.errors import InputError, unknown
from nbkit.model.case import Case
from nbkit.model.priors import Values
from nbkit.stats.summary import Array
from nbkit.tables import Season

type Period = int | pd.Timestamp


@dataclass(frozen=True)
class MarkedStock:
    """A marked group of assessment_groups."""

    name: str
    escapement: Escapement | Case  # as typed in, or the survey whose fit will give it
    harvest: float  # between the fishery and its river
    harvest_se: float
    recaptured: float  # its fish in the catch
    released: bool  # whether those are released alive
    place: str  # of its escapement in the study's files, for an error

    def objection(self, escapement: Escapement) -> str:
        """Why this cannot be the stock's escapement, or nothing if it can. Released fish must turn up upriver."""
        upriver = escapement.fish + self.harvest
        released = self.recaptured if self.released else 0
        if upriver <= 0 or upriver < released:
            return (
                f"{released:g} of this group were released, but escapement and harvest come to {upriver:,.0f}. "
                "Correct one of them."
            )
        return ""


@dataclass(frozen=True, eq=False)
class Data:
    """What was read. The surveys are fitted only when `survey_fits` is called."""

    stocks: tuple[MarkedStock, ...]
    periods: tuple[str, ...]
    catch: Array  # laid out as in `Fishery`
    catch_se: Array
    excluded_catch: float  # fish of other runs
    model: str  # the option that says which estimator leads
    chance_in_catch: bool  # the option `chance`

    def survey(self, design: str) -> Case | None:
        """The survey of this design, or None if no group names it."""
        for stock in self.stocks:
            if isinstance(stock.escapement, Case) and stock.escapement.design.name == design:
                return stock.escapement
        return None

    def survey_fits(self, priors: Values, rough: bool = False) -> dict[str, SurveyFit]:
        """The fit that gives each escapement that was not typed in, by the stock's name."""
        fits = {}
        for stock in self.stocks:
            if isinstance(stock.escapement, Case):
                fits[stock.name] = fit_survey(stock.escapement, priors, rough)
        return fits

    @property
    def fishery(self) -> Fishery:
        """The fishery under the surveys' default priors. That of a fit is in its `Details`."""
        return self.fishery_with(self.survey_fits({}))

    def fishery_with(self, survey_fits: Mapping[str, SurveyFit]) -> Fishery:
        """The catch, with a number for every escapement. It raises InputError if a fitted one is impossible."""
        upriver = []
        upriver_se = []
        problems = []
        for stock in self.stocks:
            escapement = stock.escapement
            if isinstance(escapement, Case):
                escapement = survey_fits[stock.name].escapement
                objection = stock.objection(escapement)
                if objection:
                    problems.append(f"{stock.place}: {objection}")
            upriver.append(escapement.fish + stock.harvest)
            upriver_se.append(np.hypot(escapement.se, stock.harvest_se))
        if problems:
            raise InputError(*problems)
        return Fishery(
            stocks=tuple(stock.name for stock in self.stocks),
            upriver=np.array(upriver),
            upriver_se=np.array(upriver_se),
            released=np.array([stock.released for stock in self.stocks]),
            catch=self.catch,
            catch_se=self.catch_se,
            chance_in_catch=self.chance_in_catch,
        )


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    """The season's groups and catch, with the rows of every survey that they name."""
    groups = season.use(GROUPS)
    rows = season.use(CATCH)
    _check_groups(season, groups)
    _check_catch_rows(season, groups, rows)
    season.verify()
    periods = sorted(set(rows["period"]))
    _check_every_period_is_given(season, groups, rows, periods)
    season.verify()

    catch = _catch_table(rows["caught"], rows, groups, periods)
    catch_variance = _catch_table(rows["se"].fillna(0) ** 2, rows, groups, periods)
    recaptured = catch[MARKED].sum(axis=1)
    stocks = _read_stocks(season, groups[groups["role"] == "marked"].assign(recaptured=recaptured), options)
    if not catch.any():
        season.fault(CATCH, None, "caught", "no fish of this run was caught, so there is nothing to estimate from.")
    elif options["model"] != "bayesian" and not recaptured.any():
        message = "no marked fish was caught, so only the option model=bayesian has an answer."
        season.fault(CATCH, None, "caught", message)
    return Data(
        stocks=stocks,
        periods=tuple(_period_name(period) for period in periods),
        catch=catch,
        catch_se=np.sqrt(catch_variance),
        excluded_catch=max(float(rows["caught"].sum() - catch.sum()), 0),
        model=options["model"],
        chance_in_catch=options["chance"],
    )


def _read_stocks(season: Season, marked: pd.DataFrame, options: Mapping[str, Any]) -> tuple[MarkedStock, ...]:
    stocks = []
    for row, group in marked.fillna({"harvest": 0, "harvest_se": 0}).iterrows():
        escapement: Escapement | Case
        if group["design"]:
            escapement = read_survey(season, group["design"], options)
        else:
            escapement = Escapement(group["escapement"], group["se"])
        stock = MarkedStock(
            name=group["group"],
            escapement=escapement,
            harvest=group["harvest"],
            harvest_se=group["harvest_se"],
            recaptured=group["recaptured"],
            released=group["released"],
            place=season.study.place(GROUPS, row, "escapement"),
        )
        if isinstance(escapement, Escapement) and stock.objection(escapement):
            season.fault(GROUPS, row, "escapement", stock.objection(escapement))
        stocks.append(stock)
    return tuple(stocks)


def _catch_table(values: pd.Series, rows: pd.DataFrame, groups: pd.DataFrame, periods: list[Period]) -> Array:
    """A value for each row of the catch, laid out as in `Fishery`. Excluded groups are left out."""
    group_of_row = rows["group"].str.casefold()
    period_of_row = rows["period"].map(periods.index)
    by_group = values.groupby([group_of_row, period_of_row]).sum().unstack()
    table = by_group.reindex(groups["group"].str.casefold()).fillna(0).to_numpy()
    marked = table[groups["role"] == "marked"]
    unmarked = table[groups["role"] == "unmarked"].sum(axis=0)
    return np.vstack([marked, unmarked])


def _period_name(period: Period) -> str:
    return f"{period:%Y-%m-%d}" if isinstance(period, pd.Timestamp) else str(period)


def _check_groups(season: Season, groups: pd.DataFrame) -> None:
    for role in ("marked", "unmarked"):
        if not (groups["role"] == role).any():
            season.fault(GROUPS, None, "role", f"no group is {role}. The estimate needs at least one that is.")
    for row in groups.index[(groups["design"] != "") & groups["design"].duplicated()]:
        season.fault(GROUPS, row, "design", "another group has this design, and a fit counts one stock. Type it in.")


def _check_catch_rows(season: Season, groups: pd.DataFrame, rows: pd.DataFrame) -> None:
    is_known = rows["group"].str.casefold().isin(groups["group"].str.casefold())
    for row, name in rows.loc[~is_known, "group"].items():
        season.fault(CATCH, row, "group", str(unknown("group", name, groups["group"])))
    for row in rows.index[rows["se"] > 3 * rows["caught"].clip(lower=1)]:
        season.fault(CATCH, row, "se", "se is over three times caught. Give a standard error, in fish.")
    is_date = [isinstance(period, pd.Timestamp) for period in rows["period"]]
    if any(is_date) and not all(is_date):
        season.fault(CATCH, None, "period", "some periods are numbers and some are dates. Use one kind.")


def _check_every_period_is_given(
    season: Season, groups: pd.DataFrame, rows: pd.DataFrame, periods: list[Period]
) -> None:
    given = set(zip(rows["group"].str.casefold(), rows["period"], strict=True))
    for name in groups.loc[groups["role"] != "excluded", "group"]:
        for period in periods:
            if (name.casefold(), period) not in given:
                message = f"{name} has no row for period {_period_name(period)}. Add one, with 0 if none was caught."
                season.fault(CATCH, None, "group", message)
