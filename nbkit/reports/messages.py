"""What passes between a batch and its kernel. Each message is a pickle in the kernel's own temporary folder."""

from dataclasses import dataclass
from pathlib import Path

from nbkit.reports.record import FitRecord

INSTRUCTIONS_FILE = "instructions.pickle"
FINDINGS_FILE = "findings.pickle"


@dataclass(frozen=True)
class Instructions:
    """What a kernel is told before each notebook. Most of it goes into the run context."""

    data: str  # the notebook's `data` parameter
    study_file: Path  # that study, pickled
    design: str
    command: str
    draws: int | None
    engine: str | None
    can_share_kernel: bool
    notebook_folder: Path
    working_folder: Path


@dataclass(frozen=True)
class Findings:
    """What a kernel answers once the notebook has run."""

    record: FitRecord  # of the notebook's `fit`
    data: str  # the study that it fitted
    read_other_seasons: bool  # than its own species and year
    files_read: list[str]  # the user's own
    missing_sections: dict[str, str]  # the HTML of each section that a supplement must have and it did not show
