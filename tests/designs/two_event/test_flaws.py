"""Studies on which the source's method misleads, the size of each flaw by hand, and the mishaps of the simulator."""

import numpy as np
import pandas as pd
import pytest
from helpers import case, check, study
from scipy import special, stats

import nbkit
from nbkit.analysis import simulation
from nbkit.analysis.departures import model_departures
from nbkit.designs.two_event import chapman, huggins
from nbkit.designs.two_event.simulate import SIMULATOR
from nbkit.stats.selectivity import log_error_of_pooling
from nbkit.stats.summary import Estimate

CREEK, NETS = {"site": "creek", "sample": "escapement"}, {"site": "nets", "sample": "harvest"}
PARTS = {
    "size": ({"size": "small"}, {"size": "large"}),
    "sex": ({"sex": "f"}, {"sex": "m"}),
    "length": ({"length": 700}, {"length": 900}),
}


def fit(source, draws=500, **options):
    return nbkit.fit(source, "two_event", options=options, draws=draws)


def season(**tables):
    frames = {name: pd.DataFrame(rows, dtype=object).assign(species="chinook") for name, rows in tables.items()}
    return study(**{name: rows if "year" in rows else rows.assign(year=2020) for name, rows in frames.items()})


def seen(where, inspected, recaptured):
    return where | {"inspected": inspected, "recaptured": recaptured}


def in_two(trait, marked, spawners, recaptured, sampled=(0, 0), sampled_marks=(0, 0), harvest=(0, 0)):
    """A season in which each count is a pair: small and large, female and male, or short and long."""
    tables = {"marked_fish": [], "inspected_fish": [], "inriver_harvest": []}
    for number, part in enumerate(PARTS[trait]):
        tables["marked_fish"].append(part | {"marked": marked[number]})
        tables["inspected_fish"].append(seen(CREEK | part, spawners[number], recaptured[number]))
        if sampled[number]:
            tables["inspected_fish"].append(seen(NETS | part, sampled[number], sampled_marks[number]))
        size = {"size": part["size"]} if trait == "size" else {}
        tables["inriver_harvest"].append(size | {"site": "nets", "harvest": harvest[number] if size else sum(harvest)})
    if trait != "size":
        del tables["inriver_harvest"][1]
    return season(**tables)


def doubt_of(made, name, rel=0.01):
    doubt = check(made, name).doubt
    return doubt.bias, pytest.approx(doubt.at_stake, rel=rel)


def median(made, name):
    return made.estimate(name).median


def female_share(made):
    females, males = (median(made, f"escapement_sex[{sex}]") for sex in ("female", "male"))
    return females / (females + males)


def test_a_fair_sample_of_the_harvest_does_not_hide_selective_carcasses():
    made = fit(case("selective-carcasses"), draws=2000)
    assert female_share(made) == pytest.approx(0.48, abs=0.02)
    small = made.estimate("escapement_small")
    assert small.q025 < 6307 < small.q975 and small.median == pytest.approx(6307, rel=0.15)
    assert [each.name for each in made.checks if each.caveat] == ["stand_in"]

    sources = made.refit(options={"spawner_sample": "trusted"})
    assert female_share(sources) == pytest.approx(0.70, abs=0.02)
    assert median(sources, "escapement_small") == pytest.approx(1060, rel=0.05)
    assert doubt_of(sources, "small_fish", rel=0.2) == ("low", 6307 / 1060 - 1)
    assert check(sources, "composition").caveat


def test_small_fish_come_from_the_marked_fish_in_case_ii():
    made = fit(case("small-fish"), draws=2000)
    small = made.estimate("escapement_small")
    assert small.q025 < 6886 < small.q975 and small.median == pytest.approx(6886, rel=0.2)
    assert check(made, "small_fish").bias == "either"  # two recaptures cannot show that marking is fair
    sources = made.refit(options={"small_fish": "share"})
    assert median(sources, "escapement_small") == pytest.approx(339, rel=0.05)
    assert "small spawners may be too low: the true figure could be five or more times" in " ".join(sources.caveats)


@pytest.mark.parametrize(
    ("marked", "spawners", "recaptured"),
    [
        ((500, 500), (1600, 400), (80, 20)),  # the survey misses males
        ((500, 500), (400, 1600), (20, 80)),  # or females
        ((800, 200), (1000, 1000), (80, 20)),  # or it is the marking that selects
    ],
)
def test_the_recaptures_say_which_sample_has_the_sexes_of_a_run_that_is_half_female(marked, spawners, recaptured):
    made = fit(in_two("sex", marked, spawners, recaptured), model="chapman")
    assert female_share(made) == pytest.approx(0.5)
    assert not made.caveats


def test_small_fish_are_a_share_of_the_run_where_the_marked_fish_give_it():
    counts = in_two("size", (200, 800), (40, 1960), (2, 98), harvest=(500, 3000))
    large = 801 * 1961 / 99 - 1
    made = fit(counts, model="chapman", draws=5000)
    assert median(made, "escapement_small") == pytest.approx(large / 4 - 500)
    assert not {"share", "experiment"} & {each.value for each in model_departures(made)}
    for draws in made.samples, fit(counts, draws=5000).samples:
        share = draws["inriver_run_small"] / draws["inriver_run_all"]
        assert (share.mean(), share.std()) == pytest.approx((0.2, np.sqrt(0.2 * 0.8 / 1000)), rel=0.03)


def test_the_spawners_give_the_small_fish_where_marking_misses_them():
    made = fit(in_two("size", (20, 800), (500, 2000), (2, 80)), model="chapman")
    assert median(made, "escapement_small") == pytest.approx((801 * 2001 / 81 - 1) / 4)
    assert "marked" not in {each.value for each in model_departures(made)}
    assert not made.caveats


@pytest.mark.parametrize(("females", "side"), [(600, "high"), (400, "low")])
def test_samples_that_differ_are_a_caveat_where_the_recaptures_cannot_choose(females, side):
    # The marked fish are as far to one side of a half as the spawners are to the other.
    recaptured = (6, 6) if females == 600 else (5, 5)
    made = fit(in_two("sex", (1000 - females, females), (females, 1000 - females), recaptured), model="chapman")
    used = female_share(made)
    assert used == pytest.approx(females / 1000)
    assert doubt_of(made, "composition") == (side, abs((1 - used) / used - 1))


def test_two_samples_that_miss_small_fish_alike_are_found_out_by_the_recaptures():
    made = fit(in_two("size", (200, 800), (500, 2000), (4, 80)))
    by_own_marks, by_share = 201 * 501 / 5, 801 * 2001 / 81 / 4
    assert doubt_of(made, "small_fish") == ("low", by_own_marks / by_share - 1)


@pytest.mark.parametrize(("recaptured", "side"), [((10, 90), "low"), ((90, 10), "high")])
def test_selection_by_length_among_large_fish_puts_the_share_of_small_fish_in_doubt(recaptured, side):
    large = [{"length": 700}, {"length": 900}]
    inspected = [seen(CREEK | part, 1000, found) for part, found in zip(large, recaptured, strict=True)]
    small = {"length": 500}
    counts = season(
        marked_fish=[part | {"marked": 500} for part in large], inspected_fish=[*inspected, seen(CREEK | small, 300, 0)]
    )
    assert doubt_of(fit(counts), "small_fish") == (side, np.inf)


def test_samples_that_agree_say_what_their_test_could_have_found():
    made = fit(in_two("sex", (500, 500), (500, 500), (50, 50)))
    shift = (stats.norm.isf(0.0015) + stats.norm.ppf(0.8)) * np.sqrt(4 / 500)
    assert special.expit(shift) / 0.5 - 1 == pytest.approx(0.15, abs=0.025)
    assert "could have detected an error of about 15% in the number of female" in check(made, "composition").message
    assert "could have detected an error of about 8%" in check(made, "sex_selectivity").message  # 2.8² / 100
    assert not made.caveats


@pytest.mark.parametrize("trait", ["size", "sex", "length"])
def test_the_run_that_the_spawners_and_the_harvest_imply_has_the_variance_of_its_samples(trait):
    counts = in_two(trait, (1100, 1000), (300, 1200), (9, 36), (900, 300), (27, 9), harvest=(12_000, 4000))
    (split,) = fit(counts, stratify="none").data.splits
    rng = np.random.default_rng(1)
    spawners = rng.binomial(1500, 0.2, 100_000) / 1500
    if trait == "size":  # the run is that of large fish, and the harvest of each size is known
        run = 1001 * 1501 / (rng.hypergeometric(1000, 32_000, 1500, len(spawners)) + 1)
        first, second = 12_000 + (run - 4000) * spawners / (1 - spawners), run
    else:
        run = 2101 * 2701 / (rng.hypergeometric(2100, 67_000, 2700, len(spawners)) + 1)
        first = 16_000 * rng.binomial(1200, 0.75, len(spawners)) / 1200 + (run - 16_000) * spawners
        second = run - first
    log_odds = np.log(first / second)
    assert split.by_spawners.value == pytest.approx(np.median(log_odds), abs=0.015)
    assert split.by_spawners.variance == pytest.approx(log_odds.var(), rel=0.1)
    assert split.spawners_at(split.by_spawners.value) == pytest.approx(np.median(first) - 12_000, rel=0.03)


def test_the_error_of_pooling_is_that_of_a_normal_trait_under_log_linear_selection():
    """Selection of b for each SD moves a sample by b SDs, and the run is then exp(b₁ b₂) times its estimate."""
    lengths = stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    for first, second in (0.4, 0.3), (0.4, -0.3), (0.4, 0):
        samples = (800 + 70 * (lengths + shift) for shift in (first, second, first + second))
        assert log_error_of_pooling(*samples) == pytest.approx(first * second, abs=0.01)


@pytest.mark.parametrize(
    ("spawners", "recaptured", "side"), [((3000, 2000), (180, 80), "low"), ((2000, 3000), (120, 120), "high")]
)
def test_selection_in_both_events_that_is_left_uncorrected_has_its_side_and_size(spawners, recaptured, side):
    # There are 20,000 of each sex, and half are harvested.
    counts = in_two("sex", (1200, 800), spawners, recaptured, harvest=(10_000, 10_000))
    pooled = 2000 * 5000 / sum(recaptured) - 20_000
    made = fit(counts, stratify="none")
    assert doubt_of(made, "sex_selectivity", rel=0.12) == (side, abs(20_000 / pooled - 1))
    stratified = fit(counts, draws=2000)
    assert stratified.estimate().median == pytest.approx(20_000, rel=0.02)
    assert not check(stratified, "sex_selectivity").caveat


def test_a_prior_counts_once_over_the_strata():
    lengths = range(700, 1100, 50)
    counts = season(
        marked_fish=[{"length": length, "marked": 100} for length in lengths],
        inspected_fish=[seen(CREEK | {"length": length}, 200, 8) for length in lengths],
    )
    breaks = ",".join(map(str, lengths[1:]))
    shared = fit(counts, draws=10_000, breaks=breaks)
    assert shared.estimate().mean == pytest.approx(8 * (101 * 201 / 9 - 1), rel=0.02)
    each = fit(counts, draws=10_000, breaks=breaks, stratum_priors="each")
    assert each.estimate().mean == pytest.approx(8 * (200 + 92 * 205 / 8), rel=0.01)  # 14% more


def two_sites(in_nets, in_creek, **more):
    tables = {"inriver_harvest": [{"site": "nets", "harvest": 5000}]} | more
    inspected = [seen(NETS, 2000, in_nets), seen(CREEK, 2000, in_creek)]
    return fit(season(marked_fish=[{"marked": 1000}], inspected_fish=inspected, **tables))


@pytest.mark.parametrize("recaptures", [(50, 100), (100, 50)])
def test_sites_that_differ_put_the_distance_to_the_furthest_at_stake(recaptures):
    pooled, at_fewer = 1000 * 4000 / 150 - 5000, 1000 * 2000 / 50 - 5000
    assert doubt_of(two_sites(*recaptures), "equal_fractions", rel=0.05) == ("either", at_fewer / pooled - 1)


def test_sites_that_agree_say_what_their_test_could_have_found():
    # Half of the marks are at a site that could be off by 2.8 √(2 / 100) on the log scale: 22% of 20,000 in 15,000.
    assert "could have detected an error of about 30%" in check(two_sites(100, 100), "equal_fractions").message
    assert check(two_sites(4, 4), "equal_fractions").status == "skipped"


def test_one_site_is_judged_by_its_periods_of_marking():
    def one_site(early, late):
        marked = [{"period": period, "marked": 1000} for period in ("early", "late")]
        found = [seen(CREEK | {"period": "early"}, early, early), seen(CREEK | {"period": "late"}, late, late)]
        return fit(season(marked_fish=marked, inspected_fish=[*found, seen(CREEK, 2000, 0)]))

    assert doubt_of(one_site(150, 50), "equal_fractions", rel=0.1) == ("either", 0.5**2)  # the rates have a CV of 0.5
    assert check(one_site(100, 100), "equal_fractions").status == "skipped"


def test_one_fisherys_harvest_does_not_cover_for_anothers():
    made = two_sites(100, 100, inriver_harvest=[{"site": "Nets", "harvest": 500}, {"site": "sport", "harvest": 4500}])
    assert doubt_of(made, "harvest") == ("high", 1500 / 15_000)
    assert check(two_sites(100, 100, inriver_harvest=[{"site": "all", "harvest": 2000}]), "harvest").status == "ok"


def test_a_harvest_that_only_other_years_have_is_a_caveat():
    tables = {"marked_fish": [{"marked": 500}], "inspected_fish": [seen(CREEK, 1000, 50)]}
    assert not check(fit(season(**tables)), "harvest").caveat
    last_year = [{"year": 2019, "site": "nets", "harvest": 900}]
    assert check(fit(season(**tables, inriver_harvest=last_year)), "harvest").bias == "high"


def test_the_normal_interval_of_the_escapement_is_that_of_the_run_less_the_harvest():
    escapement = chapman.headlines(two_sites(100, 100).data, Estimate.classical(20_000, 1000))["escapement"]
    assert escapement[:5] == pytest.approx((15_000, 1000, 13_040, 15_000, 16_960), abs=1)


def test_the_textbook_estimates_and_huggins_by_hand():
    censored = [{"site": "sea", "recovered": 100}]
    made = fit(season(marked_fish=[{"marked": 600}], inspected_fish=[seen(CREEK, 400, 40)], censored_marks=censored))
    plain = huggins.fit_models(made.data.large.samples)["event"].estimate
    assert (plain.mean, plain.sd) == pytest.approx((5000, np.sqrt(500 * 400 * 460 * 360 / 40**3)), rel=0.001)
    for formula, run, variance in [
        ("Bailey", 500 * 401 / 41, 500**2 * 401 * 360 / (41**2 * 42)),
        ("Petersen", 5000, 500**2 * 400 * 360 / 40**3),
    ]:
        estimate = chapman.normal_estimate(made.data, formula)
        assert (estimate.mean, estimate.sd**2) == pytest.approx((run, variance))


@pytest.mark.parametrize("mishap", [each for each in SIMULATOR.mishaps if not each.assumption], ids=lambda m: m.name)
def test_a_mishap_is_mended_or_has_a_caveat_where_recaptures_are_many(mishap):
    effort = {"run": 12_000, "marked": 0.15, "spawners_inspected": 0.15}
    made = simulation.replicate("two_event", mishap.settings | effort, {}, {}, 0)
    truth, estimate = made.found[mishap.quantity or "escapement"]
    assert abs(estimate.median - truth) < 3 * estimate.sd or made.outcome(mishap.quantity).warned


@pytest.mark.parametrize(("recaptured_males", "offered"), [(6, False), (7, True), (30, True)])
def test_strata_are_offered_only_if_each_has_the_seven_recaptures_that_seber_asks_for(recaptured_males, offered):
    made = fit(in_two("sex", (500, 500), (600, 600), (30, recaptured_males)), stratify="none")
    assert any(each.option == "stratify" and "sex" in each.value for each in model_departures(made)) == offered
