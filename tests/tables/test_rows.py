import pickle
import unicodedata
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sheets import COUNTS, HEADER, from_text, messages

import nbkit
from nbkit import InputError
from nbkit.tables import Column, Season, Study, Table, delimited, grid

CLEAN = f"{HEADER},rate\nchinook,2021,Rivière Nisga'a,4100,12,0.25\ncoho,2020,MF,30,0,\n"
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-16 big-endian": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace("0.25", "0,25").replace("4100", "4.100"),
    "titles": "Fish counts; by site, and year\nspecies,all\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,,,\n \n"),
    "margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "trailing delimiters": CLEAN.replace("0.25", "0.25,").replace("0,\n", "0,,\n"),
    "padding": CLEAN.replace(",", " , ").replace(" MF", ' "MF"'),
    "cases": CLEAN.replace(HEADER, "Species, YEAR ,Site,In spected,Tagged:").replace("coho", " COHO "),
    "header again": CLEAN.replace("coho", f"{HEADER},rate\ncoho"),
    "footnote": CLEAN + "\nCounted by the fisheries crew\n",
    "extra column": CLEAN.replace("\n", ",#N/A\n").replace("rate,#N/A", "rate,weather"),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form):
    rows, problems = from_text(counts=SAVED[form]).read(COUNTS)
    assert not problems
    assert rows.iloc[:, :5].to_numpy().tolist() == [
        ["chinook", 2021, "Rivière Nisga'a", 4100, 12],
        ["coho", 2020, "MF", 30, 0],
    ]
    assert rows["rate"].fillna(-1).tolist() == [0.25, -1]


def test_dtypes_are_the_documented_ones_with_rows_or_without():
    cells = {"count": "1", "number": "1", "flag": "y", "label": "a", "date": "2024-09-25", "time": "2024-09-25 1:00"}
    table = Table("t", "", tuple(Column(kind, kind, "") for kind in cells))
    header = ",".join(cells)
    for study in from_text(t=f"{header}\n{','.join(cells.values())}"), from_text(t=header), from_text():
        dtypes = study.read(table).rows.dtypes.astype(str).tolist()
        assert dtypes == ["int64", "float64", "bool", "str", "datetime64[us]", "datetime64[us]", "str", "str"]


def test_every_problem_is_listed_with_its_cell_species_and_year():
    lines = ["Title", "", HEADER, "coho,2019,A,480,512", "coho,2020,A,-1,2.5", "pink,20,A,1,1", "coho,2021,A,5,1"]
    study = from_text(counts="\n".join([*lines, "Coho,2021, a,6,1", "coho,2022,A,5,1"]))
    assert [(p.species, p.year, p.message.split(". ")[0]) for p in study.read(COUNTS).problems] == [
        ("coho", 2019, "counts, row 4 (cell E4): tagged is 512 but only 480 fish were inspected"),
        ("coho", 2020, "counts, row 5 (cell D5): inspected is -1, but it cannot be negative"),
        ("coho", 2020, "counts, row 5 (cell E5): tagged is 2.5, but it must be a whole number"),
        ("pink", None, "counts, row 6 (cell B6): year is 20, which is not a year"),
        ("coho", 2021, "counts, row 8: this repeats row 7, with the same species 'coho', year '2021' and site 'A'"),
    ]
    assert study.seasons(COUNTS) == {("coho", year) for year in range(2019, 2023)}
    assert Season(study, "coho", 2022).use(COUNTS).index.tolist() == [9]
    with pytest.raises(InputError, match="cell D5"):
        Season(study, "coho", 2020).use(COUNTS)


@pytest.mark.parametrize(
    ("line", "cause", "year"),
    [
        ("coho,2021,Total,9,2", "total row", 2021),
        ("coho,2021,All sites total,9,2", "total row", 2021),
        ("coho,2021,All sites,5,1", "the sum of other rows", 2021),
        ("TOTAL,,,9,2", "total row", None),
        ("coho,Grand total,,9,2", "total row", None),
        ("coho,2021,B,4,100,2", "6 values but the header has 5", 2021),
        (",2021,B,4,1", "species is blank", 2021),
        ("coho,2021,B,4", "tagged is blank", 2021),
        ('coho,2021,"B,4,1\ncoho,2022,B,4,1', "quotation mark", None),
    ],
)
def test_rows_that_must_not_pass(line, cause, year):
    study = from_text(counts=f"{HEADER}\ncoho,2021,A,5,1\n{line}\n")
    (problem,) = study.read(COUNTS).problems
    assert cause in problem.message and "row 3" in problem.message and problem.year == year
    assert Season(study, "coho", 2021).problems(COUNTS) == [problem.message]


def test_a_total_in_a_column_of_ones_own():
    assert "total row" in messages(from_text(counts=f"crew,{HEADER}\nTotal,coho,2021,all,5,1\n"))[0]


@pytest.mark.parametrize("line", ["coho,2021,B,400,100,2,", "coho,2021,B,400,100,2"])
def test_a_split_number_cannot_hide_in_the_source(line):
    (problem,) = messages(from_text(counts=f"{HEADER},source\ncoho,2021,A,5,1,\n{line}\n"))
    assert "row 3" in problem and "split" in problem


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("species,year,site,inspected,taged\n", "If 'taged' (cell E1) is that column, rename it"),
        (f"{HEADER},Tagged\n", "columns E and F are both tagged"),
        ("coho,2021,A,5,1\n", "has no header"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00\x00\x00!" + b"x" * 40, "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_table_that_cannot_be_read_stops_every_year(content, cause):
    (problem,) = from_text(counts=content).read(COUNTS).problems
    assert cause in problem.message and problem[:2] == (None, None)


def test_a_percent_header_is_not_the_share_column():
    reading = from_text(counts=f"{HEADER},rate (%)\ncoho,2021,A,5,1,0.5\n").reading(COUNTS)
    assert reading.rows["rate"].isna().all() and "'rate (%)'" in reading.warnings[0]


def test_labels_are_one_across_tables():
    other = Table("other", "", (Column("place", "label", ""),))
    study = from_text(
        counts=f"{HEADER}\ncoho,2021,Gitlax̱t'aamiks,5,1\ncoho,2021,500-754,5,1\n",
        other="place\nGITLAX̱T’AAMIKS\n500 – 754\nGitlaxt'aamiks\n",
    )
    study.read(COUNTS)
    assert study.read(other).rows["place"].tolist() == ["Gitlax̱t'aamiks", "500-754", "Gitlaxt'aamiks"]


def test_a_flood_of_problems_is_counted_and_still_stops_each_year():
    lines = [f"coho,{2020 + (row == 299)},{row},x,1" for row in range(300)]
    *first, last, count = from_text(counts="\n".join([HEADER, *lines])).read(COUNTS).problems
    assert len(first) == 50 and last.year == 2021 and "249 more rows" in count.message


def test_frames_are_checked_like_files():
    frame = pd.DataFrame({"species": "Coho", "year": 2021, "site": [1, 2], "inspected": [5.0, None], "tagged": 1})
    rows, (problem,) = Study.from_frames("test", {"counts": frame}).read(COUNTS)
    assert rows.iloc[0, :5].tolist() == ["coho", 2021, "1", 5, 1] and "cell D3" in problem.message


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6))
def test_damage_never_raises(at, noise):
    rows, problems = from_text(counts=CLEAN.encode()[:at] + noise + CLEAN.encode()[at:]).read(COUNTS)
    assert len(rows) == 2 or problems


def test_a_folder_is_read_once_and_whole(tmp_path):
    for name in "Counts .CSV", "~$counts.csv", ".~lock.counts.csv#", "._counts.csv":
        (tmp_path / name).write_text(CLEAN, encoding="utf-8")
    study = nbkit.load(tmp_path)
    (tmp_path / "counts.tsv").write_text("changed")
    assert len(study.read(COUNTS).rows) == len(pickle.loads(pickle.dumps(study)).read(COUNTS).rows) == 2
    assert "is there twice" in messages(nbkit.load(tmp_path))[0]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("nas", "Did you mean 'nass'"),
        ("", "Unknown study"),
        ("../data/x.xlsx", "no such file"),
        ("x" * 5000, "Unknown study"),
        (".", "no CSV file or workbook"),
        ("two", "several workbooks"),
        ("two/a.xlsx", "damaged"),
        ("two/~$a.xlsx", "lock file"),
        ("two/c.txt", "a single table"),
        (None, "not by NoneType"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_a_study(source, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two").mkdir()
    for name in "a.xlsx", "b.ods", "~$a.xlsx", "c.txt":
        (tmp_path / "two" / name).write_text("x")
    with pytest.raises(InputError, match=cause):
        nbkit.load(source)


def test_limits_on_csv_files(tmp_path, monkeypatch):
    with (tmp_path / "counts.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        nbkit.load(tmp_path)
    assert "limit of 20,000,000 cells" in messages(from_text(counts=HEADER + "," * 20_000 + "\n" * 1_500))[0]
    monkeypatch.setattr(grid, "MAX_ROWS", 2)
    assert "limit of 2 rows" in messages(from_text(counts=CLEAN))[0]


@given(
    st.lists(st.lists(st.text(" a1é#'\t\\", max_size=3), max_size=4), max_size=6), st.sampled_from(["\n", "\r\n", "\r"])
)
def test_the_quick_parser_of_long_files_gives_the_same_cells(lines, ending):
    file = delimited.CsvFile("t", ending.join(["\ufeffa,b,c", *map(",".join, lines)]).encode())
    careful = file.grid({"a", "b"}).cells.tolist()
    with mock.patch.object(delimited, "LONG_FILE_BYTES", 0):
        assert file.grid({"a", "b"}).cells.tolist() == careful
