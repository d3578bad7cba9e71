import _thread
import os
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from gmcop._parallel import collect_warnings, progress_bar, run_tasks, stream_tasks
from gmcop.exceptions import FitWarning, GmcopError


def thread_limits(api):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == api}


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_results_keep_their_order_and_each_warning_arrives_once(n_jobs):
    def work(task):
        time.sleep(0.1 * (task == 0))
        warnings.warn(f"kind {task % 2}", FitWarning, stacklevel=1)
        return task**2, os.getpid()

    with pytest.warns(FitWarning) as raised:
        squares, processes = zip(*run_tasks(work, range(6), n_jobs=n_jobs), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25)
    assert sorted(str(each.message) for each in raised) == ["kind 0", "kind 1"]
    assert (os.getpid() in processes) == (n_jobs == 1)


def test_blas_has_one_thread_everywhere_and_workers_do_not_oversubscribe(monkeypatch):
    def work(seed):
        from threadpoolctl import threadpool_info

        from gmcop._kernels.dispatch import thread_count

        x = np.random.default_rng(seed).normal(size=200_000)
        pools = {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}
        return x @ x, pools, thread_count()

    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    run_tasks(abs, [1])
    with threadpool_limits(2, "blas"):
        before = thread_limits("blas")
        here, there = run_tasks(work, range(2)), run_tasks(work, range(2), n_jobs=2)
        assert thread_limits("blas") == before
    assert [each[:2] for each in here] == [each[:2] for each in there]
    assert all(pools <= {1} and threads == 1 for _, pools, threads in there)


def test_a_result_is_delivered_before_its_warning_can_become_an_error():
    stream = stream_tasks(lambda x: warnings.warn("late", FitWarning, stacklevel=1) or x, [7])
    assert next(stream) == (0, 7)
    with pytest.raises(FitWarning):
        next(stream)


def test_threads_collect_only_their_own_warnings():
    together = threading.Barrier(4)

    def work(name):
        with collect_warnings() as raised:
            together.wait(10)
            warnings.warn(name, FitWarning, stacklevel=1)
            together.wait(10)
        return raised

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, "abcd")) == [[(FitWarning, name)] for name in "abcd"]
    with pytest.raises(FitWarning):
        warnings.warn("the filters are back", FitWarning, stacklevel=1)


def test_an_error_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda x: 1 / x, [1, 0, 2])


@pytest.mark.usefixtures("ctrl_c")
def test_an_interrupt_does_not_wait_for_running_tasks(tmp_path):
    def work(task):
        time.sleep(60 * task)
        (tmp_path / str(task)).touch()

    stream = stream_tasks(work, [0, 1, 2], n_jobs=2)
    next(stream)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        next(stream)
    assert [path.name for path in tmp_path.iterdir()] == ["0"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"n_jobs": 1.5}, TypeError, "n_jobs"),
        ({"scheduler": 8786}, TypeError, "address"),
        ({"scheduler": "unused", "n_jobs": 2}, ValueError, "not both"),
    ],
)
def test_bad_workers_are_refused_even_without_tasks(options, error, message):
    with pytest.raises(error, match=message):
        run_tasks(abs, [], **options)


def test_a_scheduler_without_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(GmcopError, match=r"gmcop\[dask\]"):
        run_tasks(abs, [1], scheduler="unused")


@pytest.mark.parametrize("enabled", [True, False, None])
def test_the_bar_stays_off_outside_a_terminal_unless_asked_for(enabled, capsys):
    with progress_bar(2, "Counting", enabled) as bar:
        bar.update()
    output = capsys.readouterr()
    assert output.out == ""
    assert ("Counting" in output.err) == (enabled is True)
