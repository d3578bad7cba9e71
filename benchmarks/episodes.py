"""The error and coverage of return periods in episodes, against very long runs.

Records have 30 years of days or 10 of hours. Each is asked about joint events whose true periods
are 1, 10 and 100 years, with the gap that it chooses itself. The truth is counted with that gap.
"""

import argparse
import warnings
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import gmcop
from benchmarks.episodes_processes import DEVELOPMENT, HELD_OUT
from gmcop._parallel import run_tasks
from gmcop._types import Floats

PROCESSES = DEVELOPMENT | HELD_OUT
PERIODS = (1, 10, 100)
# By rows in a day: the years of a record and of the long run.
YEARS = {1: (30, 60_000), 24: (10, 12_000)}
CHUNK = 2_000_000


class LongRun(NamedTuple):
    """The rows of a long run that come nearest to a family of events, centre + score × reach."""

    centre: Floats
    reach: Floats
    places: Floats
    scores: Floats
    years: float

    @classmethod
    def of(cls, name: str, per_day: int) -> "LongRun":
        """Run a process."""
        rng, chunks = (
            np.random.default_rng(12345),
            round(YEARS[per_day][1] * 365.25 * per_day / CHUNK),
        )
        places, scores = [], []
        for chunk in range(chunks):
            x = PROCESSES[name](CHUNK, per_day, rng)
            if not chunk:  # the second column's level is the milder
                centre = np.median(x, axis=0)
                reach = np.diag(np.quantile(x, [0.998, 0.996], axis=0)) - centre
            score = np.minimum(*((x - centre) / reach).T)
            if not chunk:
                least = np.quantile(score, 0.97 if per_day == 1 else 0.99)
            places.append(np.flatnonzero(score > least) + chunk * CHUNK)
            scores.append(score[score > least])
        years = chunks * CHUNK / (365.25 * per_day)
        return cls(centre, reach, np.concatenate(places), np.concatenate(scores), years)

    def period(self, score: float, gap: float) -> float:
        """Return the years between episodes, for a gap in rows."""
        places = self.places[self.scores > score]
        return self.years / (1 + np.count_nonzero(np.diff(places) > gap))

    def score(self, period: float, gap: float) -> float:
        """Invert `period`."""
        low, high = self.scores.min(), self.scores.max()
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self.period(middle, gap) < period else (low, middle)
        return float(high)


def record(name: str, per_day: int, seed: int) -> pd.DataFrame:
    """Return one dated record of a process."""
    n = round(YEARS[per_day][0] * 365.25 * per_day)
    x = PROCESSES[name](n, per_day, np.random.default_rng(seed))
    return pd.DataFrame(x, pd.date_range("1990", periods=n, freq=f"{24 // per_day}h"), ["a", "b"])


def answers(name: str, per_day: int, levels: Floats, seed: int) -> tuple[Floats, Floats, float]:
    """Return a record's periods (3, 3), its estimates (3,) that count rows, and its gap in rows."""
    warnings.simplefilter("ignore", gmcop.GmcopWarning)
    risk, asked = gmcop.RiskModel(record(name, per_day, seed)), {"a": levels[0], "b": levels[1]}
    table = risk.return_period(asked)
    rows = risk.return_period(asked, per_year=365.25 * per_day)["estimate"].to_numpy()
    gap = pd.Timedelta(table.attrs["gap"]) / pd.Timedelta(days=1) * per_day
    return table[["estimate", "lower", "upper"]].to_numpy(), rows, gap


def summary(found: Floats, truth: Floats) -> list[str]:
    """Return the median factor of error and the coverage, at each period."""
    errors = np.exp(np.median(np.abs(np.log(found[..., 0] / truth)), axis=0))
    covered = ((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0)
    return [f"{error:.2f}, {share:.0%}" for error, share in zip(errors, covered, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true", help="and not the held-out processes")
    parser.add_argument("--samples", type=int, default=25)
    parser.add_argument("--per-day", type=int, nargs="+", default=[1, 24], choices=[1, 24])
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    print(
        "| Process | Step | Median gap | 1 year | 10 years | 100 years | Rows counted, 10 years |"
    )
    print(f"{'|---' * 7}|")
    for per_day, name in product(args.per_day, DEVELOPMENT if args.development else HELD_OUT):
        run = LongRun.of(name, per_day)
        scores = [run.score(period, 3 * per_day) for period in PERIODS]
        task = partial(answers, name, per_day, (run.centre + np.outer(scores, run.reach)).T)
        outcomes = run_tasks(task, range(args.samples), n_jobs=args.jobs, progress=None)
        found, rows, gaps = map(np.array, zip(*outcomes, strict=True))
        truths = {gap: [run.period(score, gap) for score in scores] for gap in set(gaps)}
        truth = np.array([truths[gap] for gap in gaps])
        plain = np.exp(np.median(np.abs(np.log(rows / truth))[:, 1]))
        cells = [name, "day" if per_day == 1 else "hour", f"{np.median(gaps):g}"]
        print(f"| {' | '.join([*cells, *summary(found, truth), f'{plain:.2f}'])} |", flush=True)


if __name__ == "__main__":
    main()
