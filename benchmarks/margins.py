"""Error and coverage of return levels at 1, 10 and 100 times the record's length.

The peers are one maximum-likelihood Pareto tail at `EmpiricalMargin`'s threshold, and one at the
threshold chosen by the expected quantile discrepancy (EQD) of Murphy, Tawn and Varty. The
constants were chosen on DEVELOPMENT alone.
"""

import argparse
import zlib
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

import gmcop
from benchmarks.extrapolation_cases import add_run_options, print_table, run_cached
from gmcop.distributions._pareto import excess_at, fit_pareto

RECORDS = np.array([1, 10, 100])


class Case(NamedTuple):
    """A distribution, of which a `share` of the rows comes from `rare`, rounded to `step`."""

    common: Any
    rare: Any = None
    share: float = 0.0
    step: float = 0.0

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return a record."""
        x = self.common.rvs(n, random_state=rng)
        if self.share:
            x = np.where(rng.random(n) < self.share, self.rare.rvs(n, random_state=rng), x)
        return self.step * np.round(x / self.step) if self.step else x

    def level(self, q: float) -> float:
        """Return the true level, before rounding, that is passed with chance `q`."""
        if not self.share:
            return self.common.isf(q)
        return optimize.brentq(
            lambda x: (1 - self.share) * self.common.sf(x) + self.share * self.rare.sf(x) - q,
            0,
            1e6,
        )


DEVELOPMENT = {
    "Beta(2, 3)": Case(stats.beta(2, 3)),
    "Weibull 2": Case(stats.weibull_min(2)),
    "Logistic": Case(stats.logistic()),
    "Weibull 0.7": Case(stats.weibull_min(0.7)),
    "Fréchet 3": Case(stats.invweibull(3)),
    "Student 6": Case(stats.t(6)),
    "Weibull 2, 1% exponential": Case(stats.weibull_min(2), stats.expon(1, 1), 0.01),
    "Exponential, 3% Pareto": Case(stats.expon(), stats.genpareto(0.25, 0, 2), 0.03),
    "Gumbel, rounded": Case(stats.gumbel_r(), step=0.5),
}
HELD_OUT = {
    "Bounded: beta(2, 5)": Case(stats.beta(2, 5)),
    "Bounded: Pareto −0.3": Case(stats.genpareto(-0.3)),
    "Light: normal": Case(stats.norm()),
    "Light: gamma 2": Case(stats.gamma(2)),
    "Heavy: log-normal 0.8": Case(stats.lognorm(0.8)),
    "Heavy: Student 3": Case(stats.t(3)),
    "Mixture: normal, 2% Pareto": Case(stats.norm(), stats.genpareto(0.2, 1, 1), 0.02),
    "Mixture: gamma, 0.5% log-normal": Case(stats.gamma(3), stats.lognorm(0.6, scale=9), 0.005),
    "Rounded: gamma 3, to 1": Case(stats.gamma(3), step=1.0),
}


def record(case: str, n: int, index: int) -> np.ndarray:
    rng = np.random.default_rng([zlib.crc32(case.encode()), n, index])
    return (DEVELOPMENT | HELD_OUT)[case].draw(n, rng)


def ours(case: str, n: int, index: int) -> np.ndarray:
    """Return the estimate, its limits and whether the record was called unlikely, by period."""
    x = record(case, n, index)
    risk = gmcop.RiskModel(np.c_[x, np.random.default_rng(0).random(n)], block=None)
    table = risk.return_level(0, RECORDS, per_year=n)
    warned = any("own record" in message for message in table.attrs["warnings"])
    unrounded = table + (DEVELOPMENT | HELD_OUT)[case].step / 2  # as the truth and the peers are
    return np.c_[unrounded, np.full(len(table), warned)].T


def one_threshold(case: str, n: int, index: int) -> np.ndarray:
    return gmcop.EmpiricalMargin(record(case, n, index)).isf(1 / (n * RECORDS))


def eqd(case: str, n: int, index: int, resamples: int = 20) -> np.ndarray:
    """Return the levels from the threshold whose resampled QQ plots are closest to the line."""
    x, rng = record(case, n, index), np.random.default_rng(index)
    p = np.arange(1, 501) / 501

    def discrepancy(threshold: float) -> float:
        excess, total = x[x > threshold] - threshold, 0.0
        for resample in rng.choice(excess, (resamples, len(excess))):
            values, counts = np.unique(resample, return_counts=True)
            fitted = excess_at(np.log1p(-p), *fit_pareto(values, counts, -1.0))
            total += np.abs(fitted - np.quantile(resample, p)).mean()
        return total

    values = np.unique(x)
    places = values.searchsorted(np.quantile(x, [0.75, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975]))
    threshold = min(np.unique((values[places] + values[places - 1]) / 2), key=discrepancy)
    return gmcop.EmpiricalMargin(x, threshold=threshold).isf(1 / (n * RECORDS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_run_options(parser, samples=200)
    parser.add_argument("--development", action="store_true", help="the margins used in tuning")
    parser.add_argument("--eqd", action="store_true", help="add that peer, which is slow")
    args = parser.parse_args()
    for n in args.n:
        rows = []
        for name, case in (DEVELOPMENT if args.development else HELD_OUT).items():
            tasks = [(name, n, i) for i in range(args.samples)]
            truth = np.array([case.level(q) for q in 1 / (n * RECORDS)])
            found, lower, upper, warned = np.moveaxis(
                run_cached(ours, tasks, args, ours=True), 1, 0
            )
            peers = [
                run_cached(f, tasks, args, ours=False) for f in (one_threshold, eqd)[: 1 + args.eqd]
            ]
            errors = [np.median(np.abs(each / truth - 1), axis=0) for each in (found, *peers)]
            covers = ((lower <= truth) & (truth <= upper)).mean(axis=0)
            cells = (
                " / ".join(f"{100 * v:.{digits}f}" for v in values)
                for values, digits in [(covers, 0), *((each, 1) for each in errors)]
            )
            rows.append([name, *cells, f"{warned.mean():.0%}"])
        peers = ["One threshold", "EQD"][: 1 + args.eqd]
        print()
        print_table([f"n = {n}", "Covers, %", "Error, %", *peers, "Warns"], rows)
    print(f"\n{args.samples} samples. Errors are medians, at 1, 10 and 100 records.")


if __name__ == "__main__":
    main()
