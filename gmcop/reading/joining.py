"""Several dated records as one table, at one step."""

import textwrap
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from gmcop import limits
from gmcop.data.columns import is_among, listed, resolve_columns
from gmcop.data.time_axis import DAY, TimeAxis, duration, stamp
from gmcop.exceptions import DataError
from gmcop.reading.numbers import sides_of
from gmcop.reading.options import Notes, counted, option
from gmcop.reading.periods import AGGREGATES, Period, by_period
from gmcop.reading.record import Record

_AGREEMENT = 0.8
_SLIGHT_OVERLAP = 0.02
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Resampling:
    """The options that bring records to one step."""

    period: Period | None
    aggregate: Any
    min_share: float

    def __post_init__(self) -> None:
        rules = self.aggregate.values() if isinstance(self.aggregate, Mapping) else [self.aggregate]
        if wrong := [rule for rule in rules if rule not in (None, *AGGREGATES)]:
            raise ValueError(
                f"{option('aggregate')} must be {listed(AGGREGATES)}, or one of them for each "
                f"column, not {wrong[0]!r}"
            )
        if not 0 <= self.min_share <= 1:
            raise ValueError(f"{option('min_share')} must lie from 0 to 1, not {self.min_share!r}")


@dataclass
class _Variable:
    values: pd.Series
    record: Record
    aliases: tuple[str, ...]
    unit: str
    sources: list[str]


def step_of(record: Record) -> Period | None:
    """Return the longest step at which a record was kept, or None if it keeps to no clock."""
    axis = TimeAxis.of(record.frame.index)
    if axis is None or not axis.is_regular:
        return None
    return Period.holding(axis.longest_step.total_seconds())


def join(records: list[Record], resampling: Resampling, notes: Notes) -> Record:
    """Return the records side by side, with a row for each time at which any has a value."""
    _check_extras(records, resampling)
    _to_one_zone(records, notes)
    variables = _merged(records, notes)
    _name_apart(variables, records, notes)
    period = resampling.period or _common_period(records, resampling, notes)
    if period is not None:
        _resample(variables, period, resampling, notes)
    for variable in variables:
        if not (times := variable.values.index).is_unique:
            first = stamp(times[times.duplicated()][0])
            raise DataError(
                f"{variable.record.source} has different values at {first}, "
                f"so it cannot be joined; name in {option('spread')} the column that tells them "
                f"apart, or take one value a period with {option('resample')}"
            )
    if len(records) > 1:
        _note_overlap(variables, notes)
    frame = pd.concat([v.values for v in variables], axis=1, sort=True).rename_axis("time")
    limits.check_shape(*frame.shape, what="the joined table")
    if not len(frame):
        raise DataError(
            f"no {period} is observed for {resampling.min_share:.0%} of its length; lower "
            f"{option('min_share')}"
        )
    by, weights = (
        next(filter(None, (getattr(r, x) for r in records)), None) for x in ("by", "weights")
    )
    extras = [name for name in (weights, by) if name]
    frame = frame[[name for name in frame if name not in extras] + extras]
    return replace(
        records[0],
        frame=frame if by is None else frame.astype({by: "category"}),
        units={str(v.values.name): v.unit for v in variables if v.unit},
        aliases={str(v.values.name): v.aliases for v in variables},
        by=by,
        weights=weights,
    )


def _check_extras(records: list[Record], resampling: Resampling) -> None:
    if any(record.weights for record in records) and resampling.period:
        raise ValueError(
            f"{option('weights')} count rows, so they cannot go with {option('resample')}"
        )


def _to_one_zone(records: list[Record], notes: Notes) -> None:
    """Put all times on the clock of the first record that has a zone."""
    zones = [record.frame.index.tz for record in records if record.frame.index.tz is not None]
    for record in records if zones else ():
        times = record.frame.index
        is_daily = (step := step_of(record)) is not None and step.length >= DAY
        if times.tz is None and record.clock and record.clock.is_utc and not is_daily:
            times = times.tz_localize(UTC)
        elif times.tz is None:
            times = times.tz_localize(zones[0])
            notes.add(
                f"The times of {record.source} have no zone, and were taken to be in {zones[0]}, "
                "like the others.",
                doubtful=not is_daily,
            )
        record.frame = record.frame.set_axis(times.tz_convert(zones[0]))


def _merged(records: list[Record], notes: Notes) -> list[_Variable]:
    """Return every column, with those that continue or repeat another made one with it."""
    variables: list[_Variable] = []
    for record in records:
        pairs = [
            (known, record.frame[name])
            for name in record.frame
            for known in variables
            if known.values.name == name and _may_continue(known, record, name)
        ]
        merged: dict[str, _Variable] = {}
        for known, values in pairs:
            name = str(values.name)
            if name not in merged and (
                name in (record.by, record.weights) or _agree(known.values, values)
            ):
                merged[name] = known
        # Two gauges may both have had no snow, while their other columns tell them apart.
        if {str(values.name) for _, values in pairs} - merged.keys():
            merged = {name: v for name, v in merged.items() if name in (record.by, record.weights)}
        for name, known in merged.items():
            _continue(known, record, name, notes)
        if merged:
            earlier = next(iter(merged.values())).record.source
            notes.add(
                f"{listed(merged)} of {record.source} continue{'s' * (len(merged) == 1)} {earlier}."
            )
        variables += [
            _Variable(
                values,
                record,
                record.aliases.get(name, ()),
                record.units.get(name, ""),
                [record.source],
            )
            for name, values in record.frame.items()
            if name not in merged
        ]
    return variables


def _may_continue(known: _Variable, record: Record, name: str) -> bool:
    if name in (record.by, record.weights):
        return True
    sites, units = {known.record.site, record.site}, {known.unit, record.units.get(name, "")}
    return len(sites - {""}) < 2 and len(units - {""}) < 2


def _shared(one: pd.Series, other: pd.Series) -> tuple[pd.Series, pd.Series]:
    first, second = (s.dropna()[lambda kept: ~kept.index.duplicated()] for s in (one, other))
    return first.align(second, join="inner")


def _agree(one: pd.Series, other: pd.Series) -> bool:
    """Tell whether two series are pieces of one: they hardly overlap, or mostly agree there."""
    first, second = _shared(one, other)
    if len(first) <= _SLIGHT_OVERLAP * min(one.count(), other.count()):
        return True
    usual = first.mode().iloc[0]  # any two gauges agree on dry days
    telling = (first != usual) | (second != usual)
    return not telling.any() or (first == second)[telling].mean() >= _AGREEMENT


def _continue(known: _Variable, record: Record, name: str, notes: Notes) -> None:
    values = record.frame[name]
    if name == record.by:
        known.values, values = known.values.astype(object), values.astype(object)
    first, second = _shared(known.values, values)
    if (differ := first != second).any():
        notes.add(
            f"{name!r} differs between {known.record.source} and {record.source} at "
            f"{counted(int(differ.sum()), 'time')} (first {stamp(first.index[differ][0])}); the "
            "values of the latter were kept.",
            doubtful=True,
        )
    kept = known.values[~known.values.index.isin(values.dropna().index)]
    added = values[values.notna() | ~values.index.isin(kept.index)]
    known.values = pd.concat([kept, added]).sort_index(kind="stable")
    known.sources.append(record.source)


def _name_apart(variables: list[_Variable], records: list[Record], notes: Notes) -> None:
    """Put its site, its title or its file before a name that several records use."""
    counts = Counter(variable.values.name for variable in variables)
    clashing = [variable for variable in variables if counts[variable.values.name] > 1]
    owners = list({id(variable.record): variable.record for variable in clashing}.values())
    if not owners:
        return
    choices = (
        [record.site for record in owners],
        [PurePath(record.source.partition(" (")[0]).stem for record in owners],
        [_own_title(record, owners) for record in owners],
        [f"table {1 + [id(r) for r in records].index(id(record))}" for record in owners],
    )
    labels = next(each for each in choices if all(each) and len(set(each)) == len(each))
    label_of = {id(record): label for record, label in zip(owners, labels, strict=True)}
    for variable in clashing:
        name = str(variable.values.name)
        variable.aliases += (name,)
        variable.values = variable.values.rename(f"{label_of[id(variable.record)]} {name}")
    notes.add(f"Columns that shared a name are called {listed(v.values.name for v in clashing)}.")


def _own_title(record: Record, records: list[Record]) -> str:
    others = {title for other in records if other is not record for title in other.titles}
    own = (title.strip("#,; \t") for title in reversed(record.titles) if title not in others)
    title = next(filter(None, own), "").replace(",", " ")
    return textwrap.shorten(title, _LONGEST_LABEL, placeholder="").strip(" -–:")


def _common_period(records: list[Record], resampling: Resampling, notes: Notes) -> Period | None:
    """Return the step to join at, or None if the records' own times serve."""
    steps = [step_of(record) for record in records]
    if not (known := [step for step in steps if step is not None]):
        return None
    period = max(known, key=lambda step: step.length)
    phases = {
        tuple((index - period.starts(index)).unique()[:2])
        for index in (record.frame.index for record in records)
    }
    is_shared = len(phases) == 1 and (period.months or len(next(iter(phases))) == 1)
    if is_shared:
        return None
    if all(step is not None and step.length > period.length / 1.15 for step in steps):
        notes.add(
            f"The records are stamped at different points of the {period}, and were matched by "
            f"the {period} that each time falls in."
        )
        return period
    every = (f"{r.source} every {step}" for r, step in zip(records, steps, strict=True) if step)
    notes.add(
        f"The steps differ ({', '.join(every)}), so the records were joined by the {period}; "
        f"choose with {option('resample', period.code)} and {option('aggregate')}.",
        doubtful=resampling.aggregate is None,
    )
    return period


def _resample(
    variables: list[_Variable], period: Period, resampling: Resampling, notes: Notes
) -> None:
    rules, thin = _rules(variables, resampling.aggregate), {}
    reduced: dict[str, list[str]] = {}
    for variable, rule in zip(variables, rules, strict=True):
        record, values = variable.record, variable.values
        ends = bool(record.clock and record.clock.stamps_end)
        if values.name == record.weights:
            raise ValueError(f"{option('weights')} count rows, so the files must share their times")
        if values.name == record.by:
            variable.values = _groups_by_period(values, period)
            continue
        variable.values, count = by_period(
            values, period, rule, resampling.min_share, stamps_end=ends
        )
        variable.values.name = values.name
        if len(variable.values) + count < values.count():
            if rule in ("mean", "sum") and sides_of(values.to_numpy(), notes).any():
                raise DataError(
                    f"{values.name!r} has bounds, whose {rule} is unknown; take its maximum, or "
                    f"give them values with {option('censored', 'half')}"
                )
            reduced.setdefault(rule, []).append(values.name)
        if count:
            thin[values.name] = count
    if reduced:
        parts = (f"the {AGGREGATES[rule]} of {listed(names)}" for rule, names in reduced.items())
        notes.add(f"Each row spans {duration(period.length)}, with {' and '.join(parts)}.")
    if thin:
        counts = ", ".join(f"{count:,} in {name!r}" for name, count in thin.items())
        kept = {v.values.name: len(v.values) for v in variables}
        notes.add(
            f"Periods with under {resampling.min_share:.0%} of their length observed are missing: "
            f"{counts}; change that share with {option('min_share')}.",
            doubtful=any(count > 0.25 * kept[name] + 2 for name, count in thin.items()),
        )


def _groups_by_period(labels: pd.Series, period: Period) -> pd.Series:
    groups = labels.astype(object).groupby(period.starts(labels.index))
    if (mixed := groups.nunique() > 1).any():
        raise DataError(
            f"{labels.name!r} has several groups in the period from {stamp(mixed.idxmax())}; make "
            f"them columns with {option('spread', labels.name)} in place of {option('by')}"
        )
    return groups.first()


def _rules(variables: list[_Variable], aggregate: Any) -> list[str]:
    """Return how each variable is reduced. The key None stands for those that are not named."""
    given = aggregate if isinstance(aggregate, Mapping) else {None: aggregate}
    rules = [given.get(None) or "max"] * len(variables)
    names = [str(variable.values.name) for variable in variables]
    for key, rule in given.items():
        found = [j for j, variable in enumerate(variables) if is_among(key, variable.aliases)]
        if key is not None and (is_among(key, names) or not found):
            found = resolve_columns(names, [key])
        for j in found:
            rules[j] = rule
    return rules


def _note_overlap(variables: list[_Variable], notes: Notes) -> None:
    """Say for how long the records run together, and refuse those that never do."""
    observed: dict[str, pd.DatetimeIndex] = {}
    for variable in variables:
        times, source = variable.values.dropna().index, variable.record.source
        observed[source] = observed[source].union(times) if source in observed else times
    if len(observed) < 2:
        return
    counts = pd.Series(
        np.concatenate([t.as_unit("us").asi8 for t in observed.values()])
    ).value_counts()
    first = next(iter(observed.values()))
    shared = first[np.isin(first.as_unit("us").asi8, counts.index[counts == len(observed)])]
    if not (counts > 1).any():
        spans = (
            f"{s} runs from {stamp(t[0])} to {stamp(t[-1])}" for s, t in observed.items() if len(t)
        )
        raise DataError(
            f"the records have no time in common: {'; '.join(spans)}. If they cover the same days, "
            f"match them by day with {option('resample', '1D')}"
        )
    shares = {source: len(shared) / max(len(times), 1) for source, times in observed.items()}
    span = f", from {stamp(shared[0])} to {stamp(shared[-1])}" if len(shared) else ""
    parts = ", ".join(f"{share:.0%} of {source}" for source, share in shares.items())
    notes.add(
        f"The records overlap in {counted(len(shared), 'row')}{span}: {parts}.",
        doubtful=max(shares.values()) < 0.25,
    )
