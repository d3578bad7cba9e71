"""Finding the column names among the rows above the data."""

import re
import statistics
from collections import Counter
from dataclasses import dataclass

from gmcop.data.roles import is_label_name, is_site_name, is_time_name, words_of
from gmcop.exceptions import DataError
from gmcop.reading import units
from gmcop.reading.cells import Kind, kind_of
from gmcop.reading.grid import Grid
from gmcop.reading.options import Notes, option, shown

_PROBE_ROWS = 400
# The first cells of rows that describe the columns one aspect at a time.
_VARIABLE_KEY = re.compile(r"(parameter|variable|series|pollutant|quantity|measure)( name)?|name")
_UNITS_KEY = re.compile(r"units?( .*)?|einheit|unités?")


@dataclass
class Head:
    """The first rows of a file, and what the data among them look like."""

    grid: Grid
    rows: list[list[str]]
    width: int  # of a usual row of data
    numeric: list[int]
    dated: list[int]
    usual_numbers: float

    def kinds(self, i: int, columns: list[int]) -> list[Kind]:
        """Classify some cells of a row."""
        row = self.rows[i]
        return [kind_of(row[j]) if j < len(row) else Kind.EMPTY for j in columns]

    def numbers(self, i: int) -> int:
        """Count a row's numbers in the numeric columns."""
        return self.kinds(i, self.numeric).count(Kind.NUMBER)

    def words(self, i: int) -> int:
        """Count a row's words and dates in the numeric columns."""
        return sum(kind in (Kind.WORD, Kind.DATE) for kind in self.kinds(i, self.numeric))

    def is_undated(self, i: int) -> bool:
        """Tell whether a row has a word where the data have a date."""
        cells = (self.rows[i][j] for j in self.dated if j < len(self.rows[i]))
        return any(kind_of(c) is Kind.WORD and not re.search("[0-9]", c) for c in cells)

    def is_comment(self, i: int) -> bool:
        """Tell whether a row begins with a comment sign."""
        first = self.rows[i][0]
        return first.startswith(("#", "//")) and kind_of(first) is not Kind.MISSING

    def is_data(self, i: int) -> bool:
        """Tell whether a row is data beyond doubt."""
        enough = min(len(self.numeric) // 2 + 1, self.usual_numbers)
        return self.numbers(i) >= enough and not (self.words(i) or self.is_label(i))

    def is_label(self, i: int) -> bool:
        """Tell whether a row describes the data: a title, names or units."""
        if self.is_undated(i) or self.words(i) >= max(1, self.numbers(i)):
            return True
        kinds = {kind_of(cell) for cell in self.rows[i]}
        if self.is_comment(i) and (self.rows[i][0] == "#" or self.rows[i][0].startswith("# ")):
            return True
        short = len(self.rows[i]) <= self.numeric[0] and (
            i == 0 or self.grid.widths[i] < self.width
        )
        return short and Kind.WORD in kinds

    def names(self, i: int) -> list[str]:
        """Return a row as column names, without the comment sign that NumPy puts first."""
        row = self.rows[i]
        if self.grid.sep == " " and row[0] == "#" and len(row) != self.width:
            return row[1:]
        return [row[0].removeprefix("# "), *row[1:]]

    def coverage(self, i: int) -> float:
        """Return the share of the numeric columns that a row could name."""
        names = self.names(i)
        if self.grid.sep == " " and len(names) not in (self.width, self.width - 1):
            return 0.0
        if self.grid.sep is not None and self.grid.widths[i] == len(names) == self.width - 1 > 1:
            names = ["", *names]  # R leaves its row names without a heading
        wanted = [j for j in self.numeric if j > 0 or names[0] or len(self.numeric) == 1]
        return sum(j < len(names) and bool(names[j]) for j in wanted) / len(wanted)

    def is_units(self, i: int) -> bool:
        """Tell whether a row reads as units: they look like it, or they repeat."""
        cells = [cell for cell in self.numeric_cells(i) if cell]
        return 2 * self.units(i) > len(cells) or len(set(cells)) < len(cells)

    def is_surely_units(self, i: int) -> bool:
        """Tell whether a row says that it holds units, or holds hardly anything else."""
        is_keyed = 0 not in self.numeric and _UNITS_KEY.fullmatch(words_of(self.rows[i][0]))
        return bool(is_keyed) or units.are_units(self.numeric_cells(i))

    def names_times(self, i: int) -> bool:
        """Tell whether a row has a name such as Date where the data have their dates."""
        row = self.rows[i]
        named = any(is_time_name(row[j]) for j in self.dated or [0] if j < len(row))
        return named and Kind.DATE not in map(kind_of, row)

    def continues(self, upper: int, lower: int) -> bool:
        """Tell whether two rows are the halves of names, as Wind is above speed."""
        top, bottom = self.numeric_cells(upper), self.numeric_cells(lower)
        if self.grid.lines[upper] + 1 != self.grid.lines[lower] or len(top) != len(bottom):
            return False
        if self.numbers(upper) or self.is_surely_units(upper) or self.units(lower):
            return False
        if 0 not in self.numeric and self.rows[upper][0] and self.rows[lower][0]:
            return False
        are_words = all(re.fullmatch(r"[A-Za-z][a-z]{3,}", cell) for cell in bottom)
        is_short = all(cell and cell.count(" ") < 2 for cell in top)
        return are_words and is_short and self.grid.sep != " " and len(set(top)) > 1

    def units(self, i: int) -> int:
        """Count a row's familiar units in the numeric columns."""
        return sum(map(units.may_be_unit, self.numeric_cells(i)))

    def numeric_cells(self, i: int) -> list[str]:
        """Return the cells that a row has in the numeric columns."""
        return [self.rows[i][j] for j in self.numeric if j < len(self.rows[i])]


def profile(grid: Grid) -> Head:
    """Learn which columns hold numbers from the later of the file's first rows."""
    rows = [grid.row(i) for i in range(min(len(grid), _PROBE_ROWS))]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    with_numbers = [i for i, row in enumerate(kinds) if Kind.NUMBER in row]
    if not with_numbers:
        found = f" ({grid.place(0)} is {shown(grid.text(0))})" if rows else ""
        remedy = f"; if it has some, set {option('sep')}" if grid.sep and len(rows) > 1 else ""
        raise DataError(f"there are no rows of numbers{found}{remedy}")
    later = with_numbers[len(with_numbers) // 3 :]
    votes, everywhere = (
        Counter(grid.widths[later].tolist()),
        Counter(grid.widths[: len(rows)].tolist()),
    )
    width = max(votes, key=lambda candidate: (votes[candidate], everywhere[candidate]))
    later = [i for i in later if grid.widths[i] == width]
    tallies = [Counter(kinds[i][j] for i in later if j < len(kinds[i])) for j in range(width)]
    numeric = [j for j, t in enumerate(tallies) if t[Kind.NUMBER] > t[Kind.WORD] + t[Kind.DATE]]
    numeric = numeric or [j for j, t in enumerate(tallies) if t[Kind.NUMBER]]
    dated = [j for j, t in enumerate(tallies) if t[Kind.DATE] > t[Kind.WORD] + t[Kind.NUMBER]]
    head = Head(grid, rows, width, numeric, dated, 1)
    head.usual_numbers = max(1, statistics.median_low(head.numbers(i) for i in later))
    return head


def find_header(head: Head, notes: Notes) -> tuple[int | None, int]:
    """Return the row of names, if there is one, and the first row of data."""
    count = len(head.rows)
    first = next((i for i in range(count) if head.is_data(i)), count)
    labels = [i for i in range(first) if head.is_label(i)]
    candidates = [i for i in labels if head.coverage(i) > 0.5 and len(head.names(i)) > 1]
    if len(candidates) > 2 and not any(map(head.names_times, candidates)):
        candidates = [i for i in candidates if not (head.dated and len(head.rows[i]) > head.width)]
    candidates = [i for i in candidates if not _describes_record(head, i)]
    if head.width == 1:
        candidates = labels[-1:]
    if not candidates:
        return _without_names(head, labels[-1] + 1 if labels else 0, notes)
    named = _likeliest(head, candidates, labels)
    if not named:
        return None, data_start(head, candidates[-1])
    best = max(map(head.coverage, named))
    named = [i for i in named if head.coverage(i) == best]
    header = _choose(head, [i for i in named if not head.is_comment(i)] or named[-1:], notes)
    _refuse_data_as_names(head, header)
    return header, data_start(head, header)


def _describes_record(head: Head, i: int) -> bool:
    """Tell whether a row is a remark such as "Source:, the agency" above a dated record."""
    key = head.rows[i][0]
    is_name = _VARIABLE_KEY.fullmatch(words_of(key)) or is_site_name(key) or is_time_name(key)
    return 0 in head.dated and key.endswith(":") and not is_name


def _likeliest(head: Head, candidates: list[int], labels: list[int]) -> list[int]:
    """Return the rows most likely to be the names, or none if there are only units."""
    worded = [i for i in candidates if not head.is_surely_units(i)]
    if not worded:
        # Names that span several columns each leave too many cells empty to be a candidate.
        spanning = [i for i in labels if i == candidates[0] - 1 and head.coverage(i) > 0]
        symbols = re.search(r"[/%°\[(]", "".join(head.numeric_cells(candidates[0])))
        is_named = head.names_times(candidates[0]) or not symbols
        return [i for i in spanning if len(head.rows[i]) > 1] or candidates[: int(is_named)]
    keys = {i: words_of(head.rows[i][0]) if 0 in head.dated else "" for i in worded}
    # Rows with numbers in them are names only if no row of words alone offers itself.
    wordy = [i for i in worded if not head.numbers(i)] or worded[:1]
    return (
        [i for i in worded if head.names_times(i) and (head.dated or i in wordy)]
        or [i for i in worded if _VARIABLE_KEY.fullmatch(keys[i])][-1:]
        or [i for i in wordy if is_site_name(keys[i])][-1:]
        or [i for i in wordy if not head.is_units(i)]
        or wordy[:1]
    )


def data_start(head: Head, header: int) -> int:
    """Return the first row of data, passing over the rows of units below the names."""
    start = header + 1
    while start < len(head.rows) and _describes_columns(head, start):
        start += 1
    return start


def _describes_columns(head: Head, i: int) -> bool:
    words, numbers = head.words(i), head.numbers(i)
    if Kind.DATE in head.kinds(i, head.dated):
        return False
    if head.names_times(i) and not numbers:
        return True
    if all(re.fullmatch("[-–]*", cell) for cell in head.rows[i]):
        return True
    return head.is_undated(i) or (words > numbers and (not numbers or _unit_words(head, i)))


def _unit_words(head: Head, i: int) -> bool:
    """Tell whether a row is all units, among which 1 marks a pure number."""
    return all(cell in ("", "1") or units.may_be_unit(cell) for cell in head.rows[i])


def _choose(head: Head, named: list[int], notes: Notes) -> int:
    """Choose between rows that could each be the names; only the names depend on it."""
    grid, last = head.grid, named[-1]
    if len(named) == 1 or grid.lines[named[-2]] + 1 < grid.lines[last]:
        return last
    above = named[-2]
    if head.rows[above] == head.rows[last] or head.continues(above, last):
        return above
    # Any title may happen to split into as many words as there are columns.
    is_title = grid.sep == " " or len(head.rows[above]) != len(head.rows[last])
    chosen, other = (last, above) if is_title else (above, last)
    notes.add(
        f"The column names were taken from {grid.place(chosen)}; if they are in "
        f"{grid.place(other)}, set {option('header', int(grid.lines[other]))}.",
        doubtful=not is_title,
    )
    return chosen


def _refuse_data_as_names(head: Head, header: int) -> None:
    cells = head.numeric_cells(header)
    fractional = any(re.fullmatch(r"-?[0-9]*[.,][0-9]+", cell) for cell in cells)
    if fractional and not head.is_undated(header):
        raise _names_or_data(head, header)


def _without_names(head: Head, start: int, notes: Notes) -> tuple[int | None, int]:
    """Settle a file in which no row of words spans the columns."""
    grid = head.grid
    if start >= len(head.rows):
        raise DataError(f"the column names were not found; give their line with {option('header')}")
    above = head.rows[start - 1] if start else []
    # Several rows of keys and values describe a record, and name no columns.
    are_keys = start > 1 and head.is_undated(start - 1) and not head.names_times(start - 1)
    if sum(map(bool, above)) > 1 and not head.is_comment(start - 1) and not are_keys:
        raise DataError(
            f"{grid.place(start - 1)} ({shown(grid.text(start - 1))}) has {len(above)} cells but "
            f"the data have {head.width}; if it names the columns, quote the names or numbers that "
            f"contain the separator or set {option('sep')}, and otherwise {option('header', False)}"
        )
    cells = head.numeric_cells(start)
    cells = cells[1:] if cells and not cells[0] else cells
    counts_up = len(cells) > 1 and cells == [str(j) for j in range(len(cells))]
    stands_out = _stands_out(head, start, cells)
    if counts_up and (stands_out or not head.rows[start][0]):
        notes.add(f"The numbers 0, 1, ... in {grid.place(start)} were taken as column names.")
        return start, start + 1
    stands_out |= counts_up and len(cells) > 2 and len(head.rows) > 10
    if stands_out or head.words(start) or _reads_as_names(head, start, cells):
        raise _names_or_data(head, start)
    return None, start


def _reads_as_names(head: Head, start: int, cells: list[str]) -> bool:
    """Tell whether a first row is years or percentages, unlike the next, or has a word like ID."""
    if any(is_label_name(cell) and not re.search("[0-9]", cell) for cell in head.rows[start]):
        return True
    below = head.numeric_cells(start + 1) if start + 1 < len(head.rows) else []
    return len(cells) > 1 and any(
        all(re.fullmatch(pattern, cell) for cell in cells)
        and not any(re.fullmatch(pattern, cell) for cell in below)
        for pattern in ("(19|20)[0-9]{2}", ".*%")
    )


def _stands_out(head: Head, start: int, cells: list[str]) -> bool:
    """Tell whether a first row of distinct whole numbers is unlike all the rows below it."""
    below = head.rows[start + 1 :]
    if len(below) < 3 or len(set(cells)) < max(2, len(cells)) or not all(map(str.isdecimal, cells)):
        return False
    unlike = 0
    for j in head.numeric:
        own = head.rows[start][j] if j < len(head.rows[start]) else ""
        others = [row[j] for row in below if j < len(row) and kind_of(row[j]) is Kind.NUMBER]
        whole = [float(cell) for cell in others if re.fullmatch("-?[0-9]+", cell)]
        if own and others:
            fractional = len(whole) < 0.05 * len(others)
            unlike += fractional or (len(whole) > 20 and float(own) > 3 * max(whole) > 0)
    return unlike >= max(2, len(cells) - 1)


def _names_or_data(head: Head, i: int) -> DataError:
    grid = head.grid
    return DataError(
        f"{grid.place(i)} ({shown(grid.text(i))}) could be column names or data; set "
        f"{option('header', int(grid.lines[i]))} for names or {option('header', False)} for data"
    )
