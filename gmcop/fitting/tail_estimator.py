"""The recommended estimator of joint tails."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmcop._arguments import check_fraction, check_levels
from gmcop._types import Seed
from gmcop.data.resampling import Block
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions._joint_inputs import Levels
from gmcop.fitting import risk


class TailEstimator:
    """Estimates of joint tails, with intervals."""

    def __init__(
        self,
        selection: Any,
        *,
        block: Block = "auto",
        n_resamples: int = 50,
        rng: Seed = 0,
        n_jobs: int = 1,
        progress: bool | None = False,
    ) -> None:
        self._fit = getattr(selection, "best", selection)
        self._options: dict[str, Any] = {"block": block, "n_resamples": n_resamples, "rng": rng}

    @cached_property
    def _copulas(self) -> list[Any]:
        return [copula for _, copula in risk._refits(self._fit, *self._options.values())]

    def _curve(self, name: str, r: ArrayLike, alpha: float, **where: Any) -> pd.DataFrame:
        r, alpha = np.atleast_1d(check_levels(r)), check_fraction(alpha, "alpha")
        draws = [getattr(copula, name)(r, **where) for copula in self._copulas]
        rows = np.quantile(draws, [0.5, alpha / 2, 1 - alpha / 2], axis=0).T
        return pd.DataFrame(rows, pd.Index(r, name="r"), ["estimate", "lower", "upper"])

    def chi(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return χ(r) with an interval."""
        return self._curve("chi", r, alpha, columns=columns, tail=tail)

    def eta(
        self, r: ArrayLike, *, columns: Columns = None, tail: Tail = "upper", alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return η(r) with an interval."""
        return self._curve("eta", r, alpha, columns=columns, tail=tail)

    def exceedance(self, levels: Levels, **options: Any) -> pd.DataFrame:
        """Return the probability that one observation exceeds the levels, with an interval."""
        return risk.exceedance(self._fit, levels, **options, **self._options)

    def return_period(self, levels: Levels, *, per_year: float, **options: Any) -> pd.DataFrame:
        """Return the mean years between observations that exceed the levels, with an interval."""
        return risk.as_periods(self.exceedance(levels, **options), per_year)
