"""Every slider that is reweighted, at both ends of its range, on the examples at their default draws. Where the page
would refit at an end, the end of the plausible range is tried in its place. Each accepted answer's median and 95%
limits of the headline are set beside those of a converged refit. That has another seed. An error is the largest of the
three, as a share of the refit's interval, so it holds the refit's own Monte Carlo error too. Each slider is moved from
the fits of two seeds. A design's later rows try only the sliders that its earlier ones lack. The baseline is the error
of those fits with no slider moved.

It makes about 80 fits, in about 10 CPU minutes.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from run import HERE, Row

import nbkit
from nbkit.analysis.departures import priors_to_try
from nbkit.dashboards import controls
from nbkit.model.reweighting import TOLERANCE
from nbkit.tables import Study

SEASON = {"species": "sockeye", "year": 2024}
SEEDS = 1, 2
REFIT_SEEDS = 99, 98, 97  # the later ones serve where a refit says that it has not converged
SMALL_DRAG = 3  # stops of a slider


def with_every_part():
    """The weekly example with a simulated study of fall-back and a simulated covariate."""
    paths = (HERE.parent / "data" / "simulated_weekly").glob("*.csv")
    tables = {path.stem: pd.read_csv(path, dtype=str, keep_default_na=False) for path in paths}
    strata = tables["weekly_unmarked"][["species", "year", "recovery_stratum", "source"]]
    tables["weekly_covariates"] = strata.assign(covariate="flow", value=np.sin(np.arange(len(strata))))
    tables["fall_back"] = pd.DataFrame([SEASON | {"radio_tagged": 66, "available": 58, "source": "simulated"}])
    return Study.from_frames("simulated", tables)


def examples():
    """By name, the arguments of `nbkit.fit`. Between them they have every prior that a slider reweights."""
    temporal = {"design": "temporal", **SEASON}
    every_part = {"covariates": "flow", "travel_prior": "10 50 30 5 5"}
    return {
        "`temporal`": ("simulated_weekly", temporal),
        "`temporal`, fall-back, a covariate and known travel": (with_every_part(), temporal | {"options": every_part}),
        "`carcass`": ("lewis", {"design": "carcass"}),
        "`carcass`, constant rates": ("lewis", {"design": "carcass", "options": {"model": "constant"}}),
        "`carcass`, biological samples": ("simulated_carcass", {"design": "carcass"}),
    }


def error(fit, refit):
    """The headline's figure that is furthest from the refit's, as a share of the refit's interval."""
    return refit.furthest_move(fit.estimate()) / (refit.q975 - refit.q025)


def moves(fit, name) -> Iterator[tuple[float, float, float]]:
    """For each way that a slider can go: its end, the end of the plausible range, and a small drag."""
    default, plausible = fit.priors[name], fit.case.ranges[name]
    stops = controls.for_number(fit.case.numbers[name], default, plausible, lambda value: None).stops
    at = 0 if default is None else stops.index(default)
    if default != stops[0]:
        yield stops[0], plausible[0], stops[max(at - SMALL_DRAG, 0)]
    if default != stops[-1]:
        yield stops[-1], plausible[1], stops[min(at + SMALL_DRAG, len(stops) - 1)]


def rows_of(label, fits, names) -> Iterator[Row]:
    first = fits[0]
    moving = {number.name for prior in priors_to_try(first, first.headline) for number in prior.numbers}

    @cache
    def refitted(*changes):
        # A prior that cannot move the headline has the refit of the defaults.
        for seed in REFIT_SEEDS:
            refit = first.refit(priors=dict(changes), seed=seed)
            if not any(check.status == "fail" for check in refit.result.checks):
                break
        return refit.estimate()

    errors, accepted = {}, []
    for name in names:
        for values in moves(first, name):
            for fit in fits:
                moved = [fit.with_priors({name: value}) for value in values]
                if moved[0].pareto_k is None:  # drawn afresh, so the answer is the refit itself
                    continue
                accepted.append([each.reliable for each in moved])
                for value, each in zip(values[:2], moved, strict=False):
                    if each.reliable and each.pareto_k is not None:
                        refit = refitted((name, value)) if name in moving else refitted()
                        errors[name, value, fit.seed] = error(each, refit)
                        break

    (name, value, _seed), worst = max(errors.items(), key=lambda item: item[1])
    past_target = sum(each > TOLERANCE for each in errors.values())
    yield Row(
        f"{label}: worst error of {len(errors)} reweighted answers",
        f"{worst:.1%}, at `{name}` = {value:.3g}; {past_target} past the target",
        f"{max(error(fit, refitted()) for fit in fits):.1%}",
        f"{TOLERANCE:.0%}",
        not past_target,
    )
    ends, plausible_ends, drags = np.mean(accepted, axis=0)
    yield Row(
        f"{label}: answered with no refit",
        f"{drags:.0%} of drags of {SMALL_DRAG} stops, {plausible_ends:.0%} of plausible ends, "
        f"{ends:.0%} of sliders' ends",
        "",
        "90% of those drags",
        drags >= 0.9,
    )


def measure() -> list[Row]:
    rows, tried = [], set()
    for label, (study, arguments) in examples().items():
        fits = [nbkit.fit(study, **arguments, seed=seed) for seed in SEEDS]
        design = arguments["design"]
        names = [name for name in fits[0].case.numbers if (design, name) not in tried]
        tried.update((design, name) for name in names)
        for row in rows_of(label, fits, names):
            print(*row[:3], sep=" | ", flush=True)  # the whole takes minutes
            rows.append(row)
    return rows
