"""Matrices of dependence between each pair of columns."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from gmcop._arguments import check_fraction
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import Resamples
from gmcop.tails._shapes import as_copula
from gmcop.tails.coefficients import chi


def chi_matrix(
    copula: Any, r: float, *, columns: Columns = None, tail: Tail = "upper"
) -> pd.DataFrame:
    """Return χ(r) for each pair of columns, at one level. The arguments are those of `chi`."""
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    level = check_fraction(r, "r")
    sides = np.where(above, "upper", "lower")
    return _by_pair(copula, lambda pair: chi(copula, level, columns=pair, tail=list(sides[pair])))


def kendall_tau(copula: Any, *, columns: Columns = None) -> pd.DataFrame:
    """Return Kendall's τ for each pair of columns. For data it is τ-b, which allows for ties."""
    copula, _ = as_copula(copula, columns)._corner(columns, "upper")
    return _by_pair(copula, lambda pair: copula._select(pair)._pair_tau())


def spearman_rho(copula: Any, *, columns: Columns = None) -> pd.DataFrame:
    """Return Spearman's ρ for each pair of columns. For data, ties take their average rank."""
    copula, _ = as_copula(copula, columns)._corner(columns, "upper")
    return _by_pair(copula, lambda pair: copula._select(pair)._pair_rho())


def _by_pair(copula: Copula, statistic: Callable[[list[int]], Any]) -> pd.DataFrame:
    """Return a symmetric matrix or, for resamples, a table with one column for each pair."""
    values = np.column_stack([statistic(list(pair)) for pair in combinations(range(copula.dim), 2)])
    if isinstance(copula, Resamples):
        pairs = pd.MultiIndex.from_tuples(combinations(copula.names, 2), names=["first", "second"])
        return pd.DataFrame(values, columns=pairs)
    matrix = np.eye(copula.dim)
    rows, columns = np.triu_indices(copula.dim, 1)
    matrix[rows, columns] = matrix[columns, rows] = values[0]
    return pd.DataFrame(matrix, index=list(copula.names), columns=list(copula.names))
