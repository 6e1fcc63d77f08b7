"""The tables of both kinds of forecast. A forecast reads the years before its own."""

import re
from collections.abc import Iterable

import pandas as pd

from nbkit.designs.shared.rules import above_zero
from nbkit.tables import SPECIES, YEAR, Column, Fault, Table, at_most
from nbkit.tables.schema import Rule

PANELS = ("top", "middle", "bottom")  # the thirds of a net
DATE = Column("date", "date", "The day.")
STOCK = Column("stock", "label", "The stock or group of stocks.")
WEEK = Column("week", "count", "The statistical week.", minimum=1, maximum=53)


def _date_in_season(rows: pd.DataFrame) -> Iterable[Fault]:
    """A run may go on past New Year, so a date may be in the year after its season's."""
    years_later = rows["date"].dt.year - rows["year"]
    for row in rows.index[~years_later.isin([0, 1])]:
        yield Fault(row, "date", f"the date is not in the season of {rows.at[row, 'year']}. Correct one of them.")


def _effort_where_caught(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[(rows["effort"] == 0) & (rows["catch"] > 0)]:
        yield Fault(row, "effort", "effort is 0 but fish were caught. Correct it, or leave it blank if it is unknown.")


def _rate_never_falls(rows: pd.DataFrame) -> Iterable[Fault]:
    ordered = rows.sort_values("week")
    weekly_rise = ordered.groupby(["species", "year"])["cumulative_rate"].diff()
    for row in ordered.index[weekly_rise < 0]:
        yield Fault(row, "cumulative_rate", "this is less than the week before. Give the season's total to date.")


def _age_notation(rows: pd.DataFrame) -> Iterable[Fault]:
    for row, age in rows["age"].items():
        if not re.fullmatch(r"([0-9]\.)?[0-9]", age):
            yield Fault(row, "age", f"age is '{age}'. Write it as 1.3 (years in fresh water, then at sea), or as 5.")


def _yearly_table(
    name: str, description: str, *columns: Column, key: tuple[str, ...] | None, rules: tuple[Rule, ...] = ()
) -> Table:
    """A table that a fit reads for all years. `key` tells apart the rows of one season, and None allows repeats."""
    whole_key = () if key is None else ("species", "year", *key)
    return Table(name, description, columns=(SPECIES, YEAR, *columns), key=whole_key, all_years=True, rules=rules)


TEST_CATCHES = _yearly_table(
    "test_catches",
    "Daily catches in past years' test fisheries. With these, the forecast is of a fishery's catch.",
    Column("fishery", "label", "The test fishery."),
    DATE,
    Column("catch", "count", "The fish caught; blank if unknown.", blank=True),
    Column("effort", "number", "Sets, or any unit that a fishery keeps to; blank if unknown.", blank=True, minimum=0),
    key=("fishery", "date"),
    rules=(_date_in_season, _effort_where_caught),
)
NET_RATIOS = _yearly_table(
    "net_ratios",
    "Weeks in which the assessment net and the reference test fishery both fished.",
    Column("date", "date", "The middle of the week."),
    Column("ratio", "number", "The net's catch in a boat-day, over the test fishery's in one unit of effort."),
    key=("date",),
    rules=(_date_in_season, above_zero("ratio")),
)
PASSING_SAMPLES = _yearly_table(
    "passing_samples",
    "Daily genetic samples that tell local fish from one stock that is passing through.",
    DATE,
    Column("stock", "label", "The passing stock's name."),
    Column("sampled", "count", "The fish identified."),
    Column("passing", "count", "Those of the passing stock."),
    key=("date",),
    rules=(_date_in_season, at_most("passing", "sampled", "fish were sampled")),
)
STOCK_SAMPLES = _yearly_table(
    "stock_samples",
    "Yearly genetic samples of the local fish. Every stock needs a row in each year sampled.",
    STOCK,
    Column("fish", "count", "The fish assigned to it."),
    key=("stock",),
)
CLIP_RATES = _yearly_table(
    "clip_rates",
    "Adipose clips among each stock's returns.",
    STOCK,
    Column("inspected", "count", "The fish inspected.", minimum=1),
    Column("clipped", "count", "Those that were clipped."),
    key=("stock",),
    rules=(at_most("clipped", "inspected", "fish were inspected"),),
)
NET_SETS = _yearly_table(
    "net_sets",
    "Sets of the assessment net at full depth, with the catch in each third of it.",
    DATE,
    Column("fishing_minutes", "number", "The time to set and drift the net.", minimum=0),
    Column("pick_minutes", "number", "The time to pick it."),
    *(Column(panel, "count", f"Fish of this species in the {panel} third.") for panel in PANELS),
    *(Column(f"bycatch_{panel}", "count", f"Other fish in the {panel} third.") for panel in PANELS),
    key=None,
    rules=(_date_in_season, above_zero("pick_minutes")),
)
NET_BYCATCH = _yearly_table(
    "net_bycatch",
    "A season's bycatch by kind and depth. It is shown, and not fitted.",
    Column("bycatch", "label", "The other species."),
    *(Column(panel, "count", f"Fish in the {panel} third of the net.") for panel in PANELS),
    key=("bycatch",),
)
RUNS_BY_AGE = _yearly_table(
    "runs_by_age",
    "Past runs by age, for the sibling regression.",
    Column("age", "label", "Such as 1.3, or a total age such as 5."),
    Column("run", "number", "The fish of that age.", minimum=0),
    key=("age",),
    rules=(_age_notation,),
)
WEEKLY_CATCH_RATES = _yearly_table(
    "weekly_catch_rates",
    "The catch rate at an index site, for the in-season regression: past years, and this one so far.",
    WEEK,
    Column("cumulative_rate", "number", "Catch per unit effort, added up to the end of this week.", minimum=0),
    key=("week",),
    rules=(_rate_never_falls,),
)
FINAL_RUNS = _yearly_table(
    "final_runs",
    "The final estimate of each past run, which the in-season regression predicts.",
    Column("run", "number", "The fish in it.", minimum=1),
    key=(),
)
PAST_FORECASTS = _yearly_table(
    "past_forecasts",
    "The forecasts that were issued, and how the runs turned out. They are shown, and not fitted.",
    Column("week", "count", "The statistical week; blank for the preseason forecast.", blank=True, maximum=53),
    Column("forecast", "number", "The forecast.", minimum=0),
    Column("final", "number", "The final estimate of the run.", minimum=1),
    key=("week",),
)
TABLES = (
    TEST_CATCHES,
    NET_RATIOS,
    PASSING_SAMPLES,
    STOCK_SAMPLES,
    CLIP_RATES,
    NET_SETS,
    NET_BYCATCH,
    RUNS_BY_AGE,
    WEEKLY_CATCH_RATES,
    FINAL_RUNS,
    PAST_FORECASTS,
)
