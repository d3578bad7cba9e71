"""Splitting text into cells, at the separator that makes most of it numbers."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from gmcop import limits
from gmcop.data.reading.cells import Kind, kind_of
from gmcop.data.reading.encoding import scan_text
from gmcop.data.reading.grid import PADDING, Grid, build_grid
from gmcop.data.reading.options import Notes, Options, option
from gmcop.data.reading.source import Source
from gmcop.exceptions import DataError

# In order of preference when two do equally well. A space stands for any run of white space.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_FIELD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\r\n]+)')
_PROBE_LINES, _PROBE_CHARACTERS = 400, 200_000


def read_delimited(source: Source, options: Options, notes: Notes) -> Grid:
    """Split a text file into cells."""
    encoding, line_count = scan_text(source, options.encoding, notes)
    with source.open() as file, io.TextIOWrapper(file, encoding, newline=None) as text:
        probe = _first_lines(text)
        sep = options.sep
        if probe and (hint := re.fullmatch(r'"?sep=(.)"?[;, ]*\n', probe[0], re.IGNORECASE)):
            sep, probe[0] = sep or hint[1], "\n"  # Excel's way of naming the separator
        sep = sep or max(_SEPARATORS, key=lambda candidate: _numeric_yield(probe, candidate))
        limits.check_shape(line_count - 1, _usual_width(_trial(probe, sep)), what="the file")
        return build_grid(_split(chain(probe, text), sep), sep)


def _first_lines(text: Iterable[str]) -> list[str]:
    lines, size, used = [], 0, 0
    for line in text:
        lines.append(line.lstrip("\ufeff"))
        size, used = size + len(line), used + (not line.isspace())
        if used >= _PROBE_LINES or size > _PROBE_CHARACTERS:
            break
    return lines


def _split(lines: Iterable[str], sep: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record with the line on which it begins."""
    if sep == " ":
        for number, line in enumerate(lines, 1):
            fields = _FIELD.findall(line)
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in fields]
        return
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    begins = 1
    try:
        for cells in reader:
            if reader.line_num > begins and any(_holds_rows(c, sep, len(cells)) for c in cells):
                raise csv.Error
            yield begins, cells
            begins = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"line {begins} has a quotation mark that is not closed, or a cell that is far too "
            f"long; correct it, or set {option('sep')} if {sep!r} is not the separator"
        ) from None


def _holds_rows(cell: str, sep: str, width: int) -> bool:
    """Tell whether a quoted cell has swallowed rows of data, as after a stray quotation mark."""
    later_lines = (line.split(sep) for line in cell.split("\n")[1:])
    return any(
        len(parts) >= max(width, 2) and any(kind_of(p.strip()) is Kind.NUMBER for p in parts)
        for parts in later_lines
    )


def _trial(lines: list[str], sep: str) -> list[list[str]]:
    """Split each line on its own, so that one bad quotation mark spoils nothing else."""
    rows = []
    for line in lines:
        try:
            rows += [cells for _, cells in _split([line], sep) if len(cells) > 1]
        except DataError:
            continue
    return rows


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows)
    return widths.most_common(1)[0][0] if widths else 1


def _numeric_yield(lines: list[str], sep: str) -> int:
    """Count the characters that end up in numbers, in the rows of the usual width."""
    rows = _trial([line for line in lines[-100:] if not line.startswith("#")], sep)
    rows = [[cell.strip(PADDING) for cell in row] for row in rows]
    rows = [row for row in rows if any(kind_of(cell) is Kind.NUMBER for cell in row)]
    width = _usual_width(rows)
    cells = (cell for row in rows if len(row) == width for cell in row)
    return sum(len(cell) for cell in cells if kind_of(cell) is Kind.NUMBER)
