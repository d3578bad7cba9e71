import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from gmcop.data import prepare_sample, pseudo_obs
from gmcop.data.ties import tie_distortion
from gmcop.exceptions import DataError, DataWarning

TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=list("abc"))
GAPPY = TABLE.assign(b=TABLE["b"].mask(TABLE.index % 4 == 1))
WEIGHTS = np.random.default_rng(1).integers(0, 4, 200)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TABLE[["a"]], "at least two columns.*'a'"),
        (TABLE["a"].to_numpy(), "at least two columns"),
        (TABLE.head(2), "too few rows: 2"),
        (TABLE.head(0), "too few rows: 0"),
        (TABLE.assign(b=4), "'b' is constant"),
        (TABLE.assign(b=GAPPY["b"] * 0), "'b' is constant"),
        (TABLE.assign(b=np.nan), "'b' has no observed value"),
        (TABLE.assign(c=TABLE["a"]), "'a' and 'c' are duplicates"),
        (TABLE.assign(c=np.exp(GAPPY["b"])), "'b' and 'c' have identical ranks"),
        (TABLE.assign(c=-(TABLE["a"] ** 3)), "'a' and 'c' have exactly reversed ranks"),
        (TABLE.set_axis(list("aba"), axis=1), "more than one column is named 'a'"),
        (GAPPY.fillna(-np.inf), "'b' is infinite in row 1"),
        (TABLE.assign(c=TABLE["c"].where(GAPPY["b"].isna()), b=GAPPY["b"]), "never observed"),
        (TABLE.assign(c="x"), "'c' is not numeric: row 0"),
        (TABLE.assign(c=pd.Timestamp(0), e=pd.Timestamp(1)), "holds dates"),
        (TABLE.assign(c=TABLE["c"] > 0), "'c' holds true/false"),
        (TABLE.assign(c=1j), "'c' holds complex"),
        (TABLE.astype({"c": "category"}), "'c' is categorical"),
        ([[1, 2], [3, "x"], [2, 1]], "'x2' is not numeric: row 1"),
        ([[1, 2], [3]], "differ in length"),
        (np.zeros((4, 2, 2)), "shape"),
    ],
)
def test_unusable_table(data, message):
    with pytest.raises(DataError, match=message):
        prepare_sample(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": "raise"}, "'b' is missing in row 1"),
        ({"missing": "omit"}, "missing must be"),
        ({"uniform": True}, "strictly between 0 and 1, but column 'b'"),
        ({"weights": WEIGHTS[1:]}, "each of the 200 rows"),
        ({"weights": WEIGHTS - 1}, "not negative"),
        ({"weights": WEIGHTS * 0}, "all zero"),
        ({"weights": WEIGHTS / WEIGHTS.sum()}, "weights sum to 1"),
        ({"weights": "b"}, "weights must be finite"),
        ({"weights": pd.Series(WEIGHTS, index=range(1, 201))}, "index of weights"),
    ],
)
def test_unusable_option(options, message):
    with pytest.raises(ValueError, match=message):
        prepare_sample(GAPPY, **options)


def test_file_name_is_not_data():
    with pytest.raises(TypeError, match="read_table"):
        prepare_sample("gauges.csv")


@given(st.integers(0, 198))
def test_one_swap_makes_ranks_distinct(place):
    other = np.arange(200.0)
    other[[place, place + 1]] = place + 1, place
    assert prepare_sample(np.column_stack([np.arange(200), other])).dim == 2


@pytest.mark.parametrize(
    "data",
    [
        GAPPY.to_numpy(),
        np.asfortranarray(GAPPY),
        np.ma.masked_equal(GAPPY.fillna(9).to_numpy(), 9),
        GAPPY.to_dict("list"),
        GAPPY.to_records(index=False),
        GAPPY.astype("Float64"),
        GAPPY.astype(object),
        pa.table(GAPPY),
    ],
)
def test_containers_agree(data):
    assert_array_equal(prepare_sample(data).values, GAPPY)


def test_incomplete_rows_count_unless_dropped():
    kept, dropped = prepare_sample(GAPPY), prepare_sample(GAPPY, missing="drop")
    assert_allclose(kept.u, GAPPY.rank() / (GAPPY.count() + 1))
    assert_allclose(dropped.u, GAPPY.dropna().rank() / 151)
    assert (kept.nobs, kept.n_dropped, dropped.nobs, dropped.n_dropped) == (200, 0, 150, 50)
    assert dropped.index.equals(GAPPY.dropna().index)


def test_empty_rows_are_left_out_with_a_warning():
    with pytest.warns(DataWarning, match="left out 2 of 202 rows.*row 200"):
        assert prepare_sample(TABLE.reindex(range(202))).n_dropped == 2


@pytest.mark.parametrize("missing", ["marginalize", "drop"])
@pytest.mark.parametrize("ties", ["average", "min", "max"])
def test_whole_weights_equal_repeated_rows(ties, missing):
    table = GAPPY.round(2)
    weighted = prepare_sample(table, weights=WEIGHTS, ties=ties, missing=missing)
    repeated = prepare_sample(table.loc[table.index.repeat(WEIGHTS)], ties=ties, missing=missing)
    assert weighted.nobs == repeated.nobs
    assert_array_equal(weighted.u.repeat(weighted.weights.astype(int), axis=0), repeated.u)


def test_weights_by_name_or_by_label():
    expected = prepare_sample(TABLE, weights=WEIGHTS).u
    assert_array_equal(prepare_sample(TABLE.assign(w=WEIGHTS), weights="W").u, expected)
    assert_array_equal(prepare_sample(TABLE, weights=pd.Series(WEIGHTS)[::-1]).u, expected)


def test_heavy_tie_names_the_column_the_share_and_the_consequence():
    rain = (TABLE["a"] - TABLE["a"].quantile(0.4)).clip(lower=0)
    with pytest.warns(DataWarning, match="'a' has the value 0 in 40%.*biased") as raised:
        prepare_sample(TABLE.assign(a=rain), ties="average")
    assert [warning.filename for warning in raised] == [__file__]


def test_heavy_tie_counts_weights():
    with pytest.warns(DataWarning, match="in 50% of its observations"):
        prepare_sample(TABLE, weights=[199] + [1] * 199, ties="average")


def test_rounding_is_no_heavy_tie():
    counts = np.random.default_rng(2).poisson(20, size=(5000, 2))
    assert len(prepare_sample(counts)) == 5000


@pytest.mark.parametrize(("low", "high"), [(0, 0.3), (0.4, 0.7), (0.9, 1)])
def test_tie_distortion_matches_quadrature(low, high):
    middle = stats.norm.ppf((low + high) / 2)
    expected, _ = integrate.quad(
        lambda z: (z - middle) ** 2 * np.exp(-z * z / 2), *stats.norm.ppf([low, high])
    )
    assert tie_distortion(low, high) == pytest.approx(expected / np.sqrt(2 * np.pi), rel=1e-7)


def test_uniform_data_are_not_ranked():
    u = stats.norm.cdf(TABLE)
    assert_array_equal(prepare_sample(u, uniform=True).u, u)
    with pytest.warns(DataWarning, match="declared uniform"):
        prepare_sample(u**4, uniform=True)


def test_random_ties_of_uniform_data_keep_their_order():
    u = pseudo_obs(TABLE.round(1)).to_numpy()
    spread = prepare_sample(u, uniform=True, ties="random").u[:, 0]
    assert len(np.unique(spread)) == 200
    assert (np.diff(u[spread.argsort(), 0]) >= 0).all()


def test_sample_is_a_private_frozen_copy():
    data = TABLE.to_numpy(copy=True)
    sample = prepare_sample(data)
    data[0, 0] = 99
    assert_array_equal(sample.values, TABLE)
    assert not pickle.loads(pickle.dumps(sample)).u.flags.writeable
    assert prepare_sample(sample) is sample
    with pytest.raises(ValueError, match="ties cannot be changed"):
        prepare_sample(sample, ties="max")


def test_parts_of_a_sample():
    sample = prepare_sample(GAPPY.round(1))
    assert_array_equal(sample.take(slice(50)).u, pseudo_obs(GAPPY.round(1).head(50)))
    assert_array_equal(sample.select(["C", 0]).u, sample.u[:, [2, 0]])
    pd.testing.assert_frame_equal(sample.to_frame(), GAPPY.round(1))


def test_numbers_that_label_other_positions_draw_a_warning():
    prepare_sample(TABLE.set_axis([0, 1, 2], axis=1))
    prepare_sample(TABLE.set_axis([0, 101, 102], axis=1))
    with pytest.warns(DataWarning, match="so 1 would mean the column labelled 2; write '1'"):
        prepare_sample(TABLE.set_axis([1, 2, 3], axis=1))


def test_gaps_that_depend_on_another_column_draw_a_warning():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((2000, 3)), columns=list("abc"))
    for share in (0.02, 0.3, 0.7):
        prepare_sample(table.mask((rng.random(table.shape) < share) & (table.columns != "a")))
    floods = table.assign(c=table["c"].mask(table["a"] > 0.97))
    with pytest.warns(DataWarning, match="'c' tends to be missing when 'a' is high"):
        prepare_sample(floods)
    with pytest.warns(DataWarning, match="'c' tends to be missing when 'a' is low"):
        prepare_sample(floods.assign(a=-floods["a"]))
    # Known margins need no fair sample.
    prepare_sample(floods, uniform=True)
