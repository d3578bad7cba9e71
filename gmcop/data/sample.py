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
from gmcop.data.bounds import split_bounds, with_bounds
from gmcop.data.columns import ColumnKey, listed, resolve_columns
from gmcop.data.ranks import check_ties, find_runs, rank_columns, spread_ties, tie_seed, write_ranks
from gmcop.data.ties import (
    INTEGRATING_RULES,
    TIED,
    Ends,
    Marks,
    cell_ends,
    is_bound,
    rank_bounds,
    tied_rows,
)
from gmcop.data.time_axis import TimeAxis
from gmcop.exceptions import DataError

_MISSING_RULES = ("marginalize", "marginalise", "drop", "raise")
_NAMED = 6


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Data with their pseudo-observations, as made by `prepare_sample`.

    Attributes
    ----------
    values : ndarray of shape (n, d)
        The data on their own scale, NaN where missing. A bound is its limit.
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
    marks : ndarray of shape (n, d) or None
        The cells that a likelihood integrates over: 2 for a tie, −1 for a value below its limit, 1
        for one above, and 0 for the rest. None if there are none.
    warnings : tuple of str
        What `read_table` warned of when it read the data, and any change to their values since.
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
    marks: Marks | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.marks is not None and not self.marks.any():
            object.__setattr__(self, "marks", None)
        for array in (self.values, self.u, self.weights, self.marks):
            if array is not None:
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

    @property
    def ends(self) -> Ends | None:
        """The interval of ranks for which each cell stands, or None if each has just one."""
        if self.marks is None:
            return None
        return cell_ends(self.values, self.u, self.marks, self.weights, self.uniform)

    def interval_note(self) -> str:
        """Say which cells a likelihood integrates over, or nothing if there are none."""
        if self.marks is None:
            return ""
        shares = self.weights @ (self.marks != 0) / (self.weights @ ~np.isnan(self.values))
        columns = [
            f"{name} ({share:.0%})" if share >= 0.01 else name
            for name, share in zip(self.names, shares, strict=True)
            if share
        ]
        more = f" and {len(columns) - _NAMED} more" if len(columns) > _NAMED else ""
        what = "ties and bounds" if is_bound(self.marks).any() else "ties"
        return (
            f"The likelihood integrates over {what} in {', '.join(columns[:_NAMED])}{more}. "
            "It cannot be compared with one under another tie rule, and nor can AIC or BIC."
        )

    def take(self, rows: ArrayLike | slice) -> "Sample":
        """Return some rows (positions, a mask or a slice), ranked afresh and not validated.

        The cells that were integrated over still are, so that a resample has the same likelihood.
        """
        positions = np.arange(len(self))[rows if isinstance(rows, slice) else np.asarray(rows)]
        values, weights = self.values.take(positions, axis=0), self.weights[positions]
        marks = None if self.marks is None else self.marks.take(positions, axis=0)
        if self.uniform:
            u = self.u.take(positions, axis=0)
        else:
            u = rank_columns(values, weights if self.weighted else None, self.ties, self.seed)
            rank_bounds(u, values, marks, weights)
        index = self.index.take(positions)
        return replace(
            self, values=values, u=u, weights=weights, index=index, n_dropped=0, marks=marks
        )

    def select(self, columns: ColumnKey | Iterable[ColumnKey] | None) -> "Sample":
        """Return some columns, by name or position, with the same rows and ranks."""
        positions = resolve_columns(self.names, columns)
        return replace(
            self,
            values=self.values.take(positions, axis=1),
            u=self.u.take(positions, axis=1),
            names=tuple(self.names[j] for j in positions),
            marks=None if self.marks is None else self.marks.take(positions, axis=1),
        )

    def to_frame(self, *, bounds: bool = False) -> pd.DataFrame:
        """Return a copy of the data with their labels: with `bounds`, as "<0.5" and not as 0.5."""
        frame = pd.DataFrame(self.values, index=self.index, columns=list(self.names), copy=True)
        if bounds and self.marks is not None:
            sides = self.marks * is_bound(self.marks)
            for j in np.flatnonzero(sides.any(axis=0)):
                frame[self.names[j]] = with_bounds(self.values[:, j], sides[:, j])
        return frame


def prepare_sample(
    data: Any,
    *,
    ties: str = "auto",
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
        or in a column, are put in time order, and exact repeats count once. A cell such as "<0.5"
        or ">9" is a bound.
    ties : {"auto", "interval", "average", "random", "min", "max"}
        A likelihood integrates over heavy ties ("auto") or over all ("interval"), and over bounds.
        The other rules give equal values one rank.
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
        If one rank stands for much of a column, zeros are stored as noise, rows are empty, two
        columns hardly overlap, gaps depend on another column's values, data declared uniform are
        not, or numbers that label columns differ from their positions.
    """
    check_ties(ties)
    if missing not in _MISSING_RULES:
        raise ValueError(f"missing must be 'marginalize', 'drop' or 'raise', not {missing!r}")
    check_flag(uniform, "uniform")
    if isinstance(data, Sample):
        _refuse_new_options(data, ties, uniform, weights, missing)
        if ties == "average" and data.marks is not None:  # the same ranks, with no intervals
            return replace(data, ties=ties, marks=None)
        return data
    table, weights = split_weights(as_table(data), weights)
    table, times = split_times(table)
    if weights is None:
        _checks.check_forgotten_weights(table)
    _checks.check_numbered_columns(table)
    numbers, sides = split_bounds(table)
    given = as_matrix(numbers)
    if len(given.names) < 2:
        found = f"only {given.names[0]!r}" if given.names else "none"
        join = "; join another record to it, as in read_table([a, b], time='auto') or gmcop fit A B"
        remedy = join if _frame_checks.said_of(table) is not None else ""
        raise DataError(f"a copula needs at least two columns, but data has {found}{remedy}")
    if weights is not None:
        weights = as_weights(weights, given, labelled=not isinstance(table, np.ndarray))
    said = _frame_checks.said_of(table)
    given = given if times is None else given._replace(index=times)
    warnings = list(map(str, said or ()))
    if not uniform:
        measured = given.values if sides is None else np.where(sides, np.nan, given.values)
        _frame_checks.check_contents(given._replace(values=measured), said)
        warnings += _checks.clear_noise(given, ties)
    given, weights, sides = _by_time(given, weights, sides, said)
    matrix, weights, sides = _usable_rows(given, weights, sides, missing)
    seed = tie_seed(ties, rng)
    u, marks = _checked_ranks(matrix, weights, sides, ties, uniform, seed)
    return Sample(
        values=matrix.values,
        u=u,
        weights=np.ones(len(matrix.values)) if weights is None else weights,
        weighted=weights is not None,
        names=matrix.names,
        index=matrix.index,
        ties=ties,
        uniform=bool(uniform),
        n_dropped=len(given.values) - len(matrix.values),
        seed=seed,
        marks=marks,
        warnings=tuple(warnings),
    )


def _refuse_new_options(
    sample: Sample, ties: str, uniform: bool, weights: Any, missing: str
) -> None:
    conflicts = {
        "ties": ties not in ("auto", "average", sample.ties),
        "uniform": uniform and not sample.uniform,
        "weights": weights is not None,
        "missing": missing in ("drop", "raise") and np.isnan(sample.values).any(),
    }
    for option, conflict in conflicts.items():
        if conflict:
            has_bounds = sample.marks is not None and is_bound(sample.marks).any()
            frame = f"sample.to_frame({'bounds=True' * bool(has_bounds)})"
            raise ValueError(
                f"{option} cannot be changed for a prepared Sample; pass {frame} instead"
            )


def _by_time(
    matrix: Matrix, weights: Floats | None, sides: Marks | None, said: list[str] | None
) -> tuple[Matrix, Floats | None, Marks | None]:
    """Put dated rows in order, with their bounds."""
    if sides is None:
        return *_frame_checks.by_time(matrix, weights, said), None
    both = matrix._replace(values=np.hstack([matrix.values, sides]))
    both, weights = _frame_checks.by_time(both, weights, said)
    values, moved = np.hsplit(both.values, 2)
    return both._replace(values=values.copy()), weights, moved.astype(np.int8)


def _usable_rows(
    matrix: Matrix, weights: Floats | None, sides: Marks | None, missing: str
) -> tuple[Matrix, Floats | None, Marks | None]:
    """Leave out rows of weight zero, and apply the rule for missing values."""
    n = len(matrix.values)
    keep = np.ones(n, dtype=bool) if weights is None else weights > 0
    absent = np.isnan(matrix.values)
    if absent.any():
        keep &= _rows_allowed(matrix, absent & keep[:, None], missing)
    if not keep.all():
        matrix = Matrix(matrix.values[keep], matrix.names, matrix.index[keep])
        weights = None if weights is None else weights[keep]
        sides = None if sides is None else sides[keep]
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
    return matrix, weights, sides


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
    matrix: Matrix, weights: Floats | None, sides: Marks | None, ties: str, uniform: bool, seed: int
) -> tuple[Floats, Marks]:
    """Check, rank and mark each column from one sort, then check the pairs."""
    values, names = matrix.values, matrix.names
    if uniform:
        _checks.check_unit_interval(matrix)
    u = values if uniform else np.full(values.shape, np.nan)
    marks, complete = np.zeros(values.shape, dtype=np.int8), True
    for j, runs in enumerate(map_columns(partial(find_runs, weights=weights), values)):
        name = names[j]
        complete &= len(runs.order) == len(values)
        own, equal = None if sides is None else sides[:, j], runs
        if own is not None:  # a value that was measured at a limit is not tied with its bounds
            _checks.check_bounds(name, values[:, j], own)
            equal = find_runs(np.nextafter(values[:, j], values[:, j] + own), weights)
        _checks.check_column(name, values[:, j], runs, ties)
        marks[tied_rows(equal, weights, ties, own), j] = TIED
        if uniform:
            _checks.check_uniformity(name, values[:, j], runs)
        else:
            write_ranks(u[:, j], runs, weights, ties, (seed, j))
    if sides is not None and ties in INTEGRATING_RULES:
        marks = np.where(sides, sides, marks)
        if not uniform:
            rank_bounds(u, values, marks, np.ones(len(u)) if weights is None else weights)
    elif sides is not None and sides.any():
        bounded = listed([names[j] for j in np.flatnonzero(sides.any(axis=0))])
        warn(
            f"under ties={ties!r} the bounds in {bounded} are taken as measured at their limits, "
            "which biases a fit; use ties='auto'"
        )
    if not complete:
        _checks.check_overlap(names, ~np.isnan(values))
    _checks.check_distinct_ranks(names, values)
    if not complete and not uniform and (note := _checks.gap_note(names, u)):
        warn(note)
    return spread_ties(u, weights, seed) if uniform and ties == "random" else u, marks
