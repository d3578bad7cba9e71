"""A data frame as a pipe table for the reader and as CSV for reuse.

Fitting a table to the page needs measurements, so that is left to the style sheets.
"""

import csv
import html
import io
from collections.abc import Callable, Collection, Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gmcop.reporting.markup import Markdown, escape, join
from gmcop.reporting.numbers import UNDEFINED, common_format, fixed, is_undefined

Format = int | Callable[[Any], str]

UNDEFINED_MARK = "—"
_FORMULA_STARTS = ("=", "+", "-", "@")
# Characters of column headings that fit across a page without wrapping.
_HEADING_ROOM = 70


def pipe_table(
    frame: pd.DataFrame,
    *,
    index: bool,
    formats: Format | Mapping[Any, Format] | None,
    labels: Mapping[Any, str],
    highlight: Collection[Hashable],
) -> tuple[Markdown, bool]:
    """Return the table's Markdown, and whether any cell is undefined."""
    _check_keys(formats if isinstance(formats, Mapping) else (), frame.columns, "formats")
    _check_keys(labels, [*frame.columns, *frame.index.names], "labels")
    _check_keys(highlight, frame.index, "highlight")
    is_matrix = index and frame.index.equals(frame.columns) and frame.index.nlevels == 1

    headings = [labels.get(name, _label(name)) for name in frame.columns]
    columns = _body_columns(frame, formats, is_matrix)
    numeric = [_is_numeric(column) for _, column in frame.items()]
    if index:
        levels = range(frame.index.nlevels)
        stubs = [[_label(key) for key in frame.index.get_level_values(i)] for i in levels]
        if is_matrix and sum(len(heading) + 2 for heading in headings) > _HEADING_ROOM:
            # Long names are given once, beside the number that heads their column.
            headings = [f"({i + 1})" for i in range(len(headings))]
            stubs = [[join(pair, "\u00a0") for pair in zip(headings, stubs[0], strict=True)]]
        headings = [labels.get(name, _label(name)) for name in frame.index.names] + headings
        columns = stubs + columns
        numeric = [False] * len(stubs) + numeric

    lines = [_row(headings), "|" + "|".join("--:" if n else ":--" for n in numeric) + "|"]
    for key, cells in zip(frame.index, zip(*columns, strict=True), strict=True):
        lines.append(_row(cells, strong=key in highlight))
    return Markdown("\n".join(lines)), any(UNDEFINED_MARK in column for column in columns)


def csv_bytes(frame: pd.DataFrame, *, index: bool) -> bytes:
    """Return the table at full precision, in a form that a spreadsheet opens as data."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    names = [*(frame.index.names if index else ()), *frame.columns]
    writer.writerow(_csv_cell(_label(name)) for name in names)
    for key, *cells in frame.itertuples(name=None):
        keys = key if frame.index.nlevels > 1 else (key,)
        writer.writerow(map(_csv_cell, [*(keys if index else ()), *cells]))
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    return stream.getvalue().encode("utf-8-sig", errors="replace")


def _check_keys(keys: Collection[Hashable], known: Collection[Hashable], argument: str) -> None:
    for key in keys:
        if key not in known:
            raise ValueError(f"{argument} names {key!r}, which is not in the table")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_numeric(column: pd.Series) -> bool:
    return all(_is_number(value) or is_undefined(value) for value in column)


def _numbers_in(cells: Any) -> Any:
    return np.array([value for value in cells if _is_number(value)], dtype=float)


def _body_columns(
    frame: pd.DataFrame, formats: Format | Mapping[Any, Format] | None, is_matrix: bool
) -> list[list[str]]:
    if formats is None and is_matrix:
        formats = common_format(_numbers_in(frame.to_numpy().ravel()))
    columns = []
    for name, column in frame.items():
        chosen = formats.get(name) if isinstance(formats, Mapping) else formats
        if chosen is None:
            chosen = common_format(_numbers_in(column))
        columns.append([_cell(value, chosen) for value in column])
    return columns


def _cell(value: Any, chosen: Format) -> str:
    if is_undefined(value) or (isinstance(value, str) and value == UNDEFINED):
        return UNDEFINED_MARK
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if _is_number(value):
        return fixed(value, chosen) if isinstance(chosen, int) else chosen(value)
    return _label(value)


def _label(key: object) -> str:
    if isinstance(key, tuple):
        return join([_label(part) for part in key if part != ""], ", ")
    if isinstance(key, float | np.floating):
        return f"{key:.12g}"
    return "" if key is None else key if isinstance(key, str) else str(key)


def _row(cells: Collection[str], *, strong: bool = False) -> str:
    texts = [escape(cell).strip() for cell in cells]
    return "| " + " | ".join(f"**{text}**" if strong and text else text for text in texts) + " |"


def _csv_cell(value: object) -> str:
    if is_undefined(value):
        return ""
    if _is_number(value):
        return str(value)
    text = _label(value)
    if isinstance(text, Markdown):
        text = html.unescape(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
