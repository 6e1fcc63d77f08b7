"""Studies that once misled, the size of each flaw by hand, and the mishaps of the simulator. Nothing here samples."""

import numpy as np
import pytest
from designs.temporal.studies import SEASON, simulated, tables
from helpers import case, check, study
from scipy import special, stats

import nbkit
from nbkit import designs
from nbkit.analysis import simulation
from nbkit.designs.temporal import model, model_inputs
from nbkit.designs.temporal.checks.tags import unseen_lags
from nbkit.designs.temporal.simulate import SIMULATOR
from nbkit.designs.temporal.simulate.settings import SPAS
from nbkit.model.context import case_for

BELL = np.array([10, 100, 400, 800, 1000, 800, 400, 100, 10])


def fit(source, priors=None, **options):
    made = study(**source) if isinstance(source, dict) else source
    return nbkit.fit(made, "temporal", options={"model": "spas"} | options, priors=priors)


def diagonal(released=BELL, recaptured=BELL // 5, unmarked=4 * BELL):
    """By default a fifth of the fish are caught, and there are 20 untagged ones for each tag."""
    return tables(released, np.diag(recaptured), unmarked)


def doubt_of(found, name):
    doubt = check(found, name).doubt
    return doubt.bias, doubt.at_stake


def test_a_sound_season_has_no_caveat():
    found = fit(diagonal())
    assert found.estimate().median == pytest.approx(21 * BELL.sum())
    assert {each.name for each in found.checks if each.caveat} <= {"stand_in"}


@pytest.mark.parametrize(("name", "truth"), [("cut-short-daily", 199_210), ("cut-short-weekly", 439_593)])
def test_a_count_stopped_at_the_peak_is_too_low_by_about_what_it_missed(name, truth):
    found = fit(case(name))
    bias, at_stake = doubt_of(found, "whole_run")
    assert bias == "low" and found.estimate().median * (1 + at_stake) == pytest.approx(truth, rel=0.15)
    assert "when counting stopped" in check(found, "whole_run").caveat


@pytest.mark.parametrize("zeros", [0, 3])
def test_a_late_start_is_too_low_unless_the_run_is_said_to_have_been_near_zero(zeros):
    late = np.r_[np.zeros(zeros, dtype=int), BELL[4:]]
    made = diagonal(late, late // 5, 4 * late)
    assert doubt_of(fit(made), "whole_run") == ("low", pytest.approx(1310 / 2310, abs=0.05))
    assert "when counting started" in check(fit(made), "whole_run").caveat
    assert "100% of its peak when counting started, and 1% when it stopped" in check(fit(made), "whole_run").message
    assert check(fit(made, near_zero="after"), "whole_run").caveat
    assert check(fit(made, near_zero="before"), "whole_run").status == "ok"


def test_tags_that_passed_outside_the_count_speak_against_a_run_near_zero():
    found = fit(case("no-fishery-weeks"), near_zero="before")
    assert found.data.counts.recovery_labels[0] == "27"
    assert doubt_of(found, "whole_run") == ("either", pytest.approx(1050 / 2990))


def test_a_late_count_is_not_too_low_where_the_tagging_covered_the_start():
    caught = np.where(np.arange(9) < 4, 0, BELL)
    found = fit(diagonal(BELL, caught // 5, 4 * caught))
    assert found.estimate().median == pytest.approx(21 * BELL.sum())
    assert check(found, "whole_run").status == "ok"
    assert doubt_of(found, "reconstructed") == ("either", pytest.approx(1310 / 3620))


def test_a_gap_with_no_tags_is_sized_from_the_strata_on_each_side():
    flood = np.where(BELL == 1000, 0, BELL)
    found = fit(diagonal(flood, flood // 5, 4 * flood))
    assert doubt_of(found, "reconstructed") == ("low", pytest.approx(800 / flood.sum()))


def test_fish_that_pass_with_no_tags_are_doubted_by_their_share_of_the_run():
    tags = np.where(np.arange(9) < 5, BELL, 0)
    found = fit(diagonal(tags, tags // 5))
    assert doubt_of(found, "untested_strata") == ("either", pytest.approx(1.96 * 0.2 * 1310 / 3620, rel=0.001))


def test_only_the_travel_times_that_were_seen_are_allowed():
    def prepared(source, **options):
        return case_for(source, designs.get("temporal"), None, None, options)

    far = prepared(nbkit.load(case("long-travel")))
    assert far.data.possible_lags == (4, 5, 6)
    assert model_inputs.inputs(far.data, far.defaults)["recaptured"][2].tolist() == [20, 40, 20]
    assert far.data.passage.fish.sum() + 2520 == pytest.approx(50_400, rel=0.001)
    every = prepared(far.data.season.study, unseen_lags=True).data
    found = unseen_lags(every, [0.02] * 4 + [0.23, 0.46, 0.23])
    assert (found.bias, found.doubt.at_stake) == ("low", pytest.approx(0.08))
    assert prepared(far.data.season.study, max_lag=7).data.possible_lags == (4, 5, 6, 7)


def test_the_likelihood_of_the_catch_is_binomial_where_there_was_a_count():
    import pymc as pm

    caught, run, capture = np.array([3, 40, 7]), np.array([50.0, 300, 90]), np.array([0.1, 0.15, 0.3])
    with pm.Model() as stated:
        model._catch_likelihood({"unmarked": caught, "counted": np.array([1, 1, 0])}, run, special.logit(capture))
    with_constant = stats.binom.logpmf(caught, run, capture) + special.gammaln(caught + 1)
    assert stated["catch"].eval(mode="FAST_COMPILE") == pytest.approx(with_constant[:2].sum())


def test_a_weak_test_does_not_clear_the_pooled_estimate():
    found = fit(case("seasonal-trend"))
    bias, at_stake = doubt_of(found, "consistency")
    assert bias == "either" and found.estimate().median * (1 + at_stake) == pytest.approx(31_947, rel=0.15)
    assert "would also serve" not in check(found, "consistency").message


@pytest.mark.parametrize(("order", "side"), [(1, "low"), (-1, "high")])
def test_the_bias_of_pooling_is_sized_from_the_trends(order, side):
    run, tagging, capture = 100_000, np.array([0.02, 0.03, 0.04]), np.array([0.2, 0.3, 0.4])[::order]
    counts = (np.rint(run * chance).astype(int) for chance in (tagging, tagging * capture, (1 - tagging) * capture))
    found = fit(diagonal(*counts), pool_rows="1-3")
    error = abs(3 * run / found.estimate().median - 1)
    assert doubt_of(found, "consistency") == (side, pytest.approx(error, rel=0.25))  # right to first order
    assert not check(fit(found.study, pooling="none"), "consistency").caveat


def test_what_the_tests_of_pooling_could_detect_is_their_power():
    """Each has 2 degrees of freedom and 300 recaptures, which are a tenth of the tags and half of the catch."""
    noncentrality = 9.635
    assert stats.ncx2.sf(stats.chi2.isf(0.05, 2), 2, noncentrality) == pytest.approx(0.8, abs=0.001)
    detectable = noncentrality * np.sqrt(0.9 * 0.5) / 300
    assert f"an error of about {detectable:.0%}" in check(fit(case("one-trap")), "consistency").message


def test_trial_fish_at_one_trap_are_not_added_to_the_run():
    stated, unstated = fit(case("one-trap"), one_trap=True), fit(case("one-trap"))
    assert stated.estimate().median == pytest.approx(3000) and not check(stated, "one_trap").caveat
    assert stated.estimate().sd == pytest.approx(np.sqrt(3 * 1000 * 200 * 900 * 100 / 100**3), rel=1e-3)
    assert sum(each.median for each in stated.estimates_by_label("abundance").values()) == pytest.approx(3000)
    chapman = stated.design.classical(stated)["pooled Chapman"]["abundance"]
    assert chapman.mean == pytest.approx(3001 * 601 / 301 - 1 - 3000)
    assert unstated.estimate().median == pytest.approx(6000)
    assert doubt_of(unstated, "one_trap") == ("high", pytest.approx(0.5))
    assert check(fit(case("one-trap"), one_trap=False), "one_trap").status == "ok"


def test_prompt_recaptures_look_like_trials_only_if_the_tags_could_be_the_catch_itself():
    assert check(fit(diagonal(4 * BELL, 4 * BELL // 5)), "one_trap").bias == "high"
    assert check(fit(diagonal(2 * BELL, 2 * BELL // 5)), "one_trap").status == "skipped"


def test_removals_are_shared_with_the_releases_that_are_set_aside():
    options = {"model": "spas", "bad_releases": "30,31"}
    found = nbkit.fit(case("bad-release"), "temporal", **SEASON, options=options)
    assert found.estimate().median == pytest.approx(423_800, rel=0.005)
    every_release = found.refit(options={"model": "spas", "bad_releases": ()})
    assert found.estimate("available").mean == pytest.approx(every_release.estimate("available").mean)


def test_a_mistyped_release_that_is_set_aside_counts_as_its_recaptures_imply():
    found = fit(diagonal(np.where(BELL == 1000, 100_000, BELL)), bad_releases=5)
    assert found.estimate().median == pytest.approx(21 * BELL.sum())


@pytest.mark.parametrize("settings", [{"bad_batch": 0.8}, {"tags_overlooked": 0.8}])
def test_one_bad_stratum_is_too_high_by_about_its_effect(settings):
    made, season = simulated(0, mortality=0, harvest=0, **settings)
    found = fit(made)
    error = 1 - season.truth["abundance"] / found.estimate().median
    assert doubt_of(found, "odd_strata") == ("high", pytest.approx(error, rel=0.35))


def test_the_prior_on_unreported_losses_scales_the_untagged_run():
    found = fit(diagonal(), priors={"tag_recovery.mean": np.log(0.85)})
    assert found.estimate().median == pytest.approx((1 + 0.85 * 20) * BELL.sum(), rel=0.002)
    plain, doubted = fit(diagonal()).estimate(), fit(diagonal(), priors={"tag_recovery.sd": 0.05}).estimate()
    assert doubted.sd == pytest.approx(np.hypot(plain.sd, 0.05 * 20 * BELL.sum()), rel=0.03)


@pytest.mark.parametrize(
    "settings",
    [
        *(mishap.settings for mishap in SIMULATOR.mishaps if not mishap.assumption),
        {"tagging_late": 5, "counting_late": 6, "zeros_written": True},
        {"tagging_stops": 6},
        {"counting_stops": 8},
        {"trap_shut": 1},
    ],
    ids=str,
)
def test_no_mishap_is_missed_in_silence(settings):
    assert simulation.calibrate("temporal", {**settings, **SPAS}, 3, jobs=1).honesty()["neither"] == 0
