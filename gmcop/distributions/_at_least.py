"""The probability that at least m of a box's d sides hold, as a sum of disjoint boxes.

Reading the columns in order, the m-th side to hold is the last of some set of m columns. The
earlier columns outside that set fail and the later ones are free. That gives C(d, m) disjoint
boxes, so nothing is subtracted and the sum keeps the relative accuracy of its terms.
"""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np

from gmcop._types import Floats
from gmcop.distributions.box import BOTTOM, TOP, Box

MAX_TERMS = 5_000
_BOXES_AT_ONCE = 50_000


def log_at_least(
    log_probability: Callable[[Box], Floats], corners: Box, m: int, within: Box | None = None
) -> Floats:
    """Return log P(at least m sides of each corner hold, and so does the same row of `within`).

    `within` may have further columns, in which the corners are free.
    """
    n, dim = corners.lower.u.shape
    result, terms = np.empty(n), comb(dim, m)
    step = max(_BOXES_AT_ONCE // terms, 1)
    for start in range(0, n, step):
        rows = np.arange(start, min(start + step, n))
        boxes = corners.take(rows) if m == dim else disjoint_boxes(corners.take(rows), m)
        if within is not None:
            boxes = within.take(rows.repeat(terms)).intersection(boxes)
        logs = log_probability(boxes).reshape(-1, terms)
        result[rows] = logs[:, 0] if terms == 1 else np.logaddexp.reduce(logs, axis=1)
    return np.minimum(result, 0)


def disjoint_boxes(corners: Box, m: int) -> Box:
    """Split each of n corners into C(d, m) boxes, which follow one another in the result."""
    dim = corners.lower.u.shape[1]
    if comb(dim, m) > MAX_TERMS:
        raise ValueError(
            f"'at least {m} of {dim}' is a sum of {comb(dim, m):,} probabilities and the limit is "
            f"{MAX_TERMS:,}; choose fewer columns, or estimate it from a simulation, "
            "EmpiricalCopula(copula.rvs(1_000_000), uniform=True)"
        )
    chosen = np.array(list(combinations(range(dim), m)))
    holds = np.zeros((len(chosen), dim), dtype=bool)
    np.put_along_axis(holds, chosen, True, axis=1)
    fails = ~holds & (np.arange(dim) < chosen[:, -1:])

    side = corners.take(np.s_[:, None, :])
    reaches_top = ~side.bounded_above
    lower = side.lower.where(holds, side.upper.where(fails & ~reaches_top, BOTTOM))
    upper = side.upper.where(holds, side.lower.where(fails & reaches_top, TOP))
    return Box(lower, upper).take(tuple(np.indices(lower.u.shape[:2]).reshape(2, -1)))
