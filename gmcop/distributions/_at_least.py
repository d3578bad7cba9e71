"""The probability that at least m of a box's d sides hold, as a sum of disjoint boxes.

Reading the columns in order, the m-th side to hold is the last of some set of m columns. The
earlier columns outside that set fail and the later ones are free. That gives C(d, m) disjoint
boxes, so nothing is subtracted and the sum keeps the relative accuracy of its terms.
"""

from itertools import combinations
from math import comb

import numpy as np

from gmcop.distributions.box import BOTTOM, TOP, Box

MAX_TERMS = 5_000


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
