"""Each row's derivatives of the log density, in the parameters that users see."""

import numpy as np

from gmcop._kernels.batches import Intervals
from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Floats, Integers
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.surface import Surface

_CHUNK_VALUES = 500_000
# A value's nudge, as a share of its distance from 0 or 1.
_STEP = 1e-5


def surface_scores(
    surface: Surface, layout: Parameterisation, params: Floats, rows: Integers
) -> Floats:
    """Return the unweighted scores (n, p) of a surface's `rows`."""
    if surface.intervals is None:
        return point_scores(layout, params, surface.u[rows])
    scores, tied = np.empty((len(rows), layout.size)), surface.intervals.tied_rows[rows]
    scores[~tied] = point_scores(layout, params, surface.u[rows[~tied]])
    distinct, place = np.unique(rows[tied], return_inverse=True)
    scores[tied] = interval_scores(layout, params, surface.intervals.take(distinct))[place]
    return scores


def interval_scores(layout: Parameterisation, params: Floats, intervals: Intervals) -> Floats:
    """Return the unweighted scores (n, p) of rows that each hold an interval."""
    mixture, n = layout.mixture(params), len(intervals.lower)
    scores = np.empty((n, layout.size))
    chunk = 1 + _CHUNK_VALUES // (layout.k * layout.d * (layout.d + 8))
    for first in range(0, n, chunk):
        part = intervals.take(np.arange(first, min(first + chunk, n)))
        likelihood = Likelihood((part.lower + part.upper) / 2, intervals=part, apart=True)
        scores[first : first + chunk] = layout.chain(params, *likelihood.row_gradients(*mixture))
    return scores


def point_scores(layout: Parameterisation, params: Floats, u: Floats) -> Floats:
    """Return the unweighted scores (n, p) of rows without intervals."""
    mixture, scores = layout.mixture(params), np.empty((len(u), layout.size))
    chunk = 32 + _CHUNK_VALUES // (layout.k * layout.d**2)
    for first in range(0, len(u), chunk):
        n = len(part := u[first : first + chunk])
        own = Likelihood(part).binned_scores(*mixture, np.arange(n), np.ones(n), n)
        scores[first : first + chunk] = _chain(layout, params, own)
    return scores


def binned_slopes(
    layout: Parameterisation,
    params: Floats,
    u: Floats,
    weights: Floats,
    column: int,
    bins: Integers,
    n_bins: int,
) -> Floats:
    """Return each bin's weighted sum (n_bins, p) of the slopes of the scores in one column of u."""
    seen = ~np.isnan(u[:, column])
    above, mixture = u[seen], layout.mixture(params)
    below, values = above.copy(), above[:, column]
    steps = np.maximum(_STEP * np.minimum(values, 1.0 - values), np.spacing(values))
    below[:, column] -= np.minimum(steps, values / 2)
    above[:, column] = np.minimum(values + steps, np.nextafter(1.0, 0.0))
    factors = weights[seen] / (above[:, column] - below[:, column])
    upper, lower = (
        Likelihood(rows).binned_scores(*mixture, bins[seen], factors, n_bins)
        for rows in (above, below)
    )
    return _chain(layout, params, upper - lower)


def _chain(layout: Parameterisation, params: Floats, scores: Floats) -> Floats:
    """Turn the kernel's scores into those in the parameters."""
    k, d, n = layout.k, layout.d, len(scores)
    by_mean, by_log_sd = scores[:, k : k * (1 + 2 * d)].reshape(n, 2, d, k).transpose(1, 0, 3, 2)
    places = np.zeros((d, d), dtype=np.intp)
    places[np.tril_indices(d, -1)] = np.arange(d * (d - 1) // 2)
    pairs = scores[:, k * (1 + 2 * d) :].reshape(n, k, -1).take(places + places.T, axis=2)
    pairs *= 0.5 - 0.5 * np.eye(d)
    return layout.chain(params, scores[:, :k], by_mean, by_log_sd, pairs)
