"""Samples from a copula that have the size, ties and missing values of the data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gmcop._arguments import as_generator
from gmcop._types import Booleans, Floats, Seed
from gmcop.data.ranks import spread_ties, tie_seed
from gmcop.data.sample import Sample
from gmcop.data.ties import ABOVE, BELOW, TIED, Marks, find_steps, is_bound
from gmcop.distributions.base import Copula
from gmcop.limits import check_shape


def simulate_like(sample: Sample, copula: Copula, rng: Seed) -> Sample:
    """Return independent draws from `copula`, observed as `sample` was.

    Each row keeps its missing values. Each column takes the data's own values in the order of the
    draws, so it has exactly the data's ties, and is then ranked by the same rule. Data declared
    uniform keep the draws themselves, except those that fall where the data are tied. A column
    with bounds takes values from its estimated distribution, and is cut off at each row's limits.

    Whole weights count as repeated rows, each drawn afresh. Other weights stay with their rows.
    """
    if copula.dim != sample.dim:
        raise ValueError(f"copula has {copula.dim} columns, but the data have {sample.dim}")
    generator, sample = as_generator(rng), _expanded(sample)
    values = np.where(np.isnan(sample.values), np.nan, copula.rvs(len(sample), rng=generator))
    given = np.zeros(values.shape, dtype=np.int8) if sample.marks is None else sample.marks
    marks = np.zeros_like(given)
    for j, (drawn, observed) in enumerate(zip(values.T, sample.values.T, strict=True)):
        seen = np.flatnonzero(~np.isnan(observed))
        own, kinds = observed[seen], given[seen, j]
        if sample.uniform:
            drawn[seen] = _with_ties(drawn[seen], np.sort(own), own[is_bound(kinds)])
        else:
            drawn[seen[drawn[seen].argsort()]] = _uncensored(own, kinds)
        marks[np.isin(drawn, own[kinds == TIED]), j] = TIED
        for side in (BELOW, ABOVE):
            limits = side * _limits(side * own, kinds == side)
            beyond = side * drawn[seen] > side * limits
            drawn[seen[beyond]], marks[seen[beyond], j] = limits[beyond], side
    seed = tie_seed(sample.ties, generator)
    if not sample.uniform:
        return replace(sample, values=values, seed=seed, marks=marks).take(slice(None))
    u = spread_ties(values, sample.weights, seed) if sample.ties == "random" else values
    return replace(sample, values=values, u=u, seed=seed, n_dropped=0, marks=marks)


def _uncensored(values: Floats, marks: Marks) -> Floats:
    """Return a column's sorted values, with its bounds shared among the values beyond them."""
    if not is_bound(marks).any():
        return np.sort(values)
    steps = find_steps(values, marks, np.ones(len(values)))
    levels = np.empty(len(steps.masses))
    levels[steps.place] = np.nextafter(values, values + marks * is_bound(marks))
    return levels[steps.masses.cumsum().searchsorted(np.arange(len(values)) + 0.5)]


def _limits(values: Floats, is_above: Booleans) -> Floats:
    """Return each row's upper limit: the latest bound's, or the least that its value allows."""
    if not is_above.any():
        return np.full(len(values), np.inf)
    latest = np.maximum.accumulate(np.where(is_above, np.arange(len(values)), is_above.argmax()))
    known = np.append(np.unique(values[is_above]), np.inf)
    return np.maximum(values[latest], known[known.searchsorted(values)])


def _expanded(sample: Sample) -> Sample:
    """Return the sample with whole weights written out as rows."""
    if not sample.weighted or (sample.weights % 1 != 0).any():
        return sample
    n = int(sample.nobs)
    check_shape(n, sample.dim, what="a simulated table with a row for each unit of weight")
    rows = np.arange(len(sample)).repeat(sample.weights.astype(int))
    return replace(
        sample,
        values=sample.values[rows],
        u=sample.u[rows],
        marks=None if sample.marks is None else sample.marks[rows],
        weights=np.ones(n),
        weighted=False,
        index=pd.RangeIndex(n),
    )


def _with_ties(drawn: Floats, ordered: Floats, limits: Floats) -> Floats:
    """Move each draw to the data's quantile at that level, if that is a tie and not a limit."""
    quantiles = ordered[np.minimum((drawn * len(ordered)).astype(int), len(ordered) - 1)]
    counts = ordered.searchsorted(quantiles, "right") - ordered.searchsorted(quantiles)
    return np.where((counts > 1) & ~np.isin(quantiles, limits), quantiles, drawn)
