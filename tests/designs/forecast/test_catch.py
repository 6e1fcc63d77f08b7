"""The catch forecast."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import check, frames, peer, study

import nbkit
from nbkit.analysis import simulation
from nbkit.designs import forecast
from nbkit.designs.forecast import tables
from nbkit.designs.forecast.catch import depth
from nbkit.designs.forecast.catch.regressions import fit_regressions
from nbkit.designs.forecast.model import CATCH_RATE_TERMS
from nbkit.designs.forecast.sections import SECTIONS
from nbkit.model.context import case_for
from nbkit.stats.streams import Streams
from nbkit.tables import Study
from nbkit.views import charts, html

CONVERGENCE = "r_hat", "effective_size", "divergences"
TABLES = {name: rows for name, rows in frames("lower_fraser").items() if name in {t.name for t in tables.TABLES}}


@pytest.fixture(scope="module")
def coho():
    return nbkit.fit(study(**TABLES), "forecast")


def prepared(options=None, **changes):
    return case_for(study(**TABLES | changes), forecast.DESIGN, None, None, options).data


def test_the_mixed_model_recovers_the_parameters_that_made_its_data():
    rng, rows = np.random.default_rng(1), TABLES["test_catches"].copy()
    peaks = dict(zip(range(2012, 2024), rng.normal(275, 2, 12), strict=True))
    for (year, fishery), days in rows.groupby(["year", "fishery"]):
        day, noise = pd.to_datetime(days["date"]).dt.day_of_year.to_numpy(), [rng.normal(0, 0.3)]
        for _ in range(70):
            noise.append(0.6 * noise[-1] + rng.normal(0, 0.3 * 0.8))
        level = 7 + 0.3 * (-1) ** int(year) - 0.5 * (fishery == "Lower gillnet")
        log = level - 0.7 * np.abs(day - peaks[int(year)]) / 7 + np.array(noise)[day - day[0]]
        rows.loc[days.index, "catch"] = (2 * np.exp(log)).round().astype(int).astype(str)
    fit = nbkit.fit(study(test_catches=rows), "forecast", options={"effort": 1})
    assert fit.data.correlation == pytest.approx(0.6, abs=0.08)
    assert fit.data.peaks.to_numpy() == pytest.approx(list(peaks.values()), abs=2.5)
    for name, truth in {"peak_rate": 7, "decline": -0.7, "fishery": -0.5, "run_size_sd": 0.3, "rate_trend": 0}.items():
        draws = fit.result.parameters[name]
        assert draws.mean() == pytest.approx(truth, abs=3 * draws.std()), name
    assert fit.result.parameters["daily_sd"].mean() == pytest.approx(0.3, abs=0.03)
    by_hand = np.exp(7 - 0.7 * np.abs(np.arange(42) - 20.5) / 7 + 0.3**2 / 2).mean()
    assert fit.estimate().median == pytest.approx(by_hand, rel=0.2)
    assert list(fit.samples) == ["forecast", "peak_day"]


def test_intervals_hold_a_simulated_season():
    made = simulation.simulate("forecast", {"years": 12}, "coho", 2024, 5)
    fit = nbkit.fit(Study.from_frames("test", made.tables), "forecast", options=made.options)
    inside = [fit.estimate(name).q025 <= truth <= fit.estimate(name).q975 for name, truth in made.truth.items()]
    assert sum(inside) >= len(inside) - 2
    assert fit.estimate().q975 < 20 * fit.estimate().q025


def test_exact_draws_agree_with_bambi_under_priors_that_matter(coho):
    priors = {"run_size.spread": 0.15, "decline.mean": -0.4, "decline.sd": 0.03, "rate_trend.sd": 0.2}
    exact, sampled = coho.refit(priors=priors), coho.refit(priors=priors, engine="pymc")
    assert {check(sampled, name).status for name in CONVERGENCE} == {"ok"}
    for name in *CATCH_RATE_TERMS, "fishery":
        found, wanted = exact.result.parameters[name], sampled.result.parameters[name]
        assert found.mean() == pytest.approx(wanted.mean(), abs=0.12 * wanted.std()), name
        assert found.std() == pytest.approx(wanted.std(), rel=0.08), name
    assert exact.estimate()[2:] == pytest.approx(sampled.estimate()[2:], rel=0.08)
    assert sampled.with_priors({"daily.spread": 0.01}).estimate() == coho.with_priors({"daily.spread": 0.01}).estimate()


def test_the_stocks_add_up(coho):
    stocks = {stock: coho.samples[name] for stock, name in coho.by_label("forecast").items()}
    assert (sum(stocks.values()) == coho.samples["forecast"]).all()
    assert (coho.samples["local_catch"] + stocks["Interior Fraser"] == coho.samples["forecast"]).all()
    clips = TABLES["clip_rates"].query("stock == 'Chilliwack'")["clipped"].astype(int).mean() / 500
    assert coho.samples["clipped[Chilliwack]"].sum() / stocks["Chilliwack"].sum() == pytest.approx(clips, abs=0.02)


def test_effort_window_start_and_depth_change_the_catch_as_they_should(coho):
    def against_default(**options):
        return coho.refit(options=options).estimate().median / coho.estimate().median

    assert against_default(effort=30) == pytest.approx(2, rel=0.02)
    assert against_default(window=2) > 1.2
    assert against_default(depth="top") == pytest.approx(coho.estimate("relative_catch[top]").median, rel=0.03)
    assert against_default(fishery="Lower gillnet") == pytest.approx(0.6, rel=0.12)
    early, late = (coho.refit(options={"start": start, "window": 1}).samples for start in ("09-08", "10-12"))
    passing = [each["forecast[Interior Fraser]"].sum() / each["forecast"].sum() for each in (early, late)]
    assert passing[0] > 0.3 > 0.1 > passing[1]


def test_the_priors_on_clips_move_nothing_else(coho):
    moved = coho.with_priors({"clip_rate.spread": 0.02, "clip_share.added": 100})
    changed = [name for name in coho.samples if not np.array_equal(coho.samples[name], moved.samples[name])]
    assert changed == list(coho.by_label("clipped").values())
    shut_off = {prior.group for prior in coho.in_force if not prior.can_move("forecast")}
    assert shut_off == {"Clip rate", "Stock composition", "Trend in stocks"}
    stock = next(iter(coho.by_label("forecast").values()))
    assert {prior.group for prior in coho.in_force if not prior.can_move(stock)} == {"Clip rate"}
    redivided = coho.with_priors({"composition.spread": 20, "stock_trend.sd": 20})
    assert redivided.estimate().mean == pytest.approx(coho.estimate().mean, rel=0.005)


def test_the_small_regressions_follow_their_priors():
    case = case_for(study(**TABLES), forecast.DESIGN, None, None, {})
    samples = case.data.samples
    priors = {"clip_share.added": 50, "stock_share.added": 50, "passing_curve.sd": 0.001}
    found = fit_regressions(case.data, case.defaults | priors, Streams(1, 2000))
    for stock, years in samples.clips.groupby("stock"):
        share = (years["clipped"] + 50) / (years["inspected"] + 100)
        assert np.median(found.clips[stock].draws) == pytest.approx(np.log(share / (1 - share)).mean(), abs=0.03)
    first, second = samples.local_stocks.columns[:2]
    log_odds = found.local_stocks[first].regression.y - found.local_stocks[second].regression.y
    assert np.exp(log_odds) == pytest.approx((samples.local_stocks[first] + 50) / (samples.local_stocks[second] + 50))
    assert found.passing.log_odds.regression.y == pytest.approx(0, abs=0.01)
    firm = fit_regressions(case.data, case.defaults | {"average.sd": 0.001}, Streams(1, 2000))
    assert firm.net_ratio.coefficients.std(axis=0) == pytest.approx(0.001, rel=0.05)


def test_every_section_draws(coho):
    for name in SECTIONS:
        text = html.render(nbkit.show(coho, name).blocks(), lambda figure: str(charts.spec(figure.chart)["title"]))
        assert not re.search(r"\b(nan|inf)\b", text), name
    assert nbkit.show(coho, "net_depth").blocks()[-1].cells()[1] == ["chum, 1998", "315", "1,917", "3,581", "62%"]


def test_a_shallower_net_by_hand():
    """Half the sets catch nothing in 5 minutes of picking. The rest take 20 for 16 fish, and so 10 for the top 4."""
    empty = dict.fromkeys([f"{kind}{panel}" for kind in ("", "bycatch_") for panel in tables.PANELS], 0)
    full = empty | {"top": 3, "bycatch_top": 1, "middle": 1, "bycatch_bottom": 11, "pick_minutes": 20.0}
    sets = pd.DataFrame([full, empty | {"pick_minutes": 5.0}] * 300).assign(fishing_minutes=10.0)
    sets["date"] = pd.Timestamp("2020-09-14") + pd.to_timedelta(sets.index // 100, "D")
    found = depth.relative_catches(sets, 1, 10, Streams(1, 500))
    assert np.median(found.catch["top"]) == pytest.approx(3 / 4 * 45 / 35, rel=0.005)
    assert np.median(found.bycatch["top"]) == pytest.approx(1 / 12 * 45 / 35, rel=0.005)
    no_time_saved = depth.relative_catches(sets, 1e-5, 10, Streams(1, 500))
    assert np.median(no_time_saved.catch["top"]) == pytest.approx(3 / 4, rel=0.005)
    noisy = depth.relative_catches(sets.assign(pick_minutes=np.exp(sets.index // 2 % 2)), 1, 0.01, Streams(1, 500))
    # The mode solves sd⁴ / 0.01² + 594 sd² = 150, for 594 contrasts whose squares add up to 150.
    assert np.median(noisy.parameters["pick_time_sd"]) == pytest.approx(0.310, abs=0.005)


def test_blanks_and_years_without_a_peak_are_left_out_and_named():
    rows = TABLES["test_catches"].copy()
    rows.loc[rows["year"] == "2015", "catch"] = "4"
    rows.loc[:2, "catch"] = ""
    data = prepared(test_catches=rows)
    assert data.left_out == ("3 days with no fishing or a blank", "2015, with no clear peak")
    assert (data.days["catch"] == 0).any()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"test_catches": TABLES["test_catches"].assign(catch="3")}, {}, "clear peak and falls, and there are 0"),
        ({"test_catches": TABLES["test_catches"].assign(effort="0")}, {}, "effort is 0 but fish were caught"),
        ({"net_ratios": TABLES["net_ratios"].assign(year="2019")}, {}, "not in the season of 2019"),
        ({"stock_samples": TABLES["stock_samples"][1:]}, {}, "2012 has no row for Chilliwack"),
        ({"clip_rates": TABLES["clip_rates"].replace("Nicomen", "Inch")}, {}, "Inch is not among the stocks"),
        ({"net_sets": None}, {"depth": "top"}, "needs the table net_sets"),
        ({}, {"start": "15 Sept"}, "such as 09-15"),
        ({}, {"start": "03-01"}, "too far from the usual peak"),
    ],
)
def test_bad_input_is_refused(changes, options, message):
    with pytest.raises(nbkit.InputError, match=message):
        prepared(options, **changes)


def test_the_albion_series_foretells_its_next_year():
    """The years before 2018, against what that year's fishery really caught in the forecast window."""
    daily = pd.read_csv(peer("albion_chinook") / "daily.csv", parse_dates=["date"])
    daily = daily[daily["date"].dt.year.between(2003, 2018) & (daily["date"].dt.month >= 7)]
    daily = daily.groupby("date", as_index=False)[["catch", "sets"]].sum()
    rows = daily.assign(species="chinook", year=daily["date"].dt.year, fishery="Albion", effort=daily["sets"])
    albion = study(test_catches=rows.drop(columns="sets").assign(date=rows["date"].dt.strftime("%Y-%m-%d")))
    fit = nbkit.fit(albion, "forecast", year=2018, options={"effort": 84})
    assert len(fit.data.peaks) >= 12 and np.quantile(fit.result.parameters["decline"], 0.999) < 0
    fished = rows[(rows["year"] == 2018) & rows["date"].dt.day_of_year.isin(fit.result.details.window(6))]
    assert fit.estimate().q025 < 84 * fished["catch"].sum() / fished["sets"].sum() < fit.estimate().q975
