"""Choosing the columns that are variables, and converting them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gmcop._types import Floats
from gmcop.data import roles
from gmcop.data.columns import ColumnKey, is_among, listed, resolve_columns
from gmcop.exceptions import DataError
from gmcop.reading import cells, numbers, strays
from gmcop.reading.grid import RawTable, tidy_name
from gmcop.reading.options import Notes, Options, counted, option
from gmcop.reading.patterns import among, matches
from gmcop.reading.sentinels import blank_codes, note_overreach, report_unknown

_NOTHING, NOT_ASKED_FOR, MIXED = "no values", "not asked for", "text, such as"
_FEW_CELLS = 0.1
# Fewer than for numbers, since "None" or "-" may well be the name of a group.
_MISSING_LABELS = ("", "NA", "N/A", "#N/A", "NaN", "nan", "<NA>", "NULL")


class Variables:
    """The columns of a raw table, each examined once and only when it is needed."""

    def __init__(self, table: RawTable, options: Options, notes: Notes) -> None:
        self.table, self.options, self.notes = table, options, notes
        self.headings = [tidy_name(column.name) for column in table.columns]
        self.names = _unique_names(self.headings)
        for column, name in zip(table.columns, self.names, strict=True):
            column.name = name
        self.plain_numbers, self._unblanked = cache(self._plain_numbers), cache(self._convert)

    def examine(self, na: list[tuple[ColumnKey | None, str]]) -> None:
        """Classify every cell, given the codes for a missing value and their columns."""
        self.given: list[list[str]] = [[] for _ in self.names]
        self.for_all = [code for key, code in na if key is None]
        for key, code in na:
            for j in range(len(self.names)) if key is None else self.find(key):
                self.given[j].append(code)
        columns = self.table.columns
        self.codes = [[*given, *c.codes] for given, c in zip(self.given, columns, strict=True)]
        self.scans = {
            j: numbers.scan(column, self.codes[j])
            for j, column in enumerate(columns)
            if column.text is not None
        }
        self.numeric = {j for j, scanned in self.scans.items() if scanned.holds_measurements()}
        self.padded = [j for j in self.numeric if self.scans[j].is_padded_code()]
        witnesses = [j for j in self.numeric if not roles.is_label_name(self.names[j])]
        self.marks = numbers.evident_marks([self.scans[j] for j in witnesses])

    def find(self, key: ColumnKey) -> list[int]:
        """Return the column with a name or position, or else those with that part of a name."""
        try:
            return resolve_columns(self.names, [key])
        except ValueError:
            columns = enumerate(self.table.columns)
            found = [j for j, column in columns if is_among(key, column.aliases)]
            if not found:
                raise
            return found

    def has(self, key: ColumnKey) -> bool:
        """Tell whether some column answers to a name."""
        return any(is_among(key, (c.name, *c.aliases)) for c in self.table.columns)

    def labels(self, j: int) -> pa.Array:
        """Return a column as text, which is empty where a value is missing."""
        if j in self.scans:
            scanned = self.scans[j]
            return pc.if_else(pa.array(scanned.missing), "", scanned.original)
        values = pd.Series(self._numbers(j))
        is_whole = ((values % 1 == 0) & (values.abs() < 1e18) | values.isna()).all()
        typed = pa.array(values.astype("Int64") if is_whole else values, from_pandas=True)
        return typed.cast(pa.large_string()).fill_null("")

    def _plain_numbers(self, j: int) -> Floats | None:
        """Return a column's numbers if they leave no doubt, and NaN for its few other cells."""
        scanned = self.scans.get(j)
        if scanned is None:
            return self.table.columns[j].numbers
        plain = scanned.shapes.match(r"[+-]?[0-9]+(?:\.[0-9]*)?") & ~scanned.missing
        if j not in self.numeric or (scanned.numeric & ~plain).any():
            return None
        values = np.full(len(plain), np.nan)
        values[plain] = scanned.text.filter(plain).cast(pa.float64()).to_numpy()
        return values

    def to_frame(
        self, asked: list[int] | None, by: int | None, weights: int | None, used: dict[int, str]
    ) -> pd.DataFrame:
        """Return the variables, then the weights, then the groups.

        `used` has the roles of the columns that give the rows their times and sites.
        """
        others = [j for j in range(len(self.names)) if j not in (by, weights)]
        if asked is None:
            found = self._measurements(others, used)
        else:
            found = {j: self._asked_for(j) for j in asked if j in others}
            rest = [j for j in others if j not in found and self.headings[j]]
            self.notes.left_out |= {self.names[j]: used.get(j, NOT_ASKED_FOR) for j in rest}
        self._review(found)
        self._note_strays(list(found.values()), is_dated=bool(used))
        data: dict[int, Any] = dict(found)
        if weights is not None:
            data[weights] = self._weights(weights)
        if by is not None:
            data[by] = self._groups(by)
        return pd.DataFrame({self.names[j]: values for j, values in data.items()}, copy=False)

    def _measurements(self, positions: list[int], used: dict[int, str]) -> dict[int, Floats]:
        found, left_out = {}, {}
        for j in positions:
            role = used.get(j) or self.table.columns[j].role or self._text_role(j)
            if role is None:
                values = self._numbers(j)
                role = self._numeric_role(j, values, is_dated=bool(used))
            if role is None:
                found[j] = values
            elif self.headings[j] or role != _NOTHING:
                left_out[self.names[j] if self.headings[j] else f"unnamed column {j + 1}"] = role
            if role is None and roles.may_be_clock(self.headings[j], found[j]):
                self.notes.add(
                    f"Column {self.names[j]!r} is sorted, but was read as a variable; if it tells "
                    f"when each row was recorded, leave it out with {option('columns')}.",
                    doubtful=True,
                )
        if not found:
            raise DataError(
                f"no column holds measurements: found {by_reason(left_out) or 'no columns'}. Ask "
                f"for columns with {option('columns')}, or check {option('sep')} and "
                f"{option('header')}"
            )
        self.notes.left_out |= left_out
        return found

    def _numeric_role(self, j: int, values: Floats, *, is_dated: bool) -> str | None:
        filled = np.count_nonzero(~np.isnan(values))
        if not filled:
            return _NOTHING
        if not self.headings[j] and filled < _FEW_CELLS * len(values):
            return "a few cells beside the table"
        is_dated = is_dated or any(scanned.is_dates() for scanned in self._texts())
        return roles.label_role(self.headings, j, values, dated=is_dated)

    def _texts(self) -> Iterator[numbers.Scan]:
        return (scanned for j, scanned in self.scans.items() if j not in self.numeric)

    def _text_role(self, j: int) -> str | None:
        """Say what a column of text holds, or None if it is to be read as numbers."""
        scanned = self.scans.get(j)
        if scanned is None:
            return None
        if scanned.missing.all():
            return _NOTHING
        if (scanned.bounds | scanned.missing).all():
            return f"only bounds, such as {scanned.cell(scanned.bounds)[1]}"
        clean = (scanned.numeric | scanned.missing).all()
        if self.padded == [j]:  # several such columns are a logger's fixed-width measurements
            return roles.IDENTIFIERS
        is_label = roles.is_label_name(self.names[j])
        if j in self.numeric and (clean or not (is_label or self._is_flag(j))):
            return None
        if j == 0 and not self.headings[j]:
            return roles.ROW_NAMES
        if scanned.is_dates():
            return roles.DATES
        if (scanned.shapes.match("(?i:true|false)") | scanned.missing).all():
            return "true or false"
        if self._is_flag(j):
            return roles.FLAGS
        if is_label:
            return roles.IDENTIFIERS
        # Many different numbers, with units or among words, may be a variable that the user wants.
        numeric = scanned.shapes.match(r"[-+(]?[0-9][-+0-9.,eE]* ?\D*[23]?") & ~scanned.missing
        numeric &= ~scanned.shapes.match(r"[0-9.,]+-[0-9].*")
        if len(scanned.original.filter(numeric).unique()) >= max(2, min(20, len(numeric) / 4)):
            row, cell = scanned.cell(~(scanned.numeric | scanned.missing))
            return f"{MIXED} {cell} in {self.table.place(row)}"
        return "text"

    def _is_flag(self, j: int) -> bool:
        return roles.is_flag_name(self.headings, j, dated=False)

    def _numbers(self, j: int) -> Floats:
        return blank_codes(self._unblanked(j), self.codes[j])

    def _convert(self, j: int) -> Floats:
        column = self.table.columns[j]
        if j in self.scans:
            values = numbers.to_numbers(
                self.scans[j], self.table, self.marks, self.options, self.notes
            )
        elif column.numbers is not None:
            values = column.numbers
        else:
            raise DataError(
                f"column {column.name!r} holds {column.role}, not numbers; leave it out"
            )
        return values

    def _asked_for(self, j: int) -> Floats:
        if self._text_role(j) != roles.DATES:
            return self._numbers(j)
        scanned = self.scans[j]
        unclear = ~(matches(scanned.original, "[0-9]{4}-[0-9]{2}-[0-9]{2}.*") | scanned.missing)
        text = pd.Series(scanned.original.to_pylist()).mask(scanned.missing | unclear)
        times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        unclear = times.isna().to_numpy() & ~scanned.missing
        if unclear.any():
            row, cell = scanned.cell(unclear)
            raise DataError(
                f"{self.table.place(row)}, column {self.names[j]!r}: {cell} is neither a number "
                f"nor a date written as 2024-01-31; leave the column out of {option('columns')}"
            )
        self.notes.add(f"The dates in column {self.names[j]!r} were read as days since 1970.")
        return ((times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy(dtype=float)

    def _review(self, found: dict[int, Floats]) -> None:
        for j, values in found.items():
            name = self.names[j]
            if name != self.headings[j]:
                why = (
                    f"repeats the name {self.headings[j]!r}" if self.headings[j] else "has no name"
                )
                self.notes.add(f"Column {j + 1} {why} and is called {name!r}.")
            if np.isinf(values).any():
                row = int(np.isinf(values).argmax())
                raise DataError(
                    f"{self.table.place(row)}, column {name!r}: the value is infinite; correct it, "
                    f"or declare it missing with {option('na', str(values[row]))}"
                )
        self._report_codes(found)

    def _report_codes(self, found: dict[int, Floats]) -> None:
        numeric = [j for j in found if j not in self.scans or not self.scans[j].is_dates()]
        report_unknown(
            {self.names[j]: found[j] for j in numeric},
            [self.scans[j] for j in numeric if j in self.scans],
            self.table,
            {self.names[j]: self.given[j] for j in numeric},
            self.notes,
        )
        if self.for_all:
            written = {self.names[j]: self._with_codes(j) for j in numeric}
            note_overreach(written, self.for_all, self.notes)

    def _with_codes(self, j: int) -> Floats:
        """Return a column's numbers with the codes that the user declared still in place."""
        values = self._unblanked(j).copy()
        if j in self.scans:
            for code in self.for_all:
                if re.fullmatch(cells.PLAIN, code):
                    values[among(self.scans[j].original, [code])] = float(code)
        return blank_codes(values, self.table.columns[j].codes)

    def _note_strays(self, columns: list[Floats], *, is_dated: bool) -> None:
        totals = strays.note_totals(columns, self.table, self.notes)
        first = next((scanned for scanned in self._texts() if scanned.is_dates()), None)
        if first is not None and not is_dated:
            strays.note_undated(first, self.table, totals, self.notes)

    def _weights(self, j: int) -> Floats:
        values = self._numbers(j)
        bad = ~(np.isfinite(values) & (values >= 0))
        if bad.any():
            raise DataError(
                f"{self.table.place(int(bad.argmax()))}, column {self.names[j]!r}: a weight must "
                "be a number that is not negative; give a row the weight 0 to leave it out"
            )
        self._report_codes({j: values})
        return values

    def _groups(self, j: int) -> pd.Categorical:
        """Return the labels as text, in their order of first appearance."""
        text = self.scans[j].original if j in self.scans else self.labels(j)
        missing = among(text, [*_MISSING_LABELS, *self.codes[j]])
        if missing.any():
            rows, first = counted(int(missing.sum()), "row"), int(missing.argmax())
            self.notes.add(
                f"Column {self.names[j]!r} gives no group for {rows} "
                f"(first {self.table.place(first)}).",
                doubtful=True,
            )
        codes, labels = pd.factorize(np.where(missing, None, text.to_numpy(zero_copy_only=False)))
        spellings = pd.Series(labels, dtype=object)
        if len(alike := spellings[spellings.str.casefold().duplicated(keep=False)]):
            self.notes.add(
                f"In column {self.names[j]!r}, {listed(alike, most=4)} were read as different "
                "groups; if only their capitals differ by mistake, spell them alike.",
                doubtful=True,
            )
        return pd.Categorical.from_codes(codes, labels)


def by_reason(left_out: dict[str, str]) -> str:
    """Name the columns that were left out, with each reason once."""
    groups = defaultdict(list)
    for name, reason in left_out.items():
        groups[reason].append(name)
    return "; ".join(f"{listed(names, most=30)} ({reason})" for reason, names in groups.items())


def _unique_names(headings: list[str]) -> list[str]:
    names: list[str] = []
    reserved = set(headings)
    for j, heading in enumerate(headings):
        name = stem = heading or f"x{j + 1}"
        copy = 1
        while name in names or (name != heading and name in reserved):
            copy += 1
            name = f"{stem} ({copy})"
        names.append(name)
    return names
