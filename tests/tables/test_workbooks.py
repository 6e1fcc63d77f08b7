import io
import pickle
import re
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from sheets import COUNTS, HEADER, book, from_book, messages, saved

import nbkit
from nbkit import InputError
from nbkit.tables import Column, Table, spreadsheets
from nbkit.tables.season import invented_rows
from nbkit.tables.study import from_upload
from nbkit.tables.workbook import to_workbook

NAMES = HEADER.split(",")


def faulty_book():
    rows = [
        ["Counts at the fishway"],
        [],
        [*NAMES, "rate"],
        ["Coho", 2021, "Rivière", "4,100", 12, 0.25],
        [None, "2020", 7, "=20+10", 0],
        ["coho", 2019, "A", 5, 1, "=NA()"],
        ["coho", 2018, date(2024, 1, 5), 5, 1],
    ]
    made = book(empty=[], Counts=[[None, *row] for row in rows])
    made["Counts"].merge_cells("B4:B5")
    return made


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_formats_as_libreoffice_saves_them(suffix):
    study = pickle.loads(pickle.dumps(nbkit.load(Path(__file__).parent / "files" / f"saved.{suffix}")))
    rows = study.read(COUNTS).rows
    assert rows.iloc[:, :5].to_numpy().tolist() == [["coho", 2021, "Rivière", 4100, 12], ["coho", 2020, "7", 30, 0]]
    error, dated = messages(study)
    assert "(cell G6): rate is the spreadsheet error #N/A" in error and "(cell D7): site is the date" in dated


def test_a_formula_with_no_saved_value_is_not_a_blank():
    first, second, _ = messages(from_upload("a.xlsx", saved(faulty_book())))
    assert "(cell E5): inspected is a formula with no saved value" in first
    assert "(cell G6): rate is a formula with no saved value" in second


def test_saved_values_errors_and_placeholder_zeros():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as made:
        sheet = made.add_worksheet("counts")
        sheet.write_row(0, 0, [*NAMES, "rate"])
        for row, value in enumerate([0.5, "#DIV/0!", 0], 1):
            sheet.write_row(row, 0, ["coho", 2020 + row, "A", 5, 1])
            sheet.write_formula(row, 5, "=1/2", None, value)
    study = from_upload("a.xlsx", content.getvalue())
    error, placeholder = messages(study)
    assert study.read(COUNTS).rows["rate"].tolist() == [0.5]
    assert "#DIV/0!" in error and "no saved value" in placeholder


def test_a_merged_count_is_refused():
    made = book(counts=[NAMES, ["coho", 2021, "A", 50, 1], ["coho", 2021, "B", None, 1]])
    made["counts"].merge_cells("D2:D3")
    assert ["merged" in message for message in messages(from_upload("a.xlsx", saved(made)))] == [True, True]


def test_a_stray_far_cell_is_refused_without_filling_memory_and_only_in_a_table():
    made = book(counts=[NAMES, ["coho", 2021, "A", 5, 1]], scratch=[])
    made["scratch"]["XFD1048576"] = 1
    made["counts"]["XFD1048576"].number_format = "0.0"
    assert len(from_upload("a.xlsx", saved(made)).read(COUNTS).rows) == 1
    made["counts"]["XFD1048576"] = "x"
    assert "row 1,048,576 and column XFD" in messages(from_upload("a.xlsx", saved(made)))[0]


def rewritten(content, part, old, new):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return result.getvalue()


def test_repeated_rows_of_an_ods_file_count_towards_the_limit():
    content = (Path(__file__).parent / "files" / "saved.ods").read_bytes()
    row = b'<table:table-row table:style-name="ro1">'
    repeated = row[:-1] + b' table:number-rows-repeated="900000000">'
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        from_upload("a.ods", rewritten(content, "content.xml", row, repeated))


def test_uploads_meet_the_same_limits_and_refusals(monkeypatch):
    content = saved(faulty_book())
    assert from_upload("C:\\fakepath\\..\\<b>.XLSX", memoryview(content)).name == "<b>.XLSX"
    for name, damaged, cause in [("a.csv", content, "single table"), ("a.xlsx", content[:900], "damaged")]:
        with pytest.raises(InputError, match=cause):
            from_upload(name, damaged)
    broken = rewritten(content, "xl/worksheets/sheet2.xml", b"</row>", b"</wor>")
    assert messages(from_upload("a.xlsx", broken))
    monkeypatch.setattr(spreadsheets, "MAX_UNPACKED", len(content))
    with pytest.raises(InputError, match="unpacks to"):
        from_upload("a.xlsx", content)


def test_an_empty_sheet_warns():
    assert "empty" in from_book(counts=[]).reading(COUNTS).warnings[0]


def test_text_stays_text_in_a_written_workbook():
    words = [
        "=1+1",
        "{=1+1}",
        "<b>",
        "<r><t>x</t></r>",
        "$x$",
        "#import",
        "../x",
        "00417",
        "12E3",
        "1-5",
        "https://a.b",
    ]
    content = to_workbook(
        {"t": pd.DataFrame({"=name": words, "n": [np.nan, np.inf, *range(9)]}), "none": pd.DataFrame()}
    )
    sheet = openpyxl.load_workbook(io.BytesIO(content))["t"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"]] == [
        (word, "s", None) for word in ["=name", *words]
    ]
    assert [cell.value for cell in sheet["B"]][1:4] == [None, None, 0]
    table = Table("t", "", (Column("name", "label", ""),))
    assert from_upload("a.xlsx", content).read(table).rows["name"].tolist() == words


def test_a_written_workbook_shades_just_the_rows_that_a_fit_calls_invented():
    sources = ["stand-in", "Stand in: a guess", "(stand–in)", '"Simulated"', "standard count", "not simulated", ""]
    frame = pd.DataFrame({"name": "a", "source": sources})
    content = to_workbook({"t": frame}, [Table("t", "", (Column("name", "label", ""),))])
    (shading,) = openpyxl.load_workbook(io.BytesIO(content))["t"].conditional_formatting
    quoted = re.findall(r'LEFT\(\$B2,LEN\("(.+?)"\)\)="\1"', shading.rules[0].formula[0])
    openings = tuple(opening.replace('""', '"') for opening in quoted)
    shaded = [row for row, source in enumerate(sources) if source.lower().startswith(openings)]
    assert shaded == sorted(row for rows in invented_rows(frame).values() for row in rows) == [0, 1, 2, 3]
