"""Telling apart the tables that follow one another in a file, which must never be stacked."""

import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gmcop._types import Booleans, Integers
from gmcop.data import roles
from gmcop.reading import cells, units
from gmcop.reading.cells import Kind, kind_of
from gmcop.reading.grid import Grid, RawTable
from gmcop.reading.options import Notes, Options
from gmcop.reading.patterns import Shapes, matches

_FEW_ROWS = 3
_LONGEST_HEADING = 60
_COMPARED_ROWS = 20
_YEAR = "(?:1[6-9]|2[0-2])[0-9]{2}"
# What may differ between the titles of two pages of one table.
_PAGING = re.compile(rf"(?i)\b(?:page|seite) *[0-9]+|{cells.CLOCK}|[0-9-/.]*\b{_YEAR}\b[0-9-/.]*")


class Section(NamedTuple):
    """The rows of one table, the rows above that can only describe it, and its empty lines."""

    grid: Grid
    above: Grid
    empty_lines: Integers
    span: tuple[int, int] = (0, 0)  # the first and last lines of its data
    names_line: int = 0


@dataclass
class _Table:
    start: int  # of its titles
    heading: range  # the rows of words just above its first data
    names: int | None  # the row among those that tells it from other tables
    data: range


def split(grid: Grid, options: Options, notes: Notes) -> list[Section]:
    """Return the tables of a file, or the one that ``header`` points at.

    They are found before ``skip`` is applied, so that skipping what parts them does not join them.
    """
    empty_lines = grid.lines[grid.filled == 0]
    grid = grid.keep(grid.filled > 0) if len(empty_lines) else grid
    dropped = np.isin(grid.lines, options.skip)
    if dropped.any():
        notes.add(grid.keep(dropped).aside("as asked"))
    finder = _Finder(grid, dropped)
    if not (tables := finder.tables()):
        return [Section(grid.keep(~dropped), grid.keep(slice(0)), empty_lines)]
    if finder.page_titles:
        notes.add(grid.keep(np.array(finder.page_titles)).aside("as titles of later pages"))
        dropped[finder.page_titles] = True
    asked = grid.lines.searchsorted(options.header) if options.header not in ("auto", False) else -1
    sections = []
    for table, end in zip(tables, [t.start for t in tables[1:]] + [len(grid)], strict=True):
        first = max(table.heading.start, table.heading.stop - _LONGEST_HEADING)
        if asked >= 0:
            if asked >= end and end < len(grid):
                continue
            first = asked if asked >= table.start else first
        rows = np.arange(first, end)
        if first < table.start:  # it has no names of its own
            rows = np.concatenate([rows[rows < table.heading.stop], rows[rows >= table.data.start]])
        above = np.arange(table.start, table.data.start if first < table.start else first)
        rows, above = rows[~dropped[rows]], above[~dropped[above]]
        whole = grid if len(rows) == len(grid) else grid.keep(rows)
        span = int(grid.lines[table.data[0]]), int(grid.lines[table.data[-1]])
        has_names = table.names is not None and table.names >= table.start
        line = int(grid.lines[table.names]) if has_names else 0
        section = Section(whole, grid.keep(above), empty_lines, span, line)
        if asked >= 0:
            return [section]
        if not dropped[table.data.start : table.data.stop].all():
            sections.append(section)
    return sections or [Section(grid.keep(~dropped), grid.keep(slice(0)), empty_lines)]


class _Finder:
    """Walks the runs of data rows, and decides at each whether a new table begins."""

    def __init__(self, grid: Grid, skipped: Booleans) -> None:
        self.grid, self.skipped = grid, skipped
        self.page_titles: list[int] = []
        self.row = cache(grid.row)
        self.earlier = cache(self._earlier)

    def tables(self) -> list[_Table]:
        runs = self._runs()
        if not runs:
            return []
        longest = max((run for _, run in runs), key=len)
        tables: list[_Table] = []
        top = 0  # no row above this can belong to the first table
        for heading, run in runs:
            like = _middle(tables[-1].data if tables else longest)
            if run != longest and self._is_aside(run, like):
                is_other = self.grid.widths[run[-1]] != self.grid.widths[like]
                top = run.stop if is_other and kind_of(self.row(run[-1])[0]) is Kind.DATE else top
                continue
            names = self._names_row(heading, run)
            if not tables:
                # Rows above that only look like a preamble are left for the header's search.
                heading = heading if names is not None else range(top, heading.stop)
                tables.append(_Table(0, heading, names, run))
            elif self._begins_table(tables[-1], names, run):
                last = tables[-1]
                if names is None:  # it borrows those of the last
                    names = last.names
                    heading = range(
                        last.heading.stop if names is None else names, last.heading.stop
                    )
                tables.append(_Table(last.data.stop, heading, names, run))
            else:
                tables[-1].data = range(tables[-1].data.start, run.stop)
        return tables

    def _runs(self) -> list[tuple[range, range]]:
        """Return each unbroken run of data rows, with the rows of words just above it."""
        grid = self.grid
        data = _holds_data(grid)
        parted = np.diff(grid.lines, prepend=0) > 1
        if parted.mean() > 1 / _FEW_ROWS:  # the file is double-spaced
            parted[:] = False
        follows = np.concatenate([[False], data[:-1]]) & ~parted & ~_years_begin(grid, data)
        starts = np.flatnonzero(data & ~follows)
        stops = np.flatnonzero(data & ~np.append((data & follows)[1:], False)) + 1
        befores = np.concatenate([[0], stops[:-1]])[: len(starts)]
        bounds = zip(befores.tolist(), starts.tolist(), stops.tolist(), strict=True)
        return [(range(before, start), range(start, stop)) for before, start, stop in bounds]

    def _is_aside(self, run: range, like: int) -> bool:
        """Tell notes with numbers in them, such as a station's position, from rows of a table."""
        if self._alike(run[-1], like):
            return False
        if len(run) < _FEW_ROWS or len(run) > _LONGEST_HEADING:
            return len(run) < _FEW_ROWS
        keys = [self.row(i)[0] for i in run]
        are_keys = all(kind_of(key) is Kind.WORD for key in keys) and len(set(keys)) > 1
        widths = self.grid.widths[run.start : run.stop]
        return are_keys or np.bincount(widths).max() < 0.7 * len(run)

    def _alike(self, i: int, j: int) -> bool:
        kinds = ({kind_of(a), kind_of(b)} for a, b in zip(self.row(i), self.row(j), strict=False))
        same = all(len(pair - {Kind.EMPTY, Kind.MISSING}) < 2 for pair in kinds)
        return same and self.grid.widths[i] == self.grid.widths[j]

    def _names_row(self, heading: range, run: range) -> int | None:
        """Return the lowest row of a heading that could name the columns of a run."""
        kinds = [kind_of(cell) for cell in self.row(_middle(run))]
        numeric = [j for j, kind in enumerate(kinds) if kind is Kind.NUMBER]
        for i in reversed(heading[-_LONGEST_HEADING:]):
            row = self.row(i)
            if self.grid.sep == " " and not -2 <= len(row) - len(kinds) <= 1:
                continue
            names = [row[j] for j in numeric if j < len(row) and kind_of(row[j]) is Kind.WORD]
            if len(row) < 2 or 2 * len(names) < max(len(numeric), 1) or units.are_units(names):
                continue
            is_timed = any(map(roles.is_time_name, row))
            if is_timed or not (row[0].startswith("#") or len(set(names)) == 1 < len(names)):
                return i
        return None

    def _begins_table(self, table: _Table, names: int | None, run: range) -> bool:
        last, gap = table.data[-1], range(table.data.stop, run.start)
        header = [] if table.names is None else self.row(table.names)
        repeats = names is not None and self.row(names) == header
        if names is not None and not repeats and not self.skipped[names]:
            # A lone row of words in the midst of the data is a row with words for its values.
            row, dated = self.row(names), Kind.DATE in map(kind_of, self.row(run[0]))
            is_set_off = self.grid.lines[run.start] - self.grid.lines[last] > 2
            if is_set_off or dated or row[:1] == header[:1] or any(map(roles.is_time_name, row)):
                return True
        if (
            len(run) >= _FEW_ROWS
            and _stamp_length(self.row(last)) > _stamp_length(self.row(run[0])) > 0
        ):
            return True
        restarts = self._restarts(table, header, run)
        if restarts or not repeats:
            return bool(restarts)
        titles = self._titles(gap, table)
        new_titles = {_PAGING.sub("", self.grid.text(i)) for i in titles} - self._own_titles(table)
        if new_titles and restarts is None:
            return True
        self.page_titles += titles
        return False

    def _titles(self, rows: range, table: _Table) -> list[int]:
        """Return the rows that are neither comments nor repeats of the table's names and units."""
        assert table.names is not None
        labels = [self.row(i) for i in range(table.names, table.heading.stop)]
        kept = (i for i in rows if not self.skipped[i] and not self.row(i)[0].startswith("#"))
        return [i for i in kept if self.row(i) not in labels]

    def _own_titles(self, table: _Table) -> set[str]:
        rows = range(table.start, table.data.start)
        return {"", *(_PAGING.sub("", self.grid.text(i)) for i in rows)}

    def _restarts(self, table: _Table, header: list[str], run: range) -> bool | None:
        """Tell whether a run gives other values for the table's dates, or None if not for those."""
        first = self.row(run[0])
        stamp = tuple(
            j
            for j, cell in enumerate(first)
            if kind_of(cell) is Kind.DATE
            or (j < len(header) and roles.is_stamp_name(header, j))
            or (j == 0 and _stamp_length(first) > 4)
        )
        if not stamp or len(run) < _FEW_ROWS:
            return None
        rows = np.arange(run.start, run.stop)
        earlier = self.earlier(stamp)[rows]
        again = np.flatnonzero((earlier >= table.data.start) & (earlier < run.start))
        if len(again) < _FEW_ROWS or np.mean(earlier >= run.start) > 0.1:
            return None
        again = again[:: len(again) // _COMPARED_ROWS + 1]
        pairs = [(self.row(rows[i]), self.row(earlier[i])) for i in again]
        for j in range(min(len(row) for pair in pairs for row in pair)):
            name = header[j] if j < len(header) else ""
            is_label = kind_of(first[j]) is Kind.WORD or roles.is_label_name(name)
            if is_label and all(a[j] != b[j] for a, b in pairs):
                return False  # a column names the site, so this is one long table
        return 2 * sum(a != b for a, b in pairs) > len(pairs)

    def _earlier(self, stamp: tuple[int, ...]) -> Integers:
        """Return, for each row, the last row above it with the same date, or -1."""
        parts = [self.grid.column_text(j).dictionary_encode().indices.to_numpy() for j in stamp]
        rows = pd.Series(np.arange(len(self.grid)))
        return np.asarray(rows.groupby(parts).shift(fill_value=-1))


def _middle(rows: range) -> int:
    return rows[len(rows) // 2]


def _stamp_length(row: list[str]) -> int:
    """Count the digits of a first cell such as 2001, 200101 or 2001-01-31, or return 0."""
    found = re.fullmatch(rf"{_YEAR}(?:[-/]?[01][0-9](?:[-/]?[0-3][0-9])?)?", row[0])
    return sum(map(str.isdigit, row[0])) if found else 0


def _holds_data(grid: Grid) -> Booleans:
    """Mark the rows with a number or a date, but not comments, or names that begin with Date."""
    data = np.zeros(len(grid), dtype=bool)
    rows = np.arange(len(grid))
    for j in range(int(grid.filled.max(initial=0))):
        if not len(rows := rows[grid.filled[rows] > j]):
            break
        shapes = Shapes(grid.keep(rows).column_text(j))
        found = shapes.match(f"(?:{cells.BOUND})?(?:{cells.POINT}|{cells.COMMA})|{cells.DATE}")
        data[rows[found]] = True
        if j == 0:
            found = found | shapes.match("#(?: .*)?|(?i:date|datum|time|datetime|timestamp|year)")
        rows = rows[~found]
    return data


def _years_begin(grid: Grid, data: Booleans) -> Booleans:
    """Mark the row at which a first column turns for good from months or days to years."""
    begins, rows = np.zeros(len(grid), dtype=bool), np.flatnonzero(data)
    if len(rows) and _stamp_length(grid.row(rows[-1])) == 4:
        first = grid.keep(rows).column_text(0)
        finer = matches(first, f"{_YEAR}[-/]?[01][0-9].*")
        turn = np.flatnonzero(finer).max(initial=-1) + 1
        if turn >= _FEW_ROWS and finer[:turn].mean() > 0.9:
            begins[rows[turn]] = pc.max(pc.binary_length(first[turn:])).as_py() == 4
    return begins


def side_by_side(table: RawTable) -> list[RawTable]:
    """Part the columns where each block of them has its own column of other dates."""
    columns = table.columns

    def holds(j: int, pattern: str) -> bool:
        text = columns[j].text
        return text is not None and bool(matches(text[:_COMPARED_ROWS], pattern).mean() > 0.5)

    if len(columns) < 4:
        return [table]
    dated = [j for j in range(len(columns)) if holds(j, cells.DATE) and not holds(j, cells.CLOCK)]
    starts = [
        j
        for j in dated[1:]
        # A second date under another name, such as an end or a revision, describes the same row.
        if (columns[j].name == columns[dated[0]].name or not columns[j - 1].name)
        and columns[j].text != columns[dated[0]].text
    ]
    blocks = [range(a, b) for a, b in pairwise([0, *starts, len(columns)])]
    if not all(any(holds(j, f"{cells.POINT}|{cells.COMMA}") for j in block) for block in blocks):
        return [table]
    return [replace(table, columns=[columns[j] for j in block]) for block in blocks]
