"""Each row's derivatives of the log density, which the kernel gives only as a sum.

Rows with intervals are put through the kernel one at a time. For the others:
with y the latent point, z = (y − mean) / sd, v = R⁻¹z, r a component's probability given the row
and a its probability given one column, log c = log f(y) − Σ log fᵢ(yᵢ) changes both directly and
through y: ∂y/∂mean = a, ∂y/∂log sd = a z sd, and ∂y/∂logit = −p (F_component − F) / f.

The work is done on arrays (k, d, n): with the rows last, NumPy's inner loops are long.
"""

import numpy as np
from scipy.special import ndtr

from gmcop._kernels.batches import Intervals
from gmcop._kernels.blocks import missing_patterns
from gmcop._kernels.likelihood import Likelihood
from gmcop._types import Floats, Integers
from gmcop.distributions._latent import Mixture
from gmcop.fitting.latent import posterior_probabilities
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.surface import Surface

_CHUNK_VALUES = 500_000
_ROOT_TWO_PI = np.sqrt(2.0 * np.pi)


def surface_scores(
    surface: Surface, layout: Parameterisation, params: Floats, rows: Integers, latent: Floats
) -> Floats:
    """Return the unweighted scores (n, p) of a surface's `rows`, whose latent points are given."""
    if surface.intervals is None:
        return row_scores(layout, params, latent)
    scores, tied = np.empty((len(rows), layout.size)), surface.intervals.tied_rows[rows]
    scores[~tied] = row_scores(layout, params, latent[~tied])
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


def row_scores(layout: Parameterisation, params: Floats, latent: Floats) -> Floats:
    """Return the unweighted scores (n, p) of the rows at these latent points, NaN where missing."""
    mixture = layout.mixture(params)
    scores = np.empty((len(latent), layout.size))
    chunk = 1 + _CHUNK_VALUES // (layout.k * layout.d**2)
    for rows, columns in missing_patterns(np.isnan(latent)):
        observed = mixture.take(columns.tolist())
        for first in range(0, len(rows), chunk):
            part = rows[first : first + chunk]
            by_logit, *others = _derivatives(observed, latent[np.ix_(part, columns)])
            scores[part] = layout.chain(params, by_logit, *_widen(others, columns, layout.d))
    return scores


def correlation_scores(v: Floats, precisions: Floats) -> Floats:
    """Return a Gaussian's scores (n, ..., d, d) in its correlations, from v = R⁻¹z (..., d, n)."""
    scores = 0.5 * v[..., :, None, :] * v[..., None, :, :]
    scores -= 0.5 * precisions[..., None]
    np.einsum("...iin->...in", scores)[...] = 0.0
    return np.moveaxis(scores, -1, 0)


def _derivatives(mixture: Mixture, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return those in logits (n, k), means and log sds (n, k, d) and correlations (n, k, d, d)."""
    p, sds = mixture.weights[:, None, None], mixture.sds[..., None]
    precisions = np.linalg.inv(mixture.correlations).astype(float)
    z = (np.ascontiguousarray(y.T) - mixture.means[..., None]) / sds
    v, r = precisions @ z, posterior_probabilities(mixture, y).T[:, None]
    log_terms = np.log(p / sds) - 0.5 * z**2
    largest = log_terms.max(axis=0)
    a = np.exp(log_terms - largest)
    total = a.sum(axis=0)
    a /= total
    shifts = _cdf_excess(p, z) * (_ROOT_TWO_PI * np.exp(-largest) / total)
    direct = (r * v - a * z) / sds
    by_y = -direct.sum(axis=0)
    by_logit = (r - p)[:, 0] - (a - p + by_y * shifts).sum(axis=1)
    by_mean = direct + by_y * a
    by_log_sd = by_mean * z * sds + a - r
    by_correlation = correlation_scores(v, precisions)
    by_correlation *= np.moveaxis(r, -1, 0)[..., None]
    return by_logit.T, np.moveaxis(by_mean, -1, 0), np.moveaxis(by_log_sd, -1, 0), by_correlation


def _cdf_excess(p: Floats, z: Floats) -> Floats:
    """Return p (F_component − F), from whichever tail is nearer."""
    side = np.where((p * np.sign(z)).sum(axis=0) > 0.0, -1.0, 1.0)
    tails = ndtr(side * z)
    return side * p * (tails - (p * tails).sum(axis=0))


def _widen(derivatives: list[Floats], columns: Integers, d: int) -> list[Floats]:
    """Give the derivatives zeros for the columns that are missing."""
    if len(columns) == d:
        return derivatives
    spread = np.eye(d)[columns]
    by_mean, by_log_sd, by_correlation = derivatives
    return [by_mean @ spread, by_log_sd @ spread, spread.T @ by_correlation @ spread]
