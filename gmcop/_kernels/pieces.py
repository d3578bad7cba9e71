"""The pieces of (0, 1) on which a long column's quantile function is a polynomial (isa/pieces.pxi).

The pieces are even in logit u. Each then lies eight of its half-widths from 0 and 1, where quantile
functions are singular, and twelve Chebyshev nodes reach rounding error on a smooth margin.
"""

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from gmcop._types import Floats

NODES, PIECES = 12, 52  # as in layout.pxd
EDGES = 1.0 / (1.0 + np.exp(-0.25 * np.arange(-PIECES // 2, PIECES // 2 + 1)))
# With fewer levels in a column, solving them all is as fast as solving the nodes.
LEAST_LEVELS = 1500

_PLACES = chebyshev.chebpts2(NODES)


def _lagrange_basis() -> Floats:
    """Return the coefficients (nodes, powers) of the polynomial that is 1 at one node alone."""
    others = [np.delete(_PLACES, node) for node in range(NODES)]
    return np.array(
        [
            polynomial.polyfromroots(roots) / np.prod(place - roots)
            for place, roots in zip(_PLACES, others, strict=True)
        ]
    )


def _pack() -> Floats:
    """Return the fields of a ``Pieces`` in order."""
    centres, half_widths = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES) / 2
    centres -= centres > 0.5
    # The last two Chebyshev coefficients, by the discrete orthogonality of the nodes.
    checks = chebyshev.chebvander(_PLACES, NODES - 1).T[-2:] * [[2.0], [1.0]] / (NODES - 1)
    checks[:, [0, -1]] /= 2
    tails = centres[:, None] + half_widths[:, None] * _PLACES
    return np.concatenate([tails, centres, 1 / half_widths, BASIS, checks], axis=None)


BASIS = _lagrange_basis()
PACKED = _pack()
