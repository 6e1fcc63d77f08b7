"""A hash of all that a report is made from, so that a rerun can tell whether it is out of date."""

import hashlib
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from nbkit import designs
from nbkit.files import PACKAGE, code_hash
from nbkit.reports.job import Job
from nbkit.reports.look import Look
from nbkit.reports.targets import Plan
from nbkit.tables import Study
from nbkit.tables.common import COMMON

LIBRARIES = "numpy scipy pandas altair vl-convert-python pymc nutpie bambi arviz typst pypandoc-binary"

type Line = tuple[Any, Any, str]  # the species and year that a row concerns, None for all, and its text


class Inputs:
    def __init__(self, plan: Plan, look: Look) -> None:
        self.plan = plan
        code = code_hash(), (PACKAGE / "reports" / "paged.lua").read_bytes(), *map(version, LIBRARIES.split())
        self._shared = _hash(*code, *look.files, *look.files.values())
        self._lines: dict[str, list[Line]] = {}

    def of(self, job: Job, other_seasons: bool, read: Iterable[str]) -> str:
        """A report that reads one season depends on that season's rows alone, so a new year leaves it be."""
        data = job.parameters["data"]
        if other_seasons or job.review or not job.notebook.tidy:
            rows: Any = self.plan.packed[data]
        else:
            if data not in self._lines:
                self._lines[data] = _lines(self.plan.studies[data])
            rows = [text for s, y, text in self._lines[data] if s in (None, job.species) and y in (None, job.year)]
        files = [Path(name).read_bytes() if Path(name).is_file() else None for name in read]
        notebook = job.notebook.text, *job.notebook.pictures.values()
        return _hash(self._shared, *notebook, job.parameters, job.sampling, job.command, job.checked, rows, *files)


def _lines(study: Study) -> list[Line]:
    tables = dict.fromkeys([*COMMON, *(table for name in designs.names() for table in designs.get(name).tables)])
    lines: list[Line] = []
    for table in filter(study.has, tables):
        rows, problems = study.read(table)
        found = [(row.get("species"), row.get("year"), repr(row)) for row in rows.to_dict("records")]
        lines.append((None, None, table.name))
        for species, year, text in [*found, *((p.species, p.year, p.message) for p in problems)]:
            lines.append((species or None, None if table.all_years or pd.isna(year) else year, text))
    return lines


def _hash(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).digest())
    return digest.hexdigest()
