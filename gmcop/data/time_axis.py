"""The clock of a dated table: its step, its gaps and the time that it observes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gmcop._types import Booleans, Floats, Integers

DAY = 86_400.0
YEAR = 365.25 * DAY
# Intervals within this factor are one step: months, days of 23 hours, a logger's jitter.
_ALIKE = 1.15
# An interval under this share of the step is a faster rate of recording, and no jitter.
_SHORT = 0.6
# Fewer intervals than this show no pattern.
_FEW = 8
_UNITS = {"year": YEAR, "month": YEAR / 12, "day": DAY, "hour": 3600, "minute": 60, "second": 1}


@dataclass(frozen=True, eq=False, repr=False)
class TimeAxis:
    """The times of a table's rows, in order.

    A record without weekends runs on a clock that has none, so a Monday follows its Friday.

    Attributes
    ----------
    times : pandas.DatetimeIndex
    """

    times: pd.DatetimeIndex

    @classmethod
    def of(cls, labels: pd.Index) -> "TimeAxis | None":
        """Return the axis of some row labels, or None unless they are advancing times."""
        times = as_times(labels)
        if times is None or times.hasnans or not times.is_monotonic_increasing:
            return None
        return cls(times) if len(times) and times[0] < times[-1] else None

    def __repr__(self) -> str:
        return f"<TimeAxis: {self.describe()}>"

    @property
    def step(self) -> pd.Timedelta:
        """The usual time from one row to the next. A month is a twelfth of 365.25 days."""
        return pd.Timedelta(seconds=self._step)

    @property
    def per_year(self) -> float:
        """The steps in a year."""
        return self._year / self._step

    @property
    def years(self) -> float:
        """The years observed, which leave out the gaps."""
        return float(self.covered.sum())

    @property
    def gaps(self) -> pd.DataFrame:
        """Where rows are absent: the time of the row `before` each gap, and of the one `after`."""
        ends = np.flatnonzero(self._intervals > 1.5 * self._spans[:-1])
        return pd.DataFrame({"before": self.times[ends], "after": self.times[ends + 1]})

    @cached_property
    def covered(self) -> Floats:
        """The years for which each row stands."""
        return self._spans / self._year

    @cached_property
    def ticks(self) -> Integers:
        """The place of each row on the clock, in steps. No two rows share one."""
        if self._is_irregular:
            return np.arange(len(self.times))
        steps = np.maximum(np.rint(self._intervals / self._step), 1).astype(np.int64)
        return np.concatenate([[0], steps.cumsum()])

    @cached_property
    def unevenness(self) -> str:
        """A clause on how the spacing of the rows varies, gaps aside, or nothing if it does not."""
        apart = self._apart
        if len(apart) < _FEW:
            return ""
        if self._is_irregular:
            low, high = map(duration, np.quantile(apart, [0.1, 0.9], method="nearest"))
            return f"the rows come at uneven times, mostly {low} to {high} apart"
        if len(self._rates) == 1:
            return ""
        counts = (np.count_nonzero(_near(apart, rate)) for rate in self._rates)
        rates = (f"{duration(r)} in {n:,} rows" for r, n in zip(self._rates, counts, strict=True))
        return f"the step changes: it is {' and '.join(rates)}"

    @property
    def is_regular(self) -> bool:
        """Whether the rows keep to a clock, unlike a list of floods."""
        return not self._is_irregular

    @property
    def longest_step(self) -> pd.Timedelta:
        """The step where the rows are recorded most slowly."""
        return pd.Timedelta(seconds=max(self._rates))

    def describe(self) -> str:
        """Say when the record runs, how often, and how much of that time it observes."""
        pace = "about every" if self._is_irregular else "every"
        step = duration(self._step).removeprefix("1 ")
        days = " on weekdays" if self._skips_weekends else ""
        count = len(self.gaps)
        gaps = f"{count:,} gap{'s' * (count > 1)}" if count else "no gaps"
        observed = f"{self.years:.3g} years" if self.years > 1 else duration(self._spans.sum())
        return (
            f"{stamp(self.times[0])} to {stamp(self.times[-1])}, {pace} {step}{days}; "
            f"{observed} observed, with {gaps}"
        )

    def per_year_caution(self, per_year: float) -> str:
        """Return a caution if the dates contradict a number of observations a year."""
        extent = (self._intervals.sum() + self._step) / self._year
        # A record of winters has fewer rows in a year than the year has steps.
        rates = self.per_year, len(self.times) / extent, len(self.times) / np.ceil(extent)
        least, most = min(rates[1:]) if extent > 0.5 else rates[0], max(rates)
        if least / 1.5 <= per_year <= 1.25 * most:
            return ""
        return (
            f"per_year={per_year:g} does not fit the dates: with a step of "
            f"{duration(self._step)} a year has {self.per_year:,.0f} observations, so return "
            f"periods are out by a factor of {max(per_year / most, least / per_year):.3g}"
        )

    @cached_property
    def _skips_weekends(self) -> bool:
        local = self.times.tz_localize(None)
        if (local.day_of_week > 4).any():
            return False
        days = np.unique(local.to_numpy().astype("datetime64[D]"))
        return len(days) >= 15 and float(np.median(np.diff(days).astype(int))) == 1

    @property
    def _year(self) -> float:
        return YEAR * 5 / 7 if self._skips_weekends else YEAR

    @cached_property
    def _intervals(self) -> Floats:
        """The seconds from each row to the next."""
        seconds = (self.times[1:] - self.times[:-1]).total_seconds().to_numpy()
        if not self._skips_weekends:
            return seconds
        days = self.times.tz_localize(None).to_numpy().astype("datetime64[D]")
        return seconds - DAY * (np.diff(days).astype(int) - np.busday_count(days[:-1], days[1:]))

    @cached_property
    def _apart(self) -> Floats:
        return self._intervals[self._intervals > 0]

    @cached_property
    def _usual(self) -> float:
        return _commonest(self._apart)

    @cached_property
    def _is_irregular(self) -> bool:
        """Whether the rows are events, such as floods, which keep to no clock."""
        apart, usual = self._apart, self._usual
        near = apart[_near(apart, usual)]
        is_tight = np.mean(np.abs(near / usual - 1) < 0.025) > 0.8 or _is_monthly(self.times)
        scattered = not is_tight and np.mean(apart < _SHORT * usual) > 0.03
        return len(apart) >= _FEW and bool(scattered or len(near) < 0.25 * len(apart))

    @cached_property
    def _step(self) -> float:
        return float(self._apart.mean()) if self._is_irregular else self._usual

    @cached_property
    def _rates(self) -> list[float]:
        """The steps at which the record was kept, from the shortest."""
        apart, rates = self._apart, [self._step]
        if self._is_irregular:
            return rates
        short = apart[apart < _SHORT * self._step]
        if len(short) >= max(3, len(apart) / 2000):
            rates.append(_commonest(short))
        # Rows lost by chance leave intervals that seldom repeat, and fewer the longer they are.
        multiples = np.rint(apart / self._step)
        counts = dict(zip(*np.unique(multiples, return_counts=True), strict=True))
        twice = multiples[1:][(multiples[1:] == multiples[:-1]) & (multiples[1:] > 1)]
        for multiple, repeats in zip(*np.unique(twice, return_counts=True), strict=True):
            count = counts[multiple]
            stands_out = multiple > 2 and count > 3 * counts.get(multiple - 1, 0)
            if count >= _FEW and repeats >= (0.2 if stands_out else 0.6) * count:
                rates.append(_commonest(apart[multiples == multiple]))
        return sorted(rates)

    @cached_property
    def _spans(self) -> Floats:
        """The seconds for which each row stands: to the next row, or one step before a gap."""
        intervals = np.append(self._intervals, self._step if self._is_irregular else np.inf)
        if self._is_irregular:
            return intervals
        kept = np.any([_near(intervals, rate) for rate in self._rates], axis=0)
        latest = np.maximum.accumulate(np.where(kept, np.arange(len(kept)), -1))
        pace = np.where(latest < 0, self._rates[0], intervals[latest])
        return np.minimum(intervals, pace)


def as_times(labels: pd.Index | pd.Series) -> pd.DatetimeIndex | None:
    """Return dates, periods or dates in ISO text as times, and None for anything else."""
    if labels.dtype.kind in "fiub" or isinstance(labels, pd.MultiIndex):
        return None
    index = pd.Index(labels)
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    known = index.dropna()
    is_iso = known.inferred_type == "string" and known[:9].str.match(r"\d{4}-\d\d(-\d\d|$)").all()
    if not len(known) or not (is_iso or known.inferred_type in ("date", "datetime", "datetime64")):
        return None
    for utc in (False, True):  # offsets that differ need a common zone
        try:
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=utc))
        except (ValueError, TypeError):
            continue
    return None


def on_clock(values: Floats, ticks: Integers, reach: int) -> Floats:
    """Return the rows at their places on the clock, with zeros in the gaps.

    Gaps are cut to `reach` steps, which changes nothing for sums over rows that near each other.
    """
    places = shortened(ticks, reach)
    if places[-1] == len(values) - 1:
        return values
    spread = np.zeros((places[-1] + 1, *values.shape[1:]))
    spread[places] = values
    return spread


def shortened(ticks: Integers, reach: int) -> Integers:
    """Return places on a clock from 0, on which no gap has more than `reach` empty steps."""
    return np.concatenate([[0], np.minimum(np.diff(ticks), reach + 1).cumsum()])


def duration(seconds: float) -> str:
    """Write a length of time in the largest unit that suits it, as '6 hours'."""
    for unit, length in _UNITS.items():
        count = seconds / length
        is_whole = count > 0.999 and abs(count - round(count)) < 1e-3
        if is_whole or (count >= 2 and unit != "month"):
            return f"{count:.3g} {unit}{'' if f'{count:.3g}' == '1' else 's'}"
    return f"{seconds:.3g} seconds"


def stamp(time: Any) -> str:
    """Write a time without the parts that are zero."""
    time = pd.Timestamp(time)
    clock = "" if time == time.normalize() else " %H:%M:%S" if time.second else " %H:%M"
    return str(time.strftime(f"%Y-%m-%d{clock}"))


def _near(intervals: Floats, step: float) -> Booleans:
    return (intervals > step / _ALIKE) & (intervals < step * _ALIKE)


def _commonest(intervals: Floats) -> float:
    """Return the step that most intervals are near."""
    lengths, counts = np.unique(intervals, return_counts=True)
    totals = np.concatenate([[0], counts.cumsum()])
    support = totals[lengths.searchsorted(lengths * _ALIKE)]
    support = support - totals[lengths.searchsorted(lengths / _ALIKE, side="right")]
    near = _near(lengths, lengths[support.argmax()])
    lengths, counts = lengths[near], counts[near]
    mean = float(np.average(lengths, weights=counts))
    months = round(12 * mean / YEAR)
    if months and abs(12 * mean / YEAR / months - 1) < 0.03:
        return months * YEAR / 12
    return float(lengths[counts.argmax()]) if counts.max() > 0.6 * counts.sum() else mean


def _is_monthly(times: pd.DatetimeIndex) -> bool:
    return bool(times.is_month_end.all() or (times.day == times.day[0]).all())
