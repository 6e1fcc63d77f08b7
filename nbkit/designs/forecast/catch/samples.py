"""The optional tables of a catch forecast, which turn a test fishery's catch into the assessment net's, by stock."""

from dataclasses import dataclass

import pandas as pd

from nbkit.designs.forecast.past_years import day_of_year, use_past_rows
from nbkit.designs.forecast.tables import CLIP_RATES, NET_RATIOS, NET_SETS, PANELS, PASSING_SAMPLES, STOCK_SAMPLES
from nbkit.tables import Season
from nbkit.wording import listed

FEWEST_RATIOS = 3
FEWEST_REPEATED_SETS = 5  # sets after the first of their day, since pick times are compared within days


@dataclass(frozen=True, eq=False)
class Samples:
    """Each is empty where the study lacks its table."""

    net_ratios: pd.DataFrame  # with the `day` of the year
    passing: pd.DataFrame  # likewise
    local_stocks: pd.DataFrame  # the fish sampled, with a row for each year and a column for each stock
    clips: pd.DataFrame
    net_sets: pd.DataFrame


def read_samples(season: Season) -> Samples:
    """The past years' samples. Their faults are noted on the season, which raises all of them at once."""
    net_ratios = use_past_rows(season, NET_RATIOS)
    passing = use_past_rows(season, PASSING_SAMPLES)
    local_stocks = use_past_rows(season, STOCK_SAMPLES).pivot(index="year", columns="stock", values="fish")
    clips = use_past_rows(season, CLIP_RATES)
    net_sets = use_past_rows(season, NET_SETS)

    _check_local_stocks(season, local_stocks)
    _check_stock_names(season, local_stocks.columns.tolist(), passing["stock"].unique().tolist(), clips)
    if 0 < len(net_ratios) < FEWEST_RATIOS:
        message = f"a trend through the season takes {FEWEST_RATIOS} weeks or more. Add weeks."
        season.fault(NET_RATIOS, None, "", message)
    if len(net_sets):
        _check_net_sets(season, net_sets)

    passing = passing[passing["sampled"] > 0]
    return Samples(
        net_ratios=net_ratios.assign(day=day_of_year(net_ratios)),
        passing=passing.assign(day=day_of_year(passing)),
        local_stocks=local_stocks[local_stocks.sum(axis=1) > 0],
        clips=clips,
        net_sets=net_sets,
    )


def _check_local_stocks(season: Season, local_stocks: pd.DataFrame) -> None:
    for year, fish in local_stocks.iterrows():
        for stock in fish.index[fish.isna()]:
            season.fault(STOCK_SAMPLES, None, "", f"{year} has no row for {stock}. Add one, with 0 if none was found.")
    if len(local_stocks.columns) == 1:
        season.fault(STOCK_SAMPLES, None, "", "there is only one stock. Add the rest of the samples, as 'other'.")


def _check_stock_names(season: Season, local: list[str], passing: list[str], clips: pd.DataFrame) -> None:
    """There is at most one passing stock, it is not a local one, and every stock with a clip rate was sampled."""
    if len(passing) > 1 or set(passing) & set(local):
        remedy = f"Give every row the same name, which {STOCK_SAMPLES.name} does not use."
        season.fault(PASSING_SAMPLES, None, "", f"the passing stock is {listed(passing)}. {remedy}")
    sampled = local + passing
    remedy = f"Use {listed(sampled, 'or')}." if sampled else f"Add it to {STOCK_SAMPLES.name}."
    for row, stock in clips["stock"].drop_duplicates().items():
        if stock not in sampled:
            season.fault(CLIP_RATES, row, "stock", f"{stock} is not among the stocks sampled. {remedy}")


def _check_net_sets(season: Season, net_sets: pd.DataFrame) -> None:
    repeated_sets = len(net_sets) - net_sets["date"].nunique()
    caught_any = net_sets[list(PANELS)].to_numpy().any()
    if repeated_sets < FEWEST_REPEATED_SETS or not caught_any:
        season.fault(NET_SETS, None, "", "pick times need several sets a day, and some catch. Add sets.")
