"""The screen of pairs, held to the whole list; and the corners of each prior, held to a finer grid."""

import numpy as np
import pytest

import nbkit
from nbkit.analysis.departures import Change, prior_departures, priors_to_try
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.trials import Answer
from nbkit.analysis.verdict import shortened
from nbkit.model import registry

EXACT = [design for design in registry.every_design() if design.default_engine == "exact"]


@pytest.fixture(scope="module", params=EXACT, ids=lambda design: design.name)
def made(request):
    study = nbkit.load(request.param.example)
    species, year = request.param.available(study)[-1]
    if request.param.example == "nass":
        species, year = "sockeye", 2021
    return nbkit.fit(study, request.param, species=species, year=year, draws=4000)


def goal_at(made, level):
    return Goal(made.headline, float(np.quantile(made.samples[made.headline], level)))


def test_the_screen_finds_the_range_and_the_verdict_of_the_whole_list(made):
    screened = Sensitivity(made, goal=goal_at(made, 0.15)).verdict
    whole = Sensitivity(made, goal=goal_at(made, 0.15), thorough=True).verdict
    assert len(whole.alternatives) > len(screened.alternatives)
    assert screened.holds is not None
    assert screened.holds == whole.holds
    assert screened.chance_range == pytest.approx(whole.chance_range, abs=0.02)


def test_without_a_goal_the_screen_finds_the_furthest_limits_of_the_whole_list(nass):
    made = nbkit.fit(nass, "unstratified", species="coho", year=2021, draws=4000)

    def reach(thorough):
        low, median, high = np.transpose(
            [each.estimate[2:] for each in Sensitivity(made, thorough=thorough).verdict.answers]
        )
        return [low.min(), median.min(), median.max(), high.max()]

    assert reach(False) == pytest.approx(reach(True), abs=0.03 * made.estimate().spread)


@pytest.mark.parametrize("level", [0.3, 0.42])
def test_no_single_departure_reverses_the_decision_sooner_than_the_one_that_is_named(nass, level):
    made = nbkit.fit(nass, "unstratified", species="chinook", year=2021, draws=4000)
    analysis = Sensitivity(made, goal=goal_at(made, level))
    verdict = analysis.verdict
    singles = [each for each in verdict.alternatives if len(each.change) == 1 and not each.contradicted]
    sizes = [
        shortened(analysis.trials, analysis.goal, each.change).size for each in singles if verdict.reverses(each.answer)
    ]
    assert len(sizes) > 2
    assert verdict.reversal.change.size == pytest.approx(min(sizes), rel=0.1)


def test_no_value_inside_a_priors_range_reaches_beyond_those_that_are_tried(made):
    analysis = Sensitivity(made, goal=goal_at(made, 0.3))
    singles = [each.answer.chance_above for each in analysis.verdict.alternatives if len(each.change) == 1]
    for departure in prior_departures(made, priors_to_try(made, made.headline), steps=2):
        answer = analysis.trials.answer(Change.of(departure))
        assert isinstance(answer, Answer)
        assert min(singles) - 0.01 <= answer.chance_above <= max(singles) + 0.01, departure.changed


def test_every_prior_that_can_move_the_estimate_is_on_the_list(made):
    listed = {name for each in Sensitivity(made).verdict.alternatives for name in each.change.priors}
    expected = {number.name for prior in made.case.priors if prior.can_move(made.headline) for number in prior.numbers}
    assert listed >= expected
