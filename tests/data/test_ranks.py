import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata

from gmcop.data import pseudo_obs

RULES = st.sampled_from(["average", "min", "max"])
VALUES = st.sampled_from([-1.5, -0.0, 0.0, 2, 3, 1e300, np.nan])


@given(st.lists(VALUES, min_size=1, max_size=30), RULES)
def test_ranks_over_the_observed_values_match_scipy(values, ties):
    observed = np.count_nonzero(~np.isnan(values))
    expected = rankdata(values, ties, nan_policy="omit") / (observed + 1)
    assert_allclose(pseudo_obs(values, ties=ties), expected, rtol=1e-15)


@given(st.lists(st.tuples(VALUES, st.integers(1, 5)), min_size=1, max_size=30), RULES)
def test_whole_weights_equal_repeated_rows(rows, ties):
    values, weights = zip(*rows, strict=True)
    weighted = pseudo_obs(values, ties=ties, weights=weights)
    assert_array_equal(weighted.repeat(weights), pseudo_obs(np.repeat(values, weights), ties=ties))


def test_small_weights_do_not_squeeze_the_ranks():
    assert_allclose(pseudo_obs([3, 1, 2], weights=[0.01] * 3), [0.75, 0.25, 0.5])


def test_random_ties_are_seeded_ordered_and_independent_between_columns():
    data = np.repeat([[0.0, 0.0], [1.0, 1.0]], 200, axis=0)
    u = pseudo_obs(data, ties="random", rng=1)
    assert_allclose(np.sort(u[:200, 0]), np.arange(1, 201) / 401)
    assert abs(np.corrcoef(u[:200].T)[0, 1]) < 0.25
    assert_array_equal(u, pseudo_obs(data, ties="random", rng=1))
    assert not np.array_equal(u, pseudo_obs(data, ties="random", rng=2))


def test_labels_carry_through():
    table = pd.DataFrame({"a": [3, 1, 2], 7: [1.0, None, 5]}, index=list("xyz"))
    expected = pd.DataFrame({"a": [0.75, 0.25, 0.5], 7: [1 / 3, None, 2 / 3]}, index=list("xyz"))
    pd.testing.assert_frame_equal(pseudo_obs(table), expected)
    pd.testing.assert_series_equal(pseudo_obs(table["a"]), expected["a"])


def test_unknown_rule():
    with pytest.raises(ValueError, match=r"ties must be.*'dense'"):
        pseudo_obs([1, 2], ties="dense")
