"""Kendall's τ and Spearman's ρ of two columns, under each row of a (b, n) array of weights."""

import numpy as np

from gmcop._types import Floats
from gmcop.distributions._counting import SortedColumn

# Up to here, one product with the table of all pairs beats sorting each resample.
_MAX_ROWS_FOR_PAIR_TABLE = 2_500


def kendall_tau(x: SortedColumn, y: SortedColumn, weights: Floats) -> Floats:
    """Return τ-b, in which a pair of rows counts as the product of their weights."""
    both = (x.run_of_row >= 0) & (y.run_of_row >= 0)
    a, b, kept = x.run_of_row[both], y.run_of_row[both], weights[:, both]
    if len(weights) == 1 or len(a) > _MAX_ROWS_FOR_PAIR_TABLE:
        return np.array([_tau_by_sorting(a, b, row) for row in kept])
    signs = (np.sign(a[:, None] - a) * np.sign(b[:, None] - b)).astype(float)
    untied = [
        kept.sum(axis=1) ** 2 - (np.diff(column.mass(weights * both)) ** 2).sum(axis=1)
        for column in (x, y)
    ]
    return _correlation(np.einsum("bn,bn->b", kept @ signs, kept), *untied)


def spearman_rho(x: SortedColumn, y: SortedColumn, weights: Floats) -> Floats:
    """Return the correlation of the average ranks among the rows that have both columns."""
    weights = weights * ((x.run_of_row >= 0) & (y.run_of_row >= 0))
    a, b = (_centred_ranks(column, weights) for column in (x, y))
    return _correlation(
        *(np.einsum("bn,bn,bn->b", weights, *pair) for pair in ((a, b), (a, a), (b, b)))
    )


def _centred_ranks(column: SortedColumn, weights: Floats) -> Floats:
    mass = column.mass(weights)
    return (mass[:, :-1] + mass[:, 1:] - mass[:, -1:]).take(column.run_of_row, axis=1)


def _correlation(cross: Floats, first: Floats, second: Floats) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where((first > 0) & (second > 0), cross / np.sqrt(first * second), np.nan)


def _tau_by_sorting(a: np.ndarray, b: np.ndarray, weights: Floats) -> float:
    from scipy import stats

    used = weights > 0
    a, b, weights = a[used], b[used], weights[used]
    if len(a) < 2 or np.ptp(a) == 0 or np.ptp(b) == 0:
        return np.nan
    if (weights % 1 == 0).all() and weights.mean() < 10:
        repeats = weights.astype(np.intp)
        return stats.kendalltau(a.repeat(repeats), b.repeat(repeats)).statistic
    return stats.weightedtau(a, b, rank=False, weigher=weights.item, additive=False).statistic
