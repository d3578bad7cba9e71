"""Risk in the data's own units from one fit, with intervals that include the margins."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gmcop._arguments import check_fraction
from gmcop._types import Seed
from gmcop.data.resampling import Block, Resampler
from gmcop.distributions._joint_inputs import Levels, as_levels
from gmcop.distributions.joint import JointDistribution, _positive
from gmcop.exceptions import FitError
from gmcop.fitting.search import Search
from gmcop.fitting.surface import Surface


def joint(
    fit: Any,
    *,
    margins: Mapping[Any, Any] | None = None,
    thresholds: Mapping[Any, float] | None = None,
    min_shape: float = -1.0,
) -> JointDistribution:
    """Return the fitted copula joined to margins."""
    sample = fit.model.sample
    if sample.uniform:
        from scipy.stats import uniform

        margins = dict.fromkeys(sample.names, uniform()) | dict(margins or {})
        return JointDistribution(fit.copula, margins, nobs=sample.nobs)
    return JointDistribution.from_data(
        fit.copula, sample, margins=margins, thresholds=thresholds, min_shape=min_shape
    )


def _refits(fit: Any, block: Block, size: int, rng: Seed) -> list[Any]:
    layout, generator = fit.model._layout, np.random.default_rng(rng)
    resampler = Resampler(fit.model.sample, block=block)
    start, found = layout.to_coordinates(np.asarray(fit.params))[None], []
    for _ in range(size):
        sample = resampler.draw(generator)
        try:
            found.append((sample, Search(Surface.of(sample)).climb(layout, start).copula))
        except FitError:
            found.append((sample, fit.copula))
    return found


def exceedance(
    fit: Any,
    levels: Levels,
    *,
    given: Levels | None = None,
    how: str | int = "all",
    margins: Mapping[Any, Any] | None = None,
    thresholds: Mapping[Any, float] | None = None,
    min_shape: float = -1.0,
    alpha: float = 0.05,
    block: Block = "auto",
    n_resamples: int = 50,
    rng: Seed = 0,
) -> pd.DataFrame:
    """Return the probability that one observation exceeds the levels, with an interval."""
    alpha = check_fraction(alpha, "alpha")
    whole = joint(fit, margins=margins, thresholds=thresholds, min_shape=min_shape)
    estimate = np.ravel(whole.exceedance(levels, given=given, how=how))
    draws = []
    for sample, copula in _refits(fit, block, n_resamples, rng):
        try:
            again = whole.refit(sample.to_frame(), copula=copula, weights=sample.weights)
            draws.append(np.ravel(again.exceedance(levels, given=given, how=how)))
        except ValueError:
            continue
    lower, upper = np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0)
    (event, known), _ = as_levels(whole.names, levels=levels, given=given)
    names = [whole.names[j] for j in event] + [f"given {whole.names[j]}" for j in known]
    index = pd.MultiIndex.from_arrays([*event.values(), *known.values()], names=names)
    return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, index=index)


def as_periods(table: pd.DataFrame, per_year: float) -> pd.DataFrame:
    """Turn probabilities into return periods."""
    periods = 1 / (table * _positive(per_year, "per_year"))
    return periods.rename(columns={"lower": "upper", "upper": "lower"})[list(table)]


def return_period(fit: Any, levels: Levels, *, per_year: float, **options: Any) -> pd.DataFrame:
    """Return the mean years between observations that exceed the levels, with an interval."""
    return as_periods(exceedance(fit, levels, **options), per_year)
