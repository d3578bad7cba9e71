"""What the diagnostics share: their first argument, and the shape of their results."""

from typing import Any

import numpy as np
import pandas as pd

from gmcop._types import Floats
from gmcop.data.columns import find_name, name_of
from gmcop.data.sample import Sample
from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula, Resamples


def as_copula(source: Any, columns: Any = None, given: Any = ()) -> Copula:
    """Return a copula itself, the copula of a fit, or the empirical copula of data.

    Where `columns` and `given` name all that is used, a table may also hold dates or text.
    """
    if isinstance(source, Copula):
        return source
    if isinstance(source, pd.DataFrame) and columns is not None:
        return EmpiricalCopula(_without_unused_labels(source, columns, given))
    if isinstance(source, pd.DataFrame | np.ndarray | Sample | list | tuple | dict):
        return EmpiricalCopula(source)
    if isinstance(getattr(source, "copula", None), Copula):
        return source.copula
    hint = "; use sel.best, or the selection's own methods" if hasattr(source, "best") else ""
    raise TypeError(
        f"expected a copula, a fit or a table of data, not {type(source).__name__}{hint}"
    )


def as_empirical(data: Any, columns: Any = None, given: Any = ()) -> EmpiricalCopula:
    """Return the empirical copula of data, and refuse a model."""
    copula = as_copula(data, columns, given)
    if not isinstance(copula, EmpiricalCopula):
        raise TypeError(f"data must be a table or an EmpiricalCopula, not {type(data).__name__}")
    return copula


def _without_unused_labels(table: pd.DataFrame, *wanted: Any) -> pd.DataFrame:
    """Leave out the columns that are not numeric and not wanted, unless positions are in use."""
    keys = [key for group in wanted for key in np.ravel(np.array(group, dtype=object))]
    if not all(isinstance(key, str) for key in keys):
        return table
    names = [name_of(label) for label in table.columns]
    used = {find_name(names, key) for key in keys}
    return table.iloc[:, [j for j, t in enumerate(table.dtypes) if t.kind in "fiu" or j in used]]


def deliver(copula: Copula, values: Floats, name: str, at: np.ndarray, single: bool) -> Any:
    """Return a float or an array, or for resamples a table whose columns are the abscissae `at`."""
    if not isinstance(copula, Resamples):
        return float(values[0]) if single else values
    if at.ndim < 2:
        return pd.DataFrame(values, columns=pd.Index(np.atleast_1d(at), name=name))
    return pd.DataFrame(values, columns=pd.MultiIndex.from_arrays(at.T, names=copula.names))
