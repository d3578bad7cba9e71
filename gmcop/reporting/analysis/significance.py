"""Which of many comparisons are more than chance, so that a finding is no sharper than its data."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from gmcop._types import Booleans, Floats

ALPHA = 0.05
Z = -float(ndtri(ALPHA / 2))


def established(z: ArrayLike) -> Booleans:
    """Mark the normal scores that Holm's rule accepts, with a 5% chance of any false mark."""
    pvalues = 2 * ndtr(-np.abs(np.nan_to_num(np.asarray(z, dtype=float))))
    if not pvalues.size:
        return np.zeros(0, dtype=bool)
    # statsmodels' multipletests collects garbage on every call, which takes longer than a figure.
    order = pvalues.argsort()
    marks = np.empty(len(order), dtype=bool)
    marks[order] = np.logical_and.accumulate(pvalues[order] * np.arange(len(order), 0, -1) <= ALPHA)
    return marks


def contrast(first: pd.DataFrame, second: pd.DataFrame | float) -> Floats:
    """Return normal scores for the differences between independent estimates of probabilities.

    Each error is read from the side of the 95% interval that faces the other value, on the arcsine
    scale, where the error of a share does not shrink as the share nears 0.
    """
    a, b = _angles(first), _angles(second)
    gap = a[0] - b[0]
    reach = np.where(
        gap > 0, np.hypot(a[0] - a[1], b[2] - b[0]), np.hypot(a[2] - a[0], b[0] - b[1])
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(Z * gap / reach)


def _angles(value: pd.DataFrame | float) -> Floats:
    is_table = isinstance(value, pd.DataFrame)
    shares = value[["estimate", "lower", "upper"]].to_numpy().T if is_table else np.full(3, value)
    return np.arcsin(np.sqrt(np.clip(shares, 0, 1)))
