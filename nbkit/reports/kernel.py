"""The kernels of a batch. One that a notebook leaves clean stays warm for the next."""

import logging
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client import KernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import v4

from nbkit.project.kernel import OwnPython, kernel_environment
from nbkit.reports.job import Failure

ATTEMPTS = 3  # kernels that start together can pick the same port
START_SECONDS = 180
SILENT_LOG = logging.Logger("nbkit.kernel", logging.CRITICAL + 1)  # every failure is reported with its notebook


class _ReportPython(OwnPython):
    # Tracebacks are saved as plain text, and matplotlib's pictures stay sharp in print.
    extra_flags = ("--InteractiveShell.colors=nocolor", "--InlineBackend.figure_formats=svg")


class Kernel:
    """A kernel process, with a temporary folder of its own. One thread uses it, and any may stop it."""

    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="nbkit-", ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name)
        self.manager = KernelManager(
            kernel_spec_manager=_ReportPython(),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            connection_file=str(self.folder / "connection.json"),
            log=SILENT_LOG,
        )
        self.client: Any = None
        self.stopped = False
        self._log_file = self.folder / "log"
        self._lock = threading.Lock()

    def start(self) -> None:
        environment = kernel_environment() | {
            "IPYTHONDIR": str(self.folder),  # the user's own start-up scripts are no part of a report
            "PYTHONUTF8": "1",
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        }
        with self._lock, self._log_file.open("wb") as log:
            if self.stopped:
                raise RuntimeError("The batch was stopped")
            self.manager.start_kernel(env=environment, stdout=subprocess.DEVNULL, stderr=log)
        self.client = self.manager.client()
        self.client.start_channels(stdin=False, hb=False)
        self.client.allow_stdin = False
        run_sync(self.client.wait_for_ready)(timeout=START_SECONDS)
        self.call_hook("prepare")

    def call_hook(self, name: str, *arguments: object, seconds: int = START_SECONDS) -> None:
        """Have the kernel call a function of `kernel_hooks`, with its folder and then these plain values."""
        # An `import` statement would leave a name among the notebook's variables.
        module = "__import__('importlib').import_module('nbkit.reports.kernel_hooks')"
        cell = v4.new_code_cell(f"{module}.{name}({str(self.folder)!r}, *{arguments!r})")
        client = NotebookClient(v4.new_notebook(cells=[cell]), self.manager, timeout=seconds, log=SILENT_LOG)
        client.kc = self.client
        client.execute_cell(cell, 0, store_history=False)

    def last_words(self) -> str:
        """What the process printed as errors, if it has died."""
        if self._log_file.exists() and not self.manager.is_alive():
            return self._log_file.read_text(encoding="utf-8", errors="replace")
        return ""

    def stop(self) -> None:
        """Kill the process, and remove its folder."""
        with self._lock:
            if not self.stopped and self.manager.provisioner:
                process = self.manager.provisioner.process  # type: ignore[attr-defined]
                with suppress(OSError):
                    run_sync(self.manager.provisioner.kill)()
                if process:
                    process.wait()
            self.stopped = True
            self._temporary.cleanup()

    def close(self) -> None:
        """Stop it and free its sockets, which only its own thread may do while they are in use."""
        self.stop()
        if self.client:
            self.client.stop_channels()
        self.manager.cleanup_resources()


class Kernels:
    """The kernels of one batch on one machine, one for each thread."""

    def __init__(self) -> None:
        self._by_thread: dict[int, Kernel] = {}
        self._lock = threading.Lock()
        self._stopped = False

    @contextmanager
    def borrow(self, keep: bool) -> Iterator[Kernel]:
        """This thread's kernel. It ends with the block, unless `keep` is true and nothing went wrong."""
        try:
            kernel = self._by_thread.get(threading.get_ident())
            yield kernel if kernel and kernel.manager.is_alive() else self._start_one()
        except BaseException:
            self._discard()
            raise
        if not keep:
            self._discard()

    def stop(self) -> None:
        """End every kernel, and start no more."""
        with self._lock:
            self._stopped = True
        for kernel in list(self._by_thread.values()):
            kernel.stop()

    def _start_one(self) -> Kernel:
        for _ in range(ATTEMPTS):
            self._discard()
            with self._lock:
                if self._stopped:
                    raise Failure("The batch was stopped.")
                kernel = Kernel()
                self._by_thread[threading.get_ident()] = kernel
            try:
                kernel.start()
                return kernel
            except (RuntimeError, OSError, CellExecutionError) as error:
                lines = f"{error}\n{kernel.last_words()}".strip().splitlines()
                reason = lines[-1] if lines else ""
        raise Failure(f"No kernel would start in {ATTEMPTS} tries: {reason}")

    def _discard(self) -> None:
        kernel = self._by_thread.pop(threading.get_ident(), None)
        if kernel:
            kernel.close()
