"""The level and power of `lr_test` and `gof_test`.

Each sample has one bootstrap replicate, and the replicates of all samples give the critical value
(the warp-speed method of Giacomini, Politis and White, 2013).
"""

import argparse
import warnings
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

import gmcop
from gmcop._parallel import run_tasks
from gmcop._types import Floats
from gmcop.families import GaussianCopula, LogisticCopula

GAUSSIAN = GaussianCopula(0.5, 3)
MIXTURE = gmcop.GaussianMixtureCopula(
    [0.6, 0.4], [[0, 0], [1, 1]], [[[1, -0.3], [-0.3, 1]], [[1, 0.8], [0.8, 1]]]
)
CROSS = gmcop.GaussianMixtureCopula(
    [0.35, 0.35, 0.3],
    [[0, 0], [0, 0], [2.5, 2.5]],
    [[[1, 0.85], [0.85, 1]], [[1, -0.85], [-0.85, 1]], [[1, 0], [0, 1]]],
)
VALUES = 20
MISSING_SHARE = 0.1
NOMINAL = (0.05, 0.1)


class Case(NamedTuple):
    """Samples from `truth`, on which `k` components are tested."""

    label: str
    truth: gmcop.Copula
    k: int
    holds: bool


CASES = (
    Case("Gaussian, d=3", GAUSSIAN, 1, True),
    Case("two components, d=2", MIXTURE, 2, True),
    Case("logistic 0.6, d=3", LogisticCopula(0.6, 3), 1, False),
    Case("three components, d=2", CROSS, 2, False),
)


def statistics(case: Case, coarse: bool, args: argparse.Namespace, seed: int) -> Floats:
    """Return the (statistic, replicate) of each test on one sample."""
    rng = np.random.default_rng([args.seed, CASES.index(case), coarse, seed])
    data = case.truth.rvs(args.n, rng=rng)
    if coarse:
        data = np.where(rng.random(data.shape) < MISSING_SHARE, np.nan, np.floor(VALUES * data))
    options = {"rng": rng, "n_starts": args.starts}
    fit = gmcop.GaussianMixtureCopulaModel(data, case.k).fit(**options)
    tests = (
        gmcop.lr_test(fit.model.sample, case.k, n_resamples=1, progress=False, **options),
        gmcop.gof_test(fit, n_resamples=1, progress=False, **options),
    )
    return np.array([[test.statistic, test.replicates[0]] for test in tests])


def rejected(pairs: Floats, level: float) -> str:
    """Return the share rejected, with an error that counts the critical value's own."""
    rows = np.random.default_rng(0).integers(len(pairs), size=(500, len(pairs)))
    observed, replicates = np.concatenate([pairs[None], pairs[rows]]).transpose(2, 0, 1)
    shares = (observed > np.quantile(replicates, 1 - level, axis=1, keepdims=True)).mean(axis=1)
    return f"{100 * shares[0]:.1f} ± {100 * shares[1:].std():.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=300, help="rows in a sample")
    parser.add_argument("--samples", type=int, default=500, help="for a level; a fifth for power")
    parser.add_argument("--starts", type=int, default=6, help="n_starts of every search")
    parser.add_argument("--rows", type=int, nargs="+", help="only these rows of the table, from 1")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore", gmcop.GmcopWarning)
    heads = [f"{test}, {level:.0%}" for test in ("`lr_test`", "`gof_test`") for level in NOMINAL]
    print(f"| Truth | Null | Ties, gaps | Samples | {' | '.join(heads)} |\n{'|---' * 8}|")
    for row, (case, coarse) in enumerate(product(CASES, (False, True)), start=1):
        if args.rows and row not in args.rows:
            continue
        size = args.samples if case.holds else args.samples // 5
        task = partial(statistics, case, coarse, args)
        outcomes = np.array(run_tasks(task, range(size), n_jobs=args.jobs, progress=None))
        null = f"k={case.k}, {'true' if case.holds else 'false'}"
        cells = [case.label, null, "yes" if coarse else "no", str(size)]
        cells += [rejected(outcomes[:, test], level) for test in (0, 1) for level in NOMINAL]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
