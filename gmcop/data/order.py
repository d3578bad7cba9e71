"""Putting dated rows in the order of time, with each observation once."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gmcop._types import Floats, Integers
from gmcop.data.time_axis import stamp

# Where more of the times than this have rows that differ, a time does not identify a row.
_MANY_CLASHES = 0.1


class Order(NamedTuple):
    """The rows to keep, by position, and sentences on repeated rows and on times that clash."""

    rows: Integers
    repeats: str = ""
    clashes: str = ""


def in_time_order(times: pd.DatetimeIndex, values: Floats, groups: Integers | None = None) -> Order:
    """Sort rows by time, and leave out exact repeats. Rows of different `groups` never clash."""
    if times.is_monotonic_increasing and times.is_unique:
        return Order(np.arange(len(times)))
    rows = times.asi8.argsort(kind="stable")
    keys = pd.DataFrame({"time": times.asi8, "group": 0 if groups is None else groups}).iloc[rows]
    shared = keys.duplicated(keep=False).to_numpy()
    if not shared.any():
        return Order(rows)
    repeated = np.zeros(len(rows), dtype=bool)
    cells = pd.DataFrame(values[rows[shared]], index=keys.index[shared])
    repeated[shared] = pd.concat([keys[shared], cells], axis=1).duplicated().to_numpy()
    clashing = keys[~repeated][keys[~repeated].duplicated()].drop_duplicates()
    clashes = repeats = ""
    if count := len(clashing):
        clashes = (
            f"Rows with different values share {count:,} time{'s' * (count > 1)} (first "
            f"{stamp(times[clashing.index[0]])}), and each counts as an observation"
        )
    if count > _MANY_CLASHES * len(keys.drop_duplicates()) and count > repeated.sum():
        return Order(rows, clashes=clashes)  # claims of one size on one day are two claims
    if count := int(repeated.sum()):
        repeats = (
            f"Left out {count:,} row{'s' * (count > 1)} with the same time and values as another "
            f"(first {stamp(times[rows[repeated.argmax()]])})"
        )
    return Order(rows[~repeated], repeats, clashes)
