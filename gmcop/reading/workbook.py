"""What the readers of .xlsx and .xls files have in common."""

import datetime
import hashlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol, TypeAlias, TypeVar

from gmcop import limits
from gmcop.exceptions import DataError
from gmcop.reading.grid import PADDING
from gmcop.reading.options import Notes

Row: TypeAlias = list[Any]
Key = TypeVar("Key")

_AMPLE_TEXT_BYTES = 2**25
_KEPT_CHARACTERS = 100


class Workbook(Protocol):
    """An open workbook, which reads no sheet until it is asked for."""

    is_visible: dict[str, bool]  # by worksheet, in order

    def rows(self, name: str, notes: Notes, limit: int | None = None) -> Iterator[Row]:
        """Yield a sheet's rows from row 1, or only the first `limit` that are in use."""

    def close(self) -> None:
        """Let go of the file."""


def unreadable(cause: object) -> DataError:
    """Return the error for a workbook that its library refuses."""
    return DataError(
        f"the file cannot be read as a workbook ({cause}); save it again, without a password"
    )


def as_date(days: float, from_1904: bool) -> datetime.date | None:
    """Return the moment that a date cell's number stands for, or None outside the years 1–9999.

    Excel has no dates before 1900, but LibreOffice and pandas write them as negative numbers.
    """
    origin = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)
    if not from_1904 and 0 < days < 60:
        days += 1  # Excel counts a 29 February 1900
    try:
        moment = origin + datetime.timedelta(milliseconds=round(days * 86_400_000))
    except (OverflowError, ValueError):
        return None
    return moment.date() if moment.time() == datetime.time() else moment


def abridgements(
    uses: Mapping[Key, int], size: Callable[[Key], int], text: Callable[[Key], str], notes: Notes
) -> dict[Key, str]:
    """Return short forms of a sheet's long texts, if its cells would take too much memory.

    A workbook stores a text once however many cells show it, but a table needs it in each.
    """
    if sum(size(key) * count for key, count in uses.items()) <= _AMPLE_TEXT_BYTES:
        return {}
    whole = {key: text(key).strip(PADDING) for key in uses if size(key) > _KEPT_CHARACTERS}
    short = {key: _abridged(value) for key, value in whole.items()}
    total = sum((len(short[key]) if key in short else size(key)) * n for key, n in uses.items())
    limits.check_file_size(total, what="the unpacked text")
    if cut := sum(uses[key] for key in short if short[key] != whole[key]):
        notes.add(
            f"Shortened the text of {cut:,} cells to {_KEPT_CHARACTERS} characters, to save "
            "memory; different texts stay different."
        )
    return short


def _abridged(text: str) -> str:
    if len(text) <= _KEPT_CHARACTERS:
        return text
    mark = "…" + hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]
    return text[: _KEPT_CHARACTERS - len(mark)] + mark
