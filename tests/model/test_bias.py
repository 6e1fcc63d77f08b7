import math

import pytest

from nbkit.analysis.simulation import Calibration, Recovered, Replicate
from nbkit.model import Check, flaw_found, no_flaw_found
from nbkit.model.bias import UNKNOWN, said_once
from nbkit.stats.summary import Estimate


def stopped(at_stake, bias="low", **more):
    return flaw_found("whole_run", "It stopped.", cause="Counting stopped early", bias=bias, at_stake=at_stake, **more)


@pytest.mark.parametrize(
    ("bias", "at_stake", "effect"),
    [
        ("low", 0.06, "too low, by about 6%"),
        ("high", 0.27, "too high, by about 25%"),
        ("either", 0.64, "too high or too low, by about 60%"),
        ("low", 1.11, "too low: the true figure could be 2.1 times as large"),
        ("low", 40, "too low: the true figure could be five or more times as large"),
        ("high", 0.99, "too high, by nearly all of it"),
        ("low", UNKNOWN, "too low, by an amount that the data cannot show"),
        ("low", math.nan, "too low, by an amount that the data cannot show"),
    ],
)
def test_past_five_percent_a_flaw_is_a_caveat_with_its_side_and_size(bias, at_stake, effect):
    check = stopped(at_stake, bias, remedy="Count on.")
    assert (check.status, check.bias) == ("warn", bias)
    assert check.caveat == f"Counting stopped early, so the estimate may be {effect}."
    assert check.message == f"It stopped. So the estimate may be {effect}. Count on."


def test_a_small_flaw_gives_its_size_and_no_caveat():
    assert stopped(0.05) == Check("whole_run", "ok", "It stopped. That puts about 5% of the estimate at stake.")
    fault = stopped(0.02, always_warn=True)
    assert (fault.status, fault.bias, fault.caveat) == ("warn", "low", "")


def test_a_test_that_finds_nothing_says_what_it_could_have_found():
    passed = no_flaw_found("mixing", "No difference shows.", detectable=0.22)
    assert passed.status == "ok"
    assert "could have detected an error of about 20% in the estimate" in passed.message
    for detectable in 1.5, UNKNOWN, math.nan:
        assert no_flaw_found("mixing", "No difference shows.", detectable=detectable).status == "skipped"


def test_caveats_that_differ_only_in_size_are_said_once_at_the_largest():
    plain = Check("stand_in", "warn", "", "Simulated.")
    years = {2019: [stopped(0.1), plain], 2020: [stopped(0.3), plain], 2021: [stopped(0.3, "high")], 2022: [stopped(0)]}
    assert [(shared.sentence, shared.labels) for shared in said_once(years)] == [
        ("Counting stopped early, so the estimate may be too low, by up to about 30%.", [2019, 2020]),
        ("Simulated.", [2019, 2020]),
        ("Counting stopped early, so the estimate may be too high, by about 30%.", [2021]),
    ]


def test_a_miss_is_silent_unless_a_caveat_points_to_its_side():
    def season(truth, *caveats):
        found = {"run": Recovered(truth, Estimate(100, 5, 90, 100, 110))}
        return Replicate(found, ["run"], caveats=list(caveats))

    seasons = [
        season(105),
        season(150),
        season(150, stopped(0.3, "high")),
        season(150, flaw_found("jacks", "", cause="Few were seen", bias="low", at_stake=0.3, figure="the jacks")),
        season(150, Check("few", "warn", "", "Rough.")),
        season(150, stopped(0.3, "low")),
        season(50, stopped(0.3, "high")),
        season(50, stopped(0.3, "either")),
        Replicate(refusal="Mend it."),
    ]
    shares = Calibration({}, [], [], seasons).honesty()
    assert shares == {"held": 1 / 9, "warned": 4 / 9, "neither": 4 / 9, "any_caveat": 7 / 9}
