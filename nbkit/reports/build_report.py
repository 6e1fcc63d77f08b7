"""One report, from its job to the bytes of its files. It touches no output folder, so it can run on any machine."""

import secrets
from dataclasses import dataclass, field

from nbformat import NotebookNode, v4

from nbkit.reports import formats
from nbkit.reports.document import compose
from nbkit.reports.execute import execute, parameterized
from nbkit.reports.job import Failure, Job
from nbkit.reports.kernel import Kernels
from nbkit.reports.messages import Findings
from nbkit.reports.theme import Theme

# A builder is pickled to reach a cluster's worker, and kernels cannot be. One worker may serve several batches.
_kernels_by_batch: dict[str, Kernels] = {}


@dataclass(frozen=True)
class Outcome:
    files: dict[str, bytes]  # by suffix. A report that failed has only its notebook
    findings: Findings | None = None  # if it was made
    error: str = ""  # if it was not


@dataclass(frozen=True)
class ReportBuilder:
    """What all the reports of a batch share."""

    pickled_studies: dict[str, bytes]
    theme: Theme
    date: str
    seconds: int  # that one notebook may take
    batch_id: str = field(default_factory=lambda: secrets.token_hex(8))

    def build(self, job: Job) -> Outcome:
        """Run the job's notebook and typeset it. Whatever goes wrong is returned, so that the other jobs finish."""
        notebook = None
        try:
            notebook = parameterized(job)
            with _kernels_of(self.batch_id).borrow(keep=job.notebook.can_share_kernel) as kernel:
                findings = execute(kernel, notebook, job, self.pickled_studies[job.data], self.seconds)
            _confirm_fit(job, findings)
            document = compose(notebook, findings, job.notebook.pictures, job.notebook.is_review, self.date)
            files = {kind: formats.render(document, self.theme, kind) for kind in job.formats}
        except Failure as failure:
            return Outcome(_notebook_file(notebook), error=str(failure))
        except Exception as error:
            return Outcome(_notebook_file(notebook), error=f"{type(error).__name__}: {error}")
        return Outcome(files | _notebook_file(notebook), findings)


def stop_kernels(batch_id: str) -> None:
    """End a batch's kernels on this machine, and let it start no more."""
    _kernels_of(batch_id).stop()


def _kernels_of(batch_id: str) -> Kernels:
    return _kernels_by_batch.setdefault(batch_id, Kernels())


def _notebook_file(notebook: NotebookNode | None) -> dict[str, bytes]:
    if notebook is None:
        return {}
    return {"ipynb": v4.writes(notebook).encode(errors="replace")}


def _confirm_fit(job: Job, findings: Findings) -> None:
    """Raise Failure if the notebook ignored a parameter, which would put one fit under the name of another."""
    record = findings.record
    _confirm("species", job.species, record.species)
    _confirm("year", job.year, record.year)
    _confirm("data", job.data, findings.data)
    for name, used in ("priors", record.priors), ("options", record.options):
        asked = job.parameters.get(name, {})
        in_both = [key for key in asked if key in used]
        _confirm(name, {key: asked[key] for key in in_both}, {key: used[key] for key in in_both})
    if "seed" in job.parameters:
        _confirm("seed", job.parameters["seed"], record.seed)
    if job.engine:
        _confirm("engine", job.engine, record.engine)
    _confirm("design", job.design, record.design)


def _confirm(name: str, asked: object, used: object) -> None:
    if used != asked:
        raise Failure(
            f"The notebook's `fit` has {name} {used}, but {asked} was asked for. "
            f"Set {name} in the parameters cell only, and pass it to nbkit.fit."
        )
