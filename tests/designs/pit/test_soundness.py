"""Simulated truth, extreme priors and the least data that can be given."""

import pytest
from designs.shared import probes
from helpers import check, study

import nbkit
from nbkit.analysis import simulation

SEASON = {"species": "coho", "year": 2024}


def test_intervals_cover_simulated_truth():
    assert probes.miscalibrated_quantities("pit", {"hatchery_efficiency": 0.8}) == {}


@pytest.mark.parametrize(("settings", "sign"), [({"tag_loss": 0.3}, 1), ({"late_flood": 0.7, "tagged": 0.05}, -1)])
def test_a_broken_assumption_biases_the_estimate_as_theory_says(settings, sign):
    assert sign * probes.calibration("pit", settings, 6)["abundance"]["bias"] > 0.1


def test_the_log_reveals_a_late_flood():
    tables = simulation.simulate("pit", {"late_flood": 0.7, "tagged": 0.05}, None, 2024, 1).tables
    assert check(nbkit.fit(study(**tables), "pit"), "equal_return").status == "warn"


def test_every_prior_moves_the_answer():
    """One moves only the tags returned, which is no headline."""
    assert probes.priors_with_no_effect(nbkit.fit("lower_fraser", "pit", draws=500)) == ["tags_read.added"]


def test_any_allowed_prior_gives_finite_figures():
    assert probes.priors_that_break_the_figures(nbkit.fit("lower_fraser", "pit", draws=200)) == []


def test_every_section_draws_the_example():
    assert probes.spoilt_sections(nbkit.fit("lower_fraser", "pit", draws=500)) == []


def test_every_section_draws_sparse_data_with_no_nan_or_markup():
    sparse = study(pit_counts=[SEASON | {"swim_ins": 40, "lower": 3, "both": 0}])
    assert probes.spoilt_sections(nbkit.fit(sparse, "pit", draws=500)) == []
