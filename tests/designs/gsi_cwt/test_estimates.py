"""The design against its source and by hand, on gaps in the data, on bad input and on simulated truth."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, check, command, frames, study
from scipy import stats

import nbkit
from nbkit.analysis import simulation
from nbkit.analysis.departures import model_departures
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.designs.gsi_cwt.drawing import poisson
from nbkit.designs.gsi_cwt.priors import UNSEEN_TAGS
from nbkit.designs.gsi_cwt.sections import SECTIONS
from nbkit.errors import InputError
from nbkit.stats.streams import Streams
from nbkit.tables import Study
from nbkit.views import html
from nbkit.views.sections import SectionOutput

THOMPSON = nbkit.load("south_thompson")


def fit(source=THOMPSON, priors=None, draws=None, **options):
    return nbkit.fit(source, "gsi_cwt", priors=priors, options=options, draws=draws)


def as_published(source=THOMPSON, **settings):
    return fit(source, tag_chance=False, stratum_priors="each", **settings)


def edited(*edits, **tables):
    """The South Thompson study, with each (table, query, column, value) applied."""
    found = frames("south_thompson")
    for table, query, column, value in edits:
        found[table].loc[found[table].eval(query), column] = str(value)
    return study(**found | tables)


def log_sd(made, name="escapement"):
    return np.log(made.samples[name]).std()


@pytest.mark.parametrize(("fishery", "mean", "cv"), [("Albion", 164_300, 0.06), ("NBC", 152_300, 0.16)])
def test_pooled_totals_are_near_table_5(fishery, mean, cv):
    ours = as_published(fishery=fishery).estimate()
    assert ours.mean == pytest.approx(mean, rel=0.05)
    assert ours.sd / ours.mean == pytest.approx(cv, abs=0.01)


def test_the_docs_give_our_half_of_table_5():
    page = (ROOT / "docs" / "designs" / "gsi_cwt.md").read_text(encoding="utf-8")
    names = {"3": "escapement[age 3]", "4": "escapement[age 4]", "5 by subtraction": "escapement_by_subtraction"}
    names |= {"5": "escapement[age 5]", "pooled": "escapement", "summed": "escapement_summed"}
    rows = re.findall(r"^\| (Albion|NBC) \| ([^|]+) \| [^|]+ \| ([\d.]+) \(", page, flags=re.MULTILINE)
    assert len(rows) == 12
    for fishery, age, mean in rows:
        assert as_published(fishery=fishery).estimate(names[age]).mean == pytest.approx(1000 * float(mean), rel=0.01)


def test_the_analytic_estimate_is_the_ratio_worked_by_hand():
    made = as_published(study("south_thompson", ageing=None), fishery="Albion")
    share, aged, male, female = 863 / 1982, 728 / 755, 821 / 1710, 502 / 941
    spawners = [178 / (0.99 * male), 232 / (0.99 * female)]
    spawner_variance = sum(
        count**2 * ((1 - 0.99 * rate) / tags + (1 - rate) / found)
        for count, rate, tags, found in zip(spawners, (male, female), (178, 232), (821, 502), strict=True)
    )
    cv = np.sqrt((1 - share) / 863 + (1 - aged) / 728 + spawner_variance / sum(spawners) ** 2)
    analytic = made.design.classical(made)["analytic"]
    assert analytic["escapement"].mean == pytest.approx(1990 * share * aged * sum(spawners) / 4)
    assert analytic["escapement"].sd / analytic["escapement"].mean == pytest.approx(cv, rel=1e-3)
    assert "escapement[age 5]" not in analytic


@pytest.mark.parametrize("mean", [0.01, 1.5, 40, 20_000])
def test_poisson_counts_are_exact_quantiles(mean):
    streams = Streams(1, 2000)
    exact = stats.poisson.ppf(stats.norm.cdf(streams.scores()), mean)
    assert np.mean(poisson(np.full(2000, mean), streams) == exact) > 0.995


def test_tag_chance_gives_four_tags_the_spread_of_a_poisson_count():
    made = fit(fishery="Albion", tag_chance=True)
    assert stats.kstest(made.samples["catch_tags[Albion]"], stats.gamma(4).cdf).statistic < 0.02
    assert log_sd(made) > 0.5 > 0.07 > log_sd(as_published(fishery="Albion"))
    assert "only 4 recovered tags" in fit(fishery="Albion").caveats[0]
    assert not check(fit(fishery="NBC"), "few_tags").caveat


def test_a_second_fishery_narrows_everything_but_the_spawning_grounds():
    """Two copies of one fishery halve its share of the variance, and leave the spawning grounds' whole."""
    tables = frames("south_thompson")
    for name in "catch", "catch_ages", "fishery_tags":
        troll = tables[name].query("fishery == 'NBC'")
        tables[name] = pd.concat([troll, troll.assign(fishery="copy")])
    one, two = fit(fishery="NBC", tag_chance=True), fit(study(**tables))
    shared = log_sd(one, "spawner_tags") ** 2
    assert log_sd(two) ** 2 == pytest.approx(shared + (log_sd(one) ** 2 - shared) / 2, rel=0.03)
    assert two.estimate().median == pytest.approx(one.estimate().median, rel=0.01)


def test_fisheries_that_disagree_are_flagged():
    assert "too weak" in check(fit(), "fisheries_agree").message  # Albion has four tags
    assert check(fit(fishery="NBC"), "fisheries_agree").status == "skipped"
    odd = fit(edited(("fishery_tags", "fishery == 'Albion' and age == '4'", "tags", 14)))
    assert check(odd, "fisheries_agree").status == "warn"
    assert "different answers" in " ".join(odd.caveats)


def test_pooling_is_flagged_only_where_ages_differ_both_ways():
    assert check(fit(fishery="NBC"), "pooled_ages").status == "warn"
    alike = edited(("fishery_tags", "fishery == 'NBC' and age == '3'", "tags", 22))
    assert check(fit(alike, fishery="NBC"), "pooled_ages").status == "ok"


def test_the_prior_drives_the_age_without_a_tag_and_nothing_else():
    base = fit(fishery="NBC")
    moved = base.with_priors({"unseen_tags.shape": 20, "unseen_tags.rate": 10})
    expected = stats.gamma(20, scale=1 / 10.32)
    assert stats.kstest(moved.result.parameters["unseen_tags"], expected.cdf).statistic < 0.01
    assert moved.estimate("escapement[age 5]").median < 0.4 * base.estimate("escapement[age 5]").median
    for name in "escapement", "escapement[age 4]", "escapement_by_subtraction":
        assert moved.estimate(name) == base.estimate(name)
    assert "age 5" in check(base, "ages_without_data").message
    vague = base.with_priors({"unseen_tags.shape": 0.43, "unseen_tags.rate": 0.5})
    assert set(vague.unstable) == {"escapement[age 5]", "escapement_summed"}


def test_a_mismatch_scales_the_estimate_and_maturity_spares_a_river_fishery():
    base = fit(fishery="NBC")
    for name, factor in ("harvest_ratio.mean", 0.5), ("maturity_ratio.mean", 2):
        assert base.with_priors({name: np.log(2)}).estimate().median == pytest.approx(factor * base.estimate().median)
    assert log_sd(base.with_priors({"harvest_ratio.sd": 0.2})) == pytest.approx(np.hypot(log_sd(base), 0.2), rel=0.02)
    river = fit(fishery="Albion", priors={"maturity_ratio.mean": 1})
    assert river.estimate() == fit(fishery="Albion").estimate()
    assert check(river, "unused_setting").status == "warn"


def test_every_prior_moves_an_estimate_and_its_bounds_give_finite_ones():
    base = fit(draws=500)
    for name, number in base.design.numbers.items():
        ends = [base.with_priors({name: value}) for value in number.bounds]
        assert not ends[0].summary().equals(ends[1].summary()), name
        assert all(np.isfinite(end.summary().to_numpy()).all() for end in ends), name


def by_fish(probability):
    """Albion's sample as a row for each fish."""
    ages = ["3"] * 78 + ["4"] * 496 + ["5"] * 154 + ["other"] * 27 + [""] * 108 + ["4"] * 1119
    rows = pd.DataFrame({"species": "chinook", "year": 2009, "fishery": "Albion", "stratum": 1, "age": ages})
    counts = [("catch", "fishery == 'Albion'", column, "") for column in ("genotyped", "assigned")]
    other = frames("south_thompson")["catch_ages"].query("fishery != 'Albion'")
    return edited(*counts, catch_ages=other, genotypes=rows.assign(probability=[probability] * 863 + [0] * 1119))


def test_a_probability_for_each_fish_matches_counts_when_sure_and_adds_doubt_when_not():
    counted = fit(fishery="Albion", draws=4000)
    assert fit(by_fish(1), fishery="Albion", draws=4000).estimate() == counted.estimate()
    share = fit(by_fish(0.5), fishery="Albion", draws=4000).result.parameters["stock_share"]
    mean = (863 / 2 + 1) / 1984
    assert share.mean() == pytest.approx(mean, rel=0.005)
    assert share.var() == pytest.approx(mean * (1 - mean) / 1985 + 863 / 4 / 1984**2, rel=0.08)


NO_SAMPLE = [
    ("catch", "fishery == 'NBC' and stratum == '1'", "genotyped", 0),
    ("catch", "fishery == 'NBC' and stratum == '1'", "assigned", 0),
    ("catch_ages", "fishery == 'NBC' and stratum == '1'", "fish", 0),
]


@pytest.mark.parametrize(
    ("edits", "name", "words"),
    [
        (NO_SAMPLE, "strata_without_data", "NBC stratum 1 .* no genetic sample"),
        ([("escapement_tags", "age == '5'", "tags", 0)], "ages_without_data", "age 5 .* spawning grounds"),
        ([("fishery_tags", "age == '3'", "tags", 0)], "ages_without_data", "ages 3 and 5"),
        ([("catch_ages", "age == '3'", "fish", 0)], "ages_without_data", "read as age 3"),
        ([("fishery_tags", "fishery == 'Albion'", "tags", 0)], "strata_without_data", "Albion has no tag"),
        ([("indicator", "stratum == 'male'", "recaptured", 0)], "strata_without_data", "male has too few"),
        (
            [("indicator", "stratum == 'male'", c, 0) for c in ("marked", "recaptured")],
            "strata_without_data",
            "no marks",
        ),
        ([("ageing", "read_age == '5'", c, 0) for c in ("fish", "prior_fish")], "ageing_error", "Age 5"),
    ],
)
def test_a_gap_is_named_and_every_figure_stays_finite(edits, name, words):
    made = fit(edited(*edits), draws=1000)
    assert check(made, name).status == "warn"
    assert re.search(words, check(made, name).message)
    assert np.isfinite(made.summary().to_numpy()).all()
    assert np.isfinite(list(made.design.classical(made)["analytic"].values())).all()
    for section in SECTIONS:
        text = html.render(SectionOutput(made, section, {}).blocks(), draw=lambda figure: str(figure.chart.title))
        assert not re.search(r"\b(nan|inf)\b", text)


def test_an_unsampled_stratum_borrows_from_the_others_and_not_from_a_flat_prior():
    made = fit(edited(*NO_SAMPLE), fishery="NBC")
    assert made.estimate().median == pytest.approx(fit(fishery="NBC").estimate().median, rel=0.05)
    doubt = check(made, "strata_without_data").doubt
    borrowed, sampled = 16_450 * 389 / 1737, 13_450  # the aggregate's catch in that stratum, and in the others
    assert (doubt.bias, doubt.at_stake) == ("either", pytest.approx(borrowed / (borrowed + sampled), abs=0.002))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("catch", "fishery == 'Albion'", "assigned", 2000), "catch, row 2.*only 1,?982"),
        (("catch", "fishery == 'Albion'", "assigned", 700), "catch, row 2.*755 of them aged"),
        (("catch", "fishery == 'Albion'", "assigned", ""), "catch, row 2.*both, or neither"),
        (("catch", "stratum == '9'", "mature", "yes"), "catch, row 3.*NBC disagree"),
        (("catch_ages", "stratum == '9'", "stratum", 10), "catch_ages, row 38.*stratum '10'"),
        (("indicator", "stratum == 'male'", "clipped", 100), "indicator, row 2.*178 tags"),
        (("indicator", "stratum == 'male'", "unclipped", 5), "indicator, row 2.*213 carcasses"),
        (("indicator", "year == '2009'", "recaptured", 0), "no mark was recaptured"),
        (("escapement_tags", "stratum == 'male'", "stratum", "males"), "escapement_tags, row 2.*'males'"),
        (("fishery_tags", "year == '2009'", "tags", 0), "no tag was recovered in Albion or NBC"),
        (("fishery_tags", "fishery == 'NBC'", "sampling_rate", 0), "fishery_tags, row 5"),
        (("catch_ages", "fishery == 'Albion'", "fish", 0), "Albion has no aged fish"),
    ],
)
def test_counts_that_cannot_be_true_are_refused(edit, words):
    with pytest.raises(InputError, match=words):
        fit(edited(edit))


def test_a_stratum_cannot_be_given_both_ways():
    fish = {"species": "chinook", "year": 2009, "fishery": "Albion", "stratum": 1, "probability": 0.9, "age": 4}
    with pytest.raises(InputError, match="Keep one form"):
        fit(edited(genotypes=[fish]))


def test_the_command_chooses_a_fishery():
    done = command("fit", "gsi_cwt", "--option", "fishery=albion", "--json")
    record = json.loads(done.stdout)
    assert record["options"]["fishery"] == "Albion"
    assert record["quantities"]["escapement"]["median"] == pytest.approx(fit(fishery="Albion").estimate().median)
    with pytest.raises(InputError, match="Did you mean 'Albion'"):
        fit(fishery="Albian")


def ratios(count, **settings):
    """Of the median to the truth, and whether the interval covers it."""
    found = []
    for number in range(count):
        made = simulation.simulate("gsi_cwt", settings, None, 2024, number)
        estimate = fit(Study.from_frames("simulated", made.tables), draws=1000, **made.options).estimate()
        truth = made.truth["escapement"]
        found.append([estimate.median / truth, estimate.q025 <= truth <= estimate.q975])
    return np.mean(found, axis=0)


def test_simulated_truth_is_recovered_unless_the_indicator_differs():
    ratio, coverage = ratios(20)
    assert ratio == pytest.approx(1, abs=0.06)
    assert coverage >= 0.85
    assert ratios(3, probabilities=True, tagged_spawners=20_000)[0] == pytest.approx(1, abs=0.1)
    assert ratios(3, harvest_ratio=1.5, tagged_spawners=20_000)[0] == pytest.approx(1.55, abs=0.15)
    # The bias is the ratio of the shares that mature, weighted by the aggregate's spawners.
    early = 0.25 * 0.4 / 0.25 + 0.6 * 0.8 / 0.65 + 0.15
    assert ratios(3, early_indicator=True, river_harvest_rate=0, tagged_spawners=20_000)[0] == pytest.approx(
        early, abs=0.12
    )


def test_prior_scales_of_each_true_age_move_the_catch_as_the_dirichlet_mean_does():
    def catch_by_age(made):
        return made.result.details.terms.catch[0].mean(axis=-1)

    as_read = catch_by_age(fit(study("south_thompson", ageing=None), fishery="Albion"))
    scales = np.array([[122, 3, 0], [1, 301, 3], [0, 3, 36]]) + 5
    expected = as_read @ (scales / scales.sum(axis=1, keepdims=True))
    made = fit(fishery="Albion", priors={"misreading.prior_scales": 5})
    assert catch_by_age(made) == pytest.approx(expected, rel=0.003)


def test_the_prior_for_ages_without_a_tag_moves_just_the_quantities_that_it_declares():
    base = fit(draws=500)
    other = base.with_priors({"unseen_tags.shape": 20})
    moved = {name for name in base.samples if not np.array_equal(base.samples[name], other.samples[name])}
    assert {name.split("[")[0] for name in moved} == set(UNSEEN_TAGS.affects)


NO_ALBION_TAG = ("fishery_tags", "fishery == 'Albion'", "tags", 0)
NO_ALBION_SCALE = ("catch_ages", "fishery == 'Albion'", "fish", 0)


@pytest.mark.parametrize(
    ("edits", "options", "expected"),
    [
        ([], {}, {"Albion", "NBC"}),
        ([], {"fishery": "NBC"}, {"all", "Albion"}),
        ([], {"fishery": "Albion", "tag_chance": False}, {"all", "NBC", True}),
        ([NO_ALBION_TAG], {}, {"NBC"}),
        ([NO_ALBION_SCALE], {"fishery": "NBC"}, set()),
    ],
)
def test_the_choices_offered_are_those_that_can_be_fitted_alone_and_in_pairs(edits, options, expected):
    made = fit(edited(*edits), draws=200, **options)
    choices = model_departures(made)
    assert {choice.value for choice in choices} == expected
    for one, other in product(choices, repeat=2):
        pair = made.refit(options=made.options | {one.option: one.value, other.option: other.value})
        assert np.isfinite(pair.estimate()).all()


def test_a_seasons_only_fishery_is_not_offered_in_place_of_itself():
    tables = frames("south_thompson")
    for name in "catch", "catch_ages", "fishery_tags":
        tables[name] = tables[name].query("fishery == 'NBC'")
    assert [choice.option for choice in model_departures(as_published(study(**tables), draws=200))] == ["tag_chance"]


def test_the_luck_of_four_tags_is_among_the_alternatives_to_albion_alone():
    made = as_published(fishery="Albion", draws=4000)
    verdict = Sensitivity(made, None, Goal("escapement", 130_000)).verdict
    (lucky,) = [each for each in verdict.alternatives if len(each.change) == 1 and "tag_chance" in each.change.options]
    # The run is 170,000 at four tags, so it is above the goal if the tags to expect are under 4 * 170 / 130.
    assert lucky.answer.chance_above == pytest.approx(stats.gamma(4).cdf(4 * 170 / 130), abs=0.02)
    assert verdict.base.chance_above > 0.99 and not verdict.untried


@pytest.mark.parametrize(
    ("table", "age", "columns", "name", "of_one", "of_two"),
    [
        ("ageing", "read_age", ["fish", "prior_fish"], "ageing_error", "5 has no .* it is", "5 have no .* they are"),
        ("fishery_tags", "age", ["tags"], "ages_without_data", "the estimate for it,", "the estimates for them,"),
        ("escapement_tags", "age", ["tags"], "ages_without_data", "so it is estimated", "so they are estimated"),
        ("catch_ages", "age", ["fish"], "ages_without_data", "so its catch", "so their catch"),
    ],
)
def test_a_message_agrees_with_the_number_of_ages(table, age, columns, name, of_one, of_two):
    for ages, words in (["5"], of_one), (["3", "5"], of_two):
        made = fit(edited(*[(table, f"{age} in {ages}", column, 0) for column in columns]), draws=200)
        assert re.search(words, check(made, name).message)


def test_the_share_of_scales_read_right_is_that_of_the_table():
    scales = frames("south_thompson")["ageing"]
    scales = scales[scales["read_age"] != "other"]
    fish = scales[["fish", "prior_fish"]].astype(float).sum(axis=1)
    right = fish[scales["read_age"] == scales["true_age"]].sum() / fish.sum()
    assert f"read right {right:.1%} of" in check(fit(edited(), draws=1000), "ageing_error").message
