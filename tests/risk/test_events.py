"""Lower tails, mild levels and groups, and the laws that the answers obey."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gmcop import ExtrapolationWarning, RiskModel, families
from gmcop.data.sample import prepare_sample
from gmcop.risk.extrapolation.event import Event

CORRELATION = np.array([[1, 0.7, 0.3], [0.7, 1, 0.4], [0.3, 0.4, 1]])
TRUTH = families.GaussianCopula(CORRELATION, names=list("abc"))
U = pd.DataFrame(TRUTH.rvs(2000, rng=0), columns=list("abc"))
UNIFORM = RiskModel(prepare_sample(U, uniform=True), block=None, n_resamples=20)
DATA = pd.DataFrame(stats.norm.ppf(U), columns=list("abc"))
RISK = RiskModel(DATA, block=None, n_resamples=64)
DEPTHS = st.floats(0.05, 7.0)
FEW = settings(max_examples=12, deadline=None)


def estimate(depths, lower=(), how="all", known=()):
    """Return the estimate for tail depths by column, of which some are `lower` or `known`."""
    parts = {"levels": {}, "below": {}, "given": {}, "given_below": {}}
    for name, t in depths.items():
        part = ("levels", "below", "given", "given_below")[(name in lower) + 2 * (name in known)]
        parts[part][name] = np.exp(-t) if name in lower else -np.expm1(-t)
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        return UNIFORM.exceedance(**parts, how=how)["estimate"].to_numpy()


@FEW
@given(DEPTHS, DEPTHS, st.floats(0.001, 2), st.sampled_from(["", "b", "ab"]))
def test_a_pair_is_monotone_and_its_routes_agree(s, t, step, lower):
    depths = {"a": np.array([s, s + step]), "b": t}
    a, b = np.exp(-depths["a"]), np.exp(-t)
    both, either = estimate(depths, lower), estimate(depths, lower, "any")
    assert both[1] <= both[0] * (1 + 1e-3)
    assert either[1] <= either[0] * (1 + 1e-3)
    assert (np.maximum(a + b - 1, 0) - 1e-12 <= both).all()
    assert (both <= np.minimum(a, b) * (1 + 1e-9)).all()
    np.testing.assert_allclose(either, a + b - both, rtol=1e-9)
    np.testing.assert_allclose(estimate(depths, lower, known="b"), both / b, rtol=1e-9)


@pytest.mark.parametrize(
    ("lower", "how", "known"), [("", 3, ""), ("c", 3, ""), ("c", 2, ""), ("", 1, ""), ("", 1, "b")]
)
def test_three_columns_are_monotone(lower, how, known):
    rng = np.random.default_rng(0)
    depths = rng.uniform(0.01, 30, (3, 300)) * rng.choice([0.1, 0.3, 1], 300)
    depths[:, :20] = depths[0, :20]  # equal levels have their own route
    sides = [~j if name in lower else j for j, name in enumerate("abc")]
    required = sides if how == 3 else [1] if known else []
    optional = sorted(set(sides) - set(required))
    event = Event(tuple(sorted(required)), tuple(optional), how if optional else 0)
    chance = UNIFORM._dependence.estimator(event).estimate
    before = chance(np.exp(-depths.T))
    for step in np.vstack([size * np.eye(3) for size in (1e-3, 0.1, 1)]):
        assert (
            chance(np.exp(-depths.T - step)) <= before * (1 + 1e-3 * bool(optional) + 1e-9)
        ).all()


@FEW
@given(DEPTHS, DEPTHS, DEPTHS, st.floats(0.001, 2), st.sampled_from(["", "c"]))
def test_three_columns_are_ordered_and_rarer_than_two(s, t, v, step, lower):
    depths = {"a": np.array([s, s + step]), "b": t, "c": v}
    every, two, one = (estimate(depths, lower, how) for how in (3, 2, 1))
    for found in (every, two, one):
        assert found[1] <= found[0] * 1.001
    for name in "abc":
        pair = estimate({key: depths[key] for key in depths if key != name}, lower)
        assert (every <= pair * 1.001).all()
        assert (pair <= two * 1.001).all()
    assert (two <= one).all()


@pytest.mark.parametrize("how", [1, 2, 3])
def test_three_unequal_levels_are_near_the_truth(how):
    depths = dict(
        zip("abc", np.array([[0.7, 2.0, 3.5], [2.7, 1.4, 2.5], [3.0, 2.9, 1.0]]), strict=True)
    )
    passed = sum(
        TRUTH.rvs(400_000, rng=1).T[..., None] > -np.expm1(-np.array([*depths.values()]))[:, None]
    )
    truth = (passed >= how).mean(axis=0)
    assert (np.abs(estimate(depths, how=how) - truth) < 1.5 * np.sqrt(truth / len(U))).all()


def test_a_mild_level_divides_the_extreme_event_in_two():
    extreme = {"a": 6.0, "b": 6.0}
    halves = [estimate(extreme | {"c": np.log(2)}, lower)[0] for lower in ("", "c")]
    assert sum(halves) == pytest.approx(estimate(extreme)[0], rel=0.02)
    q = [np.exp(-6), np.exp(-6), 0.5]
    share = np.exp(TRUTH.log_exceedance(q) - TRUTH.log_exceedance([*q[:2], 1]))
    assert halves[0] / sum(halves) == pytest.approx(share, abs=0.06)


def test_a_lower_tail_is_the_upper_tail_of_the_negative():
    mirrored = RiskModel(-DATA, block=None, n_resamples=64)
    low = RISK.exceedance(below={"a": -3.5, "b": -2.5})
    np.testing.assert_allclose(
        low["estimate"], mirrored.exceedance({"a": 3.5, "b": 2.5})["estimate"], rtol=0.05
    )
    assert low.index.names == ["a below", "b below"]
    truth = TRUTH.cdf([*stats.norm.cdf([-3.5, -2.5]), 1])
    assert low["lower"].item() < truth < low["upper"].item()


@pytest.mark.parametrize(
    ("query", "event", "condition"),
    [
        ({"levels": {"a": 0.5}, "below": {"a": 1.5}}, "0.5 < a <= 1.5", "a == a"),
        ({"levels": {"a": -1, "b": 1}, "below": {"a": 1}}, "-1 < a <= 1 and b > 1", "a == a"),
        ({"levels": {"a": 2}, "below": {"a": -1.5}, "how": 1}, "a > 2 or a <= -1.5", "a == a"),
        ({"below": {"a": 1.5}, "given": {"a": 1}}, "a <= 1.5", "a > 1"),
        ({"below": {"a": -1}, "given_below": {"b": -1}}, "a <= -1", "b <= -1"),
        ({"levels": {"a": 1}, "below": {"c": 0}}, "a > 1 and c <= 0", "a == a"),
        ({"levels": {"a": 1}, "below": {"a": 0}}, "a != a", "a == a"),
    ],
    ids=str,
)
def test_events_within_the_data_are_near_their_counts(query, event, condition):
    row, counted = RISK.exceedance(**query).iloc[0], DATA.query(condition).eval(event).mean()
    assert row["estimate"] == pytest.approx(counted, rel=0.12)
    assert row["lower"] <= counted <= row["upper"] <= 1.6 * counted


GROUPS = [
    families.LogisticCopula(0.5, 6),
    families.InvertedLogisticCopula(0.3, 5),
    families.GaussianCopula(0.8, 9),
]
WIDE = np.hstack([copula.rvs(6000, rng=seed) for seed, copula in enumerate(GROUPS)])


def test_independent_groups_multiply():
    risk = RiskModel(WIDE, block=None, n_resamples=20)
    table = risk.chi(0.997)
    truth = np.prod([0.003 * copula.chi(0.997) for copula in GROUPS]) / 0.003
    assert "fall into 3 groups" in table.attrs["notes"][-1]
    assert truth / 4 < table["estimate"].item() < 4 * truth
    assert table["lower"].item() < truth < table["upper"].item()
    with pytest.warns(UserWarning, match="far beyond"):
        found = risk.exceedance(dict.fromkeys(range(20), 0.997), margins=[stats.uniform()] * 20)
    np.testing.assert_allclose(found["estimate"], 0.003 * table["estimate"], rtol=1e-6)


def test_uncorrelated_groups_that_share_shocks_stay_together():
    shocks = np.sqrt(np.random.default_rng(0).chisquare(15, (len(WIDE), 1)))
    risk = RiskModel(stats.norm.ppf(WIDE) / shocks, block=None)
    with pytest.warns(ExtrapolationWarning, match="may share shocks"):
        table = risk.chi(0.99)
    assert not any("fall into" in note for note in table.attrs["notes"])
    margins = [stats.t(15, scale=15**-0.5)] * 20
    with pytest.warns(ExtrapolationWarning) as caught:
        risk.exceedance(dict.fromkeys(range(20), 0.8), margins=margins)
    assert any("may share shocks" in str(each.message) for each in caught)
