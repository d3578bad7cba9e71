import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmcop
from gmcop.families import GaussianCopula, LogisticCopula, paper_case
from gmcop.studies import run_study
from gmcop.studies.fingerprint import fingerprint
from gmcop.studies.recovery import Recovery

LOGISTIC = LogisticCopula(0.6)


def normal(n, rng, rho=0.5):
    return rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)


def scores(data):
    return GaussianCopula(np.corrcoef(stats.norm.ppf(gmcop.pseudo_obs(data)).T))


def test_the_table_holds_what_a_direct_fit_gives():
    study = run_study(LOGISTIC, 300, [1, (2, "exchangeable"), "empirical"], 2, r=0.9)
    table = study.table.set_index(["replicate", "model", "quantity"])
    data = study.sample(1)
    fit = gmcop.GaussianMixtureCopulaModel(data, 2, structure="exchangeable").fit()
    found = table.loc[1].loc["k=2, exchangeable", "estimate"]
    assert found["aic"] == pytest.approx(fit.aic)
    assert found["chi"] == pytest.approx(fit.copula.chi(0.9))
    assert study.copulas(1)["k=2, exchangeable"].eta(0.9) == pytest.approx(found["eta"], rel=1e-12)
    counted = table.loc[(1, "empirical", "chi")]
    assert counted["estimate"] == pytest.approx((data.rank() > 270).all(axis=1).sum() / 30)
    assert counted["truth"] == pytest.approx((1 - 1.8 + 0.9 ** (2**0.6)) / 0.1)


def test_the_summary_agrees_with_theory():
    """The normal-scores correlation has the standard deviation (1 − ρ²)/√n."""
    statistics = {"rho": lambda copula: copula.correlation[0, 1]}
    study = run_study(
        normal, 400, scores, 80, r=0.9, truth=GaussianCopula(0.5), statistics=statistics
    )
    row = study.summary().set_index("quantity").loc["rho"]
    assert (row["truth"], row["defined"], row["failed"]) == (0.5, 80, 0)
    assert row["rmse"] == pytest.approx(0.75 / 20, abs=3 * row["rmse_se"])
    assert row["rmse_se"] == pytest.approx(row["rmse"] / np.sqrt(160), rel=0.3)
    assert abs(row["bias"]) < 3 * row["bias_se"]


def test_coverage_counts_the_intervals_that_hold_the_truth():
    study = run_study(LOGISTIC, 300, [1, "empirical"], 5, r=0.8, intervals=True)
    chi = study.table.query("quantity == 'chi'")
    held = ((chi["lower"] <= chi["truth"]) & (chi["truth"] <= chi["upper"])).groupby(chi["model"])
    summary = study.summary().query("quantity == 'chi'").set_index("model")
    assert (chi["lower"] < chi["upper"]).all()
    assert summary["coverage"].to_dict() == held.mean().to_dict()


def test_a_selection_gives_its_recommended_estimate():
    def choose(data):
        return gmcop.select(data, n_components=[1, 2])

    statistics = {"k": lambda copula: getattr(copula, "n_components", np.nan)}
    study = run_study(LOGISTIC, 200, choose, 1, r=0.9, statistics=statistics)
    selection, rows = choose(study.sample(0)), study.table.set_index("quantity")
    found = rows.loc["chi", ["estimate", "lower", "upper"]].tolist()
    assert found == pytest.approx(selection.chi(0.9).iloc[0].tolist())
    assert rows.loc["k", "estimate"] == selection.best.copula.n_components


def test_parameters_are_matched_whatever_the_labels_and_scale():
    truth = paper_case("II")
    order, scale = [2, 0, 1], np.array([3.0, 0.5])
    shuffled = gmcop.GaussianMixtureCopula(
        np.array([0.36, 0.38, 0.26])[order],
        truth.means[order] * scale + 7,
        truth.covariances[order] * np.outer(scale, scale),
    )
    recovery = Recovery(truth)
    assert recovery.truth["mean_2[x2]"] == pytest.approx(3 / 0.61)
    expected = recovery.truth | {"weight_2": 0.26, "weight_3": 0.38}
    assert recovery.estimates(shuffled) == pytest.approx(expected)


def test_a_true_mixture_gives_parameters_and_a_likelihood_to_beat():
    table = run_study(paper_case("I"), 500, [1, 2], 1, uniform=True).table
    rows = table[table["model"] == "k=2"].set_index("quantity")
    assert rows.loc["weight_2", "truth"] == pytest.approx(0.2)
    assert rows.loc["weight_2", "estimate"] == pytest.approx(0.2, abs=3 * np.sqrt(0.16 / 500))
    assert 0 < rows.loc["llf", "estimate"] - rows.loc["llf", "truth"] < 15
    assert "weight_2" not in set(table.loc[table["model"] == "k=1", "quantity"])


def test_failures_and_warnings_are_recorded_and_survive_resuming(tmp_path):
    def moody(data):
        if data.iloc[0, 0] < 0.5:
            raise gmcop.FitError("no luck")
        warnings.warn("careful", gmcop.FitWarning, stacklevel=1)
        return scores(data)

    for _ in range(2):
        with pytest.warns(gmcop.FitWarning, match="no luck|careful") as raised:
            study = run_study(LOGISTIC, 50, [moody, scores], 8, r=0.9, checkpoint=tmp_path / "c")
        unlucky = [study.sample(i).iloc[0, 0] < 0.5 for i in range(8)]
        rows = study.table.query("model == 'moody' and quantity == 'chi'")
        assert len(raised) == 2
        assert rows["estimate"].isna().tolist() == unlucky
        assert (rows["failure"] == "FitError: no luck").tolist() == unlucky
        assert (study.fits["warnings"] == "FitWarning: careful").sum() == 8 - sum(unlucky)
        assert study.summary()["failed"].tolist() == [sum(unlucky)] * 2 + [0, 0]


def test_a_study_grows_from_its_checkpoint_to_the_same_table(tmp_path):
    fitted = []

    def counted(data):
        fitted.append(len(data))
        return scores(data)

    run_study(LOGISTIC, 60, counted, 2, checkpoint=tmp_path / "c")
    fitted.clear()
    grown = run_study(LOGISTIC, [40, 60], counted, 3, checkpoint=tmp_path / "c")
    assert fitted == [40, 40, 40, 60]
    fresh = run_study(LOGISTIC, [40, 60], counted, 3)
    pd.testing.assert_frame_equal(grown.table, fresh.table, check_exact=True)
    assert fresh.table.query("quantity == 'chi'")["estimate"].is_unique


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"generator": partial(normal, rho=0.51)}, "generator"),
        ({"models": {"m": lambda data: scores(data[1:])}}, "models"),
        ({"statistics": {"s": lambda copula: copula.chi(0.7)}}, "statistics"),
        ({"rng": 1}, "seed"),
        ({"r": 0.5}, "r"),
        ({"intervals": True}, "intervals"),
    ],
)
def test_a_different_study_under_the_same_labels_is_refused(tmp_path, change, part):
    options = {
        "generator": normal,
        "models": {"m": lambda data: scores(data[2:])},
        "statistics": {"s": lambda copula: copula.chi(0.8)},
        "sizes": 30,
        "replicates": 1,
        "checkpoint": tmp_path / "c",
    }
    run_study(**options)
    with pytest.raises(gmcop.DataError, match=f"differs in: {part}\\)"):
        run_study(**options | change)


def test_a_fingerprint_follows_bound_values():
    def at(level):
        return lambda copula: copula.chi(level)

    assert fingerprint(at(0.9)) == fingerprint(at(0.9)) != fingerprint(at(0.8))
    assert fingerprint(partial(normal, rho=0.1)) != fingerprint(partial(normal, rho=0.2))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"generator": LogisticCopula}, TypeError, "generator must be a copula"),
        ({"generator": lambda n, rng: rng.random(n)}, ValueError, "two or more columns"),
        ({"generator": lambda n, rng: normal(n, np.random.default_rng())}, ValueError, "rng"),
        ({"generator": [LOGISTIC, LOGISTIC]}, ValueError, "two entries"),
        ({"generator": normal, "truth": LogisticCopula(0.5, 3)}, ValueError, "3 columns"),
        ({"truth": LOGISTIC}, ValueError, "own truth"),
        ({"sizes": []}, ValueError, "sizes"),
        ({"sizes": [50, 50]}, ValueError, "different"),
        ({"sizes": 50.5}, TypeError, "sizes"),
        ({"models": []}, ValueError, "models is empty"),
        ({"models": "two"}, TypeError, "each of models"),
        ({"models": (2, "factors=3")}, ValueError, "factors"),
        ({"replicates": 0}, ValueError, "replicates"),
        ({"r": 1}, ValueError, "between 0 and 1"),
        ({"statistics": {"chi": len}}, ValueError, "may not use"),
        ({"statistics": {"s": lambda copula: copula.names}}, ValueError, "one number"),
    ],
)
def test_a_bad_plan_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        run_study(**{"generator": LOGISTIC, "sizes": 50} | options)


def test_a_sample_must_be_named_when_there_is_a_choice():
    study = run_study(LOGISTIC, [30, 40], "empirical", 1)
    assert len(study.sample(0, n=40)) == 40
    with pytest.raises(ValueError, match=r"n must be in \[30, 40\]"):
        study.sample(0)
