"""One regression of a run on its predictor, and the scale on which it is fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nbkit.stats.summary import Array

ADDED_TO_ZEROS = 0.1  # of a series' mean. It is added to each value of one that holds a zero, before logs are taken


def varies(values: ArrayLike) -> bool:
    """Whether two values or more differ from the commonest, so that no one year sets a slope."""
    _, counts = np.unique(np.asarray(values), return_counts=True)
    return bool(counts.sum() - counts.max() >= 2)


def added_before_logs(values: Array) -> float:
    """Nothing, unless one of the values is zero."""
    if values.min() > 0:
        return 0.0
    return float(ADDED_TO_ZEROS * values.mean()) or 1.0


class RelativeScale(NamedTuple):
    """Values as departures from their past mean: 0.1 is about 10% more, with logs or without."""

    log: bool
    added: float
    mean: float  # of the logs, where they are taken

    @classmethod
    def of(cls, past: Array, log: bool, added: float) -> "RelativeScale":
        if log:
            return cls(log, added, mean=np.log(past + added).mean())
        return cls(log, added=0, mean=past.mean() or 1)

    def relative(self, values: Array) -> Array:
        return np.log(values + self.added) - self.mean if self.log else values / self.mean - 1

    def restored(self, relative: Array) -> Array:
        return np.exp(relative + self.mean) - self.added if self.log else (relative + 1) * self.mean


@dataclass(frozen=True, eq=False)
class Line:
    """The data of one regression. It is fitted relative to their means, so that one prior suits any river."""

    age: str | None  # of the fish that it forecasts; None for the whole run
    predictor_name: str
    past: pd.DataFrame  # the columns `predictor` and `run`, by the year of the run
    predictor_now: float  # for the year that is forecast
    log_scale: bool

    @property
    def run_name(self) -> str:
        return "run" if self.age is None else f"run of age {self.age}"

    @cached_property
    def predictors(self) -> Array:
        return self.past["predictor"].to_numpy(float)

    @cached_property
    def runs(self) -> Array:
        return self.past["run"].to_numpy(float)

    @cached_property
    def has_slope(self) -> bool:
        """Without one, as for an age whose siblings are hardly ever seen, the forecast is the mean of past runs."""
        return varies(self.predictors)

    @cached_property
    def run_scale(self) -> RelativeScale:
        return RelativeScale.of(self.runs, self.log_scale, added_before_logs(self.runs))

    @cached_property
    def _predictor_scale(self) -> RelativeScale:
        added = added_before_logs(np.append(self.predictors, self.predictor_now))
        return RelativeScale.of(self.predictors, self.log_scale, added)

    def in_fish(self, relative_run: Array) -> Array:
        """Relative runs, turned back into fish."""
        return self.run_scale.restored(relative_run)

    def design_matrix(self, predictors: ArrayLike) -> Array:
        """A row for each value of the predictor, which holds a 1 and then that value on the relative scale."""
        relative = self._predictor_scale.relative(np.asarray(predictors, dtype=float))
        if not self.has_slope:
            relative = np.zeros_like(relative)
        return np.column_stack([np.ones(len(relative)), relative])

    @cached_property
    def x(self) -> Array:
        """The design matrix of the past years."""
        return self.design_matrix(self.predictors)

    @cached_property
    def y(self) -> Array:
        """The past runs, on the relative scale."""
        return self.run_scale.relative(self.runs)

    @property
    def x_now(self) -> Array:
        """The row of the design matrix for the year that is forecast."""
        return self.design_matrix([self.predictor_now])[0]

    @cached_property
    def least_squares(self) -> Array:
        """The level and the slope."""
        return np.linalg.lstsq(self.x, self.y)[0]

    def run_at(self, predictors: ArrayLike) -> Array:
        """The fish that the least-squares line gives for each value of the predictor."""
        return self.in_fish(self.design_matrix(predictors) @ self.least_squares).clip(0)

    def forecasting(self, year: int) -> "Line":
        """The line that would forecast a past year from all the others."""
        return replace(self, past=self.past.drop(year), predictor_now=self.past.at[year, "predictor"])
