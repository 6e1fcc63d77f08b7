"""Make the reports that are out of date, and keep the output folder whole whatever happens."""

import errno
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import filelock

from nbkit import workers
from nbkit.errors import InputError
from nbkit.reports.index import SUMMARIES, write_summaries
from nbkit.reports.inputs import Inputs
from nbkit.reports.job import FORMATS, Job
from nbkit.reports.messages import Findings
from nbkit.reports.output_folder import Entry, OutputFolder, Status
from nbkit.reports.plan import Plan
from nbkit.reports.theme import OWN_TEMPLATES, Theme
from nbkit.reports.wanted import Tell

DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


class Batch:
    """A plan's reports in one output folder. Inside `opened`, ask which are `due`, and `make` those."""

    def __init__(self, plan: Plan, theme: Theme, out: Path, formats: tuple[str, ...]) -> None:
        self.plan = plan
        self.theme = theme
        self.folder = OutputFolder(out)
        self.formats = formats
        self.inputs = Inputs(plan.studies, theme)
        self.today = date.today()
        self._protect_inputs(out)

    def _protect_inputs(self, out: Path) -> None:
        """Raise InputError if the batch would write over a study, a notebook or the user's templates."""
        if out.exists() and not out.is_dir():
            raise InputError(f"--out '{out}' is a file. Name a folder.")
        outputs = [out]
        outputs += [out / name for name in SUMMARIES]
        outputs += [self.folder.file(job.name, "ipynb") for job in self.plan.jobs]
        inputs = [OWN_TEMPLATES]
        inputs += [Path(data) for data in self.plan.studies.loaded]
        inputs += [job.notebook.path for job in self.plan.jobs]
        written = {path.resolve() for path in outputs}
        for path in inputs:
            if path.exists() and path.resolve() in written:
                raise InputError(f"--out '{out}' would write over or into '{path}', an input. Choose another folder.")

    @contextmanager
    def opened(self, tell: Tell) -> Iterator[None]:
        """Keep other runs out of the folder, and leave its index true however this one ends."""
        self.folder.entries_folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.folder.entries_folder / "lock")
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            tell(f"Waiting for another run that is writing to '{self.folder.path}'.")
            lock.acquire()
        try:
            self.folder.load()
            try:
                yield
            except BaseException:
                with suppress(OSError):  # the first error is the one to tell
                    write_summaries(self.folder, self.theme)
                raise
            write_summaries(self.folder, self.theme)
        finally:
            lock.release()

    def due(self, force: bool) -> list[Job]:
        """The jobs to run, each with its formats. One with a problem in its data is entered as refused instead."""
        due = []
        for job in self.plan.jobs:
            if job.problems:
                self.folder.put(self._entry(job, "refused", error="\n".join(job.problems)), files={})
            elif force or not self._is_up_to_date(job):
                # It remakes every format that its report already has, so that none is left stale.
                formats = [kind for kind in FORMATS if kind in self.formats or self.folder.has_format(job.name, kind)]
                due.append(replace(job, formats=tuple(formats)))
        return due

    def _is_up_to_date(self, job: Job) -> bool:
        entry = self.folder.entries.get(job.name)
        if entry is None or entry.status != "done":
            return False
        if not {"ipynb", *self.formats}.issubset(self.folder.present(entry)):
            return False
        return entry.inputs == self.inputs.hash_of(job, entry.other_seasons, entry.read)

    def make(self, due: list[Job], at_once: int | None, scheduler: str | None, seconds: int) -> Generator[Entry]:
        """Each report's entry, as its files are written. `seconds` is how long one notebook may take."""
        if not due:
            return
        # papermill takes a second to import, which a rerun with nothing to do is spared.
        from nbkit.reports.build_report import ReportBuilder, stop_kernels

        builder = ReportBuilder(self.plan.studies.pickled, self.theme, f"{self.today.day} {self.today:%B %Y}", seconds)
        stop = partial(stop_kernels, builder.batch_id)
        outcomes = workers.finished(builder.build, due, jobs=at_once, scheduler=scheduler, threads=True, cleanup=stop)
        with closing(outcomes):
            for position, outcome in outcomes:
                job = due[position]
                if outcome.findings:
                    self._save(job, self._done_entry(job, outcome.findings), outcome.files)
                else:
                    self._save(job, self._entry(job, "failed", outcome.error), outcome.files)
                yield self.folder.entries[job.name]

    def _save(self, job: Job, entry: Entry, files: dict[str, bytes]) -> None:
        """Put a report in the folder. A file that cannot be replaced fails it alone, and a full disk ends the batch."""
        try:
            self.folder.put(entry, files)
        except OSError as error:
            if error.errno in DISK_FULL:
                message = "The disk is full. Finished reports are kept: make room and run again to carry on"
                raise OSError(error.errno, message, str(self.folder.path)) from None
            path = error.filename2 or error.filename  # of a rename, the second is the one that the user knows
            reason = f"Cannot write '{path}': {error.strerror}. Close it if it is open, and run again."
            self.folder.put(self._entry(job, "failed", reason), files={})

    def _entry(self, job: Job, status: Status, error: str = "") -> Entry:
        return Entry(
            name=job.name,
            design=job.design,
            species=job.species,
            year=job.year,
            review=job.notebook.name if job.notebook.is_review else "",
            status=status,
            made=self.today.isoformat(),
            error=error,
        )

    def _done_entry(self, job: Job, findings: Findings) -> Entry:
        return replace(
            self._entry(job, "done"),
            record=findings.record,
            inputs=self.inputs.hash_of(job, findings.read_other_seasons, findings.files_read),
            other_seasons=findings.read_other_seasons,
            read=findings.files_read,
        )
