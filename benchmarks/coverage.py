"""How often 95% intervals cover the true parameters and χ(0.95), with ranks for margins.

Every sample gets the default fit. No sample is left out, flagged or not. Run as
``python -m benchmarks.coverage``.
"""

import argparse
from functools import partial

import numpy as np

import gmcop
from gmcop._parallel import collect_warnings, run_tasks
from gmcop.inference.alignment import Aligner

LEVEL = 0.95
COV_TYPES = ("ranks", "hessian")


def gaussian(correlation: float) -> gmcop.GaussianMixtureCopula:
    return gmcop.GaussianMixtureCopula([1.0], [[0.0, 0.0]], [[[1, correlation], [correlation, 1]]])


def body_and_tail(d: int) -> gmcop.GaussianMixtureCopula:
    """Return a weakly dependent body overlapped by a higher, strongly dependent component."""
    lags = np.abs(np.subtract.outer(range(d), range(d)))
    covariances = [0.3**lags, np.where(lags > 0, 0.85, 1.0)]
    return gmcop.GaussianMixtureCopula([0.65, 0.35], [np.zeros(d), np.full(d, 1.5)], covariances)


DESIGNS = {
    "k=1, d=2, ρ=0.3": gaussian(0.3),
    "k=1, d=2, ρ=0.8": gaussian(0.8),
    "k=2, d=2": body_and_tail(2),
    "k=2, d=5": body_and_tail(5),
}


def one_sample(truth: gmcop.GaussianMixtureCopula, n: int, seed: list[int]) -> tuple[list, bool]:
    """Return, for each covariance, whether each parameter and then χ is covered; and any flag."""
    data = truth.rvs(n, rng=np.random.default_rng(seed))
    with collect_warnings():
        fit = gmcop.GaussianMixtureCopulaModel(data, truth.n_components).fit()
        layout = fit.model._layout
        labelled = Aligner(layout, fit.params.to_numpy()).params(layout.near(truth._mixture))
        true = np.append(labelled, truth.chi(LEVEL))
        covered = []
        for cov_type in COV_TYPES:
            res = fit if cov_type == fit.cov_type else fit.with_cov_type(cov_type)
            lower, upper = np.vstack([res.conf_int(), res.chi(LEVEL)[["lower", "upper"]]]).T
            covered.append((lower <= true) & (true <= upper))
        return covered, bool(fit.cautions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=2000, help="rows in a sample")
    parser.add_argument("--samples", type=int, default=500, help="samples of each design")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    args = parser.parse_args()
    error = 100 * np.sqrt(0.95 * 0.05 / args.samples)
    print(
        f"n = {args.n}, {args.samples} samples; each coverage has a standard error of {error:.1f}\n"
    )
    print(f"| Design | Covariance | Parameters: mean | lowest | highest | χ({LEVEL}) | Flagged |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for number, (name, truth) in enumerate(DESIGNS.items()):
        seeds = [[args.seed, number, sample] for sample in range(args.samples)]
        task = partial(one_sample, truth, args.n)
        outcomes = run_tasks(task, seeds, n_jobs=args.jobs, progress=None, label=name)
        covered, flagged = (100 * np.mean(part, axis=0) for part in zip(*outcomes, strict=True))
        for cov_type, (*parameters, chi) in zip(COV_TYPES, covered, strict=True):
            figures = np.mean(parameters), min(parameters), max(parameters), chi, flagged
            cells = [name, cov_type, *(f"{figure:.1f}" for figure in figures)]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
