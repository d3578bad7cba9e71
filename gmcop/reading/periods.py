"""Bringing a series to one value for each hour, day or other period."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from gmcop.data.time_axis import DAY, YEAR, TimeAxis, duration
from gmcop.exceptions import DataError
from gmcop.reading.options import option

AGGREGATES = {"max": "maximum", "min": "minimum", "mean": "mean", "sum": "sum"}
_SECONDS = {"s|secs?|seconds?": 1, "t|mins?|minutes?": 60, "h|hrs?|hours?|hourly": 3600}
_SECONDS |= {"d|days?|daily": 86400, "w|weeks?|weekly": 7 * 86400}
_MONTHS = {"m[se]?|months?|monthly": 1, "q[se]?|quarters?": 3, "[ya][se]?|years?|yearly": 12}
_MONDAY = np.datetime64("1970-01-05", "us")


@dataclass(frozen=True)
class Period:
    """A length of time: whole months, or else seconds."""

    months: int = 0
    seconds: float = 0.0

    @classmethod
    def parse(cls, value: Any) -> "Period":
        """Read a length such as "1D", "6h" or "1M", which is a month, or a timedelta."""
        found = re.fullmatch(r"\s*([0-9.]*)\s*([a-z]+)\s*", str(value).lower())
        if isinstance(value, str) and found and re.fullmatch(r"[0-9]*\.?[0-9]*[1-9]0*|", found[1]):
            count = float(found[1] or 1)
            for names, months in _MONTHS.items():
                if re.fullmatch(names, found[2]) and count % 1 == 0 and not value.endswith("m"):
                    return cls(months=int(count) * months)
            for names, seconds in _SECONDS.items():
                if re.fullmatch(names, found[2]):
                    return cls(seconds=count * seconds)
        elif isinstance(value, timedelta | np.timedelta64) and pd.Timedelta(value).value > 0:
            return cls(seconds=pd.Timedelta(value).total_seconds())
        raise ValueError(
            f"{option('resample')} must be a length of time such as '30min', '6h', '1D' or '1M' "
            f"(a month), not {value!r}"
        )

    @classmethod
    def holding(cls, step: float) -> "Period":
        """Return the period for a record with this many seconds between its rows."""
        months = round(12 * step / YEAR)
        if months and abs(12 * step / YEAR / months - 1) < 0.1:
            return cls(months=months)
        # Samples taken every few days each belong to one day.
        return cls(seconds=min(max(round(step), 1), DAY))

    def __str__(self) -> str:
        return duration(self.length).removeprefix("1 ")

    @property
    def length(self) -> float:
        """The mean length in seconds."""
        return self.seconds or self.months * YEAR / 12

    @property
    def code(self) -> str:
        """The text that `parse` reads as this period."""
        if self.months:
            return f"{self.months}M"
        units = (("D", DAY), ("h", 3600), ("min", 60), ("s", 1))
        name, size = next((unit for unit in units if self.seconds % unit[1] == 0), units[-1])
        return f"{self.seconds / size:g}{name}"

    def starts(self, times: pd.DatetimeIndex, later: int = 0) -> pd.DatetimeIndex:
        """Return the start of the period that holds each time, or of a later one."""
        local = times.tz_localize(None).to_numpy("datetime64[us]")
        if self.months:
            count = local.astype("datetime64[M]").astype(np.int64) // self.months + later
            starts = (count * self.months).astype("datetime64[M]").astype("datetime64[us]")
        else:
            size = np.timedelta64(round(self.seconds * 1e6), "us")
            starts = _MONDAY + ((local - _MONDAY) // size + later) * size
        return pd.DatetimeIndex(starts, name=times.name).tz_localize(times.tz)


def by_period(
    values: pd.Series, period: Period, how: str, min_share: float, *, stamps_end: bool
) -> tuple[pd.Series, int]:
    """Return a value for each period that is observed well enough, and count those that are not."""
    values = values.dropna()
    times = values.index
    axis = TimeAxis.of(times)
    if axis is not None and axis.is_regular:
        step = axis.longest_step.total_seconds()
        if Period.holding(step).length > 1.15 * period.length:
            raise DataError(
                f"{values.name!r} has a value only every {duration(step)}, which cannot fill "
                f"periods of {duration(period.length)}; set "
                f"{option('resample', Period.holding(step).code)}"
            )
    if stamps_end and (times != times.normalize()).any():
        times = times - pd.Timedelta(microseconds=1)
    starts = period.starts(times)
    years = pd.Series(1.0 if axis is None else axis.covered, index=starts)
    groups = values.set_axis(starts)
    if how == "mean":
        # A reading counts for as long as it stands, so faster logging in storms adds no bias.
        weights = years.clip(lower=1e-15)
        result = (groups * weights).groupby(level=0).sum() / weights.groupby(level=0).sum()
    else:
        result = groups.groupby(level=0).agg(how)
    if axis is None or not axis.is_regular:
        return result, 0
    lengths = (period.starts(result.index, later=1) - result.index).total_seconds()
    shares = years.groupby(level=0).sum().to_numpy() * YEAR / lengths.to_numpy()
    # A monthly value stands for a mean month, and still fills a long one.
    is_enough = shares >= min_share * (0.9 if axis.step.total_seconds() > 27 * DAY else 1) - 1e-9
    return result[is_enough], int((~is_enough).sum())
