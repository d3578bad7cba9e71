"""Warning of rows that were read as data but may be totals or remarks."""

import numpy as np

from gmcop._types import Floats
from gmcop.data.suspects import total_rows
from gmcop.reading import cells
from gmcop.reading.grid import RawTable
from gmcop.reading.numbers import Scan
from gmcop.reading.options import Notes, counted, option

_MOST_NAMED = 24


def note_totals(columns: list[Floats], table: RawTable, notes: Notes) -> list[int]:
    """Warn of rows that add up those above them, whatever their labels, and return them."""
    rows = total_rows(columns)
    if rows:
        more = f" and {counted(len(rows) - 1, 'later ' + table.line_word)}" if len(rows) > 1 else ""
        notes.add(
            f"The values in {table.place(rows[0])}{more} are the sums of those above, but were "
            f"read as data; if they are totals, {remedy(table, rows)}.",
            doubtful=True,
        )
    return rows


def note_undated(dates: Scan, table: RawTable, known: list[int], notes: Notes) -> None:
    """Warn of rows with a word among the dates, and of undated ones that only end the table."""
    undated = ~dates.shapes.match(cells.DATE) & (dates.shapes.match(r".*\pL.*") | dates.missing)
    undated[known] = False
    if dates.missing[: np.flatnonzero(~undated).max(initial=0)].any():  # gaps are usual here
        undated &= ~dates.missing
    if undated.any():
        row, cell = dates.cell(undated)
        notes.add(
            f"Column {dates.column.name!r} has no date in "
            f"{counted(int(undated.sum()), table.line_word)} (first {cell} in {table.place(row)}). "
            "Such rows were read as data; if they are summaries or headings, "
            f"{remedy(table, np.flatnonzero(undated).tolist())}.",
            doubtful=True,
        )


def remedy(table: RawTable, rows: list[int]) -> str:
    """Say how to leave out some rows."""
    lines = table.lines[rows].tolist()
    if not table.can_skip:
        return "remove them"
    if len(lines) > _MOST_NAMED:
        return f"remove them or list them in {option('skip')}"
    return f"remove them or set {option('skip', lines if len(lines) > 1 else lines[0])}"
