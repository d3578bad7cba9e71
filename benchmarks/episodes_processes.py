"""Pairs of time series whose episodes are known from very long runs.

Each process takes a number of rows, the rows in a day and a generator. The constants of
gmcop.risk.episodes were chosen on `DEVELOPMENT` alone.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter, oaconvolve

from gmcop._types import Floats

Process = Callable[[int, int, np.random.Generator], Floats]


def normal_pair(n: int, correlation: float, rng: np.random.Generator) -> Floats:
    """Return independent rows of two standard normals."""
    z = rng.standard_normal((2, n))
    z[1] = correlation * z[0] + np.sqrt(1 - correlation**2) * z[1]
    return z.T


def remembered(noise: Floats, steps: float) -> Floats:
    """Return the stationary autoregression of unit variance that forgets over `steps`."""
    phi = np.exp(-1 / steps)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, axis=0, zi=phi * noise[-1:])[0]


def independent(n: int, per_day: int, rng: np.random.Generator) -> Floats:
    """Gaussian rows with no memory."""
    return normal_pair(n, 0.7, rng)


def gaussian(
    n: int, per_day: int, rng: np.random.Generator, days: tuple[float, float], correlation: float
) -> Floats:
    """Return an autoregression. `days` is its memory in a daily and in an hourly record."""
    return remembered(normal_pair(n, correlation, rng), days[per_day > 1] * per_day)


def smooth(n: int, per_day: int, rng: np.random.Generator) -> Floats:
    """Return a smooth lognormal process, whose second column lags behind the first."""
    steps = 1.5 if per_day == 1 else 10
    z = remembered(remembered(normal_pair(n + 500, 0.8, rng), steps), steps)[500:]
    z[:, 1] = np.roll(z[:, 1], round(steps / 2))
    return np.exp(0.4 * z / np.sqrt(steps))


def max_autoregression(
    n: int, per_day: int, rng: np.random.Generator, steps: tuple[float, float], shared: float
) -> Floats:
    """Gumbel shocks that decay, of which a share hits both columns."""
    shocks = -np.log(rng.standard_exponential((3, n)))
    z = np.maximum(shocks[0] + np.log(shared), shocks[1:] + np.log(1 - shared))
    z[:, 0] -= np.log(-np.expm1(-1 / steps[per_day > 1]))
    decay = np.arange(n) / steps[per_day > 1]
    return (np.maximum.accumulate(z + decay, axis=1) - decay).T


def storms(n: int, per_day: int, rng: np.random.Generator, flood: bool) -> Floats:
    """Thirty storms a year over a calm sea: bell-shaped, or floods that rise fast and recede."""
    count = rng.poisson(30 * n / (365.25 * per_day))
    sizes = rng.gamma(2.0, 1.0, count)[:, None] * np.exp(0.25 * rng.standard_normal((count, 2)))
    pulses = np.zeros((n, 2))
    pulses[rng.integers(n, size=count)] = sizes
    t = np.arange(16 * per_day)[:, None] / per_day * (1 if per_day == 1 else 2.5)
    if flood:
        shape = (t / [0.7, 1.2]) * np.exp(1 - t / [0.7, 1.2])
    else:
        shape = np.exp(-(((t - [5, 5.4]) / [1.5, 2.0]) ** 2))
    calm = 0.25 * remembered(normal_pair(n, 0.3, rng), per_day / 2)
    return oaconvolve(pulses, shape, axes=0)[:n] + calm


def volatility(
    n: int, per_day: int, rng: np.random.Generator, steps: tuple[float, float], swing: float
) -> Floats:
    """Uncorrelated returns whose common volatility persists."""
    level = remembered(rng.standard_normal((n, 1)), steps[per_day > 1])
    return np.exp(swing * level) * normal_pair(n, 0.6, rng)


DEVELOPMENT: dict[str, Process] = {
    "Gaussian AR": partial(gaussian, days=(9.5, 1.5), correlation=0.7),
    "max-AR": partial(max_autoregression, steps=(3, 12), shared=0.5),
    "storms": partial(storms, flood=False),
    "volatility": partial(volatility, steps=(20, 48), swing=0.5),
    "independent": independent,
}
HELD_OUT: dict[str, Process] = {
    "Gaussian AR, weaker": partial(gaussian, days=(3, 0.75), correlation=0.5),
    "smooth, lagged": smooth,
    "max-AR, longer": partial(max_autoregression, steps=(5, 20), shared=0.7),
    "floods": partial(storms, flood=True),
    "volatility, stronger": partial(volatility, steps=(10, 24), swing=0.7),
}
