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
from multiprocessing.connection import Connection
from typing import Any

from nbkit.errors import InputError
from nbkit.files import code_hash
from nbkit.startup import skip_slow_imports

MOST_BROKEN_POOLS = 3  # in a row, with no task finished
MOST_JOBS = 61  # Windows can wait on no more processes
# Tasks already fill the cores, and a sum's last digit can depend on the number of threads.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
    jobs = min(jobs or cores(), len(pending), MOST_JOBS)
    try:
        if threads:
            yield from _in_pool(ThreadPoolExecutor(jobs), function, pending)
        elif jobs == 1:
            for position, item in pending.items():
                yield position, function(item)
        else:
            yield from _in_processes(function, pending, jobs)
    finally:
        cleanup()


@contextmanager
def in_background[Item](function: Callable[[Item], object], items: list[Item]) -> Iterator[None]:
    """Another process works through the items while the block runs, and is stopped wherever it is when that ends."""
    if not items:
        yield
        return
    context = multiprocessing.get_context("spawn")
    workers_end, our_end = context.Pipe(duplex=False)
    with workers_end, our_end:
        context.Process(target=_work_through, args=(workers_end, function, items), daemon=True).start()
        yield


def _work_through[Item](pipe_from_parent: Connection, function: Callable[[Item], object], items: list[Item]) -> None:
    _start_worker(pipe_from_parent)
    if hasattr(os, "nice"):
        os.nice(10)
    for item in items:
        function(item)


def _in_pool[Item, Result](
    pool: Executor, function: Callable[[Item], Result], pending: dict[int, Item]
) -> Iterator[tuple[int, Result]]:
    """Each item leaves `pending` as it finishes, so that another pool can take over if this one breaks."""
    try:
        positions = {pool.submit(function, item): position for position, item in pending.items()}
        for future in as_completed(positions):
            result = future.result()
            position = positions.pop(future)
            del pending[position]
            yield position, result
    finally:
        pool.shutdown(wait=not pending, cancel_futures=True)


def _in_processes[Item, Result](
    function: Callable[[Item], Result], pending: dict[int, Item], jobs: int
) -> Iterator[tuple[int, Result]]:
    """A pool breaks when one of its processes dies. A new one then takes the items that are left."""
    context = multiprocessing.get_context("spawn")
    broken_pools = 0
    while pending:
        workers_end, our_end = context.Pipe(duplex=False)
        try:
            with workers_end, our_end, _one_thread_each():
                pool = ProcessPoolExecutor(jobs, context, initializer=_start_worker, initargs=(workers_end,))
                for position, result in _in_pool(pool, function, pending):
                    broken_pools = 0
                    yield position, result
        except BrokenProcessPool:
            broken_pools += 1
            if broken_pools == MOST_BROKEN_POOLS:
                raise OSError("Worker processes keep dying, perhaps for lack of memory. Try fewer --jobs") from None


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Processes that start meanwhile do their linear algebra on one thread, unless the user has chosen otherwise."""
    added = {name: value for name, value in ONE_THREAD.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _start_worker(pipe_from_parent: Connection) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent lets go of the pipe or dies."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            pipe_from_parent.recv()  # nothing is ever sent, so this waits until the pipe closes
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    skip_slow_imports()
    threading.Thread(target=end_with_parent, daemon=True).start()


def _connect(address: str) -> Any:
    """A client of the Dask scheduler at this address."""
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install nbkit with its extra: pip install ".[dask]".') from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at '{address}' ({error}). Write it as tcp://HOST:PORT.") from None


def _on_cluster[Item, Result](
    function: Callable[[Item], Result], pending: dict[int, Item], address: str, cleanup: Callable[[], None]
) -> Iterator[tuple[int, Result]]:
    with _connect(address) as client:
        import distributed

        if not client.nthreads():
            print(f"Waiting for a worker to join {address}.", file=sys.stderr)
        # As a task's result the function travels once, and unlike scattered data it outlives a lost worker.
        shared = client.submit(_SharedFunction, function, code_hash(), pure=False)
        positions = {}
        for position, item in pending.items():
            future = client.submit(_SharedFunction.run, shared, _Opaque(item), pure=False)
            positions[future] = position
        try:
            for future, result in distributed.as_completed(positions, with_results=True, loop=client.loop):
                future.release()
                yield positions.pop(future), result
        except distributed.KilledWorker:
            raise OSError("One task keeps killing the cluster's workers, perhaps for lack of memory") from None
        finally:
            with suppress(OSError):
                client.cancel(list(positions))
                client.run(cleanup, on_error="ignore")


class _Opaque:
    """Holds an item where Dask does not search it for tasks of its own, as it would a tuple or a list."""

    def __init__(self, item: Any) -> None:
        self.item = item


class _SharedFunction:
    """The function of every task, with the hash of the nbkit that sent it."""

    def __init__(self, function: Callable[[Any], Any], senders_code: str) -> None:
        self.function = function
        self.senders_code = senders_code

    def run(self, opaque: _Opaque) -> Any:
        if code_hash() != self.senders_code:
            raise InputError("A Dask worker has another version of nbkit. Install this one on every worker.")
        skip_slow_imports()
        return self.function(opaque.item)
