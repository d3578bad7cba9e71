"""The true copulas of the extrapolation benchmarks, and a cache that lets a run resume.

The estimator's constants were chosen on other parameter values, and on independence. The last two
cases are not a blind test either: they exposed faults that the prior was then widened to meet.
"""

import argparse
import hashlib
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory
from scipy import stats

import gmcop
from gmcop import families
from gmcop._parallel import collect_warnings, run_tasks
from gmcop.distributions import Copula


def student(rho: float, df: float) -> Copula:
    """Return the t copula, as a mixture over a fine grid of the Gaussian's precision."""
    precisions = np.exp(np.linspace(-12, 3, 60))
    weights = stats.gamma(df / 2, scale=2 / df).pdf(precisions) * precisions
    covariances = np.array([[1, rho], [rho, 1]]) / precisions[:, None, None]
    return gmcop.GaussianMixtureCopula(weights / weights.sum(), np.zeros((60, 2)), covariances)


def two_regimes(body: float, tail: float, share: float = 0.1, variance: float = 2.25) -> Copula:
    """Return a mixture whose extremes come from a rare, wide component with another correlation."""
    covariances = [[[1, body], [body, 1]], variance * np.array([[1, tail], [tail, 1]])]
    return gmcop.GaussianMixtureCopula([1 - share, share], np.zeros((2, 2)), covariances)


@cache
def main_cases() -> dict[str, Copula]:
    """Return the six reference families, with the paper's parameters where it gives them."""
    return {
        "Logistic 0.6": families.LogisticCopula(0.6),
        "Inverted logistic 0.6": families.InvertedLogisticCopula(0.6),
        "Asymmetric logistic": families.AsymmetricLogisticCopula(0.2, [0.2, 0.8]),
        "Gaussian 0.6": families.GaussianCopula([[1, 0.6], [0.6, 1]]),
        "Frank 5": families.FrankCopula(5),
        "Weighted": families.WeightedCopula(
            families.LogisticCopula(0.3), families.FrankCopula(2), 1.5
        ),
    }


@cache
def all_cases() -> dict[str, Copula]:
    """Return those, then five columns, and then tails that are meant to be hard."""
    return main_cases() | {
        "Logistic 0.6, d=5": families.LogisticCopula(0.6, 5),
        "Inverted logistic 0.3, d=5": families.InvertedLogisticCopula(0.3, 5),
        "Gaussian 0.9": families.GaussianCopula([[1, 0.9], [0.9, 1]]),
        "Student 0.6, 6 df": student(0.6, 6),
        "Faint asymmetric logistic": families.AsymmetricLogisticCopula(0.3, [0.03, 0.03]),
        "Dependent extremes only": two_regimes(0.1, 0.9),
        "Dependent body only": two_regimes(0.8, 0.0),
        "Student −0.35, 3.5 df": student(-0.35, 3.5),
        "Gaussian −0.3": families.GaussianCopula([[1, -0.3], [-0.3, 1]]),
        "Independent": families.GaussianCopula(np.eye(2)),
        "Student −0.5, 3 df": student(-0.5, 3),
        "Dependence that fades": two_regimes(0.9, 0.0, 0.05, 4.0),
    }


def simulate(case: str, n: int, index: int) -> np.ndarray:
    rng = np.random.default_rng([zlib.crc32(case.encode()), n, index])
    return all_cases()[case].rvs(n, rng=rng)


def add_run_options(parser: argparse.ArgumentParser, samples: int) -> None:
    parser.add_argument("-n", type=int, nargs="+", default=[5000, 1000], help="rows in a sample")
    parser.add_argument("--samples", type=int, default=samples)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--cache", default="build/extrapolation", help="keeps finished samples")


def run_cached(
    function: Callable[..., Any], tasks: Sequence[tuple], args: argparse.Namespace, *, ours: bool
) -> list[Any]:
    """Return ``function(*task)`` for each task. If `ours`, a changed estimator starts afresh."""
    folder = Path(args.cache, _estimator_digest() if ours else "peers")
    cached = Memory(folder, verbose=0).cache(function)
    return run_tasks(partial(_quietly, cached), tasks, n_jobs=args.jobs, progress=None)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for cells in chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(cells)} |", flush=True)


def _quietly(function: Callable[..., Any], task: tuple) -> Any:
    with collect_warnings():  # most of these questions are far beyond the data on purpose
        return function(*task)


def _estimator_digest() -> str:
    files = sorted(Path(gmcop.__file__).with_name("risk").rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
