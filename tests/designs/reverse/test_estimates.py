from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import check, frames, study

import nbkit
from nbkit.analysis.departures import model_departures
from nbkit.designs.reverse.bootstrap import bootstrap
from nbkit.designs.reverse.plan import Plan, bootstrap_cv, catch_shares
from nbkit.designs.reverse.pooled import pooled_inputs
from nbkit.errors import InputError
from nbkit.stats import spas
from nbkit.stats.streams import Streams

SEASON = {"species": "coho", "year": 2024}
GROUPS = {
    "A": {"role": "marked", "released": "no", "escapement": 9000, "se": 0, "harvest": 1000},
    "B": {"role": "marked", "released": "yes", "escapement": 5000, "se": 0},
    "rest": {"role": "unmarked", "released": "yes"},
    "interior": {"role": "excluded", "released": "yes"},
}
CATCH = {"A": [80, 20], "B": [10, 40], "rest": [110, 90], "interior": [50, 5]}
EXACT = {"catchability.sd": 0.001, "mark_error.sd": 0.001}


def typed(groups=None, catch=None, cv=0):
    changed = [SEASON | {"group": name} | row | (groups or {}).get(name, {}) for name, row in GROUPS.items()]
    caught = [
        SEASON | {"period": period, "group": name, "caught": n, "se": cv * n}
        for name, counts in (CATCH | (catch or {})).items()
        for period, n in enumerate(counts, start=1)
    ]
    return study(assessment_groups=changed, assessment_catch=caught)


def fit(tables, priors=EXACT, **options):
    return nbkit.fit(
        tables, "reverse", priors=priors if options.get("model", "bayesian") == "bayesian" else None, options=options
    )


@pytest.fixture(scope="module")
def example():
    return nbkit.fit("lower_fraser", "reverse")


@pytest.fixture(scope="module")
def base_case(example):
    shares = tuple(catch_shares(example.season, example.data))
    return Plan(example.data.fishery, shares, catch_per_day=13, escapement_cv=0.15, sample_cv=0.1)


def test_killed_fish_are_marks_released_ones_count_once_and_other_runs_not_at_all():
    assert fit(typed(), model="pooled").estimate().mean == pytest.approx((15_100 + 1) * 351 / 151 - 1)


def test_the_chances_of_the_pooled_estimate_are_normal():
    pooled = fit(typed(), model="pooled")
    estimate = pooled.estimate()
    assert pooled.chance_above("abundance", estimate.mean + estimate.sd / 2) == pytest.approx(0.3085, abs=0.003)


def test_exact_inputs_give_darrochs_estimate_for_matrix_c1():
    odds = np.linalg.solve(np.array([[80, 20], [10, 40]]).T, [110, 90])
    draws = fit(typed(), model="spas", chance=False).samples["abundance"]
    assert len(draws) == 5000
    assert draws == pytest.approx(np.array([10_100, 5000]) @ (1 + odds))


def test_chance_in_the_catch_gives_the_standard_error_of_spas():
    by_likelihood = spas.fit([10_100, 5000], [CATCH["A"], CATCH["B"]], CATCH["rest"]).abundance
    assert fit(typed(), model="spas").estimate().sd == pytest.approx(by_likelihood.sd, rel=0.08)


def test_a_standard_error_is_an_sd_in_every_method():
    """With a huge catch, the run has the CV of its marks."""
    catch = {"A": [8000, 2000], "B": [0, 0], "rest": [8000, 2000]}
    groups = {"A": {"escapement": 1e7, "se": 1e6}, "B": {"role": "unmarked", "escapement": "", "se": ""}}
    for model in "bayesian", "pooled", "spas":
        estimate = fit(typed(groups, catch), model=model).estimate()
        assert estimate.sd / estimate.mean == pytest.approx(0.1, rel=0.04)


def test_the_posterior_is_that_of_importance_sampling():
    found = fit(typed({"A": {"se": 2000}, "B": {"se": 400}}, {"B": [20, 60]}))
    rng, size = np.random.default_rng(0), 400_000
    a, b = (rng.gamma((mean / se) ** 2, se**2 / mean, size) for mean, se in ((10_100, 2000), (5000, 400)))
    logs = 100 * np.log(a / (a + b)) + 80 * np.log(b / (a + b))
    weights = np.exp(logs - logs.max())
    for name, draws in ("marks[A]", a), ("abundance", (a + b) / rng.beta(181, 201, size)):
        mean = np.average(draws, weights=weights)
        assert found.estimate(name).mean == pytest.approx(mean, rel=0.003)
        assert found.estimate(name).sd == pytest.approx(
            np.average((draws - mean) ** 2, weights=weights) ** 0.5, rel=0.03
        )
    assert found.estimate("marks[A]").mean < 8000  # the catch has revised the weaker escapement


def test_error_in_the_samples_widens_every_method_alike():
    for model in "bayesian", "pooled":
        sharp, blurred = (fit(typed(cv=cv), model=model).estimate() for cv in (0, 0.2))
        added = (200 / 350) ** 2 * 0.04 * ((110**2 + 90**2) / 200**2 + (80**2 + 20**2 + 10**2 + 40**2) / 150**2)
        assert (blurred.sd**2 - sharp.sd**2) / sharp.mean**2 == pytest.approx(added, rel=0.15)


def test_unmarked_fish_that_are_harder_to_catch_are_more():
    even, shy = (fit(typed(), EXACT | {"catchability.mean": np.log(k)}).estimate("unmarked").mean for k in (1, 0.5))
    assert shy == pytest.approx(2 * even)


def test_marks_come_from_the_three_fits(example):
    harvest = frames("lower_fraser")["assessment_groups"]["harvest"][:3].astype(float).to_numpy()
    fitted = [nbkit.fit("lower_fraser", name).estimate().mean for name in ("pit", "sonar", "cwt_run")]
    assert example.data.fishery.upriver == pytest.approx(fitted + harvest)


@pytest.mark.parametrize("table", ["pit_detections", "sonar_files", "terminal_stocks"])
def test_their_rows_count_for_the_stand_in_warning_and_the_hash(table):
    real = {name: rows.assign(source="crew") for name, rows in frames("lower_fraser").items()}
    clean = nbkit.fit(study(**real), "reverse", draws=100)
    assert check(clean, "stand_in").status == "ok"
    real[table].loc[0, "source"] = "stand-in"
    tainted = nbkit.fit(study(**real), "reverse", draws=100)
    assert table in check(tainted, "stand_in").message
    assert tainted.season.digest() != clean.season.digest()


def test_a_studys_priors_for_those_fits_count_too():
    def with_error(value):
        sonars = {"species": "", "prior": "count_error.mean", "value": value}
        own = {"species": "", "prior": "catchability.sd", "value": 0.1}
        return nbkit.fit(study("lower_fraser", priors=[sonars, own]), "reverse", draws=1000)

    low, high = with_error(0), with_error(0.3)
    assert high.data.fishery.upriver[1] > 1.3 * low.data.fishery.upriver[1]
    assert high.season.digest() != low.season.digest()


def test_their_caveats_and_their_faults_are_passed_on():
    untested = nbkit.fit(study("lower_fraser", pit_trials=None), "reverse", draws=100)
    assert "For clipped Chilliwack (pit): The hatchery's tag reader was not tested" in " ".join(untested.caveats)
    with pytest.raises(InputError, match=r"(?s)from the sonar design.*sonar_files"):
        nbkit.fit(study("lower_fraser", sonar_files=None), "reverse")


def test_a_catch_that_is_not_a_random_sample_is_flagged():
    assert check(fit(typed()), "equal_capture").status == "ok"
    assert "too many B" in check(fit(typed(catch={"B": [40, 160]})), "equal_capture").message
    assert check(fit(typed(catch={"rest": [120, 80]})), "equal_timing").status == "ok"
    assert check(fit(typed(catch={"rest": [20, 180]})), "equal_timing").status == "warn"


def test_a_stock_with_no_recapture_shares_a_row_in_spas():
    found = fit(typed(catch={"B": [0, 0]}), model="spas", chance=False)
    assert "A and B share a row" in check(found, "spas_rows").message
    assert found.estimate().median == pytest.approx(15_100 * 3, rel=0.01)


def test_without_a_marked_fish_only_the_bayesian_estimate_exists():
    tables = typed(catch={"A": [0, 0], "B": [0, 0]})
    assert check(fit(tables), "few_recaptures").status == "fail"
    with pytest.raises(InputError, match="model=bayesian"):
        fit(tables, model="pooled")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (typed(catch={"rset": [1, 2]}), "Unknown group 'rset'. Did you mean 'rest'"),
        (typed(catch={"B": [10]}), "B has no row for period 2"),
        (typed({"A": {"se": ""}}), "se is blank for a marked group"),
        (typed({"A": {"se": 1e6}}), "not a variance"),
        (typed({"A": {"design": "pit"}}), "both escapement and design"),
        (typed({"rest": {"escapement": 10}}), "only a marked group"),
        (typed({"B": {"escapement": 20}}), "50 of this group were released"),
        (typed({"rest": {"role": "excluded"}}), "no group is unmarked"),
    ],
)
def test_bad_input_names_its_place(tables, message):
    with pytest.raises(InputError, match=message):
        fit(tables)


def test_appendix_c_the_cv_levels_off_near_ten_boat_days_and_meets_the_standard(base_case):
    cv = {days: base_case.pooled_cv(days) for days in (2, 10, 25)}
    assert cv[2] - cv[10] > 3 * (cv[10] - cv[25])
    assert base_case.lowest_cv < cv[25] < cv[10] < 0.15 < cv[2]
    resampled = {days: bootstrap_cv(base_case, days, Streams(1, 2000)) for days in (2, 10, 25)}
    assert resampled[2] - resampled[10] > 2 * (resampled[10] - resampled[25])
    assert resampled[25] < 0.15


def test_appendix_c_the_bootstrap_is_near_normal_and_nicomen_matters_least(base_case):
    """As the appendix did it: one input's CV raised at a time, and no allowance for chance in the catch."""
    base = replace(base_case.fishery(25), chance_in_catch=False)
    timing = np.array([[1.3, 1, 0.7], [0.8, 1.3, 0.9], [0.7, 0.8, 1.5], [1, 1.1, 0.9]])
    base = replace(base, catch=base.catch * timing, catch_se=base.catch_se * timing)

    def draws(fishery):
        return pd.Series(bootstrap(fishery, Streams(1, 1500)))

    usual = draws(base)
    assert abs(usual.skew()) < 0.5
    names = list(pooled_inputs(base))
    raised = {}
    for at, name in enumerate(names):
        upriver_se, catch_se = base.upriver_se.copy(), base.catch_se.copy()
        if at < 3:
            upriver_se[at] = 0.35 * base.upriver[at]
        else:
            catch_se[at - 3] = 0.35 * base.catch[at - 3]
        raised[name] = draws(replace(base, upriver_se=upriver_se, catch_se=catch_se)).std() - usual.std()
    by_bootstrap = sorted(names, key=raised.get)
    by_formula = sorted(names, key=lambda name: pooled_inputs(base)[name].leverage)
    most = {"Escapement, clipped Chilliwack", "Escapement, unclipped Lillooet", "Catch, unmarked"}
    assert set(by_bootstrap[-3:]) == set(by_formula[-3:]) == most
    assert all("Nicomen" in name for name in by_formula[:2])
    assert all(raised[name] < 0.2 * max(raised.values()) for name in names if "Nicomen" in name)


def test_a_marked_group_may_be_named_unmarked():
    def pooled(name):
        groups = [SEASON | {"group": name} | GROUPS["A"], SEASON | {"group": "rest"} | GROUPS["rest"]]
        catch = [SEASON | {"period": 1, "group": group, "caught": 100, "se": 20} for group in (name, "rest")]
        return fit(study(assessment_groups=groups, assessment_catch=catch), model="pooled").estimate()

    assert pooled("unmarked") == pooled("A")


def test_recaptures_added_to_the_catch_rate_lower_the_marks():
    """One stock's Gamma(shape, rate) becomes Gamma(shape - added, rate) once the catch rate is integrated out."""
    groups = {"A": {"released": "yes", "se": 2000}, "B": {"role": "unmarked", "escapement": "", "se": ""}}
    for added in 0, 1, 5:
        found = fit(typed(groups), EXACT | {"catch_rate.added": added})
        assert found.estimate("marks").mean == pytest.approx(10_000 * (25 - added) / 25, rel=0.002)


def test_a_verdict_tries_the_estimators_that_have_an_answer_and_never_leaves_out_chance():
    def tried(tables, **options):
        return [(choice.option, choice.value) for choice in model_departures(fit(tables, **options))]

    assert tried(typed()) == [("model", "pooled"), ("model", "spas")]
    assert tried(typed(), model="pooled", chance=False) == [("model", "bayesian"), ("model", "spas"), ("chance", True)]
    assert tried(typed(catch={"A": [0, 0], "B": [0, 0]})) == []
