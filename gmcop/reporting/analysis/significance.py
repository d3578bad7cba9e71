"""Which of many comparisons are more than chance, so that a finding is no sharper than its data."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from gmcop._types import Booleans, Floats

ALPHA = 0.05
Z = -float(ndtri(ALPHA / 2))


def established(z: ArrayLike, *, among: int | None = None) -> Booleans:
    """Mark the normal scores that Holm's rule accepts, with a 5% chance of any false mark.

    `among` is the number of comparisons, if there are more than these.
    """
    # statsmodels' multipletests takes no such number, and collects garbage on every call.
    pvalues = 2 * ndtr(-np.abs(np.nan_to_num(np.asarray(z, dtype=float))))
    order, marks = pvalues.argsort(), np.empty(len(pvalues), dtype=bool)
    remaining = (among or len(order)) - np.arange(len(order))
    marks[order] = np.logical_and.accumulate(pvalues[order] * remaining <= ALPHA)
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
    if isinstance(value, pd.DataFrame):
        shares = value[["estimate", "lower", "upper"]].to_numpy().T
    else:
        shares = np.full(3, value)
    return np.arcsin(np.sqrt(np.clip(shares, 0, 1)))
