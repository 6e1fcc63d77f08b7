import numpy as np
import pytest
from helpers import check, study

import nbkit
from nbkit.analysis.departures import model_departures
from nbkit.errors import InputError

SEASON = {"species": "coho", "year": 2024}
INCH = {"stock": "Inch", "indicator": "yes", "released": 150_000, "released_unclipped": 0, "hatchery": 1500}
INCH |= {"creel_tags": 110, "carcass_tags": 6}
NORRISH = {"stock": "Norrish", "indicator": "no", "released": 100_000, "released_unclipped": 0, "hatchery": 0}
NORRISH |= {"creel_tags": 70, "carcass_tags": 90}
SURVEYS = {"harvest": 900, "harvest_se": 90, "creel_no_pin": 20, "carcass_no_pin": 30, "carcass_unclipped": 150}


def fit(inch=None, norrish=None, surveys=None, **arguments):
    stocks = [SEASON | NORRISH | (norrish or {}), SEASON | INCH | (inch or {})]
    tables = study(terminal_stocks=stocks, terminal_surveys=[SEASON | SURVEYS | (surveys or {})])
    return nbkit.fit(tables, "cwt_run", **arguments)


def plain(found):
    return found.design.classical(found)["plain ratio"]


def test_the_closed_form_is_the_iteration_of_appendix_a():
    inch, norrish, no_pin = 900 * np.array([110, 70, 20]) / 200
    inch_no_pin, norrish_no_pin = 0.6 * no_pin, 0.4 * no_pin  # A2
    inch_factor, norrish_factor = inch_no_pin / inch, norrish_no_pin / norrish  # A9
    strays = 0
    for _ in range(100):
        inch_run = inch + inch_no_pin + 1500 + strays * (1 + inch_factor)  # A1, A10
        norrish_run = inch_run * 100 / 150  # A3
        spawners = (norrish_run - norrish - norrish_no_pin) / (1 + norrish_factor)
        strays = 6 / (90 / spawners)  # A11
    clipped = spawners * (1 + norrish_factor) + strays * (1 + inch_factor)  # A7
    natural = clipped * (1 / (126 / 276) - 1)  # A5, A6

    found = fit(priors={"stock_survival.sd": 0.001})
    for name, value in ("abundance", inch_run + norrish_run), ("natural_spawners", natural):
        assert plain(found)[name].mean == pytest.approx(value)
        assert found.estimate(name).median == pytest.approx(value, rel=0.01)
        # The draws add chance in survival to the delta method's sources.
        assert 1 < found.estimate(name).sd / plain(found)[name].sd < 1.2


def test_unclipped_hatchery_fish_are_not_natural():
    """With no harvest or strays, a tenth as many unclipped smolts give a tenth as many spawners."""
    none = {"harvest": 0, "harvest_se": 0, "creel_no_pin": 0}
    fits = [
        fit({"creel_tags": 0, "carcass_tags": 0}, {"creel_tags": 0, "released_unclipped": n}, none) for n in (0, 10_000)
    ]
    before, after = (plain(each)["natural_spawners"].mean for each in fits)
    assert (before, before - after) == pytest.approx((1000 * 150 / 120, 100))


def test_tags_from_the_sea_measure_survival():
    found = fit({"preterminal_tags": 3000}, {"preterminal_tags": 1000}).estimate("relative_survival")
    weight_of_tags = 0.25**2 / (0.25**2 + 1 / 3000 + 1 / 1000)
    assert found.median == pytest.approx(0.5**weight_of_tags, rel=0.002)
    assert found.sd == pytest.approx(0.5 * np.sqrt(1 / 3000 + 1 / 1000), rel=0.05)


def test_a_creel_that_contradicts_equal_survival_is_flagged():
    assert check(fit(), "equal_harvest").status == "ok"
    assert "survived differently" in check(fit({"creel_tags": 140}, {"creel_tags": 40}), "equal_harvest").caveat


def test_lost_tags_can_come_from_the_carcasses():
    share = fit(options={"no_pin": "carcasses"}).result.parameters["no_pin"]
    assert share.mean() == pytest.approx(30.5 / 131.5, rel=0.001)


@pytest.mark.parametrize(
    ("changes", "part"),
    [
        ({"inch": {"hatchery": 100, "creel_tags": 10}, "norrish": {"creel_tags": 170}}, "clipped spawners"),
        ({"inch": {"carcass_tags": 900}}, "clipped spawners"),
        ({"norrish": {"released_unclipped": 200_000}}, "natural-origin spawners"),
    ],
)
def test_a_negative_component_is_flagged_beside_the_estimate(changes, part):
    assert check(fit(), "negative_component").status == "ok"
    found = fit(**changes)
    assert check(found, "negative_component").status == "fail"
    assert f"negative number of {part}" in " ".join(found.caveats)
    assert (found.summary() >= 0).all(axis=None)
    assert plain(found)["natural_spawners"].mean < 0


def test_no_carcass_still_gives_finite_figures_with_a_caveat():
    found = fit({"carcass_tags": 0}, {"carcass_tags": 0}, {"carcass_no_pin": 0, "carcass_unclipped": 0})
    assert np.isfinite(found.summary()).all(axis=None)
    assert "leans on its priors" in " ".join(found.caveats)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"norrish": {"indicator": "yes"}}, "indicator yes in 2"),
        ({"inch": {"hatchery": 0}}, "row 3.*cannot be 0"),
        ({"inch": {"preterminal_tags": 5}}, "row 2.*one stock only"),
        ({"surveys": {"harvest": 100}}, "200 heads"),
        ({"surveys": {"harvest_se": 8100}}, "not the variance"),
        ({"inch": {"creel_tags": 0}, "norrish": {"creel_tags": 0}}, "no_pin=carcasses"),
    ],
)
def test_bad_input_names_its_place(changes, message):
    with pytest.raises(InputError, match=message):
        fit(**changes)


def test_the_mark_rate_moves_only_the_quantities_that_it_declares():
    base = fit(inch={"released_unclipped": 5000}, draws=500)
    other = base.with_priors({"mark_rate.a": 50})
    (prior,) = (prior for prior in base.in_force if prior.variable == "mark_rate")
    assert {name for name in base.samples if other.estimate(name) != base.estimate(name)} == set(prior.affects)


def test_each_survey_of_lost_tags_gives_its_own_rate():
    for survey, no_pin, tags in ("creel", 20, 180), ("carcasses", 30, 96):
        rate = fit(options={"no_pin": survey}).result.parameters["no_pin"]
        assert rate.mean() == pytest.approx((no_pin + 0.5) / (no_pin + tags + 5.5), rel=0.001)


def test_the_other_survey_of_lost_tags_is_tried_only_where_it_has_the_fish():
    def tried(**changes):
        return [choice.value for choice in model_departures(fit(draws=100, **changes))]

    no_tags = {"inch": {"creel_tags": 0}, "norrish": {"creel_tags": 0}}
    assert tried() == ["carcasses"]
    assert tried(options={"no_pin": "carcasses"}) == ["creel"]
    assert tried(options={"no_pin": "carcasses"}, **no_tags) == []
    assert tried(surveys={"harvest": 0, "harvest_se": 0, "creel_no_pin": 0}, **no_tags) == []
    assert tried(inch={"carcass_tags": 0}, norrish={"carcass_tags": 8}, surveys={"carcass_no_pin": 1}) == []
