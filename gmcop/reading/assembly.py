"""From one or several files to one frame: which tables, which columns, and at what step."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gmcop.data import roles
from gmcop.data.columns import ColumnKey, is_among, listed, resolve_columns
from gmcop.data.time_axis import TimeAxis
from gmcop.exceptions import DataError
from gmcop.reading import joining
from gmcop.reading.formats import Found, find_tables
from gmcop.reading.grid import RawTable
from gmcop.reading.numbers import write_bounds
from gmcop.reading.options import FOR_EACH_FILE, Notes, Options, of_file, option
from gmcop.reading.periods import Period
from gmcop.reading.record import Record, as_list, read_record
from gmcop.reading.sections import side_by_side
from gmcop.reading.source import open_source
from gmcop.reading.stamps import TimeQuestion
from gmcop.reading.time_columns import Clock, read_clock
from gmcop.reading.variables import MIXED, NOT_ASKED_FOR, Variables, by_reason

# A table with under this share of the rows of the file's longest is not the one that it is about.
_MINOR_TABLE = 0.2
# A column with one value in fewer rows than this may yet be a variable.
_FEW_ROWS = 5


@dataclass
class Request:
    """The columns that are wanted, wherever they may be."""

    columns: list[ColumnKey] | None
    by: ColumnKey | None
    weights: ColumnKey | None
    na: list[tuple[ColumnKey | None, str]]
    is_unordered: bool  # whether the columns came as a set, and so follow the file's order

    def __post_init__(self) -> None:
        if self.columns == []:
            raise ValueError(
                f"no column was asked for; name some, or leave out {option('columns')}"
            )


@dataclass
class _Part:
    """One table, of the file that has this name in messages."""

    variables: Variables
    file: str | None
    source: str
    clock: Clock | None = None


class Reading:
    """The files of one call, opened once and read with or without their dates."""

    def __init__(self, paths: list[Any], layout: dict[str, Any]) -> None:
        self.is_several = len(paths) > 1
        self.names = [
            os.fspath(path) if isinstance(path, str | os.PathLike) else None for path in paths
        ]
        if self.is_several:
            self.names = [name or f"file {n}" for n, name in enumerate(self.names, 1)]
        self.options = [self._options_for(name, layout) for name in self.names]
        self.sources = []
        for name, path in zip(self.names, paths, strict=True):
            with self._about(name):
                self.sources.append(open_source(path))

    def frame(self, request: Request, resampling: joining.Resampling) -> tuple[Record, Notes]:
        """Return the finished table. Dates that nobody asked for never stop it from being read."""
        try:
            return self._read(request, resampling)
        except TimeQuestion as question:
            if not self.options[0].lenient:
                raise
            self.options = [replace(options, time=None) for options in self.options]
            record, notes = self._read(request, resampling)
            reason = str(question).removeprefix(f"{self.names[0]}: ")
            notes.add(
                f"The rows were read without their dates, as {reason}.", doubtful=question.is_grave
            )
            return record, notes

    def _read(self, request: Request, resampling: joining.Resampling) -> tuple[Record, Notes]:
        notes, parts = Notes(), []
        must_be_dated = self.is_several or resampling.period is not None
        for name, options, (source, kind) in zip(
            self.names, self.options, self.sources, strict=True
        ):
            with self._about(name):
                own = Notes()
                found = find_tables(source, kind, options, own)
                parts += self._parts(found, name, options, request, own)
                notes.absorb(own, name if self.is_several else None)
        is_whole = len(parts) == 1
        self._refuse_unknown(parts, request)
        records = []
        for part in parts:
            with self._about(part.file):
                if must_be_dated and part.clock is None:
                    raise DataError(
                        "no dates were found, which a join or a new step needs; name their columns "
                        f"in {option('time')}"
                    )
                if (record := _record(part, parts, request)) is not None:
                    records.append(record)
                notes.absorb(part.variables.notes, part.file if self.is_several else None)
        is_joined = len(records) > 1 or resampling.period is not None
        record = joining.join(records, resampling, notes) if is_joined else records[0]
        if resampling.aggregate is not None and not (is_joined or self.is_several):
            raise ValueError(f"{option('aggregate')} needs {option('resample')}")
        if request.columns is None:
            _drop_constants(record, notes)
        elif not (is_whole and all(_is_own(parts[0], key) for key in request.columns)):
            _select(record, request, notes)
        _summarise(record, notes)
        write_bounds(record.frame, record.variables, notes)
        return record, notes

    def _parts(
        self, found: list[Found], name: str | None, options: Options, request: Request, notes: Notes
    ) -> list[_Part]:
        """Return a file's main table, and the others that have dates at its step."""
        longest = max(table.rows for table in found)
        main = next(table for table in found if table.rows >= _MINOR_TABLE * longest)
        source = Path(name or "the file").name
        if [Path(other or "").name for other in self.names].count(source) > 1:
            source = str(name)

        def parts_of(table: Found) -> list[_Part]:
            own = Notes()
            whole = table.lay_out(own)
            if len(whole.lines) == 0:
                raise DataError("the table has no rows")
            blocks = side_by_side(whole)
            if len(blocks) > 1 and options.time is None:
                own.add(
                    "Some columns have their own dates, which differ within a row; match them by "
                    f"date with {option('time', 'auto')}.",
                    doubtful=True,
                )
                blocks = [whole]
            place = f"{source} ({table.place})" if len(found) > 1 else source
            labels = [f"{place} (block {n})" for n in range(1, len(blocks) + 1)]
            return [
                self._part(raw, name, label if len(blocks) > 1 else place, options, request, own)
                for raw, label in zip(blocks, labels, strict=True)
            ]

        first, *beside = parts_of(main)
        if first.clock is None and options.time is not None and not options.lenient:
            notes.add(
                f"No dates were found, so the rows keep their order; name the columns of dates in "
                f"{option('time')}.",
                doubtful=True,
            )
        parts, others = [], []
        for table in found:
            try:
                own_parts = (
                    [first, *beside] if table is main else parts_of(table) if first.clock else []
                )
            except DataError:
                own_parts = []
            if table is main or (own_parts and _have_one_step(own_parts[0], first)):
                parts += own_parts
            else:
                others.append(table)
        if others:
            notes.add(_on_other_tables(main, others, options), doubtful=True)
        return parts

    def _part(
        self,
        raw: RawTable,
        file: str | None,
        source: str,
        options: Options,
        request: Request,
        notes: Notes,
    ) -> _Part:
        variables = Variables(raw, options, notes)
        variables.examine(
            [
                (key, code)
                for key, code in request.na
                if not isinstance(key, str) or variables.has(key)
            ]
        )
        part = _Part(variables, file, source)
        if options.time is not None:
            part.clock = read_clock(variables, self._time_columns(variables), notes)
        return part

    def _time_columns(self, variables: Variables) -> list[int] | None:
        time = variables.options.time
        if isinstance(time, str) and time == "auto" and not variables.has(time):
            return None
        keys = as_list(time)
        if self.is_several and not any(isinstance(k, int) or variables.has(k) for k in keys):
            return None  # the names are those of another file
        return [variables.find(key)[0] for key in keys]

    def _refuse_unknown(self, parts: list[_Part], request: Request) -> None:
        keys = [request.by, request.weights, *(key for key, _ in request.na)]
        for key in keys:
            if isinstance(key, str) and not any(part.variables.has(key) for part in parts):
                resolve_columns([name for part in parts for name in part.variables.names], [key])

    def _options_for(self, name: str | None, layout: dict[str, Any]) -> Options:
        """Return one file's options, of which some may be given by the name of the file."""
        own = dict(layout)
        for key in FOR_EACH_FILE:
            if isinstance(by_file := own.get(key), Mapping):
                by_file = {file and os.fspath(file): value for file, value in by_file.items()}
                known = {spelt for n in self.names if n for spelt in (n, Path(n).name)}
                if unknown := [file for file in by_file if file and file not in known]:
                    raise ValueError(
                        f"{option(key)} names {unknown[0]!r}, which is not in {listed(self.names)}"
                    )
                files = (file for file in (name, Path(name or "").name, None) if file in by_file)
                own[key] = next(
                    (by_file[file] for file in files),
                    "auto" if key == "time" else getattr(Options, key),
                )
        return Options(**own, among_others=self.is_several)

    @contextmanager
    def _about(self, name: str | None) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            if name is not None:
                error.args = (of_file(str(error), name) if self.is_several else f"{name}: {error}",)
            raise


def _have_one_step(part: _Part, main: _Part) -> bool:
    if part.clock is None or main.clock is None:
        return False
    axes = [TimeAxis.of(p.times.dropna().unique().sort_values()) for p in (part.clock, main.clock)]
    steps = [axis.step.total_seconds() for axis in axes if axis is not None]
    # Gauges of one agency may log at different rates, but a table of months sums up one of days.
    periods = [Period.holding(step) for step in steps]
    return len(steps) == 2 and periods[0].months == periods[1].months


def _on_other_tables(main: Found, others: list[Found], options: Options) -> str:
    places = ", ".join(table.place for table in others[:4]) + ", ..." * (len(others) > 4)
    lines = [table.line for table in others if table.line]
    ways = [f"read another with {option('header', lines[0])}"] if lines else []
    if options.time is None:
        ways.append(f"join those that share their dates with {option('time', 'auto')}")
    advice = f"; {', or '.join(ways)}" if ways else ""
    return (
        f"The file holds several tables. The one in {main.place} was read, and not "
        f"{'that' if len(others) == 1 else 'those'} in {places}{advice}."
    )


def _is_own(part: _Part, key: ColumnKey) -> bool:
    return not isinstance(key, str) or part.variables.has(key)


def _record(part: _Part, parts: list[_Part], request: Request) -> Record | None:
    """Read what is wanted of one table, if anything is."""
    variables, asked = part.variables, None

    def is_here(key: ColumnKey) -> bool:
        return _is_own(part, key) if len(parts) == 1 else variables.has(key)

    if request.columns is not None:
        own = [key for key in request.columns if is_here(key)]
        # Other names may be made by spreading or joining, so they can be known only afterwards.
        is_settled = all(
            is_here(key) or any(other.variables.has(key) for other in parts)
            for key in request.columns
        )
        if not is_settled and part.clock is None:
            own = request.columns
        if is_settled and not own:
            variables.notes.left_out |= dict.fromkeys(variables.names, NOT_ASKED_FOR)
            return None
        if is_settled or part.clock is None:
            asked = [j for key in own for j in variables.find(key)]
            asked = resolve_columns(variables.names, set(asked) if request.is_unordered else asked)
    by, weights = (
        variables.find(key)[0] if key is not None and is_here(key) else None
        for key in (request.by, request.weights)
    )
    if by is not None and by == weights:
        raise ValueError(f"{option('by')} and {option('weights')} name the same column")
    record = read_record(variables, part.clock, asked, by, weights)
    record.source = part.source
    return record


def _select(record: Record, request: Request, notes: Notes) -> None:
    """Keep the columns asked for by their final names, or by a name that went into those."""
    names, kept = record.variables, []
    for key in request.columns or ():
        if is_among(key, filter(None, (record.by, record.weights))):
            continue
        found = [name for name in names if is_among(key, record.aliases.get(name, ()))]
        if is_among(key, names) or not found:
            found = [names[resolve_columns(names, [key])[0]]]
        kept += found
    kept = sorted(kept, key=names.index) if request.is_unordered else kept
    notes.left_out |= {name: NOT_ASKED_FOR for name in names if name not in kept}
    extras = [name for name in record.frame if name not in names]
    frame = record.frame[list(dict.fromkeys(kept)) + extras]
    record.frame = frame.dropna(how="all") if len(kept) < len(names) else frame


def _drop_constants(record: Record, notes: Notes) -> None:
    frame = record.frame
    constant = [name for name in record.variables if frame[name].min() == frame[name].max()]
    if len(frame) >= _FEW_ROWS and 0 < len(constant) < len(record.variables):
        notes.left_out |= dict.fromkeys(constant, roles.CONSTANT)
        record.frame = frame.drop(columns=constant)


def _summarise(record: Record, notes: Notes) -> None:
    """Say in one note which columns were left out, and in others what the table has become."""
    frame = record.frame
    notes.left_out = {name: why for name, why in notes.left_out.items() if name not in frame}
    mixed = {name: why for name, why in notes.left_out.items() if why.startswith(MIXED)}
    if plain := {name: why for name, why in notes.left_out.items() if name not in mixed}:
        is_dated = isinstance(frame.index, pd.DatetimeIndex) and roles.DATES in plain.values()
        kept = " The rows keep their dates." if is_dated else ""
        notes.sentences.insert(0, f"Left out {by_reason(plain)}.{kept}")
    if mixed:
        notes.add(f"Left out {by_reason(mixed)}.", doubtful=True)
    counts = frame[record.variables].isna().sum()
    if gaps := [f"{count:,} in {name!r}" for name, count in counts.items() if count]:
        notes.add(f"Missing values: {', '.join(gaps)}.")
    if not isinstance(frame.index, pd.DatetimeIndex) or not (axis := TimeAxis.of(frame.index)):
        return
    notes.add(f"The record runs from {axis.describe()}.")
    if axis.unevenness and frame.index.is_unique:
        period = Period.holding(axis.longest_step.total_seconds())
        notes.add(
            f"In this record {axis.unevenness}. Every row counts alike, so if more were recorded "
            "during extremes, probabilities are too high; bring it to one step with "
            f"{option('resample', period.code)}, and choose a maximum, mean or sum with "
            f"{option('aggregate')}.",
            doubtful=True,
        )
