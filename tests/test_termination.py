"""Signals and full disks, which only a process of its own can meet."""

import os
import select
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from gmcop._files import atomic_path
from gmcop._signals import Terminated, termination_raised

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

# Stands in for the work of a command, and leaves the rest of the command line as it is.
COMMAND = """
import sys, gmcop.cli, gmcop.cli.fit
gmcop.cli.fit.run = lambda args: work()
sys.exit(gmcop.cli.main(["fit", "unused.csv"]))
"""
WORKERS = """
import time
from gmcop._parallel import run_tasks
def wait(task):
    print("started", flush=True)
    time.sleep(600)
def work():
    run_tasks(wait, [1, 2], n_jobs=2)
"""
# Like Quarto, the engine makes temporary files, and a child of its launcher does the work.
ENGINE = """
from pathlib import Path
from gmcop._files import atomic_path, private_folder
from gmcop.reporting import engines
def work():
    script = "mktemp; (exec 3>alive; echo started >&3; sleep 600); true"
    with private_folder(Path("out.html")), atomic_path("out.html") as scratch:
        scratch.write_text("half")
        engines._run("engine", ["sh", "-c", script], None)
"""
FULL_DISK = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
"""


@pytest.fixture
def start(tmp_path):
    """Run code in a folder of its own, whose `temporary` takes the temporary files."""
    (tmp_path / "temporary").mkdir()
    started = []

    def start(code, stdout=subprocess.PIPE):
        env = {**os.environ, "TMPDIR": str(tmp_path / "temporary"), "PYTHONDONTWRITEBYTECODE": "1"}
        env["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        options = {"cwd": tmp_path, "env": env, "text": True, "start_new_session": True}
        command = [sys.executable, "-c", code]
        started.append(subprocess.Popen(command, stdout=stdout, stderr=subprocess.PIPE, **options))
        return started[-1]

    yield start
    for process in started:
        with process, suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("caller", "status"), [(COMMAND, 143), ("work()", -signal.SIGTERM)], ids=["command", "library"]
)
def test_no_worker_outlives_sigterm(start, tmp_path, caller, status):
    process = start(WORKERS + caller)
    assert process.stdout.read(7) == "started"
    process.terminate()
    # The workers share the pipes, which therefore close only once all have gone.
    _, said = process.communicate(timeout=120)
    assert process.returncode == status
    assert (said == "gmcop: stopped by SIGTERM\n") == (caller == COMMAND)
    assert not list((tmp_path / "temporary").iterdir())


@pytest.mark.parametrize(
    ("caller", "status"), [(COMMAND, 143), ("work()", -signal.SIGTERM)], ids=["command", "library"]
)
def test_no_engine_or_temporary_file_outlives_sigterm(start, tmp_path, caller, status):
    (tmp_path / "out.html").write_text("earlier")
    os.mkfifo(tmp_path / "alive")
    process = start(ENGINE + caller)
    # cat ends once the engine's child has let go of the pipe.
    watch = subprocess.Popen(["cat", "alive"], cwd=tmp_path, stdout=subprocess.PIPE, text=True)
    with watch:
        try:
            assert select.select([watch.stdout], [], [], 120)[0]
            process.terminate()
            assert process.wait(120) == status
            assert watch.communicate(timeout=120)[0] == "started\n"
        finally:
            watch.kill()
    assert {path.name for path in tmp_path.rglob("*")} == {"alive", "out.html", "temporary"}
    assert (tmp_path / "out.html").read_text() == "earlier"


def test_a_second_signal_does_not_cut_the_tidying_short():
    tidied = []

    def work():
        try:
            signal.raise_signal(signal.SIGTERM)
        finally:
            signal.raise_signal(signal.SIGTERM)
            tidied.append(True)

    with pytest.raises(Terminated), termination_raised():
        work()
    assert tidied


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_a_programs_own_handler_stays(tmp_path, handler):
    def write():
        with atomic_path(tmp_path / "file") as scratch:
            scratch.touch()
            return signal.getsignal(signal.SIGTERM)

    before = signal.signal(signal.SIGTERM, handler)
    try:
        assert (write() == handler) == (handler != signal.SIG_DFL)
        assert signal.getsignal(signal.SIGTERM) == handler
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(write).result() == handler
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        ("with atomic_path('out.csv') as path: path.write_bytes(bytes(2000))", "out.csv"),
        ("with atomic_path('out.csv') as path: shutil.copyfile(os.__file__, path)", "out.csv"),
        ("print('x' * 2000)", "standard output"),
        ("print('x' * 200_000)", "standard output"),
    ],
)
def test_a_full_disk_names_what_was_asked_for(start, tmp_path, statement, name):
    work = f"import os, shutil\nfrom gmcop._files import atomic_path\ndef work():\n {statement}"
    with (tmp_path / "printed").open("w") as printed:
        process = start(work + FULL_DISK + COMMAND, printed)
    (line,) = process.communicate()[1].splitlines()
    assert line == f"gmcop: error: {name}: File too large; make room, or write it elsewhere"
    assert process.returncode == 1
    assert {path.name for path in tmp_path.rglob("*")} == {"printed", "temporary"}
