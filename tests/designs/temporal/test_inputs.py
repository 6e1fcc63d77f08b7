"""What the time-stratified design refuses, and what it makes of gaps. Nothing here samples."""

import numpy as np
import pandas as pd
import pytest
from designs.temporal.studies import SEASON, tables
from helpers import check, frames, study

import nbkit
from nbkit import designs
from nbkit.errors import InputError
from nbkit.model.context import case_for

RELEASED, UNMARKED = [200, 300, 250, 150], [500, 900, 1200, 800, 300]
RECAPTURED = [[20, 15, 0, 0, 0], [0, 30, 25, 0, 0], [0, 0, 22, 20, 0], [0, 0, 0, 14, 12]]
DATES = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-12-16", periods=5, freq="7D")]


def edited(table=None, row=0, strata=None, **cells):
    made = tables(RELEASED, RECAPTURED, UNMARKED, strata)
    for column, value in cells.items():
        made[table] = made[table].astype(object)
        made[table].loc[row, column] = value
    return made


def case(made, **options):
    return case_for(study(**made), designs.get("temporal"), None, None, options)


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (edited("weekly_recaptures", 2, recovery_stratum=1), r"recaptures, row 4.*in 1, before their release in 2"),
        (edited("weekly_recaptures", 0, recaptured=190), r"row 2.*205 fish .*rows 2, 3.*only 200 were released"),
        (edited("weekly_recaptures", 7, recovery_stratum=9), "row 9.*weekly_unmarked has no stratum 9"),
        (edited("weekly_recaptures", 7, release_stratum=5), "row 9.*weekly_releases has no stratum 5"),
        (edited() | {"weekly_unmarked": edited(strata=DATES)["weekly_unmarked"]}, "row 3.*strata are week numbers"),
        (edited("weekly_releases", 1, DATES, release_stratum="2024-12-24"), "releases, row 3.*out of step"),
        (edited("weekly_releases", 1, DATES, release_stratum="2042-12-23"), "row 3.*far from the year 2024"),
        (tables([50, 50], [[0, 0], [0, 1]], [40, ""]), "no recapture is left"),
        (tables([50], [[5]], [40]), "too few to draw a run curve.*model=spas"),
    ],
)
def test_bad_rows_are_refused_by_place(made, message):
    with pytest.raises(InputError, match=message):
        case(made)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closed": 2}, "row 3.*fish were caught in 2, which the option closed names"),
        ({"jump_after": 4}, "from 5 to 5 fewer than two strata"),
        ({"bad_unmarked": 12}, "Unknown value of bad_unmarked '12'"),
        ({"max_lag": 0}, "some fish took 1 strata"),
        ({"travel_prior": "5"}, "needs 2"),
        ({"travel_prior": "5 few"}, "travel_prior is 'few'"),
        ({"covariates": "flow"}, "Unknown value of covariates"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        case(edited(), **options)


@pytest.mark.parametrize(("values", "message"), [([1, 2, 3, 4], "no value for stratum 5"), ([2] * 5, "constant")])
def test_a_covariate_must_be_whole_and_vary(values, message):
    rows = [SEASON | {"recovery_stratum": at + 1, "covariate": "flow", "value": x} for at, x in enumerate(values)]
    with pytest.raises(InputError, match=message):
        case(edited() | {"weekly_covariates": rows})
    assert not case(edited() | {"weekly_covariates": rows}, covariates="none").data.covariates


def test_the_form_of_model_follows_the_data():
    diagonal = tables(RELEASED, np.diag([20, 30, 22, 14]), UNMARKED[:4])
    followed = {"fall_back": [SEASON | {"radio_tagged": 40, "available": 40}]}
    assert [case(made).data.form for made in (diagonal, edited(), edited() | followed)] == [
        "diagonal",
        "non-diagonal",
        "fall-back",
    ]
    assert case(edited() | followed).defaults["available.b"] == 0.5


def test_blank_and_absent_strata_are_missing_and_so_is_a_zero_among_large_catches():
    absent = edited()
    absent["weekly_unmarked"] = absent["weekly_unmarked"].drop(index=2)
    blank, zero = (edited("weekly_unmarked", 2, unmarked=value) for value in ("", 0))
    assert [bool(case(made).data.counts.counted[2]) for made in (absent, blank, zero)] == [False, False, False]
    for made in absent, blank:
        assert "In 3 the count of untagged fish is missing" in check(case(made), "missing_strata").message
    assert "In 3 the catch is zero although fish were passing" in check(case(zero), "missing_strata").message
    assert case(zero, doubt_zeros=False).data.counts.counted.all()
    thin_tail = tables(RELEASED, [[*row, 0, 0] for row in RECAPTURED], [*UNMARKED, 12, 0])
    assert check(case(thin_tail), "missing_strata").status == "ok"


def test_dates_across_new_year_read_as_weeks_do():
    weeks, dates = (case(edited(strata=strata)).data for strata in (None, DATES))
    assert np.array_equal(weeks.recaptured, dates.recaptured) and dates.counts.recovery_labels == DATES
    options = {"model": "spas", "pool_rows": f"{DATES[1]} to {DATES[3]}"}
    dated = nbkit.fit(study(**edited(strata=DATES)), "temporal", options=options)
    assert (
        dated.estimate() == nbkit.fit(study(**edited()), "temporal", options=options | {"pool_rows": "2-4"}).estimate()
    )
    assert list(dated.by_label("abundance")) == [DATES[0], options["pool_rows"]]


def test_releases_may_begin_before_the_recovery_site_opens():
    made = tables(RELEASED, [[0, 15, 0, 0, 0], *RECAPTURED[1:]], UNMARKED)
    made["weekly_unmarked"] = made["weekly_unmarked"].iloc[1:]
    assert case(made).data.recaptured.tolist() == [[0, 15], [30, 25], [22, 20], [14, 12]]


def test_removals_are_never_taken_off_twice_in_silence():
    example = frames("simulated_weekly")
    totals = [SEASON | {"site": "GW", "tags": 9000}]
    followed = [SEASON | {"radio_tagged": 40, "available": 30}]
    for more, phrase in ({"releases": totals}, "taken off twice"), ({"fall_back": followed}, "tables are left out"):
        found = check(nbkit.fit(study(**example | more), "temporal", **SEASON, options={"model": "spas"}), "net_tags")
        assert found.status == "warn" and phrase in found.message


@pytest.mark.parametrize("recaptured", [1, 40])
def test_no_limit_falls_below_the_fish_handled(recaptured):
    found = nbkit.fit(study(**tables([50], [[recaptured]], [40 - recaptured])), "temporal", options={"model": "spas"})
    assert found.estimate().q025 >= 90 - recaptured
    assert (check(found, "few_recaptures").status == "warn") == (recaptured == 1)
    for section in "matrix", "run", "pooling", "pooled":
        assert nbkit.show(found, section).blocks()
