"""Running one notebook through papermill, in a kernel that is already started."""

import hashlib
import math
import pickle
import time
from pathlib import Path

import nbformat
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager
from papermill.exceptions import PapermillExecutionError
from papermill.execute import raise_for_execution_errors, remove_error_markers
from papermill.parameterize import parameterize_notebook

from nbkit.project.kernel import KERNEL_NAME
from nbkit.reports.job import Failure, Job
from nbkit.reports.kernel import SILENT_LOG, Kernel
from nbkit.reports.messages import FINDINGS_FILE, INSTRUCTIONS_FILE, Findings, Instructions
from nbkit.reports.outputs import section_of

REQUIRED_SECTIONS = ("headline", "provenance")  # no supplement may lack its caveats, or what it was made from
OUTPUT_SECONDS = 60  # to wait for a cell's outputs once it has run


def parameterized(job: Job) -> NotebookNode:
    """The job's notebook, cleared of any earlier run, with a cell that sets the job's parameters."""
    notebook = remove_error_markers(nbformat.reads(job.notebook.text, as_version=4))
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    notebook.metadata.papermill = {}
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.outputs = []
            cell.execution_count = None
    return parameterize_notebook(notebook, job.parameters, kernel_name=KERNEL_NAME, language="python")


def execute(kernel: Kernel, notebook: NotebookNode, job: Job, pickled_study: bytes, seconds: int) -> Findings:
    """Fill a notebook with its outputs, and return what the kernel found. A Failure is also marked in the notebook."""
    _write_instructions(kernel.folder, job, pickled_study)
    try:
        kernel.call_hook("before_notebook")
        _run_cells(kernel, notebook, seconds)
        kernel.call_hook("after_notebook", _missing_sections(notebook), seconds=seconds)
    except PapermillExecutionError as error:
        raise Failure(f"Cell [{error.exec_count}] failed. {_cause(error)}") from None
    except CellExecutionError as error:  # in a hook
        raise Failure(_cause(error)) from None
    except CellTimeoutError:
        reason = f"The notebook timed out: it was still running after {seconds:,} s. Allow more with --timeout."
        raise _stopped(notebook, reason) from None
    except DeadKernelError:
        reason = "The kernel died, perhaps for lack of memory. Run it again, with fewer --jobs if need be."
        raise _stopped(notebook, reason) from None
    return pickle.loads((kernel.folder / FINDINGS_FILE).read_bytes())


def _write_instructions(kernel_folder: Path, job: Job, pickled_study: bytes) -> None:
    study_file = kernel_folder / hashlib.sha256(pickled_study).hexdigest()
    if not study_file.exists():
        study_file.write_bytes(pickled_study)
    instructions = Instructions(
        data=job.data,
        study_file=study_file,
        design=job.design,
        command=job.command,
        draws=job.draws,
        engine=job.engine,
        can_share_kernel=job.notebook.can_share_kernel,
        notebook_folder=job.notebook.folder,
        working_folder=Path.cwd(),
    )
    (kernel_folder / INSTRUCTIONS_FILE).write_bytes(pickle.dumps(instructions))


def _run_cells(kernel: Kernel, notebook: NotebookNode, seconds: int) -> None:
    """The steps of `papermill.execute_notebook`, less those that start and stop a kernel."""
    deadline = time.monotonic() + seconds
    run = NotebookExecutionManager(notebook, progress_bar=False, autosave_cell_every=0)
    client = PapermillNotebookClient(run, kernel.manager, log=SILENT_LOG, record_timing=False, coalesce_streams=True)
    client.kc = kernel.client
    client.iopub_timeout = OUTPUT_SECONDS
    client.timeout_func = lambda cell: max(math.ceil(deadline - time.monotonic()), 1)  # all cells share the time
    run.notebook_start()
    client.papermill_execute_cells()
    client.set_widgets_metadata()
    run.notebook_complete()
    raise_for_execution_errors(notebook, None)
    # papermill takes `sys.exit()` for a success.
    if any(cell.metadata.papermill["status"] == run.FAILED for cell in notebook.cells):
        raise Failure("The notebook exits before its last cell.")


def _missing_sections(notebook: NotebookNode) -> list[str]:
    shown = {section_of(output) for cell in notebook.cells for output in cell.get("outputs", [])}
    return [name for name in REQUIRED_SECTIONS if name not in shown]


def _cause(error: PapermillExecutionError | CellExecutionError) -> str:
    """The message of an error in the kernel, after its type unless it is one of nbkit's own."""
    if error.ename == "InputError":
        return error.evalue
    return f"{error.ename}: {error.evalue}"


def _stopped(notebook: NotebookNode, reason: str) -> Failure:
    """Show the reason under the last cell that started, and return the Failure to raise."""
    started = [cell for cell in notebook.cells if cell.get("execution_count")]
    if started:
        started[-1].outputs.append(v4.new_output("error", ename="Stopped", evalue=reason, traceback=[reason]))
    return Failure(reason)
