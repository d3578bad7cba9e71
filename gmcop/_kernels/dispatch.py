"""The choice of instruction set and thread count for the kernels."""

import importlib
import importlib.util
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from types import ModuleType
from typing import TypeVar

from gmcop._kernels import machine
from gmcop._types import Floats

Result = TypeVar("Result")

_ROWS_WORTH_A_THREAD = 20_000


@cache
def instruction_sets() -> tuple[str, ...]:
    """Return the vectorised builds that are installed and run on this processor, fastest first."""
    return tuple(
        name
        for name in machine.supported_instruction_sets()
        if importlib.util.find_spec(f"gmcop._kernels.isa.{name}") is not None
    )


def vectorised(name: str | None = None) -> ModuleType:
    """Return the kernels built for ``name``: by default ``GMCOP_SIMD``, else the fastest."""
    name = name or os.environ.get("GMCOP_SIMD") or instruction_sets()[0]
    if name not in instruction_sets():
        raise ValueError(
            f"the instruction set {name!r} is not available here; unset GMCOP_SIMD or set it to "
            f"one of {', '.join(instruction_sets())}"
        )
    return importlib.import_module(f"gmcop._kernels.isa.{name}")


def thread_count() -> int:
    """Return the number of threads that a kernel call may use.

    This is OpenMP's own limit, so ``OMP_NUM_THREADS`` and threadpoolctl govern it. Work that
    arrives off the main thread comes from somebody's pool (Dask, joblib), already parallel.
    """
    return machine.openmp_threads() if threading.current_thread() is threading.main_thread() else 1


def map_columns(function: Callable[[Floats], Result], table: Floats) -> Iterator[Result]:
    """Yield a function of each column, on the kernels' threads if the columns are long.

    This pays for sorting, during which NumPy releases the GIL. Only one result for each thread is
    held at a time.
    """
    threads = thread_count() if len(table) >= _ROWS_WORTH_A_THREAD else 1
    if threads == 1:
        yield from map(function, table.T)
        return
    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, table.shape[1], threads):
            yield from pool.map(function, table.T[first : first + threads])
