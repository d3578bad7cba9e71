"""Reading the numeric columns of a file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from gmcop._warn import warn
from gmcop.data.columns import ColumnKey

File = str | os.PathLike[str] | IO[Any]


def read_table(
    path: File | Sequence[File],
    *,
    columns: ColumnKey | Iterable[ColumnKey] | None = None,
    by: ColumnKey | None = None,
    weights: ColumnKey | None = None,
    na: Any = None,
    censored: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    header: int | str | None = "auto",
    skip: int | Iterable[int] = (),
    sheet: str | int | None = None,
    object_name: str | None = None,
    time: ColumnKey | Iterable[ColumnKey] | None = None,
    date_order: str | None = None,
    spread: ColumnKey | Iterable[ColumnKey] | None = None,
    resample: str | timedelta | None = None,
    aggregate: str | Mapping[ColumnKey, str] | None = None,
    min_share: float = 0.8,
) -> pd.DataFrame:
    r"""Read the measurements in a text, Excel, Parquet, NetCDF or R file, or join several.

    The format, encoding, separator, decimal mark and header are found from the content.
    Identifiers, text, flags, positions and constant columns are left out, and so are dates unless
    `time` makes them the index. Where the file is ambiguous, the error names the row, the column
    and the option that settles it.

    Parameters
    ----------
    path : str, path, open file, or list of these
        CSV, TSV or whitespace-separated text, .xlsx, .xls, .parquet, .nc, .rds or .rda, which may
        be compressed with gzip, bzip2, xz or zip. The files of a list are joined on their dates,
        and each option from `sep` to `spread` may then be a dict from a file's name to its value.
    columns : str, int or list of these, optional
        The variables, by name (in any case) or by position from 0. All measurements by default.
    by : str or int, optional
        A column of group labels, returned last, as categories of text.
    weights : str or int, optional
        A column of weights, returned after the variables. Pass its name on to the model.
    na : str, number, list of these, or dict from column to these, optional
        Codes for a missing value, besides the usual spellings.
    censored : {"interval", "half", "limit", "missing"}, optional
        Keep ``<0.5`` and ``>9`` as text, for a fit to integrate over; or read the first as 0.25, as
        0.5 or as missing, and the second as 9 or as missing.
    sep : str, optional
        The separator: one character, "tab" or "whitespace".
    decimal, thousands : str, optional
        The marks within numbers.
    encoding : str, optional
        The encoding of a text file.
    header : int or False, optional
        The line of the column names, counted from 1, or False (or None) if there is none.
    skip : int or list of int, optional
        The lines to leave out, counted from 1.
    sheet : str or int, optional
        The sheet of a workbook, by name or counted from 1.
    object_name : str, optional
        The table in an R file that holds several.
    time : "auto", column or list of columns, optional
        Where the dates are: one column, a date and a time, or the year, month, day and so on. The
        rows are then sorted, and exact repeats count once. A list of files, `date_order`, `spread`
        and `resample` each imply "auto".
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order within dates such as 01/02/2024, if they do not show it.
    spread : column, list of columns or False, optional
        The labels of a long table, such as its sites, that each get columns of their own. By
        default, those that tell apart the rows of one time.
    resample : str or timedelta, optional
        The step to bring the record to, such as "6h", "1D" or "1M". A row is dated by its start.
    aggregate : {"max", "min", "mean", "sum"}, or dict from column to these, optional
        What stands for each period. The maximum by default.
    min_share : float
        The share of a period that must be observed for it to have a value.

    Returns
    -------
    DataFrame
        Floats, with NaN for a missing value. Its ``attrs`` describe the reading: "notes"
        (sentences on all that was left out or assumed), "warnings" (the notes also raised),
        "left_out" and "units" (by column), "source", "weights" and "by".

    Raises
    ------
    DataError
        If the file is damaged, ambiguous or past the limits.

    Warns
    -----
    DataWarning
        For the notes that may change the results, such as an undeclared -999.

    Examples
    --------
    >>> import io
    >>> import gmcop
    >>> rain = io.StringIO("date,rain\n2024-01-02,7.5\n2024-01-01,0.2\n")
    >>> flow = io.StringIO("day;flow\n01.01.2024;31,5\n02.01.2024;88\n")
    >>> gmcop.read_table([rain, flow]).to_numpy().tolist()
    [[0.2, 31.5], [7.5, 88.0]]
    """
    frame = read_numbered(
        path,
        columns=columns,
        by=by,
        weights=weights,
        na=na,
        sep=sep,
        decimal=decimal,
        thousands=thousands,
        encoding=encoding,
        header=header,
        skip=skip,
        sheet=sheet,
        object_name=object_name,
        censored=censored,
        time=time,
        date_order=date_order,
        spread=spread,
        resample=resample,
        aggregate=aggregate,
        min_share=min_share,
    )
    if not isinstance(frame.index, pd.DatetimeIndex):
        frame.index = pd.RangeIndex(len(frame))
    return frame


def read_numbered(
    path: Any,
    *,
    columns: Any = None,
    by: Any = None,
    weights: Any = None,
    na: Any = None,
    resample: Any = None,
    aggregate: Any = None,
    min_share: float = 0.8,
    dates_if_clear: bool = False,
    **layout: Any,
) -> pd.DataFrame:
    """Read as `read_table` does, but label undated rows with their lines, for messages.

    With `dates_if_clear`, dates are read unless an option says otherwise, and a doubt about them
    is a warning.
    """
    from gmcop.reading.assembly import Reading, Request
    from gmcop.reading.joining import Resampling
    from gmcop.reading.periods import Period
    from gmcop.reading.record import as_list
    from gmcop.reading.sentinels import declared

    paths = list(path) if isinstance(path, list | tuple) else [path]
    if not paths:
        raise ValueError("the list of files is empty")
    if layout.get("time") is None:
        dated_options = (resample, layout.get("date_order"), layout.get("spread") or None)
        is_implied = isinstance(path, list | tuple) or dated_options != (None, None, None)
        layout |= {"time": "auto"} if is_implied or dates_if_clear else {}
        layout["lenient"] = dates_if_clear and not is_implied
    resampling = Resampling(
        None if resample is None else Period.parse(resample), aggregate, min_share
    )
    keys = None if columns is None else as_list(columns)
    request = Request(keys, by, weights, [*declared(na)], isinstance(columns, set | frozenset))
    reading = Reading(paths, layout)
    # Sums and differences overflow in a column that marks its gaps with the largest float.
    with np.errstate(over="ignore", invalid="ignore"):
        record, notes = reading.frame(request, resampling)
    frame = record.frame
    files = [Path(each).name for each in paths if isinstance(each, str | os.PathLike)]
    frame.attrs = {
        "weights": record.weights,
        "by": record.by,
        "units": {name: record.units[name] for name in record.variables if name in record.units},
        "source": ", ".join(files) or None,
        "left_out": notes.left_out,
        "notes": notes.sentences,
        "warnings": notes.doubts,
    }
    for doubt in notes.doubts:
        warn(doubt)
    return frame
