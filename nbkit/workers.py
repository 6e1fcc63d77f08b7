"""Many independent tasks: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any

from nbkit.errors import InputError
from nbkit.files import code_hash
from nbkit.startup import skip_slow_imports

ATTEMPTS = 3  # pools that may break in a row with no task finished
# Tasks already fill the cores, and a sum's last digit can depend on the number of threads.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def finished[Item, Result](
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    threads: bool = False,
    cleanup: Callable[[], None] = lambda: None,
) -> Generator[tuple[int, Result]]:
    """Each item's position and `function(item)`, as they finish. A lost worker's tasks are run again.

    `function` must pickle; bind what all tasks share with `functools.partial`. `threads` suits tasks that only wait
    on other processes. `cleanup` is called at the end, however it comes, in this process or on the cluster's workers.
    """
    pending = dict(enumerate(items))
    if not pending:
        return
    if scheduler:
        yield from _on_cluster(function, pending, scheduler, cleanup)
        return
    jobs = min(jobs or cores(), len(pending), 61)  # Windows can wait on no more processes
    try:
        if threads:
            yield from _drain(ThreadPoolExecutor(jobs), function, pending)
        elif jobs == 1:
            yield from ((at, function(item)) for at, item in pending.items())
        else:
            yield from _in_processes(function, pending, jobs)
    finally:
        cleanup()


def _drain(pool: Executor, function: Callable[[Any], Any], pending: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    try:
        futures = {pool.submit(function, item): at for at, item in pending.items()}
        for future in as_completed(futures):
            result, at = future.result(), futures.pop(future)
            del pending[at]
            yield at, result
    finally:
        pool.shutdown(wait=not pending, cancel_futures=True)


def _in_processes(function: Callable[[Any], Any], pending: dict[int, Any], jobs: int) -> Iterator[tuple[int, Any]]:
    context, failures = multiprocessing.get_context("spawn"), 0
    while pending:
        lifeline, held = context.Pipe(duplex=False)
        try:
            with lifeline, held, _one_thread_each():
                for outcome in _drain(ProcessPoolExecutor(jobs, context, _start, (lifeline,)), function, pending):
                    failures = 0
                    yield outcome
        except BrokenProcessPool:
            if (failures := failures + 1) == ATTEMPTS:
                raise OSError("Worker processes keep dying, perhaps for lack of memory. Try fewer --jobs") from None


@contextmanager
def _one_thread_each() -> Iterator[None]:
    added = {name: value for name, value in ONE_THREAD.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _start(lifeline: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent lets go of the pipe or dies."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    skip_slow_imports()
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    function: Callable[[Any], Any], pending: dict[int, Any], address: str, cleanup: Callable[[], None]
) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install nbkit with its extra: pip install ".[dask]".') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at '{address}' ({error}). Write it as tcp://HOST:PORT.") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr)
        # As a task's result the function travels once, and unlike scattered data it outlives a lost worker.
        shared = client.submit(_Task, function, code_hash(), pure=False)
        futures = {client.submit(_Task.run, shared, _Sealed(item), pure=False): at for at, item in pending.items()}
        try:
            for future, result in distributed.as_completed(futures, with_results=True, loop=client.loop):
                future.release()
                yield futures.pop(future), result
        except distributed.KilledWorker:
            raise OSError("One task keeps killing the cluster's workers, perhaps for lack of memory") from None
        finally:
            with suppress(OSError):
                client.cancel(list(futures))
                client.run(cleanup, on_error="ignore")


class _Sealed:
    """Keeps Dask from searching an item for tasks of its own."""

    def __init__(self, item: Any) -> None:
        self.item = item


class _Task:
    def __init__(self, function: Callable[[Any], Any], code: str) -> None:
        self.function, self.code = function, code

    def run(self, sealed: _Sealed) -> Any:
        if code_hash() != self.code:
            raise InputError("A Dask worker has another version of nbkit. Install this one on every worker.")
        skip_slow_imports()
        return self.function(sealed.item)
