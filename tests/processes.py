"""Processes that tests start and watch."""

import subprocess
import sys
import time
from contextlib import contextmanager

import psutil


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return met


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def cluster(folder, workers):
    """The address of a Dask cluster on loopback. Each worker is a process in an empty folder of its own."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, scheduler_port=0, **local) as scheduler:
        line = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        line += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        started = []
        try:
            for number in range(workers):
                (home := folder / f"worker-{number}").mkdir()
                started.append(subprocess.Popen(line, cwd=home, stderr=subprocess.DEVNULL))
            scheduler.wait_for_workers(workers, timeout=180)
            yield scheduler.scheduler_address
        finally:
            for process in started:
                process.kill()
                process.wait()
