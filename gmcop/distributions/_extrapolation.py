"""Saying when an answer rests on a model's tail and not on the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmcop._types import Floats
from gmcop.data.columns import listed
from gmcop.distributions.margins import EmpiricalMargin

# An event is far beyond the data if a record this many times as long would not expect it once.
RECORDS = 10


def high_level_note(name: str, margin: Any, x: Floats, q: Floats, nobs: float | None) -> str | None:
    """Describe the highest of the levels `x`, with tail probabilities `q`, if it is too high."""
    if not np.isfinite(x).any():
        return None
    row = np.where(np.isfinite(x), x, -np.inf).argmax()
    level, tail = f"{x[row]:g} in column {name!r}", q[row]
    if not isinstance(margin, EmpiricalMargin):
        if tail == 0:
            return (
                f"{level} has probability 0 under the margin supplied: it is past that "
                "distribution's end point, or too rare to represent"
            )
        return (
            f"{level} is {far_note(tail, nobs)} the margin supplied"
            if is_rare(tail, nobs)
            else None
        )
    if x[row] >= margin.end_point:
        return (
            f"{level} is past {margin.end_point:.5g}, the end point of its fitted tail (shape "
            f"{margin.shape:.2g}; the largest observation is {margin.maximum:g}). The end point "
            "is only an estimate, so the probability of 0 does not mean impossible; fit the "
            "margins with min_shape=0 for a tail without an end"
        )
    if is_rare(tail, margin.nobs):
        end = f", which ends at {margin.end_point:.5g}" if margin.shape < 0 else ""
        return (
            f"{level}, whose largest observation is {margin.maximum:g}, is "
            f"{far_note(tail, margin.nobs)} the fitted Pareto tail{end}"
        )
    return None


def low_level_note(name: str, margin: Any, x: Floats) -> str | None:
    """Describe the lowest of the levels `x` if it is below the data."""
    if not isinstance(margin, EmpiricalMargin):
        return None
    below = x[np.isfinite(x) & (x < margin.minimum)]
    if not len(below):
        return None
    return (
        f"{below.min():g} in column {name!r} is below its smallest observation, "
        f"{margin.minimum:g}; the lower tail is not modelled, so it counts as always exceeded"
    )


def joint_note(names: Sequence[str], log_p: Floats, nobs: float | None) -> str | None:
    """Describe the rarest of some joint events if it is too rare."""
    p = float(np.exp(log_p.min(initial=0)))
    if not is_rare(p, nobs):
        return None
    return f"the event in {listed(names)} is {far_note(p, nobs)} the model's joint tail"


def is_rare(p: float, nobs: float | None) -> bool:
    """Say if an event with this probability is far beyond `nobs` observations."""
    return nobs is not None and p * nobs * RECORDS < 1


def far_note(p: float, nobs: float | None) -> str:
    """Return the middle of a sentence on such an event."""
    return (
        f"far beyond the data: its probability is {p:.2g} and there are {nobs:,.0f} observations, "
        "so the answer rests on"
    )
