"""Time gmcop beside its peers, in one run: ``python -m benchmarks.speed [ROW ...]``."""

import argparse
import os
import platform
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import gmcop
from benchmarks import orthants
from benchmarks.gmcm_peer import fit_gmcm
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop._kernels.dispatch import thread_count, vectorised

SEASONS = ("winter", "summer")


class Row(NamedTuple):
    """One comparison. `wanted` is the least acceptable ratio of the peer's time to ours."""

    work: str
    peer: str
    ours: float
    theirs: float
    wanted: float
    note: str = ""
    holds: bool = True

    def __str__(self) -> str:
        ratio = self.theirs / self.ours
        verdict = "met" if ratio >= self.wanted and self.holds else "missed"
        times = f"{self.ours:.3g} s | {self.theirs:.3g} s | {ratio:.3g} | {self.wanted:.3g}"
        return f"| {self.work} | {self.peer} | {times} | {verdict} | {self.note} |"


def timed(work: Callable[[int], Any], repeats: int) -> tuple[float, list[Any]]:
    """Return the median wall time of ``work(0)``, ``work(1)``, ..., and their results."""
    seconds, results = [], []
    for repeat in range(repeats):
        start = time.perf_counter()
        results.append(work(repeat))
        seconds.append(time.perf_counter() - start)
    return median(seconds), results


def simulated(n: int, d: int, k: int) -> np.ndarray:
    """Return rows without ties from overlapping components with random correlations."""
    rng = np.random.default_rng([d, k])
    draws = rng.normal(size=(k, 2 * d + 5, d)) + 0.7 * rng.normal(size=(k, 2 * d + 5, 1))
    weights = 0.5 ** np.arange(k)
    means = np.arange(k)[:, None] + 0.5 * rng.normal(size=(k, d))
    covariances = draws.mT @ draws / (2 * d + 5)
    return gmcop.GaussianMixtureCopula(weights / weights.sum(), means, covariances).rvs(n, rng=0)


def leeds_row(season: str, peer: str, seconds: float, fits: list[Any], wanted: float) -> Row:
    """Compare with a peer's fitted copulas through the exact likelihood of their parameters."""
    data = gmcop.datasets.leeds(season)
    Model(data, 2).fit()
    ours, values = timed(lambda seed: Model(data, 2).fit(rng=seed).llf, 21)
    u = gmcop.pseudo_obs(data).to_numpy()
    theirs = max(fit.logpdf(u).sum() for fit in fits)
    note = f"ℓ {min(values):.1f} (our worst) against {theirs:.1f} (its best)"
    return Row(
        f"Default k=2 fit, Leeds {season}", peer, ours, seconds, wanted, note, min(values) > theirs
    )


def against_copulae() -> list[Row]:
    from copulae import GaussianMixtureCopula

    def fit(data: np.ndarray, seed: int) -> gmcop.GaussianMixtureCopula:
        np.random.seed(seed)  # noqa: NPY002 (its only source of randomness)
        with warnings.catch_warnings(action="ignore"):
            found = GaussianMixtureCopula(2, 5).fit(data, verbose=0).params
        return gmcop.GaussianMixtureCopula(found.prob, found.means, found.covs)

    rows = []
    for season in SEASONS:
        data = gmcop.datasets.leeds(season).to_numpy(dtype=float)
        seconds, fits = timed(lambda seed, data=data: fit(data, seed), 5)
        rows.append(leeds_row(season, f"copulae {version('copulae')}", seconds, fits, 10))
    return rows


def against_gmcm() -> list[Row]:
    rows = []
    for season in SEASONS:
        if (found := fit_gmcm(gmcop.datasets.leeds(season))) is None:
            print("R's GMCM is not installed, so its rows are left out", file=sys.stderr)
            break
        rows.append(leeds_row(season, "R's GMCM", found[0], [found[1]], 100))
    return rows


def score_case() -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
    """Return a large table, and a function that scores it at new parameters on each call."""
    data = simulated(100_000, 5, 2)
    model = Model(data, 2)
    params = model.fit().params.to_numpy()
    return data, lambda repeat: model.score(params * (1 - 1e-3 * repeat))


def against_scikit_learn() -> list[Row]:
    from sklearn.mixture import GaussianMixture

    data, score = score_case()
    mixture = GaussianMixture(2, random_state=0).fit(data)
    peer = f"scikit-learn {version('scikit-learn')} `score_samples`"
    rows = []
    for threads in sorted({thread_count(), 1}, reverse=True):
        with threadpool_limits(threads):
            ours, theirs = timed(score, 51)[0], timed(lambda _: mixture.score_samples(data), 51)[0]
        rows.append(
            Row("`score`, n=100,000, d=5, k=2", peer, ours, theirs, 3, f"threads: {threads}")
        )
    return rows


def against_scipy() -> list[Row]:
    peer = f"SciPy {version('scipy')} `multivariate_normal.cdf`"
    return [Row("χ₅(r) at 50 levels", peer, *orthants.row(), 10)]


def against_vine() -> list[Row]:
    import pyvinecopulib as pv

    data = simulated(5000, 30, 2)
    ours, (res, *_) = timed(lambda seed: Model(data, 2).fit(rng=seed), 3)
    controls = pv.FitControlsVinecop(family_set=pv.families.parametric, num_threads=thread_count())
    u = np.asfortranarray(gmcop.pseudo_obs(data))
    theirs, (vine,) = timed(lambda _: pv.Vinecop.from_data(u, controls=controls), 1)
    peer = f"pyvinecopulib {version('pyvinecopulib')}, parametric"
    note = f"ℓ {res.llf:.0f} against {vine.loglik():.0f}"
    return [Row("Default k=2 fit, n=5,000, d=30", peer, ours, theirs, 10, note)]


def peak_memory() -> float:
    """Return this process's peak in MB. Linux's `getrusage` would give the parent's if higher."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def fit_alone(n: int) -> None:
    """Print the time of one large fit, and the peak memory in MB of the process that made it."""
    data = simulated(n, 5, 3)
    seconds, _ = timed(lambda _: Model(data, 3).fit(), 1)
    print(seconds, peak_memory())


def scaling() -> list[Row]:
    def run(n: int) -> list[float]:
        command = [sys.executable, "-c", f"import benchmarks.speed as s; s.fit_alone({n})"]
        return [float(word) for word in subprocess.check_output(command).split()]

    (small, _), (large, memory) = run(100_000), run(1_000_000)
    work, note = "Default k=3 fit, n=1,000,000, d=5", f"peak memory {memory:.0f} MB"
    return [Row(work, "ours at n=100,000", large, small, 1 / 11, note, memory < 1000)]


def two_threads() -> list[Row]:
    data, score = score_case()
    jobs = {
        "`score`": (score, 31),
        "Default k=2 fit": (lambda seed: Model(data, 2).fit(rng=seed).params.to_numpy(), 3),
    }
    rows = []
    for name, job in jobs.items():
        # The two take turns, so that a change in the machine's load affects both alike.
        runs = []
        for threads in (1, 2) * 7:
            with threadpool_limits(threads):
                runs.append(timed(*job))
        one, two = (median(seconds for seconds, _ in runs[first::2]) for first in (0, 1))
        same = all(np.array_equal(found, runs[0][1]) for _, found in runs)
        note = "identical results" if same else "results differ"
        rows.append(Row(f"{name}, n=100,000, two threads", "one thread", two, one, 1.8, note, same))
    return rows


def whole_report() -> list[Row]:
    from tempfile import TemporaryDirectory

    def run(*arguments: str) -> float:
        command = [sys.executable, *arguments]
        return timed(lambda _: subprocess.run(command, check=True, capture_output=True), 3)[0]

    imports = run("-c", "import statsmodels.api, matplotlib.pyplot")
    with TemporaryDirectory() as folder:
        options = "--example", "leeds-winter", "--engine", "builtin", "-o", f"{folder}/report.html"
        report = run("-m", "gmcop", "report", *options)
    return [
        Row(
            "The whole Leeds winter report",
            "importing statsmodels and pyplot",
            report,
            imports,
            0.1,
        )
    ]


ROWS = {
    "copulae": against_copulae,
    "gmcm": against_gmcm,
    "score": against_scikit_learn,
    "orthants": against_scipy,
    "vine": against_vine,
    "scaling": scaling,
    "threads": two_threads,
    "report": whole_report,
}


def print_rows(rows: dict[str, Callable[[], list[Row]]], description: str) -> None:
    """Run the rows that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"some of {', '.join(rows)}")
    names = parser.parse_args().rows or list(rows)
    if unknown := set(names) - set(rows):
        parser.error(f"no such row: {', '.join(sorted(unknown))}")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, {thread_count()} threads, "
        f"{vectorised().__name__.rpartition('.')[2]}, Python {platform.python_version()}\n"
    )
    print("| Work | Peer | Ours | Peer's | Peer ÷ ours | Target | Verdict | Note |")
    print("|---|---|--:|--:|--:|--:|---|---|")
    for name in names:
        print(*rows[name](), sep="\n", flush=True)


if __name__ == "__main__":
    print_rows(ROWS, __doc__)
