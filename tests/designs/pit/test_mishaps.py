"""Floods, outages, trial fish that are unlike the run, and seasons that were cut short."""

import numpy as np
import pandas as pd
import pytest
from designs.pit.test_estimates import PERFECT, POOLED, logged, totals
from helpers import case, check, study
from scipy import special, stats

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.pit import periods
from nbkit.stats.streams import Streams

RUN = 13_000  # of a simulated river
ONE_PERIOD = {"two_periods": False}
OPENING = pd.Timestamp("2024-10-01")


def simulated(**settings):
    """A river with enough tags for one season to show a bias."""
    tables = simulation.simulate("pit", {"tagged": 0.15, "reads": 1, "trial_fish": 3000} | settings, None, 2024, 1)
    return nbkit.fit(study(**tables.tables), "pit", draws=2000)


def doubts(fit):
    return {each.name: each.doubt for each in fit.checks if each.doubt}


def holds(fit, truth):
    return fit.estimate().q025 < truth < fit.estimate().q975


def of_periods(*tags):
    """A fit of 50-day periods, each with its tags read at both arrays, below only and at the hatchery only."""
    reads = []
    for period, kinds in enumerate(tags):
        for arrays, count in zip((("lower", "hatchery"), ("lower",), ("hatchery",)), kinds, strict=True):
            for day in 50 * (period + (np.arange(count) + 0.5) / count):
                tag = f"T{len(reads)}"
                reads += [(tag, array, OPENING + pd.Timedelta(days=day + (array == "hatchery"))) for array in arrays]
    return logged(reads, swim_ins=100_000).with_priors(PERFECT)


def timing(*tenths):
    return periods.Timing(np.array(tenths), [pd.Series([OPENING + pd.Timedelta(days=day)]) for day in range(10)])


def test_a_sound_season_has_no_caveat_and_says_what_it_could_have_found():
    fit = simulated()
    assert doubts(fit) == {}
    assert holds(fit, RUN)
    for name in "equal_return", "whole_run", "hatchery_gap":
        assert "could have detected" in check(fit, name).message


def test_the_interval_of_a_late_flood_with_few_tags_holds_the_run():
    fit = nbkit.fit(case("late-flood"), "pit")
    assert holds(fit, 13_000)
    assert check(fit, "equal_return").status != "ok"
    assert fit.refit(options=ONE_PERIOD | POOLED).estimate().median == pytest.approx(6640, abs=10)


@pytest.mark.parametrize(("start", "end"), [(0, 150), (-150, -6), (-7, 7)])
def test_a_flood_in_any_part_of_the_run_is_corrected_and_sized(start, end):
    fit = simulated(late_flood=0.7, flood_from=start, flood_until=end)
    pooled = fit.refit(options=ONE_PERIOD)
    assert pooled.estimate().q975 < RUN
    assert pooled.estimate().median < fit.estimate().median
    assert holds(fit, RUN) or doubts(fit)["equal_return"].bias == "low"
    doubt = doubts(pooled)["equal_return"]
    assert doubt.bias == "low"
    assert 0.4 < doubt.at_stake / (RUN / pooled.estimate().median - 1) < 2.5


@pytest.mark.parametrize(("late", "side"), [((100, 300, 600), "low"), ((100, 0, 900), "high")])
def test_many_tags_give_the_sum_of_two_periods_petersen_estimates(late, side):
    early = (400, 200, 400)
    both, below, above = np.array([early, late]).T
    ratio = ((both + below) * (both + above) / both).sum() / ((both + below).sum() * (both + above).sum() / both.sum())
    fit = of_periods(early, late)
    pooled = fit.refit(options=ONE_PERIOD)
    assert fit.estimate().median / pooled.estimate().median == pytest.approx(ratio, rel=0.02)
    assert doubts(pooled)["equal_return"].bias == side
    assert doubts(pooled)["equal_return"].at_stake == pytest.approx(4 / 3 * abs(ratio - 1), rel=0.05)
    if side == "low":  # a third of the correction stays in doubt, as a share of the corrected estimate
        assert doubts(fit)["equal_return"].at_stake == pytest.approx((ratio - 1) / 3 / ratio, rel=0.2)
    effect = fit.design.effects(fit)["abundance"]["A period that differs from the rest"]
    assert np.median(effect) == pytest.approx(fit.estimate().median, rel=0.01)


def test_a_change_at_one_array_alone_puts_nothing_at_stake():
    fit = of_periods((300, 300, 100), (100, 100, 500))
    found = check(fit, "equal_return")
    assert (found.status, "under 1%" in found.message) == ("ok", True)
    assert "read 100 of 200, against 300 of 600" in found.message
    assert "had read 100 of 600, against 300 of 400" in found.message
    assert "from 2024-11-20 to 2025-01-08" in found.message


@pytest.mark.parametrize(("late", "side"), [((1, 9, 30), "low"), ((0, 0, 40), "either"), ((2, 38, 0), "either")])
def test_a_period_with_next_to_no_recaptures_has_an_error_of_unknown_size(late, side):
    doubt = doubts(of_periods((20, 10, 10), late))["equal_return"]
    assert (doubt.bias, doubt.at_stake) == (side, np.inf)


def test_the_evidence_for_two_periods_is_that_of_dirichlet_multinomials():
    found = timing(*[(3, 1, 2)] * 5, *[(0, 2, 4)] * 5)
    prior = [2, 2, 4]  # the season has 15, 15 and 30

    def log_chance_of_sequence(tags):
        orders = special.gammaln(tags.sum() + 1) - special.gammaln(tags + 1).sum()
        return stats.dirichlet_multinomial.logpmf(tags, prior, tags.sum()) - orders

    factors = []
    for start, end in periods.PERIODS:
        inside, season = found.tags[start:end].sum(axis=0), found.tags.sum(axis=0)
        two = log_chance_of_sequence(inside) + log_chance_of_sequence(season - inside)
        factors.append(np.exp(two - log_chance_of_sequence(season)))
    odds = 0.001 / 0.999 * (2 / 3 * np.mean(factors[:7]) + 1 / 3 * np.mean(factors[7:]))
    assert found.chance_of_two_periods(0.001, 2) == pytest.approx(odds / (1 + odds))
    corrections = periods.draw_correction(found, 0.001, 2, Streams(1, 2000))
    assert (corrections != 1).mean() == pytest.approx(odds / (1 + odds), abs=0.001)


def test_a_period_in_the_middle_is_named_by_its_dates_and_so_are_the_ends_around_it():
    few, many = (1, 5, 5), (9, 1, 1)
    assert timing(*[many] * 3, *[few] * 3, *[many] * 4).likeliest_split(2).dates == "from 2024-10-04 to 2024-10-06"
    ends = timing(*[few] * 3, *[many] * 3, *[few] * 4).likeliest_split(2)
    assert ends.dates == "before 2024-10-04 and after 2024-10-06"


def test_one_season_in_twenty_with_no_change_is_said_to_have_one():
    rng = np.random.default_rng(1)
    p = np.array([timing(*rng.multinomial(9, [0.3, 0.2, 0.5], 10)).p_value for _ in range(200)])
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_trial_fish_that_are_unlike_the_run_do_not_move_the_estimate():
    fit = nbkit.fit(case("trials-disagree"), "pit")
    assert fit.estimate().median == pytest.approx(10_000 * 200 / 60, rel=0.01)
    assert "p = 0.017" in check(fit, "lower_array").message
    assert doubts(fit) == {}
    pooled = fit.refit(options=POOLED)
    doubt = doubts(pooled)["lower_array"]
    assert doubt.bias == "low"
    assert pooled.estimate().median * (1 + doubt.at_stake) == pytest.approx(fit.estimate().median, rel=0.01)


def test_pooled_trials_that_read_too_few_make_the_estimate_too_high():
    fit = totals([("lower", 400, 60)], PERFECT, POOLED, swim_ins=10_000, lower=200, both=60, hatchery_only=140)
    doubt = doubts(fit)["lower_array"]
    assert doubt.bias == "high"
    assert fit.estimate().median * (1 - doubt.at_stake) == pytest.approx(10_000 * 200 / 60, rel=0.02)


def test_pooled_trials_that_pass_say_what_they_could_have_shown():
    """A difference of 2.8 SEs is 11 points. Two thirds of it would move 30% to 22.6%, and 70% of the run by a third."""
    fit = totals([("lower", 400, 120)], PERFECT, POOLED, swim_ins=10_000, lower=200, both=60, hatchery_only=140)
    assert "an error of about 25%" in check(fit, "lower_array").message


def test_an_outage_of_the_hatchery_array_is_dated_and_sized():
    fit = simulated(reader_off=14)
    found = check(fit, "hatchery_gap")
    assert found.bias == "high"
    assert "from 2024-10-21 to 2024-11-03" in found.message  # the fortnight for which it was off
    assert fit.estimate().q025 > RUN
    swam_in_unread = 2 * stats.norm.cdf(7, scale=np.hypot(14, np.sqrt(27))) - 1  # by the SDs of the run and of travel
    assert found.doubt.at_stake == pytest.approx(swam_in_unread, abs=0.05)


@pytest.mark.parametrize(
    ("cut", "end", "side"), [({"last_day": 5}, "ended", "either"), ({"first_day": -3}, "began", "low")]
)
def test_a_study_that_misses_an_end_of_the_run_says_so(cut, end, side):
    fit = simulated(**cut)
    doubt = doubts(fit)["whole_run"]
    assert (doubt.bias, doubt.cause) == (side, f"Fish were passing in numbers when the arrays' log {end}")
    assert 1 / 3 < doubt.at_stake / (RUN / fit.estimate().median - 1) < 3
    assert "hatchery_gap" not in doubts(fit)


@pytest.mark.parametrize("last_day", ["2024-10-20", "2024-11-01"])
def test_a_log_that_ends_before_the_count_does_is_not_said_to_be_too_low(last_day):
    tables = dict(simulation.simulate("pit", {"tagged": 0.15, "reads": 1}, None, 2024, 1).tables)
    tables["pit_detections"] = tables["pit_detections"].query("time < @last_day")
    fit = nbkit.fit(study(**tables), "pit", draws=2000)
    assert fit.estimate().median > 1.1 * RUN
    assert "whole_run" in doubts(fit)
    assert {doubt.bias for doubt in doubts(fit).values()} == {"either"}


def test_a_lower_array_that_alone_stops_early_leaves_the_whole_run_in_the_estimate():
    tables = dict(simulation.simulate("pit", {"tagged": 0.15, "reads": 1}, None, 2024, 1).tables)
    log = tables["pit_detections"]
    tables["pit_detections"] = log[(log["array"] == "hatchery") | (log["time"] < "2024-10-18")]
    fit = nbkit.fit(study(**tables), "pit", draws=2000)
    assert holds(fit, RUN)
    assert "whole_run" not in doubts(fit)


def test_the_prior_on_tag_loss_takes_out_its_bias():
    fit = simulated(tag_loss=0.2)
    assert fit.estimate().q025 > RUN
    known = fit.with_priors({"tag_loss.mean": 0.2, "tag_loss.cv": 0})
    assert known.estimate().median == pytest.approx(0.8 * fit.estimate().median, rel=0.002)
    assert holds(known, RUN)
    vague = fit.with_priors({"tag_loss.mean": 0.2, "tag_loss.cv": 0.5})
    effect = vague.design.effects(vague)["abundance"]["Tags lost between the arrays"]
    assert effect.std() == pytest.approx(0.1 * fit.estimate().median, rel=0.03)


@pytest.mark.parametrize("both", [3, 8])
def test_few_recaptures_put_at_stake_what_the_priors_take_from_petersens_estimate(both):
    fit = totals(priors=PERFECT, swim_ins=10_000, lower=400, both=both)
    harmonic_mean = 1 / (1 / fit.samples["abundance"]).mean()
    petersen = 10_000 * 400 / both
    assert doubts(fit)["few_recaptures"].at_stake == pytest.approx(petersen / harmonic_mean - 1, rel=0.05)
