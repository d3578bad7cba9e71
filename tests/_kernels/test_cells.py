"""The cells' kernels against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gmcop._kernels.cells import draw, halve, moments

SIZES = st.integers(0, 999), st.sampled_from([8, 300, 12_000]), st.integers(1, 6)


def cells(seed, n, d):
    rng = np.random.default_rng(seed)
    ends = np.union1d(rng.integers(0, n, 5), [0, n])
    values, weights = rng.normal(size=(n, d)), rng.uniform(0.1, 3.0, n)
    return values, weights, rng.permutation(n), np.column_stack([ends[:-1], ends[1:]])


@given(*SIZES)
def test_moments_are_weighted(seed, n, d):
    values, weights, rows, bounds = table = cells(seed, n, d)
    for ends, mass, centre, squares in zip(bounds, *moments(*table), strict=True):
        own = rows[slice(*ends)]
        assert_allclose(mass, weights[own].sum())
        assert_allclose(centre, np.average(values[own], 0, weights[own]), atol=1e-12)
        assert_allclose(squares, weights[own] @ (values[own] - centre) ** 2, atol=1e-12)


@given(*SIZES)
def test_halves_lie_on_either_side_of_the_centre_and_keep_their_order(seed, n, d):
    values, weights, rows, bounds = table = cells(seed, n, d)
    before, (_, centres, squares) = rows.copy(), moments(*table)
    widest = squares.argmax(axis=1)
    middles = halve(*table, centres, widest)
    for (first, end), middle, centre, a in zip(bounds, middles, centres, widest, strict=True):
        own = before[first:end]
        offsets = values[own] - centre
        beyond = offsets @ (offsets.T @ (weights[own] * offsets[:, a])) > 0
        assert_array_equal(rows[first:middle], own[~beyond])
        assert_array_equal(rows[middle:end], own[beyond])


@given(*SIZES, st.booleans())
def test_a_draw_inverts_the_running_total(seed, n, d, by_square):
    values, weights, rows, bounds = table = cells(seed, n, d)
    shares, centres = np.random.default_rng(seed).random(len(bounds)), moments(*table)[1]
    drawn = draw(*table, shares, centres if by_square else None)
    for ends, row, share, centre in zip(bounds, drawn, shares, centres, strict=True):
        own = rows[slice(*ends)]
        totals = np.cumsum(weights[own] * ((values[own] - centre) ** 2).sum(axis=1) ** by_square)
        assert row == own[totals.searchsorted(share * totals[-1])]
