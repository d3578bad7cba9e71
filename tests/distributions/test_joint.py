import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from gmcop.data import prepare_sample
from gmcop.datasets import leeds
from gmcop.distributions.families.logistic import InvertedLogisticCopula
from gmcop.distributions.joint import JointDistribution
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import ExtrapolationWarning

NAMES = ["NO2", "NO", "PM10"]
DATA = leeds("winter")
CORRELATIONS = [0.6 * np.eye(3) + 0.4, 0.2 * np.eye(3) + 0.8]
COPULA = GaussianMixtureCopula([0.7, 0.3], [[0] * 3, [1.5] * 3], CORRELATIONS, names=NAMES)
LEEDS = JointDistribution.from_data(COPULA, DATA)
QUIET = JointDistribution.from_data(COPULA, DATA, warn=False)


def logistic_exponentials(dim=2, **options):
    """P(all X > x) = exp(−‖x / scale‖₂), with scales 1, 2, ..."""
    copula = InvertedLogisticCopula(0.5, dim, names=list("abc"[:dim]))
    return JointDistribution(copula, [stats.expon(scale=j + 1) for j in range(dim)], **options)


def test_closed_form_far_into_the_tail():
    joint, x = logistic_exponentials(3), np.array([0.1, 5, 50, 600])
    assert_allclose(joint.log_exceedance({"c": 3 * x, "a": x}), -np.sqrt(2) * x)
    assert_allclose(joint.log_exceedance({"b": 2 * x}, given={"a": x}), (1 - np.sqrt(2)) * x)
    assert joint.exceedance({"a": 3}, given={"a": 1}) == pytest.approx(np.exp(-2))
    assert joint.exceedance({"a": 1}, given={"a": 3}) == 1
    assert joint.return_period({"a": 3, "b": 8}, per_year=10) == pytest.approx(np.exp(5) / 10)
    assert joint.return_level("b", 100, per_year=10) == pytest.approx(2 * np.log(1000))


@pytest.mark.parametrize("m", [1, 2, 3])
def test_at_least_is_binomial_under_independence(m):
    copula = GaussianMixtureCopula([1], [np.zeros(3)], [np.eye(3)])
    joint = JointDistribution(copula, [stats.norm(), stats.Normal(), stats.Normal(mu=0, sigma=1)])
    z = np.array([-1, 2, 10])
    found = joint.exceedance(dict.fromkeys(copula.names, z), how=m)
    assert_allclose(found, stats.binom(3, stats.norm.sf(z)).sf(m - 1), rtol=1e-6)


@pytest.mark.parametrize(
    ("levels", "condition", "how"),
    [
        ({"NO2": 55, "PM10": 80}, {}, "all"),
        ({"NO2": 55, "NO": 250, "PM10": 80}, {}, "any"),
        ({"NO2": 55, "NO": 250, "PM10": 80}, {}, 2),
        ({"NO2": 60, "PM10": 90}, {"NO": 200}, "any"),
        ({"NO2": 60, "NO": 300, "PM10": 90}, {"NO": 200}, 2),
        ({"NO2": 60, "NO": 150, "PM10": 90}, {"NO": 200, "NO2": 50}, 2),
    ],
)
def test_probabilities_agree_with_both_simulations(levels, condition, how):
    p = LEEDS.exceedance(levels, given=condition, how=how)
    m = {"all": len(levels), "any": 1}.get(how, how)

    def exceeded(events, levels):
        return (events[list(levels)] > pd.Series(levels, dtype=float)).sum(axis=1)

    plain, direct = LEEDS.rvs(100_000, rng=0), LEEDS.rvs(20_000, given=condition, rng=1)
    assert (exceeded(direct, condition) == len(condition)).all()
    for events in (plain[exceeded(plain, condition) == len(condition)], direct):
        share = (exceeded(events, levels) >= m).mean()
        assert abs(share - p) < 4 * np.sqrt(p * (1 - p) / len(events))


def test_simulation_given_an_event_too_rare_for_one_minus_u():
    joint = JointDistribution(COPULA, [stats.expon()] * 3)
    excess = joint.rvs(2000, given={"NO": 60}, rng=0)["NO"] - 60
    assert stats.kstest(excess, "expon").pvalue > 0.01


def test_other_copulas_simulate_by_rejection():
    joint = logistic_exponentials()
    events = joint.rvs(3000, given={"a": 3}, rng=0)
    assert events.shape == (3000, 2)
    assert (events["b"] > 8).mean() == pytest.approx(np.exp(3 - 5), abs=0.025)
    assert events.equals(joint.rvs(3000, given={"a": 3}, rng=0))
    with pytest.raises(ValueError, match="too rare"):
        joint.rvs(10, given={"a": 30})


def test_discrete_margins_keep_strict_exceedance():
    joint = JointDistribution(COPULA, [stats.poisson(3), stats.norm(), stats.norm()])
    assert joint.exceedance({"NO2": 5}) == pytest.approx(stats.poisson(3).sf(5))
    assert joint.rvs(200, given={"NO2": 5}, rng=0)["NO2"].min() == 6


def test_levels_broadcast_and_take_several_forms():
    grid = LEEDS.exceedance({"NO2": [[50], [60]], "pm10": [70, 80, 90]})
    assert grid.shape == (2, 3)
    assert grid[1, 0] == LEEDS.exceedance(pd.Series({"PM10": 70, "NO2": 60}))
    assert_allclose(LEEDS.exceedance(pd.DataFrame({"NO2": [50, 60], "PM10": 80})), grid[:, 1])
    assert LEEDS.exceedance({"NO2": 60, "NO": -np.inf}) == LEEDS.exceedance({0: 60})
    assert LEEDS.exceedance({"NO2": 50}) == pytest.approx((DATA.NO2 > 50).mean(), abs=1 / 532)
    assert LEEDS.exceedance({"NO2": []}).shape == (0,)


@given(st.floats(20, 100), st.floats(20, 170))
def test_any_and_all_sum_to_the_margins(x, y):
    levels = {"NO2": x, "PM10": y}
    singles = QUIET.exceedance({"NO2": x}) + QUIET.exceedance({"PM10": y})
    both = QUIET.exceedance(levels) + QUIET.exceedance(levels, how="any")
    assert both == pytest.approx(singles, rel=1e-8)


def test_return_curve_is_the_known_ellipse():
    curve = logistic_exponentials(3).return_curve(1e6, per_year=365, columns=["b", "a"])
    assert list(curve) == ["b", "a"]
    assert_allclose(np.hypot(curve["a"], curve["b"] / 2), np.log(365e6), rtol=1e-9)
    assert curve["a"].is_monotonic_increasing
    assert curve["b"].is_monotonic_decreasing


def test_return_curve_with_a_finite_end_point_and_along_earlier_rays():
    curve = QUIET.return_curve(20, per_year=120, columns=["NO", "PM10"])
    assert_allclose(QUIET.return_period(curve, per_year=120), 20, rtol=1e-6)
    other = QUIET.refit(DATA.iloc[::2]).return_curve(20, per_year=120, along=curve)
    assert_allclose(QUIET.refit(DATA.iloc[::2]).return_period(other, per_year=120), 20, rtol=1e-6)
    old, new = (np.arctan2(*(c - curve.min()).to_numpy().T) for c in (curve, other))
    assert_allclose(new, old, atol=1e-12)


def test_return_curve_starts_at_the_dry_days():
    rain = DATA[NAMES].assign(NO=np.maximum(DATA.NO - 150, 0))
    joint = JointDistribution.from_data(COPULA, rain)
    curve = joint.return_curve(2, per_year=100, columns=["NO", "NO2"])
    assert curve["NO"].min() == 0
    assert_allclose(joint.return_period(curve, per_year=100), 2, rtol=1e-6)
    with pytest.raises(ValueError, match="give a longer period"):
        joint.return_curve(0.02, per_year=100, columns=["NO", "NO2"])


def test_a_zero_past_the_end_point_is_never_silent():
    with pytest.warns(ExtrapolationWarning, match="'NO' is past 599.*min_shape=0") as caught:
        assert LEEDS.exceedance({"NO": 700, "NO2": 50}) == 0
    assert caught[0].filename == __file__
    with pytest.warns(ExtrapolationWarning, match="'NO' is past"):
        assert LEEDS.return_period({"NO": 700}, per_year=120) == np.inf
    with pytest.raises(ValueError, match="probability 0: 700 in column 'NO' is past"):
        LEEDS.rvs(5, given={"NO": 700})
    assert JointDistribution.from_data(COPULA, DATA, min_shape=0).exceedance({"NO": 700}) > 1e-3
    with pytest.warns(ExtrapolationWarning, match="'NO' has probability 0"):
        JointDistribution(COPULA, [stats.uniform()] * 3).exceedance({"NO": 2})


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda j: j.exceedance({"NO2": [60, 300]}), "300 in column 'NO2'.*far beyond the data"),
        (lambda j: j.exceedance({"PM10": 60}, given={"NO2": 300}), "'NO2'.*far beyond"),
        (lambda j: j.exceedance({"PM10": 60, "NO2": 300}, how="any"), "'NO2'.*far beyond"),
        (lambda j: j.rvs(3, given={"NO2": 300}, rng=0), "'NO2'.*far beyond"),
        (lambda j: j.return_level("PM10", 1000, per_year=120), "'PM10'.*far beyond"),
        (lambda j: j.return_curve(1000, per_year=120, columns=[0, 2]), "'NO2', 'PM10' is far"),
        (lambda j: j.exceedance({"NO2": 120, "NO": 585, "PM10": 205}), "'NO2', 'NO', 'PM10' is"),
        (lambda j: j.exceedance({"NO2": 1}), "'NO2' is below its smallest observation"),
    ],
)
def test_queries_outside_the_data_warn(query, message):
    with pytest.warns(ExtrapolationWarning, match=message):
        query(LEEDS)
    query(QUIET)


def test_supplied_margins_warn_when_the_record_length_is_known():
    with pytest.warns(ExtrapolationWarning, match="'a' is far beyond.*100 observations"):
        logistic_exponentials(nobs=100).exceedance({"a": 7})
    assert logistic_exponentials(nobs=100).exceedance({"a": 6.9}) > 1e-3


def test_from_data_options_and_refit():
    gamma = stats.gamma(3, scale=20)
    options = {"margins": {"PM10": gamma}, "thresholds": {"NO": 200}}
    joint = JointDistribution.from_data(COPULA, DATA.assign(site="Leeds"), **options)
    assert joint.margins["PM10"] is gamma
    assert list(joint.tail_table().index) == ["NO2", "NO"]
    assert joint.tail_table().loc["NO", "n_exceedances"] == 93

    rows = np.random.default_rng(0).integers(532, size=532)
    other = GaussianMixtureCopula([1], [np.zeros(3)], CORRELATIONS[:1], names=NAMES)
    fresh = JointDistribution.from_data(other, DATA[NAMES].to_numpy()[rows], **options)
    levels = {"NO2": 70, "NO": 400, "PM10": 100}
    before = joint.exceedance(levels)
    for again in (
        joint.refit(prepare_sample(DATA).take(rows), copula=other),
        joint.refit(DATA, weights=np.bincount(rows, minlength=532), copula=other),
    ):
        assert again.exceedance(levels) == fresh.exceedance(levels) != before
    assert pickle.loads(pickle.dumps(joint)).exceedance(levels) == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LEEDS.exceedance({"PM1": 3}), "did you mean 'PM10'"),
        (lambda: LEEDS.exceedance({}), "levels is empty"),
        (lambda: LEEDS.exceedance(50), "levels must be a dict"),
        (lambda: LEEDS.exceedance({"NO": np.nan}), "'NO' in levels is NaN"),
        (lambda: LEEDS.exceedance({"NO": "high"}), "level of 'NO' must hold real"),
        (lambda: LEEDS.exceedance({"NO": [1, 2], "NO2": [1, 2, 3]}), "do not broadcast"),
        (lambda: LEEDS.exceedance({"NO": 50}, how=2), "how must be at most 1"),
        (lambda: LEEDS.exceedance({"NO": 50}, how="some"), "how must be 'all'"),
        (lambda: LEEDS.return_period({"NO": 50}, per_year=0), "per_year must be positive"),
        (lambda: LEEDS.return_level("NO", 0.001, per_year=100), "period must be finite and"),
        (lambda: LEEDS.return_curve(10, per_year=100), "columns must name two"),
        (lambda: LEEDS.rvs(3, given={"NO": [50, 60]}), "one level for each column"),
        (lambda: LEEDS.refit(DATA[["NO", "NO2"]]), "no column 'PM10'"),
        (lambda: LEEDS.refit(DATA.to_numpy()), "data has 5 columns"),
        (lambda: JointDistribution(COPULA, {"NO": stats.norm()}), "none for 'NO2', 'PM10'"),
        (lambda: JointDistribution(COPULA, [stats.norm] * 3), "'NO2'.*with its parameters"),
        (lambda: JointDistribution(COPULA, [stats.Normal] * 3), "'NO2'.*with its parameters"),
        (lambda: JointDistribution(COPULA, [stats.gamma(-1)] * 3), "'NO2' has median nan"),
        (lambda: JointDistribution(DATA, []), "copula must be a copula"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


class Forgetful:
    """Loses its parameter in a pickle, as scipy.stats.Normal does in SciPy 1.17."""

    def __init__(self, mean=0.0):
        self.mean = mean

    def __reduce__(self):
        return Forgetful, ()

    def sf(self, x):
        return stats.norm.sf(x, self.mean)

    def isf(self, q):
        return stats.norm.isf(q, self.mean)


def test_a_margin_that_a_pickle_would_change_is_refused():
    joint = JointDistribution(COPULA, [stats.norm(1.0), Forgetful(1.0), stats.norm()])
    assert joint.exceedance({"NO": 1.0}) == pytest.approx(0.5)
    with pytest.raises(TypeError, match="margin of 'NO' changes when it is pickled"):
        pickle.dumps(joint)


def test_a_bound_is_taken_at_its_limit():
    limited = DATA[NAMES].clip(lower=15)
    written = limited.astype(object).mask(DATA[NAMES] < 15, "<15")
    found, wanted = (JointDistribution.from_data(COPULA, each) for each in (written, limited))
    assert found.exceedance({"NO": 20, "PM10": 60}) == wanted.exceedance({"NO": 20, "PM10": 60})
