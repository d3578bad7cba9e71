"""How reports write numbers, in sentences and in tables. Every result is plain text."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

UNDEFINED = "undefined"

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Four digits stay ungrouped, so that a year reads as one.
_GROUP_FROM = 10_000


def is_undefined(value: object) -> bool:
    """Tell whether a value is None, NaN or one of pandas' missing values."""
    return pd.isna(value) is True or pd.isna(value) is np.True_


def fixed(value: Any, decimals: int = 3) -> str:
    """Write a number with a fixed count of decimals."""
    if is_undefined(value):
        return UNDEFINED
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    grouping = "," if abs(value) >= _GROUP_FROM else ""
    return f"{float(value):z{grouping}.{decimals}f}".replace("-", "−")


def number(value: Any, digits: int = 3) -> str:
    """Write a number to ``digits`` significant digits, and an integer in full.

    Only zero is written as 0, and a value below 1 is never rounded up to 1.
    """
    if isinstance(value, Integral):
        return f"{value:{',' if abs(int(value)) >= _GROUP_FROM else ''}d}".replace("-", "−")
    if is_undefined(value) or math.isinf(value) or value == 0:
        return fixed(value, 0)
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    exponent = int(power)
    if not -4 <= exponent < 7:
        scale = str(exponent).translate(_SUPERSCRIPTS)
        return f"{mantissa}\u00a0×\u00a010{scale}".replace("-", "−")
    decimals = max(digits - 1 - exponent, 0)
    while abs(value) < 1 <= abs(round(float(value), decimals)):
        decimals += 1
    return fixed(value, decimals)


def percent(share: Any, decimals: int = 0) -> str:
    """Write a share as a percentage; only 0 and 1 are written as 0% and 100%."""
    if is_undefined(share):
        return UNDEFINED
    value = 100 * float(share)
    if value != 0 and round(value, decimals) == 0:
        return f"{number(value, 1)}%"
    while value < 100 <= round(value, decimals):
        decimals += 1
    return f"{fixed(value, decimals)}%"


def interval(estimate: Any, lower: Any, upper: Any, digits: int = 3) -> str:
    """Write an estimate with its interval: ``0.312 (0.250 to 0.371)``."""
    if is_undefined(estimate):
        return UNDEFINED
    if is_undefined(lower) and is_undefined(upper):
        return f"{number(estimate, digits)} (interval {UNDEFINED})"
    return f"{number(estimate, digits)} ({number(lower, digits)} to {number(upper, digits)})"


def common_format(values: NDArray[np.float64]) -> Callable[[Any], str]:
    """Choose one format for numbers that stand in a column, so that their points line up."""
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite[finite != 0])
    if sizes.size == 0:
        return partial(fixed, decimals=0)
    largest = sizes.max()
    if largest >= 1e7 or largest < 0.01:
        return number
    if np.all(finite == np.round(finite)):
        return partial(fixed, decimals=0)
    decimals = 3 if largest < 10 else 2 if largest < 100 else 1
    # These may be probabilities, whose distance from 0 or 1 matters more than alignment.
    near_ends = (sizes < 10.0 ** (1 - decimals)) | ((sizes < 1) & (sizes > 0.999))
    if finite.min() >= 0 and near_ends.any():
        return lambda value: number(value) if value < 1 else fixed(value, decimals)
    return partial(fixed, decimals=decimals)
