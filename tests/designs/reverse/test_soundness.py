"""Simulated truth, extreme priors and the least data that can be given."""

import pandas as pd
import pytest
from designs.shared import probes
from helpers import frames, study

import nbkit
from nbkit.analysis import simulation

SEASON = {"species": "coho", "year": 2024}


def test_intervals_cover_simulated_truth():
    assert probes.miscalibrated_quantities("reverse", {"escapements": "typed"}) == {}


@pytest.mark.parametrize("broken", [{"catchability": 0.4}, {"lost_marks": 0.3}])
def test_a_broken_assumption_makes_the_estimate_too_low(broken):
    assert probes.calibration("reverse", {"escapements": "typed"} | broken, 6)["abundance"]["bias"] < -0.1


def test_every_prior_moves_the_answer():
    """But for those that move only a survey's other quantities, and say so."""
    fit = nbkit.fit("lower_fraser", "reverse", draws=500)
    shut_off = [number.name for prior in fit.in_force if not prior.can_move("abundance") for number in prior.numbers]
    of_spawners = ["mark_rate.a", "mark_rate.b", "unclipped_recovery.mean", "unclipped_recovery.sd"]
    assert shut_off == ["pit.tags_read.added", *(f"cwt_run.{name}" for name in of_spawners)]
    idle = {"pit.tag_loss.cv"}  # of a loss that is 0 by default
    assert set(probes.priors_with_no_effect(fit)) == {*shut_off, *idle}


def test_any_allowed_prior_gives_finite_figures():
    assert probes.priors_that_break_the_figures(nbkit.fit("lower_fraser", "reverse", draws=200)) == []


def test_every_section_draws_the_example():
    assert probes.spoilt_sections(nbkit.fit("lower_fraser", "reverse", draws=500)) == []


def test_every_section_draws_sparse_data_with_no_nan_or_markup():
    groups = pd.DataFrame({"group": ["<b>{x}</b>", "rest"], "role": ["marked", "unmarked"], "released": "no"})
    catch = groups[["group"]].assign(period=1, caught=[0, 3], **SEASON)
    sparse = study(assessment_groups=groups.assign(escapement=[50, ""], se=[0, ""], **SEASON), assessment_catch=catch)
    assert probes.spoilt_sections(nbkit.fit(sparse, "reverse", draws=500)) == []


def test_the_bundled_season_is_the_one_that_its_readme_describes():
    bundled = frames("lower_fraser")
    for name, rows in simulation.study_files("reverse", {}, [], [2024], 1).items():
        if name != "truth":
            assert rows.to_csv(index=False) == bundled[name].to_csv(index=False)
    estimate = nbkit.fit("lower_fraser", "reverse").estimate()
    assert estimate.q025 < 50_000 < estimate.q975


@pytest.mark.parametrize("model", ["pooled", "spas"])
def test_all_three_methods_are_shown_whichever_leads(model):
    fit = nbkit.fit("lower_fraser", "reverse", options={"model": model}, draws=500)
    table = nbkit.show(fit, "methods").blocks()[-1]
    assert list(table.rows["Method"]) == ["Bayesian", "Pooled Petersen", "SPAS bootstrap"]
    assert model in table.rows["Method"][table.strong[0]].lower()
