"""Normal mixtures in mpmath, as an independent reference."""

import mpmath as mp
import numpy as np

DIGITS = 60


def tail(y, weights, means, sds, upper=False):
    side = -1 if upper else 1
    return mp.fsum(
        w * mp.ncdf(side * (mp.mpf(y) - m) / s) for w, m, s in zip(weights, means, sds, strict=True)
    )


def density(y, weights, means, sds):
    return mp.fsum(w * mp.npdf(y, m, s) for w, m, s in zip(weights, means, sds, strict=True))


def random_mixture(seed, k, d, spread=1.0):
    """Return weights, means, sds and correlations."""
    rng = np.random.default_rng(seed)
    draws = rng.normal(size=(k, d + 3, d))
    draws /= np.linalg.norm(draws, axis=1, keepdims=True)
    correlations = draws.mT @ draws
    correlations[:, range(d), range(d)] = 1
    means, log_sds = spread * rng.normal(size=(2, k, d))
    return rng.dirichlet(np.full(k, 4.0)), means, np.exp(0.4 * log_sds / spread), correlations
