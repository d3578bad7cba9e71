"""How a report says how often: in episodes a year, in rows a year, or as a chance for one row."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._types import Booleans, Floats
from gmcop.data.sample import Sample
from gmcop.reporting.analysis.options import Options
from gmcop.reporting.analysis.wording import chance, counted, rounded
from gmcop.risk.episodes.record import Record
from gmcop.risk.model import RiskModel

Event = Mapping[int, float]

# Where more rows than this share a time, they are several records, and have no episodes.
_MOST_SHARED = 0.1
_COMMONEST_CURVE = 0.2
_CONVENTION = re.compile("episodes are counted|the answer is for|averages? over")


def check_timing(sample: Sample, options: Options) -> None:
    """Refuse the options on episodes where there can be none."""
    if (asked := {"gap", "life"} & options.timing.keys()) and not _has_episodes(sample, options):
        raise ValueError(
            f"{min(asked)} concerns episodes, which need one record of dated rows without weights; "
            "leave it out"
        )


def _has_episodes(sample: Sample, options: Options) -> bool:
    if sample.time is None or sample.weighted or options.per_year is not None:
        return False
    times = sample.time.times
    # Some months say little of years, so they are counted in episodes only on request.
    is_long = (times[-1] - times[0] + sample.time.step).days >= 365 or bool(options.timing)
    return is_long and bool(times.duplicated().mean() <= _MOST_SHARED)


class Counting:
    """Asks one `RiskModel` for periods, which are in years if the data allow and otherwise in rows.

    Attributes
    ----------
    has_episodes, in_years : bool
    keywords : dict
        What makes the model's methods count in this way.
    """

    def __init__(self, risk: RiskModel, sample: Sample, options: Options) -> None:
        self.risk, self._sample = risk, sample
        time, per_year = sample.time, options.per_year
        self.has_episodes = _has_episodes(sample, options)
        self.in_years = self.has_episodes or per_year is not None
        self.per_year = per_year or (1.0 if time is None else time.per_year)
        self._by_row: dict[str, Any] = {"per_year": self.per_year, "min_shape": options.min_shape}
        self._by_row |= {name: value for name, value in options.timing.items() if name == "at"}
        self._gap = {name: value for name, value in options.timing.items() if name == "gap"}
        self.keywords: dict[str, Any] = self._by_row | (
            {"per_year": None} | self._gap if self.has_episodes else {}
        )
        self._stretch = 1.0 if self.in_years else self.per_year
        self._noun = "observation" if sample.weighted else "row"

    @property
    def noun(self) -> str:
        """What is counted."""
        return "episode" if self.has_episodes else self._noun

    def probability(self, levels: Mapping[str, float]) -> pd.DataFrame:
        """Return the chance that one row passes some levels."""
        keywords = {name: value for name, value in self._by_row.items() if name != "per_year"}
        return self.risk.exceedance(levels, **keywords)

    def period(self, event: Mapping[int, ArrayLike], life: float | None = None) -> pd.DataFrame:
        """Return the periods of an event, or of arrays of levels, with their intervals."""
        table = self.risk.return_period(self._named(event), life=life, **self.keywords)
        table[["estimate", "lower", "upper"]] *= self._stretch
        return table

    def level(self, column: int, periods: ArrayLike) -> pd.DataFrame:
        """Return one column's levels for some periods."""
        asked = np.asarray(periods) / self._stretch
        return self.risk.return_level(column, asked, **self.keywords)

    def quantiles(self, column: int, tails: Floats) -> Floats:
        """Return the levels that one row passes with some chances."""
        table = self.risk.return_level(column, 1 / (self.per_year * tails), **self._by_row)
        return np.asarray(table["estimate"])

    def curve(self, period: float, pair: tuple[int, int], **options: Any) -> pd.DataFrame:
        """Return the levels of two columns that are passed together once in a period."""
        asked = period / self._stretch
        return self.risk.return_curve(asked, columns=list(pair), **self.keywords, **options)

    def design_event(self, period: float, pair: tuple[int, int]) -> pd.DataFrame:
        """Return the likeliest point of that curve."""
        return self.risk.design_event(period / self._stretch, columns=list(pair), **self.keywords)

    def episodes(self, event: Event) -> pd.DataFrame:
        """Return the record's own episodes."""
        return self.risk.episodes(self._named(event), **self._gap)

    def seen(self, event: Event) -> float:
        """Count the event in the data, as its period counts it."""
        if self.has_episodes:
            return len(self.episodes(event))
        return float(self._sample.weights @ self.holds(event))

    def holds(self, event: Event) -> Booleans:
        """Mark the rows that are in an event."""
        return np.asarray((self._sample.values[:, list(event)] > list(event.values())).all(axis=1))

    def exposure(self, columns: ArrayLike) -> float:
        """Return the years, or rows, in which all of some columns were observed."""
        observed = np.asarray(~np.isnan(self._sample.values[:, np.asarray(columns)]).any(axis=1))
        if self.has_episodes and self._sample.time is not None:
            return Record(self._sample.time, observed).years if observed.any() else 0.0
        rows = float(self._sample.weights @ observed)
        return rows / self.per_year if self.in_years else rows

    def round_periods(self, columns: ArrayLike) -> list[float]:
        """Return up to three powers of ten, of which the last lies beyond the record."""
        exposure = max(self.exposure(columns), 1e-9)
        middle = 10.0 ** np.floor(np.log10(exposure if self.in_years else exposure / 2))
        shortest = self.shortest_period(exposure)
        periods = [t for t in (middle / 10, middle) if t >= shortest]
        return [*periods, max(10 * middle, 10.0 ** np.ceil(np.log10(shortest)))]

    def shortest_period(self, exposure: float) -> float:
        """Return the period below which an event is no extreme."""
        row = 1 / self.per_year if self.in_years else 1.0
        if self.has_episodes:  # an episode and its gap take days, however short a row is
            row = max(row, min(0.01, exposure / 200))
        return row / _COMMONEST_CURVE

    def gap(self, event: Event) -> pd.Timedelta:
        """Return the time without the event that ends one of its episodes."""
        return pd.Timedelta(self.episodes(event).attrs["gap"])

    def conventions(self, period: pd.DataFrame) -> list[str]:
        """Return an answer's notes on what an episode is, and on the season and year meant."""
        notes = (note.partition("; the record has")[0] for note in period.attrs.get("notes", ()))
        return [note for note in notes if _CONVENTION.search(note)]

    def span(self, length: float) -> str:
        """Write an exposure, as "31.5 years" or "532 rows"."""
        return years(length, 3) if self.in_years else counted(length, self._noun)

    def label(self, period: float) -> str:
        """Name a period, as "100 years" or "1 in 1000"."""
        return years(period) if self.in_years else chance(1 / period)

    def adjective(self, period: float) -> str:
        """Name a period before a noun, as "100-year" or "1-in-1000"."""
        return f"{rounded(period)}-year" if self.in_years else self.label(period).replace(" ", "-")

    def _named(self, event: Mapping[int, Any]) -> dict[str, Any]:
        return {self._sample.names[j]: value for j, value in event.items()}


def years(length: float, digits: int = 2) -> str:
    """Write a number of years."""
    text = rounded(length, digits)
    return f"{text} year{'' if text == '1' else 's'}"
