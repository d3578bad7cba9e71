"""Checks of arguments that several layers share."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from gmcop._types import Floats, Seed


def check_count(value: object, name: str, *, minimum: int = 1, maximum: int | None = None) -> int:
    """Return `value` as an int, refusing booleans, fractions and values out of range."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    count = int(value)
    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {count}")
    if maximum is not None and count > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {count:,}")
    return count


def check_number(value: object, name: str) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def check_positive(value: object, name: str) -> float:
    """Return `value` as a finite float above zero."""
    number = check_number(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def check_fraction(value: object, name: str) -> float:
    """Return `value` as a float strictly between 0 and 1, such as a confidence level."""
    number = check_number(value, name)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {number:g}")
    return number


def check_choice(value: object, name: str, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return `values` as a float array, or say which argument is not numeric."""
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from None
    raise TypeError(f"{name} must hold real numbers, not complex ones")


def check_levels(values: ArrayLike, name: str = "r") -> Floats:
    """Return quantile levels, strictly between 0 and 1, as an array of 0 or 1 dimensions."""
    levels = as_floats(values, name)
    if levels.ndim > 1:
        raise ValueError(f"{name} must be a number or a list of numbers, not {levels.ndim}-D")
    outside = ~((levels > 0) & (levels < 1))
    if outside.any():
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, such as 0.99, not {levels[outside][0]:g}"
        )
    return levels


def as_generator(rng: Seed) -> np.random.Generator:
    """Return the generator that `rng` is or seeds."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a whole number from 0, a numpy.random.Generator or None, not {rng!r}"
        ) from None


def check_flag(value: object, name: str) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)
