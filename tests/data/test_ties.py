"""Which cells are integrated over, their ends, bounds, and zeros stored as noise."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gmcop
from gmcop import DataError, DataWarning
from gmcop.data import prepare_sample
from gmcop.data.bounds import split_bounds, with_bounds
from gmcop.data.ties import ABOVE, BELOW, TIED, find_steps, noise_ceiling

Z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 2000)
RAIN = np.maximum(Z - 0.5, 0.0)


def test_auto_marks_dry_days_and_leaves_light_ties():
    amounts = RAIN.round(2)
    assert_array_equal(prepare_sample(amounts).marks, TIED * (amounts == 0))
    assert (prepare_sample(amounts, ties="interval").marks != 0).mean() > 0.9
    assert_array_equal(prepare_sample(amounts).u, gmcop.pseudo_obs(amounts))
    for season in ("winter", "summer"):
        assert prepare_sample(gmcop.datasets.leeds(season)).marks is None


def test_auto_marks_a_coarse_column_in_which_no_one_tie_is_heavy():
    table = np.column_stack([(2 * Z[:, 0]).round(), (10 * Z[:, 1]).round()])
    assert prepare_sample(table, ties="average").marks is None  # and no warning
    assert_allclose((prepare_sample(table).marks != 0).mean(axis=0), [1, 0], atol=0.002)


def test_ends_lie_halfway_between_ranks_and_reach_zero_and_one():
    table = pd.DataFrame({"a": [0, 0, 1, 2, 2, 3, np.nan], "b": [5, 1, 9, 9, 2, 3, 4]})
    lower, upper = prepare_sample(table, ties="interval").ends
    assert_allclose(7 * lower[:, 0], [0, 0, 3, 3.5, 3.5, 6, np.nan])
    assert_allclose(7 * upper[:, 0], [2.5, 2.5, 3, 5.5, 5.5, 6, np.nan])
    assert_allclose([lower[2, 1], upper[2, 1]], [5.5 / 8, 1])


def test_a_prepared_sample_can_give_up_its_intervals():
    sample = prepare_sample(RAIN)
    assert prepare_sample(sample) is sample
    assert prepare_sample(sample, ties="average").marks is None
    assert prepare_sample(np.column_stack([RAIN[:, 0], Z[:, 1]])).select([1]).marks is None


@pytest.mark.parametrize("side", [BELOW, ABOVE])
def test_changing_limits_give_the_kaplan_meier_estimate(side):
    x, limits = Z[:300, 0], side * np.repeat([-0.3, 0.4, 1.1], 100)
    beyond = side * x > side * limits
    values, marks = np.where(beyond, limits, x), (side * beyond).astype(np.int8)
    steps = find_steps(values, marks, np.ones(300))
    survivor = stats.ecdf(stats.CensoredData.right_censored(side * values, beyond)).sf
    further = steps.masses[::side][::-1].cumsum()[::-1][::side] - steps.masses
    assert_allclose(further[steps.place][~beyond] / 300, survivor.evaluate(side * x[~beyond]))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-1, 1)), min_size=1, max_size=25))
def test_any_bounds_give_a_distribution_under_which_each_is_possible(cells):
    values, marks = np.array(cells).T
    steps = find_steps(values.astype(float), marks.astype(np.int8), np.ones(len(cells)))
    assert steps.masses.sum() == pytest.approx(len(cells))
    lower = np.where(marks == BELOW, 0, steps.edges[steps.place])
    upper = np.where(marks == ABOVE, 1, steps.edges[steps.place + 1])
    assert ((lower >= 0) & (lower < upper) & (upper <= 1)).all()


def test_bounds_are_read_from_text_and_follow_their_rows_into_time_order():
    days = pd.to_datetime([f"2020-01-0{day}" for day in (3, 1, 2, 5, 4)])
    table = pd.DataFrame({"zinc": ["<0.5", "0.7", " ≥ 9", None, "0.5"], "b": [2, 5, 1, 4, 3]}, days)
    sample = prepare_sample(table)
    assert_array_equal(sample.values[:, 0], [0.7, 9, 0.5, 0.5, np.nan])
    assert_array_equal(sample.marks[:, 0], [0, ABOVE, BELOW, 0, 0])
    assert_allclose(5 * sample.u[:4, 0], [3, 4, 1, 2])
    assert sample.to_frame(bounds=True)["zinc"].tolist()[:4] == [0.7, ">9", "<0.5", 0.5]
    assert table["zinc"].iloc[0] == "<0.5"
    assert_array_equal(gmcop.pseudo_obs(table.sort_index()), sample.u)
    with pytest.warns(DataWarning, match="bounds in 'zinc' are taken as measured"):
        assert prepare_sample(table, ties="average").marks is None
    with pytest.raises(DataError, match=r"'zinc' holds 'ND' in row 2020-01-01.*give its limit"):
        prepare_sample(table.replace("0.7", "ND"))
    with pytest.raises(DataError, match="'zinc' holds only bounds"):
        prepare_sample(table.assign(zinc=["<1", "<2", "<1", "<3", None]))


def test_writing_bounds_loses_no_digit():
    values, sides = np.array([0.1 + 0.2, 1e-30, -4.0, 1e22]), np.array([-1, 1, -1, 1], np.int8)
    numbers, found = split_bounds(with_bounds(values, sides))
    assert_array_equal(numbers, values)
    assert_array_equal(found[:, 0], sides)


@pytest.mark.parametrize("scale", [1.0, 1e-5])
@pytest.mark.parametrize("signed", [False, True])
def test_zeros_stored_as_noise_become_zeros(scale, signed):
    noise = np.random.default_rng(1).uniform(-signed, 1, RAIN.shape) * 1e-6
    table = scale * np.where(RAIN > 0, 8 * RAIN**1.5, noise)
    with pytest.warns(DataWarning, match="zeros stored as noise: [67].% .* taken as zeros"):
        sample = prepare_sample(table)
    assert (sample.values[RAIN == 0] == 0).all()
    assert (sample.values[RAIN > 0] == 0).mean() < 0.003
    with pytest.warns(DataWarning, match="Ranking noise hides dependence"):
        assert_array_equal(prepare_sample(table, ties="average").values, table)


@pytest.mark.parametrize("n", [40, 300, 5000])
def test_values_that_span_many_decades_are_not_noise(n):
    rng = np.random.default_rng(n)
    for _ in range(20):
        columns = [rng.lognormal(0, 4, n), rng.gamma(0.1, size=n), rng.standard_cauchy(n)]
        columns += [rng.random(n) ** 12, np.maximum(rng.normal(size=n), 1e-9)]
        columns += [np.where(rng.random(n) < 0.2, -99999, rng.random(n))]
        assert [noise_ceiling(column) for column in columns] == [None] * 6
