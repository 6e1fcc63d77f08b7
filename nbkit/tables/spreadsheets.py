"""Workbooks: .xlsx, .xls and .ods.

Calamine reads the values. It gives an error or an uncalculated formula as an empty cell, and it allocates every
cell up to the farthest one, so each sheet is first surveyed for those cells and for its extent.
"""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

import numpy as np

from nbkit.tables.grid import MAX_UNPACKED, Cell, Grid, Unreadable, check_bytes, check_extent, pack

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
UNSAVED = "#UNSAVED!"  # stands for a formula with no saved value
TABLE, OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office"))
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
SIGNS = (b't="e"', b"t='e'", b"<f", b":f")  # sought first, which is far quicker than the pattern
ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
FILLED = re.compile(rb"""c (?:[^>]* )?r=["']([A-Z]{1,3})(\d+)["'][^>/]*>(?!</)""")


@dataclass
class Survey:
    faults: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)


@contextmanager
def _damage() -> Iterator[None]:
    """The libraries raise many kinds of error on a damaged file, and a panic in Rust is not even an Exception."""
    try:
        yield
    except (Unreadable, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if "password" in f"{type(error).__name__} {error}".lower():
            raise Unreadable("is protected by a password. Save a copy without one.") from None
        raise Unreadable("is damaged, or is not a workbook. Open it in a spreadsheet and save it as .xlsx.") from None


class Workbook:
    """The file's format is told from its content, since people rename files."""

    def __init__(self, content: bytes) -> None:
        check_bytes(len(content))
        self.content = content
        self._parts: dict[str, str] = {}  # of an .xlsx file: where each sheet is
        self._surveys: dict[str, Survey] = {}
        self._uncalculated = False
        with _damage():
            if content.startswith(b"PK"):
                self._open_archive()
            self.names = list(self._parts) or self._calamine.sheet_names

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_calamine"}

    @cached_property
    def _calamine(self) -> Any:
        from python_calamine import CalamineWorkbook

        return CalamineWorkbook.from_filelike(io.BytesIO(self.content))

    def _open_archive(self) -> None:
        archive = zipfile.ZipFile(io.BytesIO(self.content))
        if (size := sum(part.file_size for part in archive.infolist())) > MAX_UNPACKED:
            raise Unreadable(
                f"unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED / 1e6:,.0f} MB. "
                "Take out the sheets that nbkit does not read, or save the tables as CSV files."
            )
        if archive.testzip():  # also where a part is larger than it claims
            raise zipfile.BadZipFile
        if "content.xml" in archive.namelist():
            self._surveys = _survey_ods(archive)
            return
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.attrib["Target"] for link in links}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            target = targets[next(value for name, value in sheet.items() if name.endswith("}id"))]
            if "chartsheets/" not in target:
                self._parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
        # A program that writes formulas without working them out saves 0 for each, and sets this.
        self._uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))

    def _survey(self, name: str) -> Survey:
        if self._parts:
            return _survey_xlsx(zipfile.ZipFile(io.BytesIO(self.content)).read(self._parts[name]), self._uncalculated)
        return self._surveys[name] if self._surveys else _survey_xls(self.content, name)

    def grid(self, name: str) -> Grid:
        with _damage():
            survey = self._survey(name)
            sheet = self._calamine.get_sheet_by_name(name)
            # As text, TRUE cannot pass for the count 1.
            rows = sheet.iter_rows() if sheet.end else ()
            values, _ = pack([str(cell).upper() if type(cell) is bool else cell for cell in row] for row in rows)
            merged = survey.merged or sheet.merged_cell_ranges or []
        last = sheet.end or (-1, -1)
        bottom, right = (max([last[axis], *(cell[axis] for cell in survey.faults)]) + 1 for axis in (0, 1))
        cells = np.full((bottom, right), "", object)
        cells[last[0] + 1 - values.shape[0] : last[0] + 1, last[1] + 1 - values.shape[1] : last[1] + 1] = values
        for cell, fault in survey.faults.items():
            cells[cell] = fault
        return Grid(cells, "workbook", merged=merged)


@dataclass(frozen=True)
class Worksheet:
    name: str
    book: Workbook

    def grid(self, headers: Collection[str]) -> Grid:
        return self.book.grid(self.name)


def _column(name: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(name))) - 1


def _survey_xlsx(xml: bytes, uncalculated: bool) -> Survey:
    columns: set[bytes] = set()
    rows = 0
    for start in range(0, len(xml), 1_000_000):  # in pieces, to stop early and to hold little
        if found := FILLED.findall(xml, start, start + 1_000_200):
            names, numbers = zip(*found, strict=True)
            columns.update(names)
            rows = max(rows, *map(int, set(numbers)))
            check_extent(rows, max(map(_column, columns)) + 1)
    survey, end = Survey(), 0
    opening = b"<%sc " % (prefix[1] if (prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2_000])) else b"")
    for mark in ERROR_OR_FORMULA.finditer(xml) if any(sign in xml for sign in SIGNS) else ():
        cell = CELL.match(xml, start) if (start := xml.rfind(opening, end, mark.end())) >= 0 else None
        if not cell:
            continue
        end = cell.end()
        attributes = dict(re.findall(rb"""(\w+)=["']([^"']*)""", cell[1]))
        value = saved[1] if (saved := re.search(rb"[<:]v(?: [^>]*)?>([^<]*)</", cell[2])) else b""
        if attributes.get(b"t") == b"e":
            fault = value.decode() or "#N/A"
        elif re.search(rb"<(\w+:)?f[ >/]", cell[2]) and (
            (not value and attributes.get(b"t") not in (b"str", b"inlineStr")) or (uncalculated and value == b"0")
        ):
            fault = UNSAVED
        else:
            continue
        name, number = re.findall(rb"([A-Z]+)(\d+)", attributes[b"r"])[0]
        survey.faults[int(number) - 1, _column(name)] = fault
    return survey


def _survey_xls(content: bytes, name: str) -> Survey:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    sheet = book.sheet_by_name(name)
    return Survey(
        {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
    )


def _survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Every sheet at once, since that is how Calamine reads this format."""
    surveys, survey, row, width = {}, Survey(), 0, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{TABLE}table":
            surveys[element.attrib[f"{TABLE}name"]], survey, row, width = survey, Survey(), 0, 0
        elif element.tag == f"{TABLE}table-row":
            rows, column = range(row, row + int(element.get(f"{TABLE}number-rows-repeated", 1))), 0
            for cell in element:
                columns = range(column, column + int(cell.get(f"{TABLE}number-columns-repeated", 1)))
                if len(cell) or cell.get(f"{OFFICE}value-type") or cell.get(f"{TABLE}formula"):
                    width = max(width, columns.stop)
                    check_extent(rows.stop, width)
                    if fault := _ods_fault(cell):
                        survey.faults |= {(down, across): fault for down in rows for across in columns}
                    down, across = (int(cell.get(f"{TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
                    if down * across > 1:
                        survey.merged.append(((row, column), (row + down - 1, column + across - 1)))
                column = columns.stop
            row = rows.stop
            element.clear()
    return surveys


def _ods_fault(cell: ElementTree.Element) -> str | None:
    if cell.get(f"{CALC}value-type") == "error":
        return shown if (shown := "".join(cell.itertext())).startswith("#") else "#VALUE!"
    return UNSAVED if cell.get(f"{TABLE}formula") and not (len(cell) or cell.get(f"{OFFICE}value-type")) else None
