"""Normal intervals on scales that keep them in range, for parameters and functions of a copula."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit, ndtri

from gmcop._arguments import as_floats, check_fraction, check_levels
from gmcop._types import Booleans, Floats
from gmcop.distributions._inputs import Columns, Tail
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.fitting.parameters import Parameterisation
from gmcop.inference.covariance import Covariance
from gmcop.inference.fixed_rule import FixedRule

Function = Callable[[GaussianMixtureCopula], Any]

_STEP = 1e-4
# A slope sets only an interval's width, so its integrals can be far coarser than the estimate's.
_SLOPE_RTOL = 0.01


class Scale(NamedTuple):
    """A map from a range onto the real line, its inverse and its slope."""

    forward: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    low: float
    high: float

    def limits(self, values: Floats, errors: Floats, z: float) -> Floats:
        """Return the lower and upper limits (2, m). A value at an end of the range stays there."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            reach = np.array([[-z], [z]]) * errors * self.slope(values)
            limits = self.back(self.forward(values) + reach)
        return np.where((values == self.low) | (values == self.high), values, limits)


SCALES = {
    "identity": Scale(np.positive, np.positive, np.ones_like, -np.inf, np.inf),
    "log": Scale(np.log, np.exp, np.reciprocal, 0.0, np.inf),
    "logit": Scale(logit, expit, lambda x: 1.0 / (x * (1.0 - x)), 0.0, 1.0),
    "atanh": Scale(np.arctanh, np.tanh, lambda x: 1.0 / (1.0 - x**2), -1.0, 1.0),
}
_PARAMETER_SCALES = {
    "weight": SCALES["logit"],
    "mean": SCALES["identity"],
    "sd": SCALES["log"],
    "corr": SCALES["atanh"],
    "pcorr": SCALES["atanh"],
    # A loading's error does not shrink as it nears ±1, which an estimate can reach.
    "loading": Scale(np.positive, lambda x: np.clip(x, -1.0, 1.0), np.ones_like, -1.0, 1.0),
}


def critical_value(alpha: float) -> float:
    """Return the normal quantile for two-sided intervals that miss with probability `alpha`."""
    return -float(ndtri(check_fraction(alpha, "alpha") / 2.0))


def parameter_limits(
    layout: Parameterisation, params: Floats, covariance: Covariance, alpha: float
) -> Floats:
    """Return each parameter's interval (p, 2), inside its range. Across a gap it is all of that."""
    errors = np.where(covariance.separated, np.inf, covariance.errors)
    z, kinds, limits = critical_value(alpha), np.array(layout.kinds), np.empty((layout.size, 2))
    for kind, scale in _PARAMETER_SCALES.items():
        own = kinds == kind
        limits[own] = scale.limits(params[own], errors[own], z).T
    return limits


def evaluate(function: Function, copula: GaussianMixtureCopula) -> pd.Series:
    """Return the value of a user's function as a flat Series, with whatever labels it has."""
    if not callable(function):
        raise TypeError(f"function must take a copula and return numbers, but it is {function!r}")
    value = function(copula)
    if isinstance(value, dict):
        value = pd.Series(value)
    numbers = as_floats(value, "the function's value")
    if isinstance(value, pd.Series):
        return pd.Series(numbers, value.index)
    if numbers.ndim < 2:
        return pd.Series(numbers.ravel())
    axes = value.axes if isinstance(value, pd.DataFrame) else map(range, numbers.shape)
    return pd.Series(numbers.ravel(), pd.MultiIndex.from_product(list(axes)))


class DeltaMethod:
    """Carries the covariance of a fit over to functions of its copula."""

    def __init__(self, layout: Parameterisation, params: Floats, covariance: Covariance) -> None:
        self._layout, self._covariance = layout, covariance
        self._copula = layout.copula(params)

    def table(self, function: Function, scale: str, alpha: float) -> tuple[pd.DataFrame, Booleans]:
        """Return estimate, se, lower and upper, and which rows rest on flat directions."""
        z, chosen = critical_value(alpha), SCALES[scale]
        estimate = evaluate(function, self._copula)
        values = estimate.to_numpy()
        if not np.allclose(evaluate(function, self._copula), values, 1e-12, 0.0, equal_nan=True):
            raise ValueError(
                "function gave two different values for one copula, so it has no slope; compute "
                "the quantity exactly, or use bootstrap().interval for one that is simulated"
            )
        if (outside := (values < chosen.low) | (values > chosen.high)).any():
            raise ValueError(
                f"scale={scale!r} is for values from {chosen.low:g} to {chosen.high:g}, but the "
                f"function gives {values[outside][0]:g}"
            )
        slopes = self.gradients(lambda copula: evaluate(function, copula).to_numpy(), len(values))
        errors, flat = self._covariance.propagate(slopes)
        lower, upper = chosen.limits(values, errors, z)
        columns = {"estimate": values, "se": errors, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, estimate.index), flat

    def tail_table(
        self, name: str, r: ArrayLike, columns: Columns, tail: Tail, alpha: float
    ) -> tuple[pd.DataFrame, Booleans]:
        """Return χ or η by level, as `table` does. Both come from one interval for logit χ."""
        z, levels = critical_value(alpha), np.atleast_1d(check_levels(r))
        log_tail = np.log1p(-levels)

        def log_chi(copula: GaussianMixtureCopula) -> Floats:
            # Through η, since χ itself can underflow.
            return log_tail * (1.0 / copula.eta(levels, tail=tail) - 1.0)

        centre = np.minimum(log_chi(self._copula._corner(columns, tail)[0]), -1e-300)
        errors, flat = self._covariance.propagate(self.gradients(log_chi, len(levels), columns))
        rest = -np.expm1(centre)
        logs = [centre, *log_expit(centre - np.log(rest) + np.array([[-z], [z]]) * errors / rest)]
        values = np.exp(logs) if name == "chi" else log_tail / (log_tail + logs)
        index = pd.Index(levels, name="r")
        return pd.DataFrame(values.T, index, ["estimate", "lower", "upper"]), flat

    def gradients(
        self, function: Callable[[GaussianMixtureCopula], Floats], m: int, columns: Columns = None
    ) -> Floats:
        """Return the derivatives (m, p) of a function of the copula of `columns`."""
        layout, centre = self._layout, self._covariance.centre
        rule = FixedRule(layout.copula(centre).with_rtol(_SLOPE_RTOL))
        slopes = np.zeros((m, layout.size))
        for i, step in enumerate(_STEP * layout.room(centre)):
            shift = step * (np.arange(layout.size) == i)
            above, below = (
                rule.bind(layout.copula(point))._select(columns)
                for point in (centre + shift, centre - shift)
            )
            if not all(map(np.array_equal, above._mixture, below._mixture)):
                slopes[:, i] = (function(above) - function(below)) / (2.0 * step)
        return slopes
