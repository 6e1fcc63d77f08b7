"""Small tables for the tests of reading."""

import io

import openpyxl

from nbkit.tables import SPECIES, YEAR, Column, Study, Table, at_most
from nbkit.tables.delimited import CsvFile
from nbkit.tables.study import from_upload

COUNTS = Table(
    "counts",
    "Fish by site.",
    (
        SPECIES,
        YEAR,
        Column("site", "label", "Where."),
        Column("inspected", "count", "Fish seen."),
        Column("tagged", "count", "Those with a tag."),
        Column("rate", "share", "A share.", blank=True, optional=True),
    ),
    key=("species", "year", "site"),
    required=True,
    rules=(at_most("tagged", "inspected", "fish were inspected"),),
)
HEADER = "species,year,site,inspected,tagged"


def from_text(**files):
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    return Study("test", [CsvFile(name, content) for name, content in contents.items()])


def book(**sheets):
    """A workbook written by another library than ours."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return made


def saved(made):
    content = io.BytesIO()
    made.save(content)
    return content.getvalue()


def from_book(**sheets):
    return from_upload("test.xlsx", saved(book(**sheets)))


def messages(study, table=COUNTS):
    return [problem.message for problem in study.read(table).problems]
