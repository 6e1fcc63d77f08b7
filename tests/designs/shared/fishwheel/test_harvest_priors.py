"""The priors of the domestic harvest, against closed forms."""

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, river, strata
from scipy import special

import nbkit
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity


def reach(name, catch, a, b, monitored=0, tags=0):
    counts = {"catch": catch, "catch_se": 0, "monitored": monitored, "monitored_tags": tags}
    return {"reach": name, **counts, "prior_a": a, "prior_b": b}


def beta(a, b):
    return {"domestic_harvest.a": a, "domestic_harvest.b": b}


def test_with_one_reach_the_numbers_are_the_betas_own():
    made = fit(river(domestic_harvest=[reach("all", 1000, 1, 18, monitored=40, tags=3)]))
    assert made.priors.items() >= beta(1, 18).items()
    moved = made.with_priors(beta(4, 6))
    assert moved.estimate("tags_domestic_harvest").mean == pytest.approx(1000 * 7 / 50, rel=0.002)
    assert moved.result.parameters["harvest_tagged_share"].mean() == pytest.approx(7 / 50, rel=0.002)
    assert nbkit.show(moved, "ledger").blocks()[-1].rows.at[0, "Prior"].startswith("39")  # the median of Beta(4, 6)


@pytest.mark.parametrize("order", [1, -1])
def test_other_reaches_move_in_proportion_to_the_one_with_the_largest_catch(order):
    made = fit(river(domestic_harvest=[reach("small", 400, 2, 8), reach("large", 1000, 1, 39)][::order]))
    assert made.priors.items() >= beta(1, 39).items()
    assert made.estimate("tags_domestic_harvest").mean == pytest.approx(400 * 2 / 10 + 1000 / 40, rel=0.005)
    moved = made.with_priors(beta(3, 19.5))
    assert moved.estimate("tags_domestic_harvest").mean == pytest.approx(400 * 6 / 10 + 1000 * 3 / 22.5, rel=0.005)
    assert moved.result.parameters["harvest_tagged_share"].mean() == pytest.approx(3 / 22.5, rel=0.005)


def test_the_plausible_range_covers_half_to_double_the_share():
    ranges = fit(river(domestic_harvest=[reach("all", 1000, 1, 3)])).case.ranges
    (least_a, most_a), (least_b, most_b) = ranges["domestic_harvest.a"], ranges["domestic_harvest.b"]
    assert least_a / (least_a + most_b) <= 0.25 / 2
    assert most_a / (most_a + least_b) >= 0.25 * 2


def test_the_log_likelihood_is_that_of_every_monitored_sample():
    """Under Beta(a, b), the mean of log(share) is digamma(a) - digamma(a + b)."""

    def expected(tags, rest, a, b):
        of_tagged, of_rest = special.digamma([a + tags, b + rest]) - special.digamma(a + b + tags + rest)
        return tags * of_tagged + rest * of_rest

    reaches = [reach("x", 900, 1, 9, monitored=40, tags=3), reach("y", 300, 2, 30, monitored=90, tags=1)]
    found = fit(river(domestic_harvest=reaches)).result.log_likelihood()["harvest_tagged_share"]
    assert found.mean() == pytest.approx(expected(3, 37, 1, 9) + expected(1, 89, 2, 30), rel=0.002)
    assert "harvest_tagged_share" not in fit(river(domestic_harvest=[reach("x", 900, 1, 9)])).result.log_likelihood()


@pytest.mark.parametrize("concentration", [1, 5])
def test_the_split_between_strata_is_the_dirichlets_mean(concentration):
    data = river(
        **strata(f=(1000, 900, 50), m=(1000, 900, 50)),
        domestic_harvest=[reach("all", 1000, 10, 90)],
        harvest_strata=[{"stratum": "f", "tags": 8}],
    )
    made = fit(data, "stratified", priors={"harvest_split.concentration": concentration})
    share = (8 + concentration) / (8 + 2 * concentration)
    assert 1000 - made.estimate("net_tags[f]").mean == pytest.approx(100 * share, rel=0.01)
    split = made.result.parameters["harvest_split"]
    assert split[:, 0].mean() == pytest.approx(share, rel=0.01)
    assert np.allclose(made.result.log_likelihood()["harvest_split"], 8 * np.log(split[:, 0]))


def test_the_tagged_share_of_the_catch_reverses_the_nass_sockeye_verdict(nass):
    made = nbkit.fit(nass, "unstratified", species="sockeye", year=2021)
    assert made.with_priors(beta(1, 9)).estimate().median == pytest.approx(367_000, rel=0.005)
    verdict = Sensitivity(made, goal=Goal("run_upper", 375_000)).verdict
    assert verdict.met
    assert verdict.holds is False
    reversing = [each.change.priors for each in verdict.alternatives if verdict.reverses(each.answer)]
    assert {"domestic_harvest.b": 9} in reversing
