"""Finding the one or more columns that say when each row was measured."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gmcop._types import Floats
from gmcop.data import roles
from gmcop.data.columns import listed
from gmcop.reading import cells, stamps
from gmcop.reading.options import Notes, option, shown
from gmcop.reading.patterns import matches
from gmcop.reading.stamps import Stamps, TimeQuestion

if TYPE_CHECKING:
    from gmcop.reading.variables import Variables

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_RANGES = {"month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59), "second": (0, 60)}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_CLOCK_ONLY = rf"{cells.CLOCK}(?:[^0-9].*)?|[0-9]{{1,2}} ?[AaPp][Mm]"
_TIME_OF_DAY = re.compile(r"(.* )?(time|tm|zeit|uhrzeit|hhmm|hrmn|hour|hr|heure|hora)( .*)?")
_ZONE_NAME = re.compile(r"tz( cd)?|time ?zone|zone|utc offset")
# Dates without a telling name are looked for only this near the left.
_LEADING_COLUMNS = 4
_FEW_DATES = 8
_EXCEL_EPOCH, _UNIX_EPOCH = np.datetime64("1899-12-30", "us"), np.datetime64("1970-01-01", "us")


class Clock(NamedTuple):
    """The time of each row, and the columns that it came from."""

    times: pd.DatetimeIndex
    columns: list[int]
    stamps_end: bool
    is_utc: bool


def read_clock(variables: "Variables", asked: list[int] | None, notes: Notes) -> Clock | None:
    """Read the times from some columns, or from those that seem to hold them."""
    reader = _Reader(variables, notes)
    columns = asked or next(reader.candidates(), None)
    if columns is None:
        return None
    found, table = reader.read(columns), variables.table
    words = roles.words_of(" ".join(variables.names[j] for j in columns)).split()
    is_utc = table.is_utc or bool({"utc", "gmt"} & set(words))
    times = found.times.as_unit("us").rename("time")
    return Clock(times, columns, found.ends_day or table.stamps_end, is_utc)


class _Reader:
    def __init__(self, variables: "Variables", notes: Notes) -> None:
        self.variables, self.notes = variables, notes
        self.table, self.names = variables.table, variables.names
        self.words = [roles.words_of(name) for name in variables.headings]

    def candidates(self) -> Iterator[list[int]]:
        """Yield the sets of columns that could be the time, from the likeliest."""
        dated = [j for j in range(len(self.names)) if self._holds_dates(j)]
        # A date of download is the same in every row, and a date of revision is often empty.
        for j in sorted(dated, key=lambda j: (self._is_incidental(j), self._is_guess(j))):
            if not self._is_incidental(j) or not self._named_parts():
                yield [j, *self._time_of_day(j)]
        parts = self._named_parts()
        if len(parts) < 2 and (unnamed := self._unnamed_parts()):
            yield unnamed
        if len(parts) > 1 or (parts and self._holds_full_years(parts["year"])):
            columns = list(parts.values())
            is_daily = "hour" not in parts and {"day", "day of year"} & parts.keys()
            yield columns + (self._time_of_day(columns[-1], beside=columns) if is_daily else [])

    def read(self, columns: list[int]) -> Stamps:
        """Read a date with what completes it, or the parts of one."""
        whole = [j for j in columns if self._holds_dates(j)]
        rest = [j for j in columns if j not in whole[:1]]
        if len(columns) == 1 and not whole:
            return self._from_one(columns[0], [])
        if whole:
            return self._from_one(whole[0], rest)
        named = {part: j for part, j in self._named_parts().items() if j in columns}
        clocks = [j for j in columns if self._holds_clock(j)]
        numbered = [j for j in columns if j not in clocks]
        if len(numbered) - len(named) == 1 and len(named) > 1:
            clocks += [j for j in numbered if j not in named.values()]
        elif len(named) < len(numbered):
            named = dict(zip(_PARTS, numbered, strict=False))
        return self._with_time_of_day(self._from_parts(named), clocks)

    def _holds_dates(self, j: int) -> bool:
        scanned = self.variables.scans.get(j)
        if scanned is not None and j not in self.variables.numeric:
            return scanned.is_dates() and not self._holds_clock(j)
        heading = self.variables.headings[j]
        is_named = roles.is_time_name(heading)
        if not is_named and (j >= _LEADING_COLUMNS or roles.is_label_name(heading)):
            return False
        values = self.variables.plain_numbers(j)
        if values is None or not len(known := values[np.isfinite(values)]):
            return False
        is_dated = roles.label_role(self.variables.headings, j, known, dated=False) == roles.DATES
        if known.max() < 3000:  # years, which are whole dates only with their fractions
            is_dated = is_dated or (j == 0 and len(known) >= _FEW_DATES and roles.is_steady(known))
            return is_dated and known.min() > 1500 and bool((known % 1).any())
        if not is_named and len(np.unique(known)) < min(len(known), _FEW_DATES):
            return False
        if roles.is_packed_time(known):
            return is_dated or is_named or (j == 0 and known.max() < 1e6 and len(known) > 2)
        is_part = any(re.fullmatch(names, self.words[j]) for names in roles.CALENDAR_NAMES.values())
        return is_dated and not is_part and known.min() > 3000

    def _holds_clock(self, j: int) -> bool:
        scanned = self.variables.scans.get(j)
        if scanned is None or j in self.variables.numeric or scanned.missing.all():
            return False
        return bool(scanned.shapes.match(_CLOCK_ONLY)[~scanned.missing].mean() > 0.5)

    def _holds_full_years(self, j: int) -> bool:
        return bool((self._numbers("year", j) >= 1000).all())

    def _is_guess(self, j: int) -> bool:
        is_numeric = j in self.variables.numeric or j not in self.variables.scans
        return is_numeric and not roles.is_time_name(self.variables.headings[j])

    def _is_incidental(self, j: int) -> bool:
        text = self.variables.labels(j)
        return (
            len(pc.unique(text)) < min(2, len(text)) or pc.mean(pc.equal(text, "")).as_py() > 0.97
        )

    def _time_of_day(self, j: int, beside: list[int] | None = None) -> list[int]:
        """Return the columns near a date that give its time and its zone."""
        others = (j + 1, j + 2, j - 1, *range(j + 3, min(j + 6, len(self.names))))
        near = [k for k in others if 0 <= k < len(self.names) and k not in (beside or ())]
        found = [k for k in near[:3] if self._holds_clock(k)][:1]
        if not found:
            found = [k for k in near if self._counts_hours(k, is_next=abs(k - j) == 1)][:1]
            minutes = roles.CALENDAR_NAMES["minute"]
            found += [k for k in near if [k - 1] == found and re.fullmatch(minutes, self.words[k])]
        return found + [k for k in near if _ZONE_NAME.fullmatch(self.words[k])][:1]

    def _counts_hours(self, j: int, *, is_next: bool) -> bool:
        """Tell an hour or a time such as 0930 from a duration or the hour of a peak."""
        is_hour = re.fullmatch(roles.CALENDAR_NAMES["hour"], self.words[j])
        if not (is_hour or (is_next and _TIME_OF_DAY.fullmatch(self.words[j]))):
            return False
        values = self.variables.plain_numbers(j)
        if values is None or self.table.columns[j].role or np.isnan(values).mean() > 0.01:
            return False
        values = values[~np.isnan(values)]
        is_whole = not (values % 1).any() and values.min() >= 0
        is_packed = values.max() <= 2400 and (values % 100 < 60).all() and not (values % 5).any()
        return bool(is_whole and (values.max() <= 24 or is_packed))

    def _named_parts(self) -> dict[str, int]:
        """Return the columns named year, month and so on, as far as they make a time."""
        parts: dict[str, int] = {}
        for part, names in (roles.CALENDAR_NAMES | {"quarter": "quarter|qtr"}).items():
            names = {"month": f"{names}|mm", "day": f"{names}|da"}.get(part, names)
            named = (j for j, words in enumerate(self.words) if re.fullmatch(names, words))
            free = (j for j in named if j not in parts.values() and self._fits(part, j, parts))
            if (j := next(free, None)) is not None:
                parts[part] = j
        return parts

    def _fits(self, part: str, j: int, before: dict[str, int]) -> bool:
        needs = {
            "month": ["year"],
            "day": ["month"],
            "day of year": ["year"],
            "quarter": ["year"],
            "hour": ["day", "day of year"],
            "minute": ["hour"],
            "second": ["minute"],
        }
        if part != "year" and not any(need in before for need in needs[part]):
            return False
        if (part == "quarter" and "month" in before) or (part == "day of year" and "day" in before):
            return False
        values = self._part(part, j)
        if values is None or not len(values := values[np.isfinite(values)]) or (values % 1).any():
            return False
        if part == "year":
            return bool(values.max() < 100 or (values.min() >= 1000 and values.max() < 3000))
        # An abbreviation far from the other parts is more likely a unit or an element.
        is_near = min(abs(j - k) for k in before.values()) == 1 or len(self.words[j]) > 2
        low, high = (_RANGES | {"day of year": (1, 366), "quarter": (1, 4)})[part]
        return is_near and bool(np.mean((values >= low) & (values <= high)) > 0.9)

    def _unnamed_parts(self) -> list[int]:
        """Find a year, a month, a day and so on side by side, by their ranges and their order."""
        for first in range(min(_LEADING_COLUMNS, len(self.names) - 1)):
            columns: list[int] = []
            key = np.zeros(len(self.table.lines))
            for j, part in zip(range(first, len(self.names)), _PARTS, strict=False):
                values, (low, high) = (
                    self.variables.plain_numbers(j),
                    _RANGES.get(part, (1500, 2300)),
                )
                if (
                    values is None
                    or not ((values >= low) & (values <= high) & (values % 1 == 0)).all()
                ):
                    break
                finer = 100 * key + values
                if len(key) < 8 or np.mean(np.diff(finer) < 0) > 0.03:
                    break
                columns, key = [*columns, j], finer
                if np.mean(np.diff(key) > 0) > 0.9:
                    if len(columns) > 1 or not self.variables.headings[j] or self.names[j] == "x1":
                        return columns
                    break
        return []

    def _part(self, part: str, j: int) -> Floats | None:
        values = self.variables.plain_numbers(j)
        if values is not None or part != "month" or j not in self.variables.scans:
            return values
        coded = self.variables.labels(j).dictionary_encode()
        months = np.array(
            [stamps.month_of(word) or np.nan for word in coded.dictionary.to_pylist()]
        )
        return months[coded.indices.to_numpy()]

    def _numbers(self, part: str, j: int) -> Floats:
        if (values := self._part(part, j)) is None:
            raise TimeQuestion(
                f"column {self.names[j]!r} does not hold the {part} as a number; give "
                f"{option('time')} a date and its time, or the year, month, day and hour in order"
            )
        return values

    def _from_parts(self, parts: dict[str, int]) -> Stamps:
        values = {part: self._numbers(part, j) for part, j in parts.items()}
        year = stamps.full_years(values["year"], self.notes)
        month = values.get("month", 3 * values.get("quarter", np.ones(len(year))) - 2)
        days = stamps.calendar_days(year, month, values.get("day", np.ones(len(year))))
        seconds = 86400 * (values.get("day of year", np.ones(len(year))) - 1)
        for part in values.keys() & _SECONDS.keys():
            low, high = _RANGES[part]
            is_valid = (values[part] >= low) & (values[part] <= high)
            seconds += np.where(is_valid, _SECONDS[part] * values[part], np.nan)
        ends_day = "hour" in values and bool((values["hour"] == 24).any())
        return Stamps(
            pd.DatetimeIndex(days + stamps.as_duration(seconds)), "hour" in parts, ends_day
        )

    def _from_one(self, j: int, rest: list[int]) -> Stamps:
        values = self.variables.plain_numbers(j)
        if values is not None and (counted := self._from_count(j, values)):
            return self._with_time_of_day(counted, rest)
        text = self.variables.labels(j)
        if values is not None:  # 20240131.0, as a column with gaps is often saved
            text = pc.replace_substring_regex(text, r"\.0*$", "")
        timed = [k for k in rest if self._holds_clock(k)][:1]
        if timed and matches(text, ".*:.*").any():
            if matches(text, "|.*[T ]00:00[:0.]*").all():  # a spreadsheet stores a date with a time
                text = pc.replace_substring_regex(text, "[T ]00:00[:0.]*$", "")
            else:
                rest, timed = [k for k in rest if k not in timed], []
        if timed and (blank := pc.equal(text, "")).true_count > len(text) / 2:
            text = pc.fill_null_forward(pc.if_else(blank, None, text)).fill_null("")  # once a day
        written = [k for k in rest if k in timed or _ZONE_NAME.fullmatch(self.words[k])]
        space = pa.scalar(" ", text.type)
        if written:
            text = pc.binary_join_element_wise(text, *map(self.variables.labels, written), space)
            text = pc.utf8_trim(text, " ")

        def point_at(row: int) -> str:
            return f"{shown(text[row].as_py())} in {self.table.place(row)}"

        order = self.variables.options.date_order or self.table.date_order
        found = stamps.parse(text, order, point_at, self.notes)
        return self._with_time_of_day(found, [k for k in rest if k not in written])

    def _from_count(self, j: int, values: Floats) -> Stamps | None:
        """Read a spreadsheet's days, seconds since 1970 or fractions of years; not packed dates."""
        known = values[np.isfinite(values)]
        if not len(known) or roles.is_packed_time(known):
            return None
        low, high = known.min(), known.max()
        if low > 1500 and high < 3000:
            return self._from_years(values) if (known % 1).any() else None
        if low > 3000 and high < 80_000:
            what, origin, seconds = "a spreadsheet's days", _EXCEL_EPOCH, np.rint(86400 * values)
        elif low > 1e8 and high < 5e12:
            unit = "milliseconds" if high > 5e9 else "seconds"
            what, origin = f"{unit} since 1970", _UNIX_EPOCH
            seconds = values / 1000 if high > 5e9 else values
        else:
            raise TimeQuestion(
                f"the numbers in column {self.names[j]!r}, from {low:.15g} to {high:.15g}, are no "
                f"dates; write dates as 2024-01-31, or name their column in {option('time')}"
            )
        self.notes.add(f"The numbers in column {self.names[j]!r} were read as {what}.")
        times = pd.DatetimeIndex(origin + stamps.as_duration(seconds))
        return Stamps(times, bool((seconds % 86400 > 0).any()))

    @staticmethod
    def _from_years(values: Floats) -> Stamps:
        year, ones = np.floor(values + 1e-6), np.ones(len(values))
        step = np.median(np.abs(np.diff(np.unique(values[np.isfinite(values)]))))
        if step > 0.08:  # months, at their starts or their middles
            month = np.floor(12 * (values - year) + 0.1) + 1
            return Stamps(pd.DatetimeIndex(stamps.calendar_days(year, month, ones)))
        start, end = (stamps.calendar_days(year + more, ones, ones) for more in (0, 1))
        seconds = (values - year) * ((end - start) / np.timedelta64(1, "s"))
        return Stamps(pd.DatetimeIndex(start + stamps.as_duration(np.rint(seconds))))

    def _with_time_of_day(self, days: Stamps, columns: list[int]) -> Stamps:
        """Add a column of times such as 09:30 or 0930, or columns of hours, minutes and seconds."""
        if not columns or (days.has_clock and (days.times != days.times.normalize()).any()):
            return days
        if len(columns) > len(_SECONDS):
            raise ValueError(
                f"{option('time')} takes a date and its time, or the parts of one, and not "
                f"{listed(self.names[j] for j in columns)}"
            )
        if self._holds_clock(columns[0]) or np.nanmax(self._numbers("hour", columns[0])) > 24:
            coded = self.variables.labels(columns[0]).dictionary_encode()
            clocks = (c.zfill(4) if c.isdecimal() else c for c in coded.dictionary.to_pylist())
            read = (stamps.seconds_of(c) if c[:1].isdecimal() else np.nan for c in clocks)
            seconds = np.fromiter(read, float)[coded.indices.to_numpy()]
        else:
            parts = zip(_SECONDS.items(), columns, strict=False)
            seconds = np.sum([unit * self._numbers(part, j) for (part, unit), j in parts], axis=0)
        return Stamps(
            days.times + stamps.as_duration(seconds), True, bool((seconds == 86400).any())
        )
