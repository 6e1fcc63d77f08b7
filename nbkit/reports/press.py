"""One report, from its job to the bytes of its files. It touches no output folder, so it can run on any machine."""

import secrets
from dataclasses import dataclass, field
from typing import Any

import nbformat
import nbformat.v4

from nbkit.reports import formats
from nbkit.reports.document import compose
from nbkit.reports.job import Failure, Job
from nbkit.reports.kernel import Kernels, parameterized
from nbkit.reports.look import Look

_kernels: dict[str, Kernels] = {}  # by batch, since a cluster's worker may serve several


@dataclass(frozen=True)
class Outcome:
    files: dict[str, bytes]  # by suffix
    result: dict[str, Any] = field(default_factory=dict)  # what `inside.finish` found
    error: str = ""


@dataclass(frozen=True)
class Press:
    """What all the reports of a batch share."""

    studies: dict[str, bytes]
    look: Look
    date: str
    seconds: int
    batch: str = field(default_factory=lambda: secrets.token_hex(8))

    def __call__(self, job: Job) -> Outcome:
        notebook, files, result, error = None, {}, {}, ""
        try:
            notebook = parameterized(job)
            kernels = _kernels.setdefault(self.batch, Kernels())
            result = kernels.run(notebook, job, self.studies[job.parameters["data"]], self.seconds)
            _confirm(job, result)
            document = compose(notebook, result, job.notebook.pictures, job.review, self.date)
            files = {kind: formats.render(document, self.look, kind) for kind in job.formats}
        except Failure as failure:
            error = str(failure)
        except Exception as failure:  # whatever one notebook holds, the others must finish
            error = f"{type(failure).__name__}: {failure}"
        if notebook is not None:
            files["ipynb"] = nbformat.v4.writes(notebook).encode(errors="replace")
        return Outcome(files, result, error)


def stop(batch: str) -> None:
    """End a batch's kernels on this machine, and let it start no more."""
    _kernels.setdefault(batch, Kernels()).stop()


def _confirm(job: Job, result: dict[str, Any]) -> None:
    """A notebook that ignores a parameter would put one fit under the name of another."""
    record = result["record"] | {"data": result["data"]}
    for name, asked in (job.parameters | job.sampling | {"design": job.design}).items():
        used = record[name]
        if isinstance(asked, dict):
            used = {key: used[key] for key in asked if key in used}
            asked = {key: asked[key] for key in used}
        if used != asked and name != "draws":
            raise Failure(
                f"The notebook's `fit` has {name} {used}, but {asked} was asked for. "
                f"Set {name} in the parameters cell only, and pass it to nbkit.fit."
            )
