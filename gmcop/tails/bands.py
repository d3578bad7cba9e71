"""Bootstrap bands for the empirical diagnostics."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator, check_count, check_fraction
from gmcop._types import Floats, Seed
from gmcop.data.resampling import Block, Resampler
from gmcop.distributions.empirical import EmpiricalCopula, Resamples
from gmcop.tails import coefficients, hill, pairs, probabilities
from gmcop.tails.sources import as_empirical

_MAX_RESAMPLES = 100_000

# These take all the resamples in one call.
_MATRICES = (pairs.chi_matrix, pairs.kendall_tau, pairs.spearman_rho)
_CURVES = (
    coefficients.chi,
    coefficients.eta,
    coefficients.ray_dependence,
    probabilities.at_least_probability,
    probabilities.conditional_probability,
    probabilities.ray_probability,
    probabilities.rectangle_probability,
    hill.hill_chi,
    hill.hill_eta,
)


def band(
    diagnostic: Callable[..., Any],
    data: Any,
    *args: Any,
    n_resamples: int = 500,
    level: float = 0.95,
    block: Block = None,
    rng: Seed = 0,
    **options: Any,
) -> pd.DataFrame:
    """Return an empirical diagnostic with its pointwise percentile bootstrap band.

    Each resample is ranked afresh, unless the data were declared uniform.

    Parameters
    ----------
    diagnostic : callable
        A function of `gmcop.tails`, or your own that takes an `EmpiricalCopula` and returns a
        number, a flat array or a Series.
    data : table of data or EmpiricalCopula
    *args, **options
        The diagnostic's other arguments.
    n_resamples : int
    level : float
        The band's nominal coverage.
    block : int, "auto" or None
        For rows in time order, the length of the circular bootstrap's blocks.
    rng : int or numpy.random.Generator

    Returns
    -------
    DataFrame
        Columns estimate, lower and upper, by abscissa or by pair of columns. All three are NaN
        where the estimate is undefined. ``attrs`` holds the block length used and the level.

    Examples
    --------
    >>> import gmcop
    >>> u = gmcop.families.LogisticCopula(0.5).rvs(2000, rng=0)
    >>> gmcop.tails.band(gmcop.tails.chi, u, 0.9).round(1).iloc[0].tolist()
    [0.6, 0.6, 0.7]
    """
    if not callable(diagnostic):
        raise TypeError(f"diagnostic must be a function, such as tails.chi, not {diagnostic!r}")
    size = check_count(n_resamples, "n_resamples", minimum=2, maximum=_MAX_RESAMPLES)
    outside = (1 - check_fraction(level, "level")) / 2
    copula = as_empirical(data, options.get("columns"), options.get("given", ()))
    resampler = Resampler(copula.sample, block=block)
    seed = int(as_generator(rng).integers(2**63))

    estimate = diagnostic(copula, *args, **options)
    if diagnostic in _MATRICES:
        estimate = estimate.to_numpy()[np.triu_indices(len(estimate), 1)]
    if np.ndim(estimate) > 1:
        raise ValueError(f"diagnostic must return a flat array, not shape {np.shape(estimate)}")
    if diagnostic in _MATRICES + _CURVES:
        replicates = diagnostic(Resamples(copula, resampler, size, seed), *args, **options)
    else:
        generator = np.random.default_rng(seed)
        copies = (EmpiricalCopula(resampler.draw(generator)) for _ in range(size))
        replicates = pd.DataFrame(
            [np.atleast_1d(diagnostic(copy, *args, **options)) for copy in copies],
            columns=estimate.index if isinstance(estimate, pd.Series) else None,
        )

    centre = np.atleast_1d(np.asarray(estimate, dtype=float))
    limits = np.where(np.isnan(centre), np.nan, _percentiles(replicates.to_numpy(float), outside))
    table = pd.DataFrame(
        {"estimate": centre, "lower": limits[0], "upper": limits[1]}, index=replicates.columns
    )
    table.attrs.update(block=resampler.block, level=float(level))
    return table


def _percentiles(replicates: Floats, outside: float) -> Floats:
    """Return each column's extreme order statistics, ignoring NaN. They may be infinite."""
    last = np.maximum((~np.isnan(replicates)).sum(axis=0) - 1, 0)
    lower = np.floor(outside * last).astype(np.intp)
    return np.take_along_axis(np.sort(replicates, axis=0), np.array([lower, last - lower]), axis=0)
