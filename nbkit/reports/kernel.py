"""Warm kernels, through which papermill runs one notebook after another."""

import hashlib
import json
import logging
import math
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client import KernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager
from papermill.exceptions import PapermillExecutionError
from papermill.execute import raise_for_execution_errors, remove_error_markers
from papermill.parameterize import parameterize_notebook

from nbkit.project.kernel import OwnPython, kernel_environment
from nbkit.reports.job import Failure, Job

ATTEMPTS = 3  # kernels that start together can pick the same port
START_SECONDS = 180
QUIET = logging.Logger("nbkit.kernel", logging.CRITICAL + 1)  # every failure is reported with its notebook


class _ReportPython(OwnPython):
    # Tracebacks are saved as plain text, and matplotlib's pictures stay sharp in print.
    extra_flags = ("--InteractiveShell.colors=nocolor", "--InlineBackend.figure_formats=svg")


class Kernel:
    """A kernel process. One thread uses it, and any may stop it."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="nbkit-", ignore_cleanup_errors=True)
        self.folder = Path(self._folder.name)
        self.manager = KernelManager(
            kernel_spec_manager=_ReportPython(),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            connection_file=str(self.folder / "connection.json"),
            log=QUIET,
        )
        self.client: Any = None
        self.stopped = False
        self._lock = threading.Lock()

    def start(self) -> None:
        own = {"IPYTHONDIR": str(self.folder), "PYTHONUTF8": "1"}
        own["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        with self._lock, (self.folder / "log").open("wb") as log:
            if self.stopped:
                raise RuntimeError("The batch was stopped")
            self.manager.start_kernel(env=kernel_environment() | own, stdout=subprocess.DEVNULL, stderr=log)
        self.client = self.manager.client()
        self.client.start_channels(stdin=False, hb=False)
        self.client.allow_stdin = False
        run_sync(self.client.wait_for_ready)(timeout=START_SECONDS)
        self.call("prepare", str(self.folder))

    def call(self, function: str, *arguments: Any, seconds: int = START_SECONDS) -> str:
        """Call a function of `inside`, and give the last text that it displays."""
        cell = v4.new_code_cell(f"__import__('nbkit.reports.inside').reports.inside.{function}(*{arguments!r})")
        client = NotebookClient(v4.new_notebook(cells=[cell]), self.manager, timeout=seconds, log=QUIET)
        client.kc = self.client
        client.execute_cell(cell, 0, store_history=False)
        return next((each.data["text/plain"] for each in reversed(cell.outputs) if "data" in each), "")

    def stop(self) -> None:
        with self._lock:
            if not self.stopped and self.manager.provisioner:
                process = self.manager.provisioner.process  # type: ignore[attr-defined]
                with suppress(OSError):
                    run_sync(self.manager.provisioner.kill)()
                if process:
                    process.wait()
            self.stopped = True
            self._folder.cleanup()

    def close(self) -> None:
        """Stop it and free its sockets, which only its own thread may do while they are in use."""
        self.stop()
        if self.client:
            self.client.stop_channels()
        self.manager.cleanup_resources()


class Kernels:
    """The kernels of one batch on one machine, one a thread."""

    def __init__(self) -> None:
        self._kernels: dict[int, Kernel] = {}
        self._lock = threading.Lock()
        self._stopped = False

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        for kernel in list(self._kernels.values()):
            kernel.stop()

    def _discard(self) -> None:
        if kernel := self._kernels.pop(threading.get_ident(), None):
            kernel.close()

    def _take(self) -> Kernel:
        kernel = self._kernels.get(threading.get_ident())
        if kernel and kernel.manager.is_alive():
            return kernel
        for _ in range(ATTEMPTS):
            self._discard()
            with self._lock:
                if self._stopped:
                    raise Failure("The batch was stopped.")
                kernel = self._kernels[threading.get_ident()] = Kernel()
            try:
                kernel.start()
                return kernel
            except (RuntimeError, OSError, CellExecutionError) as error:
                log = kernel.folder / "log"
                said = log.read_text("utf-8", "replace") if log.exists() and not kernel.manager.is_alive() else ""
                reason = f"{error}\n{said}".strip().splitlines()[-1:]
        self._discard()
        raise Failure(f"No kernel would start in {ATTEMPTS} tries: {''.join(reason)}")

    def run(self, notebook: NotebookNode, job: Job, study: bytes, seconds: int) -> dict[str, Any]:
        """Fill a notebook with its outputs, and give what `inside.finish` found. A failure is marked in it."""
        keep = False
        try:
            result = _execute(self._take(), notebook, job, study, seconds)
            keep = job.notebook.tidy  # other code may have changed a module, which no reset undoes
            return result
        finally:
            if not keep:
                self._discard()


def parameterized(job: Job) -> NotebookNode:
    notebook = remove_error_markers(nbformat.reads(job.notebook.text, as_version=4))
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    notebook.metadata.papermill = {}
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return parameterize_notebook(notebook, job.parameters, kernel_name="python3", language="python")


def _execute(kernel: Kernel, notebook: NotebookNode, job: Job, study: bytes, seconds: int) -> dict[str, Any]:
    packed = kernel.folder / hashlib.sha256(study).hexdigest()
    if not packed.exists():
        packed.write_bytes(study)
    order = {"study": str(packed), "data": job.parameters["data"], "design": job.design, "sampling": job.sampling}
    order |= {"command": job.command, "tidy": job.notebook.tidy, "folder": str(job.notebook.path.absolute().parent)}
    deadline = time.monotonic() + seconds
    state = NotebookExecutionManager(notebook, progress_bar=False, autosave_cell_every=0)
    client = PapermillNotebookClient(state, kernel.manager, log=QUIET, record_timing=False, coalesce_streams=True)
    client.kc, client.iopub_timeout = kernel.client, 60
    client.timeout_func = lambda cell: max(math.ceil(deadline - time.monotonic()), 1)
    state.notebook_start()
    try:
        kernel.call("begin", json.dumps(order | {"cwd": str(Path.cwd())}))
        client.papermill_execute_cells()
        client.set_widgets_metadata()
        state.notebook_complete()
        raise_for_execution_errors(notebook, None)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        if any(cell.metadata.papermill["status"] == state.FAILED for cell in notebook.cells):
            raise Failure("The notebook exits before its last cell.")
        shown = {output.get("metadata", {}).get("nbkit", {}).get("section") for output in outputs}
        missing = [name for name in ("headline", "provenance") if name not in shown]
        return json.loads(kernel.call("finish", missing, seconds=seconds))
    except PapermillExecutionError as error:
        cause = error.evalue if error.ename == "InputError" else f"{error.ename}: {error.evalue}"
        raise Failure(f"Cell [{error.exec_count}] failed. {cause}") from None
    except CellExecutionError as error:
        raise Failure(error.evalue if error.ename == "InputError" else f"{error.ename}: {error.evalue}") from None
    except CellTimeoutError:
        reason = f"The notebook timed out: it was still running after {seconds:,} s. Allow more with --timeout."
    except DeadKernelError:
        reason = "The kernel died, perhaps for lack of memory. Run it again, with fewer --jobs if need be."
    for cell in [cell for cell in notebook.cells if cell.get("execution_count")][-1:]:
        cell.outputs.append(v4.new_output("error", ename="Stopped", evalue=reason, traceback=[reason]))
    raise Failure(reason)
