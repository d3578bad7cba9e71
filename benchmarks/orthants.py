"""Speed and accuracy of Gaussian orthant probabilities.

The speed row is χ₅(r) at 50 levels for the k=2 fit of the Leeds winter data, beside SciPy on the
same orthants. The accuracy table draws hostile problems, with marginal tails down to 1e-12.
"""

import argparse
import time
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.stats import multivariate_normal
from threadpoolctl import threadpool_limits

import gmcop
from gmcop._kernels.orthant import log_rectangle
from gmcop._types import Floats
from gmcop.distributions.box import Edge

LEVELS = 1 - np.geomspace(0.5, 1e-4, 50)
# Below this the last bit of a matrix entry can matter more than the tolerance.
LEAST_LOG = -1e4


@cache
def leeds_copula() -> gmcop.GaussianMixtureCopula:
    return gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds("winter"), 2).fit().copula


def scipy_chi(copula: gmcop.GaussianMixtureCopula, thresholds: Floats) -> Floats:
    """Return χ from SciPy at its default tolerances. It is handed the quantiles for free."""
    orthants = [
        multivariate_normal(-mean, covariance, seed=0).cdf(-thresholds)
        for mean, covariance in zip(copula.means, copula.covariances, strict=True)
    ]
    return copula.weights @ orthants / (1 - LEVELS)


def timed(work: Callable[[], Floats], repeats: int) -> tuple[float, Floats]:
    """Return the median processor time of `work` on one thread, and its result."""
    seconds = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.process_time()
            result = work()
            seconds.append(time.process_time() - start)
    return float(np.median(seconds)), result


def race() -> dict[str, tuple[float, Floats]]:
    copula = leeds_copula()
    thresholds = copula._mixture.quantiles(Edge.at(np.tile(LEVELS[:, None], copula.dim)))
    return {
        "gmcop": timed(lambda: copula.chi(LEVELS), 9),
        "SciPy": timed(lambda: scipy_chi(copula, thresholds), 3),
    }


def row() -> tuple[float, float]:
    """Return our seconds and SciPy's for χ₅ at 50 levels."""
    (ours, _), (peer, _) = race().values()
    return ours, peer


def print_speed() -> None:
    exact = leeds_copula().with_rtol(3e-5).chi(LEVELS)
    print("| χ₅ at 50 levels | ms | largest relative error |\n|---|---|---|")
    for name, (seconds, chi) in race().items():
        print(f"| {name} | {1e3 * seconds:.1f} | {np.abs(chi / exact - 1).max():.1e} |")


def trial(matrices: str, dim: int, rng: np.random.Generator) -> tuple[float, float, float, float]:
    """Return the error, its estimate, the tolerance and the seconds for one random orthant."""
    # Imported here because it needs mpmath, which the speed row does not.
    from benchmarks import orthant_references as references

    while True:
        lower, loadings = (
            references.random_thresholds(rng, dim),
            references.random_loadings(rng, dim),
        )
        correlation = references.one_factor(loadings)
        if matrices == "any":
            correlation = references.random_correlation(rng, dim, 10 ** -rng.uniform(0, 12))
        start = time.process_time()
        (value,), (error,), (tolerance,), _ = log_rectangle(lower, np.inf, correlation)
        seconds = time.process_time() - start
        if value > LEAST_LOG:
            break
    if dim == 2:
        exact = references.log_pair(lower, [np.inf] * 2, correlation[0, 1])
    elif matrices == "any":
        # No independent route reaches these, so the kernel is held to a run with more points.
        exact = log_rectangle(lower, np.inf, correlation, rtol=max(error / 8, 1e-5)).log_value[0]
    else:
        exact = references.log_one_factor(lower, np.inf, loadings)
    return abs(value - exact), error, tolerance, seconds


def print_accuracy(size: int) -> None:
    print(
        "| d | matrices | cases | tolerance | largest error | above the estimate | warned "
        "| median ms | largest ms |\n" + "|---" * 9 + "|"
    )
    rng = np.random.default_rng(0)
    plan = [(2, "any", size // 5)] + [
        (dim, matrices, 3 * size // dim)
        for matrices in ("one factor", "any")
        for dim in (3, 5, 10, 20)
    ]
    for dim, matrices, count in plan:
        error, estimate, tolerance, seconds = np.transpose(
            [trial(matrices, dim, rng) for _ in range(count)]
        )
        print(
            f"| {dim} | {matrices} | {count} | {tolerance[0]:.0e} | {error.max():.1e} "
            f"| {(error > estimate).sum()} | {(estimate > tolerance).sum()} "
            f"| {1e3 * np.median(seconds):.2f} | {1e3 * seconds.max():.1f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=500, help="cases at d=3; at least 7")
    size = parser.parse_args().size
    if size < 7:
        parser.error("--size must be at least 7, so that every row has a case")
    print_speed()
    print()
    print_accuracy(size)


if __name__ == "__main__":
    main()
