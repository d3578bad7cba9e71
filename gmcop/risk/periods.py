"""Return periods that count observations."""

import numpy as np
import pandas as pd

from gmcop._arguments import check_positive
from gmcop._parallel import Raised
from gmcop._warn import warn
from gmcop.data.sample import Sample
from gmcop.exceptions import DataWarning


class Clock:
    """Counts each row that is in an event, at `per_year` rows a year.

    Attributes
    ----------
    warnings : list
        What every answer in years must carry.
    """

    def __init__(self, sample: Sample, per_year: float) -> None:
        self.per_year = check_positive(per_year, "per_year")
        caution = sample.time and sample.time.per_year_caution(self.per_year)
        self.warnings: Raised = [(DataWarning, caution)] if caution else []

    def periods(self, table: pd.DataFrame) -> pd.DataFrame:
        """Turn a table of probabilities into one of return periods, and issue the warnings."""
        periods = as_periods(table, self.per_year)
        for category, message in self.warnings:
            warn(message, category)
        said = [*table.attrs.get("warnings", ()), *(text for _, text in self.warnings)]
        periods.attrs.update(warnings=said, notes=list(table.attrs.get("notes", ())))
        return periods


def as_periods(table: pd.DataFrame, per_year: float) -> pd.DataFrame:
    """Do the arithmetic of `Clock.periods`."""
    periods = table.copy()
    with np.errstate(divide="ignore", over="ignore"):
        periods[:] = 1 / (per_year * table[["estimate", "upper", "lower"]].to_numpy())
    return periods
