"""The sheets of an .xls file, through xlrd: calamine would build every sheet to read one."""

import io
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xlrd
from xlrd.compdoc import CompDocError

from gmcop.exceptions import DataError
from gmcop.reading.options import Notes
from gmcop.reading.source import Source
from gmcop.reading.workbook import Row, abridgements, as_date, unreadable


class Xls:
    """An open .xls file. See `Workbook`."""

    def __init__(self, source: Source) -> None:
        with source.open() as file, _damage_reported():
            self._book = xlrd.open_workbook(
                file_contents=file.read(),
                logfile=io.StringIO(),
                on_demand=True,
                ragged_rows=True,
                # Many exporters make a slip in the container that Excel passes over too.
                ignore_workbook_corruption=True,
            )
        # Only a loaded sheet has this as a public attribute.
        states = self._book._sheet_visibility
        self.is_visible = {
            name: state == 0 for name, state in zip(self._book.sheet_names(), states, strict=True)
        }

    def close(self) -> None:
        """Let go of the file."""
        self._book.release_resources()

    def rows(self, name: str, notes: Notes, limit: int | None = None) -> Iterator[Row]:
        """Yield a sheet's rows from row 1, or only the first `limit` that are in use."""
        with _damage_reported():
            sheet = self._book.sheet_by_name(name)
        self._book.unload_sheet(name)
        used = [i for i in range(sheet.nrows) if sheet.row_len(i)][:limit]
        texts = Counter(x for i in used for x in sheet.row_values(i) if isinstance(x, str))
        short = abridgements(texts, len, str, notes)
        margin = min((_first_filled(sheet.row_values(i)) for i in used), default=0)
        for i in range(sheet.nrows) if limit is None else used:
            cells = zip(sheet.row_types(i, margin), sheet.row_values(i, margin), strict=True)
            row = [self._value(kind, short.get(value, value)) for kind, value in cells]
            yield row + [""] * (sheet.ncols - margin - len(row))

    def _value(self, kind: int, value: Any) -> Any:
        if kind == xlrd.XL_CELL_ERROR:
            return ""
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(value)
        if kind != xlrd.XL_CELL_DATE:
            return value
        if 0 <= value < 1:
            return xlrd.xldate_as_datetime(value, self._book.datemode).time()
        return as_date(value, bool(self._book.datemode)) or value


def _first_filled(row: Row) -> int:
    return next((j for j, value in enumerate(row) if value != ""), len(row))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except (xlrd.XLRDError, CompDocError) as error:
        raise unreadable(error) from error
    except (AssertionError, LookupError, TypeError, ValueError, struct.error) as error:
        raise unreadable("it is damaged or cut short") from error
