"""Forecasts of a run by simple regression: on last year's siblings, or on this season's catch rate so far."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.forecast.tables import AGES, RATES, RUNS, earlier
from nbkit.designs.shared import bambi as _bambi
from nbkit.errors import InputError, unknown
from nbkit.model import Check, Posterior, Request, Result, mcmc
from nbkit.model.priors import Values
from nbkit.stats.regression import Regression, regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate
from nbkit.tables import Season
from nbkit.wording import figure, listed, year_ranges

FEWEST_YEARS = 5


@dataclass(frozen=True, eq=False)
class Line:
    """One regression. It is fitted relative to the means of its data, so that one prior suits any river."""

    name: str
    predictor: str
    past: pd.DataFrame  # `x` and `y`, by the year of the run
    now: float
    log: bool

    def _relative(self, values: Any, column: str) -> Array:
        past, values = self.past[column].to_numpy(), np.asarray(values, dtype=float)
        return np.log(values) - np.log(past).mean() if self.log else values / past.mean() - 1

    def design(self, x: Any) -> Array:
        return np.vander(np.atleast_1d(self._relative(x, "x")), 2, increasing=True)

    @property
    def arrays(self) -> tuple[Array, Array]:
        return self.design(self.past["x"]), self._relative(self.past["y"], "y")

    def in_fish(self, relative: Array) -> Array:
        past = self.past["y"].to_numpy()
        return np.exp(relative + np.log(past).mean()) if self.log else (relative + 1) * past.mean()

    def without(self, year: int) -> "Line":
        return replace(self, past=self.past.drop(year), now=self.past.at[year, "x"])


@dataclass(frozen=True, eq=False)
class Lines:
    """The forecast is the sum of what its lines predict."""

    model: str
    lines: tuple[Line, ...]
    label: str
    unpaired: tuple[int, ...]  # years that lack a predictor or an outcome
    variables: ClassVar = ("slope", "error_sd", "level")

    @property
    def years(self) -> list[int]:
        return sorted(set.intersection(*(set(line.past.index) for line in self.lines)))


def older(age: str) -> str:
    return f"{age[:-1]}{int(age[-1]) + 1}"


def _line(name: str, predictor: str, x: pd.Series, y: pd.Series, year: int, options: Mapping[str, Any]) -> Line:
    past = pd.DataFrame({"x": x, "y": y}).dropna().sort_index()
    line = Line(name, predictor, past, float(x[year]), options["scale"] == "log")
    if len(past) < FEWEST_YEARS or min(past.apply(lambda column: len(column) - column.value_counts().max())) < 2:
        raise InputError(
            f"Forecasting the {name} takes {FEWEST_YEARS} earlier years with both it and the {predictor}, "
            f"and values that vary. There are {len(past)}. Add years."
        )
    if line.log and min(past.min().min(), line.now) <= 0:
        raise InputError(f"scale is log, but the {name} or the {predictor} is 0 in some year. Set scale to linear.")
    return line


def sibling(season: Season, options: Mapping[str, Any]) -> Lines:
    rows = season.use(AGES, earlier(season, AGES))
    runs = rows.pivot(index="year", columns="age", values="run")
    offered = {older(age): age for age in runs if older(age) in runs}
    for age in options["ages"]:
        if age not in offered:
            raise unknown("value of ages", age, offered)
    ages = sorted(options["ages"] or offered)
    if not ages:
        raise InputError(f"{AGES.name} needs two consecutive ages, such as 1.2 and 1.3, in years before {season.year}.")
    lines, before = [], runs.set_axis(runs.index + 1)
    for age in ages:
        x = before[offered[age]].dropna()
        if season.year not in x:
            raise InputError(
                f"{AGES.name} has no age {offered[age]} in {season.year - 1}, to forecast age {age}. Add it."
            )
        predictor = f"run of age {offered[age]} the year before"
        lines.append(_line(f"run of age {age}", predictor, x, runs[age], season.year, options))
    label = f"run of age{'s' * (len(ages) > 1)} {listed(ages)} as forecast preseason"
    unpaired = [year for year in runs.index[1:] if any(year not in line.past.index for line in lines)]
    return Lines("sibling", tuple(lines), label, tuple(unpaired))


def weeks(season: Season) -> list[int]:
    """Those for which this season has a catch rate."""
    rows = season.peek(RATES)
    return sorted(rows.loc[rows["year"] == season.year, "week"].tolist())


def inseason(season: Season, options: Mapping[str, Any]) -> Lines:
    if not (offered := weeks(season)):
        raise InputError(f"{RATES.name} has no rows for {season.year}. Add the season so far, or use model sibling.")
    week = options["week"] or offered[-1]
    if week not in offered:
        raise InputError(f"week is {week}, but {season.year} has catch rates for weeks {year_ranges(offered)}.")
    rates = season.peek(RATES)
    x = season.use(RATES, rates[(rates["week"] == week) & (rates["year"] <= season.year)]).set_index("year")
    y = season.use(RUNS, earlier(season, RUNS)).set_index("year")["run"]
    line = _line("run", f"cumulative catch rate to week {week}", x["cumulative_rate"], y, season.year, options)
    unpaired = sorted({*x.index, *y.index} - {*line.past.index, season.year})
    return Lines("inseason", (line,), f"run as forecast in week {week}", tuple(unpaired))


def _exact(line: Line, priors: Values, streams: Streams) -> Regression:
    means, sds = [0, priors["slope.mean"]], [priors["level.sd"], priors["slope.sd"]]
    return regress(*line.arrays, np.array(means), np.array(sds), priors["error.spread"] or 0, streams / line.name)


def _correlation(lines: tuple[Line, ...]) -> Array:
    """Of the lines' errors. Ages that return together have shared their last year at sea."""
    errors = {}
    for line in lines:
        x, y = line.arrays
        errors[line.name] = pd.Series(y - x @ np.linalg.lstsq(x, y)[0], line.past.index)
    together = pd.DataFrame(errors).dropna()
    if len(together) < FEWEST_YEARS or not (together.std() > 1e-12).all():
        return np.eye(len(lines))
    return 0.999 * together.corr().to_numpy() + 0.001 * np.eye(len(lines))


def _predict(lines: tuple[Line, ...], fits: list[Regression], streams: Streams) -> Array:
    """A row for each line. On the linear scale some draws may be negative."""
    scores = np.array([(streams / f"error {at}").scores() for at in range(len(lines))])
    if len(lines) > 1:
        scores = np.linalg.cholesky(_correlation(lines)) @ scores
    parts = zip(lines, fits, scores, strict=True)
    return np.array([line.in_fish(fit.predict(line.design(line.now)[0], z)) for line, fit, z in parts])


def _result(data: Lines, fits: list[Regression], streams: Streams, make: Callable[..., Result]) -> Result:
    drawn = _predict(data.lines, fits, streams)
    samples = {"forecast": drawn.clip(0).sum(axis=0)}
    if len(fits) > 1:
        names = [f"forecast[{line.name.removeprefix('run of ')}]" for line in data.lines]
        samples |= dict(zip(names, drawn.clip(0), strict=True))
    level, slope = np.stack([fit.coefficients for fit in fits]).T
    parameters = {"slope": slope, "level": level, "error_sd": np.column_stack([fit.sigma for fit in fits])}
    negative = float((drawn < 0).any(axis=0).mean())
    message = f"{negative:.1%} of the draws predict fewer than no fish"
    if negative > 0.025:
        check = Check("impossible_draws", "warn", f"{message}, and were set to zero. Try scale log, which cannot.")
    else:
        check = Check("impossible_draws", "ok", f"{message}.")
    return make(
        samples,
        parameters=parameters,
        log_likelihood=lambda: dict.fromkeys(parameters, np.sum([fit.log_likelihood() for fit in fits], axis=0)),
        checks=(check,),
    )


def exact(request: Request) -> Result:
    streams = request.streams()
    fits = [_exact(line, request.priors, streams) for line in request.data.lines]
    return _result(request.data, fits, streams, Result)


def in_bambi(request: Request) -> Result:
    values: Any = request.priors
    priors = {
        "Intercept": (0, values["level.sd"]),
        "predictor": (values["slope.mean"], values["slope.sd"]),
        "sigma": (values["error.spread"],),
    }
    fits, every = [], []
    for at, line in enumerate(request.data.lines):
        x, y = line.arrays
        own = replace(request, seed=(request.seed + at) % 2**32)  # with one seed, the lines' draws would move together
        every.append(chains := _bambi.sample("run ~ predictor", {"run": y, "predictor": x[:, 1]}, priors, own))
        fits.append(Regression(x, y, np.column_stack([chains["Intercept"], chains["predictor"]]), chains["sigma"]))
    worst: mcmc.Chains = min(every, key=lambda chains: (chains.run.diagnostics.converged, chains.run.diagnostics.ess))
    return _result(request.data, fits, Streams(request.seed, len(worst)), worst.result)


def prediction_band(fit: Posterior, at: int, x: Array) -> Array:
    """The 2.5%, 50% and 97.5% points of a new run at each of `x`, for one of the fit's lines."""
    line, drawn = fit.data.lines[at], fit.result.parameters
    level, slope, sd = (drawn[name][:, at] for name in ("level", "slope", "error_sd"))
    relative = level + line.design(x)[:, 1:] * slope + sd * (Streams(fit.seed, len(sd)) / "band").scores()
    return np.quantile(line.in_fish(relative), [0.025, 0.5, 0.975], axis=1).clip(0)


class Hindcast(NamedTuple):
    """Each past year as it would have been forecast from all the others."""

    forecasts: dict[int, Estimate]
    runs: pd.Series

    @property
    def errors(self) -> pd.Series:
        return pd.Series({year: each.median for year, each in self.forecasts.items()}) / self.runs - 1

    @property
    def covered(self) -> int:
        return sum(each.q025 <= self.runs[year] <= each.q975 for year, each in self.forecasts.items())

    @property
    def naive_error(self) -> float:
        """The mean absolute error of taking the other years' mean."""
        others = (self.runs.sum() - self.runs) / (len(self.runs) - 1)
        return float((others / self.runs - 1).abs().mean())


def leave_one_year_out(data: Lines, priors: Values, seed: int) -> Hindcast | None:
    """Exact refits under the same priors. None where the lines have too few years in common."""
    runs = pd.Series({year: sum(line.past.at[year, "y"] for line in data.lines) for year in data.years}, dtype=float)
    runs, streams, forecasts = runs[runs > 0], Streams(seed, 4000), {}
    for year in runs.index:
        lines = tuple(line.without(year) for line in data.lines)
        drawn = _predict(lines, [_exact(line, priors, streams) for line in lines], streams)
        forecasts[int(year)] = Estimate.of(drawn.clip(0).sum(axis=0))
    return Hindcast(forecasts, runs) if len(runs) >= FEWEST_YEARS else None


def least_squares(data: Lines) -> Estimate:
    """The source's forecast, with Student's prediction interval."""
    centres, errors, reaches = [], [], []
    for line in data.lines:
        (x, y), new = line.arrays, line.design(line.now)[0]
        beta, df = np.linalg.lstsq(x, y)[0], len(y) - 2
        se = np.sqrt(np.square(y - x @ beta).sum() / df * (1 + new @ np.linalg.solve(x.T @ x, new)))
        centre, *ends = line.in_fish(new @ beta + se * special.stdtrit(df, [0.5, 0.025, 0.975])).clip(0)
        centres.append(centre)
        errors.append(se * (centre if line.log else line.past["y"].mean()))
        reaches.append(np.abs(np.array(ends) - centre))
    correlation, total = _correlation(data.lines), float(sum(centres))
    se, below, above = (float(np.sqrt(v @ correlation @ v)) for v in np.column_stack([errors, reaches]).T)
    return Estimate(total, se, max(total - below, 0), total, total + above)


def data_checks(data: Lines) -> Iterator[Check]:
    message = f"The regression has {len(data.years)} complete years."
    if data.unpaired:
        yield Check("years", "warn", f"{message} A predictor or a run is missing for {year_ranges(data.unpaired)}.")
    else:
        yield Check("years", "ok", message)
    outside = [
        f"The {line.predictor} is {figure(line.now, 'number')}, outside the {figure(low, 'number')} to "
        f"{figure(high, 'number')} of past years."
        for line in data.lines
        for low, high in [line.past["x"].agg(["min", "max"])]
        if not low <= line.now <= high
    ]
    if outside:
        yield Check("extrapolation", "warn", " ".join(outside), "This year is outside the range of past experience.")
    else:
        yield Check("extrapolation", "ok", "This year's predictors are within the range of past years.")


def checks(fit: Posterior) -> Iterator[Check]:
    if not (past := leave_one_year_out(fit.data, fit.priors, fit.seed)):
        yield Check("leave_one_out", "skipped", "Too few years have every age.")
        return
    error, years = float(past.errors.abs().mean()), len(past.runs)
    message = (
        f"Left out in turn, past years were missed by {error:.0%} on average, against {past.naive_error:.0%} for the "
        f"mean of the other years. {past.covered} of {years} fell within their 95% intervals."
    )
    if special.bdtr(past.covered, years, 0.95) < 0.02:
        yield Check("leave_one_out", "warn", message, "Past runs fell outside this range more often than it says.")
    elif error >= past.naive_error:
        yield Check("leave_one_out", "warn", message, "In past years this forecast did no better than the average run.")
    else:
        yield Check("leave_one_out", "ok", message)
