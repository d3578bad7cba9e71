"""A sample made steady, and the way back from it to the days of a year."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gmcop._arguments import check_flag
from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop.data.sample import Sample
from gmcop.data.ties import TIED
from gmcop.data.time_axis import stamp
from gmcop.exceptions import DataWarning, ExtrapolationWarning
from gmcop.risk.episodes.conditions import Conditions
from gmcop.risk.episodes.record import DAYS, Record, day_of_year
from gmcop.risk.seasons.dependence import seasonal_dependence
from gmcop.risk.seasons.margin import ALL_VERSIONS, VaryingMargin
from gmcop.risk.seasons.terms import Terms, as_years

At: TypeAlias = int | str | date | np.datetime64

_DAYS_AVERAGED = 36
# A time is far outside the record if it lies beyond by this share of the record's range.
_FAR = 1 / 3


class Days(NamedTuple):
    """Equally weighted times that an answer averages over, and what it must say of them."""

    years: Floats
    design: Floats
    label: str
    warnings: Raised


class Seasons:
    """The changes in each margin of a dated sample.

    Attributes
    ----------
    steady : Sample
        The sample without them, to which the dependence and the tails are fitted.
    margins : list of VaryingMargin
    """

    def __init__(
        self,
        sample: Sample,
        seasonal: bool,
        trend: bool | pd.Series,
        bounds: Mapping[str, tuple[float, float]],
    ) -> None:
        check_flag(seasonal, "seasonal")
        if not isinstance(trend, bool | np.bool_ | pd.Series):
            raise TypeError(
                "trend must be True, False or a pandas Series indexed by years or dates, not "
                f"{type(trend).__name__}"
            )
        if sample.time is None:
            raise ValueError(
                "seasonal and trend need dates: give the table a DatetimeIndex, or read it with "
                "time='auto'"
            )
        if sample.uniform or (sample.weights != 1).any():
            kind = "declared uniform" if sample.uniform else "weighted"
            raise ValueError(f"seasonal and trend need the data as recorded, not {kind}")
        self.seasonal, self._sample, self._axis = bool(seasonal), sample, sample.time
        self.trend = trend.copy() if isinstance(trend, pd.Series) else bool(trend)
        season = Record(sample.time, np.ones(len(sample), dtype=bool)).season
        self.terms = Terms(sample.time, season, self.seasonal, self.trend)
        free = -np.inf, np.inf
        self.margins = [
            VaryingMargin(name, x, self.terms, bounds.get(name, free), np.random.default_rng(j))
            for j, (name, x) in enumerate(zip(sample.names, sample.values.T, strict=True))
        ]
        values = np.column_stack([margin.steady for margin in self.margins])
        marks = sample.marks
        if marks is not None:  # of the ties, only a heap at the bottom is left
            marks = marks * ((marks != TIED) | (values == np.nanmin(values, axis=0)))
            marks = marks if marks.any() else None
        self.steady = replace(sample, values=values, marks=marks).take(slice(None))

    def days(self, at: At | None, columns: tuple[int, ...]) -> Days:
        """Return the days of a year, by default the record's last, or else one date."""
        observed = ~np.isnan(self._sample.values[:, columns])
        season = np.all([Record(self._axis, each).season for each in observed.T], axis=0)
        when = int(self._axis.times[-1].year) if at is None else _read_at(at)
        if isinstance(when, int):
            inside = np.flatnonzero(season)
            if not len(inside):
                raise ValueError("these columns are never observed in the same part of the year")
            count = min(_DAYS_AVERAGED, len(inside)) if self.seasonal else 1
            places = (np.arange(count) + 0.5) * len(inside) / count
            years = when + (inside[places.astype(int)] + places % 1) / DAYS
            label = f"the days of {when}" if self.terms.has_trend else "the days of the year"
        else:
            times = pd.DatetimeIndex([when])
            if not season[day_of_year(times)[0]]:
                raise ValueError(
                    f"at={stamp(when)} is in a part of the year that the record never observes"
                )
            years, label = as_years(times), f"days like {stamp(when)}"
        return self.later(Days(years, np.empty(0), label, []), 0)

    def later(self, days: Days, years: int) -> Days:
        """Return the same days some years on."""
        design = self.terms.at(moved := days.years + years)
        return Days(moved, design, days.label, self._reach_warnings(moved, design))

    def levels(self, columns: tuple[int, ...], levels: Floats, days: Days) -> Floats:
        """Return the steady levels (n, days, columns) that stand for some (n, columns)."""
        pairs = zip(columns, levels.T, strict=True)
        return np.stack([self.margins[j].level(x, days.design).T for j, x in pairs], axis=-1)

    def doubt(
        self,
        probability: Callable[[Floats], Floats],
        columns: tuple[int, ...],
        levels: Floats,
        days: Days,
        shares: Floats,
        alpha: float,
    ) -> Floats:
        """Return 1 and the limits of the factor by which the seasons and trend may be out.

        The event has one set of `levels`, and falls on the days in these `shares`. `probability`
        takes steady levels (n, columns). This is the delta method, on a typical day.
        """
        used = shares > 0
        versions = np.array(
            [
                self.margins[j].level(x, days.design[used], ALL_VERSIONS)
                for j, x in zip(columns, levels[:, None], strict=True)
            ]
        )
        with np.errstate(invalid="ignore"):
            moves = np.nan_to_num(versions[..., 1:] - versions[..., :1], posinf=0, neginf=0)
        typical, moves = versions[..., 0] @ shares[used], shares[used] @ moves
        steps = 2 * np.sqrt((moves**2).sum(axis=1))
        ends = probability(typical + np.vstack([np.diag(steps), -np.diag(steps)])).reshape(2, -1)
        known = (ends > 0).all(axis=0) & (steps > 0)
        slopes = np.log(ends[0, known] / ends[1, known]) / (2 * steps[known])
        error = stdtrit(self.terms.n_blocks - 3, 1 - alpha / 2) * np.linalg.norm(
            slopes @ moves[known]
        )
        return np.asarray(np.exp(min(error, 700.0) * np.array([0.0, -1.0, 1.0])))

    def dependence_warnings(self, conditions: Conditions) -> Raised:
        """Return a warning if the dependence of an event's columns differs by season."""
        if not self.seasonal:
            return []
        driest = [margin.driest for margin in self.margins]
        note = seasonal_dependence(self.steady, self.terms, conditions, driest)
        return [(DataWarning, note)] if note else []

    @property
    def causes(self) -> str:
        """What the margins vary with, in words."""
        trend = "the series in trend" if self.terms.covariate else "the years"
        return " and ".join(["the season"] * self.seasonal + [trend] * self.terms.has_trend)

    def note(self, days: Days) -> str:
        """Say what an answer is an average of."""
        return f"the margins vary with {self.causes}, and the answer is for {days.label}"

    def _reach_warnings(self, years: Floats, design: Floats) -> Raised:
        terms = self.terms
        if not terms.has_trend:
            return []
        column = terms.seasonal_columns.stop
        seen, asked = terms.rows[:, column], float(design[:, column].mean())
        slack = max(_FAR * np.ptp(seen), 0 if terms.covariate else 1 / (terms.last - terms.first))
        if seen.min() - slack <= asked <= seen.max() + slack:
            return []
        year = int(years[0])
        where = (
            f"in {year} the series in trend is {asked:.3g}, far outside the {seen.min():.3g} to "
            f"{seen.max():.3g} of the record"
            if terms.covariate
            else f"{year} is far outside the record, {int(terms.first)} to {int(terms.last)}"
        )
        note = f"{where}; the answer and its interval assume that the trend goes straight on"
        return [(ExtrapolationWarning, note)]


def _read_at(at: Any) -> int | pd.Timestamp:
    advice = f"at must be a year or a date, such as 2030 or '2030-01-15', not {at!r}"
    if isinstance(at, bool) or not isinstance(at, Integral | str | date | np.datetime64):
        raise TypeError(advice)
    if isinstance(at, Integral) or (isinstance(at, str) and at.strip().isdecimal()):
        if not 1 <= int(at) <= 9999:
            raise ValueError(advice)
        return int(at)
    try:
        when = pd.to_datetime(at, format="ISO8601")
    except ValueError:
        raise ValueError(advice) from None
    if pd.isna(when):
        raise ValueError(advice)
    return when
