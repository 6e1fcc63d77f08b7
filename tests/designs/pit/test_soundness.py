"""Simulated truth, extreme priors and the least data that can be given."""

from designs.shared import probes
from helpers import study

import nbkit

SEASON = {"species": "coho", "year": 2024}


def test_intervals_cover_simulated_truth():
    assert probes.miscalibrated_quantities("pit", {"hatchery_efficiency": 0.8}) == {}


def test_every_prior_moves_the_answer():
    """One moves only the tags returned, which is no headline. The other is the CV of a loss that is 0 by default."""
    unmoved = probes.priors_with_no_effect(nbkit.fit("lower_fraser", "pit", draws=500))
    assert unmoved == ["tags_read.added", "tag_loss.cv"]


def test_any_allowed_prior_gives_finite_figures():
    assert probes.priors_that_break_the_figures(nbkit.fit("lower_fraser", "pit", draws=200)) == []


def test_every_section_draws_the_example():
    assert probes.spoilt_sections(nbkit.fit("lower_fraser", "pit", draws=500)) == []


def test_every_section_draws_sparse_data_with_no_nan_or_markup():
    sparse = study(pit_counts=[SEASON | {"swim_ins": 40, "lower": 3, "both": 0}])
    assert probes.spoilt_sections(nbkit.fit(sparse, "pit", draws=500)) == []
