"""The evidence for the default criterion and candidates of `select`.

Each rule chooses a model on training rows, and is scored by the log density of other rows. None of
the tables here is in the held-out benchmark.
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import gmcop
from benchmarks.real_tables import DEVELOPMENT
from gmcop._parallel import run_tasks
from gmcop._types import Floats
from gmcop.data.sample import Sample, prepare_sample
from gmcop.families import (
    FrankCopula,
    GaussianCopula,
    InvertedLogisticCopula,
    LogisticCopula,
    paper_case,
)
from gmcop.fitting.cross_validation import Folds
from gmcop.fitting.parameters import Parameterisation

SIMULATED = (
    ("Gaussian", GaussianCopula(0.5, 4), 500),
    ("Case I", paper_case("I"), 500),
    ("Case III", paper_case("III"), 500),
    ("logistic", LogisticCopula(0.6), 1000),
    ("logistic", LogisticCopula(0.6, 5), 500),
    ("inverted logistic", InvertedLogisticCopula(0.6, 3), 500),
    ("Frank", FrankCopula(4.0), 1000),
)
TEST_ROWS = 5000
MOST_COMPONENTS = 4


def score_rules(n_starts: int, split: tuple[Sample, Floats]) -> dict[str, float]:
    """Return each rule's mean log density of the test rows, in hundredths."""
    train, test = split
    default = gmcop.select(train, n_starts=n_starts)
    layouts = Parameterisation(train.names, MOST_COMPONENTS, gmcop.Structure()).nested()
    sizes = [layout.k for layout in layouts if layout.min_rows <= len(train)]
    full = gmcop.select(train, sizes, criterion="cv", n_starts=n_starts)
    factors = [f"factors={q}" for q in (1, 2, 3) if train.dim >= 2 * q + 2]
    wider = [default.best]
    if factors:
        wider.append(gmcop.select(train, structures=factors, n_starts=n_starts).best)
    sound = [fit for fit in full.fits if fit.search.status != "redundant"]
    chosen = {
        "default": default.best,
        "k=1": full.fits[0],
        "AIC": min(sound, key=lambda fit: fit.aic),
        "CV": full.best,
        "BIC": min(sound, key=lambda fit: fit.bic),
        "with factors": min(wider, key=lambda fit: fit.bic),
    }
    return {rule: 100 * fit.copula.logpdf(test).mean() for rule, fit in chosen.items()}


def problems(count: int) -> Iterator[tuple[str, str, list[tuple[Sample, Floats]]]]:
    """Yield each problem's kind and name, with `count` pairs of training and test rows."""
    for table in DEVELOPMENT:
        folds, splits = Folds(prepare_sample(table.load()), 5, contiguous=False, rng=1), []
        for fold in range(count):
            train, placed = folds.split(fold)
            splits.append((train, placed[folds.weights(fold, held_out=True) > 0]))
        yield "real", table.name, splits
    rng = np.random.default_rng(0)
    for name, copula, n in SIMULATED:
        draws = ((copula.rvs(n, rng=rng), copula.rvs(TEST_ROWS, rng=rng)) for _ in range(count))
        yield "simulated", name, [(prepare_sample(train), test) for train, test in draws]


def print_row(name: str, size: str, gains: pd.Series) -> None:
    print(f"| {name} | {size} | {' | '.join(f'{gain:+.1f}' for gain in gains)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=3, choices=range(1, 6))
    parser.add_argument("--starts", type=int, default=16, help="n_starts of every search")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore", gmcop.GmcopWarning)
    print("Gain over the default, in log density for each 100 test rows.\n")
    print(f"| Data | n × d | k=1 | AIC | CV | BIC | With factors |\n{'|---' * 7}|")
    gains: dict[str, list[pd.Series]] = {}
    for kind, name, splits in problems(args.splits):
        scores = run_tasks(partial(score_rules, args.starts), splits, n_jobs=args.jobs)
        means = pd.DataFrame(scores).mean()
        gains.setdefault(kind, []).append(means.drop("default") - means["default"])
        print_row(name, f"{len(splits[0][0])} × {splits[0][0].dim}", gains[kind][-1])
    for kind, rows in gains.items():
        for summary in ("mean", "median"):
            print_row(f"**{kind}, {summary}**", "", pd.DataFrame(rows).agg(summary))


if __name__ == "__main__":
    main()
