"""The season that is forecast, as each draw imagines it, and what a fishery would catch in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.catch.depth import RelativeCatches, relative_catches
from nbkit.designs.forecast.catch.regressions import Regressions, fit_regressions, straight_line
from nbkit.designs.shared.draws import draw_log_ratio
from nbkit.model.priors import Values
from nbkit.model.quantity import entry_name
from nbkit.stats.regression import Regression
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

# Years differ in level at this many weeks from the peak, where their level is nearly independent of their slope.
PIVOT_WEEKS = 2.0
ALL_LOCAL_STOCKS = "local stocks"  # their name where no samples tell them apart
LARGEST_LOG_CATCH = 20  # a wild draw must stay within what a Poisson can be drawn from


@lru_cache(maxsize=12)
def _relative_catches(data: CatchData, slope_sd: float, spread: float, streams: Streams) -> RelativeCatches:
    return relative_catches(data.samples.net_sets, slope_sd, spread, streams)


@lru_cache(maxsize=2)
def _correlated_scores(streams: Streams, days: int, correlation: float) -> Array:
    """Standard Normal scores by day, each correlated with the day before."""
    scores = streams.rng().standard_normal((days, streams.size))
    for day in range(1, days):
        scores[day] = correlation * scores[day - 1] + np.sqrt(1 - correlation**2) * scores[day]
    return scores


@dataclass(frozen=True)
class NextSeason:
    """A possible season in each draw. Any effort and window can be tried on it.

    An array by day has a row for each day and a column for each draw.
    """

    data: CatchData
    streams: Streams
    mixed_model: Mapping[str, Array]  # the draws of its variables, by the names that their priors have
    regressions: Regressions
    relative_catches: RelativeCatches
    surprise: Array  # the log of the factor that the prior of that name puts on every catch

    @classmethod
    def draw(cls, data: CatchData, mixed_model: Mapping[str, Array], priors: Values, streams: Streams) -> "NextSeason":
        """The season that follows from the mixed model's draws and from the small regressions."""
        regressions = fit_regressions(data, priors, streams)
        relative = RelativeCatches()
        if not data.samples.net_sets.empty:
            relative = _relative_catches(data, priors["pick_slope.sd"], priors["pick_time.spread"], streams / "depth")
        return cls(data, streams, mixed_model, regressions, relative, draw_log_ratio(streams, priors, "surprise"))

    @property
    def peak_day(self) -> Array:
        return self.regressions.peak.draws

    def window(self, weeks: int) -> Array:
        """The days of the year that are fished: about the forecast peak, unless the option `start` says otherwise."""
        days = 7 * weeks
        first_day = self.data.first_day
        if first_day is None:
            first_day = round(float(np.median(self.peak_day)) - (days - 1) / 2)
        return first_day + np.arange(days, dtype=float)

    def log_rate_curve(self, days_from_peak: Array) -> Array:
        """This year's log catch rate at the reference fishery, before the trend and the daily noise."""
        model = self.mixed_model
        weeks = np.abs(days_from_peak) / 7
        level = model["peak_rate"] + model["run_size_sd"] * (self.streams / "run size").scores()
        extra_decline = model["decline_sd"] * (self.streams / "decline").scores()
        straight = (model["decline"] + extra_decline) * weeks + (level - extra_decline * PIVOT_WEEKS)
        return straight + self.data.shape_at(days_from_peak) if self.data.follows_past_shape else straight

    def catches(self, effort: float, weeks: int) -> dict[str, Array]:
        """The quantities that count fish, with the effort spread evenly over the window (D10 to D19)."""
        days = self.window(weeks)
        expected = self._expected_by_stock(days, self._catch_rates(days) * (effort / len(days)))
        rng = (self.streams / "catch").rng()
        caught = {stock: rng.poisson(mean) for stock, mean in expected.items()}

        quantities = {"forecast": sum(caught.values())}
        if self.regressions.passing and self.regressions.local_stocks:
            quantities["local_catch"] = sum(caught[stock] for stock in self.regressions.local_stocks)
        if len(caught) > 1:
            for stock, fish in caught.items():
                quantities[entry_name("forecast", stock)] = fish
        for stock, log_odds in self.regressions.clips.items():
            quantities[entry_name("clipped", stock)] = rng.binomial(caught[stock], special.expit(log_odds.draws))
        return {name: np.asarray(fish, dtype=float) for name, fish in quantities.items()}

    def _catch_rates(self, days: Array) -> Array:
        """The catch for one unit of effort on each of some consecutive days (D6 to D8)."""
        trend = self.mixed_model["rate_trend"] * self.data.decades_from_middle_year(self.data.year)
        log_rates = self.log_rate_curve(days[:, None] - self.peak_day) + (trend + self.surprise)
        log_rates += self._daily_noise(len(days))
        net_ratio = self.regressions.net_ratio
        if net_ratio is not None:
            log_rates += straight_line(self.data.fortnights_from_usual_peak(days)) @ net_ratio.coefficients.T
            log_rates += self._weekly_noise(net_ratio, len(days))
        effect_of_depth = self.relative_catches.catch.get(self.data.depth, 1)
        return np.exp(log_rates.clip(max=LARGEST_LOG_CATCH)) * effect_of_depth

    def _daily_noise(self, days: int) -> Array:
        """AR(1) errors in the log catch rate, by day."""
        noise = _correlated_scores(self.streams / "days", days, self.data.correlation)
        variance = self.daily_variance
        # The past shape is of the fish that were caught, so it has already the mean of these errors in it.
        return np.sqrt(variance) * noise - (variance / 2 if self.data.follows_past_shape else 0)

    @property
    def daily_variance(self) -> Array:
        """That of the log catch rate, less the chance in small counts, which the Poisson catch puts back."""
        counting_variance = (1 / (self.data.days["catch"] + 1)).mean()
        return (self.mixed_model["daily_sd"] ** 2 - counting_variance).clip(0)

    def _weekly_noise(self, net_ratio: Regression, days: int) -> Array:
        """Errors in the log ratio of the nets, by day. Each lasts for a week."""
        scores = (self.streams / "weeks").rng().standard_normal((days // 7 + 1, self.streams.size))
        week_of_day = np.arange(days) // 7
        # The ratio's error has a mean of one, since the daily noise already lifts the mean above the median.
        return (net_ratio.sigma * scores - net_ratio.sigma**2 / 2)[week_of_day]

    def _expected_by_stock(self, days: Array, daily_catch: Array) -> dict[str, Array]:
        """The expected catch of each local stock over the window, and then that of the passing stock."""
        passing = self.regressions.passing
        if passing is None:
            return self._among_local_stocks(daily_catch.sum(axis=0))
        fortnights = self.data.fortnights_from_usual_peak(days)
        passing_share = special.expit(passing.log_odds.draws + np.outer(fortnights, passing.change.draws))
        passing_catch = (daily_catch * passing_share).sum(axis=0)
        expected = self._among_local_stocks((daily_catch.sum(axis=0) - passing_catch).clip(0))
        expected[passing.name] = passing_catch
        return expected

    def _among_local_stocks(self, local_catch: Array) -> dict[str, Array]:
        stocks = self.regressions.local_stocks
        if not stocks:
            return {ALL_LOCAL_STOCKS: local_catch}
        shares = special.softmax([log_odds.draws for log_odds in stocks.values()], axis=0)
        return {stock: local_catch * share for stock, share in zip(stocks, shares, strict=True)}
