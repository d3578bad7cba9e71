"""Excel workbooks: which sheet to read, and its cells as a grid."""

import re
from array import array
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from gmcop.data.columns import find_name, listed
from gmcop.exceptions import DataError
from gmcop.reading.grid import Grid, build_grid, pack_rows
from gmcop.reading.options import Notes, Options, option
from gmcop.reading.source import Source
from gmcop.reading.workbook import Row, Workbook

_PREVIEW_ROWS = 200


def read_excel(source: Source, options: Options, notes: Notes) -> Grid:
    """Return the cells of the sheet asked for, or of the first that holds a table."""
    with closing(_open(source.unpacked())) as book:
        names = list(book.is_visible)
        if not names:
            raise DataError("the workbook has no worksheet")
        if options.sheet is None:
            name = _first_table(book, notes)
        else:
            name = names[_sheet_position(names, options.sheet)]
        try:
            return _grid(book.rows(name, notes))
        except DataError as error:
            if len(names) > 1:
                error.args = (f"sheet {name!r}: {error}, or choose another with {option('sheet')}",)
            raise


def _open(source: Source) -> Workbook:
    if source.head(2) == b"PK":
        from gmcop.reading.xlsx import Xlsx

        return Xlsx(source)
    from gmcop.reading.xls import Xls

    return Xls(source)


def _first_table(book: Workbook, notes: Notes) -> str:
    names = list(book.is_visible)
    candidates = [name for name in names if book.is_visible[name]] or names[:1]
    tables: list[str] = []
    unreadable = []
    for name in candidates if len(candidates) > 1 else ():
        try:
            if _has_numbers(book.rows(name, Notes(), _PREVIEW_ROWS)):
                tables.append(name)
        except DataError:
            unreadable.append(name)
        if len(tables) > 1:
            break
    chosen = (tables or unreadable or candidates)[0]
    if len(names) > 1:
        blame = f" ({listed(unreadable)} cannot be read)" if unreadable else ""
        notes.add(
            f"Read sheet {chosen!r} and not {listed(name for name in names if name != chosen)}"
            f"{blame}; choose with {option('sheet')}.",
            doubtful=len(tables) + len(unreadable) > 1,
        )
    return chosen


def _sheet_position(names: list[str], wanted: str | int) -> int:
    if str(wanted) in names or not str(wanted).isdecimal():
        return find_name(names, str(wanted), kind="sheet")
    if not 1 <= int(wanted) <= len(names):
        raise ValueError(
            f"there is no sheet {wanted}; sheets are counted from 1 and are {listed(names)}"
        )
    return int(wanted) - 1


def _has_numbers(rows: Iterator[Row]) -> bool:
    """Tell a table from a cover sheet, by several rows with more than one number."""
    numeric = (sum(bool(re.fullmatch(r"[-+., 0-9e]+", str(c))) for c in row) for row in rows)
    return sum(count > 1 for count in numeric) > 2


def _grid(rows: Iterator[Row]) -> Grid:
    numbers = array("d")

    def texts() -> Iterator[tuple[int, list[str]]]:
        for line, row in enumerate(rows, 1):
            numbers.extend(cell if type(cell) in (int, float) else np.nan for cell in row)
            yield line, [_text(cell) for cell in row]

    grid = build_grid(pack_rows(texts()), None)
    grid.numbers = np.array(numbers)
    return grid


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
