"""How well the lines would have forecast each past year from all the others."""

from dataclasses import dataclass

import pandas as pd

from nbkit.designs.forecast.runs.data import FEWEST_YEARS, RunData
from nbkit.designs.forecast.runs.engine import none_expected_below_zero, predict, regress_exactly
from nbkit.model.priors import Values
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Estimate

DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Hindcast:
    forecasts: dict[int, Estimate]  # by year
    runs: pd.Series  # what really returned, by year

    def covers(self, year: int) -> bool:
        """Whether that year's run was inside its forecast's 95% interval."""
        return self.forecasts[year].q025 <= self.runs[year] <= self.forecasts[year].q975

    @property
    def years_covered(self) -> int:
        return sum(self.covers(year) for year in self.forecasts)

    @property
    def mean_error(self) -> float:
        """The mean absolute error of the forecasts' medians, as a share of the run."""
        return self._mean_error_of(pd.Series({year: forecast.median for year, forecast in self.forecasts.items()}))

    @property
    def naive_error(self) -> float:
        """The same for a forecast that is just the mean of the other years."""
        return self._mean_error_of((self.runs.sum() - self.runs) / (len(self.runs) - 1))

    def _mean_error_of(self, forecasts: pd.Series) -> float:
        return float((forecasts / self.runs - 1).abs().mean())


def leave_one_year_out(data: RunData, priors: Values, seed: int) -> Hindcast | None:
    """Exact refits under the same priors, or None where the lines have too few years in common."""
    runs = pd.Series(0.0, index=data.years)
    for line in data.lines:
        runs += line.past["run"].loc[data.years]
    runs = runs[runs > 0]  # errors are shares of the run
    if len(runs) < FEWEST_YEARS:
        return None

    streams = Streams(seed, DRAWS)
    forecasts = {}
    for year in runs.index:
        lines = [line.forecasting(year) for line in data.lines]
        regressions = [regress_exactly(line, priors, streams) for line in lines]
        total = none_expected_below_zero(predict(lines, regressions, streams)).sum(axis=0).clip(0)
        forecasts[int(year)] = Estimate.of(total)
    return Hindcast(forecasts, runs)
