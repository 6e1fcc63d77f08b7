"""The two-event design on counts small enough to work by hand, and on bad input."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import check, frames, study
from scipy import stats

import nbkit
from nbkit.analysis.departures import model_departures
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.designs.two_event import chapman, composition, model
from nbkit.designs.two_event.sections import SECTIONS
from nbkit.designs.two_event.sections.composition import summarise
from nbkit.views import charts, html
from nbkit.views.sections import sections

CHAPMAN = {"model": "chapman"}
SPAWNERS, FISHERY = {"site": "creek", "sample": "escapement"}, {"site": "nets", "sample": "harvest"}


def season(**tables):
    frames = {
        name: pd.DataFrame(rows, dtype=object).assign(species="chinook", year=2020) for name, rows in tables.items()
    }
    return study(**frames)


def totals(marked, inspected, recaptured, **more):
    counts = SPAWNERS | {"inspected": inspected, "recaptured": recaptured}
    return season(marked_fish=[{"marked": marked}], inspected_fish=[counts], **more)


def two_classes(small_recaptures):
    """Spawners are 600 large and 150 small. The harvest of 3,000 is three quarters large."""

    def aged(where, size, recaptured, ages):
        rows = [where | {"size": size, "age": age, "inspected": fish, "recaptured": 0} for age, fish in ages.items()]
        rows[0]["recaptured"] = recaptured
        return rows

    return season(
        marked_fish=[{"size": "large", "marked": 810}, {"size": "small", "marked": 200}],
        inspected_fish=[
            *aged(SPAWNERS, "large", 24, {"1.3": 400, "1.4": 200}),
            *aged(FISHERY, "large", 55, {"1.3": 750, "1.4": 750}),
            *aged(SPAWNERS, "small", 0, {"1.2": 120, "1.3": 30}),
            *aged(FISHERY, "small", small_recaptures, {"1.2": 500}),
        ],
        censored_marks=[{"site": "Andrew Creek", "size": "large", "recovered": 1, "sampled": 200, "total": 2000}],
        inriver_harvest=[{"site": "nets", "harvest": 3000}],
        weir_counts=[{"count": 4000}],
    )


LARGE_RUN = 801 * 2101 / 80 - 1  # one mark among 200 of 2,000 fish censors ten, as in the source's example


def test_the_sources_equations_by_hand():
    fit = nbkit.fit(two_classes(5), "two_event", options=CHAPMAN)
    large = LARGE_RUN - 2250
    expected = {
        "inriver_run": LARGE_RUN,
        "escapement": large,
        "escapement_small": large / 4,
        "inriver_run_small": large / 4 + 750,
        "escapement_all": 1.25 * large,
        "inriver_run_all": 1.25 * large + 3000,
        "weir_expansion": large / 4000,
        "escapement_age[1.3]": large * 2 / 3 + large / 4 / 5,
        "harvest_age[1.4]": 1125,
        "inriver_run_age[1.2]": large / 4 * 0.8 + 750,
    }
    assert fit.summary()["median"][list(expected)].to_dict() == pytest.approx(expected)
    assert "20.0% share of the spawners" in check(fit, "small_fish").message
    assert fit.estimate("escapement").sd == pytest.approx(fit.estimate("inriver_run").sd)


def test_simulated_variances_match_goodmans_formulas():
    fit = nbkit.fit(two_classes(5), "two_event", options=CHAPMAN, draws=100_000)
    large = fit.samples["escapement"]

    def goodman(factor, variance):
        return variance * large.mean() ** 2 + large.var() * factor**2 + variance * large.var()

    assert fit.samples["escapement_age[1.4]"].var() == pytest.approx(goodman(1 / 3, 2 / 9 / 599), rel=0.02)
    assert fit.samples["escapement_small"].var() == pytest.approx(goodman(0.25, 0.16 / 749 / 0.8**4), rel=0.03)
    assert fit.samples["harvest_age[1.4]"].var() == pytest.approx(2250**2 * 0.25 / 1499, rel=0.02)
    share = summarise(fit, "age", "large").shares["Escapement"]["1.4"]
    assert (share.median, share.sd) == pytest.approx((1 / 3, np.sqrt(2 / 9 / 599)), rel=0.01)


def test_small_fish_have_their_own_experiment_when_it_is_precise_enough():
    counts = two_classes(30)
    own = nbkit.fit(counts, "two_event", options=CHAPMAN)
    assert own.estimate("inriver_run_small").median == pytest.approx(201 * 651 / 31 - 1)
    shared = own.refit(options=CHAPMAN | {"small_fish": "share"})
    assert shared.estimate("escapement_small").median == pytest.approx((LARGE_RUN - 2250) / 4)
    assert "relative precision of 57%" in check(nbkit.fit(two_classes(9), "two_event", draws=200), "small_fish").message


def test_the_bootstrap_matches_one_that_resamples_fish_one_by_one():
    fit = nbkit.fit(
        totals(210, 300, 40, censored_marks=[{"site": "sea", "recovered": 10}]), "two_event", options=CHAPMAN
    )
    histories = chapman.fish_by_history(fit.data.large)
    assert histories == pytest.approx([10, 160, 40, 260, 201 * 301 / 41 - 1 - 460])
    fish = np.random.default_rng(2).choice(
        np.repeat(range(5), histories.round().astype(int)), (3000, round(histories.sum()))
    )
    missed, both, unmarked = ((fish == history).sum(axis=1) for history in (1, 2, 3))
    plain = (missed + both + 1) * (unmarked + both + 1) / (both + 1) - 1
    assert stats.ks_2samp(plain, fit.samples["inriver_run"]).pvalue > 0.01


@pytest.mark.parametrize("counts", [(500, 3000, 50), (60, 700, 45), (50, 40, 3)])
def test_the_posterior_is_the_hypergeometric_one(counts):
    """Binomial marking at a Beta(1, 5) rate, with a prior of 1/n on the n fish that were not inspected."""
    marked, inspected, recaptured = counts
    runs = np.arange(marked + inspected - recaptured, 200_000)
    log = stats.hypergeom.logpmf(recaptured, runs, marked, inspected) + stats.betabinom.logpmf(marked, runs, 1, 5)
    weights = np.exp(log - log.max()) / (runs - inspected)
    expected = runs[np.searchsorted(weights.cumsum() / weights.sum(), [0.025, 0.5, 0.975])]
    assert nbkit.fit(totals(*counts), "two_event").estimate("inriver_run")[2:] == pytest.approx(expected, rel=0.02)


def test_priors_move_the_estimate_as_they_should():
    fit = nbkit.fit(totals(500, 3000, 50), "two_event")
    median = fit.estimate().median
    assert fit.with_priors({"lost_marks.mean": 0.1, "lost_marks.cv": 0}).estimate().median == pytest.approx(
        0.9 * median, rel=0.01
    )
    assert fit.with_priors({"marked_fraction.a": 52}).estimate().median == pytest.approx(0.55 * median, rel=0.03)
    sure, unsure = (fit.with_priors({"lost_marks.mean": 0.2, "lost_marks.cv": cv}).estimate().sd for cv in (0, 0.9))
    assert unsure > 1.3 * sure


def assert_every_section_draws(fit):
    for name, section in sections(fit.design).items():
        if not section.slow and (name in SECTIONS or name == "estimates"):
            text = html.render(nbkit.show(fit, name).blocks(), lambda figure: str(charts.spec(figure.chart)["title"]))
            assert not re.search(r"\b(nan|inf)\b", text), name


@pytest.mark.parametrize("recaptured", [0, 1, 40])
@pytest.mark.parametrize("method", ["bayesian", "chapman"])
def test_no_interval_goes_below_the_fish_handled(recaptured, method):
    fit = nbkit.fit(totals(50, 40, recaptured), "two_event", options={"model": method}, draws=2000)
    classical = [each["inriver_run"].q025 for each in fit.design.classical(fit).values()]
    assert min(fit.samples["inriver_run"].min(), *classical) >= 90 - recaptured
    assert check(fit, "few_recaptures").status == {0: "fail", 1: "warn", 40: "ok"}[recaptured]
    assert {check(fit, name).status for name in ("size_selectivity", "equal_fractions", "composition")} == {"skipped"}
    if method == "bayesian":
        assert bool(fit.unstable) == (recaptured < 2)
        assert_every_section_draws(fit)


def test_a_harvest_above_the_estimate_fails_and_leaves_no_negative_escapement():
    fit = nbkit.fit(totals(100, 200, 20, inriver_harvest=[{"site": "nets", "harvest": 5000}]), "two_event", draws=500)
    assert fit.samples["escapement"].min() == 200
    assert check(fit, "impossible_draws").status == "fail"


def test_a_river_with_no_harvest_can_say_so():
    def harvest_check(**tables):
        return check(nbkit.fit(study("stikine", inriver_harvest=None, **tables), "two_event", draws=200), "harvest")

    unsampled = frames("stikine")["inspected_fish"].query("sample != 'harvest'")
    assert "river_has_no" in harvest_check(inspected_fish=unsampled).message
    stated = pd.concat([frames("stikine")["study"], pd.DataFrame([{"setting": "river_has_no", "value": "harvest"}])])
    assert harvest_check(inspected_fish=unsampled, study=stated).status == "ok"
    assert harvest_check(study=stated).status == "warn"  # fish were sampled from a harvest


def test_a_sampled_harvest_that_is_missing_carries_a_caveat():
    counts = season(marked_fish=[{"marked": 100}], inspected_fish=[FISHERY | {"inspected": 300, "recaptured": 20}])
    assert "estimate may be too high" in check(nbkit.fit(counts, "two_event", draws=200), "harvest").caveat


MARKED = [{"tag": f"A{n}", "length": 655 if n < 10 else 700 + n} for n in range(60)]
INSPECTED = [SPAWNERS | {"tag": f"A{n}" if n < 20 else "", "length": 665 + n} for n in range(9, 100)]


def test_rows_of_fish_equal_their_totals_and_a_recapture_keeps_its_class():
    by_fish = nbkit.fit(season(marked_fish=MARKED, inspected_fish=INSPECTED), "two_event", options={"stratify": "none"})
    assert by_fish.data.classes["small"].samples.counts == (10, 1, 1)
    assert by_fish.estimate("inriver_run") == nbkit.fit(totals(50, 90, 10), "two_event").estimate("inriver_run")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"marked_fish": [*MARKED, MARKED[0]]}, r"marked_fish, row 62.*tag A0 is also in row 2"),
        ({"inspected_fish": [*INSPECTED, INSPECTED[0]]}, r"row 93.*tag A9 is also in row 2"),
        ({"inspected_fish": [*INSPECTED, INSPECTED[0] | {"tag": "B7"}]}, r"row 93.*tag B7 is not in marked_fish"),
        ({"inspected_fish": [SPAWNERS | {"size": "large", "inspected": 80}]}, "recaptured is blank for a total"),
        ({"inspected_fish": [SPAWNERS | {"size": "large", "recaptured": 0}]}, "describes no fish"),
        ({"inspected_fish": [SPAWNERS | {"inspected": 80, "recaptured": 3}]}, "neither large nor small"),
        ({"inspected_fish": [SPAWNERS | {"size": "large", "inspected": 80, "recaptured": 70}]}, "only 50 were marked"),
        ({"inspected_fish": [INSPECTED[1] | {"period": "May"}]}, "no fish were marked in period May"),
        ({"marked_fish": [*MARKED, {"length": 500, "size": "large"}]}, "size is large but length is 500"),
        ({"marked_fish": [each | {"length": 75} for each in MARKED]}, "no large fish were marked.*in mm"),
        (
            {"censored_marks": [{"site": "sea", "size": "large", "recovered": 1, "sampled": 5}]},
            "both sampled and total",
        ),
        ({"censored_marks": [{"site": "sea", "size": "large", "recovered": 45}]}, "too many for 10 recaptures"),
        ({"inriver_harvest": [{"site": "nets", "harvest": 10}]}, "cannot be split"),
    ],
)
def test_bad_rows_are_refused_by_place(tables, message):
    with pytest.raises(nbkit.InputError, match=message):
        nbkit.fit(season(**{"marked_fish": MARKED, "inspected_fish": INSPECTED} | tables), "two_event")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stratify": "sex"}, "too few recaptures have a known sex"),
        ({"breaks": "900"}, "no recapture among large fish 900 mm and over"),
        ({"breaks": "long"}, "must be a number"),
        ({"breaks": "715", "stratify": "none"}, "Unset one"),
    ],
)
def test_options_that_cannot_be_applied_are_refused(options, message):
    with pytest.raises(nbkit.InputError, match=message):
        nbkit.fit(season(marked_fish=MARKED, inspected_fish=INSPECTED), "two_event", options=options)


def test_the_stikine_example_shows_its_real_years_and_says_what_is_simulated():
    fit = nbkit.fit("stikine", "two_event", draws=4000)
    assert "simulated" in " ".join(fit.caveats)
    assert_every_section_draws(fit)
    weir = {row[0]: row[1:5] for row in nbkit.show(fit, "weir").blocks()[-1].cells()}
    assert weir["1996"] == ["28,949", "4,821", "17%", "6.00"]  # Table 1
    assert weir["2012"][2] == "3%"
    verdict, chart = nbkit.show(fit, "years").blocks()
    assert "goal of 14,000" in verdict.text and "up to 28,000" in verdict.text
    assert "of the 17 other years" in str(charts.spec(chart.chart)["title"])
    for by in composition.GROUPINGS:
        fish = composition.compose(fit.data, fit.result.details.runs, by, fit.result.details.streams)
        assert sum(fish.escapement.values()) == pytest.approx(fit.samples["escapement_all"])
        assert sum(fish.inriver_run.values()) == pytest.approx(fit.samples["inriver_run_all"])


def test_ranges_of_length_are_in_the_order_of_their_numbers():
    spawners = [SPAWNERS | {"length": length, "recaptured": 1} for length in (1100, 700, 1000)]
    fit = nbkit.fit(season(marked_fish=[{"marked": 50}], inspected_fish=spawners), "two_event", draws=200)
    assert list(summarise(fit, "length", "all").numbers["Escapement"]) == ["660–759", "960–1059", "1060–1159"]


def test_a_slider_repeats_neither_the_bootstrap_nor_the_draws_of_composition(monkeypatch):
    fit = nbkit.fit(two_classes(5), "two_event", draws=200)
    classical = fit.design.classical(fit)
    monkeypatch.delattr(chapman, "bootstrap")
    monkeypatch.delattr(composition, "has_traits")
    moved = fit.with_priors({"lost_marks.mean": 0.1})
    assert moved.estimate("escapement_age[1.3]").median < fit.estimate("escapement_age[1.3]").median
    assert moved.design.classical(moved) == classical


@pytest.mark.parametrize("prior_marks", [0, 0.5, 1])
def test_the_prior_on_censored_marks_adds_to_those_found_at_each_sampled_site(prior_marks):
    sites = [
        {"site": "sea", "recovered": 2, "sampled": 100, "total": 1000},
        {"site": "creek", "recovered": 0, "sampled": 100, "total": 500},
        {"site": "weir", "recovered": 3},
    ]
    counts = totals(500, 3000, 50, censored_marks=sites)
    marks = nbkit.fit(counts, "two_event", priors={"censored_marks.prior_marks": prior_marks}).samples["net_marks"]
    # For each mark found, a Negative Binomial misses (1 - rate) / rate, with a variance of (1 - rate) / rate².
    assert marks.mean() == pytest.approx(495 - 9 * (2 + prior_marks) - 4 * prior_marks, abs=0.4)
    assert marks.var() == pytest.approx(90 * (2 + prior_marks) + 20 * prior_marks, rel=0.05)


def test_the_share_of_small_spawners_has_the_conjugate_posterior():
    fit = nbkit.fit(two_classes(5), "two_event", priors={"small_share.a": 50, "small_share.b": 200})
    share = fit.samples["escapement_small"] / fit.samples["escapement_all"]
    assert stats.kstest(share, stats.beta(150 + 50, 600 + 200).cdf).statistic < 0.01
    assert fit.result.parameters["small_share"] == pytest.approx(share)
    assert np.ptp(fit.result.log_likelihood()["small_share"] - stats.binom.logpmf(150, 750, share)) < 1e-6


def test_the_composition_has_the_conjugate_posterior_in_the_fit_and_in_its_section():
    fit = nbkit.fit(two_classes(5), "two_event", priors={"composition.concentration": 100})
    share = fit.samples["escapement_age[1.4]"] / fit.samples["escapement"]
    expected = stats.beta(200 + 100, 400 + 100)
    assert stats.kstest(share, expected.cdf).statistic < 0.015
    assert summarise(fit, "age", "large").shares["Escapement"]["1.4"].mean == pytest.approx(expected.mean(), rel=0.005)
    fish = [750, 750, 400, 200, 120, 30]  # the small fish of the harvest are all of one age
    by_hand = np.log(fit.result.parameters["composition"]) @ fish
    assert fit.result.log_likelihood()["composition"] == pytest.approx(by_hand)


def test_another_power_in_the_prior_on_the_run_is_another_number_of_tagged_fish():
    """So `marked_fraction.a` is its slider. Here the prior on the n fish that were not inspected is 1 / √n."""
    runs = np.arange(380, 200_000)
    log = stats.hypergeom.logpmf(20, runs, 200, 200) + stats.betabinom.logpmf(200, runs, 1, 5)
    weights = np.exp(log - log.max()) / np.sqrt(runs - 200)
    expected = runs[np.searchsorted(weights.cumsum() / weights.sum(), [0.025, 0.5, 0.975])]
    fit = nbkit.fit(totals(200, 200, 20), "two_event", priors={"marked_fraction.a": 0.5})
    assert fit.estimate("inriver_run")[2:] == pytest.approx(expected, rel=0.007)  # the default is 2% to 3% lower


@pytest.mark.parametrize("name", ["small_share.a", "composition.concentration"])
def test_a_prior_moves_just_the_quantities_that_it_declares(name):
    fit = nbkit.fit("stikine", "two_event", options={"stratify": "sex"}, draws=500)
    other = fit.with_priors({name: 50})
    moved = {each.split("[")[0] for each in fit.samples if not np.array_equal(fit.samples[each], other.samples[each])}
    (prior,) = [prior for prior in fit.in_force if name.startswith(prior.variable)]
    assert moved == set(prior.affects)


def test_a_prior_or_a_choice_is_offered_only_where_the_data_have_a_use_for_it():
    def offered(counts, **options):
        fit = nbkit.fit(counts, "two_event", options=options, draws=200)
        return {each.value for each in model_departures(fit)}, {prior.variable for prior in fit.in_force}

    always = {"first_marked_fraction", "lost_marks"}
    assert offered(totals(50, 40, 0)) == (set(), always)
    assert offered(totals(50, 40, 9), model="chapman") == ({"bayesian", "recaptures"}, set())
    assert offered(two_classes(5)) == ({"chapman", "marked"}, always | {"censored_marks", "small_share", "composition"})
    assert offered(two_classes(9))[0] == {"chapman", "experiment", "marked"}
    assert offered(two_classes(30)) == ({"chapman", "share", "marked"}, always | {"censored_marks", "composition"})


def test_the_verdict_has_the_sources_figures_under_each_choice():
    fit = nbkit.fit(two_classes(30), "two_event", draws=2000)
    verdict = Sensitivity(fit, "inriver_run_small", thorough=True).verdict
    medians = {tuple(each.change.options.values()): each.answer.estimate.median for each in verdict.alternatives}
    assert medians["chapman",] == pytest.approx(201 * 651 / 31 - 1)
    assert medians["chapman", "share"] == pytest.approx((LARGE_RUN - 2250) / 4 + 750)
    assert not verdict.untried


@pytest.mark.parametrize(("recaptures_by_row", "is_drawn"), [([1, 1, 1, 1], False), ([2, 3], True)])
def test_selectivity_curves_need_five_recaptured_fish_in_however_many_rows(monkeypatch, recaptures_by_row, is_drawn):
    marked = [{"length": 700 + 50 * row, "marked": 30} for row in range(4)]
    inspected = []
    for row, fish in enumerate(recaptures_by_row):
        inspected.append(SPAWNERS | {"length": 700 + 50 * row, "inspected": 40, "recaptured": fish})
    fit = nbkit.fit(season(marked_fish=marked, inspected_fish=inspected), "two_event", draws=200)
    monkeypatch.setattr(model, "_fit_curve", lambda *arguments: "a curve")  # which spares the sampling
    assert bool(model.selectivity_curves([fit.data.large.samples], prior_sd=1, seed=1)) == is_drawn
    if not is_drawn:
        assert "of 5 recaptures" in nbkit.show(fit, "selectivity_curves").blocks()[0].text
