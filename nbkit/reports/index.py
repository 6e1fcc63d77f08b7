"""What stands for all the reports in a folder: `index.html`, and beside it the tables of estimates."""

import re
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from urllib.parse import quote

from nbkit.files import write_whole
from nbkit.model import registry
from nbkit.reports import estimates
from nbkit.reports.output_folder import Entry, OutputFolder
from nbkit.reports.theme import Theme
from nbkit.tables.workbook import to_workbook
from nbkit.wording import capital, species_name

INDEX = "index.html"
ESTIMATES_CSV = "estimates.csv"
ESTIMATES_WORKBOOK = "estimates.xlsx"
SUMMARIES = (INDEX, ESTIMATES_CSV, ESTIMATES_WORKBOOK)
LINK_TEXT = {"html": "HTML", "pdf": "PDF", "docx": "Word", "ipynb": "Notebook"}


@dataclass
class IndexRow:
    """One report in the index. A user's own copy of the template reads these names, and those of `IndexGroup`."""

    title: str
    links: dict[str, str]  # each address, by its text
    status: str
    error: str
    made: str
    caveats: list[str] = field(default_factory=list)
    changed: str = ""
    # Of the headline.
    label: str = ""
    figure: str = ""
    interval: str = ""
    # The messages of checks.
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class IndexGroup:
    title: str
    reports: list[IndexRow]

    @property
    def caveats(self) -> list[str]:
        """Those that every report of several has, which are said once for them all."""
        first, *others = self.reports
        return [text for text in first.caveats if others and all(text in other.caveats for other in others)]


def write_summaries(folder: OutputFolder, theme: Theme) -> None:
    """Write the index and the tables from every report in the folder, so that a run of some years keeps the others."""
    entries = sorted(folder.entries.values(), key=_order)
    sheets = estimates.sheets_of(entries)
    summaries = {
        INDEX: _index_page(folder, entries, theme).encode(),
        ESTIMATES_CSV: estimates.to_csv(sheets["estimates"]),
        ESTIMATES_WORKBOOK: to_workbook(sheets),
    }
    locked = None
    for name, content in summaries.items():
        try:
            write_whole(folder.path / name, content)
        except PermissionError as error:  # Excel locks a file that it has open. The others are still written
            message = "It cannot be replaced, so it may be out of date. Close it and run again"
            locked = PermissionError(error.errno, message, str(folder.path / name))
    if locked:
        raise locked


def _order(entry: Entry) -> tuple[bool, str, str, int]:
    """Reviews come last, and a species' latest year first."""
    return bool(entry.review), _group_title(entry), entry.species, -entry.year


def _group_title(entry: Entry) -> str:
    if entry.review:
        return "Reviews across years"
    if entry.design in registry.names():
        return registry.get(entry.design).title
    return entry.design  # the folder can outlive a design


def _index_page(folder: OutputFolder, entries: list[Entry], theme: Theme) -> str:
    groups = []
    for title, members in groupby(entries, key=_group_title):
        groups.append(IndexGroup(title, [_row(folder, entry) for entry in members]))
    failed = [entry for entry in entries if entry.error]
    return theme.page(INDEX, groups=groups, count=len(entries), failed=len(failed))


def _row(folder: OutputFolder, entry: Entry) -> IndexRow:
    row = IndexRow(_title(entry), _links(folder, entry), status=entry.status, error=entry.error, made=entry.made)
    record = entry.record
    if record is None:
        return row
    row.changed = record.changes
    if entry.review:  # its `fit` is only its starting point, so no estimate stands for it
        row.caveats = record.caveats
        return row
    row.caveats = record.caveats_of(record.headline)
    row.label = record.labels[record.headline]
    row.figure, row.interval = record.figures
    row.failures = [check.message for check in record.checks if check.status == "fail"]
    row.warnings = [check.message for check in record.checks if check.status == "warn"]
    return row


def _title(entry: Entry) -> str:
    subject = entry.record.subject if entry.record else capital(species_name(entry.species))
    if entry.review:
        review = capital(re.sub("[-_]", " ", entry.review))
        return f"{review}: {subject}"
    return f"{subject}, {entry.year}"


def _links(folder: OutputFolder, entry: Entry) -> dict[str, str]:
    files: dict[str, Path] = {}
    for suffix in entry.files:
        files[LINK_TEXT[suffix]] = folder.file(entry.name, suffix)
    for suffix in entry.outdated:
        files[f"Outdated {LINK_TEXT[suffix]}"] = folder.outdated_file(entry.name, suffix)
    return {text: quote(path.relative_to(folder.path).as_posix()) for text, path in files.items() if path.is_file()}
