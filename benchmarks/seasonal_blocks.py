"""Coverage of return levels when seasons are not modelled, and so make the blocks long.

A record is 30 years of days: a yearly wave of amplitude 2, plus an autoregression of unit variance.
"As chosen" is the same record without its dates, whose blocks are not made whole years.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import optimize, signal, stats

import gmcop
from benchmarks.extrapolation_cases import add_run_options, print_table, run_cached

DATES = pd.date_range("1970", "1999-12-31")
WAVE = 2 * np.cos(2 * np.pi * np.arange(len(DATES)) / 365.25)
PERIODS, MEMORY = np.array([10, 100]), 0.7
SCALES = {"Normal": np.positive, "Log-normal": lambda x: np.exp(x / 2)}


def levels(case: str, index: int) -> list[np.ndarray]:
    noise = np.random.default_rng(index).normal(size=(2, len(DATES)))
    x = WAVE + signal.lfilter([np.sqrt(1 - MEMORY**2)], [1, -MEMORY], noise)
    values = SCALES[case](x.T)
    dated = gmcop.RiskModel(pd.DataFrame(values, DATES))
    models = dated, gmcop.RiskModel(values, block=dated.block)
    return [risk.return_level(0, PERIODS, per_year=365.25).to_numpy() for risk in models]


def true_level(period: float) -> float:
    return optimize.brentq(lambda x: stats.norm.sf(x - WAVE).mean() * 365.25 * period - 1, 0, 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_run_options(parser, samples=100)
    args, rows = parser.parse_args(), []
    for case, scale in SCALES.items():
        truth = scale(np.array([true_level(period) for period in PERIODS]))
        found = run_cached(levels, [(case, i) for i in range(args.samples)], args, ours=True)
        _, lower, upper = np.moveaxis(np.array(found) / truth[:, None], -1, 0)
        covers, reaches = ((lower <= 1) & (upper >= 1)).mean(axis=0), np.median(upper, axis=0)
        cells = zip(covers.ravel(), reaches.ravel(), strict=True)
        rows.append([case, *(f"{cover:.0%}, ×{reach:.2f}" for cover, reach in cells)])
    blocks = ("Whole years", "As chosen")
    print_table(["Noise", *(f"{each}, T = {t}" for each in blocks for t in PERIODS)], rows)
    print(f"\n{args.samples} samples. Cells hold the coverage, and the upper limit over the truth.")


if __name__ == "__main__":
    main()
