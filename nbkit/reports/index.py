"""What stands for all the reports in a folder: `index.html`, `estimates.csv` and `estimates.xlsx`."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from nbkit import designs
from nbkit.files import write_whole
from nbkit.model.options import spell
from nbkit.reports.look import Look
from nbkit.reports.shelf import Entry, Shelf
from nbkit.stats.summary import Estimate
from nbkit.tables.workbook import to_workbook
from nbkit.wording import capital, species_name

SUMMARIES = ("index.html", "estimates.csv", "estimates.xlsx")
LINKS = {"html": "HTML", "pdf": "PDF", "docx": "Word", "ipynb": "Notebook"}
KEY = ["design", "species", "year"]
COLUMNS = {
    "estimates": [*KEY, "quantity", *Estimate._fields, "label", "caveats", "changed", "report"],
    "classical": [*KEY, "quantity", "method", *Estimate._fields, "caveats", "report"],
    "checks": [*KEY, "check", "status", "message", "report"],
    "settings": [*KEY, "kind", "name", "value", "report"],
    "reports": [*KEY, "report", "status", "error", "made"],
}
UNSTABLE = "The mean and SD are unstable: quote the median and the interval."


def write_summaries(shelf: Shelf, look: Look) -> None:
    """From every report in the folder, so a run of some years keeps the others."""
    entries = sorted(shelf.entries.values(), key=lambda e: (bool(e["review"]), _group(e), e["species"], -e["year"]))
    rows: dict[str, list[list[Any]]] = {name: [] for name in COLUMNS}
    for entry in entries:
        for sheet, row in _rows(entry):
            rows[sheet].append([entry["design"], entry["species"], entry["year"], *row])
    sheets = {
        name: pd.DataFrame(rows[name], columns=columns).replace([np.inf, -np.inf], np.nan)
        for name, columns in COLUMNS.items()
    }
    groups = [{"title": title, "reports": [_row(shelf, e) for e in each]} for title, each in groupby(entries, _group)]
    page = look.page("index.html", groups=groups, count=len(entries), failed=sum(bool(e["error"]) for e in entries))
    blocked = None
    for name, content in zip(SUMMARIES, (page.encode(), _csv(sheets["estimates"]), to_workbook(sheets)), strict=True):
        try:
            write_whole(shelf.folder / name, content)
        except PermissionError as error:  # Excel locks the files that it has open
            message = "It cannot be replaced, so it may be out of date. Close it and run again"
            blocked = PermissionError(error.errno, message, str(shelf.folder / name))
    if blocked:
        raise blocked


def _rows(entry: Entry) -> Iterator[tuple[str, list[Any]]]:
    name, record = entry["name"], entry["record"]
    yield "reports", [name, entry["status"], entry["error"], entry["made"]]
    if not record or entry["review"]:  # a review's `fit` is only its starting point
        return
    for quantity, estimate in record["quantities"].items():
        words = record["labels"][quantity], " ".join(_caveats(record, quantity)), _changed(record)
        yield "estimates", [quantity, *estimate.values(), *words, name]
    for method, estimates in record["classical"].items():
        for quantity, estimate in estimates.items():
            yield "classical", [quantity, method, *estimate.values(), " ".join(record["caveats"]), name]
    for check in record["checks"]:
        yield "checks", [check["name"], check["status"], check["message"], name]
    fit = {key: record[key] for key in ("seed", "engine", "draws", "data_hash")}
    for kind, values in ("prior", record["priors"]), ("option", record["options"]), ("fit", fit):
        for key, value in values.items():
            yield "settings", [kind, key, value if type(value) in (int, float) else spell(value), name]


def _caveats(record: dict[str, Any], quantity: str) -> list[str]:
    return [*record["caveats"], *[UNSTABLE] * (quantity in record["unstable"])]


def _changed(record: dict[str, Any]) -> str:
    return "; ".join(f"{name}={spell(value)}" for name, value in record["changed"].items())


def _csv(rows: pd.DataFrame) -> bytes:
    """Excel runs text that starts like a formula, and reads accents only after a byte-order mark."""
    safe = rows.map(lambda cell: f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-+=@]", cell) else cell)
    text = safe.to_csv(index=False, lineterminator="\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _group(entry: Entry) -> str:
    if entry["review"]:
        return "Reviews across years"
    return designs.get(entry["design"]).title if entry["design"] in designs.names() else entry["design"]


def _row(shelf: Shelf, entry: Entry) -> dict[str, Any]:
    record, species = entry["record"], species_name(entry["species"])
    title = record.get("title") or capital(f"{species}, {entry['year']}")
    if entry["review"]:
        review = capital(re.sub("[-_]", " ", entry["review"]))
        title = f"{review}: {title.removesuffix(f', {entry["year"]}')}"
    links = {
        f"Outdated {LINKS[suffix.rpartition('.')[2]]}" if "." in suffix else LINKS[suffix]: quote(
            f"{entry['name']}.{suffix}"
        )
        for suffix in shelf.present(entry)
    }
    row = {"title": title, "links": links, "error": entry["error"], "status": entry["status"], "made": entry["made"]}
    if record:
        row |= {"caveats": record["caveats"], "changed": _changed(record)}
    if record and not entry["review"]:
        headline, checks = record["headline"], record["checks"]
        row |= {
            "figure": record["figures"][0],
            "interval": record["figures"][1],
            "label": record["labels"][headline],
            "caveats": _caveats(record, headline),
            "failures": [check["message"] for check in checks if check["status"] == "fail"],
            "warnings": [check["message"] for check in checks if check["status"] == "warn"],
        }
    return row
