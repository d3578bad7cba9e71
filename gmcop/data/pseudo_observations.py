"""A table on the uniform scale, in the form in which it was given."""

from typing import Any

import numpy as np
import pandas as pd

from gmcop.data._arrays import as_matrix, as_table, as_weights, split_times, split_weights
from gmcop.data.bounds import split_bounds
from gmcop.data.ranks import check_ties, rank_columns, tie_seed
from gmcop.data.ties import rank_bounds


def pseudo_obs(data: Any, *, ties: str = "average", weights: Any = None, rng: Any = 0) -> Any:
    """Rank each column and scale the ranks to lie strictly between 0 and 1.

    Parameters
    ----------
    data : DataFrame, Series or array_like of shape (n, d) or (n,)
        Numbers on any scale. Missing values stay missing and do not count. In a column with
        bounds, such as "<0.5", each cell takes the middle of the ranks that it allows.
    ties : {"average", "random", "min", "max"}
        The rank given to equal values. "auto" and "interval", which differ from "average" only in
        a likelihood, give average ranks.
    weights : array_like of shape (n,), Series or column name, optional
        How many observations each row stands for. Whole numbers equal repeated rows.
    rng : int or numpy.random.Generator
        Breaks ties when ``ties="random"``.

    Returns
    -------
    DataFrame, Series or ndarray
        Rank / (number of observed values + 1), in the shape and with the labels of ``data``.

    See Also
    --------
    EmpiricalCopula

    Examples
    --------
    >>> pseudo_obs([30, 10, 20])
    array([0.75, 0.25, 0.5 ])
    """
    check_ties(ties)
    table, weights = split_weights(as_table(data), weights)
    table, times = split_times(table)
    numbers, sides = split_bounds(table)
    matrix = as_matrix(numbers)
    if weights is not None:
        weights = as_weights(weights, matrix, labelled=not isinstance(table, np.ndarray))
    u = rank_columns(matrix.values, weights, ties, tie_seed(ties, rng))
    rank_bounds(u, matrix.values, sides, np.ones(len(u)) if weights is None else weights)
    if isinstance(table, pd.DataFrame):
        return pd.DataFrame(u, index=table.index if times is None else times, columns=table.columns)
    if isinstance(table, pd.Series):
        return pd.Series(u[:, 0], index=table.index, name=table.name)
    return u.reshape(table.shape)
