"""A file's cells before their meaning is known, and the columns that are cut from them."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gmcop import limits
from gmcop._types import Booleans, Floats, Integers
from gmcop.reading.options import counted, shown

# Besides spaces: byte-order marks inside joined files, and the end-of-file mark of DOS.
PADDING = " \t\r\n\v\f\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
_ROWS_A_BLOCK = 2048
_BY_ROW = ("starts", "strides", "widths", "filled", "lines")


@dataclass
class Column:
    """One column as the file holds it: text, numbers that the format itself typed, or both."""

    name: str
    text: pa.Array | None = None
    numbers: Floats | None = None  # beside text, NaN marks the cells that are only text
    role: str | None = None  # what the format says it holds, if that is not measurements
    unit: str = ""
    aliases: tuple[str, ...] = ()  # the parts of a name that was joined from several rows
    codes: tuple[str, ...] = ()  # for a missing value, as the file or its agency declares them


@dataclass
class RawTable:
    """Named columns, with what a message needs to point at a cell."""

    columns: list[Column]
    lines: Integers
    line_word: str = "row"
    sep: str | None = None
    titles: list[str] = field(default_factory=list)  # the lines above the names
    can_skip: bool = False  # whether the option of that name applies
    agency: str = ""  # whose format it is, if that is known
    date_order: str | None = None
    is_utc: bool = False
    stamps_end: bool = False  # whether a time marks the end of what its row measures

    def place(self, row: int) -> str:
        """Say where a row stands in the file."""
        return f"{self.line_word} {self.lines[row]}"


class Block(NamedTuple):
    """Some rows of text, where cell j of row i is ``cells[starts[i] + j * stride]``."""

    cells: pa.Array
    starts: Integers
    stride: int
    widths: Integers
    lines: Integers


@dataclass
class Grid:
    """Rows of trimmed text that may differ in length, addressed as in `Block`."""

    cells: pa.Array
    starts: Integers
    strides: Integers
    widths: Integers
    filled: Integers  # the width without the empty cells at the end
    lines: Integers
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
        places = self.starts[row] + self.strides[row] * np.arange(self.filled[row])
        return self.cells.take(places).to_pylist()

    def text(self, row: int) -> str:
        """Return a row much as the file has it."""
        return (self.sep or " ").join(self.row(row))

    def keep(self, rows: Booleans | Integers | slice) -> "Grid":
        """Return some of the rows."""
        return replace(self, **{part: getattr(self, part)[rows] for part in _BY_ROW})

    def joined(self, other: "Grid") -> "Grid":
        """Return these rows and some others of the same file."""
        pairs = {part: (getattr(self, part), getattr(other, part)) for part in _BY_ROW}
        parts: dict[str, Any] = {part: np.concatenate(pair) for part, pair in pairs.items()}
        return replace(self, **parts)

    def column_text(self, j: int) -> pa.Array:
        """Return a column's cells, empty where a row is too short."""
        places, short = self.starts + j * self.strides, self.widths <= j
        if not short.any():
            return self.cells.take(places)
        return self.cells.take(pa.array(places, mask=short)).fill_null("")

    def aside(self, why: str) -> str:
        """Say that these rows were left out."""
        more = len(self) - 1
        others = f" and {counted(more, 'more ' + self.line_word)}" if more else ""
        return f"Left out {self.place(0)} ({shown(self.text(0))}){others} {why}."

    def column(self, j: int, name: str) -> Column:
        """Cut out one column."""
        numbers = None
        if self.numbers is not None:
            numbers = self.numbers.take(self.starts + j * self.strides, mode="clip")
            numbers[self.widths <= j] = np.nan
        return Column(name, self.column_text(j), numbers)


def pack_rows(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[Block]:
    """Pack (line, cells) pairs, a block at a time so that few Python strings are alive."""
    rows = iter(rows)
    while block := list(islice(rows, _ROWS_A_BLOCK)):
        lines, cells = zip(*block, strict=True)
        packed = pa.array(cells, pa.list_(pa.large_string()))
        offsets = packed.offsets.to_numpy().astype(np.int64)
        yield Block(packed.values, offsets[:-1], 1, np.diff(offsets), np.array(lines))


def build_grid(blocks: Iterable[Block], sep: str | None) -> Grid:
    """Trim the cells of the blocks and join them, stopping as soon as a limit is passed."""
    texts = [pa.array([], pa.large_string())]
    parts = [np.empty((5, 0), dtype=np.int64)]
    count = 0
    for block in blocks:
        text = pc.utf8_trim(block.cells, PADDING)
        filled = _filled_widths(block, pc.binary_length(text).to_numpy() == 0)
        strides = np.full(len(filled), block.stride)
        parts.append(np.array([block.starts + count, strides, block.widths, filled, block.lines]))
        texts.append(text)
        count += len(text)
        limits.check_shape(1, int(filled.max()), what="the file")
        limits.check_cells(count, what="the file")
    starts, strides, widths, filled, lines = np.concatenate(parts, axis=1)
    return Grid(pa.concat_arrays(texts), starts, strides, widths, filled, lines, sep)


def _filled_widths(block: Block, empty: Booleans) -> Integers:
    filled = block.widths.copy()
    rows = np.flatnonzero(filled)
    while len(rows := rows[empty[block.starts[rows] + (filled[rows] - 1) * block.stride]]):
        filled[rows] -= 1
        rows = rows[filled[rows] > 0]
    return filled


def tidy_name(name: str) -> str:
    """Trim a column name, and put it on one line."""
    return " ".join(unicodedata.normalize("NFC", name).strip(PADDING).split())
