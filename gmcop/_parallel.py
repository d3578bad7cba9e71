"""Independent tasks on this process, on joblib's workers or on a Dask cluster.

Every task runs under the same conditions wherever it lands: one BLAS thread, and warnings
collected and issued again in the caller. A task that carries its own seed therefore gives the same
result for any backend and any number of workers.
"""

import os
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ContextDecorator, ExitStack, closing, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from gmcop._arguments import check_count
from gmcop._warn import warn
from gmcop.exceptions import GmcopError

Task = TypeVar("Task")
Result = TypeVar("Result")
Raised: TypeAlias = list[tuple[type[Warning], str]]
Outcomes: TypeAlias = Generator[tuple[int, Any, Raised], None, None]

_QUIET_SECONDS = 1.0
_CONNECT_SECONDS = 10
_WATCH_SECONDS = 0.2


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool | None = False,
    label: str = "",
) -> list[Result]:
    """Return ``[function(task) for task in tasks]``.

    Parameters
    ----------
    function : callable
        Takes one task. It must draw random numbers only from a seed held by the task, and change
        nothing that it shares with other tasks. Its first exception ends the run.
    tasks : iterable
        Best kept small: data that all tasks share belongs in `function`.
    n_jobs : int
        Worker processes. 1 starts none; -1 starts one for each core, -2 one fewer.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of `n_jobs`.
    progress, label
        As in `progress_bar`.
    """
    tasks = list(tasks)
    stream = stream_tasks(function, tasks, n_jobs=n_jobs, scheduler=scheduler)
    results = {}
    with progress_bar(len(tasks), label, progress) as bar, closing(stream):
        for index, result in stream:
            results[index] = result
            bar.update()
    return [results[index] for index in range(len(tasks))]


def stream_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int = 1,
    scheduler: str | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield ``(position, result)`` as each task finishes; closing the stream cancels the rest.

    Each distinct warning that the tasks raise is issued once.
    """
    check_workers(n_jobs, scheduler)
    if not tasks:
        return
    outcomes: Outcomes
    if scheduler is not None:
        outcomes = _on_dask(function, tasks, scheduler)
    elif n_jobs != 1 and len(tasks) > 1:
        outcomes = _on_joblib(function, tasks, n_jobs)
    else:
        outcomes = (_run(function, index, task) for index, task in enumerate(tasks))
    issued = set()
    with closing(outcomes):
        for index, result, raised in outcomes:
            # The result goes first, so that a warning turned into an error cannot lose it.
            yield index, result
            for category, message in raised:
                if (category, message) not in issued:
                    issued.add((category, message))
                    warn(message, category)


def check_workers(n_jobs: int, scheduler: str | None) -> None:
    """Refuse a choice of workers that has no meaning."""
    if check_count(n_jobs, "n_jobs", minimum=-(2**16)) == 0:
        raise ValueError("n_jobs must be a number of processes, or -1 for one on each core, not 0")
    if scheduler is None:
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise TypeError(
            "scheduler must be the address of a Dask scheduler, such as "
            f"cluster.scheduler_address, not {scheduler!r}"
        )
    if n_jobs != 1:
        raise ValueError("give n_jobs or scheduler, not both: a Dask cluster has its own workers")


class _Bar(tqdm):
    # tqdm's own lock is a system semaphore, which a worker leaks when it is killed.
    _lock = threading.RLock()


def progress_bar(total: int, label: str, enabled: bool | None) -> tqdm:
    """Return a bar on stderr. With ``enabled=None`` it shows only in a terminal, on long work."""
    return _Bar(
        total=total,
        desc=label or None,
        disable=None if enabled is None else not enabled,
        delay=_QUIET_SECONDS if enabled is None else 0,
        leave=False,
        dynamic_ncols=True,
    )


@contextmanager
def collect_warnings() -> Iterator[Raised]:
    """Hold back this thread's warnings, and list them as (category, message).

    Unlike `warnings.catch_warnings`, this is safe among the threads of a Dask worker. BLAS keeps
    to one thread meanwhile.
    """
    raised: Raised = []
    with ONE_BLAS_THREAD, _COLLECTING:
        token = _COLLECTOR.set(raised)
        try:
            yield raised
        finally:
            _COLLECTOR.reset(token)


class _Setting(ContextDecorator):
    """A process-wide setting, made by the first task to start and undone by the last to end."""

    def __init__(self, make: Callable[[], AbstractContextManager[Any]]) -> None:
        self._make, self._lock = make, threading.Lock()
        self._running = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._running == 0:
                self._undo.enter_context(self._make())
            self._running += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._running -= 1
            if self._running == 0:
                self._undo.close()


@cache
def _blas() -> ThreadpoolController:
    # SciPy has its own copy of BLAS, which must be loaded to be found.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _diverted_warnings() -> Iterator[None]:
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = _collecting(warnings.showwarning)
        yield


# The order of a BLAS sum, and so its rounding, depends on the thread count. Between small products
# its idle threads also spin, which keeps the kernels' threads off the cores.
ONE_BLAS_THREAD = _Setting(lambda: _blas().limit(limits=1))
_COLLECTING = _Setting(_diverted_warnings)
_COLLECTOR: ContextVar[Raised | None] = ContextVar("collector", default=None)


def _collecting(show: Callable[..., None]) -> Callable[..., None]:
    def collect(message: Warning | str, category: type[Warning], *where: Any) -> None:
        raised = _COLLECTOR.get()
        if raised is None:
            show(message, category, *where)
        elif (category, str(message)) not in raised:
            raised.append((category, str(message)))

    return collect


def _run(function: Callable[[Task], Result], index: int, task: Task) -> tuple[int, Result, Raised]:
    with collect_warnings() as raised:
        return index, function(task), raised


def _on_joblib(function: Callable[[Task], Any], tasks: Sequence[Task], n_jobs: int) -> Outcomes:
    import joblib

    with joblib.parallel_config(
        backend="loky", inner_max_num_threads=1, initializer=_end_with, initargs=(os.getpid(),)
    ):
        # Without max_nbytes=None, large arrays would reach the workers as read-only memory maps.
        pool = joblib.Parallel(n_jobs, return_as="generator_unordered", max_nbytes=None)
    outcomes = pool(joblib.delayed(_run)(function, index, task) for index, task in enumerate(tasks))
    try:
        # `yield from` would close joblib's generator before its warning can be silenced.
        for outcome in outcomes:  # noqa: UP028
            yield outcome
    finally:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ tasks ", UserWarning)
            outcomes.close()


def _end_with(parent: int) -> None:
    """Make this worker exit once its parent has gone: a killed process cannot dismiss it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":  # Windows gives an orphan no new parent
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(function: Callable[[Task], Any], tasks: Sequence[Task], scheduler: str) -> Outcomes:
    try:
        import cloudpickle
        import distributed
    except ImportError:
        raise GmcopError(
            "running on a cluster needs Dask: install it with pip install 'gmcop[dask]', "
            "or use n_jobs for this machine's cores"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GmcopError(
            f"no Dask scheduler answered at {scheduler!r} ({error}); check the address, and that "
            "the scheduler is running"
        ) from None
    # Closing the client releases its futures, which cancels those that have not started.
    with client:
        # Dask would look inside tuples and lists for its own keys, so it is given bytes. A
        # submitted value, unlike a scattered one, is made again when its worker dies.
        shared = client.submit(bytes, cloudpickle.dumps(function), pure=False)
        packed = [cloudpickle.dumps(numbered) for numbered in enumerate(tasks)]
        finished = distributed.as_completed(
            client.map(_run_packed, packed, function=shared, pure=False), loop=client.loop
        )
        try:
            for future in finished:
                yield future.result()
        except (distributed.KilledWorker, CancelledError) as error:
            raise GmcopError(
                f"the Dask cluster at {scheduler!r} could not finish the work: {error}"
            ) from error


def _run_packed(numbered: bytes, function: bytes) -> tuple[int, Any, Raised]:
    return _run(pickle.loads(function), *pickle.loads(numbered))
