"""A real Dask cluster of two worker processes on loopback."""

import os
import signal
import socket
import warnings

import pandas as pd
import pytest

import gmcop
from gmcop._parallel import run_tasks
from gmcop.families import LogisticCopula
from gmcop.studies import run_study

distributed = pytest.importorskip("distributed", reason="Dask is not installed")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
        silence_logs=50,
    ) as cluster:
        yield cluster.scheduler_address


def test_tasks_that_look_like_dask_graphs_keep_their_meaning(address):
    def work(task):
        warnings.warn("from afar", gmcop.FitWarning, stacklevel=1)
        return task

    tasks = [(abs, -1), [(abs, -2)], "x", "x"]
    with pytest.warns(gmcop.FitWarning, match="from afar"):
        assert run_tasks(work, tasks, scheduler=address) == tasks
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda x: 1 / x, [1, 0], scheduler=address)


def test_a_study_survives_a_killed_worker_with_identical_results(address, tmp_path):
    here, victim, checkpoint = os.getpid(), tmp_path / "victim", tmp_path / "checkpoint"

    def generator(n, rng):
        # The first worker to start a replicate after some have been saved dies in the middle of it.
        if os.getpid() != here and checkpoint.read_text().count("\n") > 2:
            try:
                victim.touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return LogisticCopula(0.6).rvs(n, rng=rng)

    plan = (generator, 400, [1, (2, "exchangeable"), "empirical"], 16)
    with warnings.catch_warnings(action="ignore", category=gmcop.FitWarning):
        spread = run_study(*plan, scheduler=address, checkpoint=checkpoint)
        alone = run_study(*plan)
    assert victim.exists()
    assert checkpoint.read_text().count("\n") == 17
    assert (alone.fits["failure"] == "").all()
    pd.testing.assert_frame_equal(spread.table, alone.table, check_exact=True)
    assert spread.fits["warnings"].equals(alone.fits["warnings"])


def test_a_silent_scheduler_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr("gmcop._parallel._CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(gmcop.GmcopError, match="no Dask scheduler answered"):
            run_tasks(abs, [1], scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
