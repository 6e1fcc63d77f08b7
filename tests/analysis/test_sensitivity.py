import pytest
from designs.shared.fishwheel.studies import fit, radio, river
from scipy import stats

import nbkit
from nbkit.analysis import goals, history
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.variance import variance_shares
from nbkit.designs.shared.fishwheel import plan as plans
from nbkit.views.verdict import chance_sentence


def text_of(made, section, **settings):
    return " ".join(getattr(block, "text", "") for block in nbkit.show(made, section, **settings).blocks())


def test_the_tornado_is_the_closed_form_at_each_end():
    swings = Sensitivity(fit(river(200, 90, 7))).tornado
    assert [swing.number.name for swing in swings] == ["marked_fraction.b", "marked_fraction.a", "tags_seen.ratio"]
    for end, b in (swings[0].low, 1), (swings[0].high, 30):
        assert end.estimate.median == pytest.approx(200 / stats.beta.median(8, 83 + b), rel=1e-3)


def test_the_tornado_tries_an_unset_prior_and_leaves_out_one_that_is_replaced(nass):
    made = nbkit.fit(nass, "unstratified", species="chinook", year=2021, draws=400)
    assert {"mortality.spread", "mortality.rate"} <= set(Sensitivity(made).numbers)
    replaced = set(Sensitivity(made.with_priors({"mortality.spread": 0.5})).numbers)
    assert "mortality.spread" in replaced and "mortality.rate" not in replaced


def test_variance_shares_by_hand():
    made = fit(river(10_000, 20_000, 400, rates=[{"rate": "mortality", "mean": 0.2, "sd": 0.04}]))
    mortality, fraction = 0.04**2 / 0.8**2, stats.beta.var(401, 19_605) / stats.beta.mean(401, 19_605) ** 2
    shares = variance_shares(made)
    assert shares["run_upper"]["mortality"] == pytest.approx(mortality / (mortality + fraction), abs=0.01)
    assert shares["net_tags"] == {"mortality": 1}


def test_power_scaling_is_quiet_without_conflict_and_rises_with_it():
    def conflict(mean):
        priors = {"marked_fraction.a": 600 * mean, "marked_fraction.b": 600 * (1 - mean)}
        return Sensitivity(fit(river(), priors=priors)).conflicts[0]

    found = [conflict(mean) for mean in (0.05, 0.07, 0.15)]
    assert [each.prior_sensitivity for each in found] == sorted(each.prior_sensitivity for each in found)
    assert (found[0].verdict == "conflict", found[-1].verdict) == (False, "conflict")
    assert Sensitivity(fit(river())).conflicts[0].verdict == "data_dominate"
    far = fit(
        river(mortality_studies=radio(*[(30, 300)] * 6)),
        priors={"mortality.mean": -1, "mortality.sd": 0.2, "mortality.spread": 0.3},
    )
    assert "in conflict over the typical mortality" in text_of(far, "sensitivity")


def verdicts(made):
    return {conflict.prior.variable: conflict.verdict for conflict in Sensitivity(made).conflicts}


def test_the_data_are_not_said_to_decide_what_a_prior_swings():
    no_recaptures = fit(river(200, 90, 0, mortality_studies=radio((7, 100), (10, 110), (5, 70))))
    swing = next(swing for swing in Sensitivity(no_recaptures).tornado if swing.number.name == "marked_fraction.a")
    assert swing.low.estimate.median / no_recaptures.estimate().median == pytest.approx(3.03, abs=0.05)
    assert verdicts(no_recaptures)["first_marked_fraction"] == "prior_dominates"
    assert "The data do not settle the share of fish with a tag" in text_of(no_recaptures, "sensitivity")


def test_one_study_cannot_give_the_sd_between_years():
    assert verdicts(fit(river(mortality_studies=radio((10, 100)))))["mortality_sd"] == "prior_dominates"


def test_there_is_no_alarm_about_a_prior_that_cannot_move_the_estimate():
    """The spawning share enters the run at the lower site alone, once no tags are applied there to be lost by it."""
    studies = [{"year": year, "proportion": 0.2, "se": 0.02} for year in (2018, 2019)]
    releases = [{"site": "A", "tags": 0}, {"site": "B", "tags": 2000}]
    made = fit(river(releases=releases, spawning_studies=studies), priors={"spawning.mean": 1, "spawning.sd": 0.3})
    assert verdicts(made)["spawning_mean"] == "no_effect"
    assert "No plausible prior on the typical spawning share" in text_of(made, "sensitivity")
    assert "may be in conflict" not in text_of(made, "sensitivity")
    lower = Sensitivity(made, "run_lower").conflicts
    assert {conflict.verdict for conflict in lower if conflict.prior.variable == "spawning_mean"} <= {
        "conflict",
        "prior_dominates",
    }
    assert "No plausible prior on the typical spawning share" not in text_of(made, "sensitivity", quantity="run_lower")


def test_the_manager_gets_the_studys_goal_and_none_is_invented(nass):
    assert "sets no goal" in text_of(nbkit.fit(nass, "unstratified", species="coho"), "manager")
    goals = [{"goal": 1, "year": "", "upper": ""}, {"goal": 40_000, "upper": 45_000}]
    above = stats.beta.cdf(2000 / 40_000, 151, 2855)
    inside = above - stats.beta.cdf(2000 / 45_000, 151, 2855)
    text = text_of(fit(river(goals=goals)), "manager")
    assert f"above the goal of 40,000 is {above:.0%}" in text
    assert f"up to 45,000, is {inside:.0%}" in text
    assert not any(word in text.lower() for word in ("prior", "posterior", "median", "draw"))


@pytest.mark.parametrize("source", ["stand-in", "Stand in for a goal", "[simulated]"])
def test_a_goal_or_an_earlier_estimate_is_made_up_by_the_same_rule_as_data(source):
    earlier = {"method": "weir", "quantity": "run_upper", "estimate": 9, "source": source}
    published = [earlier, earlier | {"method": "sonar", "source": "Annual report"}]
    made = fit(river(goals=[{"goal": 40_000, "source": source}], published=published))
    assert "made-up goal of 40,000" in chance_sentence(made, goals.study_goal(made))
    assert [bool(method.invented) for method in history.published(made, "run_upper")] == [True, False]


def test_the_manager_is_told_which_years_lack_data(nass):
    text = text_of(nbkit.fit(nass, "unstratified", species="sockeye", year=2021, draws=1000), "manager")
    assert "1994-2020, 2022-2024: The study has no figure for domestic harvest" in text


def test_plans_follow_the_square_root_law_and_find_the_weak_link(nass):
    plain = fit(river())
    assert plans.more_inspected(plain, 4) / plans.width(plain) == pytest.approx(0.5, abs=0.01)
    assert plans.more_tags(plain, 4) / plans.width(plain) == pytest.approx(0.5 * (0.8 / 0.95) ** 0.5, abs=0.01)
    assert plans.more_inspected(plain, 50) is None
    sockeye = nbkit.fit(nass, "unstratified", species="sockeye", year=2021)
    assert plans.radio_study(sockeye, 300, True) < plans.radio_study(sockeye, 300, False) < plans.more_tags(sockeye, 2)
