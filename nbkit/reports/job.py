"""One report to make."""

from dataclasses import dataclass, field
from typing import Any

from nbkit.reports.notebook import Notebook

FORMATS = ("html", "pdf", "docx")


class Failure(Exception):
    """A report could not be made. The message says why."""


@dataclass(frozen=True)
class Job:
    name: str  # its path in the output folder, without a suffix
    notebook: Notebook
    species: str
    year: int
    review: bool  # it covers all years
    parameters: dict[str, Any] = field(default_factory=dict)  # for papermill, in their declared types
    sampling: dict[str, Any] = field(default_factory=dict)  # a scenario's draws and engine
    command: str = ""  # the one that repeats it
    checked: tuple[str, ...] = ()  # the hash of its data, and the warnings about the files
    problems: tuple[str, ...] = ()  # in its data. A job that has any is not run
    formats: tuple[str, ...] = ()

    @property
    def design(self) -> str:
        return self.notebook.design
