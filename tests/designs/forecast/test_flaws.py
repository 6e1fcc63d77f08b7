"""Studies on which a forecast once misled, the side and size of each flaw, and the mishaps of the simulator."""

import numpy as np
import pandas as pd
import pytest
from helpers import case, check, frames, study
from scipy import stats

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.forecast.catch import daily_rates
from nbkit.designs.forecast.catch.engine import _columns_to_fit
from nbkit.designs.forecast.catch.mixed_model import MixedModel
from nbkit.designs.forecast.past_errors import step
from nbkit.designs.forecast.simulate import SIMULATOR

YEARS = np.arange(2004, 2024)
JACKS = 1000 + 300 * np.sin(YEARS * 2.0)
WOBBLE = 1 + 0.04 * np.cos(YEARS * 5.0)
WEEKS = np.arange(19, 30)


def fit(source, priors=None, **options):
    return nbkit.fit(source, "forecast", options=options, priors=priors)


def by_age(name):
    rows = pd.read_csv(case(name) / "runs_by_age.csv", dtype={"age": str})
    return rows.pivot(index="year", columns="age", values="run")


def broods(ages, species="coho"):
    rows = pd.DataFrame(ages, index=pd.Index(YEARS, name="year")).rename_axis(columns="age").stack().rename("run")
    return study(runs_by_age=rows.reset_index().assign(species=species))


def adults(jacks=JACKS):
    """Five for each jack of the year before."""
    return 5 * np.roll(jacks, 1) * WOBBLE


def least_squares(younger, older):
    """A sibling forecast, its residuals, and half of its prediction interval."""
    x, y, now = younger.to_numpy(float)[:-1], older.to_numpy(float)[1:], younger.iloc[-1]
    line = stats.linregress(x, y)
    se = line.stderr * np.sqrt(np.square(x - x.mean()).sum() * (1 + 1 / len(x)) + (now - x.mean()) ** 2)
    return line.intercept + line.slope * now, y - line.intercept - line.slope * x, se * stats.t.ppf(0.975, len(x) - 2)


def test_small_chinook_are_not_judged_against_a_goal_for_large_ones():
    large = fit(case("small-ages"))
    assert large.chance_above("forecast", 28_100) == pytest.approx(0.79, abs=0.015)
    assert "leaves out the small fish of age 1.2" in check(large, "ages").message
    for options in {"small_fish": True}, {"ages": "1.2,1.3,1.4"}:
        assert fit(case("small-ages"), **options).chance_above("forecast", 28_100) == pytest.approx(0.98, abs=0.01)


def test_other_species_keep_their_young_ages():
    ages = {"1.1": JACKS, "1.2": adults(), "1.3": adults(adults())}
    assert list(fit(broods(ages, "sockeye")).by_label("forecast")) == ["age 1.2", "age 1.3"]


def test_an_age_below_zero_does_not_raise_the_total():
    made, ages = fit(case("clipped-ages"), {"slope.sd": 100, "level.sd": 100}), by_age("clipped-ages")
    expected = least_squares(ages["3"], ages["4"])[0] + least_squares(ages["4"], ages["5"])[0]
    assert made.estimate().median == pytest.approx(expected, rel=0.015)
    assert (made.samples["forecast[age 4]"] == 0).mean() > 0.2
    below_zero = (made.samples["forecast"] == 0).mean()
    assert f"In {below_zero:.1%} of the draws the whole forecast" in check(made, "impossible_draws").message
    assert below_zero < 0.05


def test_least_squares_adds_the_ages_before_it_cuts_off_at_zero():
    made, ages = fit(case("clipped-limit")), by_age("clipped-limit")
    found = made.design.classical(made)["least-squares"]["forecast"]
    assert (found.q025, found.q975) == pytest.approx((783, 16_361), abs=1)
    (_, first, a), (_, second, b) = least_squares(ages["3"], ages["4"]), least_squares(ages["4"], ages["5"])
    half_width = np.sqrt(a**2 + b**2 + 2 * a * b * stats.pearsonr(first, second).statistic)
    assert found.q975 - found.median == pytest.approx(half_width)


def test_ages_that_err_together_widen_the_forecast():
    second = adults()
    made = fit(broods({"2": JACKS, "3": second, "4": np.roll(second, 1) * WOBBLE}))
    assert made.estimate().sd == pytest.approx(sum(made.estimate(f"forecast[age {age}]").sd for age in "34"), rel=0.05)


def test_a_line_that_gives_fewer_than_no_fish_is_a_caveat():
    jacks = np.append(JACKS[:-1], 300)
    made = fit(broods({"2": jacks, "3": (adults() - 3000) * WOBBLE}))
    assert made.estimate().median == pytest.approx(0, abs=1)
    assert made.estimate().q975 > 300
    assert check(made, "impossible_draws").bias == "low"


def test_one_age_that_is_taken_as_zero_puts_its_share_of_the_forecast_at_stake():
    jacks = np.append(JACKS[:-1], 300)
    made = fit(broods({"2": jacks, "3": (adults() - 3000) * WOBBLE, "4": adults() / 20}))
    share = made.samples["forecast[age 3]"].mean() / made.estimate().median
    assert 0.05 < share < 2
    assert check(made, "impossible_draws").doubt.at_stake == pytest.approx(share, rel=0.02)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_zero_in_a_brood_table_is_ordinary(scale):
    made, ages = fit(case("zero-age"), scale=scale), by_age("zero-age")
    assert made.estimate().median == pytest.approx(ages["1.3"].mean() + ages["1.4"].mean(), rel=0.2)
    assert check(made, "impossible_draws").status == "ok"


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_rare_ages_of_little_but_zeros_change_next_to_nothing(scale):
    common = {"1.2": JACKS, "1.3": adults()}
    rare = {"2.2": 0 * JACKS, "2.3": 20.0 * (YEARS % 4 == 0), "1.4": 0 * JACKS}
    with_rare, without = (fit(broods(ages), scale=scale).estimate() for ages in (common | rare, common))
    assert with_rare[2:] == pytest.approx(without[2:], rel=0.01)


def test_an_age_with_no_younger_sibling_is_a_caveat_of_its_size():
    made = fit(broods({"1.2": JACKS, "1.3": adults(), "2.3": 0 * JACKS + 1500}))
    doubt = check(made, "ages").doubt
    assert (doubt.bias, doubt.at_stake) == ("low", pytest.approx(1500 / (5 * JACKS[-1]), rel=0.03))
    assert not check(made.refit(options={"ages": "1.3"}), "ages").caveat


def test_a_sound_brood_table_has_no_caveat():
    made = fit(broods({"2": JACKS, "3": adults()}))
    assert made.caveats == []
    assert made.estimate().median == pytest.approx(5 * JACKS[-1], rel=0.02)
    for name in "recent_years", "odd_year":
        assert "could have detected" in check(made, name).message


def test_the_test_of_some_years_is_students_with_no_predictor():
    y = np.log(JACKS)
    found, wanted = step(y, np.empty((len(y), 0)), YEARS > 2018), stats.ttest_ind(y[-5:], y[:-5])
    assert (found.size / found.se, found.p) == pytest.approx((wanted.statistic, wanted.pvalue))
    power = stats.nct.sf(stats.t.ppf(0.975, 18), 18, found.detectable(0.05) / found.se)
    assert power == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(("factor", "bias"), [(0.6, "high"), (1.5, "low")])
def test_a_recent_change_puts_at_stake_what_the_line_has_not_taken_up(factor, bias):
    made = fit(broods({"2": JACKS, "3": adults() * np.where(YEARS >= 2020, factor, 1)}))
    assert f"of 2020-{YEARS[-1]} were" in check(made, "recent_years").message
    doubt = check(made, "recent_years").doubt
    true_error = factor * 5 * JACKS[-1] / made.estimate().median - 1
    assert (doubt.bias, doubt.at_stake) == (bias, pytest.approx(abs(true_error), abs=0.05))


def test_a_mistyped_year_puts_at_stake_what_it_adds():
    made = fit(broods({"2": JACKS, "3": adults() * np.where(YEARS == 2012, 10, 1)}))
    found = check(made, "odd_year")
    plain = made.design.classical(made)["least-squares"]["forecast"].median
    assert "In 2012" in found.message
    assert (found.bias, found.doubt.at_stake) == ("high", pytest.approx(1 - 5 * JACKS[-1] / plain, abs=0.02))


def test_a_predictor_far_out_puts_at_stake_the_part_beyond_the_last_point():
    made = fit(broods({"2": np.append(JACKS[:-1], 4000), "3": adults()}))
    doubt = check(made, "extrapolation").doubt
    assert (doubt.bias, doubt.at_stake) == ("either", pytest.approx(1 - JACKS[:-1].max() / 4000, abs=0.02))
    assert not check(fit(broods({"2": np.append(JACKS[:-1], 1320), "3": adults()})), "extrapolation").caveat


def index_fishery(weeks_late=0.0, week_lost=None):
    """Each run is a hundred times its season's catch rate. This year's is 5,000, and it is forecast in week 24."""
    runs = np.append(adults(), 5000)
    peaks = 23.5 + np.append(0.15 * np.cos(YEARS * 3.0), weeks_late)
    weekly = runs[:, None] / 100 * np.diff(stats.norm.cdf(WEEKS + 0.5, peaks[:, None], 2), prepend=0)
    weekly[-1, week_lost == WEEKS] = 0
    rates = pd.DataFrame(weekly.cumsum(axis=1), pd.Index([*YEARS, 2024], name="year"), pd.Index(WEEKS, name="week"))
    rows = rates.stack().rename("cumulative_rate").reset_index().query("year < 2024 or week <= 24")
    finals = {"species": "chinook", "year": YEARS, "run": runs[:-1]}
    return study(weekly_catch_rates=rows.assign(species="chinook"), final_runs=finals)


@pytest.mark.parametrize(
    ("mishap", "bias"), [({"weeks_late": 1}, "low"), ({"weeks_late": -1}, "high"), ({"week_lost": 23}, "low")]
)
def test_timing_and_a_lost_week_put_the_true_error_at_stake(mishap, bias):
    made = fit(index_fishery(**mishap))
    doubt = check(made, "run_timing").doubt
    assert (doubt.bias, doubt.at_stake) == (bias, pytest.approx(abs(5000 / made.estimate().median - 1), rel=0.15))


def test_a_run_on_time_has_no_caveat():
    made = fit(index_fishery())
    assert made.caveats == []
    assert "could have detected" in check(made, "run_timing").message


def daily_catches(levels, days=range(245, 316), peak=280):
    """A test fishery with no noise. `levels` has each year's catch at the peak, in two sets a day."""
    days = np.array(days)
    years = []
    for year, level in levels.items():
        dates = pd.Timestamp(year, 1, 1) + pd.to_timedelta(days - 1, "D")
        catch = np.round(level * np.exp(-0.5 * ((days - peak) / 12) ** 2)).astype(int)
        years.append(pd.DataFrame({"year": year, "date": dates.strftime("%Y-%m-%d"), "catch": catch}))
    return pd.concat(years).assign(species="coho", fishery="Albion", effort=2)


STEADY = {year: 100 * (1 + 0.1 * (-1) ** (year // 2 + year)) for year in range(2012, 2024)}


def test_early_zero_catches_do_not_delay_the_peak():
    made = fit(case("early-zero-catches"), effort=20, window=2)
    assert made.estimate("peak_day").median == pytest.approx(280, abs=0.5)
    rows = pd.read_csv(case("early-zero-catches") / "test_catches.csv", parse_dates=["date"])
    fished = rows[rows["date"].dt.day_of_year.isin(made.result.details.window(2))]
    assert made.estimate().median == pytest.approx(20 * fished["catch"].sum() / fished["effort"].sum(), rel=0.15)


@pytest.mark.parametrize("days", [range(245, 365), range(190, 300), range(268, 340)])
def test_nor_do_late_zeros_or_a_short_season_move_it(days):
    made = fit(study(test_catches=daily_catches(STEADY, days)))
    assert made.data.peaks.to_numpy() == pytest.approx(280, abs=0.3)


@pytest.mark.parametrize(("options", "bias"), [({"window": 1}, "high"), ({"window": 1, "start": "10-21"}, "low")])
def test_the_catch_follows_a_rounded_run_and_straight_lines_say_how_far_off_they_are(options, bias):
    tables = study(test_catches=daily_catches(STEADY))
    made, straight = fit(tables, effort=100, **options), fit(tables, effort=100, curve="straight", **options)
    truth = 100 * 50 * np.exp(-0.5 * ((made.result.details.window(1) - 280) / 12) ** 2).mean()
    assert made.estimate().mean == pytest.approx(truth, rel=0.06)
    doubt = check(straight, "curve").doubt
    assert (doubt.bias, doubt.at_stake) == (bias, pytest.approx(abs(truth / straight.estimate().mean - 1), abs=0.05))
    assert made.caveats == []


def test_one_days_luck_is_spread_over_the_shape_by_a_normal_kernel():
    from_peak = np.arange(-20, 21)
    days = pd.DataFrame({"days_from_peak": from_peak, "weeks_from_peak": np.abs(from_peak) / 7})
    days = days.assign(year=2020, fishery="test", effort=1.0, rate=np.log(10), catch=10 + 30 * (from_peak == 3))
    ratios = np.exp(daily_rates.past_shape(days, correlation=0))
    assert ratios.to_numpy() == pytest.approx(1 + 3 * stats.norm.pdf(from_peak, 3, 1.5), rel=0.001)


def test_half_a_fish_a_day_does_not_inflate_a_sparse_catch():
    rows = daily_catches(STEADY)
    rows["catch"] = np.random.default_rng(1).poisson(rows["catch"] / 100)
    made = fit(study(test_catches=rows), effort=1000)
    truth = 1000 / 200 * 100 * np.exp(-0.5 * ((np.arange(42) - 20.5) / 12) ** 2).mean()
    assert made.estimate().mean == pytest.approx(truth, rel=0.1)
    assert made.refit(options={"effort": 1000, "curve": "straight"}).estimate().mean > 1.15 * truth


def test_leaving_out_poor_years_with_no_peak_is_a_caveat():
    rows = daily_catches(STEADY)
    rows.loc[rows["year"] >= 2022, "catch"] = 3
    made = fit(study(test_catches=rows))
    assert check(made, "years").bias == check(made, "recent_years").bias == "high"
    assert check(made, "years").doubt.at_stake > 0.5


def test_an_old_trend_puts_at_stake_what_it_has_added_since():
    rows = daily_catches({year: 100 * 1.05 ** (year - 2005) for year in range(2005, 2015)})
    rows = pd.concat([rows, daily_catches({2023: 0}, days=[200])])
    doubt = check(fit(study(test_catches=rows)), "extrapolation").doubt
    assert (doubt.bias, doubt.at_stake) == ("high", pytest.approx(1 - 1.05**-10, abs=0.01))


def test_the_mixed_models_likelihood_is_a_multivariate_normals():
    rows = frames("lower_fraser")["test_catches"].query("year < '2017' and fishery == 'Upper gillnet'")
    data = fit(study(test_catches=rows)).data
    days = _columns_to_fit(data)
    draw = {
        "peak": 1.5,
        "distance": -0.5,
        "decade": 0.1,
        "peak|group_sigma": 0.4,
        "away|group_sigma": 0.1,
        "sigma": 0.6,
    }
    same_year = np.equal.outer(days["group"].to_numpy(), days["group"].to_numpy())
    of_years = 0.4**2 * np.outer(days["peak"], days["peak"]) + 0.1**2 * np.outer(days["away"], days["away"])
    mean = 1.5 * days["peak"] - 0.5 * days["distance"] + 0.1 * days["decade"]
    wanted = stats.multivariate_normal.logpdf(days["rate"], mean, same_year * of_years + 0.6**2 * np.eye(len(days)))
    assert MixedModel(days).log_likelihood({name: np.array([x]) for name, x in draw.items()}) == pytest.approx([wanted])


def test_a_trend_and_the_nets_ratio_carry_into_the_catch():
    """The catches are large, so that the half fish added to each does not flatten the trend."""
    rows = daily_catches({year: 10_000 * 1.05 ** (year - 2024) for year in range(2012, 2024)})
    days = np.arange(259, 302, 7)
    ratios = 3 * np.exp(0.4 * (days - 280) / 14) * (1 + 0.01 * (-1) ** days)
    dates = (pd.Timestamp(2023, 1, 1) + pd.to_timedelta(days - 1, "D")).strftime("%Y-%m-%d")
    weeks = {"species": "coho", "year": 2023, "date": dates, "ratio": ratios}
    made = fit(study(test_catches=rows, net_ratios=weeks), {"rate_trend.sd": 5}, effort=10, window=1, start="10-10")
    from_peak = made.result.details.window(1) - 280
    truth = 10 * 5000 * 3 * np.exp(-0.5 * (from_peak / 12) ** 2 + 0.4 * from_peak / 14).mean()
    assert made.estimate().mean == pytest.approx(truth, rel=0.06)


@pytest.mark.parametrize("source", ["stikine", "lower_fraser"])
def test_the_prior_on_an_unusual_year_scales_the_forecast(source):
    usual = fit(source)
    assert usual.with_priors({"surprise.mean": -0.4}).estimate().median == pytest.approx(
        np.exp(-0.4) * usual.estimate().median, rel=0.02
    )
    assert usual.with_priors({"surprise.sd": 0.3}).estimate().q975 > 1.08 * usual.estimate().q975


@pytest.mark.parametrize(
    "mishap", [each for each in SIMULATOR.mishaps if not each.assumption], ids=lambda each: each.name
)
def test_a_mishap_is_seldom_a_silent_miss(mishap):
    assert simulation.calibrate("forecast", mishap.settings, 3, jobs=1).honesty(mishap.quantity)["neither"] == 0
