"""Five-fold held-out log-likelihood of `RiskModel.copula`, the chosen fit and pyvinecopulib's vine.

All see the same pseudo-observations. The training rows are ranked among themselves and the
held-out rows are placed between those ranks, which is the comparison that counts. The same fits
are also scored at the held-out rows' ranks in the whole table, a scale that neither has seen.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pyvinecopulib

import gmcop
from benchmarks.real_tables import DEVELOPMENT, HELD_OUT, Table
from gmcop._parallel import run_tasks
from gmcop.data.sample import prepare_sample
from gmcop.fitting.cross_validation import Folds

FOLDS = 5


def score_fold(folds: Folds, fold: int) -> tuple[str, pd.DataFrame, list[float]]:
    """Return the chosen model, each held-out row's log densities, and the seconds of each fit."""
    train, placed = folds.split(fold)
    held_out = folds.weights(fold, held_out=True) > 0
    clock = [time.process_time()]
    best = gmcop.select(train).best
    clock.append(time.process_time())
    averaged = gmcop.RiskModel(train, block=None).copula
    clock.append(time.process_time())
    vine = pyvinecopulib.Vinecop.from_data(np.array(train.u, order="F"))
    clock.append(time.process_time())
    rows = {}
    for scale, u in (("", placed[held_out]), (" unseen", folds.sample.u[held_out])):
        rows["chosen" + scale] = best.copula.logpdf(u)
        rows["gmcop" + scale] = averaged.logpdf(u)
        rows["vine" + scale] = np.log(vine.pdf(np.array(u, order="F")))
    model = f"{best.model.n_components}{best.model.structure.label[0]}"
    return model, pd.DataFrame(rows), list(np.diff(clock))


def compare(table: Table, args: argparse.Namespace) -> tuple[bool, bool, bool]:
    """Print one table's row, and return if the average wins on each scale, and the chosen fit."""
    sample = prepare_sample(table.load())
    task = partial(score_fold, Folds(sample, FOLDS, contiguous=False, rng=args.seed))
    models, parts, seconds = zip(*run_tasks(task, range(FOLDS), n_jobs=args.jobs), strict=True)
    rows = pd.concat(parts)
    total, gains = rows.sum(), rows["gmcop"] - rows["vine"]
    unseen = total["gmcop unseen"] - total["vine unseen"]
    cells = [
        f"`{table.name}`",
        table.field,
        f"{len(sample)} × {sample.dim}",
        " ".join(models),
        f"{total['chosen']:.1f}",
        f"{total['gmcop']:.1f}",
        f"{total['vine']:.1f}",
        f"{gains.sum():+.1f} ± {gains.std() * len(gains) ** 0.5:.0f}",
        f"{rows['gmcop'].min():.0f} / {rows['vine'].min():.0f}",
        f"{unseen:+.1f}",
        "{:.1f} / {:.1f} / {:.1f}".format(*np.mean(seconds, axis=0)),
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return gains.sum() >= 0, unseen >= 0, total["chosen"] >= total["vine"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=len(HELD_OUT), help="run the first few")
    parser.add_argument("--development", action="store_true", help="the tables used in tuning")
    parser.add_argument("--seed", type=int, default=0, help="draws the folds")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore", gmcop.GmcopWarning)
    print(
        "| Table | Field | n × d | Models | Chosen fit | Average | Vine | Gain | "
        f"Worst row | Gain, unseen scale | CPU s |\n{'|---' * 11}|"
    )
    tables = (DEVELOPMENT if args.development else HELD_OUT)[: args.tables]
    wins, unseen_wins, chosen_wins = np.sum([compare(table, args) for table in tables], axis=0)
    print(
        f"\nThe average is at or above the vine on {wins} tables, and on {unseen_wins} on the "
        f"unseen scale; the chosen fit is on {chosen_wins} "
        f"(pyvinecopulib {pyvinecopulib.__version__})."
    )


if __name__ == "__main__":
    main()
