"""A hash of all that a report is made from, so that a rerun can tell whether it is out of date."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from nbkit.files import code_hash
from nbkit.model import registry
from nbkit.reports.job import Job
from nbkit.reports.pandoc import PAGE_FILTER
from nbkit.reports.studies import Studies
from nbkit.reports.theme import Theme
from nbkit.tables import Study, Table
from nbkit.tables.common import COMMON

# A new version of one of these can change a report.
NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas", "pymc", "nutpie", "bambi", "arviz")
TYPESETTING_LIBRARIES = ("altair", "vl-convert-python", "typst", "pypandoc-binary")


@dataclass(frozen=True, slots=True)
class _Line:
    """A study's row, or a problem in one, as text. None stands for every species, or for every year."""

    text: str
    species: str | None = None
    year: int | None = None

    def concerns(self, job: Job) -> bool:
        return self.species in (None, job.species) and self.year in (None, job.year)


class Inputs:
    def __init__(self, studies: Studies, theme: Theme) -> None:
        self._studies = studies
        self._lines_by_study: dict[str, list[_Line]] = {}
        versions = [version(library) for library in NUMERICAL_LIBRARIES + TYPESETTING_LIBRARIES]
        self._software = _hash(code_hash(), PAGE_FILTER.read_bytes(), versions)
        self._theme = _hash(*theme.files.keys(), *theme.files.values())

    def hash_of(self, job: Job, read_other_seasons: bool, files_read: Iterable[str]) -> str:
        """The hash for a job, given what its notebook read when it last ran."""
        notebook = job.notebook
        if read_other_seasons or notebook.is_review or not notebook.can_share_kernel:
            rows = _hash(self._studies.pickled[job.data])
        else:
            rows = self._hash_of_season(job)  # so that adding a year leaves this report alone
        return _hash(
            self._software,
            self._theme,
            _hash(notebook.text, *notebook.pictures.values()),
            (job.parameters, job.draws, job.engine, job.command, job.data_hash, job.file_warnings),
            rows,
            *[_content(Path(name)) for name in files_read],
        )

    def _hash_of_season(self, job: Job) -> str:
        if job.data not in self._lines_by_study:
            self._lines_by_study[job.data] = list(_lines(self._studies.get(job.data)))
        return _hash([line.text for line in self._lines_by_study[job.data] if line.concerns(job)])


def _lines(study: Study) -> Iterator[_Line]:
    """All that any design could read from a study, since one design's report may show another's estimate."""
    tables = list(COMMON)
    for design in registry.every_design():
        tables += design.tables
    for table in dict.fromkeys(tables):
        if not study.has(table):
            continue
        parsed = study.read(table)
        yield _Line(table.name)
        for row in parsed.rows.to_dict("records"):
            yield _line(table, repr(row), row.get("species"), row.get("year"))
        for problem in parsed.problems:
            yield _line(table, problem.message, problem.species, problem.year)


def _line(table: Table, text: str, species: str | None, year: int | None) -> _Line:
    if table.all_years or pd.isna(year):
        year = None
    return _Line(text, species or None, year)


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _hash(*parts: object) -> str:
    """One hash of several values. Each is hashed apart first, so that where one ends and the next begins counts."""
    digest = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else ascii(part).encode()
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()
