"""How far `RiskModel.copula` is from the recommended tails, and both from the truth.

A figure is the largest factor, over the samples, the pairs and r from 0.99 to 0.9999, between the
copula's probability and the recommended one. The levels include some that are not targets.
"""

import argparse
import time
from itertools import combinations

import numpy as np
from scipy import stats

import gmcop
from benchmarks.extrapolation_cases import (
    add_run_options,
    all_cases,
    print_table,
    run_cached,
    simulate,
)

LEVELS = 1 - np.geomspace(0.01, 1e-4, 9)
UNEQUAL = np.array([[0.02, 0.002], [0.0005, 0.005]])


def factors(case: str, n: int, index: int) -> list[float]:
    """Return the worst factors for pairs, unequal levels and all columns, a warning, seconds."""
    risk, start = gmcop.RiskModel(simulate(case, n, index), block=None), time.process_time()
    copula, seconds = risk.copula, time.process_time() - start
    exact = dict.fromkeys(range(copula.dim), stats.uniform())

    def gap(columns: list[int]) -> float:
        ratios = copula.chi(LEVELS, columns=columns) / risk.chi(LEVELS, columns=columns)["estimate"]
        return np.abs(np.log(ratios)).max()

    pairs = max(gap(list(pair)) for pair in combinations(range(copula.dim), 2))
    wanted = risk.exceedance(dict(enumerate(1 - UNEQUAL.T)), margins=exact)["estimate"]
    unequal = np.abs(copula.marginal([0, 1]).log_exceedance(UNEQUAL) - np.log(wanted)).max()
    warned = any("cannot meet" in note for note in risk.rvs(1, rng=0).attrs["warnings"])
    return [*np.exp([pairs, unequal, gap(list(range(copula.dim)))]), warned, seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_run_options(parser, samples=5)
    args = parser.parse_args()
    for n in args.n:

        def row(case: str, n: int = n) -> list[str]:
            tasks = [(case, n, i) for i in range(args.samples)]
            found = np.array(run_cached(factors, tasks, args, ours=True))
            worst = (f"{factor:.2f}" for factor in found[:, :3].max(axis=0))
            return [case, *worst, f"{found[:, 3].sum():.0f}", f"{np.median(found[:, 4]):.1f}"]

        print()
        header = [f"n = {n}", "Pairs", "Unequal", "All columns", "Warned", "CPU s"]
        print_table(header, map(row, all_cases()))
    print(f"\n{args.samples} samples.")


if __name__ == "__main__":
    main()
