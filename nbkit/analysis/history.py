"""The other years of a study: as we fit them, and as they were published."""

from dataclasses import dataclass
from typing import NamedTuple

from nbkit.errors import InputError
from nbkit.model import Fit
from nbkit.stats.summary import Estimate
from nbkit.tables.common import PUBLISHED
from nbkit.tables.season import invented_by_row


@dataclass(frozen=True)
class History:
    fitted: dict[int, Fit]
    refused: dict[int, str]  # the years that could not be fitted, and why


def years_of(fit: Fit) -> list[int]:
    """The years in which the fit's design can be fitted to its species."""
    return [year for species, year in fit.design.available(fit.study) if species == fit.species]


def other_years(fit: Fit) -> History:
    """Every year of the fit's species, its own among them, under its priors and options."""
    history = History(fitted={}, refused={})
    for year in years_of(fit):
        try:
            history.fitted[year] = fit if year == fit.year else in_year(fit, year)
        except InputError as error:
            history.refused[year] = error.problems[0]
    return history


def in_year(fit: Fit, year: int) -> Fit:
    """The same fit in another year. A list option, such as the recovery sites, keeps the choices that the year has."""
    season = fit.variant(year=year, options={}, priors={}).season
    options = dict(fit.options)
    for option in fit.design.options:
        chosen = options[option.name]
        if option.kind == "list" and callable(option.choices) and chosen:
            offered = option.offered(season)
            kept = [choice for choice in chosen if choice in offered]
            options[option.name] = kept or chosen  # with none of them, the year is refused and not fitted otherwise
    return fit.refit(year=year, options=options)


class Method(NamedTuple):
    """How a published estimate was made."""

    name: str
    invented: str = ""  # `stand-in` or `simulated`, where its rows are not real

    def __str__(self) -> str:
        return f"{self.name} ({self.invented})" if self.invented else self.name


def published(fit: Fit, quantity: str) -> dict[Method, dict[int, Estimate]]:
    """Earlier estimates by method and year. One without a standard error has an interval of no width."""
    rows = fit.season.peek(PUBLISHED)
    invented = invented_by_row(rows)
    found: dict[Method, dict[int, Estimate]] = {}
    for row in rows[rows["quantity"] == quantity].itertuples():
        method = Method(row.method, invented.get(row.Index, ""))
        se = row.se if row.se > 0 else 0
        found.setdefault(method, {})[row.year] = Estimate.classical(row.estimate, se, floor=min(row.estimate, 0))
    return found
