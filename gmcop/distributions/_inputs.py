"""Checks of the names, points, tails and rays that copulas are given."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import as_floats, check_choice
from gmcop._types import Booleans, Floats
from gmcop.data.columns import default_names, find_name, name_of, resolve_columns
from gmcop.data.containers import in_pandas

Columns = Sequence[str | int] | None
Tail = str | Sequence[str] | Mapping[str, str]


def check_names(names: Sequence[str] | None, dim: int) -> tuple[str, ...]:
    """Return `dim` distinct column names, made up if `names` is None."""
    if names is None:
        return tuple(default_names(dim))
    if isinstance(names, str):
        raise TypeError(f"names must be a list of {dim} names, not the single string {names!r}")
    if isinstance(names, set | frozenset):
        raise TypeError("names must be a list, not a set, which has no order")
    labels = tuple(map(name_of, names))
    if len(labels) != dim:
        raise ValueError(f"names has {len(labels)} entries, but there are {dim} columns")
    if len(set(labels)) != dim:
        repeated = next(name for name in labels if labels.count(name) > 1)
        raise ValueError(f"names holds {repeated!r} more than once; give each column its own name")
    return labels


def _match_labels(table: pd.DataFrame, names: Sequence[str], argument: str) -> pd.DataFrame:
    """Return the columns `names` of a table. An unlabelled table is taken by position."""
    labels = [name_of(label) for label in table.columns]
    absent = [name for name in names if name not in labels]
    if absent and list(table.columns) == list(range(len(labels))):
        return table
    if absent:
        raise ValueError(
            f"{argument} has no column {absent[0]!r}: it has {labels} and needs {list(names)}. "
            "Rename them, or pass an array to match by position"
        )
    for name in names:
        if labels.count(name) > 1:
            raise ValueError(f"{argument} has more than one column {name!r}; keep one")
    return table.iloc[:, [labels.index(name) for name in names]]


def is_labelled(values: object) -> TypeGuard[pd.Series]:
    """Say if `values` are a Series whose index is more than their positions."""
    return isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex)


def is_by_column(values: Any, names: Sequence[str]) -> bool:
    """Say if `values` are labelled by column, and so are not a plain list of numbers."""
    values = in_pandas(values)
    if is_labelled(values):
        return set(names) <= set(map(name_of, values.index))
    return isinstance(values, Mapping | pd.DataFrame)


def as_observed(values: Any, argument: str) -> Floats:
    """Return `values` as floats, with NaN for any that are masked."""
    floats = as_floats(values, argument)
    return np.where(values.mask, np.nan, floats) if np.ma.isMaskedArray(values) else floats


def _unless_plain(values: Any) -> Any:
    """Convert another library's table, but leave a list of numbers without labels as it is."""
    converted = in_pandas(values)
    return values if isinstance(converted, pd.Series) and not is_labelled(converted) else converted


def as_rows(values: Any, names: Sequence[str], argument: str) -> tuple[Floats, bool]:
    """Return `values` as (n, d) in the order of `names`, and whether it was a single row."""
    values = _unless_plain(values)
    if isinstance(values, Mapping):
        values = (pd.DataFrame if any(map(np.ndim, values.values())) else pd.Series)(dict(values))
    if isinstance(values, pd.Series):
        return as_rows(values.to_frame().T, names, argument)[0], True
    if isinstance(values, pd.DataFrame):
        cells = _match_labels(values, names, argument).to_numpy()
        values = np.where(pd.isna(cells), np.nan, cells) if cells.dtype == object else cells
    rows = as_observed(values, argument)
    dim = len(names)
    if rows.ndim not in (1, 2) or rows.shape[-1] != dim:
        raise ValueError(f"{argument} must have shape (n, {dim}) or ({dim},), not {rows.shape}")
    return np.atleast_2d(rows), rows.ndim == 1


def as_points(values: Any, names: Sequence[str], argument: str = "u") -> tuple[Floats, bool]:
    """Return points of the unit cube as (n, d), and whether there was a single one."""
    points, single = as_rows(values, names, argument)
    outside = (points < 0) | (points > 1)
    if outside.any():
        row, column = np.argwhere(outside)[0]
        raise ValueError(
            f"{argument} must lie in [0, 1], but row {row}, column {names[column]!r} is "
            f"{float(points[row, column])!r}; gmcop.pseudo_obs puts raw data on this scale"
        )
    return points, single


def as_rectangles(lower: Any, upper: Any, names: Sequence[str]) -> tuple[Floats, Floats, bool]:
    """Return the bounds (n, d) of rectangles in the cube, and whether there was a single one.

    A number stands for every column.
    """
    (low, one), (high, other) = (
        as_points(np.full(len(names), bound) if np.ndim(bound) == 0 else bound, names, argument)
        for bound, argument in ((_unless_plain(lower), "lower"), (_unless_plain(upper), "upper"))
    )
    if len(low) != len(high) and 1 not in (len(low), len(high)):
        raise ValueError(f"lower has {len(low)} rows, but upper has {len(high)}")
    low, high = np.broadcast_arrays(low, high)
    if (low > high).any():
        row, column = np.argwhere(low > high)[0]
        raise ValueError(f"lower is above upper in row {row}, column {names[column]!r}")
    return low, high, one and other


def as_rays(w: ArrayLike, names: Sequence[str]) -> tuple[Floats, bool]:
    """Return directions as (m, d), and whether there was a single one.

    With two columns a number w, or a flat list of them, stands for (w, 1 − w), so one whole ray
    is written [[w1, w2]], or by column name.
    """
    if len(names) == 2 and not is_by_column(w, names) and as_floats(w, "w").ndim < 2:
        first = as_floats(w, "w")
        rays, single = np.column_stack([first, 1 - first]), first.ndim == 0
    else:
        rays, single = as_rows(w, names, "w")
    valid = (rays >= 0).all(axis=1) & (np.abs(rays.sum(axis=1) - 1) < 1e-9)
    if not valid.all():
        raise ValueError(
            f"w must be non-negative and sum to one over the columns, not {rays[~valid][0]}"
        )
    return rays, single


def upper_sides(tail: Tail, names: Sequence[str]) -> Booleans:
    """Return, for each column, whether `tail` asks for its upper tail."""
    if is_labelled(tail):
        tail = tail.to_dict()
    if isinstance(tail, str):
        sides = [tail] * len(names)
    elif isinstance(tail, Mapping):
        # A position could count among all the columns, or among those chosen.
        if not all(isinstance(key, str) for key in tail):
            raise TypeError(
                f"a dict for tail must name its columns, as {{{names[0]!r}: 'lower'}} does; or "
                f"give a list, with a side for each of {list(names)}"
            )
        chosen = {find_name(names, key): side for key, side in tail.items()}
        sides = [chosen.get(column, "upper") for column in range(len(names))]
    elif np.ndim(tail) == 1 and len(tail) == len(names):
        sides = list(tail)
    else:
        raise ValueError(
            f"tail must be 'upper', 'lower' or one of these for each of the {len(names)} "
            f"columns, not {tail!r}"
        )
    return np.array([check_choice(side, "tail", ("upper", "lower")) == "upper" for side in sides])


def at_least_two(names: Sequence[str], columns: Columns) -> list[int]:
    """Return the positions of `columns`, of which a joint tail needs two or more."""
    if len(positions := resolve_columns(names, columns)) < 2:
        raise ValueError(f"columns must name at least two of {list(names)}")
    return positions
