"""What the reader notices in a file, noticed in a table that is already in memory."""

import numpy as np
import pandas as pd

from gmcop._types import Floats
from gmcop._warn import warn
from gmcop.data import roles, suspects
from gmcop.data._arrays import Matrix
from gmcop.data.columns import listed
from gmcop.data.order import in_time_order
from gmcop.data.time_axis import TimeAxis, as_times

_FEW_ROWS = 10


def said_of(table: object) -> list[str] | None:
    """Return the warnings with which `read_table` made a table, or None if it did not."""
    said = table.attrs.get("warnings") if isinstance(table, pd.DataFrame) else None
    return said if isinstance(said, list) else None


def check_contents(matrix: Matrix, said: list[str] | None) -> None:
    """Warn of codes for a missing value, totals, and columns that only label the rows."""
    columns = list(matrix.values.T)
    with np.errstate(over="ignore", invalid="ignore"):
        found = dict(zip(matrix.names, map(suspects.suspect_codes, columns), strict=True))
        totals = (
            suspects.total_rows(columns) if said is None and len(columns[0]) > _FEW_ROWS else []
        )
    found = {name: codes for name, codes in found.items() if codes}
    if any(not _repeats(f"{name!r} has {next(iter(found[name]))} ", said) for name in found):
        warn(
            f"{suspects.describe_codes(found)} but would be fitted as measured; replace such "
            "values with NaN"
        )
    if totals:
        warn(
            f"the values in {matrix.row(totals[0])} are the sums of those above, and would be "
            "fitted as an extreme event; leave out rows of totals"
        )
    if said is None and len(matrix.values) > _FEW_ROWS:
        names, dated = list(matrix.names), as_times(matrix.index[:2]) is not None
        labels = {
            name: role
            for j, name in enumerate(names)
            if (role := roles.named_role(names, j, columns[j], dated=dated))
        }
        if labels:
            kinds = " and ".join(dict.fromkeys(labels.values()))
            warn(
                f"{listed(labels)} would be fitted as measured, but seem{'s' * (len(labels) == 1)} "
                f"to hold {kinds}; leave out such columns, or rename those that are variables"
            )


def by_time(
    matrix: Matrix, weights: Floats | None, said: list[str] | None
) -> tuple[Matrix, Floats | None]:
    """Sort dated rows and count repeats once; warn of times that clash or are unevenly spaced."""
    times = as_times(matrix.index)
    if times is None:
        return matrix, weights
    if times.hasnans:
        warn(
            f"{times.isna().sum()} of the rows have no date, so all are taken as evenly spaced, "
            "in the order given; leave out those rows to have the dates used"
        )
        return matrix, weights
    cells = matrix.values if weights is None else np.column_stack([matrix.values, weights])
    rows, repeats, clashes = in_time_order(times, cells)
    if repeats:
        warn(repeats)
    if clashes and not _repeats("Rows with different values share", said):
        warn(
            f"{clashes}; if they are different sites, give each its own column with pivot, and if "
            "the clocks went back, give the index its time zone"
        )
    axis = TimeAxis.of(times[rows])
    if axis and axis.unevenness and not clashes and not _repeats(axis.unevenness, said):
        warn(
            f"{axis.unevenness}. Every row counts alike, so if more were recorded during extremes, "
            "probabilities are too high; bring the table to one step, as with "
            "data.resample('1D').max()"
        )
    if len(rows) == len(times) and times.is_monotonic_increasing:
        return matrix, weights
    ordered = Matrix(matrix.values[rows], matrix.names, matrix.index[rows])
    return ordered, None if weights is None else weights[rows]


def _repeats(phrase: str, said: list[str] | None) -> bool:
    return any(phrase.lower() in str(sentence).lower() for sentence in said or ())
