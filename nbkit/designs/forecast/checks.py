"""The checks of a forecast, each handed to the kind that it belongs to."""

from collections.abc import Iterator
from typing import cast

from nbkit.designs.forecast.catch import checks as catch
from nbkit.designs.forecast.catch.data import CatchData
from nbkit.designs.forecast.catch.next_season import NextSeason
from nbkit.designs.forecast.data import Data
from nbkit.designs.forecast.engine import Details
from nbkit.designs.forecast.runs import checks as runs
from nbkit.model import Check, Posterior


def data_checks(data: Data) -> list[Check]:
    return catch.data_checks(data) if isinstance(data, CatchData) else runs.data_checks(data)


def checks(fit: Posterior[Data, Details]) -> Iterator[Check]:
    if isinstance(fit.data, CatchData):
        yield catch.curve(cast(NextSeason, fit.result.details))
    else:
        yield from runs.checks(fit.data, fit.priors, fit.seed)
