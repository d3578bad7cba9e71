"""Turning a column's text into numbers, without guessing where the file is ambiguous."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gmcop._types import Booleans, Floats
from gmcop.data.bounds import Sides, with_bounds
from gmcop.exceptions import DataError
from gmcop.reading import cells
from gmcop.reading.grid import Column, RawTable
from gmcop.reading.options import Notes, Options, counted, option, shown
from gmcop.reading.patterns import Shapes, among, matches

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class Scan:
    """What each cell of a column of text could be."""

    column: Column
    original: pa.Array
    text: pa.Array  # respelt, so that only points and commas are left to settle
    shapes: Shapes  # of text
    missing: Booleans
    stored: Booleans  # a number that the format typed as one
    fits: dict[str, Booleans]  # a number if this is the decimal mark
    bounds: Booleans  # such as <0.5; text holds the bound alone
    marked: Booleans  # such as 143.9# or (0.27)

    @property
    def numeric(self) -> Booleans:
        """The cells that are numbers under one mark or the other."""
        return self.fits["."] | self.fits[","] | self.stored

    @property
    def words(self) -> Booleans:
        """The cells that are neither numbers nor missing."""
        return ~(self.numeric | self.missing)

    def only(self, mark: str) -> Booleans:
        """Mark the cells that are numbers under this decimal mark alone."""
        return self.fits[mark] & ~self.fits[_other(mark)]

    def cell(self, rows: Booleans) -> tuple[int, str]:
        """Return the first of some rows, and its cell quoted."""
        row = int(rows.argmax())
        return row, shown(self.original[row].as_py())

    def is_padded_code(self) -> bool:
        """Tell whether the cells are long runs of digits, some with leading zeros, as in 01234."""
        digits = self.shapes.match("[0-9]{5,}") | self.missing
        return bool(digits.all() and self.shapes.match("0[0-9]+").any())

    def is_dates(self) -> bool:
        """Tell whether most of the cells that hold anything are dates or times."""
        dates = np.count_nonzero(self.shapes.match(cells.DATE))
        return bool(2 * dates > np.count_nonzero(~self.missing))

    def holds_measurements(self) -> bool:
        """Tell a numeric column, even one with faults, from text with a few numbers in it."""
        numeric = self.numeric
        if not numeric.any():
            return False
        words = self.original.filter(~(numeric | self.missing))
        non_detects = np.count_nonzero(matches(words, cells.NON_DETECT))
        if np.count_nonzero(numeric) + non_detects >= len(words) - non_detects:
            return True
        return len(pc.unique(words)) <= 3 and len(pc.unique(self.original.filter(numeric))) >= 5


def scan(column: Column, declared_missing: list[str]) -> Scan:
    """Classify the cells of a column that has text."""
    original = text = column.text
    assert original is not None
    stored = np.zeros(len(original), bool) if column.numbers is None else ~np.isnan(column.numbers)
    shapes = Shapes(original)
    missing = shapes.match(cells.MISSING_PATTERN)
    if declared_missing:
        missing |= among(original, declared_missing)
    bounds = shapes.match(cells.BOUND + ".+")
    # Python sees only the distinct cells that might be numbers in an unusual spelling.
    odd = shapes.match(r"[^A-Za-z:/]*[0-9０-９][^A-Za-z:/]*([eEdD][-+−]?[0-9]+)?")
    odd &= ~(missing | shapes.match(f"[-+.,0-9]*|{cells.PLAIN}"))
    marked = shapes.match(f"{cells.MARKED}|{cells.BRACKETED}|{cells.TRAILING_MINUS}")
    # Where every number has a letter, it is part of a label, as in seat 12A.
    if (lettered := shapes.match(cells.LETTERED)).any() and shapes.match(
        cells.PLAIN + "|[0-9,]+"
    ).any():
        marked = marked | lettered
    marked = marked & ~missing
    odd = (odd & ~shapes.match(cells.LETTERED)) | marked
    if odd.any():
        coded = original.filter(odd).dictionary_encode()
        spelt = [
            cells.respelt(cells.unmarked(re.sub("^" + cells.BOUND, "", cell)))
            for cell in coded.dictionary.to_pylist()
        ]
        text = pc.replace_with_mask(
            original, pa.array(odd), pa.array(spelt, original.type).take(coded.indices)
        )
        shapes = Shapes(text)
    free = ~(missing | stored)
    fits = {".": shapes.match(cells.POINT) & free, ",": shapes.match(cells.COMMA) & free}
    bounds &= fits["."] | fits[","]
    return Scan(column, original, text, shapes, missing, stored & ~missing, fits, bounds, marked)


def evident_marks(scans: list[Scan]) -> set[str]:
    """Return the decimal marks that some cell of these columns proves."""
    return {mark for mark in ".," for scanned in scans if scanned.only(mark).any()}


def to_numbers(
    scanned: Scan, table: RawTable, file_marks: set[str], options: Options, notes: Notes
) -> Floats:
    """Convert a column, with NaN for its words, which are for the caller to refuse."""
    name = scanned.column.name
    mark = options.decimal or _decimal_mark(scanned, table, file_marks)
    readable = scanned.fits[mark]
    if (misfits := scanned.numeric & ~readable & ~scanned.stored).any():
        row, cell = scanned.cell(misfits)
        raise DataError(
            f"{table.place(row)}, column {name!r}: {cell} is not a number with "
            f"{option('decimal', options.decimal)}; correct the cell or the option"
        )
    text = scanned.text if readable.all() else scanned.text.filter(readable)
    grouped = readable & scanned.shapes.match(f".*[{_other(mark)}].*")
    if grouped.any():
        if options.decimal is None:
            notes.add(
                f"In column {name!r}, the {_MARK_NAMES[_other(mark)]} in "
                f"{scanned.cell(grouped)[1]} was read as a thousands separator."
            )
        text = pc.replace_substring(text, _other(mark), "")
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    values = np.full(len(readable), np.nan)
    values[readable] = text.cast(pa.float64()).to_numpy()
    if scanned.column.numbers is not None:
        values[scanned.stored] = scanned.column.numbers[scanned.stored]
    if scanned.text is not scanned.original:
        _check_signs(scanned, readable, table, notes)
    if scanned.marked.any():
        _note_marks(values, scanned, table, notes)
    if scanned.bounds.any():
        _settle_bounds(values, scanned, table, options.censored, notes)
    return values


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _decimal_mark(scanned: Scan, table: RawTable, file_marks: set[str]) -> str:
    """Decide by the column's own cells, then by the other columns, then by the separator."""
    name, own = scanned.column.name, evident_marks([scanned])
    if len(own) == 2:
        (i, point), (j, comma) = scanned.cell(scanned.only(".")), scanned.cell(scanned.only(","))
        raise DataError(
            f"column {name!r} mixes decimal marks: {point} in {table.place(i)} and {comma} in "
            f"{table.place(j)}; correct one of them, or leave out its row with {option('skip')}"
        )
    if own:
        return own.pop()
    readable = scanned.fits["."]
    points = readable & scanned.shapes.match(r".*\..*")
    commas = readable & scanned.shapes.match(".*,.*")
    if not (points | commas).any():
        return "."
    if len(file_marks) == 1:
        return next(iter(file_marks))
    # Every mark is followed by three digits. Plain hundreds beside them suggest thousands.
    hundreds = (readable & scanned.shapes.match("[+-]?[0-9]{2,3}")).any()
    if not commas.any() and (table.sep == "," or not hundreds) and table.sep != ";":
        return "."
    if not points.any() and table.sep == ";" and not hundreds:
        return ","
    if not points.any() and table.sep == "," and hundreds:
        return "."
    row, cell = scanned.cell(points | commas)
    mark = "." if points[row] else ","
    raise DataError(
        f"{table.place(row)}, column {name!r}: the {_MARK_NAMES[mark]} in {cell} could mark "
        f"decimals or thousands; set {option('decimal', mark)} or {option('thousands', mark)}"
    )


def _note_marks(values: Floats, scanned: Scan, table: RawTable, notes: Notes) -> None:
    """Say how marked values were read, and refuse brackets that cannot mean a minus."""
    name = scanned.column.name
    bracketed = scanned.marked & matches(scanned.original, cells.BRACKETED)
    if bracketed.any() and (signed := (values < 0) & ~scanned.marked).any():
        (i, one), (j, other) = scanned.cell(bracketed), scanned.cell(signed)
        raise DataError(
            f"column {name!r} has {one} in {table.place(i)} and {other} in {table.place(j)}, so "
            "brackets may not mean a minus there; write those values as plain numbers"
        )
    plain = values[~scanned.marked & ~np.isnan(values)]
    # Some agencies bracket an estimate. Gains and losses would come near zero.
    is_odd = bracketed.any() and len(plain) >= 20 and plain.min() > 0.25 * np.median(plain)
    row, cell = scanned.cell(bracketed if bracketed.any() else scanned.marked)
    notes.add(
        f"Column {name!r} has {counted(int(scanned.marked.sum()), 'marked value')}: {cell} was "
        f"read as {values[row]:g}"
        + ("; if brackets mean no minus, remove them." if is_odd else "."),
        doubtful=bool(is_odd),
    )


def _check_signs(scanned: Scan, readable: Booleans, table: RawTable, notes: Notes) -> None:
    """Allow a per cent or currency sign only where it cannot mean a second scale."""
    name = scanned.column.name
    for sign in cells.UNIT_SIGNS:
        signed = readable & matches(scanned.original, f".*[{sign}].*")
        if not signed.any():
            continue
        bare = (readable | scanned.stored) & ~signed & ~matches(scanned.original, "[0.,]+")
        if bare.any():
            (i, one), (j, other) = scanned.cell(signed), scanned.cell(bare)
            raise DataError(
                f"column {name!r} may mix units: {one} in {table.place(i)} and {other} in "
                f"{table.place(j)}; write them alike, or choose other columns with "
                f"{option('columns')}"
            )
        notes.add(
            f"In column {name!r}, the sign {sign} was dropped and the numbers kept as written."
        )


def _settle_bounds(
    values: Floats, scanned: Scan, table: RawTable, rule: str | None, notes: Notes
) -> None:
    name, bounds = scanned.column.name, scanned.bounds
    row, cell = scanned.cell(bounds)
    if rule is None:
        raise DataError(
            f"{table.place(row)}, column {name!r}: {cell} is a bound, not a number "
            f"({bounds.sum():,} in all); have the fit integrate over it with "
            f"{option('censored', 'interval')}, read it as half the limit with "
            f"{option('censored', 'half')} or as the limit with 'limit', or declare it missing "
            f"with {option('na', scanned.original[row].as_py())}"
        )
    below = bounds & matches(scanned.original, "[<≤].*")
    if rule == "interval":
        sides = np.where(below, -1, 1)[bounds]
        notes.bounds |= set(zip(values[bounds].tolist(), sides.tolist(), strict=True))
        values[bounds] = np.nextafter(values[bounds], sides * np.inf)
    elif rule == "missing":
        values[bounds] = np.nan
    elif rule == "half":
        if (values[below] <= 0).any():
            raise DataError(
                f"column {name!r} has a limit that is not positive, so half of it is not below "
                f"it; use {option('censored', 'limit')}"
            )
        values[below] /= 2
    read_as = {"missing": "missing", "interval": "a bound"}.get(rule, f"{values[row]:g}")
    notes.add(
        f"Column {name!r} has {counted(int(bounds.sum()), 'censored value')}: "
        f"{cell} was read as {read_as}."
    )


def sides_of(values: Floats, notes: Notes) -> Sides:
    """Return -1 or 1 where a value stands for a bound that was kept, and 0 elsewhere."""
    sides = np.zeros(len(values), dtype=np.int8)
    for side in (-1, 1):
        limits = [limit for limit, own in notes.bounds if own == side]
        sides[np.isin(values, np.nextafter(limits, side * np.inf))] = side
    return sides


def write_bounds(frame: pd.DataFrame, names: list[str], notes: Notes) -> None:
    """Write the bounds that were kept as text, which is how a frame holds them."""
    for name in names if notes.bounds else ():
        values = frame[name].to_numpy()
        if (sides := sides_of(values, notes)).any():
            limits = np.where(
                sides, np.nextafter(values, np.where(sides < 0, np.inf, -np.inf)), values
            )
            frame[name] = pd.Series(with_bounds(limits + 0.0, sides), frame.index, object)
