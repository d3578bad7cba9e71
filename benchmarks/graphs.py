"""How well `select_graphs` recovers random graphs, and the error rates of the edge tests."""

import argparse
import time
import warnings
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

import gmcop
from gmcop import partial_correlations, select_graphs

WEAKEST = 0.25


class Scenario(NamedTuple):
    """Random two-component copulas, with ranges for the tail component's weight and means."""

    name: str
    n: int = 5000
    d: int = 5
    weight: tuple[float, float] = (0.15, 0.4)
    shift: tuple[float, float] = (1.0, 2.5)
    missing: float = 0.0


SCENARIOS = (
    Scenario("Standard"),
    Scenario("Overlapping: means 0 to 1", shift=(0.0, 1.0)),
    Scenario("Rare tail: weight 0.05 to 0.1", weight=(0.05, 0.1)),
    Scenario("15% of values missing", missing=0.15),
    Scenario("n = 500", n=500),
    Scenario("d = 15", d=15),
)


def random_partials(d: int, rng: np.random.Generator) -> np.ndarray:
    """Return partial correlations of either sign, from 0.25 to 0.5, on a random graph."""
    first, second = np.triu_indices(d, 1)
    while True:
        chosen = rng.permutation(len(first))[: rng.integers(d - 2, d + 3)]
        partials = np.zeros((d, d))
        signs = rng.choice([1, -1], len(chosen), p=[0.7, 0.3])
        partials[first[chosen], second[chosen]] = signs * rng.uniform(WEAKEST, 0.5, len(chosen))
        if np.linalg.eigvalsh(partials + partials.T)[-1] < 0.95:
            return partials + partials.T


def random_copula(scenario: Scenario, rng: np.random.Generator) -> gmcop.GaussianMixtureCopula:
    d, weight = scenario.d, rng.uniform(*scenario.weight)
    body = tail = random_partials(d, rng)
    while np.array_equal(body != 0, tail != 0):
        tail = random_partials(d, rng)
    covariances = []
    for partials, sds in ((body, np.ones(d)), (tail, rng.uniform(0.8, 1.6, d))):
        covariance = np.linalg.inv(np.eye(d) - partials)
        scales = sds / np.sqrt(covariance.diagonal())
        covariances.append(covariance * np.outer(scales, scales))
    means = [np.zeros(d), rng.uniform(*scenario.shift, d)]
    return gmcop.GaussianMixtureCopula([1 - weight, weight], means, covariances)


def by_pair(copula: Any) -> np.ndarray:
    return np.array(
        [copula.partial_correlations[:, a, b] for a, b in combinations(range(copula.dim), 2)]
    ).T


def matching(estimates: np.ndarray, truth: np.ndarray) -> list[int]:
    """Return the order of the fitted components that is nearest to the truth."""
    orders = map(list, permutations(range(len(truth))))
    return min(orders, key=lambda order: np.square(estimates[order] - truth).sum())


def recovery(res: Any, truth: np.ndarray, seconds: float) -> dict[str, float]:
    begun = time.process_time()
    estimates = by_pair(select_graphs(res).best.copula)
    ratio = (time.process_time() - begun) / seconds
    chosen, is_edge = estimates[matching(estimates, truth)] != 0, truth != 0
    return {
        "Edges found": chosen[is_edge].mean(),
        "Non-edges left out": 1 - chosen[~is_edge].mean(),
        "Both graphs exact": (chosen == is_edge).all(),
        "Time": ratio,
    }


def error_rates(res: Any, truth: np.ndarray, seconds: float) -> dict[str, float]:
    order, is_edge = matching(by_pair(res.copula), truth), truth != 0
    tests = {
        name: column.to_numpy().reshape(truth.shape)[order]
        for name, column in partial_correlations(res).items()
    }
    return {
        "95% intervals cover": ((tests["lower"] <= truth) & (truth <= tests["upper"])).mean(),
        "Non-edges with p < 0.05": (tests["pvalue"][~is_edge] < 0.05).mean(),
        "Any false edge, Holm": tests["significant"][~is_edge].any(),
        "Edges found, Holm": tests["significant"][is_edge].mean(),
    }


MEASURES = {"recovery": recovery, "tests": error_rates}


def fit_sample(scenario: Scenario, seed: list[int]) -> tuple[Any, np.ndarray, float]:
    """Return the fit to a new copula's sample, the true partial correlations and the CPU time."""
    rng = np.random.default_rng(seed)
    copula = random_copula(scenario, rng)
    data = np.array(copula.rvs(scenario.n, rng=rng))
    data[rng.random(data.shape) < scenario.missing] = np.nan
    begun = time.process_time()
    res = gmcop.GaussianMixtureCopulaModel(data, 2).fit()
    return res, by_pair(copula).round(9), time.process_time() - begun


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100, help="for each row; a tenth at d = 15")
    parser.add_argument("--only", choices=MEASURES, help="one of the two tables")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", gmcop.GmcopWarning)  # doubtful fits are scored like the rest
    tables: dict[str, list[dict[str, str]]] = {n: [] for n in MEASURES if args.only in (None, n)}
    for number, scenario in enumerate(SCENARIOS):
        count = max(1, args.samples // 10) if scenario.d > 5 else args.samples
        fits = [fit_sample(scenario, [args.seed, number, i]) for i in range(count)]
        for name, rows in tables.items():
            runs = [MEASURES[name](*fit) for fit in fits]
            row = {"Scenario": scenario.name, "Samples": str(count)}
            for key in runs[0]:
                row[key] = format(
                    np.mean([run[key] for run in runs]), ".1f" if key == "Time" else ".1%"
                )
            rows.append(row)
    for rows in tables.values():
        for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
            print(f"| {' | '.join(cells)} |")
        print()


if __name__ == "__main__":
    main()
