"""The screen of pairs, held to the whole list; and the corners of each prior, held to a finer grid."""

import numpy as np
import pytest

import nbkit
from nbkit.analysis.departures import Change, prior_departures, priors_to_try
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.analysis.trials import Answer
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
