"""Write data frames as an .xlsx workbook. Text stays text: never a formula, a link or a number."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from nbkit.tables import numbers
from nbkit.tables.grid import column_letters
from nbkit.tables.schema import SOURCE, SPECIES, Column, Table
from nbkit.tables.season import INVENTED
from nbkit.tables.typos import SALMON

GUIDE = "read me"  # the name of the first sheet
LAST_ROW = 1_048_575  # of a sheet, from 0
AS_TEXT = "@"  # a column in this format keeps 1-5 and 00417 as they are typed
NUMBER_FORMATS = {"text": AS_TEXT, "label": AS_TEXT, "id": AS_TEXT, "date": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm:ss"}
DARK_BLUE, PALE_BLUE, AMBER = "#17405c", "#dde8ef", "#fff2d6"
HEADER = {"bold": True, "bg_color": DARK_BLUE, "font_color": "white"}
OPTIONAL_HEADER = {"bold": True, "bg_color": PALE_BLUE}


def to_workbook(sheets: Mapping[str, pd.DataFrame], tables: Iterable[Table] = (), guide: Sequence[str] = ()) -> bytes:
    """The bytes of a workbook with a sheet for each frame, in order.

    A sheet that `tables` declares gets a note on every column, drop-down lists and checks of what is typed.
    `guide`, a title and then paragraphs, goes on a first sheet that lists those tables.
    """
    declared = {table.name: table for table in tables}
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same tables give the same bytes
        if guide:
            _add_guide(book, guide, [declared[name] for name in sheets if name in declared])
        for name, frame in sheets.items():
            _add_sheet(book, name, frame, declared.get(name))
    return content.getvalue()


def _add_sheet(book: Workbook, name: str, frame: pd.DataFrame, table: Table | None) -> None:
    if len(frame) > LAST_ROW:
        raise ValueError(f"{name} has {len(frame):,} rows, more than a sheet holds.")
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    declared = {column.name: column for column in table.all_columns} if table else {}
    date_formats = {
        kind: book.add_format({"num_format": NUMBER_FORMATS[kind], "align": "left"}) for kind in ("date", "time")
    }
    for position, (header, values) in enumerate(frame.items()):
        column = declared.get(str(header))
        _start_column(book, sheet, position, values, column)
        for row, value in enumerate(values.tolist(), start=1):
            _write_cell(sheet, row, position, value, date_formats)
        if column:
            _explain_column(sheet, position, column)
    if table and table.required:
        sheet.set_tab_color(DARK_BLUE)
    if table and SOURCE.name in frame:
        _shade_invented_rows(book, sheet, frame)


def _start_column(book: Workbook, sheet: Worksheet, position: int, values: pd.Series, column: Column | None) -> None:
    """Write a column's header, and set the width and the format of its cells."""
    is_numeric = column.kind in numbers.KINDS if column else values.dtype.kind in "iuf"
    alignment = {"align": "right" if is_numeric else "left", "indent": 1}
    look = OPTIONAL_HEADER if column and column.optional else HEADER
    sheet.write_string(0, position, str(values.name), book.add_format({**look, **alignment}))

    longest = max(len(str(value)) for value in [values.name, *values.iloc[:200]])
    width = min(max(longest + 5, 12), 70)
    number_format = NUMBER_FORMATS.get(column.kind, "General") if column else "General"
    sheet.set_column(position, position, width, book.add_format({"num_format": number_format, **alignment}))


def _write_cell(sheet: Worksheet, row: int, position: int, value: Any, date_formats: Mapping[str, Format]) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_string(row, position, "yes" if value else "no")
    elif isinstance(value, int | float | np.number):
        if math.isfinite(value):
            sheet.write_number(row, position, value)
    elif pd.isna(value) or value == "":
        return
    elif isinstance(value, date):
        moment = pd.Timestamp(value)
        kind = "date" if moment == moment.normalize() else "time"
        sheet.write_datetime(row, position, value, date_formats[kind])
    else:
        _write_text(sheet, row, position, str(value))


def _write_text(sheet: Worksheet, row: int, position: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own XML. Given in pieces, it is escaped as any other text is.
        sheet.write_rich_string(row, position, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, position, text)


def _explain_column(sheet: Worksheet, position: int, column: Column) -> None:
    """Put a note on the column's header, and have Excel check what is typed below it."""
    note = f"{column.description}\n\n{column.expects}"
    sheet.write_comment(0, position, note, {"width": 300, "height": 60 + len(note) // 2, "font_size": 10})
    if validation := _validation(column):
        sheet.data_validation(1, position, LAST_ROW, position, validation)


def _validation(column: Column) -> dict[str, Any] | None:
    """XlsxWriter's options for the values that a column allows, or None if it allows any."""
    refusal = {"error_title": column.name[:32], "error_message": column.expects[:255]}  # Excel allows no more letters
    if column.name == SPECIES.name:
        return {"validate": "list", "source": sorted(SALMON), "show_error": False}
    if column.kind == "flag":
        return {"validate": "list", "source": ["yes", "no"], **refusal}
    if column.choices:
        return {"validate": "list", "source": list(column.choices), **refusal}
    if column.kind not in numbers.KINDS:
        return None
    low, high = column.limits
    return {
        "validate": "integer" if column.kind in ("count", "year") else "decimal",
        "criteria": "between",
        "minimum": -numbers.LARGEST if low is None else low,
        "maximum": numbers.LARGEST if high is None else high,
        **refusal,
    }


def _shade_invented_rows(book: Workbook, sheet: Worksheet, frame: pd.DataFrame) -> None:
    """Shade the rows that are not field data. A formula does it, so the shade goes when a source is typed over."""
    source_cell = f"${column_letters(list(frame).index(SOURCE.name))}2"
    tests = []
    for opening in _invented_openings(frame[SOURCE.name]):
        escaped = opening.replace('"', '""')
        tests.append(f'LEFT({source_cell},LEN("{escaped}"))="{escaped}"')  # Excel's = ignores case
    shade = {"type": "formula", "criteria": f"=OR({','.join(tests)})", "format": book.add_format({"bg_color": AMBER})}
    sheet.conditional_format(1, 0, LAST_ROW, frame.shape[1] - 1, shade)


def _invented_openings(sources: pd.Series) -> list[str]:
    """The openings by which `INVENTED` knows these sources, and the usual ones that may be typed later.

    A spreadsheet's formula cannot hold a pattern, so it is given the very words that the patterns match.
    """
    usual = [word.replace("-", gap) for word in INVENTED for gap in ("-", " ", "_", "")]
    openings = set()
    for source in [*usual, *sources.dropna().unique()]:
        for pattern in INVENTED.values():
            if opening := pattern.match(str(source)):
                openings.add(opening[0].lower())
    return sorted(openings)


def _add_guide(book: Workbook, guide: Sequence[str], tables: list[Table]) -> None:
    title, *paragraphs = guide
    sheet = book.add_worksheet(GUIDE)
    sheet.hide_gridlines(2)  # on screen as well as in print
    sheet.fit_to_pages(1, 0)  # one page wide
    for position, width in enumerate((24, 11, 85)):
        sheet.set_column(position, position, width)

    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 15, "font_color": DARK_BLUE}))
    sheet.set_row(0, 26)
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    for row, paragraph in enumerate(paragraphs, start=1):
        sheet.merge_range(row, 0, row, 2, "", wrapped)
        sheet.write_string(row, 0, paragraph, wrapped)
        lines = math.ceil(len(paragraph) / 120)
        sheet.set_row(row, 15 * lines + 6)  # Excel does not fit a row to its merged cells

    header_row = len(guide) + 1
    header = book.add_format(HEADER)
    sheet.write_row(header_row, 0, ("Sheet", "Needed", "What it holds"), header)
    link = book.add_format({"font_color": DARK_BLUE, "underline": 1, "valign": "top"})
    for row, table in enumerate(tables, start=header_row + 1):
        sheet.write_url(row, 0, f"internal:'{table.name}'!A1", link, table.name)
        sheet.write_string(row, 1, "required" if table.required else "optional", wrapped)
        sheet.write_string(row, 2, table.description, wrapped)
