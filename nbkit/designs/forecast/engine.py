"""The engines. Each hands a request to the forecast of a run or to that of a catch."""

from typing import cast

from nbkit.designs.forecast.catch import engine as catch
from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.catch.next_season import NextSeason
from nbkit.designs.forecast.data import Data
from nbkit.designs.forecast.runs import engine as runs
from nbkit.designs.forecast.runs.data import RunData
from nbkit.model import Posterior, Request, Result
from nbkit.stats.summary import Estimate

type Details = NextSeason | None  # only a catch forecast has any


def by_mcmc(request: Request[Data]) -> Result[Details]:
    if isinstance(request.data, CatchData):
        return cast(Result[Details], catch.by_mcmc(cast(Request[CatchData], request)))
    return cast(Result[Details], runs.by_mcmc(cast(Request[RunData], request)))


def exact(request: Request[Data]) -> Result[Details]:
    if isinstance(request.data, CatchData):
        return cast(Result[Details], catch.exact(cast(Request[CatchData], request)))
    return cast(Result[Details], runs.exact(cast(Request[RunData], request)))


def classical(fit: Posterior[Data, Details]) -> dict[str, dict[str, Estimate]]:
    if isinstance(fit.data, CatchData):
        return {}
    return {"least-squares": {"forecast": runs.least_squares(fit.data)}}
