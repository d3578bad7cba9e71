"""A file's cells before their meaning is known, and the columns that are cut from them."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gmcop import limits
from gmcop._types import Floats

Positions = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Besides spaces: byte-order marks inside joined files, and the end-of-file mark of DOS.
PADDING = " \t\r\n\v\f\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
_ROWS_A_BLOCK = 2048


@dataclass
class Column:
    """One column as the file holds it: text, numbers that the format itself typed, or both."""

    name: str
    text: pa.Array | None = None
    numbers: Floats | None = None  # beside text, NaN marks the cells that are only text
    role: str | None = None  # what the format says it holds, if that is not measurements


@dataclass
class RawTable:
    """Named columns, with what a message needs to point at a cell."""

    columns: list[Column]
    lines: Positions
    line_word: str = "row"
    sep: str | None = None

    def place(self, row: int) -> str:
        """Say where a row stands in the file."""
        return f"{self.line_word} {self.lines[row]}"


@dataclass
class Grid:
    """Rows of trimmed text that may differ in length, stored end to end."""

    cells: pa.Array
    starts: Positions
    widths: Positions
    filled: Positions  # the width without the empty cells at the end
    lines: Positions
    sep: str | None = None  # None for a spreadsheet
    numbers: Floats | None = None

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def line_word(self) -> str:
        """What users call a row of this file."""
        return "row" if self.sep is None else "line"

    def place(self, row: int) -> str:
        """Say where a row stands in the file."""
        return f"{self.line_word} {self.lines[row]}"

    def row(self, row: int) -> list[str]:
        """Return a row's cells, up to the last that is not empty."""
        return self.cells.slice(self.starts[row], self.filled[row]).to_pylist()

    def text(self, row: int) -> str:
        """Return a row much as the file has it."""
        return (self.sep or " ").join(self.row(row))

    def keep(self, rows: Mask | Positions | slice) -> "Grid":
        """Return some of the rows."""
        parts = (part[rows] for part in (self.starts, self.widths, self.filled, self.lines))
        starts, widths, filled, lines = parts
        return Grid(self.cells, starts, widths, filled, lines, self.sep, self.numbers)

    def column_text(self, j: int) -> pa.Array:
        """Return a column's cells, empty where a row is too short."""
        return self.cells.take(pa.array(self.starts + j, mask=self.widths <= j)).fill_null("")

    def column(self, j: int, name: str) -> Column:
        """Cut out one column."""
        numbers = None
        if self.numbers is not None:
            numbers = np.where(
                self.widths > j, self.numbers.take(self.starts + j, mode="clip"), np.nan
            )
        return Column(name, self.column_text(j), numbers)


def build_grid(rows: Iterable[tuple[int, Sequence[str]]], sep: str | None) -> Grid:
    """Pack (line, cells) pairs, a block at a time so that few Python strings are alive."""
    rows = iter(rows)
    texts = [pa.array([], pa.large_string())]
    parts = [np.empty((3, 0), dtype=np.int64)]
    count = 0
    while block := list(islice(rows, _ROWS_A_BLOCK)):
        lines, cells = zip(*block, strict=True)
        packed = pa.array(cells, pa.list_(pa.large_string()))
        text = pc.utf8_trim(packed.values, PADDING)
        offsets = packed.offsets.to_numpy()
        used = np.concatenate(([-1], np.flatnonzero(pc.binary_length(text).to_numpy())))
        last_used = used[np.searchsorted(used, offsets[1:]) - 1]
        filled = np.maximum(last_used + 1 - offsets[:-1], 0)
        count += len(text)
        limits.check_shape(1, int(filled.max()), what="the file")
        limits.check_cells(count, what="the file")
        texts.append(text)
        parts.append(np.array([np.diff(offsets), filled, lines], dtype=np.int64))
    widths, filled, line_numbers = np.concatenate(parts, axis=1)
    return Grid(
        pa.concat_arrays(texts), widths.cumsum() - widths, widths, filled, line_numbers, sep
    )


def tidy_name(name: str) -> str:
    """Trim a column name, and put it on one line."""
    return " ".join(unicodedata.normalize("NFC", name).strip(PADDING).split())


def matches(text: pa.Array, pattern: str) -> Mask:
    """Mark the cells that match a regular expression in full."""
    return pc.match_substring_regex(text, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def among(text: pa.Array, words: Iterable[str]) -> Mask:
    """Mark the cells that equal one of the words."""
    return pc.is_in(text, pa.array(list(words), text.type)).to_numpy(zero_copy_only=False)
