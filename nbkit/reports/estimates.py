"""The tables of every estimate in an output folder, for `estimates.xlsx` and `estimates.csv`."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from nbkit.model.options import spell
from nbkit.reports.output_folder import Entry
from nbkit.reports.record import UNSTABLE, FitRecord
from nbkit.stats.summary import Estimate

SEASON = ["design", "species", "year"]
COLUMNS = {
    "estimates": [*SEASON, "quantity", *Estimate._fields, "label", "caveats", "changed", "report"],
    "classical": [*SEASON, "quantity", "method", *Estimate._fields, "caveats", "report"],
    "checks": [*SEASON, "check", "status", "message", "report", "bias"],
    "settings": [*SEASON, "kind", "name", "value", "report"],
    "reports": [*SEASON, "report", "status", "error", "made"],
}
STARTS_LIKE_A_FORMULA = re.compile(r"\s*[-+=@]")

type Row = dict[str, object]  # by column


def sheets_of(entries: Iterable[Entry]) -> dict[str, pd.DataFrame]:
    """The sheets of the workbook, by name."""
    rows: dict[str, list[Row]] = {sheet: [] for sheet in COLUMNS}
    for entry in entries:
        whose: Row = {"design": entry.design, "species": entry.species, "year": entry.year, "report": entry.name}
        rows["reports"].append(whose | {"status": entry.status, "error": entry.error, "made": entry.made})
        if entry.record and not entry.review:  # a review's `fit` is only its starting point
            rows["estimates"] += [whose | row for row in _estimates(entry.record)]
            rows["classical"] += [whose | row for row in _classical(entry.record)]
            rows["checks"] += [whose | row for row in _checks(entry.record)]
            rows["settings"] += [whose | row for row in _settings(entry.record)]
    sheets = {}
    for sheet, columns in COLUMNS.items():
        frame = pd.DataFrame(rows[sheet], columns=columns)
        sheets[sheet] = frame.replace([np.inf, -np.inf], np.nan)  # a workbook cannot hold an infinity
    return sheets


def to_csv(rows: pd.DataFrame) -> bytes:
    """A CSV file that is safe to open in Excel, which reads accents only after a byte-order mark."""
    text = rows.map(_never_a_formula).to_csv(index=False, lineterminator="\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _never_a_formula(cell: object) -> object:
    if isinstance(cell, str) and STARTS_LIKE_A_FORMULA.match(cell):
        return f"'{cell}"
    return cell


def _estimates(record: FitRecord) -> Iterator[Row]:
    for quantity, estimate in record.quantities.items():
        yield {
            "quantity": quantity,
            **estimate._asdict(),
            "label": record.labels[quantity],
            "caveats": " ".join(record.caveats_of(quantity)),
            "changed": record.changes,
        }


def _classical(record: FitRecord) -> Iterator[Row]:
    for method, estimates in record.classical.items():
        for quantity, estimate in estimates.items():
            caveats = [*record.caveats, UNSTABLE] if estimate.unstable else record.caveats
            yield {"quantity": quantity, "method": method, **estimate._asdict(), "caveats": " ".join(caveats)}


def _checks(record: FitRecord) -> Iterator[Row]:
    for check in record.checks:
        yield {"check": check.name, "status": check.status, "message": check.message, "bias": check.bias}


def _settings(record: FitRecord) -> Iterator[Row]:
    of_fit = {"seed": record.seed, "engine": record.engine, "draws": record.draws, "data_hash": record.data_hash}
    for kind, settings in ("prior", record.priors), ("option", record.options), ("fit", of_fit):
        for name, value in settings.items():
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            yield {"kind": kind, "name": name, "value": value if is_number else spell(value)}
