"""What a diagnostic or a plot may be given: a copula, a fit, a selection or a table."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeGuard, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop.data._arrays import split_times
from gmcop.data.columns import find_name, name_of
from gmcop.data.containers import in_pandas
from gmcop.data.sample import Sample
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions.base import Copula
from gmcop.distributions.empirical import EmpiricalCopula


@runtime_checkable
class HasCopula(Protocol):
    """A fit, or anything else that stands for its copula."""

    @property
    def copula(self) -> Copula:
        """The copula."""


@runtime_checkable
class Estimator(Protocol):
    """A fit or a selection, which gives χ, and η alike, with intervals."""

    def chi(self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper") -> pd.DataFrame:
        """Return the columns estimate, lower and upper, by `r`."""


@runtime_checkable
class Choice(Protocol):
    """A selection: several fits, of which one is the best."""

    fits: Sequence[Any]
    best: Any


def is_choice(source: object) -> TypeGuard[Choice]:
    """Tell a selection from a table, whose columns would pass for attributes."""
    return not isinstance(source, pd.Series | pd.DataFrame) and isinstance(source, Choice)


def copula_of(source: object) -> Copula | None:
    """Return a copula itself, the copula of a fit, or None for anything else."""
    held = source.copula if isinstance(source, HasCopula) else source
    return held if isinstance(held, Copula) else None


def as_copula(source: Any, columns: Any = None, given: Any = ()) -> Copula:
    """Return a copula itself, the copula of a fit, or the empirical copula of data.

    Where `columns` and `given` name all that is used, a table may also hold dates or text.
    """
    if (copula := copula_of(source)) is not None:
        return copula
    source = in_pandas(source)
    if isinstance(source, pd.DataFrame) and columns is not None:
        return EmpiricalCopula(_without_unused_labels(source, columns, given))
    if isinstance(source, pd.DataFrame | np.ndarray | Sample | list | tuple | dict):
        return EmpiricalCopula(source)
    hint = "; use sel.best, or the selection's own methods" if is_choice(source) else ""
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
    times = split_times(table)[1]
    table = table.iloc[:, [j for j, t in enumerate(table.dtypes) if t.kind in "fiu" or j in used]]
    return table if times is None else table.set_axis(times)
