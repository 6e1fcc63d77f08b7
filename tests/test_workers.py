import sys
from functools import partial

import psutil
import pytest
from processes import alive, cluster, wait_until

from nbkit.errors import InputError
from nbkit.workers import finished

SQUARES = {at: at**2 for at in range(12)}
# Workers cannot import this file, so tasks are expressions for the built-in eval.


def dies_once(marker):
    os_ = "__import__('os')"
    return f"{os_}.path.exists({str(marker)!r}) and 9 or (open({str(marker)!r}, 'w'), {os_}._exit(1))"


@pytest.mark.parametrize("settings", [{"jobs": 1}, {"jobs": 2}, {"jobs": 3, "threads": True}])
def test_any_pool_gives_every_result_and_cleans_up(settings):
    cleaned = []
    results = finished(partial(pow, exp=2), range(12), cleanup=lambda: cleaned.append(True), **settings)
    assert dict(results) == SQUARES
    assert cleaned == [True]


def test_a_lost_process_loses_nothing(tmp_path):
    tasks = [dies_once(tmp_path / "died") if at == 3 else f"{at} ** 2" for at in range(12)]
    assert sorted(finished(eval, tasks, jobs=2)) == sorted(SQUARES.items())
    assert (tmp_path / "died").exists()


def test_stopping_early_ends_busy_workers():
    results = finished(eval, ["__import__('os').getpid()", *["__import__('time').sleep(600)"] * 3], jobs=2)
    worker = psutil.Process(next(results)[1])
    results.close()
    assert wait_until(lambda: not alive(worker))


def test_a_lost_dask_worker_loses_nothing(tmp_path):
    tasks = [dies_once(tmp_path / "died") if at == 3 else f"{at} ** 2" for at in range(12)]
    with cluster(tmp_path, workers=2) as address:
        assert sorted(finished(eval, tasks, scheduler=address)) == sorted(SQUARES.items())
    assert (tmp_path / "died").exists()


def test_a_malformed_address_or_no_dask_is_bad_input(monkeypatch):
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        list(finished(abs, [1], scheduler="nonsense://"))
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="needs Dask"):
        list(finished(abs, [1], scheduler="nonsense://"))
