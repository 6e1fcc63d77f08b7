"""Make the reports that are out of date, and keep the output folder whole whatever happens."""

import errno
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import filelock

from nbkit import workers
from nbkit.errors import InputError
from nbkit.reports.index import SUMMARIES, write_summaries
from nbkit.reports.inputs import Inputs
from nbkit.reports.job import FORMATS, Job
from nbkit.reports.look import OWN, Look
from nbkit.reports.shelf import Entry, Shelf
from nbkit.reports.targets import Plan


class Batch:
    def __init__(self, plan: Plan, look: Look, out: Path, formats: tuple[str, ...]) -> None:
        self.plan, self.look, self.shelf, self.formats = plan, look, Shelf(out), formats
        self.inputs = Inputs(plan, look)
        self.today = date.today()
        self._protect_inputs(out)

    def _protect_inputs(self, out: Path) -> None:
        if out.exists() and not out.is_dir():
            raise InputError(f"--out '{out}' is a file. Name a folder.")
        written = [
            out,
            *(out / name for name in SUMMARIES),
            *(self.shelf.path(j.name, "ipynb") for j in self.plan.jobs),
        ]
        sources = [OWN, *map(Path, self.plan.studies), *{job.notebook.path for job in self.plan.jobs}]
        taken = {path.resolve() for path in written}
        for source in sources:
            if source.exists() and source.resolve() in taken:
                raise InputError(f"--out '{out}' would write over or into '{source}', an input. Choose another folder.")

    @contextmanager
    def opened(self, note: Callable[[str], None]) -> Iterator[None]:
        """Hold the folder, and leave its index true however the run ends."""
        self.shelf.state.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.shelf.state / "lock")
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            note(f"Waiting for another run that is writing to '{self.shelf.folder}'.")
            lock.acquire()
        try:
            self.shelf.load()
            try:
                yield
            except BaseException:
                with suppress(OSError):  # the first error is the one to tell
                    write_summaries(self.shelf, self.look)
                raise
            write_summaries(self.shelf, self.look)
        finally:
            lock.release()

    def due(self, force: bool) -> list[Job]:
        """The jobs to run. Each remakes every format that its report already has, so that none is left stale."""
        due = []
        for job in self.plan.jobs:
            if job.problems:
                self.shelf.put(self._entry(job, "refused", "\n".join(job.problems), {}), {})
            elif force or not self._current(job):
                had = [k for k in FORMATS for as_ in (k, f"outdated.{k}") if self.shelf.path(job.name, as_).exists()]
                due.append(replace(job, formats=tuple(k for k in FORMATS if k in (*self.formats, *had))))
        return due

    def _current(self, job: Job) -> bool:
        entry = self.shelf.entries.get(job.name)
        return (
            entry is not None
            and entry["status"] == "done"
            and {"ipynb", *self.formats} <= set(self.shelf.present(entry))
            and entry["inputs"] == self.inputs.of(job, entry["other_seasons"], entry["read"])
        )

    def make(self, due: list[Job], jobs: int | None, scheduler: str | None, seconds: int) -> Generator[Entry]:
        """Each report's entry, once its files are written."""
        if not due:
            return
        from nbkit.reports import press  # papermill takes a second to import, which an unchanged rerun is spared

        task = press.Press(self.plan.packed, self.look, f"{self.today.day} {self.today:%B %Y}", seconds)
        stop = partial(press.stop, task.batch)
        with closing(workers.finished(task, due, jobs=jobs, scheduler=scheduler, threads=True, cleanup=stop)) as made:
            for at, outcome in made:
                entry = self._entry(due[at], "failed" if outcome.error else "done", outcome.error, outcome.result)
                try:
                    self.shelf.put(entry, outcome.files)
                except OSError as error:
                    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
                        message = "The disk is full. Finished reports are kept: make room and run again to carry on"
                        raise OSError(error.errno, message, str(self.shelf.folder)) from None
                    place = error.filename2 or error.filename
                    reason = f"Cannot write '{place}': {error.strerror}. Close it if it is open, and run again."
                    self.shelf.put(entry := self._entry(due[at], "failed", reason, {}), {})
                yield entry

    def _entry(self, job: Job, status: str, error: str, result: dict[str, Any]) -> Entry:
        other_seasons, read = result.get("other_seasons", False), result.get("files", [])
        return Entry(
            name=job.name,
            design=job.design,
            species=job.species,
            year=job.year,
            review=job.notebook.path.stem if job.review else "",
            status=status,
            error=error,
            made=self.today.isoformat(),
            files=[],
            inputs="" if error else self.inputs.of(job, other_seasons, read),
            other_seasons=other_seasons,
            read=read,
            record={} if error else result["record"],
        )
