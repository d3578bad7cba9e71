"""The calibrated copula, and the simulations, design events and files that rest on it."""

import json
import pickle
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import gmcop
from gmcop import RiskModel, families
from gmcop.distributions.base import Copula
from gmcop.risk.calibration import calibrate, members, probabilities, targets

TRUTH = families.LogisticCopula(0.6, 3, names=list("abc"))
DATA = pd.DataFrame(stats.expon.ppf(TRUTH.rvs(1200, rng=0)), columns=list("abc"))
RISK = RiskModel(DATA, block=None, n_resamples=64, bounds={"a": (0, None)})
PAIR = {"columns": ["b", "a"], "per_year": 100}


def test_the_copula_agrees_with_the_recommended_tails():
    r = [0.99, 0.995, 0.999, 0.9999]
    assert isinstance(RISK.copula, Copula)
    for columns in (*combinations("abc", 2), "abc"):
        wanted = RISK.chi(r, columns=list(columns))["estimate"]
        assert np.abs(np.log(RISK.copula.chi(r, columns=list(columns)) / wanted)).max() < np.log(
            1.25
        )


def test_the_copula_fits_fresh_rows_about_as_well_as_the_chosen_fit():
    fresh = TRUTH.rvs(20_000, rng=1)
    chosen = gmcop.select(DATA, [1, 2, 3]).best.copula
    assert RISK.copula.logpdf(fresh).mean() > chosen.logpdf(fresh).mean() - 0.002


def test_the_gradient_is_that_of_the_loss():
    dependence, sample = RISK._dependence, RISK._sample
    surface = members.Surface.of(sample)
    start = RISK.copula.members[0]._mixture
    own = [members.Member(start, sample.names, 1200, weight) for weight in (0.3, 0.7)]
    pairs = targets.pair_targets(dependence, surface.correlation - 0.8)  # all four corners
    pairs = targets.PairTargets(*(part[pairs.logs > -18] for part in pairs))  # clear of rounding
    groups, rng = targets.group_targets(dependence, surface.correlation), np.random.default_rng(0)
    of_groups = probabilities.GroupProbabilities(groups, RISK.copula, rng)
    wanted = [
        calibrate._Targets(
            probabilities.PairProbabilities(pairs, 3), pairs.logs, 20 * pairs.errors
        ),
        calibrate._Targets(
            of_groups, np.add([g.log for g in groups], [0.3, -0.3, 0.3]), np.full(3, 0.1)
        ),
    ]
    steps, way = 0.1 * rng.normal(size=(2, 2 * len(own[0].anchors)))
    (high, _), (_, slope), (low, _) = (
        calibrate._loss(steps + h * way, own, surface.likelihood, wanted) for h in (1e-4, 0, -1e-4)
    )
    assert slope @ way == pytest.approx((high - low) / 2e-4, rel=1e-3)


def test_targets_that_contradict_each_other_are_reported(monkeypatch):
    def contradictory(*args):
        found = targets.pair_targets(*args)
        found.logs[1] = found.logs[0] + 0.7  # a higher level made likelier than a lower one
        return found

    monkeypatch.setattr(calibrate, "pair_targets", contradictory)
    risk = RiskModel(DATA[["a", "b"]][:300], block=None)
    with pytest.warns(gmcop.FitWarning, match="cannot meet all .* 'a' above r = 0.99"):
        assert risk.rvs(1).attrs["warnings"]


def test_simulations_agree_with_the_probabilities():
    rows = RISK.rvs(20_000, given={"a": 7.5}, rng=0)
    wanted = RISK.exceedance({"b": 7.0}, given={"a": 7.5})["estimate"].item()
    assert rows["a"].min() > 7.5
    assert (rows["b"] > 7).mean() == pytest.approx(wanted, rel=0.15)
    rows = RISK.rvs(50_000, rng=0)
    assert rows.min().min() >= 0
    np.testing.assert_allclose(
        rows.quantile([0.01, 0.5, 0.99]), DATA.quantile([0.01, 0.5, 0.99]), rtol=0.1, atol=0.005
    )
    pd.testing.assert_frame_equal(RISK.rvs(5, rng=1), RISK.rvs(5, rng=1))


def test_an_exact_value_is_the_limit_of_a_narrow_band():
    exact = RISK.rvs(8000, fixed={"a": 4.0}, given_below={"c": 3.0}, rng=0)
    band = RISK.rvs(8000, given={"a": 3.99}, given_below={"a": 4.01, "c": 3.0}, rng=1)
    assert (exact["a"] == 4).all()
    assert exact["c"].max() <= 3
    assert stats.ks_2samp(exact["b"], band["b"]).pvalue > 0.01


def test_dry_days_stay_exactly_dry():
    wet = (DATA[["a", "b"]][:500] - 0.7).clip(lower=0)
    risk = RiskModel(wet, block=None)
    assert (risk.rvs(20_000, rng=0) == 0).all(axis=1).mean() == pytest.approx(
        (wet == 0).all(axis=1).mean(), abs=0.03
    )
    others = risk.rvs(5000, fixed={"a": 0}, rng=0)["b"]
    assert (others == 0).mean() == pytest.approx((wet["b"][wet["a"] == 0] == 0).mean(), abs=0.05)


@pytest.mark.parametrize("how", ["all", "any"])
def test_a_curves_points_and_band_give_its_period_back(how):
    curve = RISK.return_curve(5, how=how, n_points=5, **PAIR).iloc[1:-1]
    for part, end in (("estimate", "estimate"), ("lower", "upper"), ("upper", "lower")):
        with warnings.catch_warnings(action="ignore", category=gmcop.ExtrapolationWarning):
            back = RISK.return_period(curve[part], how=how, per_year=100)[end]
        np.testing.assert_allclose(back, 5, rtol=1e-3 if part == "estimate" else 0.03)
    assert list(curve["estimate"]) == ["b", "a"]


def test_a_curve_in_opposite_tails_gives_its_period_back():
    curve = RISK.return_curve(0.5, tail={"a": "lower"}, n_points=4, **PAIR)["estimate"]
    back = RISK.return_period(curve[["b"]], below=curve[["a"]], per_year=100)
    np.testing.assert_allclose(back["estimate"], 0.5, rtol=1e-5)


def test_the_design_event_has_the_highest_density_on_its_curve():
    options = PAIR | {"margins": dict.fromkeys("ab", stats.expon())}
    event, others = RISK.design_event(5, **options), RISK.design_sample(5, 15, **options)
    points = pd.concat([event[["estimate"]].T, others[["b", "a"]]])
    density = RISK.copula.marginal(["b", "a"]).logpdf(-np.expm1(-points)) - points.sum(axis=1)
    assert density.iloc[0] >= density.max() - 1e-3
    back = RISK.return_period(points, per_year=100, margins=options["margins"])
    np.testing.assert_allclose(back["estimate"], 5, rtol=1e-5)
    assert (event["lower"] < event["estimate"]).all()


def test_the_weights_are_those_of_simulated_rows_near_the_curve():
    options = PAIR | {"margins": dict.fromkeys("ab", stats.expon())}
    others = RISK.design_sample(0.5, 25, **options)
    u = RISK.copula.marginal(["b", "a"]).rvs(200_000, rng=0)
    u = u[u.max(axis=1) > 0.94]
    near = np.abs(RISK.copula.marginal(["b", "a"]).logsf(u) - np.log(0.02)) < 0.1
    gaps = np.abs(np.diff(np.log1p(-u[near]))).mean()
    assert others["weight"].sum() == pytest.approx(1)
    assert others["weight"] @ (others["a"] - others["b"]).abs() == pytest.approx(gaps, rel=0.12)


def test_saving_keeps_every_answer(tmp_path):
    rows, levels = RISK.rvs(20, rng=0), {"a": 5, "b": 4}
    RISK.to_json(tmp_path / "risk.json")
    for other in (gmcop.read_json(tmp_path / "risk.json"), pickle.loads(pickle.dumps(RISK))):
        assert "_calibrated" in vars(other)
        np.testing.assert_allclose(other.rvs(20, rng=0), rows, rtol=1e-12)
        np.testing.assert_allclose(other.exceedance(levels), RISK.exceedance(levels), rtol=1e-12)
    RISK.copula.to_json(tmp_path / "copula.json")
    assert gmcop.read_json(tmp_path / "copula.json").sf([0.9] * 3) == RISK.copula.sf([0.9] * 3)
    document = json.loads((tmp_path / "copula.json").read_text())
    document["members"][0]["sds"][0][0] = -1
    (tmp_path / "copula.json").write_text(json.dumps(document))
    with pytest.raises(gmcop.DataError, match="damaged"):
        gmcop.read_json(tmp_path / "copula.json")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RISK.rvs(1, fixed={"a": 1}, given={"a": 2}), "a value and a level"),
        (lambda: RISK.rvs(1, fixed=dict.fromkeys("abc", 1)), "at least one free"),
        (lambda: RISK.rvs(1, given={"a": [1, 2]}), "one level"),
        (lambda: RISK.rvs(1, given={"a": 2}, given_below={"a": 1}), "probability 0"),
        (lambda: RISK.rvs(1, fixed={"a": -1}), "probability 0"),
        (lambda: RISK.return_curve(5, per_year=100), "must name two"),
        (lambda: RISK.return_curve(0.001, **PAIR), "period must be"),
        (lambda: RISK.design_event(5, how="both", **PAIR), "how"),
        (lambda: RISK.exceedance(), "levels is empty"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_wide_tables_design_event_needs_only_its_pair():
    noise = pd.DataFrame(np.random.default_rng(0).random((300, 4)), columns=list("wxyz"))
    wide = RiskModel(noise.join(DATA[["a", "b"]]), block=None, n_resamples=20)
    alone = RiskModel(DATA[["b", "a"]][:300], block=None, n_resamples=20)
    found, wanted = (each.design_event(2, **PAIR)["estimate"] for each in (wide, alone))
    np.testing.assert_allclose(found, wanted, rtol=0.03)
    assert "_calibrated" not in vars(wide)


def test_the_copula_is_the_same_on_any_number_of_threads():
    data, found = families.LogisticCopula(0.6).rvs(1500, rng=0), []
    for threads in 1, 2:
        with threadpool_limits(threads):
            found.append(RiskModel(data, block=None).copula.logpdf(data))
            assert {pool["num_threads"] for pool in threadpool_info()} == {threads}
    np.testing.assert_array_equal(*found)
