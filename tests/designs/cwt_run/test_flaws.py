"""Studies that once misled, the prior on survival, and the side and size of each caveat."""

import numpy as np
import pytest
from designs.cwt_run.test_estimates import fit, plain
from helpers import case, check
from scipy import special, stats

import nbkit

NO_STRAYS = {"carcass_tags": 0}
NO_DOUBT_OF_STRAYS = {"stray_share.b": 1000}
SURE = {"stock_survival.sd": 0.001}


def doubt_of(found, name):
    doubt = check(found, name).doubt
    return doubt.bias, doubt.at_stake


def test_few_carcass_tags_give_an_unstable_mean_and_a_caveat():
    found = nbkit.fit(case("few-carcass-tags"), "cwt_run")
    assert found.estimate().mean > 2 * found.estimate().median
    assert {"abundance", "natural_spawners", "terminal_run[Norrish]"} <= set(found.unstable)
    assert "harvest[Inch]" not in found.unstable
    assert check(found, "heavy_tail").status == "warn"
    # With equal releases, the run is 1,800 fish and 1,000 / (1 - twice the strays' share) spawners.
    low, high = 1813 + 1015 / (1 - 2 * stats.beta.ppf([0.5, 0.975], 4.5, 12.5))
    assert doubt_of(found, "strays") == ("either", pytest.approx(high / low - 1, rel=0.15))  # so near 0, roughly

    example = nbkit.fit("lower_fraser", "cwt_run")
    assert example.unstable == []
    assert [each.name for each in example.checks if each.needs_a_look] == ["stand_in"]


def test_a_few_tags_from_the_sea_leave_the_prior_as_it_was():
    without, few = (nbkit.fit(data, "cwt_run") for data in ("lower_fraser", case("few-sea-tags")))
    assert few.priors == without.priors
    assert few.estimate().median == pytest.approx(without.estimate().median, rel=0.05)
    assert few.estimate().spread == pytest.approx(without.estimate().spread, rel=0.05)
    assert check(few, "tags_at_sea").status == "skipped"  # nine tags show nothing

    former = few.refit(options={"survival_prior": "by_data"})
    assert former.priors["stock_survival.sd"] == 0.5
    assert former.estimate().spread > 1.5 * few.estimate().spread


@pytest.mark.parametrize(("inch", "norrish"), [(0, 0), (3, 6), (210, 90), (100, 110)])
@pytest.mark.parametrize(("mean", "sd"), [(0, 0.25), (-0.2, 0.05)])
def test_relative_survival_is_the_posterior_by_quadrature(inch, norrish, mean, sd):
    x = np.linspace(-5, 5, 20_001)
    prior = stats.norm.pdf(x, mean, sd)
    below = np.cumsum(prior * stats.binom.pmf(norrish, inch + norrish, special.expit(x + np.log(100 / 150))))
    wanted = np.interp([0.025, 0.5, 0.975], below / below[-1], x)

    priors = {"stock_survival.mean": mean, "stock_survival.sd": sd}
    found = fit({"preterminal_tags": inch}, {"preterminal_tags": norrish}, priors=priors, draws=4000)
    draws = found.result.parameters["stock_survival"]
    assert np.quantile(draws, [0.025, 0.5, 0.975]) == pytest.approx(wanted, abs=0.012)
    if inch:
        binomial = stats.binom.logpmf(norrish, inch + norrish, special.expit(draws + np.log(100 / 150)))
        assert np.ptp(found.result.log_likelihood()["stock_survival"] - binomial) < 1e-8


def test_tags_from_the_sea_that_the_prior_overrules_are_a_caveat():
    """Norrish's tags are half as many as its releases would give, and then one and a half times."""
    for tags, survival, side in (100, 0.5, "high"), (300, 1.5, "low"):
        at_sea = NO_STRAYS | {"preterminal_tags": 300}, {"preterminal_tags": tags}
        held = fit(*at_sea, priors=SURE)
        at_stake = abs((1 + survival * 2 / 3) / (1 + 2 / 3) - 1)
        assert doubt_of(held, "tags_at_sea") == (side, pytest.approx(at_stake, abs=0.01))
        assert check(fit(*at_sea), "tags_at_sea").status == "ok"


def test_the_creel_says_on_which_side_survival_is_wrong_and_what_it_could_have_found():
    for creel, side in ((140, 40), "high"), ((80, 100), "low"):
        found = fit(NO_STRAYS | {"creel_tags": creel[0]}, {"creel_tags": creel[1]}, priors=SURE)
        ratio = (creel[1] + 8) / (creel[0] + 12)  # of the runs, if they are fished alike; 20 heads had no tag
        at_stake = abs((1 + ratio) / (1 + 2 / 3) - 1)
        assert doubt_of(found, "equal_harvest") == (side, pytest.approx(at_stake, abs=0.015))
    # The log of the ratio has an SE of 0.14, so the test finds one 1.5 times too large, which is 20% of the run.
    assert "detected an error of about 20%" in check(fit(NO_STRAYS, priors=SURE), "equal_harvest").message


def test_few_tags_are_judged_by_the_error_that_they_give():
    found = fit(
        NO_STRAYS, {"carcass_tags": 8}, {"carcass_no_pin": 0, "carcass_unclipped": 400}, priors=NO_DOUBT_OF_STRAYS
    )
    doubt = check(found, "few_tags").doubt
    assert doubt.figure == "the number of natural-origin spawners"
    assert doubt.at_stake == pytest.approx(8**-0.5, rel=0.25)  # the CV of a count of 8
    assert "creel" in check(fit({"creel_tags": 3}, {"creel_tags": 2}, {"creel_no_pin": 0}), "few_tags").message
    assert check(fit({"creel_tags": 3}, {"creel_tags": 2}, {"creel_no_pin": 0}), "few_tags").caveat
    assert check(fit(), "few_tags").status == "ok"


def test_fish_missed_at_the_hatchery_count_as_if_they_had_been_seen():
    allowed, counted = fit(priors={"hatchery_count.mean": np.log(1.2)}), fit({"hatchery": 1800})
    assert allowed.summary().to_numpy() == pytest.approx(counted.summary().to_numpy())


def test_unclipped_carcasses_that_are_half_as_easy_to_find_stand_for_twice_the_spawners():
    base, allowed = fit(), fit(priors={"unclipped_recovery.mean": np.log(0.5)})
    assert allowed.samples["natural_spawners"] == pytest.approx(2 * base.samples["natural_spawners"])
    assert allowed.estimate("mark_rate").median == pytest.approx(126 / (126 + 300), rel=0.01)
    assert allowed.estimate() == base.estimate()


def test_the_parts_of_the_run_add_up():
    found = fit({"released_unclipped": 15_000}, {"released_unclipped": 10_000, "hatchery": 200}, draws=500)
    draws = found.samples
    clipped = draws["clipped_spawners[Inch]"] + draws["clipped_spawners[Norrish]"]
    assert draws["spawners"] == pytest.approx(clipped / draws["mark_rate"])
    assert draws["terminal_run[Norrish]"] == pytest.approx(
        200 + draws["harvest[Norrish]"] + draws["clipped_spawners[Norrish]"]
    )
    # A tenth as many as the clipped, and none is harvested.
    escaped = {"Inch": 1500, "Norrish": 200}
    unclipped = sum(
        0.1 * draws[f"terminal_run[{name}]"] / (1 + count / draws[f"clipped_spawners[{name}]"])
        for name, count in escaped.items()
    )
    assert draws["unclipped_hatchery_spawners"] == pytest.approx(unclipped)


def test_the_plain_ratio_takes_survival_and_its_error_from_the_sea():
    """With no harvest or strays, Norrish's run is Inch's times the ratio of their tags."""
    none = {"harvest": 0, "harvest_se": 0, "creel_no_pin": 0}
    inch, norrish = NO_STRAYS | {"creel_tags": 0, "preterminal_tags": 200}, {"creel_tags": 0, "preterminal_tags": 50}
    run = plain(fit(inch, norrish, none, draws=100))["abundance"]
    assert (run.mean, run.sd) == pytest.approx((1500 + 375, 375 * np.sqrt(1 / 200 + 1 / 50)), rel=1e-4)


def test_equal_survival_leaves_the_chance_of_two_poisson_counts():
    none = {"harvest": 0, "harvest_se": 0, "creel_no_pin": 0}
    found = fit(NO_STRAYS | {"creel_tags": 0}, {"creel_tags": 0, "carcass_tags": 600}, none, priors=SURE)
    assert found.estimate("terminal_run[Norrish]").sd == pytest.approx(1000 * np.sqrt(1 / 1500 + 1 / 1000), rel=0.02)
