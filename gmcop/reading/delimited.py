"""Text files, and the separator that makes most of one a table of numbers."""

import io
import re
from collections import Counter
from collections.abc import Iterable

from gmcop import limits
from gmcop.exceptions import DataError
from gmcop.reading.cells import Kind, kind_of
from gmcop.reading.encoding import scan_text
from gmcop.reading.grid import PADDING, Grid, build_grid
from gmcop.reading.options import Notes, Options
from gmcop.reading.records import Records
from gmcop.reading.source import Source

# In order of preference when two do equally well. A space stands for any run of white space.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_PROBE_LINES, _PROBE_CHARACTERS = 400, 200_000


def read_delimited(source: Source, options: Options, notes: Notes) -> Grid:
    """Split a text file into cells."""
    encoding, line_count = scan_text(source, options.encoding, notes)
    with source.open() as file, io.TextIOWrapper(file, encoding, newline=None) as text:
        probe = _first_lines(text)
        sep = options.sep
        if probe and (hint := re.fullmatch(r'"?sep=(.)"?[;, ]*\n', probe[0], re.IGNORECASE)):
            sep, probe[0] = sep or hint[1], "\n"  # Excel's way of naming the separator
        sep = sep or _choose_separator(probe)
        width = _usual_width(_trial(probe[-100:], sep))
        limits.check_shape(line_count - 1, width, what="the file")
        return build_grid(Records(sep).blocks(probe, text, width), sep)


def _first_lines(text: Iterable[str]) -> list[str]:
    lines, size, used = [], 0, 0
    for line in text:
        lines.append(line.lstrip("\ufeff"))
        size, used = size + len(line), used + (not line.isspace() and line[0] != "#")
        if used >= _PROBE_LINES or size > _PROBE_CHARACTERS:
            break
    return lines


def _choose_separator(probe: list[str]) -> str:
    lines = [line for line in probe if line.strip() and not line.startswith("# ")]
    tables = {sep: _numeric_rows(lines[-100:], sep) for sep in _SEPARATORS}
    yields = {sep: _numeric_characters(rows) for sep, rows in tables.items()}
    mark = max(_SEPARATORS[:-1], key=yields.__getitem__)
    if not yields[mark]:
        return " " if yields[" "] else mark
    # Commas that the first line lacks, in rows that spaces split as well, are decimal commas.
    if mark == "," and "," not in lines[0] and yields[" "] >= yields[mark]:
        return " "
    # Spaces also cut numbers out of labels such as "Gauge 12", which is no reason to split there.
    joined = any(_joins_numbers(cell) for row in tables[mark] for cell in row)
    return " " if yields[" "] > yields[mark] and joined else mark


def _trial(lines: list[str], sep: str) -> list[list[str]]:
    """Split each line on its own, so that one bad quotation mark spoils nothing else."""
    rows = []
    for line in lines:
        try:
            rows += [cells for _, cells in Records(sep).split([line]) if len(cells) > 1]
        except DataError:
            continue
    return rows


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows)
    return widths.most_common(1)[0][0] if widths else 1


def _numeric_rows(lines: list[str], sep: str) -> list[list[str]]:
    """Return the rows that hold a number and have the usual width of such rows."""
    rows = [[cell.strip(PADDING) for cell in row] for row in _trial(lines, sep)]
    rows = [row for row in rows if any(kind_of(cell) is Kind.NUMBER for cell in row)]
    width = _usual_width(rows)
    return [row for row in rows if len(row) == width]


def _numeric_characters(rows: list[list[str]]) -> int:
    return sum(len(cell) for row in rows for cell in row if kind_of(cell) is Kind.NUMBER)


def _joins_numbers(cell: str) -> bool:
    """Tell whether a cell looks like several cells: a number after a number or a date."""
    kinds = [kind_of(part) for part in cell.split()]
    return kinds[-2:] in ([Kind.NUMBER, Kind.NUMBER], [Kind.DATE, Kind.NUMBER])
