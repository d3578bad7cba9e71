"""Samples from a copula that have the size, ties and missing values of the data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator
from gmcop._types import Floats, Seed
from gmcop.data.ranks import spread_ties, tie_seed
from gmcop.data.sample import Sample
from gmcop.distributions.base import Copula
from gmcop.limits import check_shape


def simulate_like(sample: Sample, copula: Copula, rng: Seed) -> Sample:
    """Return independent draws from `copula`, observed as `sample` was.

    Each row keeps its missing values. Each column takes the data's own values in the order of the
    draws, so it has exactly the data's ties, and is then ranked by the same rule. Data declared
    uniform keep the draws themselves, except those that fall where the data are tied.

    Whole weights count as repeated rows, each drawn afresh. Other weights stay with their rows.
    """
    if copula.dim != sample.dim:
        raise ValueError(f"copula has {copula.dim} columns, but the data have {sample.dim}")
    generator, sample = as_generator(rng), _expanded(sample)
    values = np.where(np.isnan(sample.values), np.nan, copula.rvs(len(sample), rng=generator))
    for drawn, observed in zip(values.T, sample.values.T, strict=True):
        seen = np.flatnonzero(~np.isnan(observed))
        ordered = np.sort(observed[seen])
        if sample.uniform:
            drawn[seen] = _with_ties(drawn[seen], ordered)
        else:
            drawn[seen[drawn[seen].argsort()]] = ordered
    seed = tie_seed(sample.ties, generator)
    if not sample.uniform:
        return replace(sample, values=values, seed=seed).take(slice(None))
    u = spread_ties(values, sample.weights, seed) if sample.ties == "random" else values
    return replace(sample, values=values, u=u, seed=seed, n_dropped=0)


def _expanded(sample: Sample) -> Sample:
    """Return the sample with whole weights written out as rows."""
    if not sample.weighted or (sample.weights % 1 != 0).any():
        return sample
    n = int(sample.nobs)
    check_shape(n, sample.dim, what="a simulated table with a row for each unit of weight")
    values, u = (
        part.repeat(sample.weights.astype(int), axis=0) for part in (sample.values, sample.u)
    )
    index = pd.RangeIndex(n)
    return replace(sample, values=values, u=u, weights=np.ones(n), weighted=False, index=index)


def _with_ties(drawn: Floats, ordered: Floats) -> Floats:
    """Move each draw to the data's quantile at that level, if that is a repeated value."""
    quantiles = ordered[np.minimum((drawn * len(ordered)).astype(int), len(ordered) - 1)]
    counts = ordered.searchsorted(quantiles, "right") - ordered.searchsorted(quantiles)
    return np.where(counts > 1, quantiles, drawn)
