"""The one conversion between a probability for a row and a return period in years."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import check_positive
from gmcop._parallel import Raised
from gmcop._types import Floats
from gmcop._warn import warn
from gmcop.data.sample import Sample
from gmcop.distributions.joint import probability_of_period
from gmcop.exceptions import DataWarning


class Clock:
    """Counts each row that is in an event. Without `per_year`, the dates say how many a year has.

    Attributes
    ----------
    warnings, notes : list
        What every answer in years must carry.
    """

    def __init__(self, sample: Sample, per_year: float | None) -> None:
        time = sample.time
        self.warnings: Raised = []
        self.notes: list[str] = []
        if per_year is not None:
            self.per_year = check_positive(per_year, "per_year")
            if time is not None and (caution := time.per_year_caution(self.per_year)):
                self.warnings.append((DataWarning, caution))
        elif time is None:
            raise ValueError(
                "the rows have no dates, so a period in years needs per_year, the number of "
                "observations in a year"
            )
        else:
            self.per_year = time.per_year
            self.notes.append(
                f"a year of observed time has {self.per_year:.5g} observations, and each one in "
                "the event counts, so episodes that last for several are rarer"
            )

    def probability(self, period: ArrayLike) -> Floats:
        """Return the probability, for one row, of an event with this return period."""
        return probability_of_period(period, self.per_year)

    def period(self, probability: Floats) -> Floats:
        """Invert `probability`."""
        return 1 / (self.per_year * probability)

    def periods(self, table: pd.DataFrame) -> pd.DataFrame:
        """Turn a table of probabilities into one of return periods, and issue the warnings."""
        periods = as_periods(table, self.per_year)
        for category, message in self.warnings:
            warn(message, category)
        for key, more in (("warnings", [text for _, text in self.warnings]), ("notes", self.notes)):
            periods.attrs[key] = [*table.attrs.get(key, ()), *more]
        return periods


def as_periods(table: pd.DataFrame, per_year: float) -> pd.DataFrame:
    """Do the arithmetic of `Clock.periods`."""
    periods = table.copy()
    with np.errstate(divide="ignore", over="ignore"):
        periods[:] = 1 / (per_year * table[["estimate", "upper", "lower"]].to_numpy())
    return periods
