"""Rectangles by inclusion–exclusion, for a copula that gives only its upper corner."""

from collections.abc import Callable
from itertools import product

import numpy as np

from gmcop._types import Floats
from gmcop._warn import warn
from gmcop.distributions.box import Box
from gmcop.exceptions import AccuracyWarning

_MAX_DIFFERENCED = 16
_SMALLEST_TRUSTED_SHARE = 1e-10


def log_box_from_exceedances(
    log_probability: Callable[[Box], Floats], box: Box, family: str
) -> Floats:
    """Return log P(box), or NaN with a warning where the terms cancel almost entirely."""
    differenced = np.atleast_1d(box.bounded_above.any(axis=0))
    if differenced.sum() > _MAX_DIFFERENCED:
        raise ValueError(f"{family} can bound at most {_MAX_DIFFERENCED} columns from above")
    total, size = np.zeros((2, len(box.lower.u)))
    for at_upper in product(*([False, True] if both else [False] for both in differenced)):
        vertex = box.upper.where(np.array(at_upper), box.lower)
        term = np.exp(log_probability(Box.beyond(vertex, True)))
        total += (-1) ** sum(at_upper) * term
        size += term
    lost = total <= _SMALLEST_TRUSTED_SHARE * size
    if lost.any():
        warn(
            f"{lost.sum()} of {len(lost)} probabilities are lost to rounding and are NaN: "
            f"{family} is accurate only in its upper corner",
            AccuracyWarning,
        )
    return np.log(np.where(lost, np.nan, total))
