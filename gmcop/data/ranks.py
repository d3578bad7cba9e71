"""Weighted ranks over the observed values of each column."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmcop._arguments import as_generator
from gmcop._types import Floats

TIE_RULES = ("auto", "interval", "average", "random", "min", "max")


class Runs(NamedTuple):
    """One column's observed values, sorted and grouped into runs of equal values."""

    order: NDArray[np.intp]  # the observed rows, by increasing value
    starts: NDArray[np.intp]  # where each run begins in order, and then len(order)
    mass: Floats  # the weight before each run, and then the total

    @property
    def sizes(self) -> Floats:
        """The weight of each run."""
        return self.mass[1:] - self.mass[:-1]

    @property
    def lengths(self) -> NDArray[np.intp]:
        """The number of rows in each run."""
        return self.starts[1:] - self.starts[:-1]


def check_ties(ties: str) -> None:
    """Refuse an unknown tie rule."""
    if ties not in TIE_RULES:
        raise ValueError(
            f"ties must be 'auto', 'interval', 'average', 'random', 'min' or 'max', not {ties!r}"
        )


def tie_seed(ties: str, rng: Any) -> int:
    """Draw the seed that breaks ties; other rules leave the caller's generator untouched."""
    return int(as_generator(rng).integers(2**63)) if ties == "random" else 0


def rank_columns(values: Floats, weights: Floats | None, ties: str, seed: int) -> Floats:
    """Return the pseudo-observations of an (n, d) matrix, without any checks."""
    u = np.full(values.shape, np.nan)
    for j in range(values.shape[1]):
        runs = find_runs(values[:, j], weights)
        write_ranks(u[:, j], runs, weights, ties, (seed, j))
    return u


def find_runs(column: Floats, weights: Floats | None) -> Runs:
    """Sort one column and find its runs of equal values."""
    column = np.ascontiguousarray(column)
    missing = np.isnan(column)
    if missing.any():
        # NumPy's vectorised sort gives up on an array that holds NaN.
        observed = np.flatnonzero(~missing)
        order = observed[column[observed].argsort()]
    else:
        order = column.argsort()
    ordered = column[order]
    boundary = np.ones(len(order) + 1, dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=boundary[1:-1])
    return _weighed(order, boundary.nonzero()[0], weights)


def write_ranks(
    out: Floats, runs: Runs, weights: Floats | None, ties: str, seed: tuple[int, int]
) -> None:
    """Write one column's pseudo-observations to the observed rows of ``out``."""
    if ties == "random":
        runs = _broken(runs, weights, seed)
    total = runs.mass[-1]
    unit = 1.0 if weights is None else rank_unit(weights[runs.order], total)
    sizes = runs.sizes
    within = (sizes + unit) / 2
    if ties == "min":
        within = np.minimum(within, unit)
    elif ties == "max":
        within = np.maximum(within, sizes)
    levels = (runs.mass[:-1] + within) / (total + unit)
    out[runs.order] = levels if len(levels) == len(runs.order) else levels.repeat(runs.lengths)


def rank_unit(weights: Floats, total: float | None = None) -> float:
    """Return the 1 of "n + 1", which would squeeze rows that weigh less than 1 towards 1/2."""
    total = float(weights.sum()) if total is None else total
    return min(1.0, total / np.count_nonzero(weights)) if total > 0 else 1.0


def spread_ties(u: Floats, weights: Floats | None, seed: int) -> Floats:
    """Break the ties of uniform data at random, leaving untied values where they are.

    A run spreads as its ranks would, but never as far as a neighbouring value, 0 or 1.
    """
    shift = rank_columns(u, weights, "random", seed) - rank_columns(u, weights, "average", seed)
    for j in range(u.shape[1]):
        runs = find_runs(u[:, j], weights)
        gaps = np.diff(u[runs.order[runs.starts[:-1]], j], prepend=0.0, append=1.0)
        half_widths = runs.sizes / (2 * (runs.mass[-1] + 1))
        scale = np.minimum(1.0, np.minimum(gaps[:-1], gaps[1:]) / half_widths)
        shift[runs.order, j] *= np.where(runs.lengths > 1, scale, 0.0).repeat(runs.lengths)
    return u + shift


def _weighed(order: NDArray[np.intp], starts: NDArray[np.intp], weights: Floats | None) -> Runs:
    if weights is None:
        return Runs(order, starts, starts.astype(float))
    return Runs(order, starts, np.concatenate(([0.0], weights[order].cumsum()))[starts])


def _broken(runs: Runs, weights: Floats | None, seed: tuple[int, int]) -> Runs:
    """Shuffle the rows of each run, and make each row a run of its own."""
    count = len(runs.order)
    if len(runs.starts) == count + 1:
        return runs
    # Keys go by row, so the result does not depend on how this CPU's sort orders equal values.
    size = int(runs.order.max()) + 1
    keys = np.random.default_rng(seed).permutation(size)[runs.order]
    keys += runs.starts[:-1].repeat(runs.lengths) * size
    return _weighed(runs.order[keys.argsort()], np.arange(count + 1), weights)
