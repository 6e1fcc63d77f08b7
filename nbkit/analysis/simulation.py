"""Studies of known truth, and how well a design recovers it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nbkit import designs, workers
from nbkit.errors import InputError
from nbkit.model import Fit, Simulated, Simulator, context, registry
from nbkit.model.context import case_for
from nbkit.model.options import settle
from nbkit.model.priors import convert_priors
from nbkit.stats.summary import Estimate
from nbkit.tables import Study

YEAR = 2024


def simulator_of(design: str) -> Simulator:
    simulator = registry.get(design).simulator
    if simulator is None:
        raise InputError(f"The {design} design has no simulator.")
    return simulator


def simulate(design: str, settings: Mapping[str, Any], species: str | None, year: int, *seed: int) -> Simulated:
    """One season, with every row marked as simulated."""
    river = simulator_of(design)
    chosen = settle(river.settings, settings, kind="setting")
    made = river.simulate(np.random.default_rng(seed), species or river.species, year, chosen)
    tables = {name: rows.assign(source="simulated") for name, rows in made.tables.items()}
    return Simulated(tables, made.truth, made.options)


def study_files(
    design: str, settings: Mapping[str, Any], species: list[str], years: Iterable[int], seed: int
) -> dict[str, pd.DataFrame]:
    """The tables of several seasons, and `truth`. Rows that are not a season's own come from its species' last."""
    declared = {table.name: table for table in designs.get(design).tables}
    parts: dict[str, dict[Any, pd.DataFrame]] = {}
    for at, name in enumerate(species or [simulator_of(design).species]):
        for year in years:
            made = simulate(design, settings, name, year, seed, at, year)
            truth = pd.DataFrame(
                {"species": name, "year": year, "quantity": list(made.truth), "value": list(made.truth.values())}
            )
            for table, rows in {**made.tables, "truth": truth.assign(source="simulated")}.items():
                yearly = "year" in rows and not (table in declared and declared[table].all_years)
                parts.setdefault(table, {})[name if "species" in rows else None, year if yearly else None] = rows
    return {table: pd.concat(each.values(), ignore_index=True) for table, each in parts.items()}


class Replicate(NamedTuple):
    found: dict[str, tuple[float, Estimate]]  # the truth and the estimate, by quantity
    headlines: list[str]
    chains: int = 0
    refusal: str = ""


def replicate(
    design: str,
    settings: Mapping[str, Any],
    priors: Mapping[str, Any],
    options: Mapping[str, Any],
    number: int,
    seed: int = 1,
) -> Replicate:
    made = simulate(design, settings, None, YEAR, seed, number)
    try:
        with context.using(context.RunContext(throwaway=True)):
            study = Study.from_frames("simulated", made.tables)
            case = case_for(study, designs.get(design), None, YEAR, {**made.options, **options})
            fit = Fit(case, priors, number + 1, None, None).run()
    except InputError as error:
        return Replicate({}, [], refusal=error.problems[0])
    found = {name: (float(value), fit.estimate(name)) for name, value in made.truth.items() if name in fit.samples}
    return Replicate(found, [name for name in fit.headlines if name in found], fit.result.chains)


@dataclass(frozen=True)
class Calibration:
    rows: dict[str, dict[str, float]]  # by quantity
    headlines: list[str]
    refusals: list[str]  # of the replicates whose data the design would not fit

    def cells(self, quantity: str) -> list[str]:
        row = self.rows[quantity]
        count = f"{row['replicates']:.0f}" + (f" ({len(self.refusals)} more refused)" if self.refusals else "")
        bias = f"{row['bias']:+.1%} ± {row['bias_se']:.1%}"
        return [count, bias, f"{row['coverage']:.1%} ± {row['coverage_se']:.1%}"]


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
    """Bias and coverage with their Monte Carlo errors. Each replicate has its own seed, so workers change nothing."""
    declared = designs.get(design)
    settle(simulator_of(design).settings, settings, kind="setting")
    settle(declared.options, options)
    task = partial(replicate, design, settings, convert_priors(declared.priors, priors), options or {}, seed=seed)
    done = {}
    for at, outcome in workers.finished(task, range(replicates), jobs=jobs, scheduler=scheduler):
        done[at] = outcome
        progress()
    outcomes = [done[at] for at in range(replicates)]
    refusals = [each.refusal for each in outcomes if each.refusal]
    if len(refusals) > replicates - 2:
        raise InputError(f"The design refused the simulated studies. The first reason: {refusals[0]}")
    rows = {}
    for name in dict.fromkeys(name for each in outcomes for name in each.found):
        pairs = [each.found[name] for each in outcomes if name in each.found]
        truth, (_, _, low, median, high) = np.array([t for t, _ in pairs]), np.array([e for _, e in pairs]).T
        if (size := np.abs(truth).mean()) and len(pairs) > 1:
            error, covered = (median - truth) / size, ((low <= truth) & (truth <= high)).sum()
            rate = (covered + 0.5) / (len(pairs) + 1)  # so that 50 of 50 does not claim an error of zero
            rows[name] = {
                "replicates": len(pairs),
                "bias": float(error.mean()),
                "bias_se": float(error.std(ddof=1) / np.sqrt(len(pairs))),
                "coverage": float(covered / len(pairs)),
                "coverage_se": float(np.sqrt(rate * (1 - rate) / len(pairs))),
            }
    headlines = next(each.headlines for each in outcomes if not each.refusal)
    return Calibration(rows, [name for name in headlines if name in rows], refusals)
