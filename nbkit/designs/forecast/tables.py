"""The tables of both kinds of forecast. A forecast reads the years before its own."""

import re
from collections.abc import Iterable

import pandas as pd

from nbkit.designs.shared.rules import above_zero
from nbkit.tables import SPECIES, YEAR, Column, Fault, Season, Table, at_most
from nbkit.tables.schema import Rule

PANELS = ("top", "middle", "bottom")
DATE = Column("date", "date", "The day.")
STOCK = Column("stock", "label", "The stock or group of stocks.")
WEEK = Column("week", "count", "The statistical week.", minimum=1, maximum=53)


def earlier(season: Season, table: Table) -> pd.DataFrame:
    rows = season.peek(table)
    return rows[rows["year"] < season.year]


def day_of_year(rows: pd.DataFrame) -> pd.Series:
    """Counted from 1 January of the row's year, so that a run may go on past New Year."""
    return (rows["date"] - pd.to_datetime(rows["year"].astype(str), format="%Y")).dt.days + 1


def _dated(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[~(rows["date"].dt.year - rows["year"]).isin([0, 1])]:
        yield Fault(row, "date", f"the date is not in the season of {rows.at[row, 'year']}. Correct one of them.")


def _fished(rows: pd.DataFrame) -> Iterable[Fault]:
    for row in rows.index[(rows["effort"] == 0) & (rows["catch"] > 0)]:
        yield Fault(row, "effort", "effort is 0 but fish were caught. Correct it, or leave it blank if it is unknown.")


def _rising(rows: pd.DataFrame) -> Iterable[Fault]:
    ordered = rows.sort_values("week")
    for row in ordered.index[ordered.groupby(["species", "year"])["cumulative_rate"].diff() < 0]:
        yield Fault(row, "cumulative_rate", "this is less than the week before. Give the season's total to date.")


def _ages(rows: pd.DataFrame) -> Iterable[Fault]:
    for row, age in rows["age"].items():
        if not re.fullmatch(r"([0-9]\.)?[0-9]", age):
            yield Fault(row, "age", f"age is '{age}'. Write it as 1.3 (years in fresh water, then at sea), or as 5.")


def _history(name: str, description: str, *columns: Column, key: tuple[str, ...], rules: tuple[Rule, ...]) -> Table:
    keys = ("species", "year", *key) if key else ()
    return Table(name, description, (SPECIES, YEAR, *columns), keys, all_years=True, rules=rules)


CATCHES = _history(
    "test_catches",
    "Daily catches in past years' test fisheries. With these, the forecast is of a fishery's catch.",
    Column("fishery", "label", "The test fishery."),
    DATE,
    Column("catch", "count", "The fish caught; blank if unknown.", blank=True),
    Column("effort", "number", "Sets, or any unit that a fishery keeps to; blank if unknown.", blank=True, minimum=0),
    key=("fishery", "date"),
    rules=(_dated, _fished),
)
RATIOS = _history(
    "net_ratios",
    "Weeks in which the assessment net and the reference test fishery both fished.",
    Column("date", "date", "The middle of the week."),
    Column("ratio", "number", "The net's catch in a boat-day, over the test fishery's in one unit of effort."),
    key=("date",),
    rules=(_dated, above_zero("ratio")),
)
PASSING = _history(
    "passing_samples",
    "Daily genetic samples that tell local fish from one stock that is passing through.",
    DATE,
    Column("stock", "label", "The passing stock's name."),
    Column("sampled", "count", "The fish identified."),
    Column("passing", "count", "Those of the passing stock."),
    key=("date",),
    rules=(_dated, at_most("passing", "sampled", "fish were sampled")),
)
STOCKS = _history(
    "stock_samples",
    "Yearly genetic samples of the local fish. Every stock needs a row in each year sampled.",
    STOCK,
    Column("fish", "count", "The fish assigned to it."),
    key=("stock",),
    rules=(),
)
CLIPS = _history(
    "clip_rates",
    "Adipose clips among each stock's returns.",
    STOCK,
    Column("inspected", "count", "The fish inspected.", minimum=1),
    Column("clipped", "count", "Those that were clipped."),
    key=("stock",),
    rules=(at_most("clipped", "inspected", "fish were inspected"),),
)
SETS = _history(
    "net_sets",
    "Sets of the assessment net at full depth, with the catch in each third of it.",
    DATE,
    Column("fishing_minutes", "number", "The time to set and drift the net.", minimum=0),
    Column("pick_minutes", "number", "The time to pick it."),
    *(Column(panel, "count", f"Fish of this species in the {panel} third.") for panel in PANELS),
    *(Column(f"bycatch_{panel}", "count", f"Other fish in the {panel} third.") for panel in PANELS),
    key=(),
    rules=(_dated, above_zero("pick_minutes")),
)
BYCATCH = _history(
    "net_bycatch",
    "A season's bycatch by kind and depth. It is shown, and not fitted.",
    Column("bycatch", "label", "The other species."),
    *(Column(panel, "count", f"Fish in the {panel} third of the net.") for panel in PANELS),
    key=("bycatch",),
    rules=(),
)
AGES = _history(
    "runs_by_age",
    "Past runs by age, for the sibling regression.",
    Column("age", "label", "Such as 1.3, or a total age such as 5."),
    Column("run", "number", "The fish of that age.", minimum=0),
    key=("age",),
    rules=(_ages,),
)
RATES = _history(
    "weekly_catch_rates",
    "The catch rate at an index site, for the in-season regression: past years, and this one so far.",
    WEEK,
    Column("cumulative_rate", "number", "Catch per unit effort, added up to the end of this week.", minimum=0),
    key=("week",),
    rules=(_rising,),
)
RUNS = Table(
    "final_runs",
    "The final estimate of each past run, which the in-season regression predicts.",
    (SPECIES, YEAR, Column("run", "number", "The fish in it.", minimum=1)),
    key=("species", "year"),
    all_years=True,
)
RECORD = _history(
    "past_forecasts",
    "The forecasts that were issued, and how the runs turned out. They are shown, and not fitted.",
    Column("week", "count", "The statistical week; blank for the preseason forecast.", blank=True, maximum=53),
    Column("forecast", "number", "The forecast.", minimum=0),
    Column("final", "number", "The final estimate of the run.", minimum=1),
    key=("week",),
    rules=(),
)
TABLES = (CATCHES, RATIOS, PASSING, STOCKS, CLIPS, SETS, BYCATCH, AGES, RATES, RUNS, RECORD)
