"""A fishery's catch by stock, for a given effort and window. Equation numbers are Appendix D's.

The daily catch rate is a mixed model in Bambi. Timing, the net, the stocks and the clips are small
regressions that share no parameter with it, so they are drawn exactly.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from nbkit.designs.forecast import depth
from nbkit.designs.forecast.history import LOCAL, History, whiten
from nbkit.designs.shared import bambi as _bambi
from nbkit.model import Posterior, Request, Result, mcmc
from nbkit.stats.regression import Regression, regress
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array

FLAT = 100.0  # the prior SD of a mean that the data alone should set
FORTNIGHT = 2.0  # years differ in level here, in weeks from the peak, where that is nearly independent of their slope
TERMS = {"peak_rate": "peak", "decline": "distance", "rate_trend": "decade"}
SPREADS = {"run_size_sd": "peak|group_sigma", "decline_sd": "away|group_sigma", "daily_sd": "sigma"}


def _decades(years: Any, data: History) -> Array:
    return (np.asarray(years, dtype=float) - data.peaks.index.to_numpy().mean()) / 10


def catch_rates(request: Request) -> tuple[mcmc.Chains, pd.DataFrame]:
    """D5 with its year trend, and the columns that were fitted. Bambi has no AR(1) errors, so they are whitened."""
    data: History = request.data
    days, values = data.days, dict[str, Any](request.priors)
    others = {f"fishery{at}": days["fishery"] == name for at, name in enumerate(data.fisheries[1:])}
    plain = {"rate": days["rate"], "peak": 1.0, "distance": days["distance"], "away": days["distance"] - FORTNIGHT}
    frame = pd.DataFrame(plain | {"decade": _decades(days["year"], data)} | others).astype(float)
    frame[:] = whiten(days, frame.to_numpy(), data.correlation)[0]
    frame[_bambi.GROUP] = data.peaks.index.get_indexer(days["year"])
    priors = {
        "peak": (values["peak_rate.mean"], values["peak_rate.sd"]),
        "distance": (values["decline.mean"], values["decline.sd"]),
        "decade": (0, values["rate_trend.sd"]),
        **dict.fromkeys(others, (0, values.get("fishery.sd", 0))),
    }
    formula = f"rate ~ 0 + {' + '.join(priors)} + (0 + peak|group) + (0 + away|group)"
    spreads = {"peak|group": "run_size.spread", "away|group": "decline.spread", "sigma": "daily.spread"}
    chains = _bambi.sample(
        formula,
        dict(frame.items()),
        priors | {term: (values[name],) for term, name in spreads.items()},
        request,
        centred=("peak|group",),
        low_rank=len(data.peaks) <= 20,  # it is slow with many parameters
    )
    return chains, frame


def _rate_likelihood(chains: mcmc.Chains, frame: pd.DataFrame) -> Array:
    common = frame.drop(columns=["rate", "away", _bambi.GROUP])
    years = pd.get_dummies(frame[_bambi.GROUP]).to_numpy(float)
    x = np.hstack([common, years * frame[["peak"]].to_numpy(), years * frame[["away"]].to_numpy()])
    slopes = chains["away|group_offset"] * chains["away|group_sigma"][:, None]
    coefficients = np.column_stack([*(chains[name] for name in common), chains["peak|group"], slopes])
    return Regression(x, frame["rate"].to_numpy(), coefficients, chains["sigma"]).log_likelihood()


def curves(rates: Mapping[str, Array], days: Array, streams: Streams) -> Array:
    """A new year's log catch rate at some days from its peak, before the trend and the daily noise."""
    weeks = np.abs(days) / 7
    level = rates["peak_rate"] + rates["run_size_sd"] * (streams / "run size").scores()
    return level + rates["decline"] * weeks + rates["decline_sd"] * (streams / "decline").scores() * (weeks - FORTNIGHT)


def _logistic(days: pd.DataFrame, centre: float) -> Array:
    """One year's log odds of the passing stock at `centre`, and their change in a fortnight.

    A slight ridge keeps them finite where the stocks did not overlap.
    """
    x, beta = np.vander((days["day"].to_numpy() - centre) / 14, 2, increasing=True), np.zeros(2)
    sampled, passing = days["sampled"].to_numpy(), days["passing"].to_numpy()
    for _ in range(100):
        p = special.expit(x @ beta)
        information = x.T * (sampled * p * (1 - p)) @ x + 0.1 * np.eye(2)
        step = np.linalg.solve(information, x.T @ (passing - sampled * p) - 0.1 * beta)
        beta += step / max(1, np.abs(step).max())
    return beta


@dataclass(frozen=True)
class Future:
    """A possible season in each draw. Any effort and window can be tried on it."""

    data: History
    streams: Streams
    rates: Mapping[str, Array]  # the mixed model's parameters
    peak: Array
    expected_peak: float
    ratio: Regression | None
    passing: tuple[Array, Array] | None  # the log odds at the usual peak, and their change in a fortnight
    stocks: dict[str, Array]  # shares of the local fish
    clipped: dict[str, Array]
    depths: dict[str, Array]

    def window(self, weeks: int) -> Array:
        """Its days, about the forecast peak unless the option `start` says otherwise."""
        first = round(self.expected_peak - (7 * weeks - 1) / 2) if self.data.start is None else self.data.start
        return first + np.arange(7.0 * weeks)

    def daily(self, days: Array) -> Array:
        """The catch for one unit of effort, in a row for each of some consecutive days (D6 to D8)."""
        data, rates, streams = self.data, self.rates, self.streams
        log = curves(rates, days[:, None] - self.peak, streams) + rates["rate_trend"] * _decades(data.year, data)
        noise = (streams / "days").rng().standard_normal(log.shape)
        for day in range(1, len(days)):
            noise[day] = data.correlation * noise[day - 1] + np.sqrt(1 - data.correlation**2) * noise[day]
        # Part of the daily scatter is the chance in small counts. Left in, it would inflate the expected catch.
        counting = (1 / (data.days["catch"] + 1)).mean()
        log += np.sqrt((rates["daily_sd"] ** 2 - counting).clip(0)) * noise
        if self.ratio:
            weekly = (streams / "weeks").rng().standard_normal((len(days) // 7 + 1, streams.size))
            log += np.vander((days - data.peaks.mean()) / 14, 2, increasing=True) @ self.ratio.coefficients.T
            # The ratio's error has a mean of one, since the daily noise already lifts the mean above the median.
            log += self.ratio.sigma * weekly[np.arange(len(days)) // 7] - self.ratio.sigma**2 / 2
        shallower = self.depths.get(f"relative_catch[{data.options['depth'].replace('_', ' ')}]", 1)
        return np.exp(log.clip(max=20)) * shallower

    def catches(self, effort: float, weeks: int) -> dict[str, Array]:
        """The quantities, with effort spread evenly over the window (D10 to D19)."""
        data, days, rng = self.data, self.window(weeks), (self.streams / "catch").rng()
        daily = self.daily(days) * effort / len(days)
        through = {}
        if self.passing:
            share = special.expit(self.passing[0] + np.outer((days - data.peaks.mean()) / 14, self.passing[1]))
            through[data.passing["stock"].iloc[0]] = (daily * share).sum(axis=0)
            daily = daily * (1 - share)
        local = {stock: daily.sum(axis=0) * share for stock, share in self.stocks.items()}
        fish = {stock: rng.poisson(mean) for stock, mean in (local | through).items()}
        found = {"forecast": sum(fish.values())}
        if through and len(local) > 1:
            found["local_catch"] = sum(fish[stock] for stock in local)
        if len(fish) > 1:
            found |= {f"forecast[{stock}]": caught for stock, caught in fish.items()}
        found |= {f"clipped[{stock}]": rng.binomial(fish[stock], rate) for stock, rate in self.clipped.items()}
        return {name: np.asarray(caught, dtype=float) for name, caught in found.items()}


def imagine(
    data: History, rates: Mapping[str, Array], priors: Any, streams: Streams
) -> tuple[Future, dict[str, list[Regression]]]:
    """Next season, and the small regressions behind it by the variable that is their residual SD."""
    fits: dict[str, list[Regression]] = {}

    def next_year(name: str, part: object, values: pd.Series, trend: float | None = None, widen: float = 1) -> Array:
        """A new year's value, from a regression on the year or, with no prior for a trend, on a constant."""
        own, columns = streams / f"{name} {part}", 2 if trend else 1
        years = (np.append(values.index, data.year) - values.index.to_numpy().mean()) / 10
        x, y = np.vander(years, columns, increasing=True), values.to_numpy(float)
        fit = regress(x[:-1], y, [y.mean(), 0][:columns], [FLAT, trend or 0][:columns], priors[f"{name}.spread"], own)
        fits.setdefault(f"{name}_sd", []).append(fit)
        return fit.predict(x[-1], widen * (own / "new").scores())

    peak = next_year("timing", "", data.peaks, priors["timing_trend.sd"])  # D3, D4
    stocks = {LOCAL: np.ones(streams.size)}
    if len(data.stocks):  # D11 to D16, with no stock singled out as the reference
        logs, count = np.log(data.stocks + 0.5), data.stocks.shape[1]
        odds = logs.sub(logs.mean(axis=1), axis=0)
        # Centred log odds have errors that cancel. Drawn independently, they need this much more to keep their spread.
        widen = np.sqrt(count / (count - 1))
        drawn = [next_year("composition", stock, odds[stock], priors["stock_trend.sd"], widen) for stock in odds]
        stocks = dict(zip(odds, special.softmax(drawn, axis=0), strict=True))
    passing = None
    if len(data.passing):  # D9
        lines = pd.DataFrame({year: _logistic(days, data.peaks.mean()) for year, days in data.passing.groupby("year")})
        passing = next_year("composition", 0, lines.loc[0]), next_year("composition", 1, lines.loc[1])
    clipped = {}
    for stock, rows in data.clips.set_index("year").groupby("stock"):  # D18, D19
        logits = np.log((rows["clipped"] + 0.5) / (rows["inspected"] - rows["clipped"] + 0.5))
        clipped[str(stock)] = special.expit(next_year("clip_rate", stock, logits))
    ratio = None
    if len(data.ratios):  # D7, on the log scale so that no ratio is negative
        x = np.vander((data.ratios["day"].to_numpy() - data.peaks.mean()) / 14, 2, increasing=True)
        ratio = regress(
            x, np.log(data.ratios["ratio"].to_numpy()), 0, FLAT, priors["net_ratio.spread"], streams / "net"
        )
        fits["net_ratio_sd"] = [ratio]
    depths = depth.relative_catches(data.sets, streams / "depth") if len(data.sets) else {}
    return Future(data, streams, rates, peak, float(np.median(peak)), ratio, passing, stocks, clipped, depths), fits


def engine(request: Request) -> Result:
    data: History = request.data
    chains, frame = catch_rates(request)
    rates = {variable: chains[name] for variable, name in (TERMS | SPREADS).items()}
    if len(data.fisheries) > 1:
        rates["fishery"] = np.column_stack([chains[name] for name in frame if name.startswith("fishery")])
    future, fits = imagine(data, rates, request.priors, Streams(request.seed, len(chains)))
    parameters = rates | {variable: np.column_stack([fit.sigma for fit in each]) for variable, each in fits.items()}
    trends = {"timing_trend": "timing_sd"} | ({"stock_trend": "composition_sd"} if len(data.stocks) else {})
    for trend, variable in trends.items():
        parameters[trend] = np.column_stack([fit.coefficients[:, 1] for fit in fits[variable] if fit.x.shape[1] > 1])

    def log_likelihood() -> dict[str, Array]:
        found = {variable: np.sum([fit.log_likelihood() for fit in each], axis=0) for variable, each in fits.items()}
        found |= {trend: found[variable] for trend, variable in trends.items()}
        return found | dict.fromkeys(rates, _rate_likelihood(chains, frame))

    samples = future.catches(data.options["effort"], data.options["window"]) | {"peak_day": future.peak} | future.depths
    return chains.result(samples, parameters=parameters, log_likelihood=log_likelihood, details=future)


def future_of(fit: Posterior) -> Future:
    """For trying other efforts and windows. That of a reweighted fit is drawn again, to follow its priors."""
    if fit.pareto_k is None:
        return fit.result.details
    return imagine(fit.data, fit.result.parameters, fit.priors, fit.result.details.streams)[0]
