"""Seasons in which a part of the river, the day or the run went unseen."""

import numpy as np
import pandas as pd
import pytest
from designs.sonar.test_estimates import EXACT, during, files, fit
from helpers import case, check, peer, study

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.sonar.simulate import MISHAPS
from nbkit.errors import InputError

RUN = 12_000  # of a simulated river
WHOLE_RIVER = 11_954  # the estimate from the files of half-zeros, before any was spoilt
DOUBTED_BY = {
    "counting stops at the peak": "whole_run",
    "counting starts 17 days late": "whole_run",
    "ten days are lost at the peak": "outages",
    "ten days of the near half are typed as zeros": "empty_days",
    "the far half is lost after two weeks": "daily_cycle",
    "nights are reviewed only in the first week": "daily_cycle",
}


def simulated(options=None, **settings):
    tables = simulation.simulate("sonar", settings, None, 2024, 3).tables
    return nbkit.fit(study(**tables), "sonar", options=options, draws=500)


def doubts(found):
    """The checks that have a caveat about bias, by name."""
    return {each.name: each.doubt for each in found.checks if each.doubt}


def holds(found, truth):
    return found.estimate().q025 < truth < found.estimate().q975


def test_a_sound_season_has_no_caveat():
    assert doubts(simulated()) == {}


@pytest.mark.parametrize("mishap", [each for each in MISHAPS if not each.assumption], ids=lambda each: each.name)
def test_each_mishap_has_one_caveat_and_is_either_covered_or_sized(mishap):
    found = simulated(**mishap.settings)
    ((name, doubt),) = doubts(found).items()
    assert name == DOUBTED_BY[mishap.name]
    error = RUN / found.estimate().median - 1
    if doubt.bias == "either":
        assert holds(found, RUN) or abs(error) < doubt.at_stake < 2 * abs(error)
    else:
        assert doubt.bias == "low"
        assert error / 3 < doubt.at_stake < error * 3


def test_the_prior_that_a_report_names_allows_for_fish_outside_the_beam():
    found = simulated(unseen=0.2)
    assert doubts(found) == {}
    assert not holds(found, RUN)
    assert holds(found.with_priors({"count_error.mean": -np.log(0.8)}), RUN)


def test_one_halfs_outage_typed_as_zeros_is_sized_and_can_be_filled():
    believed = nbkit.fit(case("half-zeros"), "sonar", draws=1000)
    found = check(believed, "empty_days")
    assert found.bias == "low"
    assert "in the near half on 2024-11-01 to 2024-11-10" in found.message
    assert believed.estimate().median * (1 + found.doubt.at_stake) == pytest.approx(WHOLE_RIVER, rel=0.05)
    filled = believed.refit(options={"fill_zeros": True})
    assert filled.estimate().median == pytest.approx(WHOLE_RIVER, rel=0.03)
    assert "empty_days" not in doubts(filled)


@pytest.mark.parametrize("part", ["river", "near", "far", "night", "day"])
@pytest.mark.parametrize(("start", "end"), [(0, 0.45), (0.5, 1)])
def test_zeros_in_any_part_at_either_end_are_found(part, start, end):
    found = simulated(lost=part, lost_as="zeros", lost_from=start, lost_until=end)
    assert found.estimate().median < 0.95 * RUN
    assert doubts(found)["empty_days"].bias == "low"


@pytest.mark.parametrize(("part", "start", "end"), [("river", 0.45, 0.52), ("night", 0.35, 0.6)])
def test_zeros_in_mid_run_are_sized(part, start, end):
    found = simulated(lost=part, lost_as="zeros", lost_from=start, lost_until=end)
    assert found.estimate().median * (1 + doubts(found)["empty_days"].at_stake) == pytest.approx(RUN, rel=0.12)


@pytest.mark.parametrize("part", ["far", "night"])
def test_a_part_that_is_zero_all_season_has_a_share_that_nothing_shows(part):
    assert doubts(simulated(lost=part, lost_as="zeros"))["empty_days"].at_stake == np.inf


def test_zeros_are_doubted_only_where_many_fish_were_expected():
    rows = files(halves=[("whole", 1, 0)])
    for hours, doubted in (10, False), (20, True):
        spoilt = rows.copy()
        spoilt.loc[100 : 99 + hours, "upstream"] = 0
        found = check(fit(spoilt, draws=100), "empty_days")
        assert (found.bias == "low") == doubted
    assert found.doubt.at_stake == pytest.approx(20 / 268, rel=0.05)


def test_zeros_before_a_run_that_rises_fast_are_believed():
    rows = files(days=6, halves=[("whole", 0, 0)])
    for daily, doubted in ([0, 2, 20, 60, 20, 2], False), ([0, 20, 20, 60, 20, 2], True):
        found = fit(rows.assign(upstream=np.repeat(daily, 24)), draws=100)
        assert ("No fish was counted on 2024-10-10" in check(found, "empty_days").message) == doubted


def test_a_half_of_zeros_all_season_cannot_be_filled():
    with pytest.raises(InputError, match="far half has no files"):
        simulated({"fill_zeros": True}, lost="far", lost_as="zeros")


def test_a_half_lost_before_the_fish_came_is_refused():
    with pytest.raises(InputError, match=r"far half has no files for most of the run.*count_error\.mean"):
        nbkit.fit(case("half-lost"), "sonar")


def test_a_half_in_which_no_fish_was_seen_going_down_takes_the_rate_of_the_other():
    rows = files(days=20, halves=[("near", 6, 1), ("far", 2, 0)])
    early = during(rows, "2024-10-10", "2024-10-12")
    rows.loc[early, "downstream"] = 0
    found = fit(rows[early | (rows["half"] == "near")])
    assert found.estimate("upstream").median == pytest.approx(20 * 24 * 48, rel=0.03)
    assert 18 * 24 * 6 < found.estimate("downstream").median < 2.1 * 18 * 24 * 6


def test_a_seldom_seen_half_has_the_error_of_a_ratio_of_two_counts_that_may_drift():
    rows = files(days=20, halves=[("near", 2, 0), ("far", 1, 0)])
    kept = rows[during(rows, "2024-10-10", "2024-10-11") | (rows["half"] == "near")]
    found = fit(kept, EXACT | {"outage_rate.sd": 0.001, "season_total.added": 0.05})
    assert found.estimate("filled").median == pytest.approx(19 * 24 * 6, rel=0.03)
    assert np.log(found.samples["filled"]).std() == pytest.approx(np.sqrt(1 / 24 + 1 / 48 + 0.7**2), rel=0.05)


def test_a_night_seen_only_on_a_day_with_no_fish_was_not_seen():
    found = nbkit.fit(case("night-unseen"), "sonar")
    assert list(doubts(found)) == ["daily_cycle"]
    assert "6 of the day's 24 hours (00:00 to 06:00)" in check(found, "daily_cycle").message
    assert doubts(found)["daily_cycle"].bias == "either"
    by_day = 6 * 4752
    assert holds(found, by_day * (1 + 0.2 / 3))  # a night that is a fifth as busy as the day
    assert holds(found, by_day * (1 + 5 / 3))  # and one five times as busy
    assert found.design.classical(found) == {}


def test_a_short_daily_gap_matters_only_among_the_busy_hours():
    rows = files(halves=[("whole", 2, 0)])
    hour = rows["time"].dt.hour
    assert check(fit(rows[hour % 2 == 0]), "daily_cycle").status == "ok"
    rows.loc[hour.between(4, 7), "upstream"] = 20
    found = fit(rows[~hour.between(5, 6)])
    shortfall = 6 * rows["upstream"].sum() / found.estimate().median - 1
    assert doubts(found)["daily_cycle"].at_stake == pytest.approx(shortfall, rel=0.05)


def test_no_interval_leaves_out_a_missing_day():
    found = nbkit.fit(case("missing-day"), "sonar")
    plain = found.design.classical(found)["plain expansion"]["abundance"]
    assert plain.mean == 1656
    assert doubts(found)["outages"].at_stake > 1656 / found.estimate().median - 1
    for estimate in found.estimate(), plain:
        assert 1152 <= estimate.q025 < 1152 + 250  # the fish counted, and half of a neighbouring day's
        assert estimate.q975 > 1152 + 1000


@pytest.mark.parametrize(("start", "end"), [(0, 0.45), (0.5, 1)])
def test_half_a_season_of_blanks_gives_a_failed_check_and_a_possible_number_of_fish(start, end):
    found = simulated(lost="river", lost_as="blanks", lost_from=start, lost_until=end)
    assert (list(doubts(found)), check(found, "outages").status) == (["outages"], "fail")
    assert 0.4 * RUN < found.estimate().q025 < RUN < found.estimate().q975 < 10 * RUN


def test_blank_days_at_an_end_put_more_at_stake_than_as_many_in_the_middle():
    rows = files(days=12).astype({"upstream": float, "downstream": float})
    for start, at_stake in ("2024-10-14", 1 / 16), ("2024-10-10", 1 / 4), ("2024-10-19", 1 / 4):
        blank = rows.copy()
        blank.loc[during(rows, start, pd.Timestamp(start) + pd.Timedelta(days=3)), ["upstream", "downstream"]] = np.nan
        assert doubts(fit(blank))["outages"].at_stake == pytest.approx(at_stake, rel=0.05)


@pytest.mark.parametrize("year", [2021, 2022])
def test_real_steelhead_that_rest_by_day_raise_no_doubt_of_their_zeros(year):
    found = nbkit.fit(peer("dungeness_sonar"), "sonar", year=year, draws=200)
    assert not {"empty_days", "daily_cycle"} & doubts(found).keys()


def test_a_real_tower_season_without_its_nights_still_holds_the_published_figure():
    rows = pd.read_csv(peer("gulkana_tower") / "sonar_files.csv", parse_dates=["time"])
    rows = rows[(rows["species"] == "chinook") & (rows["year"] == 2015)]
    assert doubts(fit(rows)) == {}
    found = fit(rows[(rows["time"].dt.hour >= 6) | (rows["time"] < "2015-06-18")])
    assert "daily_cycle" in doubts(found)
    assert holds(found, 3738)
