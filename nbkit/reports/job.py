"""One report to make."""

from dataclasses import dataclass, field
from typing import Any

from nbkit.reports.notebook import ReportNotebook

FORMATS = ("html", "pdf", "docx")


class Failure(Exception):
    """A report could not be made. The message says why."""


@dataclass(frozen=True)
class Job:
    name: str  # its path in the output folder, without a suffix
    notebook: ReportNotebook
    data: str
    species: str
    year: int
    problems: tuple[str, ...] = ()  # in its data. A job that has any is not run, and has none of the fields below

    parameters: dict[str, Any] = field(default_factory=dict)  # for papermill, in their declared types
    draws: int | None = None  # from the flag or a scenario, or None for the default
    engine: str | None = None  # likewise
    command: str = ""  # the one that repeats it
    data_hash: str = ""  # of the rows that its fit reads
    file_warnings: tuple[str, ...] = ()  # about names in the study that look like typos
    formats: tuple[str, ...] = ()  # the batch sets these, once it has seen what the output folder holds

    @property
    def design(self) -> str:
        return self.notebook.design
