"""Time `select`, reports and standard errors on long and wide tables, beside their yardsticks.

``python -m benchmarks.default_path [ROW ...]``. ``GMCOP_SIMD`` chooses the instruction set, and
``OMP_NUM_THREADS`` the threads of gmcop and of the vine. One thread is timed in processor time.
"""

import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyvinecopulib as pv
from threadpoolctl import threadpool_limits

import gmcop
from benchmarks.long_tables import LONG, five_groups, student, waves
from benchmarks.speed import Row, peak_memory, print_rows, simulated
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop._kernels.dispatch import thread_count, vectorised
from gmcop._kernels.likelihood import Likelihood
from gmcop._kernels.pieces import NODES

VINE = f"pyvinecopulib {version('pyvinecopulib')}, default"


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """Return the seconds that one call takes, and its result."""
    clock = time.process_time if thread_count() == 1 else time.perf_counter
    start = clock()
    with warnings.catch_warnings(action="ignore", category=gmcop.GmcopWarning):
        result = work(*arguments)
    return clock() - start, result


def vine(data: Any) -> pv.Vinecop:
    controls = pv.FitControlsVinecop(num_threads=thread_count())
    return pv.Vinecop.from_data(np.asfortranarray(gmcop.pseudo_obs(data)), controls=controls)


def select_long() -> list[Row]:
    gmcop.select(student(200, 2))  # imports
    rows = []
    for name, load in LONG.items():
        (ours, chosen), (theirs, fit) = (timed(work, load()) for work in (gmcop.select, vine))
        note = f"ℓ {chosen.best.llf:.0f} against {fit.loglik():.0f}"
        rows.append(Row(f"`select`, {name}", VINE, ours, theirs, 5, note))
    return rows


def select_wide() -> list[Row]:
    data, unseen = five_groups(10_000), gmcop.pseudo_obs(five_groups(10_000, seed=1))
    (ours, chosen), (theirs, _) = timed(gmcop.select, data), timed(vine, data[:, :10])
    best, first = (fit.copula.logpdf(unseen).sum() for fit in (chosen.best, chosen.fits[0]))
    work, note = "`select`, five groups, 10,000 × 50", f"held-out ℓ {best:.0f}; k=1 {first:.0f}"
    return [Row(work, "the vine on the first group", ours, theirs, 1, note, best > first)]


def report() -> list[Row]:
    data = student(50_000)
    with TemporaryDirectory() as folder:
        ours, _ = timed(partial(gmcop.report, engine="builtin"), data, f"{folder}/report.html")
    return [Row("A whole report, Student t, 50,000 × 5", VINE, ours, timed(vine, data)[0], 1)]


def calibrated() -> list[Row]:
    rows = []
    for name, load in LONG.items():
        ours, _ = timed(lambda data: gmcop.RiskModel(data).copula, load())
        rows.append(
            Row(f"`risk.copula`, {name}", "`select`", ours, timed(gmcop.select, load())[0], 0.5)
        )
    return rows


def errors() -> list[Row]:
    rows = []
    for n, d, k in (5000, 30, 2), (1_000_000, 5, 3):
        theirs, res = timed(lambda data, k=k: Model(data, k).fit(), simulated(n, d, k))
        ours, _ = timed(getattr, res, "bse")
        rows.append(Row(f"First standard errors, k={k}, {n:,} × {d}", "the fit", ours, theirs, 1))
    return rows


def physical_limit() -> list[Row]:
    """Compare one pass with the kernels' own exps and logs, and BLAS's arithmetic.

    A row takes an exp for each component and one log. Each component's three triangular products
    take 3d(d + 1)/2 multiply-adds, and its scaling and slopes 4 a column. A column's quantile is a
    polynomial, whose value and moments take two for each node. The nodes themselves are left out.
    """
    (n, d, k), kernels = (100_000, 5, 2), vectorised()
    u, x = gmcop.pseudo_obs(simulated(n, d, k)), np.linspace(0.1, 3.0, 4096)
    mixture, likelihood = Model(u, k).fit().copula._mixture, Likelihood(u)
    matrix = np.ones((400, 400))
    with threadpool_limits(1):

        def least(work: Callable[..., Any], *arguments: Any) -> float:
            return min(timed(work, *arguments)[0] for _ in range(30))

        copying = least(lambda: np.array([np.resize(x, len(x) + 8)[:-8], np.abs(x), np.abs(x)]))
        function = (least(kernels.elementary_functions, x) - copying) / (3 * len(x))
        multiply_add = least(np.matmul, matrix, matrix) / len(matrix) ** 3
        ours = least(likelihood.value_and_gradient, *mixture) / n
    products = k * (3 * d * (d + 1) // 2 + 4 * d) + 2 * NODES * d
    needed = (k + 1) * function + products * multiply_add
    note = f"{k} exps, a log and {products} multiply-adds"
    return [Row("One row of a pass, d=5, k=2", "its bare arithmetic", ours, needed, 0, note)]


def select_alone(kind: str, n: int) -> None:
    """Print the time of one `select`, and the peak memory in MB of the process that made it."""
    seconds, _ = timed(gmcop.select, {"waves": waves, "Student t": student}[kind](n))
    print(seconds, peak_memory())


def scaling() -> list[Row]:
    def run(kind: str, n: int) -> list[float]:
        code = f"import benchmarks.default_path as b; b.select_alone({kind!r}, {n})"
        return [
            float(word) for word in subprocess.check_output([sys.executable, "-c", code]).split()
        ]

    rows = []
    for kind, n in ("waves", 83_000), ("Student t", 10_000):
        (small, less), (large, more) = run(kind, n), run(kind, 10 * n)
        work, note = f"`select`, {kind}, {10 * n:,} rows", f"peak memory {more:.0f} MB; {less:.0f}"
        rows.append(Row(work, "a tenth of the rows", large, small, 0.1, note, more < 10 * less))
    return rows


def interruption() -> list[Row]:
    code = (
        "import gmcop; from benchmarks.long_tables import five_groups\n"
        "data, select = five_groups(10_000), gmcop.select; print(flush=True)\n"
        "try: select(data)\nexcept KeyboardInterrupt: print('stopped', flush=True)"
    )
    delays = []
    for wait in 1.0, 3.0, 6.0:
        with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as child:
            child.stdout.readline()
            time.sleep(wait)
            start = time.perf_counter()
            child.send_signal(signal.SIGINT)
            stopped = child.stdout.readline().strip() == b"stopped"
            delays.append(time.perf_counter() - start if stopped else np.inf)
    return [Row("Ctrl-C in `select`, 10,000 × 50", "a second", max(delays), 1.0, 1, "worst of 3")]


ROWS = {
    "long": select_long,
    "wide": select_wide,
    "report": report,
    "copula": calibrated,
    "errors": errors,
    "limit": physical_limit,
    "scaling": scaling,
    "interrupt": interruption,
}

if __name__ == "__main__":
    print_rows(ROWS, __doc__)
