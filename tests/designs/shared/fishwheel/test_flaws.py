"""Studies on which a fishwheel estimate could mislead: each gets the right figure, or a caveat with side and size."""

import numpy as np
import pytest
from designs.shared.fishwheel.studies import fit, river, strata
from helpers import case, check
from scipy import stats

import nbkit
from nbkit.analysis import simulation
from nbkit.analysis.departures import model_departures

PUBLISHED = {"split_unmeasured": False}
NO_REMOVALS = [{"rate": "mortality", "mean": 0, "sd": 0}]


def doubt(made, name):
    """The side of a check's caveat and its share at stake, or None if it has no caveat."""
    found = check(made, name)
    return (found.bias, found.doubt.at_stake) if found.caveat else None


def about(side, share, within=0.01):
    return side, pytest.approx(share, abs=within)


def with_totals(tags=4000, inspected=8000, tagged=600, **tables):
    """Strata of 3,000 tags at 10% marked and 1,000 at 5%, so 50,000 fish, beside these totals."""
    counts = strata(f=(3000, 4000, 400), m=(1000, 4000, 200))
    counts["releases"].append({"site": "A", "stratum": "", "tags": tags})
    counts["recoveries"].append({"site": "weir", "stratum": "", "inspected": inspected, "tagged": tagged})
    return river(**counts, **tables)


def catch(fish, se=0):
    """A reach in which almost exactly 2% of the fish have a tag."""
    counts = {"catch": fish, "catch_se": se, "monitored": 0, "monitored_tags": 0}
    return {"reach": "x", **counts, "prior_a": 200, "prior_b": 9800}


def test_tags_without_a_stratum_are_shared_out():
    made = nbkit.fit(case("unmeasured-tags"), "stratified", species="chinook")
    assert made.estimate().median == pytest.approx(10_720, rel=0.005)
    assert (check(made, "strata_totals").status, doubt(made, "strata_totals")) == ("warn", None)
    dropped = made.refit(options=PUBLISHED)
    assert dropped.estimate().median == pytest.approx(9_700, rel=0.005)
    assert doubt(dropped, "strata_totals") == about("low", 0.1)


@pytest.mark.parametrize(
    ("totals", "run"),
    [
        ({}, 50_000),
        ({"tags": 4800}, 60_000),
        ({"inspected": 9480}, 3000 * 4720 / 400 + 1000 * 4760 / 200),  # a sixth of the untagged fish
        ({"tagged": 720, "inspected": 8120}, 3000 * 4080 / 480 + 1000 * 4040 / 240),  # a sixth of the tagged ones
        ({"tagged": 1200, "inspected": 16_000}, 50_000),  # half of each
    ],
)
def test_any_count_may_be_the_one_that_was_not_measured_in_full(totals, run):
    made = fit(with_totals(**totals), "stratified")
    assert made.estimate().median == pytest.approx(run, rel=0.005)
    assert doubt(made, "strata_totals") is None
    left_out = doubt(made.refit(options=PUBLISHED), "strata_totals")
    assert left_out == (None if run == 50_000 else about("low" if run > 50_000 else "high", abs(run / 50_000 - 1)))


def test_removals_without_a_stratum_still_remove_their_tags():
    rows = [{"cause": "net", "stratum": label, "tags": n, "se": se} for label, n, se in [("", 500, 50), ("m", 100, 30)]]
    made = fit(with_totals(tag_removals=rows), "stratified")
    assert made.estimate("tags_other")[:2] == pytest.approx((500, 50), rel=0.02)
    assert made.estimate("net_tags[f]").mean == pytest.approx(3000 - 0.75 * 400, abs=1)
    assert "tags at net adds up to 100, not 500" in check(made, "strata_totals").message


def test_a_total_far_above_its_strata_may_be_a_slip():
    made = fit(with_totals(tags=8000), "stratified")
    assert made.estimate().median == pytest.approx(100_000, rel=0.005)
    assert doubt(made, "strata_totals") == about("high", 0.5)


def test_strata_above_their_total_cast_doubt_on_both_designs():
    data = with_totals(tags=3200)
    assert doubt(fit(data, "stratified"), "strata_totals") == about("high", 0.2)
    assert doubt(fit(data), "strata_totals") == about("low", 0.25)
    assert check(fit(with_totals()), "strata_totals").message == "The strata add up to their totals."


def test_a_small_measured_sample_of_the_tags_leaves_their_split_in_doubt():
    counts = strata(f=(40, 4000, 39), m=(40, 4000, 9))  # 100 and 400 fish for each tag: a CV of 0.6
    counts["releases"].append({"site": "A", "stratum": "", "tags": 100})
    expected = 1.96 * 0.6 * np.sqrt(1 / 80 - 1 / 100)
    assert doubt(fit(river(**counts), "stratified"), "strata_totals") == about("either", expected, 0.001)


def test_a_harvest_with_no_sample_is_split_as_the_tags_are():
    made = nbkit.fit(case("no-harvest-sample"), "stratified")
    assert made.estimate().median == pytest.approx(280_000, rel=0.01)
    assert doubt(made, "strata_totals") is None
    even = made.refit(options=PUBLISHED)
    assert even.estimate().median == pytest.approx(249_400, rel=0.005)
    assert doubt(even, "strata_totals") == about("low", 280 / 249.4 - 1, 0.02)


def test_a_harvest_sample_too_small_to_overrule_the_even_split_has_a_caveat():
    def sampled(large, small):
        counts = strata(large=(5400, 20_000, 600), small=(600, 10_000, 40))
        sample = [{"stratum": "large", "tags": large}, {"stratum": "small", "tags": small}]
        return fit(river(**counts, domestic_harvest=[catch(20_000)], harvest_strata=sample), "stratified")

    thin, rich = sampled(1, 0), sampled(180, 20)
    assert doubt(thin, "strata_totals") == about("low", rich.estimate().mean / thin.estimate().mean - 1, 0.015)
    assert doubt(rich, "strata_totals") is None


def test_a_domestic_catch_that_harvest_lacks_is_added_back():
    made = nbkit.fit(case("catch-not-added"), "unstratified", species="chinook")
    assert made.estimate("run_lower").median == pytest.approx(13_583, rel=0.002)
    assert (check(made, "missing_removal").status, doubt(made, "missing_removal")) == ("warn", None)


@pytest.mark.parametrize("design", ["unstratified", "stratified"])
@pytest.mark.parametrize(
    ("rows", "added", "side"),
    [
        ([], 10_000, None),
        ([10_000], 10_000, None),
        ([6000, 4000, 700], 10_700, None),
        ([5000], 15_000, "high"),  # perhaps a part of the same catch
        ([14_000], 14_000, "low"),  # perhaps another fishery's
    ],
)
def test_the_domestic_catch_is_added_once(design, rows, added, side):
    harvest = [{"where": "between", "fishery": f"f{fish}", "fish": fish, "se": 0} for fish in rows]
    tables = {"domestic_harvest": [catch(10_000)], "rates": NO_REMOVALS} | ({"harvest": harvest} if rows else {})
    made = fit(with_totals(**tables), design, draws=2000)
    assert made.samples["run_lower"] - made.samples["run_upper"] == pytest.approx(added)
    at_stake = (5000 if side == "high" else 10_000) / made.estimate("run_lower").median
    assert doubt(made, "missing_removal") == (about(side, at_stake, 0.02) if side else None)


def test_the_error_of_an_added_catch_is_added_too():
    sport = [{"where": "between", "fishery": "sport", "fish": 500, "se": 300}]
    made = fit(river(domestic_harvest=[catch(10_000, se=400)], harvest=sport))
    assert np.std(made.samples["run_lower"] - made.samples["run_upper"]) == pytest.approx(500, rel=0.02)


def test_where_every_tag_was_found_the_run_is_the_count():
    made = nbkit.fit(case("census"), "unstratified")
    assert made.estimate()[2:] == pytest.approx((20_000, 20_000, 20_000))
    assert not [each for each in made.checks if each.caveat and each.name != "stand_in"]


def test_a_census_of_one_stratum_leaves_the_other_an_estimate():
    made = fit(river(**strata(f=(1000, 2000, 100), m=(500, 8000, 500))), "stratified")
    assert made.estimate("run_upper[m]")[2:] == pytest.approx((8000, 8000, 8000))
    assert made.estimate("run_upper[f]").median == pytest.approx(20_000, rel=0.01)
    assert made.estimate("run_upper[f]").sd > 1500


def test_a_few_tags_all_found_do_not_prove_a_census():
    """All of 4 tags are found with chance 1 in a census, and 1/5 if any share of the run may have been seen."""
    runs = fit(river(4, 100, 4)).samples["run_upper"]
    assert runs.min() == pytest.approx(100)
    assert (runs > 100.001).mean() == pytest.approx(0.2 / 1.2, abs=0.01)


def test_nearly_a_census_is_no_contradiction_but_one_with_many_deaths_is():
    nearly = fit(river(1000, 20_000, 999))
    assert nearly.estimate().median == pytest.approx(20_020, rel=0.002)
    assert check(nearly, "impossible_draws").status == "warn"
    deaths = fit(river(1000, 20_000, 1000, rates=[{"rate": "mortality", "mean": 0.2, "sd": 0}]))
    assert check(deaths, "impossible_draws").status == "fail"
    assert doubt(deaths, "impossible_draws") == about("low", 0.25)


def test_removals_of_more_tags_than_were_applied_are_refused():
    with pytest.raises(nbkit.InputError, match=r"Only 2,000 tags were applied.* by domestic harvest"):
        fit(river(domestic_harvest=[catch(200_000)]))


def test_the_reference_stratum_is_named_with_its_effect():
    made = nbkit.fit(case("stratum-order"), "stratified")
    assert made.estimate().median == pytest.approx(47_400, rel=0.01)
    assert doubt(made, "reference_stratum") == about("low", 55.4 / 47.4 - 1, 0.02)
    assert "taking 'small' as the reference" in check(made, "reference_stratum").caveat
    assert ("reference_stratum", "large") in [(each.option, each.value) for each in model_departures(made)]

    named = made.refit(options={"reference_stratum": "large"})
    sorted_sheet = fit(river(**strata(large=(1500, 3000, 150), small=(500, 40, 0))), "stratified")
    assert named.estimate() == sorted_sheet.estimate()
    assert named.estimate().median == pytest.approx(55_400, rel=0.01)
    assert doubt(named, "reference_stratum") == about("high", 1 - 47.4 / 55.4, 0.02)


def test_with_many_tags_in_each_stratum_the_reference_does_not_matter():
    made = fit(with_totals(), "stratified")
    assert check(made, "reference_stratum").status == "ok"
    assert "reference_stratum" not in [each.option for each in model_departures(made)]


def two_sites(inspected, first, second):
    found = {"P": first, "Q": second}
    return fit(river(recoveries=[{"site": site, "inspected": inspected, "tagged": n} for site, n in found.items()]))


def test_sites_that_differ_are_sized_by_the_one_furthest_from_the_pool():
    """Q alone would give 1.5 times the pooled run, and nine in ten of the fish were not inspected."""
    assert doubt(two_sites(2000, 133, 67), "sites_differ") == about("either", 0.9 * 0.5, 0.015)


def test_sites_that_seem_alike_say_what_could_have_been_missed():
    """The CV of 100 tags against a pool of 200 is 7%, and a test finds 2.8 times that."""
    assert "could have detected an error of about 20%" in check(two_sites(2000, 100, 100), "sites_differ").message
    assert check(two_sites(40, 2, 2), "sites_differ").status == "skipped"


@pytest.mark.parametrize(
    ("second", "side", "by_stratum"), [((1000, 1000, 20), "low", 80_000), ((1000, 20_000, 400), "high", 80_000)]
)
def test_pooling_unlike_strata_has_a_caveat_on_the_side_of_their_sum(second, side, by_stratum):
    made = fit(river(**strata(f=(3000, 4000, 400), m=second)))
    assert doubt(made, "strata_differ") == about(side, abs(by_stratum / made.estimate().median - 1), 0.05)


def test_pooling_is_harmless_where_every_stratum_is_inspected_alike():
    made = fit(river(**strata(f=(3000, 3000, 300), m=(1000, 2000, 100))))
    assert "differ between strata" in check(made, "strata_differ").message
    assert doubt(made, "strata_differ") is None


def test_strata_that_seem_alike_say_what_could_have_been_missed():
    """Their shares of the tags are 0.25 from those of the fish seen, so the SE is 0.25 * sqrt(2 / 100)."""
    made = fit(river(**strata(f=(3000, 2000, 100), m=(1000, 2000, 100))))
    assert "could have detected an error of about 10%" in check(made, "strata_differ").message


def test_the_ratio_of_tags_seen_scales_the_run_above_the_upper_site():
    made = fit(river(harvest=[{"where": "upper", "fishery": "f", "fish": 5000, "se": 0}]))
    moved = made.with_priors({"tags_seen.ratio": 0.9})
    assert moved.samples["run_upper"] - 5000 == pytest.approx(0.9 * (made.samples["run_upper"] - 5000))


@pytest.mark.parametrize("mishap", [each for each in simulation.simulator_of("unstratified").mishaps if each.prior])
def test_the_plausible_range_of_that_ratio_reaches_each_unseen_mishap(mishap):
    settings = {"run": 50_000_000, "mortality": 0, "tag_loss": 0, "spawning": 0, "harvest": 0} | dict(mishap.settings)
    truth, estimate = simulation.replicate("unstratified", settings, {}, {}, 0).found["run_upper"]
    lowest, highest = fit(river()).case.ranges["tags_seen.ratio"]
    assert min(abs(truth / estimate.median - end) for end in (lowest, highest)) < 0.015


def test_the_test_of_the_sites_is_pearsons():
    p = stats.chi2_contingency([[100, 100], [80, 120]], correction=False).pvalue
    assert f"p = {p:.2g}" in check(two_sites(200, 100, 80), "sites_differ").message


def test_a_removal_with_no_rows_can_have_taken_only_the_tags_that_were_not_found():
    assert "may be too high, by about 3%" in check(fit(river(1000, 20_000, 970)), "missing_removal").message
    assert doubt(fit(river(1000, 20_000, 970)), "missing_removal") is None
    assert doubt(fit(river(1000, 20_000, 900)), "missing_removal") == ("high", np.inf)


def test_more_tags_found_than_applied_is_refused_at_that_stratums_row():
    with pytest.raises(nbkit.InputError, match=r"recoveries, row 3.*30 tags were found in stratum 'm'"):
        fit(river(**strata(f=(900, 900, 50), m=(20, 900, 30))), "stratified")


def test_recaptures_that_lost_their_stratum_are_sized_by_where_they_might_belong():
    def with_unmeasured(tagged):
        counts = strata(f=(1000, 4000, 400), m=(3000, 1000, 50))
        counts["recoveries"].append({"site": "weir", "stratum": "", "inspected": 5060, "tagged": 450 + tagged})
        return fit(river(**counts), "stratified")

    made = with_unmeasured(tagged=60)
    if_all_were_male = 1000 * 4000 / 400 + 3000 * 1060 / 110
    assert doubt(made, "strata_totals") == about("either", 1 - if_all_were_male / made.estimate().median, 0.015)
    assert doubt(with_unmeasured(tagged=6), "strata_totals") is None
