"""The four designs of the Lower Fraser programme: simulated truth, priors and sections."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import check, frames, study

import nbkit
from nbkit.analysis import simulation
from nbkit.views import charts, html
from nbkit.views.blocks import Figure
from nbkit.views.sections import sections

DESIGNS = ["pit", "sonar", "cwt_run", "reverse"]
TYPED = {"escapements": "typed"}


def calibration(design, settings, replicates):
    return simulation.calibrate(design, settings, replicates, jobs=1).rows


@pytest.mark.parametrize(
    ("design", "settings"),
    [
        ("pit", {"hatchery_efficiency": 0.8}),
        ("sonar", {"days": 21, "outage_hours": 48}),
        ("cwt_run", {"survival": 0.7, "sea_tags": 300}),
        ("reverse", TYPED),
    ],
)
def test_intervals_cover_simulated_truth(design, settings):
    for row in calibration(design, settings, 40).values():
        assert row["coverage"] >= 0.85
        assert abs(row["bias"]) < 3 * row["bias_se"] + 0.01


@pytest.mark.parametrize(
    ("design", "settings", "sign"),
    [
        ("pit", {"tag_loss": 0.3}, 1),
        ("pit", {"late_flood": 0.7, "tagged": 0.05}, -1),
        ("sonar", {"days": 14, "unseen": 0.2}, -1),
        ("sonar", {"days": 14, "outage_surge": 4}, -1),
        ("cwt_run", {"survival": 0.6}, 1),
        ("reverse", TYPED | {"catchability": 0.4}, -1),
        ("reverse", TYPED | {"lost_marks": 0.3}, -1),
    ],
)
def test_a_broken_assumption_biases_the_estimate_as_theory_says(design, settings, sign):
    assert sign * calibration(design, settings, 6)["abundance"]["bias"] > 0.1


def test_the_log_reveals_a_late_flood():
    tables = simulation.simulate("pit", {"late_flood": 0.7, "tagged": 0.05}, None, 2024, 1).tables
    assert check(nbkit.fit(study(**tables), "pit"), "equal_return").status == "warn"


def test_the_bundled_season_is_the_one_that_its_readme_describes():
    bundled = frames("lower_fraser")
    for name, rows in simulation.study_files("reverse", {}, [], [2024], 1).items():
        if name != "truth":
            assert rows.to_csv(index=False) == bundled[name].to_csv(index=False)
    estimate = nbkit.fit("lower_fraser", "reverse").estimate()
    assert estimate.q025 < 50_000 < estimate.q975


@pytest.mark.parametrize("design", DESIGNS)
def test_every_prior_moves_the_answer(design):
    fit = nbkit.fit("lower_fraser", design, draws=500)
    for number in fit.design.numbers.values():
        moved = fit.with_priors({number.name: number.reasonable(fit.priors[number.name])[1]})
        assert [moved.estimate(name) for name in fit.headlines] != [fit.estimate(name) for name in fit.headlines]


@pytest.mark.parametrize("design", DESIGNS)
def test_any_allowed_prior_gives_finite_figures(design):
    fit = nbkit.fit("lower_fraser", design, draws=200)
    for number in fit.design.numbers.values():
        for value in number.bounds:
            assert np.isfinite(fit.with_priors({number.name: value}).summary()).all(axis=None), number.name


def sparse(design):
    """The least that a design can be given, under names that look like markup."""
    season = {"species": "coho", "year": 2024}
    tables = frames("lower_fraser")
    if design == "pit":
        return study(pit_counts=[season | {"swim_ins": 40, "lower": 3, "both": 0}])
    if design == "sonar":
        one = {"time": "2024-10-10 10:00", "half": "whole", "upstream": 1, "downstream": 1}
        return study(sonar_files=[season | one])
    if design == "cwt_run":
        stocks = tables["terminal_stocks"].assign(stock=["<b>{x}</b>", "a[1]"], carcass_tags=0, creel_tags=1)
        return study(terminal_stocks=stocks, terminal_surveys=tables["terminal_surveys"])
    groups = pd.DataFrame({"group": ["<b>{x}</b>", "rest"], "role": ["marked", "unmarked"], "released": "no"})
    catch = groups[["group"]].assign(period=1, caught=[0, 3], **season)
    return study(assessment_groups=groups.assign(escapement=[50, ""], se=[0, ""], **season), assessment_catch=catch)


@pytest.mark.parametrize("thin", [False, True])
@pytest.mark.parametrize("design", DESIGNS)
def test_every_section_draws_with_no_nan_or_markup(design, thin):
    fit = nbkit.fit(sparse(design) if thin else "lower_fraser", design, draws=500)
    for name in sections(fit.design).keys() - {"sensitivity"}:
        blocks = nbkit.show(fit, name).blocks()
        page = html.render(blocks, draw=lambda figure: "")
        assert blocks
        assert not re.search(r"\b(nan|inf)\b|<b>", page), name
        for block in blocks:
            if isinstance(block, Figure):
                assert not re.search(r"\b(nan|inf|NaN|Infinity)\b", json.dumps(charts.spec(block.chart))), name


@pytest.mark.parametrize("model", ["pooled", "spas"])
def test_all_three_methods_are_shown_whichever_leads(model):
    fit = nbkit.fit("lower_fraser", "reverse", options={"model": model}, draws=500)
    table = nbkit.show(fit, "methods").blocks()[-1]
    assert list(table.rows["Method"]) == ["Bayesian", "Pooled Petersen", "SPAS bootstrap"]
    assert model in table.rows["Method"][table.strong[0]].lower()
