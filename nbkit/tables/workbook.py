"""Write data frames as an .xlsx workbook. Text stays text: never a formula, a link or a number."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from nbkit.tables import numbers
from nbkit.tables.grid import letters
from nbkit.tables.schema import Column, Table
from nbkit.tables.typos import OTHER_NAMES

GUIDE = "read me"
LAST_ROW = 1_048_575
# Formatted as text, a column keeps 1-5 and 00417 as they are typed.
FORMATS = dict.fromkeys(["text", "label", "id"], "@") | {"date": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm:ss"}
INK, PALE, AMBER = "#17405c", "#dde8ef", "#fff2d6"


def to_workbook(sheets: Mapping[str, pd.DataFrame], tables: Iterable[Table] = (), guide: Sequence[str] = ()) -> bytes:
    """A sheet for each frame, in order.

    One that `tables` declares gets a note on every column, drop-down lists and checks of what is typed.
    `guide`, a title and then paragraphs, goes on a first sheet that lists those tables.
    """
    declared = {table.name: table for table in tables}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that the same tables give the same bytes
        if guide:
            _guide(book, guide, [declared[name] for name in sheets if name in declared])
        for name, frame in sheets.items():
            _sheet(book, name, frame, declared.get(name))
    return content.getvalue()


def _sheet(book: Any, name: str, frame: pd.DataFrame, table: Table | None) -> None:
    if len(frame) > LAST_ROW:
        raise ValueError(f"{name} has {len(frame):,} rows, more than a sheet holds.")
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    columns = {column.name: column for column in table.all_columns} if table else {}
    days = {kind: book.add_format({"num_format": FORMATS[kind], "align": "left"}) for kind in ("date", "time")}
    for at, (header, values) in enumerate(frame.items()):
        column = columns.get(str(header))
        look = {"bg_color": PALE} if column and column.optional else {"bg_color": INK, "font_color": "white"}
        numeric = column.kind in numbers.KINDS if column else values.dtype.kind in "iuf"
        style = book.add_format(look | {"bold": True, "align": "right" if numeric else "left", "indent": 1})
        sheet.write_string(0, at, str(header), style)
        for row, value in enumerate(values.tolist(), 1):
            _write(sheet, row, at, value, days)
        longest = max(len(str(header)), *(len(str(value)) for value in values.iloc[:200]), 0)
        form = {"num_format": FORMATS.get(column.kind, "General") if column else "General"}
        style = book.add_format(form | {"align": "right" if numeric else "left", "indent": 1})
        sheet.set_column(at, at, min(max(longest + 5, 12), 70), style)
        if column:
            note = f"{column.description}\n\n{column.expects}"
            sheet.write_comment(0, at, note, {"width": 300, "height": 60 + len(note) // 2, "font_size": 10})
            if rule := _validation(column):
                sheet.data_validation(1, at, LAST_ROW, at, rule)
    if table and table.required:
        sheet.set_tab_color(INK)
    if table and "source" in frame:
        source = f"${letters(list(frame).index('source'))}2"
        invented = f'=OR(LEFT({source},8)="stand-in",LEFT({source},9)="simulated")'
        shade = {"type": "formula", "criteria": invented, "format": book.add_format({"bg_color": AMBER})}
        sheet.conditional_format(1, 0, LAST_ROW, frame.shape[1] - 1, shade)


def _write(sheet: Any, row: int, column: int, value: Any, days: Mapping[str, Any]) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_string(row, column, "yes" if value else "no")
    elif isinstance(value, int | float | np.number):
        if math.isfinite(value):
            sheet.write_number(row, column, value)
    elif pd.isna(value) or value == "":
        return
    elif isinstance(value, date):
        moment = pd.Timestamp(value)
        sheet.write_datetime(row, column, value, days["date" if moment == moment.normalize() else "time"])
    elif (words := str(value)).startswith("<r>") and words.endswith("</r>"):
        sheet.write_rich_string(row, column, words[0], words[1], words[2:])  # XlsxWriter would take it for its own XML
    else:
        sheet.write_string(row, column, words)


def _validation(column: Column) -> dict[str, Any] | None:
    refusal = {"error_title": column.name[:32], "error_message": column.expects[:255]}
    if column.name == "species":
        return {"validate": "list", "source": sorted(OTHER_NAMES), "show_error": False}
    if choices := ("yes", "no") if column.kind == "flag" else column.choices:
        return {"validate": "list", "source": list(choices)} | refusal
    if column.kind not in numbers.KINDS:
        return None
    low, high = numbers.bounds(column)
    return refusal | {
        "validate": "integer" if column.kind in ("count", "year") else "decimal",
        "criteria": "between",
        "minimum": -numbers.LARGEST if low is None else low,
        "maximum": numbers.LARGEST if high is None else high,
    }


def _guide(book: Any, guide: Sequence[str], tables: list[Table]) -> None:
    sheet = book.add_worksheet(GUIDE)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    for at, width in enumerate((24, 11, 85)):
        sheet.set_column(at, at, width)
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.write_string(0, 0, guide[0], book.add_format({"bold": True, "font_size": 15, "font_color": INK}))
    sheet.set_row(0, 26)
    for row, paragraph in enumerate(guide[1:], 1):
        sheet.merge_range(row, 0, row, 2, "", wrapped)
        sheet.write_string(row, 0, paragraph, wrapped)
        sheet.set_row(row, 15 * math.ceil(len(paragraph) / 120) + 6)  # Excel does not fit merged cells
    header = book.add_format({"bold": True, "bg_color": INK, "font_color": "white"})
    sheet.write_row(len(guide) + 1, 0, ("Sheet", "Needed", "What it holds"), header)
    link = book.add_format({"font_color": INK, "underline": 1, "valign": "top"})
    for row, table in enumerate(tables, len(guide) + 2):
        sheet.write_url(row, 0, f"internal:'{table.name}'!A1", link, table.name)
        sheet.write_string(row, 1, "required" if table.required else "optional", wrapped)
        sheet.write_string(row, 2, table.description, wrapped)
