"""The tables of a terminal run estimated from coded-wire tags."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nbkit.tables import SPECIES, YEAR, Column, Season, Table

STOCKS = Table(
    "terminal_stocks",
    "The two tagged hatchery stocks: the indicator, which returns to a counted hatchery, and the other.",
    (
        SPECIES,
        YEAR,
        Column("stock", "label", "The stock's name."),
        Column("indicator", "flag", "Yes for the stock whose spawners are counted at the hatchery.", blank=True),
        Column("released", "count", "Clipped and tagged smolts released from this return's brood.", minimum=1),
        Column("released_unclipped", "count", "Smolts of that brood released without a clip."),
        Column("hatchery", "count", "Its clipped adults counted at the hatchery, with a tag or without."),
        Column("creel_tags", "count", "Its tags in heads from the terminal sport fishery."),
        Column("carcass_tags", "count", "Its tags in carcasses on the spawning grounds."),
        Column("preterminal_tags", "count", "Its tags from fisheries at sea; blank if unused.", True, optional=True),
    ),
    key=("species", "year", "stock"),
    required=True,
)
SURVEYS = Table(
    "terminal_surveys",
    "The season's creel survey and carcass survey.",
    (
        SPECIES,
        YEAR,
        Column("harvest", "number", "Clipped fish kept in the terminal sport fishery, from the creel.", minimum=0),
        Column("harvest_se", "number", "Its standard error.", minimum=0),
        Column("creel_no_pin", "count", "Heads of clipped fish from that fishery that held no tag."),
        Column("carcass_no_pin", "count", "Clipped carcasses that held no tag."),
        Column("carcass_unclipped", "count", "Carcasses with an adipose fin."),
    ),
    key=("species", "year"),
    required=True,
)


class Stock(NamedTuple):
    name: str
    released: float
    released_unclipped: float
    hatchery: float
    creel_tags: float
    carcass_tags: float
    preterminal_tags: float  # NaN where unused


@dataclass(frozen=True)
class Terminal:
    indicator: Stock
    other: Stock
    harvest: float
    harvest_se: float
    creel_no_pin: float
    carcass_no_pin: float
    carcass_unclipped: float
    no_pin: str  # the survey that gives the spawners' rate of lost tags

    @property
    def stocks(self) -> tuple[Stock, Stock]:
        return self.indicator, self.other

    @property
    def creel_tags(self) -> float:
        return self.indicator.creel_tags + self.other.creel_tags

    @property
    def carcass_tags(self) -> float:
        return self.indicator.carcass_tags + self.other.carcass_tags

    @property
    def preterminal(self) -> bool:
        return self.indicator.preterminal_tags + self.other.preterminal_tags > 0


def prepare(season: Season, options: Mapping[str, Any]) -> Terminal:
    stocks, surveys = season.use(STOCKS), season.use(SURVEYS)
    if len(stocks) != 2 or stocks["indicator"].sum() != 1:
        found = f"it has {len(stocks)}, with indicator yes in {stocks['indicator'].sum()}"
        remedy = "Add the releases of any further stocks to the second row."
        season.fault(
            STOCKS, None, "indicator", f"this needs two rows, one of them the indicator, but {found}. {remedy}"
        )
        season.verify()
    stocks = stocks.sort_values("indicator", ascending=False)
    indicator, other = (Stock(*row) for row in stocks[["stock", *Stock._fields[1:]]].itertuples(index=False))
    numbers = {column.name: float(surveys[column.name].iloc[0]) for column in SURVEYS.columns[2:]}
    data = Terminal(indicator, other, no_pin=options["no_pin"], **numbers)

    for row in stocks.index[stocks["hatchery"] > stocks["released"]]:
        season.fault(STOCKS, row, "hatchery", "more adults returned than smolts were released. Correct one of them.")
    if not indicator.hatchery:
        message = "the indicator's count at the hatchery scales the whole run, so it cannot be 0. Fill it in."
        season.fault(STOCKS, stocks.index[0], "hatchery", message)
    if (blank := stocks["preterminal_tags"].isna()).sum() == 1:
        message = "preterminal_tags is blank for one stock only. Give both, 0 for none, or leave both blank."
        season.fault(STOCKS, stocks.index[blank][0], "preterminal_tags", message)
    if (heads := data.creel_tags + data.creel_no_pin) > data.harvest:
        message = (
            f"harvest is {data.harvest:g}, but {heads:.0f} heads came from it. Give the creel's expanded estimate."
        )
        season.fault(SURVEYS, surveys.index[0], "harvest", message)
    if data.harvest_se > 3 * data.harvest:
        message = "harvest_se is over three times the harvest. Give the standard error, not the variance."
        season.fault(SURVEYS, surveys.index[0], "harvest_se", message)
    if not data.creel_tags and data.no_pin == "creel" and data.harvest:
        message = "no head from the creel held a tag, so it gives no rate of tag loss. Set the option no_pin=carcasses."
        season.fault(STOCKS, stocks.index[0], "creel_tags", message)
    return data
