"""How far a table lies from a copula, in a way that ties and missing values do not distort.

Each column is cut near fixed levels, but only between two different values. The share of rows
below a cut is then a true value of that margin's distribution function, at which the copula is
identified whatever the ties. Tables of counts are compared with those of a large sample from the
copula, cut at the same shares and given the same missing values.
"""

from itertools import combinations

import numpy as np

from gmcop._types import Floats, Integers
from gmcop.data.ranks import find_runs
from gmcop.data.sample import Sample
from gmcop.data.ties import comparable
from gmcop.distributions._latent import Mixture

_LEVELS = np.array([0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98])
# A value's band is the number of cuts below it, and missing values have a band of their own.
_MISSING = len(_LEVELS) + 1
_DRAWS_PER_ROW = 10
_MIN_DRAWS = 5000
_MAX_DRAWN_CELLS = 20_000_000


def term_labels(names: tuple[str, ...]) -> list[str]:
    """Return a name for each of `discrepancies`."""
    pairs = [f"{a}, {b}" for a, b in combinations(names, 2)]
    return [*pairs, "all columns"] if len(names) > 2 else pairs


def discrepancies(sample: Sample, mixture: Mixture, rng: np.random.Generator) -> Floats:
    """Return a term for each pair of columns and, if there are more than two, one for them all.

    A pair's term is the Freeman–Tukey statistic of its 2 × 2 table, averaged over the pairs of
    cuts. The last is that of the number of columns above a cut, averaged over the cuts.
    """
    size = int(min(max(_DRAWS_PER_ROW * sample.nobs, _MIN_DRAWS), _MAX_DRAWN_CELLS / sample.dim))
    drawn = mixture.draw(size, rng)
    table = comparable(sample.values, sample.marks)
    if (absent := np.isnan(table)).any():
        drawn[absent[rng.choice(len(sample), size, p=sample.weights / sample.nobs)]] = np.nan
    bands = [
        _bands(values, sample.weights, draws)
        for values, draws in zip(table.T, drawn.T, strict=True)
    ]
    observed, expected = map(np.array, zip(*bands, strict=True))
    terms = [
        _freeman_tukey(
            _quadrants(observed[a], observed[b], sample.weights),
            _quadrants(expected[a], expected[b], None),
        )
        for a, b in combinations(range(sample.dim), 2)
    ]
    if sample.dim > 2:
        terms.append(_freeman_tukey(_tallies(observed, sample.weights), _tallies(expected, None)))
    return np.array(terms)


def _bands(values: Floats, weights: Floats, draws: Floats) -> tuple[Integers, Integers]:
    """Return the band of each value in one column, and of each draw."""
    runs = find_runs(values, weights)
    shares = runs.mass[1:-1] / runs.mass[-1]
    nearest = np.interp(_LEVELS, shares, np.arange(len(shares))).round().astype(np.int64)
    ordered = np.sort(draws[~np.isnan(draws)])
    # The closing infinity serves a column that is so seldom observed that no draw kept it.
    cuts = np.append(ordered, np.inf)[(shares[nearest] * len(ordered)).round().astype(np.int64)]
    return _band(values, values[runs.order[runs.starts[nearest + 1]]]), _band(draws, cuts)


def _band(values: Floats, cuts: Floats) -> Integers:
    return np.where(np.isnan(values), _MISSING, cuts.searchsorted(values, "right"))


def _quadrants(first: Integers, second: Integers, weights: Floats | None) -> Floats:
    """Return the 2 × 2 table (cuts, cuts, 4) at each pair of cuts, where both are observed."""
    side = _MISSING + 1
    counts = np.bincount(first * side + second, weights, side**2).reshape(side, side)[:-1, :-1]
    below = counts.cumsum(axis=0).cumsum(axis=1)
    both, left, low, total = below[:-1, :-1], below[:-1, -1:], below[-1:, :-1], below[-1, -1]
    cells = np.stack([both, left - both, low - both, total - left - low + both], axis=-1)
    return np.maximum(cells, 0.0)  # fractional weights leave rounding errors


def _tallies(bands: Integers, weights: Floats | None) -> Floats:
    """Return how often 0, 1, ..., d of a row's observed values lie above each cut."""
    observed = bands != _MISSING
    above = (((bands > cut) & observed).sum(axis=0) for cut in range(len(_LEVELS)))
    return np.array([np.bincount(counts, weights, len(bands) + 1) for counts in above])


def _freeman_tukey(observed: Floats, drawn: Floats) -> float:
    """Return the mean statistic of tables along the last axis. Empty cells do it no harm."""
    scale = observed.sum(axis=-1, keepdims=True) / np.maximum(drawn.sum(axis=-1, keepdims=True), 1)
    return float(4.0 * ((np.sqrt(observed) - np.sqrt(drawn * scale)) ** 2).sum(axis=-1).mean())
