"""The long and wide tables of the speed and search benchmarks."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import signal, special, stats

from benchmarks.real_tables import Table
from gmcop.families import LogisticCopula

WEATHER = Table("nycflights13", "weather", "weather", "temp humid pressure", most_rows=21_000)
BUDGETS = Table("Ecdat", "BudgetFood", "household budgets", "wfood totexp age", most_rows=21_000)
# Tables with many maxima of nearly equal height.
RUGGED = {
    "diamonds, 21,000 × 3": Table(
        "ggplot2", "diamonds", "prices", "carat depth price", most_rows=21_000
    ).load,
    "house sales, 7,100 × 4": Table(
        "ggplot2", "txhousing", "housing", "sales median listings inventory"
    ).load,
    "blood assays, 7,900 × 3": Table("survival", "flchain", "medicine", "age kappa lambda").load,
}


def student(n: int, d: int = 5, seed: int = 0) -> np.ndarray:
    """Return rows of a Student t with four degrees of freedom and correlations of a half."""
    return stats.multivariate_t(shape=0.5 + 0.5 * np.eye(d), df=4, seed=seed).rvs(n)


def waves(n: int, seed: int = 0) -> np.ndarray:
    """Return hourly heights and periods of a wind sea on top of a swell, with storms of days."""
    memory = np.exp(-1 / np.array([20.0, 50.0, 30.0, 5.0]))
    shocks = np.random.default_rng(seed).normal(size=(4, n)) * np.sqrt(1 - memory**2)[:, None]
    wind, swell, length, noise = (
        signal.lfilter([1], [1, -a], each) for a, each in zip(memory, shocks, strict=True)
    )
    sea, swell = 1.2 * (-special.log_ndtr(-wind)) ** 0.8, 0.5 * np.exp(0.5 * swell)
    periods = 3.3 * np.sqrt(sea + 0.3), 8.0 * np.exp(0.2 * length)
    height = np.hypot(sea, swell)
    period = height / np.hypot(sea / periods[0], swell / periods[1]) * np.exp(0.04 * noise)
    return np.column_stack([height, period])


def five_groups(n: int, seed: int = 0) -> np.ndarray:
    """Return five independent groups of ten columns, each with its own kind of dependence."""
    rng = np.random.default_rng(seed)
    strong, weak, inverted = (LogisticCopula(a, dim=10).rvs(n, rng=rng) for a in (0.5, 0.7, 0.6))
    normal = rng.multivariate_normal(np.zeros(10), 0.5 + 0.5 * np.eye(10), n)
    return np.hstack([strong, weak, 1 - inverted, student(n, 10, seed + 1000), normal])


LONG: dict[str, Callable[[], np.ndarray | pd.DataFrame]] = {
    "weather, 21,000 × 3": WEATHER.load,
    "budgets, 21,000 × 3": BUDGETS.load,
    "simulated hourly waves, 83,000 × 2": lambda: waves(83_000),
    "Student t, 10,000 × 5": lambda: student(10_000),
}
