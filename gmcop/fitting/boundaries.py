"""Parameters at the edge of their range, or that the ranks cannot determine."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from gmcop._types import Booleans, Floats
from gmcop.distributions._latent import Mixture
from gmcop.fitting.parameters import Parameterisation

# A uniqueness below this share of the correlation matrix's least eigenvalue is as good as zero.
_HEYWOOD_SHARE = 0.01
_SINGULAR = 1e-6
FEWEST_ROWS = 20
# Rows expected where two components overlap, below which ranks cannot say how far apart they are.
_OVERLAP_ROWS = 5.0


def pulled_inside(layout: Parameterisation, params: Floats) -> Floats:
    """Return the parameters with loadings that leave no uniqueness shrunk to leave a little.

    The likelihood is smooth up to that edge, but at it there is no room to take differences.
    """
    inside = params.copy()
    if layout.structure.factors is not None:
        least = np.linalg.eigvalsh(layout.mixture(params).correlations)[:, 0]
        blocks = layout._split(inside, layout.k - 1)[3]
        for form, loadings, eigenvalue in zip(layout.forms, blocks, least, strict=False):
            communality = np.bincount(form.rows, loadings**2)
            most = 1.0 - _HEYWOOD_SHARE * eigenvalue
            loadings *= np.sqrt(most / np.maximum(communality, most))[form.rows]
    return inside


def on_boundary(layout: Parameterisation, params: Floats, nobs: float) -> Booleans:
    """Mark loadings with no uniqueness, singular correlations, and all of a vanishing component."""
    mixture = layout.mixture(params)
    marked = pulled_inside(layout, params) != params
    weights, means, sds, blocks = layout._split(marked, layout.k - 1)
    singular = np.linalg.eigvalsh(mixture.correlations)[:, 0] < _SINGULAR
    small = (mixture.weights * nobs < FEWEST_ROWS) & (layout.k > 1)
    # Every location and scale is relative to those of the first component.
    for part in (weights, means, sds):
        part[small[1:] | small[0]] = True
    for j, block in enumerate(blocks):
        block |= singular[j] or (small[j] and not layout.structure.shared)
    return marked


def separated(layout: Parameterisation, params: Floats, observed: Floats) -> Booleans:
    """Mark the means and standard deviations that no overlap links to the first component.

    `observed` is the weight of the rows that observe each column.
    """
    linked = _overlaps(layout.mixture(params)) * observed[:, None, None]
    if layout.structure.exchangeable:
        linked = linked.sum(axis=0, keepdims=True)
    groups = np.array([connected_components(each > _OVERLAP_ROWS)[1] for each in linked]).T
    marked = np.zeros(layout.size, dtype=bool)
    _, means, sds, _ = layout._split(marked, layout.k - 1)
    means[:] = sds[:] = groups[1:] != groups[0]
    return marked


def _overlaps(mixture: Mixture) -> Floats:
    """Return the mass (d, k, k) under both weighted densities, by column and pair of components."""
    z, width = np.linspace(-8.0, 8.0, 321, retstep=True)
    means, sds = mixture.means.T, mixture.sds.T
    heights = mixture.weights / (sds * np.sqrt(2.0 * np.pi))
    masses = np.empty((*means.shape, len(mixture.weights)))
    for j in range(len(mixture.weights)):
        y = means[:, j, None] + sds[:, j, None] * z
        distances = (y[:, None, :] - means[..., None]) / sds[..., None]
        densities = heights[..., None] * np.exp(-0.5 * distances**2)
        common = np.minimum(densities, densities[:, j, None]).sum(axis=2)
        masses[:, j] = common * width * sds[:, j, None]
    # Each pair was integrated on both components' grids, and the narrower one's is the accurate.
    return np.where(sds[:, :, None] <= sds[:, None, :], masses, masses.mT)
