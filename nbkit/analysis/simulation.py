"""Studies of known truth, and how well a design recovers it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

from nbkit import workers
from nbkit.errors import InputError
from nbkit.model import Check, Fit, Simulated, Simulator, context, registry
from nbkit.model.bias import THE_ESTIMATE
from nbkit.model.options import settle
from nbkit.model.priors import convert_priors
from nbkit.stats.summary import Estimate
from nbkit.tables import Study

YEAR = 2024  # of a simulated season, unless the caller names others


def simulator_of(design: str) -> Simulator:
    simulator = registry.get(design).simulator
    if simulator is None:
        raise InputError(f"The {design} design has no simulator. Give its Design one, as `simulator=`.")
    return simulator


def simulate(design: str, settings: Mapping[str, Any], species: str | None, year: int, *seed: int) -> Simulated:
    """One season, with every row marked as simulated."""
    simulator = simulator_of(design)
    chosen = settle(simulator.settings, settings, kind="setting")
    season = simulator.simulate(np.random.default_rng(seed), species or simulator.species, year, chosen)
    return replace(season, tables={name: rows.assign(source="simulated") for name, rows in season.tables.items()})


def study_files(
    design: str, settings: Mapping[str, Any], species: list[str], years: Iterable[int], seed: int
) -> dict[str, pd.DataFrame]:
    """The tables of a study of several seasons, with one more named `truth`.

    A table that serves every year, such as the past studies of mortality, is taken from each species' last season.
    """
    for_all_years = {table.name for table in registry.get(design).tables if table.all_years}
    parts: dict[str, dict[tuple[str | None, int | None], pd.DataFrame]] = {}
    for species_number, name in enumerate(species or [simulator_of(design).species]):
        for year in years:
            season = simulate(design, settings, name, year, seed, species_number, year)
            for table, rows in {**season.tables, "truth": _truth_table(season, name, year)}.items():
                of_species = name if "species" in rows else None
                of_year = year if "year" in rows and table not in for_all_years else None
                parts.setdefault(table, {})[of_species, of_year] = rows
    return {table: pd.concat(each.values(), ignore_index=True) for table, each in parts.items()}


def _truth_table(season: Simulated, species: str, year: int) -> pd.DataFrame:
    values = {"quantity": list(season.truth), "value": list(season.truth.values())}
    return pd.DataFrame({"species": species, "year": year, **values, "source": "simulated"})


class Recovered(NamedTuple):
    """One quantity of one simulated study."""

    truth: float
    estimate: Estimate


class Outcome(NamedTuple):
    """What the reader of one simulated study was told. A refusal names its remedy, so it counts as a warning."""

    held: bool  # the 95% interval held the truth
    warned: bool  # a caveat pointed to the side on which the median was wrong
    any_caveat: bool


class Honesty(TypedDict):
    """The shares of simulated studies with each outcome."""

    held: float
    warned: float
    neither: float
    any_caveat: float


@dataclass(frozen=True)
class Replicate:
    """What a design made of one simulated study."""

    found: dict[str, Recovered] = field(default_factory=dict)  # by quantity
    headlines: list[str] = field(default_factory=list)
    chains: int = 0
    refusal: str = ""  # the reason, where the design would not fit it
    caveats: list[Check] = field(default_factory=list)  # the checks that have one, but for the mark of simulated data

    def outcome(self, quantity: str = "") -> Outcome:
        """Whether the interval held the truth, and if not whether the reader was told. By default, the headline's."""
        if self.refusal:
            return Outcome(held=False, warned=True, any_caveat=True)
        truth, estimate = self.found[quantity or self.headlines[0]]
        side = "low" if estimate.median < truth else "high"
        fitting = [check for check in self.caveats if check.bias in (side, "either")]
        if quantity in ("", self.headlines[0]):  # a caveat that names another figure says nothing of the headline
            fitting = [check for check in fitting if not check.doubt or check.doubt.figure == THE_ESTIMATE]
        return Outcome(estimate.q025 <= truth <= estimate.q975, bool(fitting), bool(self.caveats))


def replicate(
    design: str,
    settings: Mapping[str, Any],
    priors: Mapping[str, Any],
    options: Mapping[str, Any],
    number: int,
    seed: int = 1,
) -> Replicate:
    """Simulate one study and fit it. Each `number` has random numbers of its own."""
    season = simulate(design, settings, None, YEAR, seed, number)
    try:
        with context.using(context.RunContext(throwaway=True)):
            study = Study.from_frames("simulated", season.tables)
            case = context.case_for(study, registry.get(design), year=YEAR, options={**season.options, **options})
            fit = Fit(case, priors, seed=number + 1).run()
            caveats = [check for check in fit.checks if check.caveat and check.name != "stand_in"]
    except InputError as error:
        return Replicate(refusal=error.problems[0])
    found = {}
    for name, truth in season.truth.items():
        if name in fit.samples:
            found[name] = Recovered(float(truth), fit.estimate(name))
    headlines = [name for name in fit.headlines if name in found]
    return Replicate(found, headlines, fit.result.chains, caveats=caveats)


class Performance(TypedDict):
    """How well one quantity was recovered. Each `_se` is a Monte Carlo error."""

    replicates: int
    bias: float  # of the median, as a share of the truth's mean size
    bias_se: float
    coverage: float  # of the 95% interval
    coverage_se: float


@dataclass(frozen=True)
class Calibration:
    rows: dict[str, Performance]  # by quantity
    headlines: list[str]
    refusals: list[str]  # the reason for each replicate that the design would not fit
    replicates: list[Replicate]

    def honesty(self, quantity: str = "") -> Honesty:
        """How often the interval held the truth, and how often the reader was warned. By default, of the headline."""
        judged = [each for each in self.replicates if each.refusal or not quantity or quantity in each.found]
        held, warned, any_caveat = np.array([each.outcome(quantity) for each in judged]).T
        return Honesty(
            held=float(held.mean()),
            warned=float(warned.mean()),
            neither=float((~held & ~warned).mean()),
            any_caveat=float(any_caveat.mean()),
        )

    def cells(self, quantity: str) -> list[str]:
        """The replicates, the bias and the coverage, as text for a table."""
        row = self.rows[quantity]
        count = str(row["replicates"])
        if self.refusals:
            count += f" ({len(self.refusals)} more refused)"
        bias = f"{row['bias']:+.1%} ± {row['bias_se']:.1%}"
        coverage = f"{row['coverage']:.1%} ± {row['coverage_se']:.1%}"
        return [count, bias, coverage]


def calibrate(
    design: str,
    settings: Mapping[str, Any],
    replicates: int,
    *,
    priors: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Calibration:
    """The bias and coverage over many simulated studies. The result does not depend on the number of workers."""
    # A bad setting is refused here, once, and not by every worker.
    settle(simulator_of(design).settings, settings, kind="setting")
    settle(registry.get(design).options, options)
    converted = convert_priors(registry.get(design).priors, priors)

    task = partial(replicate, design, settings, converted, options or {}, seed=seed)
    finished = {}
    for number, outcome in workers.finished(task, range(replicates), jobs=jobs, scheduler=scheduler):
        finished[number] = outcome
        progress()
    outcomes = [finished[number] for number in range(replicates)]
    fitted = [outcome for outcome in outcomes if not outcome.refusal]
    refusals = [outcome.refusal for outcome in outcomes if outcome.refusal]

    by_quantity: dict[str, list[Recovered]] = {}
    for outcome in fitted:
        for name, recovered in outcome.found.items():
            by_quantity.setdefault(name, []).append(recovered)
    rows = {}
    for name, results in by_quantity.items():
        if len(results) > 1 and any(result.truth for result in results):
            rows[name] = _performance(results)
    headlines = [name for name in fitted[0].headlines if name in rows] if fitted else []
    return Calibration(rows, headlines, refusals, outcomes)


def _performance(results: list[Recovered]) -> Performance:
    count = len(results)
    truth = np.array([result.truth for result in results])
    medians = np.array([result.estimate.median for result in results])
    errors = (medians - truth) / np.abs(truth).mean()
    covered = sum(result.estimate.q025 <= result.truth <= result.estimate.q975 for result in results)
    softened = (covered + 0.5) / (count + 1)  # so that 50 of 50 does not claim an error of zero
    return Performance(
        replicates=count,
        bias=float(errors.mean()),
        bias_se=float(errors.std(ddof=1) / np.sqrt(count)),
        coverage=covered / count,
        coverage_se=float(np.sqrt(softened * (1 - softened) / count)),
    )
