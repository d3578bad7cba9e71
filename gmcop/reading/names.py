"""The name and unit of each column, from the one or more rows that hold them."""

from collections import Counter

import numpy as np
import pyarrow.compute as pc

from gmcop.data import roles
from gmcop.reading import units
from gmcop.reading.cells import CLOCK, COMMA, POINT, Kind, kind_of
from gmcop.reading.grid import Column, Grid
from gmcop.reading.header import Head
from gmcop.reading.options import Notes
from gmcop.reading.patterns import Shapes

_MOST_HEADER_ROWS = 20


def plain_names(head: Head, header: int | None, body: Grid, notes: Notes) -> list[str]:
    """Return one name for each column of the data; an unnamed column gets an empty one."""
    if header is None:
        notes.add("The file has no column names; x1, x2, ... stand for its columns in order.")
        width = int(min(head.width, body.filled.max()))
        return [f"x{j + 1}" for j in range(width)]
    names, grid = head.names(header), head.grid
    if grid.sep is None:
        return names + [""] * (int(body.filled.max()) - len(names))
    declared = len(names) + int(grid.widths[header] - grid.filled[header])
    spills = np.count_nonzero(body.filled > declared)
    if head.width == declared + 1 and 2 * spills > len(body):
        clocks = [j for j in head.dated if j - 1 in head.dated and _holds_clock(body, j)]
        if grid.sep == " " and clocks:  # one name stands over a date and its time
            return [*names[: clocks[0]], "", *names[clocks[0] :]]
        ends_in_words = declared not in head.numeric and head.names_times(header)
        if _has_row_names(body) and not ends_in_words:
            return ["", *names]  # R's write.table gives them no heading
    return names + [""] * (min(declared, int(body.filled.max())) - len(names))


def join_names(
    columns: list[Column], head: Head, header: int, start: int, above: Grid
) -> list[int]:
    """Lengthen names with the rows that complete them or tell them apart; return those lines."""
    rows = _aligned_rows(head, header, start, above, len(columns))
    own = int(head.grid.lines[header])
    rows[own] = [column.name for column in columns]
    numeric = [j for j in head.numeric if j < len(columns)]
    chosen = {own} | {
        int(head.grid.lines[i])
        for i in (header - 1, header + 1)
        if 0 <= i < start and head.continues(*sorted((i, header)))
    }
    chosen &= rows.keys()

    def joined(lines: set[int]) -> list[str]:
        parts = [
            rows[line] if line == max(lines) else _spanned(rows[line]) for line in sorted(lines)
        ]
        return [" ".join(dict.fromkeys(filter(None, words))) for words in zip(*parts, strict=True)]

    def distinct(lines: set[int]) -> int:
        names = joined(lines)
        return len({names[j] for j in numeric} - {""})

    def merit(line: int) -> tuple[bool, bool, int, int]:
        is_wordy = Kind.NUMBER not in (kind_of(rows[line][j]) for j in numeric)
        is_site = roles.is_site_name(rows[line][0])
        return is_site, is_wordy, distinct(chosen | {line}), -abs(line - own)

    while useful := [line for line in rows if distinct(chosen | {line}) > distinct(chosen)]:
        chosen.add(max(useful, key=merit))
    counts = Counter(rows[own])
    for j, (column, name) in enumerate(zip(columns, joined(chosen), strict=True)):
        column.aliases = tuple(row[j] for row in rows.values() if row[j])
        is_stub = j < numeric[0] or (j == 0 and roles.is_time_name(column.name))
        if not is_stub or not column.name or counts[column.name] > 1:
            column.name = name
    return sorted(chosen - {own})


def add_units(columns: list[Column], head: Head, header: int | None, start: int) -> None:
    """Give the columns their units, from the row near the names that best reads as units."""
    below = [] if header is None else [i for i in range(header + 1, start) if head.units(i)]
    sure = [i for i in range(max(start - _MOST_HEADER_ROWS, 0), start) if head.is_surely_units(i)]
    row = next((i for i in below + sure[::-1] if i != header), None)
    if row is None:
        return
    written = head.names(row)
    if head.grid.sep == " ":
        written = _past_the_dates(written, [column.name for column in columns])
        if len(written) != len(columns):
            return
    for column, unit in zip(columns, written, strict=False):
        column.unit = units.bare(unit)


def _aligned_rows(
    head: Head, header: int, start: int, above: Grid, width: int
) -> dict[int, list[str]]:
    """Return, by line, the rows around the names that have a cell for each column and no units."""
    rows = {int(above.lines[i]): above.row(i) for i in range(len(above))[-_MOST_HEADER_ROWS:]}
    for i in range(max(header - _MOST_HEADER_ROWS, 0), start):
        rows[int(head.grid.lines[i])] = head.rows[i]
    is_spaced = head.grid.sep == " "
    if is_spaced:
        rows = {line: _past_the_dates(row, head.names(header)) for line, row in rows.items()}
    return {
        line: row + [""] * (width - len(row))
        for line, row in rows.items()
        if (len(row) == width if is_spaced else 1 < len(row) <= width)
        and not row[0].startswith("# ")
        and not units.are_units(row[j] for j in head.numeric if j < len(row))
        and all(len(cell) < 60 for cell in row)
    }


def _past_the_dates(row: list[str], names: list[str]) -> list[str]:
    """Align a row among spaces, in which a gap shifts later cells, if only the dates lack one."""
    lacking = len(names) - len(row)
    stamps = sum(roles.is_stamp_name(names, j) for j in range(len(names)))
    are_dates = lacking == stamps and all(roles.is_stamp_name(names, j) for j in range(lacking))
    return [""] * lacking + row if are_dates else row


def _spanned(row: list[str]) -> list[str]:
    """Repeat each name over the empty cells that follow it, as over a spreadsheet's merged cell."""
    # The first cell is the key of its row, and spans nothing.
    spans = row[:2]
    for cell in row[2:]:
        spans.append(cell or spans[-1])
    return spans


def _holds_clock(body: Grid, j: int) -> bool:
    return bool(Shapes(body.column_text(j)).match(f"{CLOCK}.*").mean() > 0.5)


def _has_row_names(body: Grid) -> bool:
    """Tell row names from a variable, and from the first halves of numbers cut at a comma."""
    first = body.column_text(0)
    if len(pc.unique(first)) < len(body):
        return False
    shapes = Shapes(first)
    if not shapes.match(f"{POINT}|{COMMA}").all():
        return True
    if not shapes.match("[0-9]{1,9}").all():
        return False
    rows = first.cast("int64").to_numpy()
    return body.sep != "," or bool((np.diff(rows) == 1).all())
