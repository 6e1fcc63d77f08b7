"""The Bayesian time-stratified model."""

import json

import numpy as np
import pandas as pd
import pytest
from designs.temporal.studies import SEASON, peer_answers, peer_tables, simulated, tables
from helpers import case, check, frames, peer, study
from scipy.interpolate import BSpline

import nbkit
from nbkit.analysis.departures import model_departures
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.variance import variance_shares
from nbkit.designs.temporal import model_inputs
from nbkit.designs.temporal import sections as temporal
from nbkit.stats import nuts
from nbkit.views import charts
from nbkit.views.blocks import Figure, Grid

TRINITY = {"jump_after": "22,39", "bad_releases": 38, "bad_recaptures": 41, "bad_unmarked": 11}


@pytest.fixture(scope="module")
def sockeye():
    return nbkit.fit("simulated_weekly", "temporal", **SEASON, draws=4000)


def fit(made, draws=4000, **options):
    return nbkit.fit(study(**made), "temporal", **SEASON, options=options, draws=draws)


def as_btspas(made, **options):
    return fit(made, unseen_lags=True, doubt_zeros=False, **options)


def assert_matches(found, name, example, tolerance):
    theirs = peer_answers(name, example)
    for ours, key in ("abundance", "Ntot"), ("untagged", "Utot"):
        assert found.estimate(ours).mean == pytest.approx(theirs.estimate[key], rel=tolerance)
        assert found.estimate(ours).sd == pytest.approx(theirs.se_or_sd[key], rel=0.2)
    for lag, key in enumerate(found.by_label("travel_share").values(), 1):
        assert found.estimate(key).mean == pytest.approx(theirs.estimate[f"movep_{lag}"], abs=0.012)
    assert not found.caveats


def test_trinity_matches_btspas_with_jumps_bad_strata_and_closed_traps():
    assert_matches(as_btspas(peer_tables("btspas_trinity_2003"), **TRINITY), "btspas_trinity_2003", "basic", 0.025)
    name = "btspas_trinity_2003_fixed_p"
    assert_matches(as_btspas(peer_tables(name), **TRINITY, closed="37,38,39,46"), name, "fixed_p", 0.025)


def test_trinity_matches_btspas_with_flow():
    name = "btspas_trinity_2003"
    flow = pd.read_csv(peer(name) / "covariates.csv").rename(columns={"log_flow": "value"})
    made = peer_tables(name) | {"weekly_covariates": flow.assign(covariate="log_flow", year=2024)}
    assert_matches(as_btspas(made, **TRINITY, covariates="log_flow,log_flow^2"), name, "flow", 0.025)


def test_conne_matches_btspas_with_and_without_known_travel_times():
    name = "btspas_conne_1987"
    assert_matches(as_btspas(peer_tables(name)), name, "nonparametric", 0.025)
    assert_matches(as_btspas(peer_tables(name), travel_prior="10 50 30 5 5"), name, "nonparametric_prior", 0.025)


def test_fall_back_matches_btspas():
    made = peer_tables("btspas_fallback") | {"fall_back": [SEASON | {"radio_tagged": 66, "available": 40}]}
    assert_matches(as_btspas(made), "btspas_fallback", "fallback", 0.05)


def test_a_run_said_to_be_near_zero_outside_the_count_matches_btspas():
    found = nbkit.fit(peer("btspas_vignette_f"), "temporal", options={"near_zero": "both"})
    assert found.estimate().mean == pytest.approx(126_876, rel=0.015)
    assert found.estimate().sd == pytest.approx(3935, rel=0.1)


def test_weeks_with_no_fishery_are_told_by_their_tags():
    """There are 20 untagged fish for each tag, and 1,050 of the 2,990 tags passed before the fishery opened."""
    found = nbkit.fit(case("no-fishery-weeks"), "temporal", draws=2000)
    assert found.estimate().median == pytest.approx(62_800, rel=0.03)
    first = found.estimate("untagged[24]")
    assert (first.q025, first.q975) == pytest.approx(4000 * np.exp([-1.96 * 0.3, 1.96 * 0.3]), rel=0.08)
    assert check(found, "reconstructed").doubt.at_stake == pytest.approx(1050 / 2990, abs=0.02)


def test_a_curve_drawn_into_blank_weeks_has_an_unstable_mean():
    found = nbkit.fit(case("heavy-tail"), "temporal")
    assert found.estimate().median == pytest.approx(148_000, rel=0.02)
    assert check(found, "heavy_tail").status == "warn" and "abundance" in found.unstable


def test_an_empty_peak_week_rests_on_the_curve():
    found = nbkit.fit(case("empty-peak-week"), "temporal", **SEASON, draws=2000)
    assert found.estimate("untagged[32]").median == pytest.approx(61_000, rel=0.12)
    gap = check(found, "reconstructed")
    assert "rests on the curve alone" in gap.message and gap.bias == "either"
    assert gap.doubt.at_stake == pytest.approx(0.15, abs=0.03)


def test_a_trip_that_is_longer_for_every_fish_moves_only_the_travel_time():
    near, far = (nbkit.fit(simulated(0, delay=delay)[0], "temporal", draws=1000) for delay in (0, 4))
    assert far.estimate() == near.estimate()
    assert far.estimate("travel_time[30]").mean == pytest.approx(near.estimate("travel_time[30]").mean + 4)


@pytest.mark.parametrize("length", [2, 7, 8, 13, 48])
def test_the_spline_is_scipys(length):
    inner = np.arange(5, length, 4) / (length + 1) if length > 7 else [0.5]
    theirs = BSpline.design_matrix(np.arange(1, length + 1) / (length + 1), np.r_[[0] * 4, inner, [1] * 4], 3)
    assert model_inputs.spline_basis(length) == pytest.approx(theirs.toarray())


def test_simulated_truth_is_recovered_where_the_pooled_estimate_is_biased():
    errors, pooled = [], []
    for seed in range(4):
        made, season = simulated(seed, trend=3, mortality=0, harvest=0)
        found, truth = nbkit.fit(made, "temporal", options=season.options, draws=4000), season.truth["abundance"]
        errors.append((found.estimate().median - truth) / found.estimate().sd)
        pooled.append(
            (found.design.classical(found)["pooled Chapman"]["abundance"].median - truth) / found.estimate().sd
        )
    assert np.abs(errors).max() < 3 and np.mean(pooled) < -3


def test_a_diagonal_study_recovers_its_run_timing_jump_and_covariates():
    """Counts are at their expectations. The trap is shut in week 18, and week 21 has no tags."""
    weeks = np.arange(1, 39)
    run = np.where(weeks <= 19, 2000 * 1.05**weeks, 60_000 * 0.85 ** (weeks - 20))
    flow = np.sin(weeks * 2.0)
    p = (weeks != 18) / (1 + np.exp(2 + 0.8 * flow - 0.3 * flow**2))
    released = np.where(weeks == 21, 0, 600)
    made = tables(released, np.diag(np.rint(released * p)).astype(int), np.rint(run * p).astype(int))
    made["weekly_covariates"] = pd.DataFrame(SEASON | {"recovery_stratum": weeks, "covariate": "flow", "value": flow})
    found = fit(made, jump_after=19, closed=18, covariates="flow,flow^2")
    truths = {
        "untagged": pytest.approx(run.sum(), rel=0.02),
        "untagged[18]": pytest.approx(run[17], rel=0.05),
        "capture[21]": pytest.approx(p[20], rel=0.05),
        "covariate_effect[flow]": pytest.approx(-0.8, abs=0.03),
        "covariate_effect[flow^2]": pytest.approx(0.3, abs=0.05),
        "run_timing[50%]": pytest.approx(np.interp(0.5, np.r_[0, run.cumsum()] / run.sum(), np.arange(1, 40)), abs=0.1),
    }
    assert {name: found.estimate(name).median for name in truths} == truths
    unbroken = found.refit(options=found.options | {"jump_after": ()})
    assert unbroken.estimate("untagged[18]").median > 1.3 * run[17]


def test_removals_widen_the_interval_around_the_truth(sockeye):
    truth = float(
        frames("simulated_weekly")["published"].query("species == 'sockeye' and year == '2024'")["estimate"].item()
    )
    without = sockeye.refit(options={"net_tags": False}).estimate()
    assert sockeye.estimate().q025 < truth < sockeye.estimate().q975 and truth < without.q025
    assert sockeye.estimate().sd > 1.5 * without.sd
    assert next(iter(variance_shares(sockeye)["abundance"])) == "mortality"
    assert check(sockeye, "predictive").status == check(sockeye, "whole_run").status == "ok"


def test_a_prior_on_net_tags_neither_compiles_nor_samples(sockeye, monkeypatch):
    monkeypatch.setattr(nuts, "sample", None)
    other = sockeye.refit(priors={"mortality.mean": -1, "mortality.sd": 0.1})
    assert np.array_equal(other.samples["abundance_unadjusted"], sockeye.samples["abundance_unadjusted"])
    assert other.estimate().median < 0.9 * sockeye.estimate().median


@pytest.mark.parametrize(
    ("priors", "quantity"),
    [
        ({"capture.mean": -0.3, "capture.sd": 0.15}, "capture[38]"),
        ({"travel.shape": 3, "travel.rate": 1}, "travel_time[36]"),
        ({"run_noise.rate": 0.1}, "untagged[39]"),
    ],
)
def test_a_reweighted_answer_is_that_of_a_refit(sockeye, monkeypatch, priors, quantity):
    monkeypatch.setattr("nbkit.stats.programs._compile", None)
    moved, refit = sockeye.with_priors(priors), sockeye.refit(priors=priors)
    assert moved.reliable and moved.pareto_k is not None
    for name in "abundance", quantity:
        assert moved.estimate(name)[2:] == pytest.approx(refit.estimate(name)[2:], abs=0.35 * refit.estimate(name).sd)
    wanted = refit.estimate()
    assert wanted.furthest_move(moved.estimate()) < 0.05 * (wanted.q975 - wanted.q025)
    changed = next(prior.variable for prior in sockeye.in_force if prior.numbers[-1].name in priors)
    before, reweighted, sampled = (each.result.parameters[changed] for each in (sockeye, moved, refit))
    assert abs(reweighted.mean() - sampled.mean()) < 0.3 * abs(before.mean() - sampled.mean())


def test_a_distant_prior_is_not_trusted_to_reweighting(sockeye):
    assert not sockeye.with_priors({"capture.mean": -3, "capture.sd": 0.05}).reliable


@pytest.mark.parametrize(
    "priors",
    [{"mortality.mean": 0, "mortality.sd": 0.05}, {"mortality.rate": 0.3}, {"mortality.spread": 1.5}],
)
def test_a_slider_on_net_tags_is_a_refit_however_far_it_goes(sockeye, monkeypatch, priors):
    monkeypatch.setattr(nuts, "sample", None)
    moved = sockeye.with_priors(priors)
    assert moved.reliable and moved.pareto_k is None
    assert moved.summary().equals(sockeye.refit(priors=priors).summary())


def test_a_fixed_rate_moves_with_its_slider_and_reverses_the_verdict():
    rate = {"species": "sockeye", "rate": "mortality", "mean": 0.1, "sd": 0, "source": "simulated"}
    fixed = nbkit.fit(study("simulated_weekly", mortality_studies=None, rates=[rate]), "temporal", **SEASON, draws=4000)
    moved = fixed.with_priors({"mortality_rate.mean": 0.2})
    assert moved.reliable and moved.estimate().median == pytest.approx(380_600, rel=0.005)
    verdict = Sensitivity(fixed, goal=Goal("abundance", 395_000)).verdict
    assert verdict.holds is False and "mortality_rate.mean" in verdict.reversal.change.priors


def test_the_checks_of_a_reweighted_fit_are_of_its_own_draws(sockeye):
    moved = sockeye.with_priors({"travel.rate": 0.15})
    assert check(moved, "reweighted").status == check(moved, "predictive").status == "ok"
    assert np.array_equal(moved.result.details.chains["travel_sd"], moved.result.parameters["travel_sd"])


def test_spas_is_a_choice_only_where_every_stratum_was_counted(sockeye):
    assert [choice.value for choice in model_departures(sockeye)] == ["spas"]
    assert [choice.value for choice in model_departures(sockeye.variant(options={"model": "spas"}))] == ["btspas"]
    assert [choice.value for choice in model_departures(sockeye.variant(options={"bad_unmarked": 30}))] == ["spas"]


def test_doubling_the_room_about_an_earlier_study_counts_a_quarter_of_its_fish(sockeye):
    def doubt(fish, priors):
        made = sockeye.variant(options={"travel_prior": " ".join([fish] * sockeye.data.lags)}, priors=priors)
        return model_inputs.inputs(made.data, made.priors)["travel_doubt"]

    assert doubt("40", {"travel_study.sd": 2}) == pytest.approx(doubt("10", {}))


def test_the_tornado_and_a_tipping_point_hold_against_refits(sockeye):
    analysis = Sensitivity(sockeye)
    assert {swing.number.name for swing in analysis.tornado} == set(sockeye.priors)
    widest = analysis.tornado[0]
    assert widest.number.name.startswith("mortality.")
    for end in widest.low, widest.high:
        refit = sockeye.refit(priors={widest.number.name: end.value}).estimate()
        assert end.estimate[2:] == pytest.approx(refit[2:], abs=0.35 * refit.sd)

    firm = sockeye.refit(priors={"mortality.sd": 0.3})
    threshold = firm.refit(priors=firm.given | {"mortality.mean": -2.1}).estimate().median
    tipping_points = Sensitivity(firm, goal=Goal("abundance", threshold)).tipping_points
    assert tipping_points["mortality.mean"] == pytest.approx(-2.1, abs=0.05)


def test_checks_notice_a_run_cut_short_a_gap_and_counts_that_the_model_cannot_give():
    made = frames("simulated_weekly")
    unmarked, recaptures = made["weekly_unmarked"], made["weekly_recaptures"]
    unmarked.loc[unmarked["recovery_stratum"] == "39", "unmarked"] = "30000"
    unmarked.loc[unmarked["recovery_stratum"].isin(["30", "31"]), "unmarked"] = ""
    found = fit(made, draws=1000)
    assert check(found, "whole_run").caveat and check(found, "reconstructed").caveat
    recaptures.loc[recaptures["release_stratum"].isin(["29", "32"]), "recaptured"] = "0"
    assert check(fit(made, draws=1000), "predictive").status == "warn"
    assert check(fit(made, draws=1000, bad_recaptures="29,32"), "predictive").status == "ok"


@pytest.mark.parametrize("estimator", ["btspas", "spas"])
def test_sections_draw_and_print_no_missing_number(sockeye, estimator):
    found = sockeye.refit(options={"model": estimator})
    for name in temporal.SECTIONS.keys() - {"years"}:
        blocks = nbkit.show(found, name).blocks()
        assert blocks
        for block in blocks:
            if isinstance(block, Figure):
                json.dumps(charts.spec(block.chart), allow_nan=False)
            elif isinstance(block, Grid):
                assert not block.rows.isin(["nan", "inf", "None"]).any(axis=None)
    assert found.draws.posterior["abundance"].shape[0] == (4 if estimator == "btspas" else 1)


def test_the_pooling_control_changes_the_estimate_and_survives_a_slip(sockeye):
    assert "With 2 release strata" in nbkit.show(sockeye, "pooling", pool_rows="24-29, 30-36").blocks()[0].text
    (slip,) = nbkit.show(sockeye, "pooling", pool_rows="24-").blocks()
    assert slip.style == "warning" and "pool_rows has '24-'" in slip.text


def test_the_review_compares_every_season_and_lists_one_it_cannot_fit():
    made = frames("simulated_weekly")
    made["weekly_releases"] = made["weekly_releases"].query("year >= '2023'")
    made["weekly_recaptures"].loc[made["weekly_recaptures"]["year"] == "2023", "recaptured"] = "0"
    blocks = nbkit.show(fit(made), "years").blocks()
    (table,) = (block.rows for block in blocks if isinstance(block, Grid))
    assert table[["Species", "Estimator"]].to_numpy().tolist() == [
        ["Coho", "SPAS"],
        ["Sockeye", "SPAS"],
        ["Sockeye", "BTSPAS"],
    ]
    assert sum(isinstance(block, Figure) for block in blocks) == 4
    assert "Left out: sockeye 2023, btspas" in blocks[-1].text
