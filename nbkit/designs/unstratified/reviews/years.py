"""Every year of a fishwheel study under one set of priors and options, with the reason for each that is left out."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nbkit.analysis import history
from nbkit.analysis.variance import variance_shares
from nbkit.designs.shared.fishwheel.data import ENOUGH_IN_A_STRATUM, ENOUGH_RECAPTURES, Data
from nbkit.designs.shared.fishwheel.engine import Details, classical
from nbkit.designs.shared.fishwheel.rows import recovery_sites
from nbkit.designs.shared.fishwheel.tables import HARVEST, RECOVERIES, RELEASES
from nbkit.errors import InputError
from nbkit.model import Check, Fit, registry
from nbkit.stats.summary import Estimate
from nbkit.tables.absences import KINDS
from nbkit.wording import listed

COMPARED = ("run_upper", "run_lower", "net_tags")  # the quantities that a review keeps
NO_STRATIFIED_DESIGN = "This copy of nbkit has no stratified design"

type Invented = Mapping[str, list[str]]  # the tables whose rows are `stand-in` or `simulated`, by that word


@dataclass(frozen=True)
class Year:
    """What the reviews need of one fit. Decades of draws would fill the memory."""

    estimates: Mapping[str, Estimate]  # of each of COMPARED
    chapman: Mapping[str, Estimate]
    variance_shares: Mapping[str, Mapping[str, float]]  # by quantity and then by source
    odds: Mapping[str, Estimate]  # of a tag in each later stratum, against the first
    strata: tuple[str, ...]
    tags_applied: int
    inspected: int
    tags_found: int
    tables: frozenset[str]  # the names of those that gave it rows, and harvest if the domestic catch stood for it
    removal_sources: tuple[str, ...]
    stated_absent: frozenset[str]  # the fisheries and removals that the study says the river lacks
    unstable: bool  # whether a median and a spread stand for the mean and SD of any of COMPARED
    invented: Invented
    flagged: tuple[Check, ...]  # those that need a look, but for the one on invented rows

    @classmethod
    def of(cls, fit: Fit[Data, Details]) -> "Year":
        tables = {table.name for table, rows in fit.season.used.items() if len(rows)}
        if fit.data.catches.unlisted_added:
            tables.add(HARVEST.name)
        return cls(
            estimates={name: _stable_estimate(fit, name) for name in COMPARED},
            chapman=classical(fit)["Chapman"],
            variance_shares=variance_shares(fit),
            odds={label: Estimate.of(np.exp(fit.samples[name])) for label, name in fit.by_label("delta").items()},
            strata=fit.data.strata,
            tags_applied=fit.data.tags_applied,
            inspected=fit.data.inspected,
            tags_found=fit.data.tags_found,
            tables=frozenset(tables),
            removal_sources=tuple(fit.data.removals.sources),
            stated_absent=frozenset(kind for kind in KINDS if fit.season.river_has_no(kind)),
            unstable=any(name in fit.unstable for name in COMPARED),
            invented=fit.season.invented(),
            flagged=tuple(check for check in fit.checks if check.needs_a_look and check.name != "stand_in"),
        )

    @property
    def run(self) -> Estimate:
        """The run at the upper site."""
        return self.estimates["run_upper"]

    @property
    def strata_differ(self) -> bool:
        """Whether the interval of any odds ratio between strata excludes 1."""
        return any(not odds.q025 <= 1 <= odds.q975 for odds in self.odds.values())


def _stable_estimate(fit: Fit[Data, Details], name: str) -> Estimate:
    """An estimate, whose mean and SD come from its quantiles if a few draws would dominate them."""
    estimate = fit.estimate(name)
    if name in fit.unstable:
        return estimate._replace(mean=estimate.median, sd=estimate.spread)
    return estimate


@dataclass(frozen=True)
class Review[T]:
    shown: dict[int, T]  # by year
    left_out: dict[int, str]  # the reason, by year


class LeftOut(Exception):
    """Why a review cannot show a year."""


def require_no_strata(fit: Fit[Data, Details]) -> None:
    """Raise InputError for a fit by stratum, which a review would otherwise set against itself."""
    if fit.data.strata:
        raise InputError("A review starts from all fish together, and adds the strata itself. Set by_stratum=false.")


def every_year[T](fit: Fit[Data, Details], summarise: Callable[[Fit[Data, Details]], T]) -> Review[T]:
    """What `summarise` makes of each year's fit. It may raise `LeftOut`.

    Every year that has releases or recoveries ends up either shown or left out.
    """
    require_no_strata(fit)
    years = history.other_years(fit)
    review = Review[T](shown={}, left_out=dict(years.refused))
    for present, absent in (RELEASES, RECOVERIES), (RECOVERIES, RELEASES):
        for species, year in fit.study.seasons(present) - fit.study.seasons(absent):
            if species == fit.species:
                review.left_out[year] = f"There are {present.name} but no {absent.name}."
    for year, fit_of_year in years.fitted.items():
        try:
            review.shown[year] = summarise(fit_of_year)
        except LeftOut as reason:
            review.left_out[year] = str(reason)
        except InputError as error:
            review.left_out[year] = error.problems[0]
    return review


def with_enough_tags(fit: Fit[Data, Details], where: str = "") -> Year:
    """The year, unless it has too few tags for Figures 9 and 12 of Schwarz and others (2026).

    `where` ends the reason, as in " at the fishway".
    """
    if fit.data.tags_found < ENOUGH_RECAPTURES:
        raise LeftOut(f"{ENOUGH_RECAPTURES - 1} or fewer tags were recovered{where}.")
    if fit.data.thin_strata:
        thin = listed(repr(label) for label in fit.data.thin_strata)
        raise LeftOut(f"Fewer than {ENOUGH_IN_A_STRATUM} tags were recovered in {thin}.")
    return Year.of(fit)


def can_stratify() -> bool:
    """Whether the stratified design is there. It can be removed without this one."""
    return "stratified" in registry.names()


def stratified_fit(fit: Fit[Data, Details]) -> Fit[Data, Details]:
    """The stratified fit of the same season, at those of its sites that count by stratum."""
    if not can_stratify():
        raise LeftOut(f"{NO_STRATIFIED_DESIGN}.")
    design = registry.get("stratified")
    if (fit.species, fit.year) not in design.available(fit.study):
        raise LeftOut("The releases and recoveries are not both counted by stratum.")
    counted_by_stratum = recovery_sites(fit.season, stratified=True)
    sites = [site for site in fit.data.sites if site in counted_by_stratum]
    if not sites:
        raise LeftOut("No recovery site in use is counted by stratum.")
    return fit.refit(design=design, options=fit.options | {"sites": sites, "by_stratum": True})


def at_sites(fit: Fit[Data, Details], sites: list[str]) -> Fit[Data, Details]:
    """The fit from just these recovery sites, which is the same fit if they are its own."""
    if set(sites) == set(fit.data.sites):
        return fit
    return fit.refit(options=fit.options | {"sites": sites})


class Ratio(NamedTuple):
    """Two figures to compare. They are kept apart, since a chart plots one against the other."""

    numerator: float
    denominator: float

    @property
    def value(self) -> float:
        return self.numerator / self.denominator

    @property
    def has_a_log(self) -> bool:
        return self.numerator > 0 and self.denominator > 0


def with_logs(by_year: Mapping[int, Ratio]) -> dict[int, Ratio]:
    """The years in which both figures are above zero."""
    return {year: ratio for year, ratio in by_year.items() if ratio.has_a_log}


def geometric_mean(ratios: Iterable[Ratio]) -> float:
    """The geometric mean of the ratios that have a logarithm, or NaN if none has."""
    logs = [np.log(ratio.value) for ratio in ratios if ratio.has_a_log]
    return float(np.exp(np.mean(logs))) if logs else np.nan
