"""Past years' catches and samples, made ready for the catch forecast. Equation numbers are Appendix D's."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from nbkit.designs.forecast import tables
from nbkit.designs.forecast.tables import CATCHES, day_of_year, earlier
from nbkit.errors import InputError
from nbkit.model import Check
from nbkit.stats.summary import Array
from nbkit.tables import Season
from nbkit.wording import listed, year_ranges

FEWEST_YEARS = 4
REACH = 42  # days from the peak. Further out the catch is mostly zeros, or another run
LOCAL = "local stocks"


@dataclass(frozen=True, eq=False)
class History:
    year: int
    species: str
    days: pd.DataFrame  # those fitted, with `day`, the log `rate`, and the `distance` from the peak in weeks
    peaks: pd.Series  # the day of the year, by year
    fisheries: list[str]  # the reference first
    correlation: float  # of one day's residual with the next
    ratios: pd.DataFrame
    passing: pd.DataFrame
    stocks: pd.DataFrame  # fish, by year and stock
    clips: pd.DataFrame
    sets: pd.DataFrame
    start: int | None  # the day of the year on which the window opens
    options: Mapping[str, Any]
    left_out: tuple[str, ...]
    model: ClassVar = "catch"

    @property
    def unit(self) -> str:
        return "boat-days" if len(self.ratios) else f"units of effort at {self.fisheries[0]}"

    @property
    def label(self) -> str:
        return f"forecast catch in {self.options['effort']:g} {self.unit}"

    @property
    def variables(self) -> list[str]:
        always = ["run_size_sd", "timing_sd", "timing_trend", "peak_rate", "decline", "decline_sd", "daily_sd"]
        has = {
            "fishery": len(self.fisheries) > 1,
            "composition_sd": len(self.passing) or len(self.stocks),
            "stock_trend": len(self.stocks),
            "clip_rate_sd": len(self.clips),
            "net_ratio_sd": len(self.ratios),
        }
        return [*always, "rate_trend", *(name for name, present in has.items() if present)]

    def date(self, day: float) -> date:
        return date(self.year, 1, 1) + timedelta(round(day) - 1)


def fisheries(season: Season) -> list[str]:
    """The one with most days first."""
    return earlier(season, CATCHES)["fishery"].value_counts().index.tolist()


def prepare(season: Season, options: Mapping[str, Any]) -> History:
    rows = earlier(season, CATCHES)
    fished = rows[rows["catch"].notna() & (rows["effort"] > 0)]
    # Half a fish keeps the days with no catch, and leaves the log of a Poisson count all but unbiased.
    fished = fished.assign(day=day_of_year(fished), rate=np.log((fished["catch"] + 0.5) / fished["effort"]))
    found = pd.Series({year: _peak(days) for year, days in fished.groupby("year")}, dtype=float)
    peaks = found.dropna()
    if len(peaks) < FEWEST_YEARS:
        raise InputError(
            f"{CATCHES.name}: a catch forecast takes {FEWEST_YEARS} years before {season.year} whose catch rate rises "
            f"to a clear peak and falls, and there are {len(peaks)}. Add years, or more days of each."
        )
    days = fished.assign(distance=(fished["day"] - fished["year"].map(peaks)).abs() / 7)
    far = int((days["distance"] > REACH / 7).sum())
    days = days[days["distance"] <= REACH / 7].sort_values(["year", "fishery", "day"])
    season.use(CATCHES, rows.loc[fished.index])
    reference = options["fishery"] or fisheries(season)[0]
    if reference not in (present := set(days["fishery"])):
        raise InputError(f"{reference} has no days near a clear peak. Set fishery to {listed(sorted(present), 'or')}.")
    left_out = {
        f"{len(rows) - len(fished):,} days with no fishing or a blank": len(rows) > len(fished),
        f"{year_ranges(found.index[found.isna()])}, with no clear peak": found.isna().any(),
        f"{far:,} days more than {REACH} days from the peak": far,
    }
    history = History(
        season.year,
        season.species,
        days,
        peaks,
        [reference, *sorted(present - {reference})],
        _autocorrelation(days),
        *_samples(season),
        _start(options["start"], season.year),
        options,
        tuple(text for text, applies in left_out.items() if applies),
    )
    if options["depth"] != "full" and history.sets.empty:
        raise InputError(f"depth is {options['depth']}, which needs the table {tables.SETS.name}. Add it, or use full.")
    if history.start is not None and abs(history.start + 3.5 * options["window"] - peaks.mean()) > REACH:
        usual = history.date(peaks.mean())
        raise InputError(f"start is {options['start']}, too far from the usual peak of {usual:%m-%d} to forecast.")
    return history


def _fit(days: pd.DataFrame, *predictors: Any) -> tuple[Array, Array, Array]:
    """Least squares with a level for each fishery: the design matrix, the coefficients and the residuals."""
    x = np.column_stack([*predictors, pd.get_dummies(days["fishery"]).to_numpy(float)])
    beta = np.linalg.lstsq(x, days["rate"].to_numpy())[0]
    return x, beta, days["rate"].to_numpy() - x @ beta


def _peak(days: pd.DataFrame) -> float:
    """The top of a parabola through one year's log catch rates (D1, D2). NaN if there is no clear one."""
    if days["day"].nunique() < 8:
        return np.nan
    day = days["day"] - days["day"].mean()
    x, beta, residuals = _fit(days, day**2, day)
    se = np.sqrt(residuals @ residuals / max(len(x) - len(beta), 1) * np.linalg.pinv(x.T @ x)[0, 0])
    if beta[0] >= -2 * se - 1e-9 or not day.min() < (top := -beta[1] / (2 * beta[0])) < day.max():
        return np.nan
    return float(days["day"].mean() + top)


def whiten(days: pd.DataFrame, columns: Array, correlation: float) -> tuple[Array, Array]:
    """Columns whose AR(1) errors have become independent (Prais and Winsten), and each row's scale."""
    same = (days[["year", "fishery"]] == days[["year", "fishery"]].shift()).all(axis=1).to_numpy()
    carried = np.where(same, correlation ** np.abs(np.diff(days["day"], prepend=0)), 0)[:, None]
    scale = np.sqrt(1 - carried**2)
    return (columns - carried * np.roll(columns, 1, axis=0)) / scale, scale


def _autocorrelation(days: pd.DataFrame) -> float:
    """By maximum likelihood, from the residuals about each year's own line."""
    residuals = np.concatenate([_fit(year, year["distance"])[2] for _, year in days.groupby("year")])[:, None]

    def deviance(correlation: float) -> float:
        white, scale = whiten(days, residuals, correlation)
        return len(white) * np.log(np.square(white).sum() + 1e-12) + 2 * np.log(scale).sum()

    return float(min(np.arange(0, 0.96, 0.02).round(2), key=deviance))


def _samples(season: Season) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    used = (tables.RATIOS, tables.PASSING, tables.STOCKS, tables.CLIPS, tables.SETS)
    ratios, passing, samples, clips, sets = (season.use(table, earlier(season, table)) for table in used)
    stocks = samples.pivot(index="year", columns="stock", values="fish")
    for year, stock in stocks.isna().stack().loc[lambda missing: missing].index if len(stocks) else ():
        season.fault(tables.STOCKS, None, "", f"{year} has no row for {stock}. Add one, with 0 if none was found.")
    if len(stocks.columns) == 1:
        season.fault(tables.STOCKS, None, "", "there is only one stock. Add the rest of the samples, as 'other'.")
    through = passing["stock"].unique().tolist()
    if len(through) > 1 or {*through} & {*stocks.columns}:
        remedy = f"Give every row the same name, which {tables.STOCKS.name} does not use."
        season.fault(tables.PASSING, None, "", f"the passing stock is {listed(through)}. {remedy}")
    named = [*stocks.columns, *through]
    for row, stock in clips.loc[~clips["stock"].isin(named), "stock"].drop_duplicates().items():
        known = f"Use {listed(named, 'or')}." if named else f"Add it to {tables.STOCKS.name}."
        season.fault(tables.CLIPS, row, "stock", f"{stock} is not among the stocks sampled. {known}")
    if 0 < len(ratios) < 3:
        season.fault(tables.RATIOS, None, "", "a trend through the season takes 3 weeks or more. Add weeks.")
    if len(sets) and (len(sets) - sets["date"].nunique() < 5 or not sets[list(tables.PANELS)].to_numpy().any()):
        season.fault(tables.SETS, None, "", "pick times need several sets a day, and some catch. Add sets.")
    ratios, passing = (rows.assign(day=day_of_year(rows)) for rows in (ratios, passing[passing["sampled"] > 0]))
    return ratios, passing, stocks[stocks.sum(axis=1) > 0], clips, sets


def _start(text: str | None, year: int) -> int | None:
    if not text:
        return None
    try:
        day = date.fromisoformat(f"{year}-{text}" if re.fullmatch(r"\d\d-\d\d", text) else text)
    except ValueError:
        raise InputError(f"start is '{text}', but it must be a month and day, such as 09-15.") from None
    return (day - date(year, 1, 1)).days + 1


def data_checks(data: History) -> Iterator[Check]:
    message = (
        f"{len(data.days):,} days of {len(data.peaks)} years are fitted. One day's residual has a correlation of "
        f"{data.correlation:.2f} with the next."
    )
    yield Check(
        "years",
        "warn" if data.left_out else "ok",
        f"{message} Left out: {'; '.join(data.left_out)}." if data.left_out else message,
    )
    if (zeros := float((data.days["catch"] == 0).mean())) > 0.2:
        caveat = "Past catches were too sparse for this model, which then forecasts too many fish."
        yield Check("zero_catches", "warn", f"{zeros:.0%} of the days have no catch, and count as half a fish.", caveat)
    else:
        yield Check("zero_catches", "ok", f"{zeros:.0%} of the days have no catch.")
    last = {"test catches": data.peaks.index.max()} | (
        {"stock samples": data.stocks.index.max()} if len(data.stocks) else {}
    )
    if old := [f"The last {name} are from {year}." for name, year in last.items() if data.year - year > 5]:
        yield Check("extrapolation", "warn", f"{' '.join(old)} Their trend is carried forward to {data.year}.")
    else:
        yield Check("extrapolation", "ok", "No trend is carried forward more than five years.")
