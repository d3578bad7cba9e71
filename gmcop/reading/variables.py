"""Choosing the columns that are variables, and converting them."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gmcop._types import Floats
from gmcop.data import roles
from gmcop.data.columns import listed, resolve_columns
from gmcop.exceptions import DataError
from gmcop.reading import numbers, strays
from gmcop.reading.grid import RawTable, tidy_name
from gmcop.reading.options import Notes, Options, counted, option
from gmcop.reading.patterns import among, matches
from gmcop.reading.sentinels import blank_codes, declared_codes, note_sentinels

_NOTHING, _NOT_ASKED_FOR, _MIXED = "no values", "not asked for", "text, such as"
_FEW_CELLS = 0.1
# Fewer than for numbers, since "None" or "-" may well be the name of a group.
_MISSING_LABELS = ("", "NA", "N/A", "#N/A", "NaN", "nan", "<NA>", "NULL")


class Variables:
    """The columns of a raw table, each examined once and only when it is needed."""

    def __init__(self, table: RawTable, na: Any, options: Options, notes: Notes) -> None:
        self.table, self.options, self.notes = table, options, notes
        self.headings = [tidy_name(column.name) for column in table.columns]
        self.names = _unique_names(self.headings, notes)
        for column, name in zip(table.columns, self.names, strict=True):
            column.name = name
        self.codes = declared_codes(na, self.names)
        self.scans = {
            j: numbers.scan(column, self.codes[j])
            for j, column in enumerate(table.columns)
            if column.text is not None
        }
        self.numeric = {j for j, scanned in self.scans.items() if scanned.holds_measurements()}
        self.padded = [j for j in self.numeric if self.scans[j].is_padded_code()]
        witnesses = [j for j in self.numeric if not roles.is_label_name(self.names[j])]
        self.marks = numbers.evident_marks([self.scans[j] for j in witnesses])

    def to_frame(self, columns: Any, by: Any, weights: Any) -> pd.DataFrame:
        """Return the variables, then the weights, then the groups."""
        by_at, weights_at = (self._find_one(key) for key in (by, weights))
        if by_at is not None and by_at == weights_at:
            raise ValueError(f"{option('by')} and {option('weights')} name the same column")
        others = [j for j in range(len(self.names)) if j not in (by_at, weights_at)]
        if columns is None:
            found = self._measurements(others)
        else:
            asked = resolve_columns(self.names, columns)
            found = {j: self._asked_for(j) for j in asked if j in others}
            rest = [j for j in others if j not in found and self.headings[j]]
            self._note_left_out({self.names[j]: _NOT_ASKED_FOR for j in rest})
        for j, values in found.items():
            self._review(j, values)
        self._note_missing(found)
        self._note_strays(list(found.values()))
        data: dict[int, Any] = dict(found)
        if weights_at is not None:
            data[weights_at] = self._weights(weights_at)
        if by_at is not None:
            data[by_at] = self._groups(by_at)
        frame = pd.DataFrame({self.names[j]: values for j, values in data.items()}, copy=False)
        units = {self.names[j]: self.table.columns[j].unit for j in found}
        frame.attrs = {
            "weights": None if weights_at is None else self.names[weights_at],
            "by": None if by_at is None else self.names[by_at],
            "units": {name: unit for name, unit in units.items() if unit},
        }
        return frame

    def _find_one(self, key: Any) -> int | None:
        return None if key is None else resolve_columns(self.names, [key])[0]

    def _measurements(self, positions: list[int]) -> dict[int, Floats]:
        found, left_out = {}, {}
        for j in positions:
            role = self.table.columns[j].role or self._text_role(j)
            if role is None:
                values = self._numbers(j)
                role = roles.label_role(self.headings, j, values, dated=False)
                filled = np.count_nonzero(~np.isnan(values))
                if not self.headings[j] and filled < _FEW_CELLS * len(values):
                    role = "a few cells beside the table"
                role = role if filled else _NOTHING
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
            reasons = "; ".join(_by_reason(left_out).values()) or "no columns"
            raise DataError(
                f"no column holds measurements: found {reasons}. Ask for columns with "
                f"{option('columns')}, or check {option('sep')} and {option('header')}"
            )
        self._note_left_out(left_out)
        return found

    def _note_left_out(self, left_out: dict[str, str]) -> None:
        self.notes.left_out = left_out
        for reason, phrase in _by_reason(left_out).items():
            self.notes.add(f"Left out {phrase}.", doubtful=reason.startswith(_MIXED))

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
        if j in self.numeric and (clean or not roles.is_label_name(self.names[j])):
            return None
        if j == 0 and not self.headings[j]:
            return roles.ROW_NAMES
        if scanned.is_dates():
            return roles.DATES
        if (scanned.shapes.match("(?i:true|false)") | scanned.missing).all():
            return "true or false"
        if roles.is_label_name(self.names[j]):
            return roles.IDENTIFIERS
        # Many different numbers, with units or among words, may be a variable that the user wants.
        numeric = scanned.shapes.match(r"[-+(]?[0-9][-+0-9.,eE]* ?\D*[23]?") & ~scanned.missing
        numeric &= ~scanned.shapes.match(r"[0-9.,]+-[0-9].*")
        if len(scanned.original.filter(numeric).unique()) >= max(2, min(20, len(numeric) / 4)):
            row, cell = scanned.cell(~(scanned.numeric | scanned.missing))
            return f"{_MIXED} {cell} in {self.table.place(row)}"
        return "text"

    def _numbers(self, j: int) -> Floats:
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
        return blank_codes(values, self.codes[j])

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

    def _review(self, j: int, values: Floats) -> None:
        name = self.names[j]
        if not self.headings[j]:
            self.notes.add(f"Column {j + 1} has no name and is called {name!r}.")
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            raise DataError(
                f"{self.table.place(row)}, column {name!r}: the value is infinite; correct it, "
                f"or declare it missing with {option('na', str(values[row]))}"
            )
        note_sentinels(name, values, self.notes)

    def _note_missing(self, found: dict[int, Floats]) -> None:
        counts = {self.names[j]: int(np.isnan(values).sum()) for j, values in found.items()}
        if gaps := [f"{count:,} in {name!r}" for name, count in counts.items() if count]:
            self.notes.add(f"Missing values: {', '.join(gaps)}.")

    def _note_strays(self, columns: list[Floats]) -> None:
        totals = strays.note_totals(columns, self.table, self.notes)
        dates = (own for j, own in self.scans.items() if j not in self.numeric and own.is_dates())
        if (first := next(dates, None)) is not None:
            strays.note_undated(first, self.table, totals, self.notes)

    def _weights(self, j: int) -> Floats:
        values = self._numbers(j)
        bad = ~(np.isfinite(values) & (values >= 0))
        if bad.any():
            raise DataError(
                f"{self.table.place(int(bad.argmax()))}, column {self.names[j]!r}: a weight must "
                "be a number that is not negative; give a row the weight 0 to leave it out"
            )
        note_sentinels(self.names[j], values, self.notes)
        return values

    def _groups(self, j: int) -> pd.Categorical:
        """Return the labels as text, in their order of first appearance."""
        text = self.table.columns[j].text
        if text is None:
            values = self._numbers(j)
            text = pa.array(values, from_pandas=True).cast(pa.large_string()).fill_null("")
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


def _by_reason(left_out: dict[str, str]) -> dict[str, str]:
    """Return, for each reason, a phrase that names its columns."""
    groups = defaultdict(list)
    for name, reason in left_out.items():
        groups[reason].append(name)
    return {reason: f"{listed(names, most=30)} ({reason})" for reason, names in groups.items()}


def _unique_names(headings: list[str], notes: Notes) -> list[str]:
    names: list[str] = []
    reserved = set(headings)
    for j, heading in enumerate(headings):
        name = stem = heading or f"x{j + 1}"
        copy = 1
        while name in names or (name != heading and name in reserved):
            copy += 1
            name = f"{stem} ({copy})"
        if heading and name != heading:
            notes.add(f"Column {j + 1} repeats the name {heading!r} and is called {name!r}.")
        names.append(name)
    return names
