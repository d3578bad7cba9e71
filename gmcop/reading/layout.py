"""From a grid of cells to named columns: titles, units, comments and totals are set aside."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from gmcop._types import Booleans
from gmcop.exceptions import DataError
from gmcop.reading import dialects
from gmcop.reading.cells import BOUND, COMMA, POINT, Kind, kind_of
from gmcop.reading.grid import Grid, RawTable
from gmcop.reading.header import Head, data_start, find_header, profile
from gmcop.reading.names import add_units, join_names, plain_names
from gmcop.reading.options import Notes, Options, counted, option, shown
from gmcop.reading.patterns import Shapes, among
from gmcop.reading.sections import Section

_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt|mean|average|avg|median|min(imum)?|max(imum)?"
    r"|count|sd|std|st\.? ?dev\.?|standard deviation):?",
    re.IGNORECASE,
)


def lay_out(section: Section, options: Options, notes: Notes) -> RawTable:
    """Find the names and the data of a table, with a note for every row that is neither."""
    grid, above, empty_lines = section.grid, section.above, section.empty_lines
    head, header, start = _locate(section, options, notes)
    body = _without_asides(grid.keep(slice(start, None)), head, header, notes)
    if len(body) == 0:
        raise DataError("there are no rows of data below the column names")
    if gaps := int(((empty_lines > body.lines[0]) & (empty_lines < body.lines[-1])).sum()):
        notes.add(f"Left out {counted(gaps, 'empty ' + grid.line_word)}.")
    top = above.joined(grid.keep(slice(start if header is None else header)))
    titles = [top.text(i) for i in range(len(top))]
    names = None if header is not None else dialects.names_from(titles, head.rows[start])
    names = names or plain_names(head, header, body, notes)
    body = _without_last_words(body, head, len(names), notes)
    _check_widths(body, len(names), notes)
    columns = [body.column(j, name) for j, name in enumerate(names)]
    add_units(columns, head, header, start)
    table = RawTable(columns, body.lines, grid.line_word, grid.sep, titles, can_skip=True)
    dialects.apply(table, notes)
    joined = [] if header is None else join_names(columns, head, header, start, above)
    _note_rows(top.keep(~np.isin(top.lines, joined)), "above the table", notes)
    if header is not None:
        labels = [i for i in range(header + 1, start) if grid.lines[i] not in joined]
        numbered = any(map(head.numbers, labels))
        _note_rows(grid.keep(np.array(labels, int)), "as units or labels", notes, doubtful=numbered)
        if joined:
            lines = " and ".join(map(str, sorted([*joined, int(grid.lines[header])])))
            notes.add(f"The column names were joined from {grid.line_word}s {lines}.")
    return table


def _locate(section: Section, options: Options, notes: Notes) -> tuple[Head, int | None, int]:
    grid = section.grid
    head = profile(grid)
    if options.header == "auto":
        known = next((i for i, row in enumerate(head.rows) if dialects.announced(row)), None)
        above = map(section.above.row, range(len(section.above)))
        if any(map(dialects.is_nameless, [*above, *head.rows])):
            return head, None, next((i for i, r in enumerate(head.rows) if _has_figures(r[:1])), 0)
        if known is None:
            return head, *find_header(head, notes)
        start = known + 1
        # Its dates show where the data begin, even if words stand for all the first values.
        while start < len(head.rows) and not _has_figures(head.rows[start]):
            start += 1
        return head, known, start
    if options.header is False:
        titles = (head.is_label(i) and not head.numbers(i) for i in range(len(head.rows)))
        return head, None, next((i for i, title in enumerate(titles) if not title), 0)
    found = np.flatnonzero(grid.lines == options.header)
    if len(found) == 0:
        raise DataError(
            f"{option('header', options.header)} points at an empty {grid.line_word}, "
            "or past the end"
        )
    header = int(found[0])
    head = profile(grid.keep(slice(header, None)))
    head.grid, head.rows = grid, [[""]] * header + head.rows
    return head, header, data_start(head, header)


def _has_figures(row: list[str]) -> bool:
    return bool({Kind.NUMBER, Kind.DATE} & set(map(kind_of, row)))


def _without(grid: Grid, rows: Booleans, why: str, notes: Notes, *, doubtful: bool = False) -> Grid:
    """Leave out some rows, and say which."""
    if not rows.any():
        return grid
    _note_rows(grid.keep(rows), why, notes, doubtful=doubtful)
    return grid.keep(~rows)


def _note_rows(rows: Grid, why: str, notes: Notes, *, doubtful: bool = False) -> None:
    if len(rows):
        notes.add(rows.aside(why), doubtful=doubtful)


def _without_asides(body: Grid, head: Head, header: int | None, notes: Notes) -> Grid:
    """Leave out repeated headers, comments, and the notes and totals below the data."""
    first_cells = body.column_text(0)
    repeats, comments = np.zeros((2, len(body)), dtype=bool)
    if header is not None and not head.numbers(header):
        labels = [head.rows[i] for i in range(header, data_start(head, header))]
        for i in np.flatnonzero(among(first_cells, {row[0] for row in labels})).tolist():
            repeats[i] = body.row(i) in labels
    marked = pc.or_(pc.starts_with(first_cells, "#"), pc.starts_with(first_cells, "//"))
    for i in np.flatnonzero(marked.to_numpy(zero_copy_only=False)).tolist():
        cell = body.row(i)[0]
        is_label = 0 not in head.numeric and body.widths[i] == head.width and cell != "#"
        comments[i] = kind_of(cell) is not Kind.MISSING and not is_label
    comments = comments[~repeats]
    body = _without(body, repeats, "as a repeat of the header", notes)
    body = _without(body, comments, "as comments", notes)
    subtotals = _summaries_among_dates(body, head)
    body = _without(body, subtotals, "as a summary of the data", notes, doubtful=True)
    end = len(body)
    while end > 1 and (_is_remark(body, end - 1, head) or _is_summary(body, end - 1)):
        end -= 1
    totals = any(_is_summary(body, i) for i in range(end, len(body)))
    why = "as a summary of the data" if totals else "below the table"
    return _without(body, np.arange(len(body)) >= end, why, notes, doubtful=totals)


def _summaries_among_dates(body: Grid, head: Head) -> Booleans:
    """Mark the rows with a label such as "March total" in place of a date."""
    for j in head.dated[:1]:
        rows = Shapes(body.column_text(j)).match(rf"(?i:.*\b(?:{_SUMMARY.pattern})(?:\W.*)?)")
        # Where most have it, the word belongs to the dates, as in Greenwich Mean Time.
        if rows.mean() < 0.3:
            return rows
    return np.zeros(len(body), dtype=bool)


def _is_remark(body: Grid, i: int, head: Head) -> bool:
    """Tell whether a last row is a remark, and not a row of data with words or gaps in it."""
    row = body.row(i)
    cells = [cell for cell in row if cell]
    if kind_of(cells[0]) is not Kind.WORD:
        return False
    misshapen = body.widths[i] != head.width
    if body.sep == " ":
        words = sum(kind_of(cell) is Kind.WORD for cell in cells)
        return 2 * words >= len(cells) and (misshapen or words == len(cells))
    if any(kind_of(cell) is Kind.NUMBER for cell in cells):
        return False
    return bool(misshapen) or (len(cells) == 1 and head.width > 1)


def _is_summary(body: Grid, i: int) -> bool:
    row = body.row(i)
    j = next(j for j, cell in enumerate(row) if cell)
    # A label that recurs in its column is a category, such as "max", and not a total.
    return bool(_SUMMARY.fullmatch(row[j])) and among(body.column_text(j), [row[j]]).sum() == 1


def _without_last_words(body: Grid, head: Head, width: int, notes: Notes) -> Grid:
    """Cut from the ends of rows the remarks, such as Provisional, that stand under no name."""
    rows = np.flatnonzero(body.filled > width)
    if not len(rows):
        return body
    longer = body.keep(rows)
    # A number at the end, or where the others have text, shows that the cells have shifted.
    is_remark = ~Shapes(longer.column_text(width)).match(rf"(?:{BOUND})?[-+.,(]?[0-9].*")
    for j in range(width + 1, int(longer.filled.max()) if body.sep != " " else 0):
        is_remark &= ~Shapes(longer.column_text(j)).match(f"{POINT}|{COMMA}")
    if width - 1 not in head.numeric:
        is_remark &= ~Shapes(longer.column_text(width - 1)).match(f"{POINT}|{COMMA}")
    if not len(rows := rows[is_remark]):
        return body
    remark = (body.sep or " ").join(body.row(rows[0])[width:])
    notes.add(
        f"Left out the words after the last column in {counted(len(rows), body.line_word)} "
        f"(first {shown(remark)} in {body.place(rows[0])})."
    )
    filled, widths = body.filled.copy(), body.widths.copy()
    filled[rows] = widths[rows] = width
    return replace(body, filled=filled, widths=widths)


def _check_widths(body: Grid, width: int, notes: Notes) -> None:
    """Refuse rows whose cells cannot be matched to the columns."""
    short = body.widths < width
    # A row with more cells than the others has been shifted, even if its last cell is empty.
    usual = max(width, int(np.bincount(body.widths).argmax()))
    shifted = (body.widths > usual) & (body.filled == width) & (body.widths == usual + 1)
    wrong = (body.filled > width) | (short if body.sep == " " else False)
    if wrong.any():
        i = int(wrong.argmax())
        remedy = (
            "write NA for a missing value and quote text that contains spaces"
            if body.sep == " "
            else f"quote cells that contain {body.sep!r}"
        )
        raise DataError(
            f"{body.place(i)} ({shown(body.text(i))}) has {counted(body.filled[i], 'cell')} but "
            f"the table has {counted(width, 'column')}; {remedy}, set {option('sep')}, or leave it "
            f"out with {option('skip', int(body.lines[i]))}"
        )
    faults = {
        "too few cells; the last columns are missing there": short,
        "one cell too many, which is empty; check for a stray separator": shifted,
    }
    for what, rows in faults.items():
        if rows.any():
            notes.add(
                f"{counted(int(rows.sum()), 'line')} (first {body.place(int(rows.argmax()))}) "
                f"had {what}.",
                doubtful=True,
            )
