"""What serial dependence and unequal weights take from the information in a mean."""

import numpy as np

from gmcop._types import Floats, Integers
from gmcop.data.time_axis import on_clock


def design_effects(
    values: Floats, weights: Floats, block: int, ticks: Integers
) -> tuple[Floats, Floats]:
    """Return how much the variance of each column's mean is inflated, and their correlations.

    `values` (n, d) may hold NaN, and `ticks` are `Sample.ticks`.
    The variances are those of `Resampler`'s bootstrap, in closed
    form: whole weights are repeated rows, unless rows are drawn in circular blocks. Blocks are
    never allowed to make a variance smaller.
    """
    observed = ~np.isnan(values) * weights[:, None]
    values = np.nan_to_num(values)
    centred = (values - (observed * values).sum(axis=0) / observed.sum(axis=0)) * (observed > 0)
    plain = np.einsum("n,na,nb->ab", weights, centred, centred)
    if block == 1 and (weights % 1 == 0).all():
        covariance, variances = plain, np.diag(plain)
    else:
        terms = on_clock(centred * weights[:, None], ticks, block - 1)
        totals = np.vstack([0 * terms[:1], terms, terms[: block - 1]]).cumsum(axis=0)
        sums = totals[block:] - totals[:-block]
        # Centring takes this share from the blocks' squares.
        covariance = sums.T @ sums / (block * (1 - (block - 1) / len(ticks)))
        variances = np.maximum(np.diag(covariance), (terms**2).sum(axis=0))
    varies = np.diag(covariance) > 0
    effects = np.divide(variances, np.diag(plain), out=np.ones(len(plain)), where=varies)
    sds = np.sqrt(np.where(varies, np.diag(covariance), 1.0))
    correlations = covariance / np.outer(sds, sds)
    np.fill_diagonal(correlations, 1.0)
    return effects, correlations
