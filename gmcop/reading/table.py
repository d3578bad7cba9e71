"""Reading the numeric columns of a file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gmcop._warn import warn
from gmcop.data.columns import ColumnKey
from gmcop.exceptions import DataError
from gmcop.reading.options import Notes, Options
from gmcop.reading.source import open_source

if TYPE_CHECKING:
    from gmcop.reading.grid import RawTable


def read_table(
    path: str | os.PathLike[str] | IO[Any],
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
) -> pd.DataFrame:
    """Read the measurements in a text, Excel, Parquet or R file.

    The format, encoding, separator, decimal mark and header are found from the content. Dates,
    identifiers and text are left out. Where the file is ambiguous, the error names the row, the
    column and the option that settles it.

    Parameters
    ----------
    path : str, path or open file
        CSV, TSV or whitespace-separated text, .xlsx, .xls, .parquet, .rds or .rda, which may be
        compressed with gzip, bzip2, xz or zip.
    columns : str, int or list of these, optional
        The variables, by name (in any case) or by position from 0. All measurements by default.
    by : str or int, optional
        A column of group labels, returned last, as categories of text.
    weights : str or int, optional
        A column of weights, returned after the variables. Pass its name on to the model.
    na : str, number, list of these, or dict from column to these, optional
        Codes for a missing value, besides the usual spellings.
    censored : {"half", "limit", "missing"}, optional
        Read ``<0.5`` as 0.25, as 0.5 or as missing. ``>9`` is 9 under the first two.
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
    )
    frame.index = pd.RangeIndex(len(frame))
    return frame


def read_numbered(
    path: Any,
    *,
    columns: Any = None,
    by: Any = None,
    weights: Any = None,
    na: Any = None,
    **layout: Any,
) -> pd.DataFrame:
    """Read as `read_table` does, but label each row with its line, for messages that name one."""
    from gmcop.reading.variables import Variables

    options, notes = Options(**layout), Notes()
    try:
        table = _raw_table(path, options, notes)
        if len(table.lines) == 0:
            raise DataError("the table has no rows")
        # Sums and differences overflow in a column that marks its gaps with the largest float.
        with np.errstate(over="ignore", invalid="ignore"):
            frame = Variables(table, na, options, notes).to_frame(columns, by, weights)
    except DataError as error:
        if isinstance(path, str | os.PathLike):
            error.args = (f"{os.fspath(path)}: {error}",)
        raise
    first, last = int(table.lines[0]), int(table.lines[-1])
    is_unbroken = last - first + 1 == len(frame)
    frame.index = pd.RangeIndex(first, last + 1) if is_unbroken else pd.Index(table.lines)
    frame.attrs |= {
        "source": Path(path).name if isinstance(path, str | os.PathLike) else None,
        "left_out": notes.left_out,
        "notes": notes.sentences,
        "warnings": notes.doubts,
    }
    for doubt in notes.doubts:
        warn(doubt)
    return frame


def _raw_table(path: Any, options: Options, notes: Notes) -> "RawTable":
    from gmcop.reading.layout import lay_out

    source, kind = open_source(path)
    if kind == "parquet":
        from gmcop.reading.parquet import read_parquet

        options.refuse_unused("a Parquet file")
        return read_parquet(source)
    if kind == "r":
        from gmcop.reading.rfiles import read_r

        options.refuse_unused("an R file", "object_name")
        return read_r(source, options, notes)
    if kind == "excel":
        from gmcop.reading.excel import read_excel

        options.refuse_unused("a workbook", "sheet", "header", "skip")
        return lay_out(read_excel(source, options, notes), options, notes)
    from gmcop.reading.delimited import read_delimited

    options.refuse_unused("a text file", "sep", "encoding", "header", "skip")
    return lay_out(read_delimited(source, options, notes), options, notes)
