"""Values known only to lie below or above a limit, which a table writes as "<0.5" or ">9"."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gmcop._types import Floats
from gmcop.exceptions import DataError

Sides = NDArray[np.int8]  # -1 below the value, 0 measured, +1 above it

_CELL = re.compile(r"\s*(?:([<>])=?|([≤≥]))?\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*")
_SIDES = {None: 0, "<": -1, "≤": -1, ">": 1, "≥": 1}


def with_bounds(values: Floats, sides: Sides) -> np.ndarray:
    """Return values as objects, in which each bound is written as text."""
    cells = values.astype(object)
    bounds = sides != 0
    cells[bounds] = [
        f"{'<' if side < 0 else '>'}{value!r}".removesuffix(".0")
        for value, side in zip(values[bounds].tolist(), sides[bounds], strict=True)
    ]
    return cells


def split_bounds(table: Any) -> tuple[Any, Sides | None]:
    """Return a table with each bound replaced by its limit, and the sides (n, d) if it had any."""
    if isinstance(table, pd.DataFrame):
        frame = table
    elif table.dtype.kind == "O":
        frame = pd.DataFrame(table)
    else:
        return table, None
    columns = {
        j: found
        for j, kind in enumerate(frame.dtypes)
        if kind.kind in "OU" and (found := _read(frame.iloc[:, j])) is not None
    }
    if not columns:
        return table, None
    frame, sides = frame.copy(deep=False), np.zeros(frame.shape, dtype=np.int8)
    for j, (limits, own) in columns.items():
        frame.isetitem(j, limits)
        sides[:, j] = own
    if isinstance(table, np.ndarray):
        return frame.to_numpy().reshape(table.shape), sides
    return frame if table.ndim == 2 else frame.iloc[:, 0].rename(table.name), sides


def _read(column: pd.Series) -> tuple[Floats, Sides] | None:
    """Return a column's numbers and sides, or None if it holds no bound."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return None
    cells = column.to_numpy(dtype=object, na_value=np.nan)
    texts = {cell for cell in cells if isinstance(cell, str)}
    read = {
        text: (float(match[3]), _SIDES[match[1] or match[2]])
        for text in texts
        if (match := _CELL.fullmatch(text))
    }
    if not any(side for _, side in read.values()):
        return None
    values, sides = np.empty(len(cells)), np.zeros(len(cells), dtype=np.int8)
    for i, cell in enumerate(cells):
        try:
            values[i], sides[i] = read[cell] if isinstance(cell, str) else (float(cell), 0)
        except (KeyError, TypeError):
            raise DataError(
                f"column {column.name!r} holds {cell!r} in row {column.index[i]}, which is neither "
                "a number nor a bound such as '<0.5'; give its limit, or mark it as missing (NaN)"
            ) from None
    return values, sides
