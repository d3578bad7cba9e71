"""Splitting lines into cells: Arrow takes the regular stretches, and the csv module the rest."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gmcop.exceptions import DataError
from gmcop.reading.cells import Kind, kind_of
from gmcop.reading.grid import Block, pack_rows
from gmcop.reading.options import option

_FIELD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\r\n]+)')
_STRETCH_CHARACTERS = 2**19


class Records:
    """The records of a text, split at ``sep``; a space stands for any run of white space."""

    def __init__(self, sep: str) -> None:
        self.sep = sep
        self.lines_read = 0

    def blocks(self, first_lines: list[str], rest: IO[str], width: int) -> Iterator[Block]:
        """Yield all records, of which most are expected to have ``width`` cells."""
        yield from pack_rows(self.split(first_lines, rest))
        while stretch := rest.read(_STRETCH_CHARACTERS) + rest.readline():
            if block := self._split_regular(stretch, width):
                yield block
            else:
                yield from pack_rows(self.split(io.StringIO(stretch).readlines(), rest))

    def split(self, lines: list[str], rest: Iterable[str] = ()) -> Iterator[tuple[int, list[str]]]:
        """Yield each record with its line; the last may run on into ``rest`` within quotes."""
        sep, before = self.sep, self.lines_read
        if sep == " ":
            for line in lines:
                self.lines_read += 1
                fields = _FIELD.findall(line)
                yield self.lines_read, [bare or text.replace('""', '"') for text, bare in fields]
            return
        reader = csv.reader(chain(lines, rest), delimiter=sep, skipinitialspace=True)
        try:
            while reader.line_num < len(lines):
                cells, begins = next(reader), self.lines_read + 1
                spans_lines = before + reader.line_num > begins
                if spans_lines and any(_holds_rows(cell, sep, len(cells)) for cell in cells):
                    raise csv.Error
                self.lines_read = before + reader.line_num
                yield begins, cells
        except csv.Error:
            raise DataError(
                f"line {self.lines_read + 1} has a quotation mark that is not closed, or a cell "
                f"that is far too long; correct it, or set {option('sep')} if {sep!r} is not the "
                "separator"
            ) from None

    def _split_regular(self, stretch: str, width: int) -> Block | None:
        """Split lines of ``width`` cells each, or return None where `split` might differ."""
        content, spaced = stretch.encode(), self.sep == " "
        if b'"' in content:
            if (b"\t" if spaced else b' "') in content or content.count(b'"') % 2:
                return None
        elif spaced:
            content = _single_spaced(content)
        names = list(map(str, range(width)))
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(content),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(content) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.sep, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
                ),
            )
        except ValueError:
            return None
        count = len(table)
        cells = pa.concat_arrays([chunk for column in table.columns for chunk in column.chunks])
        ends_in_quotes = cells[-1].as_py().endswith("\n")
        if ends_in_quotes or count != content.count(b"\n") + (not stretch.endswith("\n")):
            return None
        if spaced and pc.min(pc.binary_length(cells)).as_py() == 0:
            return None
        rows = np.arange(count)
        lines, self.lines_read = rows + self.lines_read + 1, self.lines_read + count
        return Block(cells, rows, count, np.full(count, width), lines)


def _single_spaced(content: bytes) -> bytes:
    """Leave one space between the cells of a line, and none at its ends."""
    codes = np.frombuffer(content.replace(b"\t", b" "), np.uint8)
    space = codes == ord(" ")
    follows_cell = np.concatenate(([False], ~space[:-1] & (codes[:-1] != ord("\n"))))
    return codes[~space | follows_cell].tobytes().replace(b" \n", b"\n")


def _holds_rows(cell: str, sep: str, width: int) -> bool:
    """Tell whether a quoted cell has swallowed rows of data, as after a stray quotation mark."""
    later_lines = (line.split(sep) for line in cell.split("\n")[1:])
    return any(
        len(parts) >= max(width, 2) and any(kind_of(p.strip()) is Kind.NUMBER for p in parts)
        for parts in later_lines
    )
