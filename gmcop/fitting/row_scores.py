"""Each row's derivatives of the log density, which the kernel gives only as a sum.

With y the latent point, z = (y − mean) / sd, v = R⁻¹z, r a component's probability given the row
and a its probability given one column, log c = log f(y) − Σ log fᵢ(yᵢ) changes both directly and
through y: ∂y/∂mean = a, ∂y/∂log sd = a z sd, and ∂y/∂logit = −p (F_component − F) / f.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp

from gmcop._kernels.blocks import missing_patterns
from gmcop._types import Floats, Integers
from gmcop.distributions._latent import Mixture
from gmcop.fitting.latent import posterior_probabilities
from gmcop.fitting.parameters import Parameterisation

_CHUNK_VALUES = 500_000
_LOG_ROOT_TWO_PI = 0.5 * np.log(2.0 * np.pi)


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


def _derivatives(mixture: Mixture, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return those in logits (n, k), means and log sds (n, k, d) and correlations (n, k, d, d)."""
    p, means, sds, correlations = mixture
    precisions = np.linalg.inv(correlations)
    z = (y[:, None, :] - means) / sds
    v = (z.swapaxes(0, 1) @ precisions).swapaxes(0, 1)
    r = posterior_probabilities(mixture, y)[:, :, None]
    log_terms = np.log(p[:, None] / sds) - 0.5 * z**2 - _LOG_ROOT_TWO_PI
    log_margin = logsumexp(log_terms, axis=1, keepdims=True)
    a = np.exp(log_terms - log_margin)
    direct = (r * v - a * z) / sds
    by_y = -direct.sum(axis=1, keepdims=True)
    by_logit = r[..., 0] - p - (a - p[:, None] + by_y * _shifts(p, z, log_margin)).sum(axis=2)
    by_log_sd = r * (v * z - 1.0) - a * (z**2 - 1.0) + by_y * a * z * sds
    by_correlation = 0.5 * r[..., None] * (v[..., :, None] * v[..., None, :] - precisions)
    np.einsum("...ii->...i", by_correlation)[...] = 0.0
    return by_logit, direct + by_y * a, by_log_sd, by_correlation


def _shifts(p: Floats, z: Floats, log_margin: Floats) -> Floats:
    """Return p (F_component − F) / f, from whichever tail is nearer."""
    side = np.where(np.einsum("k,nka->na", p, np.sign(z)) > 0.0, -1.0, 1.0)[:, None, :]
    tails = np.exp(log_ndtr(side * z))
    excess = tails - np.einsum("k,nka->na", p, tails)[:, None, :]
    return side * p[:, None] * excess * np.exp(-log_margin)


def _widen(derivatives: list[Floats], columns: Integers, d: int) -> list[Floats]:
    """Give the derivatives zeros for the columns that are missing."""
    if len(columns) == d:
        return derivatives
    spread = np.eye(d)[columns]
    by_mean, by_log_sd, by_correlation = derivatives
    return [by_mean @ spread, by_log_sd @ spread, spread.T @ by_correlation @ spread]
