"""Daily pairs with seasons and trends.

A margin turns uniform numbers `u` into values, given the angle of the year, the time `t` from 0 to
1 through the record, and `a`: 1 for seasons and trend, and 0 for a stationary record. The priors of
gmcop.risk.seasons were chosen on `DEVELOPMENT` alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import cos, exp, sin
from scipy.special import expit, logit, ndtr, ndtri

from benchmarks.episodes_processes import max_autoregression, normal_pair, remembered
from gmcop._types import Floats

Margin = Callable[[Floats, Floats, Floats, float], Floats]


def gaussian(n: int, rng: np.random.Generator) -> Floats:
    """Return uniform pairs from a Gaussian autoregression."""
    return ndtr(remembered(normal_pair(n, 0.65, rng), 2.0))


def shocks(n: int, rng: np.random.Generator) -> Floats:
    """Return uniform pairs from a max-autoregression, which are asymptotically dependent."""
    z = max_autoregression(n, 1, rng, (1.0, 1.0), 0.5)
    return exp(-exp(-z) / -np.expm1(-1.0))


def temperature(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Warm by 0.6 standard deviations."""
    return 10 + a * (-9 * cos(w - 0.3) + 1.8 * t) + 3 * exp(0.15 * a * cos(w)) * ndtri(u)


def rain(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Fall on 25% to 55% of days, and grow by a quarter."""
    wet = expit(-0.4 + 0.6 * a * cos(w))
    return (
        6 * exp(a * (0.3 * cos(w - 0.7) + 0.22 * t)) * np.maximum(np.log(wet / (1 - u)), 0) ** 1.2
    )


def flow(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Be lognormal, with a varying spread."""
    return exp(3 + a * (0.7 * cos(w - 0.5) + 0.25 * t) + (0.6 + 0.08 * a * cos(w)) * ndtri(u))


def waves(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Be Weibull, and grow by 15%."""
    return 2 * exp(a * (0.35 * cos(w) + 0.14 * t)) * (-np.log1p(-u)) ** (1 / 1.6)


def sea_level(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Rise, with stormy winters."""
    return a * (0.05 * cos(w + 0.6) + 0.12 * t) + 0.08 * exp(0.35 * a * cos(w)) * logit(u)


def widening(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Change in spread as well as in level."""
    return a * (2 * sin(w) + 0.4 * cos(2 * w) + 0.4 * t) + exp(0.1 * a * t) * ndtri(u)


def accelerating(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Be Gumbel, far from zero, and rise ever faster."""
    return 50 + a * (1.5 * sin(w + 0.4) + 0.9 * t**2) - np.log(-np.log(u))


def thundery(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Be rounded rain, whose Pareto shape follows the season."""
    wet, shape = expit(-0.8 + a * (0.4 * cos(w) + 0.2 * t)), 0.12 - 0.08 * a * cos(w)
    amounts = np.expm1(shape * np.maximum(np.log(wet / (1 - u)), 0)) / shape
    return np.round(5 * exp(a * (0.15 * t - 0.25 * cos(w))) * amounts, 1)


def thermometer(u: Floats, w: Floats, t: Floats, a: float) -> Floats:
    """Be skewed to the left, and in whole degrees."""
    return np.round(75 + a * (-12 * cos(w) + 3 * t) + 6 * (-np.log1p(-u)) ** 0.22 / 0.23 - 24)


class Case(NamedTuple):
    """Two margins and their dependence."""

    first: Margin
    second: Margin
    dependence: Callable[[int, np.random.Generator], Floats]

    def draw(self, angles: Floats, t: Floats, a: float, rng: np.random.Generator) -> Floats:
        """Return a row for each day."""
        u = np.clip(self.dependence(len(t), rng), 1e-15, 1 - 1e-15).T
        return np.column_stack([self.first(u[0], angles, t, a), self.second(u[1], angles, t, a)])


DEVELOPMENT = {
    "two temperatures": Case(temperature, temperature, gaussian),
    "rain and flow": Case(rain, flow, gaussian),
    "waves and sea level": Case(waves, sea_level, shocks),
}
HELD_OUT = {
    "widening and accelerating": Case(widening, accelerating, gaussian),
    "thunder and heat, rounded": Case(thundery, thermometer, gaussian),
    "rain and sea level": Case(rain, sea_level, shocks),
    "two rounded rain gauges": Case(thundery, thundery, shocks),
}
