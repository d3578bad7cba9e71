"""What the margins are regressed on: harmonics of the year, and time or a covariate."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gmcop._types import Booleans, Floats
from gmcop.data.time_axis import TimeAxis, as_times
from gmcop.exceptions import DataError

_HARMONICS = 4
_LEAST_YEARS, _YEARS_FOR_BEND = 2, 20
_FEWEST_BLOCKS, _MOST_BLOCKS = 12, 50


class Term(NamedTuple):
    """Columns of the design that are kept or shrunk together."""

    kind: str  # "season", "overtone", "trend" or "bend"
    columns: slice


class Terms:
    """The design of a dated record's regressions, for its own rows and for any other time.

    Attributes
    ----------
    rows : ndarray of shape (n, k)
        The design of the record. The first column is constant.
    terms : list of Term
    blocks : ndarray of shape (n,)
        Numbers stretches of about a year, whose errors are taken as independent.
    covariate : Covariate or None
    """

    def __init__(
        self, axis: TimeAxis, season: Booleans, seasonal: bool, trend: bool | pd.Series
    ) -> None:
        years = as_years(axis.times)
        self.first, self.last = float(years[0]), float(years[-1])
        span = self.last - self.first + 1 / axis.per_year
        if span < 0.98 * (_LEAST_YEARS - 1 + season.mean()):
            raise DataError(
                f"the record spans {span:.2g} years, and seasons or a trend cannot be told from "
                f"the weather in fewer than {_LEAST_YEARS}; leave seasonal and trend out"
            )
        most = min(np.ceil(_HARMONICS * season.mean()), (axis.per_year * season.mean() - 0.9) // 2)
        if seasonal and most < 1:
            raise DataError("the record has under three rows a year, so leave seasonal out")
        self._harmonics = int(most) if seasonal else 0
        self.covariate = Covariate(trend) if isinstance(trend, pd.Series) else None
        self.has_trend = trend is not False
        self._bends = trend is True and span >= _YEARS_FOR_BEND

        self.terms = [
            Term("overtone" if k else "season", slice(1 + 2 * k, 3 + 2 * k))
            for k in range(self._harmonics)
        ]
        self.seasonal_columns = slice(1, start := 1 + 2 * self._harmonics)
        kinds = ["trend"] * self.has_trend + ["bend"] * self._bends
        self.terms += [Term(kind, slice(i, i + 1)) for i, kind in enumerate(kinds, start)]
        self.rows = self.at(years)
        if self.covariate is not None and not np.ptp(self.rows[:, start]):
            raise DataError("the series in trend does not change during the record; leave it out")
        count = int(np.clip(round(span), _FEWEST_BLOCKS, _MOST_BLOCKS))
        self.blocks = np.arange(len(years)) * count // len(years)
        self.n_blocks = count

    def at(self, years: Floats) -> Floats:
        """Return the design at some times. Beyond the record the trend goes straight on."""
        columns = [np.ones(len(years))]
        for k in range(1, self._harmonics + 1):
            columns += [np.cos(2 * np.pi * k * years), np.sin(2 * np.pi * k * years)]
        if self.covariate is not None:
            columns.append(self.covariate.at(years))
        elif self.has_trend:
            columns.append((years - self.first) / (self.last - self.first))
        if self._bends:
            from patsy import cr

            ends = {"lower_bound": self.first, "upper_bound": self.last}
            columns.append(cr(years, knots=[(self.first + self.last) / 2], **ends)[:, 1])
        return np.column_stack(columns)


class Covariate:
    """A series indexed by years or dates, and straight between its values."""

    def __init__(self, series: pd.Series) -> None:
        series = series.dropna()
        if series.dtype.kind not in "fiub" or not np.isfinite(series.to_numpy(float)).all():
            raise DataError("the series in trend must hold finite numbers")
        if series.index.dtype.kind in "iuf" and series.index.min() > 100:  # not row numbers
            years = series.index.to_numpy(float)
        elif (times := as_times(series.index)) is not None and not times.hasnans:
            years = as_years(times)
        else:
            raise DataError(
                "the series in trend must be indexed by years or dates, as from "
                "table.set_index('year')['temperature']"
            )
        order = years.argsort()
        self.years, self.values = years[order], series.to_numpy(float)[order]
        if len(years) < 2 or not np.diff(self.years).all():
            raise DataError("the series in trend needs two or more times, with one value for each")
        self._step = float(np.median(np.diff(self.years)))
        # A year's value belongs to its middle, even if it is labelled by its first or last day.
        if self._step > 0.9 and not 0.01 < np.median(self.years % 1) < 0.99:
            self.years = np.floor(self.years) + 0.5

    def at(self, years: Floats) -> Floats:
        """Return the series at some times, which it must cover."""
        first, last = self.years[0] - self._step, self.years[-1] + self._step
        if (outside := (years < first) | (years > last)).any():
            raise DataError(
                f"the series in trend runs from {int(self.years[0])} to {int(self.years[-1])}, "
                f"which leaves out {int(years[outside][-1])}; extend it, with a projection if "
                "need be"
            )
        return np.asarray(np.interp(years, self.years, self.values))


def as_years(times: pd.DatetimeIndex) -> Floats:
    """Return times as years with a fraction, on the local calendar."""
    local = times.tz_localize(None)
    days = local.day_of_year - 1 + (local - local.normalize()) / pd.Timedelta(days=1)
    return np.asarray(local.year + days / (365 + local.is_leap_year), dtype=float)
