"""Read workbooks: .xlsx, .xls and .ods. Each sheet is surveyed first, and then Calamine reads its values."""

import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from nbkit.tables.grid import MAX_UNPACKED, Cell, Grid, Unreadable, check_bytes, to_rectangle
from nbkit.tables.survey import Survey, survey_ods, survey_xls, survey_xlsx

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


class Workbook:
    """A workbook's file. Its format is told from its content, since people rename files."""

    def __init__(self, content: bytes) -> None:
        check_bytes(len(content))
        self.content = content
        self._xlsx_paths: dict[str, str] = {}  # where each sheet is in the archive
        self._xlsx_uncalculated = False
        self._ods_surveys: dict[str, Survey] = {}
        with _damage_as_unreadable():
            if content.startswith(b"PK"):  # .xlsx and .ods files are zip archives
                self._open_archive()
            self.names = list(self._xlsx_paths) or self._calamine.sheet_names

    def __getstate__(self) -> dict[str, Any]:
        """Calamine's workbook does not pickle, and is opened again when it is needed."""
        return {name: value for name, value in vars(self).items() if name != "_calamine"}

    def grid(self, name: str) -> Grid:
        """The cells of the sheet of this name."""
        with _damage_as_unreadable():
            survey = self._survey(name)
            sheet = self._calamine.get_sheet_by_name(name)
            values, _ = to_rectangle(_rows(sheet))
            merged = survey.merged or sheet.merged_cell_ranges or []
        return Grid(_lay_out(values, sheet.end, survey.errors), origin="workbook", merged=merged)

    @cached_property
    def _calamine(self) -> "CalamineWorkbook":
        from python_calamine import CalamineWorkbook

        return CalamineWorkbook.from_filelike(io.BytesIO(self.content))

    def _open_archive(self) -> None:
        archive = zipfile.ZipFile(io.BytesIO(self.content))
        _check_archive(archive)
        if "content.xml" in archive.namelist():
            self._ods_surveys = survey_ods(archive)
            return
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        self._xlsx_paths = _sheet_paths(archive, book)
        # A program that writes formulas without working them out saves 0 for each, and sets this.
        self._xlsx_uncalculated = any(
            settings.get("fullCalcOnLoad") in ("1", "true") for settings in book.iterfind("{*}calcPr")
        )

    def _survey(self, name: str) -> Survey:
        if self._xlsx_paths:
            xml = zipfile.ZipFile(io.BytesIO(self.content)).read(self._xlsx_paths[name])
            return survey_xlsx(xml, self._xlsx_uncalculated)
        if self._ods_surveys:
            return self._ods_surveys[name]
        return survey_xls(self.content, name)


@dataclass(frozen=True)
class Worksheet:
    name: str
    book: Workbook

    def grid(self, headers: Collection[str]) -> Grid:
        return self.book.grid(self.name)


@contextmanager
def _damage_as_unreadable() -> Iterator[None]:
    """The libraries raise many kinds of error on a damaged file, and a panic in Rust is not even an Exception."""
    try:
        yield
    except (Unreadable, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if "password" in f"{type(error).__name__} {error}".lower():
            raise Unreadable("is protected by a password. Save a copy without one.") from None
        raise Unreadable("is damaged, or is not a workbook. Open it in a spreadsheet and save it as .xlsx.") from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    size = sum(part.file_size for part in archive.infolist())
    if size > MAX_UNPACKED:
        raise Unreadable(
            f"unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED / 1e6:,.0f} MB. "
            "Take out the sheets that nbkit does not read, or save the tables as CSV files."
        )
    if archive.testzip():  # it also finds a part that is larger than it claims
        raise zipfile.BadZipFile


def _sheet_paths(archive: zipfile.ZipFile, book: ElementTree.Element) -> dict[str, str]:
    """Where each sheet of cells is in an .xlsx archive, by its name."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    paths = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link_id = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
        target = targets[link_id]
        if "chartsheets/" not in target:
            paths[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return paths


def _rows(sheet: "CalamineSheet") -> Iterator[list[Any]]:
    """The sheet's rows. TRUE and FALSE are given as text, so that they cannot pass for the counts 1 and 0."""
    if sheet.end:  # an empty sheet has no last cell
        for row in sheet.iter_rows():
            yield [str(cell).upper() if type(cell) is bool else cell for cell in row]


def _lay_out(values: np.ndarray, last_cell: Cell | None, errors: dict[Cell, str]) -> np.ndarray:
    """The values and the errors in their places, with A1 at [0, 0].

    Calamine can leave out empty margins, so its values are placed by their last cell.
    """
    last_row, last_column = last_cell or (-1, -1)
    bottom, right = last_row + 1, last_column + 1
    height = max([bottom, *(row + 1 for row, _ in errors)])
    width = max([right, *(column + 1 for _, column in errors)])
    cells = np.full((height, width), "", object)
    cells[bottom - values.shape[0] : bottom, right - values.shape[1] : right] = values
    for cell, error in errors.items():
        cells[cell] = error
    return cells
