import numpy as np
import pandas as pd
import pytest
from helpers import check, frames, study
from scipy import special

import nbkit
from nbkit.designs.pit import plan as plans
from nbkit.errors import InputError

SEASON = {"species": "coho", "year": 2024}
PERFECT = {"hatchery_efficiency.a": 100_000, "hatchery_efficiency.b": 0.05}
POOLED = {"pool_trials": True}


def totals(trials=(), priors=None, options=None, **counts):
    rows = [SEASON | dict(zip(("array", "passed", "detected", "trial"), each, strict=False)) for each in trials]
    return nbkit.fit(
        study(pit_counts=[SEASON | counts], pit_trials=rows or None), "pit", priors=priors, options=options
    )


def logged(reads, swim_ins=1000, counts=None, **tables):
    log = pd.DataFrame(reads, columns=["tag", "array", "time"]).assign(**SEASON)
    counted = [SEASON | {"swim_ins": swim_ins} | (counts or {})]
    return nbkit.fit(study(pit_counts=counted, pit_detections=log, **tables), "pit")


READS = [
    *[("A1", "lower", f"2024-10-01 10:0{minute}") for minute in range(5)],
    ("A1", "hatchery", "2024-10-09 08:00"),
    ("A1", "hatchery", "2024-10-09 08:00"),
    ("B2", "lower", "2024-10-02 10:00"),
    ("C3", "hatchery", "2025-01-03 10:00"),
]


def test_large_counts_give_equation_3_and_sebers_variance():
    fit = totals(swim_ins=26_630, lower=2000, both=1200, priors=PERFECT)
    run = 2001 * 26_631 / 1201 - 1
    se = np.sqrt(2001 * 26_631 * 800 * 25_430 / (1201**2 * 1202))
    assert fit.design.classical(fit)["Chapman"]["abundance"][:2] == pytest.approx((run, se))
    assert fit.estimate().mean == pytest.approx(run, rel=0.001)
    assert fit.estimate().sd == pytest.approx(se, rel=0.02)


def test_the_corrected_chapman_estimate_has_the_error_of_a_product():
    fit = totals([("hatchery", 100, 80)], swim_ins=5000, lower=2000, both=1000)
    methods = fit.design.classical(fit)
    plain, corrected = methods["Chapman"]["abundance"], methods["efficiency-corrected Chapman"]["abundance"]
    rng = np.random.default_rng(1)
    products = rng.normal(plain.mean, plain.sd, 50_000) * rng.binomial(100, 0.8, 50_000) / 100
    assert corrected[:2] == pytest.approx((products.mean(), products.std()), rel=0.01)


def test_the_posterior_is_that_of_the_capture_histories():
    """A grid over the joint likelihood, in the parameters of the field rather than the engine's."""
    swim_ins, both, only_below, only_above = 5000, 40, 35, 50
    fit = totals(
        [("lower", 100, 50), ("hatchery", 100, 80)],
        options=POOLED,
        swim_ins=swim_ins,
        lower=both + only_below,
        both=both,
        hatchery_only=only_above,
    )
    home, lower, upper = np.meshgrid(*[np.linspace(0.2, 0.995, 90)] * 3, indexing="ij", sparse=True)
    again = home * upper
    logs = both * np.log(lower * again) + only_below * np.log(lower * (1 - again))
    logs = logs + only_above * np.log((1 - lower) * again) - 125 * np.log(1 - (1 - lower) * (1 - again))
    logs += special.xlogy(50, lower * (1 - lower)) + 80 * np.log(upper) + 20 * np.log(1 - upper)
    weights = np.exp(logs - logs.max()).sum(axis=(1, 2))
    runs = swim_ins / home.ravel()
    mean = np.average(runs, weights=weights)
    assert fit.estimate().mean == pytest.approx(mean, rel=0.015)
    assert fit.estimate().sd == pytest.approx(np.sqrt(np.average((runs - mean) ** 2, weights=weights)), rel=0.06)


def test_a_leaky_hatchery_array_lowers_the_estimate_and_a_small_trial_widens_it():
    counts = {"swim_ins": 10_000, "lower": 2000, "both": 800}
    large, small = (totals([("hatchery", n, 0.8 * n)], **counts).estimate() for n in (5000, 50))
    assert large.median == pytest.approx(0.8 * 25_000, rel=0.005)
    assert small.sd > 2 * large.sd


def test_pooled_trials_at_the_lower_array_narrow_the_estimate_and_count_the_tags():
    counts = {"swim_ins": 10_000, "lower": 40, "both": 20, "hatchery_only": 180, "options": POOLED}
    without, tested = totals(**counts), totals([("lower", 4000, 400)], **counts)
    assert tested.estimate().sd < 0.8 * without.estimate().sd
    assert tested.estimate("tags_returned").median == pytest.approx(400, rel=0.03)
    assert not check(tested, "lower_array").needs_a_look
    assert check(totals([("lower", 4000, 2000)], **counts), "lower_array").status == "warn"


def test_trials_that_disagree_count_for_less():
    counts = {"swim_ins": 10_000, "lower": 200, "both": 100}
    steady, uneven = (
        totals([("lower", 200, a, "low"), ("lower", 200, b, "high")], **counts).estimate("lower_efficiency")
        for a, b in ((100, 100), (160, 40))
    )
    assert uneven.sd > 3 * steady.sd


def test_an_untested_hatchery_array_stands_beside_the_estimate():
    found = check(totals(swim_ins=900, lower=50, both=25), "hatchery_array")
    assert ("not tested" in found.caveat, found.bias) == (True, "high")


@pytest.mark.parametrize("both", [0, 1, 40])
def test_no_limit_is_below_the_fish_seen(both):
    fit = totals(swim_ins=40, lower=50, both=both, priors=PERFECT)
    assert np.isfinite(fit.summary()).all(axis=None)
    assert fit.estimate().q025 >= 90 - both - 0.01
    assert check(fit, "few_recaptures").status == {0: "fail", 1: "warn", 40: "ok"}[both]


def test_an_efficiency_that_the_recaptures_rule_out_is_flagged():
    fit = totals([("hatchery", 500, 250)], swim_ins=5000, lower=200, both=190)
    assert check(fit, "impossible_draws").status == "fail"
    assert fit.estimate().q025 == 5000
    assert check(fit, "impossible_draws").bias == "low"
    assert check(fit, "impossible_draws").doubt.at_stake == pytest.approx(10 / 191, rel=0.02)


def test_repeated_reads_count_once_and_give_the_answer_of_the_totals():
    fit = logged(READS)
    assert (fit.data.read_at_lower, fit.data.read_at_both, fit.data.read_at_hatchery_only) == (2, 1, 1)
    assert fit.estimate() == totals(swim_ins=1000, lower=2, both=1, hatchery_only=1).estimate()


def test_listed_tags_are_left_out_and_unknown_ones_reported_by_row():
    ignored = logged(READS, pit_tags=[SEASON | {"tag": "B2", "counts": "no"}])
    assert (ignored.data.read_at_lower, check(ignored, "detection_log").status) == (1, "ok")
    cohort = logged(READS, pit_tags=[SEASON | {"tag": tag, "counts": "yes"} for tag in ("A1", "B2")])
    assert cohort.data.read_at_hatchery_only == 0
    assert "C3 (row 10)" in check(cohort, "detection_log").message


def test_a_tag_read_at_the_hatchery_first_is_reported():
    found = check(logged([*READS, ("C3", "lower", "2025-01-05 10:00")]), "detection_log")
    assert (found.status, "C3" in found.message) == ("warn", True)


def test_a_log_of_the_lower_array_alone_fits_with_a_failed_check():
    assert check(logged(READS[:5]), "few_recaptures").status == "fail"


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: totals(swim_ins=100, lower=10, both=11), "both is 11 but only 10"),
        (lambda: totals(swim_ins=10, lower=10, both=8, hatchery_only=5), "13 tags were read at the hatchery"),
        (lambda: totals(swim_ins=100, lower=10), "both is blank"),
        (lambda: totals(swim_ins=100, lower=0, both=0), "no fish is marked"),
        (lambda: logged(READS, counts={"lower": 6}), "lower is 6, but pit_detections has 2"),
        (lambda: logged(READS, swim_ins=1), "2 tags were read at the hatchery"),
        (lambda: logged([*READS, ("D4", "lower", "2021-10-01 10:00")]), "row 11.*not of the 2024 return"),
        (lambda: logged([("00417", "lower", "2024-10-01 10:00"), ("417", "hatchery", "2024-10-09 10:00")]), "00417"),
    ],
)
def test_bad_input_names_its_place(fit, message):
    with pytest.raises(InputError, match=message):
        fit()


@pytest.mark.parametrize(
    ("smolts", "homing", "published"),
    [(10_000, 0.5, 0.2), (20_000, 0.5, 0.1), (10_000, 0.8, 0.08), (20_000, 0.8, 0.04)],
)
def test_the_plan_gives_the_efficiencies_of_appendix_f(smolts, homing, published):
    hatchery = plans.past_broods(nbkit.fit("lower_fraser", "pit", draws=100).season)
    assert hatchery.survival == pytest.approx(0.0338, abs=5e-5)
    assert hatchery.swim_ins == pytest.approx(26_630, abs=0.5)
    # The source read its figures off a contour plot, to the nearest percent or two.
    assert plans.needed_efficiency(hatchery, smolts, homing, 0.15) == pytest.approx(published, abs=0.011)


def test_a_plan_without_past_broods_asks_for_them_or_takes_its_settings():
    fit = nbkit.fit(study(pit_counts=[SEASON | {"swim_ins": 900, "lower": 50, "both": 25}]), "pit")
    assert "pit_broods" in nbkit.show(fit, "plan").blocks()[0].text
    assert "beyond any array" in nbkit.show(fit, "plan", survival=0.0002, harvest_rate=0.2).blocks()[0].text


def test_the_order_of_the_log_does_not_matter():
    backwards = study("lower_fraser", pit_detections=frames("lower_fraser")["pit_detections"][::-1])
    assert nbkit.fit(backwards, "pit").estimate() == nbkit.fit("lower_fraser", "pit").estimate()


def test_fish_added_to_those_not_seen_again_scale_the_fish_outside():
    """Their expected number is Gamma(10 + added), and each stands for 1 / marked share fish."""
    counts = {"swim_ins": 10_000, "lower": 110, "both": 100}
    for added in 0.1, 1, 5:
        fit = totals(priors=PERFECT | {"not_seen_again.added": added}, **counts)
        unmarked_per_mark = (9900 + 5) / 100  # the mean of (1 - p) / p for a Beta(100 + 1, 9900 + 5)
        assert fit.estimate("outside_hatchery").mean == pytest.approx(10 + (10 + added) * unmarked_per_mark, rel=0.003)


def test_fish_added_to_the_tags_read_move_the_tags_returned_and_nothing_else():
    fit = totals(swim_ins=10_000, lower=110, both=40, hatchery_only=60)
    more = fit.with_priors({"tags_read.added": 10})
    missed_per_read = 61 / 40  # the mean of (1 - p) / p for a Beta(41, 61)
    gain = more.estimate("tags_returned").mean - fit.estimate("tags_returned").mean
    assert gain == pytest.approx(10 * missed_per_read, rel=0.01)
    assert [name for name in fit.samples if more.estimate(name) != fit.estimate(name)] == ["tags_returned"]
