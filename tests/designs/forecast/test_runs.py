"""The sibling and in-season forecasts."""

import re

import numpy as np
import pytest
from helpers import check, frames, study
from scipy import stats

import nbkit
from nbkit.analysis import simulation
from nbkit.analysis.departures import model_departures
from nbkit.designs.forecast.runs.hindcast import leave_one_year_out
from nbkit.designs.forecast.sections import SECTIONS
from nbkit.stats.regression import regress
from nbkit.stats.streams import Streams
from nbkit.tables import Study
from nbkit.views import charts, html

VAGUE = {"slope.sd": 100, "level.sd": 100}
TABLES = {
    name: rows
    for name, rows in frames("stikine").items()
    if name in ("runs_by_age", "weekly_catch_rates", "final_runs")
}


def exact(data="stikine", priors=None, year=None, **options):
    return nbkit.fit(data, "forecast", year=year, engine="exact", priors=priors, options=options)


def week_24():
    rates = TABLES["weekly_catch_rates"].query("week == '24'")["cumulative_rate"].to_numpy(float)
    return rates[:-1], TABLES["final_runs"]["run"].to_numpy(float), rates[-1]


def test_exact_regression_matches_a_grid_over_its_posterior():
    x, y = np.array([-1.0, 0, 0.5, 2, 3]), np.array([0.3, 0.2, 1.5, 1.9, 4.0])
    fit = regress(x[:, None], y, 2.0, 0.3, 0.8, Streams(1, 50_000))
    slope, sigma = np.meshgrid(np.linspace(0, 3.5, 400), np.linspace(0.01, 4, 400))
    likelihood = stats.norm.logpdf(y, slope[..., None] * x, sigma[..., None]).sum(axis=-1)
    weights = np.exp(likelihood + stats.norm.logpdf(slope, 2, 0.3) + stats.halfnorm.logpdf(sigma, scale=0.8))
    for grid, draws in (slope, fit.coefficients[:, 0]), (sigma, fit.sigma):
        mean = np.average(grid, weights=weights)
        assert [draws.mean(), draws.var()] == pytest.approx(
            [mean, np.average((grid - mean) ** 2, weights=weights)], rel=0.01
        )
    assert fit.log_likelihood()[0] == pytest.approx(stats.norm.logpdf(y, fit.coefficients[0] * x, fit.sigma[0]).sum())


def test_bambi_agrees_with_exact_draws_and_with_least_squares():
    fit = nbkit.fit("stikine", "forecast", engine="pymc")
    assert {check(fit, name).status for name in ("r_hat", "effective_size", "divergences")} == {"ok"}
    assert fit.estimate() == pytest.approx(exact().estimate(), rel=0.04)
    x, y, now = week_24()
    line = stats.linregress(x, y)
    spread = line.stderr * np.sqrt(np.square(x - x.mean()).sum() * (1 + 1 / len(x)) + (now - x.mean()) ** 2)
    classical = fit.design.classical(fit)["least-squares"]["forecast"]
    assert classical[2:] == pytest.approx(
        line.intercept + line.slope * now + spread * stats.t.ppf([0.025, 0.5, 0.975], 15)
    )
    assert fit.estimate().median == pytest.approx(classical.median, rel=0.01)

    sceptic = {"slope.mean": 0.5, "slope.sd": 0.15}
    slopes = [each.result.parameters["slope"].mean() for each in (fit.with_priors(sceptic), fit.refit(priors=sceptic))]
    assert slopes == pytest.approx([exact(priors=sceptic).result.parameters["slope"].mean()] * 2, abs=0.015)
    assert fit.with_priors({"slope.sd": 0.01}).estimate() == exact(priors={"slope.sd": 0.01}).estimate()


def test_the_other_forecast_is_a_choice_only_where_it_is_of_the_same_run():
    def choices(fit):
        return [choice.value for choice in model_departures(fit)]

    assert choices(exact()) == ["sibling", "log"]
    assert choices(exact(model="sibling", scale="log")) == ["inseason", "linear"]
    assert choices(exact(model="sibling", ages="1.3")) == ["log"]
    doubled = TABLES["final_runs"].assign(run=2 * TABLES["final_runs"]["run"].astype(int))
    assert choices(exact(study(**TABLES | {"final_runs": doubled}))) == ["log"]


def test_siblings_in_bambi_agree_with_exact_draws_on_new_data():
    """Eighteen years give seventeen pairs, as many as the example's in-season model, which is then not recompiled."""
    made = Study.from_frames("test", simulation.simulate("forecast", {"years": 18}, None, 2020, 1).tables)
    fit = nbkit.fit(made, "forecast", engine="pymc", options={"model": "sibling"})
    assert list(fit.by_label("forecast")) == ["age 1.3", "age 1.4"]
    assert fit.estimate() == pytest.approx(exact(made, model="sibling").estimate(), rel=0.05)


def test_each_age_is_forecast_from_its_sibling_of_the_year_before():
    ages = TABLES["runs_by_age"].astype({"run": float}).pivot(index="year", columns="age", values="run")
    fit = exact(priors=VAGUE, model="sibling")
    for young, old in ("1.2", "1.3"), ("1.3", "1.4"):
        expected = np.polyval(np.polyfit(ages[young][:-1], ages[old][1:], 1), ages[young].iloc[-1])
        assert fit.estimate(f"forecast[age {old}]").median == pytest.approx(expected, rel=0.01)
    assert exact(priors=VAGUE, model="sibling", ages="1.4").estimate().median == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("scale", "to", "back"), [("linear", np.asarray, np.asarray), ("log", np.log, np.exp)])
def test_leave_one_year_out_matches_refitting_by_least_squares(scale, to, back):
    x, y, _ = map(to, week_24())
    fit = exact(priors=VAGUE, scale=scale)
    past = leave_one_year_out(fit.data, fit.priors, 1)
    expected = [np.polyval(np.polyfit(np.delete(x, at), np.delete(y, at), 1), x[at]) for at in range(len(x))]
    assert [each.median for each in past.forecasts.values()] == pytest.approx(back(expected), rel=0.015)


def test_a_forecast_sees_nothing_of_its_own_year_or_later():
    changed = {name: rows.copy() for name, rows in TABLES.items()}
    for name in "runs_by_age", "final_runs":
        changed[name].loc[changed[name]["year"] >= "2008", "run"] = "7"
    for model in "sibling", "inseason":
        assert exact(study(**changed), year=2008, model=model).estimate() == exact(year=2008, model=model).estimate()


@pytest.mark.parametrize("model", ["sibling", "inseason"])
def test_intervals_cover_simulated_runs(model):
    covered = []
    for seed in range(60):
        made = simulation.simulate("forecast", {"model": model}, None, 2020, seed)
        fit = nbkit.fit(
            Study.from_frames("test", made.tables), "forecast", engine="exact", options=made.options, draws=1000
        )
        covered.append(fit.estimate().q025 <= made.truth["forecast"] <= fit.estimate().q975)
    assert np.mean(covered) >= 0.87


def test_a_useless_predictor_and_an_unheard_of_year_carry_caveats():
    assert "no better than the average" in check(exact(week=19), "leave_one_out").caveat
    rates = TABLES["weekly_catch_rates"].copy()
    rates.loc[rates.index[-1], "cumulative_rate"] = "500"
    mistyped = exact(study(**TABLES | {"weekly_catch_rates": rates}))
    assert "outside the range" in check(mistyped, "extrapolation").caveat
    assert "Check this year's weekly figures" in check(mistyped, "run_timing").message
    assert not any("too low:" in caveat for caveat in mistyped.caveats)


def test_every_section_draws_and_the_record_is_table_4():
    fit = exact()
    for name in SECTIONS:
        text = html.render(nbkit.show(fit, name).blocks(), lambda figure: str(charts.spec(figure.chart)["title"]))
        assert not re.search(r"\b(nan|inf)\b", text), name
    preseason = nbkit.show(fit, "record").blocks()[-1].cells()[0]
    assert preseason[1:9] == ["+5%", "−9%", "−8%", "+27%", "+113%", "−2%", "+46%", "+31%"]


@pytest.mark.parametrize(
    ("table", "edit", "options", "message"),
    [
        ("final_runs", lambda rows: rows, {"week": 28}, "has catch rates for weeks 19-24"),
        ("final_runs", lambda rows: rows, {"model": "catch"}, "needs several years of test_catches"),
        ("final_runs", lambda rows: rows, {"model": "sibling", "ages": "1.5"}, "Unknown value of ages"),
        ("final_runs", lambda rows: rows.assign(run="100"), {}, "values that vary"),
        ("runs_by_age", lambda rows: rows.drop(rows.index[-3]), {"model": "sibling"}, "no age 1.2 in 2012"),
        ("runs_by_age", lambda rows: rows.replace("1.4", "old"), {}, "Write it as 1.3"),
        ("weekly_catch_rates", lambda rows: rows.replace({"week": {"19": "30"}}), {}, "less than the week before"),
    ],
)
def test_bad_input_is_refused(table, edit, options, message):
    with pytest.raises(nbkit.InputError, match=message):
        exact(study(**TABLES | {table: edit(TABLES[table])}), **options)
