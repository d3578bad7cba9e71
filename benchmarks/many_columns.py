"""Error and coverage of P(all columns pass 0.003) in 20 to 50 columns, with and without groups.

The method was fixed on DEVELOPMENT. "As one" is the estimate from the tail of all the columns.
"""

import argparse
import zlib
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import logsumexp, ndtr, ndtri

import gmcop
from benchmarks.extrapolation_cases import add_run_options, print_table, run_cached
from gmcop.families import GaussianCopula, InvertedLogisticCopula, LogisticCopula
from gmcop.risk.extrapolation.event import Event

Q = 0.003
FAMILIES = {"L": LogisticCopula, "I": InvertedLogisticCopula, "G": GaussianCopula}


class Case(NamedTuple):
    """Groups as "family parameter size". Gaussian ones may share a `link` or a `shock`."""

    groups: str
    link: float = 0.0
    shock: float | None = None  # the degrees of freedom of a t copula

    @property
    def parts(self) -> list[tuple[str, float, int]]:
        """Each group's family, parameter and size."""
        words = (group.split() for group in self.groups.split(","))
        return [(family, float(value), int(size)) for family, value, size in words]

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return a sample."""
        u = np.hstack([FAMILIES[f](value, size).rvs(n, rng=rng) for f, value, size in self.parts])
        z = np.sqrt(1 - self.link) * ndtri(u) + np.sqrt(self.link) * rng.normal(size=(n, 1))
        return z / np.sqrt(rng.chisquare(self.shock, (n, 1))) if self.shock else z

    def log_truth(self) -> float:
        """Return the log probability, by quadrature over what the groups share."""
        if not (self.link or self.shock):
            each = (FAMILIES[f](v, size).log_exceedance([Q] * size) for f, v, size in self.parts)
            return sum(each)
        z = np.linspace(-9, 14, 1200)
        weights = stats.norm.logpdf(z) + np.log(z[1] - z[0])
        if self.shock:
            edges = stats.t.isf(Q, self.shock) * np.sqrt(
                stats.chi2.isf(ndtr(z), self.shock) / self.shock
            )
        else:
            edges = (-ndtri(Q) - np.sqrt(self.link) * z) / np.sqrt(1 - self.link)
        logs = weights.copy()
        for _, rho, size in self.parts:
            own = stats.norm.logsf((edges[:, None] - np.sqrt(rho) * z) / np.sqrt(1 - rho))
            logs += logsumexp(size * own + weights, axis=1)
        return float(logsumexp(logs))


DEVELOPMENT = {
    "30 in 4 groups": Case("L 0.4 8, L 0.6 7, I 0.3 7, G 0.8 8"),
    "24 in 6 groups": Case("L 0.5 4, G 0.7 4, I 0.4 4, L 0.3 4, G 0.85 4, I 0.25 4"),
    "24, linked by 0.05": Case("G 0.8 8, G 0.7 8, G 0.9 8", link=0.05),
    "24, t shock, 10 df": Case("G 0.8 8, G 0.7 8, G 0.9 8", shock=10),
}
HELD_OUT = {
    "20 in 3 groups": Case("L 0.5 7, I 0.35 6, G 0.75 7"),
    "35 in 5 groups": Case("L 0.35 9, G 0.85 6, I 0.2 8, L 0.7 5, G 0.6 7"),
    "50 in 5 groups": Case("L 0.45 14, L 0.65 6, I 0.25 10, G 0.9 12, G 0.7 8"),
    "22, with 4 alone": Case("L 0.55 10, G 0.8 8, G 0 4"),
    "30, linked by 0.02": Case("G 0.85 10, G 0.75 8, G 0.9 7, G 0.65 5", link=0.02),
    "30, linked by 0.1": Case("G 0.85 10, G 0.75 8, G 0.9 7, G 0.65 5", link=0.1),
    "30, linked by 0.25": Case("G 0.85 10, G 0.75 8, G 0.9 7, G 0.65 5", link=0.25),
    "30, t shock, 5 df": Case("G 0.85 10, G 0.75 8, G 0.9 7, G 0.65 5", shock=5),
    "30, t shock, 30 df": Case("G 0.85 10, G 0.75 8, G 0.9 7, G 0.65 5", shock=30),
}


def answers(case: str, n: int, index: int) -> np.ndarray:
    """Return the log estimate and its limits, with and without groups, and whether it was split."""
    rng = np.random.default_rng([zlib.crc32(case.encode()), n, index])
    data = (DEVELOPMENT | HELD_OUT)[case].draw(n, rng)
    risk = gmcop.RiskModel(data, block=None)
    table, t = risk.chi(1 - Q), -np.log([Q])
    whole = risk._dependence.curve(Event(tuple(range(data.shape[1]))))
    as_one = [whole.log_quantile(t, p)[0] for p in (0.5, 0.025, 0.975)]
    is_split = any("fall into" in note for note in table.attrs["notes"])
    return np.array([*np.log(Q * table.iloc[0]), *as_one, is_split])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_run_options(parser, samples=50)
    parser.add_argument("--development", action="store_true", help="the cases used in tuning")
    parser.set_defaults(n=[10_000])
    args = parser.parse_args()

    def row(name: str, case: Case, n: int) -> list[str]:
        found = np.array(
            run_cached(answers, [(name, n, i) for i in range(args.samples)], args, ours=True)
        )
        truth = case.log_truth()
        cells = [name, f"{np.exp(truth):.1e}", f"{found[:, 6].mean():.0%}"]
        for estimate, lower, upper in (found[:, :3].T - truth, found[:, 3:6].T - truth):
            error = np.exp(np.median(np.abs(estimate)))
            cells += [f"×{error:.3g}", f"{((lower <= 0) & (upper >= 0)).mean():.0%}"]
        return cells

    cases = DEVELOPMENT if args.development else HELD_OUT
    for n in args.n:
        header = [f"n = {n}", "Truth", "Split", "Error", "Covers", "Error, as one", "Covers"]
        print_table(header, (row(name, case, n) for name, case in cases.items()))
    print(f"\n{args.samples} samples. An error is the median factor by which the estimate is out.")


if __name__ == "__main__":
    main()
