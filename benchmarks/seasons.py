"""The error and coverage of return periods under seasons and trends, and what the options cost.

Records have 30 years of days. The event has one episode a year in the last, as a run of 8,000
such years shows. The cost is the mean absolute log error on stationary records, with both options
over that without.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import gmcop
from benchmarks.seasons_cases import DEVELOPMENT, HELD_OUT
from gmcop._parallel import run_tasks
from gmcop._types import Floats

CASES = DEVELOPMENT | HELD_OUT
DATES = pd.date_range("1990", "2019-12-31")
LONG_YEARS, GAP = 8_000, 3


def record(name: str, a: float, seed: int) -> pd.DataFrame:
    """Return one record."""
    years = np.arange(len(DATES)) / 365.25
    x = CASES[name].draw(2 * np.pi * years, years / 30, a, np.random.default_rng(seed))
    return pd.DataFrame(x, DATES, ["a", "b"])


def yearly_event(name: str, a: float) -> tuple[Floats, float]:
    """Return levels with about one episode in the last year, and their true period."""
    years = np.arange(365 * LONG_YEARS) % 365 / 365
    x = CASES[name].draw(2 * np.pi * years, (29 + years) / 30, a, np.random.default_rng(12345))
    ranked, low, high = np.sort(x, axis=0), 0.8, 1.0
    for _ in range(20):
        levels = ranked[int((middle := (low + high) / 2) * len(x))]
        rows = np.flatnonzero((x[:, 0] > levels[0]) & (x[:, 1] > levels[1]))
        period = LONG_YEARS / (1 + np.count_nonzero(np.diff(rows) > GAP))
        low, high = (middle, high) if period < 1 else (low, middle)
    return levels, period


def answers(name: str, a: float, levels: Floats, seed: int) -> Floats:
    """Return the period and its limits (2, 3), with both options and without."""
    warnings.simplefilter("ignore", gmcop.GmcopWarning)
    data, asked = record(name, a, seed), {"a": levels[0], "b": levels[1]}
    models = gmcop.RiskModel(data, seasonal=True, trend=True), gmcop.RiskModel(data)
    return np.array([m.return_period(asked, gap=f"{GAP}D").iloc[0, :3] for m in models], float)


def summary(found: Floats, truth: float) -> str:
    """Return the median factor of error, and the coverage."""
    covered = np.mean((found[:, 1] <= truth) & (truth <= found[:, 2]))
    return f"{np.exp(np.median(np.abs(np.log(found[:, 0] / truth)))):.2f}, {covered:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true", help="and not the held-out cases")
    parser.add_argument("--samples", type=int, default=25)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    print("| Case | With the options | Without | Stationary, with | Without | Cost |")
    print(f"{'|---' * 6}|")
    for name in DEVELOPMENT if args.development else HELD_OUT:
        cells = [name]
        for a in (1.0, 0.0):
            levels, truth = yearly_event(name, a)
            task = partial(answers, name, a, levels)
            found = np.array(run_tasks(task, range(args.samples), n_jobs=args.jobs, progress=None))
            cells += [summary(found[:, 0], truth), summary(found[:, 1], truth)]
        errors = np.abs(np.log(found[..., 0] / truth)).mean(axis=0)
        print(f"| {' | '.join(cells)} | {errors[0] / errors[1]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
