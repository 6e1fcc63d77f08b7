"""What the tests of several designs ask of a fit. Each function but the first returns what it finds wrong."""

import json
import re

import numpy as np

import nbkit
from nbkit.analysis import simulation
from nbkit.views import charts, html
from nbkit.views.blocks import Figure
from nbkit.views.sections import sections


def calibration(design, settings, replicates):
    """Bias and coverage on simulated studies, by quantity."""
    return simulation.calibrate(design, settings, replicates, jobs=1).rows


def miscalibrated_quantities(design, settings):
    """The quantities whose intervals miss simulated truth too often, or whose bias is more than chance."""
    found = {}
    for quantity, row in calibration(design, settings, 40).items():
        covers = row["coverage"] >= 0.85
        unbiased = abs(row["bias"]) < 3 * row["bias_se"] + 0.01
        if not (covers and unbiased):
            found[quantity] = row
    return found


def priors_with_no_effect(fit):
    """The numbers of priors that leave every headline as it is, at the top of their plausible range."""
    found = []
    for number in fit.design.numbers.values():
        _, high = number.reasonable(fit.priors[number.name])
        moved = fit.with_priors({number.name: high})
        if all(moved.estimate(name) == fit.estimate(name) for name in fit.headlines):
            found.append(number.name)
    return found


def priors_that_break_the_figures(fit):
    """The allowed values of priors that give a figure which is not finite."""
    found = []
    for number in fit.design.numbers.values():
        for value in number.bounds:
            if not np.isfinite(fit.with_priors({number.name: value}).summary()).all(axis=None):
                found.append((number.name, value))
    return found


def spoilt_sections(fit):
    """The sections that are empty, that show a NaN or an infinity, or that let a `<b>` in the data through."""
    found = []
    for name in sections(fit.design).keys() - {"sensitivity"}:
        blocks = nbkit.show(fit, name).blocks()
        page = html.render(blocks, draw=lambda figure: "")
        specs = json.dumps([charts.spec(block.chart) for block in blocks if isinstance(block, Figure)])
        if not blocks or re.search(r"\b(nan|inf)\b|<b>", page) or re.search(r"\b(nan|inf|NaN|Infinity)\b", specs):
            found.append(name)
    return found
