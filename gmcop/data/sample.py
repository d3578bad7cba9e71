"""The validated, ranked table that every model and estimator starts from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import check_flag
from gmcop._kernels.dispatch import map_columns
from gmcop._types import Floats, Integers
from gmcop._warn import warn
from gmcop.data import _checks, _frame_checks
from gmcop.data._arrays import Matrix, as_matrix, as_table, as_weights, split_times, split_weights
from gmcop.data.columns import ColumnKey, listed, resolve_columns
from gmcop.data.ranks import check_ties, find_runs, rank_columns, spread_ties, tie_seed, write_ranks
from gmcop.data.time_axis import TimeAxis
from gmcop.exceptions import DataError

_MISSING_RULES = ("marginalize", "marginalise", "drop", "raise")


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Data with their pseudo-observations, as made by `prepare_sample`.

    Attributes
    ----------
    values : ndarray of shape (n, d)
        The data on their own scale, NaN where missing.
    u : ndarray of shape (n, d)
        The data on the uniform scale, NaN where missing.
    weights : ndarray of shape (n,)
        Positive weights; ones if none were given.
    weighted : bool
        Whether weights were given.
    names : tuple of str
        The column names.
    index : pandas.Index
        The labels of the rows that were kept.
    ties : str
        The tie rule.
    uniform : bool
        Whether the data were declared uniform, and so were not ranked.
    n_dropped : int
        Rows left out for missing values or a weight of zero.
    seed : int
        What breaks ties under ``ties="random"``.
    """

    values: Floats
    u: Floats
    weights: Floats
    weighted: bool
    names: tuple[str, ...]
    index: pd.Index
    ties: str
    uniform: bool
    n_dropped: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        for array in (self.values, self.u, self.weights):
            array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        scale = "declared uniform" if self.uniform else f"ties={self.ties!r}"
        return f"<Sample: {len(self)} rows of {listed(self.names)}; {scale}>"

    @property
    def dim(self) -> int:
        """The number of columns."""
        return len(self.names)

    @property
    def nobs(self) -> float:
        """The sum of the weights, as an int if it is whole."""
        total = float(self.weights.sum()) if self.weighted else float(len(self))
        return int(total) if total.is_integer() else total

    @cached_property
    def time(self) -> TimeAxis | None:
        """The `step`, `gaps` and `years` observed of dated rows, or None if they have no dates."""
        return TimeAxis.of(self.index)

    @property
    def ticks(self) -> Integers:
        """The place of each row on the clock, in steps. Undated rows are one step apart."""
        return np.arange(len(self)) if self.time is None else self.time.ticks

    def take(self, rows: ArrayLike | slice) -> "Sample":
        """Return some rows (positions, a mask or a slice), ranked afresh and not validated."""
        positions = np.arange(len(self))[rows if isinstance(rows, slice) else np.asarray(rows)]
        values, weights = self.values.take(positions, axis=0), self.weights[positions]
        if self.uniform:
            u = self.u.take(positions, axis=0)
        else:
            u = rank_columns(values, weights if self.weighted else None, self.ties, self.seed)
        index = self.index.take(positions)
        return replace(self, values=values, u=u, weights=weights, index=index, n_dropped=0)

    def select(self, columns: ColumnKey | Iterable[ColumnKey] | None) -> "Sample":
        """Return some columns, by name or position, with the same rows and ranks."""
        positions = resolve_columns(self.names, columns)
        return replace(
            self,
            values=self.values.take(positions, axis=1),
            u=self.u.take(positions, axis=1),
            names=tuple(self.names[j] for j in positions),
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of the data on their own scale, with their labels."""
        return pd.DataFrame(self.values, index=self.index, columns=list(self.names), copy=True)


def prepare_sample(
    data: Any,
    *,
    ties: str = "average",
    uniform: bool = False,
    weights: Any = None,
    missing: str = "marginalize",
    rng: Any = 0,
) -> Sample:
    """Validate a table and rank it.

    Parameters
    ----------
    data : DataFrame, array_like of shape (n, d) or Sample
        At least two numeric columns. A Sample is returned as it is. Rows with dates, in the index
        or in a column, are put in time order, and exact repeats count once.
    ties : {"average", "random", "min", "max"}
        The rank given to equal values.
    uniform : bool
        The data are already on the uniform scale and are not ranked; of the tie rules, only
        "random" moves them.
    weights : array_like of shape (n,), Series or column name, optional
        How many observations each row stands for. Rows of weight zero are left out.
    missing : {"marginalize", "drop", "raise"}
        Keep incomplete rows, leave them out, or refuse them.
    rng : int or numpy.random.Generator
        Breaks ties when ``ties="random"``.

    Raises
    ------
    DataError
        If no copula can be fitted to the table. The message names the column.

    Warns
    -----
    DataWarning
        If one value fills much of a column, rows are empty, two columns hardly overlap, gaps
        depend on another column's values, data declared uniform are not, or numbers that label
        columns differ from their positions.
    """
    check_ties(ties)
    if missing not in _MISSING_RULES:
        raise ValueError(f"missing must be 'marginalize', 'drop' or 'raise', not {missing!r}")
    check_flag(uniform, "uniform")
    if isinstance(data, Sample):
        _refuse_new_options(data, ties, uniform, weights, missing)
        return data
    table, weights = split_weights(as_table(data), weights)
    table, times = split_times(table)
    if weights is None:
        _checks.check_forgotten_weights(table)
    _checks.check_numbered_columns(table)
    given = as_matrix(table)
    if len(given.names) < 2:
        found = f"only {given.names[0]!r}" if given.names else "none"
        join = "; join another record to it, as in read_table([a, b], time='auto') or gmcop fit A B"
        remedy = join if _frame_checks.said_of(table) is not None else ""
        raise DataError(f"a copula needs at least two columns, but data has {found}{remedy}")
    if weights is not None:
        weights = as_weights(weights, given, labelled=not isinstance(table, np.ndarray))
    said = _frame_checks.said_of(table)
    given = given if times is None else given._replace(index=times)
    if not uniform:
        _frame_checks.check_contents(given, said)
    given, weights = _frame_checks.by_time(given, weights, said)
    matrix, weights = _usable_rows(given, weights, missing)
    seed = tie_seed(ties, rng)
    return Sample(
        values=matrix.values,
        u=_checked_ranks(matrix, weights, ties, uniform, seed),
        weights=np.ones(len(matrix.values)) if weights is None else weights,
        weighted=weights is not None,
        names=matrix.names,
        index=matrix.index,
        ties=ties,
        uniform=bool(uniform),
        n_dropped=len(given.values) - len(matrix.values),
        seed=seed,
    )


def _refuse_new_options(
    sample: Sample, ties: str, uniform: bool, weights: Any, missing: str
) -> None:
    conflicts = {
        "ties": ties not in ("average", sample.ties),
        "uniform": uniform and not sample.uniform,
        "weights": weights is not None,
        "missing": missing in ("drop", "raise") and np.isnan(sample.values).any(),
    }
    for option, conflict in conflicts.items():
        if conflict:
            raise ValueError(
                f"{option} cannot be changed for a prepared Sample; pass sample.to_frame() instead"
            )


def _usable_rows(
    matrix: Matrix, weights: Floats | None, missing: str
) -> tuple[Matrix, Floats | None]:
    """Leave out rows of weight zero, and apply the rule for missing values."""
    n = len(matrix.values)
    keep = np.ones(n, dtype=bool) if weights is None else weights > 0
    absent = np.isnan(matrix.values)
    if absent.any():
        keep &= _rows_allowed(matrix, absent & keep[:, None], missing)
    if not keep.all():
        matrix = Matrix(matrix.values[keep], matrix.names, matrix.index[keep])
        weights = None if weights is None else weights[keep]
    if len(matrix.values) < _checks.MIN_ROWS:
        left_out = n - len(matrix.values)
        why = f" once {left_out} with missing values or weight 0 are left out" if left_out else ""
        raise DataError(
            f"data has too few rows: {len(matrix.values)}{why}; no copula can be estimated "
            f"from fewer than {_checks.MIN_ROWS}"
        )
    if weights is not None and weights.sum() < _checks.MIN_ROWS:
        raise DataError(
            f"weights sum to {weights.sum():g}, but a weight is the number of observations that "
            "a row stands for; rescale them to sum to the number of rows"
        )
    return matrix, weights


def _rows_allowed(matrix: Matrix, absent: np.ndarray, missing: str) -> np.ndarray:
    empty_columns = absent.all(axis=0)
    if empty_columns.any():
        name = matrix.names[empty_columns.argmax()]
        raise DataError(f"column {name!r} has no observed value; leave it out")
    if missing == "raise" and absent.any():
        i, j = divmod(int(absent.argmax()), absent.shape[1])
        raise DataError(
            f"column {matrix.names[j]!r} is missing in {matrix.row(i)} ({absent.sum()} missing "
            "values in all); use missing='marginalize' to keep incomplete rows, or missing='drop'"
        )
    if missing == "drop":
        return np.asarray(~absent.any(axis=1))
    empty = np.asarray(absent.all(axis=1))
    if empty.any():
        warn(
            f"left out {empty.sum()} of {len(empty)} rows in which every value is missing "
            f"(the first is {matrix.row(int(empty.argmax()))})"
        )
    return ~empty


def _checked_ranks(
    matrix: Matrix, weights: Floats | None, ties: str, uniform: bool, seed: int
) -> Floats:
    """Check and rank each column from one sort, then check the pairs."""
    values, names = matrix.values, matrix.names
    if uniform:
        _checks.check_unit_interval(matrix)
    u = values if uniform else np.full(values.shape, np.nan)
    complete = True
    for j, runs in enumerate(map_columns(partial(find_runs, weights=weights), values)):
        name = names[j]
        complete &= len(runs.order) == len(values)
        _checks.check_column(name, values[:, j], runs)
        if uniform:
            _checks.check_uniformity(name, values[:, j], runs)
        else:
            write_ranks(u[:, j], runs, weights, ties, (seed, j))
    if not complete:
        _checks.check_overlap(names, ~np.isnan(values))
    _checks.check_distinct_ranks(names, values)
    if not complete and not uniform and (note := _checks.gap_note(names, u)):
        warn(note)
    return spread_ties(u, weights, seed) if uniform and ties == "random" else u
