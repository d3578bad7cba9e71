"""Excel workbooks, through calamine."""

import re
from array import array
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gmcop import limits
from gmcop.data.columns import find_name, listed
from gmcop.exceptions import DataError
from gmcop.reading.grid import Grid, build_grid, pack_rows
from gmcop.reading.options import Notes, Options, option
from gmcop.reading.source import CHUNK_BYTES, Source, open_zip

# The address of a cell that is not written as an empty element.
_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Z]+)([0-9]+)["'][^>]*(?<!/)>""")


def read_excel(source: Source, options: Options, notes: Notes) -> Grid:
    """Return the cells of the sheet asked for, or of the first that holds a table."""
    source = source.unpacked()
    if source.head(2) == b"PK":
        _check_extents(source)
    try:
        with source.open() as file, CalamineWorkbook.from_filelike(file) as book:
            return _grid(_choose_sheet(book, options.sheet, notes))
    except CalamineError as error:
        raise DataError(
            f"the file cannot be read as a workbook ({error}); save it again, without a password"
        ) from error


def _check_extents(source: Source) -> None:
    """Apply the limits first: calamine allocates the whole rectangle around a sheet's cells."""
    with open_zip(source) as archive:
        for name in archive.namelist():
            if re.search(r"worksheets/[^/]+\.xml$", name):
                with archive.open(name) as sheet:
                    _check_extent(sheet)


def _check_extent(sheet: IO[bytes]) -> None:
    rows = columns = 0
    tail = b""
    while chunk := sheet.read(CHUNK_BYTES):
        if addresses := _ADDRESS.findall(tail + chunk):
            letters, numbers = map(set, zip(*addresses, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *map(_column_number, letters))
            limits.check_shape(rows, columns, what="a sheet, out to its farthest cell,")
        tail = chunk[-256:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _choose_sheet(book: CalamineWorkbook, wanted: str | int | None, notes: Notes) -> Any:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        return book.get_sheet_by_name(names[_sheet_position(names, wanted)])
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    tables = [name for name in visible if _has_numbers(book.get_sheet_by_name(name))]
    if not names:
        raise DataError("the workbook has no worksheet")
    chosen = (tables or visible or names)[0]
    if len(names) > 1:
        notes.add(
            f"Read sheet {chosen!r} and not {listed(name for name in names if name != chosen)}; "
            f"choose with {option('sheet')}.",
            doubtful=len(tables) > 1,
        )
    return book.get_sheet_by_name(chosen)


def _sheet_position(names: list[str], wanted: str | int) -> int:
    if str(wanted) in names or not str(wanted).isdecimal():
        return find_name(names, str(wanted), kind="sheet")
    if not 1 <= int(wanted) <= len(names):
        raise ValueError(
            f"there is no sheet {wanted}; sheets are counted from 1 and are {listed(names)}"
        )
    return int(wanted) - 1


def _has_numbers(sheet: Any) -> bool:
    """Tell a table from a cover sheet, by several rows with more than one number."""
    rows = sheet.to_python(nrows=200)
    numeric = (sum(bool(re.fullmatch(r"[-+., 0-9e]+", str(c))) for c in row) for row in rows)
    return sum(count > 1 for count in numeric) > 2


def _grid(sheet: Any) -> Grid:
    numbers = array("d")

    def rows() -> Iterator[tuple[int, list[str]]]:
        # calamine yields the empty rows above the first cell, but not the empty columns.
        for line, row in enumerate(sheet.iter_rows() if sheet.height else (), 1):
            numbers.extend(cell if type(cell) in (int, float) else np.nan for cell in row)
            yield line, [_text(cell) for cell in row]

    grid = build_grid(pack_rows(rows()), None)
    grid.numbers = np.array(numbers)
    return grid


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
