"""From whatever the caller passed to a float matrix with names, and a vector of weights."""

import os
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gmcop import limits
from gmcop._types import Floats
from gmcop.data.columns import default_names, find_name, listed, name_of
from gmcop.data.containers import in_pandas
from gmcop.data.time_axis import as_times
from gmcop.exceptions import DataError


class Matrix(NamedTuple):
    """A private (n, d) copy of the data, with NaN where a value is missing."""

    values: Floats
    names: tuple[str, ...]
    index: pd.Index

    def row(self, position: int) -> str:
        """Name a row by its label, for a message."""
        return f"row {self.index[position]}"


def as_table(data: Any) -> pd.DataFrame | pd.Series | np.ndarray:
    """Turn the containers that carry names into pandas objects, and the rest into arrays."""
    data = in_pandas(data)
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if isinstance(data, str | bytes | os.PathLike):
        raise TypeError("data must be a table, not a file name; read it with gmcop.read_table")
    if isinstance(data, Mapping):
        return pd.DataFrame({name: in_pandas(column) for name, column in data.items()})
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise DataError("the rows of data differ in length; fill the gaps with NaN") from error
    if array.ndim == 0:
        raise TypeError(f"data must be a DataFrame or an array, not {type(data).__name__}")
    if array.ndim > 2:
        raise DataError(f"data must have shape (rows, columns), not {array.shape}")
    # NumPy turns every cell of a list into text if one is, which would hide the culprit.
    return np.array(data, dtype=object) if array.dtype.kind in "US" else array


def split_weights(table: Any, weights: Any) -> tuple[Any, Any]:
    """Take the weights out of the table if they are given as a column name."""
    if not isinstance(weights, str):
        return table, weights
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"weights={weights!r} names a column, so data must be a DataFrame")
    label = table.columns[find_name(_names(table.columns), weights)]
    return table.drop(columns=[label]), table[label]


def split_times(table: Any) -> tuple[Any, pd.DatetimeIndex | None]:
    """Take out of a table its first column of dates, unless its rows are labelled with dates."""
    if not isinstance(table, pd.DataFrame):
        return table, None
    for j, kind in enumerate(table.dtypes):
        if kind.kind not in "fiub" and (times := as_times(table.iloc[:, j])) is not None:
            labels = as_times(table.index)
            if labels is None or labels.equals(times):
                return table.iloc[:, np.arange(table.shape[1]) != j], times
    return table, None


def as_matrix(table: pd.DataFrame | pd.Series | np.ndarray) -> Matrix:
    """Copy a table to floats, refusing columns that are not numbers and infinite values."""
    n, d = len(table), 1 if table.ndim == 1 else table.shape[1]
    limits.check_shape(n, d, what="data")
    if isinstance(table, pd.Series):
        table = table.to_frame("x1" if table.name is None else table.name)
    if isinstance(table, pd.DataFrame):
        matrix = Matrix(np.empty((n, d)), _names(table.columns), table.index)
        if all(isinstance(t, np.dtype) and t.kind in "fiu" for t in table.dtypes.to_numpy()):
            matrix.values[:] = table.to_numpy()
        else:
            for j, name in enumerate(matrix.names):
                matrix.values[:, j] = _floats(table.iloc[:, j], f"column {name!r}")
    else:
        matrix = Matrix(np.empty((n, d)), default_names(d), pd.RangeIndex(n))
        cells = np.asarray(table).reshape(n, d)
        masked = np.ma.getmaskarray(table).reshape(n, d) if np.ma.isMaskedArray(table) else None
        if cells.dtype.kind in "fiu":
            matrix.values[:] = cells
        else:
            for j, name in enumerate(matrix.names):
                matrix.values[:, j] = _floats(pd.Series(cells[:, j]), f"column {name!r}")
        if masked is not None:
            matrix.values[masked] = np.nan
    _refuse_infinities(matrix)
    return matrix


def as_weights(weights: Any, matrix: Matrix, *, labelled: bool) -> Floats:
    """Return one finite, non-negative weight a row; a Series is matched to labelled rows."""
    if isinstance(weights, pd.Series):
        series = _aligned(weights, matrix.index) if labelled else weights
    elif np.shape(weights) == (len(matrix.index),):
        series = pd.Series(weights)
    else:
        series = None
    if series is None or len(series) != len(matrix.index):
        raise DataError(
            f"weights must hold one number for each of the {len(matrix.index)} rows, "
            f"but has shape {np.shape(weights)}"
        )
    values = np.array(series if series.dtype == bool else _floats(series, "weights"), dtype=float)
    bad = ~(np.isfinite(values) & (values >= 0))
    if bad.any():
        first = int(bad.argmax())
        raise DataError(
            f"weights must be finite and not negative, but {matrix.row(first)} has "
            f"{values[first]:g}; give a row the weight 0 to leave it out"
        )
    if not values.any():
        raise DataError("weights are all zero; at least some rows need a positive weight")
    return values


def _aligned(weights: pd.Series, index: pd.Index) -> pd.Series:
    if weights.index.equals(index):
        return weights
    if weights.index.is_unique and index.isin(weights.index).all():
        return weights.reindex(index)
    raise DataError(
        "the index of weights does not match the index of data; give them the same labels, "
        "or pass weights.to_numpy() to match by position"
    )


def _names(labels: pd.Index) -> tuple[str, ...]:
    names = tuple(map(name_of, labels))
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise DataError(
            f"more than one column is named {listed(repeated)}; give each its own name, "
            "or leave out the duplicate"
        )
    return names


def _floats(column: pd.Series, what: str) -> Floats:
    if isinstance(column.dtype, pd.CategoricalDtype):
        raise DataError(
            f"{what} is categorical, not numeric; leave it out, or convert it with "
            "astype(float) if its categories are measurements"
        )
    kind = column.dtype.kind
    if kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if kind in "bcmM":
        held = {"b": "true/false values", "c": "complex numbers", "m": "durations", "M": "dates"}
        raise DataError(f"{what} holds {held[kind]}, not real numbers; leave it out or convert it")
    values = np.full(len(column), np.nan)
    for i, (cell, missing) in enumerate(zip(column, column.isna(), strict=True)):
        if missing:
            continue
        if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
            raise DataError(
                f"{what} is not numeric: row {column.index[i]} holds {cell!r}; leave it out, "
                "or convert it with pandas.to_numeric"
            )
        values[i] = float(cell)
    return values


def _refuse_infinities(matrix: Matrix) -> None:
    infinite = np.isinf(matrix.values)
    if infinite.any():
        i, j = divmod(int(infinite.argmax()), infinite.shape[1])
        raise DataError(
            f"column {matrix.names[j]!r} is infinite in {matrix.row(i)} "
            f"({infinite[:, j].sum()} in all); correct such values or mark them as missing (NaN)"
        )
