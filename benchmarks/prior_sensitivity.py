"""How much each constant of the joint tail's prior matters.

Each is multiplied and divided by 1.5, and χ(0.999) and χ(0.9999) are estimated afresh on the same
samples. A figure is the factor by which an answer moves in the case where it moves most.
"""

import argparse
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.extrapolation_cases import all_cases, print_table, simulate
from gmcop.data.sample import prepare_sample
from gmcop.risk.extrapolation import prior
from gmcop.risk.extrapolation.curve import Curve
from gmcop.risk.extrapolation.event import Event
from gmcop.risk.extrapolation.life_table import Ranks

DEPTHS, STEP = -np.log([1e-3, 1e-4]), 1.5


def variants(value: Any, factor: float, label: str) -> Iterator[tuple[str, Any]]:
    """Yield copies of a constant, in each of which one number is multiplied by `factor`."""
    if isinstance(value, float) and value:
        yield label, value * factor
    elif isinstance(value, tuple):
        for i, item in enumerate(value):
            for place, changed in variants(item, factor, f"{label}[{i}]"):
                yield place, (*value[:i], changed, *value[i + 1 :])
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{label}[{key}]", value | {key: item * factor}


def answers(tables: list[list[tuple[Event, Any]]]) -> np.ndarray:
    """Return the log estimate and limits, (cases, samples, 3, depths)."""
    prior.general_prior.cache_clear()

    def one(event: Event, table: Any) -> list[np.ndarray]:
        curve = Curve(event, table, prior.general_prior(event.order, event.order))
        return [curve.log_quantile(DEPTHS, p) for p in (0.5, 0.025, 0.975)]

    return np.array([[one(*each) for each in case] for case in tables])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, nargs="+", default=[5000, 1000], help="rows in a sample")
    parser.add_argument("--samples", type=int, default=2, help="of each case and size")
    args = parser.parse_args()
    tables = []
    for case, copula in all_cases().items():
        event = Event(tuple(range(copula.dim)))
        samples = (simulate(case, n, i) for n in args.n for i in range(args.samples))
        tables.append([(event, Ranks(prepare_sample(x), event, 1).life_table()) for x in samples])
    usual, moves = answers(tables), {}
    for name, value in list(vars(prior).items()):
        for factor in (STEP, 1 / STEP) if name.isupper() else ():
            for label, changed in variants(value, factor, name):
                with mock.patch.object(prior, name, changed):
                    moved = np.abs(answers(tables) - usual).mean(axis=(1, 3)).max(axis=0)
                moves[label] = np.maximum(moves.get(label, 0), moved)
    ranked = sorted(moves, key=lambda label: -moves[label].max())
    rows = ([f"`{label}`", *(f"{x:.2f}" for x in np.exp(moves[label]))] for label in ranked)
    print_table(["Constant", "Estimate", "Lower limit", "Upper limit"], rows)
    print(f"\n{len(moves)} constants.")


if __name__ == "__main__":
    main()
