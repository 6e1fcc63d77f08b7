"""The counts of a carcass survey, with no sampling."""

import numpy as np
import pandas as pd
import pytest
from helpers import frames, study

import nbkit
from nbkit.analysis import simulation
from nbkit.designs.carcass import DESIGN
from nbkit.designs.carcass.plan import thin
from nbkit.designs.carcass.tables import COUNTS
from nbkit.errors import InputError
from nbkit.model.context import case_for

SEASON = {"species": "chinook", "year": 2023}
LIST = [  # the first is row 2
    ("2023-10-01", "00417", "female", "tagged", ""),
    ("2023-10-01", "12E3", "male", "tagged", ""),
    ("2023-10-01", "", "female", "chopped", 3),
    ("2023-10-08", "00417", "", "rereleased", ""),
    ("2023-10-08", "B7", "male", "tagged", ""),
    ("2023-10-15", "", "", "chopped", 0),
    ("2023-10-22", "00417", "female", "recaptured", ""),
    ("2023-10-22", "12E3", "female", "recaptured", ""),
]


def case(source, **options):
    return case_for(source, DESIGN, None, None, options)


def finding(made, name):
    return next(check for check in made.checks if check.name == name)


def lewis(query=None, **values):
    rows = frames("lewis")["surveys"]
    for column, value in values.items():
        rows.loc[rows.eval(query), column] = str(value)
    return rows


def listed(*more, **columns):
    rows = pd.DataFrame([*LIST, *more], columns=["date", "tag", "group", "fate", "fish"])
    return rows.assign(**SEASON, **columns)


def test_the_lewis_counts_give_the_reports_tags_at_large():
    data = case(nbkit.load("lewis")).data
    assert (data.at_large - data.recaptured).sum(axis=0).tolist() == [6, 58, 96]  # z in Appendix C
    assert (data.maidens.sum(), data.released.sum(), data.recaptured.sum()) == (6262, 2047, 780)
    assert data.weeks[12, 0] == 2


def test_the_order_of_rows_does_not_matter():
    ordered, reversed_ = (case(study(surveys=rows)).data for rows in (lewis(), lewis()[::-1]))
    assert np.array_equal(ordered.at_large, reversed_.at_large[:, ::-1])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"released": 100}, "row 21.*only 99 carcasses were handled"),
        ({"later_recaptured": 58}, "row 21.*only 57"),
        ({"recaptured": 2}, "row 21.*leaves only 1 to be found"),
        ({"later_recaptured": 35}, "row 32.*393 for female, but recaptured to 392"),
        ({"maidens": ""}, "row 21.*Write 0 for none"),
        (dict.fromkeys(COUNTS, ""), "row 21.*another group was surveyed on 2023-09-28"),
        ({"date": "2023-09-29"}, "2023-09-28 has no row for female"),
        ({"maidens": -1}, "row 21"),
    ],
)
def test_counts_that_cannot_be_true_are_refused_by_row(values, words):
    with pytest.raises(InputError, match=words):
        case(study(surveys=lewis("group == 'female' and date == '2023-09-28'", **values)))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (lewis().query("date < '2023-09-15'").assign(later_recaptured=0), "needs 3 surveys"),
        (lewis().assign(recaptured=0, released=0, later_recaptured=0), "no carcass was released"),
        (lewis("date == '2023-12-26'", date="2024-12-26"), "over a year"),
    ],
)
def test_a_season_that_cannot_be_fitted_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        case(study(surveys=rows))


def test_a_cancelled_survey_is_a_gap_and_an_empty_one_is_data():
    extra = pd.DataFrame({"group": ["jack", "female", "male"], "date": "2023-12-05"} | SEASON)
    cancelled, empty = (
        case(study(surveys=pd.concat([lewis(), extra.assign(**dict.fromkeys(COUNTS, x))]))) for x in ("", "0")
    )
    assert (len(cancelled.data.dates), len(empty.data.dates)) == (16, 17)
    assert "longer gap: 2023-12-05" in finding(cancelled, "surveys").message
    assert "finding nothing: 2023-12-05" in finding(empty, "surveys").message


def test_a_group_without_carcasses_is_named_and_left_out():
    made = case(study(surveys=lewis("group == 'jack'", **dict.fromkeys(COUNTS, 0))))
    assert made.data.groups == ["female", "male"]
    assert finding(made, "surveys").status == "warn"
    assert "jack" in finding(made, "surveys").message


def test_the_crews_list_is_counted_by_hand():
    made = case(study(carcasses=listed()))
    assert made.data.groups == ["female", "male"]
    assert made.data.maidens.T.tolist() == [[4, 0, 0, 0], [1, 1, 0, 0]]
    assert made.data.released.T.tolist() == [[1, 1, 0, 0], [1, 1, 0, 0]]
    assert made.data.recaptured.T.tolist() == [[0, 1, 0, 1], [0, 0, 0, 1]]
    assert made.data.later_recaptured.T.tolist() == [[1, 1, 0, 0], [1, 0, 0, 0]]
    assert "rows 9" in finding(made, "regrouped").message


def test_days_can_be_joined_into_one_survey():
    rows = listed(("2023-10-02", "C1", "male", "tagged", ""), survey=[""] * len(LIST) + ["2023-10-01"])
    sample = SEASON | {"date": "2023-10-02", "group": "male", "origin": "wild"}
    data = case(study(carcasses=rows, carcass_samples=[sample])).data
    assert data.released[:, 1].tolist() == [2, 1, 0, 0]
    assert data.traits["origin"].counts[0, 1].sum() == 1


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("2023-10-08", "00417", "female", "rereleased", ""), "row 10.*twice in one survey.*row 5"),
        (("2023-10-08", "B7", "male", "recaptured", ""), "row 10.*twice in one survey.*row 6"),
        (("2023-10-22", "Z9", "male", "recaptured", ""), "row 10.*Z9 was found, but was not released"),
        (("2023-10-01", "B7", "male", "recaptured", ""), "row 10.*B7 was found, but was not released"),
        (("2023-10-15", "417", "female", "recaptured", ""), "row 10.*00417"),
        (("2023-10-15", "12000", "male", "recaptured", ""), "row 10.*12E3"),
        (("2023-10-15", "9.85E+14", "male", "tagged", ""), "row 10"),
        (("2023-10-15", "B7", "male", "tagged", ""), "row 10.*already used in row 6"),
        (("2023-10-29", "12E3", "male", "recaptured", ""), "row 10.*chopped in row 9"),
        (("2023-10-15", "B7", "male", "chopped", ""), "row 10.*write recaptured"),
        (("2023-10-15", "", "male", "tagged", ""), "row 10.*needs its tag"),
        (("2023-10-15", "C1", "", "tagged", ""), "row 10.*needs its group"),
        (("2023-10-15", "C1", "male", "tagged", 2), "row 10.*one carcass"),
        (("2023-10-15", "C1", "male", "lost", ""), "row 10"),
    ],
)
def test_the_traps_of_tag_numbers_are_reported_with_their_rows(row, words):
    with pytest.raises(InputError, match=words):
        case(study(carcasses=listed(row)))


def test_a_season_cannot_be_given_both_ways():
    with pytest.raises(InputError, match="one table only"):
        case(study("lewis", carcasses=listed()))


def simulated(**settings):
    return case(study(**simulation.simulate("carcass", settings, None, 2024, 5).tables)).data


def test_the_crews_list_gives_the_generators_own_summary():
    counted, derived = (simulated(abundance=1500, rereleased=0.5, crew_list=each) for each in (False, True))
    order = [derived.groups.index(group) for group in counted.groups]
    for name in COUNTS:
        assert np.array_equal(getattr(counted, name), getattr(derived, name)[:, order])


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ({"date": "2023-09-13"}, "row 2.*no survey was held"),
        ({"group": "adult"}, "row 2.*Choose from: jack, female, male"),
        ({"fish": 5}, "row 2.*only 4 new ones"),
        ({"origin": "clipped"}, "row 2"),
    ],
)
def test_samples_that_cannot_be_true_are_refused(sample, words):
    row = SEASON | {"date": "2023-09-12", "group": "female", "origin": "wild", "fish": 1} | sample
    with pytest.raises(InputError, match=words):
        case(study("lewis", carcass_samples=[row]))


@pytest.mark.parametrize("rereleased", [0, 0.8])
def test_thinning_keeps_the_counts_possible_and_the_rates_the_same(rereleased):
    data, rng = simulated(rereleased=rereleased, tagged=1), np.random.default_rng(1)
    whole = thin(data, 1, rng)
    assert all(np.array_equal(getattr(whole, name), getattr(data, name)) for name in COUNTS)
    thinned = [thin(data, 0.25, rng) for _ in range(60)]
    for each in thinned:
        assert (each.at_large >= each.recaptured).all()
        assert np.array_equal(each.recaptured.sum(axis=0), each.later_recaptured.sum(axis=0))
        assert (each.released <= each.maidens + each.recaptured).all()
    for name in "released", "recaptured", "at_large":
        mean = np.mean([getattr(each, name) for each in thinned], axis=0)
        assert mean == pytest.approx(0.25 * getattr(data, name), rel=0.1, abs=1.2)


def test_runs_that_no_sample_tells_apart_are_named():
    sample = SEASON | {"date": "2023-11-14", "group": "female", "fish": 50}
    made = case(study("lewis", carcass_samples=[sample | {"run": run} for run in ("tule or bright", "spring")]))
    assert made.data.traits["run"].classes == ["tule", "bright", "spring"]
    assert "telling tule from the rest (0) and telling bright" in finding(made, "samples").message
