"""Simulated truth, extreme priors and the least data that can be given."""

from designs.shared import probes
from helpers import frames, study

import nbkit


def test_intervals_cover_simulated_truth():
    rows = probes.calibration("cwt_run", {"survival": 0.7, "sea_tags": 300}, 40)
    assert min(row["coverage"] for row in rows.values()) >= 0.85
    # The prior keeps a fifth of the weight, which puts survival 7% too high and the run 3%.
    assert abs(rows["abundance"]["bias"] - 0.03) < 3 * rows["abundance"]["bias_se"]


def test_poorer_survival_of_the_other_stock_makes_the_estimate_too_high():
    assert probes.calibration("cwt_run", {"survival": 0.6}, 6)["abundance"]["bias"] > 0.1


def test_every_prior_moves_the_answer():
    assert probes.priors_with_no_effect(nbkit.fit("lower_fraser", "cwt_run", draws=500)) == []


def test_any_allowed_prior_gives_finite_figures():
    assert probes.priors_that_break_the_figures(nbkit.fit("lower_fraser", "cwt_run", draws=200)) == []


def test_every_section_draws_the_example():
    assert probes.spoilt_sections(nbkit.fit("lower_fraser", "cwt_run", draws=500)) == []


def test_every_section_draws_sparse_data_with_no_nan_or_markup():
    tables = frames("lower_fraser")
    stocks = tables["terminal_stocks"].assign(stock=["<b>{x}</b>", "a[1]"], carcass_tags=0, creel_tags=1)
    sparse = study(terminal_stocks=stocks, terminal_surveys=tables["terminal_surveys"])
    assert probes.spoilt_sections(nbkit.fit(sparse, "cwt_run", draws=500)) == []
