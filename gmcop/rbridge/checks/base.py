"""What a cross-check is."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Values: TypeAlias = tuple[Any, Any]


class Tolerance(NamedTuple):
    """How far two values may differ, and why that much."""

    limit: float
    scale: str  # "absolute", or "relative" to R's value
    reason: str


class Worst(NamedTuple):
    """The pair of values that differ most, of `size` pairs."""

    ours: float
    theirs: float
    difference: float
    size: int


class Check(NamedTuple):
    """A computation that returns gmcop's values and R's, in the same shape."""

    name: str
    compute: Callable[[], Values]
    tolerance: Tolerance

    def worst(self) -> Worst:
        """Run the computation. An undefined value on either side gives an infinite difference."""
        ours, theirs = (np.asarray(values, dtype=float).ravel() for values in self.compute())
        if len(ours) != len(theirs) or not len(ours):
            raise ValueError(f"gmcop gave {len(ours)} values and R gave {len(theirs)}")
        with np.errstate(invalid="ignore", divide="ignore"):
            gaps = abs(ours - theirs) / (abs(theirs) if self.tolerance.scale == "relative" else 1)
        gaps[np.isnan(gaps)] = np.inf
        at = gaps.argmax()
        return Worst(float(ours[at]), float(theirs[at]), float(gaps[at]), len(gaps))
