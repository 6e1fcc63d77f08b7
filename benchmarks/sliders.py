"""Every slider of the designs that need MCMC, at both ends of its own range and of the plausible range, on the bundled
examples. Wherever the page would show reweighted draws, their median and 95% limits are set beside those of a refit
with four times the draws. An error is the largest of the three, as a share of the refit's interval. Each is tried
from the fits of three seeds. The baseline is the error of those fits themselves, with no slider moved.

It makes about a hundred long refits, which take most of an hour.
"""

from functools import cache

import numpy as np
from run import Row

import nbkit
from nbkit.analysis.departures import priors_to_try
from nbkit.dashboards import controls

EXAMPLES = {"temporal": "simulated_weekly", "carcass": "lewis"}
SEEDS = 1, 2, 3
REFIT_SEED = 99
LONGER = 4
TARGET = 0.05
SMALL_DRAG = 3  # stops of a slider


def figures(fit):
    estimate = fit.estimate()
    return np.array([estimate.q025, estimate.median, estimate.q975])


@cache
def sampled(design, seed):
    study = nbkit.load(EXAMPLES[design])
    return nbkit.fit(study, design, species="sockeye" if design == "temporal" else None, seed=seed)


@cache
def refitted(design, name=None, value=None):
    fit = sampled(design, SEEDS[0])
    draws = LONGER * len(fit.samples[fit.headline])
    return figures(fit.refit(priors={name: value} if name else {}, seed=REFIT_SEED, draws=draws))


def error(fit, truth):
    return np.abs(figures(fit) - truth).max() / (truth[-1] - truth[0])


def settings(fit):
    """By kind, the numbers and values to try."""
    found = {"plausible": [], "slider": [], "small": []}
    for name, number in fit.case.numbers.items():
        default, plausible = fit.priors[name], fit.case.ranges[name]
        stops = controls.for_number(number, default, plausible, lambda value: None).stops
        values = {"plausible": plausible, "slider": (stops[0], stops[-1]), "small": ()}
        if default is not None:
            at = stops.index(default)
            values["small"] = stops[max(at - SMALL_DRAG, 0)], stops[min(at + SMALL_DRAG, len(stops) - 1)]
        for kind, ends in values.items():
            found[kind] += [(name, value) for value in ends if value != default]
    return found


def rows_of(design):
    fits = [sampled(design, seed) for seed in SEEDS]
    moving = {number.name for prior in priors_to_try(fits[0], fits[0].headline) for number in prior.numbers}
    errors, shares = [], {}
    for kind, tried in settings(fits[0]).items():
        accepted = []
        for name, value in tried:
            # A prior that cannot move the headline has the refit of the defaults.
            change = (name, value) if name in moving else ()
            for fit in fits:
                moved = fit.with_priors({name: value})
                accepted.append(moved.reliable)
                # An answer that is not reweighted is the refit itself.
                if moved.reliable and moved.pareto_k is not None and kind != "small":
                    errors.append(error(moved, refitted(design, *change)))
        shares[kind] = np.mean(accepted)
    unmoved = max(error(fit, refitted(design)) for fit in fits)
    past_target = sum(each > TARGET for each in errors)
    yield Row(
        f"`{design}`: worst error of {len(errors)} reweighted answers",
        f"{max(errors):.1%}; {past_target} past the target",
        f"{unmoved:.1%}",
        f"{TARGET:.0%}",
        not past_target,
    )
    yield Row(
        f"`{design}`: answered with no refit",
        f"{shares['small']:.0%} of drags of {SMALL_DRAG} stops, {shares['plausible']:.0%} of plausible ends, "
        f"{shares['slider']:.0%} of sliders' ends",
        "",
        "90% of those drags",
        shares["small"] >= 0.9,
    )


def measure() -> list[Row]:
    return [row for design in EXAMPLES for row in rows_of(design)]
