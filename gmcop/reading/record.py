"""One table of a file as a frame, with its rows in the order of time if it has dates."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gmcop import limits
from gmcop._types import Booleans
from gmcop.data import roles
from gmcop.data.columns import listed
from gmcop.data.order import in_time_order
from gmcop.reading import long_form, strays
from gmcop.reading.clock_changes import without_summer_time
from gmcop.reading.options import Notes, counted, option, shown
from gmcop.reading.stamps import TimeQuestion
from gmcop.reading.time_columns import Clock
from gmcop.reading.variables import Variables

_SITE_TITLE = re.compile(
    r"(?i)^\W*(?:station|site|gauge)[ ,_]?(?:name)?\s*[:,;\t]+\s*(?!id\b)([^,;\t]+)"
)


@dataclass
class Record:
    """A frame of variables, and what a join needs to know about it."""

    frame: pd.DataFrame
    units: dict[str, str]
    aliases: dict[str, tuple[str, ...]]  # other names by which a column may be asked for
    by: str | None = None
    weights: str | None = None
    clock: Clock | None = None
    site: str = ""
    titles: list[str] = field(default_factory=list)
    source: str = ""  # what messages call it

    @property
    def variables(self) -> list[str]:
        """The names of the columns of measurements."""
        return [name for name in self.frame if name not in (self.by, self.weights)]


def read_record(
    variables: Variables,
    clock: Clock | None,
    asked: list[int] | None,
    by: int | None,
    weights: int | None,
) -> Record:
    """Convert a table. Without a clock, its rows are labelled with their lines."""
    table, names = variables.table, variables.names
    keys = [] if clock is None else _keys(variables, clock, by, weights)
    if clock is not None and not keys and by is None and _are_shared_periods(variables, clock):
        raise TimeQuestion("several rows share each year or month", is_grave=False)
    used = {} if clock is None else dict.fromkeys(clock.columns, roles.DATES)
    frame = variables.to_frame(asked, by, weights, used | dict.fromkeys(keys, "names of columns"))
    record = Record(
        frame,
        {column.name: column.unit for column in table.columns if column.unit},
        {column.name: column.aliases for column in table.columns},
        None if by is None else names[by],
        None if weights is None else names[weights],
        clock,
        titles=table.titles,
    )
    if clock is None:
        first, last = int(table.lines[0]), int(table.lines[-1])
        is_unbroken = last - first + 1 == len(frame)
        frame.index = pd.RangeIndex(first, last + 1) if is_unbroken else pd.Index(table.lines)
        return record
    frame.index = clock.times
    dated = _dated_rows(record, variables, clock)
    if keys:
        _spread(record, variables, keys, dated, is_asked=asked is not None)
    else:
        _set_site(record, variables)
        record.frame = in_order(frame if dated.all() else frame[dated], record.by, variables.notes)
    return record


def in_order(frame: pd.DataFrame, by: str | None, notes: Notes) -> pd.DataFrame:
    """Sort dated rows, count repeats once, and say so."""
    if frame.index.is_monotonic_increasing and frame.index.is_unique:
        return frame
    if by is None and (winter := without_summer_time(frame.index)) is not None:
        frame = frame.set_axis(winter.rename(frame.index.name))
        notes.add("The clocks change in the record, so summer times were put back by an hour.")
    groups = None if by is None else frame[by].cat.codes.to_numpy()
    values = frame.drop(columns=[] if by is None else [by]).to_numpy(dtype=float)
    rows, repeats, clashes = in_time_order(frame.index, values, groups)
    if (np.diff(rows) < 0).any():
        notes.add("The rows were put in the order of time.")
    if repeats:
        notes.add(f"{repeats}.")
    if clashes:
        notes.add(
            f"{clashes}. If a column tells them apart, name it in {option('spread')}; if they are "
            "revisions, remove the old ones; or take one value a period with "
            f"{option('resample')}.",
            doubtful=True,
        )
    return frame.iloc[rows]


def _keys(variables: Variables, clock: Clock, by: int | None, weights: int | None) -> list[int]:
    """Return the columns whose labels become columns."""
    spread = variables.options.spread
    if spread is False or (spread in (None, "auto") and (by is not None or weights is not None)):
        return []
    if spread in (None, "auto", True):
        return long_form.find_keys(variables, clock.times, clock.columns)
    if by is not None or weights is not None:
        raise ValueError(
            f"{option('spread')} puts several rows into one, so it cannot go with {option('by')} "
            f"or {option('weights')}"
        )
    return [j for key in as_list(spread) for j in variables.find(key)]


def as_list(keys: Any) -> list[Any]:
    """Return one or several names or positions as a list."""
    return [keys] if isinstance(keys, str) or not np.iterable(keys) else list(keys)


def _are_shared_periods(variables: Variables, clock: Clock) -> bool:
    """Tell whether years or months that many rows share were found without being asked for."""
    times = clock.times.dropna()
    is_coarse = (times == times.normalize()).all() and (times.day == 1).all()
    many = 0 if (times.month == 1).all() else 0.5
    return variables.options.lenient and bool(is_coarse) and times.duplicated().mean() > many


def _dated_rows(record: Record, variables: Variables, clock: Clock) -> Booleans:
    """Mark the rows that have a time, and refuse values that have none."""
    undated, table = np.asarray(clock.times.isna()), variables.table
    if not undated.any():
        return ~undated
    rows = np.flatnonzero(undated & record.frame[record.variables].notna().any(axis=1).to_numpy())
    if len(rows):
        cell = " ".join(variables.labels(j)[rows[0]].as_py() for j in clock.columns).strip()
        names = listed(variables.names[j] for j in clock.columns)
        raise TimeQuestion(
            f"there is no date in {counted(len(rows), table.line_word)} of {names} (first "
            f"{shown(cell)} in {table.place(rows[0])}); correct such rows, "
            f"{strays.remedy(table, rows.tolist())}, or do without dates: {option('time', False)}"
        )
    count = counted(int(undated.sum()), table.line_word)
    variables.notes.add(f"Left out {count} with neither a date nor a value.")
    return ~undated


def _set_site(record: Record, variables: Variables) -> None:
    column, sites = long_form.site_of(variables)
    titled = (found[1].strip() for t in record.titles if (found := _SITE_TITLE.match(t)))
    record.site = sites[0] if len(sites) == 1 else next(titled, "")
    if len(sites) > 1 and record.by is None and variables.options.spread is not False:
        variables.notes.add(
            f"The rows come from {len(sites):,} sites, which {column!r} names, and were read as "
            f"one record; give each site its columns with {option('spread', column)}, or keep them "
            f"together with {option('spread', False)}.",
            doubtful=len(sites) < len(record.frame) / 10,
        )


def _spread(
    record: Record, variables: Variables, keys: list[int], dated: Booleans, *, is_asked: bool
) -> None:
    """Give each site or variable of a long table its own columns."""
    frame, notes = record.frame, variables.notes
    parts = [
        (series, frame.iloc[series.rows[dated[series.rows]]])
        for series in long_form.series_of(variables, keys)
    ]
    varying = [name for name in frame if any(part[name].nunique() > 1 for _, part in parts)]
    values = list(frame) if is_asked or not varying else varying
    notes.left_out |= {name: "constant for each label" for name in frame if name not in values}
    key_names = [variables.names[j] for j in keys]
    advice = option("spread", key_names if len(keys) > 1 else key_names[0])
    is_unasked = variables.options.lenient and variables.options.spread is None
    if is_unasked and len(values) > 1 and not variables.table.agency:
        raise TimeQuestion(
            f"there is a row for each {listed(key_names)} at each time; give each its own columns "
            f"with {advice}, or pool the rows with {option('time', False)}",
            is_grave=bool((frame.index.day_of_year > 1).any()),
        )
    limits.check_shape(frame.index.nunique(), len(parts) * len(values), what="the spread table")
    columns, units = {}, {}
    aliases: dict[str, tuple[str, ...]] = {}
    for series, part in parts:
        own = Notes()
        part = in_order(part[values].dropna(how="all"), None, own)
        if not part.index.is_unique:
            raise TimeQuestion(
                f"{series.label!r} has different values at {part.index[part.index.duplicated()][0]}"
                f"; add to {option('spread')} the column that tells such rows apart, or keep the "
                f"table long with {option('spread', False)}"
            )
        notes.absorb(own)
        for value in values:
            name = series.label if len(values) == 1 else f"{series.label} {value}"
            while name in columns:
                name += "'"
            if part[value].notna().any():
                columns[name], aliases[name] = part[value], (series.label, value)
                units[name] = record.units.get(value) or series.unit
    record.frame = pd.concat(columns, axis=1, sort=True).rename_axis(frame.index.name)
    record.units, record.aliases = {n: unit for n, unit in units.items() if unit}, aliases
    notes.add(
        f"The {len(frame):,} rows of {listed(values)} were spread into a column for each "
        f"{listed(key_names)}; choose otherwise with {option('spread')} and {option('columns')}."
    )
