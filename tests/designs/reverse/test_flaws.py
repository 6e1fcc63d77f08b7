"""The side and size of each flaw by hand, the caveats of the surveys, and the mishaps of the simulator."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from designs.reverse.test_estimates import fit, typed
from helpers import case, check, study
from scipy import stats

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.reverse import checks
from nbkit.designs.reverse.fishery import Fishery
from nbkit.designs.reverse.passed_on import escapement_fits
from nbkit.designs.reverse.simulate import SIMULATOR
from nbkit.designs.reverse.surveys import Escapement, SurveyFit, fitted_escapement
from nbkit.model import Check, flaw_found
from nbkit.model.bias import UNKNOWN
from nbkit.stats.summary import Estimate

# Three stocks with 60%, 36% and 4% of the marks, and one fish in a hundred caught.
FISHERY = Fishery(
    stocks=("A", "B", "C"),
    upriver=np.array([6000.0, 3600, 400]),
    upriver_se=np.array([600.0, 180, 40]),
    released=np.ones(3, dtype=bool),
    catch=np.array([[60.0], [36], [4], [100]]),
    catch_se=np.zeros((4, 1)),
)
PRECISE = {"escapement_cv": 0.02, "sample_cv": 0.02, "boat_days": 200}


def flaw(bias, at_stake, **others):
    return flaw_found("own", "Found.", cause="It rained", bias=bias, at_stake=at_stake, always_warn=True, **others)


def passed_on(fishery=FISHERY, upper_limit=None, **own_checks):
    """The check `escapement_fits`, where the survey of each stock that is named has one check of its own."""
    fits = {}
    for stock, own in own_checks.items():
        position = fishery.stocks.index(stock)
        fits[stock] = SurveyFit(
            design="sonar",
            escapement=Escapement(fishery.upriver[position], fishery.upriver_se[position]),
            unstable=bool(upper_limit),
            upper_limit=upper_limit,
            whole=lambda own=own: SimpleNamespace(checks=[own]),
            parameters={},
            log_likelihood={},
        )
    return escapement_fits(fishery, fits, fishery.leverage(revised_by_catch=False))


@pytest.mark.parametrize(
    ("flaws", "bias", "at_stake"),
    [
        ({"A": ("low", 0.3)}, "low", 0.18),
        ({"B": ("high", 0.5)}, "high", 0.18),
        ({"A": ("low", 0.06), "B": ("low", 0.1)}, "low", 0.072),
        ({"A": ("low", 0.3), "B": ("high", 0.5)}, "either", 0.18),
        ({"A": ("low", 0.3), "C": ("high", 0.5)}, "low", 0.18),
        ({"A": ("either", 0.2)}, "either", 0.12),
        ({"A": ("low", UNKNOWN)}, "low", UNKNOWN),
        ({"A": ("high", UNKNOWN)}, "high", 0.6),
    ],
)
def test_a_surveys_caveat_counts_by_its_stocks_share_of_the_marks(flaws, bias, at_stake):
    found = passed_on(**{stock: flaw(*each) for stock, each in flaws.items()})
    assert (found.bias, found.doubt.at_stake) == (bias, pytest.approx(at_stake))
    assert found.caveat.startswith(f"For {next(iter(flaws))} (sonar): It rained")


@pytest.mark.parametrize(
    "own", [{"C": flaw("low", 0.5)}, {"C": flaw("low", UNKNOWN)}, {"A": flaw("low", 0.5, figure="the jacks")}]
)
def test_a_caveat_that_puts_little_of_the_run_at_stake_is_only_a_warning(own):
    found = passed_on(**own)
    assert (found.status, found.caveat) == ("warn", "")
    assert "Found." in found.message


def test_a_caveat_with_no_side_counts_by_its_stocks_margin_of_error():
    rough = Check("own", "warn", "Few tags.", "It is rough.")
    assert passed_on(A=rough).caveat == "For A (sonar): It is rough."
    assert passed_on(B=rough).caveat == ""
    assert passed_on(C=replace(rough, status="fail")).status == "fail"
    assert passed_on(A=Check("own", "ok", "Fine.")).status == "ok"


@pytest.mark.parametrize("model", ["bayesian", "pooled"])
def test_leverage_is_how_far_the_run_moves_with_an_escapement(model):
    usual, more = (
        fit(typed({"A": {"se": 2000}, "B": {"escapement": n, "se": n / 20}}), model=model) for n in (5000, 5250)
    )
    leverage = usual.result.details.fishery.leverage(revised_by_catch=model == "bayesian")
    assert np.log(more.estimate().median / usual.estimate().median) / np.log(1.05) == pytest.approx(
        leverage[1], rel=0.08
    )


def test_an_unstable_survey_gives_its_median_and_the_spread_of_its_lower_half():
    lognormal = stats.lognorm(0.95, scale=4000)
    estimate = Estimate(lognormal.mean(), lognormal.std(), *lognormal.ppf([0.025, 0.5, 0.975]))
    survey = SimpleNamespace(estimate=lambda name: estimate, heavy_tailed=[])
    assert fitted_escapement(survey) == pytest.approx((4000, 0.95 * 4000), rel=0.002)


def test_its_long_tail_is_a_caveat_unless_the_catch_rules_it_out():
    fine = Check("own", "ok", "Fine.")
    alone = replace(FISHERY, catch=np.array([[60.0], [0], [0], [100]]))
    assert passed_on(alone, 3 * 7176, A=fine).doubt.at_stake == pytest.approx(0.6 * 2, rel=0.001)
    share = stats.binomtest(60, 100).proportion_ci().high
    allowed = 4000 * share / (1 - share)
    assert passed_on(FISHERY, 3 * 7176, A=fine).doubt.at_stake == pytest.approx(0.6 * (allowed / 7176 - 1), rel=0.001)


def test_few_carcass_tags_do_not_set_the_marks_by_their_mean():
    found = nbkit.fit(case("few-carcass-tags"), "reverse", draws=2000)
    survey = nbkit.fit(case("few-carcass-tags"), "cwt_run").estimate()
    assert found.result.details.fishery.upriver[2] == pytest.approx(survey.median + 66)
    assert found.estimate().median == pytest.approx(53_000, rel=0.06)
    assert "Its mean is unstable" in check(found, "escapement_fits").message

    tables = {
        path.stem: pd.read_csv(path, dtype=str, keep_default_na=False) for path in case("few-carcass-tags").iterdir()
    }
    groups = tables["assessment_groups"]
    groups.loc[:1, ["role", "design", "harvest", "harvest_se"]] = ["unmarked", "", "", ""]
    alone = nbkit.fit(study(**tables), "reverse", draws=2000)
    assert alone.estimate("marks").median == pytest.approx(survey.median, rel=0.15)
    assert check(alone, "escapement_fits").bias in ("low", "either")


def test_the_test_of_equal_capture_is_pearsons_for_two_exact_stocks():
    found = check(fit(typed({"A": {"released": "yes"}}, {"B": [20, 50]})), "equal_capture")
    assert f"p = {stats.chisquare([100, 70], [170 * 2 / 3, 170 / 3]).pvalue:.2g}" in found.message
    # With B alone as marks, the catch rate would be 70 in 5,000.
    assert found.bias == "either"
    assert check(
        fit(typed({"A": {"released": "yes"}}, {"B": [20, 80]})), "equal_capture"
    ).doubt.at_stake == pytest.approx((200 / 15_000) / (100 / 10_000) - 1, rel=0.01)


def test_that_test_cries_wolf_once_in_twenty_however_the_stocks_are_weighted():
    rng = np.random.default_rng(1)
    alarms = []
    for _ in range(2000):
        found = replace(
            FISHERY, upriver=rng.normal(FISHERY.upriver, FISHERY.upriver_se), catch=rng.poisson(3 * FISHERY.catch)
        )
        alarms.append(checks._weighted_chi_square(*checks._catch_residuals(found), found.leverage(True)) < 0.05)
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.012)


def test_a_passed_check_says_what_it_could_have_found():
    """B has a third of the marks, and the log ratio of the two catch rates has a variance of 1/100 + 1/50."""
    found = fit(typed({"A": {"released": "yes"}}, {"rest": [120, 80]}), model="pooled")
    assert np.expm1(2 / 3 * 2.8 * 0.03**0.5) == pytest.approx(0.38, abs=0.005)
    assert "an error of about 40%" in check(found, "equal_capture").message
    assert "could have detected" in check(found, "equal_timing").message


def test_different_timing_matters_only_where_fishing_missed_part_of_the_run():
    """The unmarked fish are later. Fished throughout, the marked share of the catch is right."""
    days = np.arange(-3, 4)
    marked, unmarked = (
        np.round(1000 * np.diff(stats.logistic.cdf(np.append(days, 4) - 0.5, peak, 0.5))) for peak in (-0.2, 0.2)
    )

    def timing(fished):
        catch = {"A": marked[fished], "B": 0 * marked[fished], "rest": unmarked[fished], "interior": 0 * marked[fished]}
        found = fit(typed({"B": {"role": "excluded", "escapement": "", "se": ""}}, catch))
        true_error = (1 + unmarked.sum() / marked.sum()) / (1 + unmarked[fished].sum() / marked[fished].sum()) - 1
        return check(found, "equal_timing"), true_error

    whole, _ = timing(slice(None))
    assert (whole.status, whole.caveat) == ("warn", "")
    for fished, bias in (slice(0, 4), "low"), (slice(3, 7), "high"):
        found, true_error = timing(fished)
        assert found.bias == bias
        assert found.doubt.at_stake == pytest.approx(abs(true_error), rel=0.5)


@pytest.mark.parametrize(
    "mishap", [each for each in SIMULATOR.mishaps if not each.assumption], ids=lambda each: each.name
)
def test_a_large_catch_reveals_each_mishap(mishap):
    report = simulation.calibrate("reverse", mishap.settings | PRECISE, 3, jobs=1)
    assert abs(report.rows["abundance"]["bias"]) > 0.04
    assert report.honesty()["warned"] == 1


@pytest.mark.parametrize(("prior", "value"), [("catchability", np.log(0.6)), ("mark_error", -np.log(0.8))])
def test_the_prior_of_an_unseen_mishap_allows_for_it(prior, value):
    (mishap,) = (each for each in SIMULATOR.mishaps if each.prior == prior)
    precise = mishap.settings | PRECISE
    for priors, holds in ({}, False), ({f"{prior}.mean": value}, True):
        assert simulation.replicate("reverse", precise, priors, {}, 0).outcome().held == holds


def two_stocks(a, b, se_a=0, se_b=0, cv=0):
    """One period's catch of two stocks of 10,000, among 200 unmarked fish."""
    groups = {"A": {"released": "yes", "se": se_a}, "B": {"escapement": 10_000, "se": se_b}}
    return typed(groups, {"A": [a], "B": [b], "rest": [200], "interior": [0]}, cv)


def test_error_in_identifying_fish_weakens_the_test_of_the_stocks():
    z = (130 - 70) / np.sqrt(130 + 70 + 13**2 + 7**2)
    p = re.search(r"p = ([\d.]+)", check(fit(two_stocks(130, 70, cv=0.1)), "equal_capture").message)[1]
    assert stats.norm.isf(float(p) / 2) == pytest.approx(z, rel=0.05)  # the test weights the two, and this does not


def test_error_in_identifying_fish_counts_as_a_smaller_catch():
    """With a CV of 10%, a catch of 100 has twice the variance of a count, and so says what one of 50 would."""
    blurred, halved = (fit(two_stocks(n, n, se_a=3000, cv=cv)).estimate("marks[A]") for n, cv in ((100, 0.1), (50, 0)))
    assert blurred == pytest.approx(halved, rel=0.005)


def test_stocks_out_of_step_put_at_stake_the_distance_from_this_estimate_to_either_stocks_own():
    """The Bayesian estimate leans on the stock that is better known, and the pooled one on both alike."""
    by_a, by_b = 10_000 * 700 / 340, 10_000 * 700 / 160
    for model in "bayesian", "pooled":
        made = fit(two_stocks(340, 160, se_b=1500), model=model)
        furthest = max(abs(run / made.estimate().median - 1) for run in (by_a, by_b))
        assert check(made, "equal_capture").doubt.at_stake == pytest.approx(furthest, rel=0.15)
