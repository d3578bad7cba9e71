"""Matrices of dependence between each pair of columns."""

from typing import Any

import numpy as np
import pandas as pd

from gmcop._arguments import check_fraction
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions.base import Copula
from gmcop.tails.sources import as_copula


def chi_matrix(
    copula: Any, r: float, *, columns: Columns = None, tail: Tail = "upper"
) -> pd.DataFrame:
    """Return χ(r) for each pair of columns, at one level. The arguments are those of `chi`."""
    copula, above = as_copula(copula, columns)._corner(columns, tail)
    level = check_fraction(r, "r")
    sides = np.where(above, "upper", "lower")
    return copula._by_pair(lambda pair: copula.chi(level, columns=pair, tail=list(sides[pair])))


def kendall_tau(copula: Any, *, columns: Columns = None) -> pd.DataFrame:
    """Return Kendall's τ for each pair of columns. For data it is τ-b, which allows for ties."""
    return Copula.kendall_tau(as_copula(copula, columns)._corner(columns, "upper")[0])


def spearman_rho(copula: Any, *, columns: Columns = None) -> pd.DataFrame:
    """Return Spearman's ρ for each pair of columns. For data, ties take their average rank."""
    return Copula.spearman_rho(as_copula(copula, columns)._corner(columns, "upper")[0])
