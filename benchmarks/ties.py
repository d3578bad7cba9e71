"""Fits to tables with dry days or coarse values, under the default tie rule.

``python -m benchmarks.ties PART`` runs one part:

coverage   bias, and how often 95% intervals cover the correlations and χ(0.99) of the first pair
accuracy   the lattices' error, against lattices 64 times as large
held-out   five-fold held-out log-likelihood, against pyvinecopulib's discrete vine
speed      a k=2 fit of 10,000 days that are 70% dry, against the same days without zeros
"""

import argparse
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
from scipy.special import ndtri

import gmcop
from benchmarks.coverage import body_and_tail
from benchmarks.real_tables import TIED
from gmcop._kernels.batches import POINTS, Intervals
from gmcop._kernels.likelihood import Likelihood
from gmcop._parallel import run_tasks
from gmcop.data.sample import prepare_sample
from gmcop.fitting.cross_validation import Folds
from gmcop.fitting.surface import Surface
from gmcop.inference.alignment import Aligner

LEVEL, FOLDS = 0.99, 5


def dry(u: np.ndarray, least: float, most: float) -> np.ndarray:
    """Return amounts that are zero on a share of days that grows from column to column."""
    return np.maximum(u - np.linspace(least, most, u.shape[1]), 0.0)


def rounded(u: np.ndarray, levels: int) -> np.ndarray:
    """Return normal scores in equal steps from −2.5 to 2.5, whose end steps take the tails."""
    return np.clip(np.floor((ndtri(u) + 2.5) * levels / 5), 0, levels - 1)


RECORDS = {
    "30% dry": partial(dry, least=0.3, most=0.3),
    "55–85% dry": partial(dry, least=0.55, most=0.85),
    "85% dry": partial(dry, least=0.85, most=0.85),
    "5 levels": partial(rounded, levels=5),
    "10 levels": partial(rounded, levels=10),
}


def gaussian(d: int) -> gmcop.GaussianMixtureCopula:
    lags = np.abs(np.subtract.outer(range(d), range(d)))
    return gmcop.GaussianMixtureCopula([1.0], [np.zeros(d)], [0.7**lags])


def two_regimes(d: int) -> gmcop.GaussianMixtureCopula:
    """Return local showers and widespread rain, of the same sizes: both show on wet days."""
    covariances = [np.eye(d), 0.9 + 0.1 * np.eye(d)]
    return gmcop.GaussianMixtureCopula([0.6, 0.4], np.zeros((2, d)), covariances)


# The body of the second lies mostly below its 70% level, so many dry days hide it.
TRUTHS = {"Gaussian": gaussian, "body and tail": body_and_tail, "two regimes": two_regimes}


def one_sample(name: str, d: int, record: str, args: argparse.Namespace, number: int) -> np.ndarray:
    """Return the errors, and whether they are covered and flagged: the correlations, then χ."""
    truth = TRUTHS[name](d)
    k = truth.n_components
    data = RECORDS[record](truth.rvs(args.n, rng=np.random.default_rng([args.seed, k, d, number])))
    with warnings.catch_warnings(action="ignore", category=gmcop.GmcopWarning):
        res = gmcop.GaussianMixtureCopulaModel(data, k, ties=args.ties).fit()
        layout, params = res.model._layout, res.params.to_numpy()
        true = Aligner(layout, params).params(layout.near(truth._mixture))
        own = np.array(layout.kinds) == "corr"
        found = np.column_stack([params, res.conf_int()])[own]
        estimate, lower, upper = np.vstack([found, res.chi(LEVEL, columns=[0, 1])]).T
        flagged = np.append(res.params.index.isin(res.flags.index)[own], bool(res.cautions))
    true = np.append(true[own], truth.chi(LEVEL, columns=[0, 1]))
    table = np.array([estimate - true, (lower <= true) & (true <= upper), flagged])
    # A fit puts its heaviest component first. Here the less correlated one always is.
    by_component = np.arange(own.sum()).reshape(k, -1)
    return table[:, [*by_component[true[by_component].mean(axis=1).argsort()].ravel(), -1]]


def coverage(args: argparse.Namespace) -> None:
    print(
        f"n = {args.n}. Bias is in standard deviations of the estimate; for correlations, both "
        "figures are means within each component.\n\n| Truth | d | Record | Samples | "
        f"Correlations: bias | coverage | χ({LEVEL}): bias | coverage | Flagged |\n{'|---' * 9}|"
    )
    for name, d, record in product(args.truths, args.d, args.records):
        k = TRUTHS[name](d).n_components
        task = partial(one_sample, name, d, record, args)
        outcomes = run_tasks(task, range(args.samples), n_jobs=args.jobs, progress=None)
        errors, covered, flagged = np.moveaxis(outcomes, 1, 0)
        bias, covered = errors.mean(axis=0) / errors.std(axis=0), 100 * covered.mean(axis=0)
        cells = [
            *map(str, (name, d, record, args.samples)),
            ", ".join(f"{each:+.2f}" for each in bias[:-1].reshape(k, -1).mean(axis=1)),
            ", ".join(f"{each:.1f}" for each in covered[:-1].reshape(k, -1).mean(axis=1)),
            f"{bias[-1]:+.2f}",
            f"{covered[-1]:.1f}",
            f"{flagged[:, -1].mean():.0%}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def accuracy(args: argparse.Namespace) -> None:
    print(f"| d | Record | A row: RMS | worst | ℓ of {args.n} rows |\n{'|---' * 5}|")
    for d, record in product((3, 5, 10), ("55–85% dry", "5 levels")):
        truth = body_and_tail(d)
        surface = Surface.of(prepare_sample(RECORDS[record](truth.rvs(args.n, rng=args.seed))))
        own, mixture = surface.intervals, truth._mixture
        finer = Intervals.of(own.lower, own.upper, surface.weights, 64 * POINTS)
        errors = mixture.at_rows(surface.likelihood).log_density
        errors -= mixture.at_rows(Likelihood(surface.u, intervals=finer)).log_density
        rms = np.sqrt(np.average(errors**2, weights=surface.weights))
        total = errors @ surface.weights
        print(f"| {d} | {record} | {rms:.1e} | {np.abs(errors).max():.1e} | {total:+.2f} |")


def score_fold(
    folds: Folds, starts: int | None, fold: int
) -> tuple[str, np.ndarray, np.ndarray, np.ndarray]:
    """Return the chosen model, and the held-out rows' weights and log-likelihoods under both."""
    import pyvinecopulib

    train, unseen = folds.held_out(fold)
    best = gmcop.select(train, n_starts=starts).best
    # The vine gets the very same intervals, and also divides by their widths.
    types = ["d" if tied else "c" for tied in folds.sample.marks.any(axis=0)]
    fitted, scored = (
        np.asfortranarray(np.hstack([ends.upper, ends.lower]))
        for ends in (train.ends, unseen.intervals)
    )
    vine = pyvinecopulib.Vinecop.from_data(fitted, var_types=types)
    ours = best.copula._mixture.at_rows(unseen.likelihood).log_density
    model = f"{best.model.n_components}{best.model.structure.label[0]}"
    return model, unseen.weights, ours, np.log(vine.pdf(scored))


def held_out(args: argparse.Namespace) -> None:
    print(f"| Table | Field | n × d | Integrated | Chosen | gmcop | Vine | Gain |\n{'|---' * 8}|")
    for table in TIED:
        sample = prepare_sample(table.load())
        folds = Folds(sample, FOLDS, contiguous=False, rng=args.seed)
        task = partial(score_fold, folds, args.starts)
        models, *parts = zip(*run_tasks(task, range(FOLDS), n_jobs=args.jobs), strict=True)
        weights, ours, vine = map(np.concatenate, parts)
        error = np.sqrt(np.cov(ours - vine, aweights=weights) * weights.sum())
        cells = [
            f"`{table.name}`",
            table.field,
            f"{len(sample)} × {sample.dim}",
            f"{(sample.marks != 0).mean():.0%}",
            " ".join(models),
            f"{weights @ ours:.1f}",
            f"{weights @ vine:.1f}",
            f"{weights @ (ours - vine):+.1f} ± {error:.0f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def speed(args: argparse.Namespace) -> None:
    def seconds(data: np.ndarray) -> float:
        start = time.process_time()
        gmcop.GaussianMixtureCopulaModel(data, 2).fit()
        return time.process_time() - start

    seconds(dry(body_and_tail(3).rvs(300, rng=0), 0.7, 0.7))  # imports
    print(f"| Gauges | Tables | No zeros, CPU s | 70% dry | Ratio | Highest |\n{'|---' * 6}|")
    for d, count in ((3, 10), (10, 3)):
        tables = (body_and_tail(d).rvs(10_000, rng=[args.seed, i]) for i in range(count))
        plain, tied = np.transpose([(seconds(u), seconds(dry(u, 0.7, 0.7))) for u in tables])
        print(
            f"| {d} | {count} | {plain.mean():.2f} | {tied.mean():.2f} | "
            f"{tied.sum() / plain.sum():.1f} | {(tied / plain).max():.1f} |",
            flush=True,
        )


def main() -> None:
    parts = {"coverage": coverage, "accuracy": accuracy, "held-out": held_out, "speed": speed}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--n", type=int, default=2000, help="rows in a simulated sample")
    parser.add_argument("--samples", type=int, default=400, help="samples of each design")
    parser.add_argument("--truths", nargs="+", default=list(TRUTHS), choices=TRUTHS)
    parser.add_argument("--d", type=int, nargs="+", default=[2, 5])
    parser.add_argument("--records", nargs="+", default=list(RECORDS), choices=RECORDS)
    parser.add_argument("--ties", default="auto", help="the rule whose coverage is measured")
    parser.add_argument("--starts", type=int, help="n_starts of the held-out fits")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    args = parser.parse_args()
    warnings.simplefilter("ignore", gmcop.GmcopWarning)
    parts[args.part](args)


if __name__ == "__main__":
    main()
