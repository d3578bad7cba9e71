import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from gmcop.data.resampling import Resampler, block_length, draw_rows, serial_dependence
from gmcop.data.sample import prepare_sample


def autoregression(phi, n, seed=0, dim=2):
    noise = np.random.default_rng(seed).normal(size=(n, dim))
    return signal.lfilter([1], [1, -phi], noise, axis=0)


@given(n=st.integers(10, 60), block=st.integers(1, 5))
def test_blocks_are_consecutive_and_wrap_around(n, block):
    rows = draw_rows(n, 5, block=block, rng=0)
    assert rows.shape == (5, n)
    assert 0 <= rows.min() <= rows.max() < n
    inside_a_block = np.arange(1, n) % block > 0
    assert (np.diff(rows)[:, inside_a_block] % n == 1).all()


def test_the_ends_of_the_series_are_drawn_as_often_as_its_middle():
    weights = Resampler(prepare_sample(autoregression(0, 30)), block=7).weights(5000, 0)
    assert weights.mean(axis=0) == pytest.approx(1, abs=0.06)


def test_a_resample_is_ranked_afresh():
    resample = Resampler(prepare_sample(autoregression(0, 50))).draw(0)
    assert len(np.unique(resample.values[:, 0])) < 50
    assert resample.u == pytest.approx(stats.rankdata(resample.values, axis=0) / 51)


def test_whole_weights_are_resampled_as_repeated_rows():
    resampler = Resampler(prepare_sample(autoregression(0, 50), weights=np.full(50, 40)))
    assert resampler.draw(0).nobs == 2000
    assert resampler.weights(400, 0).var() == pytest.approx(40 * 49 / 50, rel=0.05)


def test_the_summary_matches_statsmodels():
    data = autoregression(0.1, 400)
    reference = acorr_ljungbox(stats.rankdata(data[:, 1]), lags=[10])
    assert serial_dependence(data).p_value["x2"] == pytest.approx(reference.lb_pvalue.item())


def test_block_length_approaches_the_optimum_for_an_autoregression():
    n, phi = 20_000, 0.7
    table = serial_dependence(autoregression(phi, n, dim=6))
    assert table.lag1.to_numpy() == pytest.approx(6 / np.pi * np.arcsin(phi / 2), abs=0.02)
    optimum = (1.5 * n * (2 * phi / (1 - phi**2)) ** 2) ** (1 / 3)
    assert block_length(autoregression(phi, n, dim=6)) == pytest.approx(optimum, rel=0.15)


def test_independent_rows_seldom_get_blocks():
    lengths = [block_length(autoregression(0, 300, seed)) for seed in range(40)]
    assert np.mean(np.array(lengths) == 1) >= 0.85


def test_gaps_and_short_series():
    data = autoregression(0.8, 500)
    data[::7, 0] = np.nan
    assert block_length(data) > 5
    assert serial_dependence(autoregression(0, 10)).notna().all(axis=None)


@pytest.mark.parametrize(
    ("block", "error"), [(0, ValueError), ("yes", ValueError), (2.5, TypeError), (True, TypeError)]
)
def test_a_bad_block_is_named(block, error):
    with pytest.raises(error, match="block"):
        Resampler(prepare_sample(autoregression(0, 50)), block=block)
