from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import check, study

import nbkit
from nbkit.designs.sonar import engine, stages
from nbkit.designs.sonar.hours import _swell_variance, average_day, draw_hours
from nbkit.designs.sonar.passage import passage_of
from nbkit.errors import InputError

EXACT = {"count_error.sd": 0.001}


def files(days=12, halves=(("near", 6, 1), ("far", 2, 0))):
    """The same counts in one ten-minute file of each half in every hour."""
    hours = pd.date_range("2024-10-10", periods=24 * days, freq="h")
    parts = [
        pd.DataFrame({"time": hours + pd.Timedelta(minutes=30 * k), "half": half, "upstream": up, "downstream": down})
        for k, (half, up, down) in enumerate(halves)
    ]
    return pd.concat(parts).sort_values("time", ignore_index=True).assign(species="coho", year=2024)


def fit(rows, priors=EXACT, draws=2000):
    return nbkit.fit(study(sonar_files=rows), "sonar", priors=priors, draws=draws)


def during(rows, start, end):
    return rows["time"].between(start, end, inclusive="left")


def census(rng, days=28):
    """Every ten minutes of a season: the files that a crew would review, and the true net passage by hour."""
    hour = np.arange(24 * days)
    daily = -0.5 * ((np.arange(days) - days / 2) / 6) ** 2 + rng.normal(0, 0.25, days)
    swell = 0.17 * np.convolve(rng.normal(size=len(hour) + 2), np.ones(3), "valid")
    mean = 4 * np.exp(np.repeat(daily, 24) + 0.7 * np.cos(hour * np.pi / 12) + swell)[:, None] * [[[0.75]], [[0.25]]]
    up, down = rng.poisson(rng.gamma(np.repeat(mean, 6, axis=2))), rng.poisson(np.repeat(mean, 6, axis=2) / 10)
    rows = files(days)
    rows["upstream"], rows["downstream"] = (np.column_stack([x[0, :, 0], x[1, :, 3]]).ravel() for x in (up, down))
    return rows, (up - down).sum(axis=(0, 2)).reshape(days, 24)


def test_each_half_is_expanded_by_its_own_share_of_the_hour():
    found = fit(files())
    net = 12 * 24 * 6 * (6 + 2 - 1)
    assert found.design.classical(found)["plain expansion"]["abundance"].mean == pytest.approx(net)
    assert found.estimate().mean == pytest.approx(net, rel=0.002)
    assert found.estimate("daily[2024-10-15]").mean == pytest.approx(net / 12, rel=0.01)
    # Poisson counts in a sixth of the time: each counted fish brings a variance of 6 x 5.
    assert found.estimate().sd == pytest.approx(np.sqrt(30 * 12 * 24 * 9), rel=0.05)


def test_a_full_review_leaves_nothing_to_estimate():
    found = fit(files(halves=[("whole", 9, 2)]).assign(minutes=60))
    assert found.estimate().median == pytest.approx(12 * 24 * 7, rel=1e-4)
    assert found.estimate().sd == pytest.approx(12 * 24 * 7 * 0.001, rel=0.05)


def test_an_outage_is_filled_and_widens_the_interval_while_zeros_are_believed():
    rows = files()
    gap = during(rows, "2024-10-14", "2024-10-17")
    blank, zero = rows.astype({"upstream": float, "downstream": float}), rows.copy()
    blank.loc[gap, ["upstream", "downstream"]], zero.loc[gap, ["upstream", "downstream"]] = np.nan, 0
    whole, absent = fit(rows).estimate(), fit(rows[~gap])
    assert absent.estimate() == fit(blank).estimate()
    assert absent.estimate().median == pytest.approx(whole.median, rel=0.01)
    assert absent.estimate().sd > 1.5 * whole.sd
    assert absent.estimate("filled").median == pytest.approx(whole.median / 4, rel=0.03)
    assert "inferred" in check(absent, "outages").caveat
    assert fit(zero).estimate().median == pytest.approx(0.75 * whole.median, rel=0.01)
    assert "2024-10-14, 2024-10-15 and 2024-10-16" in check(fit(zero), "empty_days").message
    assert check(absent, "empty_days").status == "ok"


def test_an_outage_of_one_half_or_of_the_busy_hours_is_filled_at_their_own_rate():
    rows = files()
    night = rows["time"].dt.hour < 6
    rows.loc[night, "upstream"] *= 8
    whole = fit(rows).estimate().median
    for gap in night, rows["half"] == "near":
        kept = rows[~(gap & during(rows, "2024-10-13", "2024-10-19"))]
        assert fit(kept).estimate().median == pytest.approx(whole, rel=0.02)


def test_blank_rows_extend_the_season_over_an_outage_at_its_end():
    rows = files()
    last = rows.tail(1).assign(time=pd.Timestamp("2024-10-23 11:30"), upstream=np.nan, downstream=np.nan)
    found = fit(pd.concat([rows, last]))
    assert found.estimate("filled").median == pytest.approx(36 * 42, rel=0.05)
    assert list(draw_hours(found, 13)) == list(range(12))


def test_the_plain_expansion_has_the_variance_of_a_systematic_sample():
    """Counts of 8 and 2 by turns expand to 48 and 12, so half of a squared difference is 648."""
    rows = files(days=4, halves=[("whole", 2, 0)])
    rows.loc[::2, "upstream"] = 8
    found = fit(rows, draws=100)
    plain = found.design.classical(found)["plain expansion"]["abundance"]
    assert (plain.mean, plain.sd) == pytest.approx((96 * 30, np.sqrt(95 * 648 * 5 / 6)))


def test_an_hour_lost_from_a_full_review_has_an_error_in_the_plain_expansion():
    rows = files(days=4, halves=[("whole", 2, 0)]).assign(minutes=60)
    rows.loc[31:, "upstream"] = 8
    found = fit(rows.drop(30), draws=100)
    # The one file that stands for two hours has seen one of them.
    assert found.design.classical(found)["plain expansion"]["abundance"].sd == pytest.approx(np.sqrt(2 * 1 * 6**2 / 2))


def test_fish_in_groups_widen_the_interval_by_the_root_of_their_size():
    rows = files(halves=[("whole", 0, 0)])
    rows["upstream"] = 4 * np.random.default_rng(1).poisson(3, len(rows))
    found = fit(rows)
    assert passage_of(found.data, "upstream", found.priors).clumping == pytest.approx(4, rel=0.2)
    assert found.estimate().sd == pytest.approx(np.sqrt(4 * 30 * rows["upstream"].sum()), rel=0.12)


def test_each_source_of_error_has_its_own_variance():
    rows = files()
    found = fit(rows[~during(rows, "2024-10-14", "2024-10-17")], {"count_error.sd": 0.05, "count_error.mean": 0.2})
    effects = found.design.effects(found)["abundance"]
    run = 12 * 24 * 42 * np.exp(0.2)
    assert [np.median(draws) for draws in effects.values()] == pytest.approx([run] * 3, rel=0.01)
    assert effects["Error in the counts"].std() == pytest.approx(0.05 * run, rel=0.05)
    assert effects["Passage in outages"].std() == pytest.approx(0.15 * run / 4, rel=0.15)
    assert effects["Subsampling"].std() == pytest.approx(np.exp(0.2) * np.sqrt(30 * 9 * 24 * 9), rel=0.06)


def test_an_average_day_has_the_net_passage_of_each_hour_and_half():
    assert average_day(fit(files())).to_numpy() == pytest.approx(np.tile([30, 12], (24, 1)), rel=0.01)


def test_priors_scale_the_counts_and_the_outages():
    rows = files()
    base = fit(rows[~during(rows, "2024-10-14", "2024-10-17")])
    doubled = base.with_priors(EXACT | {"outage_rate.mean": np.log(2)})
    assert doubled.estimate("filled").mean == pytest.approx(2 * base.estimate("filled").mean, rel=0.01)
    more = base.with_priors(EXACT | {"count_error.mean": np.log(1.1)})
    assert more.estimate().mean == pytest.approx(1.1 * base.estimate().mean)


def test_hours_add_up_to_days_and_days_to_the_season():
    found = nbkit.fit("lower_fraser", "sonar", draws=500)
    days = [found.samples[name] for name in found.by_label("daily").values()]
    assert sum(days) == pytest.approx(found.samples["abundance"])
    hours_out = found.data.in_outage.sum(axis=(1, 2))
    most_out, first_out = int(hours_out.argmax()), int((hours_out > 0).argmax())
    for day in 0, 20, most_out, first_out:
        assert sum(draw_hours(found, day).values()) == pytest.approx(days[day], abs=1e-3)


def test_daily_and_hourly_intervals_cover_a_census_in_outages_too():
    covered = {"day": [], "day out": [], "hour": []}
    for seed in range(15):
        rows, truth = census(np.random.default_rng(seed))
        found = fit(rows[~during(rows, "2024-10-20", "2024-10-23")], draws=500)
        for day, name in enumerate(found.by_label("daily").values()):
            estimate = found.estimate(name)
            covered["day out" if 10 <= day < 13 else "day"].append(estimate.q025 <= truth[day].sum() <= estimate.q975)
        for hour, draws in draw_hours(found, 15).items():
            low, high = np.quantile(draws, [0.025, 0.975]).round()
            covered["hour"].append(low <= truth[15, hour] <= high)
    assert 0.92 <= np.mean(covered["day"]) <= 0.99
    assert np.mean(covered["day out"]) >= 0.87
    assert 0.9 <= np.mean(covered["hour"]) <= 0.99


def test_what_the_sonar_never_saw_stands_beside_the_estimate():
    rows = files()
    assert "started and when the sonar stopped" in check(fit(rows), "whole_run").caveat
    assert check(nbkit.fit("lower_fraser", "sonar", draws=500), "whole_run").status == "ok"
    assert "12 of the day's 24 hours" in check(fit(rows[rows["time"].dt.hour < 12]), "daily_cycle").message
    swapped = rows.rename(columns={"upstream": "downstream", "downstream": "upstream"})
    with pytest.raises(InputError, match="swapped columns"):
        fit(swapped)
    milling = rows.assign(downstream=rows["upstream"].where(rows.index > 5, 0))
    assert check(fit(milling), "net_passage").status == "fail"


def changed(row, **cells):
    rows = files(days=3).astype(object)
    rows.loc[row, list(cells)] = list(cells.values())
    return rows


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (changed(5, downstream=""), "row 7.*downstream is blank"),
        (changed(5, time=pd.Timestamp("2024-01-10")), "row 7.*Check this date"),
        (changed(5, time=pd.Timestamp("2024-12-10")), "row 7.*Check this date"),
        (changed(5, half="whole"), "row 7.*whole river"),
        (changed(1, half="near").assign(minutes=40), "over 60 minutes"),
        (files(halves=[("near", 6, 1)]), "only the near half"),
        (files(halves=[("whole", 0, 0)]), "no fish was counted"),
        (files().assign(year=2021), "no file is from 2021"),
    ],
)
def test_bad_input_names_its_place(rows, message):
    with pytest.raises(InputError, match=message):
        fit(rows)


def test_draws_that_would_exhaust_memory_are_refused():
    with pytest.raises(InputError, match="at most"):
        fit(files(), draws=2_000_000)


def test_a_group_added_to_the_count_stands_for_the_five_in_the_time_not_reviewed():
    base = fit(files(days=3, halves=[("whole", 1, 0)]), draws=8000)
    more = base.with_priors(EXACT | {"season_total.added": 10.5})
    for direction in "upstream", "downstream":
        assert more.estimate(direction).mean - base.estimate(direction).mean == pytest.approx(10 * 5, rel=0.03)


@pytest.mark.parametrize("added", [0.1, 2, 20])
def test_fish_added_to_each_hour_flatten_the_daily_cycle(added):
    """With every hour reviewed alike, the cycle is the mean of a Dirichlet."""
    rows = files(days=3, halves=[("whole", 0, 0)])
    rows.loc[rows["time"].dt.hour == 5, "upstream"] = 10
    found = fit(rows, EXACT | {"daily_cycle.added": added}, draws=100)
    assert passage_of(found.data, "upstream", found.priors).cycle[5, 0] == pytest.approx(
        (30 + added) / (30 + 24 * added)
    )


def test_a_narrow_prior_draws_an_unseen_first_day_toward_an_average_one():
    """A Normal prior meets the next day's level, which is known to within one step of the walk."""
    rows = files(days=20, halves=[("whole", 0, 0)]).astype({"upstream": float, "downstream": float})
    day = (rows["time"] - rows["time"][0]).dt.days
    rows["upstream"] = np.round(20 * np.exp(0.3 * day))
    rows.loc[day == 0, ["upstream", "downstream"]] = np.nan
    second_day = np.log(rows["upstream"][day == 1].mean() / rows["upstream"].mean())
    for sd in 0.5, 10:
        parameters = fit(rows, EXACT | {"first_day.sd": sd, "pulse.spread": 0.01}).result.parameters
        step = parameters["trend"] ** 2
        expected = second_day * (sd**2 + step) / (sd**2 + 2 * step)
        assert parameters["first_day"].mean() == pytest.approx(expected.mean(), rel=0.02)


def test_kept_stages_give_the_draws_of_a_fresh_fit(monkeypatch):
    base = nbkit.fit("lower_fraser", "sonar", draws=200)
    changes = [{name: high} for name, (_, high) in base.case.ranges.items()]
    kept = [base.with_priors(change).summary() for change in changes]
    monkeypatch.setattr(stages, "MOST_BYTES", 0)
    base.refit(seed=2)  # which empties the store
    assert not stages._kept
    for change, summary in zip(changes, kept, strict=True):
        assert base.with_priors(change).summary().equals(summary), change


def test_the_levels_are_drawn_again_only_for_the_priors_that_shape_them(monkeypatch):
    base = nbkit.fit("lower_fraser", "sonar", draws=200)
    monkeypatch.setattr(engine, "draw_levels", None)
    assert base.with_priors({"count_error.mean": 0.07, "outage_rate.sd": 0.33}).estimate().mean > base.estimate().mean


@pytest.mark.parametrize(("halves", "hours_alike", "pairs_alike"), [(1, 12, 11 / 12), (2, 1, 1)])
def test_the_swell_is_measured_from_successive_hours_or_from_the_halves_of_one(halves, hours_alike, pairs_alike):
    rng = np.random.default_rng(1)
    swell = np.repeat(rng.gamma(4, 1 / 4, (4000, 24 // hours_alike)), hours_alike, axis=1)  # its variance is 0.25
    expected = np.full((4000, 24, halves), 30.0)
    counts = rng.poisson(expected * swell[..., None])
    passage = SimpleNamespace(counts=counts, expected_counts=expected, daily_count=counts.sum(axis=(1, 2)), clumping=1)
    assert _swell_variance(passage) == pytest.approx(0.25 * pairs_alike, abs=0.015)
