"""The verdict: its figures against closed forms and refits, and each of its sentences against the truth."""

import json
import re
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest
from designs.shared.fishwheel.studies import fit, radio, river
from helpers import command
from scipy import optimize, stats

import nbkit
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.model import Option, flaw_found, registry
from nbkit.model.bias import UNKNOWN
from nbkit.views import prior_map
from nbkit.views.blocks import Figure, Grid, Link, Text
from nbkit.wording import chance

SMALL = 200, 90, 7  # tags, inspected and tagged: the run is 200 over a Beta(a + 7, b + 83)
ALL_TAGS_SEEN = {"prior": "tags_seen.ratio", "value": 1, "low": 1, "high": 1}


def beta_alone(priors=(), **tables):
    """A fit of SMALL in which a verdict can move only the Beta, and no removal is missing."""
    return fit(river(*SMALL, has_no="mortality, harvest", priors=[*priors, ALL_TAGS_SEEN], **tables))


def closed_form(goal, a=1, b=5):
    return stats.beta.cdf(200 / goal, a + 7, b + 83)


def analysis_of(made, goal):
    return Sensitivity(made, goal=Goal(made.headline, goal))


def blocks_of(made, section, kind, **settings):
    return [block for block in nbkit.show(made, section, **settings).blocks() if isinstance(block, kind)]


def text_of(made, section="manager", **settings):
    return " ".join(block.text for block in blocks_of(made, section, Text, **settings))


def titles_of(made, section="manager", **settings):
    return " ".join(" ".join(block.chart.title["text"]) for block in blocks_of(made, section, Figure, **settings))


def test_the_range_of_the_chance_is_the_closed_form_at_the_corners():
    verdict = analysis_of(beta_alone(), 2000).verdict
    assert verdict.base.chance_above == pytest.approx(closed_form(2000), abs=0.002)
    assert verdict.chance_range == pytest.approx((closed_form(2000, 3, 1), closed_form(2000, 0.5, 30)), abs=0.002)
    for each in verdict.alternatives:
        a, b = ({"marked_fraction.a": 1, "marked_fraction.b": 5} | each.change.priors).values()
        assert each.answer.chance_above == pytest.approx(closed_form(2000, a, b), abs=0.002)


@pytest.mark.parametrize(
    ("goal", "side", "holds"),
    [(1200, "above", True), (2200, "above", False), (2900, "below", False), (5000, "below", True)],
)
def test_above_and_below_are_the_right_way_round(goal, side, holds):
    made = beta_alone(goals=[{"goal": goal}])
    least, now, greatest = closed_form(goal, 3, 1), closed_form(goal), closed_form(goal, 0.5, 30)
    assert (now > 0.5, (least > 0.5) == (greatest > 0.5)) == (side == "above", holds)
    verdict = analysis_of(made, goal).verdict
    assert (verdict.met, verdict.holds) == (side == "above", holds)
    for section in "manager", "sensitivity":
        text = text_of(made, section)
        assert f"more likely {side} the goal than not" in text
        assert f"is above the goal of {goal:,} is {chance(now)}, and " in text
        span = re.search(r", and (.*?) under other reasonable", text)[1]
        assert span in (
            "the same",
            f"between {chance(least)} and {chance(greatest)}",
            f"as low as {chance(least)}",
            f"as high as {chance(greatest)}",
        )
        assert ("that holds" in text, "does not hold firm" in text) == (holds, not holds)
        assert ("reversed by none" in titles_of(made, section)) == holds


@pytest.mark.parametrize(("goal", "then"), [(2200, "just under 50%|49%"), (2900, "just over 50%|51%")])
def test_the_smallest_change_only_just_reverses_it_and_its_link_opens_it(goal, then):
    made = beta_alone()
    reversal = analysis_of(made, goal).verdict.reversal
    a, b, _ratio = (made.priors | reversal.change.priors).values()
    assert closed_form(goal, a, b) == pytest.approx(0.5, abs=0.006)
    assert (closed_form(goal, a, b) > 0.5) != (closed_form(goal) > 0.5)
    assert re.search(f"The chance is then ({then})", text_of(made, goal=goal))
    assert f"the share of fish with a tag is about {stats.beta.median(a, b) * 100:.2g}%" in text_of(made, goal=goal)

    (link,) = blocks_of(made, "manager", Link, goal=goal)
    asked = dict(parse_qsl(urlsplit(link.address).query))
    assert urlsplit(link.address).path == "/voila/render/unstratified/coho.ipynb"
    assert (asked["view"], asked["manager.goal"], asked["year"]) == ("manager", str(goal), "2020")
    linked = {key[6:]: float(value) for key, value in asked.items() if key.startswith("prior.")}
    assert linked == made.priors | reversal.change.priors


def test_the_chart_marks_as_reversed_just_those_on_the_other_side():
    chart = blocks_of(fit(river(*SMALL)), "manager", Figure, goal=2200)[0].chart.to_dict(validate=False)
    rows = next(rows for rows in chart["datasets"].values() if "kind" in rows[0])
    assert [row["median"] for row in rows] == sorted(row["median"] for row in rows)
    assert {(row["kind"], row["median"] > 2200) for row in rows} == {
        ("As it stands", True),
        ("Same decision", True),
        ("Decision reversed", False),
    }


@pytest.mark.parametrize(
    ("wanted", "words", "holds"),
    [(0.7, "meets the 70%", True), (0.9, "meets the 90%", False), ("98%", "falls short of the 98%", False)],
)
def test_the_decision_is_judged_against_the_chance_that_the_goal_asks_for(wanted, words, holds):
    assert 0.7 < closed_form(1500, 3, 1) < 0.9 < closed_form(1500) < 0.98 < closed_form(1500, 0.5, 30)
    made = beta_alone(goals=[{"goal": 1500, "chance": wanted}])
    assert f"That {words} chance that the goal asks for" in text_of(made)
    assert ("that holds" in text_of(made)) == holds
    assert words in text_of(made, goal=1501)  # a goal that is typed keeps the study's certainty


def test_a_chance_is_typed_as_a_share_or_a_percentage_and_needs_a_goal():
    assert "That meets the 80% chance" in text_of(fit(river()), goal=20_000, chance="80%")
    with pytest.raises(nbkit.InputError, match="from 1% to 99%"):
        text_of(fit(river()), goal=20_000, chance=80)
    with pytest.raises(nbkit.InputError, match="there is no goal"):
        text_of(fit(river()), chance=0.8)


def test_a_tipping_point_is_the_closed_form():
    made = fit(river(*SMALL))
    exact = optimize.brentq(lambda b: closed_form(2700, b=b) - 0.5, 5, 30)
    assert analysis_of(made, 2700).tipping_points["marked_fraction.b"] == pytest.approx(exact, rel=0.03)
    assert set(analysis_of(made, 100).tipping_points.values()) == {None}


def test_the_map_and_its_contour_are_the_closed_form():
    analysis = analysis_of(fit(river(*SMALL)), 2500)
    drawn = prior_map.Map(analysis, "marked_fraction.a", "marked_fraction.b")
    assert drawn.values[0, -1] == pytest.approx(closed_form(2500, 3, 1), abs=0.002)
    assert drawn.values[-1, 0] == pytest.approx(closed_form(2500, 0.5, 30), abs=0.002)
    (line,) = drawn.contours
    inside = [(x, y) for x, y in line if 0 <= x <= 6 and 0 <= y <= 6]
    assert len(inside) > 4
    for x, y in inside:
        assert closed_form(2500, 0.5 * 6 ** (x / 6), 30 ** (y / 6)) == pytest.approx(0.5, abs=0.01)
    assert not prior_map.Map(analysis_of(analysis.fit, 1200), "marked_fraction.a", "marked_fraction.b").contours


def test_the_ticks_of_a_map_say_what_a_beta_then_means():
    analysis = analysis_of(fit(river(*SMALL)), 2500)
    table = prior_map.Map(analysis, "marked_fraction.a", "marked_fraction.b").figure().as_table.rows
    assert table.columns[-1] == f"3 (about {stats.beta.median(3, 5):.0%})"
    assert table.iloc[0, 0] == f"30 (about {stats.beta.median(1, 30):.1%})"


def test_a_study_sets_its_own_ranges_and_says_so():
    ranges = [
        {"prior": "marked_fraction.a", "low": 1, "high": 1.2},
        {"prior": "marked_fraction.b", "low": 4, "high": 60},
    ]
    made = beta_alone(priors=[{"value": ""} | row for row in ranges])
    verdict = analysis_of(made, 2200).verdict
    assert verdict.chance_range == pytest.approx((closed_form(2200, 1.2, 4), closed_form(2200, 1, 60)), abs=0.002)
    assert verdict.holds
    text = text_of(made, goal=2200)
    assert "The study itself says which ranges are reasonable." in text
    assert "tagged fish (a), 1 to 1.2. Share of fish with a tag: untagged fish (b), 4 to 60." in text
    assert "The study itself" not in text_of(fit(river(*SMALL)), goal=2200)


def test_a_row_of_priors_for_one_year_outranks_the_others():
    rows = [(2020, "", 3), ("", "coho", 2), (2019, "coho", 9), ("", "", 4)]
    priors = [{"year": year, "species": species, "prior": "marked_fraction.a", "value": a} for year, species, a in rows]
    assert fit(river(priors=priors)).priors["marked_fraction.a"] == 3
    assert fit(river(priors=priors[1:])).priors["marked_fraction.a"] == 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"value": ""}, "value is blank"),
        ({"value": "", "low": 3, "high": 2}, "high is below low"),
        ({"value": 5, "high": 2}, "not between low and high"),
        ({"value": "", "low": -1}, "must be a number from 0.01"),
    ],
)
def test_a_bad_range_is_refused_with_its_place(row, message):
    with pytest.raises(nbkit.InputError, match=f"priors, row 2.*{message}"):
        fit(river(priors=[{"prior": "marked_fraction.a"} | row]))


def test_a_prior_that_the_data_contradict_is_shown_and_labelled():
    """With 150 tags in 3,000 fish, a prior that counts as 2,000 more tagged fish is out of the question."""
    made = fit(river(priors=[{"prior": "marked_fraction.a", "value": "", "high": 2000}]))
    verdict = analysis_of(made, 20_000).verdict
    for each in verdict.alternatives:
        a = each.change.priors.get("marked_fraction.a", 1)
        log_likelihood = stats.binom.logpmf(150, 3000, [0.05, (a + 150) / (a + 3005)])
        assert each.contradicted == (log_likelihood[0] - log_likelihood[1] > 5), a
    assert verdict.holds is False
    assert verdict.reversal.contradicted
    text = text_of(made, goal=20_000)
    assert "between under 1% and over 99%" in text
    assert "The data contradict the assumptions that take the chance as far as under 1%." in text
    assert "The data flatly contradict that assumption" in text
    assert "contradict" not in text_of(fit(river()), goal=20_000)


def test_it_is_not_said_to_hold_where_something_could_not_be_tried():
    design = registry.get("unstratified")

    def prepare(season, options):
        if options["weir"]:
            raise nbkit.InputError("The weir was washed out.")
        return design.prepare(season, options)

    weir = Option("weir", "flag", False, "Weir", "", defensible=lambda data: {True: "count at the weir"})
    made = fit(river(*SMALL), replace(design, prepare=prepare, options=(*design.options, weir)))
    assert analysis_of(made, 1200).verdict.holds is None
    assert analysis_of(made, 2200).verdict.holds is False
    text = text_of(made, goal=1200)
    assert "hold" not in text
    assert "Not tried: the choice to count at the weir. The weir was washed out." in text


def test_a_choice_that_only_another_model_offers_is_paired_with_it():
    design = registry.get("unstratified")

    def prepare(season, options):
        data = design.prepare(season, options)
        object.__setattr__(data, "at_weir", options["weir"])
        object.__setattr__(data, "halved", options["weir"] and options["half"])
        return data

    def engine(request):
        result = design.engines["exact"](request)
        scale = 0.5 if request.data.halved else 1
        return replace(result, samples={name: draws * scale for name, draws in result.samples.items()})

    weir = Option("weir", "flag", False, "Weir", "", defensible=lambda data: {True: "count at the weir"})
    half = Option(
        "half", "flag", False, "Half", "", applies=lambda data: data.at_weir, defensible=lambda data: {True: "halve"}
    )
    changed = replace(design, prepare=prepare, engines={"exact": engine}, options=(*design.options, weir, half))
    reversal = analysis_of(fit(river(), changed), 30_000).verdict.reversal
    assert reversal.change.options == {"half": True, "weir": True}
    assert reversal.answer.estimate.median == pytest.approx(1000 / stats.beta.median(151, 2855), rel=0.002)


def test_without_a_goal_it_speaks_of_the_limits(nass):
    made = nbkit.fit(nass, "stratified", species="sockeye", year=2021)
    lower = made.refit(priors={"mortality.rate": 0.3}).estimate().q025
    assert lower == pytest.approx(61_000, abs=1000)
    assert "The lower limit of its range can fall from 236,000 to below zero" in text_of(made)
    assert "the limits reach 61,000 and" in titles_of(made, "sensitivity")


def test_no_sentence_or_chart_names_a_prior_by_its_code(nass):
    made = nbkit.fit(nass, "unstratified", species="sockeye", year=2021, draws=2000)
    for section, settings in ("manager", {"goal": 380_000}), ("sensitivity", {"threshold": 380_000}):
        blocks = [
            block for block in nbkit.show(made, section, **settings).blocks() if not isinstance(block, Grid | Link)
        ]
        shown = " ".join(
            f"{block.caption} {block.chart.to_dict(validate=False)}" if isinstance(block, Figure) else str(block)
            for block in blocks
        )
        assert "mortality" in shown
        assert not [name for name in made.priors if name in shown]


# Verdicts that were once wrongly said to hold: design, species, year, goal, the chance, a change and its chance.
NASS = [
    ("unstratified", "sockeye", 2021, 380_000, 0.63, {"priors": {"mortality.rate": 0.3, "tag_loss.rate": 0.3}}, 0.49),
    ("unstratified", "chinook", 2021, 10_000, 0.84, {"priors": {"mortality.mean": -0.5, "mortality.sd": 0.5}}, 0.32),
    ("unstratified", "sockeye", 2016, 348_000, 0.21, {"options": {"sites": ["MF", "KW"]}}, 0.57),
    ("stratified", "sockeye", 2021, 397_000, 0.41, {"options": {"bounded": True}}, 0.56),
]


@pytest.mark.parametrize(("design", "species", "year", "goal", "now", "change", "then"), NASS)
def test_the_nass_verdicts(nass, design, species, year, goal, now, change, then):
    record = json.loads(
        command("sensitivity", design, "--species", species, "--year", year, "--threshold", goal, "--json").stdout
    )
    made = nbkit.fit(nass, design, species=species, year=year)
    assert made.refit(**change).chance_above("run_upper", goal) == pytest.approx(then, abs=0.01)
    assert record["chance_above"] == pytest.approx(now, abs=0.01)
    assert record["holds"] is False
    if "options" in change:
        (alone,) = [
            each for each in record["alternatives"] if (each["options"], each["priors"]) == (change["options"], {})
        ]
        assert alone["chance_above"] == pytest.approx(then, abs=0.01)
    chances = [each["chance_above"] for each in record["alternatives"]]
    assert record["chance_range"] == [min(chances), max(chances)]
    assert min(chances) - 0.01 <= then <= max(chances) + 0.01
    for each in record["reversal"], record["alternatives"][0], record["alternatives"][-1]:
        refitted = made.refit(priors=each["priors"], options=each["options"])
        assert (each["median"], each["chance_above"]) == (
            refitted.estimate().median,
            refitted.chance_above("run_upper", goal),
        )


def test_strata_that_contradict_their_totals_are_tried_and_labelled(nass):
    made = nbkit.fit(nass, "unstratified", species="steelhead", year=2021, draws=4000)
    verdict = analysis_of(made, 3500).verdict
    (stratified,) = [
        each for each in verdict.alternatives if each.change.options == {"by_stratum": True} and len(each.change) == 1
    ]
    assert (verdict.holds, stratified.contradicted) == (False, True)
    assert stratified.answer.chance_above == pytest.approx(0.96, abs=0.015)


def test_a_second_quantity_is_judged_by_its_own_goal():
    goals = [{"goal": 500, "quantity": "", "chance": ""}, {"goal": 1500, "quantity": "run_lower", "chance": 0.9}]
    text = text_of(fit(river(*SMALL, goals=goals)), "sensitivity", quantity="run_lower")
    assert "above the goal of 1,500" in text
    assert "That meets the 90% chance that the goal asks for, but that does not hold firm" in text


def test_a_prior_that_was_replaced_is_tried_again():
    study = river(mortality_studies=radio((7, 100), (10, 110), (5, 70)))
    made = fit(study, priors={"mortality.spread": 0.3}, draws=4000)
    answers = {
        tuple(each.change.priors.items()): each.answer for each in analysis_of(made, 30_000).verdict.alternatives
    }
    published = fit(study, priors={"mortality.rate": 0.3}, draws=4000)
    assert answers[("mortality.rate", 0.3), ("mortality.spread", None)].estimate == published.estimate()


def test_the_chance_of_a_goal_range_has_its_own_range():
    text = text_of(beta_alone(goals=[{"goal": 900, "upper": 2500}]))
    least, greatest = (closed_form(900, *ab) - closed_form(2500, *ab) for ab in ((0.5, 30), (3, 1)))
    assert f"and between {chance(least)} and {chance(greatest)} under those tried" in text
    assert "more likely above the bottom of the goal range than not, and that holds" in text


def test_a_run_that_is_probably_over_a_goal_range_is_said_to_be():
    over, within = (text_of(beta_alone(goals=[{"goal": 900, "upper": top, "chance": 0.8}])) for top in (2000, 3000))
    assert "probably above the top" in over and "probably above the top" not in within
    assert "The chance of being above the bottom of the goal range meets the 80% chance" in over


def test_a_change_too_small_for_the_usual_digits_is_still_told_from_the_present(nass):
    made = nbkit.fit(nass, "unstratified", species="sockeye", year=2021, draws=2000)
    text = text_of(made, goal=round(1.001 * made.estimate().median))
    assert not re.search(r" is ([^;]*), in place of \1\.", text)
    assert re.search(r"exactly 1\.00\d, in place of exactly 1\.|only very slightly different", text)


def test_a_prior_that_the_study_holds_fixed_is_named():
    pinned = [{"prior": f"marked_fraction.{name}", "value": n, "low": n, "high": n} for name, n in (("a", 1), ("b", 5))]
    text = text_of(fit(river(*SMALL, priors=pinned)), goal=2200)
    assert "holds fixed what would otherwise be varied. Share of fish with a tag: tagged fish (a), 1. " in text
    assert "holds fixed" not in text_of(fit(river(*SMALL)), goal=2200)


def test_the_tables_and_the_tornado_put_each_figure_on_its_own_side():
    blocks = nbkit.show(fit(river(*SMALL)), "sensitivity", threshold=2200).blocks()
    extremes = next(block.rows for block in blocks if isinstance(block, Grid) and "Alternative" in block.rows)
    chances = dict(zip(extremes["Alternative"].str.split("Set by ").str[-1], extremes["Above the goal"], strict=True))
    assert chances["marked_fraction.a=3, marked_fraction.b=1"] == chance(closed_form(2200, 3, 1))
    charts = [block.chart.to_dict(validate=False) for block in blocks if isinstance(block, Figure)]
    rows = next(
        rows for chart in charts for rows in chart["datasets"].values() if rows and "end" in rows[0].get("series", "")
    )
    medians = {row["series"]: row["median"] for row in rows if "untagged" in row["at"]}
    assert medians["At the low end of its range"] == pytest.approx(200 / stats.beta.median(8, 84), rel=0.002)
    assert medians["At the high end"] == pytest.approx(200 / stats.beta.median(8, 113), rel=0.002)


def test_a_year_is_above_just_those_that_were_smaller():
    earlier = [
        {"year": year, "method": "weir", "quantity": "run_upper", "estimate": fish}
        for year, fish in ((2017, 9), (2018, 99), (2019, 1e6))
    ]
    assert "2020 was above 2 of the 3 other years" in titles_of(fit(river(published=earlier)))


def with_caveat(bias, at_stake, **more):
    """A run of about 2,500, which no alternative takes below 1,000 or above 6,000."""
    made = beta_alone()
    flaw = flaw_found("whole_run", "", cause="Counting stopped early", bias=bias, at_stake=at_stake, **more)
    made.checks = [*made.checks, flaw]
    return made


@pytest.mark.parametrize(
    ("goal", "bias", "at_stake", "holds"),
    [
        (6000, "low", 0.7, None),  # 2,500 times 1.7, twice over, is 7,200
        (6000, "low", 0.4, True),
        (6000, "either", 0.7, None),
        (6000, "low", UNKNOWN, None),
        (6000, "high", UNKNOWN, True),
        (1000, "high", 0.5, None),
        (1000, "high", 0.3, True),
        (1300, "high", UNKNOWN, None),
        (1000, "high", UNKNOWN, True),
        (1000, "either", UNKNOWN, None),
        (1000, "low", UNKNOWN, True),
    ],
)
def test_a_decision_is_not_confirmed_where_a_caveat_could_reverse_it(goal, bias, at_stake, holds):
    made = with_caveat(bias, at_stake)
    assert analysis_of(made, goal).verdict.holds is holds
    text = text_of(made, goal=goal)
    assert ("that holds" in text) == bool(holds)
    assert ("a flaw in the data could. Counting stopped early." in text) == (not holds)


def test_a_caveat_about_another_figure_leaves_the_headlines_verdict():
    assert analysis_of(with_caveat("low", UNKNOWN, figure="the number of jacks"), 6000).verdict.holds
