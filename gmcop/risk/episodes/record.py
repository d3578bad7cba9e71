"""The rows in which an event could be seen: their clock, and the part of the year they cover."""

import calendar
import re
from datetime import timedelta
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gmcop._types import Booleans, Floats, Integers
from gmcop.data.time_axis import DAY, TimeAxis

Duration: TypeAlias = str | timedelta | np.timedelta64

DAYS = 365
_MONTH_OF_DAY = np.repeat(np.arange(12), [calendar.monthrange(2001, m)[1] for m in range(1, 13)])
# A part of the year is outside the record if this many days in a row are never observed.
_CLOSED_DAYS = 28
# Gaps favour a season if one month is observed less than this share of another.
_EVEN = 0.75


class Record:
    """The rows of a dated table that are `observed` in the columns of an event.

    Attributes
    ----------
    times : pandas.DatetimeIndex
    places : ndarray
        Each row's place on the clock, in steps.
    step : pandas.Timedelta
    """

    def __init__(self, axis: TimeAxis, observed: Booleans) -> None:
        self.times, self.step = axis.times[observed], axis.step
        self.is_regular = not axis._is_irregular
        places = axis.ticks if self.is_regular else (axis.times - axis.times[0]) / axis.step
        self.places: Floats = np.asarray(places, dtype=float)[observed]
        self._covered, self._steps_a_year = axis.covered[observed], axis.per_year

    def steps_in(self, gap: pd.Timedelta) -> float:
        """Return how far apart on the clock two rows of one episode may be."""
        steps = gap / self.step
        if not self.is_regular:
            return float(steps)
        # "30D" and "365D" mean a month and a year, which are a little longer.
        return float(np.floor(steps + (0.1 if self.step.days >= 28 else 1e-6)))

    def starts(self, holds: Booleans, gap: pd.Timedelta) -> Integers:
        """Return which of the rows in the event begin an episode, as positions among those."""
        return np.flatnonzero(np.diff(self.places[holds], prepend=-np.inf) > self.steps_in(gap))

    @cached_property
    def season(self) -> Booleans:
        """Which days of the year the record covers."""
        unseen = self._cover == 0
        shifts = range(_CLOSED_DAYS)
        opens_run = np.all([np.roll(unseen, -k) for k in shifts], axis=0)
        return np.asarray(~np.any([np.roll(opens_run, k) for k in shifts], axis=0))

    @property
    def per_year(self) -> float:
        """The rows in a year without gaps, or in one season if the record has no more."""
        return self._steps_a_year * float(self.season.mean())

    @property
    def years(self) -> float:
        """The years, or seasons, observed."""
        return float(self._covered.sum() / self.season.mean())

    def season_note(self) -> str:
        """Return a remark if the record covers only a part of the year."""
        season = self.season
        if season.all():
            return ""
        firsts = np.flatnonzero(season & ~np.roll(season, 1))
        lasts = np.flatnonzero(season & ~np.roll(season, -1))
        lasts = np.roll(lasts, -1) if lasts[0] < firsts[0] else lasts
        spans = " and ".join(f"{_day(a)} to {_day(b)}" for a, b in zip(firsts, lasts, strict=True))
        january, july = season[14], season[195]
        names = ("winter", "summer") if january else ("summer", "winter")
        name = "season" if january == july else "{} (in the south, per {})".format(*names)
        return (
            f"the record covers only {spans}, so episodes are counted per {name}: a year means "
            "one such season, and the rest of the year is left out"
        )

    def uneven_note(self) -> str:
        """Return a caution if the gaps favour some of the months that the record covers."""
        days = np.bincount(_MONTH_OF_DAY, self.season)
        months = np.flatnonzero(days >= 14)
        cover = np.bincount(_MONTH_OF_DAY, self._cover)[months] / days[months]
        if not self.is_regular or len(months) < 2 or cover.min() >= _EVEN * cover.max():
            return ""
        least, most = (calendar.month_name[1 + months[i]] for i in (cover.argmin(), cover.argmax()))
        return (
            f"the record's gaps favour a season: {least} is observed "
            f"{cover.min() / cover.max():.0%} as much as {most}, so the answer leans towards the "
            "months that were observed; "
            "seasonal=True weighs the days of the year equally"
        )

    @cached_property
    def _cover(self) -> Floats:
        """How much each day of the year is observed. A long row is spread over its days."""
        days = day_of_year(self.times)
        if not self.is_regular:
            return np.bincount(days, minlength=DAYS).astype(float)
        cover = np.bincount(days, self._covered, DAYS)
        length = int(np.clip(np.ceil(self.step.total_seconds() / DAY), 1, DAYS))
        return np.asarray(np.mean([np.roll(cover, k) for k in range(length)], axis=0))


def as_gap(gap: Any) -> pd.Timedelta:
    """Return a duration that a user gave."""
    advice = "gap must be a duration with its unit, such as '48h' or '3D'"
    if not isinstance(gap, str | timedelta | np.timedelta64):
        raise TypeError(f"{advice}, not {gap!r}")
    try:
        # pandas would take a bare number for nanoseconds, and is retiring "d" and "H".
        if isinstance(gap, str) and not any(letter.isalpha() or letter == ":" for letter in gap):
            raise ValueError(gap)
        found = pd.Timedelta(_spelt(gap) if isinstance(gap, str) else gap)
    except ValueError:
        raise ValueError(f"{advice}, not {gap!r}") from None
    if not found >= pd.Timedelta(0):
        raise ValueError(f"{advice}, and not negative; it is {gap!r}")
    return found


def day_of_year(times: pd.DatetimeIndex) -> Integers:
    """Return days from 0 to 364, with 29 February as the 28th."""
    days = times.day_of_year.to_numpy() - 1
    return np.asarray(days - (times.is_leap_year & (days >= 59)), dtype=np.intp)


def _spelt(text: str) -> str:
    units = {"d": "D", "w": "W", "week": "W", "weeks": "W"}
    return re.sub(r"[a-z]+", lambda unit: units.get(unit[0], unit[0]), text.lower())


def _day(day: np.integer) -> str:
    month = _MONTH_OF_DAY[day]
    return f"{day - _MONTH_OF_DAY.searchsorted(month) + 1} {calendar.month_name[month + 1]}"
