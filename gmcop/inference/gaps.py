"""Components that hardly overlap in some column, where the likelihood is not smooth.

Across such a gap the latent quantile jumps. The likelihood is then jagged in the weights, with a
tooth for each rank, and level in the width of the gap, so its derivatives there mean nothing. What
is known instead is simple: the weight on each side is a count, and the gap could be any wider.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from gmcop._kernels import margins
from gmcop._types import Booleans, Floats, Integers
from gmcop.data.sample import Sample
from gmcop.distributions._latent import Mixture
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.surface import Surface

# Rows expected where two components overlap, below which ranks cannot say how far apart they are.
_OVERLAP_ROWS = 15.0
# A row is in a gap if the noise of its rank moves it by this many standard deviations.
_UNSTEADY = 0.5


class Gaps(NamedTuple):
    """What gaps do to a fit with p parameters and n rows, which they cut into g groups.

    Attributes
    ----------
    separated : ndarray of shape (p,)
        Marks the means and standard deviations that no overlap links to the first component.
    held : ndarray of shape (p,)
        Marks those of each group's first member, which say only where the group lies.
    widenings : ndarray of shape (h, p)
        For each of those, the move of its whole group by one unit of location or scale.
    totals : ndarray of shape (g, p)
        The sums of weights that are counts.
    memberships : ndarray of shape (n, g)
        Each row's probability of being counted, less the mean.
    steady : ndarray of shape (n,)
        Marks the rows that are clear of every gap.
    """

    separated: Booleans
    held: Booleans
    widenings: Floats
    totals: Floats
    memberships: Floats
    steady: Booleans


def find_gaps(sample: Sample, layout: Parameterisation, params: Floats, latent: Floats) -> Gaps:
    """Return the gaps of the mixture with these parameters, whose latent rows are given."""
    mixture, observed = layout.mixture(params), sample.weights @ ~np.isnan(sample.u)
    rows = _overlaps(mixture) * observed[:, None, None]
    # A small component has few rows anywhere, which is no sign of a gap.
    smaller = np.minimum.outer(mixture.weights, mixture.weights) * observed[:, None, None]
    linked: Booleans = rows > np.minimum(_OVERLAP_ROWS, 0.1 * smaller)
    if layout.structure.exchangeable:
        linked = np.logical_or.reduce(linked, keepdims=True)
    groups = np.array([connected_components(each)[1] for each in linked])
    together = np.equal(groups[:, :, None], groups[:, None, :])
    separated, held = np.zeros((2, layout.size), dtype=bool)
    leads = together.argmax(axis=2) == np.arange(layout.k)
    for marks, marked in ((separated, ~together[:, 0]), (held, leads)):
        _, means, sds, _ = layout.split(marks)
        means[:] = sds[:] = marked.T[1:]

    members = np.unique(together[~together[:, 0]], axis=0).astype(float)
    totals = np.zeros((len(members), layout.size))
    totals[:, : layout.k - 1] = members[:, 1:]
    memberships, steady = np.empty((len(sample), 0)), np.ones(len(sample), dtype=bool)
    if len(members):
        surface = Surface.of(sample)
        distinct = latent[np.unique(surface.place, return_index=True)[1]]
        memberships = surface.posteriors(mixture, distinct)[surface.place] @ members.T
        memberships -= np.average(memberships, axis=0, weights=sample.weights)
    for j in np.flatnonzero(np.broadcast_to(~together.all(axis=(1, 2)), layout.d)).tolist():
        seen = ~np.isnan(latent[:, j])
        if sample.marks is not None:  # the middle of an interval plays no part in the likelihood
            seen &= sample.marks[:, j] == 0
        u, (spread, density) = sample.u[seen, j], local_margin(mixture, j, latent[seen, j])
        steady[seen] &= np.sqrt(u * (1.0 - u) / observed[j]) < _UNSTEADY * spread * density
    # In a very small sample every rank is that noisy, and nothing would be left.
    steady |= steady.mean() < 0.5
    widenings = _widenings(layout, params, groups)
    return Gaps(separated, held, widenings, totals, memberships, steady)


def local_margin(mixture: Mixture, column: int, y: Floats) -> tuple[Floats, Floats]:
    """Return, at each y, the standard deviation of the likeliest component, and the density."""
    weights, means, sds = mixture.margin(column)
    likeliest = (np.log(weights / sds) - 0.5 * ((y[:, None] - means) / sds) ** 2).argmax(axis=1)
    return sds[likeliest], np.exp(margins.logpdf(y, weights, means, sds))


def _widenings(layout: Parameterisation, params: Floats, groups: Integers) -> Floats:
    _, means, sds, _ = layout.split(params)
    moves = []
    for j, labels in enumerate(groups):
        for label in np.setdiff1d(labels, labels[:1]):
            own = np.flatnonzero(labels[1:] == label)
            shift, stretch = np.zeros((2, layout.size))
            layout.split(shift).means[own, j] = np.hypot(1.0, sds[own[0], j])
            _, by_mean, by_sd, _ = layout.split(stretch)
            by_mean[own, j], by_sd[own, j] = means[own, j] - means[own[0], j], sds[own, j]
            moves += [shift, stretch]
    return np.reshape(moves, (len(moves), layout.size))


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
