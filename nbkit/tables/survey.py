"""Survey a workbook's sheets for what Calamine, which reads their values, would hide or choke on.

Calamine gives an error or an uncalculated formula as an empty cell, and it allocates every cell up to the
farthest one. So each survey finds those cells, and raises `Unreadable` if a sheet reaches too far.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree

from nbkit.tables.grid import Cell, check_extent, column_position

UNSAVED = "#UNSAVED!"  # stands for a formula with no saved value

# In an .xlsx sheet a cell is <c r="B4" t="e"><f>formula</f><v>value</v></c>, where t="e" marks an error.
# A tag may have a prefix, as in <x:c>. Patterns search the XML, since parsing a long sheet would be slow.
TAG_PREFIX = re.compile(rb"<(\w+:)worksheet\b")
FILLED_CELL = re.compile(rb"""c (?:[^>]* )?r=["']([A-Z]{1,3})(\d+)["'][^>/]*>(?!</)""")
WHOLE_CELL = re.compile(rb"<(?:\w+:)?c\b(?P<attributes>[^>]*)(?<!/)>(?P<content>.*?)</(?:\w+:)?c>", re.DOTALL)
ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
ADDRESS = re.compile(rb"([A-Z]+)(\d+)")
FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
SAVED_VALUE = re.compile(rb"[<:]v(?: [^>]*)?>([^<]*)</")
ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
SIGNS_OF_ERROR_OR_FORMULA = (b't="e"', b"t='e'", b"<f", b":f")  # far quicker to seek than the pattern
PIECE_BYTES = 1_000_000
PIECE_OVERLAP = 200  # enough for the tag of a cell that straddles two pieces

# The namespaces of an .ods file.
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass
class Survey:
    errors: dict[Cell, str] = field(default_factory=dict)  # such as #N/A, or UNSAVED
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # only of .ods; Calamine knows the others'


def survey_xlsx(xml: bytes, uncalculated: bool) -> Survey:
    """The survey of one sheet. `uncalculated` says that a formula's saved 0 is only a placeholder."""
    _check_xlsx_extent(xml)
    survey = Survey()
    for cell in _errors_and_formulas(xml):
        attributes = dict(ATTRIBUTE.findall(cell["attributes"]))
        if error := _xlsx_error(attributes.get(b"t"), cell["content"], uncalculated):
            letters, row_number = ADDRESS.findall(attributes[b"r"])[0]
            survey.errors[int(row_number) - 1, column_position(letters.decode())] = error
    return survey


def _check_xlsx_extent(xml: bytes) -> None:
    """The sheet is searched in pieces, so as to stop early and to hold little in memory."""
    rows = columns = 0
    for start in range(0, len(xml), PIECE_BYTES):
        addresses = FILLED_CELL.findall(xml, start, start + PIECE_BYTES + PIECE_OVERLAP)
        if not addresses:
            continue
        all_letters, row_numbers = zip(*addresses, strict=True)
        rows = max(rows, *map(int, set(row_numbers)))
        for letters in set(all_letters):
            columns = max(columns, column_position(letters.decode()) + 1)
        check_extent(rows, columns)


def _errors_and_formulas(xml: bytes) -> Iterator[re.Match[bytes]]:
    """Each cell that may hold an error or a formula, as a match of `WHOLE_CELL`."""
    if not any(sign in xml for sign in SIGNS_OF_ERROR_OR_FORMULA):
        return
    prefix = TAG_PREFIX.search(xml[:2_000])
    cell_opening = b"<" + prefix[1] + b"c " if prefix else b"<c "
    searched_to = 0
    for sign in ERROR_OR_FORMULA.finditer(xml):
        start = xml.rfind(cell_opening, searched_to, sign.end())
        if start >= 0 and (cell := WHOLE_CELL.match(xml, start)):
            searched_to = cell.end()
            yield cell


def _xlsx_error(cell_type: bytes | None, content: bytes, uncalculated: bool) -> str | None:
    saved = SAVED_VALUE.search(content)
    value = saved[1] if saved else b""
    if cell_type == b"e":
        return value.decode() or "#N/A"
    if not FORMULA.search(content):
        return None
    lacks_value = not value and cell_type not in (b"str", b"inlineStr")  # a formula may give empty text
    is_placeholder = uncalculated and value == b"0"
    return UNSAVED if lacks_value or is_placeholder else None


def survey_xls(content: bytes, sheet_name: str) -> Survey:
    """The survey of one sheet. This old format cannot reach past the limits on rows and cells."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    sheet = book.sheet_by_name(sheet_name)
    survey = Survey()
    for row in range(sheet.nrows):
        for column, cell_type in enumerate(sheet.row_types(row)):
            if cell_type == xlrd.XL_CELL_ERROR:
                survey.errors[row, column] = xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
    return survey


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """The survey of every sheet, by its name, since Calamine reads all the sheets of this format at once."""
    surveys = {}
    sheet = _OdsSheet()
    for _, element in ElementTree.iterparse(archive.open("content.xml")):  # an element comes when it ends
        if element.tag == f"{TABLE}table-row":
            sheet.add_row(element)
            element.clear()
        elif element.tag == f"{TABLE}table":
            surveys[element.attrib[f"{TABLE}name"]] = sheet.survey
            sheet = _OdsSheet()
    return surveys


class _OdsSheet:
    """A survey that grows by a row at a time. The format saves a run of equal rows or cells once, with its length."""

    def __init__(self) -> None:
        self.survey = Survey()
        self.height = 0
        self.width = 0

    def add_row(self, row: ElementTree.Element) -> None:
        rows = range(self.height, self.height + _ods_count(row, "rows-repeated"))
        self.height = rows.stop
        next_column = 0
        for cell in row:
            columns = range(next_column, next_column + _ods_count(cell, "columns-repeated"))
            next_column = columns.stop
            if _has_ods_value(cell) or cell.get(f"{TABLE}formula"):
                self._add_cell(cell, rows, columns)

    def _add_cell(self, cell: ElementTree.Element, rows: range, columns: range) -> None:
        self.width = max(self.width, columns.stop)
        check_extent(self.height, self.width)
        if error := _ods_error(cell):
            for position in product(rows, columns):
                self.survey.errors[position] = error
        down, across = _ods_count(cell, "rows-spanned"), _ods_count(cell, "columns-spanned")
        if down * across > 1:
            top, left = rows.start, columns.start
            self.survey.merged.append(((top, left), (top + down - 1, left + across - 1)))


def _ods_count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{TABLE}number-{what}", 1))


def _has_ods_value(cell: ElementTree.Element) -> bool:
    return len(cell) > 0 or bool(cell.get(f"{OFFICE}value-type"))


def _ods_error(cell: ElementTree.Element) -> str | None:
    if cell.get(f"{CALC}value-type") == "error":
        shown = "".join(cell.itertext())
        return shown if shown.startswith("#") else "#VALUE!"
    if cell.get(f"{TABLE}formula") and not _has_ods_value(cell):
        return UNSAVED
    return None
