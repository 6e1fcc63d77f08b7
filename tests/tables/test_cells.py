from datetime import date, datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sheets import from_book, from_text, messages

from nbkit import InputError
from nbkit.tables import SPECIES, YEAR, Column, Season, Table


def read(kind, *cells, origin=",", **declared):
    """The values and the problems of a column x, from a CSV file with this delimiter or from a workbook."""
    table = Table("t", "", (Column("n", "text", ""), Column("x", kind, "", **declared)))
    rows = [("n", "x"), *(("row", cell) for cell in cells)]
    lines = "".join(f'{n}{origin}"{x}"\n' for n, x in rows)
    study = from_book(t=rows) if origin == "workbook" else from_text(t=lines)
    return study.read(table).rows["x"].tolist(), messages(study, table)


@pytest.mark.parametrize("origin", [",", ";", "\t", "workbook"])
@pytest.mark.parametrize(
    ("kind", "cell", "value"),
    [
        *(("count", cell, 4100) for cell in ["4100", "4,100", "4 100", "4\u00a0100", "4\u202f100", "4'100", " 4100.0"]),
        ("count", "1,234,567", 1234567),
        ("count", "4.1E+03", 4100),
        ("count", "'4100", 4100),
        ("year", "2021.0", 2021),
        ("year", "2,021", 2021),
        ("number", "−4.5", -4.5),
        ("number", "12,450.5", 12450.5),
        *(("share", cell, 0.12) for cell in ["0.12", ".12", "0,12", "12%", "12 %", "12,0%"]),
        ("share", "7.3%", 0.073),
        ("share", "1.000", 1),
        *(("flag", cell, True) for cell in ["yes", "Y", "TRUE", " Yes ", "1"]),
        *(("flag", cell, False) for cell in ["no", "N", "False", "0"]),
        ("id", "00417", "00417"),
        ("id", "12E3", "12E3"),
        ("id", "985121012345678", "985121012345678"),
        ("label", "  North   Arm ", "North Arm"),
        ("label", "1-5", "1-5"),
        ("period", "12.0", 12),
        ("period", "Week 12", 12),
        ("period", "2024-09-25", pd.Timestamp("2024-09-25")),
    ],
)
def test_spellings_of_one_value(kind, cell, value, origin):
    assert read(kind, cell, origin=origin) == ([value], [])


@pytest.mark.parametrize(
    ("kind", "cell", "cause"),
    [
        ("count", "", "never read as zero"),
        ("count", "NA", "means blank"),
        ("count", "-", "not a number"),
        ("count", "-3", "cannot be negative"),
        ("count", "3.5", "whole number"),
        ("count", "12%", "not a number"),
        ("count", "41,00,0", "not a number"),
        ("count", "1_000", "not a number"),
        ("count", "10²", "not a number"),
        ("count", "9" * 400, "too large"),
        ("count", "#N/A", "spreadsheet error #N/A"),
        ("label", "#REF!", "spreadsheet error #REF!"),
        ("number", "inf", "not a number"),
        ("number", "1e999", "too large"),
        ("year", "21", "all four digits"),
        ("share", "12", "write 0.12 or 12%"),
        ("share", "120%", "above 1"),
        ("flag", "maybe", "yes or no"),
        ("label", "5-Jan", "turns a name such as 1-5 into a date"),
        ("label", "1/5/2024", "turns a name such as 1-5 into a date"),
        ("id", "9.85E+14", "rounded"),
        ("id", "985000000000000", "rounded"),
        ("date", "09/10/2024", "10 September 2024 or 9 October 2024"),
        ("date", "25/09/24", "ambiguous"),
        ("date", "2024-02-30", "not a full date"),
        ("date", "25 Sep", "not a full date"),
        ("time", "2024-09-25 25:00", "not a full date"),
        ("time", "today", "not a full date"),
        ("period", "1-5", "neither a whole number nor a full date"),
    ],
)
def test_refusals_name_the_cell_and_the_cause(kind, cell, cause):
    values, (problem,) = read(kind, cell)
    assert not values and problem.startswith("t, row 2 (cell B2): x is ") and cause in problem


def test_a_blank_is_missing_and_a_zero_is_zero():
    (blank, from_r, zero), problems = read("count", "", "NA", "0", blank=True)
    assert pd.isna(blank) and pd.isna(from_r) and zero == 0 and not problems
    assert read("flag", "", "no", blank=True, default=True)[0] == [True, False]


def test_na_as_a_label_is_blank_only_in_an_unused_column():
    assert read("label", "NA", "NA", blank=True) == (["", ""], [])
    assert "blank or a name" in read("label", "NA", "SA", blank=True)[1][0]
    assert read("label", "NA", "SA") == (["NA", "SA"], [])


def test_limits_and_choices():
    assert "below 1" in read("count", "0", minimum=1)[1][0]
    assert read("text", " Hatchery Only", choices=("hatchery_only", "both"))[0] == ["hatchery_only"]
    assert "must be upper or lower" in read("label", "middle", choices=("upper", "lower"))[1][0]


def test_the_table_settles_a_thousands_mark():
    assert read("number", "1,250", "0,5", origin=";")[0] == [1.25, 0.5]
    assert read("number", "1.250", "0,5", origin=";")[0] == [1250, 0.5]
    assert read("number", "1,250", "0.5", origin="\t")[0] == [1250, 0.5]
    assert read("number", "1,250", "1.250")[0] == [1250, 1.25]
    assert read("count", "4.000", "4.100", origin=";")[0] == [4000, 4100]


@pytest.mark.parametrize(("cells", "origin"), [(["1,250"], ";"), (["1.250"], "\t"), (["1,250", "12,45"], ",")])
def test_an_unsettled_mark_is_refused(cells, origin):
    assert "could be 1250 or 1.25" in read("number", *cells, origin=origin)[1][0]


def test_a_slipped_comma_among_points_is_refused():
    values, (problem,) = read("number", "1.5", "12,45", "12,450")
    assert values == [1.5, 12450] and "B3" in problem


@given(st.integers(0, 10**11), st.sampled_from([",", " ", "'", ""]))
def test_any_grouped_count(number, gap):
    assert read("count", f"{number:,}".replace(",", gap)) == ([number], [])


@given(
    st.sampled_from(["count", "number", "share", "year", "flag", "label", "id", "date", "time", "period"]), st.data()
)
def test_any_cell_gives_a_value_or_a_problem(kind, data):
    cells = data.draw(st.lists(st.text("0123456789.,-/:%eET #٣²janp", max_size=12), min_size=1, max_size=8))
    values, problems = read(kind, *cells)
    assert len(values) + len(problems) == len(cells)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-09-25",
        "2024/9/25",
        "20240925",
        "25/09/2024",
        "9/25/2024",
        "25.09.2024",
        "25-Sep-24",
        "25 September 2024",
        "Sept. 25th, 2024",
        "Wed, 25 Sep 2024",
        "2024-Sep-25",
        "25SEP2024",
        "45560",
        "2024-09-25 00:00:00",
        "2024-09-25T23:30:00-07:00",
    ],
)
def test_spellings_of_one_day(cell):
    assert read("date", cell) == ([pd.Timestamp(2024, 9, 25)], [])


def test_spellings_of_one_time():
    cells = "2024-09-25 18:00|2024-09-25T18:00:00.000-07:00|9/25/2024 6:00:00 PM|25 Sep 2024 6:00 p.m.|45560.75"
    assert read("time", *cells.split("|")) == ([pd.Timestamp("2024-09-25 18:00")] * 5, [])
    assert read("time", "9/25/2024 12:05 AM")[0] == [pd.Timestamp("2024-09-25 00:05")]
    moment = datetime(2024, 9, 25, 18, 1, 2)
    assert read("time", moment, date(2024, 9, 26), origin="workbook")[0] == [moment, datetime(2024, 9, 26)]


@pytest.mark.parametrize("kind", ["date", "time", "period"])
def test_a_column_written_one_way_shows_its_order(kind):
    assert read(kind, "09/10/2024", "25/09/2024")[0] == [datetime(2024, 10, 9), datetime(2024, 9, 25)]
    assert read(kind, "09/10/2024", "09/25/2024")[0] == [datetime(2024, 9, 10), datetime(2024, 9, 25)]
    assert "B2" in read(kind, "09/10/2024", "09/25/2024", "25/09/2024")[1][0]


def test_only_the_ambiguous_date_of_a_mixed_column_is_refused():
    values, (problem,) = read("date", date(2024, 9, 5), "09/10/2024", "25/09/2024", 45560, origin="workbook")
    assert values == [datetime(2024, 9, 5), datetime(2024, 9, 25), datetime(2024, 9, 25)]
    assert "cell B3" in problem and "ambiguous" in problem


def test_dates_that_excel_half_converted_are_refused():
    values, (problem,) = read("date", date(2024, 5, 9), "25/09/2024", origin="workbook")
    assert values == [datetime(2024, 9, 25)] and "swapped its day and month" in problem


@pytest.mark.parametrize(
    ("kind", "cell", "cause"),
    [
        ("label", date(2024, 1, 5), "1-5 into a date"),
        ("period", date(2024, 1, 5), "other rows have numbers"),
        ("count", date(2024, 1, 5), "not a number"),
        ("count", True, "not a number"),
        ("id", date(2024, 1, 5), "turned into a date"),
        ("id", 9.85e14, "rounded"),
        ("id", 1234567890123456789, "rounded"),
        ("id", 985.12101234567, "rounded"),
    ],
)
def test_what_excel_makes_of_a_cell(kind, cell, cause):
    _, (problem,) = read(kind, 1, cell, origin="workbook")
    assert "cell B3" in problem and cause in problem


def test_a_tag_that_lost_its_spelling_is_flagged_in_its_own_year():
    released, found = (Table(name, "", (SPECIES, YEAR, Column("tag", "id", ""))) for name in ("released", "found"))

    def rows(*tags):
        return [("species", "year", "tag"), *(("coho", 2024, tag) for tag in tags), ("coho", 2023, 417)]

    study = from_book(released=rows("00417", "12E3", "3DD.A1", "55"), found=rows(417, 12000, "3dd.a1", 55))
    this, last = Season(study, "coho", 2024), Season(study, "coho", 2023)
    for season in this, last:
        season.use(released), season.use(found)
    last.verify()
    with pytest.raises(InputError) as error:
        this.verify()
    assert [problem.split(" is in use")[0] for problem in error.value.problems] == [
        "found, row 2 (cell C2): tag is '417', and '00417'",
        "found, row 3 (cell C3): tag is '12000', and '12E3'",
        "found, row 4 (cell C4): tag is '3dd.a1', and '3DD.A1'",
    ]


def test_a_tag_shorter_than_its_padded_neighbours_warns():
    table = Table("t", "", (Column("tag", "id", ""),))
    (warning,) = from_text(t="tag\n00416\n417\n10000\n").reading(table).warnings
    assert "cell A3" in warning and "00417" in warning
    assert not from_text(t="tag\n416\n7\n").reading(table).warnings
