"""The two stocks and the two surveys of a season, read and checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from nbkit.designs.cwt_run.tables import STOCKS, SURVEYS
from nbkit.stats.evidence import Count
from nbkit.tables import Season


@dataclass(frozen=True)
class Stock:
    """A row of terminal_stocks."""

    name: str
    released: int  # clipped and tagged smolts
    released_unclipped: int
    at_hatchery: int  # clipped adults, with a tag or without
    creel_tags: int
    carcass_tags: int
    preterminal_tags: float  # from fisheries at sea; NaN where they are not used


@dataclass(frozen=True)
class Data:
    indicator: Stock
    other: Stock
    harvest: float  # clipped fish of both stocks
    harvest_se: float
    creel_no_pin: float
    carcass_no_pin: float
    carcass_unclipped: float
    no_pin_survey: str  # the option no_pin: creel or carcasses
    survival_prior: str  # the option: one or by_data

    @property
    def stocks(self) -> tuple[Stock, Stock]:
        return self.indicator, self.other

    @property
    def creel_tags(self) -> int:
        return self.indicator.creel_tags + self.other.creel_tags

    @property
    def creel_heads(self) -> float:
        return self.creel_tags + self.creel_no_pin

    @property
    def carcass_tags(self) -> int:
        return self.indicator.carcass_tags + self.other.carcass_tags

    @property
    def clipped_carcasses(self) -> float:
        return self.carcass_tags + self.carcass_no_pin

    @property
    def has_preterminal_tags(self) -> bool:
        return self.indicator.preterminal_tags + self.other.preterminal_tags > 0

    @property
    def tags_at_sea(self) -> Count:
        """The other stock's tags among all those taken at sea."""
        return Count(self.other.preterminal_tags, self.other.preterminal_tags + self.indicator.preterminal_tags)

    @property
    def log_release_ratio(self) -> float:
        """The log odds that a tag taken at sea is the other stock's, if both stocks survive alike."""
        return math.log(self.other.released / self.indicator.released)

    @property
    def no_pin_from_creel(self) -> bool:
        """Whether the creel gives the rate of lost tags. With no harvest the carcasses do, whatever the option says."""
        return self.no_pin_survey == "creel" and self.harvest > 0


def prepare(season: Season, options: Mapping[str, Any]) -> Data:
    """The season's two stocks, with its creel and carcass surveys."""
    stocks = season.use(STOCKS)
    surveys = season.use(SURVEYS).iloc[0]
    _require_two_stocks(season, stocks)
    stocks = stocks.sort_values("indicator", ascending=False)
    data = Data(
        indicator=_read_stock(stocks.iloc[0]),
        other=_read_stock(stocks.iloc[1]),
        harvest=float(surveys["harvest"]),
        harvest_se=float(surveys["harvest_se"]),
        creel_no_pin=float(surveys["creel_no_pin"]),
        carcass_no_pin=float(surveys["carcass_no_pin"]),
        carcass_unclipped=float(surveys["carcass_unclipped"]),
        no_pin_survey=options["no_pin"],
        survival_prior=options["survival_prior"],
    )
    _check_stocks(season, stocks)
    _check_creel(season, data, survey_row=surveys.name, indicator_row=stocks.index[0])
    return data


def _read_stock(row: pd.Series) -> Stock:
    return Stock(
        name=row["stock"],
        released=int(row["released"]),
        released_unclipped=int(row["released_unclipped"]),
        at_hatchery=int(row["hatchery"]),
        creel_tags=int(row["creel_tags"]),
        carcass_tags=int(row["carcass_tags"]),
        preterminal_tags=float(row["preterminal_tags"]),
    )


def _require_two_stocks(season: Season, stocks: pd.DataFrame) -> None:
    indicators = stocks["indicator"].sum()
    if len(stocks) != 2 or indicators != 1:
        message = (
            f"this needs two rows, one of them the indicator, but it has {len(stocks)}, with indicator yes in "
            f"{indicators}. Add the releases of any further stocks to the second row."
        )
        season.fault(STOCKS, None, "indicator", message)
        season.verify()


def _check_stocks(season: Season, stocks: pd.DataFrame) -> None:
    """Note what is wrong with the two rows, of which the first is the indicator's."""
    for row in stocks.index[stocks["hatchery"] > stocks["released"]]:
        season.fault(STOCKS, row, "hatchery", "more adults returned than smolts were released. Correct one of them.")
    if stocks["hatchery"].iloc[0] == 0:
        message = "the indicator's count at the hatchery scales the whole run, so it cannot be 0. Fill it in."
        season.fault(STOCKS, stocks.index[0], "hatchery", message)
    blank_rows = stocks.index[stocks["preterminal_tags"].isna()]
    if len(blank_rows) == 1:
        message = "preterminal_tags is blank for one stock only. Give both, 0 for none, or leave both blank."
        season.fault(STOCKS, blank_rows[0], "preterminal_tags", message)


def _check_creel(season: Season, data: Data, survey_row: int, indicator_row: int) -> None:
    if data.creel_heads > data.harvest:
        message = (
            f"harvest is {data.harvest:g}, but {data.creel_heads:.0f} heads came from it. "
            "Give the creel's expanded estimate."
        )
        season.fault(SURVEYS, survey_row, "harvest", message)
    if data.harvest_se > 3 * data.harvest:
        message = "harvest_se is over three times the harvest. Give the standard error, not the variance."
        season.fault(SURVEYS, survey_row, "harvest_se", message)
    if data.no_pin_from_creel and data.creel_tags == 0:
        message = "no head from the creel held a tag, so it gives no rate of tag loss. Set the option no_pin=carcasses."
        season.fault(STOCKS, indicator_row, "creel_tags", message)
