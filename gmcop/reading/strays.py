"""Warning of rows that were read as data but may be totals or remarks.

A total is high in every column at once, so it would pass for the most extreme event of all.
"""

import numpy as np

from gmcop._types import Booleans, Floats
from gmcop.reading import cells
from gmcop.reading.grid import RawTable
from gmcop.reading.numbers import Scan
from gmcop.reading.options import Notes, counted, option

# A subtotal is looked for after up to a year of days.
_LONGEST_PART = 400
_MOST_NAMED = 24


def note_totals(columns: list[Floats], table: RawTable, notes: Notes) -> list[int]:
    """Warn of rows that add up those above them, whatever their labels, and return them."""
    rows: list[int] = []
    needed, start, last = max(2, len(columns) / 2), 0, len(table.lines) - 1
    while (found := np.flatnonzero(sum(_is_subtotal(c[start:]) for c in columns) >= needed)).size:
        rows.append(start + int(found[0]))
        start = rows[-1] + 1
    if last > 2 and last not in rows:
        sums = np.array([np.nansum(np.delete(c[:last], rows)) for c in columns])
        if _is_close(np.array([c[last] for c in columns]), sums).sum() >= needed:
            rows.append(last)
    if rows:
        more = f" and {counted(len(rows) - 1, 'later ' + table.line_word)}" if len(rows) > 1 else ""
        notes.add(
            f"The values in {table.place(rows[0])}{more} are the sums of those above, but were "
            f"read as data; if they are totals, {_remedy(table, rows)}.",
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
            f"{_remedy(table, np.flatnonzero(undated).tolist())}.",
            doubtful=True,
        )


def _is_close(value: Floats, total: Floats) -> Booleans:
    return np.abs(value - total) < 1e-5 * np.abs(value)


def _is_subtotal(column: Floats) -> Booleans:
    """Mark the values that are the sum of all before them, and too large to be so by chance."""
    values = np.nan_to_num(column[:_LONGEST_PART])
    before = np.concatenate([[0.0], values])[:-1]
    stands_out = np.abs(values) > 2.5 * np.maximum.accumulate(np.abs(before))
    return _is_close(values, before.cumsum()) & stands_out & (np.arange(len(values)) > 4)


def _remedy(table: RawTable, rows: list[int]) -> str:
    lines = table.lines[rows].tolist()
    if len(lines) > _MOST_NAMED:
        return f"remove them or list them in {option('skip')}"
    return f"remove them or set {option('skip', lines if len(lines) > 1 else lines[0])}"
