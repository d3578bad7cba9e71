from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from gmcop import DataError
from gmcop.data.sample import prepare_sample
from gmcop.data.time_axis import TimeAxis
from gmcop.risk.episodes.blocks import clustering_block
from gmcop.risk.episodes.conditions import Conditions
from gmcop.risk.episodes.counting import Episodes, combined
from gmcop.risk.episodes.length import _earlier_maximum
from gmcop.risk.episodes.record import Record, as_gap

BOTH, FIRST = Conditions.of([0, 1], 2), Conditions.of([0], 1)
DAY = pd.Timedelta(days=1)


def dated(x, freq="D"):
    return pd.DataFrame(x, pd.date_range("1990", periods=len(x), freq=freq), ["a", "b"])


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal((n, 2))


def max_autoregression(n, memory, seed):
    """Its extremal index is 1 − exp(−1 / memory) at every high level."""
    decay = np.arange(n)[:, None] / memory
    return np.maximum.accumulate(np.random.default_rng(seed).gumbel(size=(n, 2)) + decay) - decay


def length(frame, conditions, p, gap="1D"):
    episodes = Episodes(prepare_sample(frame), conditions, gap)
    return episodes.lengths(np.full((1, len(conditions.columns)), 9.0), np.array([[p]]), 0.05)[0]


def record(times):
    return Record(TimeAxis(times), np.ones(len(times), dtype=bool))


def test_the_list_of_a_small_record():
    x = np.random.default_rng(0).random((60, 2))
    x[[10, 11, 13, 17, 40], 0], x[[10, 11, 13, 17, 41], 1] = [2, 5, 3, 4, 9], [-1, -2, -7, -3, -9]
    episodes = Episodes(prepare_sample(dated(x)), Conditions.of([0, ~1], 2), "2D")
    table = episodes.listing(np.array([1.5, -1.0]))
    assert table["start"].dt.day.tolist() == [11, 18]
    assert table["end"].dt.day.tolist() == [14, 18]
    assert table["length"].tolist() == [4 * DAY, DAY]
    assert table.iloc[:, 3:].to_numpy().tolist() == [[3, 5, -7], [1, 4, -3]]
    assert episodes.listing(np.array([99.0, -1.0])).empty
    assert episodes.by_gap(np.array([1.5, -1.0]))["episodes"].tolist()[:4] == [3, 2, 2, 1]


@given(st.sets(st.integers(0, 80), min_size=1), st.integers(0, 9), st.integers(0, 99))
def test_episodes_follow_the_clock_across_gaps(lost, gap, seed):
    frame = dated(noise(200, seed))
    frame = frame.drop(frame.index[sorted(lost)])
    times = frame.index[frame["a"] > 0.8]
    expected = 1 + sum(b - a > gap * DAY for a, b in pairwise(times))
    assert Episodes(prepare_sample(frame), FIRST, gap * DAY).seen(np.array([0.8])) == expected


@given(st.lists(st.integers(1, 4), min_size=1, max_size=40), st.integers(0, 20))
def test_the_earlier_maximum(steps, gap):
    places, scores = np.cumsum(steps), noise(len(steps))[:, 0]
    expected = [scores[(places < t) & (places >= t - gap)].max(initial=-np.inf) for t in places]
    assert _earlier_maximum(scores, places.searchsorted(places - gap)).tolist() == expected


@pytest.mark.parametrize("lost", [0.0, 0.25])
def test_the_length_of_a_max_autoregression_even_with_rows_lost(lost):
    kept = np.random.default_rng(99).random(30_000) >= lost
    frames = (dated(max_autoregression(len(kept), 4, seed))[kept] for seed in range(9))
    estimate, lower, upper = np.transpose([length(frame, FIRST, 1e-5) for frame in frames])
    truth = 1 / -np.expm1(-1 / 4)
    assert np.mean((lower < truth) & (truth < upper)) > 0.85
    assert np.median(estimate) == pytest.approx(truth, rel=0.1)


def test_gaussian_episodes_shorten_beyond_the_record():
    x = lfilter([np.sqrt(0.19)], [1, -0.9], noise(30_000), axis=0)
    near, far = (length(dated(x), FIRST, p) for p in (1e-2, 1e-6))
    # 1 / P(X₋₁ ≤ u | X₀ > u), from the bivariate normal distribution.
    assert near[0] == pytest.approx(2.18, rel=0.1)
    assert far[1] < 1.35 < far[2]
    assert far[0] < near[0]


def test_independent_rows_lose_nothing():
    frame = dated(noise(10_000))
    assert Episodes(prepare_sample(frame), BOTH, None).gap == DAY
    assert length(frame, BOTH, 1e-4) == pytest.approx(1, abs=0.02)
    # Rows meet by chance: one starts an episode with probability (1 − p) to the power of the gap.
    assert length(frame, FIRST, 0.1, "5D")[0] == pytest.approx(0.9**-5, rel=0.06)


def test_the_default_gap_spans_the_tides_of_a_storm_but_not_a_season():
    hours = np.arange(40_000)
    surge = lfilter([0.2], [1, -0.98], noise(len(hours)), axis=0)
    tidal = dated(surge + 2 * np.cos(2 * np.pi * hours / 12.42)[:, None], "h")
    assert DAY <= Episodes(prepare_sample(tidal), BOTH, None).gap <= 10 * DAY
    seasonal = dated(noise(11_000) + np.cos(2 * np.pi * np.arange(11_000) / 365.25)[:, None])
    assert Episodes(prepare_sample(seasonal), BOTH, None).gap == DAY


def test_a_record_of_winters():
    days = pd.date_range("1990-11", "2000-02-28")
    winters = record(days[days.month.isin([11, 12, 1, 2])])
    assert winters.per_year == pytest.approx(120, abs=0.3)
    assert winters.years == pytest.approx(10, abs=0.05)
    assert "only 1 November to 28 February, so episodes are counted per winter" in (
        winters.season_note()
    )
    assert not winters.uneven_note()


def test_gaps_that_favour_a_season():
    days = pd.date_range("1990", "2009-12-31")
    iced = record(days[(days.month != 1) | (days.year % 2 == 0)])
    assert "January is observed 50% as much" in iced.uneven_note()
    assert not iced.season_note()
    assert not record(days[days.year != 1995]).uneven_note()


@pytest.mark.parametrize(("freq", "gap"), [("MS", "30D"), ("B", "1D"), ("YS", "365D")])
def test_other_clocks_cover_the_year_and_join_neighbours(freq, gap):
    clock = record(pd.date_range("1700", periods=522, freq=freq))
    assert not clock.season_note() + clock.uneven_note()
    assert len(clock.starts(np.ones(522, dtype=bool), as_gap(gap))) == 1


def test_a_gap_is_a_duration():
    assert as_gap("2d") == as_gap("48H") == as_gap("2 days") == as_gap(np.timedelta64(2, "D"))
    for bad in (48, "48", "-1D", "soon", "NaT"):
        with pytest.raises((TypeError, ValueError), match="gap must be a duration"):
            as_gap(bad)


def test_what_has_no_episodes():
    frame = dated(noise(100))
    with pytest.raises(ValueError, match="need dates"):
        Episodes(prepare_sample(frame.to_numpy()), BOTH, None)
    with pytest.raises(ValueError, match="weighted rows"):
        Episodes(prepare_sample(frame, weights=np.full(100, 2)), BOTH, None)
    with pytest.raises(DataError, match="too few"):
        Episodes(prepare_sample(frame[:15]), BOTH, None)


def test_errors_add_in_quadrature():
    parts = np.exp([[0.0, -3, 5], [1, -3, 13]])
    assert np.log(combined(np.e, *parts)) == pytest.approx([1, -4, 14])


def test_volatile_spells_call_for_blocks():
    spells = np.exp(lfilter([0.2], [1, -0.95], noise(5000, 1)[:, :1], axis=0))
    assert clustering_block(prepare_sample(noise(5000) * spells)) > 20
    assert clustering_block(prepare_sample(noise(5000))) == 1
