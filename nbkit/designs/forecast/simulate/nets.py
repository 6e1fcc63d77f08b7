"""Coho of five stocks that pass two test fisheries and an assessment net, day by day."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.model import Simulated
from nbkit.model.quantity import entry_name
from nbkit.stats.summary import Array


class LocalStock(NamedTuple):
    share: float  # of the local fish
    trend: float  # in the log odds of that share, in a decade
    clipped: float


class Fishery(NamedTuple):
    days_between_openings: int
    catchability: float  # in one set


LOCAL_STOCKS = {
    "Chilliwack": LocalStock(share=0.32, trend=0.3, clipped=0.8),
    "Lillooet": LocalStock(share=0.245, trend=0.3, clipped=0),
    "Nicomen": LocalStock(share=0.08, trend=0, clipped=0.7),
    "Other": LocalStock(share=0.355, trend=0, clipped=0.62),
}
PASSING_STOCK = "Interior Fraser"
PASSING_CLIPPED = 0.2
STOCKS = [*LOCAL_STOCKS, PASSING_STOCK]
TYPICAL_RUN = 50_000  # of the local stocks
LOCAL_SHARE = 0.86  # of all the fish, in a typical year

DAYS = np.arange(245, 306)  # of the year, on which the test fisheries run
USUAL_PEAK = 274
TEST_FISHERIES = {
    "Upper gillnet": Fishery(days_between_openings=1, catchability=0.005),
    "Lower gillnet": Fishery(days_between_openings=2, catchability=0.003),
}
DAILY_EFFORT = 2

# The fishery whose catch is forecast.
WINDOW = np.arange(254, 296)
BOAT_DAYS = 15

# The study of net depth.
PANELS = ("top", "middle", "bottom")
COHO_BY_PANEL = (0.5, 0.33, 0.17)
CHUM_BY_PANEL = (0.07, 0.34, 0.59)
STUDY_DAYS = np.arange(10, 59)  # positions in DAYS
SETS_A_DAY = 8
FISHING_MINUTES = 12


class _CohoYear:
    """One year's run. `passage` is the fish that reach the nets, by stock and then by day."""

    def __init__(self, rng: np.random.Generator, year: int, forecast_year: int, typical_run: float) -> None:
        self.rng = rng
        self.year = year
        self.dates = pd.Timestamp(year, 1, 1) + pd.to_timedelta(DAYS - 1, unit="D")
        decades = (year - forecast_year) / 10
        run = typical_run * rng.lognormal(-0.1 * decades, 0.4)

        self.peak = USUAL_PEAK - 1.5 * decades + rng.normal(0, 3.5)
        midnights = np.append(DAYS, DAYS[-1] + 1) - 0.5
        share_arrived = special.expit((midnights - self.peak) / (8 * rng.lognormal(0, 0.08)))
        daily_share = np.diff(share_arrived)

        passing_share = special.expit(rng.normal(-2.3, 0.25) + rng.normal(-1.3, 0.15) * (DAYS - USUAL_PEAK) / 14)
        usual_shares = np.array([stock.share for stock in LOCAL_STOCKS.values()])
        trends = np.array([stock.trend for stock in LOCAL_STOCKS.values()])
        self.local_shares = special.softmax(np.log(usual_shares) + trends * decades + rng.normal(0, 0.2, len(trends)))
        composition = np.vstack([np.outer(self.local_shares, 1 - passing_share), passing_share])
        self.passage = run * daily_share * composition / LOCAL_SHARE
        self.all_passage = self.passage.sum(axis=0)

        usually_clipped = [stock.clipped for stock in LOCAL_STOCKS.values()] + [PASSING_CLIPPED]
        self.clipped = special.expit(special.logit(usually_clipped) + rng.normal(0, 0.42, len(STOCKS)))

    def conditions(self) -> Array:
        """New draws of how well a net fishes each day. Tides and flows last, so one day is like the next."""
        noise = self.rng.normal(0, 0.45, len(DAYS))
        for day in range(1, len(DAYS)):
            noise[day] = 0.5 * noise[day - 1] + np.sqrt(0.75) * noise[day]
        return np.exp(noise)

    def tangle_net(self) -> Array:
        """New draws of the assessment net's catchability in a boat-day, which falls as chum crowd the net."""
        return 0.024 * np.exp(-0.15 * (DAYS - USUAL_PEAK) / 14) * self.conditions()

    def daily_rows(self, **columns: object) -> pd.DataFrame:
        return pd.DataFrame({"year": self.year, "date": self.dates.strftime("%Y-%m-%d"), **columns})


def simulate_nets(rng: np.random.Generator, year: int, settings: Mapping[str, Any]) -> Simulated:
    typical_run = settings["run"] or TYPICAL_RUN
    past = [_CohoYear(rng, past_year, year, typical_run) for past_year in range(year - settings["years"], year)]
    tables = _monitor(past)
    if settings["days_before_run"]:
        tables["test_catches"] = _opened_early(tables["test_catches"], settings["days_before_run"])
    tables["net_ratios"] = _compare_nets(past[-1])
    depth_study = _DepthStudy(past[-1])
    tables["net_sets"] = depth_study.sets()
    truth = depth_study.truth()

    coming = _CohoYear(rng, year, year, typical_run * (1 + settings["change"]))
    truth.update(_true_catch(coming))
    opens = coming.dates[WINDOW[0] - DAYS[0]]
    return Simulated(tables, truth, {"effort": BOAT_DAYS, "window": len(WINDOW) // 7, "start": f"{opens:%m-%d}"})


def _monitor(past: list[_CohoYear]) -> dict[str, pd.DataFrame]:
    """Test catches and clips of every year, with local stocks sampled in one year of two and passing in one of four."""
    catches, passing_samples, stock_samples, clip_rates = [], [], [], []
    for number, coho in enumerate(past):
        rng = coho.rng
        for name, fishery in TEST_FISHERIES.items():
            catch = rng.poisson(DAILY_EFFORT * fishery.catchability * coho.all_passage * coho.conditions())
            every_day = coho.daily_rows(fishery=name, catch=catch, effort=DAILY_EFFORT)
            catches.append(every_day.iloc[:: fishery.days_between_openings])
        if number % 4 == 0:
            passing = rng.binomial(30, coho.passage[-1] / coho.all_passage)
            passing_samples.append(coho.daily_rows(stock=PASSING_STOCK, sampled=30, passing=passing).iloc[::3])
        if number % 2 == 0:
            fish = rng.multinomial(400, coho.local_shares)
            stock_samples.append(pd.DataFrame({"year": coho.year, "stock": list(LOCAL_STOCKS), "fish": fish}))
        clipped = rng.binomial(500, coho.clipped)
        clips = pd.DataFrame({"year": coho.year, "stock": STOCKS, "inspected": 500, "clipped": clipped})
        clip_rates.append(clips[coho.clipped > 0])
    return {
        "test_catches": pd.concat(catches),
        "passing_samples": pd.concat(passing_samples),
        "stock_samples": pd.concat(stock_samples),
        "clip_rates": pd.concat(clip_rates),
    }


def _opened_early(catches: pd.DataFrame, days: int) -> pd.DataFrame:
    """The same catches, after some days on which the nets fished and no coho had come."""
    first_days = catches.drop_duplicates(["year", "fishery"])
    opened = pd.to_datetime(first_days["date"])
    earlier = [(opened - pd.Timedelta(days=day + 1)).dt.strftime("%Y-%m-%d") for day in range(days)]
    return pd.concat([*(first_days.assign(date=dates, catch=0) for dates in earlier), catches])


def _compare_nets(coho: _CohoYear) -> pd.DataFrame:
    """Eight weeks in which the assessment net fishes beside the upper gillnet."""

    def weekly_catch(catchability: Array) -> Array:
        daily_catch = coho.rng.poisson(DAILY_EFFORT * catchability * coho.all_passage)
        return daily_catch[3:59].reshape(8, 7).sum(axis=1)

    tangle_net = coho.tangle_net()
    gillnet = TEST_FISHERIES["Upper gillnet"].catchability * coho.conditions()
    ratios = (weekly_catch(tangle_net) + 0.5) / (weekly_catch(gillnet) + 0.5)
    middle_of_each_week = coho.daily_rows().iloc[6:59:7]
    return middle_of_each_week.assign(ratio=ratios.round(2))


class _DepthStudy:
    """The assessment net at full depth. Counts are by panel, then day, then set."""

    def __init__(self, coho: _CohoYear) -> None:
        self.rng = coho.rng
        self.days = coho.daily_rows().iloc[STUDY_DAYS]
        self.weeks = coho.dates[STUDY_DAYS].to_period("W").astype(str).to_numpy()
        self.coho_per_set = (coho.all_passage * coho.tangle_net())[STUDY_DAYS] / SETS_A_DAY
        self.chum_per_set = 22 * np.exp(-0.5 * ((DAYS[STUDY_DAYS] - 292) / 12) ** 2) + 1
        self.crew_slowness = self.rng.normal(0, 0.1, (len(STUDY_DAYS), 1))

    def _fish(self, by_panel: tuple[float, ...], per_set: Array, sets: int) -> np.ndarray:
        means = np.outer(by_panel, per_set)[:, :, None]
        return self.rng.poisson(means, (len(PANELS), len(STUDY_DAYS), sets))

    def _pick_minutes(self, fish: Array, error: Array | float) -> Array:
        return np.exp(1.2 + 0.27 * np.sqrt(fish) + (self.crew_slowness + error))

    def sets(self) -> pd.DataFrame:
        coho = self._fish(COHO_BY_PANEL, self.coho_per_set, SETS_A_DAY)
        chum = self._fish(CHUM_BY_PANEL, self.chum_per_set, SETS_A_DAY)
        errors = self.rng.normal(0, 0.2, (len(STUDY_DAYS), SETS_A_DAY))
        minutes = self._pick_minutes((coho + chum).sum(axis=0), errors)
        columns = {"fishing_minutes": FISHING_MINUTES, "pick_minutes": minutes.ravel().round(1)}
        for panel, fish in zip(PANELS, coho, strict=True):
            columns[panel] = fish.ravel()
        for panel, fish in zip(PANELS, chum, strict=True):
            columns[f"bycatch_{panel}"] = fish.ravel()
        return self.days.loc[self.days.index.repeat(SETS_A_DAY)].assign(**columns)

    def truth(self) -> dict[str, float]:
        """What each shallower net would catch against the full one, from fishing every day again many times."""
        coho = self._fish(COHO_BY_PANEL, self.coho_per_set, sets=400)
        chum = self._fish(CHUM_BY_PANEL, self.chum_per_set, sets=400)
        full = self._weekly_totals(coho, chum)

        def in_the_same_time(net: pd.DataFrame, kind: str) -> float:
            return (net[kind] * full["minutes"] / net["minutes"]).sum()

        truth = {}
        for depth, panels in {"top and middle": 2, "top": 1}.items():
            shallower = self._weekly_totals(coho[:panels], chum[:panels])
            for kind in "catch", "bycatch":
                relative = in_the_same_time(shallower, kind) / in_the_same_time(full, kind)
                truth[entry_name(f"relative_{kind}", depth)] = relative
        return truth

    def _weekly_totals(self, coho: Array, chum: Array) -> pd.DataFrame:
        """The catch, bycatch and minutes of an average set on each day, added up by week."""
        catch, bycatch = coho.sum(axis=0), chum.sum(axis=0)
        mean_error = 0.02  # half the variance of the errors in `sets`, which gives the lognormal's mean
        minutes = FISHING_MINUTES + self._pick_minutes(catch + bycatch, mean_error).mean(axis=1)
        daily = pd.DataFrame({"catch": catch.mean(axis=1), "bycatch": bycatch.mean(axis=1), "minutes": minutes})
        return daily.groupby(self.weeks).sum()


def _true_catch(coho: _CohoYear) -> dict[str, float]:
    """What the assessment net catches, with its boat-days spread evenly over the window."""
    daily_effort = np.isin(DAYS, WINDOW) * BOAT_DAYS / len(WINDOW)
    caught = coho.rng.poisson(coho.passage @ (daily_effort * coho.tangle_net()))
    truth = {"forecast": caught.sum(), "local_catch": caught[: len(LOCAL_STOCKS)].sum(), "peak_day": coho.peak}
    for stock, fish in zip(STOCKS, caught, strict=True):
        truth[entry_name("forecast", stock)] = fish
    truth[entry_name("clipped", STOCKS[0])] = coho.rng.binomial(caught[0], coho.clipped[0])
    return truth
