"""Simulated truth, extreme priors and the least data that can be given."""

import pytest
from designs.shared import probes
from helpers import study

import nbkit

SEASON = {"species": "coho", "year": 2024}


def test_intervals_cover_simulated_truth():
    assert probes.miscalibrated_quantities("sonar", {"days": 21, "outage_hours": 48}) == {}


@pytest.mark.parametrize("broken", [{"unseen": 0.2}, {"outage_surge": 4}])
def test_a_broken_assumption_makes_the_estimate_too_low(broken):
    assert probes.calibration("sonar", {"days": 14} | broken, 6)["abundance"]["bias"] < -0.1


def test_every_prior_moves_the_answer():
    assert probes.priors_with_no_effect(nbkit.fit("lower_fraser", "sonar", draws=500)) == []


def test_any_allowed_prior_gives_finite_figures():
    assert probes.priors_that_break_the_figures(nbkit.fit("lower_fraser", "sonar", draws=200)) == []


def test_every_section_draws_the_example():
    assert probes.spoilt_sections(nbkit.fit("lower_fraser", "sonar", draws=500)) == []


def test_every_section_draws_sparse_data_with_no_nan_or_markup():
    one_file = {"time": "2024-10-10 10:00", "half": "whole", "upstream": 2, "downstream": 1}
    sparse = study(sonar_files=[SEASON | one_file])
    assert probes.spoilt_sections(nbkit.fit(sparse, "sonar", draws=500)) == []
