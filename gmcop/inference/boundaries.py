"""Parameters at the edge of their range."""

import numpy as np

from gmcop._types import Booleans, Floats
from gmcop.fitting.parameters import Parameterisation

# A uniqueness below this share of the correlation matrix's least eigenvalue is as good as zero.
_HEYWOOD_SHARE = 0.01
_SINGULAR = 1e-6
FEWEST_ROWS = 20


def pulled_inside(layout: Parameterisation, params: Floats) -> Floats:
    """Return the parameters with loadings that leave no uniqueness shrunk to leave a little.

    The likelihood is smooth up to that edge, but at it there is no room to take differences.
    """
    inside = params.copy()
    if layout.structure.factors is not None:
        least = np.linalg.eigvalsh(layout.mixture(params).correlations)[:, 0]
        blocks = layout.split(inside).entries
        for form, loadings, eigenvalue in zip(layout.forms, blocks, least, strict=False):
            communality = np.bincount(form.rows, loadings**2)
            most = 1.0 - _HEYWOOD_SHARE * eigenvalue
            loadings *= np.sqrt(most / np.maximum(communality, most))[form.rows]
    return inside


def on_boundary(layout: Parameterisation, params: Floats, nobs: float) -> Booleans:
    """Mark loadings with no uniqueness, singular correlations, and all of a vanishing component."""
    mixture = layout.mixture(params)
    marked = pulled_inside(layout, params) != params
    weights, means, sds, blocks = layout.split(marked)
    singular = np.linalg.eigvalsh(mixture.correlations)[:, 0] < _SINGULAR
    small = (mixture.weights * nobs < FEWEST_ROWS) & (layout.k > 1)
    # Every location and scale is relative to those of the first component.
    for part in (weights, means, sds):
        part[small[1:] | small[0]] = True
    for j, block in enumerate(blocks):
        if singular[j] or (small[j] and not layout.structure.shared):
            block[:] = True
    return marked
