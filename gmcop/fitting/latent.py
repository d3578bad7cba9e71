"""Operations on latent mixtures, and what each row says about their components."""

from collections.abc import Iterable

import numpy as np

from gmcop._kernels.blocks import missing_patterns
from gmcop._types import Floats
from gmcop.distributions._latent import Mixture


def concatenate(stacks: Iterable[Mixture]) -> Mixture:
    """Join stacks of mixtures, whose arrays have one more axis in front."""
    return Mixture(*(np.concatenate(parts) for parts in zip(*stacks, strict=True)))


def split_covariances(covariances: Floats) -> tuple[Floats, Floats]:
    """Return the standard deviations and the correlations of a stack of covariance matrices."""
    sds = np.sqrt(np.einsum("...ii->...i", covariances))
    correlations = covariances / (sds[..., :, None] * sds[..., None, :])
    np.einsum("...ii->...i", correlations)[...] = 1.0
    return sds, correlations


def posterior_probabilities(mixture: Mixture, latent: Floats) -> Floats:
    """Return each component's probability (n, k) given the observed part of each latent row."""
    log_terms = np.empty((len(mixture.weights), len(latent)))
    for rows, columns in missing_patterns(np.isnan(latent)):
        roots = np.linalg.cholesky(mixture.correlations[:, columns][:, :, columns])
        sds = mixture.sds[:, columns]
        z = (latent.T[np.ix_(columns, rows)] - mixture.means[:, columns, None]) / sds[..., None]
        distances = ((np.linalg.inv(roots) @ z) ** 2).sum(axis=1)
        log_scales = np.log(sds * np.einsum("kii->ki", roots)).sum(axis=1)
        log_terms[:, rows] = (np.log(mixture.weights) - log_scales)[:, None] - 0.5 * distances
    terms = np.exp(log_terms - log_terms.max(axis=0))
    return (terms / terms.sum(axis=0)).T
